"""A cabinet with no link, and a person who does all that they are asked."""

import pytest

from tests.daq.station.bench import HOUR, campaign, virtual
from tests.daq.station.jobs import HOT, LAB, WARM, WHO, condition, confirm, hours, lab_with, other

CABINET = (
    LAB.replace(
        "  io:\n",
        "  panel: {driver: manual, poll: 10 s, channels: {temperature: {unit: degC}}}\n  io:\n",
    )
    + "  cabinet: {kind: chamber, temperature: panel.temperature}\n"
)


async def obey(lab, dial, polls):
    """A person who does all that they are asked. `dial` is the cabinet's true setting."""
    for _ in range(polls):
        if "left on/cabinet" in lab.alarms and not dial.get("told"):
            dial.update(celsius=23, told=True)
            await lab.commands.acknowledge("left on/cabinet", WHO)
        for key in list(lab.tasks):
            if key.startswith("set/panel.temperature/"):
                dial["celsius"] = float(key.rpartition("/")[2])
                await lab.commands.confirm(key, WHO)
        await lab.polls()


@pytest.mark.parametrize("then", ["control", "pause and resume", "next test"])
@virtual
async def test_a_cabinet_that_was_switched_off_as_asked_is_set_again(tmp_path, then):
    async with lab_with(tmp_path, text=CABINET) as lab:
        dial, name, specimen = {"celsius": 23}, "test", "A"
        await lab.start(campaign(HOT % "9 h", rig="cabinet"))
        await obey(lab, dial, 6)
        assert dial["celsius"] == 85, "set-up"
        if then != "control":
            await (lab.commands.abort if then == "next test" else lab.commands.pause)("test", WHO)
            await obey(lab, dial, 6)
            assert dial["celsius"] == 23, "set-up"
        if then == "next test":
            name, specimen = "other", "C"
            await lab.start(campaign(HOT % "9 h", name="other", specimens="C, D", rig="cabinet"))
        elif then != "control":
            await lab.commands.resume("test", WHO)
        await obey(lab, dial, 60)
        counted = lab.state(-1 if then == "next test" else 0)["conditions"][0]["counted_s"]
        stored = await hours(lab, specimen, name, above_c=80)
        assert dial["celsius"] == 85 and stored > 0.1 and counted > 500, lab.alarms


@pytest.mark.parametrize("how", ["control", "shared", "moves on", "sunsoak safe"])
@virtual
async def test_someone_is_asked_to_switch_a_cabinet_off(tmp_path, how):
    text = CABINET
    if how == "shared":
        text = text.replace("panel.temperature}", "panel.temperature, shared: true}")
    async with lab_with(tmp_path, text=text) as lab:
        dial = {"celsius": 23}
        more = ["move_to: spare", WARM % "1 min"] if how == "moves on" else []
        until = "9 h" if how == "sunsoak safe" else "2 min"
        await lab.start(campaign(HOT % until, *more, rig="cabinet"))
        await obey(lab, dial, 6)
        assert dial["celsius"] == 85, "set-up"
        if how == "sunsoak safe":
            await lab.commands.make_safe("cabinet", WHO)
        await obey(lab, dial, 20)
        if how in ("moves on", "shared"):
            await confirm(lab, "move/" if more else "unload/")
        await obey(lab, dial, 60)
        assert how == "sunsoak safe" or lab.state()["state"] == "finished", "set-up"
        assert dial["celsius"] == 23, lab.alarms


@pytest.mark.parametrize("by", ["control", "a long outage"])
@virtual
async def test_a_cabinet_that_is_paused_by_an_outage_is_set_again(tmp_path, by):
    """The power is cut, and the cabinet does not start again by itself."""
    async with lab_with(tmp_path, text=CABINET + "longest_outage: 10 min\n") as lab:
        dial = {"celsius": 23}
        await lab.start(campaign(HOT % "9 h", rig="cabinet"))
        await obey(lab, dial, 6)
        assert dial["celsius"] == 85, "set-up"
        if by == "control":
            await lab.commands.pause("test", WHO)
        await lab.restart(after_s=HOUR / 3)
        dial["celsius"] = 23
        await lab.polls(3)
        assert lab.state()["state"] == "paused", "set-up"
        was_told = "left on/cabinet" in lab.alarms
        await obey(lab, dial, 3)
        await lab.commands.resume("test", WHO)
        await obey(lab, dial, 60)
        stored = await hours(lab, "A", above_c=80)
        assert dial["celsius"] == 85, (was_told, stored, condition(lab)["counted_s"])


@pytest.mark.parametrize("then", ["control", "another test is started"])
@virtual
async def test_the_request_to_switch_a_cabinet_off_stands_while_it_may_not_run(tmp_path, then):
    async with lab_with(tmp_path, text=CABINET) as lab:
        dial = {"celsius": 23}
        await lab.start(campaign(HOT % "1 min", "wait: Look at them", HOT % "9 h", rig="cabinet"))
        await obey(lab, dial, 12)
        await lab.until(lambda: any(key.startswith("step/") for key in lab.tasks))
        await lab.commands.abort("test", "someone-else")
        assert dial["celsius"] == 85 and "left on/cabinet" in lab.alarms, "set-up"
        if then != "control":
            await lab.start(other(WARM % "9 h", rig="cabinet"))
        await obey(lab, dial, 30)
        assert dial["celsius"] < 50, (lab.alarms, lab.tasks)
