"""Holds humidity back while specimens are cold, so that no dew forms on them."""

import math
from collections.abc import Mapping

from daq.config.wired_rig import WiredRig
from daq.station.control.sensor_review import SensorReview
from daq.station.journal import Journal
from daq.store import keys
from daq.store.state_key import Saved
from schedules.moisture import humidity_at

_MARGIN_K = 1.0
_WARM_ENOUGH_K = 0.5  # a specimen this close to the air is as warm as it will get


class DewGuard:
    """A limit on one rig's humidity, from an estimate of its specimens' temperature.

    Where it cannot know, it takes the specimens to be cold.
    """

    def __init__(
        self,
        rig: WiredRig,
        sensors: SensorReview,
        journal: Journal,
        saved: Saved,
    ) -> None:
        self._rig, self._sensors, self._journal = rig, sensors, journal
        self._key = keys.SPECIMEN_TEMPERATURES.of(rig.name)
        self._specimen_c = dict(self._key.find(saved) or {})  # by zone
        self.unwatched: set[str] = set()  # zones that may have cooled unseen

    def follow(self, seconds: float) -> None:
        """Moves the estimate on, as a first-order lag: dT/dt = (T_air - T) / specimen_lag."""
        lag_s = self._rig.config.specimen_lag
        share = 1 - math.exp(-seconds / lag_s) if lag_s else 1
        for zone, bindings in self._rig.bindings.items():
            air_c, before_c = self._air_c(zone), self._specimen_c.get(zone)
            probe = bindings.get("specimen_temperature")
            if probe and (measured_c := self._sensors.value(probe.reads)) is not None:
                self._specimen_c[zone] = measured_c
            elif air_c is None:
                self.unwatched.add(zone)
            elif before_c is None:
                if not probe:
                    self._specimen_c[zone] = air_c
            elif probe or zone in self.unwatched:
                self._specimen_c[zone] = min(before_c, air_c)
                self.unwatched.discard(zone)
            else:
                self._specimen_c[zone] = before_c + share * (air_c - before_c)
        if lag_s:
            self._journal.keep(self._key, dict(self._specimen_c))

    def take_in(self, coldest_c: float) -> None:
        """Specimens come from another rig. Where no lag is given, they follow the air at once."""
        self._specimen_c = {zone: min(c, coldest_c) for zone, c in self._specimen_c.items()}

    def limit(self, wanted: Mapping[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        """Each zone's set points, with less humidity, or none, where it would condense."""
        most = {zone: self._most_humidity(zone, setpoints) for zone, setpoints in wanted.items()}
        if most and "humidity" in self._rig.capability.shared:
            most = dict.fromkeys(most, min(most.values()))
        limited = {zone: dict(setpoints) for zone, setpoints in wanted.items()}
        for zone, setpoints in limited.items():
            if "humidity" in setpoints and setpoints["humidity"] > most[zone]:
                setpoints["humidity"] = most[zone]
                if most[zone] < self._rig.capability.zones[zone]["humidity"][0]:
                    del setpoints["humidity"]
        return limited

    def _most_humidity(self, zone: str, setpoints: Mapping[str, float]) -> float:
        if (specimen_c := self._specimen_c.get(zone)) is None:
            return -math.inf
        known_c = specimen_c, self._air_c(zone), setpoints.get("temperature")
        air_c = max(each for each in known_c if each is not None)
        if air_c - specimen_c <= _WARM_ENOUGH_K:
            return math.inf
        return math.floor(humidity_at(air_c, 100.0, specimen_c - _MARGIN_K))

    def _air_c(self, zone: str) -> float | None:
        return self._sensors.value(self._rig.bindings[zone]["temperature"].reads)
