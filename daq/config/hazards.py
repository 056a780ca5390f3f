"""The one list of each rig's hazards: all that must be known to be off for a person to enter."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from daq.config.instruments import Channels
from daq.config.rigs import CLEAR_BELOW_PPB, Probe, Rig

HazardKind = Literal[
    "output",  # the station switches it
    "manual",  # a person switches it, and says so
    "sensor",  # it shows a source, whoever switches that
    "meter",  # a source meter's output, which only a sweep turns on
    "relays",  # they join specimens to a meter, which bias would destroy
]


class Hazard(NamedTuple):
    """One channel, and the range in which it shows that its hazard is off."""

    channel: str
    kind: HazardKind
    stress: str  # or "shutter"; empty if it has no such role
    safe: float = 0.0
    tolerance: float = 0.0

    def is_off_at(self, value: float) -> bool:
        return abs(value - self.safe) <= self.tolerance


def list_hazards(
    rig: Rig, outputs: set[str], sources: Mapping[str, set[str]], channels: Channels
) -> tuple[Hazard, ...]:
    """`sources` has the outputs behind each hazardous stress, and behind the shutter."""
    found = [*_switched(outputs, sources, channels), *_sensed(rig, channels)]
    for zone in rig.zones.values() or [rig]:
        for probe in zone.measures.values():
            found += probe_hazards(probe, channels)
    return tuple(dict.fromkeys(found))


def _switched(
    outputs: set[str], sources: Mapping[str, set[str]], channels: Channels
) -> Iterator[Hazard]:
    roles = {name: role for role, names in sources.items() for name in names}
    for name in sorted(outputs):
        output = channels[name].output
        if name in roles and name in channels.manual:
            yield Hazard(name, "manual", roles[name])
        elif output and output.hazardous and output.safe is not None:
            yield Hazard(name, "output", roles.get(name, ""), output.safe, output.resolution)


def _sensed(rig: Rig, channels: Channels) -> Iterator[Hazard]:
    for zone in rig, *rig.zones.values():
        for name, channel in zone.channels.items():
            stress = rig.table[name]
            is_the_sun = name == "uv" and rig.kind == "uaws"  # the shutter is the hazard there
            if not stress.is_hazard or is_the_sun or channels[channel].output:
                continue
            level = stress.harmless_level
            if name == "so2":
                level = rig.dosing.clear_below if rig.dosing else CLEAR_BELOW_PPB
            yield Hazard(channel, "sensor", name, tolerance=level or 0.0)


def probe_hazards(probe: Probe, channels: Channels) -> list[Hazard]:
    """Those that a measurement in place turns on, as far as its drivers report them."""
    found = []
    if probe.sweep:
        found.append(Hazard(f"{probe.sweep.meter}.output", "meter", ""))
    if probe.switch:
        found.append(Hazard(f"{probe.switch}.relays_closed", "relays", ""))
    return [hazard for hazard in found if hazard.channel in channels]
