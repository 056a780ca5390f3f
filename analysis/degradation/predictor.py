"""Predictions of measurements, with intervals, on any history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from analysis.degradation.model import Data
from analysis.degradation.population import Population
from analysis.degradation.problem import EffectiveTime, evaluate
from analysis.degradation.scales import SCALES, Scale
from analysis.degradation.untested import Untested
from analysis.documents.models import PredictorDocument
from analysis.estimates import LEVEL, PRIOR_WIDTH, numbers, t_factor
from analysis.exposure import Array, History, Index, Mask
from analysis.laws import Ageing, relative_features


class SpecimenEffects(NamedTuple):
    """One specimen's random effects, as its own measurements show them."""

    effects: Array
    covariance: Array  # of the effects, were the parameters known
    gain: Array  # how far the effects make up for an error in each parameter
    initial: float


class Reach(NamedTuple):
    """How far along its path a test has gone. Beyond that, a forecast is an extrapolation."""

    furthest: float = np.inf  # the effective time of the most aged specimen
    typical: float = np.inf  # the median over specimens of how far their condition has gone
    change: float = 0.0  # the range of the fitted values, on the scale on which errors add


@dataclass(frozen=True)
class Prediction:
    """Predicted measurements, with the three parts of their variance.

    Variances are on the scale on which errors add: that of ln(value) for log error.
    """

    mean: Array  # in the property's unit
    centre: Array  # the same, on the scale on which errors add
    scale: Scale
    sign: float  # of the values, where that scale is not their own
    noise: float  # the variance of a measurement
    own: Array  # the variance from not knowing the specimen
    shared: Array  # for each, its error per sd of each independent error that they all share
    df: Array
    effective_time: Array
    possible: Mask  # false where it hangs on something that the data could not tell
    untested: Mask  # true where that is a stress which the test did not vary

    @property
    def variance(self) -> Array:
        return np.asarray(self.own + np.sum(self.shared**2, axis=1) + self.noise)

    def band(self, level: float = LEVEL) -> tuple[Array, Array]:
        """The (lower, upper) prediction interval of each measurement, in the property's unit.

        centre ± t(df) sqrt(own + Σ shared² + noise)
        """
        half = t_factor(self.df, level) * np.sqrt(self.variance)
        return self.as_values(self.centre - half, self.centre + half)

    def as_values(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Two bounds on the scale on which errors add, as (lower, upper) in the property's unit."""
        ends = self.sign * self.scale.back(np.array([low, high]))
        return ends.min(axis=0), ends.max(axis=0)

    def errors(self, observed: Array) -> Array:
        """Observed less predicted, on the scale on which errors add."""
        if self.scale is SCALES["none"]:
            return observed - self.centre
        size = np.maximum(self.sign * observed, 1e-12 * np.abs(self.mean))
        return np.asarray(self.scale.forward(size) - self.centre)

    def variance_of_mean(self, rows: Index | Mask) -> float:
        """The variance of the mean of n measurements on different specimens.

            mean(own + noise) / n + Σ mean(shared)²

        They share the error in the parameters, so that part does not shrink with n.
        """
        apart = np.mean(self.own[rows] + self.noise) / len(self.own[rows])
        return float(apart + np.sum(self.shared[rows].mean(axis=0) ** 2))


@dataclass(frozen=True, eq=False)
class Predictor:
    """The part of a fit that predicts, with variances that are unbiased for small samples."""

    population: Population
    errors: Array  # R, with R R' the covariance of population.values
    specimens: Mapping[str, SpecimenEffects]
    residual_df: float
    specimen_df: float
    untested: Untested
    until: float  # the time of the last measurement
    reading_sd: float  # of one reading, less what its round shares
    round_sd: float = 0.0  # of the error that all readings of a round share
    reach: Reach = field(default_factory=Reach)

    def applies_to(self, stresses: Mapping[str, float]) -> bool:
        """False if these steady stresses differ in a stress that the test did not vary."""
        model = self.population.model
        x, _ = relative_features(model.terms, stresses, model.reference)
        return not self.untested.differs(x)

    def _at_untested_stress(self, data: Data, is_new: Mask) -> Mask:
        """Where the exposure since the fit has moved a stress that the test did not vary."""
        untested, model = np.zeros(len(data), dtype=bool), self.population.model
        later = is_new | (data.time > self.until)
        if not self.untested or not later.any():
            return untested
        histories, times = data.where(later).row_histories, data.time[later]
        since = np.where(is_new[later], times, self.until)
        ageing = Ageing(model.terms, model.reference, histories * 2, np.append(times, since))
        moved = self.untested.moved(ageing.quartiles()[: len(times)])
        first: dict[History, float] = {}
        for row in np.flatnonzero(moved).tolist():
            first[histories[row]] = min(times[row], first.get(histories[row], np.inf))
        untested[later] = times >= np.array([first.get(history, np.inf) for history in histories])
        return untested

    def _own_effects(self, data: Data) -> tuple[Array, Array, Array, Array, Mask]:
        """For each row: the four parts of its specimen's effects, and whether that is new."""
        population, size = self.population, len(self.population.model.random)
        unmeasured = SpecimenEffects(
            np.zeros(size),
            population.spread,
            np.zeros((size, len(self.errors))),
            population.initial,
        )
        names, owner = np.unique(data.specimen, return_inverse=True)
        known = [self.specimens.get(name, unmeasured) for name in names.tolist()]
        effects, covariance, gain, initial = (np.array(c)[owner] for c in zip(*known, strict=True))
        is_new = np.array([specimen is unmeasured for specimen in known])[owner]
        return effects, covariance, gain, initial, is_new

    def predict(
        self, data: Data, ageing: EffectiveTime | None = None, most_error: Array | float = np.inf
    ) -> Prediction:
        """Predicts at the specimens and times of `data`, whose values are not looked at.

        The model is linearised, with the derivatives x by the parameters and z by the effects:

            own = z' var(effects) z,    shared = (x - z' gain) R

        R is `errors`. A specimen that was not in the fit has no effects or gain, and the
        population's spread. Its degrees of freedom combine those of the noise and the spread
        (Satterthwaite 1946). The error from the parameters is cut down to `most_error`.
        """
        population, model = self.population, self.population.model
        effects, covariance, gain, initial, is_new = self._own_effects(data)
        ageing = ageing or Ageing(model.terms, model.reference, data.row_histories, data.time)
        sign = 1.0 if model.is_additive else population.sign
        linear = evaluate(model, population.values, effects, ageing, initial, sign)
        x, z = (np.where(np.isfinite(slopes), slopes, 0.0) for slopes in (linear.x, linear.z))
        shared = (x - np.einsum("ia,iab->ib", z, gain)) @ self.errors
        size = np.linalg.norm(shared, axis=1)
        cut = np.divide(most_error, size, out=np.ones_like(size), where=size > most_error)
        shared *= cut[:, None]
        own = np.maximum(np.einsum("ia,iab,ib->i", z, covariance, z), 0)
        # An untested stress adds an error as wide as the prior.
        untested = self._at_untested_stress(data, is_new)
        unknown = PRIOR_WIDTH * (np.abs(x[:, 0]) + population.noise) * untested
        shared = np.column_stack([shared, unknown])
        noise = self.reading_sd**2
        between = np.where(is_new, own + np.sum(shared**2, axis=1), 0.0)
        df = (noise + between) ** 2 / (noise**2 / self.residual_df + between**2 / self.specimen_df)
        if not model.random:  # both parts then rest on the one estimate of the noise
            df = np.full(len(data), self.residual_df)
        # A prediction is empty if its error would dwarf both the noise and the change itself.
        limit = np.maximum(np.abs(x[:, 0]), 5 * population.noise)
        possible = np.isfinite(linear.mean) & (np.linalg.norm(shared, axis=1) < limit)
        return Prediction(
            linear.value,
            linear.mean,
            model.error_scale,
            sign,
            noise,
            own,
            np.column_stack([shared, np.full(len(data), self.round_sd)]),
            df,
            linear.effective_time,
            possible,
            untested,
        )

    def to_json(self) -> PredictorDocument:
        specimens = self.specimens.values()
        document: PredictorDocument = {
            **self.population.to_json(),  # type: ignore[typeddict-item]
            "errors": [numbers(row) for row in self.errors],
            "residual_df": round(self.residual_df, 3),
            "specimen_df": round(self.specimen_df, 3),
            "untested": self.untested.to_json(),
            "until": self.until,
            "specimens": list(self.specimens),
            "each": [
                numbers([specimen.effects for specimen in specimens], digits=5),
                numbers([specimen.covariance for specimen in specimens], digits=4),
                numbers([specimen.gain for specimen in specimens], digits=4),
                numbers([specimen.initial for specimen in specimens], digits=9),
            ],
            "reading_sd": self.reading_sd,
            "round_sd": self.round_sd,
        }
        if self.reach.change:
            document["reach"] = list(self.reach)
        return document

    @classmethod
    def from_json(cls, document: PredictorDocument) -> Self:
        population, names = Population.from_json(document), document["specimens"]
        size = len(population.spread)
        shapes = [(size,), (size, size), (size, len(population.values)), ()]
        each = [
            np.array(column, dtype=float).reshape(len(names), *shape)
            for column, shape in zip(document["each"], shapes, strict=True)
        ]
        specimens = {name: SpecimenEffects(*row) for name, *row in zip(names, *each, strict=True)}
        errors = np.array(document["errors"], dtype=float)
        dfs = document["residual_df"], document["specimen_df"]
        untested = Untested.from_json(document["untested"], len(population.coefficients))
        sds = document.get("reading_sd", population.noise), document.get("round_sd", 0.0)
        reach = Reach(*document.get("reach", ()))
        return cls(population, errors, specimens, *dfs, untested, document["until"], *sds, reach)
