"""How many specimens each test gets, and how precise that makes the extrapolation."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from analysis.exposure import Array


def optimal_shares(weights: ArrayLike, sd: ArrayLike = 1.0, cost: ArrayLike = 1.0) -> Array:
    """|L|·sd/√cost, which gives the least variance for the money."""
    sizes = np.abs(weights) * np.asarray(sd) / np.sqrt(cost)
    return np.asarray(sizes / sizes.sum(), dtype=float)


def apportion(shares: ArrayLike, total: int, minimum: ArrayLike = 1) -> list[int]:
    """Whole numbers. Each specimen above the minimum goes where it lowers Σ share²/n the most."""
    squares = np.square(shares)
    counts = np.broadcast_to(minimum, squares.shape).copy()
    for _ in range(total - counts.sum()):
        counts[np.argmax(squares / (counts * (counts + 1)))] += 1
    return [int(count) for count in counts]


def recommended_total(shares: Sequence[float], minimum: int) -> int:
    """The total at which the smallest share comes to the minimum, which a test with none gets."""
    needed = [share for share in shares if share > 1e-9]
    return math.ceil(minimum / min(needed) - 1e-9) + minimum * (len(shares) - len(needed))


def tree_variance(weights: ArrayLike, counts: ArrayLike, sd: ArrayLike = 1.0) -> float:
    """Of the tree's prediction at use, in units of one specimen's variance."""
    return float(np.sum(np.square(np.multiply(weights, sd)) / np.asarray(counts)))


def law_variance(points: Array, use: Array, counts: ArrayLike, sd: ArrayLike = 1.0) -> float | None:
    """Likewise for a fit of one slope to each stress. None if the tests cannot give them all."""
    x = np.column_stack([np.ones(len(points)), points])
    if np.linalg.matrix_rank(x, tol=1e-8) < x.shape[1]:
        return None
    information = x.T @ (x * (np.asarray(counts) / np.square(sd))[:, None])
    target = np.concatenate([[1.0], use])
    return float(target @ np.linalg.solve(information, target))


def best_lower_stress(top: float, cost_exponent: float, sd_exponent: float = 0.0) -> float | None:
    """The better of two levels on a log scale, when low stress is dear or noisy (Little and Jebe).

    It makes Σ|L|·sd·√cost least, wherever below it the use stress is.
    None if lower is always better.
    """
    steepness = -(cost_exponent / 2 + sd_exponent)
    if steepness <= 0:
        return None
    return top * math.exp(-brentq(lambda d: (d - 1) * math.exp(d) - 1, 1, 2) / steepness)
