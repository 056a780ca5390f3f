"""`--predict`: the measurements that a fit expects at the rows of another table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.degradation import Data, Fit
from analysis.documents.estimates import Estimate, unknown
from analysis.errors import DataError
from analysis.estimates import interval
from analysis.exposure import History, concatenate, during, share
from analysis.laws import Term
from daq.errors import UserError, suggest
from daq.files.headers import key
from daq.files.table import Table
from daq.studies.columns import elapsed
from daq.studies.histories import HistoryReader
from daq.studies.tables import StudyTable, TableFile, open_table


@dataclass(frozen=True)
class Forecaster:
    """A table's fit, with what is needed to read another table like it."""

    study: StudyTable
    time: str
    value: str
    specimen: str | None
    condition: str | None
    history: Sequence[TableFile]
    units: Mapping[str, str]  # of the stresses
    data: Data
    fits: Mapping[str, Fit]  # by group, or under "" if there are no groups
    controls: Sequence[str]
    group_column: str | None

    def predict(self, file: TableFile) -> tuple[list[Estimate], list[str]]:
        """A single measurement for each row, in order, and warnings."""
        terms = next(iter(self.fits.values())).population.model.terms
        study = self._open(file, terms)
        wanted, has_history = self._rows(study, terms)
        labels = np.array(self._groups(study.table))
        found = [unknown() for _ in range(len(wanted))]
        for label, fit in self.fits.items():
            rows = np.flatnonzero((labels == label) & has_history)
            if not len(rows):
                continue
            try:
                prediction = fit.predict(wanted.where(rows))
            except DataError as error:
                raise UserError(str(error), str(file)) from None
            bands = np.column_stack([prediction.mean, *prediction.band()])
            for row, band in zip(
                rows[prediction.possible], bands[prediction.possible], strict=True
            ):
                found[row] = interval(*band.tolist())
        missing = sum(each["estimate"] is None for each in found)
        if not missing:
            return found, []
        return found, [
            f"{missing} of the rows in {file} have no prediction. They lie after the end of their "
            "history, or depend on something that the test could not tell."
        ]

    def _open(self, file: TableFile, terms: Sequence[Term]) -> StudyTable:
        """As the first table was read, but for its sheet, its shape and its values."""
        first = self.study
        reading = replace(
            first.reading,
            sheet=None,
            wide=False,
            start=first.start.isoformat() if first.start else None,
            column=[x for x in first.reading.column if key(x.partition("=")[0]) != key(self.value)],
        )
        stresses = [term.stress for term in terms]
        study = open_table(file, reading, [self.time], stresses=stresses, history=self.history)
        ours, theirs = first.table.unit(self.time), study.table.unit(self.time)
        if ours and theirs and ours != theirs:
            raise study.table.error(f"its time is in {theirs}, but the fit's is in {ours}.")
        return study

    def _rows(self, study: StudyTable, terms: Sequence[Term]) -> tuple[Data, np.ndarray]:
        """The specimens, times and histories to predict at, and the rows that a history covers."""
        table, times = study.table, elapsed(study.table, self.time)
        named = table.find(self.specimen) if self.specimen else None
        names = table.text(named) if named else [f"new line {line}" for line in table.lines]
        for row, name in enumerate(names):
            if name in self.controls:
                raise table.error(f"'{name}' is a control, which does not age. Remove it.", row)
        reader = HistoryReader(study, terms, self.time)
        for stress, unit in reader.units.items():
            if unit and self.units[stress] not in ("", unit):
                raise table.error(
                    f"{stress} is in {unit}, but the fit's is in {self.units[stress]}."
                )
        keys = [name for name in (self.specimen, self.condition) if name and table.find(name)]
        histories = reader.histories(names, times, keys)
        covered = np.ones(len(times), dtype=bool)
        if self.history:
            covered = times <= (1 + 1e-9) * np.array([histories[name].end.max() for name in names])
        else:
            histories = self._after_their_past(histories)
        return Data(np.array(names), times, np.zeros(len(times)), histories), covered

    def _after_their_past(self, futures: Mapping[str, History]) -> dict[str, History]:
        """A fitted specimen keeps its own history. The new stresses follow its last measurement."""
        last, joined = self.data.last_times(), dict(futures)
        for name in futures.keys() & last.keys():
            past = during(self.data.histories[name], [(-np.inf, last[name])])
            joined[name] = concatenate([past, during(futures[name], [(last[name], np.inf)])])
        return share(joined)

    def _groups(self, table: Table) -> list[str]:
        if self.group_column is None:
            return [""] * len(table)
        labels = table.text(self.group_column)
        for row, label in enumerate(labels):
            if label not in self.fits:
                raise table.error(f"'{label}' has no fit. {suggest(label, self.fits)}", row)
        return labels
