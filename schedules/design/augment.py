"""Settling a pruned tree's free levels, and adding tests to it. Points are rows of coded levels."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from analysis.exposure import Array, Mask
from schedules.design.errors import DesignError
from schedules.design.pruning import Leaf, Levels, proportional_groups

_STARTS = 8
_MOST_COMBINATIONS = 20_000


def complete(leaves: Sequence[Leaf], levels: Levels, add: int, method: str) -> Array:
    """A point for each leaf, then the added tests."""
    if np.prod([len(values) for values in levels.values()]) > _MOST_COMBINATIONS:
        raise DesignError(f"Over {_MOST_COMBINATIONS} combinations. Use fewer levels.", "stresses")
    grid = np.array(list(product(*levels.values())))
    if len(leaves) + add > len(grid):
        raise DesignError(f"The levels give only {len(grid)} different tests. Add fewer.", "add")
    fixed = np.array([[leaf.levels.get(name, np.nan) for name in levels] for leaf in leaves])
    # For each leaf, the rows of the grid that agree with the levels that it fixes.
    allowed_rows = [((grid == row) | np.isnan(row)).all(axis=1) for row in fixed]
    if method == "half-replicate":
        halves = (_in_half(grid, allowed_rows, sign) for sign in (1, -1))
        return grid[min(halves, key=len)]
    if method == "kennard-stone":
        return grid[_kennard_stone(grid, _d_optimal(grid, allowed_rows), add)]
    any_row = np.ones(len(grid), dtype=bool)
    return grid[_d_optimal(grid, allowed_rows + [any_row] * add)]


def aliased(points: Array, stresses: Sequence[str]) -> list[list[str]]:
    """The main effects and two-stress interactions that these very tests cannot tell apart."""
    names = ["mean", *stresses, *map(":".join, combinations(stresses, 2))]
    return proportional_groups(dict(zip(names, _model_matrix(points).T, strict=True)))


def _model_matrix(points: Array) -> Array:
    """Columns for the mean, each main effect, and each interaction of two stresses."""
    pairs = [a * b for a, b in combinations(points.T, 2)]
    return np.column_stack([np.ones(len(points)), points, *pairs])


def _d_optimal(grid: Array, allowed_rows: Sequence[Mask]) -> list[int]:
    """One of the allowed rows for each test, all different, that make det(X'X + prior) largest.

    That is D-optimality, which Gaines et al. describe. The search and the prior are our own. From
    several random starts, one test at a time is exchanged for the row x that multiplies the
    determinant the most, which is by 1 + x' (X'X + prior)⁻¹ x over the other tests. The prior is
    almost zero for main effects, so they come first. Interactions get what room is left.
    """
    x = _model_matrix(grid)
    prior = np.diag(np.where(np.arange(x.shape[1]) <= grid.shape[1], 1e-6, 4.0))
    rng = np.random.default_rng(0)

    def search() -> list[int]:
        chosen: list[int] = []
        for allowed in allowed_rows:
            chosen.append(int(rng.choice(np.setdiff1d(np.flatnonzero(allowed), chosen))))
        improved = True
        while improved:
            improved = False
            for index, allowed in enumerate(allowed_rows):
                others = chosen[:index] + chosen[index + 1 :]
                rows = np.setdiff1d(np.flatnonzero(allowed), others)
                inverse = np.linalg.inv(x[others].T @ x[others] + prior)
                gain = np.round(np.log1p(((x[rows] @ inverse) * x[rows]).sum(axis=1)), 6)
                if gain.max() > gain[rows == chosen[index]][0] + 1e-5:
                    chosen[index], improved = int(rows[gain.argmax()]), True
        return chosen

    def merit(chosen: list[int]) -> tuple[float, float]:
        # Of equally good designs, the harshest shows degradation soonest.
        size = np.linalg.slogdet(x[chosen].T @ x[chosen] + prior)[1]
        return round(float(size), 5), float(grid[chosen].sum())

    return max((search() for _ in range(_STARTS)), key=merit)


def _kennard_stone(grid: Array, chosen: list[int], add: int) -> list[int]:
    """Adds the tests that lie farthest from their nearest neighbour, one at a time.

    This is Kennard and Stone's rule, as Gaines et al. give it. We settle a tie by the sum of the
    squared distances to all tests.
    """
    for _ in range(add):
        distances = np.round(np.square(grid[:, None] - grid[chosen]).sum(axis=2), 9)
        chosen = [*chosen, int(np.lexsort([distances.sum(axis=1), distances.min(axis=1)])[-1])]
    return chosen


def _in_half(grid: Array, allowed_rows: Sequence[Mask], sign: int) -> list[int]:
    """The leaves, inside one half of the two-level factorial where they can be, and its rest."""
    half = grid.prod(axis=1) == sign
    narrowed = [rows & half if (rows & half).any() else rows for rows in allowed_rows]
    chosen = _d_optimal(grid, narrowed)
    return chosen + [int(row) for row in np.flatnonzero(half) if row not in chosen]
