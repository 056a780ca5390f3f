"""The real sequencer on an ideal rig: always at its set points, and never kept waiting."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.errors import DataError
from analysis.exposure import History, concatenate, condense, from_rows
from schedules.campaign import Campaign, Condition
from schedules.rehearsal.sun import Sun
from schedules.sequencer import Progress, Seen, advance, current_step, tally
from schedules.steps import Cycle, Hold, Measure, Ramp, Request, Step
from schedules.until import Finding, Tally, Until

HOUR_S = 3600.0

_LONGEST_S = 10 * 365 * 24 * HOUR_S
_INSTANT_S = 1e-4
_SLICES = 24  # of a cycle or a ramp; a multiple of four, so that one falls on each peak
_ROOM = {"temperature": 23.0, "humidity": 50.0}
_IDLE = _ROOM | dict.fromkeys(("so2", "uv", "bias", "frame_voltage"), 0.0)


@dataclass(frozen=True, eq=False)
class Moment:
    """Where a group stands after a round or a step. Times count from the group's own start."""

    time_s: float
    progress: Mapping[str, Progress]
    histories: Mapping[str, History]  # in hours
    measured: Mapping[str, int]  # the conditions that are measured now, and in which step
    following: dict[Hashable, "Moment"] = field(default_factory=dict)  # by what the data said


class _Row(NamedTuple):
    end_s: float
    duration_s: float
    stresses: Mapping[str, Mapping[str, float]]  # by condition


class IdealRig:
    """Runs one group of conditions. It remembers every stretch that it has run, so trials whose
    data lead to the same decisions share their exposure."""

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
        unexposed = from_rows([], [], _IDLE)
        self.start = Moment(
            0.0, {c.name: Progress() for c in group}, {c.name: unexposed for c in group}, {}
        )

    def step(self, moment: Moment) -> Step | None:
        """None at the end. The conditions of a group end their steps alike."""
        return current_step(self._group[0], moment.progress[self._group[0].name])

    def after(self, moment: Moment, findings: Mapping[str, Finding]) -> Moment:
        """The next round or step, given what the measurements say of each condition."""
        verdicts = tuple(
            end.is_met(Tally(0, 0, 0, 0), {end.property: finding})
            for end in data_ends(self.step(moment))
            for finding in findings.values()
        )
        if verdicts not in moment.following:
            new = self._run(moment, findings)
            # Other verdicts often change nothing, as when a step also waits for a dose.
            same = (old for old in moment.following.values() if old.progress == new.progress)
            moment.following[verdicts] = next(same, new)
        return moment.following[verdicts]

    def _run(self, moment: Moment, findings: Mapping[str, Finding]) -> Moment:
        told = {name: {self._measured: finding} for name, finding in findings.items()}
        first, progress, time_s = self._group[0], moment.progress, moment.time_s
        rows: list[_Row] = []
        while True:
            felt, sun_steady_s = self._felt(progress, time_s)
            # The first look takes no time: it finds the rig in band, and acts on the findings.
            seconds = min(sun_steady_s, *self._due_in_s(progress, felt)) if rows else 0.0
            time_s += seconds
            if time_s > _LONGEST_S:
                raise endless(first, progress[first.name], "ten years")
            rows.append(_Row(time_s, seconds, felt))
            seen = {name: Seen(felt[name], told.get(name, {}), answered=True) for name in felt}
            before = progress
            progress = advance(self._campaign, self._group, before, seen, seconds).progress
            measured = {
                c.name: before[c.name].step
                for c in self._group
                if self._is_measured(c, before[c.name], progress[c.name])
            }
            if measured or progress[first.name].step != before[first.name].step:
                histories = {n: _extended(old, rows, n) for n, old in moment.histories.items()}
                return Moment(time_s, progress, histories, measured)

    def _felt(
        self, progress: Mapping[str, Progress], time_s: float
    ) -> tuple[dict[str, dict[str, float]], float]:
        """Each condition's stresses, and for how long the sun leaves them so."""
        felt, steady_s = {}, math.inf
        for condition in self._group:
            now = progress[condition.name]
            wanted = condition.schedule[now.step].setpoints(now.counted_s, _IDLE | now.origin)
            if concentration := wanted.get("concentration"):
                if self._sun is None:
                    raise DataError(f"'{condition.name}' concentrates sunlight. Give it weather.")
                direct, steady_s = self._sun.at(self._start_s + time_s)
                wanted["uv"] = concentration * direct
            felt[condition.name] = _IDLE | wanted
        return felt, steady_s

    def _due_in_s(
        self, progress: Mapping[str, Progress], felt: Mapping[str, Mapping[str, float]]
    ) -> Iterator[float]:
        """The times from now at which the sequencer may act, or a set point moves on."""
        yield math.inf
        for condition in self._group:
            now, uv = progress[condition.name], felt[condition.name]["uv"]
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
            if goal := condition.measure_every and condition.measure_every.goal():
                total = tally(self._campaign, None, now.total_counted_s, now.total_dose_j_m2)
                if rate := getattr(pace, goal[0]):
                    waits.append((now.rounds * goal[1] - getattr(total, goal[0])) / rate)
            yield from (wait for wait in waits if wait > _INSTANT_S)

    def _is_measured(self, condition: Condition, before: Progress, after: Progress) -> bool:
        step = condition.schedule[before.step]
        asked_for = isinstance(step, Measure) and self._measured in step.measure
        return (asked_for and after.step > before.step) or after.rounds > before.rounds


def data_ends(step: Step | None) -> list[Until]:
    """The ways for a step to end that depend on measurements."""
    ends = step.until.leaves() if isinstance(step, Hold | Cycle) else ()
    return [end for end in ends if end.goal() is None]


def endless(condition: Condition, progress: Progress, waited: str) -> DataError:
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
        {name: [row.stresses[condition][name] for row in rows] for name in _IDLE},
    )
    return concatenate([history, condense(stretch)])
