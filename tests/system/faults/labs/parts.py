"""The channels, instruments and rules that several shapes of lab have."""

from tests.system.faults import story
from tests.system.faults.shape import ELECTRICAL, Output, Rule

CONTACT = {"range": [0, 1]}
SWITCH = {"writable": True, "range": [0, 1], "safe": 0}
LAMP = {"unit": "W/m^2", "writable": True, "range": [0, 1200], "safe": 0}
VOLTS = {"unit": "V", "writable": True, "range": [0, 1500], "safe": 0}
RADIOMETER = {"scale": 0.1, "unit": "W/m^2", "range": [0, 1500]}
WARM = ["26 degC", "30 degC", "38 degC", "62 degC"]
EVERYTHING = ("temperature", "so2", "uv", "concentration", *ELECTRICAL)
HEAVY_POLLS = 15
ESPEC = {"driver": "espec", "humidity": False}


def module(poll_s, **channels):
    return {
        "driver": "modbus",
        "watchdog": {"address": 100, "timeout": f"{story.WATCHDOG_POLLS * poll_s} s"},
        "channels": {
            name: {"address": n} | each for n, (name, each) in enumerate(channels.items())
        },
    }


def chamber(oven="oven", **more):
    limits = {"temperature": ["-40 degC", "90 degC"]}
    return {"kind": "chamber", "temperature": f"{oven}.temperature", "limits": limits} | more


def sweeps(poll_s, *positions, is_high=False):
    sweep = {"meter": "meter", "stop": "0.66 V", "points": 30, "compliance": "1 A"}
    if is_high:
        sweep |= {"start": "-51 V", "points": 600}
    probe = {"sweep": sweep, "switch": "scanner", "positions": positions}
    return {"power": probe | {"settle": f"{story.SETTLE_POLLS * poll_s} s"}}


def sweepers(count):
    positions = {str(n): [200 + n] for n in range(1, count + 1)}
    scanner = {"driver": "keysight-34970", "positions": positions}
    return {"meter": {"driver": "keithley-2400"}, "scanner": scanner}


def sweep_outputs(*positions, on="scanner"):
    relays = tuple(f"{on}.{position}" for position in positions)
    return [Output("meter", "meter.output", through=relays), *(Output("relay", r) for r in relays)]


def climate(oven="oven"):
    return Output("temperature", f"{oven}.running")


def heat_limit(channel="oven.temperature"):
    return Rule("temperature", channel, EVERYTHING, 96, low=-42, high=92, is_limit=True)


def must_be_on(name, channel, *guards):
    return Rule(name, channel, guards, 0, low=0.5)


def leak():
    return Rule("leak", "io.leak", ("so2",), 1, high=0.5)
