"""Checks what a rig's `measures` says of instruments."""

from collections.abc import Iterator, Mapping
from itertools import combinations

from daq.config.instruments import Channels
from daq.config.lab import Lab
from daq.config.rigs import Probe
from daq.config.wired_rig import WiredRig
from daq.errors import suggest
from drivers.driver import Driver
from drivers.measuring import Sweeper, Switch
from schedules.fields import Location

_TOUCH_V = 50.0  # the most that a person may touch


def check_probe(
    probe: Probe, channels: Channels, drivers: Mapping[str, Driver], at: Location
) -> None:
    if probe.channel:
        channels.need(probe.channel, (*at, "channel"))
    meters = [name for name, driver in drivers.items() if isinstance(driver, Sweeper)]
    if probe.sweep and probe.sweep.meter not in meters:
        cure = suggest(probe.sweep.meter, meters)
        raise channels.error((*at, "sweep"), f"'{probe.sweep.meter}' is not a source meter. {cure}")
    if probe.sweep and (correction := probe.sweep.correct):
        channels.need(correction.irradiance, (*at, "sweep", "correct", "irradiance"), "W/m^2")
        channels.need(correction.temperature, (*at, "sweep", "correct", "temperature"), "degC")
    switches = {name: driver for name, driver in drivers.items() if isinstance(driver, Switch)}
    if probe.switch and probe.switch not in switches:
        cure = suggest(probe.switch, switches)
        raise channels.error((*at, "switch"), f"'{probe.switch}' is not a switch. {cure}")
    known = switches[probe.switch].positions if probe.switch else ()
    for position in probe.positions:
        if position not in known:
            message = f"The switch has no position '{position}'. {suggest(position, known)}"
            raise channels.error((*at, "positions"), message)


def positions(probe: Probe, drivers: Mapping[str, Driver]) -> list[str | None]:
    """Where each specimen of a condition sits. With no switch there is one place."""
    switch = drivers.get(probe.switch or "")
    return [*(probe.positions or switch.positions)] if isinstance(switch, Switch) else [None]


def is_hazardous(probe: Probe) -> bool:
    """Whether it sweeps to more than a person may touch."""
    return probe.sweep is not None and max(abs(probe.sweep.start), abs(probe.sweep.stop)) > _TOUCH_V


def unsafe_probes(
    lab: Lab, rigs: Mapping[str, WiredRig], channels: Channels, drivers: Mapping[str, Driver]
) -> dict[str, str]:
    """Why a rig must not measure in place, for each rig that must not.

    Such a lab file still loads, since all its other work is sound.
    """
    probes = [
        (name, zone_name, probe)
        for name, rig in rigs.items()
        for zone_name, zone in rig.zones.items()
        for probe in zone.measures.values()
    ]
    reasons: dict[str, str] = {}
    for name, _, probe in probes:
        stresses = _unswitched_electricity(rigs[name], lab, channels)
        if probe.sweep and (stress := min(stresses, default=None)):
            reasons[name] = (
                f"it cannot switch off its {stress} for a sweep. Give that an output with safe: 0, "
                f"declare it a hazard, or add {name}.{stress} to waive"
            )
        has_door = "door" in lab.rigs[name].interlocks or f"{name}.door" in lab.waive
        if is_hazardous(probe) and not has_door:
            reasons[name] = (
                f"its sweep goes over {_TOUCH_V:g} V with no door interlock. Add "
                f"'door: CHANNEL' under its interlocks, or add {name}.door to waive"
            )
    for (name, zone, probe), (other_name, other_zone, other) in combinations(probes, 2):
        if (name, zone) != (other_name, other_zone) and (via := _overlap(probe, other, drivers)):
            reasons[name] = reasons[other_name] = (
                f"two places measure the same specimens through {via}. "
                "Give each place positions of its own"
            )
    return {name: why for name, why in reasons.items() if not lab.rigs[name].monitor_only}


def _unswitched_electricity(rig: WiredRig, lab: Lab, channels: Channels) -> Iterator[str]:
    """Stresses that could spoil a sweep unseen. For a hazard, the rig waits until it is off."""
    for zone in rig.bindings.values():
        for name, binding in zone.items():
            stress = lab.stress_table.get(name)
            if stress and stress.is_electrical and not stress.is_hazard:
                outputs = (channels[output].output for output in binding.outputs)
                is_switched = any(output and output.safe is not None for output in outputs)
                if not is_switched and f"{rig.name}.{name}" not in lab.waive:
                    yield name


def _overlap(one: Probe, other: Probe, drivers: Mapping[str, Driver]) -> str | None:
    """The instrument through which both reach one specimen, if they do."""
    if one.switch and other.switch:
        shared = set(positions(one, drivers)) & set(positions(other, drivers))
        return one.switch if one.switch == other.switch and shared else None
    first, second = (probe.sweep.meter if probe.sweep else probe.channel for probe in (one, other))
    return first if first == second else None
