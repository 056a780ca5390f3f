"""Gives a date to each step that is ahead, or the reason why it has none."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from daq.documents.progress import Group
from daq.documents.status import Status
from daq.station.control.bookings import UnderWay, bookings
from schedules.campaign import Campaign, Condition
from schedules.outlook import StepAhead, steps_ahead
from schedules.queueing import Booking, forecast
from schedules.rigs import Capability

_RIG_STATES = {"tripped": "has tripped", "held": "is held back", "unknown": "does not answer"}


class When(NamedTuple):
    """How far ahead something is. If that cannot be known, it is infinite and has a reason."""

    seconds: float
    why_unknown: str = ""
    is_earliest: bool = False  # a person has to act before it, and may take any time

    def later(self, seconds: float) -> "When":
        return self._replace(seconds=self.seconds + seconds)


def unknown(why: str) -> When:
    return When(math.inf, why)


def last_of(times: Sequence[When]) -> When:
    last = max(times, key=lambda when: when.seconds)
    return last._replace(is_earliest=any(when.is_earliest for when in times))


class DatedStep(NamedTuple):
    """A step that is ahead, with its start and its end. The current step starts now."""

    step: StepAhead
    start: When
    end: When


class DatedGroup(NamedTuple):
    """Conditions that step together, with the steps of each visit that they have still to make."""

    campaign: Campaign
    group: Group
    conditions: list[Condition]
    visits: list[list[DatedStep]]


class _Plan(NamedTuple):
    """What one group still needs, before the queue has been worked out."""

    under_way: UnderWay
    group: Group
    conditions: list[Condition]
    booking: Booking
    visits: list[list[StepAhead]]
    standstill: str  # why it does not get on now, if it does not


def dated_groups(
    campaigns: Sequence[UnderWay], status: Status, rigs: Mapping[str, Capability]
) -> list[DatedGroup]:
    """In the order of the queue. What waits behind an unknown date has no date either."""
    plans = []
    for each in campaigns:
        for group, booking in bookings([each], rigs):
            conditions = [each.campaign.condition(name) for name in group.progress]
            visits = steps_ahead(each.campaign, conditions, group.progress, rigs)
            standstill = _standstill(each, group, visits[0][0], status)
            plans.append(_Plan(each, group, conditions, booking, visits, standstill))
    # If the queue would let it in now and the station does not, something else is in its way.
    for index, starts_s in enumerate(_starts_s(plans, rigs)):
        if plans[index].group.phase == "queued" and starts_s[0] == 0:
            plans[index] = plans[index]._replace(standstill=_why_queued(plans[index], status))
    return [
        DatedGroup(plan.under_way.campaign, plan.group, plan.conditions, _dated(plan, starts_s))
        for plan, starts_s in zip(plans, _starts_s(plans, rigs), strict=True)
    ]


def end_of_campaign(campaign: Campaign, groups: Sequence[DatedGroup]) -> When:
    ends = [group.visits[-1][-1].end for group in groups if group.campaign is campaign]
    return last_of(ends) if ends else unknown("Its last round is being measured.")


def _standstill(under_way: UnderWay, group: Group, step: StepAhead, status: Status) -> str:
    name = under_way.campaign.name
    if under_way.progress.state == "paused":
        return f"{name} is paused."
    if group.phase == "queued":
        return ""
    state = next(rig["state"] for rig in status["rigs"] if rig["name"] == step.rig)
    if state in _RIG_STATES:
        return f"{step.rig} {_RIG_STATES[state]}."
    is_awaited = any(
        task["is_waited_for"] and task["rig"] == step.rig and task["campaign"] in ("", name)
        for task in status["tasks"]
    )
    if is_awaited or step.needs_a_person or group.phase == "loading":
        return f"{name} is waiting for a person."
    return ""


def _why_queued(plan: _Plan, status: Status) -> str:
    name = plan.under_way.campaign.name
    conditions = next(each["conditions"] for each in status["campaigns"] if each["name"] == name)
    reasons = (each["waits_for"] for each in conditions if each["name"] in plan.group.progress)
    return plan.standstill or next(reasons) or f"{name} is queued."


def _starts_s(plans: Sequence[_Plan], rigs: Mapping[str, Capability]) -> list[list[float]]:
    """For each plan, when each of its visits begins."""
    booked = []
    for plan in plans:
        visits = [
            visit._replace(seconds=math.inf)
            if plan.standstill or any(step.doubt for step in steps)
            else visit
            for visit, steps in zip(plan.booking.visits, plan.visits, strict=True)
        ]
        is_passed_over = plan.under_way.progress.state == "paused" and not plan.booking.has_rig
        booked.append(plan.booking._replace(visits=[] if is_passed_over else visits))
    return [each.starts_s for each in forecast(booked, rigs)]


def _dated(plan: _Plan, starts_s: Sequence[float]) -> list[list[DatedStep]]:
    at = unknown(plan.standstill) if plan.standstill else When(0.0)
    visits = []
    for number, steps in enumerate(plan.visits):
        if not at.why_unknown and (number > 0 or not plan.booking.has_rig):
            at = _after_queue(starts_s[number], steps[0].rig)
        dated = []
        for step in steps:
            dated.append(DatedStep(step, at, _end_of(step, at, plan)))
            at = dated[-1].end
        visits.append(dated)
    return visits


def _after_queue(start_s: float, rig: str) -> When:
    if math.isinf(start_s):
        return unknown(f"It waits for {rig}, and it is not known when that will be free.")
    return When(start_s, is_earliest=True)  # someone has to put the specimens in


def _end_of(step: StepAhead, start: When, plan: _Plan) -> When:
    if start.why_unknown:
        return start
    name = plan.under_way.campaign.name
    if step.doubt == "data":
        return unknown(f"The end of a step of {name} depends on what is measured.")
    if step.doubt == "sun":
        days = f"about {step.seconds / 86400:,.0f}" if step.seconds >= 2 * 86400 else "under 2"
        return unknown(
            f"A step of {name} waits for a dose of sunlight, which depends on the weather. "
            f"With average sun, that step needs {days} more days."
        )
    return When(start.seconds + step.seconds, "", start.is_earliest or step.needs_a_person)
