"""Where the record shows that a test left its plan: a few sentences for each kind of deviation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from daq.documents.history import CheckEntry
from daq.documents.records import Event
from daq.outputs.report.conduct import Excursion
from daq.outputs.report.dossier import Dossier
from daq.outputs.report.provenance import Provenance
from daq.outputs.report.standstills import standstills
from daq.outputs.report.words import times
from daq.queries.commissioning import commissioning_statuses
from daq.store import keys, kinds
from daq.store.exposure import Stay
from daq.store.model import Record
from daq.wording import counted, some
from schedules.units import show, show_duration

Events = Sequence[Record[Event]]
_Checks = dict[tuple[str, str], list[Record[CheckEntry]]]  # by rig and name

_MOST_TOLD = 5  # of one kind, one by one
_LATE_SHARE = 1.9  # of the time between checks: the station raises its alarm then


class Deviation(NamedTuple):
    """One kind of deviation, and what the record shows of it."""

    kind: str
    sentences: list[str]


def deviations(
    dossier: Dossier,
    events: Events,
    excursions: Sequence[Excursion],
    provenance: Mapping[str, Provenance],
) -> list[Deviation]:
    """Only the kinds that occurred."""
    stays = [stay for own in provenance.values() for stay in own.stays]
    found = {
        "Test aborted": _told(dossier, _of_type(events, "aborted")),
        "Steps cut short": _told(dossier, _of_type(events, "skipped", "timeout")),
        "Changes to the plan": _told(dossier, list(filter(_changes_the_plan, events))),
        "Excursions": _excursions(excursions),
        "Interruptions": [
            *_interruptions(dossier, events, stays),
            *_standstills(dossier, events, stays),
        ],
        "Gaps in the record": _gaps(dossier, events, provenance),
        "Checks by hand": _checks(dossier),
        "Measurements": _measurements(dossier),
        "Equipment": equipment_faults(dossier),
    }
    listed = (Deviation(kind, list(sentences)) for kind, sentences in found.items())
    return [each for each in listed if each.sentences]


def _of_type(events: Events, *types: str) -> Events:
    return [event for event in events if event.data["type"] in types]


def _changes_the_plan(event: Record[Event]) -> bool:
    """A new address of the customer is no change to the test."""
    return event.data["type"] == "amended" and not event.data["message"].endswith(": report.")


def _told(dossier: Dossier, events: Events) -> Iterator[str]:
    for event in events[:_MOST_TOLD]:
        about = f", {event.subject}" if event.subject else ""
        why = f" Reason: {reason}" if (reason := event.data.get("why")) else ""
        yield f"{dossier.local.show(event.time)}{about}: {event.data['message']}{why}"
    if len(events) > _MOST_TOLD:
        yield f"The log in the annex has {len(events) - _MOST_TOLD} more."


def _excursions(excursions: Sequence[Excursion]) -> Iterator[str]:
    by_condition = defaultdict(list)
    for each in excursions:
        by_condition[each.condition].append(each.seconds)
    for condition, lengths in by_condition.items():
        total = _length(sum(lengths))
        yield f"A stress on {condition} left its band {times(len(lengths))}, for {total} in all."
        if len(lengths) > 1 and max(lengths) >= 60:
            yield f"The longest of these excursions lasted {show_duration(max(lengths))}."
    if any(each.ending in ("tripped", "paused") for each in excursions):
        yield "A trip or a pause ends an excursion. The time after that is under Interruptions."


def _length(seconds: float) -> str:
    return show_duration(seconds) if seconds >= 60 else "under a minute"


def _interruptions(dossier: Dossier, events: Events, stays: Sequence[Stay]) -> Iterator[str]:
    marks = _of_type(events, "paused", "resumed")
    spans = pairwise([*(mark.time for mark in marks), dossier.last])
    lengths = [
        end - start
        for mark, (start, end) in zip(marks, spans, strict=True)
        if mark.data["type"] == "paused"
    ]
    if pauses := _of_type(marks, "paused"):
        total_s = sum(lengths)
        reasons = some(f"“{why}”" for pause in pauses if (why := pause.data.get("why")))
        told = f"The test was paused {times(len(pauses))}, for {show_duration(total_s)} in all."
        yield f"{told} The reasons given: {reasons}." if reasons else told
    stops = {
        "trip": "tripped",
        "hold": "was held back by an interlock",
        "made safe": "was made safe by a person",
    }
    for what, words in stops.items():
        by_rig = defaultdict(list)
        for event in _of_type(events, what):
            in_use = sorted({stay.rig for stay in stays if stay.start <= event.time <= stay.end})
            for rig in [event.subject] if event.subject else in_use:
                by_rig[rig].append(event)
        for rig, own in by_rig.items():
            how_often = "once," if len(own) == 1 else f"{len(own)} times, first"
            when, message = dossier.local.show(own[0].time), own[0].data["message"]
            yield f"{rig} {words} {how_often} on {when}: “{message}”"


def _standstills(dossier: Dossier, events: Events, stays: Sequence[Stay]) -> Iterator[str]:
    for rig, own in standstills(dossier.reader, events, stays, dossier.last).items():
        lengths = [end - start for start, end in own]
        total = _length(sum(lengths))
        yield f"The test stood still in {rig} for {total} in all, because of trips or interlocks."
        if len(lengths) > 1 and max(lengths) >= 60:
            yield f"The longest of these stops lasted {show_duration(max(lengths))}."


def _gaps(dossier: Dossier, events: Events, provenance: Mapping[str, Provenance]) -> Iterator[str]:
    if outages := _of_type(events, "outage"):
        total_s = sum(event.data.get("seconds") or 0.0 for event in outages)
        yield (
            f"The recording computer was out of service {times(len(outages))}, for "
            f"{show_duration(total_s)} in all."
        )
    lengths = defaultdict(list)
    for event in _of_type(events, "gap"):
        lengths[event.subject].append(event.data.get("seconds") or 0.0)
    for group in dossier.progress.groups:
        for condition, state in group.exposers.items():
            if state.gap_s:  # a gap that has not ended
                lengths[condition].append(state.gap_s)
    for condition, own in lengths.items():
        yield (
            f"A stress on {condition} had no reading {times(len(own))}, for "
            f"{show_duration(sum(own))} in all."
        )
    for condition, sources in provenance.items():
        if condition not in lengths and (unknown_s := sources.by_source_s.get("unknown")):
            yield f"A stress on {condition} is unknown for {show_duration(unknown_s)}."
        if sources.unrecorded_s:
            yield (
                f"For {show_duration(sources.unrecorded_s)}, {condition} was in a rig whose "
                "history is voided or missing. That time is not counted as exposure."
            )
    if voids := dossier.whereabouts.voids():
        reasons = some(f"“{void.data['why']}”" for void in voids)
        yield f"The lab voided {counted(len(voids), 'span')} of a rig's history: {reasons}."


def _checks(dossier: Dossier) -> Iterator[str]:
    made: _Checks = defaultdict(list)
    for record in dossier.whereabouts.checks():
        made[record.subject, record.data["name"]].append(record)
    for (rig, name), own in made.items():
        if outside := [record.data for record in own if not record.data["is_inside"]]:
            values = some(show(each["value"], each["unit"]) for each in outside)
            yield (
                f"The check “{name}” on {rig} was made {times(len(own))}. It failed "
                f"{times(len(outside))}, with {values}. Its value must be {outside[-1]['limits']}."
            )
    yield from _missed_checks(dossier, made)


def _missed_checks(dossier: Dossier, made: _Checks) -> Iterator[str]:
    """Each stay counts by itself, since a rig needs no check while the specimens are elsewhere."""
    stays = [stay for own in dossier.whereabouts.stays.values() for stay in own]
    for rig in dossier.rigs:
        spans = [(stay.start, min(stay.end, dossier.last)) for stay in stays if stay.rig == rig]
        if not spans or rig not in dossier.lab.rigs:
            continue
        for name, check in dossier.lab.rigs[rig].checks.items():
            made_at = [record.time for record in made.get((rig, name), ())]
            longest_s = max(_longest_wait_s(start, end, made_at) for start, end in spans)
            about = f"The check “{name}” on {rig} is due every {show_duration(check.every)}"
            if not made_at:
                yield f"{about}, but it has not been made."
            elif longest_s > _LATE_SHARE * check.every:
                yield f"{about}, but it was missed for up to {show_duration(longest_s)}."


def _longest_wait_s(start: float, end: float, made_at: Sequence[float]) -> float:
    marks = [start, *sorted(time for time in made_at if start < time < end), end]
    return max(later - earlier for earlier, later in pairwise(marks))


def _measurements(dossier: Dossier) -> Iterator[str]:
    if voids := dossier.reader.records(kinds.VOID, campaign=dossier.name):
        yield (
            f"The lab voided or corrected {counted(len(voids), 'measurement')}, of "
            f"{some(void.subject for void in voids)}. The annex gives the reasons."
        )
    if suspect := [r for r in dossier.campaign_data.measurements if r.data["suspect"]]:
        yield (
            f"The results leave out {counted(len(suspect), 'suspect measurement')}, of "
            f"{some(record.subject for record in suspect)}."
        )
    rounds = dossier.reader.records(kinds.ROUND, campaign=dossier.name)
    given_up = [r.data for r in rounds if r.data["state"] == "closed" and r.data["missing"]]
    if given_up:
        names = (name for each in given_up for own in each["missing"].values() for name in own)
        yield (
            f"The lab closed {counted(len(given_up), 'round')} of measurements without a value "
            f"for {some(names)}."
        )
    specimens = keys.SPECIMENS.of(dossier.name).read(dossier.reader)
    if specimens and specimens.round.missing and not dossier.is_interim:
        names = (name for own in specimens.round.missing.values() for name in own)
        yield f"The last round of measurements has no value for {some(names)}."


def equipment_faults(dossier: Dossier) -> Iterator[str]:
    """Calibrations that were overdue, and instruments that were replaced or failed their trials."""
    day = dossier.local.day
    for item in dossier.equipment:
        if item.used and item.stated.due and item.stated.due < day(item.used.end):
            yield _overdue(item.name, str(item.stated.due), day(item.used.end))
        for each in item.calibrations:
            if each.due and each.due < str(day(each.until)):
                yield _overdue(each.channel, each.due, day(each.until))
        for time, message in item.replacements:
            yield f"{dossier.local.show(time)}: {message}"
    if wiring := dossier.wiring:
        linked = [item.name for item in dossier.equipment if item.name in wiring.drivers]
        for status in commissioning_statuses(dossier.reader, wiring, linked):
            if status["state"] == "failed":
                yield f"{status['instrument']} failed its latest commissioning."


def _overdue(name: str, due: str, used_until: date) -> str:
    return f"The calibration of {name} was due on {due}, but it was used until {used_until}."
