"""Tests on residuals that any model can use."""

from math import comb

import numpy as np

from analysis.estimates import Json
from analysis.exposure import Array


def runs_test(residuals: Array) -> Json:
    """The runs of like sign, and the exact chance of so few in a random order."""
    above = residuals[residuals != 0] > 0
    runs = int(np.count_nonzero(np.diff(above))) + bool(len(above))
    a, b = int(above.sum()), int((~above).sum())
    if not a or not b:
        return {"runs": runs, "p": 1.0}
    orders = sum(
        comb(a - 1, (r - 1) // 2) * comb(b - 1, r // 2 - 1)
        + comb(a - 1, r // 2 - 1) * comb(b - 1, (r - 1) // 2)
        for r in range(2, runs + 1)
    )
    return {"runs": runs, "p": orders / comb(a + b, a)}
