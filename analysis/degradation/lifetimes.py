"""The distribution of life at steady stresses that a degradation fit implies.

See Meeker and Escobar (1998), chapter 13.
"""

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, ndtri

from analysis.degradation.fit import Fit
from analysis.degradation.intervals import log_interval
from analysis.degradation.model import Threshold
from analysis.degradation.population import Population, rate_effect_scale
from analysis.documents.estimates import Estimate, unknown
from analysis.errors import DataError
from analysis.estimates import covariance_root, interval
from analysis.exposure import Array

_LIMIT = 600.0  # stands for an infinite ln(life)


@cache
def _grid(dimensions: int) -> tuple[Array, Array]:
    """Standard normal points and weights. Even steps suit an integrand with a cliff in it."""
    axis = np.linspace(-5, 5, {1: 801, 2: 61, 3: 17}.get(dimensions, 9))
    points = axis[np.indices((len(axis),) * dimensions).reshape(dimensions, -1).T]
    weights = np.exp(-np.sum(points**2, axis=1) / 2)
    return points, weights / weights.sum()


@lru_cache(maxsize=64)
def _mixture(population: Population, threshold: Threshold) -> tuple[Array, Array, Array]:
    """The distribution of ln(effective life), as a mixture of normals: (means, sds, weights).

    The rate's effect only shifts ln(life), so given the other effects ln(life) is normal. Those
    other effects are put on a grid, with a normal for each point. So is the error of a destructive
    test, which is each specimen's own distance from the path.
    """
    random = population.model.random
    rest = [i for i, name in enumerate(random) if name != "rate"]
    order = rest + [i for i, name in enumerate(random) if name == "rate"]
    # QR turns any root into the triangular one, also where a variance is zero.
    lower = np.linalg.qr(covariance_root(population.spread)[order].T).R.T if random else np.eye(0)
    gridded = len(rest) + population.model.destructive
    points, weights = _grid(gridded) if gridded else (np.empty((1, 0)), np.ones(1))
    error = population.noise * points[:, -1] if population.model.destructive else 0.0
    effects = np.empty((len(points), len(random)))
    effects[:, order] = points[:, : len(rest)] @ lower[:, : len(rest)].T
    with np.errstate(divide="ignore"):
        means = np.log(population.time_to_threshold(threshold, effects, error))
    sd = abs(lower[-1, -1]) if "rate" in random else 0.0
    sds = np.maximum(sd * rate_effect_scale(population.model, population.own(effects)), 1e-7)
    return np.clip(means, -_LIMIT, _LIMIT), sds, weights


def fraction_by(population: Population, threshold: Threshold, ln_effective_time: float) -> float:
    """The fraction failed by an effective time u: F = Σ weight × Φ((ln u - mean) / sd).

    This is the life distribution that a degradation model implies (Meeker, Escobar and Chan).
    """
    means, sd, weights = _mixture(population, threshold)
    return float(weights @ ndtr((ln_effective_time - means) / sd))


def fraction_at_start(population: Population, threshold: Threshold) -> float:
    """The fraction that is beyond the threshold with no ageing at all."""
    return fraction_by(population, threshold, -_LIMIT / 2)


def ln_life(
    population: Population, threshold: Threshold, use: Mapping[str, float], fraction: float
) -> float:
    """ln of the time at the use stresses by which this fraction has failed.

        ln(life) = ln u - ln(acceleration at use), where F(u) = fraction

    The time is in the fit's unit. It is infinite if that many never fail.
    """
    at_reference = _ln_effective_life(population, threshold, fraction)
    return float(at_reference - population.ln_acceleration(use))


@lru_cache(maxsize=256)  # every life's interval needs the same medians
def _ln_effective_life(population: Population, threshold: Threshold, fraction: float) -> float:
    means, sd, _ = _mixture(population, threshold)
    found = brentq(
        lambda x: fraction_by(population, threshold, x) - fraction,
        (means - 9 * sd).min(),
        (means + 9 * sd).max(),
        xtol=1e-13,
        maxiter=500,
    )
    if abs(found) >= _LIMIT / 2:
        found = np.copysign(np.inf, found)
    return float(found)


def _threshold(fit: Fit) -> Threshold:
    if fit.threshold is None:
        raise DataError("Life needs a failure threshold.")
    return fit.threshold


def life_quantile(fit: Fit, fraction: float) -> Estimate:
    """The time at the use stresses by which this fraction has failed."""
    threshold = _threshold(fit)
    if ln_life(fit.population, threshold, fit.use, fraction) == -np.inf:  # so many start beyond it
        return {"estimate": 0.0, "lower": 0.0, "upper": None}
    return log_interval(
        fit,
        lambda population: ln_life(population, threshold, fit.use, fraction),
        lambda population: ln_life(population, threshold, fit.use, 0.5),
    )


def mean_life(fit: Fit) -> Estimate:
    """The mean life at the use stresses: Σ weight × exp(mean + sd² / 2) / acceleration.

    It is unknown if some specimens level off short of the threshold.
    """
    threshold = _threshold(fit)

    def ln_mean(population: Population) -> float:
        means, sd, weights = _mixture(population, threshold)
        fails = means < _LIMIT
        if weights[~fails].sum() > 1e-5:
            return np.inf
        mean = logsumexp((means + sd**2 / 2)[fails], b=weights[fails])
        return float(mean - population.ln_acceleration(fit.use))

    return log_interval(fit, ln_mean, lambda p: ln_life(p, threshold, fit.use, 0.5), power=1)


def fraction_failed(fit: Fit, time: float) -> Estimate:
    """The fraction failed by this time at the use stresses, with the time in the fit's unit.

    Its interval inverts those of the quantiles: each bound is the fraction whose life has the
    opposite bound at this time.
    """
    threshold = _threshold(fit)
    if life_quantile(fit, 0.001)["estimate"] is None:
        return unknown()
    aged = float(np.log(time) + fit.population.ln_acceleration(fit.use))
    estimate = fraction_by(fit.population, threshold, aged)

    def bound(end: Literal["lower", "upper"]) -> float:
        def excess(z: float) -> float:
            life = life_quantile(fit, float(ndtr(z)))
            limit = life[end]
            if limit is not None:
                return float(np.log(max(limit / time, 1e-300)))
            if life["estimate"] == 0 or (end == "lower" and life["estimate"]):  # it is open below
                return -_LIMIT
            return _LIMIT  # it is open above, or so many never fail

        edge = float(-ndtri(1e-5))
        if excess(-edge) >= 0:
            return 0.0
        if excess(edge) <= 0:
            return 1.0
        return float(ndtr(brentq(excess, -edge, edge, xtol=1e-3)))

    return interval(estimate, min(bound("upper"), estimate), max(bound("lower"), estimate))
