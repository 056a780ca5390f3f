"""A study's measurements as arrays, sorted into rounds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.degradation import Data
from analysis.errors import DataError
from analysis.exposure import Array, Index, accumulate, condense, share
from analysis.review.study import Study
from analysis.track.chain import digest

_NEW_ROUND = 0.02  # of the exposure so far: a longer gap starts a round even with new specimens


@dataclass(frozen=True, eq=False)
class Measurements:
    """A table of measurements with their conditions and rounds, in order of exposure."""

    data: Data
    id: Index
    condition: NDArray[np.str_]
    exposed: Array  # time on test
    round: Index  # within its condition, from 0

    def __len__(self) -> int:
        return len(self.id)

    def where(self, chosen: NDArray[Any]) -> "Measurements":
        columns = (self.id, self.condition, self.exposed, self.round)
        return Measurements(self.data.where(chosen), *(column[chosen] for column in columns))

    def renumbered(self) -> "Measurements":
        """The same measurements, with no round left empty by `where`."""
        return replace(self, round=_rounds(self.data, self.condition, self.exposed))

    @property
    def conditions(self) -> list[str]:
        return list(np.unique(self.condition).tolist())

    @property
    def condition_by_specimen(self) -> dict[str, str]:
        return dict(zip(self.data.specimen.tolist(), self.condition.tolist(), strict=True))

    def of(self, condition: str) -> "Measurements":
        return self.where(self.condition == condition)

    def rounds(self) -> Iterator[tuple[str, Index]]:
        """(condition, rows) for each round of each condition."""
        for condition in self.conditions:
            mine = self.condition == condition
            for number in np.unique(self.round[mine]):
                yield condition, np.flatnonzero(mine & (self.round == number))

    def fingerprint(self, through: int) -> str:
        """A short hash, which changes if a measurement up to this id is voided or altered."""
        rows = np.argsort(self.id)[: np.count_nonzero(self.id <= through)]
        columns = (self.id, self.data.specimen, self.data.time, self.data.value)
        return digest([column[rows].tolist() for column in columns])[:16]


def gather(study: Study) -> Measurements:
    """The study's measurements as a table, with each history condensed between their times."""
    if not study.measurements:
        raise DataError("There are no measurements yet.")
    ids, specimen, condition, time, value = map(np.array, zip(*study.measurements, strict=True))
    time, value = time.astype(float), value.astype(float)
    if not np.isfinite(time + value).all():
        raise DataError("Every measurement needs a time and a value.")
    shared = share(study.histories)
    rows, exposed = Data(specimen, time, value, shared).row_histories, np.zeros(len(time))
    condensed, failed = {}, [failure.time for failure in study.failures]
    for history in dict.fromkeys(shared.values()):
        mine = np.array([row is history for row in rows])
        condensed[history] = condense(history, np.append(time[mine], failed))
        exposed[mine] = accumulate(condensed[history], 1.0, time[mine])
    histories = {name: condensed[history] for name, history in shared.items()}
    data = Data(specimen, time, value, histories, study.setup)
    order = np.lexsort([time, exposed])
    data, condition, exposed = data.where(order), condition[order], exposed[order]
    return Measurements(data, ids[order], condition, exposed, _rounds(data, condition, exposed))


def _rounds(data: Data, condition: NDArray[np.str_], exposed: Array) -> Index:
    """Numbers each condition's rounds. One starts when a specimen returns, or after a gap."""
    numbers = np.zeros(len(data), dtype=np.intp)
    for name in np.unique(condition):
        number, before, seen = 0, None, set[str]()
        for row in np.flatnonzero(condition == name):
            gap = 0.0 if before is None else exposed[row] - before
            # A repeat with no exposure between is a duplicate in the same round.
            again = data.specimen[row] in seen and gap > 0
            if again or gap > _NEW_ROUND * exposed[row]:
                number, seen = number + 1, set()
            numbers[row], before = number, exposed[row]
            seen.add(data.specimen[row])
    return numbers
