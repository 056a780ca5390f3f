"""How long steps will take on a rig that is always in band and never waits for a person."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from schedules.campaign import Campaign, Condition
from schedules.queueing import Booking, Visit, forecast
from schedules.rigs import Capability, groups
from schedules.sequencer import Progress, entered, index_after, tally
from schedules.sharing import claim
from schedules.steps import Cycle, Hold, Ramp, Step

ROOM = {"temperature": 23.0}


class Slot(NamedTuple):
    """When one step runs, in seconds from the start. Infinite where only the data can tell."""

    condition: str
    number: int
    step: Step
    start_s: float
    duration_s: float


def timeline(
    campaign: Campaign, rigs: Mapping[str, Capability], ahead: Sequence[Booking] = ()
) -> list[Slot]:
    """Of a campaign that starts now. Those `ahead` have the rigs, or queue for them."""
    own = groups(campaign.conditions)
    at_start = {condition.name: Progress() for condition in campaign.conditions}
    bookings = new_bookings(campaign, rigs)
    slots = []
    for group, when in zip(own, forecast([*ahead, *bookings], rigs)[len(ahead) :], strict=True):
        visits = by_visit(campaign, group, at_start, rigs)
        for start_s, steps in zip(when.starts_s, visits, strict=True):
            for index, duration_s in steps:
                slots += [
                    Slot(c.name, index + 1, c.schedule[index], start_s, duration_s) for c in group
                ]
                start_s += duration_s
    return slots


def new_bookings(campaign: Campaign, rigs: Mapping[str, Capability]) -> list[Booking]:
    """One for each group of a campaign that has not started."""
    at_start = {condition.name: Progress() for condition in campaign.conditions}
    counts = {condition.name: len(condition.specimens) for condition in campaign.conditions}
    return [
        booking(campaign, group, at_start, counts, rigs) for group in groups(campaign.conditions)
    ]


def booking(
    campaign: Campaign,
    group: Sequence[Condition],
    progress: Mapping[str, Progress],
    specimens: Mapping[str, int],
    rigs: Mapping[str, Capability],
) -> Booking:
    """What a group still needs of the lab. `progress` and `specimens` are by condition."""
    visits = []
    for steps in by_visit(campaign, group, progress, rigs):
        first = steps[0][0]
        rig = rigs[group[0].leg_at(first).rig]
        visits.append(Visit(claim(group, first, rig, specimens), sum(s for _, s in steps)))
    return Booking(campaign.name, visits)


def by_visit(
    campaign: Campaign,
    group: Sequence[Condition],
    progress: Mapping[str, Progress],
    rigs: Mapping[str, Capability],
) -> list[list[tuple[int, float]]]:
    """The index and the seconds of each step, in a list for each rig. The slowest sets the pace."""
    longest_s: dict[int, float] = {}
    for condition in group:
        for index, seconds in remaining(campaign, condition, rigs, progress[condition.name]):
            longest_s[index] = max(seconds, longest_s.get(index, 0.0))
    by_leg = groupby(sorted(longest_s.items()), lambda step: group[0].leg_at(step[0]).first)
    return [list(steps) for _, steps in by_leg]


def remaining(
    campaign: Campaign, condition: Condition, rigs: Mapping[str, Capability], progress: Progress
) -> Iterator[tuple[int, float]]:
    """The index of each step that is still to run, with the seconds that it still needs."""
    while progress.step < len(condition.schedule):
        step, rig = condition.schedule[progress.step], condition.leg_at(progress.step).rig
        uv = rigs[rig].mean_uv_w_m2(step)
        seconds = left_s(campaign, step, progress, uv)
        if any(each.repeat.waits_only_for_data for each in condition.passes[progress.step]):
            seconds = math.inf
        yield progress.step, seconds
        known_s = seconds if math.isfinite(seconds) else 0.0
        ended = replace(
            progress,
            total_counted_s=progress.total_counted_s + known_s,
            total_dose_j_m2=progress.total_dose_j_m2 + known_s * uv,
        )
        origin = step.setpoints(progress.counted_s + known_s, ROOM | progress.origin)
        progress = entered(condition, ended, index_after(campaign, condition, ended, {}), origin)


def left_s(campaign: Campaign, step: Step, progress: Progress, uv_w_m2: float) -> float:
    """What one step still needs, under this much UV."""
    seconds = 0.0
    if isinstance(step, Ramp):
        seconds = max(step.duration_s(ROOM | progress.origin) - progress.counted_s, 0.0)
    elif isinstance(step, Hold | Cycle):
        gathered = tally(campaign, step, progress.counted_s, progress.dose_j_m2)
        seconds = step.until.seconds_left(gathered, tally(campaign, step, 1.0, uv_w_m2))
    return min(seconds, max(step.timeout - progress.elapsed_s, 0.0)) if step.timeout else seconds
