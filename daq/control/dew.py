"""Holds humidity back while specimens are cold, so that no dew forms on them."""

import math
from collections.abc import Mapping

from daq.config.wiring import WiredRig
from daq.control.journal import Journal
from schedules.moisture import humidity_at

_MARGIN_K = 1.0
_WARM_ENOUGH_K = 0.5  # a specimen this close to the air is as warm as it will get


class DewGuard:
    def __init__(self, rig: WiredRig, journal: Journal, saved: Mapping[str, float]) -> None:
        self._rig, self._journal = rig, journal
        self._lagging_c = dict(saved)  # by zone, the specimens' estimated temperature

    def follow(self, air_c: Mapping[str, float | None], seconds: float) -> None:
        lag_s = self._rig.config.specimen_lag
        share = 1 - math.exp(-seconds / lag_s) if lag_s else 1
        for zone, now_c in air_c.items():
            if now_c is not None:
                specimen_c = self._lagging_c.get(zone, now_c)
                self._lagging_c[zone] = specimen_c + share * (now_c - specimen_c)
        if lag_s:
            self._journal.keep(f"dew/{self._rig.name}", dict(self._lagging_c))

    def limit(
        self, zone: str, setpoints: dict[str, float], measured: Mapping[str, float]
    ) -> dict[str, float]:
        specimen_c = measured.get("specimen_temperature", self._lagging_c.get(zone))
        dry = {stress: value for stress, value in setpoints.items() if stress != "humidity"}
        if specimen_c is None:
            return dry
        air_c = max(each.get("temperature", specimen_c) for each in (measured, setpoints))
        if air_c - specimen_c <= _WARM_ENOUGH_K:
            return setpoints
        most = math.floor(humidity_at(air_c, 100.0, specimen_c - _MARGIN_K))
        if most < self._rig.capability.zones[zone]["humidity"][0]:
            return dry
        return setpoints | {"humidity": min(setpoints["humidity"], most)}
