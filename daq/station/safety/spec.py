"""What the state machine needs to know of how a rig is wired. It never changes while it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from daq.config.hazards import Hazard
from daq.config.interlocks import Interlock
from daq.config.probes import is_hazardous
from daq.config.rigs import Probe
from daq.config.wired_rig import WiredRig
from daq.config.wiring import Wiring


@dataclass(frozen=True)
class RigSpec:
    """One rig's outputs, sorted by what they can do, with its hazards and its interlocks."""

    name: str
    outputs: frozenset[str]
    hazards: tuple[Hazard, ...]
    interlocks: Mapping[str, Interlock]
    sources: Mapping[str, frozenset[str]]  # the outputs behind each stress; none if only sensed
    hazardous: frozenset[str]
    electrical: frozenset[str]  # outputs that must never meet a closed relay
    electrical_stresses: frozenset[str]
    gas_line: frozenset[str]
    purge: frozenset[str]  # one output, or none
    has_meter: bool
    sweep_is_hazardous: bool
    sweep_reach: Mapping[str, float]  # by stress: the most that its sensor can show of a sweep
    stops_sweeps: frozenset[str]  # interlocks
    sweep_bar: str | None  # why its wiring allows no measurement in place
    is_watched: bool = False  # nothing is written to it
    switches_of_levels: Mapping[str, frozenset[str]] = field(default_factory=dict)  # of hazards


def spec_of(rig: WiredRig, wiring: Wiring) -> RigSpec:
    hazards = rig.hazard_list
    switched = [hazard for hazard in hazards if hazard.kind in ("output", "manual")]
    electrical = frozenset(name for name, row in wiring.stresses.items() if row.is_electrical)
    sources = _sources(rig)
    # A current that is too small to hurt anyone may still destroy a meter.
    harmless = {n for stress in (electrical - rig.hazards.keys()) for n in sources.get(stress, ())}
    meters = {hazard.channel for hazard in hazards if hazard.kind == "meter"}
    purge = frozenset([rig.purge] if rig.purge else [])
    probes = [] if rig.config.monitor_only else rig.probes
    return RigSpec(
        name=rig.name,
        outputs=rig.outputs,
        hazards=hazards,
        interlocks={interlock.name: interlock for interlock in rig.interlocks},
        sources=sources,
        hazardous=frozenset(hazard.channel for hazard in switched),
        electrical=frozenset(h.channel for h in switched if h.stress in electrical) | harmless,
        electrical_stresses=electrical,
        gas_line=frozenset(rig.gas.outputs if rig.gas else ()),
        purge=purge,
        has_meter=any(probe.sweep for probe in probes),
        sweep_is_hazardous=any(map(is_hazardous, probes)),
        sweep_reach=_sweep_reach(probes, wiring),
        stops_sweeps=frozenset(
            each.name
            for each in rig.interlocks
            if each.name == "door" or each.guards & meters or each.guards_whole_rig
        ),
        sweep_bar=wiring.unsafe_probes.get(rig.name),
        is_watched=rig.config.monitor_only,
        switches_of_levels={
            binding.sets: frozenset(binding.enables)
            for zone in rig.bindings.values()
            for stress, binding in zone.items()
            if stress in rig.hazards and binding.sets
        },
    )


def _sweep_reach(probes: list[Probe], wiring: Wiring) -> dict[str, float]:
    sweeps = [probe.sweep for probe in probes if probe.sweep]
    most = {
        "V": max((max(abs(each.start), abs(each.stop)) for each in sweeps), default=0.0),
        "A": max((each.compliance for each in sweeps), default=0.0),
    }
    return {name: most[row.unit] for name, row in wiring.stresses.items() if row.unit in most}


def _sources(rig: WiredRig) -> dict[str, frozenset[str]]:
    sources: dict[str, frozenset[str]] = {}
    for zone in rig.bindings.values():
        for stress, binding in zone.items():
            sources[stress] = sources.get(stress, frozenset()).union(binding.outputs)
    if "humidity" in sources:  # the switch that runs the whole chamber does not humidify it
        sources["humidity"] -= sources["temperature"]
    if rig.gas:
        sources["so2"] = frozenset(rig.gas.outputs)
    if rig.config.shutter:
        sources["uv"] = frozenset([rig.config.shutter])
    return {stress: outputs & rig.outputs for stress, outputs in sources.items()}
