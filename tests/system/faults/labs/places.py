"""Rigs that tests share, move between or only watch."""

from dataclasses import replace

from tests.system.faults.labs.parts import (
    CONTACT,
    ESPEC,
    LAMP,
    SWITCH,
    WARM,
    chamber,
    climate,
    heat_limit,
    module,
    must_be_on,
)
from tests.system.faults.shape import Output, Rig, Shape, Source


def _lit_chamber(name, oven, **more):
    """Its wiring, and what the witness knows of it."""
    door, lamp = f"io.door_{name}", f"io.{name}"
    rig = Rig(
        name,
        {"": {"temperature": f"{oven}.temperature", "uv": lamp}},
        [climate(oven), Output("uv", lamp, True)],
        [heat_limit(f"{oven}.temperature"), must_be_on("door", door, "uv")],
        {"temperature": WARM[1:3], "uv": ["200 W/m^2"]},
        settings=[(lamp, 300)],
        is_shared="shared" in more,
    )
    return chamber(oven, uv=lamp, interlocks={"door": door}, **more), rig


def shared(poll_s):
    """A chamber with room for two of three tests. One of its lamps is on whenever it works."""
    wiring, rig = _lit_chamber("one", "oven", shared=True, places=4, switch_on="io.arc")
    rig.outputs.append(Output("arc", "io.arc", True))
    io = module(poll_s, door_one=CONTACT, one=LAMP, arc=SWITCH | {"hazardous": True})
    return Shape({"oven": ESPEC, "io": io}, {"one": wiring}, [rig])


def rooms(poll_s):
    """Two chambers with lamps, between which tests move. The second is shared."""
    one, two = _lit_chamber("one", "oven-one"), _lit_chamber("two", "oven-two", shared=True)
    io = module(poll_s, door_one=CONTACT, door_two=CONTACT, one=LAMP, two=LAMP)
    instruments = {"oven-one": ESPEC, "oven-two": ESPEC, "io": io}
    return Shape(instruments, {"one": one[0], "two": two[0]}, [one[1], two[1]], has_moves=True)


def watched(poll_s):
    """A chamber with a lamp, which is only watched while its own program holds 30 °C."""
    wiring, rig = _lit_chamber("one", "oven", monitor_only=True)
    only_seen = replace(
        rig,
        outputs=[],
        rules=[rule._replace(guards=(), is_hold=True) for rule in rig.rules],
        levels={"temperature": ["30 degC"]},
        sources=[Source("uv", "io.one", 5)],
        settings=[("io.one", 300), ("oven.running", 0)],
        is_watched=True,
    )
    io = module(poll_s, door_one=CONTACT, one=LAMP)
    return Shape({"oven": ESPEC, "io": io}, {"one": wiring}, [only_seen])
