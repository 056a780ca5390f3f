"""A condition's exposure: the join of where it was with what those places have been through."""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.exposure import History, concatenate, during
from daq.documents.history import Placement, Source
from daq.store import format_1, kinds, record_search, slices, spans
from daq.store.model import Data, Record, RecordKind
from daq.store.spans import Span

_SLICES_A_READ = 1000
_SLIVER_S = 0.01  # what a cut leaves of a row when two readings of the clock differ


class Stay(NamedTuple):
    """The time that a condition spent in one zone. It ends at infinity if it is still there."""

    rig: str
    zone: str
    start: float
    end: float
    declared: tuple[str, ...]  # the stresses that nothing measured there


class Sourced(NamedTuple):
    """Rows of a history that all came about in one way."""

    source: Source
    history: History


class _Part(NamedTuple):
    """One row of the table `histories`, and the times for which it counts."""

    number: int
    source: Source
    names: tuple[str, ...]
    spans: tuple[Span, ...]


class Recipe(NamedTuple):
    """What a condition's exposure is made of. While this stays the same, exposure only grows."""

    parts: tuple[_Part, ...]
    format_1_spans: tuple[Span, ...]


def stays(db: sqlite3.Connection, campaign: str, condition: str) -> list[Stay]:
    return stays_between(_records(db, kinds.PLACEMENT, condition, campaign))


def stays_between(placements: Sequence[Record[Placement]]) -> list[Stay]:
    """From all the placements of one condition, in their order."""
    ends = pairwise([*(record.time for record in placements), math.inf])
    return [
        Stay(rig, record.data["zone"], start, end, tuple(record.data["declared"]))
        for record, (start, end) in zip(placements, ends, strict=True)
        if (rig := record.data["rig"]) is not None
    ]


def recipe(db: sqlite3.Connection, campaign: str, condition: str) -> Recipe:
    times: dict[tuple[str, str], list[Span]] = {}
    for stay in stays(db, campaign, condition):
        times.setdefault((stay.rig, stay.zone), []).append((stay.start, stay.end))
    parts = (part for zone, own in times.items() for part in _parts(db, *zone, own))
    voided = (
        (void.data["start"], void.data["end"])
        for void in _records(db, kinds.HISTORY_VOID)
        if condition in void.data["conditions"].get(campaign, ())
    )
    return Recipe(tuple(parts), tuple(spans.without([spans.ALWAYS], voided)))


def of_zone(db: sqlite3.Connection, rig: str, zone: str, span: Span) -> list[Sourced]:
    return list(_load(db, _parts(db, rig, zone, [span])))


def of_condition(db: sqlite3.Connection, campaign: str, condition: str) -> list[Sourced]:
    parts, old_spans = recipe(db, campaign, condition)
    old = [history for _, history in format_1.sealed(db, campaign, condition)]
    old_history = _old(concatenate([*old, format_1.recent(db, campaign, condition)]), old_spans)
    unmarked = [Sourced("unmarked", old_history)] if len(old_history) else []
    return [*unmarked, *_load(db, parts)]


def of_condition_after(
    db: sqlite3.Connection, campaign: str, condition: str, position: int
) -> tuple[History, int, History | None]:
    """Positions count the slices of format 1 first, so that one from before an upgrade holds."""
    parts, old_spans = recipe(db, campaign, condition)
    old = format_1.sealed(db, campaign, condition, position, _SLICES_A_READ)
    found = [(number, _old(history, old_spans)) for number, history in old]
    offset = format_1.last_slice(db)
    new = [
        (offset + number, part)
        for part in parts
        for number in _slice_numbers(db, part, position - offset)
    ]
    for number, part in sorted(new)[: _SLICES_A_READ - len(found)]:
        found.append((number, _cut(_slice(db, number - offset, part), part.spans)))
    sealed = joined(history for _, history in found)
    position = found[-1][0] if found else position
    if len(found) == _SLICES_A_READ:
        return sealed, position, None
    rest = [_cut(_recent(db, part), part.spans) for part in parts]
    return (
        sealed,
        position,
        joined([_old(format_1.recent(db, campaign, condition), old_spans), *rest]),
    )


def joined(histories: Iterable[History]) -> History:
    """In order of time. A part with no rows adds no stress, unless none has any."""
    parts = list(histories)
    whole = concatenate([part for part in parts if len(part)] or parts)
    return _rows(whole, np.argsort(whole.start, kind="stable"))


def _parts(db: sqlite3.Connection, rig: str, zone: str, wanted: Sequence[Span]) -> list[_Part]:
    """A void or an import takes the place of all that was there before it, in its span."""
    changes: list[Record] = [
        *_records(db, kinds.HISTORY_IMPORT, rig),
        *_records(db, kinds.HISTORY_VOID, rig),
    ]
    standing = {0: spans.merged(wanted)}  # by the number of the import; 0 is the station's own
    for change in sorted(changes, key=lambda record: record.seq):
        is_void = change.kind == kinds.HISTORY_VOID.name
        if is_void or change.data["zone"] == zone:
            taken = (
                [(change.data["start"], change.data["end"])] if is_void else change.data["spans"]
            )
            taken = [(start, end) for start, end in taken]
            standing = {number: spans.without(own, taken) for number, own in standing.items()}
            if not is_void:
                standing[change.data["number"]] = spans.common(wanted, taken)
    query = "SELECT id, source, import_number, stresses FROM histories WHERE rig = ? AND zone = ?"
    return [
        _Part(number, source, tuple(json.loads(names)), tuple(standing[import_number]))
        for number, source, import_number, names in db.execute(query, (rig, zone))
        if standing.get(import_number)
    ]


def _load(db: sqlite3.Connection, parts: Iterable[_Part]) -> Iterator[Sourced]:
    for part in parts:
        sealed = [_slice(db, number, part) for number in _slice_numbers(db, part)]
        if len(history := _cut(concatenate([*sealed, _recent(db, part)]), part.spans)):
            yield Sourced(part.source, history)


def _slice_numbers(db: sqlite3.Connection, part: _Part, after: int = 0) -> list[int]:
    found = db.execute(
        """SELECT id FROM slices INDEXED BY slices_by_time
        WHERE history = ? AND last > ? AND first < ? AND id > ?""",
        (part.number, part.spans[0][0], part.spans[-1][1], after),
    )
    return sorted(number for (number,) in found)


def _slice(db: sqlite3.Connection, number: int, part: _Part) -> History:
    (data,) = db.execute("SELECT data FROM slices WHERE id = ?", (number,)).fetchone()
    return slices.unpack(data, part.names)


def _recent(db: sqlite3.Connection, part: _Part) -> History:
    found = db.execute("SELECT data FROM recent_history WHERE history = ?", (part.number,))
    return slices.unpack_rows((data for (data,) in found), part.names)


def _cut(history: History, kept: Sequence[Span]) -> History:
    inside = during(history, kept)
    return _rows(inside, np.flatnonzero(inside.end - inside.start > _SLIVER_S))


def _old(history: History, kept: Sequence[Span]) -> History:
    return history if tuple(kept) == (spans.ALWAYS,) else _cut(history, kept)


def _rows(history: History, rows: np.ndarray) -> History:
    stresses = {name: values[rows] for name, values in history.stresses.items()}
    times = history.start[rows], history.end[rows], history.duration[rows]
    return History(*times, stresses, history.turns)


def _records(
    db: sqlite3.Connection,
    kind: RecordKind[Data],
    subject: str | None = None,
    campaign: str | None = None,
) -> list[Record[Data]]:
    query = record_search.Query(campaign, subject)
    return record_search.parse(record_search.select(db, [kind.name], query))
