"""Maximum likelihood by alternating steps (Lindstrom and Bates 1990).

Each pass linearises the model about the current estimates, improves the variances in that linear
mixed model, and then takes a guarded Gauss-Newton step in the parameters and specimen effects.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.degradation.mixed import LinearMixedModel, Solution
from analysis.degradation.problem import Linearisation, Problem
from analysis.degradation.start import starting_values
from analysis.estimates import PRIOR_WIDTH
from analysis.exposure import Array
from analysis.laws import neutral_coefficients

_MAX_PASSES = 150
TOLERANCE = 1e-6  # of the next step's size, in units of deviance
_CLOSE_ENOUGH = 0.05  # when steps run out, as along a flat ridge
_DAMPINGS = 1.5 ** np.arange(-5, 140)  # those that are tried, over the least curvature


@dataclass(eq=False)
class Search:
    """The state of the search for the maximum of the likelihood.

    `values` are the fixed parameters, `prior` is the centre of their prior, and `factor` and
    `variance` are L and s² of the linear mixed model. Each specimen's `effects` are kept in `units`
    that make each column of Z about one long.
    """

    problem: Problem
    values: Array
    prior: Array
    effects: Array
    units: Array
    factor: Array
    linear: Linearisation
    variance: float
    converged: bool = False
    _radius: float = 2.0

    @property
    def residuals(self) -> Array:
        return self.problem.observed - self.linear.mean

    def _change_by(self, effects: Array) -> Array:
        """Z b: what a row of effects for each specimen adds to each measurement."""
        of_rows = (effects * self.units).T.take(self.problem.owner, axis=1)
        return np.asarray((self.linear.z.T * of_rows).sum(axis=0))

    def prior_squares(self, values: Array) -> float:
        """Σ ((value - prior) / width)², which is -2 ln(prior density), less a constant."""
        away = (values - self.prior) / self.problem.prior_widths
        return float(away @ away)

    def mixed(self, added: Array | None = None) -> LinearMixedModel:
        """The linear mixed model at this point, with any added columns after the free parameters.

        Its working response is w = observed - model + Z b (Lindstrom and Bates 1990).
        """
        problem, free = self.problem, self.problem.free
        x, widths = self.linear.x[:, free], problem.prior_widths[free]
        if added is not None:
            x = np.column_stack([x, added])
            widths = np.append(widths, np.full(x.shape[1] - len(free), PRIOR_WIDTH))
        z, working = self.linear.z * self.units, self.residuals + self._change_by(self.effects)
        prior = np.eye(x.shape[1], x.shape[1] + 1)
        prior[: len(free), -1] = (self.prior - self.values)[free]
        prior /= widths[:, None]
        extra = self.variance * prior.T @ prior
        extra[-1, -1] += len(x) * problem.least_variance
        return LinearMixedModel(x, z, working, problem.starts, extra, problem.blocks)

    def run(self, tolerance: float) -> None:
        """Alternates until the next step is under `tolerance`, in deviance, or no step helps."""
        for number in range(_MAX_PASSES):
            mixed = self.mixed()
            at = mixed.maximise(self.factor, steps=4 if number == 0 else 1)
            pace = _pace(number) if mixed.random else 1.0
            if pace < 1:
                at = mixed.solve(self.factor + pace * (at.factor - self.factor))
            self.factor = at.factor
            wanted = self._step_size(at)
            moved = False
            if wanted >= tolerance:
                moved = self._advance(at, pace)
            self.variance, self.converged = at.variance, wanted < _CLOSE_ENOUGH
            if not moved:
                return

    def _step_size(self, at: Solution) -> float:
        """The size of the full step, in units of deviance."""
        moved = self.linear.x[:, self.problem.free] @ at.step
        moved += self._change_by(at.effects(at.step) - self.effects)
        return float((moved @ moved + at.step @ at.information @ at.step) / at.variance)

    def _advance(self, at: Solution, pace: float) -> bool:
        """Takes a step that lowers the penalised sum of squares, and says whether it found one.

            Σ (observed - model)² + Σ b' (L L')^-1 b + s² × prior squares

        This is the penalised least-squares step of Lindstrom and Bates (1990), with the prior
        added.
        """
        problem, free = self.problem, self.problem.free
        observed, scales = problem.observed, problem.scales[free]
        precision = np.linalg.inv(at.relative + 1e-9 * np.eye(len(at.factor)))

        def penalised_squares(values: Array, effects: Array, linear: Linearisation) -> float:
            with np.errstate(all="ignore"):
                squares = ((observed - linear.mean) ** 2).sum()
                if not np.isfinite((linear.x**2).sum()):  # no next step could be taken from there
                    return np.nan
            penalty = np.vdot(effects @ precision, effects)
            return float(squares + penalty + self.variance * self.prior_squares(values))

        before = penalised_squares(self.values, self.effects, self.linear)
        for attempt in range(16):
            step = _trust_region_step(at, scales, self._radius)
            values = self.values.copy()
            values[free] += pace * step
            effects = self.effects + pace * (at.effects(step) - self.effects)
            linear = problem.at(values, effects * self.units)
            if penalised_squares(values, effects, linear) < before:
                self.values, self.effects, self.linear = values, effects, linear
                self._radius = min(self._radius * (1.5 if attempt else 3), 3.0)
                return True
            self._radius = max(float(np.linalg.norm(step / scales)) / 2, 1e-6)
            if attempt:
                pace *= 0.6
        return False


def _pace(passes: int) -> float:
    """The share of each step to take. The alternation can circle, and shorter steps bring it in."""
    if passes < 12:
        return 1.0
    if passes < 50:
        return 0.5
    return 0.2


def _trust_region_step(at: Solution, scales: Array, radius: float) -> Array:
    """The Gauss-Newton step d, with the least Levenberg damping λ that keeps it in the radius.

        step = (H + λ I)^-1 H d

    H is the information. Everything is measured in each parameter's natural size, from `scales`.
    """
    if np.linalg.norm(at.step / scales) <= radius:
        return at.step
    curvature, axes = np.linalg.eigh(at.information * np.outer(scales, scales))
    curvature = np.maximum(curvature, 1e-16 * curvature[-1])
    pull = axes.T @ (at.step / scales) * curvature
    steps = pull[:, None] / np.add.outer(curvature, curvature[0] * _DAMPINGS)  # a column for each
    is_within = (steps**2).sum(axis=0) <= radius**2
    return np.asarray(scales * (axes @ steps[:, is_within.argmax()]))


def optimise(problem: Problem, rough: Problem | None = None, start: Array | None = None) -> Search:
    """The finished search: least squares first, then the random effects from there.

    `rough` has other values for the same measurements, to stand in until the random effects come.
    `start` takes the place of the starting values that the data suggest.
    """
    rough = rough or problem
    values = starting_values(rough) if start is None else start
    model, specimens = problem.model, len(problem.names)
    prior = np.append(values[: len(model.curve_names)], neutral_coefficients(model.terms))
    prior = np.where([name in model.fixed for name in model.names], values, prior)
    for name, stated in model.priors.items():
        prior[model.names.index(name)] = stated.mean
    pooled = replace(rough, model=replace(model, random=()))
    none = np.empty((specimens, 0))
    linear = pooled.at(values, none)
    variance = float(np.mean((pooled.observed - linear.mean) ** 2) + problem.least_variance)
    search = Search(pooled, values, prior, none, np.empty(0), np.empty((0, 0)), linear, variance)
    search.run(0.5 if model.random else TOLERANCE / 100)
    if model.random:
        search.effects = np.zeros((specimens, len(model.random)))
        search.linear = problem.at(search.values, search.effects)
        lengths = np.sqrt(np.sum(search.linear.z**2, axis=0) / specimens)
        natural = np.sqrt(search.variance) / problem.scales[model.random_columns]
        search.problem, search.units = problem, 1 / np.maximum(lengths, natural)
        search.factor = search.mixed().first_guess()
        search.run(TOLERANCE)
    return search
