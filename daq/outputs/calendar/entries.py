"""The entries of the calendar: from campaigns, from the rigs' checks, and from calibrations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from daq.config.wiring import Wiring
from daq.documents.calendar import FARTHEST_S, Calendar, CalendarEntry, Certainty, EntryKind
from daq.documents.state import LastCheck
from daq.documents.status import UNDER_WAY, RigStatus, Status
from daq.files.dates import day_span, time_zone
from daq.files.station_time import StationTime
from daq.outputs.calendar.dating import (
    DatedGroup,
    When,
    dated_groups,
    end_of_campaign,
    last_of,
    unknown,
)
from daq.queries.alarm_keys import rigs_named_in
from daq.station.control.bookings import UnderWay
from daq.wording import listed, name, sentence
from schedules.outlook import rounds_ahead
from schedules.steps import Measure, Move

_NOW = When(0.0)
_CLOSEST_CHECKS_S = 3600.0


class _Item(NamedTuple):
    """An entry, before its time has been turned into a date."""

    id: str
    kind: EntryKind
    text: str
    when: When | date
    rig: str = ""
    campaign: str = ""
    is_fixed: bool = False


def calendar(
    status: Status,
    campaigns: Sequence[UnderWay],
    wiring: Wiring,
    last_checks: Mapping[str, Mapping[str, LastCheck]],
    day: date | None,
    weeks: int,
) -> Calendar:
    """From the Monday of the week of `day`, or of today. `last_checks` are by rig and name."""
    zone, now = time_zone(status["timezone"]), status["time"]
    today = StationTime(status["timezone"]).day(now)
    first_day = (day or today) - timedelta(days=(day or today).weekday())
    last_day = first_day + timedelta(weeks=weeks, days=-1)
    horizon_s = day_span(last_day, zone)[1] - now

    groups = dated_groups(campaigns, status, wiring.capabilities)
    free = {rig["name"]: _when_free(rig, groups, status) for rig in status["rigs"]}
    items = [*_open_rounds(campaigns), *_ends(campaigns, groups), *_calibrations(wiring)]
    for group in groups:
        items += [*_steps(group), *_rounds(group, wiring, horizon_s)]
    for rig in status["rigs"]:
        until_s = min(free[rig["name"]].seconds, horizon_s)
        items += _checks(rig, wiring, last_checks.get(rig["name"], {}), status, until_s)
    rigs = [_Item(f"free/{rig}", "free", f"{rig} is free", when, rig) for rig, when in free.items()]
    items += [item for item in rigs if item.when != _NOW]

    entries = _without_repeats([_entry(item, status, today) for item in items])
    days = first_day.isoformat(), last_day.isoformat()
    shown = [each for each in entries if each["day"] and days[0] <= each["day"] <= days[1]]
    return Calendar(
        timezone=status["timezone"],
        time=now,
        today=today.isoformat(),
        first_day=days[0],
        last_day=days[1],
        entries=sorted(shown, key=lambda each: (each["day"], each["time"] or 0.0)),
        undated=[each for each in entries if not each["day"] and each["kind"] != "free"],
        rigs=[_entry(item, status, today) for item in rigs],
    )


def _entry(item: _Item, status: Status, today: date) -> CalendarEntry:
    when, time, note = item.when, None, ""
    day: date | None = today
    certainty: Certainty = "now"
    if isinstance(when, date):
        if when >= today:
            day, certainty = when, "fixed"
        else:
            note = f"It was due on {when}."
    elif when.seconds > FARTHEST_S:
        day, certainty = None, "unknown"
        note = when.why_unknown or "It is more than 1,000 years away."
    elif when != _NOW:
        time = status["time"] + when.seconds
        day = StationTime(status["timezone"]).day(time)
        certainty = "earliest" if when.is_earliest else "estimate"
    return CalendarEntry(
        id=item.id,
        kind=item.kind,
        text=item.text,
        certainty="fixed" if item.is_fixed else certainty,
        day=day.isoformat() if day else None,
        time=time,
        note=note,
        rig=item.rig,
        campaign=item.campaign,
    )


def _without_repeats(entries: list[CalendarEntry]) -> list[CalendarEntry]:
    """The same words at the same minute, or with no date, are one entry."""
    kept: dict[tuple[str, str | None, float], CalendarEntry] = {}
    for each in entries:
        kept.setdefault((each["text"], each["day"], (each["time"] or 0.0) // 60), each)
    return list(kept.values())


def _title(group: DatedGroup) -> str:
    """The campaign's name, with the conditions' if it has others too."""
    if len(group.conditions) == len(group.campaign.conditions):
        return group.campaign.name
    return f"{group.campaign.name} ({', '.join(group.group.progress)})"


def _open_rounds(campaigns: Sequence[UnderWay]) -> Iterator[_Item]:
    for campaign, _, specimens in campaigns:
        if specimens.round.missing:
            text = f"Measure round {specimens.round.number} of {campaign.name}"
            yield _Item(f"open round/{campaign.name}", "round", text, _NOW, "", campaign.name)


def _ends(campaigns: Sequence[UnderWay], groups: Sequence[DatedGroup]) -> Iterator[_Item]:
    for campaign, _, _ in campaigns:
        when = end_of_campaign(campaign, groups)
        yield _Item(f"end/{campaign.name}", "end", f"{campaign.name} ends", when, "", campaign.name)


def _steps(group: DatedGroup) -> Iterator[_Item]:
    """Its start, its moves, and each step that measures or needs a person."""
    first, title, campaign = group.conditions[0], _title(group), group.campaign.name
    current = group.visits[0][0]
    is_in_its_rig = group.group.phase == "running"
    for dated in (dated for visit in group.visits for dated in visit):
        index, rig = dated.step.place, dated.step.rig
        step, key, when = first.schedule[index], f"{campaign}/{first.name}/{index}", dated.start
        if dated is current and not is_in_its_rig:
            when = _NOW if group.group.phase == "loading" else when
            if group.group.has_begun:
                yield _Item(f"step/{key}", "move", f"Move {title} to {rig}", when, rig, campaign)
            else:
                yield _Item(
                    f"start/{key}", "start", f"Load {title} into {rig}", when, rig, campaign
                )
        elif dated is current:
            when = _NOW
        if isinstance(step, Move):
            if dated is not current:
                yield _Item(f"step/{key}", "move", f"Move {title} to {rig}", when, rig, campaign)
        elif isinstance(step, Measure):
            text = f"Measure {listed([name(each) for each in step.measure])} of {title}"
            yield _Item(f"step/{key}", "round", text, when, rig, campaign)
        elif dated.step.needs_a_person:
            text = f"{title}: {sentence(str(step).removeprefix('wait: '))}"
            yield _Item(f"step/{key}", "person", text, when, rig, campaign)


def _rounds(group: DatedGroup, wiring: Wiring, horizon_s: float) -> Iterator[_Item]:
    """Those of `measure_every`, up to the horizon or to the first that has no date."""
    campaign, text = group.campaign.name, f"Measure a round of {_title(group)}"
    dated = {each.step.place: each for visit in group.visits for each in visit}
    steps = [each.step for each in dated.values()]
    for condition in group.conditions:
        progress = group.group.progress[condition.name]
        for each in rounds_ahead(group.campaign, condition, progress, steps, wiring.capabilities):
            step, start, end = dated[each.step]
            when = start.later(each.after_s)
            if each.after_s >= step.seconds:
                when = end
            elif each.depends_on_sun and not when.why_unknown:
                when = unknown("It comes after a dose of sunlight, which depends on the weather.")
            key = f"round/{campaign}/{condition.name}/{each.number}"
            yield _Item(key, "round", text, when, step.rig, campaign)
            if when.seconds > horizon_s:
                break


def _when_free(rig: RigStatus, groups: Sequence[DatedGroup], status: Status) -> When:
    """When the last campaign that has it, or that queues for it, is expected to leave."""
    visits = (visit for group in groups for visit in group.visits)
    ends = [visit[-1].end for visit in visits if visit[0].step.rig == rig["name"]]
    for campaign in status["campaigns"]:
        is_active = campaign["state"] in UNDER_WAY
        for condition in campaign["conditions"]:
            is_at_work = is_active and condition["phase"] == "running"
            if condition["inside"] == rig["name"] and not is_at_work:
                ends.append(unknown(f"The specimens of {campaign['name']} are still in it."))
    if not ends and rig["state"] == "tripped":
        return unknown(f"{rig['name']} has tripped.")
    return last_of(ends) if ends else _NOW


def _checks(
    rig: RigStatus, wiring: Wiring, last: Mapping[str, LastCheck], status: Status, until_s: float
) -> Iterator[_Item]:
    """A check is asked for only while its rig is in use. Each is counted from the one before."""
    if rig["state"] != "running":
        return
    tasks = {task["id"] for task in status["tasks"]}
    for what, check in wiring.rigs[rig["name"]].config.checks.items():
        key, text = f"check/{rig['name']}/{what}", f"Check the {what} of {rig['name']}"
        is_due = key in tasks or what not in last
        first_s = 0.0 if is_due else max(last[what]["time"] + check.every - status["time"], 0.0)
        every_s = max(check.every, _CLOSEST_CHECKS_S)
        for number in range(math.floor((until_s - first_s) / every_s) + 1):
            when = When(first_s + number * every_s)
            is_fixed = number == 0 and when != _NOW
            yield _Item(f"{key}/{number}", "check", text, when, rig["name"], is_fixed=is_fixed)


def _calibrations(wiring: Wiring) -> Iterator[_Item]:
    for channel, calibration in wiring.calibrations.items():
        if calibration.due:
            key = f"calibration/{channel}"
            rigs = rigs_named_in(key, wiring)
            text = f"Calibrate {channel}" + (f" of {listed(rigs)}" if rigs else "")
            yield _Item(key, "calibration", text, calibration.due, rigs[0] if rigs else "")
