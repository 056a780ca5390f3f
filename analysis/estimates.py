"""Estimates with intervals, in the shape that every fit reports them."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, stdtrit

from analysis.documents.estimates import Estimate, unknown
from analysis.exposure import Array, Mask

LEVEL = 0.95
TAILS = (0.5 - LEVEL / 2, 0.5 + LEVEL / 2)  # the chances below the two ends of an interval
LIFE_FRACTIONS = (0.01, 0.1, 0.5, 0.9)

# A prior this wide, in units of a parameter's natural size, moves no estimate that the data
# support. It gives the rest a huge variance, which then spreads to exactly those results that
# depend on them. What is left wider than UNDETERMINED is reported as unknown.
PRIOR_WIDTH = 30.0
UNDETERMINED = 3.0
_CLEAR = 2.5  # standard errors


def stands_clear(distance: ArrayLike, se: ArrayLike, scale: ArrayLike) -> Mask:
    """Where a coefficient is far larger than its natural size, and the data clearly show that.

    `distance` is from its neutral value. An exponent of 20 ± 4 is known, though one of 1 ± 4 is
    not. The wide prior must then not hold it back, and it must not be reported as unknown.
    """
    far = np.abs(distance)
    return np.asarray((far > UNDETERMINED * np.asarray(scale)) & (far > _CLEAR * np.asarray(se)))


def in_order(lives: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Lives by rising fraction failed, with bounds that rise too.

    Each interval is found alone, and so two can cross. They are only ever widened.
    """
    ordered = {fraction: life.copy() for fraction, life in lives.items()}
    pairs = list(pairwise(ordered.values()))
    for earlier, later in pairs:
        if earlier["upper"] is not None and later["upper"] is not None:
            later["upper"] = max(earlier["upper"], later["upper"])
    for earlier, later in reversed(pairs):
        if earlier["lower"] is not None and later["lower"] is not None:
            earlier["lower"] = min(earlier["lower"], later["lower"])
    return ordered


def number(value: float | None) -> float | None:
    """A float for JSON, which has no NaN or infinity."""
    if value is None or not math.isfinite(value):
        return None
    return float(value)


def rounded(value: float, digits: int = 6) -> float | None:
    """A float for JSON, rounded to significant digits."""
    return number(float(f"{value:.{digits}g}"))


def numbers(values: ArrayLike, digits: int = 6) -> list[float | None]:
    """A flat list for JSON, rounded to significant digits."""
    return [rounded(value, digits) for value in np.asarray(values, dtype=float).ravel().tolist()]


def interval(
    estimate: float, lower: float, upper: float, back: Callable[[float], float] = float
) -> Estimate:
    """An estimate and its bounds. `back` undoes the transform in whose scale they were found."""
    if not math.isfinite(estimate):
        return unknown()
    with np.errstate(over="ignore"):
        return {
            "estimate": number(back(estimate)),
            "lower": number(back(lower)),
            "upper": number(back(upper)),
        }


def t_factor(df: ArrayLike, level: float = LEVEL) -> Array:
    """An interval's half width in standard errors: Student's t at (1 + level) / 2."""
    return np.asarray(stdtrit(np.asarray(df, dtype=float), 0.5 + level / 2))


def sd_bounds(sd: float, df: float) -> tuple[float, float]:
    """The 95 % interval of a standard deviation: sd sqrt(df / χ²)."""
    lower, upper = sd * np.sqrt(df / chdtri(df, TAILS))
    return float(lower), float(upper)


def covariance_root(covariance: Array) -> Array:
    """A matrix R such that R R' = covariance.

    The covariance may be singular, so this uses eigenvectors and not a Cholesky factor. It may also
    be in very mixed units, so it is scaled to a correlation matrix first.
    """
    size = np.sqrt(np.maximum(np.diag(covariance), 0))
    unit = np.where(size > 0, size, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(unit, unit))
    return np.asarray(size[:, None] * axes * np.sqrt(np.maximum(variances, 0)))
