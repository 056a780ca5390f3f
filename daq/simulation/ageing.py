"""Specimens that age by a model which the station never sees, under the true stresses."""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.degradation import Population, Threshold
from analysis.exposure import Array, from_rows
from analysis.laws import stress_names
from daq.documents.progress import Site
from daq.simulation.world import World
from daq.station.control.run import CampaignRun
from schedules.campaign import Campaign

Truth = Mapping[str, Population]  # by property; its time is in hours


@dataclass(frozen=True, eq=False)
class TwoMechanisms(Population):
    """Specimens whose loss is on none of the paths that are fitted: a steady part, and diffusion.

        effective time as the path sees it = (1 - share) u + share × sqrt(u × life)

    So at the effective time `life`, the loss is that of the plain path.
    """

    life: float = 1.0
    share: float = 0.3

    @classmethod
    def like(cls, plain: Population, threshold: Threshold) -> Self:
        """With the median life of `plain`."""
        life = float(plain.time_to_threshold(threshold))
        return cls(plain.model, plain.values, plain.spread, plain.noise, plain.initial, life)

    def path(self, effective_time: ArrayLike, effects: Array | None = None) -> Array:
        aged = np.asarray(effective_time, dtype=float)
        return super().path(
            (1 - self.share) * aged + self.share * np.sqrt(aged * self.life), effects
        )

    def time_to_threshold(
        self, threshold: Threshold, effects: Array | None = None, error: Array | float = 0.0
    ) -> Array:
        plain = super().time_to_threshold(threshold, effects, error)
        steady, diffusing = 1 - self.share, self.share * math.sqrt(self.life)
        root = (np.sqrt(diffusing**2 + 4 * steady * plain) - diffusing) / (2 * steady)
        return np.asarray(root**2)


class _StressLog:
    """The true stresses on some specimens during one stay in a zone, as samples in time."""

    def __init__(self, site: Site, stresses: Iterable[str]) -> None:
        self.site = site
        self._hours = array("d")
        self._stresses = {name: array("d") for name in stresses}
        # The last effective time that was worked out, and from how many samples.
        self._aged: dict[Population, tuple[int, float]] = {}

    def append(self, hour: float, stresses: Mapping[str, float]) -> None:
        self._hours.append(hour)
        for name, column in self._stresses.items():
            column.append(stresses[name])

    def effective_time(self, population: Population) -> float:
        """The hours at the model's reference stresses that age as much as all the samples.

            effective time = ∫ R(stresses) / R(reference) dt

        This is the cumulative exposure of Meeker, Escobar and Chan, summed by trapezoids.
        """
        samples, aged = self._aged.get(population, (1, 0.0))
        if len(self._hours) > samples:
            # Half of each interval has the stresses at its start, and half those at its end.
            hours = np.array(self._hours)
            edges = np.concatenate([hours[:1], (hours[1:] + hours[:-1]) / 2, hours[-1:]])
            lasted = np.diff(edges)
            stresses = {name: np.array(each)[lasted > 0] for name, each in self._stresses.items()}
            history = from_rows(edges[1:][lasted > 0], lasted[lasted > 0], stresses)
            aged = float(population.effective_time(history, hours[-1])[0])
            self._aged[population] = len(hours), aged
        return aged


class Specimens:
    """A lab's simulated specimens, each with random effects of its own."""

    def __init__(self, world: World, truth: Truth, seed: int, weak: Mapping[str, float]) -> None:
        """`weak` says, for some specimens, how many times as fast as the others they age."""
        self._world, self._truth, self._weak = world, truth, weak
        self._random = np.random.default_rng(seed)
        self._effects: dict[tuple[str, str], Array] = {}  # by property and specimen
        self._inside: dict[tuple[Site, tuple[str, ...]], _StressLog] = {}  # by where, and who
        self._logs: dict[str, list[_StressLog]] = {}  # by specimen, one for each stay
        self._latest: dict[tuple[str, str], tuple[float, float]] = {}  # when, and the value
        named = {name for each in truth.values() for name in stress_names(each.model.terms)}
        self._modelled = sorted(named & world.wiring.stresses.keys())
        world.observers.append(self._log_stresses)

    def enrol(self, campaign: Campaign) -> None:
        """A specimen that an earlier campaign had stays the one that it was."""
        roster = campaign.roster()
        for measured, population in self._truth.items():
            drawn = population.draw_specimens(len(roster), self._random)
            for name, effects in zip(roster, drawn, strict=True):
                self._effects.setdefault((measured, name), effects)

    def follow(self, runs: Iterable[CampaignRun]) -> None:
        """Puts each specimen where its custody says. One that is in no rig does not age."""
        inside = {}
        for run in runs:
            for group in run.groups:
                for condition, site in group.inside.items():
                    names = tuple(run.register.in_rig(condition))
                    log = self._inside.get((site, names))
                    if log is None:
                        self._connect(site, run.campaign.condition(condition).specimens)
                        log = self._mount(site, names)
                    inside[site, names] = log
        if inside.keys() != self._inside.keys():
            self._inside |= inside
            self._log_stresses()  # the first sample of a new stay, and the last of an old one
            self._inside = inside

    def _mount(self, site: Site, names: Iterable[str]) -> _StressLog:
        log = _StressLog(site, self._stresses(site))
        for name in names:
            self._logs.setdefault(name, []).append(log)
        return log

    def _connect(self, site: Site, names: Sequence[str]) -> None:
        """To the cells that the rig measures in place."""
        for measured in self._truth:
            cells = self._world.plants[site.rig].cells.get((site.zone, measured), ())
            for name, cell in zip(names, cells, strict=False):
                cell.health = partial(self._health, measured, name)

    def measure(self, measured: str, name: str) -> float:
        """A specimen's value now, with an error of measurement that is drawn once a moment."""
        now, key = self._world.now(), (measured, name)
        measured_at, value = self._latest.get(key, (-math.inf, math.nan))
        if measured_at < now:
            population = self._truth[measured]
            aged = sum(log.effective_time(population) for log in self._logs.get(name, ()))
            aged *= self._weak.get(name, 1.0)
            value = float(population.measure(aged, self._effects[key], self._random))
            self._latest[key] = now, value
        return value

    def _health(self, measured: str, name: str) -> float:
        """A specimen's value as a share of a new one's."""
        initial = self._truth[measured].initial or 1.0
        return max(self.measure(measured, name) / initial, 0.0)

    def _log_stresses(self) -> None:
        hour = self._world.now() / 3600
        for log in self._inside.values():
            log.append(hour, self._stresses(log.site))

    def _stresses(self, site: Site) -> dict[str, float]:
        """A stress of the model that this rig lacks is truly off, but all air has a humidity."""
        plant = self._world.plants[site.rig]
        found = plant.truth(site.zone)
        for name in self._modelled:
            if name not in found:
                found[name] = plant.air.humidity if name == "humidity" else 0.0
        return found
