"""A person is called into a rig, and someone else takes the reason away."""

import pytest

from daq.errors import UserError
from tests.daq.station.bench import POWER, bench, campaign, virtual
from tests.daq.station.jobs import HOT, LAB, LIT, WARM, WATCHED, confirm, lab_with, other
from tests.daq.station.mishaps import at_each_sweep, edit_lab, second_rig

CALL = "wait: Go in and look at them"


async def task(lab, prefix):
    return await lab.until(lambda: next((t for t in lab.tasks if t.startswith(prefix)), None), 1800)


@pytest.mark.parametrize("call", ["control", "move", "unload", "step, then amended"])
@virtual
async def test_an_abort_keeps_the_rig_that_is_being_left(tmp_path, call):
    async with lab_with(tmp_path) as lab:
        if call == "unload":
            await lab.start(campaign(WARM % "9 h", name="busy", specimens="E", rig="spare"))
        if call in ("move", "unload"):
            await lab.start(campaign(LIT % "1 min", "move_to: spare", WARM % "9 h"))
            asked = await task(lab, f"{call}/")
        else:
            await lab.start(campaign(CALL, WARM % "9 h"))
            asked = await task(lab, "step/")
        text = lab.tasks[asked]
        assert "chamber-1" in text, "set-up"
        if call == "step, then amended":
            await lab.commands.amend(campaign(CALL, WARM % "9 h", rig="spare"), "c.yaml", "boss")
        await lab.commands.abort("test", "someone-else")
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, (text, lab.tasks)


@pytest.mark.parametrize("then", ["control", "amended"])
@virtual
async def test_a_call_to_load_stands_after_an_amendment(tmp_path, then):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(LIT % "1 min", name="first", specimens="E"))
        await lab.start(campaign(WARM % "9 h"))
        asked = await task(lab, "load/")
        text = lab.tasks[asked]
        if then == "amended":
            await lab.commands.amend(campaign(WARM % "9 h", rig="spare"), "c.yaml", "boss")
        else:
            await lab.commands.abort("test", "boss")
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, (text, lab.tasks)


@pytest.mark.parametrize("name", ["chamber-1", "big"], ids=["control", "renamed"])
@virtual
async def test_an_aborted_call_outlasts_a_restart_and_bars_a_new_name(tmp_path, name):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(CALL, LIT % "9 h"))
        await task(lab, "step/")
        await lab.commands.abort("test", "someone-else")
        await task(lab, "close/")
        rigs = lab.world.lab.rigs
        edit_lab(lab, rigs={name: rigs["chamber-1"], "spare": rigs["spare"]})
        if name == "big":
            with pytest.raises(UserError, match="first confirm that the rig is closed"):
                await lab.restart()
            return
        await lab.restart()
        await lab.start(other(LIT % "9 h", rig=name))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@pytest.mark.parametrize("call", ["control", "aborted"])
@virtual
async def test_no_heat_on_a_person_whose_call_was_aborted(tmp_path, call):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(CALL, LIT % "9 h"))
        await task(lab, "step/")
        if call == "aborted":
            await lab.commands.abort("test", "someone-else")
        await lab.start(other(HOT % "9 h"))
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["temperature"] < 50, (lab.tasks, lab.rig)


@pytest.mark.parametrize("rig", ["chamber-1", "chamber-2"], ids=["control", "only a meter"])
@virtual
async def test_no_high_sweep_on_a_person_whose_call_was_aborted(tmp_path, rig):
    edits = second_rig(stop="200 V", more="interlocks: {door: io.door}, ")
    async with bench(tmp_path, "mead-1", *edits) as lab:
        swept = at_each_sweep(lab, lambda: True)
        await lab.start(campaign(CALL, WARM % "9 h", rig=rig))
        await task(lab, "step/")
        await lab.commands.abort("test", "someone-else")
        text = campaign("measure: power", name="other", rig=rig, specimens="X, Y", more=POWER)
        await lab.start(text)
        await lab.polls(12)
        assert not swept, lab.tasks


@pytest.mark.parametrize("call", ["control", "aborted"])
@virtual
async def test_no_heat_by_hand_on_a_person_whose_call_was_aborted(tmp_path, call):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(CALL, WARM % "9 h"))
        await task(lab, "step/")
        if call == "aborted":
            await lab.commands.abort("test", "someone-else")
            await task(lab, "close/")
        binding = lab.control.rigs["chamber-1"].wired.bindings[""]["temperature"]
        for output, value in (binding.sets, 85), (binding.enables[0], 1):
            with pytest.raises(UserError, match=r"at work in|has now"):
                await lab.commands.set(output, value, "someone-else")
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["temperature"] < 50, lab.tasks


BY_HAND = LAB.replace(
    "  io:\n", "  tray: {driver: manual, poll: 10 s, channels: {humidity: {unit: '%'}}}\n  io:\n"
)


@pytest.mark.parametrize("call", ["control", "to set something"])
@virtual
async def test_an_abort_keeps_the_rig_of_someone_who_sets_it_by_hand(tmp_path, call):
    async with lab_with(tmp_path, "humidity: tray.humidity", text=BY_HAND) as lab:
        if call == "control":
            await lab.start(campaign(CALL, WARM % "9 h"))
            asked = await task(lab, "step/")
        else:
            await lab.start(campaign("hold: {temperature: 23 degC, humidity: 75 %}, until: 9 h"))
            asked = await task(lab, "set/")
        await lab.polls(2)
        text = lab.tasks[asked]
        assert lab.rig["is_safe_to_open"], "set-up"
        await lab.commands.abort("test", "someone-else")
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, (text, lab.tasks)


@pytest.mark.parametrize("first", [LIT, HOT], ids=["light", "heat"])
@pytest.mark.parametrize("held_by", ["control", "a withdrawn call"])
@virtual
async def test_a_timeout_waits_while_the_rig_is_kept_open(tmp_path, held_by, first):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(CALL, WARM % "9 h"))
        await task(lab, "step/")
        await lab.commands.abort("test", "someone-else")
        if held_by == "control":
            await confirm(lab, "close/")
        await lab.start(other(first % "2 min" + ", timeout: 20 min", WARM % "9 h"))
        await lab.polls(130)
        assert not await lab.events("timeout"), (lab.tasks, lab.world.truth("chamber-1"))


@pytest.mark.parametrize("there", ["specimens", "watched", "a call", "a withdrawn call"])
@virtual
async def test_a_rig_that_is_in_use_cannot_give_its_name_to_another(tmp_path, there):
    async with lab_with(tmp_path, WATCHED if there == "watched" else "") as lab:
        await lab.start(campaign(CALL if "call" in there else WARM % "9 h", WARM % "9 h"))
        await lab.polls(6)
        if there == "a withdrawn call":
            await lab.commands.abort("test", "someone-else")
            await task(lab, "close/")
        rigs = lab.world.lab.rigs
        edit_lab(lab, rigs={"chamber-1": rigs["spare"], "chamber-2": rigs["chamber-1"]})
        with pytest.raises(UserError, match="chamber-1, which this lab does not have"):
            await lab.restart()
