"""What a condition's specimens are exposed to, and what is assumed where nobody knows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from daq.control.journal import Journal
from daq.store.model import Exposure
from schedules.stresses import show_stress
from schedules.units import show_duration


@dataclass
class Exposer:
    campaign: str
    condition: str
    stresses: list[str]  # fixed at the start, so that all rows of a condition are alike
    last: dict[str, float] = field(default_factory=dict)
    gap_s: float = 0.0
    gap: list[str] = field(default_factory=list)  # the stresses that have been unknown in it
    unknown_s: float = 0.0  # in all gaps

    def add(
        self,
        journal: Journal,
        end: float,
        seconds: float,
        measured: Mapping[str, float],
        assume: Mapping[str, float | str],
    ) -> None:
        if "specimen_temperature" in measured:
            measured = {**measured, "temperature": measured["specimen_temperature"]}
        row = {stress: measured[stress] for stress in self.stresses if stress in measured}
        unknown = {s: self._assumed(s, assume) for s in self.stresses if s not in row}
        if self.gap and not unknown:
            self._close_gap(journal, assume)
        self.last |= row
        if seconds <= 0:
            return
        journal.batch.exposure.append(
            Exposure(self.campaign, self.condition, end, seconds, row | unknown)
        )
        if unknown:
            self.gap = sorted({*self.gap, *unknown})
            self.gap_s += seconds
            self.unknown_s += seconds

    def _assumed(self, stress: str, assume: Mapping[str, float | str]) -> float:
        value = assume.get(stress, math.nan)
        return self.last.get(stress, math.nan) if isinstance(value, str) else value

    def _close_gap(self, journal: Journal, assume: Mapping[str, float | str]) -> None:
        values = {stress: self._assumed(stress, assume) for stress in self.gap}
        notes = [
            f"{stress} ({'nothing' if math.isnan(value) else show_stress(stress, value)} assumed)"
            for stress, value in values.items()
        ]
        message = f"Unknown for {show_duration(self.gap_s)}: {', '.join(notes)}."
        journal.event("gap", message, self.campaign, self.condition, seconds=self.gap_s)
        self.gap_s, self.gap = 0.0, []
