"""Estimates how hot or cold heavy specimens still are, for whoever is to handle them."""

import math
from collections.abc import Collection

from daq.config.wired_rig import WiredRig
from daq.config.wiring import Wiring
from daq.documents.state import HeatBounds
from daq.station.control.sensor_review import SensorReview
from daq.station.journal import Journal
from daq.store import keys
from daq.store.state_key import Saved


class SpecimenHeat:
    """The coldest and the hottest that specimens with a `specimen_lag` and no sensor may be.

    It is kept by the air's thermometer, so that it outlasts a new name for the rig. A thermometer
    that is new takes over from all that are gone, since it may be one of them under a new name.
    """

    def __init__(
        self, rig: WiredRig, wiring: Wiring, sensors: SensorReview, journal: Journal, saved: Saved
    ) -> None:
        self._lag_s, self._sensors, self._journal = rig.config.specimen_lag, sensors, journal
        self._thermometers = _thermometers(rig)
        self._unwatched = set(self._thermometers)
        before = keys.SPECIMEN_HEAT.find_all(saved)
        self._bounds = {name: before[name] for name in before.keys() & self._thermometers}
        gone = before.keys() - set[str]().union(*map(_thermometers, wiring.rigs.values()))
        if gone and (new := self._thermometers - before.keys()):
            for name in new:
                self._keep(name, _widest([before[each] for each in gone]))
            for name in gone:
                journal.forget(keys.SPECIMEN_HEAT.of(name))

    @property
    def estimates_c(self) -> tuple[float, ...]:
        return tuple(c for each in self._bounds.values() for c in (each.low_c, each.high_c))

    def take_in(self, specimens_c: Collection[float]) -> None:
        """Specimens come from another rig, at any of these temperatures."""
        arrived = HeatBounds(min(specimens_c), max(specimens_c), math.inf, -math.inf)
        for name in self._bounds:
            self._keep(name, _widest([self._bounds[name], arrived]))

    def pass_unwatched(self, seconds: float) -> None:
        for name in self._thermometers:
            self._follow_unseen(name, seconds, ())

    def follow(self, seconds: float, set_points_c: Collection[float]) -> None:
        """`set_points_c` are those that the air is being driven to, or is about to be."""
        for name in self._thermometers:
            air_c = self._sensors.value(name)
            if air_c is None:
                self._follow_unseen(name, seconds, set_points_c)
                continue
            bounds = self._bounds.get(name)
            low, high = (bounds.low_c, bounds.high_c) if bounds else (air_c, air_c)
            if name in self._unwatched:  # They may have stayed as they were, or reached the air.
                low, high = min(low, air_c), max(high, air_c)
                self._unwatched.remove(name)
            low, high = self._lagging(low, air_c, seconds), self._lagging(high, air_c, seconds)
            airs_c = air_c, *set_points_c
            self._keep(name, HeatBounds(low, high, min(airs_c), max(airs_c)))

    def _follow_unseen(self, name: str, seconds: float, set_points_c: Collection[float]) -> None:
        """The air may have reached any set point, and may have left it again."""
        self._unwatched.add(name)
        if bounds := self._bounds.get(name):
            coldest_c = min(bounds.low_c, bounds.coldest_air_c, *set_points_c)
            hottest_c = max(bounds.high_c, bounds.hottest_air_c, *set_points_c)
            low = self._lagging(bounds.low_c, coldest_c, seconds)
            high = self._lagging(bounds.high_c, hottest_c, seconds)
            self._keep(name, HeatBounds(low, high, coldest_c, hottest_c))

    def _lagging(self, specimen_c: float, air_c: float, seconds: float) -> float:
        """A first-order lag: dT/dt = (T_air - T) / specimen_lag."""
        assert self._lag_s
        return air_c + (specimen_c - air_c) * math.exp(-seconds / self._lag_s)

    def _keep(self, name: str, bounds: HeatBounds) -> None:
        self._bounds[name] = bounds
        self._journal.keep(keys.SPECIMEN_HEAT.of(name), bounds)


def _thermometers(rig: WiredRig) -> set[str]:
    return {
        bindings["temperature"].reads
        for bindings in rig.bindings.values()
        if rig.config.specimen_lag and "specimen_temperature" not in bindings
    }


def _widest(all_bounds: list[HeatBounds]) -> HeatBounds:
    return HeatBounds(
        low_c=min(each.low_c for each in all_bounds),
        high_c=max(each.high_c for each in all_bounds),
        coldest_air_c=min(each.coldest_air_c for each in all_bounds),
        hottest_air_c=max(each.hottest_air_c for each in all_bounds),
    )
