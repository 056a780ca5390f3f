"""A rig's interlocks: those that lab.yaml declares, and those that come with its hazards."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from daq.config.instruments import Channels
from daq.config.lab import Lab
from daq.config.rigs import Interlock as Declared
from daq.config.rigs import Rig
from daq.errors import suggest
from schedules.fields import Location
from schedules.rigs import Range
from schedules.stresses import Stress, StressTable
from schedules.units import show

# The interlocks that are known by name, with their default rules. A rig that has a hazard which
# one of them guards needs that interlock, or a waiver of it. The door guards every stress that is
# a hazard.
USUAL: dict[str, dict[str, Any]] = {
    "door": {"must_be": "on"},
    "exhaust": {"must_be": "on"},
    "leak": {"must_be": "off"},
    "coolant": {"must_be": "on"},
    "wind": {"below": "15 m/s", "clears_after": 600.0},
}
_GUARDED = {"exhaust": ["so2"], "leak": ["so2"], "coolant": ["shutter"], "wind": ["shutter"]}
_COLDEST_START_C = {"chamber": -10.0, "uaws": -40.0}  # our own: an unheated hall, and outdoors
_ZERO_AND_SPAN_S = 1800.0  # the longest that an analyser may withhold its reading


@dataclass(frozen=True)
class Interlock:
    """A range that one channel must be in, for the outputs that it guards to be on."""

    name: str
    channel: str
    unit: str
    low: float
    high: float
    guards: frozenset[str]
    is_state: bool = False
    is_limit: bool = False  # only keeps a stress in range, and so protects no person
    coldest_start: float | None = None  # its surroundings may be colder than it is ever to be
    always: bool = False  # trips even while nothing that it guards is on
    frozen_after_s: float | None = None
    clears_after_s: float | None = None
    may_withhold_s: float = 0.0
    guards_whole_rig: bool = False  # and so its sweeps too
    must_be_believed: bool = False  # a reading that is left out of the exposure breaches it

    @property
    def rule(self) -> str:
        """What its input must be, in words."""
        if self.is_state:
            return "on" if self.low > 0 else "off"
        ends = ("above", self.low), ("below", self.high)
        bounds = [f"{side} {show(end, self.unit)}" for side, end in ends if math.isfinite(end)]
        return " and ".join(bounds) or "live"


def resolve_interlocks(
    name: str,
    lab: Lab,
    channels: Channels,
    guardable: Mapping[str, set[str]],
    outputs: set[str],
    watched: Mapping[tuple[str, str], str],
    limits: Mapping[str, Range],
) -> tuple[Interlock, ...]:
    """`watched` has the channel that reads each (zone, stress)."""
    rig, at, manual = lab.rigs[name], ("rigs", name, "interlocks"), channels.manual
    for usual in USUAL:
        # An interlock cannot switch off what a person sets, so none is demanded for that.
        hazards = [
            h for h in _usually_guarded(usual, guardable, rig.table) if guardable[h] - manual
        ]
        is_waived = rig.monitor_only or f"{name}.{usual}" in lab.waive
        if hazards and usual not in rig.interlocks and not is_waived:
            raise channels.error(
                at,
                f"Its {hazards[0]} needs the interlock '{usual}'. Add '{usual}: CHANNEL' under "
                f"interlocks, or add {name}.{usual} to waive.",
            )
    named = (guard for declared in rig.interlocks.values() for guard in declared.guards)
    outputs = outputs | {guard for guard in named if guard in channels}
    if rig.dosing:  # Only an interlock that names the purge may stop it.
        outputs -= {rig.dosing.purge}
    found = {
        key: _declared(key, declared, channels, guardable, outputs, rig.table, (*at, key))
        for key, declared in rig.interlocks.items()
    }
    if door := found.get("door"):  # whoever opens it meets them all
        hazardous = {n for n in outputs if (output := channels[n].output) and output.hazardous}
        found["door"] = replace(door, guards=door.guards | hazardous.difference(lab.waive))
    if rig.dosing and rig.dosing.purge:
        # With the exhaust down, a purge would blow the gas into the room.
        purge = channels.need_valve(rig.dosing.purge, ("rigs", name, "dosing", "purge"))
        exhaust = found.get("exhaust")
        if exhaust:
            found["exhaust"] = replace(exhaust, guards=exhaust.guards | {purge})
    for hold in _beam_holds(rig, manual):
        # A released lab file may have an interlock of its own by this name.
        own_name = f"{hold.name} reading" if hold.name in found else hold.name
        found[own_name] = replace(hold, name=own_name)
    # A hazard that a person sets has no sensor to hold to its limits.
    watched = {
        place: channel
        for place, channel in watched.items()
        if channel not in manual or place[1] == "temperature"
    }
    for limit in _limits(lab, name, guardable, outputs, watched, limits):
        if limit.channel in manual:  # it is unknown whenever a change is asked for: only a hold
            limit = replace(limit, clears_after_s=0)
        if found.setdefault(limit.name, limit) is not limit:
            message = "The rig has an interlock of this name by itself. Rename this one."
            raise channels.error((*at, limit.name), message)
    return tuple(found.values())


def _beam_holds(rig: Rig, manual: frozenset[str]) -> Iterator[Interlock]:
    """Without these readings nobody is in danger, but a dose that is not known spoils the test."""
    sensors = ("radiometer", rig.uv, "W/m^2"), ("concentration", rig.concentration, "")
    for name, channel, unit in sensors:
        if rig.shutter and channel and (name == "radiometer" or channel not in manual):
            yield Interlock(
                name,
                channel,
                unit,
                -math.inf,
                math.inf,
                frozenset([rig.shutter]),
                is_limit=True,
                clears_after_s=0,
                must_be_believed=True,
            )


def _usually_guarded(name: str, guardable: Mapping[str, set[str]], table: StressTable) -> list[str]:
    """Those of a rig's hazards that an interlock guards because of its name."""
    if name == "door":
        hazards = [stress.name for stress in table.values() if stress.is_hazard]
    else:
        hazards = _GUARDED.get(name, [])
    return [hazard for hazard in hazards if hazard in guardable]


def _declared(
    name: str,
    declared: Declared,
    channels: Channels,
    guardable: Mapping[str, set[str]],
    outputs: set[str],
    table: StressTable,
    at: Location,
) -> Interlock:
    if channels.need(declared.channel, at).output and name in USUAL:
        raise channels.error(at, f"{declared.channel} is an output. Name the sensor.")
    usual = dict(USUAL.get(name, {}))
    guards = _usually_guarded(name, guardable, table)
    if declared.must_be or declared.above is not None or declared.below is not None:
        usual = {key: value for key, value in usual.items() if key == "clears_after"}
    rule = declared.model_copy(update=usual | declared.model_dump(exclude_unset=True))
    low = -math.inf if rule.above is None else channels.level(rule.above, rule.channel, at)
    high = math.inf if rule.below is None else channels.level(rule.below, rule.channel, at)
    if rule.must_be:
        low, high = (0.5, math.inf) if rule.must_be == "on" else (-math.inf, 0.5)
    if math.isinf(low) and math.isinf(high):
        raise channels.error(at, "An interlock needs must_be, above or below.")
    guarded: set[str] = set()
    for guard in (*guards, *declared.guards):
        if guard not in guardable and guard not in channels:
            cure = suggest(guard, [*guardable, *channels])
            raise channels.error(at, f"This rig has no '{guard}' to guard. {cure}")
        guarded |= guardable.get(guard) or {channels.need_output(guard, at)}
    guarded |= _switches_behind(guarded, guardable, channels)
    return Interlock(
        name,
        rule.channel,
        channels[rule.channel].unit,
        low,
        high,
        frozenset(guarded or outputs),
        is_state=rule.must_be is not None,
        always=name == "leak",
        frozen_after_s=rule.frozen_after,
        clears_after_s=rule.clears_after,
        guards_whole_rig=not guarded,
    )


def _switches_behind(
    guarded: set[str], guardable: Mapping[str, set[str]], channels: Channels
) -> set[str]:
    """To hold back a level switches nothing off. So its source's switch is guarded with it."""
    sources = dict(guardable)
    sources["shutter"] = guardable.get("shutter", set()) | guardable.get("concentration", set())
    switches = set()
    for outputs in sources.values():
        hazardous = {n for n in outputs if (output := channels[n].output) and output.hazardous}
        if (outputs - hazardous) & guarded:
            switches |= hazardous
        stoppable = {
            n for n in outputs if (output := channels[n].output) and output.safe is not None
        }
        if (outputs - stoppable) & guarded:
            switches |= hazardous or stoppable
    return switches


def _limits(
    lab: Lab,
    name: str,
    guardable: Mapping[str, set[str]],
    outputs: set[str],
    watched: Mapping[tuple[str, str], str],
    limits: Mapping[str, Range],
) -> Iterator[Interlock]:
    rig, seen = lab.rigs[name], set()
    for (zone, role), channel in watched.items():
        stress = "temperature" if role == "specimen_temperature" else role
        is_analyser = stress == "so2"
        # Humidity is unbounded whenever it is not controlled, and sunlight always is.
        if channel in seen or stress in ("humidity", "concentration"):
            continue
        is_guarded = stress in guardable or rig.monitor_only  # There, a limit is only an alarm.
        if stress != "temperature" and not (is_guarded and stress in limits):
            continue
        seen.add(channel)
        low, high = _trip_levels(rig.table[stress], limits.get(stress, (-math.inf, math.inf)))
        is_plate = stress == "temperature" and rig.kind == "uaws"
        # A chamber's controller may rightly repeat one value for hours, unless the lab says not.
        must_move = stress == "temperature" and "frozen_after" in rig.model_fields_set
        # A sensor on the broker that says nothing may as well be dead.
        may_withhold = is_analyser and channel.partition(".")[0] in lab.instruments
        yield Interlock(
            "analyser" if is_analyser else f"{zone} {role.replace('_', ' ')}".strip(),
            channel,
            rig.table[stress].unit,
            low,
            high,
            frozenset(outputs if stress == "temperature" else guardable.get(stress, ())),
            guards_whole_rig=stress == "temperature",
            coldest_start=_COLDEST_START_C[rig.kind] if stress == "temperature" else None,
            is_limit=not (is_plate or is_analyser),
            frozen_after_s=rig.frozen_after if is_plate or is_analyser or must_move else None,
            must_be_believed=is_analyser or stress == "temperature",
            may_withhold_s=_ZERO_AND_SPAN_S if may_withhold else 0.0,
        )


def _trip_levels(stress: Stress, limits: Range) -> Range:
    """One band beyond the limits, since a step may sit right at one."""
    low, high = limits
    if stress.name != "temperature":
        # It starts from zero or from the room, and no limit may keep it from coming on.
        high = max(high, 0.0)
        if low >= 0:
            low = -math.inf
    if math.isfinite(low):
        low -= stress.default_band(low)
    if math.isfinite(high):
        high += stress.default_band(high)
    return low, high
