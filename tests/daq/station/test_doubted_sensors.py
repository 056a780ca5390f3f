"""Sensors that the station has reason to doubt, and what it still does on their word."""

import asyncio
from contextlib import suppress

import pytest

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, bench, campaign, sunbath, virtual
from tests.daq.station.mishaps import GAS, counting, edit_lab, io_channel
from tests.daq.station.sensors import (
    HOT,
    SLOW_PURGE,
    is_doubted,
    misread,
    never_safe_with_gas,
    restart_misreading,
    stored,
)

WARM = "hold: {temperature: 40 degC}, until: 100 h"


@virtual
async def test_a_radiometer_in_doubt_closes_the_shutter(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath())
        lab.emulators["io"].inject(Fault.FROZEN_SENSOR, channel="uv")
        await lab.until(lambda: is_doubted(lab, "io.uv"), 3 * HOUR)
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 0, lab.alarms


@virtual
async def test_a_thermometer_in_doubt_does_not_make_a_hot_chamber_safe_to_open(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.polls(2)
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel="temperature")
        await lab.start(campaign(HOT))
        await lab.until(lambda: is_doubted(lab, "oven.temperature"), HOUR)
        await asyncio.sleep(HOUR / 2)
        await lab.commands.pause(None, "operator-1")
        await lab.polls(3)
        true = lab.world.truth("chamber-1")["temperature"]
        assert true > 60 and is_doubted(lab, "oven.temperature"), "set-up"
        assert not lab.rig["is_safe_to_open"], f"safe to open at {true:.0f} °C"


@virtual
async def test_the_shutter_stays_shut_while_a_plate_reads_far_under_its_limit(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath())
        misread(lab, "cool-bath.temperature", -200.0, -200.1)  # a shorted probe
        await lab.polls(12)
        assert lab.rig["latches"] and is_doubted(lab, "cool-bath.temperature"), "set-up"
        told = dict(lab.alarms)
        await lab.commands.acknowledge(None, "operator-1")
        await asyncio.sleep(HOUR)
        assert lab.world.output("io.shutter") == 0, told


@pytest.mark.parametrize(
    ("example", "text", "sensor", "value", "output"),
    [
        ("uaws", sunbath(), "cool-bath.temperature", 30.0, "io.shutter"),
        ("mead-1", campaign(GAS), "analyser.so2", 20.0, "io.gas_valve"),
    ],
    ids=["plate", "analyser"],
)
@virtual
async def test_a_restart_does_not_end_the_cause_of_a_frozen_trip(
    tmp_path, example, text, sensor, value, output
):
    async with bench(tmp_path, example) as lab:
        await counting(lab, text)
        misread(lab, sensor, value)
        await lab.until(lambda: lab.rig["latches"], HOUR)
        await lab.polls(12)
        await lab.commands.acknowledge(None, "operator-1")
        assert lab.rig["latches"], "set-up: before the restart, it cannot be released"
        await restart_misreading(lab, sensor, value)
        await lab.polls(12)
        assert is_doubted(lab, sensor), "set-up"
        told = dict(lab.alarms)
        await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(6)
        assert lab.world.output(output) == 0, told


@virtual
async def test_a_plate_frozen_at_zero_degrees_keeps_the_shutter_shut(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath())
        misread(lab, "cool-bath.temperature", 0.0)
        await lab.until(lambda: lab.rig["latches"], HOUR)
        await lab.polls(12)
        told = dict(lab.alarms)
        assert "frozen" in str(told), "set-up"
        await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(6)
        assert lab.world.output("io.shutter") == 0, told


@virtual
async def test_an_analyser_frozen_at_zero_does_not_vouch_for_clean_air(tmp_path):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        misread(lab, "analyser.so2", 0.0)
        await lab.start(campaign(GAS))
        await lab.until(lambda: lab.rig["latches"], HOUR)
        assert "frozen" in str(lab.alarms), "set-up"
        await never_safe_with_gas(lab)


@virtual
async def test_a_spike_does_not_let_a_frozen_analyser_vouch_for_clean_air(tmp_path):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        misread(lab, "analyser.so2", 3.0)
        await lab.start(campaign(GAS))
        await lab.until(lambda: lab.rig["latches"], HOUR)
        await lab.polls(3)
        misread(lab, "analyser.so2", -500.0)
        await lab.polls(1)
        misread(lab, "analyser.so2", 3.0)
        await never_safe_with_gas(lab)


@virtual
async def test_a_spike_does_not_make_a_frozen_thermometer_believed(tmp_path):
    async with bench(tmp_path) as lab:
        await counting(lab, campaign(HOT.replace("100 h", "10 min"), WARM))
        misread(lab, "oven.temperature", 85.0)
        await lab.until(lambda: is_doubted(lab, "oven.temperature"), 2 * HOUR)
        misread(lab, "oven.temperature", 145.0)
        await lab.polls(1)
        misread(lab, "oven.temperature", 85.0)
        await lab.polls(3)
        await lab.commands.acknowledge(None, "operator-1")
        await asyncio.sleep(2 * HOUR)
        assert lab.world.truth("chamber-1")["temperature"] < 45, "set-up"
        assert (await stored(lab))[-1] != 85, lab.alarms


@virtual
async def test_a_spike_now_and_then_does_not_hide_a_frozen_analyser(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(GAS))
        misread(lab, "analyser.so2", *[47.0] * 60, -500.0)
        await lab.polls(400)
        assert "frozen" in str(lab.rig["latches"]), lab.alarms


@virtual
async def test_a_restart_does_not_hide_a_thermometer_that_ignores_a_new_set_point(tmp_path):
    async with bench(tmp_path) as lab:
        await counting(lab, campaign(HOT.replace("100 h", "10 min"), WARM))
        misread(lab, "oven.temperature", 85.0)
        await lab.until(lambda: lab.condition["step"] == 2, HOUR)
        await lab.polls(30)
        await restart_misreading(lab, "oven.temperature", 85.0)
        await asyncio.sleep(2 * HOUR)
        assert lab.world.truth("chamber-1")["temperature"] < 45, "set-up"
        assert (await stored(lab))[-1] != 85, lab.alarms


@virtual
async def test_a_lost_reply_now_and_then_does_not_hide_a_frozen_analyser(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(GAS))
        misread(lab, "analyser.so2", 47.0)
        for _ in range(12):
            await lab.polls(60)
            lab.emulators["io"].inject(Fault.SILENT)
            await lab.polls(1)
            lab.emulators["io"].clear()
        await lab.polls(6)
        true, counted_s = lab.world.truth("chamber-1")["so2"], lab.condition["counted_s"]
        assert "frozen" in str(lab.alarms), f"{true:.0f} ppb, {counted_s} s counted; {lab.alarms}"


@virtual
async def test_a_restart_at_a_clear_noon_does_not_make_a_coarse_radiometer_frozen(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await lab.start(sunbath())
        for uv in 43, 44:
            lab.world.force("io.uv", uv)
            await lab.polls(80)
        lab.world.force("io.uv", 45)
        await lab.polls(120)
        assert not is_doubted(lab, "io.uv"), "set-up: without a restart, this rest is believed"
        await lab.restart()
        await lab.polls(120)
        assert not is_doubted(lab, "io.uv"), lab.alarms


@virtual
async def test_a_leak_latches_even_with_clears_after(tmp_path):
    edit = "leak: io.leak}", "leak: {channel: io.leak, clears_after: 1 min}}"
    async with bench(tmp_path, "mead-1", edit) as lab:
        await counting(lab, campaign(GAS))
        lab.world.force("io.leak", 1)
        await lab.polls(3)
        lab.world.force("io.leak", 0)
        await lab.polls(12)
        assert lab.world.output("io.gas_valve") == 0, lab.alarms


@virtual
async def test_a_concentration_that_stays_too_high_is_an_alarm(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        lab.world.force("io.concentration", 100)
        await lab.start(sunbath("1000 MJ/m^2").replace("concentration: 100", "concentration: 50"))
        await asyncio.sleep(HOUR)
        assert lab.world.output("io.shutter") == 0 and lab.warnings


@virtual
async def test_an_analyser_that_reads_an_impossible_value_stops_the_gas(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        misread(lab, "analyser.so2", -500.0, -500.1)
        await lab.polls(12)
        assert is_doubted(lab, "analyser.so2"), "set-up"
        await lab.start(campaign(GAS))
        most = 0.0
        for _ in range(180):
            await lab.polls()
            most = max(most, lab.world.truth("chamber-1")["so2"])
        assert lab.world.output("io.gas_valve") == 0, f"up to {most:.0f} ppb; {lab.alarms}"


@virtual
async def test_a_timeout_does_not_open_the_shutter_on_a_person_who_was_called_in(tmp_path):
    steps = (
        "wait: Clean the specimens, timeout: 10 min",
        "hold: {temperature: 30 degC, concentration: 100}, until: 100 h",
    )
    async with bench(tmp_path, "uaws") as lab:
        with suppress(UserError):  # to refuse such a step is a cure too
            await lab.start(campaign(*steps, rig="uaws", extra="zone: cool"))
            await lab.until(lambda: lab.tasks and lab.rig["is_safe_to_open"], 300)
        told = dict(lab.tasks)
        await lab.polls(90)
        assert lab.world.output("io.shutter") == 0, told


@virtual
async def test_safe_for_one_rig_ends_a_hazard_that_it_would_refuse_to_start(tmp_path):
    edit = io_channel("arc: {address: 8, writable: true, range: [0, 1], safe: 0, hazardous: true}")
    async with bench(tmp_path, "mead-1", edit, more="waive: [io.arc]") as lab:
        await lab.commands.set("io.arc", 1, "operator-2")
        await lab.polls(2)
        await lab.commands.make_safe("chamber-1", "operator-1")
        await lab.polls(3)
        with pytest.raises(UserError, match="must stay off"):
            await lab.commands.set("io.arc", 1, "operator-2")
        assert lab.world.output("io.arc") == 0


@virtual
async def test_a_renamed_rig_still_doubts_its_frozen_analyser(tmp_path):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        misread(lab, "analyser.so2", 3.0)
        await lab.start(campaign(GAS))
        await lab.until(lambda: lab.rig["latches"], HOUR)
        await lab.polls(2)
        await lab.commands.abort(None, "operator-1")
        edit_lab(lab, rigs={"gas-chamber": lab.world.lab.rigs["chamber-1"]})
        await restart_misreading(lab, "analyser.so2", 3.0)
        await never_safe_with_gas(lab)
