"""Shared and watched rigs, moves and imports, when people do things in an awkward order."""

import asyncio
from contextlib import suppress

import pytest

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, virtual
from tests.daq.station.jobs import (
    LAB,
    LIT,
    SHARED,
    WARM,
    WATCHED,
    WHO,
    condition,
    confirm,
    data_of,
    hours,
    lab_with,
    logged,
    other,
    run_at_the_panel,
)
from tests.daq.station.mishaps import GAS, counting, edit_lab

WARNINGS = "safe to open", "Take care", "First ", "purged"


def unwarned(lab, *prefixes):
    return {
        key: text
        for key, text in lab.tasks.items()
        if key.startswith(prefixes) and not any(word in text for word in WARNINGS)
    }


@pytest.mark.parametrize("task", ["unload/", "round/"])
@virtual
async def test_nobody_is_sent_into_the_gas_of_a_shared_rig_whose_test_has_ended(tmp_path, task):
    async with bench(tmp_path, "mead-1") as lab:
        rigs = lab.world.lab.rigs
        shared = rigs["chamber-1"].model_copy(update={"shared": True, "measures": {}})
        edit_lab(lab, rigs=rigs | {"chamber-1": shared})
        await lab.restart()
        text = campaign(GAS.replace("100 h", "2 min"), extra="measure_every: 2 min", more=POWER)
        await lab.start(text)
        await lab.enter({"A": 100, "B": 100})
        await lab.until(lambda: lab.state()["state"] == "finished", 2 * HOUR)
        assert lab.world.truth("chamber-1")["so2"] > 30, "set-up"
        assert lab.control.rigs["chamber-1"].verdict.dangers, "set-up"
        assert not unwarned(lab, task)


@virtual
async def test_nobody_is_sent_into_a_shared_rig_whose_current_is_unknown(tmp_path):
    async with lab_with(tmp_path, *SHARED, text=LAB.replace("watchdog:", "#")) as lab:
        await counting(lab, campaign("hold: {temperature: 23 degC, current: 9 A}, until: 9 h"))
        lab.emulators["io"].inject(Fault.REFUSE)
        await lab.polls(6)
        await lab.commands.abort(None, WHO)
        await lab.polls(3)
        assert lab.world.output("io.amps") == 9, "set-up"
        assert not unwarned(lab, "unload/")


@pytest.mark.parametrize("action", ["abort", "remove"])
@virtual
async def test_a_turn_lasts_until_its_person_confirms(tmp_path, action):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        if action == "abort":
            await lab.start(other(LIT % "1 min", "wait: Look at them", LIT % "100 h"))
        else:
            steps = WARM % "1 min", "move_to: chamber-1", LIT % "100 h"
            await lab.start(other(*steps, rig="spare"))
        await confirm(lab, "turn/")
        await lab.until(lambda: any(t.startswith(("step/", "move/")) for t in lab.tasks), 600)
        assert lab.world.output("io.lamp") == 0, "set-up"
        if action == "abort":
            await lab.commands.abort("other", WHO)
        else:  # they are out of the spare, and on their way into chamber-1
            await lab.commands.move("other", ["C", "D"], "removed", WHO)
        await lab.polls(3)
        assert lab.world.output("io.lamp") == 0, "nobody has confirmed that it is closed"


@virtual
async def test_who_is_called_into_a_tripped_shared_rig_has_a_turn(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(WARM % "1 min", "move_to: chamber-1", LIT % "9 h", rig="spare"))
        await lab.until(lambda: "turn/other/c/chamber-1" in lab.tasks, HOUR)
        lab.world.force("io.door", 0)
        await lab.polls(2)
        lab.world.force("io.door", None)
        await lab.polls(3)
        assert lab.rig["latches"], "set-up"
        is_called_in = any(task.startswith("move/other/c") for task in lab.tasks)
        await lab.commands.acknowledge(None, "operator-2")
        await lab.polls(3)
        assert not (is_called_in and lab.world.output("io.lamp"))


@virtual
async def test_nobody_is_called_into_a_watched_rig_whose_lamp_reads_on(tmp_path):
    text = LAB.replace("range: [0, 1200], safe: 0", "range: [0, 1200], safe: null")
    async with lab_with(tmp_path, WATCHED, text=text) as lab:
        lab.world.force("io.lamp", 100)
        await lab.start(campaign(LIT % "1 min", "wait: Look at them"))
        await lab.polls(15)
        assert lab.condition["step"] == 2, "set-up"
        assert lab.control.rigs["chamber-1"].stresses("")["uv"] == 100, "set-up"
        assert "step/test/c/2" not in lab.tasks, lab.tasks


@pytest.mark.parametrize("then", ["runs", "restarts"])
@virtual
async def test_a_move_to_the_same_rig_sets_no_tests_against_each_other(tmp_path, then):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "5 min", "move_to: spare", WARM % "9 h"))
        await lab.start(other(WARM % "100 h"))
        with suppress(UserError):
            text = campaign(WARM % "5 min", "move_to: chamber-1", LIT % "9 h")
            await lab.commands.amend(text, "campaign.yaml", WHO)
        await lab.until(lambda: condition(lab)["step"] > 1, HOUR)
        await lab.polls(5)
        assert condition(lab, 1)["phase"] == "running", "set-up"
        if then == "restarts":
            await lab.restart()
        else:
            assert lab.world.output("io.lamp") == 0, "C and D are to have no light"


@virtual
async def test_a_specimen_that_comes_back_does_not_keep_the_service_from_starting(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "100 h", specimens="A, B, E"))
        await lab.commands.move("test", ["E"], "pulled", WHO)
        await lab.start(other(WARM % "100 h"))
        assert condition(lab, 1)["phase"] == "running", "set-up"
        with suppress(UserError):
            await lab.commands.move("test", ["E"], "mounted", WHO)
        await lab.restart()


@virtual
async def test_a_watched_ramp_that_never_arrives_is_told(tmp_path):
    async with lab_with(
        tmp_path, WATCHED, text=LAB.replace("10 s", "30 s").replace("40 s", "2 min")
    ) as lab:
        await lab.start(campaign("ramp: {temperature: 85 degC}, rate: 2 K/min", WARM % "9 h"))
        await asyncio.sleep(6 * HOUR)
        assert lab.condition["step"] == 1 and lab.condition["counted_s"] == 0, "set-up"
        assert lab.alarms, "a ramp of 31 min has stood still for 6 h"


@virtual
async def test_an_import_keeps_the_light_that_the_station_measured(tmp_path):
    async def dose():
        history = (await data_of(lab)).histories(())["A"]
        is_lit = history.stresses["uv"] > 0
        return (history.stresses["uv"] * history.duration)[is_lit].sum()

    async with lab_with(tmp_path, WATCHED) as lab:
        lab.world.force("io.lamp", 100)
        await lab.start(campaign(LIT % "100 h"))
        lab.emulators["oven"].inject(Fault.REFUSE)
        await lab.polls(6)
        start = lab.world.now()
        await lab.polls(122)
        before = await dose()
        assert before > 33, "set-up"
        await lab.station.history.import_file("chamber-1", logged(start, [23] * 3), WHO)
        assert await dose() == pytest.approx(before, rel=0.02)


@virtual
async def test_a_void_takes_away_no_time_that_never_counted(tmp_path):
    async with lab_with(tmp_path, WATCHED) as lab:
        await lab.start(campaign("hold: {temperature: 23 degC}, until: 100 h"))
        await lab.polls(90)
        await lab.commands.pause(None, WHO)
        start = lab.world.now()
        await lab.polls(60)
        end, before_s = lab.world.now(), lab.condition["counted_s"]
        assert before_s == pytest.approx(900, abs=20), "set-up"
        await lab.station.history.void("chamber-1", start, end, WHO, "The probe was out")
        assert lab.condition["counted_s"] == pytest.approx(before_s, abs=20)


@pytest.mark.parametrize("gaps", ["gaps: {temperature: 23 degC}", ""], ids=["assumed", "control"])
@virtual
async def test_an_import_over_an_outage_counts_whatever_was_assumed(tmp_path, gaps):
    async with lab_with(tmp_path, WATCHED, gaps) as lab:
        await counting(lab, campaign("hold: {temperature: 23 degC}, until: 100 h"))
        start = lab.world.now()
        await lab.restart(after_s=HOUR)
        await lab.polls(2)
        assert lab.condition["counted_s"] < 120, "set-up"
        await lab.station.history.import_file("chamber-1", logged(start, [23] * 7), WHO)
        assert lab.condition["counted_s"] == pytest.approx(HOUR, abs=150)


@virtual
async def test_a_takeover_of_an_aborted_test_doubles_nothing(tmp_path):
    async with lab_with(tmp_path, WATCHED) as lab:
        since = lab.world.now()
        await lab.start(campaign(WARM % "100 h"))
        await lab.polls(60)
        await lab.commands.abort(None, WHO)
        text = campaign(WARM % "100 h", name="later", more="keep_history: true")
        await lab.commands.start(text, "later.yaml", WHO, since)
        assert await hours(lab, "A", "later") * HOUR == pytest.approx(600, abs=30)


@virtual
async def test_a_door_opened_for_an_unload_task_trips_nothing(tmp_path):
    text = LAB.replace("{door: io.door}", "{door: {channel: io.door, guards: temperature}}")
    async with lab_with(tmp_path, *SHARED, text=text) as lab:
        await lab.start(campaign(WARM % "100 h"))
        await lab.start(other(WARM % "1 min"))
        await lab.until(lambda: "unload/other/c" in lab.tasks, HOUR)
        assert "pause" not in lab.tasks["unload/other/c"], "set-up"
        lab.world.force("io.door", 0)
        await lab.polls(3)
        assert not lab.rig["latches"]


@virtual
async def test_a_turn_that_is_confirmed_in_a_pause_lets_the_others_go_on(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "1 min", "wait: Look at them", LIT % "100 h"))
        await confirm(lab, "turn/")
        await lab.until(lambda: "step/other/c/2" in lab.tasks, 600)
        await lab.commands.pause("other", WHO)
        assert "may start again" in await confirm(lab, "step/"), "set-up"
        await lab.polls(10)
        assert lab.world.output("io.lamp") == 100


@virtual
async def test_no_cycle_counts_while_the_door_is_open(tmp_path):
    step = "cycle: {temperature: [20 degC, 30 degC]}, rate: 10 K/min, dwell: 1 min, until: 9 cycles"
    async with lab_with(tmp_path, WATCHED) as lab:
        lab.world.force("io.door", 0)
        await lab.polls(2)
        await lab.start(campaign(step))
        run_at_the_panel(lab, 30)
        await lab.polls(25)
        assert lab.control.rigs["chamber-1"].is_open, "set-up"
        assert lab.condition["counted_s"] == 0


SWITCHED = LAB.replace(
    "      amps:", "      arc: {address: 3, writable: true, safe: 0, hazardous: true}\n      amps:"
).replace("{door: io.door}", "{door: {channel: io.door, guards: io.arc}}")


@virtual
async def test_a_switched_hazard_goes_off_for_another_test_only_after_a_turn(tmp_path):
    async with lab_with(tmp_path, *SHARED, "switch_on: [io.arc]", text=SWITCHED) as lab:
        await counting(lab, campaign(WARM % "100 h"))
        await lab.start(other(WARM % "1 min", "wait: Look at them", WARM % "100 h"))
        assert lab.world.output("io.arc") == 1, "set-up"
        await lab.until(lambda: lab.tasks, 600)
        counted_s = condition(lab)["counted_s"]
        await lab.polls(90)
        gained_s = condition(lab)["counted_s"] - counted_s
        assert lab.world.output("io.arc") == 1, f"{gained_s:.0f} s counted, {lab.warnings}"


@virtual
async def test_nobody_is_sent_to_unload_under_a_switched_hazard(tmp_path):
    async with lab_with(tmp_path, *SHARED, "switch_on: [io.arc]", text=SWITCHED) as lab:
        await lab.start(campaign(WARM % "100 h"))
        await lab.start(other(WARM % "1 min"))
        await lab.until(lambda: lab.state(1)["state"] == "finished", HOUR)
        await lab.polls(3)
        assert lab.world.output("io.arc") == 1, "set-up"
        assert not unwarned(lab, "unload/")
