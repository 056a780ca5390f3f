"""The timers of a rig's interlocks: calm periods, dropouts, warming up, and frozen inputs."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from daq.config.interlocks import Interlock
from daq.documents.state import Doubt
from daq.station.latest_values import LatestValues
from daq.station.safety.breach import Breach, judge
from daq.station.safety.thaw import Thaw
from schedules.units import show, show_duration

_FLAPPING, _STEADY_S = 4, 300.0  # so many dropouts, each within this of the last
_WELL_INSIDE_K = 1.0
_FROZEN_POLLS = 20  # a steady signal repeats itself for a few polls by chance


@dataclass
class _Timers:
    """What is remembered of one interlock's input. Times are monotonic."""

    breached_at: float = -math.inf
    is_in_use: bool = False  # something that it guards is granted
    judged_at: float = math.inf
    value: float | None = None  # its last reading
    still_s: float = 0.0  # the time in use since that changed, whatever breaks there were
    is_frozen: bool = False
    thaw: Thaw = field(default_factory=Thaw)
    has_warmed_up: bool = False
    was_silent: bool = True
    silent_at: float = -math.inf
    dropouts: int = 0


class InterlockMonitor:
    """The judge of one rig's interlocks over time. It turns readings into breaches."""

    def __init__(
        self,
        interlocks: Iterable[Interlock],
        latest_values: LatestValues,
        held: Collection[str],
        frozen: Mapping[str, float],
        flapping: Collection[str] = (),
    ) -> None:
        """`held` are those that held the rig when the station stopped: their calm starts anew.

        `frozen` has, by channel, the value at which an input had been found frozen. The inputs
        in `flapping` kept dropping out, and must be steady again before they are trusted.
        """
        self._latest_values = latest_values
        self._timers = {
            each: _Timers(latest_values.now() if each.name in held else -math.inf)
            for each in interlocks
        }
        for interlock, timers in self._timers.items():
            if interlock.channel in frozen:
                timers.value, timers.is_frozen = frozen[interlock.channel], True
            if interlock.channel in flapping:
                timers.dropouts, timers.silent_at = _FLAPPING, latest_values.now()

    def flapping(self) -> tuple[str, ...]:
        """The inputs that keep dropping out."""
        return tuple(
            i.channel for i, timers in self._timers.items() if timers.dropouts >= _FLAPPING
        )

    def frozen(self) -> dict[str, float]:
        """By channel, the value at which an input is frozen."""
        return {
            interlock.channel: timers.value
            for interlock, timers in self._timers.items()
            if timers.is_frozen and timers.value is not None and interlock.frozen_after_s
        }

    def breaches(self, granted: Collection[str], doubts: Mapping[str, Doubt]) -> dict[str, Breach]:
        """By interlock. Call it once in each cycle, with the outputs that were granted last."""
        now, found = self._latest_values.now(), {}
        for interlock, timers in self._timers.items():
            if timers.is_in_use:
                timers.still_s += now - timers.judged_at
            timers.is_in_use, timers.judged_at = not interlock.guards.isdisjoint(granted), now
            doubt = doubts.get(interlock.channel)
            if doubt and doubt["kind"] == "disagrees":
                doubt = None  # it may be the other sensor that is wrong
            breach = self._at_present(interlock, timers)
            breach = breach or self._frozen(interlock, timers, doubt)
            if not breach and interlock.must_be_believed and doubt:
                # As good as no reading. One spike must not cost a weekend, so it does not latch.
                breach = Breach(doubt["reason"], "unsteady", latches=False)
            if breach := _over_time(interlock, timers, breach, now):
                found[interlock.name] = breach
        return found

    def out_of_range(self) -> list[Interlock]:
        """Those whose input reads outside its range just now."""
        breaches = ((each, self._at_present(each, timers)) for each, timers in self._timers.items())
        return [each for each, breach in breaches if breach and breach.kind == "level"]

    def _at_present(self, interlock: Interlock, timers: _Timers) -> Breach | None:
        if interlock.coldest_start is not None:
            value = self._latest_values.value(interlock.channel)
            if not timers.is_in_use:
                timers.has_warmed_up = False
            elif value is not None and value >= interlock.low + _WELL_INSIDE_K:
                timers.has_warmed_up = True
            if not timers.has_warmed_up:
                interlock = replace(interlock, low=min(interlock.low, interlock.coldest_start))
        return judge(interlock, self._latest_values)

    def _frozen(self, interlock: Interlock, timers: _Timers, doubt: Doubt | None) -> Breach | None:
        """An idle sensor may well be still, so it is timed only while its outputs are granted."""
        if interlock.frozen_after_s is None:
            return None
        latest = self._latest_values[interlock.channel]
        value = self._latest_values.value(interlock.channel)
        if value is None:
            return None
        is_spike = doubt and doubt["kind"] == "implausible" and latest.repeats < _FROZEN_POLLS
        if is_spike and timers.value is not None:
            value = timers.value  # it is no sign of life
        if timers.is_frozen and timers.value is not None:
            is_new = value != timers.value
            if not timers.thaw.is_completed_by(latest.seen_at, is_another_value=is_new):
                value = timers.value
        if value != timers.value:
            timers.value, timers.still_s, timers.is_frozen = value, 0.0, False
        is_weather = interlock.clears_after_s is not None  # no person would decide to try again
        has_rested = timers.still_s >= interlock.frozen_after_s and latest.repeats >= _FROZEN_POLLS
        if has_rested and timers.is_in_use:
            timers.is_frozen = True
        elif timers.is_frozen and is_nothing(value, interlock.unit) and not is_weather:
            timers.still_s, timers.is_frozen = 0.0, False
        if not timers.is_frozen:
            return None
        return Breach(f"{interlock.channel} is frozen at {show(value, interlock.unit)}", "frozen")


def is_nothing(value: float, unit: str) -> bool:
    """Only its source can move a sensor from there, so a frozen one must be tried again."""
    return value == 0 and unit != "degC"


def _over_time(
    interlock: Interlock, timers: _Timers, breach: Breach | None, now: float
) -> Breach | None:
    is_silent = breach is not None and breach.is_silence
    if now - timers.silent_at >= _STEADY_S:
        timers.dropouts = 0
    if is_silent:
        timers.silent_at = now
        if not timers.was_silent:
            timers.dropouts += 1
    timers.was_silent = is_silent

    calm_s = interlock.clears_after_s or 0.0
    is_clearing = now - timers.breached_at < calm_s
    if breach:
        if is_clearing or not is_silent:  # silence is not calm
            timers.breached_at = now
        return breach
    if is_clearing:
        return Breach(f"{interlock.channel} has not yet been calm for {show_duration(calm_s)}")
    if timers.dropouts >= _FLAPPING:  # or a shutter would follow every stutter of a bad cable
        return Breach(f"{interlock.channel} keeps dropping out", "unsteady", latches=False)
    return None
