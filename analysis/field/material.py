"""What field life needs of a fit, whichever kind it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from analysis.degradation import Fit, Population, Threshold, draw_populations
from analysis.errors import DataError
from analysis.exposure import Array
from analysis.field.climate import Climate
from analysis.field.damage import Days, LnAcceleration
from analysis.laws import Term, is_cyclic


class Parameters(NamedTuple):
    """One set of values for a fit's parameters."""

    ln_acceleration: LnAcceleration
    # The hours (or cycles) at the reference that each of so many specimens lasts.
    endurance: Callable[[int, Generator], Array]


class Follows(NamedTuple):
    """A fit's stress is the climate's `stress`, divided by `per` to reach the fit's unit."""

    stress: str
    per: float = 1.0


@dataclass(frozen=True)
class Material:
    terms: Sequence[Term]
    best: Parameters
    draw: Callable[[int, Generator], list[Parameters]]
    sources: Mapping[str, Follows | float]  # for each stress: the weather's, or a steady value
    assumptions: Sequence[str] = ()

    def days(self, climate: Climate) -> Days:
        stresses = {
            name: climate.stress(source.stress) / source.per
            if isinstance(source, Follows)
            else source
            for name, source in self.sources.items()
        }
        thermal = (
            name for name, source in self.sources.items() if source == Follows("temperature")
        )
        return Days(climate, self.terms, stresses, next(thermal, None))


def from_degradation(
    fit: Fit, threshold: Threshold | None, unit_h: float, sources: Mapping[str, Follows | float]
) -> Material:
    """`unit_h` is the fit's unit of time, in hours."""
    if threshold is None:
        raise DataError("The fit has no threshold, so nothing fails. Give one.")
    terms = fit.population.model.terms
    scale = 1.0 if is_cyclic(terms) else unit_h

    def parameters(population: Population) -> Parameters:
        def endurance(count: int, rng: Generator) -> Array:
            effects = population.draw_specimens(count, rng)
            return scale * np.broadcast_to(population.time_to_threshold(threshold, effects), count)

        return Parameters(population.ln_acceleration, endurance)

    def draw(count: int, rng: Generator) -> list[Parameters]:
        return [parameters(each) for each in draw_populations(fit, count, rng)]

    return Material(terms, parameters(fit.population), draw, sources)
