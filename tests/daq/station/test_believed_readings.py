"""Only what the rig could have given enters the exposure, and all that it did give."""

import asyncio

import numpy as np
import pytest

from daq.station.control.plausibility import Reach, Step, objection
from daq.station.control.stillness import Stillness
from drivers.emulators.emulator import Fault
from schedules.moisture import humidity_at
from tests.daq.station.bench import HOUR, POLL_S, bench, campaign, sunbath, virtual
from tests.daq.station.sensors import DAMP, HOT, stored, with_io

SKIN = "skin: {address: 0, type: int16, scale: 0.01, unit: degC}"
WIDE_SKIN = "skin: {address: 0, type: float32, unit: degC}"
PROBED = with_io(WIDE_SKIN, "specimen_temperature: io.skin")
PROBE_ALARM = "doubt/chamber-1/io.skin"


async def counting(lab, text):
    await lab.start(text)
    await lab.until(lambda: lab.condition["counted_s"] > 600)


def doubted(lab):
    return [key for key in lab.alarms if key.startswith("doubt/")]


@virtual
async def test_a_spike_trips_and_is_kept_as_a_reading_but_ages_nothing(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await counting(lab, campaign(HOT))
        lab.world.force("io.skin", 850)
        await lab.polls(1)
        assert lab.station.readings()["io.skin"]["value"] == 850
        lab.world.force("io.skin", None)
        await lab.polls(3)
        assert "specimen temperature" in lab.rig["latches"]
        assert np.nanmax(await stored(lab)) < 86
        assert lab.condition["unknown_s"] == pytest.approx(POLL_S)


@pytest.mark.parametrize("reads_c", [200, 850])
@virtual
async def test_a_probe_that_jumps_and_stays_is_never_believed(tmp_path, reads_c):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await counting(lab, campaign(HOT))
        lab.world.force("io.skin", reads_c)
        await asyncio.sleep(HOUR)
        await lab.restart(after_s=HOUR)
        await lab.polls(10)
        assert np.nanmax(await stored(lab)) < 86
        assert "could not have reached" in lab.alarms[PROBE_ALARM]


@virtual
async def test_a_probe_that_is_broken_from_the_start_is_not_believed(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await lab.down()
        lab.world.force("io.skin", 850)
        await lab.up()
        await lab.polls(10)
        assert lab.rig["zones"][0]["stresses"]["specimen_temperature"]["value"] is None
        assert doubted(lab) == [PROBE_ALARM]


@virtual
async def test_a_labs_own_stress_is_held_to_the_range_of_its_output(tmp_path):
    edits = with_io(
        "load: {address: 0, unit: Pa, setpoint: press},"
        " press: {address: 1, unit: Pa, writable: true, range: [0, 5400], safe: 0}",
        "load: io.load",
    )
    more = "stresses: {load: {unit: Pa, band: 50 Pa}}"
    async with bench(tmp_path, "damp-heat", *edits, more=more) as lab:
        await counting(lab, campaign("hold: {load: 2400 Pa}, until: 100 h"))
        assert lab.condition["unknown_s"] == 0
        for pascals in 60000, 5600:
            lab.world.force("io.load", pascals)
            await lab.polls(2)
        assert (await stored(lab, "load"))[-4:] == pytest.approx(
            [np.nan, np.nan, 5600, 5600], nan_ok=True
        )


@virtual
async def test_a_real_runaway_is_recorded_far_past_the_limits(tmp_path):
    async with bench(tmp_path) as lab:
        await counting(lab, campaign(HOT))
        air = lab.emulators["oven"].physics
        while air.temperature < 300:
            air.temperature += 5
            await lab.polls(1)
        assert lab.rig["latches"] and lab.condition["unknown_s"] == 0
        assert (await stored(lab))[-1] == pytest.approx(air.temperature, abs=2)


@virtual
async def test_an_open_door_is_recorded_and_a_real_step_is_believed_again(tmp_path):
    async with bench(tmp_path) as lab:
        await counting(lab, campaign(DAMP))
        air = lab.emulators["oven"].physics
        air.temperature, air.humidity = 35, 20
        await asyncio.sleep(HOUR)
        assert lab.condition["unknown_s"] == 0
        air.temperature = 140
        await lab.polls(15)
        assert 0 < lab.condition["unknown_s"] <= 120
        assert (await stored(lab))[-1] == pytest.approx(air.temperature, abs=1)


@virtual
async def test_a_chamber_that_obeys_very_quickly_is_believed(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED, ("poll: 10 s", "poll: 1 s")) as lab:
        air = lab.emulators["oven"].physics
        air.lag_s, air.ramp_k_per_s = air.lag_s / 200, air.ramp_k_per_s * 200
        cold = "hold: {temperature: -40 degC}, until: 20 s"
        await lab.start(campaign("hold: {temperature: 140 degC}, until: 20 s", cold, HOT))
        await lab.polls(12)
        assert air.temperature > 84 and lab.condition["unknown_s"] == 0


@pytest.mark.parametrize(("reads_c", "is_believed"), [(-40, True), (170, True), (850, False)])
def test_a_slow_poll_excuses_any_speed_but_no_level(reads_c, is_believed):
    reach = Reach(possible=(-273, np.inf), usual=(-40, 150), slack=6, speed=0.5)
    found = objection(reach, reads_c, Step(85, HOUR, HOUR, was_doubted=False), None)
    assert (found is None) == is_believed


@virtual
async def test_a_probe_that_disagrees_with_the_air_stops_the_count(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await counting(lab, campaign(HOT))
        await asyncio.sleep(HOUR)
        before = lab.condition["counted_s"]
        lab.world.force("io.skin", 0)
        await asyncio.sleep(HOUR)
        await lab.restart()
        await lab.polls(10)
        assert lab.condition["counted_s"] == before
        assert "oven.temperature" in lab.alarms[PROBE_ALARM]
        assert np.nanmin(await stored(lab)) > 20
        lab.world.force("io.skin", None)
        await lab.polls(10)
        assert lab.condition["counted_s"] > before and not doubted(lab)


@virtual
async def test_a_heavy_specimen_may_trail_the_air(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await lab.start(campaign(HOT))
        specimen_c = 23.0
        for _ in range(360):
            specimen_c += (lab.world.truth("chamber-1")["temperature"] - specimen_c) * POLL_S / 1500
            lab.world.force("io.skin", specimen_c)
            await lab.polls(1)
        assert lab.condition["unknown_s"] == 0


@virtual
async def test_a_specimen_that_is_cold_at_the_start_has_time_to_warm_up(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await lab.down()
        lab.world.force("io.skin", -20)
        await lab.up()
        await lab.start(campaign("hold: {temperature: 23 degC}, until: 100 h"))
        for poll in range(100):
            lab.world.force("io.skin", round(23 - 43 * np.exp(-poll * POLL_S / 1500)))
            await lab.polls(1)
        assert lab.condition["unknown_s"] == 0


@pytest.mark.parametrize(("uv", "is_believed"), [(800, True), (0, False)])
@virtual
async def test_a_specimen_may_be_hotter_than_the_air_only_under_a_lamp(tmp_path, uv, is_believed):
    edits = (
        ("      purge: {", f"      {SKIN.replace('0,', '9,', 1)}\n      purge: {{"),
        ("    fastest_ramp", "    specimen_temperature: io.skin\n    fastest_ramp"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        await counting(lab, campaign(f"hold: {{temperature: 40 degC, uv: {uv} W/m^2}}, until: 9 h"))
        for poll in range(60):
            lab.world.force("io.skin", min(40 + 4 * poll, 75) + 0.01 * (poll % 2))
            await lab.polls(1)
        assert (lab.condition["unknown_s"] == 0) == is_believed
        assert bool(doubted(lab)) != is_believed


@virtual
async def test_a_reading_in_doubt_does_not_let_humidity_in(tmp_path):
    async with bench(tmp_path, "damp-heat", *PROBED) as lab:
        await lab.start(campaign(DAMP))
        await lab.polls(3)
        lab.world.force("io.skin", 140)
        await lab.polls(6)
        specimen_c = lab.world.truth("chamber-1")["temperature"]
        assert humidity_at(specimen_c, lab.world.output("oven.humidity_setpoint"), 85) < 100


@virtual
async def test_a_frozen_radiometer_holds_the_rig_until_it_moves(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath("1000 MJ/m^2"))
        lab.emulators["io"].inject(Fault.FROZEN_SENSOR, channel="uv")
        await asyncio.sleep(HOUR / 2)
        dose = lab.condition["dose_j_m2"]
        await lab.restart()
        await asyncio.sleep(HOUR / 6)
        assert (lab.world.output("io.shutter"), lab.condition["dose_j_m2"]) == (0, dose)
        assert "io.uv is frozen" in lab.alarms["doubt/uaws/io.uv"] and not lab.rig["latches"]
        lab.emulators["io"].clear()
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 1 and not doubted(lab)


@virtual
async def test_clouds_and_a_night_with_an_offset_are_believed(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath("1000 MJ/m^2"))
        for uv in 2, 60, 0, 55, 0.2:
            lab.world.force("io.uv", uv)
            await lab.polls(1)
            assert (await stored(lab, "uv"))[-1] == pytest.approx(lab.world.output("io.uv") * 100)
        await asyncio.sleep(HOUR)
        assert lab.condition["unknown_s"] == 0 and not doubted(lab)


def test_a_coarse_radiometer_may_rest_at_a_clear_noon():
    stillness = Stillness()
    for now in range(-4 * HOUR, 4 * HOUR, POLL_S):
        stillness.note(round(45.4 * np.cos(now / 86400 * 2 * np.pi)), now, 0, 3)
        assert not stillness.ignores_the_sun(now, 900, is_dim=False)


@virtual
async def test_a_steady_controller_is_frozen_only_once_it_should_have_moved(tmp_path):
    async with bench(tmp_path) as lab:
        cool = "hold: {temperature: 40 degC}, until: 100 h"
        await counting(lab, campaign("hold: {temperature: 85 degC}, until: 2 h", cool))
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel="temperature")
        await asyncio.sleep(1.5 * HOUR)
        assert lab.condition["unknown_s"] == 0 and not lab.warnings
        await asyncio.sleep(HOUR)
        assert lab.world.truth("chamber-1")["temperature"] < 45
        assert np.isnan((await stored(lab))[-1]) and not lab.rig["latches"]
        assert doubted(lab) == ["doubt/chamber-1/oven.temperature"]


@pytest.mark.parametrize("stress", ["temperature", "humidity"])
@virtual
async def test_frozen_after_applies_to_a_chamber_that_gives_it(tmp_path, stress):
    keys = f"    frozen_after: 10 min\n    gaps: {{{stress}: last}}\n    on_stop"
    async with bench(tmp_path, "damp-heat", ("    on_stop", keys)) as lab:
        await counting(lab, campaign(DAMP))
        lab.emulators["oven"].inject(Fault.FROZEN_SENSOR, channel=stress)
        await lab.polls(75)
        assert bool(lab.rig["latches"]) == (stress == "temperature")
        assert np.isnan((await stored(lab, stress))[-1])
        assert doubted(lab) == [f"doubt/chamber-1/oven.{stress}"]


@virtual
async def test_a_rooms_humidity_is_not_assumed_in_a_hot_chamber(tmp_path):
    keys = "    gaps: {temperature: 23 degC, humidity: 40 %}\n    on_stop"
    async with bench(tmp_path, "damp-heat", ("    on_stop", keys)) as lab:
        await counting(lab, campaign(HOT))
        lab.emulators["oven"].inject(Fault.BROKEN_SENSOR, channel="humidity")
        await lab.polls(3)
        assert np.isnan((await stored(lab, "humidity"))[-1])
