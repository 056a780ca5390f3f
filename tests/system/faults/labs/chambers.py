"""Chambers with heat, light or gas."""

from dataclasses import replace

from tests.system.faults import story
from tests.system.faults.labs.parts import (
    CONTACT,
    ESPEC,
    HEAVY_POLLS,
    LAMP,
    RADIOMETER,
    SWITCH,
    WARM,
    chamber,
    climate,
    heat_limit,
    leak,
    module,
    must_be_on,
)
from tests.system.faults.shape import Output, Rig, Rule, Shape, Source


def damp_heat(poll_s):
    """One chamber, with no hazard but heat, that runs on through a planned stop."""
    sensors = {"temperature": "oven.temperature", "humidity": "oven.humidity"}
    rig = Rig(
        "one",
        {"": sensors},
        [climate()],
        [heat_limit()],
        {"temperature": WARM, "humidity": ["50 %", "85 %"]},
        settings=[("oven.running", 1), ("oven.temperature_setpoint", 70)],
        holds_on_stop=True,
    )
    wiring = chamber(humidity="oven.humidity", on_stop="hold")
    return Shape({"oven": {"driver": "watlow-f4t"}}, {"one": wiring}, [rig])


def lamp(poll_s):
    """A UV chamber whose door guards the heat too, and whose gaps assume the last value."""
    io = module(poll_s, door=CONTACT, uv=RADIOMETER | {"setpoint": "lamp"}, lamp=LAMP)
    wiring = chamber(
        uv="io.uv",
        interlocks={"door": {"channel": "io.door", "guards": "temperature"}},
        gaps={"temperature": "last", "uv": "last"},
    )
    rig = Rig(
        "one",
        {"": {"temperature": "oven.temperature", "uv": "io.uv"}},
        [climate(), Output("uv", "io.lamp", True)],
        [heat_limit(), must_be_on("door", "io.door", "uv", "temperature")],
        {"temperature": WARM, "uv": ["100 W/m^2", "600 W/m^2"]},
        [Source("uv", "io.uv", 5)],
        settings=[("io.lamp", 300), ("oven.running", 1)],
        assumed=("temperature", "uv"),
    )
    return Shape({"oven": ESPEC, "io": io}, {"one": wiring}, [rig])


def gas(poll_s):
    """An SO2 chamber with a purge, and a lamp on the module that has its valve."""
    contacts = dict.fromkeys(["door", "exhaust", "leak"], CONTACT)
    instruments = {
        "oven": ESPEC,
        "gas": {"driver": "alicat-mfc", "full_scale": "200 sccm"},
        "analyser": {"driver": "thermo-43i", "recovery": f"{2 * poll_s} s"},
        "io": module(poll_s, **contacts, lamp=LAMP, purge=SWITCH, valve=SWITCH),
    }
    dosing = {
        "flow": "gas.flow",
        "shut_off": "io.valve",
        "purge": "io.purge",
        "cylinder": "100 ppm",
        "air_flow": "50 slm",
        "max_flow": "200 sccm",
        "volume": f"{0.001 * poll_s} m^3",
        "wall_loss": f"{0.01 / poll_s} 1/s",
        "analyser_lag": f"{poll_s} s",
        "purge_for": f"{story.PURGE_POLLS * poll_s} s",
    }
    wiring = chamber(
        so2="analyser.so2",
        uv="io.lamp",
        dosing=dosing,
        interlocks={name: f"io.{name}" for name in contacts},
        gaps={"so2": "last"},
    )
    wiring["interlocks"]["leak"] = {"channel": "io.leak", "clears_after": f"{poll_s} s"}
    wiring["limits"]["so2"] = ["0 ppb", "200 ppb"]
    rig = Rig(
        "one",
        {"": {"temperature": "oven.temperature", "so2": "analyser.so2", "uv": "io.lamp"}},
        [
            climate(),
            Output("so2", "io.valve", True),
            Output("so2", "gas.flow_setpoint"),
            Output("uv", "io.lamp", True),
            Output("purge", "io.purge", True),
        ],
        [
            heat_limit(),
            must_be_on("door", "io.door", "so2", "uv"),
            must_be_on("exhaust", "io.exhaust", "so2", "purge"),
            leak(),
            Rule(
                "analyser", "analyser.so2", ("so2",), 260, high=220, is_limit=True, can_freeze=True
            ),
        ],
        {"temperature": WARM[:3], "so2": ["50 ppb", "80 ppb"], "uv": ["100 W/m^2"]},
        [Source("so2", "analyser.so2", 10)],
        settings=[("io.purge", 0), ("io.purge", 1), ("io.lamp", 300), ("io.valve", 1)],
        assumed=("so2",),
    )
    return Shape(instruments, {"one": wiring}, [rig])


def slow_gas(poll_s):
    """A large SO2 chamber with no purge valve, whose gas outlasts `purge_for`."""
    instruments, wiring, [rig], *_ = gas(poll_s)
    dosing = wiring["one"]["dosing"]
    del dosing["purge"]
    dosing["volume"] = f"{0.006 * poll_s} m^3"
    outputs = [output for output in rig.outputs if output.role != "purge"]
    settings = [("io.lamp", 300), ("io.valve", 1)]
    return Shape(instruments, wiring, [replace(rig, outputs=outputs, settings=settings)])


def plates(poll_s):
    """A chamber with a plate for each zone, so that its air is no zone's temperature."""
    baths = {name: {"temperature": f"{name}.temperature"} for name in ("left", "right")}
    rig = Rig(
        "one",
        baths,
        [Output("temperature", f"{name}.temperature_setpoint", off=23.5) for name in baths],
        [heat_limit(f"{name}.temperature") for name in baths],
        {"temperature": WARM[1:3]},
        air="oven.temperature",
    )
    instruments = {"oven": ESPEC} | {name: {"driver": "julabo"} for name in baths}
    return Shape(instruments, {"one": chamber(zones=baths)}, [rig])


def tray(poll_s):
    """The UV chamber with a tray of salt solution, which a person changes to set its humidity."""
    shape = lamp(poll_s)
    shape.instruments["oven"] = {"driver": "espec"}
    shape.instruments["hand"] = {"driver": "manual", "channels": {"tray": {"unit": "%"}}}
    shape.wiring["one"]["humidity"] = "hand.tray"
    return shape


def fanned(poll_s):
    """The UV chamber with heavy specimens, and a fan that guards only the set point of its heat."""
    shape = lamp(poll_s)
    shape.instruments["io"]["channels"]["fan"] = {"address": 20} | CONTACT
    fan = {"channel": "io.fan", "must_be": "on", "guards": "oven.temperature_setpoint"}
    shape.wiring["one"]["interlocks"]["fan"] = fan
    shape.rigs[0].rules.append(must_be_on("fan", "io.fan", "temperature"))
    shape.wiring["one"]["specimen_lag"] = f"{HEAVY_POLLS * poll_s} s"
    return shape._replace(rigs=[replace(shape.rigs[0], specimen_lag_polls=HEAVY_POLLS)])


def _by_hand(poll_s, stress, unit, level, rules):
    hand = {"driver": "manual", "channels": {stress: {"unit": unit, "range": [0, 1500]}}}
    io = module(poll_s, **{rule.name: CONTACT for rule in rules})
    channel = f"hand.{stress}"
    wiring = chamber(interlocks={rule.name: rule.channel for rule in rules}) | {stress: channel}
    rig = Rig(
        "one",
        {"": {"temperature": "oven.temperature", stress: channel}},
        [climate()],
        [heat_limit(), *rules],
        {"temperature": WARM[:3], stress: [f"{level} {unit}"]},
        [Source(stress, channel, 0, is_manual=True)],
    )
    return Shape({"oven": ESPEC, "io": io, "hand": hand}, {"one": wiring}, [rig])


def manual_bias(poll_s):
    """A supply that a person sets."""
    return _by_hand(poll_s, "bias", "V", 1000, [must_be_on("door", "io.door", "bias")])


def manual_gas(poll_s):
    """Gas that a person lets in."""
    contacts = [must_be_on(name, f"io.{name}", "so2") for name in ("door", "exhaust")]
    return _by_hand(poll_s, "so2", "ppb", 100, [*contacts, leak()])
