"""Predictions from several weighed paths at once, with the error of the model itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from analysis.degradation.model import Data
from analysis.degradation.model_error import ModelError, extrapolation
from analysis.degradation.predictor import Prediction, Predictor
from analysis.degradation.scales import SCALES
from analysis.estimates import LEVEL, t_factor
from analysis.exposure import Array
from analysis.laws import Ageing

# A barely determined path has a vast linearised error, and may run off to any value. The model's
# error stands for that doubt, so both are held in.
TAMED_SHARE = 0.3  # of the extrapolation: the most that its parameters add, beyond a line's error
_FASTEST = 2.0  # times all the change seen, for each length of the test


@dataclass(frozen=True)
class MixedPrediction(Prediction):
    """The predictions of a mixture. The fields of `Prediction` give its mean and covariance.

    The further arrays have a row for each path, and a column for each measurement.
    """

    weights: Array
    centres: Array
    sds: Array  # without the model's error
    dfs: Array
    extrapolations: Array
    sizes: Array  # of the model's error
    round_variance: float
    ceiling: Array  # for each measurement, the highest that its centre can be

    def band(self, level: float = LEVEL) -> tuple[Array, Array]:
        """The central interval of the mixture over paths and sizes, in the property's unit.

        Each path's t distribution is replaced by the normal one that has the same interval.
        """
        tail = 0.5 - level / 2
        stretched = self.sds * t_factor(self.dfs, level) / -ndtri(tail)
        sds = np.hypot(stretched, self.sizes[:, None, None] * self.extrapolations)

        def below(bounds: Array) -> Array:
            chances = self.weights * ndtr((bounds[:, None, None] - self.centres) / sds)
            return np.asarray(chances.sum(axis=(1, 2)) / len(self.sizes))

        reach = (1 - ndtri(tail)) * sds
        least, most = (self.centres - reach).min((0, 1)), (self.centres + reach).max((0, 1))
        lower, upper = bisect(below, np.array([[tail], [1 - tail]]), least[None], most[None])
        scatter = np.sqrt(self.noise + self.own + self.round_variance)
        highest = self.ceiling + t_factor(self.df, level) * scatter
        return self.as_values(lower, np.minimum(upper, highest))


def bisect(
    rising: Callable[[Array], Array], target: Array | float, low: Array, high: Array
) -> Array:
    """Where a rising function reaches the target, for each element between its own two ends."""
    for _ in range(45):
        middle = (low + high) / 2
        is_short = rising(middle) < target
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return (low + high) / 2


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Fitted paths with their weights, the heaviest first. They share their laws and reference."""

    predictors: Mapping[str, Predictor]
    weights: Mapping[str, float]
    model_error: ModelError

    def predict(self, data: Data) -> MixedPrediction:
        """Predicts at the specimens and times of `data`, whose values are not looked at."""
        first = next(iter(self.predictors.values()))
        model = first.population.model
        ageing, so_far = (
            Ageing(model.terms, model.reference, data.row_histories, times)
            for times in (data.time, np.minimum(data.time, first.until))
        )
        found = [_tamed(each, data, ageing, so_far) for each in self.predictors.values()]
        each, leader = [own.prediction for own in found], found[0].prediction
        prior = np.array([self.weights[path] for path in self.predictors])[:, None]
        weights = prior * [prediction.possible for prediction in each]
        possible = weights.sum(axis=0) >= 0.5 * prior.sum()
        weights = np.where(possible, weights, prior)
        weights /= weights.sum(axis=0)
        centres = np.nan_to_num([prediction.centre for prediction in each], posinf=0, neginf=0)
        centre = np.sum(weights * centres, axis=0)
        far, sizes = (
            np.array([own.extrapolation for own in found]),
            np.array(self.model_error.sizes),
        )
        roots = np.sqrt(weights)
        shared = [root[:, None] * own.shared for root, own in zip(roots, each, strict=True)]
        of_model = np.sqrt(np.mean(sizes**2)) * far
        return MixedPrediction(
            mean=np.where(possible, leader.sign * leader.scale.back(centre), leader.mean),
            centre=centre,
            scale=leader.scale,
            sign=leader.sign,
            noise=float(prior[:, 0] @ [own.noise for own in each] / prior.sum()),
            own=np.sum(weights * [own.own for own in each], axis=0),
            shared=np.column_stack([*shared, (roots * (centres - centre)).T, (roots * of_model).T]),
            df=leader.df,
            effective_time=leader.effective_time,
            possible=possible,
            untested=leader.untested,
            weights=weights,
            centres=centres,
            sds=np.sqrt([own.variance for own in each]),
            dfs=np.array([own.df for own in each]),
            extrapolations=far,
            sizes=sizes,
            round_variance=first.round_sd**2,
            ceiling=np.max([own.ceiling for own in found], axis=0),
        )


class _Tamed(NamedTuple):
    prediction: Prediction
    extrapolation: Array
    ceiling: Array


def _tamed(predictor: Predictor, data: Data, ageing: Ageing, so_far: Ageing) -> _Tamed:
    """One path's predictions, held within reason."""

    def seen(coefficients: Array) -> tuple[Array, Array]:
        aged, levels = so_far(coefficients)
        return np.minimum(aged, predictor.reach.furthest), levels

    def unaged(coefficients: Array) -> tuple[Array, Array]:
        aged, levels = so_far(coefficients)
        return np.zeros_like(aged), levels

    start, now, then = (predictor.predict(data, when) for when in (unaged, seen, ageing))
    ratio = np.ones(len(data))
    np.divide(then.effective_time, now.effective_time, out=ratio, where=now.effective_time > 0)
    ratio = np.maximum(ratio, 1)
    # A specimen that had not yet aged follows the path that the others have shown.
    lengths = np.maximum(ratio, then.effective_time / predictor.reach.furthest)
    most = _FASTEST * predictor.reach.change * lengths
    with np.errstate(invalid="ignore"):  # zero has no logarithm
        to_come, done = then.centre - now.centre, now.centre - start.centre
    # Under log error, a path that reaches zero has fallen as far as it may.
    to_come = np.clip(np.nan_to_num(to_come, nan=-np.inf), -most, most)
    has_aged = (now.effective_time > 0) & np.isfinite(now.centre)
    to_come[~np.isfinite(now.centre)] = 0
    far = extrapolation(to_come, np.nan_to_num(done, posinf=0, neginf=0), ratio)
    error_so_far = np.linalg.norm(now.shared[:, :-1], axis=1)
    most_error = np.sqrt((error_so_far * ratio) ** 2 + (TAMED_SHARE * far) ** 2 + then.noise)
    tamed = predictor.predict(data, ageing, np.where(has_aged, most_error, np.inf))
    is_told = error_so_far < max(predictor.reach.change, 5 * predictor.population.noise)
    possible = np.where(has_aged, is_told & ~then.untested, then.possible)
    centre = np.where(has_aged, now.centre + to_come, then.centre)
    # The logarithm of a value that nears zero is very uncertain, but only downwards.
    ceiling = np.full(len(data), np.inf)
    if tamed.scale is SCALES["log"] and predictor.population.model.direction * tamed.sign < 0:
        highest = np.fmax(start.centre, np.fmax(now.centre, centre))
        ceiling = highest + 2 * np.linalg.norm(start.shared[:, :-1], axis=1)
    return _Tamed(replace(tamed, centre=centre, possible=possible), far, ceiling)
