"""One interlock, and what its input says."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from daq.control.board import Board
from drivers.channels import Quality
from schedules.units import show

_FROZEN_POLLS = 20  # a steady signal repeats itself for a few polls by chance


@dataclass(frozen=True)
class Interlock:
    name: str
    channel: str
    unit: str
    low: float
    high: float
    guards: frozenset[str]
    is_state: bool = False
    is_limit: bool = False  # only keeps a stress in range, and so protects no person
    may_start_low: bool = False  # the room may be colder than the rig is ever to be
    always: bool = False  # trips even while nothing that it guards is on
    frozen_after_s: float | None = None
    clears_after_s: float | None = None
    may_withhold_s: float = 0.0

    @property
    def rule(self) -> str:
        """What its input must be, in words."""
        if self.is_state:
            return "on" if self.low > 0 else "off"
        ends = ("above", self.low), ("below", self.high)
        bounds = [f"{side} {show(end, self.unit)}" for side, end in ends if math.isfinite(end)]
        return " and ".join(bounds) or "live"


class Breach(NamedTuple):
    reason: str
    # Not knowing closes the hazards at once. It leaves a chamber to its own controller.
    is_silence: bool = False
    # One lost reply must not cost a weekend, so a short silence does not latch.
    latches: bool = True


def judge(interlock: Interlock, board: Board, wanted_since: float) -> Breach | None:
    """`wanted_since` is when a guarded output was asked for: an idle sensor may well be still."""
    name, latest, now = interlock.channel, board[interlock.channel], board.now()
    value = board.value(name)
    if value is None:
        if (quality := board.quality(name)) != Quality.STALE:
            return Breach(f"{name} is invalid ({quality})")
        is_there = now - latest.answered_at <= latest.stale_after_s
        silent_s, has_read = now - latest.good_at, latest.last_good is not None
        is_withheld = is_there and has_read and silent_s < interlock.may_withhold_s
        if is_withheld and latest.answered:
            return None
        latches = silent_s > latest.stale_after_s and not is_withheld
        return Breach(f"{name} gives no reading", is_silence=True, latches=latches)
    if interlock.is_state and value not in (0, 1):  # a broken wire may read full scale
        return Breach(f"{name} is invalid ({value:g} is neither on nor off)")
    if not interlock.low <= value <= interlock.high:
        if interlock.is_state:
            return Breach(f"{name} is {'on' if value > 0.5 else 'off'}")
        side, level = (
            ("over", interlock.high) if value > interlock.high else ("under", interlock.low)
        )
        return Breach(f"{name} is {side} {show(level, interlock.unit)}")
    still_s = now - max(latest.changed_at, wanted_since)
    if still_s >= (interlock.frozen_after_s or math.inf) and latest.repeats >= _FROZEN_POLLS:
        return Breach(f"{name} is frozen at {show(value, interlock.unit)}")
    return None
