"""Rigs that are `monitor_only`. They are wired as any other, and then lose all that can write."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from daq.config.instruments import Channels
from daq.config.wired_rig import WiredRig


def read_only_instruments(rigs: Mapping[str, WiredRig]) -> frozenset[str]:
    """Those that only watched rigs name. Not even a heartbeat is sent to them."""
    watched, driven = set[str](), set[str]()
    for rig in rigs.values():
        names = [
            *rig.outputs,
            *(binding.reads for zone in rig.bindings.values() for binding in zone.values()),
            *(interlock.channel for interlock in rig.interlocks),
            *(hazard.channel for hazard in rig.hazard_list),
        ]
        (watched if rig.config.monitor_only else driven).update(n.partition(".")[0] for n in names)
    return frozenset(watched - driven)


def take_outputs_away(
    channels: Channels, rigs: Mapping[str, WiredRig], read_only: Collection[str]
) -> None:
    """What has no output cannot be written, by a step, a person, a trip or a stop."""
    of_watched_rigs = {n for rig in rigs.values() if rig.config.monitor_only for n in rig.outputs}
    for name in list(channels):
        is_watched = name in of_watched_rigs or name.partition(".")[0] in read_only
        if is_watched and name not in channels.manual:
            channels[name] = replace(channels[name], output=None)


def only_watched(rig: WiredRig, manual: Collection[str]) -> WiredRig:
    """A person can still be asked to set a manual channel. Steps may name all that it reads."""
    outputs = rig.outputs.intersection(manual)
    unlimited = -float("inf"), float("inf")
    ranges = {
        zone: {s: rig.config.limits.get(s, unlimited) for s in bound if s in rig.config.table}
        for zone, bound in rig.bindings.items()
    }
    return replace(
        rig,
        gas=None,
        outputs=outputs,
        hazards={role: own & outputs for role, own in rig.hazards.items() if own & outputs},
        hazard_list=tuple(h for h in rig.hazard_list if h.kind not in ("meter", "relays")),
        interlocks=tuple(replace(each, guards=each.guards & outputs) for each in rig.interlocks),
        capability=replace(
            rig.capability, zones=ranges, automatic=frozenset(), fastest_ramp_k_s=None
        ),
    )
