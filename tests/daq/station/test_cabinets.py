"""A cabinet with no link, and a person who does all that they are asked."""

import pytest

from tests.daq.station.bench import campaign, virtual
from tests.daq.station.jobs import HOT, LAB, WARM, WHO, confirm, hours, lab_with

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
