"""Inputs that fail in more than one way at a time."""

import asyncio

import pytest

from drivers.channels import Sample
from drivers.emulators.emulator import Fault
from schedules.moisture import humidity_at
from tests.daq.station.bench import HOUR, bench, campaign, virtual
from tests.daq.station.mishaps import GASSED, dosing, shining
from tests.daq.station.sensors import DAMP, with_io

ON_BROKER = "mqtt: {host: 127.0.0.1, sensors: {so2: {topic: so2, unit: ppb}}}"


@virtual
async def test_lost_replies_do_not_hide_a_frozen_sensor(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.emulators["cool-bath"].inject(Fault.FROZEN_SENSOR)
        for _ in range(2):
            await asyncio.sleep(600)
            lab.emulators["cool-bath"].inject(Fault.SILENT, 1)
        assert "frozen" in lab.rig["latches"]["cool temperature"]


@virtual
async def test_a_lost_reply_during_zero_and_span_costs_no_weekend(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await dosing(lab)
        analyser = lab.emulators["analyser"]
        analyser.physics.mode = "zero"
        await lab.polls(10)
        analyser.inject(Fault.SILENT, 1)
        await lab.polls(4)
        assert not lab.rig["latches"] and lab.world.output("io.gas_valve")
        analyser.inject(Fault.SILENT)
        await lab.polls(5)
        assert "analyser" in lab.rig["latches"]


@virtual
async def test_an_analyser_on_the_broker_gets_no_time_for_zero_and_span(tmp_path):
    async with bench(tmp_path, "mead-1", ("analyser.so2", "mqtt.so2"), more=ON_BROKER) as lab:
        lab.station.wiring.drivers["mqtt"].feed("so2", Sample(0.0), 60)
        await lab.start(campaign(GASSED))
        await lab.polls(4)
        assert lab.world.output("io.gas_valve") == 1
        await lab.polls(4)
        assert lab.world.output("io.gas_valve") == 0


@virtual
async def test_silence_after_a_gale_is_not_calm(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.world.force("io.wind", 30)
        await lab.polls(3)
        lab.emulators["io"].inject(Fault.SILENT)
        await lab.polls(70)
        lab.world.force("io.wind", 14)
        lab.emulators["io"].clear()
        calm_from = lab.world.now()
        await lab.until(lambda: lab.world.output("io.shutter"))
        assert lab.world.now() - calm_from >= 600


@virtual
async def test_acknowledging_a_dead_channel_does_not_silence_its_level(tmp_path):
    more = "alarms: {hot: {channel: oven.temperature, above: 60 degC}}"
    async with bench(tmp_path, more=more) as lab:
        oven = lab.emulators["oven"]
        oven.inject(Fault.SILENT)
        await lab.until(lambda: "unread/hot" in lab.alarms)
        await lab.commands.acknowledge(None, "tester")
        oven.physics.temperature = 140
        oven.clear()
        await lab.until(lambda: "level/hot" in lab.alarms)
        assert lab.control.alarms.open["level/hot"]["acknowledged_by"] is None


@virtual
async def test_a_stop_button_reaches_an_output_that_another_interlock_brought_in(tmp_path):
    edits = with_io(
        "stop: {address: 1}, flow: {address: 2},"
        " heater: {address: 3, writable: true, safe: 0, hazardous: true}",
        "interlocks: {stop: {channel: io.stop, must_be: 'off'},"
        " flow: {channel: io.flow, must_be: 'on', guards: io.heater}}",
    )
    async with bench(tmp_path, "damp-heat", *edits) as lab:
        await lab.commands.set("io.heater", 1, "tester")
        await lab.until(lambda: lab.world.output("io.heater"))
        lab.world.force("io.stop", 1)
        await lab.polls(1)
        assert (lab.world.output("io.heater"), list(lab.rig["latches"])) == (0, ["stop"])


@virtual
async def test_the_air_does_not_stand_in_for_a_silent_specimen_sensor(tmp_path):
    edits = with_io("skin: {address: 0, scale: 0.1, unit: degC}", "specimen_temperature: io.skin")
    async with bench(tmp_path, "damp-heat", *edits) as lab:
        lab.world.force("io.skin", 25)
        await lab.start(campaign(DAMP))
        await lab.polls(5)
        lab.emulators["io"].inject(Fault.SILENT)
        await asyncio.sleep(HOUR)
        air = lab.world.truth("chamber-1")
        assert air["temperature"] > 80
        assert humidity_at(25, air["humidity"], air["temperature"]) < 100
        assert lab.condition["unknown_s"] == pytest.approx(HOUR, abs=20)


@virtual
async def test_one_low_reading_does_not_end_a_purge(tmp_path):
    async with bench(tmp_path, "mead-1", ("analyser.so2", "mqtt.so2"), more=ON_BROKER) as lab:

        async def read(ppb, polls):
            lab.station.wiring.drivers["mqtt"].feed("so2", Sample(ppb))
            await lab.polls(polls)

        await read(11, 70)
        assert lab.rig["dangers"] == ["its SO2 is not purged: mqtt.so2 is not yet under 10 ppb"]
        await read(9.9, 1)
        await read(10.1, 1)
        assert not await lab.events("purged")
        await read(9, 4)
        assert (lab.rig["is_safe_to_open"], len(await lab.events("stray gas"))) == (True, 1)


@virtual
async def test_shared_air_is_kept_dry_enough_for_the_coldest_zone(tmp_path):
    edits = with_io(
        "a: {address: 0, unit: degC}, b: {address: 1, unit: degC}",
        "zones: {a: {specimen_temperature: io.a}, b: {specimen_temperature: io.b}}",
    )
    async with bench(tmp_path, "damp-heat", *edits) as lab:
        await lab.down()
        lab.emulators["oven"].physics.temperature = 85
        lab.world.force("io.a", 60)
        lab.world.force("io.b", 85)
        await lab.up()
        await lab.polls(1)
        each = "{{name: {0}, rig: chamber-1, zone: {0}, specimens: [{0}1], steps: [{{{1}}}]}}"
        await lab.start(
            f"name: t\nconditions: [{each.format('a', DAMP)}, {each.format('b', DAMP)}]"
        )
        await lab.polls(6)
        assert 90 < humidity_at(60, lab.world.output("oven.humidity_setpoint"), 85) < 100
