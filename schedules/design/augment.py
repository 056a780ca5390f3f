"""Settling a pruned tree's free levels, and adding tests to it. Points are rows of coded levels."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from analysis.exposure import Array
from schedules.design.errors import DesignError
from schedules.design.pruning import Leaf, Levels, alike

Mask = NDArray[np.bool_]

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
    slots = [((grid == row) | np.isnan(row)).all(axis=1) for row in fixed]
    if method == "half-replicate":
        halves = (_in_half(grid, slots, sign) for sign in (1, -1))
        return grid[min(halves, key=len)]
    if method == "kennard-stone":
        return grid[_kennard_stone(grid, _d_optimal(grid, slots), add)]
    return grid[_d_optimal(grid, slots + [np.ones(len(grid), dtype=bool)] * add)]


def aliased(points: Array, stresses: Sequence[str]) -> list[list[str]]:
    """The main effects and two-stress interactions that these very tests cannot tell apart."""
    names = ["mean", *stresses, *map(":".join, combinations(stresses, 2))]
    return alike(dict(zip(names, _terms(points).T, strict=True)))


def _terms(points: Array) -> Array:
    pairs = [a * b for a, b in combinations(points.T, 2)]
    return np.column_stack([np.ones(len(points)), points, *pairs])


def _d_optimal(grid: Array, slots: Sequence[Mask]) -> list[int]:
    """One row for each slot, all different, by exchanges that raise det(X'X + prior).

    The prior is nil for main effects, so they come first. Interactions get what room is left.
    """
    x = _terms(grid)
    prior = np.diag(np.where(np.arange(x.shape[1]) <= grid.shape[1], 1e-6, 4.0))
    rng = np.random.default_rng(0)

    def search() -> list[int]:
        chosen: list[int] = []
        for slot in slots:
            chosen.append(int(rng.choice(np.setdiff1d(np.flatnonzero(slot), chosen))))
        improved = True
        while improved:
            improved = False
            for index, slot in enumerate(slots):
                others = chosen[:index] + chosen[index + 1 :]
                rows = np.setdiff1d(np.flatnonzero(slot), others)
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
    """Each added test is the one farthest from its nearest neighbour, and then from them all."""
    for _ in range(add):
        distances = np.round(np.square(grid[:, None] - grid[chosen]).sum(axis=2), 9)
        chosen = [*chosen, int(np.lexsort([distances.sum(axis=1), distances.min(axis=1)])[-1])]
    return chosen


def _in_half(grid: Array, slots: Sequence[Mask], sign: int) -> list[int]:
    """The leaves, inside one half of the two-level factorial where they can be, and its rest."""
    half = grid.prod(axis=1) == sign
    chosen = _d_optimal(grid, [slot & half if (slot & half).any() else slot for slot in slots])
    return chosen + [int(row) for row in np.flatnonzero(half) if row not in chosen]
