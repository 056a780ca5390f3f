"""The state machine of one rig: `step(spec, state, inputs)` gives the next state and the verdict.

It is pure, and it is the only place that decides whether an output may be on, whether a person may
reach in, and whether time may count. Everything else reads the verdict.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from daq.documents.rig_state import GasPhase, Latch, Mode, RigState
from daq.station.safety.breach import Breach
from daq.station.safety.latches import is_dropped_hazard
from daq.station.safety.spec import RigSpec

# What the rig is wanted for. With "person", someone is to reach in.
Job = Literal["none", "drive", "person", "pause", "stop"]

SWEEP = "sweep"  # among the holds: bias waits for the meter and its relays


class Seen(NamedTuple):
    """What is known of one hazard."""

    state: Literal["off", "on", "unknown"]
    text: str = ""  # for a person, unless it is off


class Fault(NamedTuple):
    """Something besides an interlock that latches a rig, and bars its release while it lasts."""

    reason: str
    obstacle: str


class GasInputs(NamedTuple):
    """What the analyser and the purge's timer say."""

    is_sensed: bool = False
    is_purged: bool = False
    waits_for: str = ""


@dataclass(frozen=True)
class Inputs:
    """All that the machine is told in one cycle."""

    job: Job = "none"
    requested: frozenset[str] = frozenset()  # outputs, to be away from their safe state
    hazards: Mapping[str, Seen] = field(default_factory=dict)  # by channel; absent is unknown
    breaches: Mapping[str, Breach] = field(default_factory=dict)  # by interlock
    faults: Mapping[str, Fault] = field(default_factory=dict)  # by cause
    gas: GasInputs = field(default_factory=GasInputs)
    wants_sweep: bool = False
    is_sweeping: bool = False  # from before the first relay closes until all are open again
    awaits_setting: bool = False  # a person has yet to set something by hand
    temperature_caution: str | None = None
    is_getting_ready: bool = False  # for a person who has not been called yet
    awaits_level: frozenset[str] = frozenset()  # switches whose source has not taken its level


@dataclass(frozen=True)
class Verdict:
    """What a rig may do now, and why not."""

    granted: frozenset[str]
    blocked: frozenset[str]  # they would be refused, if they were requested
    must_purge: bool
    sweep_obstacle: str | None
    holds: Mapping[str, str]  # by interlock: it keeps back something that is requested
    obstacles: Mapping[str, str]  # by the cause of a latch: why it cannot be released yet
    dangers: tuple[str, ...]  # why no person may be called in
    cautions: tuple[str, ...]  # the dangers, and what a test may need people to meet with gloves
    may_ask: bool  # a step may ask for its measurements, or for its person
    may_count: bool  # time may count, and a step may end
    may_time_out: bool
    applied: frozenset[str]  # the stresses that are being applied, so that a gap may assume them
    waits_for: str | None  # why nothing is happening

    @property
    def is_safe_to_open(self) -> bool:
        return not self.cautions


def step(spec: RigSpec, state: RigState, inputs: Inputs) -> tuple[RigState, Verdict]:
    requested = inputs.requested - _barred_by_job(spec, inputs.job)
    if state.gas == "purging" and inputs.job != "stop":
        requested |= spec.purge
    stopped = _stopped_by_interlocks(spec, inputs)
    interrupted = _interrupted(spec, state, inputs, stopped)
    latches = _latches(spec, state, inputs, interrupted)

    holds = {n: inputs.breaches[n].reason for n, outputs in stopped.items() if outputs & requested}
    blocked = _barred_by_job(spec, inputs.job).union(*stopped.values(), inputs.awaits_level)
    if latches:
        blocked |= spec.outputs - spec.purge
    for obstacle, outputs in _bias_obstacles(spec, state, inputs):
        blocked |= outputs
        if requested & outputs:
            holds.setdefault(SWEEP, obstacle)

    granted = requested - blocked
    gas = _next_gas(spec, state.gas, inputs.gas, granted)
    must_purge = gas == "purging" and not spec.purge & blocked
    granted = granted | spec.purge if must_purge else granted - (spec.purge - inputs.requested)

    dangers = tuple(_dangers(spec, inputs, requested, granted, gas, is_latched=bool(latches)))
    dangers += tuple(latch.reason for latch in latches if is_dropped_hazard(latch.cause))
    may_ask = not dangers
    if spec.has_meter and (inputs.is_sweeping or _sweep_is_due(spec, inputs, latches)):
        dangers += ("it is about to sweep its specimens, or is sweeping them",)

    mode = _mode(inputs, has_dangers=bool(dangers))
    after = RigState(
        mode, latches, gas, interrupted, tuple(sorted(granted)), _weather_holds(spec, state, inputs)
    )
    cautions = (*dangers, *filter(None, [inputs.temperature_caution]))
    if spec.is_watched:
        cautions += ("it is only watched, so it must be made safe at its own panel",)
    may_count = not latches and not inputs.awaits_setting
    obstacles = {name: breach.reason for name, breach in inputs.breaches.items()}
    return after, Verdict(
        granted=granted,
        blocked=blocked,
        must_purge=must_purge,
        sweep_obstacle=_sweep_obstacle(spec, inputs, requested, latches),
        holds=holds,
        obstacles=obstacles | {cause: fault.obstacle for cause, fault in inputs.faults.items()},
        dangers=dangers,
        cautions=cautions,
        may_ask=may_ask,
        may_count=may_count,
        may_time_out=may_count and not holds,
        applied=applied_stresses(spec, after),
        waits_for=_waits_for(inputs, latches, holds, dangers),
    )


def restarted(spec: RigSpec, state: RigState) -> RigState:
    """The state in which a station starts. No hazard is granted, but a climate may still be on."""
    harmless = spec.outputs - spec.hazardous - spec.purge
    return replace(state, mode="stopped", granted=tuple(n for n in state.granted if n in harmless))


def applied_stresses(spec: RigSpec, state: RigState) -> frozenset[str]:
    """Those with a granted output. One that is only sensed is applied while the rig works."""
    is_working = state.mode in ("driving", "sweeping") and not state.latches
    delivering = _delivering(spec, frozenset(state.granted))
    deciding = {stress: each & spec.hazardous or each for stress, each in spec.sources.items()}
    return frozenset(
        stress
        for stress, outputs in deciding.items()
        if (not outputs.isdisjoint(delivering) if outputs else is_working)
    )


def _delivering(spec: RigSpec, granted: frozenset[str]) -> frozenset[str]:
    """A hazard's level gives nothing without its switches, and nor do they without a level."""
    paired, complete = set[str](), set[str]()
    for level, switches in spec.switches_of_levels.items():
        source = (switches | {level}) & spec.hazardous
        paired |= source
        if source <= granted:
            complete |= source
    return granted - (paired - complete)


def _barred_by_job(spec: RigSpec, job: Job) -> frozenset[str]:
    if job == "pause":
        return spec.outputs - spec.purge
    if job == "person":
        return spec.hazardous
    if job == "stop":  # nothing will watch the exhaust
        return spec.hazardous | spec.purge
    return frozenset()


def _stopped_by_interlocks(spec: RigSpec, inputs: Inputs) -> dict[str, frozenset[str]]:
    """The outputs that each breach stops. Silence leaves a chamber to its own controller."""
    stopped = {}
    for name, breach in inputs.breaches.items():
        guards = spec.interlocks[name].guards
        # A purge is harmless only while the exhaust is known to run.
        stopped[name] = guards & (spec.hazardous | spec.purge) if breach.is_silence else guards
    return stopped


def _interrupted(
    spec: RigSpec, state: RigState, inputs: Inputs, stopped: Mapping[str, frozenset[str]]
) -> tuple[str, ...]:
    reading_on = (name for name, seen in inputs.hazards.items() if seen.state == "on")
    # A person may have left theirs on, and the station cannot switch it off.
    by_hand = (h.channel for h in spec.hazards if h.kind == "manual")
    may_be_on = {name for name in by_hand if _seen(inputs, name).state != "off"}
    known_on = {*state.granted, *reading_on}
    is_sweeping_high = inputs.is_sweeping and spec.sweep_is_hazardous
    interrupted = []
    for name, breach in inputs.breaches.items():
        if name == "door" and state.mode == "open to people":
            continue  # the station has asked for it to be opened
        is_leak = spec.interlocks[name].always and not breach.is_silence
        live = known_on if breach.is_silence else known_on | may_be_on
        if name == "door" and inputs.job == "person" and not inputs.is_getting_ready:
            live = live & {hazard.channel for hazard in spec.hazards}  # the climate only waits
        cuts_sweep = is_sweeping_high and name in spec.stops_sweeps
        if name in state.interrupted or is_leak or cuts_sweep or not stopped[name].isdisjoint(live):
            interrupted.append(name)
    return tuple(sorted(interrupted))


def _latches(
    spec: RigSpec, state: RigState, inputs: Inputs, interrupted: tuple[str, ...]
) -> tuple[Latch, ...]:
    causes = {cause: fault.reason for cause, fault in inputs.faults.items()}
    for name in interrupted:
        interlock = spec.interlocks[name]
        is_weather = interlock.clears_after_s is not None and not interlock.always
        if inputs.breaches[name].latches and not is_weather:
            causes[name] = inputs.breaches[name].reason
    known = {latch.cause for latch in state.latches}
    new = (Latch(cause, reason) for cause, reason in causes.items() if cause not in known)
    return (*state.latches, *new)


def _weather_holds(spec: RigSpec, state: RigState, inputs: Inputs) -> tuple[str, ...]:
    """Also while nothing is asked of the rig. Silence neither begins one nor ends it."""
    return tuple(
        name
        for name, breach in inputs.breaches.items()
        if spec.interlocks[name].clears_after_s
        and (name in state.weather_holds or not breach.is_silence)
    )


def _seen(inputs: Inputs, channel: str) -> Seen:
    return inputs.hazards.get(channel) or Seen("unknown", f"{channel} has not been read")


def _bias_obstacles(
    spec: RigSpec, state: RigState, inputs: Inputs
) -> Iterator[tuple[str, frozenset[str]]]:
    """Bias comes on only when the relays read open. One lost reply does not take it off again."""
    if inputs.is_sweeping:
        yield "a sweep is under way", spec.electrical
    has_relays = any(hazard.kind == "relays" for hazard in spec.hazards)
    for hazard in spec.hazards:
        seen = _seen(inputs, hazard.channel)
        if hazard.kind in ("relays", "meter") and seen.state == "on":
            yield seen.text, spec.electrical
        # Behind open relays, a meter that is switched off at the mains does no harm.
        must_be_known = hazard.kind == ("relays" if has_relays else "meter")
        if must_be_known and seen.state == "unknown":
            yield seen.text, spec.electrical.difference(state.granted)


def _sweep_is_due(spec: RigSpec, inputs: Inputs, latches: tuple[Latch, ...]) -> bool:
    is_working = inputs.job in ("drive", "person") and not latches and not inputs.awaits_setting
    return inputs.wants_sweep and is_working and not spec.sweep_bar


def _sweep_obstacle(
    spec: RigSpec, inputs: Inputs, requested: frozenset[str], latches: tuple[Latch, ...]
) -> str | None:
    if spec.sweep_bar:
        return spec.sweep_bar
    if not _sweep_is_due(spec, inputs, latches):
        return f"{spec.name} is stopped"
    for name, breach in inputs.breaches.items():
        # As for any output, a silent limit stops nothing that is harmless.
        if name in spec.stops_sweeps and (spec.has_meter or not breach.is_silence):
            return breach.reason
    for hazard in spec.hazards:
        is_off = hazard.channel not in requested and _seen(inputs, hazard.channel).state == "off"
        if hazard.stress in spec.electrical_stresses and not is_off:
            return f"its {hazard.stress.replace('_', ' ')} is on"
    return None


def _next_gas(spec: RigSpec, before: GasPhase, gas: GasInputs, granted: frozenset[str]) -> GasPhase:
    if not spec.gas_line:
        return "clear"
    if granted & spec.gas_line:
        return "dosing"
    if before == "dosing" or gas.is_sensed:
        return "purging"
    return "clear" if gas.is_purged else before


def _dangers(
    spec: RigSpec,
    inputs: Inputs,
    requested: frozenset[str],
    granted: frozenset[str],
    gas: GasPhase,
    *,
    is_latched: bool,
) -> Iterator[str]:
    """Being off is not enough: a hazard must also stay off."""
    if not is_latched and (inputs.job == "drive" or requested & spec.hazardous):
        is_held = bool((requested - granted) - spec.purge)
        yield "it will start again by itself" if is_held else "it is running"
    for hazard in spec.hazards:
        seen = _seen(inputs, hazard.channel)
        if hazard.kind == "relays":
            continue  # they hurt only the meter
        if hazard.kind == "sensor" and hazard.stress == "so2" and gas != "clear":
            continue  # the purge says more
        if seen.state != "off":
            yield seen.text
        elif hazard.channel in granted:
            yield f"{hazard.channel} is not off"
    if gas != "clear":
        yield f"its SO2 is not purged: {inputs.gas.waits_for}"
    for name, breach in inputs.breaches.items():
        if spec.interlocks[name].always:
            yield breach.reason


def _mode(inputs: Inputs, *, has_dangers: bool) -> Mode:
    if inputs.job == "stop":
        return "stopped"
    if inputs.is_sweeping:
        return "sweeping"
    if inputs.job == "person":
        if has_dangers:
            return "clearing"
        return "driving" if inputs.is_getting_ready else "open to people"
    if inputs.job == "pause":
        return "paused"
    if inputs.job == "drive":
        return "driving"
    return "by hand" if inputs.requested else "idle"


def _waits_for(
    inputs: Inputs, latches: tuple[Latch, ...], holds: Mapping[str, str], dangers: tuple[str, ...]
) -> str | None:
    if latches:
        return f"It has tripped: {latches[0].reason}."
    if inputs.job == "pause":
        return "Its campaign is paused."
    if inputs.job == "person":
        if dangers:
            return f"It is not safe to open: {dangers[0]}."
        if inputs.is_getting_ready:
            return "It is getting ready for a person. Do not open it until a task asks you to."
        return "It waits for a person."
    if holds:
        return f"It is held: {next(iter(holds.values()))}."
    return "It waits for a setting by hand." if inputs.awaits_setting else None
