"""Rate laws, and the effective time that they give along a history.

ln R is a sum of terms, each a coefficient times a feature of the stresses. With a stress s in its
own unit, the temperature T, and x(T) = 1/kT in 1/eV, the terms are:

    arrhenius                   -Ea x(T), with Ea in eV
    eyring                      -Ea x(T) + ln(T in K)     Gaines et al. (1977), eq. 49
    power                       n ln s                    Jones et al. (2011)
    proportional                ln s
    exponential                 c s                       Gaines et al. (1977), eq. 49
    exponential-by-temperature  d s (x(25 °C) - x(T))     Gaines et al. (1977), eq. 49
    power-by-temperature        k ln s (x(25 °C) - x(T))  after the Mead report, eq. 3
    cycling                     m ln(swing in K)          after the Mead report
    freeze-thaw                 only the cycles that cross 0 °C count

With the last two, R is the damage in one rainflow cycle, not in a unit of time.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analysis.cycles import CYCLES, SWING, as_cycles
from analysis.errors import DataError
from analysis.exposure import Array, History, inverse_kt, split

Stresses = Mapping[str, ArrayLike]

_NEGLIGIBLE_INTERVAL = 0.02  # of the longest interval between measurements


def _ln(stress: Array) -> Array:
    """Zero where the stress is not positive: `_zero_rate_unless` stops the rate there."""
    return np.log(np.where(stress > 0, stress, 1.0))


def _zero_rate_unless(present: ArrayLike) -> Array:
    """An offset to ln R that stops all ageing where `present` is false."""
    return np.where(present, 0.0, -np.inf)


def _inverse_kt_drop(temperature_c: Array) -> Array:
    """x(25 °C) - x(T) in 1/eV. It is zero at 25 °C, where the plain law's coefficient holds."""
    return inverse_kt(25.0) - inverse_kt(temperature_c)


@dataclass(frozen=True)
class Law:
    """A rate law, which adds coefficient × feature(s, t) + offset(s, t) to ln R.

    s is the law's stress, and t is the temperature in °C.
    """

    coefficient: str = ""  # its name, with {} for the stress
    feature: Callable[[Array, Array], Array] = lambda s, t: np.zeros_like(s)
    offset: Callable[[Array, Array], Array] = lambda s, t: np.zeros_like(s)
    neutral: float = 0.0  # the coefficient's value while the data say nothing of it
    per_unit: bool = False  # the coefficient's size depends on the unit of the stress
    thermal: bool = False  # the stress is the temperature
    by_temperature: bool = False  # the stress interacts with the temperature
    cyclic: bool = False  # ageing is counted in cycles, and s is their swing

    @property
    def needs_positive_stress(self) -> bool:
        """Whether it gives no ageing at a steady level of zero or below."""
        return not self.cyclic and bool(np.isneginf(self.offset(np.zeros(()), np.zeros(()))))


LAWS = {
    "arrhenius": Law("ea_ev", lambda s, t: -inverse_kt(s), thermal=True),
    "eyring": Law("ea_ev", lambda s, t: -inverse_kt(s), lambda s, t: _ln(s + 273.15), thermal=True),
    "power": Law("n_{}", lambda s, t: _ln(s), lambda s, t: _zero_rate_unless(s > 0), neutral=1.0),
    "proportional": Law(offset=lambda s, t: _ln(s) + _zero_rate_unless(s > 0)),
    "exponential": Law("c_{}", lambda s, t: s, per_unit=True),
    "exponential-by-temperature": Law(
        "d_{}", lambda s, t: s * _inverse_kt_drop(t), per_unit=True, by_temperature=True
    ),
    "power-by-temperature": Law(
        "k_{}",
        lambda s, t: _ln(s) * _inverse_kt_drop(t),
        lambda s, t: _zero_rate_unless(s > 0),
        by_temperature=True,
    ),
    "cycling": Law(
        "m_{}",
        lambda s, t: _ln(s),
        lambda s, t: _zero_rate_unless(s > 0),
        2.0,
        thermal=True,
        cyclic=True,
    ),
    "freeze-thaw": Law(
        offset=lambda s, t: _zero_rate_unless((t > 0) & (t - s < 0)), thermal=True, cyclic=True
    ),
}

# What a coefficient is, by the start of its name.
_MEANINGS = {
    "ea": "the activation energy",
    "n": "the exponent of {}",
    "c": "the coefficient of {}",
    "d": "how temperature changes the coefficient of {}",
    "k": "how temperature changes the exponent of {}",
    "m": "the exponent of the swing in {}",
}


class Term(NamedTuple):
    """One term of ln R: a law, applied to a stress."""

    stress: str
    law: str

    @property
    def coefficient(self) -> str:
        return LAWS[self.law].coefficient.format(self.stress)

    @property
    def meaning(self) -> str:
        """The coefficient in words, and the name by which it can be fixed."""
        words = _MEANINGS[self.coefficient.partition("_")[0]].format(self.stress)
        return f"{words} ({self.coefficient})"

    @property
    def source(self) -> str:
        """The stress that the law reads."""
        return SWING if LAWS[self.law].cyclic else self.stress


def check_terms(terms: Sequence[Term]) -> None:
    """Raises DataError if the terms do not make one rate law together."""
    for term in terms:
        if term.law not in LAWS:
            raise DataError(f"There is no law '{term.law}'. Choose from: {', '.join(LAWS)}.")
    names = coefficient_names(terms)
    if len(set(names)) < len(names) or len(set(terms)) < len(terms):
        raise DataError("Two laws share a coefficient. Give each once, and one Arrhenius stress.")
    if temperature_of(terms) is None and any(LAWS[term.law].by_temperature for term in terms):
        raise DataError("A by-temperature law needs a stress with the arrhenius or eyring law.")


class Prior(NamedTuple):
    """What is known of a coefficient before the test: a normal distribution, in its unit."""

    mean: float
    sd: float


def check_priors(
    terms: Sequence[Term], priors: Mapping[str, Prior], fixed: Mapping[str, float]
) -> None:
    """Raises DataError for a prior that no coefficient of these terms can take."""
    names = coefficient_names(terms)
    for name, prior in priors.items():
        if name not in names:
            raise DataError(f"'{name}' can have no prior. These can: {', '.join(names) or 'none'}.")
        if name in fixed:
            raise DataError(f"{name} is fixed, and also has a prior. Keep one.")
        if not (np.isfinite(prior).all() and prior.sd > 0):
            raise DataError(f"The prior of {name} needs a standard deviation above zero.")


def coefficient_names(terms: Sequence[Term]) -> list[str]:
    return [term.coefficient for term in terms if term.coefficient]


def temperature_of(terms: Sequence[Term]) -> str | None:
    return next((term.stress for term in terms if LAWS[term.law].thermal), None)


def is_cyclic(terms: Sequence[Term]) -> bool:
    return any(LAWS[term.law].cyclic for term in terms)


def stress_names(terms: Sequence[Term]) -> list[str]:
    """The stresses that steady conditions must state."""
    names = list(dict.fromkeys(term.stress for term in terms))
    return [*names, SWING, CYCLES] if is_cyclic(terms) else names


def features(terms: Sequence[Term], stresses: Stresses) -> tuple[Array, Array]:
    """(x, offset), such that ln R = x @ coefficients + offset. An unknown stress gives NaN.

    Temperatures are in °C, a swing in K and cycles per unit of time. x has a column for each
    coefficient.
    """
    needed = [name for name in stress_names(terms) if name != CYCLES]
    if missing := [name for name in needed if name not in stresses]:
        raise DataError(f"The model needs a value for {' and '.join(missing)}.")
    values = {name: np.asarray(stresses[name], dtype=float) for name in needed}
    shape = np.broadcast_shapes(*(np.shape(value) for value in stresses.values()))
    temperature = values.get(temperature_of(terms) or "", np.zeros(()))
    if (temperature <= -273.15).any():
        raise DataError(f"{temperature_of(terms)} is below absolute zero. Give it in degC.")
    x, offset = np.empty((*shape, len(coefficient_names(terms)))), np.zeros(shape)
    for column, term in enumerate(term for term in terms if term.coefficient):
        x[..., column] = LAWS[term.law].feature(values[term.source], temperature)
    for term in terms:
        offset = offset + LAWS[term.law].offset(values[term.source], temperature)
    if is_cyclic(terms) and CYCLES in stresses:
        frequency = np.asarray(stresses[CYCLES], dtype=float)
        offset = offset + _ln(frequency) + _zero_rate_unless(frequency > 0)
    for value in values.values():
        offset = np.where(np.isnan(value), np.nan, offset)
    return x, offset


def relative_features(
    terms: Sequence[Term], stresses: Stresses, reference: Mapping[str, float]
) -> tuple[Array, Array]:
    """As `features`, for the rate relative to that at the reference stresses."""
    x, offset = features(terms, stresses)
    x_reference, offset_reference = _at_reference(tuple(terms), tuple(reference.items()))
    return x - x_reference, offset - offset_reference


@lru_cache(maxsize=64)
def _at_reference(
    terms: tuple[Term, ...], reference: tuple[tuple[str, float], ...]
) -> tuple[Array, Array]:
    x, offset = features(terms, dict(reference))
    if not np.isfinite(offset):
        raise DataError("Nothing ages at the reference stresses. Choose ones above zero.")
    return x, offset


def ageing_rows(terms: Sequence[Term], history: History) -> History:
    """The rows that the rate is summed over: cycles for a cyclic law, else time."""
    rows = history
    if is_cyclic(terms):
        rows = as_cycles(history, temperature_of(terms) or "")
    if not len(rows):
        empty = np.empty(0)
        return History(empty, empty, empty, dict.fromkeys(stress_names(terms), empty))
    return rows


def typical_stresses(terms: Sequence[Term], histories: Sequence[History]) -> dict[str, float]:
    """Each stress's mean over the exposure that caused ageing, as a point to quote the rate at."""
    totals = {name: 0.0 for name in stress_names(terms) if name != CYCLES}
    duration = 0.0
    for history in dict.fromkeys(histories):
        rows = ageing_rows(terms, history)
        ageing = np.isfinite(features(terms, rows.stresses)[1] + rows.duration)
        duration += rows.duration[ageing].sum()
        for name in totals:
            totals[name] += float(rows.stresses[name][ageing] @ rows.duration[ageing])
    if duration <= 0:
        raise DataError("No specimen has had any exposure that ages it yet.")
    return {name: float(f"{total / duration:.6g}") for name, total in totals.items()}


def coefficient_scales(terms: Sequence[Term], reference: Mapping[str, float]) -> Array:
    """The size that each coefficient has in real materials, to an order of magnitude."""
    scales = []
    for term in terms:
        if LAWS[term.law].per_unit:
            scales.append(5 / (abs(reference[term.stress]) or 1.0))
        elif term.coefficient:
            scales.append(1.0)
    return np.array(scales)


def neutral_coefficients(terms: Sequence[Term]) -> Array:
    """The value of each coefficient while the data say nothing of it."""
    return np.array([LAWS[term.law].neutral for term in terms if term.coefficient])


class Ageing:
    """The effective time at given (history, time) pairs, as a function of the coefficients.

        effective time(t) = ∫ R(s(τ)) / R(reference) dτ, up to t

    This is the cumulative exposure model of Meeker, Escobar and Chan. The result is in the
    histories' unit of time, at the reference stresses. Pairs that share a History share its rows.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        reference: Mapping[str, float],
        histories: Sequence[History],
        times: ArrayLike,
    ) -> None:
        moments = np.asarray(times, dtype=float)
        members: dict[History, list[int]] = {}
        for index, history in enumerate(histories):
            members.setdefault(history, []).append(index)
        cuts = {history: np.unique(moments[mine]) for history, mine in members.items()}
        # A cell is one history's interval between two of its times. The cells form a table with a
        # row for each history, and `_place` gives the cell that ends at each pair.
        self._shape = (len(members), max(len(own) for own in cuts.values()))
        self._place = np.empty(len(moments), dtype=np.intp)
        names = [name for name in stress_names(terms) if name != CYCLES]
        parts = []
        for number, (history, mine) in enumerate(members.items()):
            first = number * self._shape[1]
            self._place[mine] = first + np.searchsorted(cuts[history], moments[mine])
            rows, segment = split(ageing_rows(terms, history), cuts[history])
            past = np.flatnonzero(segment < len(cuts[history]))
            past = past[np.argsort(segment[past], kind="stable")]
            if missing := [name for name in names if name not in rows.stresses]:
                raise DataError(f"The exposure does not record {missing[0]}.")
            known = [rows.stresses[name][past] for name in names]
            parts.append([first + segment[past], rows.duration[past], *known])
        cell, duration, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
        x, offset = relative_features(terms, dict(zip(names, columns, strict=True)), reference)
        x = np.broadcast_to(x, (len(duration), x.shape[-1]))
        weight = duration * np.exp(offset)
        self.unknown_share = float(duration[np.isnan(weight)].sum() / (duration.sum() or 1.0))
        ageing = weight > 0
        self._x = np.ascontiguousarray(x[ageing].T)
        self._weights = np.vstack([weight[ageing], self._x * weight[ageing]])
        self._cells, self._starts = np.unique(cell[ageing], return_index=True)
        self._cell, self._duration = cell[ageing], duration[ageing]
        self.is_steady = len(self._cell) == len(self._cells)  # within every interval

    def quartiles(self) -> Array:
        """Each feature's quartiles over the interval that ends at each pair: (pair, feature, 3).

        They are NaN where that interval holds next to no exposure.
        """
        spent = np.bincount(self._cell, self._duration, self._shape[0] * self._shape[1])
        marks = np.cumsum(spent)[:, None] - np.outer(spent, [0.75, 0.5, 0.25])
        longest = np.repeat(spent.reshape(self._shape).max(axis=1), self._shape[1])
        counts = spent > _NEGLIGIBLE_INTERVAL * longest
        found = np.full((len(spent), len(self._x), 3), np.nan)
        for index, x in enumerate(self._x):
            order = np.lexsort([x, self._cell])
            passed = np.searchsorted(np.cumsum(self._duration[order]), marks[counts])
            found[counts, index] = x[order][np.minimum(passed, len(x) - 1)]
        return found.take(self._place, axis=0)

    def __call__(self, coefficients: Array) -> tuple[Array, Array]:
        """The effective times, and the derivatives of their logarithms by each coefficient.

        Such a derivative is the feature's mean so far, weighted by the rate.
        """
        sums = np.zeros((len(self._weights), self._shape[0] * self._shape[1]))
        if len(self._cells):
            rates = np.exp((coefficients @ self._x).clip(-300, 300))
            sums[:, self._cells] = np.add.reduceat(self._weights * rates, self._starts, axis=1)
        sums = sums.reshape(-1, *self._shape).cumsum(axis=2).reshape(len(sums), -1)
        sums[1:] /= np.where(sums[0] > 0, sums[0], 1.0)
        at_pairs = sums.take(self._place, axis=1)
        return at_pairs[0], at_pairs[1:].T
