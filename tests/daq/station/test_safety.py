import asyncio

import pytest

from drivers.emulators.emulator import Fault
from schedules.moisture import humidity_at
from tests.daq.station.bench import HOUR, POLL_S, bench, campaign, virtual
from tests.daq.station.mishaps import GASSED, dosing, shining


@pytest.mark.parametrize(
    ("channel", "value"), [("door", 0), ("exhaust", 0), ("leak", 1), ("exhaust", 65535)]
)
@virtual
async def test_a_trip_acts_in_one_poll_and_latches_over_a_restart(tmp_path, channel, value):
    async with bench(tmp_path, "mead-1") as lab:
        await dosing(lab)
        lab.world.force(f"io.{channel}", value)
        await lab.polls(1)
        outputs = ["gas.flow_setpoint", "io.gas_valve", "forward.volts", "oven.running"]
        assert [lab.world.output(name) for name in outputs] == [0, 0, 0, 0]
        key = f"trip/chamber-1/{channel}"
        assert (await lab.commands.acknowledge(None, "tester"))[key].startswith(f"io.{channel} is")

        lab.world.force(f"io.{channel}", None)
        await lab.restart()
        await lab.polls(30)
        assert lab.world.output("gas.flow") == 0
        assert lab.rig["state"] == "tripped"
        assert await lab.commands.acknowledge(key, "tester") == {key: None}
        await lab.polls(3)
        assert lab.world.output("gas.flow") > 0


@pytest.mark.parametrize(
    ("example", "instrument", "output"),
    [("mead-1", "analyser", "gas.flow"), ("uaws", "hot-bath", "io.shutter")],
)
@pytest.mark.parametrize(
    ("fault", "within_s"),
    [(Fault.SILENT, POLL_S), (Fault.BROKEN_SENSOR, POLL_S), (Fault.FROZEN_SENSOR, 900 + POLL_S)],
)
@virtual
async def test_a_bad_sensor_closes_its_hazard(
    tmp_path, example, instrument, output, fault, within_s
):
    async with bench(tmp_path, example) as lab:
        await (shining if example == "uaws" else dosing)(lab)
        lab.emulators[instrument].inject(fault)
        await asyncio.sleep(within_s)
        assert lab.world.output(output) == 0
        await lab.polls(4)
        lab.emulators[instrument].clear()
        await lab.restart()
        await lab.polls(10)
        assert lab.world.output(output) == 0
        assert lab.rig["latches"]


@virtual
async def test_one_lost_reply_closes_the_shutter_but_costs_no_weekend(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.emulators["cool-bath"].inject(Fault.SILENT, 1)
        await lab.polls(1)
        assert lab.world.output("io.shutter") == 0
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 1
        assert not lab.rig["latches"]


@virtual
async def test_wind_holds_the_beam_and_clears_by_itself(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.world.force("io.wind", 16)
        await lab.polls(10)
        assert (lab.world.output("io.shutter"), lab.rig["state"]) == (0, "held")
        assert "io.wind is over 15 m/s" in lab.alarms["hold/uaws/wind"]
        assert lab.world.output("cool-bath.temperature_setpoint") == 30
        lab.world.force("io.wind", 3)
        await lab.restart()
        await lab.polls(55)
        assert lab.world.output("io.shutter") == 0
        await lab.polls(7)
        assert lab.world.output("io.shutter") == 1
        assert not lab.alarms


@virtual
async def test_an_open_door_only_holds_what_has_not_begun(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        lab.world.force("io.door", 0)
        await lab.polls()
        await lab.start(campaign(GASSED))
        await lab.polls(20)
        assert lab.world.output("gas.flow") == lab.world.output("forward.volts") == 0
        assert lab.rig["holds"] == {"door": "io.door is off"}
        lab.world.force("io.door", None)
        await lab.polls(3)
        assert lab.world.output("gas.flow") > 0


@virtual
async def test_the_loop_holds_through_zero_and_span_but_not_for_ever(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await dosing(lab)
        await lab.polls(180)
        lab.emulators["analyser"].physics.mode = "zero"
        await lab.polls(170)
        assert lab.world.truth("chamber-1")["so2"] == pytest.approx(50, rel=0.05)
        await lab.polls(12)
        assert "analyser" in lab.rig["latches"]


@virtual
async def test_the_chamber_is_purged_before_anyone_is_asked_to_open_it(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await dosing(lab, GASSED.replace("100 h", "5 min"), "pull: 1")
        await lab.until(lambda: lab.condition["step"] == 2)
        await lab.polls(3)
        assert lab.world.output("io.purge") == 1
        lab.world.force("io.exhaust", 0)
        await lab.polls(90)
        assert (lab.world.output("io.purge"), lab.tasks) == (0, {})
        lab.world.force("io.exhaust", None)
        await lab.polls(1)
        assert not any((await lab.commands.acknowledge(None, "tester")).values())
        assert list(await lab.until(lambda: lab.tasks)) == ["step/test/c/2"]
        assert lab.world.truth("chamber-1")["so2"] < 1


@virtual
async def test_a_chamber_beyond_its_limit_trips_and_one_at_it_does_not(tmp_path):
    async with bench(tmp_path, "damp-heat", ("150 degC", "60 degC")) as lab:
        await lab.start(campaign("hold: {temperature: 60 degC}, until: 9 h"))
        await asyncio.sleep(HOUR)
        assert lab.condition["counted_s"] > 0
        lab.emulators["oven"].physics.temperature = 65
        await lab.polls(1)
        assert lab.rig["latches"] == {"temperature": "oven.temperature is over 62 °C"}
        assert lab.world.output("oven.running") == 0


@pytest.mark.parametrize("how", ["abort", "pause", "safe", "stop", "exception"])
@virtual
async def test_one_failing_instrument_keeps_no_other_from_safety(tmp_path, how):
    async with bench(tmp_path, "mead-1") as lab:
        await dosing(lab)
        lab.emulators["gas"].inject(Fault.SILENT)
        if how == "exception":
            lab.control.alarm_sources.append(lambda: 1 / 0)
            await lab.polls(1)
            with pytest.raises(ZeroDivisionError):
                await lab.down()
        elif how == "stop":
            await lab.down()
        else:
            await getattr(lab.commands, "make_safe" if how == "safe" else how)(None, "tester")
            await asyncio.sleep(2)
        outputs = ["io.gas_valve", "forward.volts", "oven.running"]
        assert [lab.world.output(name) for name in outputs] == [0, 0, 0]
        if not lab.station:
            await lab.up()
        await lab.polls(5)
        assert any("gas.flow_setpoint" in message for message in lab.alarms.values())


@pytest.mark.parametrize(("setting", "running"), [("hold", 1), ("safe", 0)])
@virtual
async def test_a_planned_stop_may_leave_the_heat_on_and_nothing_else(tmp_path, setting, running):
    edit = ("    dosing:", f"    on_stop: {setting}\n    dosing:")
    async with bench(tmp_path, "mead-1", edit) as lab:
        await dosing(lab)
        await lab.down()
        assert lab.world.output("oven.running") == running
        assert lab.world.output("gas.flow_setpoint") == lab.world.output("forward.volts") == 0


@virtual
async def test_a_source_meter_that_a_crash_left_on_is_switched_off(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        lab.emulators["meter"].output = True
        await lab.polls(1)
        assert not lab.emulators["meter"].output


@virtual
async def test_a_shutter_that_will_not_close_is_left_to_the_watchdog(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.emulators["io"].inject(Fault.IGNORE_WRITES)
        lab.world.force("io.coolant", 0)
        await lab.polls(5)
        assert "unsafe/io.shutter" in lab.alarms
        await lab.polls(2)
        assert lab.world.output("io.shutter") == 0


@virtual
async def test_the_heartbeat_stops_with_the_control_loop(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.control._poll = lambda: asyncio.sleep(100)  # the loop is stuck; every other task lives
        await asyncio.sleep(50)
        assert lab.emulators["io"].watchdog_trips == 1
        assert lab.world.output("io.shutter") == 0


@pytest.mark.parametrize("allowed", [False, True])
@virtual
async def test_heating_in_humid_air_leaves_no_dew(tmp_path, allowed):
    async with bench(tmp_path, "damp-heat", ("# specimen_lag", "specimen_lag")) as lab:
        step = "hold: {temperature: 85 degC, humidity: 85 %}, until: 1 min"
        await lab.start(campaign(f"{step}, allow_condensation: {allowed}"))
        specimen_c, wettest = 23.0, 0.0
        while lab.state()["state"] == "running":
            await asyncio.sleep(2)
            air = lab.world.truth("chamber-1")
            specimen_c += (air["temperature"] - specimen_c) * 2 / 600
            wettest = max(wettest, humidity_at(specimen_c, air["humidity"], air["temperature"]))
        assert (wettest > 100) == allowed


@virtual
async def test_a_dead_radiometer_holds_the_beam_until_it_is_back(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.world.force("io.uv", 300)
        await lab.polls(8)
        assert (lab.world.output("io.shutter"), lab.warnings) == (0, ["hold/uaws/radiometer"])
        lab.world.force("io.uv", None)
        await lab.polls(1)
        assert lab.world.output("io.shutter") == 1


@virtual
async def test_a_stuttering_link_does_not_flap_the_shutter(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        for _ in range(30):
            lab.emulators["cool-bath"].inject(Fault.SILENT, 1)
            await lab.polls(3)
        assert lab.emulators["io"].writes["shutter"] < 10
        assert "keeps dropping out" in lab.alarms["hold/uaws/cool temperature"]
        await lab.polls(31)
        assert lab.world.output("io.shutter") == 1
