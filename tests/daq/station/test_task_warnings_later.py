"""Tasks and turns that outlast the step, the condition or the lab file that they began in."""

import pytest

from tests.daq.station.bench import HOUR, POWER, bench, campaign, virtual
from tests.daq.station.jobs import (
    LAB,
    LIT,
    SHARED,
    WHO,
    condition,
    confirm,
    is_warned,
    lab_with,
    other,
)
from tests.daq.station.mishaps import at_each_sweep, change_rig

GLOSS = "properties: {gloss: {stresses: {}}}"


def second_condition(rig):
    return (
        f"  - name: d\n    rig: {rig}\n    specimens: [X, Y]\n    steps:\n"
        "      - {hold: {temperature: 30 degC}, until: 100 h}\n"
    )


@pytest.mark.parametrize("has_second", [True, False], ids=["two conditions", "control"])
@virtual
async def test_the_last_round_of_one_condition_warns_of_its_gas(tmp_path, has_second):
    step = "hold: {temperature: 23 degC, so2: 50 ppb}, until: 2 min"
    more = (second_condition("chamber-1") if has_second else "") + GLOSS
    async with bench(tmp_path, "mead-1") as lab:
        await lab.start(campaign(step, extra="measure_every: 2 min", more=more))
        await lab.enter({"A": 100, "B": 100}, "gloss")
        assert "round/test" not in lab.tasks, "set-up"
        await lab.until(lambda: lab.control.runs["test"].groups[0].phase == "done", HOUR)
        text = lab.tasks["round/test"]
        assert "A, B" in text, "set-up"
        assert lab.world.truth("chamber-1")["so2"] > 30, "set-up"
        assert not lab.rig["is_safe_to_open"], "set-up"
        assert is_warned(text), (text, lab.world.truth("chamber-1")["so2"], lab.alarms)


@pytest.mark.parametrize("has_second", [True, False], ids=["two conditions", "control"])
@virtual
async def test_the_last_round_of_one_condition_warns_of_its_heat(tmp_path, has_second):
    step = "hold: {temperature: 85 degC}, until: 2 min"
    more = (second_condition("spare") if has_second else "") + GLOSS
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign(step, extra="measure_every: 2 min", more=more))
        await lab.enter({"A": 100, "B": 100}, "gloss")
        assert "round/test" not in lab.tasks, "set-up"
        await lab.until(lambda: lab.control.runs["test"].groups[0].phase == "done", HOUR)
        text = lab.tasks["round/test"]
        assert "it is over 50 °C" in lab.control.rigs["chamber-1"].verdict.cautions, "set-up"
        assert is_warned(text), text


@pytest.mark.parametrize("task", ["unload/other/c", "step/other/c/1"])
@virtual
async def test_a_task_warns_of_the_heat_that_is_on_its_way(tmp_path, task):
    hot = "hold: {temperature: 85 degC}, until: 100 h"
    text = LAB.replace("second.temperature}", "second.temperature, shared: true}")
    async with lab_with(tmp_path, text=text) as lab:
        await lab.start(campaign(hot, rig="spare"))
        if task.startswith("unload"):
            await lab.start(other(hot, rig="spare"))
            await lab.commands.pause("other", WHO)
        else:
            await lab.start(other("wait: Look at them", hot, rig="spare"))
        told = await lab.until(lambda: lab.alarms.get(f"task/{task}"), 600)
        raised = dict(lab.control.alarms.open[f"task/{task}"])
        await lab.until(lambda: lab.world.truth("spare")["temperature"] > 80, HOUR)
        now = lab.control.alarms.open[f"task/{task}"]
        is_told_again = any(now[k] != raised[k] for k in raised if k != "message")
        assert is_warned(told) or is_told_again, told


@pytest.mark.parametrize("is_unshared", [True, False], ids=["unshared", "control"])
@virtual
async def test_no_step_times_out_in_a_turn_that_outlasts_sharing(tmp_path, is_unshared):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "4 min" + ", timeout: 6 min", LIT % "9 h"))
        await lab.start(other(LIT % "1 min"))
        await confirm(lab, "turn/")
        await lab.until(lambda: "unload/other/c" in lab.tasks, 600)
        if is_unshared:
            change_rig(lab, shared=False, places=None)
        await lab.restart()
        await lab.polls(40)
        assert lab.world.output("io.lamp") == 0, "set-up"
        assert condition(lab)["step"] == 1, lab.alarms


@virtual
async def test_no_sweep_runs_in_a_turn_that_outlasts_sharing(tmp_path):
    edits = [("stop: 0.66 V", "stop: 200 V")]
    async with bench(tmp_path, "mead-1", *edits) as lab:
        measures = lab.world.lab.rigs["chamber-1"].measures
        change_rig(lab, shared=True, measures={})
        await lab.restart()
        await lab.start(campaign(LIT % "100 h", extra="measure_every: 50 h", more=POWER))
        await lab.start(other(LIT % "1 min"))
        await confirm(lab, "turn/")
        await lab.until(lambda: "unload/other/c" in lab.tasks, 600)
        sweeps = at_each_sweep(lab, lambda: list(lab.tasks))
        change_rig(lab, shared=False, measures=measures)
        await lab.restart()
        await lab.polls(12)
        assert "close/other/c/chamber-1" in lab.tasks, "set-up"
        assert not sweeps, sweeps
