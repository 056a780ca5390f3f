"""A model with numbers in it: a population of specimens, fitted or imagined."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.degradation.model import Data, Model, Threshold
from analysis.documents.models import PopulationDocument
from analysis.errors import DataError
from analysis.estimates import covariance_root
from analysis.exposure import Array, History
from analysis.laws import Ageing, Stresses, relative_features
from analysis.paths import PATHS, POSITIVE

_COMPLEX_STEP = 1e-30


def _natural(model: Model, own: Array) -> Array:
    """A specimen's curve parameters (first axis), with those that are logarithms undone."""
    natural = np.array(own)
    natural[model.is_logarithm] = np.exp(own[model.is_logarithm])
    return natural


def _unpack(model: Model, natural: Any, initial: ArrayLike) -> tuple[Any, Any, Any, list[Any]]:
    """(rate, baseline, size, shape) from a specimen's natural parameters."""
    path = PATHS[model.path]
    named = {"baseline": initial, "": 1.0} | dict(zip(model.curve_names, natural, strict=True))
    return natural[0], named["baseline"], named[path.size], [named[name] for name in path.shape]


def rate_effect_scale(model: Model, own: Array) -> Array:
    """The change in ln(rate) for one unit of the rate's random effect.

    It is 1, except on the power path, where it is 1 / exponent. There the effect multiplies the
    change itself. The model is the same, but with log error it is then linear in the effect, which
    makes the fit exact.
    """
    if model.path != "power":
        return np.ones(own.shape[1:])
    return np.asarray(np.exp(-own[model.curve_names.index("exponent")]))


def own_parameters(model: Model, values: Array, effects: Array) -> Array:
    """The curve parameters (first axis) of specimens with these effects (last axis)."""
    own = np.empty((len(model.curve_names), *effects.shape[:-1]))
    own.T[...] = values[: len(own)]
    for index, column in enumerate(model.random_columns):
        own[column] += effects[..., index]
    if model.path == "power":
        own[0] = values[0] + (own[0] - values[0]) * rate_effect_scale(model, own)
    return own


def curve(model: Model, own: Array, effective_time: Array, initial: ArrayLike) -> Any:
    """The value with no noise, in the property's unit.

        value = baseline + direction × size × path(exp(ln_rate) × effective time)

    `own` holds a specimen's curve parameters. `initial` is the baseline where that is not a
    parameter.
    """
    with np.errstate(all="ignore"):  # the fit tries wild values, and rejects what is not finite
        return _curve(model, _natural(model, own), effective_time, initial)


def _curve(model: Model, natural: Any, effective_time: Array, initial: ArrayLike) -> Any:
    rate, baseline, size, shape = _unpack(model, natural, initial)
    aged, scale = effective_time > 0, model.path_scale
    u = rate * np.where(aged, effective_time, 1.0)
    change = np.where(aged, model.direction * size * PATHS[model.path].change(u, *shape), 0.0)
    return scale.back(scale.forward(baseline) + change)


def linearise(
    model: Model, own: Array, effective_time: Array, initial: ArrayLike
) -> tuple[Array, Array]:
    """The values, and their derivatives by the curve's parameters (a row each).

    The derivatives are by a complex step, f'(x) = Im f(x + ih) / h, which subtracts nothing and so
    is exact to rounding (Squire and Trapp 1998). A step of ih in ln(x) is one of ihx in x.
    """
    with np.errstate(all="ignore"):
        natural = _natural(model, own)
        steps = np.where(model.is_logarithm[:, None], _COMPLEX_STEP * natural, _COMPLEX_STEP)
        stepped = np.empty((len(own), *own.shape), dtype=complex)
        stepped[...] = natural[:, None]
        for index, step in enumerate(steps):
            stepped.imag[index, index] = step
        values = _curve(model, stepped, effective_time, initial)
        return values[0].real, values.imag / _COMPLEX_STEP


@dataclass(frozen=True, eq=False)
class Population:
    """A population of specimens: a model with values for its parameters and variances.

    Effective time is counted in time at the model's reference stresses.
    """

    model: Model
    values: Array  # in the order of model.names
    spread: Array  # the covariance between specimens, in the order of model.random
    noise: float  # the sd of a measurement, or of its logarithm
    initial: float = 0.0  # the baseline, where it is not a parameter

    @classmethod
    def of(
        cls, model: Model, parameters: Mapping[str, float], sd: Mapping[str, float], noise: float
    ) -> Self:
        """From named parameters, and the sd of each independent random effect."""
        given = {**parameters, **model.fixed}
        missing = [name for name in model.names if name not in given]
        missing += [f"the sd of {name}" for name in model.random if name not in sd]
        if missing:
            raise DataError(f"The model needs a value for {', '.join(missing)}.")
        if not model.direction:
            raise DataError("Say whether the property rises or falls.")
        values = [np.log(given[n]) if n in POSITIVE else given[n] for n in model.names]
        spread = np.diag([float(sd[name]) ** 2 for name in model.random])
        return cls(model, np.array(values, dtype=float), spread, noise, given.get("baseline", 0.0))

    @property
    def sign(self) -> float:
        """The sign of the values. Log error acts on their size, and so cannot change it."""
        return float(np.sign(self.path(0.0)) or self.model.direction)

    @property
    def coefficients(self) -> Array:
        return self.values[len(self.model.curve_names) :]

    def ln_acceleration(self, stresses: Stresses) -> Array:
        """ln of the rate at these stresses over that at the reference; -inf where nothing ages."""
        x, offset = relative_features(self.model.terms, stresses, self.model.reference)
        return np.asarray(x @ self.coefficients + offset)

    def ln_rate(self, stresses: Stresses) -> Array:
        """ln of the median specimen's rate at these stresses, per unit of time."""
        return np.asarray(self.values[0] + self.ln_acceleration(stresses))

    def effective_time(self, history: History, times: ArrayLike) -> Array:
        """The time at the reference stresses that ages as much as the history does by each time."""
        moments = np.atleast_1d(np.asarray(times, dtype=float))
        ageing = Ageing(self.model.terms, self.model.reference, [history] * len(moments), moments)
        return ageing(self.coefficients)[0]

    def draw_specimens(self, count: int, rng: np.random.Generator) -> Array:
        """Random effects, a row for each specimen."""
        return rng.standard_normal((count, len(self.spread))) @ covariance_root(self.spread).T

    def own(self, effects: Array | None = None) -> Array:
        """The curve parameters of specimens with these effects, or of the typical one."""
        if effects is None:
            effects = np.zeros(len(self.spread))
        return own_parameters(self.model, self.values, effects)

    def path(self, effective_time: ArrayLike, effects: Array | None = None) -> Array:
        """The value with no noise, for specimens with these effects or for the typical one."""
        moments = np.asarray(effective_time, dtype=float)
        return np.asarray(curve(self.model, self.own(effects), moments, self.initial))

    def with_error(self, value: Array, error: Array | float) -> Array:
        """Values after adding an error on the scale on which errors add."""
        if self.model.is_additive:
            return np.asarray(value + error)
        scale, sign = self.model.error_scale, np.where(value < 0, -1.0, 1.0)
        with np.errstate(divide="ignore"):
            return np.asarray(sign * scale.back(scale.forward(sign * value) + error))

    def _unpacked(self, effects: Array | None) -> tuple[Any, Any, Any, list[Any]]:
        with np.errstate(over="ignore"):
            return _unpack(self.model, _natural(self.model, self.own(effects)), self.initial)

    def failure_value(self, threshold: Threshold) -> Array:
        """The value at which the typical specimen has failed, in the property's unit."""
        return self._limit(threshold, self._unpacked(None)[1])

    def _limit(self, threshold: Threshold, baseline: Array) -> Array:
        if not threshold.relative:
            return np.full_like(baseline, threshold.value, dtype=float)
        if threshold.loss_only:
            return np.asarray(baseline * (1 - threshold.value))
        return np.asarray(baseline + self.model.direction * threshold.value * np.abs(baseline))

    def change_to(self, threshold: Threshold) -> Array:
        """The typical specimen's distance to failure, on the path's scale. Negative if beyond."""
        return self._change_from(self._unpacked(None)[1], threshold, 0.0)

    def _change_from(self, baseline: Array, threshold: Threshold, error: Array | float) -> Array:
        limit = self._limit(threshold, baseline)
        if self.model.destructive:
            limit = self.with_error(limit, -error)
        forward = self.model.path_scale.forward
        with np.errstate(all="ignore"):  # a limit that has no logarithm or root is never reached
            change = self.model.direction * (forward(limit) - forward(baseline))
        return np.where(np.isnan(change), np.inf, change)

    def time_to_threshold(
        self, threshold: Threshold, effects: Array | None = None, error: Array | float = 0.0
    ) -> Array:
        """The effective time at which each specimen fails. It is infinite if it never does.

            time = inverse path(change to failure / size) / exp(ln_rate)

        `error` is how far a specimen of a destructive test lies from its path, at all times.
        """
        rate, baseline, size, shape = self._unpacked(effects)
        change = self._change_from(baseline, threshold, error)
        with np.errstate(all="ignore"):
            time = PATHS[self.model.path].inverse(np.maximum(change, 0.0) / size, *shape) / rate
        return np.where(change <= 0, 0.0, np.where(np.isnan(time), np.inf, np.maximum(time, 0.0)))

    def draw_lives(self, threshold: Threshold, count: int, rng: np.random.Generator) -> Array:
        """The effective times at which so many new specimens fail."""
        effects = self.draw_specimens(count, rng)
        error = self.noise * rng.standard_normal(count) if self.model.destructive else 0.0
        return np.broadcast_to(self.time_to_threshold(threshold, effects, error), count)

    def measure(self, effective_time: ArrayLike, effects: Array, rng: np.random.Generator) -> Array:
        """The path, with the error of measurement."""
        value = self.path(effective_time, effects)
        return self.with_error(value, self.noise * rng.standard_normal(value.shape))

    def simulate(
        self,
        histories: Mapping[str, History],
        times: Mapping[str, ArrayLike],
        rng: np.random.Generator,
    ) -> Data:
        """Measurements of new specimens, each at its own times."""
        moments = [np.atleast_1d(np.asarray(own, dtype=float)) for own in times.values()]
        owner = np.repeat(np.arange(len(moments)), [len(own) for own in moments])
        specimen, time = np.array(list(times))[owner], np.concatenate(moments)
        rows = [histories[name] for name in specimen.tolist()]
        aged, _ = Ageing(self.model.terms, self.model.reference, rows, time)(self.coefficients)
        value = self.measure(aged, self.draw_specimens(len(moments), rng)[owner], rng)
        return Data(specimen, time, value, histories)

    def to_json(self) -> PopulationDocument:
        return {
            "model": self.model.to_json(),
            "values": self.values.tolist(),
            "spread": self.spread.tolist(),
            "noise": self.noise,
            "initial": self.initial,
        }

    @classmethod
    def from_json(cls, document: PopulationDocument) -> Self:
        model = Model.from_json(document["model"])
        spread = np.array(document["spread"], dtype=float).reshape((len(model.random),) * 2)
        values = np.array(document["values"], dtype=float)
        return cls(model, values, spread, document["noise"], document["initial"])
