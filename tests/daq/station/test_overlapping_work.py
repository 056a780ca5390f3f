"""Zones with their own supplies, meters that rigs share, and changes while a person is called."""

from contextlib import suppress

import pytest

from daq.errors import UserError
from daq.station.checking import warnings
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, MANUAL, POWER, bench, campaign, sunbath, virtual
from tests.daq.station.jobs import (
    LAB,
    LIT,
    SHARED,
    WARM,
    WARNINGS,
    WHO,
    condition,
    confirm,
    lab_with,
    other,
)
from tests.daq.station.mishaps import at_each_sweep, change_rig, closed_relays, counting

HIGH = "stop: 0.66 V", "stop: 200 V"
MILD = "hold: {temperature: 23 degC}, until: %s"


@pytest.mark.parametrize("safe", ["null", "0"])
@pytest.mark.parametrize("event", ["pause", "door", "wait"])
@virtual
async def test_every_zones_supply_is_switched_off(tmp_path, event, safe):
    text = LAB.replace(
        "      amps:",
        "      left: {address: 5, unit: V, writable: true, range: [0, 1500], safe: 0}\n"
        f"      right: {{address: 6, unit: V, writable: true, range: [0, 1500], safe: {safe}}}\n"
        "      amps:",
    )
    zones = "zones: {left: {frame_voltage: io.left}, right: {frame_voltage: io.right}}"
    step = "hold: {temperature: 23 degC, frame_voltage: 1500 V}, until: 3 min"
    async with lab_with(tmp_path, zones, text=text) as lab:
        await counting(lab, campaign(step, "wait: Look at them", extra="zone: right"))
        assert lab.world.output("io.right") == 1500, "set-up"
        if event == "pause":
            await lab.commands.pause(None, WHO)
        elif event == "door":
            lab.world.force("io.door", 0)
        else:
            await lab.until(lambda: lab.tasks, HOUR)
        await lab.polls(12)
        assert lab.world.output("io.right") == 0
        warned = any("0 is taken as its safe value" in w for w in warnings(lab.station.wiring))
        assert warned == (safe == "null")


SECOND = (
    (
        "\nrigs:\n",
        "  second: {driver: espec, humidity: false, address: 'tcp://127.0.0.1:15028', poll: 10 s}\n"
        "  scanner-2: {driver: keysight-34970, address: 'tcp://127.0.0.1:15029', poll: 10 s,\n"
        "              positions: {1: [201], 2: [202]}}\n"
        "\nrigs:\n",
    ),
    (
        "        switch: scanner\n",
        "        switch: scanner\n        settle: 30 s\n"
        "  chamber-2:\n    kind: chamber\n    temperature: second.temperature\n"
        "    interlocks: {door: io.door2}\n"
        "    measures:\n      power:\n        sweep: {meter: meter, stop: 200 V, compliance: 1 A}\n"
        "        switch: scanner-2\n",
    ),
    ("      purge: {", "      door2: {address: 9, range: [0, 1]}\n      purge: {"),
)


@virtual
async def test_a_rig_still_joined_to_a_shared_meter_is_not_safe_to_open(tmp_path):
    async with bench(tmp_path, "mead-1", HIGH, *SECOND) as lab:
        await lab.start(campaign("measure: power", MILD % "9 h", more=POWER))
        await lab.until(lambda: closed_relays(lab), HOUR)
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.until(lambda: "probe/test" in lab.alarms, HOUR)
        await lab.commands.make_safe("chamber-1", WHO)
        await lab.polls(6)
        lab.world.force("io.door", 0)
        await lab.polls(2)
        sweeps = at_each_sweep(lab, lambda: (closed_relays(lab), lab.rig["is_safe_to_open"]))
        await lab.start(other("measure: power", rig="chamber-2", more=POWER))
        await lab.polls(30)
        assert closed_relays(lab), "set-up"
        assert not any(relays and is_safe for relays, is_safe in sweeps), (sweeps, lab.warnings)


@virtual
async def test_no_sweep_starts_on_whoever_was_called_in(tmp_path):
    no_door = "{door: io.door, ", "{"
    waive = "waive: [chamber-1.door, io.lamp, forward.volts, frame.volts]"
    async with bench(tmp_path, "mead-1", HIGH, no_door, more=waive) as lab:
        steps = MILD % "2 min", "wait: Look at them", MILD % "9 h"
        await lab.start(campaign(*steps, more=POWER))
        await lab.until(lambda: "step/test/c/2" in lab.tasks, HOUR)
        assert lab.rig["is_safe_to_open"], "set-up"
        sweeps = at_each_sweep(lab, lambda: lab.condition["step"])
        text = campaign(*steps, extra="measure_every: 5 h", more=POWER)
        await lab.commands.amend(text, "campaign.yaml", "operator-2")
        await lab.polls(12)
        assert not sweeps, "200 V, and nobody has confirmed that it is closed"


@pytest.mark.parametrize("edit", ["measures", "monitor_only"])
@virtual
async def test_a_call_for_a_person_outlasts_an_edit_of_the_lab_file(tmp_path, edit):
    async with bench(tmp_path, "mead-1") as lab:
        measures = lab.world.lab.rigs["chamber-1"].measures
        is_watched = edit == "monitor_only"
        change_rig(lab, measures={}, shared=is_watched, monitor_only=is_watched)
        await lab.restart()
        if is_watched:
            await lab.start(other(LIT % "9 h"))
        await lab.start(campaign("measure: power", LIT % "9 h", more=POWER))
        await lab.until(lambda: "step/test/c/1" in lab.tasks, HOUR)
        change_rig(lab, **({"monitor_only": False} if is_watched else {"measures": measures}))
        await lab.restart()
        await lab.polls(30)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@virtual
async def test_a_bare_confirm_after_a_turn_starts_no_other_rig(tmp_path):
    text = LAB.replace("    current: io.amps\n", "").replace(
        "second.temperature}", "second.temperature, current: io.amps, interlocks: {door: io.door2}}"
    )
    text = text.replace("      amps:", "      door2: {address: 9, range: [0, 1]}\n      amps:")
    async with lab_with(tmp_path, *SHARED, text=text) as lab:
        steps = "wait: Rewire them", "hold: {temperature: 23 degC, current: 9 A}, until: 9 h"
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "1 min"))
        await lab.start(campaign(*steps, name="third", rig="spare", specimens="E, F"))
        await confirm(lab, "turn/")
        await lab.until(lambda: {"unload/other/c", "step/third/c/1"} <= lab.tasks.keys(), 600)
        assert lab.rig["waits_for"] == "It waits for a person.", "set-up"  # two rigs wait
        with suppress(UserError):
            await lab.commands.confirm(None, WHO)  # they have unloaded chamber-1
        await lab.polls(4)
        assert lab.world.output("io.amps") == 0, lab.tasks


@virtual
async def test_whoever_is_sent_to_the_facets_of_a_watched_uaws_is_warned(tmp_path):
    watched = "    kind: uaws\n", "    kind: uaws\n    monitor_only: true\n"
    async with bench(tmp_path, "uaws", *MANUAL, watched) as lab:
        await lab.start(sunbath())
        text = await lab.until(lambda: lab.tasks.get("set/facets.times/100"), 600)
        lab.world.force("io.shutter", 1)  # its own program
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 1, "set-up"
        assert any(word in text for word in WARNINGS), (text, lab.alarms)


@virtual
async def test_a_turn_gets_its_task_where_a_hazard_is_set_by_hand(tmp_path):
    text = LAB.replace(
        "instruments:\n",
        "instruments:\n  panel: {driver: manual, poll: 10 s, channels: {volts: {unit: V}}}\n",
    )
    step = "hold: {temperature: 23 degC, bias: 600 V}, until: %s"
    async with lab_with(tmp_path, *SHARED, "bias: panel.volts", text=text) as lab:
        await lab.start(campaign(step % "100 h"))
        await lab.start(other(step % "1 min", "wait: Look at them", step % "9 h"))
        await confirm(lab, "set/panel.volts/600")
        await confirm(lab, "turn/")
        await confirm(lab, "set/panel.volts/0")
        await lab.polls(400)
        assert lab.tasks or lab.alarms, (lab.rig["waits_for"], condition(lab, 1)["step"])


@virtual
async def test_specimens_of_a_test_aborted_at_its_move_meet_no_other_climate(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "1 min", "move_to: spare", WARM % "9 h"))
        await lab.until(lambda: "move/test/c/spare" in lab.tasks, HOUR)
        await lab.commands.abort("test", WHO)
        assert "unload/test/c" in lab.tasks, "set-up"
        await lab.start(other("hold: {temperature: 85 degC}, until: 9 h"))
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["temperature"] < 50, lab.tasks


@pytest.mark.parametrize("then", ["restart", "amend back", "abort and restart"])
@virtual
async def test_a_turn_for_a_move_lasts(tmp_path, then):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "1 min", "move_to: spare", WARM % "9 h"))
        await confirm(lab, "turn/")
        await lab.until(lambda: "move/other/c/spare" in lab.tasks, 600)
        if then == "amend back":
            text = other(LIT % "1 min", "move_to: chamber-1", LIT % "9 h")
            await lab.commands.amend(text, "campaign.yaml", WHO)
        if "abort" in then:
            await lab.commands.abort("other", WHO)
        if "restart" in then:
            await lab.restart()
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0 and lab.tasks


@virtual
async def test_two_turns_each_need_their_own_confirm(tmp_path):
    async with lab_with(tmp_path, "shared: true") as lab:
        steps = LIT % "1 min", "wait: Look at them", LIT % "9 h"
        await lab.start(campaign(*steps))
        await lab.start(other(*steps))
        await lab.until(lambda: {"step/test/c/2", "step/other/c/2"} <= lab.tasks.keys(), HOUR)
        await confirm(lab, "step/test")
        await lab.commands.make_safe("chamber-1", WHO)
        await lab.restart()
        await lab.commands.acknowledge("trip/chamber-1/operator", WHO)
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0
