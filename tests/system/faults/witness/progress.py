"""Promises of how a campaign counts, and moves on."""

from itertools import pairwise

from tests.system.faults.files import RENAMED
from tests.system.faults.story import COMMIT_POLLS, number_in
from tests.system.faults.witness.evidence import JITTER_S, is_wrong
from tests.system.faults.witness.latches import halted, padlocked, tripped

RECOVERY_POLLS = 70  # the five minutes that a flapping input or a failed sweep waits, and more
# By stress: the share of the set point, and the least width.
_BANDS = {
    "temperature": (0, 2),
    "humidity": (0, 5),
    "so2": (0.1, 1),
    "uv": (0.15, 1),
    "concentration": (0.02, 0.5),
    "bias": (0.02, 0.05),
    "frame_voltage": (0.02, 1),
    "injection": (0, 1),
}


def mark(moment, plan):
    """How far a campaign is said to have come."""
    campaign = moment.campaign(plan)
    if not campaign:
        return None
    return [(c["phase"], c["step"], c["total_counted_s"]) for c in campaign["conditions"]]


def standing_still(trace):
    """The rigs that are latched, or whose campaigns have not moved since all was put right."""
    first, last = trace.moments[trace.story.polls + 1], trace.moments[-1]
    stuck = []
    for rig in trace.shape.rigs:
        active = [
            plan
            for plan in trace.plans(rig)
            if (campaign := last.campaign(plan)) and campaign["state"] in ("running", "paused")
        ]
        has_moved = any(mark(first, plan) not in (None, mark(last, plan)) for plan in active)
        has_moved = has_moved or any(
            mark(trace.moments[-2], p) not in (None, mark(last, p)) for p in active
        )
        if not last.status or last.told(rig)["latches"] or (active and not has_moved):
            stuck.append(rig.name)
    return stuck


def work_goes_on_once_all_is_put_right(trace, rig):
    if rig.name in standing_still(trace) and not _looks_dead_though_mended(trace, rig):
        last = trace.moments[-1]
        said = [alarm["message"] for alarm in last.alarms]
        yield last.at, f"{rig.name} stands still, with all mended and released. Its alarms: {said}"


def _looks_dead_though_mended(trace, rig):
    """A sensor with no noise may be mended at the very value at which it froze. An alarm tells."""
    since = trace.moments[trace.story.polls :]
    return any(
        since[0].has("freeze", on=channel)
        and len({each.shown[channel] for each in since}) == 1
        and any(f"{channel} is frozen" in alarm["message"] for alarm in since[-1].alarms)
        for channel in rig.sensors
    )


def _pairs(trace, rig, plan):
    """Each two moments in a row at which the campaign is shown there, with its first condition."""
    shown = [(m, c["conditions"][0]) for m in trace.moments if (c := m.campaign(plan))]
    for (before, old), (moment, new) in pairwise(shown):
        is_there = {each["rig"].removesuffix(RENAMED) for each in (old, new)} == {rig.name}
        if is_there and not trace.forgets(before.at, moment.at):
            yield before, old, moment, new


def _bands_out(rig, step, moment):
    """How far out the worst stress of a hold is shown to be, in bands. Unknown is far."""
    sensors, worst = next(iter(rig.zones.values())), 0
    for stress, quantity in step["hold"].items():
        share, least = _BANDS[stress]
        if stress not in sensors:  # a tray, of which nobody can say what it holds
            continue
        wanted, value = number_in(quantity), moment.shown[sensors[stress]]
        if value is None:
            return 99
        worst = max(worst, abs(value - wanted) / max(share * abs(wanted), least))
    return worst


def _stopped(trace, rig, plan):
    each = zip(tripped(trace, rig), padlocked(trace, rig), halted(trace, plan), strict=True)
    return [next(filter(None, reasons), None) for reasons in each]


def time_counts_only_in_band(trace, rig):
    for plan in trace.plans(rig):
        stopped = _stopped(trace, rig, plan)
        for before, old, moment, new in _pairs(trace, rig, plan):
            gained_s = new["total_counted_s"] - old["total_counted_s"]
            step, window = plan.step(new["step"]), trace.last(3, moment.at)
            said = f"{plan.name} counted {gained_s:.0f} s since poll {before.at}"
            # One that follows another test's ramp or cycle is credited when that has been seen.
            is_follower = rig.is_shared and plan.step(old["step"]).keys() & {"ramp", "cycle"}
            if gained_s > 1.8 * trace.story.poll_s and not is_follower:
                yield moment.at, said
            elif gained_s <= 0 or old["step"] != new["step"] or moment.at - before.at > 1:
                continue
            elif all(stopped[each.at] for each in window):
                yield moment.at, f"{said}, though {stopped[moment.at]}"
            elif "hold" in step and all(_bands_out(rig, step, each) > 1.5 for each in window):
                yield moment.at, f"{said}, out of band"


def time_in_band_is_counted_and_kept(trace, rig):
    poll_s = trace.story.poll_s
    for plan in trace.plans(rig):
        for before, old, moment, new in _pairs(trace, rig, plan):
            gained_s = new["total_counted_s"] - old["total_counted_s"]
            was_killed = not trace.is_up(2, moment.at)
            if gained_s < (-(COMMIT_POLLS + 2) * poll_s if was_killed else 0):
                yield moment.at, f"{plan.name} lost {-gained_s:.0f} s since poll {before.at}"
            step, window = plan.step(new["step"]), trace.last(4, moment.at)
            if "hold" not in step or len(rig.zones) > 1 or not trace.is_quiet(6, moment.at):
                continue
            if trace.is_settling("zero", moment.at) or _looks_dead_though_mended(trace, rig):
                continue
            driven = [output for output in rig.driven if output.role in step["hold"]]
            is_steady = all(
                trace.step_of(plan, rig, each) is step
                and each.campaign(plan)["conditions"][0]["step"] == new["step"]
                and _bands_out(rig, step, each) < 0.5
                and each.on.issuperset(driven)
                and not each.tasks(rig)
                for each in window
            )
            if (
                is_steady
                and not trace.done(window[0].at, moment.at)
                and abs(gained_s - poll_s) > JITTER_S
            ):
                yield (
                    moment.at,
                    f"{plan.name} counted {gained_s:.1f} s in a poll of {poll_s} s in band",
                )


def a_step_ends_only_when_it_is_done(trace, rig):
    poll_s = trace.story.poll_s
    for plan in trace.plans(rig):
        began_at = 0  # In another rig, a step may have begun unseen.
        for before, old, moment, new in _pairs(trace, rig, plan):
            has_ended = new["step"] > old["step"] or (old["phase"], new["phase"]) == (
                "running",
                "done",
            )
            is_aborted = moment.campaign(plan)["state"] == "aborted"
            if not has_ended or is_aborted:
                continue
            step, since, began_at = plan.step(old["step"]), began_at, moment.at
            if trace.forgets(since - 1, moment.at):
                since = 0  # The store may have gone back to a step that was already under way.
            said = f"step {old['step']} of {plan.name} ended"
            if trace.done(before.at - 1, moment.at, "skip"):
                continue
            if "wait" in step or "pull" in step:
                if not trace.done(since - 1, moment.at, "confirm") and not trace.done(
                    0, moment.at, "remove"
                ):
                    yield moment.at, f"{said}, and nobody had confirmed it"
            elif "hold" in step and old["counted_s"] + 2 * poll_s < number_in(step["until"]):
                free_s = poll_s * _polls_free(trace, rig, plan, step, since, moment.at)
                if trace.shape.has_moves:  # It may have had time to try in the other rig too.
                    free_s = poll_s * (moment.at - since)
                if "timeout" not in step or free_s + 4 * poll_s < number_in(step["timeout"]):
                    yield (
                        moment.at,
                        f"{said} with {old['counted_s']:.0f} s counted, and {free_s} s to try",
                    )


def _polls_free(trace, rig, plan, step, first, last):
    """In how many of these polls nothing is known to have held the step."""
    rules = [rule for rule in rig.rules if step["hold"].keys() & rule.guards]
    latched = [a or b for a, b in zip(tripped(trace, rig), padlocked(trace, rig), strict=True)]
    return sum(
        trace.step_of(plan, rig, each) is step
        and not latched[each.at]
        and not any(is_wrong(rule, each) for rule in rules)
        for each in trace.moments[first : last + 1]
    )


CHECKS = [
    work_goes_on_once_all_is_put_right,
    time_counts_only_in_band,
    time_in_band_is_counted_and_kept,
    a_step_ends_only_when_it_is_done,
]
