"""Between stresses and channels: what a rig reads, and what it needs set to give a step."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from daq.config.wiring import WiredRig, Wiring
from daq.control.board import Board
from daq.control.fed import Manual
from daq.control.gas import Gas
from daq.control.journal import Journal
from daq.safety.supervisor import Supervisor, Values
from daq.store.model import Json
from schedules.moisture import humidity_at

Stresses = dict[str, float]

_BEARABLE_C = (0.0, 50.0)
_DEW_MARGIN_K = 1.0
_WARM_ENOUGH_K = 0.5  # a specimen this close to the air is as warm as it will get


class Demand(NamedTuple):
    setpoints: Mapping[str, Stresses] = {}  # by zone
    may_condense: bool = False
    has_visitor: bool = False  # a person is about to reach in


class Rig:
    def __init__(
        self,
        wired: WiredRig,
        wiring: Wiring,
        board: Board,
        supervisor: Supervisor,
        journal: Journal,
        saved: Mapping[str, Json],
    ) -> None:
        self.name, self.wired, self.config = wired.name, wired, wired.config
        self.guard = supervisor.guards[wired.name]
        self.hazards = supervisor.hazards & wired.outputs
        self.gas = wired.gas and Gas(
            wired, board, supervisor, journal, saved.get(f"gas/{wired.name}", {})
        )
        self.to_set_by_hand: Values = {}
        self._wiring, self._board, self._supervisor = wiring, board, supervisor
        self._manual = {
            name
            for name in wired.outputs
            if isinstance(wiring.drivers[name.partition(".")[0]], Manual)
        }
        self._lagging_c: dict[str, float] = {}

    @property
    def is_safe_to_open(self) -> bool:
        is_purged = not self.gas or self.gas.purge_left_s is None
        is_off = self.hazards.isdisjoint(self._supervisor.granted)
        return is_purged and is_off and all(map(self._supervisor.is_safe, self.hazards))

    @property
    def is_safe_to_touch(self) -> bool:
        """Only advice: a test may need its specimens handled hot, with gloves."""
        readings = (self._board.value(b["temperature"].reads) for b in self.wired.bindings.values())
        return all(c is not None and _BEARABLE_C[0] <= c <= _BEARABLE_C[1] for c in readings)

    def stresses(self, zone: str) -> Stresses:
        """As measured. One with no good reading is absent."""
        found = {
            stress: value
            for stress, binding in self.wired.bindings[zone].items()
            if (value := self._board.value(binding.reads)) is not None
        }
        for amount in found.keys() & {"uv", "so2"}:  # of nothing, noise reads a little below zero
            found[amount] = max(found[amount], 0.0)
        if self.config.shutter:
            self._concentrate(found, self._board.value(self.config.shutter))
        return found

    def wishes(self, demand: Demand, seconds: float) -> Values:
        """The outputs that would meet the demand. Called in every cycle, also with none."""
        self._follow_air(seconds)
        wanted, may_condense, has_visitor = demand
        wishes: Values = {}
        for zone, setpoints in wanted.items():
            if "humidity" in setpoints and not may_condense:
                setpoints = self._keep_dry(zone, setpoints)
            for stress, value in setpoints.items():
                if stress != "so2" and (value or stress in ("temperature", "humidity")):
                    wishes |= self._outputs_for(zone, stress, value)
        if any(wanted.values()):
            wishes |= dict.fromkeys(self.config.switch_on, 1.0)

        unmet = {name: wishes[name] for name in self._manual & wishes.keys()}
        self.to_set_by_hand = {n: v for n, v in unmet.items() if not self._has(n, v)}
        has_visitor = has_visitor or bool(self.to_set_by_hand)
        if has_visitor:
            wishes = {name: wishes[name] for name in wishes.keys() - self.hazards}
        elif self.config.shutter and self._is_beam_ready(wanted):
            wishes[self.config.shutter] = 1.0
        if self.gas:
            target = max((setpoints.get("so2", 0.0) for setpoints in wanted.values()), default=0.0)
            wishes |= self.gas.wishes(0.0 if has_visitor else target, seconds)
        return wishes

    def _concentrate(self, found: Stresses, shutter: float | None) -> None:
        sun, times = found.pop("uv", None), found.pop("concentration", None)
        if shutter == 0:
            found |= {"concentration": 0.0, "uv": 0.0}
        elif shutter is not None and times is not None:
            found["concentration"] = times
            if sun is not None:
                found["uv"] = sun * times

    def _outputs_for(self, zone: str, stress: str, value: float) -> Values:
        binding = self.wired.bindings[zone][stress]
        wishes = dict.fromkeys(binding.enables, 1.0)
        if binding.sets and (output := self._wiring.channels[binding.sets].output):
            calibration = self._wiring.calibrations.get(binding.reads)
            raw = calibration.raw_for(value) if calibration else value
            wishes[binding.sets] = min(max(raw, output.low), output.high)
        return wishes

    def _is_beam_ready(self, wanted: Mapping[str, Stresses]) -> bool:
        """The shutter waits for the concentration. Once open, it outlasts a lost reading of it."""
        assert self.config.concentration
        times = max((each.get("concentration", 0.0) for each in wanted.values()), default=0.0)
        measured = self._board.value(self.config.concentration)
        if measured is None:
            return bool(times) and self.config.shutter in self._supervisor.granted
        return bool(times) and measured <= 1.1 * times

    def _has(self, name: str, value: float) -> bool:
        return self._board.confirms(name, value, 1e-9)

    def _follow_air(self, seconds: float) -> None:
        lag_s = self.config.specimen_lag
        share = 1 - math.exp(-seconds / lag_s) if lag_s else 1
        for zone, bindings in self.wired.bindings.items():
            if (air_c := self._board.value(bindings["temperature"].reads)) is not None:
                specimen_c = self._lagging_c.get(zone, air_c)
                self._lagging_c[zone] = specimen_c + share * (air_c - specimen_c)

    def _keep_dry(self, zone: str, setpoints: Stresses) -> Stresses:
        """Holds the humidity back, so that the dew point stays under the specimens' temperature."""
        measured = self.stresses(zone)
        specimen_c = measured.get("specimen_temperature", self._lagging_c.get(zone))
        dry = {stress: value for stress, value in setpoints.items() if stress != "humidity"}
        if specimen_c is None:
            return dry
        air_c = max(
            measured.get("temperature", specimen_c), setpoints.get("temperature", -math.inf)
        )
        if air_c - specimen_c <= _WARM_ENOUGH_K:
            return setpoints
        most = math.floor(humidity_at(air_c, 100.0, specimen_c - _DEW_MARGIN_K))
        if most < self.wired.capability.zones[zone]["humidity"][0]:
            return dry
        return setpoints | {"humidity": min(setpoints["humidity"], most)}
