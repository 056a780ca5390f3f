"""Heat and sources that the station cannot see for a time. A "control" case is the usual one."""

import asyncio

import pytest

from daq.config.wiring import wire
from daq.station.failed_start import make_safe
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, campaign, virtual
from tests.daq.station.jobs import (
    AT_VOLTS,
    HOT,
    LAB,
    SLOW_LAB,
    WHO,
    confirm,
    lab_with,
    with_channels,
    with_supply,
)
from tests.daq.station.mishaps import Heavy, counting, crash, critical, edit_lab


@pytest.mark.parametrize("unseen", ["control", "crash", "on_stop hold", "link lost"])
@virtual
async def test_heat_gained_unseen_is_not_safe_to_open(tmp_path, unseen):
    keys = ["specimen_lag: 30 min", *(["on_stop: hold"] if unseen == "on_stop hold" else [])]
    async with lab_with(tmp_path, *keys, text=SLOW_LAB) as lab:
        heavy = Heavy(lab)
        await lab.start(campaign(HOT % "99 h"))
        await lab.polls(30)
        if unseen == "crash":
            await crash(lab)
        elif unseen == "on_stop hold":
            await lab.down()
        elif unseen == "link lost":
            lab.emulators["oven"].inject(Fault.SILENT)
        await asyncio.sleep(3 * HOUR)
        lab.emulators["oven"].clear()
        if not lab.station:
            await lab.up()
        await lab.polls(3)
        assert heavy.celsius > 80, "set-up"
        if lab.state()["state"] == "running":
            await lab.commands.pause("test", WHO)
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        assert heavy.celsius < 52, (heavy.celsius, heavy.oven.temperature)


@pytest.mark.parametrize("edit", ["control", "renamed"])
@virtual
async def test_heat_follows_a_renamed_rig(tmp_path, edit):
    async with lab_with(tmp_path, "specimen_lag: 30 min", text=SLOW_LAB) as lab:
        heavy = Heavy(lab)
        await lab.start(campaign(HOT % "2 h"))
        await lab.until(lambda: heavy.celsius > 80)
        await lab.until(lambda: heavy.oven.temperature < 49)
        assert not lab.rig["is_safe_to_open"], "set-up"
        if edit == "renamed":
            rigs = lab.world.lab.rigs
            edit_lab(lab, rigs={"big": rigs["chamber-1"], "spare": rigs["spare"]})
        await lab.restart()
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        assert heavy.celsius < 52, (heavy.celsius, heavy.oven.temperature)


async def run_away(lab, polls=180):
    oven = lab.emulators["oven"].physics
    for n in range(polls):
        oven.temperature = 85 + n / 4
        await lab.polls()


@pytest.mark.parametrize("stopped_by", ["control", "sunsoak safe"])
@virtual
async def test_a_runaway_in_a_latched_rig_is_critical(tmp_path, stopped_by):
    async with lab_with(tmp_path) as lab:
        await counting(lab, campaign(HOT % "9 h"))
        if stopped_by == "control":
            await lab.commands.pause("test", WHO)
        else:
            await lab.commands.make_safe("chamber-1", WHO)
        await run_away(lab)
        assert not lab.emulators["oven"].physics.running, "set-up"
        assert any("oven.temperature" in lab.alarms[k] for k in critical(lab)), lab.alarms


@pytest.mark.parametrize("sensor", ["control", "burns out"])
@virtual
async def test_a_runaway_alarm_outlasts_its_sensor(tmp_path, sensor):
    text = with_channels("air: {address: 8, scale: 0.01, unit: degC, range: [-50, 150]}")
    async with lab_with(tmp_path, "specimen_temperature: io.air", text=text) as lab:
        for celsius in range(25, 145 if sensor == "control" else 170):
            lab.world.force("io.air", celsius)
            await lab.polls()
            if celsius == 120:
                assert critical(lab), "set-up"
                await lab.commands.acknowledge(None, WHO)
        await lab.polls(30)
        assert critical(lab), lab.alarms


@pytest.mark.parametrize("level", ["0", "null"], ids=["control", "no safe value"])
@virtual
async def test_a_stray_voltage_in_a_turn_is_critical(tmp_path, level):
    keys = "frame_voltage: io.volts", "shared: true"
    async with lab_with(tmp_path, *keys, text=with_supply(level)) as lab:
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        steps = AT_VOLTS % (1500, "2 min"), "wait: Take them out"
        await lab.start(campaign(*steps, name="other", specimens="C, D"))
        lab.world.force("io.volts", 1500)  # its contactor is welded
        await confirm(lab, "turn/")
        await lab.polls(180)
        assert lab.world.output("io.out") == 0, "set-up"
        assert any("io.volts" in lab.alarms[k] for k in critical(lab)), lab.alarms


ROOM = (
    "  dvm:\n    driver: modbus\n    address: tcp://127.0.0.1:15029\n    poll: 10 s\n"
    "    channels: {volts: {address: 0, unit: V}}\n"
)


@pytest.mark.parametrize("reading", ["control", "over its range"])
@virtual
async def test_a_stop_tells_of_a_source_whose_sensor_is_over_its_range(tmp_path, reading):
    text = with_channels("uv: {address: 9, unit: W/m^2, setpoint: lamp, range: [0, 500]}")
    async with lab_with(tmp_path, text=text.replace("uv: io.lamp", "uv: io.uv")) as lab:
        lab.world.force("io.uv", 400)
        await lab.polls(12)
        if reading != "control":
            lab.world.force("io.uv", 900)
        await lab.polls(3)
        assert "stray/chamber-1" in lab.alarms and not lab.rig["is_safe_to_open"], "set-up"
        reply = await lab.station.stopper.stop(WHO)
        assert reply["problems"], reply["message"]


@pytest.mark.parametrize("meter", ["control", "silent"])
@virtual
async def test_a_stop_tells_of_an_unswitched_voltage_whose_meter_fell_silent(tmp_path, meter):
    text = LAB.replace("  io:\n", f"{ROOM}  io:\n")
    async with lab_with(tmp_path, "frame_voltage: dvm.volts", text=text) as lab:
        lab.world.force("dvm.volts", 1500)
        await lab.polls(3)
        if meter != "control":
            lab.emulators["dvm"].inject(Fault.SILENT)
        await lab.polls(3)
        reply = await lab.station.stopper.stop(WHO)
        assert "dvm" in reply["message"], reply["message"]


@pytest.mark.parametrize("fault", ["control", "only the sensor shows it"])
@virtual
async def test_a_failed_start_tells_of_a_voltage_that_stays_on(tmp_path, fault):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("0")) as lab:
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        await crash(lab)
        if fault == "control":
            lab.emulators["io"].inject(Fault.REFUSE)
        else:
            lab.world.force("io.volts", 1500)
        told = await make_safe(wire(lab.world.lab), OSError("the disk is full"))
        assert lab.world.truth("chamber-1")["frame_voltage"] > 1000, "set-up"
        assert ("NOT read back" in told) == (fault == "control"), told
        assert "nothing has read io.volts" in told


@pytest.mark.parametrize("level", ["0", "null"], ids=["control", "no safe value"])
@virtual
async def test_a_ramp_switches_its_supply_on(tmp_path, level):
    text = with_supply(level).replace("15022\n    poll: 10 s", "15022\n    poll: 15 s")
    text = text.replace("timeout: 40 s", "timeout: 60 s")
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        ramp = "ramp: {temperature: 23 degC, frame_voltage: 1500 V}, over: 30 min"
        await lab.start(campaign(AT_VOLTS % (0, "1 min"), ramp, AT_VOLTS % (1500, "1 h")))
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["frame_voltage"] > 100, lab.alarms


@pytest.mark.parametrize("level", ["0", "null"], ids=["control", "no safe value"])
@virtual
async def test_a_switch_set_by_hand_waits_for_its_level(tmp_path, level):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply(level)) as lab:
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        await lab.commands.abort("test", WHO)
        await lab.polls(3)
        signals = lab.emulators["io"].physics
        accept = signals.set
        signals.set = lambda name, value: name == "wanted" or accept(name, value)
        await lab.commands.set("io.wanted", 20, WHO)
        await lab.commands.set("io.out", 1, WHO)
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["frame_voltage"] < 50, lab.alarms


@pytest.mark.parametrize(("celsius", "is_safe"), [(85, False), (-30, False), (40, True)])
@virtual
async def test_a_chamber_on_its_way_to_a_dangerous_temperature(tmp_path, celsius, is_safe):
    async with lab_with(tmp_path) as lab:
        lab.emulators["oven"].physics.ramp_k_per_s = 0.01
        await lab.polls(2)
        await lab.commands.set("oven.temperature_setpoint", celsius, WHO)
        await lab.commands.set("oven.running", 1, WHO)
        await lab.polls(3)
        assert 0 < lab.world.truth("chamber-1")["temperature"] < 50, "set-up"
        assert lab.rig["is_safe_to_open"] == is_safe
