"""Scenes that suit any lab. Each gives a few events that belong together."""

from tests.system.faults.author.draft import PEOPLE, POLLS
from tests.system.faults.story import (
    FROZEN_POLLS,
    IMPOSSIBLE_C,
    IMPOSSIBLY_LOW,
    LONGEST_OUTAGE_POLLS,
    TOO_COLD_C,
    Event,
)

_LINK_FAULTS = ["silent", "late", "garbage", "short", "empty", "busy", "reset", "refuse"]


def interlock(draft, at, rig):
    rule = draft.pick([rule for rule in rig.rules if not rule.is_limit] or rig.rules)
    what = "spike" if rule.is_limit else "force"
    return draft.answered(Event(at, what, rule.channel, rule.wrong, draft.lasts()))


def sensor(draft, at, rig):
    outputs = {output.channel for output in rig.outputs}
    sensors = [c for c in rig.sensors if c not in outputs and not draft.shape.is_manual(c)]
    limit = draft.pick([rule for rule in rig.rules if rule.is_limit])
    faults = [
        Event(at, "break", draft.pick(sensors), None, draft.lasts()),
        Event(at, "break", draft.pick(rig.rules).channel, None, draft.lasts()),
        Event(at, "freeze", draft.pick(sensors), None, FROZEN_POLLS + draft.pick([-10, 10, 40])),
        Event(at, "spike", limit.channel, limit.wrong, draft.pick([1, 3, 6])),
        Event(at, "spike", draft.pick(rig.thermometers), IMPOSSIBLE_C, draft.pick([1, 1, 4])),
    ]
    if rig.probe:
        faults.append(Event(at, "spike", rig.probe, 1, POLLS))
    if "analyser" in rig.instruments:
        faults.append(Event(at, "zero", "analyser.so2", None, draft.pick([2, 6, 12])))
    return draft.answered(draft.pick(faults))


def link(draft, at, rig):
    name = draft.pick(sorted(rig.instruments - {"hand"}))
    return draft.answered(Event(at, "link", name, draft.pick(_LINK_FAULTS), draft.lasts()))


def flapping(draft, at, rig):
    name = draft.pick(rig.rules).channel.partition(".")[0]
    return [Event(at + 4 * n, "link", name, "silent", 1) for n in range(draft.pick([1, 4, 4]))]


def output(draft, at, rig):
    output = draft.pick(rig.outputs)
    faults = [
        Event(at, "deafen", output.instrument, None, draft.lasts()),
        Event(at, "power cut", output.instrument, None, 1),
    ]
    for hazard in rig.hazards:
        if hazard.has_watchdog or hazard.role == "frame_voltage":
            level = 1 if hazard.role in ("so2", "concentration") or rig.dial else 800
            faults.append(Event(at, "stick", hazard.channel, level, draft.pick([3, 14, 30])))
    return draft.answered(draft.pick(faults)) + draft.pick([[], pause(draft, at + 1, rig)])


def controller(draft, at, rig):
    name = draft.pick(rig.having("temperature")).instrument
    if draft.random.random() < 0.5:
        return draft.answered(Event(at, "self-stop", name, "alarm", draft.pick([6, 14])))
    return [Event(at + 5 * n, "self-stop", name, None, 1) for n in range(draft.pick([1, 3]))]


def source(draft, at, rig):
    sensed = [s for s in rig.sources if not s.is_manual and not rig.having(s.role)]
    if not sensed:
        return interlock(draft, at, rig)
    source = draft.pick(sensed)
    level = source.harmless * draft.pick([2, 30, 400])
    return [Event(at, "force", source.channel, level, draft.lasts()), *pause(draft, at, rig)]


def idle(draft, at, rig):
    """Trouble on a rig that someone may be about to open."""
    stops = [draft.deed(at, draft.pick(["pause", "abort"]), plan.name) for plan in draft.plans]
    return stops + draft.pick([source, sensor, link, output])(draft, at + 2, rig)


def stays_dead(draft, at, rig):
    """A sensor sticks for good. Once that is found, things happen that do not mend it."""
    watched = [r.channel for r in rig.rules if r.can_freeze or r.name == "radiometer"]
    channel = draft.pick(watched or rig.thermometers)
    stuck = Event(draft.pick([0, 3, 8]), "freeze", channel, None, POLLS)
    if watched and draft.random.random() < 0.3:
        stuck = stuck._replace(what="spike", value=0)
    events = [*draft.under_load(rig), stuck]
    found_at, could_be_true = FROZEN_POLLS + 16, draft.pick([4, 40])
    aborts = [draft.deed(found_at, "abort", plan.name) for plan in draft.plans]
    other = draft.pick(rig.rules).channel.partition(".")[0]
    events += draft.pick(
        [
            [Event(found_at, draft.pick(["stop", "kill"]), "", 0, 1)],
            [*aborts, Event(found_at + 1, "stop", "rename", 0, 1)],
            [Event(found_at, "stop", "calibrate", 0, 1)],
            [Event(found_at, "spike", channel, IMPOSSIBLY_LOW, 1)],
            [Event(found_at + n, "spike", channel, could_be_true, 1) for n in (0, 3)],
            [Event(later, "link", other, "silent", 1) for later in (12, 27, 42)],
            [],
        ]
    )
    return [*events, *(draft.deed(found_at + later, "ack") for later in (5, 12))]


def fails_low(draft, at, rig):
    """A thermometer fails while the service is stopped, and is far too low from the start."""
    fault = Event(at + 1, "spike", draft.pick(rig.thermometers), TOO_COLD_C, 30)
    return [Event(at, "stop", "", 0, 3), *draft.answered(fault)]


def rolled_back(draft, at, rig):
    """A backup is made while all is off, and restored while all is on."""
    name = draft.plan_of(rig).name
    deeds = ("pause", name), ("attend",), ("back up",), ("resume", name), ("attend",)
    events = draft.under_load(rig) + draft.pick(
        [[draft.deed(0, "back up")], [draft.deed(at + 2 * n, *d) for n, d in enumerate(deeds)]]
    )
    return [*events, Event(at + 11, draft.pick(["kill", "stop"]), "restore", 0, 2)]


def handover(draft, at, rig):
    """One person releases a padlock, another sets one, and the first repeats the command."""
    first, second = draft.random.sample(PEOPLE, 2)
    safe, ack = ("safe", rig.name), ("ack", f"trip/{rig.name}/operator")
    deeds = (safe, first), (ack, first), (safe, second), (ack, first), (ack, second)
    events = [Event(at + n * n, *deed, who=who) for n, (deed, who) in enumerate(deeds)]
    return events + draft.pick([[], [Event(at + 1, draft.pick(["stop", "kill"]), "", 0, 1)]])


def trip_by_hand(draft, at, rig):
    if not rig.settings:
        return padlocks(draft, at, rig)
    events = [draft.deed(at, "abort", plan.name) for plan in draft.plans]
    events.append(draft.deed(at, "set", *draft.pick(rig.settings)))
    trouble = draft.pick([interlock, interlock, handover, disk])
    return events + trouble(draft, at + 4, rig)


def clock(draft, at, rig):
    return [Event(at, "clock", "", draft.pick([3600, -3600, "1970"]), draft.lasts())]


def disk(draft, at, rig):
    full = draft.answered(Event(at, "fill disk", "", None, draft.pick([2, 8, 14])))
    if draft.random.random() < 0.5:
        return full
    return [*full, draft.deed(at + 1, "safe", rig.name), *outage(draft, at + 4, rig)]


def outage(draft, at, rig):
    lasts = draft.pick([1, 1, 2, 6, LONGEST_OUTAGE_POLLS + 4])
    meanwhile = draft.pick(5 * [""] + ["busy port", "bad store", "restore", "rename", "edit"])
    if draft.random.random() < 0.5:
        events = [Event(at, "stop", meanwhile, None, lasts)]
    else:  # after so many turns of the event loop in the next cycle
        events = [Event(at, "kill", meanwhile, draft.pick([0, draft.random.randrange(40)]), lasts)]
    if meanwhile == "restore":
        events.append(draft.deed(max(at - draft.pick([1, 8]), 0), "back up"))
    return events + draft.pick([[], [draft.deed(at + lasts + 7, draft.pick(["ack", "resume"]))]])


def padlocks(draft, at, rig):
    events = [
        draft.deed(at + n, "safe", draft.pick([rig.name, ""])) for n in range(draft.pick([1, 2, 3]))
    ]
    for later in (4, 9, 14):
        key = f"trip/{rig.name}/operator"
        keys = ["", key, key, f"{key}/{draft.pick(PEOPLE)}"]
        events.append(draft.deed(at + later, "ack", draft.pick(keys)))
    return events + draft.pick([[], outage(draft, at + 3, rig)])


def pause(draft, at, rig):
    name = draft.pick(draft.plans).name
    return [draft.deed(at, "pause", name), draft.deed(at + draft.lasts(), "resume", name)]


def by_hand(draft, at, rig):
    if not rig.settings:
        return command(draft, at, rig)
    channel, value = draft.pick(rig.settings)
    events = [draft.deed(at, "abort", p.name) for p in draft.plans if draft.random.random() < 0.7]
    events.append(draft.deed(at + draft.pick([0, 2]), "set", channel, value))
    later = draft.pick([None, 0, 5000])
    return [*events, draft.deed(at + draft.lasts(), "set", channel, later)]


def visit(draft, at, rig):
    return [Event(later, "visit", rig.name, None, 3) for later in range(at % 4, at + 20, 4)]


def command(draft, at, rig):
    name = draft.pick(["", draft.pick(draft.plans).name])
    named = draft.pick(draft.plans).name
    choices = [(what, name) for what in ("pause", "resume", "abort", "skip", "skip")]
    choices += [(what, named) for what in ("start", "amend", "remove", "mount", "measure")]
    choices += [(what, "") for what in ("confirm", "ack", "shelve", "note", "forget")]
    deed = draft.deed(at, *draft.pick(choices))
    return draft.pick([[deed], [deed, deed]])
