"""Intervals that hold with few specimens.

A result is a centre, which depends on the parameters, plus a part due to the spread between
specimens. Each is given its own pivotal distribution, and one chi-squared draw drives both. For a
plain normal sample that is exactly the noncentral t interval of a quantile. This way of joining
the two parts is this project's own.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, ndtr

from analysis.degradation.fit import Fit
from analysis.degradation.population import Population
from analysis.documents.estimates import Estimate, Parameter, parameter, unknown
from analysis.estimates import TAILS, UNDETERMINED, interval, sd_bounds, stands_clear, t_factor
from analysis.exposure import Array
from analysis.paths import POSITIVE

_NODES = np.linspace(-4.5, 4.5, 121)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()

Result = Callable[[Population], float]


def _variance_pivot(estimate: float, sd: float, df: float, chance: Array) -> Array:
    """The value that a variance exceeds with the chance 1 - `chance`, given its estimate.

        pivot = estimate + sd sqrt(df / 2) (df / χ² - 1), and not below zero

    χ² is the value that a chi-squared variable exceeds with `chance`. The variance is seen through
    noise, and it is their sum, of size sd sqrt(df / 2), that is taken as chi-squared.
    """
    pivot = estimate + sd * np.sqrt(df / 2) * (df / chdtri(df, chance) - 1)
    return np.asarray(np.maximum(pivot, 0))


class _Nearby(NamedTuple):
    """The populations beside a fit's own, from which the slopes of a result are found."""

    by_parameter: dict[int, tuple[Population, float]]  # each with the step in that parameter
    by_spread: list[tuple[Population, float]]  # each with its step along one independent error


@lru_cache(maxsize=1)  # a fit's lives are asked for in turn, and share the work on these
def _nearby(fit: Fit) -> _Nearby:
    base, nearby = fit.predictor.population, _Nearby({}, [])
    steps = 1e-4 * np.minimum(np.sqrt(np.diag(fit.covariance)), 1)
    for index in np.flatnonzero(steps).tolist():
        values = base.values.copy()
        values[index] += steps[index]
        nearby.by_parameter[index] = replace(base, values=values), steps[index]
    for slope in fit.spread_slopes:
        step = 1e-3 if np.trace(slope) >= 0 else -1e-3  # away from a variance of zero
        nearby.by_spread.append((replace(base, spread=base.spread + step * slope), step))
    if base.model.destructive:  # the noise is a spread between specimens too
        stretch = 1 - 1e-3 / np.sqrt(2 * fit.predictor.residual_df)
        nearby.by_spread.append((replace(base, noise=base.noise * stretch), 1e-3))
    return nearby


def _standard_error(fit: Fit, result: Result) -> tuple[float, float]:
    """A result's standard error by the delta method, and its degrees of freedom.

    The gradient by the parameters is from forward differences.
    """
    base = fit.predictor.population
    here, gradient = result(base), np.zeros(len(base.values))
    for index, (moved, step) in _nearby(fit).by_parameter.items():
        gradient[index] = (result(moved) - here) / step
    if not np.isfinite(gradient).all():
        return np.inf, 1.0
    return fit.error_of(gradient)


def log_interval(
    fit: Fit, result: Result, centre: Result | None = None, power: int = 2
) -> Estimate:
    """The estimate and 95 % interval of exp(result), such as a life.

    `result` and `centre` give logarithms. The part |result - centre| ** power must grow like a
    variance between specimens. The bounds are the 2.5 and 97.5 % points of

        centre ± pivot(part) ** (1 / power) + se sqrt(df / χ²) Z

    The sign is that of result - centre, and Z is standard normal. The pivot and χ² are taken at the
    same chance, which is integrated over a grid.
    """
    base, centre = fit.predictor.population, centre or result
    if not np.isfinite(centre(base)):  # most specimens never fail, so there is no median
        centre = result
    estimate, offset = result(fit.population), result(base) - centre(base)
    # The parameters act on the result itself, which need not follow the centre exactly.
    se, df = _standard_error(fit, result)
    if not np.isfinite(estimate + offset) or se > UNDETERMINED:
        return unknown()
    if not fit.can_estimate_noise:
        return interval(estimate, np.nan, np.nan, np.exp)
    part, slopes = abs(offset) ** power, []
    if centre is not result:
        for moved, step in _nearby(fit).by_spread:
            slopes.append((abs(result(moved) - centre(moved)) ** power - part) / step)
    chance = ndtr(_NODES)
    parts = _variance_pivot(part, float(np.linalg.norm(slopes)), fit.predictor.specimen_df, chance)
    if not np.isfinite(parts).all():
        return interval(estimate, np.nan, np.nan, np.exp)
    means = centre(base) + np.copysign(parts ** (1 / power), offset)
    sds = max(se, 1e-12) * np.sqrt(df / chdtri(df, chance))

    def excess(value: float, tail: float) -> float:
        return float(_WEIGHTS @ ndtr((value - means) / sds) - tail)

    ends = (means - 6 * sds).min(), (means + 6 * sds).max()
    lower, upper = (brentq(excess, *ends, args=(tail,), maxiter=500) for tail in TAILS)
    return interval(estimate, min(lower, estimate), max(upper, estimate), np.exp)


def parameter_table(fit: Fit, standard_errors: Array, scales: Array) -> dict[str, Parameter]:
    """Every parameter with its interval, value ± t(df) × se, and then the spreads.

    That se has the correction of Kenward and Roger (1997), and df is Satterthwaite's (1946). The se
    that is reported is the plain one, from `standard_errors`. A positive parameter's interval is
    found on its logarithm.
    """
    model, table = fit.population.model, {}
    count = len(model.curve_names)
    untested = [False] * count + fit.predictor.untested.coefficients(scales[count:]).tolist()
    for index, name in enumerate(model.names):
        value = fit.population.values[index]
        se, df = fit.error_of(np.eye(len(scales))[index])
        half = float(t_factor(df)) * se
        row = interval(value, value - half, value + half, np.exp if name in POSITIVE else float)
        is_clear = index >= count and stands_clear(value, se, scales[index])
        vague = (se > UNDETERMINED * scales[index] and not is_clear) or untested[index]
        if vague or row["estimate"] is None:
            table[name] = parameter(unknown(), None)
        else:
            slope = row["estimate"] if name in POSITIVE else 1.0
            table[name] = parameter(row, float(standard_errors[index] * slope))
        if name in model.fixed:
            table[name]["fixed"] = True
    return table | _spread_table(fit)


def _spread_table(fit: Fit) -> dict[str, Parameter]:
    """The sd of each random effect, their correlations, and the sd of a measurement.

    The last has the interval s sqrt(df / χ²), and the standard error s / sqrt(2 df).
    """
    names, unbiased, table = fit.population.model.random, fit.predictor.population, {}
    sds = np.sqrt(np.diag(fit.population.spread))
    for i, name in enumerate(names):
        variance, variance_se = (
            unbiased.spread[i, i],
            float(np.linalg.norm(fit.spread_slopes[:, i, i])),
        )
        ends = np.sqrt(
            _variance_pivot(variance, variance_se, fit.predictor.specimen_df, np.array(TAILS))
        )
        se = np.sqrt(variance + variance_se / 2) - np.sqrt(max(variance - variance_se / 2, 0))
        row = interval(sds[i], min(ends[0], sds[i]), max(ends[1], sds[i]))
        table[f"sd_{name}"] = parameter(row, float(se))
        for j, other in enumerate(names[:i]):
            if fit.spread_slopes[:, i, j].any():  # else they were taken to be independent
                table[f"correlation_{other}_{name}"] = _correlation(fit, i, j)
    df, noise = fit.predictor.residual_df, fit.population.noise
    lower, upper = sd_bounds(unbiased.noise, df)
    row = interval(noise, min(lower, noise), upper)
    table["sd_residual"] = parameter(row, float(noise / np.sqrt(2 * df)))
    return table


def _correlation(fit: Fit, i: int, j: int) -> Parameter:
    """The correlation of two random effects, with a t interval by the delta method."""
    spread, slopes = fit.population.spread, fit.spread_slopes
    size = np.sqrt(spread[i, i] * spread[j, j])
    if size <= np.linalg.norm(slopes[:, i, j]) / UNDETERMINED:
        return parameter(unknown(), None)
    value = float(np.clip(spread[i, j] / size, -1, 1))
    stretch = slopes[:, i, i] / spread[i, i] + slopes[:, j, j] / spread[j, j]
    se = float(np.linalg.norm(slopes[:, i, j] / size - value * stretch / 2))
    half = float(t_factor(fit.predictor.specimen_df)) * se
    return parameter(interval(value, max(value - half, -1), min(value + half, 1)), se)
