from pathlib import Path

import pytest

from daq.config.lab import Calibration, parse_lab
from daq.config.wiring import wire
from daq.errors import UserError
from daq.examples import example_files

LAMP = "      lamp: {address: 9, writable: true, range: [0, 1], safe: 0, hazardous: true}\n"
OPEN_VALVE = "6, writable: true, range: [0, 1], safe: null"


def wired(example, old="", new="", more=""):
    text = example_files(example)["lab.yaml"]
    assert old in text
    return wire(parse_lab(text.replace(old, new, 1) + more, Path("lab.yaml")))


@pytest.mark.parametrize(
    ("example", "old", "new", "message"),
    [
        ("damp-heat", "watlow-f4t", "watlow-f4x", "8: driver: .*Did you mean 'watlow-f4"),
        ("damp-heat", "poll: 1 s", "pol: 1 s", "8: pol: There is no such key. Did you mean 'poll'"),
        ("damp-heat", "poll: 1 s", "poll: 1", "8: poll: '1' has no unit"),
        ("damp-heat", "poll: 1 s", "timout: 1 s", "Did you mean 'timeout'"),
        ("damp-heat", "kind: chamber", "kind:", "12: kind: It has no value"),
        ("damp-heat", "tcp://", "http://", "8: oven: .*is not an address"),
        ("damp-heat", "oven.humidity", "oven.humidty", "14: .*Did you mean 'oven.humidity'"),
        (
            "damp-heat",
            "oven.humidity",
            "oven.temperature",
            "14: .*is in 'degC'. Name a channel in %",
        ),
        ("damp-heat", "[-40 degC, 150 degC]", "[150 degC, -40 degC]", r"as \[low, high\]"),
        ("damp-heat", "limits: {temperature", "limits: {temp", "15: .*no stress 'temp'"),
        ("damp-heat", "station: optics-lab\n", "", "'station' is missing"),
        ("damp-heat", "data: ./data", "timezone: Mars/Olympus", "4: timezone: .*not a time zone"),
        ("uaws", "      coolant: io.coolant\n", "", "shutter needs the interlock 'coolant'"),
        ("uaws", "[0, 1], safe: 0", "[0, 1], safe: 1", "Nothing switches io.shutter off"),
        ("uaws", "timeout: 10 s", "timeout: 3 s", "needs a heartbeat every 3 s"),
        ("uaws", "hot-bath.temperature", "cool-bath.temperature", "Two zones set cool-bath"),
        ("mead-1", "leak: io.leak", "leak: io.purge", "io.purge is an output. Name the sensor"),
        ("damp-heat", "oven.humidity", "oven.humidity_setpoint", "measures it: oven.humidity"),
        ("damp-heat", "watlow-f4t", "watlow", "Choose from: watlow-f4, watlow-f4t"),
        ("mead-1", "max_flow: 200", "max_flow: 300", "max_flow: .*goes only to 200 sccm"),
        ("mead-1", "{door:", "{analyser: {channel: io.uv, below: 5 W/m^2}, door:", "Rename this"),
        ("uaws", "below: 15 m/s", "below: 15", "'15' has no unit. Write it like 15 m/s"),
        (
            "uaws",
            "      wind: {a",
            LAMP + "      wind: {a",
            "io.lamp is hazardous and no interlock",
        ),
        (
            "mead-1",
            ", leak: io.leak",
            "",
            "so2 needs the interlock 'leak'.*chamber-1.leak to waive",
        ),
        ("mead-1", "6, writable: true, range: [0, 1], safe: 0", OPEN_VALVE, "output with safe: 0"),
        ("mead-1", "meter: meter", "meter: oven", "'oven' is not a source meter"),
    ],
)
def test_a_mistake_gets_its_line_and_cure(example, old, new, message):
    with pytest.raises(UserError, match=f"lab.yaml:.*{message}"):
        wired(example, old, new)


def test_an_interlock_can_be_waived_by_name_only():
    without = ("uaws", "      coolant: io.coolant\n", "")
    rig = wired(*without, more="waive: [uaws.coolant]").rigs["uaws"]
    assert [each.name for each in rig.interlocks] == [
        "wind",
        "radiometer",
        "concentration",
        "cool temperature",
        "hot temperature",
    ]
    with pytest.raises(UserError, match=r"Did you mean 'uaws\.wind'"):
        wired(*without, more="waive: [uaws.coolant, uaws.wnd]")


def test_two_rigs_cannot_own_one_output():
    with pytest.raises(UserError, match="An output belongs to one rig"):
        wired(
            "damp-heat",
            "rigs:\n",
            "rigs:\n  twin: {kind: chamber, temperature: oven.temperature}\n",
        )


def test_hazards_come_with_their_roles():
    channels = wired("mead-1").channels
    assert {name for name, c in channels.items() if c.output and c.output.hazardous} == {
        "gas.flow_setpoint", "gas.valve_open", "io.gas_valve",
        "io.lamp", "forward.volts", "frame.volts",
    }  # fmt: skip


def test_a_calibration_can_be_undone():
    calibration = Calibration(polynomial=(0.4, 0.99, 2e-4))
    assert calibration.apply(100) == pytest.approx(101.4)
    assert calibration.apply(calibration.raw_for(85)) == pytest.approx(85)


@pytest.mark.parametrize("true", [30, 50, 85, 1e200])
def test_a_calibration_that_never_reaches_a_value_gives_no_wild_set_point(true):
    calibration = Calibration(polynomial=(0.0, 1.0, -0.01))  # It turns back at 25.
    assert calibration.raw_for(true) == true
    assert calibration.apply(calibration.raw_for(24.9)) == pytest.approx(24.9)
