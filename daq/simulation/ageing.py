"""Specimens that age by a model which the station never sees, under the true stresses."""

import math
from array import array
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from analysis.degradation import Population
from analysis.exposure import from_rows
from daq.simulation.world import World
from schedules.campaign import Campaign, Condition

Truth = Mapping[str, Population]  # by property; its time is in hours


class _Diary:
    """The stresses on one condition's specimens, at each look."""

    def __init__(self, rig: str, zone: str, stresses: Iterable[str]) -> None:
        self.rig, self.zone = rig, zone
        self._hours = array("d")
        self._stresses = {name: array("d") for name in stresses}
        self._aged: dict[Population, tuple[int, float]] = {}

    def note(self, hour: float, stresses: Mapping[str, float]) -> None:
        self._hours.append(hour)
        for name, column in self._stresses.items():
            column.append(stresses[name])

    def effective_time(self, population: Population) -> float:
        looks, aged = self._aged.get(population, (1, 0.0))
        if len(self._hours) > looks:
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
    def __init__(self, world: World, campaign: Campaign, truth: Truth, seed: int) -> None:
        self._world, self._truth = world, truth
        self._random = np.random.default_rng(seed)
        roster = campaign.roster()
        self._effects = {
            (measured, name): effects
            for measured, population in truth.items()
            for name, effects in zip(
                roster, population.draw_specimens(len(roster), self._random), strict=True
            )
        }
        self._mounted: list[_Diary] = []
        self._diaries: dict[str, _Diary] = {}  # by specimen
        self._latest: dict[tuple[str, str], tuple[float, float]] = {}  # when, and the value
        world.observers.append(self._note)

    def mount(self, conditions: Iterable[Condition]) -> None:
        """Takes out whatever their zones held."""
        for condition in conditions:
            plant = self._world.plants[condition.rig]
            zone = plant.rig.capability.zone_of(condition)
            diary = _Diary(condition.rig, zone, plant.truth(zone))
            others = (old for old in self._mounted if (old.rig, old.zone) != (diary.rig, zone))
            self._mounted = [*others, diary]
            self._diaries |= dict.fromkeys(condition.specimens, diary)
            for measured in self._truth:
                cells = plant.cells.get((zone, measured), ())
                for name, cell in zip(condition.specimens, cells, strict=False):
                    cell.health = partial(self._health, measured, name)
        self._note()

    def measure(self, measured: str, name: str) -> float:
        """With the error of measurement, which is drawn once for each moment."""
        now, key = self._world.now(), (measured, name)
        if self._latest.get(key, (-math.inf,))[0] < now:
            population, diary = self._truth[measured], self._diaries.get(name)
            aged = diary.effective_time(population) if diary else 0.0
            value = population.measure(aged, self._effects[key], self._random)
            self._latest[key] = now, float(value)
        return self._latest[key][1]

    def _health(self, measured: str, name: str) -> float:
        return max(self.measure(measured, name) / (self._truth[measured].initial or 1.0), 0.0)

    def _note(self) -> None:
        hour = self._world.now() / 3600
        for diary in self._mounted:
            diary.note(hour, self._world.truth(diary.rig, diary.zone))
