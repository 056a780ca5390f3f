"""The sequencer: from progress, what the rig reads and the time passed, to what happens next.

It is a pure function, and `Progress` is all that it remembers. Conditions that share a rig are a
group, and move from step to step together, since they share its air or its beam.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from schedules import watching
from schedules.campaign import Campaign, Condition
from schedules.steps import Cycle, Hold, Ramp, Request, Step
from schedules.until import Finding, Tally, Until
from schedules.watching import HalfCycle

# The end gets a round too, if over this share of an interval has passed since the last one.
LAST_ROUND_SHARE = 0.1

_MEMORY_S = 900.0


@dataclass(frozen=True, slots=True)
class Progress:
    """How far one condition has come. It is saved, so its fields are part of the store's format."""

    step: int = 0
    # Within the step.
    counted_s: float = 0.0
    elapsed_s: float = 0.0
    dose_j_m2: float = 0.0
    origin: dict[str, float] = field(default_factory=dict)  # where a ramp starts
    inside: bool = False  # every stress was in its band at the last look
    settled: bool = False  # and has been at some time in this step
    outside_s: float = 0.0  # since it was last inside
    shortfall_s: float = 0.0  # uncounted less counted time, of late, once it had settled
    asked: bool = False
    half_cycle: HalfCycle = field(default_factory=HalfCycle)  # of a cycle that is watched
    # Over all steps.
    total_counted_s: float = 0.0
    total_dose_j_m2: float = 0.0
    rounds: int = 0  # opened by `measure_every`
    # For each repeat that it is in, the outermost first: the total time and dose at its start.
    repeats_began: tuple[tuple[float, float], ...] = ()


class Seen(NamedTuple):
    """What is known of a condition now. A stress without a good reading is absent."""

    stresses: Mapping[str, float]
    findings: Mapping[str, Finding] = {}
    safe_to_open: bool = True
    answered: bool = False
    is_held: bool = False  # by an interlock, so that a timeout waits
    is_watched: bool = False  # something else moves the set points
    is_open: bool = False  # the rig's door is, while it goes on working
    limits: Mapping[str, tuple[float, float]] = {}  # of the rig, by stress


class Event(NamedTuple):
    """Something that happened to a condition in one advance."""

    condition: str
    type: Literal["step", "timeout", "excursion", "back in band", "request", "round", "done"]
    message: str
    step: int = 0  # from 1, of the step that begins


class Outcome(NamedTuple):
    """The result of one advance."""

    progress: dict[str, Progress]
    wanted: dict[str, dict[str, float]]  # set points, by condition
    events: list[Event]


def advance(
    campaign: Campaign,
    group: Sequence[Condition],
    progress: Mapping[str, Progress],
    seen: Mapping[str, Seen],
    seconds: float,
) -> Outcome:
    """Count the `seconds` that led up to `seen`, and take at most one step on.

    Pass no seconds for a stretch that nobody watched: unknown time never counts.
    """
    events: list[Event] = []
    # Moving set points follow counted time, and those that zones share must not part.
    waits = len(group) > 1 and any(_lags(c, progress[c.name], seen[c.name]) for c in group)
    now = {
        c.name: _count(c, progress[c.name], seen[c.name], seconds, events, waits=waits)
        for c in group
    }
    findings = _pool(campaign, [seen[condition.name] for condition in group])
    over = {c.name: _is_over(campaign, c, now[c.name], seen[c.name], findings) for c in group}
    move_on = all(over[c.name] or _timed_out(c, now[c.name]) for c in group)
    # A repeat ends when it has ended for all.
    index = min(index_after(campaign, c, now[c.name], findings) for c in group) if move_on else 0

    for condition in group:
        name = condition.name
        if move_on:
            if not over[name]:
                events.append(Event(name, "timeout", f"Step {now[name].step + 1} timed out."))
            now[name] = _next_step(condition, now[name], index, seen[name], events)
        else:  # what was seen of the rig's safety is about this step, and not the next
            now[name] = _ask(condition, now[name], seen[name], events)
        now[name] = _open_round(campaign, condition, now[name], events)
    return Outcome(now, {c.name: setpoints(c, now[c.name]) for c in group}, events)


def current_step(condition: Condition, progress: Progress) -> Step | None:
    """None once the condition is done."""
    steps = condition.schedule
    return steps[progress.step] if progress.step < len(steps) else None


def setpoints(condition: Condition, progress: Progress) -> dict[str, float]:
    step = current_step(condition, progress)
    return step.setpoints(progress.counted_s, progress.origin) if step else {}


def skip(
    campaign: Campaign, group: Sequence[Condition], progress: Mapping[str, Progress]
) -> Outcome:
    """End the step now, whatever it has counted."""
    events: list[Event] = []
    index = min(index_after(campaign, c, progress[c.name], {}) for c in group)
    now = {c.name: _next_step(c, progress[c.name], index, Seen({}), events) for c in group}
    now = {c.name: _open_round(campaign, c, now[c.name], events) for c in group}
    return Outcome(now, {c.name: setpoints(c, now[c.name]) for c in group}, events)


def interrupt(progress: Progress) -> Progress:
    """After a pause or an outage the rig has to settle again, which is no excursion."""
    return replace(progress, inside=False, settled=False, outside_s=0.0, shortfall_s=0.0)


def index_after(
    campaign: Campaign,
    condition: Condition,
    progress: Progress,
    findings: dict[str | None, Finding],
) -> int:
    """The step that follows the current one: the next, unless a repeat's `until` ends it here."""
    index = progress.step + 1
    for depth, cycle in reversed(list(enumerate(condition.passes[progress.step]))):
        if cycle.repeat.until and index == cycle.last + 1:
            counted_s, dose = _began(progress, depth)
            gathered = tally(
                campaign,
                None,
                progress.total_counted_s - counted_s,
                progress.total_dose_j_m2 - dose,
            )
            if cycle.repeat.until.is_met(gathered._replace(cycles=cycle.number), findings):
                index = cycle.after_repeat
    return index


def entered(
    condition: Condition, before: Progress, index: int, origin: dict[str, float]
) -> Progress:
    """The progress at the start of a step, after that of the step before."""
    totals = before.total_counted_s, before.total_dose_j_m2
    cycles = condition.passes[index] if index < len(condition.schedule) else ()
    return Progress(
        step=index,
        origin=origin,
        total_counted_s=before.total_counted_s,
        total_dose_j_m2=before.total_dose_j_m2,
        rounds=before.rounds,
        repeats_began=tuple(
            totals if cycle.first == index else _began(before, depth)
            for depth, cycle in enumerate(cycles)
        ),
    )


def _began(progress: Progress, depth: int) -> tuple[float, float]:
    """A repeat with which the schedule opens began at nothing."""
    return progress.repeats_began[depth] if depth < len(progress.repeats_began) else (0.0, 0.0)


def with_new_interval(campaign: Campaign, condition: Condition, progress: Progress) -> Progress:
    """For a changed `measure_every`: the next round is at its next multiple."""
    if condition.measure_every is None or not progress.rounds:
        return progress
    return replace(
        progress, rounds=int(_intervals(campaign, condition.measure_every, progress)) + 1
    )


def why_not_counted(step: Step, progress: Progress, seen: Seen) -> list[str]:
    """The stresses that are out of band, or else the door."""
    if seen.is_watched and isinstance(step, Ramp | Cycle):
        outside = watching.off_its_way(step, progress.origin, progress.half_cycle, seen.stresses)
    else:
        outside = out_of_band(step, progress, seen.stresses)
    return outside or (["the open door"] if seen.is_open and not isinstance(step, Request) else [])


def out_of_band(step: Step, progress: Progress, stresses: Mapping[str, float]) -> list[str]:
    moving = isinstance(step, Ramp | Cycle)
    return [
        name
        for name, wanted in step.setpoints(progress.counted_s, progress.origin).items()
        if name not in stresses
        or abs(stresses[name] - wanted) > step.within.width(name, wanted, moving=moving)
    ]


def tally(campaign: Campaign, step: Step | None, counted_s: float, dose_j_m2: float) -> Tally:
    cycles = counted_s / step.period_s if isinstance(step, Cycle) else 0.0
    return Tally(counted_s, cycles, dose_j_m2, dose_j_m2 / campaign.equivalent_year.dose)


def _lags(condition: Condition, progress: Progress, seen: Seen) -> bool:
    step = current_step(condition, progress)
    return isinstance(step, Ramp | Cycle) and not (
        progress.inside and not why_not_counted(step, progress, seen)
    )


def _count(
    condition: Condition,
    progress: Progress,
    seen: Seen,
    seconds: float,
    events: list[Event],
    *,
    waits: bool = False,
) -> Progress:
    step = current_step(condition, progress)
    assert step is not None, "a finished group is not advanced"
    if isinstance(step, Ramp):
        progress = _anchor(step, progress, seen)
    outside = why_not_counted(step, progress, seen)
    # Only a stretch that began and ended in band is known to have been in band.
    inside_s = seconds if progress.inside and not outside else 0.0
    shortfall_s = progress.shortfall_s + seconds - 2 * inside_s
    counted_s = 0.0 if waits or isinstance(step, Request) else inside_s
    half_cycle, shown = progress.half_cycle, {} if seen.is_open else seen.stresses
    if seen.is_watched and isinstance(step, Cycle):
        reached_s, half_cycle = watching.count_cycle(
            step, progress.counted_s, half_cycle, shown, seconds
        )
        counted_s = reached_s - progress.counted_s
    elif seen.is_watched and isinstance(step, Ramp):
        has_arrived, half_cycle = (
            not seen.is_held and watching.has_arrived(step, shown),
            HalfCycle(half_cycle.lasted_s + seconds),
        )
        counted_s = (
            max(step.duration_s(progress.origin) - progress.counted_s, 0) if has_arrived else 0.0
        )
    # UV ages a specimen whether or not its plate is in band, so it always counts.
    dose = seen.stresses.get("uv", 0.0) * seconds
    if outside and progress.inside:
        events.append(Event(condition.name, "excursion", f"Out of band: {', '.join(outside)}."))
    elif not outside and not progress.inside and progress.settled:
        message = f"Back in band after {progress.outside_s + seconds:.0f} s."
        events.append(Event(condition.name, "back in band", message))
    return replace(
        progress,
        counted_s=progress.counted_s + counted_s,
        elapsed_s=progress.elapsed_s + (0.0 if seen.is_held else seconds),
        dose_j_m2=progress.dose_j_m2 + dose,
        half_cycle=half_cycle,
        inside=not outside,
        settled=progress.settled or not outside,
        outside_s=progress.outside_s + seconds if outside else 0.0,
        shortfall_s=min(max(shortfall_s, 0.0), _MEMORY_S) if progress.settled else 0.0,
        total_counted_s=progress.total_counted_s + counted_s,
        total_dose_j_m2=progress.total_dose_j_m2 + dose,
    )


def _anchor(step: Ramp, progress: Progress, seen: Seen) -> Progress:
    """A stress that the step before left alone ramps from where it is found, within the limits.

    While an interlock holds the rig, a reading may be the very thing that is wrong.
    """
    found = {}
    for name in step.ramp.given():
        if name not in progress.origin and name in seen.stresses and not seen.is_held:
            low, high = seen.limits.get(name, (-math.inf, math.inf))
            found[name] = min(max(seen.stresses[name], low), high)
    return replace(progress, origin=progress.origin | found) if found else progress


def _pool(campaign: Campaign, seen: Sequence[Seen]) -> dict[str | None, Finding]:
    """A group acts on its most degraded condition. The key None is the first property."""
    pooled: dict[str | None, Finding] = {}
    for index, name in enumerate(campaign.properties):
        if found := [one.findings[name] for one in seen if name in one.findings]:
            pooled[name] = Finding(max(f.loss_pct for f in found), any(f.measurable for f in found))
            if index == 0:
                pooled[None] = pooled[name]
    return pooled


def _is_over(
    campaign: Campaign,
    condition: Condition,
    progress: Progress,
    seen: Seen,
    findings: dict[str | None, Finding],
) -> bool:
    match step := current_step(condition, progress):
        case Hold() | Cycle():
            gathered = tally(campaign, step, progress.counted_s, progress.dose_j_m2)
            return step.until.is_met(gathered, findings)
        case Ramp():
            return progress.counted_s >= step.duration_s(progress.origin) * (1 - 1e-9)
    return progress.asked and seen.answered


def _timed_out(condition: Condition, progress: Progress) -> bool:
    timeout = condition.schedule[progress.step].timeout
    return timeout is not None and progress.elapsed_s >= timeout


def _next_step(
    condition: Condition, progress: Progress, index: int, seen: Seen, events: list[Event]
) -> Progress:
    after = entered(condition, progress, index, setpoints(condition, progress))
    for cycle in condition.passes[progress.step]:
        if cycle.repeat.count is None and progress.step + 1 == cycle.after_repeat:
            message = f"The repeat has stopped after {cycle.number} cycles, the most that it runs."
            events.append(Event(condition.name, "timeout", message))
    step = current_step(condition, after)
    if step is None:
        events.append(Event(condition.name, "done", "All steps are done.", index + 1))
        return replace(after, counted_s=progress.counted_s, dose_j_m2=progress.dose_j_m2)
    events.append(Event(condition.name, "step", f"Step {after.step + 1}: {step}.", index + 1))
    return _count(condition, after, seen, 0.0, events)


def _ask(condition: Condition, progress: Progress, seen: Seen, events: list[Event]) -> Progress:
    step = current_step(condition, progress)
    if isinstance(step, Request) and not progress.asked and progress.inside and seen.safe_to_open:
        events.append(Event(condition.name, "request", f"Ready for this step: {step}."))
        return replace(progress, asked=True)
    return progress


def _open_round(
    campaign: Campaign, condition: Condition, progress: Progress, events: list[Event]
) -> Progress:
    if condition.measure_every is None:
        return progress
    intervals = _intervals(campaign, condition.measure_every, progress)
    due = int(intervals) + 1
    if current_step(condition, progress) is None and intervals % 1 > LAST_ROUND_SHARE:
        due += 1
    if due <= progress.rounds:
        return progress
    events.append(Event(condition.name, "round", "A round of measurements is due."))
    return replace(progress, rounds=due)


def _intervals(campaign: Campaign, every: Until, progress: Progress) -> float:
    goal = every.goal()
    assert goal is not None
    gathered = tally(campaign, None, progress.total_counted_s, progress.total_dose_j_m2)
    return float(getattr(gathered, goal[0]) / goal[1] + 1e-9)
