"""A rig whose channels have been found and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from daq.config.hazards import Hazard
from daq.config.interlocks import Interlock
from daq.config.rigs import Probe, Rig, Zone
from schedules.rigs import Capability, Range


class Binding(NamedTuple):
    """How one stress is read, and set."""

    reads: str
    sets: str | None
    enables: tuple[str, ...]

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.sets, *self.enables) if self.sets else self.enables


@dataclass(frozen=True)
class WiredRig:
    """Which channel does what in one rig."""

    name: str
    config: Rig
    zones: Mapping[str, Zone]
    bindings: Mapping[str, Mapping[str, Binding]]  # by zone, then stress
    gas: Binding | None
    outputs: frozenset[str]
    hazards: Mapping[str, set[str]]  # the outputs behind each: so2, shutter, bias, ...
    hazard_list: tuple[Hazard, ...]
    interlocks: tuple[Interlock, ...]
    capability: Capability
    declared: Mapping[str, frozenset[str]]  # by zone: the stresses that only a person tells of
    thermometers: tuple[str, ...]  # with the rig's own, also where every zone has another
    swept_places: frozenset[str]  # as SCANNER/POSITION, or a meter that has no scanner

    @property
    def ranges(self) -> dict[str, Range]:
        """By output, where the rig's limits bound one."""
        ranges = {
            sets: limits
            for zone, stresses in self.capability.zones.items()
            for stress, limits in stresses.items()
            if (sets := self.bindings[zone][stress].sets)
        }
        if self.gas and self.config.dosing:
            ranges[self.gas.outputs[0]] = 0.0, self.config.dosing.max_flow
        return ranges

    @property
    def probes(self) -> list[Probe]:
        return [probe for zone in self.zones.values() for probe in zone.measures.values()]

    @property
    def sources_of_harm(self) -> frozenset[str]:
        """Its hazards that are switched, and the places at which it sweeps."""
        switched = (each.channel for each in self.hazard_list if each.kind in ("output", "manual"))
        return self.swept_places.union(switched)

    @property
    def zone_thermometers(self) -> dict[str, str]:
        return {name: zone["temperature"].reads for name, zone in self.bindings.items()}

    @property
    def channels(self) -> set[str]:
        """All that it reads, sets or measures with."""
        channels = {
            *self.outputs,
            *(binding.reads for zone in self.bindings.values() for binding in zone.values()),
            *(hazard.channel for hazard in self.hazard_list),
            *(interlock.channel for interlock in self.interlocks),
        }
        channels.update(probe.channel for probe in self.probes if probe.channel)
        return channels

    @property
    def instruments(self) -> set[str]:
        """Those of its channels."""
        return {name.partition(".")[0] for name in self.channels}

    @property
    def purge(self) -> str | None:
        return self.config.dosing.purge if self.config.dosing and self.gas else None
