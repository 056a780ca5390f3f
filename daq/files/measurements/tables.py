"""Measurement tables: long, with a row a value, or wide, with a column a property."""

from collections.abc import Iterator

import numpy as np

from daq.errors import suggest
from daq.files.headers import DURATIONS, SPECIMEN, key, known_unit, split_header
from daq.files.measurements.source import SCALES, SPECULAR, Hints, Measured, Source, property_name
from daq.files.table import Table

_WHEN = ("timestamp", "datetime", "measured at", "measured on", "date", "time")
# Numbers in a wide table that describe a measurement without being one.
_CONTEXT = (
    *("operator", "instrument", "note", "notes", "comment", "comments", "round", "lot", "batch"),
    *("condition", "campaign", "position", "wavelength", "nm", "no", "index", "row"),
    *_WHEN,
    *SPECIMEN,
)


def from_table(table: Table, source: Source) -> Iterator[Measured]:
    hints = source.hints
    long = table.find("value", "result", "reading")
    specimen = table.find(*SPECIMEN)
    if not specimen and not long and "unit" in map(key, table.headers):
        specimen = table.column("unit")  # reliability's word for a specimen
    if not specimen and not (hints.specimen or source.named_in(source.file_name)):
        raise table.error(
            "this is no spectrum or I-V curve, and as a table of measurements it lacks the "
            f"column 'specimen'. {suggest('specimen', table.headers)}"
        )
    if (band := table.find("wavelength", "nm")) and len(set(table.text(band, missing_ok=True))) > 1:
        raise table.error("a spectrum needs its wavelengths first, then a column a specimen.")
    specimens = table.text(specimen) if specimen else [source.specimen()] * len(table)
    times = _times(table, source)
    instruments, operators = _optional(table, "instrument"), _optional(table, "operator")
    values = list(_long(table, long, hints) if long else _wide(table, specimen, hints))
    specular = SPECULAR.search(hints.property or source.file_name) and not any(
        name == "specular_reflectance" for _, name, _, _ in values
    )
    for row, name, value, unit in sorted(values, key=lambda entry: entry[0]):
        if scales := SCALES.get(name):
            if unit and unit not in scales:
                raise table.error(f"{name} must be in {' or '.join(scales)}, not {unit}.", row)
            value, unit = value * scales.get(unit, 1.0), next(iter(scales))
        yield Measured(
            source.known(specimens[row], table.lines[row]),
            "specular_reflectance" if specular and name == "reflectance" else name,
            value,
            unit,
            times[row],
            instruments[row] or hints.instrument,
            operators[row] or hints.operator,
            {"line": table.lines[row]},
        )


_Entry = tuple[int, str, float, str]  # row, property, value, unit


def _long(table: Table, column: str, hints: Hints) -> Iterator[_Entry]:
    if hints.property and not table.find("property"):
        names = [hints.property] * len(table)
    else:
        names = table.text("property")
    units = _optional(table, "unit", "units")
    for row, value in enumerate(table.numbers(column).tolist()):
        stem, unit = split_header(names[row])
        name = property_name(stem)
        if name not in SCALES and "(" not in names[row]:
            name, unit = property_name(names[row]), ""  # delta_a is not in amperes
        yield (
            row,
            name,
            value,
            known_unit(units[row]) or units[row].strip("-") or unit or table.unit(column),
        )


def _wide(table: Table, specimen: str | None, hints: Hints) -> Iterator[_Entry]:
    """An empty cell is a property that was not measured that time."""
    context = {key(name) for name in _CONTEXT}
    for column in table.headers:
        stem, unit = split_header(column)
        name = property_name(stem)
        if column == specimen or key(stem) in context or unit in DURATIONS:
            continue
        if name in SCALES or table.has_numbers(column):
            values = table.numbers(column, missing_ok=True)
            for row in np.flatnonzero(~np.isnan(values)).tolist():
                yield row, name, float(values[row]), unit


def _times(table: Table, source: Source) -> list[float | None]:
    column = table.find(*_WHEN)
    if column is None or source.hints.time is not None:
        return [source.time()] * len(table)
    if table.unit(column) in DURATIONS:
        raise table.error(f"'{column}' is elapsed time. Add a column 'date' with when it was.")
    clock = table.find("time") if column == table.find("date") else None
    clock = None if clock and table.unit(clock) in DURATIONS else clock
    return list(
        table.times(column, source.zone, order=source.hints.date_order, clock=clock).tolist()
    )


def _optional(table: Table, *names: str) -> list[str]:
    column = table.find(*names)
    return table.text(column, missing_ok=True) if column else [""] * len(table)
