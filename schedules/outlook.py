"""What is ahead for a group of conditions: its rounds, its calls for a person, and its moves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from schedules.campaign import Campaign, Condition
from schedules.feasibility import needs_a_person
from schedules.rigs import Capability
from schedules.sequencer import LAST_ROUND_SHARE, Progress, tally
from schedules.steps import Cycle, Hold, Request, Step
from schedules.timeline import by_visit
from schedules.until import Tally

# Why a time cannot be known: only measurements end a step, or it needs a dose of sunlight.
Doubt = Literal["data", "sun"]

_CLOSEST_ROUNDS_S = 3600.0  # of rounds that come more often, only one an hour is listed


class StepAhead(NamedTuple):
    """One step that a group has still to run, or to finish."""

    place: int  # its index in the schedule
    rig: str
    seconds: float  # with average sun, if it depends on the sun
    doubt: Doubt | None
    needs_a_person: bool


class RoundAhead(NamedTuple):
    """A round that `measure_every` will open."""

    number: int  # among its condition's
    step: int  # the index of the step in which it falls
    after_s: float  # from the start of what is left of that step
    depends_on_sun: bool


def steps_ahead(
    campaign: Campaign,
    group: Sequence[Condition],
    progress: Mapping[str, Progress],
    rigs: Mapping[str, Capability],
) -> list[list[StepAhead]]:
    """In a list for each visit to a rig, as `timeline.booking` has the visits."""

    def ahead(index: int, seconds: float) -> StepAhead:
        rig = group[0].leg_at(index).rig
        doubt: Doubt | None = None
        if math.isinf(seconds):
            doubt = "data"
        elif any(_waits_for_sun(condition, index) for condition in group):
            doubt = "sun"
        is_for_a_person = needs_a_person(group[0].schedule[index], rigs[rig])
        return StepAhead(index, rig, seconds, doubt, is_for_a_person)

    visits = by_visit(campaign, group, progress, rigs)
    return [[ahead(index, seconds) for index, seconds in steps] for steps in visits]


def rounds_ahead(
    campaign: Campaign,
    condition: Condition,
    progress: Progress,
    steps: Sequence[StepAhead],
    rigs: Mapping[str, Capability],
) -> Iterator[RoundAhead]:
    """In order. They have no end if a step has none, so the caller decides when to stop."""
    goal = condition.measure_every.goal() if condition.measure_every else None
    if goal is None or not steps:
        return
    quantity, interval = goal
    so_far = tally(campaign, None, progress.total_counted_s, progress.total_dose_j_m2)
    done, number = getattr(so_far, quantity) / interval, progress.rounds  # in intervals
    depends_on_sun = False
    for each in steps:
        step = condition.schedule[each.place]
        pace = getattr(_per_second(campaign, step, rigs[each.rig]), quantity) / interval
        depends_on_sun |= quantity != "time" and _is_in_the_sun(step)
        if number == 0:
            yield RoundAhead(1, each.place, 0.0, depends_on_sun=False)
            number = 1
        if pace <= 0:
            continue
        while (after_s := max(number - done, 0.0) / pace) <= each.seconds * (1 + 1e-9):
            yield RoundAhead(number + 1, each.place, after_s, depends_on_sun)
            number += max(math.floor(pace * _CLOSEST_ROUNDS_S), 1)
        done += pace * each.seconds
    if (done + 1e-9) % 1 > LAST_ROUND_SHARE:
        yield RoundAhead(int(done) + 2, steps[-1].place, steps[-1].seconds, depends_on_sun=False)


def _per_second(campaign: Campaign, step: Step, rig: Capability) -> Tally:
    if isinstance(step, Request):
        return Tally(0.0, 0.0, 0.0, 0.0)
    return tally(campaign, None, 1.0, rig.mean_uv_w_m2(step))


def _is_in_the_sun(step: Step) -> bool:
    wanted = step.setpoints(0.0, {})
    return "uv" not in wanted and wanted.get("concentration", 0.0) > 0


def _waits_for_sun(condition: Condition, index: int) -> bool:
    """Whether a dose of sunlight ends the step, or a repeat that it is in."""
    step = condition.schedule[index]
    untils = [each.repeat.until for each in condition.passes[index] if each.repeat.until]
    if isinstance(step, Hold | Cycle):
        untils.append(step.until)
    leaves = (leaf for until in untils for leaf in until.leaves())
    return _is_in_the_sun(step) and any(leaf.dose or leaf.equivalent_years for leaf in leaves)
