"""One rig's state machine at work: its inputs gathered, its state saved, its changes told."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from daq.config.hazards import Hazard
from daq.config.wired_rig import WiredRig
from daq.config.wiring import Wiring
from daq.documents.rig_state import Latch, RigState, SavedRig
from daq.documents.state import Doubt, FrozenInput
from daq.station.alarms import advice
from daq.station.alarms.condition import AlarmCondition
from daq.station.journal import Journal
from daq.station.latest_values import LatestValues
from daq.station.safety import machine
from daq.station.safety.breach import Breach
from daq.station.safety.interlock_monitor import InterlockMonitor
from daq.station.safety.latches import (
    OPERATOR,
    named_padlocks,
    trip_key,
    with_latch,
    with_padlock,
    without_latch,
)
from daq.station.safety.machine import Fault, GasInputs, Inputs, Job, Seen
from daq.station.safety.spec import spec_of
from daq.store import keys
from daq.store.state_key import Saved, StateKeys

_HOLD_ALARM_S = 60.0
_OPEN_DOOR_S = 600.0
_HABIT_S = 24 * 3600.0
_BEARABLE_C = 0.0, 50.0
_OFF = Seen("off")


class Request(NamedTuple):
    """What is wanted of one rig in one cycle."""

    job: Job = "none"
    values: Mapping[str, float] = {}  # by output
    gas: GasInputs = GasInputs()
    wants_sweep: bool = False
    awaits_setting: bool = False
    doubts: Mapping[str, Doubt] = {}  # by channel: the readings that are not believed
    specimens_c: tuple[float, ...] = ()  # estimates, where no sensor tells
    heading_for_c: Collection[float] = ()
    is_getting_ready: bool = False
    awaits_level: frozenset[str] = frozenset()


class Guard:
    """The keeper of one rig's state. Others read `verdict`, and can only latch or release it."""

    def __init__(
        self,
        rig: WiredRig,
        wiring: Wiring,
        latest_values: LatestValues,
        journal: Journal,
        state: RigState,
        saved: Saved,
    ) -> None:
        self.name, self.spec = rig.name, spec_of(rig, wiring)
        self._wiring, self._latest_values, self._journal = wiring, latest_values, journal
        self._rig, self._thermometers = rig, rig.thermometers
        held = {*state.weather_holds, *(keys.HOLDS.of(rig.name).find(saved) or ())}
        frozen = {
            name: wiring.calibrated(name, each["value"])
            for name, each in keys.FROZEN.find_all(saved).items()
        }
        flapping = {name for each in keys.RIG.find_all(saved).values() for name in each.flapping}
        self._monitor = InterlockMonitor(rig.interlocks, latest_values, held, frozen, flapping)
        self._flapping = self._monitor.flapping()
        self._frozen = self._monitor.frozen()
        # What was left on when the station went away, which an outage may assume.
        self.left_applied = machine.applied_stresses(self.spec, state)
        self.state = machine.restarted(self.spec, state)
        self.inputs = Inputs(job="stop", temperature_caution="it has not been read yet")
        self.verdict = machine.step(self.spec, self.state, self.inputs)[1]
        before = keys.RIG.of(rig.name).find(saved)
        # A source that has no rig now is remembered, since a later edit may give it to another.
        in_rigs = set[str]().union(*(each.sources_of_harm for each in wiring.rigs.values()))
        had = {*before.sources_of_harm, *before.orphans} if before else set()
        self._orphans = tuple(sorted(had - in_rigs))
        self._released_at = dict(before.released_at) if before else {}
        self._live_hazards = tuple(hazard.channel for hazard in self.spec.hazards)
        self._beyond_limits = dict(before.beyond_limits) if before else {}
        self._doubted: Collection[str] = ()
        self.is_sweeping = False  # set by whoever has been granted a sweep

    @property
    def latches(self) -> dict[str, str]:
        """The reason for each, by its cause."""
        return {latch.cause: latch.reason for latch in self.state.latches}

    @property
    def breaches(self) -> Mapping[str, Breach]:
        return self.inputs.breaches

    def review(
        self,
        request: Request,
        requested: frozenset[str],
        faults: Mapping[str, Fault],
        lent: frozenset[str],
    ) -> None:
        """One cycle. `lent` are meters and relays that are sweeping another rig's specimens."""
        # Only if they were off when the other rig took them: its sweep may fail to open them.
        still_off = {name for name in lent if self.inputs.hazards.get(name) == _OFF}
        breaches = self._monitor.breaches(self.state.granted, request.doubts)
        self._follow_limits(breaches)
        self._keep_frozen()
        if (flapping := self._monitor.flapping()) != self._flapping:
            self._flapping = flapping
            self.save()
        doubted = {*request.doubts, *self._frozen}  # a doubt follows only with the next reading
        self._doubted = doubted
        self.inputs = Inputs(
            job=request.job,
            requested=requested,
            hazards={
                hazard.channel: _OFF if hazard.channel in still_off else self._see(hazard, doubted)
                for hazard in self.spec.hazards
            },
            breaches=breaches,
            faults=faults,
            gas=request.gas,
            wants_sweep=request.wants_sweep,
            is_sweeping=self.is_sweeping,
            awaits_setting=request.awaits_setting,
            is_getting_ready=request.is_getting_ready,
            awaits_level=request.awaits_level,
            temperature_caution=self._temperature_caution(doubted, request),
        )
        holds = self.verdict.holds
        state, self.verdict = machine.step(self.spec, self.state, self.inputs)
        self._enter(state)
        if self.verdict.holds.keys() != holds.keys() and request.job != "stop":
            self._tell_of_holds(holds)

    def latch(self, cause: str, reason: str) -> None:
        self._enter(with_latch(self.state, Latch(cause, reason)))

    def padlock(self, who: str, now: float) -> str:
        """Makes it safe for one person. Returns the key of the alarm by which they release it."""
        # Whoever has just taken their own latch off may repeat that command.
        is_contested = any(
            name != who and now - at < _HABIT_S for name, at in self._released_at.items()
        )
        self._enter(with_padlock(self.state, who, is_contested=is_contested))
        return next(trip_key(self.name, x.cause) for x in self.state.latches if x.who == who)

    def release(self, cause: str, now: float) -> str | None:
        """Returns what stands in the way, if the cause is still there."""
        if obstacle := self.verdict.obstacles.get(cause):
            return obstacle
        for latch in self.state.latches:
            if latch.cause == cause and latch.who:
                self._released_at[latch.who] = now
        self._enter(without_latch(self.state, cause))
        return None

    def guarded_by_breaches(self) -> set[str]:
        """The outputs of each interlock whose input is out of its range, as it reads just now."""
        return {output for each in self._monitor.out_of_range() for output in each.guards}

    def objections(self, output: str) -> list[str]:
        """Why this output may not leave its safe state now."""
        if output not in self.verdict.blocked:
            return []
        guarding = (name for name, each in self.spec.interlocks.items() if output in each.guards)
        breaches = [self.breaches[name].reason for name in guarding if name in self.breaches]
        if reasons := [*self.latches.values(), *breaches]:
            return reasons
        if self.inputs.job == "person":
            return ["someone may be at work in it, so first confirm its task"]
        if output in self.inputs.awaits_level:
            return ["its level has not been read back"]
        return ["its relays are not known to be open"]

    def alarm_conditions(self) -> Iterator[AlarmCondition]:
        for latch in self.state.latches:
            yield self._trip_alarm(latch)
        if named := named_padlocks(self.state):  # the usual key stays, and means "my own latch"
            people = " and ".join(latch.who for latch in named)
            message = f"{self.name} is kept safe by {people}. Each releases only their own latch."
            yield AlarmCondition(trip_key(self.name, OPERATOR), "critical", message, rig=self.name)
        for name in self.verdict.holds.keys() - self.latches.keys():
            yield AlarmCondition(
                f"hold/{self.name}/{name}",
                "warning",
                f"{self.name} is held: {self.verdict.holds[name]}. {advice.GOES_ON}",
                _HOLD_ALARM_S,
                self.name,
                stalls_a_test=True,
                cause=self.breaches[name].kind if name in self.breaches else "",
            )
        if self.spec.is_watched:
            yield from self._breach_alarms()
        else:
            yield from self._runaway_alarms()

    def _runaway_alarms(self) -> Iterator[AlarmCondition]:
        """With nothing switched on there is nothing to trip, but a heater's relay may be welded."""
        for name in self._beyond_limits.keys() - self.latches.keys():
            message = f"{self.name} is not being run, but {self._beyond_limits[name]}. Go and look."
            key = f"runaway/{self.name}/{name}"
            yield AlarmCondition(key, "critical", message, _HOLD_ALARM_S, self.name)

    def _follow_limits(self, breaches: Mapping[str, Breach]) -> None:
        """Only a good reading ends a runaway, since it may burn its sensor out."""
        before = self._beyond_limits
        self._beyond_limits = {name: why for name, why in before.items() if name in breaches}
        for name, breach in breaches.items():
            if self.spec.interlocks[name].coldest_start is not None and breach.kind == "level":
                self._beyond_limits[name] = breach.reason
        if self._beyond_limits != before:
            self.save()

    def _breach_alarms(self) -> Iterator[AlarmCondition]:
        """On a rig that is only watched, an interlock can do no more than tell someone."""
        for name, breach in self.breaches.items():
            is_of_interest = self.inputs.job == "drive" or self.spec.interlocks[name].is_limit
            if is_of_interest and not breach.is_silence and name not in self.latches:
                message = f"{self.name}: {breach.reason}. It is only watched, and was not stopped."
                delay_s = _OPEN_DOOR_S if name == "door" else 0.0
                key = f"watch/{self.name}/{name}"
                yield AlarmCondition(key, "warning", message, delay_s, self.name)

    def _trip_alarm(self, latch: Latch) -> AlarmCondition:
        is_over = latch.cause not in self.verdict.obstacles
        cure = advice.STARTS_AGAIN
        if not is_over:
            cure = advice.STAYS_LATCHED
        elif latch.cause in self.spec.interlocks:
            cure = f"{advice.CAUSE_IS_OVER} {cure}"
        if self.spec.is_watched:
            cure = f"It is only watched, so NOTHING was switched off. {advice.USE_ITS_PANEL}"
        return AlarmCondition(
            trip_key(self.name, latch.cause),
            "critical",
            f"{self.name} tripped: {latch.reason}. {cure}",
            rig=self.name,
            needs_new_acknowledgement=is_over,
            stalls_a_test=self.inputs.job != "none",
        )

    def _see(self, hazard: Hazard, doubted: Collection[str]) -> Seen:
        name = hazard.channel
        value = self._latest_values.value(name)
        if hazard.kind == "sensor" and value is not None:
            if self.is_sweeping and abs(value) <= self.spec.sweep_reach.get(hazard.stress, 0.0):
                return _OFF  # it shows the sweep itself
            if hazard.is_off_at(value) and name in doubted:
                return Seen("unknown", f"the reading of {name} is not believed")
        if value is not None and not hazard.is_off_at(value):
            if hazard.kind == "sensor":
                return Seen(
                    "on", f"{name} reads {self._wiring.stresses[hazard.stress].show(value)}"
                )
            return Seen("on", f"{name} is not {'0' if hazard.kind == 'relays' else 'off'}")
        if value is None and hazard.kind == "sensor":
            return Seen("unknown", f"{name} gives no good reading")
        if value is None or self._latest_values[name].written:
            return Seen(
                "unknown", f"{name} is not known to be {'0' if hazard.kind == 'relays' else 'off'}"
            )
        return _OFF

    def _temperature_caution(self, doubted: Collection[str], request: Request) -> str | None:
        low, high = _BEARABLE_C
        read = [self._latest_values.value(name) for name in self._thermometers]
        known_c = [value for value in read if value is not None]
        if any(value > high for value in known_c):
            return f"it is over {high:g} °C"
        if any(value < low for value in known_c):
            return f"it is under {low:g} °C"
        if any(value > high for value in request.specimens_c):
            return f"its specimens may still be over {high:g} °C"
        if any(value < low for value in request.specimens_c):
            return f"its specimens may still be under {low:g} °C"
        if any(value > high for value in request.heading_for_c):
            return f"it is heating to over {high:g} °C"
        if any(value < low for value in request.heading_for_c):
            return f"it is cooling to under {low:g} °C"
        is_doubted = any(name in doubted for name in self._thermometers)
        return "its temperature is not known" if None in read or is_doubted else None

    def _enter(self, state: RigState) -> None:
        before, self.state = self.state, state
        if state == before:
            return
        known = {latch.reason for latch in before.latches}
        for latch in state.latches:
            if latch.reason not in known:
                self._journal.event("trip", f"Tripped: {latch.reason}.", subject=self.name)
        if (before.gas, state.gas) == ("purging", "clear"):
            self._journal.event("purged", "The SO2 is purged.", subject=self.name)
        self.save()

    def keep_live_hazards(self) -> None:
        live = tuple(
            hazard.channel
            for hazard in self.spec.hazards
            if hazard.channel in self.state.granted or self._see(hazard, self._doubted) != _OFF
        )
        if not set(live) <= set(self._live_hazards):  # A kill must not make it look harmless.
            self._journal.commit_soon()
        if live != self._live_hazards:
            self._live_hazards = live
            self.save()

    def save(self) -> None:
        saved = SavedRig(
            self.state,
            tuple(sorted(self.spec.outputs)),
            dict(self._released_at),
            live_hazards=self._live_hazards,
            is_watched=self.spec.is_watched,
            sources_of_harm=tuple(sorted(self._rig.sources_of_harm)),
            orphans=self._orphans,
            thermometers=self._rig.zone_thermometers,
            flapping=self._flapping,
            beyond_limits=dict(self._beyond_limits),
        )
        self._journal.keep(keys.RIG.of(self.name), saved)
        self._keep(keys.LATCHES, self.latches)

    def _keep_frozen(self) -> None:
        """By channel, so that no restart, calibration or new name for the rig mends it."""
        before, self._frozen = self._frozen, self._monitor.frozen()
        for channel in before.keys() - self._frozen.keys():
            self._journal.forget(keys.FROZEN.of(channel))
        for channel in self._frozen.keys() - before.keys():
            if (raw := self._latest_values[channel].last_raw) is not None:
                self._journal.keep(keys.FROZEN.of(channel), FrozenInput(value=raw))

    def _tell_of_holds(self, before: Mapping[str, str]) -> None:
        holds = self.verdict.holds
        self._keep(keys.HOLDS, holds)
        for name in holds.keys() - before.keys() - self.latches.keys():
            self._journal.event("hold", f"Held: {holds[name]}.", subject=self.name)
        if not holds and not self.latches:
            self._journal.event("hold over", "The hold is over.", subject=self.name)

    def _keep(self, family: StateKeys[dict[str, str]], reasons: Mapping[str, str]) -> None:
        if reasons:
            self._journal.keep(family.of(self.name), dict(reasons))
        else:
            self._journal.forget(family.of(self.name))
