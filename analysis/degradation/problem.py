"""A model and its data, checked and laid out for the optimiser."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.checks import unknown_stress
from analysis.degradation.model import Data, Model
from analysis.degradation.population import linearise, own_parameters, rate_effect_scale
from analysis.degradation.repeats import find_repeats
from analysis.errors import DataError
from analysis.estimates import PRIOR_WIDTH
from analysis.exposure import Array, Index, Mask
from analysis.laws import Ageing, coefficient_scales, typical_stresses
from analysis.paths import PATHS

# With fewer specimens, a chance likeness between their baselines and their rates passes for
# knowledge, and makes intervals too narrow.
_ENOUGH_TO_CORRELATE = 20
_NOISE_FLOOR = 2e-5  # of the range of the measurements

# From the laws' coefficients to each row's effective time and mean features, as an `Ageing` gives.
EffectiveTime = Callable[[Array], tuple[Array, Array]]

_NOT_AGED = "No specimen has been measured after any exposure yet."


class Linearisation(NamedTuple):
    """The model's values and derivatives at one point, with a row for each measurement."""

    value: Array
    mean: Array  # the value, on the scale on which errors add
    x: Array  # its derivatives by every parameter
    z: Array  # and by every random effect
    effective_time: Array
    levels: Array  # each measurement's mean stress features so far


def evaluate(
    model: Model,
    values: Array,
    effects: Array,
    ageing: EffectiveTime,
    initial: Array | float,
    sign: float,
) -> Linearisation:
    """The model and its derivatives, given a row of effects for each measurement.

    A stress coefficient acts only through the effective time u. So the derivative by it is the
    derivative by ln_rate, times d ln(u) / d coefficient. `sign` is that of the measurements: where
    errors add to a logarithm or a root, a value of the other sign has no likelihood, and gives NaN.
    """
    effective_time, levels = ageing(values[len(model.curve_names) :])
    with np.errstate(all="ignore"):
        own = own_parameters(model, values, effects)
        value, slopes = linearise(model, own, effective_time, initial)
        mean = value
        if not model.is_additive:
            mean = model.error_scale.forward(sign * value)
            slopes *= sign * model.error_scale.slope(sign * value)
        if model.path == "power":  # the exponent also scales the rate's random effect
            slopes[model.curve_names.index("exponent")] -= slopes[0] * (own[0] - values[0])
        x = np.concatenate([slopes, slopes[0] * levels.T])
        slopes[0] *= rate_effect_scale(model, own)
    # Each column lies whole in memory, which suits numpy far better than many short rows.
    z = slopes.take(model.random_columns, axis=0)
    return Linearisation(value, mean, x.T, z.T, effective_time, levels)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model with its data, ready to fit. Rows are sorted by specimen, then time."""

    model: Model  # with its direction and reference settled
    data: Data
    names: list[str]  # of the specimens
    owner: Index  # each row's specimen
    starts: Index  # each specimen's first row
    initial: Array  # each specimen's baseline, or a guess at it if that is fitted
    ageing: Ageing
    notes: list[str]
    typical: dict[str, float]  # the stresses of the test itself, whatever the reference
    repeat_variance: float = 0.0  # what averaging repeated readings took out of the noise

    @cached_property
    def sign(self) -> float:
        """The sign of the measurements, where errors do not add to the value itself."""
        return 1.0 if self.model.is_additive else float(np.sign(self.data.value[0]))

    @cached_property
    def observed(self) -> Array:
        """The measurements, on the scale on which errors add."""
        return np.asarray(self.model.error_scale.forward(self.sign * self.data.value))

    @cached_property
    def least_variance(self) -> float:
        """A floor under the noise, which keeps noise-free data from dividing by zero."""
        return float(_NOISE_FLOOR * np.ptp(self.observed)) ** 2

    @cached_property
    def free(self) -> Index:
        """The places of the parameters that are not fixed."""
        return np.flatnonzero([name not in self.model.fixed for name in self.model.names])

    @cached_property
    def scales(self) -> Array:
        """The natural size of each parameter."""
        size = np.abs(self.data.value).max()
        own = [size if name == "baseline" else 1.0 for name in self.model.curve_names]
        return np.concatenate([own, coefficient_scales(self.model.terms, self.typical)])

    @cached_property
    def prior_widths(self) -> Array:
        """The sd of each parameter's prior: as the model states it, or else very wide."""
        widths = PRIOR_WIDTH * self.scales
        for name, prior in self.model.priors.items():
            widths[self.model.names.index(name)] = prior.sd
        return widths

    @cached_property
    def blocks(self) -> tuple[int, ...]:
        """A number for each random effect. Effects with the same number may be correlated."""
        if len(self.names) >= _ENOUGH_TO_CORRELATE:
            return (0,) * len(self.model.random)
        return tuple(1 if name == "baseline" else 0 for name in self.model.random)

    @cached_property
    def ends(self) -> Index:
        """Each specimen's last row."""
        return np.flatnonzero(np.diff(self.owner, append=-1))

    @cached_property
    def times_seen(self) -> int:
        """The most different times on test at which the specimens of one history were measured.

        While the laws are unknown, other histories show nothing of the path's shape. Times within
        2 % count as one, and a measurement before any exposure serves every history.
        """
        histories = self.data.row_histories
        exposed = Ageing((), {}, histories, self.data.time)(np.empty(0))[0]
        numbers = {history: number for number, history in enumerate(dict.fromkeys(histories))}
        group = np.array([numbers[history] for history in histories])
        if self.model.destructive and len(numbers) > len(group) / 2:  # next to none is shared
            group[:] = 0
        order = np.lexsort([exposed, group])
        group, exposed = group[order], exposed[order]
        is_new = (np.diff(group, prepend=-1) != 0) | (np.diff(exposed, prepend=0) > 0.02 * exposed)
        return int(np.bincount(group, is_new & (exposed > 0)).max()) + int((exposed == 0).any())

    def at(self, values: Array, effects: Array) -> Linearisation:
        initial, effects = self.initial[self.owner], effects.take(self.owner, axis=0)
        return evaluate(self.model, values, effects, self.ageing, initial, self.sign)


def prepare(model: Model, data: Data) -> Problem:
    """Checks the data, and settles the model's reference, direction and random effects."""
    if not len(data):
        raise DataError("There are no measurements yet.")
    if not (np.isfinite(data.value).all() and np.isfinite(data.time).all()):
        raise DataError("Every measurement needs a time and a value.")
    data = data.where(np.lexsort([data.time, data.specimen]))
    histories = data.row_histories
    reference = dict(model.reference) or typical_stresses(model.terms, histories)
    ageing = Ageing(model.terms, reference, histories, data.time)
    aged = ageing(np.zeros(len(model.names) - len(model.curve_names)))[0]
    rows, measured_again = len(data), False
    loggable, notes = _on_error_scale(model, data.value, aged)
    if not loggable.all():
        measured_again = bool(np.isin(data.specimen[~loggable], data.specimen[loggable]).any())
        data, aged = data.where(loggable), aged[loggable]
    data, aged, repeat_variance = _without_repeats(model, data, aged)
    if not len(data):
        raise DataError(_NOT_AGED)
    names, starts, owner = np.unique(data.specimen, return_index=True, return_inverse=True)
    destructive = len(names) == len(data) > 2 and not measured_again
    initial = _initial_values(model, data.value, aged, starts)[owner]
    if model.baseline == "first":
        notes += _late_first_measurements(aged[starts])
        later = np.diff(owner, prepend=-1) == 0
        data, aged, initial = data.where(later), aged[later], initial[later]
        names, starts, owner = np.unique(data.specimen, return_index=True, return_inverse=True)
    _check_enough(model, data.value, aged, initial)
    if len(data) < rows:
        ageing = Ageing(model.terms, reference, data.row_histories, data.time)
    _check_change_shows(model, ageing)
    random, dropped = _estimable_effects(model, len(names), len(data))
    direction = model.direction or _direction(model, data.value - initial, aged)
    typical = typical_stresses(model.terms, histories) if model.reference else reference
    model = replace(
        model, reference=reference, direction=direction, random=random, destructive=destructive
    )
    notes += [*unknown_stress(ageing.unknown_share), *dropped]
    return Problem(
        model,
        data,
        names.tolist(),
        owner,
        starts,
        initial[starts],
        ageing,
        notes,
        typical,
        repeat_variance,
    )


def _without_repeats(model: Model, data: Data, aged: Array) -> tuple[Data, Array, float]:
    """Each set of repeated readings as its mean, and the variance that this hides."""
    repeats = find_repeats(data, aged)
    if repeats is None:
        return data, aged, 0.0
    scale, sign = model.error_scale, 1.0 if model.is_additive else np.sign(data.value[0])
    observed, rows = scale.forward(sign * data.value), repeats.last_rows
    means = replace(data.where(rows), value=sign * scale.back(repeats.means(observed)))
    return means, aged[rows], repeats.hidden_variance(observed)


def _initial_values(model: Model, value: Array, aged: Array, starts: Index) -> Array:
    """Each specimen's baseline, or a guess at it if that is fitted."""
    if model.baseline == "zero":
        return np.zeros(len(starts))
    if model.baseline == "first":
        return value[starts]
    if "baseline" in model.fixed:
        return np.full(len(starts), model.fixed["baseline"])
    youngest = value[aged <= aged.min() * (1 + 1e-9)].mean()
    return np.where(aged[starts] == 0, value[starts], youngest)


def _late_first_measurements(aged_at_first: Array) -> list[str]:
    late = np.count_nonzero(aged_at_first)
    if not late:
        return []
    return [
        f"{late} of the specimens had aged before their first measurement, but the fit uses that "
        "as their initial value. A fitted baseline avoids this."
    ]


def _on_error_scale(model: Model, value: Array, aged: Array) -> tuple[Mask, list[str]]:
    """Which measurements have a place on the scale on which errors add, and notes on the rest."""
    keep = np.ones(len(value), dtype=bool)
    notes: list[str] = []
    if model.is_additive:
        return keep, notes
    if model.transform != "none" and (value <= 0).any():
        raise DataError(
            f"The {model.transform} transform needs values above zero, and one is {value.min():g}."
        )
    if model.baseline == "zero":
        keep &= aged > 0  # the model is exactly zero there
    sign = np.sign(np.median(value[keep])) if keep.any() else 1.0
    if wrong := np.count_nonzero(keep & (sign * value <= 0)):
        notes.append(
            f"Values that are zero or of the other sign have no logarithm, and are left out "
            f"({wrong} of them). That biases the fit; additive error would use them."
        )
    return keep & (sign * value > 0), notes


def _check_enough(model: Model, value: Array, aged: Array, initial: Array) -> None:
    if not aged.any():
        raise DataError(_NOT_AGED)
    free = len(model.names) - len(model.fixed)
    if len(value) <= free:
        raise DataError(f"The measurements are too few ({len(value)}) for {free} parameters.")
    if not free:
        raise DataError("Every parameter is fixed, so there is nothing to fit.")
    if np.ptp(value) == 0 or (value == initial).all():
        raise DataError("The value never changes, so there is no degradation to fit.")


def _check_change_shows(model: Model, ageing: Ageing) -> None:
    """Refuses measurements that all had one exposure, unless the start or the rate is known."""
    if model.baseline != "fitted" or {"baseline", "ln_rate"} & set(model.fixed):
        return
    aged, levels = ageing(np.zeros(len(model.names) - len(model.curve_names)))
    if not np.ptp(np.column_stack([aged, levels]), axis=0).any():
        raise DataError(
            "Every measurement follows the same exposure, so ageing cannot be separated from the "
            "initial value. Measure at another time, or fix the baseline at a known value."
        )


def _estimable_effects(
    model: Model, specimens: int, measurements: int
) -> tuple[tuple[str, ...], list[str]]:
    """The random effects that so many specimens can show, and notes on those dropped."""
    if model.random and specimens < 3:
        return (), [
            "Fewer than three specimens cannot show how specimens differ. The intervals apply to "
            "these specimens only."
        ]
    if measurements == specimens and "baseline" in model.random:
        return tuple(name for name in model.random if name != "baseline"), [
            "With one measurement of each specimen, the spread of the baseline cannot be "
            "separated from the error of measurement. sd_residual includes both."
        ]
    return model.random, []


def _direction(model: Model, change: Array, aged: Array) -> int:
    """1 if the change rises with the rank of effective time, and else -1.

    For a path that can turn, only the later half of the test counts.
    """
    turns = PATHS[model.path].turns
    if turns:
        levels = np.unique(aged)
        later = aged >= levels[(len(levels) - 1) // 2]
        change, aged = change[later], aged[later]
    rank = np.searchsorted(np.sort(aged), aged).astype(float)
    if model.baseline == "fitted" or turns:  # the change is from a guess, so only its slope counts
        rank -= rank.mean()
    return 1 if change @ rank > 0 else -1
