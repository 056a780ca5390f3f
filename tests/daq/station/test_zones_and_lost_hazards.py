"""Hazards that a lab file drops, hides behind its zones, or leaves with no analyser."""

import pytest

from daq.config.wiring import wire
from daq.station.checking import warnings
from daq.station.station import Station
from daq.store import Store
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, virtual
from tests.daq.station.jobs import WARM, WHO, lab_with, with_channels
from tests.daq.station.mishaps import GAS, PANEL, PID, change_rig, closed_relays, counting


@virtual
async def test_a_sensed_hazard_outlasts_its_line_in_the_lab_file(tmp_path):
    text = with_channels("hv: {address: 7, unit: V, range: [0, 2000]}")
    async with lab_with(tmp_path, "frame_voltage: io.hv", text=text) as lab:
        lab.world.force("io.hv", 1500)  # the supply is switched at its own panel
        await lab.start(campaign("wait: Rewire them", WARM % "9 h"))
        await lab.polls(12)
        assert not lab.rig["is_safe_to_open"] and not lab.tasks, "set-up"
        change_rig(lab, frame_voltage=None)
        await lab.restart()
        await lab.polls(6)
        assert lab.world.output("io.hv") == 1500, "set-up"
        assert not lab.rig["is_safe_to_open"], (lab.tasks, lab.alarms)


@virtual
async def test_a_supply_that_is_on_at_its_panel_outlasts_its_line_in_the_lab_file(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await lab.polls(3)
        lab.emulators["frame"].inject(Fault.SILENT)  # switched to local
        lab.emulators["frame"].physics.values["volts"] = 1500
        await lab.polls(3)  # so that nobody is called in, which would bar the edit
        await lab.start(campaign("wait: Rewire them", WARM % "9 h"))
        await lab.polls(12)
        assert not lab.rig["is_safe_to_open"] and not lab.tasks, "set-up"
        await lab.down()
        change_rig(lab, frame_voltage=None)
        await lab.up()
        await lab.polls(6)
        assert lab.world.output("frame.volts") == 1500, "set-up"
        assert not lab.rig["is_safe_to_open"], (lab.tasks, lab.alarms)


@virtual
async def test_a_closed_relay_outlasts_measures_in_the_lab_file(tmp_path):
    settle = "switch: scanner", "switch: scanner\n        settle: 30 s"
    async with bench(tmp_path, "mead-1", settle) as lab:
        await lab.start(campaign("measure: power", PID % "9 h", more=POWER))
        await lab.until(lambda: closed_relays(lab), HOUR)
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.polls(12)
        await lab.commands.skip(None, None, WHO)
        await lab.polls(12)
        assert closed_relays(lab) and lab.world.output("frame.volts") == 0, "set-up"
        await lab.down()
        change_rig(lab, measures={})  # they will measure by hand until the scanner is mended
        await lab.up()
        await lab.polls(12)
        assert closed_relays(lab), "set-up"
        assert lab.world.output("frame.volts") == 0, lab.alarms


@pytest.mark.parametrize("event", ["door", "safe"])
@virtual
async def test_a_rigs_supply_is_guarded_when_each_zone_names_its_own_sensor(tmp_path, event):
    text = with_channels(
        "volts: {address: 7, unit: V, writable: true, range: [0, 1500], safe: 0}",
        "left: {address: 8, unit: V, range: [0, 2000]}",
        "right: {address: 9, unit: V, range: [0, 2000]}",
    )
    keys = "bias: io.volts", "zones: {left: {bias: io.left}, right: {bias: io.right}}"
    async with lab_with(tmp_path, *keys, text=text) as lab:
        await lab.polls(2)
        await lab.commands.set("io.volts", 1000, WHO)
        await lab.polls(3)
        assert lab.world.output("io.volts") == 1000, "set-up"
        if event == "door":
            lab.world.force("io.door", 0)
        else:
            await lab.commands.make_safe("chamber-1", WHO)
        await lab.polls(12)
        assert lab.world.output("io.volts") == 0, (lab.alarms, list(warnings(lab.station.wiring)))


@virtual
async def test_dosing_with_no_analyser_gets_a_warning(tmp_path):
    async with bench(tmp_path, "mead-1", PANEL, ("so2: analyser.so2", "so2: panel.so2")) as lab:
        assert any("with no analyser" in each for each in warnings(lab.station.wiring))


@virtual
async def test_a_zone_at_zero_volts_gets_none_from_a_common_switch(tmp_path):
    level = "unit: V, writable: true, range: [0, 1500], safe: null, enable: out}"
    text = with_channels(
        "out: {address: 6, writable: true, range: [0, 1], safe: 0}",
        "left: {address: 8, " + level,
        "right: {address: 9, " + level,
    )
    hold = "{hold: {temperature: 23 degC, bias: %s V}, until: %s}"
    steps = "steps: [" + hold % (1000, "2 min") + ", " + hold + "]"
    plan = (
        "name: test\nconditions:\n"
        f"  - {{name: l, rig: chamber-1, zone: left, specimens: [A], {steps % (0, '9 h')}}}\n"
        f"  - {{name: r, rig: chamber-1, zone: right, specimens: [B], {steps % (1000, '9 h')}}}\n"
    )
    zones = "zones: {left: {bias: io.left}, right: {bias: io.right}}"
    async with lab_with(tmp_path, zones, text=text) as lab:
        await lab.start(plan)
        await lab.polls(90)
        told = lab.alarms, lab.condition, list(warnings(lab.station.wiring))
        assert lab.world.output("io.left") * lab.world.output("io.out") == 0, str(told)


@virtual
async def test_gas_outlasts_a_spell_of_watching(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(GAS.replace("50 ppb", "200 ppb")))
        lab.emulators["analyser"].physics.noisy = lambda *_: 0.0  # it dies
        await lab.polls(3)
        await lab.commands.abort(None, WHO)
        for is_watched in True, False:
            change_rig(lab, monitor_only=is_watched)
            await lab.restart()
            await lab.polls(3)
        assert (ppb := lab.world.truth("chamber-1")["so2"]) > 10, "set-up"
        assert not lab.rig["is_safe_to_open"], (ppb, lab.alarms)


@virtual
async def test_safe_stops_an_oven_when_each_zone_names_its_own_thermometer(tmp_path):
    text = with_channels(
        "top: {address: 8, scale: 0.1, unit: degC}", "low: {address: 9, scale: 0.1, unit: degC}"
    )
    zones = "zones: {top: {temperature: io.top}, low: {temperature: io.low}}"
    async with lab_with(tmp_path, zones, text=text) as lab:
        lab.start_at_the_panel()
        await lab.polls(3)
        await lab.commands.make_safe("chamber-1", WHO)
        await lab.polls(12)
        assert not lab.emulators["oven"].physics.running, list(warnings(lab.station.wiring))


@virtual
async def test_no_rig_is_safe_to_open_before_its_first_poll(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.down()
        with Store(lab.world.lab.data) as store:
            station = Station(wire(lab.world.lab), store)
            assert not station.status()["rigs"][0]["is_safe_to_open"]
            station.journal.close()
