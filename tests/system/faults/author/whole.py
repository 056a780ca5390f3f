"""Scenes that are a whole story, such as those in which the lab file changes what the lab is."""

from tests.system.faults.author.draft import POLLS
from tests.system.faults.story import Event, Plan


def _edit(draft, at, edit):
    return Event(at, draft.pick(["stop", "kill"]), edit, 0, draft.pick([1, 3]))


def dropped(draft, rig):
    """A supply is on at its panel, and its line is taken out of the lab file."""
    draft.starts = {}
    return [Event(3, "force", "io.volts", 1500, POLLS), _edit(draft, draft.pick([5, 20]), "drop")]


def taken_over(draft, rig):
    """A test is started in a rig that is only watched, and the rig is then given over."""
    draft.under_load(rig)
    draft.starts = {draft.plan_of(rig).name: 8}
    edits = [_edit(draft, 1, "watch"), _edit(draft, draft.pick([10, 14]), "unwatch")]
    return [*edits, draft.deed(9, "attend"), draft.deed(draft.pick([25, 40]), "ack")]


def newly_shared(draft, rig):
    """A person is at work for a test that is paused, and the rig is opened to the queue."""
    first, second = draft.plans[:2]
    hold = {"hold": {s: each[0] for s, each in rig.levels.items()}, "until": draft.span(9)}
    first.steps[:], second.steps[:] = [{"wait": "Rewire them"}, hold, hold], [hold] * 3
    draft.starts = {first.name: 7, second.name: 9}
    events = [_edit(draft, 1, "unshare"), _edit(draft, 16, "share")]
    events += draft.pick([[], [draft.deed(14, "pause", first.name)]])
    return [*events, draft.deed(24, "confirm", f"load/{second.name}/all")]


def oven_renamed(draft, rig):
    """Heavy specimens are hot when their test ends, and their controller gets a new name."""
    events = draft.under_load(rig)
    draft.plan_of(rig).steps[0]["hold"]["temperature"] = "85 degC"
    events += [draft.deed(40, "abort", plan.name) for plan in draft.plans]
    return [*events, _edit(draft, draft.pick([42, 44, 46]), "rename oven")]


def called_and_aborted(draft, rig):
    """Someone else aborts the test that has called a person in, and then uses the rig."""
    hold = {"hold": {s: each[0] for s, each in rig.levels.items()}, "until": draft.span(9)}
    first = draft.step(rig, "measure") if rig.having("meter") else hold
    opening = _with_a_tray(draft) if draft.name == "tray" else {"wait": "Look at the specimens"}
    draft.plans[:] = [Plan(f"c{n}", rig.name, [first, hold, hold]) for n in (1, 2, 3)]
    draft.plans[0].steps[0], draft.starts = opening, {"c1": 3, "c3": 16}
    events = [draft.deed(7, "abort", "c1")]
    then = draft.pick(["nothing", "load", "rename", "by hand"])
    if then == "load":  # The call that is withdrawn is then one to load the rig.
        draft.starts["c2"] = 4
        events += [draft.deed(8, "confirm", f"close/c1/all/{rig.name}")]
        events += [draft.deed(12, "abort", "c2")]
    elif then == "rename":
        events += [_edit(draft, 9, "rename")]
    elif then == "by hand":
        events += [draft.deed(10, "set", "oven.running", 1)]
    return events


def _with_a_tray(draft):
    hold = {"temperature": "26 degC", "humidity": "40 %", "uv": "100 W/m^2"}
    return {"hold": hold, "until": draft.span(25), "allow_condensation": True}


def tray_no_longer_needed(draft, rig):
    """A person is asked to change the tray, and the lab file then gives its job to the chamber."""
    draft.plan_of(rig).steps[0], draft.starts = _with_a_tray(draft), {draft.plan_of(rig).name: 3}
    return [_edit(draft, 8, "automate"), draft.deed(25, "abort", draft.plan_of(rig).name)]


def supply_drops_out(draft, rig):
    """It trips at each start and forgets its level, or it comes back stuck at a high one."""
    draft.under_load(rig)
    draft.plan_of(rig).steps[0]["hold"]["frame_voltage"] = "100 V"
    if draft.random.random() < 0.4:
        return [Event(12, "self-stop", "io", 0, 30)]
    if draft.random.random() < 0.5:  # It is run by hand, and its level is let go.
        draft.starts = {}
        deeds = (2, rig.dial, 100), (3, "io.out", 1), (8, rig.dial, None)
        by_hand = [draft.deed(at, "set", channel, value) for at, channel, value in deeds]
        return [*by_hand, Event(12, "self-stop", "io", 1500, 1)]
    return [Event(12, "seize", rig.dial, None, 30), Event(12, "self-stop", "io", 1500, 1)]


def names_swapped(draft, rig):
    """Two rigs are in use, and the lab file gives each the name of the other."""
    events = [deed for each in draft.shape.rigs for deed in draft.under_load(each)]
    return [*events, _edit(draft, 12, "swap")]


def lamps_swapped(draft, rig):
    """A person is called into one rig, and the lab file gives its lamp to the other."""
    other = draft.shape.rigs[1]
    draft.under_load(other)
    draft.plan_of(rig).steps[0] = {"wait": "Look at the specimens"}
    draft.starts = {draft.plan_of(rig).name: 3, draft.plan_of(other).name: 14}
    return [_edit(draft, 8, "swap lamps")]
