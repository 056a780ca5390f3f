"""Outdoor concentrators."""

from tests.system.faults import story
from tests.system.faults.labs.parts import CONTACT, SWITCH, VOLTS, module, must_be_on
from tests.system.faults.shape import Output, Rig, Rule, Shape


def _concentrator(poll_s, baths, concentration, instruments, channels):
    io = module(
        poll_s,
        uv={"type": "int16", "scale": 0.01, "unit": "W/m^2", "range": [-2, 100]},
        wind={"type": "int16", "scale": 0.1, "unit": "m/s", "range": [0, 80]},
        coolant=CONTACT,
        shutter=SWITCH,
        **channels,
    )
    calm = f"{story.CALM_POLLS * poll_s} s"
    wiring = {
        "kind": "uaws",
        "zones": {bath: {"temperature": f"{bath}.temperature"} for bath in baths},
        "uv": "io.uv",
        "shutter": "io.shutter",
        "concentration": concentration,
        "limits": {"temperature": ["-20 degC", "75 degC"]},
        "interlocks": {
            "coolant": "io.coolant",
            "wind": {"channel": "io.wind", "clears_after": calm},
        },
    }
    beam, plates = ("concentration",), [f"{bath}.temperature" for bath in baths]
    rules = [
        must_be_on("coolant", "io.coolant", *beam),
        Rule("wind", "io.wind", beam, 22, high=15, is_hold=True),
        Rule("radiometer", "io.uv", beam, 150, high=100, is_limit=True, is_hold=True),
        *(
            Rule("plate", p, beam, 81, low=-42, high=77, is_limit=True, can_freeze=True)
            for p in plates
        ),
    ]
    if channels:
        rules.append(Rule("flux", concentration, beam, 150, high=120, is_limit=True, is_hold=True))
    shared = {"uv": "io.uv", "concentration": concentration}
    rig = Rig(
        "one",
        {bath: {"temperature": f"{bath}.temperature"} | shared for bath in baths},
        [
            Output("concentration", "io.shutter", True),
            *(Output("temperature", f"{plate}_setpoint", off=23.5) for plate in plates),
        ],
        rules,
        {"temperature": ["30 degC", "40 degC", "60 degC"], "concentration": [50, 100]},
        settings=[("io.shutter", 1)],
    )
    circulators = {bath: {"driver": "julabo"} for bath in baths}
    return Shape(circulators | instruments | {"io": io}, {"one": wiring}, [rig])


def uaws(poll_s):
    """Two plates under one beam, whose concentration has a sensor."""
    channels = {
        "times": {"writable": True, "range": [1, 100], "safe": None},
        "flux": {"range": [0, 120], "setpoint": "times"},
    }
    return _concentrator(poll_s, ["left", "right"], "io.flux", {}, channels)


def facets(poll_s):
    """One plate under a beam whose concentration a person sets. Its anemometer must move."""
    hand = {"driver": "manual", "channels": {"times": {"range": [1, 100]}}}
    shape = _concentrator(poll_s, ["left"], "hand.times", {"hand": hand}, {})
    shape.wiring["one"]["interlocks"]["wind"]["frozen_after"] = f"{story.FROZEN_POLLS * poll_s} s"
    rules = shape.rigs[0].rules
    rules[:] = [rule._replace(can_freeze=True) if rule.name == "wind" else rule for rule in rules]
    return shape


def fenced(poll_s):
    """A concentrator with a bias supply, behind a gate. Rain guards only its level of light."""
    shape = uaws(poll_s)
    channels, [rig] = shape.instruments["io"]["channels"], shape.rigs
    channels |= {"gate": {"address": 20} | CONTACT, "volts": {"address": 21} | VOLTS}
    shape.wiring["one"]["bias"] = "io.volts"
    shape.wiring["one"]["interlocks"]["door"] = "io.gate"
    channels["dry"] = {"address": 22} | CONTACT
    rain = {"channel": "io.dry", "must_be": "on", "guards": "concentration"}
    shape.wiring["one"]["interlocks"]["rain"] = rain
    rig.rules.append(must_be_on("rain", "io.dry", "concentration"))
    rig.outputs.append(Output("bias", "io.volts", True))
    rig.rules.append(must_be_on("door", "io.gate", "concentration", "bias"))
    return shape
