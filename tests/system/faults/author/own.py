"""Scenes that need a certain shape of lab."""

from tests.system.faults.author import common
from tests.system.faults.author.draft import POLLS
from tests.system.faults.story import FROZEN_POLLS, IMPOSSIBLY_LOW, PURGE_POLLS, Event


def freeze(draft, at, rig):
    channels = [r.channel for r in rig.rules if r.can_freeze or r.name == "radiometer"]
    return [Event(at // 2, "freeze", draft.pick(channels), None, POLLS)]


def seized(draft, at, rig):
    """An anemometer stops turning, and perhaps the service is restarted once that is found."""
    seized = Event(3, "spike", "io.wind", 0, POLLS)
    restart = draft.pick([[], [Event(FROZEN_POLLS + 18, "stop", "", 0, 1)]])
    return [*draft.under_load(rig), seized, *restart]


def impossible(draft, at, rig):
    """A probe is shorted, or an analyser's output has run away."""
    channel = draft.pick([rule.channel for rule in rig.rules if rule.is_limit and not rule.is_hold])
    fault = Event(at // 2, "spike", channel, IMPOSSIBLY_LOW, draft.lasts())
    return draft.under_load(rig) + draft.answered(fault)


def stops_short(draft, at, rig):
    """A thermometer dies while the chamber heats, and someone comes to look."""
    events = draft.under_load(rig)
    draft.plan_of(rig).steps[0]["hold"]["temperature"] = "62 degC"
    dies = Event(draft.pick([2, 3]), "freeze", "oven.temperature", None, POLLS)
    if draft.random.random() < 0.5:
        events.append(Event(6, "stop", "", 0, 1))
    return [*events, dies, *common.pause(draft, POLLS - 4, rig)]


def unseen_gas(draft, at, rig):
    """The analyser dies, and the gas is stopped before or after the station finds that."""
    dies = Event(draft.pick([0, 0, 12]), "spike", "analyser.so2", draft.pick([0, 0, 3]), POLLS)
    at = draft.pick([14, FROZEN_POLLS + 4])
    if draft.random.random() < 0.3:  # when `purge_for` has run out, and gas is still there
        dies = dies._replace(at=at + PURGE_POLLS + 2)
    then = [
        [],
        [Event(at + 1, draft.pick(["stop", "kill"]), "", 0, 1)],
        [Event(at, "force", "io.exhaust", 0, 14)],
    ]
    pause = draft.deed(at, "pause", draft.plan_of(rig).name)
    return [*draft.under_load(rig), dies, pause, *draft.pick(then)]


def one_pauses(draft, at, rig):
    """Two tests run together, and one of them is paused."""
    for plan in draft.plans[:2]:
        plan.steps[:] = [
            {"hold": dict(draft.usual_hold), "until": draft.span(n)} for n in (45, 9, 9)
        ]
        draft.starts[plan.name] = 1
    return common.pause(draft, at, rig)


def call_withdrawn(draft, at, rig):
    """A person is called into a shared rig, and the step that called them then goes away."""
    hold = {stress: levels[0] for stress, levels in rig.levels.items()}
    if draft.random.random() < 0.5:  # The lamp that is on with the rig is then its only hazard.
        del hold["uv"]
    first, second = draft.plans[:2]
    first.steps[:] = [{"hold": hold, "until": draft.span(n)} for n in (3, 9, 9)]
    second.steps[:] = [{"hold": hold, "until": draft.span(n)} for n in (45, 9, 9)]
    first.steps[1] = {"wait": "Look at the specimens"}
    draft.starts |= {first.name: 1, second.name: 1}
    withdrawal = draft.pick(["skip", "pause", "abort"])
    return [draft.deed(draft.pick([16, 19, 28]), withdrawal, first.name)]


def two_calls(draft, at, rig):
    """Two people are called in, and one of them confirms without saying which."""
    for each in draft.shape.rigs:
        draft.begin_with(each, "hold", "hold", at=3)
        draft.plan_of(each).steps[0] = {"wait": "Look at the specimens"}
    return [draft.deed(4, "confirm")]


def set_while_hot(draft, at, rig):
    """The next step needs another concentration, and the plate is still hot."""
    draft.plan_of(rig).steps[:2] = [
        {"hold": {"temperature": "60 degC", "concentration": times}, "until": draft.span(4)}
        for times in (100, 50)
    ]
    return []


def cooling_down(draft, at, rig):
    """Heavy specimens are hot through, and their test is then ended."""
    events = draft.under_load(rig)
    draft.plan_of(rig).steps[0]["hold"]["temperature"] = "85 degC"
    meanwhile = draft.pick([[], [Event(4, "kill", "", 0, 34)], [Event(46, "stop", "rename", 0, 1)]])
    return events + meanwhile + [draft.deed(40, "abort", plan.name) for plan in draft.plans]


def heated_unseen(draft, at, rig):
    """The service dies as the heating begins, and the chamber is stopped before it is back."""
    events = draft.under_load(rig)
    draft.plan_of(rig).steps[0]["hold"]["temperature"] = "85 degC"
    unseen = [Event(3, "kill", "", 0, 40), Event(36, "self-stop", "oven", None, 1)]
    return events + unseen


def dialled_by_hand(draft, at, rig):
    """The dial is at its top and sticks, and then a low voltage is asked for."""
    name = draft.plan_of(rig).name
    draft.plan_of(rig).steps[0] = {
        "hold": {"temperature": "26 degC", "frame_voltage": "100 V"},
        "until": draft.span(25),
    }
    events = [draft.deed(1, "set", rig.dial, 1500), Event(3, "seize", rig.dial, None, 12)]
    draft.starts = dict.fromkeys(draft.starts, 30)
    if draft.random.random() < 0.3:
        draft.starts[name] = 5
        return events
    events += [draft.deed(5, "set", rig.dial, 100), draft.deed(6, "set", "io.out", 1)]
    return events + draft.pick([[], [draft.deed(9, "set", rig.dial, None)]])


def level_kept(draft, at, rig):
    """After a visit the supply is to give far less, and it will not take the new level."""
    high, low = (
        {"hold": {"temperature": "26 degC", "frame_voltage": volts}, "until": draft.span(4)}
        for volts in rig.levels["frame_voltage"]
    )
    plan = draft.plan_of(rig)
    plan.steps[:], draft.starts[plan.name] = [high, {"wait": "Fit the cells"}, low], 1
    return [Event(6, "seize", rig.dial, None, draft.pick([14, 30]))]


def left_at_a_stop(draft, at, rig):
    """A source shows on its sensor, whatever the station does, and the service is stopped."""
    source = rig.sources[0]
    return [
        Event(at, "force", source.channel, 20 * source.harmless, 14),
        Event(at + 3, "stop", "", 0, 4),
    ]


def hot_air(draft, at, rig):
    stops = [draft.deed(at, "abort", plan.name) for plan in draft.plans]
    return [*stops, Event(at, "spike", rig.air, 85, POLLS)]


def lit_at_a_move(draft, at, rig):
    """A lamp cannot be switched off when its specimens are to move on."""
    events = draft.under_load(rig)
    steps = draft.plan_of(rig).steps
    steps[0]["until"], steps[1] = draft.span(8), {"move_to": draft.other_than(rig)}
    return [*events, Event(7, "deafen", "io", None, draft.pick([14, 30]))]


def breakdown(draft, at, rig):
    """A chamber stops answering, and its test is sent to the other."""
    [climate] = rig.having("temperature")
    dead = Event(at, "link", climate.instrument, "refuse", draft.lasts())
    moved = draft.deed(
        at + draft.pick([1, 5]), "relocate", draft.plan_of(rig).name, draft.other_than(rig)
    )
    return [moved, *draft.pick([[], [dead]])]


def in_no_rig(draft, at, rig):
    """Someone switches on a hazard that belongs to no rig, and the rig is then made safe."""
    events = [draft.deed(at, "set", output.channel, 1) for output in draft.shape.in_no_rig]
    return events + common.padlocks(draft, at + 3, rig)


def gale(draft, at, rig):
    gale = Event(at, "force", "io.wind", 22, draft.lasts())
    broken = Event(at + 4, "break", "io.wind", None, POLLS)
    return [gale, draft.deed(at + 3, "ack"), *draft.pick([[], [broken]])]


def forgetting(draft, at, rig):
    forgets = [draft.deed(later, "forget") for later in range(at, at + 4)]
    return forgets + draft.pick([common.pause, common.command])(draft, at + 3, rig)


def mid_sweep(draft, at, rig):
    name, at = draft.begin_with(rig, "measure", "hold"), draft.pick([1, 2, 2, 3, 3])
    if draft.random.random() < 0.7:
        return draft.pick([common.interlock, common.interlock, common.outage, common.pause])(
            draft, at, rig
        )
    what, how = draft.pick([("link", "silent"), ("deafen", None)])
    fault = Event(
        at, what, draft.pick(["scanner", "scanner", "meter"]), how, draft.pick([3, 9, 30])
    )
    return [fault, draft.deed(at + 3, "skip", name)]


def into_a_sweep(draft, at, rig):
    """A supply cannot be switched off when a sweep falls due."""
    name, supply = draft.begin_with(rig, "hold", "measure"), rig.hazards[0]
    if draft.random.random() < 0.5:
        draft.begin_with(rig, "measure", "hold")
        return [Event(draft.pick([1, 2]), "stick", supply.channel, 800, draft.lasts())]
    what, how = draft.pick([("link", "silent"), ("deafen", None)])
    return [Event(4, what, supply.instrument, how, draft.lasts()), draft.deed(4, "skip", name)]


def added_round(draft, at, rig):
    """A colleague adds measurements in place to a test whose rig waits for a person."""
    name = draft.begin_with(rig, "wait", "hold", "hold", at=3)
    for step in draft.plan_of(rig).steps:  # Nothing can be swept under a voltage.
        step.get("hold", {}).pop("frame_voltage", None)
    return [draft.deed(draft.pick([5, 6, 9]), "add rounds", name)]


def source_in_a_sweep(draft, at, rig):
    """Someone switches the supply on at its panel while a sweep is under way."""
    draft.begin_with(rig, "measure", "hold")
    return [Event(draft.pick([1, 2, 3]), "force", "io.volts", 1500, draft.lasts())]


def left_closed(draft, at, rig):
    """One rig's sweep cannot open its relays, and then another rig wants the scanner."""
    for other in draft.shape.rigs:
        draft.begin_with(other, "measure", "hold", at=draft.pick([8, 14]))
    name = draft.begin_with(rig, "measure", "hold")
    return [Event(2, "link", "scanner", "silent", 30), draft.deed(6, "skip", name)]


def mid_purge(draft, at, rig):
    exhaust = Event(at + draft.pick([0, 1, 2]), "force", "io.exhaust", 0, draft.pick([6, 14, 30]))
    return [draft.deed(at, "pause", draft.plan_of(rig).name), *draft.answered(exhaust)]


def dead_sample_pump(draft, at, rig):
    """The analyser goes on showing clean air while gas is dosed."""
    return [*draft.under_load(rig), Event(0, "spike", "analyser.so2", 3, POLLS)]


def left_on(draft, at, rig):
    """A hazard is no longer wanted, and something happens before anyone switches it off."""
    at = 3 + at % 5  # before other trouble has switched it off
    events = [*draft.under_load(rig), draft.deed(at, "pause", draft.plan_of(rig).name)]
    return events + draft.pick([[draft.deed(at, "confirm")], common.interlock(draft, at, rig)])
