"""Sources and heat that do not do as they are told. A "control" case is the usual one."""

import asyncio
import math

import pytest

from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, virtual
from tests.daq.station.jobs import (
    AT_VOLTS,
    HOT,
    LAB,
    LIT,
    SLOW_LAB,
    WARM,
    WHO,
    confirm,
    lab_with,
    with_channels,
    with_supply,
)
from tests.daq.station.mishaps import at_each_sweep, closed_relays, counting


@pytest.mark.parametrize("fault", ["control", "only the sensor shows it"])
@virtual
async def test_a_stop_tells_of_a_lamp_that_stays_on(tmp_path, fault):
    async with bench(tmp_path, "mead-1", ("watchdog:", "#")) as lab:
        await counting(lab, campaign(LIT % "9 h"))
        if fault == "control":
            lab.emulators["io"].inject(Fault.REFUSE)
        else:  # a welded contactor: the module's register obeys, and the lamp does not
            lab.world.force("io.uv", 100)
        await lab.polls(3)
        reply = await lab.station.stopper.stop(WHO)
        assert lab.world.truth("chamber-1")["uv"] > 90, "set-up"
        assert reply["problems"], reply["message"]


@pytest.mark.parametrize("source", ["control", "sensed"])
@virtual
async def test_a_stop_tells_of_a_voltage_that_it_cannot_switch(tmp_path, source):
    text = with_channels("volts: {address: 8, unit: V}").replace(
        "  io:\n", "  panel: {driver: manual, poll: 10 s, channels: {volts: {unit: V}}}\n  io:\n"
    )
    channel = "panel.volts" if source == "control" else "io.volts"
    async with lab_with(tmp_path, f"frame_voltage: {channel}", text=text) as lab:
        lab.world.force(channel, 1500)
        await lab.polls(3)
        assert not lab.rig["is_safe_to_open"], "set-up"
        reply = await lab.station.stopper.stop(WHO)
        assert channel in reply["message"], reply["message"]


@pytest.mark.parametrize("step", ["control", "heat only"])
@virtual
async def test_an_interlock_that_stays_silent_latches_a_hazard_and_leaves_heat_alone(
    tmp_path, step
):
    alarm = (
        "  room:\n    driver: modbus\n    address: tcp://127.0.0.1:15029\n    poll: 10 s\n"
        "    channels: {smoke: {address: 0, range: [0, 1]}}\n"
    )
    text = LAB.replace("  io:\n", f"{alarm}  io:\n").replace(
        "{door: io.door}", "{door: io.door, smoke: {channel: room.smoke, must_be: off}}"
    )
    async with lab_with(tmp_path, text=text) as lab:
        await counting(lab, campaign((LIT if step == "control" else HOT) % "9 h"))
        lab.emulators["room"].inject(Fault.SILENT)
        await asyncio.sleep(HOUR)
        assert "link/room" in lab.alarms
        assert lab.emulators["oven"].physics.running == (step == "heat only")


@pytest.mark.parametrize("known_by", ["control", "specimen_lag"])
@virtual
async def test_heavy_specimens_that_are_still_hot_are_not_safe_to_open(tmp_path, known_by):
    """The emulators have no heavy specimen, so this one follows the lab file's own lag."""
    lag_s, text = 1800, with_channels("probe: {address: 8, scale: 0.01, unit: degC}", text=SLOW_LAB)
    keys = ["specimen_lag: 30 min"]
    if known_by == "control":
        keys.append("specimen_temperature: io.probe")
    async with lab_with(tmp_path, *keys, text=text) as lab:
        oven = lab.emulators["oven"].physics
        oven.lag_s, oven.ramp_k_per_s = oven.lag_s * 10, 3 / 60
        specimen_c = oven.temperature
        await lab.start(campaign(HOT % "3 h", "wait: Take them out, at: {temperature: 23 degC}"))
        async with asyncio.timeout(9 * HOUR):
            while lab.condition["step"] == 1 or not lab.rig["is_safe_to_open"]:
                specimen_c += (1 - math.exp(-10 / lag_s)) * (oven.temperature - specimen_c)
                lab.world.force("io.probe", specimen_c)
                await lab.polls()
        assert specimen_c < 52, (specimen_c, oven.temperature, lab.tasks)


@pytest.mark.parametrize("level", ["control", "is refused"])
@virtual
async def test_a_supply_is_not_switched_on_at_the_level_of_the_step_before(tmp_path, level):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        steps = AT_VOLTS % (1500, "2 min"), "wait: Fit the cells", AT_VOLTS % (20, "9 h")
        await lab.start(campaign(*steps))
        await lab.until(lambda: "step/test/c/2" in lab.tasks, HOUR)
        signals = lab.emulators["io"].physics
        accept = signals.set
        if level != "control":  # it keeps its old level
            signals.set = lambda name, value: name == "wanted" or accept(name, value)
        await confirm(lab, "step/test/c/2")
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["frame_voltage"] < 50, lab.alarms


@pytest.mark.parametrize("write", ["control", "one is lost"])
@virtual
async def test_one_lost_write_does_not_switch_a_supply_on_at_its_old_level(tmp_path, write):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        steps = AT_VOLTS % (1500, "2 min"), "wait: Fit the cells", AT_VOLTS % (20, "9 h")
        await lab.start(campaign(*steps))
        await lab.until(lambda: "step/test/c/2" in lab.tasks, HOUR)
        seen, true, io = [], lab.world.output, lab.emulators["io"]
        lab.world.observers.append(lambda: seen.append(true("io.out") * true("io.wanted")))
        driver = lab.control.instruments["io"].driver
        send, to_lose = driver.write, [] if write == "control" else ["wanted"]

        async def lossy(name, value):
            if name in to_lose:
                to_lose.remove(name)
                io.inject(Fault.SILENT)
            try:
                await send(name, value)
            finally:
                io.clear()

        driver.write = lossy
        await confirm(lab, "step/test/c/2")
        await lab.polls(6)
        assert true("io.wanted") == 20, "set-up"
        assert max(seen) < 50, (max(seen), lab.alarms)


@pytest.mark.parametrize("state", ["control", "paused"])
@virtual
async def test_a_chamber_that_runs_away_over_its_limit_is_an_alarm(tmp_path, state):
    async with lab_with(tmp_path) as lab:
        await counting(lab, campaign(HOT % "9 h"))
        if state == "paused":
            await lab.commands.pause("test", WHO)
        oven, celsius = lab.emulators["oven"].physics, 85.0
        for _ in range(180):  # its heater's relay is welded
            celsius += 0.25
            oven.temperature = celsius + 10
            await lab.polls()
        assert lab.station.readings()["oven.temperature"]["value"] > 110, "set-up"
        assert lab.warnings, lab.alarms


@pytest.mark.parametrize("before", ["control", "bias"])
@virtual
async def test_a_second_voltage_waits_for_the_relays_too(tmp_path, before):
    first = "hold: {temperature: 23 degC%s}, until: 10 min" % (
        ", bias: 1 V" if before == "bias" else ""
    )
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(first, AT_VOLTS % (1500, "9 h")))
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.until(lambda: lab.condition["step"] == 2, HOUR)
        await lab.polls(6)
        assert lab.world.output("frame.volts") == 0, lab.alarms


@pytest.mark.parametrize("meter", ["control", "silent and on"])
@virtual
async def test_no_relay_closes_onto_a_meter_that_is_not_known_to_be_off(tmp_path, meter):
    edit = "        switch: scanner\n", "        switch: scanner\n        settle: 5 s\n"
    async with bench(tmp_path, "mead-1", edit) as lab:
        emulator, onto_live = lab.emulators["meter"], []
        if meter != "control":
            at_each_sweep(lab, lambda: emulator.inject(Fault.SILENT))
        await lab.start(campaign("measure: power", WARM % "9 h", more=POWER))
        before = []
        for _ in range(900):
            await asyncio.sleep(1)
            now = closed_relays(lab)
            if now and now != before and lab.world.output("meter.output"):
                onto_live += now
            before = now
        assert not onto_live, (onto_live, lab.alarms)


@pytest.mark.parametrize("lowest", ["0 V", "500 V"], ids=["control", "limits from 500 V"])
@virtual
async def test_a_hazard_can_always_be_set_to_zero(tmp_path, lowest):
    text = with_channels("volts: {address: 8, unit: V, writable: true, range: [0, 1500], safe: 0}")
    text = text.replace("90 degC]}", f"90 degC], frame_voltage: [{lowest}, 1500 V]}}")
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        await lab.commands.set("io.volts", 1000, WHO)
        await lab.polls(2)
        await lab.commands.set("io.volts", 0, WHO)
        await lab.polls(2)
        assert lab.world.output("io.volts") == 0


@pytest.mark.parametrize("before", ["control", "a stray lamp is acknowledged"])
@virtual
async def test_each_stray_hazard_is_told(tmp_path, before):
    text = with_supply("0").replace("uv: io.lamp", "uv: io.uv")
    text = text.replace(
        "      amps:", "      uv: {address: 9, unit: W/m^2, setpoint: lamp}\n      amps:"
    )
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        if before != "control":
            lab.world.force("io.uv", 8)
            await lab.polls(12)
            await lab.commands.acknowledge(None, WHO)
        lab.world.force("io.volts", 1500)
        await lab.polls(60)
        alarms = lab.control.alarms.open.values()
        assert any("io.volts" in a["message"] and not a["acknowledged_by"] for a in alarms), (
            lab.alarms
        )


@pytest.mark.parametrize("output", ["control", "stuck on"])
@virtual
async def test_a_trip_does_not_say_that_a_live_rig_stays_safe(tmp_path, output):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        if output != "control":
            lab.emulators["frame"].inject(Fault.SILENT)
        lab.world.force("io.door", 0)
        await lab.polls(30)
        says_safe = any("stays safe" in message for message in lab.alarms.values())
        assert not (says_safe and lab.world.output("frame.volts")), lab.alarms


@pytest.mark.parametrize("fault", ["control", "only the sensor shows it"])
@virtual
async def test_a_lamp_that_does_not_switch_off_is_critical(tmp_path, fault):
    async with bench(tmp_path, "mead-1", ("watchdog:", "#")) as lab:
        await counting(lab, campaign(LIT % "5 min", WARM % "9 h"))
        if fault == "control":
            signals = lab.emulators["io"].physics
            accept = signals.set
            signals.set = lambda name, value: name == "lamp" or accept(name, value)
        else:
            lab.world.force("io.uv", 100)
        await lab.until(lambda: lab.condition["step"] == 2, HOUR)
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["uv"] > 90, "set-up"
        critical = [
            key for key, a in lab.control.alarms.open.items() if a["severity"] == "critical"
        ]
        assert "stray/chamber-1" in critical
        assert bool(lab.rig["latches"]) == (fault == "control")  # A sensor may show only daylight.
