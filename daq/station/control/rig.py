"""Between stresses and channels: what a rig reads, and what it needs set to give a step."""

from collections.abc import Mapping
from typing import NamedTuple

from daq.config.wired_rig import WiredRig
from daq.config.wiring import Wiring
from daq.station.control.checks import RigChecks
from daq.station.control.dew import DewGuard
from daq.station.control.gas import Gas
from daq.station.control.sensor_review import SensorReview
from daq.station.control.specimen_heat import SpecimenHeat
from daq.station.journal import Journal
from daq.station.latest_values import LatestValues
from daq.station.safety.guard import Guard, Request
from daq.station.safety.machine import GasInputs, Job, Verdict
from daq.station.safety.supervisor import Values
from daq.store.state_key import Saved

Stresses = dict[str, float]


class Demand(NamedTuple):
    """What is wanted of a rig in this cycle."""

    job: Job = "none"
    setpoints: Mapping[str, Stresses] = {}  # by zone
    may_condense: bool = False
    wants_sweep: bool = False
    is_hazardous: bool = False  # its step has gas, light or voltage, now or at some point
    is_kept_open: bool = False  # for a turn, so that nothing may start until it is confirmed
    is_ageing: bool = False  # a step that counts time is running, even if a person may reach in
    must_stand_still: bool = False  # for a person whose call was withdrawn, and who may be inside
    is_running: bool = False  # a test is in one of its steps, and is not paused
    is_getting_ready: bool = False  # a step is to call for a person, and has not done so yet


class RigController:
    """One rig at work. It turns readings into stresses, and a demand into requests for outputs."""

    def __init__(
        self,
        wired: WiredRig,
        wiring: Wiring,
        latest_values: LatestValues,
        guard: Guard,
        journal: Journal,
        saved: Saved,
    ) -> None:
        self.name, self.wired, self.config, self.guard = wired.name, wired, wired.config, guard
        self.gas = Gas(wired, latest_values, guard, journal, saved) if wired.gas else None
        self._wiring, self._latest_values = wiring, latest_values
        self._manual = frozenset(filter(wiring.is_manual, wired.outputs))
        self._wanted_by_hand: Values = {}
        # With no link, its temperature is set by hand, and its settings are all that is known.
        self.is_a_cabinet = any(
            x["temperature"].reads in self._manual for x in wired.bindings.values()
        )
        self.harmless_settings = sorted(self._manual - guard.spec.hazardous)
        self.sensors = SensorReview(wired, wiring, latest_values, journal, saved)
        self.checks = RigChecks(wired, journal, saved)
        self.demand = Demand()  # the latest
        # For a rig that is only watched: the latches for which a person has stopped it.
        self.stopped_by_hand: set[str] = set()
        self._dew = DewGuard(wired, self.sensors, journal, saved)
        self._heat = SpecimenHeat(wired, wiring, self.sensors, journal, saved)
        self._noisy = [stress for stress in wiring.stresses.values() if stress.noise_floor]

    @property
    def verdict(self) -> Verdict:
        return self.guard.verdict

    @property
    def keeps_running(self) -> bool:
        """Whether it may go on working when a test that is in it has stopped."""
        return self.config.shared or self.config.monitor_only

    @property
    def takes_turns(self) -> bool:
        """Whether one test's person must keep another test's hazards off."""
        return self.config.shared and not self.config.monitor_only

    @property
    def must_stop_to_be_opened(self) -> bool:
        """It has a hazard, which any later step may start, or its door would trip it."""
        door = self.guard.spec.interlocks.get("door")
        return bool(self.guard.spec.hazards or (door and door.guards))

    @property
    def is_open(self) -> bool:
        """Whether its door is known to be open while it may be working."""
        door = self.guard.breaches.get("door")
        return self.keeps_running and door is not None and door.kind == "level"

    @property
    def not_ready_to_load(self) -> tuple[str, ...]:
        """Why not. It is not left to cool while it works for another test, or by itself."""
        is_working = self.config.monitor_only or any(self.demand.setpoints.values())
        return self.verdict.dangers if is_working or self.is_a_cabinet else self.verdict.cautions

    @property
    def to_set_by_hand(self) -> Values:
        """What a person is asked to set now. A hazard that is not granted is to be set to zero."""
        hazardous = self._manual & self.guard.spec.hazardous
        wanted = dict.fromkeys(sorted(hazardous), 0.0)
        may_reach_in = not self.verdict.dangers and not self.guard.latches
        holds = [self.guard.breaches.get(name) for name in self.verdict.holds]
        is_driven = self.guard.state.mode == "driving" and not self.guard.latches
        is_blip = is_driven and all(breach and breach.kind == "silent" for breach in holds)
        for name, value in self._wanted_by_hand.items():
            if name not in hazardous:
                is_allowed = may_reach_in
            else:  # one lost reply is no reason to call someone in to switch it off and on
                is_allowed = name in self.verdict.granted or (is_blip and self._has(name, value))
            if is_allowed:
                wanted[name] = value
        return {name: value for name, value in wanted.items() if not self._has(name, value)}

    @property
    def settings_to_reach_in_for(self) -> list[str]:
        """Those that are asked for now. A hazard is set from its own panel."""
        if self.config.monitor_only:
            return []
        return [name for name in self.harmless_settings if name in self.to_set_by_hand]

    def is_confirmed(self, setting: str) -> bool:
        return setting in self._manual and self._latest_values[setting].value is not None

    def stresses(self, zone: str) -> Stresses:
        """As measured. One with no good reading, or none that is believed, is absent."""
        found = {
            stress: value
            for stress, binding in self.wired.bindings[zone].items()
            if (value := self.sensors.value(binding.reads)) is not None
        }
        for stress, binding in self.wired.bindings[zone].items():
            # A supply's set point may stay where it is while a switch has its output off.
            if binding.reads == binding.sets and stress in found:
                switches = [self._latest_values.value(name) for name in binding.enables]
                if 0 in switches and self._wiring.stresses[stress].is_hazard:
                    found[stress] = 0.0
                elif not all(switches):
                    del found[stress]
        for row in self._noisy:
            if row.name in found:
                found[row.name] = row.without_noise(found[row.name])
        if self.config.shutter:
            self._concentrate(found, self._latest_values.value(self.config.shutter))
        return found

    def received(self, zone: str, stresses: Stresses) -> Stresses:
        """What the specimens get. Where they have a sensor, the air does not stand in for it."""
        if "specimen_temperature" not in self.wired.bindings[zone]:
            return stresses
        others = {stress: value for stress, value in stresses.items() if stress != "temperature"}
        own_c = others.pop("specimen_temperature", None)
        return others if own_c is None else others | {"temperature": own_c}

    def counted(self, zone: str, stresses: Stresses) -> Stresses:
        """What a step's bands are held to. A probe in doubt leaves the temperature in doubt."""
        probe = self.wired.bindings[zone].get("specimen_temperature")
        if probe is None or probe.reads not in self.sensors.doubts:
            return stresses
        return {stress: value for stress, value in stresses.items() if stress != "temperature"}

    def request(self, demand: Demand, seconds: float) -> Request:
        """The outputs that would meet the demand. Call it once in each cycle, also with none."""
        self.demand = demand
        self.stopped_by_hand &= self.guard.latches.keys()
        self._dew.follow(seconds)
        heading_for_c = self.sensors.set_temperatures_c()
        asked_c = [x["temperature"] for x in demand.setpoints.values() if "temperature" in x]
        self._heat.follow(seconds, [*heading_for_c, *asked_c])
        may_condense = demand.may_condense or self.config.monitor_only
        wanted = demand.setpoints if may_condense else self._dew.limit(demand.setpoints)
        values: Values = {}
        for zone, setpoints in wanted.items():
            for stress, value in setpoints.items():
                values |= self._outputs_for(zone, stress, value)
        values = self._unwanted_levels(values) | values
        if any(demand.setpoints.values()):
            values |= dict.fromkeys(self.config.switch_on, 1.0)
        if self.config.shutter and self._is_beam_ready(wanted):
            values[self.config.shutter] = 1.0
        if self.gas:
            target = max((setpoints.get("so2", 0.0) for setpoints in wanted.values()), default=0.0)
            values |= self.gas.requests(
                target, seconds, is_doubted=self.config.so2 in self.sensors.doubts
            )
        if self.config.monitor_only:
            values = {name: values[name] for name in self._manual & values.keys()}

        # Another test may still want a hazard that must be off for this one's person.
        barred = self.guard.spec.hazardous if demand.job == "person" else frozenset()
        self._wanted_by_hand = {n: values[n] for n in self._manual & values.keys() - barred}
        wanted_by_hand = dict.fromkeys(self._manual & self.guard.spec.hazardous, 0.0)
        wanted_by_hand |= self._wanted_by_hand
        unset = {n for n, value in wanted_by_hand.items() if not self._has(n, value)}
        # A hazard is set from its own panel. For anything else, someone may have to reach in.
        job = "person" if unset - self.guard.spec.hazardous else demand.job
        gas = self.gas.inputs() if self.gas else GasInputs()
        return Request(
            job=job,
            values=values,
            gas=gas,
            wants_sweep=demand.wants_sweep,
            awaits_setting=bool(unset),
            is_getting_ready=demand.is_getting_ready and not unset,
            doubts=self.sensors.doubts,
            specimens_c=self._heat.estimates_c,
            heading_for_c=heading_for_c if self.guard.latches else [*heading_for_c, *asked_c],
        )

    def take_in_from(self, other: "RigController") -> None:
        """Heavy specimens bring their temperature with them."""
        read = (other.sensors.value(name) for name in other.wired.thermometers)
        specimens_c = [*other._heat.estimates_c, *(each for each in read if each is not None)]
        if specimens_c:
            self._heat.take_in(specimens_c)
            self._dew.take_in(min(specimens_c))

    def pass_unwatched(self, seconds: float) -> None:
        self.sensors.pass_unwatched()
        self._heat.pass_unwatched(seconds)
        self._dew.unwatched.update(self.wired.bindings)
        if self.gas:
            self.gas.was_unwatched = True

    def _concentrate(self, found: Stresses, shutter: float | None) -> None:
        sun, times = found.pop("uv", None), found.pop("concentration", None)
        if shutter == 0:
            found |= {"concentration": 0.0, "uv": 0.0}
        elif shutter is not None and times is not None:
            found["concentration"] = times
            if sun is not None:
                found["uv"] = sun * times

    def _outputs_for(self, zone: str, stress: str, value: float) -> Values:
        is_source = self._wiring.stresses[stress].is_hazard or stress == "concentration"
        if (is_source and value == 0) or (stress == "so2" and self.gas):
            return {}  # it is to be off, or it has a control loop of its own
        binding = self.wired.bindings[zone][stress]
        values = dict.fromkeys(binding.enables, 1.0)
        if binding.sets and (output := self._wiring.channels[binding.sets].output):
            calibration = self._wiring.calibrations.get(binding.reads)
            raw = calibration.raw_for(value) if calibration else value
            values[binding.sets] = min(max(raw, output.low), output.high)
        return values

    def _unwanted_levels(self, values: Values) -> Values:
        """Zero, for each zone's source whose switch is to be on only for another zone."""
        return {
            binding.sets: 0.0
            for zone in self.wired.bindings.values()
            for stress, binding in zone.items()
            if stress in self.wired.hazards
            and binding.sets
            and binding.enables
            and values.keys() >= set(binding.enables)
            and (output := self._wiring.channels[binding.sets].output)
            and output.safe is None
            and output.low <= 0 <= output.high
        }

    def _is_beam_ready(self, wanted: Mapping[str, Stresses]) -> bool:
        """The shutter waits for the concentration to come down. An unknown one is a hold."""
        assert self.config.concentration
        times = max((each.get("concentration", 0.0) for each in wanted.values()), default=0.0)
        measured = self._latest_values.value(self.config.concentration)
        return times > 0 and (measured is None or measured <= 1.1 * times)

    def _has(self, name: str, value: float) -> bool:
        return self._latest_values.confirms(name, value, 1e-9)
