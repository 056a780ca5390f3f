"""Maximum likelihood by alternating steps (Lindstrom and Bates).

Each pass linearises the model about the current estimates, improves the variances in that linear
mixed model, and then takes a guarded Gauss-Newton step in the parameters and specimen effects.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.degradation.mixed import Mixed, Solution
from analysis.degradation.problem import Linear, Problem
from analysis.degradation.start import starting_values
from analysis.estimates import PRIOR_WIDTH
from analysis.exposure import Array
from analysis.laws import neutral_coefficients

_MAX_PASSES = 150
_TOLERANCE = 1e-6  # of the next step's size, in units of deviance
_CLOSE_ENOUGH = 0.05  # when steps run out, as along a flat ridge
_NOISE_FLOOR = 2e-5  # of the range: keeps noise-free data from dividing by zero


@dataclass(eq=False)
class Search:
    """Effects are kept in `units` that make each one's column of Z about one long."""

    problem: Problem
    values: Array
    prior: Array
    effects: Array
    units: Array
    factor: Array
    linear: Linear
    variance: float
    converged: bool = False
    _radius: float = 2.0

    @property
    def residuals(self) -> Array:
        return self.problem.observed - self.linear.mean

    @property
    def z(self) -> Array:
        return self.linear.z * self.units

    def prior_squares(self, values: Array) -> float:
        return float(np.sum(((values - self.prior) / (PRIOR_WIDTH * self.problem.scales)) ** 2))

    def mixed(self, added: Array | None = None) -> Mixed:
        """The linear model here, with any added columns after the free parameters."""
        problem, free, z = self.problem, self.problem.free, self.z
        x = self.linear.x[:, free]
        x = x if added is None else np.column_stack([x, added])
        working = self.residuals + np.sum(z * self.effects[problem.owner], axis=1)
        widths = PRIOR_WIDTH * np.append(problem.scales[free], np.ones(x.shape[1] - len(free)))
        prior = np.eye(x.shape[1], x.shape[1] + 1)
        prior[: len(free), -1] = (self.prior - self.values)[free]
        prior /= widths[:, None]
        extra = self.variance * prior.T @ prior
        extra[-1, -1] += len(x) * (_NOISE_FLOOR * np.ptp(problem.observed)) ** 2
        return Mixed(x, z, working, problem.starts, extra, problem.blocks)

    def run(self, tolerance: float) -> None:
        for number in range(_MAX_PASSES):
            # The alternation can circle; shorter steps then bring it in.
            pace = 1.0 if number < 12 else 0.5 if number < 50 else 0.2
            mixed = self.mixed()
            at = mixed.maximise(self.factor, steps=1 if number else 4)
            if pace < 1 and mixed.random:
                at = mixed.solve(self.factor + pace * (at.factor - self.factor))
            self.factor = at.factor
            wanted = self._size(at)
            moved = wanted >= tolerance and self._advance(at, pace if mixed.random else 1.0)
            self.variance, self.converged = at.variance, wanted < _CLOSE_ENOUGH
            if not moved:
                return

    def _size(self, at: Solution) -> float:
        """Of the full step."""
        shift = (at.effects(at.step) - self.effects)[self.problem.owner]
        moved = self.linear.x[:, self.problem.free] @ at.step + np.sum(self.z * shift, axis=1)
        return float((moved @ moved + at.step @ at.information @ at.step) / at.variance)

    def _advance(self, at: Solution, pace: float) -> bool:
        problem, free = self.problem, self.problem.free
        observed, scales = problem.observed, problem.scales[free]
        precision = np.linalg.inv(at.relative + 1e-9 * np.eye(len(at.factor)))

        def misfit(values: Array, effects: Array, linear: Linear) -> float:
            with np.errstate(all="ignore"):
                squares = np.sum((observed - linear.mean) ** 2) + 0 * np.sum(linear.x**2)
            penalty = np.sum(effects @ precision * effects)
            return float(squares + penalty + self.variance * self.prior_squares(values))

        before = misfit(self.values, self.effects, self.linear)
        for attempt in range(16):
            step = _within(at, scales, self._radius)
            values = self.values.copy()
            values[free] += pace * step
            effects = self.effects + pace * (at.effects(step) - self.effects)
            linear = problem.at(values, effects * self.units)
            if misfit(values, effects, linear) < before:
                self.values, self.effects, self.linear = values, effects, linear
                self._radius = min(self._radius * (1.5 if attempt else 3), 3.0)
                return True
            self._radius = max(float(np.linalg.norm(step / scales)) / 2, 1e-6)
            pace *= 0.6 if attempt else 1.0
        return False


def _within(at: Solution, scales: Array, radius: float) -> Array:
    """The Gauss-Newton step, damped as little as keeps it inside the radius (Levenberg)."""
    if np.linalg.norm(at.step / scales) <= radius:
        return at.step
    curvature, axes = np.linalg.eigh(at.information * np.outer(scales, scales))
    curvature = np.maximum(curvature, 1e-16 * curvature[-1])
    damping = curvature[0] * 1.5 ** np.arange(-5, 140)[:, None]
    steps = axes.T @ (at.step / scales) * curvature / (curvature + damping)
    return np.asarray(scales * (axes @ steps[np.argmax(np.linalg.norm(steps, axis=1) <= radius)]))


def optimise(problem: Problem) -> Search:
    """Least squares first, then the random effects from there."""
    values = starting_values(problem)
    model, specimens = problem.model, len(problem.names)
    prior = np.append(values[: len(model.curve_names)], neutral_coefficients(model.terms))
    prior = np.where([name in model.fixed for name in model.names], values, prior)
    pooled = replace(problem, model=replace(model, random=()))
    none = np.empty((specimens, 0))
    linear = pooled.at(values, none)
    floor = (_NOISE_FLOOR * np.ptp(problem.observed)) ** 2
    variance = float(np.mean((problem.observed - linear.mean) ** 2) + floor)
    search = Search(pooled, values, prior, none, np.empty(0), np.empty((0, 0)), linear, variance)
    search.run(0.5 if model.random else _TOLERANCE / 100)
    if model.random:
        search.effects = np.zeros((specimens, len(model.random)))
        search.linear = problem.at(search.values, search.effects)
        lengths = np.sqrt(np.sum(search.linear.z**2, axis=0) / specimens)
        natural = np.sqrt(search.variance) / problem.scales[model.random_columns]
        search.problem, search.units = problem, 1 / np.maximum(lengths, natural)
        search.factor = search.mixed().first_guess()
        search.run(_TOLERANCE)
    return search
