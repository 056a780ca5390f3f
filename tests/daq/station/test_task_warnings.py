"""What a task says to the person whom it sends into a rig."""

import pytest

from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, sunbath, virtual
from tests.daq.station.jobs import (
    LAB,
    LIT,
    SHARED,
    WARM,
    WHO,
    condition,
    confirm,
    is_warned,
    lab_with,
    other,
)
from tests.daq.station.mishaps import GAS, change_rig, counting
from tests.daq.station.sensors import HOT


def called_safe(lab):
    return {k: t for k, t in lab.tasks.items() if "is kept safe" in t and "Take care" not in t}


@virtual
async def test_nobody_is_sent_to_mount_in_a_beam_that_is_only_held(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        shutter = lab.control.rigs["uaws"].config.shutter
        wind = lab.control.rigs["uaws"].guard.spec.interlocks["wind"].channel
        await counting(lab, sunbath())
        lab.world.force(wind, 25)
        await lab.polls(3)
        lab.world.force(wind, None)
        await lab.commands.move("test", ["A"], "removed", WHO)
        await lab.polls(3)
        assert "it will start again by itself" in lab.control.rigs["uaws"].verdict.dangers, "set-up"
        text = lab.tasks["return/test/c"]
        await lab.until(lambda: lab.world.output(shutter) == 1, 900)
        assert "return/test/c" in lab.tasks, "set-up"
        assert is_warned(text), text


@virtual
async def test_nobody_is_sent_to_mount_between_the_currents_of_a_cycle(tmp_path):
    step = (
        "cycle: {temperature: [20 degC, 40 degC]}, rate: 10 K/min, dwell: 2 min, "
        "while_heating: {current: 9 A}, until: 9 cycles"
    )
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(step))
        await lab.commands.move("test", ["A"], "removed", WHO)
        await lab.until(lambda: lab.world.output("io.amps") == 9, HOUR)
        await lab.until(lambda: lab.world.output("io.amps") == 0, HOUR)
        await lab.polls(3)
        text = lab.tasks["return/test/c"]
        await lab.until(lambda: lab.world.output("io.amps") == 9, HOUR)
        assert is_warned(text), text


@pytest.mark.parametrize("keys", [SHARED, ()], ids=["shared", "control"])
@virtual
async def test_no_lamp_starts_on_whoever_was_sent_in_for_a_round(tmp_path, keys):
    async with lab_with(tmp_path, *keys) as lab:
        steps = WARM % "3 min", LIT % "9 h"
        await lab.start(campaign(*steps, extra="measure_every: 2 min", more=POWER))
        await lab.enter({"A": 100, "B": 100})
        text = await lab.until(lambda: lab.tasks.get("round/test"), HOUR)
        assert lab.condition["step"] == 1 and lab.world.output("io.lamp") == 0, "set-up"
        await lab.polls(15)
        assert "round/test" in lab.tasks, "set-up"
        assert is_warned(text) or lab.world.output("io.lamp") == 0, text


@virtual
async def test_nobody_is_sent_in_unwarned_on_the_turn_of_another(tmp_path):
    async with lab_with(tmp_path, "shared: true") as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "1 min", "wait: Look at them", LIT % "100 h"))
        await lab.start(campaign(LIT % "100 h", name="third", specimens="E, F"))
        await confirm(lab, "turn/")
        await lab.until(lambda: "step/other/c/2" in lab.tasks, 600)
        await lab.commands.pause("third", "operator-2")
        text = lab.tasks["unload/third/c"]
        await confirm(lab, "step/")
        await lab.polls(3)
        assert is_warned(text) or lab.world.output("io.lamp") == 0, text


@pytest.mark.parametrize("task", ["unload/other/c", "round/other"])
@virtual
async def test_a_task_in_a_hot_shared_rig_warns_of_the_heat(tmp_path, task):
    async with lab_with(tmp_path, *SHARED) as lab:
        await counting(lab, campaign(HOT))
        await lab.start(other(HOT, extra="measure_every: 1 min", more=POWER))
        await lab.enter({"C": 100, "D": 100})
        await lab.polls(9)
        if task.startswith("unload"):
            await lab.commands.pause("other", WHO)
        assert "it is over 50 °C" in lab.control.rigs["chamber-1"].verdict.cautions, "set-up"
        assert is_warned(lab.tasks[task]), lab.tasks[task]


@virtual
async def test_a_rig_full_of_gas_is_not_said_to_be_kept_safe(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        change_rig(lab, shared=True, measures={})
        await lab.restart()
        await lab.start(campaign(GAS))
        await lab.start(other(GAS.replace("100 h", "1 min"), "wait: Look at them", GAS))
        await confirm(lab, "turn/")
        await lab.commands.pause("other", WHO)
        assert lab.world.truth("chamber-1")["so2"] > 30, "set-up"
        assert not called_safe(lab)


@virtual
async def test_a_rig_with_its_current_on_is_not_said_to_be_kept_safe(tmp_path):
    step = "hold: {temperature: 23 degC, current: 9 A}, until: %s"
    async with lab_with(tmp_path, *SHARED, text=LAB.replace("watchdog:", "#")) as lab:
        await lab.start(campaign(step % "9 h"))
        await lab.start(other(step % "1 min", "wait: Look at them", step % "9 h"))
        await lab.until(lambda: "turn/other/c/chamber-1" in lab.tasks, HOUR)
        lab.emulators["io"].inject(Fault.REFUSE)
        await confirm(lab, "turn/")
        await lab.polls(6)
        await lab.commands.skip("other", None, WHO)
        await lab.polls(3)
        assert lab.world.output("io.amps") == 9, "set-up"
        assert not called_safe(lab)


@virtual
async def test_a_turn_outlasts_the_end_of_sharing(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "1 min"))
        await confirm(lab, "turn/")
        await lab.until(lambda: "unload/other/c" in lab.tasks, 600)
        assert lab.world.output("io.lamp") == 0, "set-up"
        change_rig(lab, shared=False, places=None)
        await lab.restart()
        await lab.polls(4)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@virtual
async def test_the_task_that_ends_a_turn_asks_for_the_rig_to_be_closed(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "1 min"))
        await confirm(lab, "turn/")
        text = await confirm(lab, "unload/")
        await lab.polls(3)
        assert "close" in text or lab.world.output("io.lamp") == 0, text


@pytest.mark.parametrize("is_left", [True, False], ids=["left inside", "control"])
@virtual
async def test_a_doubt_is_told_while_ended_specimens_wait(tmp_path, is_left):
    text = LAB.replace("      amps:", "      probe: {address: 4, unit: degC}\n      amps:")
    async with lab_with(tmp_path, *SHARED, "specimen_temperature: io.probe", text=text) as lab:
        lab.world.force("io.probe", 40)
        await counting(lab, campaign(WARM % "100 h"))
        if is_left:
            await lab.start(other(WARM % "1 min"))
            await lab.until(lambda: "unload/other/c" in lab.tasks, HOUR)
        lab.world.force("io.probe", 0)
        await lab.polls(20)
        assert "io.probe" in lab.control.rigs["chamber-1"].sensors.doubts, "set-up"
        assert "doubt/chamber-1/io.probe" in lab.alarms, lab.alarms


@virtual
async def test_a_step_does_not_time_out_in_the_turn_of_another(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "8 min" + ", timeout: 12 min", LIT % "9 h"))
        await lab.start(other(LIT % "1 min", "wait: Look at them"))
        await confirm(lab, "turn/")
        await lab.polls(80)
        assert lab.world.output("io.lamp") == 0, "set-up"
        assert condition(lab)["step"] == 1, lab.alarms
