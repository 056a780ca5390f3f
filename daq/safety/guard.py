"""One rig's interlocks and latches: which of its outputs may leave their safe state now."""

import math
from collections.abc import Collection, Iterator, Mapping

from daq.alarms.concern import Concern
from daq.config.wiring import WiredRig
from daq.control.board import Board
from daq.control.journal import Journal
from daq.safety.interlock import Breach, Interlock, judge

_HOLD_ALARM_S = 60.0


class Guard:
    def __init__(
        self,
        rig: WiredRig,
        hazards: frozenset[str],
        board: Board,
        journal: Journal,
        latches: Mapping[str, str],
    ) -> None:
        self.rig = rig
        self.latches = dict(latches)  # by cause, the reason
        self.breaches: dict[str, Breach] = {}  # by interlock
        self.holds: dict[str, str] = {}  # the breaches that keep back something that is wanted
        self.blocked: frozenset[str] = rig.outputs
        self._hazards, self._board, self._journal = hazards, board, journal
        self._wanted_since: dict[str, float] = {}
        self._breached_at: dict[str, float] = {}
        self._interrupted: set[str] = set()

    def review(self, wanted: Collection[str], live: Collection[str]) -> None:
        """`live` are the outputs that are away from their safe state, or may be."""
        now, blocked = self._board.now(), set[str]()
        before, self.breaches, self.holds = self.holds, {}, {}
        for interlock in self.rig.interlocks:
            name = interlock.name
            if interlock.guards.isdisjoint(wanted):
                self._wanted_since.pop(name, None)
            else:
                self._wanted_since.setdefault(name, now)
            breach = self._judge(interlock, now)
            if breach is None:
                self._interrupted.discard(name)
                continue
            self.breaches[name] = breach
            stopped = interlock.guards & self._hazards if breach.is_silence else interlock.guards
            blocked |= stopped
            if not stopped.isdisjoint(wanted):
                self.holds[name] = breach.reason
            if not stopped.isdisjoint(live) or (interlock.always and not breach.is_silence):
                self._interrupted.add(name)
            if name in self._interrupted and breach.latches and interlock.clears_after_s is None:
                self.latch(name, breach.reason)
        if self.latches:
            blocked |= self.rig.outputs - {self.rig.purge}
        self.blocked = frozenset(blocked)
        for name in self.holds.keys() - before.keys() - self.latches.keys():
            self._journal.event("hold", f"Held: {self.holds[name]}.", subject=self.rig.name)
        if before and not self.holds and not self.latches:
            self._journal.event("hold over", "The hold is over.", subject=self.rig.name)

    def latch(self, cause: str, reason: str) -> None:
        if cause not in self.latches:
            self.latches[cause] = reason
            self._journal.event("trip", f"Tripped: {reason}.", subject=self.rig.name)
            self._save()

    def release(self, cause: str) -> str | None:
        """Returns what stands in the way, if the cause is still there."""
        if breach := self.breaches.get(cause):
            return breach.reason
        del self.latches[cause]
        self._save()
        return None

    def objections(self, output: str) -> list[str]:
        """Why this output may not leave its safe state now."""
        guarding = (each.name for each in self.rig.interlocks if output in each.guards)
        breaches = [self.breaches[name].reason for name in guarding if name in self.breaches]
        return [*self.latches.values(), *breaches] if output in self.blocked else []

    def concerns(self) -> Iterator[Concern]:
        rig = self.rig.name
        for cause, reason in self.latches.items():
            message = f"{rig} tripped: {reason}. It stays safe until this is acknowledged."
            yield Concern(trip_key(rig, cause), "critical", message, rig=rig)
        for name in self.holds.keys() - self.latches.keys():
            message = f"{rig} is held: {self.holds[name]}. It goes on by itself when that ends."
            yield Concern(f"hold/{rig}/{name}", "warning", message, _HOLD_ALARM_S, rig)

    def _judge(self, interlock: Interlock, now: float) -> Breach | None:
        breach = judge(interlock, self._board, self._wanted_since.get(interlock.name, math.inf))
        if breach and not breach.is_silence:
            self._breached_at[interlock.name] = now
        calm_s = now - self._breached_at.get(interlock.name, -math.inf)
        if breach is None and calm_s < (interlock.clears_after_s or 0.0):
            return Breach(f"{interlock.channel} has not been calm for long enough")
        return breach

    def _save(self) -> None:
        self._journal.keep(f"latches/{self.rig.name}", dict(self.latches) or None)


def trip_key(rig: str, cause: str) -> str:
    return f"trip/{rig}/{cause}"
