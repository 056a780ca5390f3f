"""Starting values, found from the data in a way that no unit of time or value affects."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from analysis.degradation.population import curve
from analysis.degradation.problem import Problem
from analysis.errors import DataError
from analysis.exposure import Array
from analysis.laws import neutral_coefficients
from analysis.paths import PATHS, POSITIVE

_PROGRESS = np.array([0.1, 0.3, 0.6, 0.9, 0.99, 2, 4, 10, 30, 300])  # u of the oldest specimen


def starting_values(problem: Problem) -> Array:
    """The best of a coarse grid over the path's shape, at the stress effects that the data show."""
    model = problem.model
    forward, initial = model.path_scale.forward, problem.initial[problem.owner]
    change = model.direction * (forward(problem.data.value) - forward(initial))
    count = len(model.curve_names)
    neutral = neutral_coefficients(model.terms)
    neutral = _with_fixed(problem, np.concatenate([np.zeros(count), neutral]))[count:]
    best, least = None, np.inf
    for coefficients in (_by_regression(problem, change, neutral), neutral):
        aged = problem.ageing(coefficients)[0]
        for curves in _curves(problem, change, aged):
            tried = _with_fixed(problem, np.array([[*own, *coefficients] for own in curves]))
            means = curve(model, tried.T[:count, :, None], aged, initial)
            with np.errstate(all="ignore"):
                errors = problem.observed - model.error_scale.forward(problem.sign * means)
                sums_of_squares = np.vecdot(errors, errors)
            for values, squares in zip(tried, sums_of_squares, strict=True):
                if squares < least:
                    best, least = values, squares
    if best is None:
        raise DataError(f"The {model.path} path cannot pass through these values. Try another.")
    return np.asarray(best)


def _with_fixed(problem: Problem, values: Array) -> Array:
    known = {name: prior.mean for name, prior in problem.model.priors.items()}
    for name, value in {**known, **problem.model.fixed}.items():
        values[..., problem.model.names.index(name)] = np.log(value) if name in POSITIVE else value
    return values


def _by_regression(problem: Problem, change: Array, coefficients: Array) -> Array:
    """Better stress coefficients, from two passes of weighted least squares on ln(change).

    Any path is roughly a power q of the effective time u, so a step δ in the coefficients gives

        ln(change) = constant + q (ln u + δ · mean features)
    """
    model, count = problem.model, len(problem.model.curve_names)
    if not len(coefficients):
        return coefficients
    free = [name not in model.fixed for name in model.names[count:]]
    scales = np.where(free, problem.scales[count:], 0.0)
    for _ in range(2):
        aged, levels = problem.ageing(coefficients)
        clear = (change > 0) & (aged > 0)
        if clear.sum() < 3:
            break
        weight = np.sqrt(change[clear] / change[clear].sum())
        rows = np.column_stack([np.log(aged[clear]), levels[clear] * scales, np.log(change[clear])])
        rows = (rows - weight**2 @ rows) * weight[:, None]
        x, y = rows[:, :-1], rows[:, -1] - rows[:, 0]
        slopes = np.linalg.solve(x.T @ x + 1e-3 * np.eye(x.shape[1]), x.T @ y)
        step = np.clip(slopes[1:] / np.clip(1 + slopes[0], 0.2, 5), -2, 2)
        coefficients = coefficients + step * scales
    return coefficients


def _curves(problem: Problem, change: Array, aged: Array) -> Iterator[list[list[float]]]:
    """For each shape, candidates for the curve's parameters, sized by least squares."""
    model, path = problem.model, PATHS[problem.model.path]
    baseline = [problem.initial.mean()] if model.baseline == "fitted" else []
    least = 1e-3 * np.abs(change).max()
    oldest = aged.max()
    share = aged / oldest
    tried = [[model.fixed.get(name, value) for value in path.shape[name]] for name in path.shape]
    for shape in product(*tried):
        named = zip(path.shape, shape, strict=True)
        coded = [np.log(value) if name in POSITIVE else value for name, value in named]
        progress = _PROGRESS if path.size else np.ones(1)
        shapes = path.change(progress[:, None] * share, *shape)
        sizes = np.maximum(shapes @ change / np.sum(shapes**2, axis=1), least)
        if path.size in ("", "baseline"):  # only the rate can bring the path to the data
            unit = np.abs(problem.initial.mean()) if path.size else 1.0
            with np.errstate(all="ignore"):
                matched = path.inverse(sizes * shapes.max(axis=1) / unit, *shape)
            matched = matched[np.isfinite(matched) & (matched > 0)]
            if not model.is_additive:  # the best line may pass zero, where it has no likelihood
                matched = np.outer(matched, [1, 0.5, 0.1]).ravel()
            yield [[np.log(u / oldest), *baseline, *coded] for u in {*matched, *progress}]
        else:
            parts = (1,) if model.is_additive else (1, 0.7)
            yield [
                [np.log(u / oldest), *baseline, np.log(part * size), *coded]
                for u, size in zip(progress, sizes, strict=True)
                for part in parts
            ]
