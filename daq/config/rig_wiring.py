"""From one rig's section of lab.yaml to a `WiredRig`: which channel does what in it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from daq.config.hazards import list_hazards
from daq.config.instruments import Channels
from daq.config.interlocks import resolve_interlocks
from daq.config.lab import Lab
from daq.config.probes import check_probe, positions
from daq.config.rigs import Dosing, Probe, Rig, Zone
from daq.config.wired_rig import Binding, WiredRig
from drivers.driver import Driver
from schedules.fields import Location
from schedules.rigs import Capability, Range

_PLATE_LIMITS = (-20.0, 80.0)


def wire_rig(name: str, lab: Lab, channels: Channels, drivers: Mapping[str, Driver]) -> WiredRig:
    """It also marks, in `channels`, the outputs that this rig makes hazardous."""
    rig, at = lab.rigs[name], ("rigs", name)
    zones: dict[str, Zone] = dict(rig.zones) or {"": rig}
    common = _bind(rig, channels, at)
    bindings = {}
    for zone_name, zone in zones.items():
        zone_at = (*at, "zones", zone_name) if zone_name else at
        bindings[zone_name] = common | _bind(zone, channels, zone_at)
        for measured, probe in zone.measures.items():
            check_probe(probe, channels, drivers, (*zone_at, "measures", measured))
    gas = _gas_line(rig.dosing, channels, (*at, "dosing")) if rig.dosing else None

    # The rig's own outputs count also where every zone names its own sensor for that stress.
    guardable = _guardable(rig, [common, *bindings.values()], gas, channels, at)
    hazards = _mark_hazards(rig, bindings, guardable, channels, at)
    limits = _limits(rig)
    outputs = {channels.need_output(output, (*at, "switch_on")) for output in rig.switch_on}
    outputs = outputs.union(*guardable.values())
    sensors = {
        (zone, stress): binding.reads
        for zone, bound in bindings.items()
        for stress, binding in bound.items()
    }
    interlocks = resolve_interlocks(name, lab, channels, guardable, outputs, sensors, limits)
    outputs = outputs.union(*(interlock.guards for interlock in interlocks))
    if rig.dosing and rig.dosing.purge:
        outputs.add(rig.dosing.purge)

    doses = bool(gas) or rig.so2 in channels.manual
    capability = Capability(
        {zone: _ranges(bound, doses, limits, channels) for zone, bound in bindings.items()},
        {
            zone: frozenset(bound.keys() & rig.table.keys() - {"concentration"})
            for zone, bound in bindings.items()
        },
        shared=frozenset(common.keys() & guardable.keys()),
        by_hand=frozenset(stress for stress, own in guardable.items() if own & channels.manual),
        fastest_ramp_k_s=rig.fastest_ramp,
        places=_places(rig, zones.values(), drivers),
        automatic=frozenset.intersection(*(frozenset(zone.measures) for zone in zones.values())),
        uv_band_nm=rig.uv_band if rig.uv else None,
        mean_sun_uv_w_m2=rig.mean_uv,
        is_shared=rig.shared,
        is_watched=rig.monitor_only,
    )
    return WiredRig(
        name=name,
        config=rig,
        zones=zones,
        bindings=bindings,
        gas=gas,
        outputs=frozenset(outputs),
        hazards=hazards,
        hazard_list=tuple(
            hazard
            for hazard in list_hazards(rig, outputs, hazards, channels)
            if hazard.stress in hazards or f"{name}.{hazard.stress}" not in lab.waive
        ),
        interlocks=interlocks,
        capability=capability,
        declared={
            zone: frozenset(stress for stress in bound if bound[stress].reads in channels.manual)
            for zone, bound in bindings.items()
        },
        thermometers=_thermometers([common, *bindings.values()]),
        swept_places=frozenset(
            place
            for zone in zones.values()
            for probe in zone.measures.values()
            for place in _places_of(probe, drivers)
        ),
    )


def _places_of(probe: Probe, drivers: Mapping[str, Driver]) -> list[str]:
    """A position that is only read counts too, since another rig could be told to sweep it."""
    if probe.switch:
        return [f"{probe.switch}/{position}" for position in positions(probe, drivers)]
    return [probe.sweep.meter] if probe.sweep else []


def _guardable(
    rig: Rig,
    zones: Iterable[Mapping[str, Binding]],
    gas: Binding | None,
    channels: Channels,
    at: Location,
) -> dict[str, set[str]]:
    """What an interlock may name as guarded, and the outputs that this means."""
    guardable: dict[str, set[str]] = {}
    for zone in zones:
        for stress, binding in zone.items():
            if binding.outputs:
                guardable.setdefault(stress, set()).update(binding.outputs)
    if gas:
        guardable["so2"] = set(gas.outputs)
    if rig.shutter:
        guardable["shutter"] = {channels.need_output(rig.shutter, (*at, "shutter"))}
    return guardable


def _mark_hazards(
    rig: Rig,
    bindings: Mapping[str, Mapping[str, Binding]],
    guardable: Mapping[str, set[str]],
    channels: Channels,
    at: Location,
) -> dict[str, set[str]]:
    """Returns the outputs behind each hazard. One that nothing can switch off is refused."""
    hazardous = {"shutter", *(stress.name for stress in rig.table.values() if stress.is_hazard)}
    hazards = {role: outputs for role, outputs in guardable.items() if role in hazardous}
    for role, outputs in hazards.items():
        is_switched = role == "shutter" or bool(outputs - channels.manual)
        if is_switched and not _mark_hazardous(outputs, channels, rig.monitor_only):
            message = f"Nothing switches {min(outputs)} off. Give it safe: 0."
            raise channels.error((*at, role), message)
    for zone_name, bound in bindings.items():
        for role in bound.keys() & hazards.keys():
            own = set(bound[role].outputs) & hazards[role]
            if own - channels.manual:
                _switch_off_at_zero(own, channels, (*at, "zones", zone_name, role))
    return hazards


def _limits(rig: Rig) -> dict[str, Range]:
    """The rig's own, over those that follow from what it is."""
    limits = {"humidity": (0.0, 100.0)}
    if rig.dosing:
        limits["so2"] = 0.0, float(f"{rig.dosing.reach_ppb:.3g}")
    if rig.shutter:
        limits["temperature"] = _PLATE_LIMITS
    return limits | rig.limits


def _places(rig: Rig, zones: Iterable[Zone], drivers: Mapping[str, Driver]) -> int | None:
    """How many specimens a zone takes, if anything limits that."""
    places = [len(positions(probe, drivers)) for zone in zones for probe in zone.measures.values()]
    if rig.places:
        places.append(rig.places)
    return min(places, default=None)


def _thermometers(zones: Iterable[Mapping[str, Binding]]) -> tuple[str, ...]:
    roles = "temperature", "specimen_temperature"
    return tuple(
        dict.fromkeys(zone[role].reads for zone in zones for role in roles if role in zone)
    )


def _bind(zone: Zone, channels: Channels, at: Location) -> dict[str, Binding]:
    bindings = {
        stress: _binding(name, zone.table[stress].unit, channels, (*at, stress))
        for stress, name in zone.channels.items()
    }
    if sensor := zone.specimen_temperature:
        role = "specimen_temperature"
        bindings[role] = _binding(sensor, "degC", channels, (*at, role))
    return bindings


def _binding(name: str, unit: str, channels: Channels, at: Location) -> Binding:
    channel = channels.need(name, at, unit)
    if channel.output:
        for other in channels:
            if channels[other].setpoint == name:
                raise channels.error(at, f"{name} is a set point. Name what measures it: {other}.")
    sets = channel.setpoint
    if not sets and channel.output:
        sets = name
    if sets:
        channels.need(sets, at, unit)
    return Binding(name, sets, channel.enable)


def _gas_line(dosing: Dosing, channels: Channels, at: Location) -> Binding:
    reads, sets, enables = _binding(dosing.flow, "sccm", channels, (*at, "flow"))
    if dosing.shut_off:
        enables = (*enables, channels.need_valve(dosing.shut_off, (*at, "shut_off")))
    sets = channels.need_output(sets or reads, (*at, "flow"))
    if (output := channels[sets].output) and dosing.max_flow > output.high:
        raise channels.error((*at, "max_flow"), f"{sets} goes only to {output.high:g} sccm.")
    return Binding(reads, sets, enables)


def _mark_hazardous(outputs: set[str], channels: Channels, is_watched: bool) -> bool:
    """Whatever its declaration says, such an output can hurt. Returns whether any switches off."""
    declared = {name: output for name in outputs if (output := channels[name].output)}
    switched_off = {name: output for name, output in declared.items() if output.safe == 0}
    if is_watched and not switched_off:  # nothing is written, but zero is how it reads when off
        switched_off = {name: replace(output, safe=0.0) for name, output in declared.items()}
    for name, output in switched_off.items():
        channels[name] = replace(channels[name], output=replace(output, hazardous=True))
    return bool(switched_off)


def _switch_off_at_zero(outputs: set[str], channels: Channels, at: Location) -> None:
    """Release 0.1.0 took a zone's source with no `safe: 0`, if another zone's had it."""
    declared = {name: output for name in outputs if (output := channels[name].output)}
    if any(output.safe == 0 for output in declared.values()):
        return
    with_zero = {n: output for n, output in declared.items() if output.low <= 0 <= output.high}
    if not with_zero:
        raise channels.error(at, f"Nothing switches {min(outputs)} off. Give it safe: 0.")
    for name, output in with_zero.items():
        channels[name] = replace(channels[name], output=replace(output, safe=0.0, hazardous=True))


def _ranges(
    bindings: Mapping[str, Binding], doses: bool, limits: Mapping[str, Range], channels: Channels
) -> dict[str, Range]:
    ranges = {}
    for stress, binding in bindings.items():
        is_settable = doses if stress == "so2" else bool(binding.outputs)
        if is_settable and stress != "specimen_temperature":
            low, high = limits.get(stress, (-math.inf, math.inf))
            if binding.sets and (output := channels[binding.sets].output):
                low, high = max(low, output.low), min(high, output.high)
            ranges[stress] = low, high
    return ranges
