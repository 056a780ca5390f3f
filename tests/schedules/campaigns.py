"""Small campaigns and rigs for the tests of schedules."""

from daq.config.campaign import parse_campaign
from schedules.rigs import Capability

PLATE = {"temperature": (10, 80), "concentration": (0, 100)}
RIGS = {
    "oven": Capability(
        {"": {"temperature": (-40, 150), "humidity": (5, 98), "so2": (0, 500)}},
        {"": frozenset({"temperature", "humidity", "so2"})},
        fastest_ramp_k_s=3 / 60,
        places=4,
    ),
    "uaws": Capability(
        {"cool": PLATE, "hot": PLATE},
        dict.fromkeys(["cool", "hot"], frozenset({"temperature", "uv"})),
        shared=frozenset({"concentration"}),
        uv_band_nm=(295, 385),
        mean_sun_uv_w_m2=5.0,
    ),
}


def in_oven(*steps, extra="", rigs=RIGS):
    """The first step is on line 9."""
    text = "name: t\nproperties: {power: {}}\nconditions:\n"
    text += f"  - name: c\n    rig: oven\n    specimens: [A, B, C]\n    {extra}\n    steps:\n"
    return parse_campaign(text + "".join(f"      - {{{s}}}\n" for s in steps), "c.yaml", rigs)


def on_uaws(cool, hot):
    text = "name: t\nproperties: {reflectance: {}}\nconditions:\n"
    for zone, steps in {"cool": cool, "hot": hot}.items():
        text += f"  - name: {zone}\n    rig: uaws\n    zone: {zone}\n    specimens: [{zone}-1]\n"
        text += "    steps:\n" + "".join(f"      - {{{step}}}\n" for step in steps)
    return parse_campaign(text, "c.yaml", RIGS)
