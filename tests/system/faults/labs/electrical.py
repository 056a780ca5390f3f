"""Rigs with a supply, or with a meter that sweeps."""

from dataclasses import replace

from tests.system.faults.labs.parts import (
    CONTACT,
    ESPEC,
    EVERYTHING,
    LAMP,
    RADIOMETER,
    SWITCH,
    VOLTS,
    WARM,
    chamber,
    climate,
    heat_limit,
    module,
    must_be_on,
    sweep_outputs,
    sweepers,
    sweeps,
)
from tests.system.faults.shape import Output, Rig, Shape, Source


def bias(poll_s):
    """A 1500 V supply with no watchdog, a source meter, and a stop button for the whole rig."""
    volts = {"query": "VOLT?", "command": "VOLT {value}", "unit": "V", "range": [-1500, 1500]}
    instruments = {
        "oven": ESPEC,
        "io": module(poll_s, door=CONTACT, stop=CONTACT, arc=SWITCH | {"hazardous": True}),
        "frame": {"driver": "scpi", "channels": {"volts": volts | {"safe": 0}}},
    }
    wiring = chamber(
        frame_voltage="frame.volts",
        interlocks={"door": "io.door", "stop": {"channel": "io.stop", "must_be": "on"}},
        measures=sweeps(poll_s, "1", "2"),
    )
    rig = Rig(
        "one",
        {"": {"temperature": "oven.temperature", "frame_voltage": "frame.volts"}},
        [climate(), Output("frame_voltage", "frame.volts"), *sweep_outputs(1, 2)],
        [
            heat_limit(),
            must_be_on("door", "io.door", "frame_voltage", "meter"),
            must_be_on("stop", "io.stop", *EVERYTHING, "meter"),
        ],
        {"temperature": WARM[:2], "frame_voltage": ["1500 V", "-1000 V"]},
        settings=[("frame.volts", 900)],
    )
    arc_lamp = Output("arc", "io.arc", True)
    return Shape(instruments | sweepers(2), {"one": wiring}, [rig], (arc_lamp,))


def twins(poll_s, second_scanner="scanner"):
    """Two chambers that share a module, a source meter and a scanner. One sweeps over 50 V."""
    io = module(poll_s, door_one=CONTACT, door_two=CONTACT, one=LAMP, two=VOLTS)
    instruments, wiring, rigs = {"io": io} | sweepers(4), {}, []
    instruments[second_scanner] = instruments["scanner"]
    for name, stress, level, scanner, positions in (
        ("one", "uv", "200 W/m^2", "scanner", ("1", "2")),
        ("two", "bias", "600 V", second_scanner, ("3", "4")),
    ):
        oven, door, output = f"oven-{name}", f"io.door_{name}", f"io.{name}"
        instruments[oven] = ESPEC
        measures = sweeps(poll_s, *positions, is_high=name == "one")
        measures["power"]["switch"] = scanner
        wiring[name] = chamber(oven, interlocks={"door": door}, measures=measures)
        wiring[name][stress] = output
        rig = Rig(
            name,
            {"": {"temperature": f"{oven}.temperature", stress: output}},
            [climate(oven), Output(stress, output, True), *sweep_outputs(*positions, on=scanner)],
            [heat_limit(f"{oven}.temperature"), must_be_on("door", door, stress, "meter")],
            {"temperature": WARM[:2], stress: [level]},
            settings=[(output, 300)],
            sweeps_high=name == "one",
        )
        rigs.append(rig)
    return Shape(instruments, wiring, rigs)


def two_scanners(poll_s):
    """Two chambers that share a source meter, each through a scanner of its own."""
    return twins(poll_s, "scanner-2")


def cooled(poll_s):
    """The chamber with a source meter, whose stop for the whole rig has one of the usual names."""
    shape = bias(poll_s)
    interlocks, rules = shape.wiring["one"]["interlocks"], shape.rigs[0].rules
    interlocks["coolant"] = interlocks.pop("stop")
    rules[:] = [rule._replace(name="coolant") if rule.name == "stop" else rule for rule in rules]
    return shape


def injected(poll_s):
    """The chamber with a source meter, whose supply gives a current that hurts only the meter."""
    instruments, wiring, [rig], in_no_rig, *_ = bias(poll_s)
    instruments["frame"]["channels"]["volts"]["unit"] = "mA/cm^2"
    wiring["one"]["injection"] = wiring["one"].pop("frame_voltage")
    rig = replace(
        rig,
        zones={"": {"temperature": "oven.temperature", "injection": "frame.volts"}},
        outputs=[climate(), Output("injection", "frame.volts"), *sweep_outputs(1, 2)],
        levels={"temperature": WARM[:2], "injection": ["30 mA/cm^2"]},
        # With no hazard of its own to guard, a door guards the whole rig.
        rules=[
            r._replace(guards=(*EVERYTHING, "meter")) if r.name == "door" else r for r in rig.rules
        ],
        settings=[],
    )
    own = {"injection": {"unit": "mA/cm^2", "band": "1 mA/cm^2", "hazard": False}}
    return Shape(instruments, wiring, [rig], in_no_rig, stresses=own)


def dialled(poll_s):
    """A supply with a switch, a voltmeter, and a level that stays where it was last put."""
    volts = {"unit": "V", "range": [0, 2000], "setpoint": "dial", "enable": "out"}
    io = module(poll_s, door=CONTACT, out=SWITCH, dial=VOLTS | {"safe": None}, volts=volts)
    rig = Rig(
        "one",
        {"": {"temperature": "oven.temperature", "frame_voltage": "io.volts"}},
        [climate(), Output("frame_voltage", "io.out", True)],
        [heat_limit(), must_be_on("door", "io.door", "frame_voltage")],
        {"temperature": WARM[:2], "frame_voltage": ["1500 V", "100 V"]},
        [Source("frame_voltage", "io.volts", 50)],
        dial="io.dial",
    )
    wiring = chamber(frame_voltage="io.volts", interlocks={"door": "io.door"})
    return Shape({"oven": ESPEC, "io": io}, {"one": wiring}, [rig])


def racks(poll_s):
    """A chamber with a supply for each of two racks. The file gives only one a safe value."""
    io = module(poll_s, door=CONTACT, left=VOLTS, right=VOLTS | {"safe": None})
    supplies = {side: {"frame_voltage": f"io.{side}"} for side in ("left", "right")}
    rig = Rig(
        "one",
        {side: {"temperature": "oven.temperature"} | own for side, own in supplies.items()},
        [climate(), *(Output("frame_voltage", f"io.{side}", True) for side in supplies)],
        [heat_limit(), must_be_on("door", "io.door", "frame_voltage")],
        {"temperature": WARM[:2], "frame_voltage": ["1500 V"]},
    )
    wiring = chamber(zones=supplies, interlocks={"door": "io.door"})
    return Shape({"oven": ESPEC, "io": io}, {"one": wiring}, [rig])


def panel(poll_s):
    """Voltage, light and gas that are switched at their own panels, a probe, and sweeps."""
    io = module(
        poll_s,
        volts={"unit": "V", "range": [0, 2000]},
        uv=RADIOMETER,
        so2={"scale": 0.1, "unit": "ppb", "range": [0, 5000]},
        back={"type": "int16", "scale": 0.1, "unit": "degC", "range": [-200, 900]},
    )
    sensed = {"frame_voltage": "io.volts", "uv": "io.uv", "so2": "io.so2"}
    rig = Rig(
        "one",
        {"": {"temperature": "oven.temperature"} | sensed},
        [climate(), *sweep_outputs(1, 2)],
        [heat_limit(), heat_limit("io.back")],
        {"temperature": WARM},
        [
            Source("frame_voltage", "io.volts", 50),
            Source("uv", "io.uv", 5),
            Source("so2", "io.so2", 10),
        ],
        probe="io.back",
    )
    wiring = chamber(specimen_temperature="io.back", measures=sweeps(poll_s, "1", "2"), **sensed)
    return Shape({"oven": ESPEC, "io": io} | sweepers(2), {"one": wiring}, [rig])
