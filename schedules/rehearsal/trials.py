"""One simulated run of a campaign: new specimens, measured round by round, and then fitted."""

from collections import Counter, defaultdict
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
from schedules.rehearsal.rig import HOUR_S, Checkpoint, IdealRig, endless_step_error
from schedules.rehearsal.sun import Sun
from schedules.rigs import groups
from schedules.steps import Pull, data_ends
from schedules.until import Finding

_MOST_ROUNDS = 150  # within one step that ends on the data

Split = Mapping[str, int]  # specimens, by condition


class Trial(NamedTuple):
    """The outcome of one simulated run."""

    duration_s: float
    fit: Fit | str  # or why there is none
    passes_zero: bool  # a specimen lost more than it had


class Scenario:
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
        # To weigh every path in every trial would take too long, so auto stands for the true one.
        model = self.tracked.model()
        self.fitted_model = model.on_path(truth.model.path) if model.auto else model
        self.split: Split = {
            c.name: len(self._of_material(c.specimens)) for c in campaign.conditions
        }
        self.pulled_at = {c.name: self._pulled_at(c) for c in campaign.conditions}
        self._groups = groups(campaign.conditions)
        self._rigs: dict[tuple[str, float], IdealRig] = {}

    def _of_material(self, specimens: Sequence[str]) -> list[str]:
        return [name for name in specimens if material_of(self.campaign, name) == self.material]

    def _pulled_at(self, condition: Condition) -> list[int]:
        """The step at which each specimen that is pulled leaves."""
        mounted, steps = list(condition.specimens), []
        for index, step in enumerate(condition.schedule):
            if isinstance(step, Pull):
                names = pulled(step, mounted)
                mounted = [name for name in mounted if name not in names]
                steps += [index] * len(self._of_material(names))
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

    def _run(self, rig: IdealRig, first: Condition, specimens: "_Specimens") -> Checkpoint:
        checkpoint = rig.start
        rounds_by_step = Counter[int]()
        while step := rig.step(checkpoint):
            findings = {}
            if data_ends(step):
                findings = specimens.findings(list(checkpoint.progress))
                rounds_by_step[checkpoint.progress[first.name].step] += 1
                if max(rounds_by_step.values()) > _MOST_ROUNDS:
                    raise endless_step_error(
                        first, checkpoint.progress[first.name], f"{_MOST_ROUNDS} rounds"
                    )
            checkpoint = rig.after(checkpoint, findings)
            for name, index in checkpoint.measured.items():
                specimens.measure(
                    name, index, checkpoint.histories[name], checkpoint.time_s / HOUR_S
                )
        return checkpoint


def material_of(campaign: Campaign, specimen: str) -> str | None:
    known = campaign.specimens.get(specimen)
    return known.material if known else None


class _Specimens:
    """The specimens of one trial, with their measurements so far."""

    def __init__(self, scenario: Scenario, split: Split, rng: np.random.Generator) -> None:
        self._scenario, self._rng = scenario, rng
        # Drawn first and together, so that other splits and step times meet the same specimens.
        effects = scenario.truth.draw_specimens(sum(split.values()), rng)
        parts = np.split(effects, np.cumsum(list(split.values()))[:-1])
        self._effects = dict(zip(split, parts, strict=True))
        self._rows: dict[str, list[Measurement]] = {name: [] for name in split}
        self._histories: dict[str, History] = {}

    def measure(self, condition: str, step: int, history: History, time_h: float) -> None:
        truth, rows = self._scenario.truth, self._rows[condition]
        gone = sum(left < step for left in self._scenario.pulled_at[condition])
        effects = self._effects[condition][gone:]
        aged = np.repeat(truth.effective_time(history, time_h), len(effects))
        values = truth.measure(aged, effects, self._rng)
        for number, value in enumerate(values.tolist(), gone):
            rows.append(Measurement(len(rows), f"{condition} {number}", condition, time_h, value))
        self._histories[condition] = history

    def findings(self, conditions: Sequence[str]) -> dict[str, Finding]:
        """What the measurements say of each condition, by the service's own tests."""
        tracked, findings = self._scenario.tracked, {}
        for name in conditions:
            findings[name] = Finding(0.0, False)
            if rows := self._rows[name]:
                study = Study(rows, self._exposure(rows), tracked.model(), tracked.threshold())
                pattern = classify(study, gather(study))
                findings[name] = Finding(100 * (pattern.mean_loss or 0.0), pattern.measurable)
        return findings

    def passes_zero(self) -> bool:
        values = (row.value for rows in self._rows.values() for row in rows)
        return self._scenario.truth.initial > 0 and any(value < 0 for value in values)

    def fit(self) -> Fit | str:
        tracked = self._scenario.tracked
        rows = [row for of_condition in self._rows.values() for row in of_condition]
        if not rows:
            return "Nothing is measured. Add measure steps, or measure_every."
        _, specimen, _, time, value = map(np.array, zip(*rows, strict=True))
        data = Data(specimen, time, value, self._exposure(rows))
        try:
            return fit_degradation(
                self._scenario.fitted_model, data, tracked.threshold(), tracked.use.stresses()
            )
        except DataError as error:
            return str(error)

    def _exposure(self, rows: Sequence[Measurement]) -> dict[str, History]:
        return {row.specimen: self._histories[row.condition] for row in rows}
