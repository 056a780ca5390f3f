"""Levels that a supply has not taken, heat that was not seen, and calls that still stand.

A "control" case is the usual one.
"""

import asyncio

import pytest

from daq.config.lab import parse_lab
from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, campaign, virtual
from tests.daq.station.jobs import (
    AT_VOLTS,
    HOT,
    LAB,
    LIT,
    SLOW_LAB,
    SUPPLY,
    WARM,
    WHO,
    confirm,
    lab_with,
    with_channels,
    with_supply,
)
from tests.daq.station.mishaps import Heavy, counting, crash, critical, edit_lab


def volts(lab):
    return lab.world.truth("chamber-1")["frame_voltage"]


def ignore_the_level(lab):
    """The supply takes no new level, until the function that is returned is called."""
    signals = lab.emulators["io"].physics
    accept = signals.set
    signals.set = lambda name, value: name == "wanted" or accept(name, value)
    return lambda: setattr(signals, "set", accept)


@pytest.mark.parametrize("level_is", ["taken at once", "taken late"])
@pytest.mark.parametrize("level", ["0", "null"], ids=["control", "no safe value"])
@virtual
async def test_a_switch_that_waits_for_its_level_is_not_safe_to_open(tmp_path, level, level_is):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply(level)) as lab:
        await lab.polls(3)
        mend = ignore_the_level(lab) if level_is == "taken late" else None
        await lab.commands.set("io.wanted", 1500, WHO)
        await lab.commands.set("io.out", 1, WHO)
        if mend:
            await lab.polls(60)
        was_safe = lab.rig["is_safe_to_open"]
        if mend:
            mend()
        await lab.polls(6)  # with no command
        assert volts(lab) > 1000, "set-up"
        assert not was_safe


@pytest.mark.parametrize("old_level", ["control", "still held by hand"])
@virtual
async def test_a_campaign_does_not_switch_on_at_the_level_before(tmp_path, old_level):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        await lab.commands.set("io.wanted", 1500, WHO)
        await lab.polls(3)
        if old_level == "control":
            await lab.commands.set("io.wanted", None, WHO)
        ignore_the_level(lab)
        await lab.start(campaign(AT_VOLTS % (20, "9 h")))
        await lab.polls(60)
        assert volts(lab) < 50, lab.alarms


@pytest.mark.parametrize("seconds", [9 * HOUR, 300], ids=["control", "runs out"])
@virtual
async def test_a_waiting_switch_stays_off_when_its_level_is_let_go(tmp_path, seconds):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        await lab.commands.abort("test", WHO)
        await lab.polls(3)
        ignore_the_level(lab)
        await lab.commands.set("io.wanted", 20, WHO, seconds=seconds)
        await lab.commands.set("io.out", 1, WHO)
        await lab.polls(20)
        assert volts(lab) < 50, "set-up"
        await lab.polls(40)
        assert volts(lab) < 50, lab.alarms


@pytest.mark.parametrize("unseen", ["control", "crash", "on_stop hold", "link lost"])
@virtual
async def test_heat_that_came_and_went_unseen(tmp_path, unseen):
    """The chamber heats as it was told to. Hours later someone stops it at its panel."""
    keys = ["specimen_lag: 30 min", *(["on_stop: hold"] if unseen == "on_stop hold" else [])]
    async with lab_with(tmp_path, *keys, text=SLOW_LAB) as lab:
        heavy, oven = Heavy(lab), lab.emulators["oven"]
        await lab.start(campaign(HOT % "99 h"))
        await lab.polls(30)
        if unseen == "crash":
            await crash(lab)
        elif unseen == "on_stop hold":
            await lab.down()
        elif unseen == "link lost":
            oven.inject(Fault.SILENT)
        await asyncio.sleep(3 * HOUR)
        assert heavy.celsius > 80, "set-up"
        if lab.station:
            await lab.commands.pause("test", WHO)
        oven.modes["temperature"], oven.physics.running = 62, False
        await lab.until(lambda: oven.physics.temperature < 48)
        oven.clear()
        if not lab.station:
            await lab.up()
        if lab.state()["state"] == "running":
            await lab.commands.pause("test", WHO)
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        assert heavy.celsius < 52, (heavy.celsius, heavy.oven.temperature)


@pytest.mark.parametrize("edit", ["control", "renamed"])
@virtual
async def test_heat_outlasts_a_new_name_for_the_controller(tmp_path, edit):
    async with lab_with(tmp_path, "specimen_lag: 30 min", text=SLOW_LAB) as lab:
        heavy = Heavy(lab)
        await lab.start(campaign(HOT % "2 h"))
        await lab.until(lambda: heavy.celsius > 80)
        await lab.until(lambda: heavy.oven.temperature < 49)
        assert not lab.rig["is_safe_to_open"], "set-up"
        before = lab.world.lab
        await lab.down()
        if edit == "renamed":
            text = LAB.replace("%s", "specimen_lag: 30 min").replace("oven", "f4t")
            named = {"f4t" if n == "oven" else n: x for n, x in before.instruments.items()}
            edit_lab(lab, instruments=named, rigs=parse_lab(text, tmp_path / "lab.yaml").rigs)
        await lab.up()
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        assert heavy.celsius < 52, (heavy.celsius, heavy.oven.temperature)


@pytest.mark.parametrize("then", ["control", "restart"])
@virtual
async def test_a_runaway_alarm_outlasts_its_sensor_and_a_restart(tmp_path, then):
    text = with_channels("air: {address: 8, scale: 0.01, unit: degC, range: [-50, 150]}")
    async with lab_with(tmp_path, "specimen_temperature: io.air", text=text) as lab:
        for celsius in range(25, 170):
            lab.world.force("io.air", celsius)
            await lab.polls()
        assert critical(lab), "set-up"
        await lab.commands.acknowledge(None, WHO)
        if then == "restart":
            await lab.restart()
        await lab.polls(30)
        assert critical(lab), lab.alarms


@pytest.mark.parametrize("guards", ["frame_voltage", "io.out"], ids=["control", "its switch"])
@virtual
async def test_a_welded_contactor_in_a_hold_is_critical(tmp_path, guards):
    text = with_channels(SUPPLY[0], SUPPLY[1] % 0, SUPPLY[2], "dry: {address: 9, range: [0, 1]}")
    rule = f"{{channel: io.dry, must_be: 'on', guards: {guards}, clears_after: 10 min}}"
    text = text.replace("{door: io.door}", f"{{door: io.door, dry: {rule}}}")
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        lab.world.force("io.dry", 1)
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        lab.world.force("io.volts", 1500)
        lab.world.force("io.dry", 0)
        await lab.polls(60)
        assert lab.world.output("io.out") == 0 and volts(lab) > 1000, "set-up"
        assert critical(lab), lab.alarms


@pytest.mark.parametrize("before", ["control", "one lost reply", "restart with on_stop hold"])
@virtual
async def test_a_called_person_opens_the_door(tmp_path, before):
    text = LAB.replace("{door: io.door}", "{door: {channel: io.door, guards: temperature}}")
    async with lab_with(tmp_path, "on_stop: hold", text=text) as lab:
        await lab.start(campaign("wait: Look at them, at: {temperature: 40 degC}", WARM % "1 h"))
        await lab.until(lambda: lab.tasks)
        await lab.polls(3)
        if before == "one lost reply":
            lab.emulators["io"].inject(Fault.SILENT)
            await lab.polls()
            lab.emulators["io"].clear()
        elif before != "control":
            await lab.down()
        lab.world.force("io.door", 0)
        if not lab.station:
            await lab.up()
        await lab.polls(6)
        assert not [key for key in lab.alarms if key.startswith("trip/")], lab.alarms


@pytest.mark.parametrize("why", ["control", "specimens wait to be taken out"])
@virtual
async def test_a_refusal_names_its_reason(tmp_path, why):
    async with lab_with(tmp_path, "shared: true") as lab:
        if why == "control":
            lab.world.force("io.door", 0)
        else:
            await counting(lab, campaign(LIT % "9 h"))
            await lab.commands.abort("test", WHO)
        await lab.polls(3)
        with pytest.raises(UserError) as refusal:
            await lab.commands.set("io.lamp", 100, WHO)
        assert "relays" not in str(refusal.value)


@pytest.mark.parametrize("keys", [["shared: true"], []], ids=["control", "not shared"])
@virtual
async def test_a_call_stands_after_an_abort(tmp_path, keys):
    async with lab_with(tmp_path, *keys) as lab:
        await lab.start(campaign("wait: Go in and look at them", LIT % "9 h"))
        await lab.until(lambda: any(task.startswith("step/") for task in lab.tasks))
        await lab.commands.abort("test", "someone-else")
        await lab.start(campaign(LIT % "9 h", name="other", specimens="C, D"))
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, lab.tasks
        if not keys:
            await confirm(lab, "close/")
            await lab.until(lambda: lab.world.truth("chamber-1")["uv"] > 90, 600)


@pytest.mark.parametrize("opened", ["control", "before the call"])
@virtual
async def test_a_rig_that_says_it_waits_for_a_person_may_be_opened(tmp_path, opened):
    text = LAB.replace("{door: io.door}", "{door: {channel: io.door, guards: temperature}}")
    async with lab_with(tmp_path, text=text) as lab:
        Heavy(lab)  # so that it heats at its true speed
        await lab.start(campaign("wait: Look at them, at: {temperature: 45 degC}", WARM % "1 h"))
        await lab.polls(3)
        if opened == "control":
            await lab.until(lambda: lab.tasks)
        assert bool(lab.tasks) == (opened == "control"), "set-up"
        is_invited = lab.rig["is_safe_to_open"] and "It waits for a person." in lab.rig.values()
        lab.world.force("io.door", 0)
        await lab.polls(3)
        assert not (is_invited and "trip/chamber-1/door" in lab.alarms), lab.alarms


@pytest.mark.parametrize("fault", ["control", "silent"])
@virtual
async def test_a_lamp_that_does_not_switch_off_is_critical(tmp_path, fault):
    psu = (
        "  psu:\n    driver: modbus\n    address: tcp://127.0.0.1:15029\n    poll: 10 s\n"
        "    channels:\n"
        "      lamp: {address: 1, unit: W/m^2, writable: true, range: [0, 1200], safe: 0}\n"
    )
    text = LAB.replace("  io:\n", f"{psu}  io:\n").replace("uv: io.lamp", "uv: psu.lamp")
    async with lab_with(tmp_path, text=text) as lab:
        await counting(lab, campaign(LIT % "9 h"))
        if fault == "control":  # it answers, and does not obey
            lab.emulators["psu"].physics.set = lambda name, value: True
        else:
            lab.emulators["psu"].inject(Fault.SILENT)
        await lab.commands.pause("test", WHO)
        await lab.polls(60)
        assert lab.world.truth("chamber-1")["uv"] > 90, "set-up"
        assert "unsafe/psu.lamp" in critical(lab) and not lab.rig["is_safe_to_open"]
        assert bool(lab.rig["latches"]) == (fault == "control"), lab.alarms


@pytest.mark.parametrize("switch", ["control", "set point only"])
@virtual
async def test_a_controller_with_no_switch_that_is_heating(tmp_path, switch):
    enable = ", enable: run" if switch == "control" else ""
    text = with_channels(
        "run: {address: 6, writable: true, range: [0, 1], safe: 0}",
        "sp: {address: 7, unit: degC, writable: true, range: [0, 150], safe: 20}",
        f"air: {{address: 8, unit: degC, setpoint: sp{enable}}}",
    ).replace("temperature: oven.temperature", "temperature: io.air")
    async with lab_with(tmp_path, text=text) as lab:
        lab.world.force("io.air", 25)
        await lab.polls(3)
        await lab.commands.set("io.sp", 85, WHO)
        if enable:
            await lab.commands.set("io.run", 1, WHO)
        for celsius in range(26, 36):
            lab.world.force("io.air", celsius)
            await lab.polls()
        assert lab.world.output("io.sp") == 85, "set-up"
        assert not lab.rig["is_safe_to_open"]


@pytest.mark.parametrize("by", ["control", "power cut"])
@virtual
async def test_a_supply_that_is_started_again_waits_for_its_level(tmp_path, by):
    """It comes back with its output off, at its stored 1500 V, and takes no new level."""
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        await counting(lab, campaign(AT_VOLTS % (20, "9 h")))
        if by == "control":
            await lab.commands.pause("test", WHO)
            await lab.polls(3)
        signals = lab.emulators["io"].physics
        signals.set("out", 0)
        signals.set("wanted", 1500)
        ignore_the_level(lab)
        await lab.polls(2)
        if by == "control":
            await lab.commands.resume("test", WHO)
        await lab.polls(20)
        assert volts(lab) < 50, lab.alarms


@pytest.mark.parametrize("poll", [10, 30, 60], ids=["control", "30 s", "60 s"])
@virtual
async def test_a_ramp_switches_a_slowly_polled_supply_on(tmp_path, poll):
    text = with_supply("null").replace("15022\n    poll: 10 s", f"15022\n    poll: {poll} s")
    text = text.replace("timeout: 40 s", "timeout: 240 s")
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        ramp = "ramp: {temperature: 23 degC, frame_voltage: 1500 V}, over: 30 min"
        await lab.start(campaign(AT_VOLTS % (0, "1 min"), ramp, AT_VOLTS % (1500, "1 h")))
        await lab.polls(100)
        assert volts(lab) > 100, lab.condition


@pytest.mark.parametrize("level", ["control", "forgotten"])
@virtual
async def test_a_supply_that_trips_at_each_start_is_latched(tmp_path, level):
    """A specimen flashes over. Each time, the supply goes off in 2 s, and zeroes its level."""
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        await counting(lab, campaign(AT_VOLTS % (1500, "9 h")))
        signals, starts = lab.emulators["io"].physics, []
        accept = signals.set

        def trip():
            accept("out", 0)
            if level != "control":
                accept("wanted", 0)

        def set_and_trip(name, value):
            accept(name, value)
            if name == "out" and value:
                starts.append(lab.world.now())
                asyncio.get_running_loop().call_later(2, trip)

        signals.set = set_and_trip
        trip()
        await lab.polls(120)
        assert len(starts) <= 5 and lab.rig["latches"], (len(starts), lab.alarms)


@pytest.mark.parametrize("reply_s", [0.1, 1.2], ids=["control", "slow"])
@virtual
async def test_a_slow_supply_that_is_started_again_waits_for_its_level(tmp_path, reply_s):
    """A whole poll takes over 2 s, as on a busy serial bus."""
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        driver = lab.control.instruments["io"].driver
        read = driver.read

        async def slow_read():
            await asyncio.sleep(2 * reply_s)
            return await read()

        driver.read = slow_read
        await counting(lab, campaign(AT_VOLTS % (20, "9 h")))
        signals = lab.emulators["io"].physics
        signals.set("out", 0)
        signals.set("wanted", 1500)
        ignore_the_level(lab)
        await lab.polls(22)
        assert volts(lab) < 50, lab.alarms


@pytest.mark.parametrize("level", ["control", "stored"])
@virtual
async def test_a_supply_that_was_silent_waits_for_its_level(tmp_path, level):
    """The supply is out of reach for a while, and comes back off, at its stored level."""
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        await counting(lab, campaign(AT_VOLTS % (20, "9 h")))
        io = lab.emulators["io"]
        io.inject(Fault.SILENT)
        await lab.polls(1)
        io.physics.set("out", 0)
        if level == "stored":
            io.physics.set("wanted", 1500)
        ignore_the_level(lab)
        io.faults.clear()
        await lab.polls(22)
        assert volts(lab) < 50, lab.alarms


@pytest.mark.parametrize("stored", [1500, 1000], ids=["control", "other polarity"])
@virtual
async def test_a_supply_is_not_started_again_at_the_other_polarity(tmp_path, stored):
    text = with_supply("null").replace("range: [0, 1500]", "type: int16, range: [-1500, 1500]")
    text = text.replace("address: 8, unit: V", "address: 8, type: int16, unit: V")
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        await counting(lab, campaign(AT_VOLTS % (-1000, "9 h")))
        signals = lab.emulators["io"].physics
        signals.set("out", 0)
        signals.set("wanted", stored)
        ignore_the_level(lab)
        await lab.polls(20)
        assert volts(lab) < 50, lab.alarms


@pytest.mark.parametrize("safe", ["0", "null"], ids=["control", "no safe value"])
@virtual
async def test_one_stop_on_a_falling_ramp_is_no_trip(tmp_path, safe):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply(safe)) as lab:
        ramp = "ramp: {temperature: 23 degC, frame_voltage: 100 V}, over: 3 min"
        await lab.start(campaign(AT_VOLTS % (1500, "1 min"), ramp, AT_VOLTS % (100, "9 h")))
        await lab.until(lambda: lab.world.output("io.wanted") > 1400, 600)
        await lab.until(lambda: lab.world.output("io.wanted") < 750, 900)
        lab.emulators["io"].physics.set("out", 0)
        await lab.polls(30)
        assert not lab.rig["latches"] and volts(lab) > 90, lab.alarms


@pytest.mark.parametrize("seconds", [9999, 120], ids=["control", "level was let go"])
@virtual
async def test_a_supply_by_hand_is_not_started_again_at_a_stored_level(tmp_path, seconds):
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=with_supply("null")) as lab:
        await lab.polls(2)
        await lab.commands.set("io.wanted", 20, WHO, seconds=seconds)
        await lab.commands.set("io.out", 1, WHO)
        await lab.polls(20)
        assert 10 < volts(lab) < 50, "set-up"
        lab.emulators["io"].physics.set("out", 0)
        lab.emulators["io"].physics.set("wanted", 1500)
        await lab.polls(12)
        assert volts(lab) < 50, lab.alarms
