"""The real sequencer on an ideal rig: always at its set points, and never kept waiting."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.errors import DataError
from analysis.exposure import History, concatenate, condense, from_rows
from schedules.campaign import Campaign, Condition
from schedules.rehearsal.sun import INSTANT_S, Sun
from schedules.sequencer import Progress, Seen, advance, current_step, tally
from schedules.steps import Cycle, Hold, Measure, Ramp, Request, Step, data_ends
from schedules.stresses import StressTable
from schedules.timeline import ROOM
from schedules.until import Finding, Tally

HOUR_S = 3600.0

_LONGEST_S = 10 * 365 * 24 * HOUR_S
_SLICES = 24  # of a cycle or a ramp; a multiple of four, so that one falls on each peak
_ROOM_C, _ROOM_HUMIDITY_PCT = ROOM["temperature"], 50.0


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state of a group after a round or a step. Times count from the group's own start."""

    time_s: float
    progress: Mapping[str, Progress]
    histories: Mapping[str, History]  # in hours
    measured: Mapping[str, int]  # the conditions that are measured now, and in which step
    following: dict[Hashable, "Checkpoint"] = field(default_factory=dict)  # by what the data said


class _Row(NamedTuple):
    """A stretch of time in which no stress changes."""

    end_s: float
    duration_s: float
    stresses: Mapping[str, Mapping[str, float]]  # by condition


class IdealRig:
    """A rig with no lag and no faults, which runs one group of conditions.

    It remembers every stretch that it has run, so trials whose data lead to the same decisions
    share their exposure.
    """

    def __init__(
        self,
        campaign: Campaign,
        group: Sequence[Condition],
        measured: str,
        start_s: float = 0.0,
        sun: Sun | None = None,
    ) -> None:
        self._campaign, self._group, self._measured = campaign, group, measured
        self._start_s, self._sun = start_s, sun
        self._idle = _idle_levels(campaign.stresses)
        unexposed = from_rows([], [], self._idle)
        self.start = Checkpoint(
            0.0, {c.name: Progress() for c in group}, {c.name: unexposed for c in group}, {}
        )

    def step(self, checkpoint: Checkpoint) -> Step | None:
        """The current step, or None at the end. The conditions of a group end their steps alike."""
        return current_step(self._group[0], checkpoint.progress[self._group[0].name])

    def after(self, checkpoint: Checkpoint, findings: Mapping[str, Finding]) -> Checkpoint:
        """The next round or step, given what the measurements say of each condition."""
        verdicts = tuple(
            end.is_met(Tally(0, 0, 0, 0), {end.property: finding})
            for end in data_ends(self.step(checkpoint))
            for finding in findings.values()
        )
        if verdicts not in checkpoint.following:
            new = self._run(checkpoint, findings)
            # Other verdicts often change nothing, as when a step also waits for a dose.
            same = (old for old in checkpoint.following.values() if old.progress == new.progress)
            checkpoint.following[verdicts] = next(same, new)
        return checkpoint.following[verdicts]

    def _run(self, checkpoint: Checkpoint, findings: Mapping[str, Finding]) -> Checkpoint:
        findings_of = {name: {self._measured: finding} for name, finding in findings.items()}
        first, progress, time_s = self._group[0], checkpoint.progress, checkpoint.time_s
        rows: list[_Row] = []
        while True:
            stresses, sun_steady_s = self._stresses_at(progress, time_s)
            # The first look takes no time: it finds the rig in band, and acts on the findings.
            seconds = min(sun_steady_s, *self._due_in_s(progress, stresses)) if rows else 0.0
            time_s += seconds
            if time_s > _LONGEST_S:
                raise endless_step_error(first, progress[first.name], "ten years")
            rows.append(_Row(time_s, seconds, stresses))
            seen = {
                name: Seen(stresses[name], findings_of.get(name, {}), answered=True)
                for name in stresses
            }
            before = progress
            progress = advance(self._campaign, self._group, before, seen, seconds).progress
            measured = {
                c.name: before[c.name].step
                for c in self._group
                if self._is_measured(c, before[c.name], progress[c.name])
            }
            if measured or progress[first.name].step != before[first.name].step:
                histories = {
                    name: _extended(old, rows, name) for name, old in checkpoint.histories.items()
                }
                return Checkpoint(time_s, progress, histories, measured)

    def _stresses_at(
        self, progress: Mapping[str, Progress], time_s: float
    ) -> tuple[dict[str, dict[str, float]], float]:
        """Each condition's stresses, and for how long the sun leaves them so."""
        stresses, steady_s = {}, math.inf
        for condition in self._group:
            now = progress[condition.name]
            wanted = condition.schedule[now.step].setpoints(now.counted_s, self._idle | now.origin)
            if concentration := wanted.get("concentration"):
                if self._sun is None:
                    raise DataError(f"'{condition.name}' concentrates sunlight. Give it weather.")
                direct, steady_s = self._sun.at(self._start_s + time_s)
                wanted["uv"] = concentration * direct
            stresses[condition.name] = self._idle | wanted
        return stresses, steady_s

    def _due_in_s(
        self, progress: Mapping[str, Progress], stresses: Mapping[str, Mapping[str, float]]
    ) -> Iterator[float]:
        """The times from now at which the sequencer may act, or a set point moves on."""
        yield math.inf
        for condition in self._group:
            now, uv = progress[condition.name], stresses[condition.name]["uv"]
            step = condition.schedule[now.step]
            if isinstance(step, Request):
                yield 0.0
                return
            pace = tally(self._campaign, step, 1.0, uv)
            waits = [step.timeout - now.elapsed_s] if step.timeout else []
            if isinstance(step, Hold | Cycle):
                gathered = tally(self._campaign, step, now.counted_s, now.dose_j_m2)
                waits += [end.seconds_left(gathered, pace) for end in step.until.leaves()]
            if isinstance(step, Ramp | Cycle):
                span_s = step.period_s if isinstance(step, Cycle) else step.duration_s(now.origin)
                if slice_s := span_s / _SLICES:
                    waits += [n * slice_s - now.counted_s % slice_s for n in (1, 2)]
            waits.append(self._next_round_in_s(condition, now, pace))
            yield from (wait for wait in waits if wait > INSTANT_S)

    def _next_round_in_s(self, condition: Condition, now: Progress, pace: Tally) -> float:
        """The time until `measure_every` opens a round. `pace` is what one second adds."""
        goal = condition.measure_every.goal() if condition.measure_every else None
        if goal is None:
            return math.inf
        kind, interval = goal
        per_second: float = getattr(pace, kind)
        if not per_second:
            return math.inf
        total = tally(self._campaign, None, now.total_counted_s, now.total_dose_j_m2)
        so_far: float = getattr(total, kind)
        return (now.rounds * interval - so_far) / per_second

    def _is_measured(self, condition: Condition, before: Progress, after: Progress) -> bool:
        step = condition.schedule[before.step]
        asked_for = isinstance(step, Measure) and self._measured in step.measure
        return (asked_for and after.step > before.step) or after.rounds > before.rounds


def _idle_levels(table: StressTable) -> dict[str, float]:
    """The level of each stress that no step sets: that of a room, or off."""
    levels = {name: _ROOM_C if stress.unit == "degC" else 0.0 for name, stress in table.items()}
    levels["humidity"] = _ROOM_HUMIDITY_PCT
    del levels["concentration"]  # exposure is kept as the UV that it gives
    return levels


def endless_step_error(condition: Condition, progress: Progress, waited: str) -> DataError:
    return DataError(
        f"Step {progress.step + 1} of '{condition.name}' has not ended after {waited}. Check the "
        "guess, and that rounds are measured during the step, or give it another way to end."
    )


def _extended(history: History, rows: Sequence[_Row], condition: str) -> History:
    rows = [row for row in rows if row.duration_s]
    if not rows:
        return history
    stretch = from_rows(
        np.array([row.end_s for row in rows]) / HOUR_S,
        np.array([row.duration_s for row in rows]) / HOUR_S,
        {name: [row.stresses[condition][name] for row in rows] for name in history.stresses},
    )
    return concatenate([history, condense(stretch)])
