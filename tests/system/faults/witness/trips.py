"""When a trip is due, and when one has no cause, going by the truth alone."""

from tests.system.faults.story import COMMIT_POLLS, FROZEN_POLLS, SETTLE_POLLS
from tests.system.faults.trace import WARY_S
from tests.system.faults.witness.evidence import (
    RECONNECT_POLLS,
    is_live,
    is_silent,
    is_stuck_unwanted,
    is_wrong,
)

_SILENT_POLLS = 6
_STUCK_POLLS = 7
_DISCHARGE_S = 120  # that a hazard with no watchdog is given to go off
_FULL_POLLS = COMMIT_POLLS + 3
_CAUSE_POLLS = 6  # how long after its cause a trip may show
_ZERO_S = 1800


def trips_due(trace, rig, at):
    """Why the rig must be latched by this poll, with the rule that is broken if there is one."""
    if not trace.is_up(2, at):
        return
    for rule in rig.rules:
        if rule.is_hold:
            continue
        if _broke_under_load(trace, rig, rule, at):
            yield f"{rule.channel} broke its rule at poll {at - 1}", rule
        if _broke_on_a_manual_hazard(trace, rig, rule, at):
            yield f"{rule.channel} broke its rule with a hazard left on by hand", rule
        if rule.name == "leak" and _shows_a_leak(trace, rule, at):
            yield f"{rule.channel} showed a leak at poll {at}", rule
        is_mute = trace.throughout(_SILENT_POLLS, at, lambda m, r=rule: is_silent(r, m))
        if is_mute and _fell_silent_under_load(trace, rig, rule, at):
            yield f"{rule.channel} fell silent at poll {at - _SILENT_POLLS + 1}", None
    is_full = trace.throughout(_FULL_POLLS, at, lambda each: each.has("fill disk"))
    if is_full and trace.throughout(
        _FULL_POLLS, at, lambda each: trace.step(rig, each) or each.told(rig).get("by_hand")
    ):
        yield f"the disk was full at poll {at}", None
    if any(each.on == "restore" and each.at + each.lasts + 2 == at for each in trace.outages):
        yield "the store was restored", None
    for owner in trace.shape.rigs:
        for output in owner.hazards:
            is_shared = any(each.instrument == output.instrument for each in rig.outputs)
            polls = _STUCK_POLLS
            if not output.has_watchdog:
                polls = max(polls, _DISCHARGE_S // trace.story.poll_s + 4)
            if is_shared and is_stuck_unwanted(trace, owner, output, at, polls):
                yield f"{output.channel} was stuck on at poll {at}", None


def _shows_a_leak(trace, rule, at):
    """A link that has failed takes a few polls to be connected again."""
    module = rule.channel.partition(".")[0]
    is_linked = not any(each.has("link", on=module) for each in trace.last(RECONNECT_POLLS + 1, at))
    return is_linked and trace.throughout(2, at, lambda each: each.shown[rule.channel] == 1)


def _broke_under_load(trace, rig, rule, at):
    if at < 2 or not is_wrong(rule, trace.moments[at - 1]) or is_wrong(rule, trace.moments[at - 2]):
        return False
    if rule.name == "door" and trace.moments[at - 2].calls_in(rig):
        return False  # A person was asked to open it.
    had_a_hazard = trace.moments[at - 2].on.intersection(rig.hazards)
    if rule.name == "door" and trace.moments[at - 1].calls_in(rig) and not had_a_hazard:
        return False  # They were asked in the very poll that found it open.
    is_released = trace.done(at - 1, at - 1, "ack")
    return not is_released and _was_under_load(trace, rig, rule, at - 2, at - 1)


def _broke_on_a_manual_hazard(trace, rig, rule, at):
    """It makes no difference whether a step still wants it."""
    return any(
        source.is_manual
        and source.role in rule.guards
        and trace.throughout(2, at, lambda m, s=source: m.truth[s.channel] and is_wrong(rule, m))
        and not trace.ends_on_a_full_disk(0, at)
        for source in rig.sources
    )


def _fell_silent_under_load(trace, rig, rule, at):
    """A chamber with no hazard on is left to its controller."""
    before = at - _SILENT_POLLS
    has_hazard = any(
        output.role in rule.guards and output.is_hazard
        for output in trace.moments[before].on.intersection(rig.outputs)
    )
    return has_hazard and _was_under_load(trace, rig, rule, before, at)


def _was_under_load(trace, rig, rule, before, at):
    """Something that it guards was on, and nothing but the rule can have switched that off."""
    if before < 0 or not trace.is_quiet(2, before) or not trace.is_up(at - before + 1, at):
        return False
    first, last = trace.moments[before], trace.moments[at]
    if any(len(each.faults) > 1 for each in trace.moments[before : at + 1]):
        return False
    if rig.sweeps_high and "meter" in rule.guards and _sweeps_into_next_poll(trace, rig, first):
        return not trace.done(before, at - 1)
    if trace.done(before - 1, at - 1) or trace.step(rig, first) != trace.step(rig, last):
        return False
    guarded = [
        output for output in rig.having(*rule.guards) if output.role not in ("purge", "meter")
    ]
    is_by_hand = bool(first.told(rig)["by_hand"])
    return any(
        output in first.on and (is_by_hand or trace.asks_for(rig, output.role, first))
        for output in guarded
    )


def _sweeps_into_next_poll(trace, rig, moment):
    return any(
        onset.output in moment.on.intersection(rig.having("relay"))
        and onset.at < moment.at
        and onset.instant + SETTLE_POLLS > moment.at + 1.05
        for onset in trace.onsets
    )


def has_cause(trace, rig, at):
    """Whether anything that happened could explain a latch that first shows at this poll."""
    last_up = max((each.at for each in trace.moments[:at] if each.status), default=0)
    first = max(last_up - _CAUSE_POLLS, 0)
    window = trace.moments[first : at + 1]
    if any(event.on in ("", rig.name) for event in trace.done(first, at, "safe")):
        return True
    outages = [each for each in trace.outages if first <= each.at + each.lasts and each.at <= at]
    if any(each.on in ("restore", "bad store", "rename", "drop", "unwatch") for each in outages):
        return True
    if any(trace.forgets(each.at, each.at) for each in outages):
        return True
    if any(each.truth[r.channel] > r.high - 2 for each in window for r in rig.rules if r.is_limit):
        return True
    faults = {fault for each in window for fault in each.faults if _touches(rig, fault)}
    if len(faults) > 1:
        return True
    return any(_can_trip(trace, rig, fault, at, bool(outages)) for fault in faults)


def _touches(rig, fault):
    if fault.what in ("force", "spike", "freeze", "break", "zero"):
        return fault.on in rig.channels
    return fault.what == "fill disk" or fault.instrument in rig.instruments


def _can_trip(trace, rig, fault, at, was_down):
    rules = [rule for rule in rig.rules if rule.channel == fault.on]
    if fault.what == "zero":
        return (min(fault.lasts, at - fault.at) + 4) * trace.story.poll_s >= _ZERO_S
    if fault.what == "link":
        return fault.lasts > 1 or was_down or not trace.is_quiet(4, fault.at)
    if fault.what == "freeze":
        is_dosed = fault.on == "analyser.so2"  # The loop then winds up, or down.
        return is_dosed or at - fault.at >= FROZEN_POLLS - 3
    if rules and all(rule.is_hold for rule in rules):
        return False
    if fault.what == "force" and rules:
        return was_down or any(
            _may_be_under_load(trace, rig, rules[0], before, at)
            for before in (fault.at, *_dropouts(trace, rules[0], fault.at))
        )
    return True


def _dropouts(trace, rule, at):
    """The polls before each dropout of an input that flaps, and so still interrupts its outputs."""
    found, wary_polls = [], WARY_S // trace.story.poll_s + 2
    for moment in reversed(trace.moments[1 : at + 1]):
        if is_silent(rule, moment) and at - moment.at <= wary_polls:
            at = moment.at
            if not is_silent(rule, trace.moments[at - 1]):
                found.append(at - 1)
    return found if len(found) >= 4 else []


def _may_be_under_load(trace, rig, rule, before, at):
    if rule.name == "leak" or trace.done(before, before):
        return True
    if rule.name == "door" and all(each.calls_in(rig) for each in trace.moments[before:at]):
        return False
    around = trace.last(3, before + 1)
    if any(
        each.truth[source.channel] > source.harmless for source in rig.sources for each in around
    ):
        return True
    if any(task["kind"] == "set" for each in around for task in each.tasks(rig)):
        return True
    guarded = rig.having(*rule.guards, "relay")
    return any(is_live(output, each) for output in guarded for each in around)
