"""Edits of the lab file that move hazards and sensors from one rig or zone to another."""

import pytest

from daq.errors import UserError
from tests.daq.station.bench import POWER, bench, campaign, virtual
from tests.daq.station.jobs import HOT, LIT, WARM, WATCHED, WHO, lab_with, other, with_channels
from tests.daq.station.mishaps import (
    at_each_sweep,
    change_rig,
    closed_relays,
    counting,
    edit_lab,
    in_second_rig,
    rig,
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


@pytest.mark.parametrize("to", ["no rig", "another rig"])
@virtual
async def test_a_lamp_is_not_given_away_during_a_call(tmp_path, to):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(CALL, WARM % "9 h"))
        await task(lab, "step/")
        lit, spare = lab.world.lab.rigs.values()
        if to == "another rig":
            spare = spare.model_copy(update={"uv": lit.uv, "interlocks": lit.interlocks})
        edit_lab(lab, rigs={"chamber-1": lit.model_copy(update={"uv": None}), "spare": spare})
        assert not await starts(lab) and not await starts(lab)


@virtual
async def test_a_trip_follows_a_lamp_over_two_edits(tmp_path):
    async with lab_with(tmp_path) as lab:
        await counting(lab, campaign(LIT % "9 h"))
        lab.world.force("io.door", 0)
        await lab.polls(3)
        await lab.commands.abort("test", WHO)
        lit = lab.world.lab.rigs["chamber-1"]
        change_rig(lab, uv=None)
        assert await starts(lab)
        await lab.polls(2)
        change_rig(lab, "spare", uv=lit.uv, interlocks=lit.interlocks)
        assert await starts(lab)
        assert "trip/spare/door" in lab.alarms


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


def at(config, positions):
    probe = config.measures["power"].model_copy(update={"positions": positions})
    return {"power": probe}


@pytest.mark.parametrize("kept_by", ["call", "padlock"])
@pytest.mark.parametrize("listed", ["control", "default positions"])
@virtual
async def test_default_positions_are_followed_to_another_rig(tmp_path, listed, kept_by):
    own = "        positions: [1, 2]\n" if listed == "control" else ""
    two = "  chamber-2: {kind: chamber, temperature: oven2.temperature}\n"
    edits = ("        switch: scanner", f"        switch: scanner\n{own}{two}"), second_rig()[1]
    high = "stop: 0.66 V", "stop: 200 V"
    async with bench(tmp_path, "mead-1", high, *edits) as lab:
        one = lab.world.lab.rigs["chamber-1"]
        door = {"door": one.interlocks["door"]}
        if kept_by == "call":
            await lab.start(campaign(CALL, WARM % "9 h"))
            await task(lab, "step/")
        else:
            await lab.commands.make_safe("chamber-1", "alice")
        change_rig(lab, measures=at(one, ("3", "4")))
        change_rig(lab, "chamber-2", measures=at(one, ("1", "2")), interlocks=door)
        try:
            await lab.restart()
        except UserError as error:
            assert ("may be at work" if kept_by == "call" else "release that latch") in str(error)
            return
        swept = at_each_sweep(lab, lambda: closed_relays(lab))
        await lab.start(in_second_rig("measure: power"))
        await lab.polls(12)
        assert not swept, (swept[:1], lab.tasks, list(lab.alarms))


@pytest.mark.parametrize("kept_by", ["control", "call"])
@virtual
async def test_a_switched_hazard_is_not_given_away_during_a_call(tmp_path, kept_by):
    text = with_channels(
        "ozone: {address: 9, writable: true, range: [0, 1], safe: 0, hazardous: true}"
    )
    async with lab_with(tmp_path, "switch_on: [io.ozone]", text=text) as lab:
        if kept_by == "call":
            await lab.start(campaign(CALL, WARM % "9 h"))
            await task(lab, "step/")
        else:
            await lab.commands.make_safe("chamber-1", "alice")
        one = lab.world.lab.rigs["chamber-1"]
        change_rig(lab, switch_on=type(one.switch_on)())
        change_rig(lab, "spare", switch_on=one.switch_on, interlocks=one.interlocks)
        try:
            await lab.restart()
        except UserError as error:
            assert kept_by == "call" and "Someone may be at work" in str(error)
            return
        await lab.start(other(WARM % "9 h", rig="spare"))
        await lab.polls(6)
        assert lab.world.output("io.ozone") == 0, (lab.tasks, rig(lab)["is_safe_to_open"])


@pytest.mark.parametrize("giver", ["spare", "chamber-1"], ids=["control", "first rig gives"])
@virtual
async def test_one_ack_releases_ones_own_padlock_after_an_edit(tmp_path, giver):
    async with lab_with(tmp_path) as lab:
        one, spare = lab.world.lab.rigs.values()
        lit = {"chamber-1": one, "spare": spare}
        moved = {
            "chamber-1": one.model_copy(update={"uv": None}),
            "spare": spare.model_copy(update={"uv": one.uv, "interlocks": one.interlocks}),
        }
        await lab.commands.make_safe("chamber-1", "alice")
        await lab.commands.make_safe("spare", "bob")
        edit_lab(lab, rigs=moved if giver == "chamber-1" else lit)
        await lab.restart()
        await lab.polls(2)
        await lab.commands.acknowledge("trip/spare/operator", "bob")
        if giver == "chamber-1":
            await lab.commands.acknowledge("trip/spare/operator", "alice")
        await lab.start(campaign(HOT % "9 h", rig="spare"))
        await lab.polls(30)
        assert lab.world.truth("spare")["temperature"] > 40, lab.alarms


@pytest.mark.parametrize("zones", ["control", "own thermometers"])
@virtual
async def test_an_oven_is_not_given_away_during_a_call(tmp_path, zones):
    text = with_channels("top: {address: 8, scale: 0.1, unit: degC}")
    keys = () if zones == "control" else ("zones: {top: {temperature: io.top}}",)
    async with lab_with(tmp_path, *keys, text=text) as lab:
        lab.world.force("io.top", 23)
        await lab.start(campaign(CALL, extra="" if zones == "control" else "zone: top"))
        await task(lab, "step/")
        change_rig(lab, temperature="second.temperature")
        change_rig(lab, "spare", temperature="oven.temperature")
        assert not await starts(lab)


@virtual
async def test_a_rig_with_a_padlock_is_not_taken_apart(tmp_path):
    async with lab_with(tmp_path) as lab:
        await lab.commands.make_safe("chamber-1", "alice")
        lit, spare = lab.world.lab.rigs.values()
        spare = spare.model_copy(update={"uv": lit.uv, "interlocks": lit.interlocks})
        edit_lab(lab, rigs={"spare": spare})
        with pytest.raises(UserError, match="first release that latch"):
            await lab.restart()


@pytest.mark.parametrize("first", ["control", "reads a channel"])
@virtual
async def test_places_that_are_only_read_are_followed_too(tmp_path, first):
    edits = second_rig(stop="200 V", more="interlocks: {door: io.door}, ")
    if first != "control":
        edits += (("sweep: {meter: meter, stop: 0.66 V, compliance: 1 A}", "channel: io.uv"),)
    async with bench(tmp_path, "mead-1", *edits) as lab:

        def probe(name, **changes):
            old = lab.world.lab.rigs[name].measures["power"]
            change_rig(lab, name, measures={"power": old.model_copy(update=changes)})

        await lab.commands.make_safe("chamber-1", "alice")
        probe("chamber-1", positions=("3", "4"))
        probe("chamber-2", positions=("1", "2"))
        await lab.restart()
        swept = at_each_sweep(lab, lambda: closed_relays(lab))
        await lab.start(in_second_rig("measure: power"))
        await lab.polls(12)
        assert not swept, swept[:1]


@virtual
async def test_a_rig_with_a_padlock_keeps_its_lamp(tmp_path):
    async with lab_with(tmp_path) as lab:
        await lab.commands.make_safe("chamber-1", "alice")
        change_rig(lab, uv=None)
        with pytest.raises(UserError, match=r"takes io\.lamp from chamber-1"):
            await lab.restart()
