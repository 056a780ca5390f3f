"""Tests that stay valid however often they are asked.

Each look gets a share of a 5 % chance of a false signal, and the shares add up to one.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr

from analysis.degradation.predictor import Prediction
from analysis.exposure import Array, Index, Mask

_FALSE_SIGNAL = 0.05
_WINDOWS = (1, 3)  # rounds: a jump shows in one, a drift in the sum of three


def allowance(look: int) -> float:
    """The significance level of the look-th look, from 1. The first ten spend half."""
    return _FALSE_SIGNAL * 10 / ((look + 9) * (look + 10))


def surprise(prediction: Prediction, observed: Array, rows: Index | Mask) -> float:
    """The mean error of these rows, as a standard normal score."""
    t = prediction.errors(observed)[rows].mean() / np.sqrt(prediction.variance_of_mean(rows))
    tail = max(float(stdtr(prediction.df[rows].min(), -abs(t))), 1e-300)
    return float(np.copysign(ndtri(tail), t))


def off_track(surprises: Sequence[float], conditions: int) -> float | None:
    """The score that trips the alarm at the newest of one condition's rounds, if any does.

    Under a correct model, successive one-round-ahead scores are independent.
    """
    limit = -ndtri(allowance(len(surprises)) / (2 * conditions * len(_WINDOWS)))
    scores = [sum(surprises[-n:]) / np.sqrt(n) for n in _WINDOWS if n <= len(surprises)]
    worst = max(scores, key=abs, default=0.0)
    return float(worst) if abs(worst) > limit else None


def trend_p(specimen: ArrayLike, exposed: Array, value: Array) -> float:
    """The chance of a rise this steep if nothing changed. Each specimen has its own level."""
    owner = np.unique(specimen, return_inverse=True)[1]
    if np.bincount(owner).max(initial=0) < 2:  # destructive: one level for all
        owner = np.zeros_like(owner)
    x, y = (v - (np.bincount(owner, v) / np.bincount(owner))[owner] for v in (exposed, value))
    df = len(x) - owner.max() - 2
    if df < 1 or x @ x <= 1e-18 * (exposed @ exposed):
        return 1.0
    left = np.sum((y - x * (x @ y) / (x @ x)) ** 2) + 1e-20 * (value @ value) + 1e-300
    return float(stdtr(df, -(x @ y) / np.sqrt(left / df) / np.sqrt(x @ x)))
