"""The one way to the hardware: requests go in, and the values that may be written come out."""

from collections.abc import Iterator, Mapping

from daq.config.hazards import probe_hazards
from daq.config.rigs import Probe
from daq.config.wiring import Wiring
from daq.documents.state import DrivenOutputs
from daq.station.alarms.condition import AlarmCondition
from daq.station.journal import Journal
from daq.station.latest_values import LatestValues, is_near
from daq.station.safety.guard import Guard, Request
from daq.station.safety.latches import is_personal
from daq.station.safety.machine import Fault
from daq.station.safety.restoring import saved_states
from daq.store import keys
from daq.store.state_key import Saved

Values = dict[str, float]  # by channel

_RAMP_LEAD = 1.1  # our own: how far above its level a source may come on, on a falling ramp


class Supervisor:
    """The station's outputs as a whole. It asks each rig's guard, and turns verdicts into values.

    Hazardous outputs are held safe whenever they are not granted. So are all outputs of a rig that
    is in use, or that a person has made safe. Any other that the station has driven is made safe
    once, and then left to people.
    """

    def __init__(
        self, wiring: Wiring, latest_values: LatestValues, journal: Journal, saved: Saved
    ) -> None:
        self._outputs = {name: c.output for name, c in wiring.channels.items() if c.output}
        self._safe = {name: o.safe for name, o in self._outputs.items() if o.safe is not None}
        self.hazards = frozenset(name for name in self._safe if self._outputs[name].hazardous)
        self._safe_when_on = {n for n, o in self._outputs.items() if o.is_switch and o.safe == 1}
        # Such as a source meter's, which only a sweep turns on, and a crash may have left so.
        only_off = (n for n in self._safe if self._outputs[n].high == self._outputs[n].low)
        self._always_enforced = self.hazards.union(only_off)
        self._latest_values, self._journal = latest_values, journal

        states, gone = saved_states(saved, wiring.rigs)
        self.guards = {
            name: Guard(rig, wiring, latest_values, journal, states[name], saved)
            for name, rig in wiring.rigs.items()
        }
        for guard in self.guards.values():
            guard.save()  # in the same commit in which the rigs that are gone are forgotten
        for name in gone:
            journal.forget(keys.RIG.of(name))
            journal.forget(keys.LATCHES.of(name))
        self._in_rigs = frozenset[str]().union(*(rig.outputs for rig in wiring.rigs.values()))
        self._switched_in_rigs = {
            name for name in self._in_rigs & self._safe.keys() if not wiring.is_manual(name)
        }
        self._sweep_channels = {
            name: frozenset(h.channel for h in guard.spec.hazards if h.kind in ("meter", "relays"))
            for name, guard in self.guards.items()
        }
        self._probes = [probe for rig in wiring.rigs.values() for probe in rig.probes]
        self._channels = wiring.channels
        self._levels_of_switches: dict[str, set[str]] = {}  # those that have no safe value
        for guard in self.guards.values():
            for level in guard.spec.switches_of_levels.keys() - self._safe.keys():
                for switch in guard.spec.switches_of_levels[level] & self.hazards:
                    self._levels_of_switches.setdefault(switch, set()).add(level)

        self.granted: Values = {}
        self._last_levels: Values = {}
        self._awaited_levels: set[str] = set()
        # Outputs that the station may have left away from safe, also in an earlier life.
        driven = keys.DRIVEN.find(saved) or {"outputs": []}
        self._driven = self._safe.keys() & driven["outputs"]

    def permit(
        self,
        requests: Mapping[str, Request],
        by_hand: Mapping[str, float],
        faults: Mapping[str, Mapping[str, Fault]],
    ) -> Values:
        """What each output is to be. One that is absent is left alone.

        `requests` and `faults` are by rig, and `by_hand` is by output.
        """
        granted = {name: value for name, value in by_hand.items() if name not in self._in_rigs}
        enforced = set(self._always_enforced)
        sweeping = self._being_swept()
        for name, guard in self.guards.items():
            request, outputs = requests[name], guard.spec.outputs
            wanted = {**request.values, **{n: v for n, v in by_hand.items() if n in outputs}}
            request = request._replace(
                awaits_level=self._switches_before_their_level(guard, wanted)
            )
            at_rest = {n for n, v in wanted.items() if v == self._safe.get(n)} - self.hazards
            lent = frozenset() if guard.is_sweeping else sweeping
            guard.review(request, frozenset(wanted.keys() - at_rest), faults.get(name, {}), lent)

            granted |= {n: v for n, v in wanted.items() if n in guard.verdict.granted | at_rest}
            if guard.verdict.must_purge:
                granted |= dict.fromkeys(guard.spec.purge, 1.0)
            is_in_use = request.job in ("drive", "person", "pause")
            if is_in_use or any(map(is_personal, guard.latches)):
                enforced |= outputs
            elif guard.verdict.granted & self.hazards:  # A beam that is set by hand needs cooling.
                enforced |= outputs & self._safe_when_on
        self.granted = granted
        if self._levels_of_switches:
            self._remember_levels()
        self.forget_safe_outputs()
        safe = {name: self._safe[name] for name in (enforced | self._driven) & self._safe.keys()}
        return safe | granted

    def _switches_before_their_level(self, guard: Guard, wanted: Values) -> frozenset[str]:
        """A level with no safe value stays where it was last put, and that may be far too high."""
        waiting: set[str] = set()
        for level in guard.spec.switches_of_levels.keys() - self._safe.keys():
            switches = guard.spec.switches_of_levels[level] & self.hazards & wanted.keys()
            switches -= guard.verdict.granted
            if level in wanted:
                is_ready = self._has_taken(level, wanted[level])
            else:  # To let go of a level that was never taken is no wish for the one before.
                is_ready = level not in self._awaited_levels
            if switches and not is_ready:
                waiting |= switches
                self._awaited_levels.add(level)
            else:
                self._awaited_levels.discard(level)
        return frozenset(waiting)

    def must_stay_off(self, switch: str) -> bool:
        """Asked at the write itself: a supply that drops out may go back to a stored level."""
        for level in self._levels_of_switches.get(switch, set()) & self._last_levels.keys():
            read, wanted = self._latest_values.value(level), self._last_levels[level]
            if read is None or not _is_within(read, wanted, self._outputs[level].resolution):
                return True
        return False

    def _remember_levels(self) -> None:
        """For as long as its switch is granted, also after a level itself was let go."""
        levels = set[str]().union(*(self._levels_of_switches.get(n, ()) for n in self.granted))
        known = self._last_levels | self.granted
        self._last_levels = {name: known[name] for name in levels & known.keys()}

    def _has_taken(self, level: str, value: float) -> bool:
        """A ramp has moved on by the time that its level is read back, so the last one counts."""
        last = self.granted.get(level, value)
        is_on_the_way = _is_within(last, value)
        recent = (value, last) if is_on_the_way else (value,)
        resolution = self._outputs[level].resolution
        return any(self._latest_values.confirms(level, each, resolution) for each in recent)

    def meter_obstacle(self, probe: Probe) -> str | None:
        """A sweep opens its own relays first. It cannot open another switch's on the same meter."""
        if probe.sweep and f"{probe.sweep.meter}.output" in self.unconfirmed():
            return f"the output of {probe.sweep.meter} is not known to be off"
        for other in self._probes:
            shares_meter = probe.sweep and other.sweep and probe.sweep.meter == other.sweep.meter
            if shares_meter and other.switch != probe.switch:
                for hazard in probe_hazards(other, self._channels):
                    if hazard.kind == "relays" and not self.is_safe(hazard.channel):
                        return f"its meter may be joined to other specimens through {other.switch}"
        return None

    def electrical_obstacle(self, rig: str) -> str | None:
        """A voltage or current that is too small to be a hazard would still spoil a sweep."""
        spec = self.guards[rig].spec
        for stress in sorted(spec.electrical_stresses & spec.sources.keys()):
            for output in (spec.sources[stress] - spec.hazardous) & self._safe.keys():
                if not self.is_safe(output):
                    return f"{output} is not known to be off"
        return None

    def suspect_all(self) -> None:
        """For a store that may have missed what was switched on. Each rig is made safe once."""
        self._driven |= self._switched_in_rigs
        self._journal.keep(keys.DRIVEN, DrivenOutputs(outputs=sorted(self._driven)))

    def is_off(self, output: str, value: float) -> bool:
        """Whether this is a hazard's safe value."""
        return output in self.hazards and value == self._safe[output]

    def is_safe(self, channel: str) -> bool:
        """Whether an output has been read back in its safe state, or relays have as open."""
        if channel not in self._outputs:
            return self._latest_values.confirms(channel, 0.0, 0.0)
        resolution = self._outputs[channel].resolution
        return self._latest_values.confirms(channel, self._safe[channel], resolution)

    def unconfirmed(self) -> list[str]:
        """Outputs and relays that should be safe by now, and may not be."""
        suspects = self._driven | set(filter(self._reads_unsafe, self.hazards))
        for name in frozenset[str]().union(*self._sweep_channels.values()) - self._being_swept():
            if self._latest_values[name].written or self._latest_values[name].last_good:
                suspects.add(name)
        return sorted(name for name in suspects - self.granted.keys() if not self.is_safe(name))

    def still_sensed(self) -> list[str]:
        """The sensors that show a source which the station switches. Gas has its purge instead."""
        return [
            hazard.channel
            for guard in self.guards.values()
            for hazard in guard.spec.hazards
            if hazard.kind == "sensor"
            and hazard.stress != "so2"
            and guard.spec.sources.get(hazard.stress)
            and (value := self._latest_values.value(hazard.channel)) is not None
            and not hazard.is_off_at(value)
        ]

    def alarm_conditions(self) -> Iterator[AlarmCondition]:
        for guard in self.guards.values():
            yield from guard.alarm_conditions()
        for name in self.unconfirmed():
            message = f"{name} has not been read back in its safe state. Go and look."
            delay_s = self._latest_values[name].stale_after_s
            yield AlarmCondition(f"unsafe/{name}", "critical", message, delay_s)

    def _being_swept(self) -> frozenset[str]:
        in_use = (self._sweep_channels[n] for n, guard in self.guards.items() if guard.is_sweeping)
        return frozenset[str]().union(*in_use)

    def _reads_unsafe(self, output: str) -> bool:
        value = self._latest_values.value(output)
        step = self._outputs[output].resolution
        return value is not None and not is_near(value, self._safe[output], step)

    def forget_safe_outputs(self) -> None:
        """Saves which outputs may be away from their safe state: granted, or not yet read back."""
        for guard in self.guards.values():
            guard.keep_live_hazards()
        driven = {name for name in self._driven if not self.is_safe(name)}
        driven |= self.granted.keys() & self._safe.keys()
        if driven != self._driven:
            self._driven = driven
            self._journal.keep(keys.DRIVEN, DrivenOutputs(outputs=sorted(driven)))


def _is_within(level: float, wanted: float, resolution: float = 0.0) -> bool:
    """Whether it lies between zero and what is wanted, or only a ramp's lead beyond."""
    low, high = sorted((0.0, _RAMP_LEAD * wanted))
    return low - resolution <= level <= high + resolution
