"""A rig is safe to open only when each of its hazards is known to be off."""

import pytest

from drivers.emulators.emulator import Fault
from tests.daq.station.bench import bench, campaign, virtual
from tests.daq.station.mishaps import (
    BY_HAND,
    GAS,
    PANEL,
    confirm_setting,
    counting,
    io_channel,
    rig_key,
    switched_on_by_hand,
)

SENSORS = (
    "instruments:  ",
    """instruments:
  io:
    driver: modbus
    address: tcp://127.0.0.1:15023
    poll: 10 s
    channels: {volts: {address: 0, unit: V}, uv: {address: 1, unit: W/m^2},
               so2: {address: 2, unit: ppb}, door: {address: 3, range: [0, 1]}}
#""",
)


@pytest.mark.parametrize(
    ("stress", "channel"),
    [("frame_voltage", "io.volts"), ("bias", "io.volts"), ("uv", "io.uv"), ("so2", "io.so2")],
)
@virtual
async def test_a_source_with_its_own_panel_keeps_people_out(tmp_path, stress, channel):
    async with bench(tmp_path, "damp-heat", SENSORS, rig_key(f"{stress}: {channel}")) as lab:
        lab.world.force(channel, 800)
        await lab.polls(2)
        assert not lab.rig["is_safe_to_open"] and channel in lab.rig["dangers"][0]
        await lab.start(campaign("wait: Take them out"))
        await lab.polls(10)
        assert not lab.tasks and channel in lab.alarms["access/chamber-1"]
        lab.world.force(channel, 0)
        await lab.polls(3)
        assert lab.rig["is_safe_to_open"] and lab.tasks


@virtual
async def test_a_sensor_that_goes_over_its_range_has_not_gone_off(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        for uv, is_safe in (1400, False), (1600, False), (None, True):
            lab.world.force("io.uv", uv)
            await lab.polls(8)
            assert lab.rig["is_safe_to_open"] == is_safe
            assert ("stray/chamber-1" not in lab.alarms) == is_safe


@pytest.mark.parametrize("fault", [Fault.BROKEN_SENSOR, Fault.SILENT])
@pytest.mark.parametrize("instrument", ["analyser", "io"])
@virtual
async def test_a_dead_hazard_sensor_is_not_zero(tmp_path, instrument, fault):
    async with bench(tmp_path, "mead-1") as lab:
        await lab.until(lambda: lab.rig["is_safe_to_open"], 60)
        lab.emulators[instrument].inject(fault)
        await lab.polls(6)
        assert not lab.rig["is_safe_to_open"]
        assert any(danger.startswith(instrument) for danger in lab.rig["dangers"])


@virtual
async def test_hot_or_cold_specimens_count_in_air_that_is_neither(tmp_path):
    edits = (
        io_channel("back: {address: 8, type: int16, unit: degC}"),
        rig_key("specimen_temperature: io.back"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        for back_c, dangers in (110, ["it is over 50 °C"]), (-30, ["it is under 0 °C"]), (25, []):
            lab.world.force("io.back", back_c)
            await lab.polls(3)
            assert (lab.rig["dangers"], lab.rig["is_safe_to_open"]) == (dangers, not dangers)


@virtual
async def test_the_purge_wins_over_a_setting_by_hand(tmp_path):
    line = {"io.gas_valve": 1, "gas.valve_open": 1, "gas.flow_setpoint": 100}
    async with bench(tmp_path, "mead-1") as lab:
        for channel, value in {"io.purge": 0, **line}.items():
            await lab.commands.set(channel, value, "tester")
        await lab.until(lambda: lab.world.truth("chamber-1")["so2"] > 50)
        for channel in line:
            await lab.commands.set(channel, 0, "tester")
        await lab.polls(3)
        await lab.commands.set("io.purge", 0, "tester")
        await lab.polls(3)
        assert lab.world.output("io.purge") == 1
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        await lab.polls(2)
        assert lab.world.truth("chamber-1")["so2"] < 12 and lab.world.output("io.purge") == 0


GAS_BY_HAND = (
    SENSORS,
    ("  oven: {", PANEL[1].removeprefix("instruments:\n") + "  oven: {"),
    rig_key(
        "so2: panel.so2",
        "interlocks: {door: io.door}",
    ),
    ("rigs:\n", "waive: [chamber-1.exhaust, chamber-1.leak]\nrigs:\n"),
)
SET_BY_HAND = pytest.mark.parametrize(
    ("lab_file", "stress", "channel"),
    [
        (("mead-1", *BY_HAND), "bias: 40 V", "panel.volts"),
        (("damp-heat", *GAS_BY_HAND), "so2: 40 ppb", "panel.so2"),
    ],
    ids=["bias", "so2"],
)


@SET_BY_HAND
@virtual
async def test_a_hazard_set_by_hand_is_on_until_confirmed_off(tmp_path, lab_file, stress, channel):
    async with bench(tmp_path, *lab_file) as lab:
        await switched_on_by_hand(lab, stress, channel)
        await lab.commands.pause(None, "tester")
        await lab.polls(3)
        assert not lab.rig["is_safe_to_open"]
        await lab.restart()
        await lab.polls(3)
        assert not lab.rig["is_safe_to_open"] and f"unwatched/{channel}" in lab.alarms
        await confirm_setting(lab, channel, 0)
        await lab.until(lambda: lab.rig["is_safe_to_open"], 60)


@SET_BY_HAND
@virtual
async def test_a_door_that_opens_on_such_a_hazard_calls_for_help(
    tmp_path, lab_file, stress, channel
):
    async with bench(tmp_path, *lab_file) as lab:
        await switched_on_by_hand(lab, stress, channel)
        lab.world.force("io.door", 0)
        await lab.polls(3)
        assert "door" in lab.rig["latches"] and "by hand" in lab.alarms[f"unsafe/{channel}"]
        await confirm_setting(lab, channel, 0)
        await lab.polls(2)
        assert f"unsafe/{channel}" not in lab.alarms and not lab.tasks


@virtual
async def test_a_planned_stop_in_mid_gas_says_so_and_the_next_start_purges(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(GAS))
        await lab.down()
        assert lab.world.output("io.gas_valve") == 0 and lab.world.truth("chamber-1")["so2"] > 20
        assert "Keep it shut" in lab.alarms["unpurged/chamber-1"]
        await lab.up()
        await lab.commands.abort(None, "tester")
        await lab.polls(3)
        assert lab.world.output("io.purge") == 1 and not lab.rig["is_safe_to_open"]


@virtual
async def test_a_stop_with_one_mute_instrument_names_only_its_outputs(tmp_path):
    step = "hold: {temperature: 23 degC, uv: 500 W/m^2, bias: 40 V, frame_voltage: 900 V}"
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(f"{step}, until: 9 h"))
        lab.emulators["frame"].inject(Fault.SILENT)
        await lab.down()
        outputs = "io.lamp", "forward.volts", "frame.volts", "oven.running"
        assert [name for name in outputs if lab.world.output(name)] == ["frame.volts"]
        assert lab.alarms["unsafe at stop"].endswith("as safe: frame.volts.")


@virtual
async def test_a_rig_whose_controller_is_dead_is_unknown(tmp_path):
    async with bench(tmp_path, "damp-heat", ("    limits: {", "    # limits: {")) as lab:
        await counting(lab, campaign("hold: {temperature: 30 degC}, until: 9 h"))
        lab.emulators["oven"].inject(Fault.SILENT)
        await lab.polls(6)
        assert (lab.rig["state"], lab.rig["is_safe_to_open"]) == ("unknown", False)
        lab.emulators["oven"].clear()
        await lab.polls(3)
        assert (lab.rig["state"], lab.rig["mode"]) == ("running", "driving")
