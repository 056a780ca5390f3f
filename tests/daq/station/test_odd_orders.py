"""Unusual labs, and ordinary commands at unusual moments."""

import asyncio
import shutil
from contextlib import suppress

from daq.config.wiring import wire
from daq.errors import UserError
from daq.station import failed_start
from daq.store.backup import backup, restore
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, sunbath, virtual
from tests.daq.station.mishaps import (
    BY_HAND,
    SWEEP,
    at_each_sweep,
    closed_relays,
    confirm_setting,
    counting,
    crash,
    in_second_rig,
    io_channel,
    rig_key,
    second_rig,
    switched_on_by_hand,
)

PID = "hold: {temperature: 23 degC, frame_voltage: 1500 V}, until: 100 h"
BIAS = "hold: {temperature: 23 degC, bias: 40 V}, until: 100 h"
SETTLE = "switch: scanner", "switch: scanner\n        settle: 30 s"


@virtual
async def test_another_rigs_sweep_does_not_excuse_a_closed_relay(tmp_path):
    slow = "positions: [1, 2]", "positions: [1, 2]\n        settle: 30 s"
    async with bench(tmp_path, "mead-1", *second_rig(), slow) as lab:
        met = []
        lab.world.observers.append(
            lambda: met.append(bool(closed_relays(lab) and lab.world.output("frame.volts")))
        )
        await lab.start(campaign("measure: power", PID, more=POWER))
        await lab.until(lambda: closed_relays(lab))
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.until(lambda: "probe/test" in lab.alarms)
        await lab.commands.skip("test", None, "operator-1")
        await lab.polls(10)
        assert closed_relays(lab) and not any(met), "set-up"
        await lab.start(in_second_rig("measure: power"))
        await lab.polls(40)
        assert not any(met), f"{lab.world.output('frame.volts')} V on {closed_relays(lab)}"


@virtual
async def test_a_restored_store_does_not_vouch_for_a_hazard_set_by_hand(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await lab.polls(2)
        await confirm_setting(lab, "panel.volts", 0)
        await lab.down()
        file = backup(tmp_path / "data", tmp_path / "backup.db").file
        await lab.up()
        await lab.start(campaign(BIAS))
        await confirm_setting(lab, "panel.volts", 40)
        await lab.polls(3)
        await crash(lab)
        shutil.rmtree(tmp_path / "data")
        restore(file, tmp_path / "data")
        await lab.up()
        await lab.polls(6)
        assert lab.world.output("panel.volts") == 40, "set-up"
        assert not lab.rig["is_safe_to_open"]


@virtual
async def test_a_late_confirm_of_on_is_not_taken_for_off(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await lab.polls(2)
        await confirm_setting(lab, "panel.volts", 0)
        await lab.start(campaign(BIAS))
        await lab.until(lambda: "set/panel.volts/40" in lab.tasks, 600)
        lab.world.force("panel.volts", 40)  # operator-1 does as asked, and walks back
        await lab.commands.make_safe(None, "operator-2")
        with suppress(UserError):
            await lab.commands.confirm(None, "operator-1")
        await lab.polls(3)
        assert not lab.rig["is_safe_to_open"]


@virtual
async def test_a_door_opened_on_a_200_v_sweep_latches(tmp_path):
    edits = second_rig(stop="200 V", more="interlocks: {door: io.door}, ")
    slow = "positions: [3, 4]", "positions: [3, 4], settle: 30 s"
    lamp = (
        "temperature: oven2.temperature, ",
        "temperature: oven2.temperature, bias: forward.volts, ",
    )
    async with bench(
        tmp_path, "mead-1", ("    bias: forward.volts\n", ""), *edits, slow, lamp
    ) as lab:
        seen = at_each_sweep(lab, lambda: 1)
        await lab.start(in_second_rig("measure: power"))
        await lab.until(lambda: closed_relays(lab), 600)
        lab.world.force("io.door", 0)
        await lab.polls(12)
        assert not seen, "set-up"
        told = dict(lab.alarms)
        lab.world.force("io.door", 1)
        await lab.polls(12)
        assert not seen, f"200 V came back with no release; alarms while open: {told}"


@virtual
async def test_a_door_opened_on_a_hazard_not_yet_confirmed_off_calls_for_help(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await switched_on_by_hand(lab, "bias: 40 V", "panel.volts")
        await lab.commands.pause(None, "operator-1")
        await lab.polls(2)
        lab.world.force("io.door", 0)
        await lab.polls(12)
        assert lab.warnings, lab.alarms


@virtual
async def test_an_ack_given_twice_does_not_release_another_persons_padlock(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath())
        key = (await lab.commands.make_safe("uaws", "operator-1"))["uaws"]
        await lab.commands.acknowledge(key, "operator-1")
        await lab.commands.make_safe("uaws", "operator-2")
        await lab.polls(2)
        with suppress(UserError):
            await lab.commands.acknowledge(key, "operator-1")
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 0


@virtual
async def test_a_supply_that_takes_15_s_to_discharge_does_not_trip(tmp_path):
    quick = "15025\n    poll: 10 s", "15025\n    poll: 2 s"
    first = "hold: {temperature: 23 degC, frame_voltage: 1500 V}, until: 1 min"
    async with bench(tmp_path, "mead-1", quick) as lab:
        await lab.start(campaign(first, "hold: {temperature: 23 degC}, until: 9 h"))
        async with asyncio.timeout(900):
            while lab.condition["step"] == 1:
                await asyncio.sleep(0.5)
        for volts in 900, 500, 250, 100, 30:  # it reads back what it measures
            lab.world.force("frame.volts", volts)
            await asyncio.sleep(3)
        lab.world.force("frame.volts", None)
        await lab.polls(3)
        assert not lab.rig["latches"]


@virtual
async def test_a_shutter_that_is_hard_wired_to_the_wind_is_only_a_hold(tmp_path):
    as_a_state = "address: 3, writable: true, range: [0, 1],", "address: 3, writable: true,"
    async with bench(tmp_path, "uaws", as_a_state) as lab:
        await counting(lab, sunbath())
        for _ in range(2):
            await lab.until(lambda: lab.world.output("io.shutter"), 900)
            await lab.polls(3)
            lab.world.force("io.wind", 22)
            lab.world.force("io.shutter", 0)
            await lab.polls(3)
            lab.world.force("io.wind", 2)
            lab.world.force("io.shutter", None)
            await lab.polls(2)
        assert not lab.rig["latches"]


@virtual
async def test_a_pump_that_reports_running_after_25_s_does_not_trip(tmp_path):
    edits = (
        io_channel("pump: {address: 8, writable: true, safe: 0}"),
        rig_key("switch_on: io.pump"),
        ("15023\n    poll: 10 s", "15023\n    poll: 2 s"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        lab.world.force("io.pump", 0)
        await lab.start(campaign("hold: {temperature: 23 degC}, until: 9 h"))
        await asyncio.sleep(25)
        lab.world.force("io.pump", None)
        await lab.polls(3)
        assert not lab.rig["latches"]


@virtual
async def test_bias_goes_on_with_the_meter_switched_off_and_the_relays_open(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(PID))
        lab.emulators["meter"].inject(Fault.SILENT)
        await lab.polls(6)
        assert lab.world.output("frame.volts") == 1500, "set-up"
        await lab.restart()
        await lab.polls(30)
        assert lab.world.output("frame.volts") == 1500, lab.alarms


@virtual
async def test_a_sweep_is_not_broken_off_for_ever_by_its_own_current(tmp_path):
    edits = io_channel("amps: {address: 8, scale: 0.01, unit: A}"), rig_key("current: io.amps")
    async with bench(tmp_path, "mead-1", *edits, SETTLE) as lab:
        lab.world.force("io.amps", 0)
        await lab.start(SWEEP)
        for _ in range(HOUR // 2):  # a lit specimen gives current once it is connected
            lab.world.force("io.amps", 0.5 if closed_relays(lab) else 0)
            await asyncio.sleep(2)
        assert lab.state()["state"] == "finished" or lab.alarms


@virtual
async def test_a_supply_whose_output_is_off_gives_no_exposure(tmp_path):
    edit = (
        "range: [-1500, 1500], safe: 0}",
        "range: [-1500, 1500], safe: null, enable: hv}\n"
        '      hv: {query: "OUTP?", command: "OUTP {value}", range: [0, 1], safe: 0}',
    )
    async with bench(tmp_path, "mead-1", edit) as lab:
        await counting(lab, campaign(PID))
        await lab.commands.pause(None, "operator-1")
        await lab.polls(30)
        assert lab.world.output("frame.hv") == 0, "set-up"
        await lab.station.journal.flush()
        assert lab.reader.exposure("test", "c").stresses["frame_voltage"][-1] != 1500


@virtual
async def test_no_voltage_is_assumed_after_a_failed_start_switched_it_off(tmp_path):
    async with bench(tmp_path, "mead-1", rig_key("gaps: {frame_voltage: 1500 V}")) as lab:
        await counting(lab, campaign(PID))
        await crash(lab)
        await failed_start.make_safe(wire(lab.world.lab), OSError("the port is busy"))
        assert lab.world.output("frame.volts") == 0, "set-up"
        await asyncio.sleep(2 * HOUR)
        await lab.up()
        await lab.station.journal.flush()
        history = lab.reader.exposure("test", "c")
        assert history.duration[history.stresses["frame_voltage"] == 1500].sum() < 600


@virtual
async def test_a_step_without_bias_waits_until_it_is_switched_off_by_hand(tmp_path):
    steps = BIAS.replace("100 h", "1 min"), "hold: {temperature: 23 degC}, until: 5 min"
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await lab.polls(2)
        await confirm_setting(lab, "panel.volts", 0)
        await lab.start(campaign(*steps))
        await confirm_setting(lab, "panel.volts", 40)
        await lab.polls(60)
        assert "set/panel.volts/0" in lab.tasks, "set-up"
        assert lab.state()["state"] == "running"


@virtual
async def test_safe_for_the_whole_station_holds_a_hazard_in_no_rig(tmp_path):
    edit = io_channel("arc: {address: 8, writable: true, range: [0, 1], safe: 0, hazardous: true}")
    async with bench(tmp_path, "mead-1", edit, more="waive: [io.arc]") as lab:
        await lab.commands.make_safe(None, "operator-1")
        with suppress(UserError):
            await lab.commands.set("io.arc", 1, "operator-2")
        await lab.polls(2)
        assert lab.world.output("io.arc") == 0


@virtual
async def test_a_switch_declared_with_a_range_is_obeyed_when_it_stops_itself(tmp_path):
    edits = (
        io_channel("pump: {address: 8, writable: true, range: [0, 1], safe: 0}"),
        rig_key("switch_on: io.pump"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        await counting(lab, campaign("hold: {temperature: 23 degC}, until: 9 h"))
        restarts = 0
        for _ in range(10):
            restarts += bool(lab.world.output("io.pump"))
            lab.emulators["io"].physics.values["pump"] = 0.0
            await lab.polls(3)
        assert restarts <= 2, lab.alarms
