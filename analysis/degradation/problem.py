"""A model and its data, checked and laid out for the optimiser."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.checks import unknown_stress
from analysis.degradation.model import Data, Model
from analysis.degradation.population import gearing, linearise, own_parameters
from analysis.errors import DataError
from analysis.exposure import Array, Index, Mask
from analysis.laws import Ageing, coefficient_scales, typical_stresses

# With fewer specimens, a chance likeness between their baselines and their rates passes for
# knowledge, and makes intervals too narrow.
_ENOUGH_TO_CORRELATE = 20


class Linear(NamedTuple):
    """The model at one point."""

    value: Array
    mean: Array  # the value, on the scale on which errors add
    x: Array  # its derivatives by every parameter
    z: Array  # and by every random effect
    effective_time: Array
    levels: Array  # each measurement's mean stress features so far


def evaluate(
    model: Model, values: Array, effects: Array, ageing: Ageing, initial: Array | float
) -> Linear:
    """With a row of effects for each measurement."""
    effective_time, levels = ageing(values[len(model.curve_names) :])
    with np.errstate(all="ignore"):
        own = own_parameters(model, values, effects)
        value, slopes = linearise(model, own, effective_time, initial)
        mean = value
        if model.error == "log":
            mean, slopes = np.log(np.abs(value)), slopes / value[:, None]
        if model.path == "power":  # the exponent also sets the gearing
            slopes[:, model.curve_names.index("exponent")] -= slopes[:, 0] * (own[0] - values[0])
        x = np.column_stack([slopes, slopes[:, :1] * levels])
        slopes[:, 0] *= gearing(model, own)
    return Linear(value, mean, x, slopes[:, model.random_columns], effective_time, levels)


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows are sorted by specimen, then time."""

    model: Model  # with its direction and reference settled
    data: Data
    names: list[str]  # of the specimens
    owner: Index  # each row's specimen
    starts: Index  # each specimen's first row
    initial: Array  # each specimen's baseline, or a guess at it if that is fitted
    ageing: Ageing
    notes: list[str]

    @cached_property
    def observed(self) -> Array:
        return np.log(np.abs(self.data.value)) if self.model.error == "log" else self.data.value

    @cached_property
    def free(self) -> Index:
        return np.flatnonzero([name not in self.model.fixed for name in self.model.names])

    @cached_property
    def scales(self) -> Array:
        """The natural size of each parameter."""
        size = np.abs(self.data.value).max()
        own = [size if name == "baseline" else 1.0 for name in self.model.curve_names]
        return np.concatenate([own, coefficient_scales(self.model.terms, self.model.reference)])

    @cached_property
    def blocks(self) -> tuple[int, ...]:
        """Effects with the same number may be correlated."""
        few = len(self.names) < _ENOUGH_TO_CORRELATE
        return tuple(int(few and name == "baseline") for name in self.model.random)

    def at(self, values: Array, effects: Array) -> Linear:
        initial = self.initial[self.owner]
        return evaluate(self.model, values, effects[self.owner], self.ageing, initial)


def prepare(model: Model, data: Data) -> Problem:
    if not len(data):
        raise DataError("There are no measurements yet.")
    if not (np.isfinite(data.value).all() and np.isfinite(data.time).all()):
        raise DataError("Every measurement needs a time and a value.")
    data = data.where(np.lexsort([data.time, data.specimen]))
    reference = dict(model.reference) or typical_stresses(model.terms, data.row_histories)
    ageing = Ageing(model.terms, reference, data.row_histories, data.time)
    aged = ageing(np.zeros(len(model.names) - len(model.curve_names)))[0]
    _, starts, owner = np.unique(data.specimen, return_index=True, return_inverse=True)
    initial = _initial_values(model, data.value, aged, starts)[owner]
    keep, notes = _usable(model, data.value, aged, starts)
    if not keep.all() and keep.any():
        data, aged, initial = data.where(keep), aged[keep], initial[keep]
        ageing = Ageing(model.terms, reference, data.row_histories, data.time)
    names, starts, owner = np.unique(data.specimen, return_index=True, return_inverse=True)
    _check_enough(model, data.value, aged * keep.any(), initial)
    random, dropped = _estimable_effects(model, len(names), len(data))
    direction = model.direction or _direction(model, data.value - initial, aged)
    model = replace(model, reference=reference, direction=direction, random=random)
    notes += unknown_stress(ageing.unknown_share)
    return Problem(
        model, data, names.tolist(), owner, starts, initial[starts], ageing, notes + dropped
    )


def _initial_values(model: Model, value: Array, aged: Array, starts: Index) -> Array:
    if model.baseline != "fitted":
        return value[starts] * (model.baseline == "first")
    if "baseline" in model.fixed:
        return np.full(len(starts), model.fixed["baseline"])
    youngest = value[aged <= aged.min() * (1 + 1e-9)].mean()
    return np.where(aged[starts] == 0, value[starts], youngest)


def _usable(model: Model, value: Array, aged: Array, starts: Index) -> tuple[Mask, list[str]]:
    keep, notes = np.ones(len(value), dtype=bool), []
    if model.baseline == "first":
        keep[starts] = False
        if late := np.count_nonzero(aged[starts]):
            notes.append(
                f"{late} of the specimens had aged before their first measurement, which is taken "
                "for their initial value. A fitted baseline does not assume that."
            )
    if model.error == "log":
        if model.baseline == "zero":
            keep &= aged > 0  # the model is exactly zero there
        sign = np.sign(np.median(value[keep])) if keep.any() else 1.0
        if wrong := np.count_nonzero(keep & (sign * value <= 0)):
            notes.append(
                f"Values that are zero or of the other sign have no logarithm, and are left out "
                f"({wrong} of them). That biases the fit; additive error would use them."
            )
        keep &= sign * value > 0
    return np.asarray(keep), notes


def _check_enough(model: Model, value: Array, aged: Array, initial: Array) -> None:
    if not aged.any():
        raise DataError("No specimen has been measured after any exposure yet.")
    if len(value) <= (free := len(model.names) - len(model.fixed)):
        raise DataError(f"The measurements are too few ({len(value)}) for {free} parameters.")
    if not free:
        raise DataError("Every parameter is fixed, so there is nothing to fit.")
    if np.ptp(value) == 0 or (value == initial).all():
        raise DataError("The value never changes, so there is no degradation to fit.")


def _estimable_effects(
    model: Model, specimens: int, measurements: int
) -> tuple[tuple[str, ...], list[str]]:
    if model.random and specimens < 3:
        return (), [
            "Fewer than three specimens cannot show how specimens differ. "
            "The intervals hold for these specimens only."
        ]
    if measurements == specimens:  # with one each, a baseline's spread is just more noise
        return tuple(name for name in model.random if name != "baseline"), []
    return model.random, []


def _direction(model: Model, change: Array, aged: Array) -> int:
    rank = np.searchsorted(np.sort(aged), aged)
    trend = change @ (rank - rank.mean() * (model.baseline == "fitted"))
    return 1 if trend > 0 else -1
