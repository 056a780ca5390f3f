"""Lives from a mixture of paths, with the error of the model itself."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from analysis.degradation.ensemble import bisect
from analysis.degradation.fit import Fit, Mixture
from analysis.degradation.lifetimes import life_quantile, ln_life, mean_life
from analysis.degradation.model_error import life_extrapolation
from analysis.documents.estimates import Estimate, unknown
from analysis.estimates import TAILS, UNDETERMINED, interval
from analysis.exposure import Array

_NEVER = 500.0  # stands for an infinite ln(life)
_CHANCES = np.array([0.5, *TAILS])
_Z = -ndtri(_CHANCES[1])


class _Belief(NamedTuple):
    """What one path says of ln(life): a normal distribution with an sd for each side."""

    centre: float
    below: float
    above: float


def mixed_life(mixture: Mixture, fraction: float) -> Estimate:
    """The time at the use stresses by which this fraction has failed: the mixture's median."""
    beliefs = {}
    for path, fit in mixture.fits.items():
        found = fit.life.get(str(fraction)) or life_quantile(fit, fraction)
        beliefs[path] = _belief(fit, found, fraction)
    return _mix(mixture, beliefs)


def mixed_mean_life(mixture: Mixture) -> Estimate:
    beliefs = {}
    for path, fit in mixture.fits.items():
        found = fit.mean_life or mean_life(fit)
        # The mean is infinite if any specimens level off short of the threshold.
        beliefs[path] = _belief(fit, found, 0.5 if found["estimate"] else 1 - 1e-5)
    return _mix(mixture, beliefs)


def mixed_fraction_failed(mixture: Mixture, time: float) -> Estimate:
    """The fraction failed by a time at the use stresses, from the lives of 17 fractions.

    Each bound is the fraction whose life has the opposite bound at this time.
    """
    scores = np.linspace(-4, 4, 17)
    lives = [mixed_life(mixture, float(fraction)) for fraction in ndtr(scores)]
    if all(life["lower"] is None for life in lives):
        return unknown()

    def failed(times: list[float | None]) -> float:
        known = np.log([np.exp(_NEVER) if each is None else max(each, 1e-200) for each in times])
        score = np.interp(np.log(time), np.maximum.accumulate(known), scores, -np.inf, np.inf)
        return float(ndtr(score))

    return interval(
        failed([life["estimate"] for life in lives]),
        failed([life["upper"] for life in lives]),
        failed([life["lower"] for life in lives]),
    )


def _belief(fit: Fit, found: Estimate, fraction: float) -> _Belief:
    """A path on which so many never fail says so. One that can hardly tell is very wide."""
    assert fit.threshold is not None
    if fit.why_no_life(fit.threshold):  # it moves away from failure
        return _Belief(_NEVER, 1.0, 1.0)
    estimate, lower, upper = found["estimate"], found["lower"], found["upper"]
    if not estimate:
        centre = ln_life(fit.population, fit.threshold, fit.use, fraction)
        return _Belief(float(np.clip(centre, -_NEVER, _NEVER)), UNDETERMINED, UNDETERMINED)
    below = np.log(estimate / lower) / _Z if lower else UNDETERMINED
    above = np.log(upper / estimate) / _Z if upper else UNDETERMINED
    return _Belief(float(np.log(estimate)), below, above)


def _mix(mixture: Mixture, beliefs: Mapping[str, _Belief]) -> Estimate:
    """The median and the central 95 % of the weighed beliefs, each widened by the model's error."""
    centres, below, above = np.array(list(beliefs.values())).T
    weights = np.array([mixture.weights[path] for path in beliefs])
    far = [
        life_extrapolation(fit.predictor, fit.threshold)
        for fit in mixture.fits.values()
        if fit.threshold
    ]
    of_model = np.outer(mixture.model_error.sizes, far)

    def chance_below(ln_lives: Array) -> Array:
        distance = ln_lives[:, None, None] - centres
        sds = np.hypot(np.where(distance < 0, below, above), of_model)
        return np.asarray(np.mean(ndtr(distance / np.maximum(sds, 1e-9)) @ weights, axis=1))

    ends = np.full(len(_CHANCES), _NEVER)
    found = bisect(chance_below, _CHANCES, -ends, ends)
    estimate, lower, upper = (
        None if x > _NEVER / 2 else float(np.exp(x) * (x > -_NEVER / 2)) for x in found
    )
    return {"estimate": estimate, "lower": lower, "upper": upper}
