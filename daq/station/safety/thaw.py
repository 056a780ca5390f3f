"""Tells a frozen sensor that has come back to life from one that has only glitched."""

import math
from dataclasses import dataclass

_RARE = 7.0  # our own: a value that moves again within so many glitches' time is alive


@dataclass
class Thaw:
    """The moment at which a frozen sensor last gave another value. Times are monotonic."""

    longest_glitch_s: float
    frozen_value: float | None = None
    began_at: float = -math.inf
    undone_at: float = -math.inf

    def begin(self, frozen_value: float, now: float) -> None:
        is_lively = now - self.undone_at < _RARE * self.longest_glitch_s
        self.frozen_value, self.began_at = None if is_lively else frozen_value, now

    def is_undone_by(self, value: float, now: float) -> bool:
        """Whether this reading is the frozen value again, so soon that nothing was mended."""
        if value != self.frozen_value or now - self.began_at > self.longest_glitch_s:
            return False
        self.undone_at = now
        return True
