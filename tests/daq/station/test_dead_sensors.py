"""Sensors that die, and the restarts, pauses and acknowledgements that must not mend them."""

import asyncio
import socket

import pytest

from daq.config.lab import Web
from drivers.emulators.emulator import Fault
from tests.daq.station import jobs
from tests.daq.station.bench import HOUR, bench, campaign, sunbath, virtual
from tests.daq.station.mishaps import GAS, counting, edit_lab
from tests.daq.station.sensors import (
    HOT,
    LIT,
    SLOW_PURGE,
    STRICT,
    frozen_trip,
    gas,
    is_doubted,
    lit,
    misread,
    never_safe_with_gas,
    restart_misreading,
    stored,
)
from tests.daq.test_failed_starts import EVERYTHING, failed_start


@virtual
async def test_a_shorted_chamber_thermometer_keeps_lamp_and_voltage_off(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(LIT))
        misread(lab, "oven.temperature", -200.0, -200.1)
        await lab.polls(12)
        assert lab.rig["latches"] and is_doubted(lab, "oven.temperature"), "set-up"
        assert not lit(lab), "set-up"
        told = lab.alarms["trip/chamber-1/temperature"]
        await lab.commands.acknowledge(None, "operator-1")
        await asyncio.sleep(HOUR)
        assert not lit(lab) and not lab.world.output("oven.running"), (lit(lab), told)


@pytest.mark.parametrize("event", ["restart", "spike", "glitch"])
@virtual
async def test_a_frozen_chamber_thermometer_stays_latched(tmp_path, event):
    async with bench(tmp_path, "mead-1", STRICT) as lab:
        await counting(lab, campaign(LIT))
        misread(lab, "oven.temperature", 39.0)
        await frozen_trip(lab)
        await lab.polls(9)
        await lab.commands.acknowledge(None, "operator-1")
        assert lab.rig["latches"], "set-up: so far it cannot be released"
        if event == "restart":
            await restart_misreading(lab, "oven.temperature", 39.0)
        else:
            misread(lab, "oven.temperature", 110.0 if event == "spike" else 38.9)  # in the limits
            await lab.polls(1)
            misread(lab, "oven.temperature", 39.0)
        await lab.polls(12)
        assert is_doubted(lab, "oven.temperature"), "set-up"
        told = lab.alarms["trip/chamber-1/temperature"]
        await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(6)
        assert not lit(lab), told


@virtual
async def test_a_restart_does_not_end_the_cause_of_a_frozen_coolant_meter(tmp_path):
    edits = (
        (
            "coolant: {address: 2, range: [0, 1],",
            "coolant: {address: 2, scale: 0.01, range: [0, 20],",
        ),
        ("coolant: io.coolant", "coolant: {channel: io.coolant, above: 2, frozen_after: 15 min}"),
    )
    async with bench(tmp_path, "uaws", *edits) as lab:
        await counting(lab, sunbath())
        misread(lab, "io.coolant", 5.0)
        await frozen_trip(lab)
        await lab.polls(3)
        await lab.commands.acknowledge(None, "operator-1")
        assert lab.rig["latches"], "set-up: so far it cannot be released"
        await restart_misreading(lab, "io.coolant", 5.0)
        await lab.polls(6)
        told = lab.alarms["trip/uaws/coolant"]
        await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(6)
        assert lab.world.output("io.shutter") == 0, told


@pytest.mark.parametrize("value", [0.0, 3.0], ids=["seized", "control"])
@virtual
async def test_a_frozen_anemometer_does_not_reopen_the_shutter_by_itself(tmp_path, value):
    edit = "below: 15 m/s}", "below: 15 m/s, frozen_after: 15 min}"
    async with bench(tmp_path, "uaws", edit) as lab:
        await counting(lab, sunbath())
        misread(lab, "io.wind", value)
        await lab.until(lambda: not lab.world.output("io.shutter"), HOUR)
        assert "frozen" in str(await lab.events("hold")), "set-up"
        for _ in range(90):
            await lab.polls()
            assert lab.world.output("io.shutter") == 0, lab.alarms


@pytest.mark.parametrize("then", [(3.0,), (3.2, 3.4)], ids=["dead", "alive"])
@virtual
async def test_one_glitch_does_not_mend_a_frozen_anemometer(tmp_path, then):
    edit = "below: 15 m/s}", "below: 15 m/s, frozen_after: 15 min}"
    async with bench(tmp_path, "uaws", edit) as lab:
        await counting(lab, sunbath())
        misread(lab, "io.wind", 3.0)
        await lab.until(lambda: not lab.world.output("io.shutter"), HOUR)
        misread(lab, "io.wind", 3.4)
        await lab.polls(1)
        misread(lab, "io.wind", *then)
        await asyncio.sleep(13 * 60)
        assert lab.world.output("io.shutter") == (len(then) > 1), lab.alarms


@pytest.mark.parametrize("restarts", [True, False], ids=["restart", "control"])
@virtual
async def test_a_restart_does_not_let_a_dead_analyser_end_a_purge(tmp_path, restarts):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        misread(lab, "analyser.so2", 0.0)
        await lab.start(campaign(GAS))
        await frozen_trip(lab)
        await lab.polls(3)
        if restarts:
            await restart_misreading(lab, "analyser.so2", 0.0)
        assert gas(lab) > 20 and not lab.rig["is_safe_to_open"], "set-up"
        await never_safe_with_gas(lab)


@virtual
async def test_a_dead_analyser_does_not_end_the_purge_of_gas_dosed_by_hand(tmp_path):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        misread(lab, "analyser.so2", 0.0)
        await lab.polls(2)
        flow, *valves = lab.control.rigs["chamber-1"].wired.gas.outputs
        for valve in valves:
            await lab.commands.set(valve, 1, "operator-1")
        await lab.commands.set(flow, 150, "operator-1")
        await frozen_trip(lab)
        assert gas(lab) > 20, "set-up"
        await never_safe_with_gas(lab)


@pytest.mark.parametrize("how", ["offset", "calibrated zero"])
@virtual
async def test_an_analyser_that_never_saw_the_gas_does_not_end_its_purge(tmp_path, how):
    edits, value = [], 3.0
    if how == "calibrated zero":
        calibrated = "thermo-43i, calibration: {so2: {polynomial: [0.3, 1.02]}},"
        edits, value = [("thermo-43i,", calibrated)], 0.0
    async with bench(tmp_path, "mead-1", *SLOW_PURGE, *edits) as lab:
        misread(lab, "analyser.so2", value)
        await lab.start(campaign(GAS))
        await asyncio.sleep(12 * 60)
        await lab.commands.pause(None, "operator-1")  # to see why no gas arrives
        assert gas(lab) > 20 and not lab.rig["latches"], "set-up"
        await never_safe_with_gas(lab)


@virtual
async def test_the_mass_balance_does_not_count_on_an_exhaust_that_is_down(tmp_path):
    edit = "      max_flow:", "      wall_loss: 0 1/s\n      max_flow:"
    async with bench(tmp_path, "mead-1", SLOW_PURGE[0], edit) as lab:
        await counting(lab, campaign(GAS.replace("50 ppb", "200 ppb")))
        misread(lab, "analyser.so2", 0.0)
        await lab.polls(3)
        lab.world.force("io.exhaust", 0)
        await asyncio.sleep(HOUR / 2)
        lab.world.force("io.exhaust", 1)
        assert gas(lab) > 20 and lab.rig["latches"], "set-up"
        await never_safe_with_gas(lab)


@virtual
async def test_a_failed_start_of_a_copy_warns_that_the_hazards_may_return(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(EVERYTHING))
        assert lab.world.output("frame.volts") == 1500, "set-up"
        with socket.create_server(("127.0.0.1", 0)) as taken:  # as by the running service
            port = taken.getsockname()[1]
            lab.world.lab = lab.world.lab.model_copy(update={"web": Web(port=port)})
            said = await failed_start(lab, web=True, data=tmp_path / "copy")
        assert str(port) in said, "set-up"
        await lab.polls(3)
        assert lab.world.output("frame.volts") == 1500
        assert "another service drives these instruments, it may switch them on again" in said


@virtual
async def test_a_thermometer_that_freezes_on_the_way_up_is_doubted(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(HOT))
        await lab.until(lambda: lab.world.truth("chamber-1")["temperature"] > 35, HOUR)
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel="temperature")
        await asyncio.sleep(2 * HOUR)
        last = (await stored(lab))[-1]
        await lab.commands.pause(None, "operator-1")
        await lab.polls(3)
        true = lab.world.truth("chamber-1")["temperature"]
        assert true > 60, "set-up"
        assert not lab.rig["is_safe_to_open"], f"at {true:.0f} °C; stored {last}; {lab.alarms}"


@virtual
async def test_an_interlock_named_radiometer_does_not_drop_the_hold(tmp_path):
    own = "      radiometer: {channel: io.uv, below: 90 W/m^2, guards: shutter}\n"
    edit = "      coolant: io.coolant\n", f"      coolant: io.coolant\n{own}"
    async with bench(tmp_path, "uaws", edit) as lab:
        await counting(lab, sunbath())
        lab.emulators["io"].inject(Fault.FROZEN_SENSOR, channel="uv")
        await lab.until(lambda: is_doubted(lab, "io.uv"), 3 * HOUR)
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 0, lab.alarms


@virtual
async def test_a_renamed_rig_remembers_the_gas_that_its_analyser_did_not_show(tmp_path):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        misread(lab, "analyser.so2", 0.0)
        await lab.start(campaign(GAS))
        await asyncio.sleep(12 * 60)
        await lab.commands.abort(None, "operator-1")
        edit_lab(lab, rigs={"gas-chamber": lab.world.lab.rigs["chamber-1"]})
        await restart_misreading(lab, "analyser.so2", 0.0)
        await never_safe_with_gas(lab)


@pytest.mark.parametrize("glitches", [1, 2], ids=["control", "two glitches"])
@virtual
async def test_glitches_do_not_mend_a_frozen_anemometer(tmp_path, glitches):
    edit = "below: 15 m/s}", "below: 15 m/s, frozen_after: 4 min, clears_after: 2 min}"
    async with bench(tmp_path, "uaws", edit) as lab:
        await counting(lab, sunbath())
        misread(lab, "io.wind", 3.0)
        await lab.until(lambda: not lab.world.output("io.shutter"), 900)
        for _ in range(glitches):
            misread(lab, "io.wind", 3.4)
            await lab.polls(1)
            misread(lab, "io.wind", 3.0)
            await lab.polls(9)
        await lab.polls(9)
        assert not lab.world.output("io.shutter"), lab.alarms


@pytest.mark.parametrize("glitches", [1, 2], ids=["control", "two glitches"])
@virtual
async def test_glitches_do_not_make_a_hot_chamber_safe_to_open(tmp_path, glitches):
    async with jobs.lab_with(tmp_path, "frozen_after: 4 min") as lab:
        misread(lab, "oven.temperature", 23.0)
        await lab.start(campaign(HOT))
        await lab.until(lambda: lab.rig["latches"], 1200)
        lab.emulators["oven"].physics.lag_s *= 100  # it is well insulated
        await lab.polls(3)
        assert not lab.rig["is_safe_to_open"], "set-up"
        for _ in range(glitches):
            misread(lab, "oven.temperature", 23.1)
            await lab.polls(1)
            misread(lab, "oven.temperature", 23.0)
            await lab.polls(9)
        await lab.polls(9)
        assert lab.world.truth("chamber-1")["temperature"] > 60, "set-up"
        assert not lab.rig["is_safe_to_open"], (lab.world.truth("chamber-1"), lab.alarms)
