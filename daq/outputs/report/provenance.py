"""Where a condition was, and how its stresses came to be known."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.exposure import History, during
from daq.config.wiring import Wiring
from daq.documents.history import Source
from daq.store import Reader
from daq.store.exposure import Sourced, Stay, joined
from schedules.campaign import Condition

_LEAST_HOLE_S, _LEAST_HOLE_SHARE = 60.0, 0.001  # less is the wait for the next poll


class Declared(NamedTuple):
    """A level that a person said a stress was set to. Nothing measured it."""

    rig: str
    stress: str
    level: float
    seconds: float


class Provenance(NamedTuple):
    """One condition's exposure, with what was measured kept apart from what was not."""

    stays: list[Stay]
    by_source_s: dict[Source, float]
    unrecorded_s: float  # in a rig whose history was voided, or is missing
    measured: History  # by the station or by a logger
    declared: list[Declared]


def provenance(
    reader: Reader,
    wiring: Wiring | None,
    campaign: str,
    condition: Condition,
    stays: Sequence[Stay],
) -> Provenance:
    parts = reader.exposure_by_source(campaign, condition.name)
    stays = [*_stay_of_format_1(parts, wiring, condition, stays), *stays]
    by_source_s: dict[Source, float] = {}
    for source, history in parts:
        by_source_s[source] = by_source_s.get(source, 0.0) + float(history.duration.sum())
    now = max([reader.last_time() or 0.0, *(part.history.end.max() for part in parts)])
    inside_s = sum(max(min(stay.end, now) - stay.start, 0.0) for stay in stays)
    hole_s = inside_s - sum(by_source_s.values())
    is_hole = hole_s > max(_LEAST_HOLE_S, _LEAST_HOLE_SHARE * inside_s)
    measured = joined(_measured(parts, stays))
    return Provenance(
        stays, by_source_s, hole_s if is_hole else 0.0, measured, _declared(parts, stays)
    )


def _stay_of_format_1(
    parts: Sequence[Sourced], wiring: Wiring | None, condition: Condition, later: Sequence[Stay]
) -> Iterator[Stay]:
    """Format 1 kept no stays, but its conditions could not move."""
    for source, history in parts:
        if source != "unmarked":
            continue
        start, end = float(history.start.min()), float(history.end.max())
        if later:
            yield later[0]._replace(start=start, end=later[0].start)
        else:
            yield Stay(
                condition.rig, condition.zone or "", start, end, _set_by_hand(wiring, condition)
            )


def _set_by_hand(wiring: Wiring | None, condition: Condition) -> tuple[str, ...]:
    rig = wiring.rigs.get(condition.rig) if wiring else None
    if rig is None:
        return ()
    return tuple(rig.declared.get(condition.zone or next(iter(rig.declared)), ()))


def _measured(parts: Sequence[Sourced], stays: Sequence[Stay]) -> Iterator[History]:
    """A row does not say which of its stresses was assumed, so such a row is left out whole."""
    for source, history in parts:
        if source == "assumed":
            continue
        if source == "imported" or not any(stay.declared for stay in stays):
            yield history
            continue
        for stay in stays:
            rows = during(history, [(stay.start, stay.end)])
            sensed = {s: values for s, values in rows.stresses.items() if s not in stay.declared}
            yield replace(rows, stresses=sensed)


def _declared(parts: Sequence[Sourced], stays: Sequence[Stay]) -> list[Declared]:
    seconds: dict[tuple[str, str, float], float] = defaultdict(float)
    own = joined(history for source, history in parts if source not in ("imported", "assumed"))
    for stay in (stay for stay in stays if stay.declared):
        rows = during(own, [(stay.start, stay.end)])
        for stress in sorted(rows.stresses.keys() & stay.declared):
            for level, duration in zip(rows.stresses[stress], rows.duration, strict=True):
                if math.isfinite(level):  # condensing leaves an error in the last digits
                    seconds[stay.rig, stress, float(np.round(level, 6))] += duration
    return [Declared(*key, float(total)) for key, total in seconds.items()]
