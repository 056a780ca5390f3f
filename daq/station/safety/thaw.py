"""Tells a frozen sensor that has come back to life from one that has only glitched."""

import math
from dataclasses import dataclass

SIGNS_OF_LIFE = 3  # our own: so many readings in a row that are not the frozen value


@dataclass
class Thaw:
    """The count of a frozen sensor's signs of life."""

    signs: int = 0
    read_at: float = -math.inf

    def is_completed_by(self, read_at: float, *, is_another_value: bool) -> bool:
        """Takes the latest reading, which may be the same one as at the last call."""
        if read_at != self.read_at:
            self.signs, self.read_at = self.signs + 1 if is_another_value else 0, read_at
        if self.signs < SIGNS_OF_LIFE:
            return False
        self.signs = 0
        return True
