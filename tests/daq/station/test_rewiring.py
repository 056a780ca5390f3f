"""Edits of the lab file that move hazards and sensors from one rig or zone to another."""

import pytest

from daq.errors import UserError
from tests.daq.station.bench import POWER, bench, campaign, virtual
from tests.daq.station.jobs import LIT, WARM, WATCHED, WHO, lab_with, other
from tests.daq.station.mishaps import (
    at_each_sweep,
    change_rig,
    edit_lab,
    second_rig,
    shining,
)
from tests.daq.station.test_withdrawn_calls import CALL, task


async def starts(lab):
    try:
        await (lab.restart() if lab.station else lab.up())
    except UserError:
        return False
    return True


@pytest.mark.parametrize("edit", ["control", "renamed", "swapped"])
@pytest.mark.parametrize("padlock", [True, False], ids=["padlock", "no padlock"])
@virtual
async def test_a_watched_rig_keeps_its_latch_under_a_new_name(tmp_path, edit, padlock):
    async with lab_with(tmp_path, WATCHED) as lab:
        await lab.polls(2)
        if padlock:
            await lab.commands.make_safe("chamber-1", WHO)
        lit, spare = lab.world.lab.rigs.values()
        name = {"control": "chamber-1", "renamed": "big", "swapped": "spare"}[edit]
        driven = lit.model_copy(update={"monitor_only": False})
        edit_lab(lab, rigs={name: driven, "chamber-1" if name == "spare" else "spare": spare})
        assert await starts(lab)
        await lab.start(campaign(LIT % "9 h", rig=name))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.alarms


@pytest.mark.parametrize("edits", ["control", "started twice", "two edits"])
@virtual
async def test_a_lamp_is_not_given_away_during_a_call(tmp_path, edits):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(CALL, WARM % "9 h"))
        await task(lab, "step/")
        lit, spare = lab.world.lab.rigs.values()
        dark = lit.model_copy(update={"uv": None})
        if edits == "two edits":
            edit_lab(lab, rigs={"chamber-1": dark, "spare": spare})
            assert await starts(lab), "set-up"
            await lab.polls(2)
        spare = spare.model_copy(update={"uv": lit.uv, "interlocks": lit.interlocks})
        edit_lab(lab, rigs={"chamber-1": dark, "spare": spare})
        assert not await starts(lab)
        assert edits != "started twice" or not await starts(lab)


@pytest.mark.parametrize("kept_by", ["call", "padlock"])
@pytest.mark.parametrize("edit", ["control", "given away"])
@virtual
async def test_a_meter_is_not_given_away_with_someone_inside(tmp_path, edit, kept_by):
    edits = second_rig(stop="200 V", more="interlocks: {door: io.door}, ")
    async with bench(tmp_path, "mead-1", *edits) as lab:
        if kept_by == "call":
            await lab.start(campaign(CALL, WARM % "9 h", rig="chamber-2"))
            await task(lab, "step/")
        else:
            await lab.commands.make_safe("chamber-2", WHO)
        name = "chamber-2"
        if edit != "control":
            name = "chamber-1"
            change_rig(lab, measures=lab.world.lab.rigs["chamber-2"].measures)
            change_rig(lab, "chamber-2", measures={})
        has_started = await starts(lab)
        assert has_started == (edit == "control" or kept_by == "padlock")
        if has_started:
            swept = at_each_sweep(lab, lambda: True)
            await lab.start(other("measure: power", rig=name, more=POWER))
            await lab.polls(12)
            assert not swept, lab.tasks


@pytest.mark.parametrize("edit", ["control", "swapped"])
@virtual
async def test_zones_with_specimens_do_not_swap_their_plates(tmp_path, edit):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        cool, hot = lab.world.lab.rigs["uaws"].zones.values()
        if edit == "swapped":
            change_rig(lab, "uaws", zones={"cool": hot, "hot": cool})
        assert await starts(lab) == (edit == "control")
