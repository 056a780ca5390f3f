"""Decides which of a rig's readings are believed. Any of them can still trip the rig."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from daq.config.wired_rig import WiredRig
from daq.config.wiring import Wiring
from daq.documents.state import Doubt
from daq.station.alarms.condition import AlarmCondition
from daq.station.control import agreement
from daq.station.control.plausibility import Step, distance, hull, objection
from daq.station.control.sensors import PROBE, Sensor, at_rest, sensors_of
from daq.station.control.stillness import Stillness
from daq.station.journal import Journal
from daq.station.latest_values import LatestValues
from daq.station.safety.breach import Breach
from daq.station.safety.interlock_monitor import is_nothing
from daq.station.safety.thaw import SIGNS_OF_LIFE, Thaw
from daq.store import keys
from daq.store.state_key import Saved
from schedules.rigs import Range

_LASTING_S = 60.0  # our own: a shorter doubt is a spike, which the event of its gap tells of
_NO_HEAT = "temperature", PROBE, "humidity", "so2", "concentration"  # any other stress may heat


@dataclass
class _Memory:
    """What is remembered of one sensor. Times are monotonic."""

    read_at: float = -math.inf
    plausible: float | None = None  # its last reading that the rig could have reached
    plausible_at: float = -math.inf
    stillness: Stillness = field(default_factory=Stillness)
    thaw: Thaw = field(default_factory=Thaw)
    controlled_at: float = math.inf  # since when its set point has been in force
    # For a specimen's probe: where it may be, and where it may come to rest.
    allowed: Range | None = None
    settled: Range | None = None


class SensorReview:
    """The judge of one rig's sensors. Exposure, counted time and the dew guard read through it."""

    def __init__(
        self,
        rig: WiredRig,
        wiring: Wiring,
        latest_values: LatestValues,
        journal: Journal,
        saved: Saved,
    ) -> None:
        self._rig, self._latest_values, self._journal = rig, latest_values, journal
        self._sensors = {sensor.binding.reads: sensor for sensor in sensors_of(rig, wiring)}
        self._memories = {channel: _Memory() for channel in self._sensors}
        for channel, memory in self._memories.items():
            if rest := keys.RESTS.of(rig.name, channel).find(saved):
                memory.stillness = Stillness(**rest)
        self._is_strict = "frozen_after" in rig.config.model_fields_set
        self._key = keys.DOUBTS.of(rig.name)
        self.doubts: dict[str, Doubt] = {}
        for owner, before in keys.DOUBTS.find_all(saved).items():
            own = {channel: before[channel] for channel in before if channel in self._sensors}
            if owner == rig.name:
                self.doubts |= own
            elif own and owner not in wiring.rigs:  # the sensor is no better for a new name
                self.doubts |= own
                journal.forget(keys.DOUBTS.of(owner))
                journal.keep(self._key, dict(self.doubts))
        for channel, doubt in self.doubts.items():
            if (raw := doubt.get("raw")) is not None:  # it may have a new calibration
                self.doubts[channel] = doubt | {"value": wiring.calibrated(channel, raw)}

    def value(self, channel: str) -> float | None:
        """None unless it is good, fresh and believed."""
        return None if channel in self.doubts else self._latest_values.value(channel)

    def review(self, breaches: Mapping[str, Breach]) -> None:
        """Judges each new reading. Call it in each cycle, before anything reads `value`."""
        frozen = [
            each.channel
            for each in (self._rig.interlocks if breaches else ())
            if each.name in breaches and breaches[each.name].kind == "frozen"
        ]
        for channel, sensor in self._sensors.items():
            memory, read_at = self._memories[channel], self._latest_values[channel].seen_at
            value = self._latest_values.value(channel)
            if value is not None and read_at != memory.read_at:
                # The breaches are the last cycle's, so they do not speak of a new value.
                is_still = self._latest_values[channel].repeats > SIGNS_OF_LIFE
                has_tripped = channel in frozen and is_still
                self._keep(channel, self._judge(sensor, value, read_at, has_tripped))
                memory.read_at = read_at

    def pass_unwatched(self) -> None:
        """The air may have been anywhere, so the comparison with it starts anew."""
        for memory in self._memories.values():
            memory.allowed = None

    def set_temperatures_c(self) -> list[float]:
        """Those that its controllers are working to reach, whoever has set them."""
        thermometers = (each for each in self._sensors.values() if each.role == "temperature")
        return [level for sensor in thermometers for level in self._target(sensor) or ()]

    def with_no_last_value(self) -> set[str]:
        """The stresses whose sensor was wrong before it was found so."""
        doubts = self.doubts.items()
        return {self._sensors[name].stress.name for name, d in doubts if d["kind"] != "implausible"}

    def alarm_conditions(self, *, is_in_use: bool) -> Iterator[AlarmCondition]:
        for channel, doubt in self.doubts.items():
            yield AlarmCondition(
                f"doubt/{self._rig.name}/{channel}",
                "warning",
                f"{doubt['reason']}. It is left out of the exposure of {self._rig.name}.",
                _LASTING_S,
                self._rig.name,
                stalls_a_test=is_in_use,
            )

    def _judge(self, sensor: Sensor, value: float, now: float, has_tripped: bool) -> Doubt | None:
        channel = sensor.binding.reads
        memory, before = self._memories[channel], self.doubts.get(channel)
        target, is_heated = self._target(sensor), self._is_heated(sensor)
        frozen_at = before["value"] if before and before["kind"] == "frozen" else None
        disagreement = self._disagreement(sensor, value, now, is_heated)

        reach, drawn_to = sensor.heated_reach if is_heated else sensor.reach, target
        if sensor.role != PROBE:
            if target and distance(target[1], reach.usual):
                reach = replace(reach, usual=hull(reach.usual, target))
            if rest := at_rest(sensor.stress):  # a door may be opened at any time
                drawn_to = hull(rest, target or rest)
        was_doubted = memory.plausible_at < memory.read_at or (
            before is not None and before["kind"] == "implausible"
        )
        step = Step(memory.plausible, now - memory.plausible_at, now - memory.read_at, was_doubted)
        if why := objection(reach, value, step, drawn_to):
            if frozen_at is not None:
                memory.thaw = Thaw()
                return before  # a spike is no sign of life
            reason = f"{channel} reads {sensor.stress.show(value)}, {why}"
            return Doubt(kind="implausible", value=value, reason=reason)
        memory.plausible, memory.plausible_at = value, now
        is_frozen = self._is_frozen(sensor, value, now, target) or has_tripped
        must_thaw = frozen_at is not None and not is_nothing(frozen_at, sensor.stress.unit)
        if must_thaw and not memory.thaw.is_completed_by(now, is_another_value=value != frozen_at):
            return before
        if is_frozen:
            reason = f"{channel} is frozen at {sensor.stress.show(value)}"
            raw = self._latest_values[channel].last_raw
            return Doubt(kind="frozen", value=value, raw=raw, reason=reason)
        return disagreement

    def _target(self, sensor: Sensor) -> Range | None:
        """Where it is being driven, by what its instrument reads back. None if that is unknown."""
        if sensor.role == PROBE:
            air_c = self.value(self._air(sensor))
            return None if air_c is None else (air_c, air_c)
        gas = self._rig.gas if sensor.role == "so2" else None
        binding, read = gas or sensor.binding, self._latest_values.value
        # A chamber's own program need not show in the set point that is read back.
        if binding.sets is None or sensor.is_read_back or self._rig.config.monitor_only:
            return None
        setpoint, switches = read(binding.sets), [read(name) for name in binding.enables]
        if 0 in switches or (setpoint == 0 and sensor.stress.is_hazard):
            return at_rest(sensor.stress)
        if gas or setpoint is None or None in switches:
            return None
        return setpoint, setpoint

    def _air(self, probe: Sensor) -> str:
        return self._rig.bindings[probe.zone]["temperature"].reads

    def _is_heated(self, sensor: Sensor) -> bool:
        """Whether light or current may be warming what a thermometer measures."""
        if sensor.stress.name != "temperature":
            return False
        config = self._rig.config
        if any(self._latest_values.value(name) != 0 for name in config.switch_on):
            return True  # it may be a lamp
        for role, binding in self._rig.bindings[sensor.zone].items():
            if role == "uv" and config.shutter:
                if self._latest_values.value(config.shutter) != 0:
                    return True
            elif role not in _NO_HEAT:
                level = self.value(binding.reads)
                if level is None or abs(level) > config.table[role].band:
                    return True
        return False

    def _is_frozen(self, sensor: Sensor, value: float, now: float, target: Range | None) -> bool:
        memory, stress = self._memories[sensor.binding.reads], sensor.stress
        stillness, for_s = memory.stillness, self._rig.config.frozen_after
        miss = distance(value, target) if target else 0.0
        stillness.note(value, now, miss, sensor.reach.slack)
        if rest := stillness.to_save():
            self._journal.keep(keys.RESTS.of(self._rig.name, sensor.binding.reads), rest)
        memory.controlled_at = min(memory.controlled_at, now) if target else math.inf
        # A source that has failed gives exactly nothing, and saturated air exactly 100 %.
        is_off = is_nothing(stress.without_noise(value), stress.unit)
        if not stillness.repeats or is_off or value == stress.highest:
            return False
        if sensor.is_sunlight:
            return stillness.ignores_the_sun(now, for_s, is_dim=value < stress.band)
        if self._is_strict and sensor.role == "humidity":  # thermometers have an interlock for it
            return stillness.has_rested(memory.controlled_at, now, for_s)
        is_on_its_way = (
            sensor.role == "temperature" and min(miss, stillness.first_miss) > sensor.reach.slack
        )
        if is_on_its_way and stillness.has_stopped_dead(now, for_s):
            return True
        return stillness.ignores_its_target(now, for_s)

    def _disagreement(
        self, sensor: Sensor, value: float, now: float, is_heated: bool
    ) -> Doubt | None:
        if sensor.role != PROBE:
            return None
        channel, air, config = sensor.binding.reads, self._air(sensor), self._rig.config
        memory, before = self._memories[channel], self.doubts.get(channel)
        if (air_c := self.value(air)) is None:  # there is no news, so it stays as it was
            memory.allowed = None
            return before if before and before["kind"] == "disagrees" else None
        settled = agreement.settled_range(
            air_c, is_on_a_plate=config.kind == "uaws", is_heated=is_heated
        )
        if memory.allowed and memory.settled:
            memory.allowed = agreement.follow(
                memory.allowed, memory.settled, settled, now - memory.read_at, config.specimen_lag
            )
        elif before or distance(value, sensor.reach.usual):
            memory.allowed = settled
        else:
            memory.allowed = agreement.at_first(settled, value)
        memory.settled = settled
        # Once it has disagreed, no lag excuses it: it must agree with the air as that is now.
        has_disagreed = before is not None and before["kind"] == "disagrees"
        if not distance(value, settled if has_disagreed else memory.allowed):
            return None
        show = sensor.stress.show
        reason = f"{channel} reads {show(value)} and {air} reads {show(air_c)}, so one is wrong"
        return Doubt(kind="disagrees", value=value, reason=reason)

    def _keep(self, channel: str, doubt: Doubt | None) -> None:
        """Saved, so that a restart does not make a broken sensor believed."""
        if doubt == self.doubts.get(channel):
            return
        if doubt:
            self.doubts[channel] = doubt
        else:
            del self.doubts[channel]
        if self.doubts:
            self._journal.keep(self._key, dict(self.doubts))
        else:
            self._journal.forget(self._key)
