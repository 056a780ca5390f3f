"""Sensors that fail at an awkward moment: in a stop, on a ramp, or late in a purge."""

import asyncio

import pytest

from daq.config.lab import parse_lab
from drivers.channels import Sample
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, bench, campaign, lab_text, sunbath, virtual
from tests.daq.station.mishaps import BY_HAND, GAS, counting, edit_lab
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
    restart_misreading,
    stored,
)

MUCH_GAS = GAS.replace("50 ppb", "200 ppb")


def air(lab):
    return lab.world.truth("chamber-1")["temperature"]


async def not_safe_with_gas(lab, polls):
    for _ in range(polls):
        await lab.polls()
        assert not (lab.rig["is_safe_to_open"] and gas(lab) > 10), f"safe at {gas(lab):.0f} ppb"


@pytest.mark.parametrize("restarts", [True, False], ids=["restart", "control"])
@virtual
async def test_a_restart_does_not_hide_a_thermometer_that_froze_on_the_way_up(tmp_path, restarts):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(HOT))
        await lab.until(lambda: air(lab) > 35, HOUR)
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel="temperature")
        await asyncio.sleep(5 * 60)
        if restarts:
            await lab.restart()
        await asyncio.sleep(HOUR)
        last = (await stored(lab))[-1]
        await lab.commands.pause(None, "operator-1")
        await lab.polls(3)
        assert air(lab) > 60, "set-up"
        assert not lab.rig["is_safe_to_open"], f"at {air(lab):.0f} °C; stored {last}; {lab.alarms}"


@pytest.mark.parametrize("value", [-50.0, -200.0], ids=["bottom of scale", "control"])
@virtual
async def test_a_plate_probe_that_fails_low_during_a_stop_keeps_the_shutter_shut(tmp_path, value):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath())
        await restart_misreading(lab, "cool-bath.temperature", value)
        await lab.polls(60)
        assert lab.control.latest_values.value("cool-bath.temperature") == value, "set-up"
        assert lab.world.output("io.shutter") == 0, (lab.alarms, (await stored(lab))[-1])


@virtual
async def test_a_trip_under_the_low_limit_is_not_over_while_the_probe_still_reads_so(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(LIT))
        lab.emulators["oven"].inject(Fault.BROKEN_SENSOR, channel="temperature")  # a loose plug
        await lab.polls(30)
        assert lab.rig["latches"] and not lit(lab), "set-up"
        lab.emulators["oven"].clear()
        misread(lab, "oven.temperature", -60.0)  # it comes back shorted; the limit is -40 °C
        await lab.polls(6)
        told = lab.alarms["trip/chamber-1/temperature"]
        await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(30)
        assert not lit(lab), (lit(lab), told, lab.alarms)


@pytest.mark.parametrize("poll", ["30 s", "10 s"], ids=["slow poll", "control"])
@pytest.mark.parametrize("event", ["dies late", "restart"])
@virtual
async def test_a_slowly_polled_dead_analyser_does_not_end_a_purge(tmp_path, poll, event):
    edits = (
        ('15022", poll: 10 s', f'15022", poll: {poll}'),
        ("      max_flow:", "      wall_loss: 0 1/s\n      max_flow:"),
    )
    async with bench(tmp_path, "mead-1", *SLOW_PURGE, *edits) as lab:
        await counting(lab, campaign(MUCH_GAS))
        await lab.commands.pause(None, "operator-1")
        if event == "restart":
            misread(lab, "analyser.so2", 3.0)
        await asyncio.sleep(11 * 60)
        assert gas(lab) > 50 and not lab.rig["is_safe_to_open"], "set-up"
        if event == "restart":
            await restart_misreading(lab, "analyser.so2", 3.0)
        else:
            misread(lab, "analyser.so2", 3.0)
        await not_safe_with_gas(lab, 18)


@pytest.mark.parametrize("share", [0.25, 1.0], ids=["clean walls", "control"])
@virtual
async def test_the_balance_allows_for_the_losses_that_the_loop_has_measured(tmp_path, share):
    async with bench(tmp_path, "mead-1", *SLOW_PURGE) as lab:
        chamber = lab.emulators["analyser"].physics.chamber
        chamber.wall_loss_per_s *= share  # all losses are then half of what the defaults say
        await counting(lab, campaign(GAS.replace("50 ppb", "120 ppb")))
        await asyncio.sleep(HOUR / 2)
        assert 110 < gas(lab) < 130 and not lab.warnings, "set-up: it doses well"
        assert (lab.control.rigs["chamber-1"].gas.loop.trim < -0.3) == (share < 1), "set-up"
        await lab.commands.pause(None, "operator-1")
        misread(lab, "analyser.so2", 0.0)
        await not_safe_with_gas(lab, 200)


@virtual
async def test_a_bias_by_hand_is_asked_off_by_a_task_while_a_thermometer_is_in_doubt(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await lab.start(campaign("hold: {temperature: 85 degC, bias: 40 V}, until: 100 h"))
        await lab.polls(2)
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel="temperature")
        for _ in range(3):
            for task in lab.tasks:
                await lab.commands.confirm(task, "operator-1")
            await lab.polls(2)
        assert lab.control.latest_values.value("panel.volts") == 40, "set-up"
        lab.emulators["oven"].clear()
        await lab.polls(6)
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel="temperature")
        await lab.until(lambda: is_doubted(lab, "oven.temperature"), HOUR)
        await asyncio.sleep(HOUR / 2)
        assert "must be off" in lab.alarms["unsafe/panel.volts"], "set-up: a person obeys this"
        tasks, bias = lab.tasks, (await stored(lab, "bias"))[-1]
        lab.emulators["oven"].clear()
        await lab.polls(60)
        after = lab.tasks, lab.condition["counted_s"], lab.warnings
        assert tasks, f"no task, and {bias} V is stored; after the doubt: {after}"


@pytest.mark.parametrize("flickers", [True, False], ids=["flicker", "control"])
@virtual
async def test_one_flicker_of_a_coarse_display_is_not_a_frozen_thermometer(tmp_path, flickers):
    async with bench(tmp_path) as lab:
        driver, extra = lab.control.instruments["oven"].driver, [0]

        async def whole_degrees():  # of a healthy chamber that levels off at 77 °C
            samples = await type(driver).read(driver)
            shown = round(23 + (air(lab) - 23) * 54 / 62) + extra[0]
            return {**samples, "temperature": Sample(float(shown))}

        driver.read = whole_degrees
        await lab.start(campaign(HOT))
        await asyncio.sleep(HOUR)
        assert not is_doubted(lab, "oven.temperature"), "set-up"
        extra[0] = int(flickers)
        await lab.polls(1)
        extra[0] = 0
        await asyncio.sleep(20 * 60)
        assert not is_doubted(lab, "oven.temperature"), lab.alarms


@virtual
async def test_a_new_calibration_does_not_mend_a_frozen_thermometer(tmp_path):
    async with bench(tmp_path, "mead-1", STRICT) as lab:
        await counting(lab, campaign(LIT))
        misread(lab, "oven.temperature", 39.0)
        await frozen_trip(lab)
        await lab.polls(9)
        await lab.commands.acknowledge(None, "operator-1")
        assert lab.rig["latches"], "set-up: so far it cannot be released"
        edit = "watlow-f4t,", "watlow-f4t, calibration: {temperature: {polynomial: [0.2, 1]}},"
        new = parse_lab(lab_text("mead-1", edit), tmp_path / "lab.yaml").instruments["oven"]
        before = lab.world.lab.instruments
        oven = new.model_copy(update={"address": before["oven"].address})
        edit_lab(lab, instruments={**before, "oven": oven})
        await restart_misreading(lab, "oven.temperature", 39.0)
        await lab.polls(12)
        assert lab.control.latest_values.value("oven.temperature") == 39.2, "set-up"
        told = lab.alarms["trip/chamber-1/temperature"]
        await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(6)
        assert not lit(lab), told
