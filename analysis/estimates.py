"""Estimates with intervals, in the shape that every fit reports them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from analysis.exposure import Array

Json = dict[str, Any]

LEVEL = 0.95
LIFE_FRACTIONS = (0.01, 0.1, 0.5, 0.9)

# A prior this wide, in units of a parameter's natural size, moves no estimate that the data
# support. It gives the rest a huge variance, which then spreads to exactly those results that
# depend on them. What is left wider than UNDETERMINED is reported as unknown.
PRIOR_WIDTH = 30.0
UNDETERMINED = 3.0


def number(value: Any) -> float | None:
    """A float for JSON, which has no NaN or infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def numbers(values: ArrayLike, digits: int = 6) -> Any:
    """Nested lists for JSON, rounded to significant digits."""
    array = np.asarray(values, dtype=float)
    rounded = [number(float(f"{value:.{digits}g}")) for value in array.ravel().tolist()]
    return np.array(rounded, dtype=object).reshape(array.shape).tolist()


def interval(
    estimate: float, lower: float, upper: float, back: Callable[[float], Any] = float
) -> Json:
    """`back` undoes the transform in whose scale the three were found."""
    if not math.isfinite(estimate):
        return unknown()
    with np.errstate(over="ignore"):
        values = [number(back(value)) for value in (estimate, lower, upper)]
    return dict(zip(("estimate", "lower", "upper"), values, strict=True))


def unknown() -> Json:
    return {"estimate": None, "lower": None, "upper": None}


def t_factor(df: ArrayLike, level: float = LEVEL) -> Array:
    return np.asarray(stdtrit(np.asarray(df, dtype=float), 0.5 + level / 2))


def root(covariance: Array) -> Array:
    """R with R R' = covariance, which may be singular and in very mixed units."""
    size = np.sqrt(np.maximum(np.diag(covariance), 0))
    unit = np.where(size > 0, size, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(unit, unit))
    return np.asarray(size[:, None] * axes * np.sqrt(np.maximum(variances, 0)))
