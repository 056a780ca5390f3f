"""Mandel's comparison of two methods, M and N, that follow the same change."""

import math
from typing import NamedTuple

from scipy.stats import f


class Comparison(NamedTuple):
    sensitivity_ratio: float  # above 1, M is the better
    lower_limit: float | None  # one-sided, at 95 %
    replicates: float  # measurements by N that are worth one by M
    cost_ratio: float  # of M to N, at equal precision


def compare_methods(
    slope: float,
    sd: tuple[float, float],
    cost: tuple[float, float] = (1.0, 1.0),
    freedom: tuple[int, int] | None = None,
) -> Comparison:
    """`slope` is dM/dN. The pairs are (M, N); `freedom` is the degrees of freedom of each sd."""
    ratio = abs(slope) * sd[1] / sd[0]
    lower = ratio / math.sqrt(f.ppf(0.95, freedom[1], freedom[0])) if freedom else None
    return Comparison(ratio, lower, ratio**2, cost[0] / (ratio**2 * cost[1]))
