"""One imagined run of a campaign: new specimens, measured round by round, and then fitted."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.degradation import Data, Fit, Population, fit_degradation
from analysis.errors import DataError
from analysis.exposure import History
from analysis.review import Measurement, Study, gather
from analysis.review.patterns import classify
from schedules.campaign import Campaign, Condition
from schedules.feasibility import pulled
from schedules.rehearsal.rig import HOUR_S, IdealRig, Moment, data_ends, endless
from schedules.rehearsal.sun import Sun
from schedules.rigs import groups
from schedules.steps import Pull
from schedules.until import Finding

_MOST_LOOKS = 150  # at the data, within one step

Split = Mapping[str, int]  # specimens, by condition


class Trial(NamedTuple):
    duration_s: float
    fit: Fit | str  # or why there is none
    passes_zero: bool  # a specimen lost more than it had


class Stage:
    """A campaign, ready to be run on specimens of one material drawn from `truth`."""

    def __init__(
        self,
        campaign: Campaign,
        truth: Population,
        measured: str,
        sun: Sun | None = None,
        material: str | None = None,
    ) -> None:
        self.campaign, self.truth, self.measured = campaign, truth, measured
        self.sun, self.material = sun, material
        self.tracked = campaign.properties[measured]
        self.split: Split = {c.name: len(self._own(c.specimens)) for c in campaign.conditions}
        self.pulled_at = {c.name: self._pulled_at(c) for c in campaign.conditions}
        self._groups = groups(campaign)
        self._rigs: dict[tuple[str, float], IdealRig] = {}

    def _own(self, specimens: Sequence[str]) -> list[str]:
        return [name for name in specimens if material_of(self.campaign, name) == self.material]

    def _pulled_at(self, condition: Condition) -> list[int]:
        """The step at which each specimen that is pulled leaves."""
        mounted, steps = list(condition.specimens), []
        for index, step in enumerate(condition.schedule):
            if isinstance(step, Pull):
                names = pulled(step, mounted)
                mounted = [name for name in mounted if name not in names]
                steps += [index] * len(self._own(names))
        return steps

    def trial(self, rng: np.random.Generator, split: Split | None = None) -> Trial:
        specimens = _Specimens(self, split or self.split, rng)
        free_at_s: dict[str, float] = defaultdict(float)
        for group in self._groups:
            start_s = free_at_s[group[0].rig]
            key = group[0].name, start_s
            if key not in self._rigs:
                self._rigs[key] = IdealRig(self.campaign, group, self.measured, start_s, self.sun)
            free_at_s[group[0].rig] += self._run(self._rigs[key], group[0], specimens).time_s
        return Trial(max(free_at_s.values()), specimens.fit(), specimens.passes_zero())

    def _run(self, rig: IdealRig, first: Condition, specimens: "_Specimens") -> Moment:
        moment, looks = rig.start, defaultdict[int, int](int)
        while step := rig.step(moment):
            findings = {}
            if data_ends(step):
                findings = specimens.findings(list(moment.progress))
                looks[moment.progress[first.name].step] += 1
                if max(looks.values()) > _MOST_LOOKS:
                    raise endless(first, moment.progress[first.name], f"{_MOST_LOOKS} rounds")
            moment = rig.after(moment, findings)
            for name, index in moment.measured.items():
                specimens.measure(name, index, moment.histories[name], moment.time_s / HOUR_S)
        return moment


def material_of(campaign: Campaign, specimen: str) -> str | None:
    known = campaign.specimens.get(specimen)
    return known.material if known else None


class _Specimens:
    def __init__(self, stage: Stage, split: Split, rng: np.random.Generator) -> None:
        self._stage, self._rng = stage, rng
        # Drawn first and together, so that other splits and step times meet the same specimens.
        effects = stage.truth.draw_specimens(sum(split.values()), rng)
        parts = np.split(effects, np.cumsum(list(split.values()))[:-1])
        self._effects = dict(zip(split, parts, strict=True))
        self._rows: dict[str, list[Measurement]] = {name: [] for name in split}
        self._histories: dict[str, History] = {}

    def measure(self, condition: str, step: int, history: History, time_h: float) -> None:
        truth, rows = self._stage.truth, self._rows[condition]
        gone = sum(left < step for left in self._stage.pulled_at[condition])
        effects = self._effects[condition][gone:]
        aged = np.repeat(truth.effective_time(history, time_h), len(effects))
        values = truth.measure(aged, effects, self._rng)
        for number, value in enumerate(values.tolist(), gone):
            rows.append(Measurement(len(rows), f"{condition} {number}", condition, time_h, value))
        self._histories[condition] = history

    def findings(self, conditions: Sequence[str]) -> dict[str, Finding]:
        """As the service's review would have them."""
        tracked, findings = self._stage.tracked, {}
        for name in conditions:
            findings[name] = Finding(0.0, False)
            if rows := self._rows[name]:
                study = Study(rows, self._exposure(rows), tracked.model(), tracked.threshold())
                pattern = classify(study, gather(study))
                findings[name] = Finding(100 * (pattern.mean_loss or 0.0), pattern.measurable)
        return findings

    def passes_zero(self) -> bool:
        values = (row.value for rows in self._rows.values() for row in rows)
        return self._stage.truth.initial > 0 > min(values, default=0.0)

    def fit(self) -> Fit | str:
        tracked, rows = self._stage.tracked, [r for rows in self._rows.values() for r in rows]
        if not rows:
            return "Nothing is measured. Add measure steps, or measure_every."
        _, specimen, _, time, value = map(np.array, zip(*rows, strict=True))
        data = Data(specimen, time, value, self._exposure(rows))
        try:
            return fit_degradation(
                tracked.model(), data, tracked.threshold(), tracked.use.stresses()
            )
        except DataError as error:
            return str(error)

    def _exposure(self, rows: Sequence[Measurement]) -> dict[str, History]:
        return {row.specimen: self._histories[row.condition] for row in rows}
