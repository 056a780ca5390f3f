"""The lab file and the campaign files of a story."""

import json

from daq.config.lab import Calibration, parse_lab
from tests.system.faults import story
from tests.system.faults.labs import SHAPES

RENAMED = "-renamed"
_RIG_EDITS = {
    "edit": {"places": 12},
    "drop": {"frame_voltage": None},
    "automate": {"humidity": "oven.humidity"},
    "share": {"shared": True},
    "unshare": {"shared": False},
    "watch": {"monitor_only": True},
    "unwatch": {"monitor_only": False},
}
EDITS = ("rename", "calibrate", "rename oven", "swap", "swap lamps", *_RIG_EDITS)
_THERMAL = "espec", "watlow-f4t", "julabo"


def lab_of(shape_name, poll_s, folder):
    shape = SHAPES[shape_name](poll_s)
    instruments = {}
    for port, (name, settings) in enumerate(shape.instruments.items(), 25020):
        instruments[name] = settings | {"poll": f"{poll_s} s"}
        if settings["driver"] != "manual":  # The port only tells links apart: a free one is bound.
            instruments[name]["address"] = f"tcp://127.0.0.1:{port}"
    scaled = {"frozen_after": f"{story.FROZEN_POLLS * poll_s} s", "fastest_ramp": "60 K/min"}
    if shape_name == "damp_heat":  # a chamber that is not told to expect noise
        del scaled["frozen_after"]
    lab = {
        "station": "trial",
        "timezone": "UTC",
        "instruments": instruments,
        "stresses": shape.stresses or {},
        "rigs": {name: rig | scaled for name, rig in shape.wiring.items()},
        "waive": [output.channel for output in shape.unguarded],
        "commit_every": f"{story.COMMIT_POLLS * poll_s} s",
        "longest_outage": f"{story.LONGEST_OUTAGE_POLLS * poll_s} s",
        "notify": {"remind": f"{story.REMIND_POLLS * poll_s} s"},
        "inbox": {"poll": f"{100 * poll_s} s"},
    }
    return parse_lab(json.dumps(lab), folder / "lab.yaml")


def edited(lab, edit):
    if edit == "calibrate":  # by too little for any other check to notice
        nudged = {"calibration": {"temperature": Calibration(polynomial=(0.01, 1.0))}}
        instruments = {
            name: each.model_copy(update=nudged) if each.driver in _THERMAL else each
            for name, each in lab.instruments.items()
        }
        return lab.model_copy(update={"instruments": instruments})
    if edit == "rename oven":
        return _with_oven_renamed(lab)
    if edit == "swap":
        rigs = dict(zip(lab.rigs, reversed(lab.rigs.values()), strict=True))
    elif edit == "swap lamps":
        pairs = zip(lab.rigs.items(), reversed(lab.rigs.values()), strict=True)
        rigs = {name: rig.model_copy(update={"uv": other.uv}) for (name, rig), other in pairs}
    elif edit == "rename":
        rigs = {name.removesuffix(RENAMED) + RENAMED: rig for name, rig in lab.rigs.items()}
    else:
        rigs = {name: rig.model_copy(update=_RIG_EDITS[edit]) for name, rig in lab.rigs.items()}
    return lab.model_copy(update={"rigs": rigs})


def _with_oven_renamed(lab):
    """For the shape `fanned`."""
    instruments = {n.replace("oven", "big-oven"): each for n, each in lab.instruments.items()}
    [(name, rig)] = lab.rigs.items()
    fan = rig.interlocks["fan"].model_copy(update={"guards": ("big-oven.temperature_setpoint",)})
    changes = {"temperature": "big-oven.temperature", "interlocks": rig.interlocks | {"fan": fan}}
    rigs = {name: rig.model_copy(update=changes)}
    return lab.model_copy(update={"instruments": instruments, "rigs": rigs})


def specimens_of(plan, zone):
    return [f"{plan.name}-{zone}{number}" for number in (1, 2)]


def campaign_text(plan, rig, rig_name, more_steps=0):
    steps = [plan.step(number + 1) for number in range(len(plan.steps) + more_steps)]
    suffix = RENAMED if rig_name.endswith(RENAMED) else ""
    steps = [{"move_to": s["move_to"] + suffix} if "move_to" in s else s for s in steps]
    conditions = [
        {
            "name": zone or "all",
            "rig": rig_name,
            "specimens": specimens_of(plan, zone),
            "steps": steps,
        }
        | ({"zone": zone} if zone else {})
        for zone in rig.zones
    ]
    properties = {name: {"stresses": {}} for name in ("power", "gloss") if rig.having("meter")}
    return json.dumps({"name": plan.name, "conditions": conditions, "properties": properties})
