"""Holds: what waits without a trip, who is told, and what the exposure says meanwhile."""

import asyncio
import math

import pytest

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, MANUAL, POWER, bench, campaign, sunbath, virtual
from tests.daq.station.mishaps import GAS, counting, crash, io_channel


async def exposure(lab):
    await lab.station.journal.flush()
    return lab.reader.exposure("test", "c")


@pytest.mark.parametrize("on_stop", ["safe", "hold"])
@virtual
async def test_last_is_assumed_only_for_a_chamber_that_was_left_on(tmp_path, on_stop):
    edit = "on_stop: hold", f"on_stop: {on_stop}\n    gaps: {{temperature: last}}"
    async with bench(tmp_path, "damp-heat", edit) as lab:
        await counting(lab, campaign("hold: {temperature: 60 degC}, until: 100 h"))
        await lab.restart(4 * HOUR)
        true_c, stored = lab.world.truth("chamber-1")["temperature"], await exposure(lab)
        assumed_c = stored.stresses["temperature"][stored.duration.argmax()]
        if on_stop == "hold":
            assert assumed_c == pytest.approx(true_c, abs=2)
        else:
            assert true_c < 40 and math.isnan(assumed_c)


@virtual
async def test_last_is_not_assumed_for_gas_that_a_trip_has_shut_off(tmp_path):
    edit = "    fastest_ramp", "    gaps: {so2: last}\n    fastest_ramp"
    async with bench(tmp_path, "mead-1", edit) as lab:
        await counting(lab, campaign(GAS))
        lab.emulators["analyser"].inject(Fault.BROKEN_SENSOR)
        await lab.polls(120)
        assert lab.world.truth("chamber-1")["so2"] < 5
        assert math.isnan((await exposure(lab)).stresses["so2"][-1])


@virtual
async def test_a_dead_concentration_sensor_holds_the_beam(tmp_path):
    flux = "      flux: {address: 8, range: [0, 120], setpoint: concentration}\n"
    edits = (
        ("      coolant: {", flux + "      coolant: {"),
        ("concentration: io.concentration", "concentration: io.flux"),
    )
    async with bench(tmp_path, "uaws", *edits) as lab:
        await counting(lab, sunbath())
        lab.emulators["io"].inject(Fault.BROKEN_SENSOR, channel="flux")
        await lab.polls(10)
        assert lab.world.truth("uaws", "cool")["uv"] == 0
        assert lab.rig["state"] == "held" and "io.flux" in lab.rig["waits_for"] and lab.warnings
        lab.emulators["io"].clear()
        await lab.until(lambda: lab.world.output("io.shutter"), 1200)


@virtual
async def test_a_hold_is_raised_again_for_a_new_cause_and_when_it_lasts(tmp_path):
    def is_unseen():
        return not lab.control.alarms.open["hold/uaws/wind"]["acknowledged_by"]

    async with bench(tmp_path, "uaws", more="notify: {remind: 30 min}") as lab:
        await counting(lab, sunbath())
        lab.world.force("io.wind", 22)
        await lab.until(lambda: "hold/uaws/wind" in lab.alarms)
        await lab.commands.acknowledge(None, "tester")
        await lab.polls(10)
        assert not is_unseen()
        lab.emulators["io"].inject(Fault.BROKEN_SENSOR, channel="wind")
        await lab.until(is_unseen, 120)
        await lab.commands.acknowledge(None, "tester")
        await lab.polls(10)
        assert not is_unseen()
        await lab.until(is_unseen, 1800)
        assert lab.world.output("io.shutter") == 0


@virtual
async def test_the_door_that_the_station_asked_for_is_only_a_hold(tmp_path):
    edit = "door: io.door,", "door: {channel: io.door, guards: temperature},"
    steps = "wait: Look, at: {temperature: 25 degC}", "hold: {temperature: 30 degC}, until: 9 h"
    async with bench(tmp_path, "mead-1", edit) as lab:
        await lab.start(campaign(*steps))
        await lab.until(lambda: lab.tasks)
        lab.world.force("io.door", 0)
        await lab.polls(6)
        assert not lab.world.output("oven.running") and not lab.rig["latches"]
        lab.world.force("io.door", None)
        await lab.polls(2)
        await lab.commands.confirm(None, "tester")
        await lab.until(lambda: lab.condition["step"] == 2 and lab.condition["counted_s"], HOUR)
        lab.world.force("io.door", 0)  # and now nobody was asked
        await lab.polls(2)
        assert "door" in lab.rig["latches"]


@virtual
async def test_an_analyser_that_reads_zero_in_clean_air_is_not_frozen(tmp_path):
    edits = (
        io_channel("so2: {address: 8, scale: 0.1, unit: ppb, range: [0, 1000]}"),
        ("so2: analyser.so2", "so2: io.so2"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        air, sources = lab.world.plants["chamber-1"].air, lab.emulators["io"].physics.sources
        noisy = sources["so2"]
        sources["so2"] = lambda: noisy() if air.so2 > 0.5 else 0.0
        lab.world.force("io.door", 0)
        await lab.polls(2)
        await lab.start(campaign(GAS))
        await asyncio.sleep(20 * 60)
        lab.world.force("io.door", None)
        await lab.until(lambda: lab.world.truth("chamber-1")["so2"] > 40, HOUR)
        assert not await lab.events("trip")


@virtual
async def test_a_crash_while_the_analyser_zeroes_itself_latches_nothing(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(GAS))
        lab.emulators["analyser"].physics.mode = "zero"
        await lab.polls(3)
        await crash(lab)
        await asyncio.sleep(60)
        await lab.up()
        await lab.polls(10)
        before_s = lab.condition["counted_s"]
        lab.emulators["analyser"].physics.mode = "sample"
        await lab.until(lambda: lab.condition["counted_s"] > before_s + 50, HOUR)
        assert lab.world.output("io.gas_valve") and not await lab.events("trip")


@virtual
async def test_a_setting_by_hand_is_unknown_once_a_change_is_asked_for(tmp_path):
    def beam(*times, **more):
        steps = (f"hold: {{temperature: 30 degC, concentration: {n}}}, until: 2 min" for n in times)
        return campaign(*steps, rig="uaws", extra="zone: cool", **more)

    async with bench(tmp_path, "uaws", *MANUAL) as lab:
        await lab.start(beam(50, 100))
        await lab.until(lambda: lab.tasks)
        lab.world.force("facets.times", 50)
        await lab.commands.confirm(None, "tester")
        await lab.until(lambda: "set/facets.times/100" in lab.tasks)
        lab.world.force("facets.times", 100)  # done, and never confirmed
        await lab.commands.abort(None, "tester")
        await lab.restart()
        await lab.commands.confirm("close/test/c/uaws", "tester")
        await lab.start(beam(50, name="next", specimens="X"))
        await lab.polls(6)
        assert lab.world.output("io.shutter") == 0 and "set/facets.times/50" in lab.tasks


@virtual
async def test_a_timeout_waits_while_the_rig_is_held(tmp_path):
    step = GAS.replace("100 h", "9 h, timeout: 10 min")
    async with bench(tmp_path, "mead-1") as lab:
        lab.world.force("io.door", 0)
        await lab.polls(2)
        await lab.start(campaign(step, GAS))
        await asyncio.sleep(20 * 60)
        assert lab.condition["step"] == 1 and lab.world.truth("chamber-1")["so2"] < 1
        lab.world.force("io.door", None)
        await asyncio.sleep(8 * 60)
        assert lab.condition["step"] == 1
        await lab.until(lambda: lab.condition["step"] == 2, 5 * 60)


@virtual
async def test_a_repeated_skip_ends_neither_the_next_step_nor_the_last_round(tmp_path):
    hold = "hold: {temperature: 23 degC}, until: 9 h"
    async with bench(tmp_path, "mead-1") as lab:
        lab.emulators["meter"].inject(Fault.SILENT)
        await lab.start(campaign(hold, hold, extra="measure_every: 5 h", more=POWER))
        for step in 1, 2:
            await lab.commands.skip(None, None, "tester", step=step)
            with pytest.raises(UserError, match=f"Nothing was skipped.*at step {step + 1}"):
                await lab.commands.skip(None, None, "tester", step=step)
        assert lab.condition["phase"] == "measuring"
        await lab.commands.skip(None, None, "tester", step=3)
        assert lab.state()["state"] == "finished"


@virtual
async def test_last_is_not_assumed_of_a_chamber_that_was_still_warming_up(tmp_path):
    async with bench(tmp_path, "damp-heat", ("on_stop: hold", "gaps: {temperature: last}")) as lab:
        await lab.start(campaign("hold: {temperature: 85 degC}, until: 100 h"))
        await lab.polls(6)
        lab.emulators["oven"].inject(Fault.SILENT)
        await lab.polls(200)
        await lab.station.journal.flush()
        assert lab.world.truth("chamber-1")["temperature"] > 70
        assert math.isnan(lab.reader.exposure("test", "c").stresses["temperature"][-1])
