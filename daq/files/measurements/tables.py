"""Measurement tables: a row for each value, or a column for each property, date or specimen."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.iv import MIN_POINTS
from daq.errors import UserError, suggest
from daq.files import reshape
from daq.files.headers import is_one_of, key, split_header
from daq.files.measurements.source import (
    SCALES,
    SPECULAR,
    Measured,
    Source,
    property_name,
    stored_unit,
)
from daq.files.numbers import is_number
from daq.files.possible import measured_values
from daq.files.reader import choose
from daq.files.table import Table
from daq.files.times import Calendar, find_calendar
from daq.files.units import DURATIONS, known_unit
from daq.files.vocabulary import SPECIMEN

_TIME_COLUMNS = ("timestamp", "datetime", "measured at", "measured on", "date", "time")
# Numbers in a wide table that describe a measurement without being one.
_CONTEXT = (
    *("operator", "instrument", "note", "notes", "comment", "comments", "round", "lot", "batch"),
    *("condition", "campaign", "position", "wavelength", "nm", "no", "index", "row"),
    *("spot", "point", "repeat", "replicate", "rep", "#"),
    *_TIME_COLUMNS,
    *SPECIMEN,
)
_VALUE = ("value", "result", "reading")
_NUMBERED = re.compile(r"(.*?)[\s_#.-]*(\d\d?)")
# What the columns of repeated readings are called when they do not name their property.
_REPEATS = ("", "spot", "point", "pos", "position", "reading", "rep", "repeat", "replicate", "run")
_UNNAMED = (*_REPEATS, *_VALUE, "measurement", "r")


class _Entry(NamedTuple):
    """One value in a table, with its property's name and its unit as written."""

    row: int
    name: str
    value: float
    unit: str


def from_tables(tables: Sequence[Table], source: Source) -> Iterator[Measured]:
    table = choose(tables, [SPECIMEN])
    for line, row in table.below:
        if row[0] in source.specimens and any(map(is_number, row[1:])):
            raise UserError(
                f"this row of {row[0]} is not part of the table above it. Make them one table.",
                table.name,
                line,
            )
    return _from_table(_as_rows(table, source), source)


def _as_rows(table: Table, source: Source) -> Table:
    """A table with a column for each date or each specimen, with a row for each value."""
    if specimen := table.find(*SPECIMEN):
        table = reshape.filled_down(table, specimen)
    stems = {header: table.stem(header) for header in table.headers}
    named = {header: stem for header, stem in stems.items() if stem in source.specimens}
    if dated := reshape.dates_in_header(table):
        what, table = "date", reshape.stacked(table, dated, "date", "value")
    elif named and not specimen:
        others = [x for x in _value_columns(table, None) if x not in named]
        if others := [x for x in others if not reshape.is_summary(x)]:
            source.known(stems[others[0]], table.header_line)  # refuses it
        what, table = "specimen", reshape.stacked(table, named, "specimen", "value")
    else:
        times, unit = reshape.times_in_header(table)
        is_repeats = _are_counted([int(x) if x.isdecimal() else -1 for x in times.values()])
        if len(times) > 1 and (unit or not is_repeats):
            raise table.error("the headers are elapsed times. Head each column with its date.")
        return table
    if not (source.hints.property or table.find("property")):
        raise table.error(
            f"there is a column for each {what}, and nothing says what was measured. "
            "State it, as in --property reflectance."
        )
    return table


def _from_table(table: Table, source: Source) -> Iterator[Measured]:
    hints = source.hints
    value_column = table.find(*_VALUE)  # only a long table has one
    specimen_column = _specimen_column(table)
    if not specimen_column and not (hints.specimen or source.named_in(source.file_name)):
        raise table.error(
            "this is no spectrum or I-V curve, and as a table of measurements it lacks the "
            f"column 'specimen'. {suggest('specimen', table.headers)} "
            "`sunsoak inspect` shows what was found in it."
        )
    if len(set(_optional(table, "wavelength", "nm"))) > 1:
        raise table.error("a spectrum needs its wavelengths first, then a column a specimen.")
    specimens = table.text(specimen_column) if specimen_column else [source.specimen()] * len(table)
    times = _times(table, source)
    instruments, operators = _optional(table, "instrument"), _optional(table, "operator")
    if value_column:
        entries = list(_long_entries(table, value_column, source))
    else:
        entries = list(_wide_entries(table, specimen_column, source))
    if not (specimen_column or value_column or source.hints.columns):
        _refuse_unknown_curve(table, {entry.name for entry in entries}, source)
    said_to_be_specular = SPECULAR.search(hints.property or source.file_name)
    has_own_specular = any(entry.name == "specular_reflectance" for entry in entries)
    for row, name, value, unit in sorted(entries, key=lambda entry: entry.row):
        if scales := SCALES.get(name):
            if unit and unit not in scales:
                raise table.error(f"{name} must be in {' or '.join(scales)}, not {unit}.", row)
            value, unit = value * scales.get(unit, 1.0), stored_unit(name)
        if name == "reflectance" and said_to_be_specular and not has_own_specular:
            name = "specular_reflectance"
        yield Measured(
            source.known(specimens[row], table.lines[row]),
            name,
            value,
            unit,
            times[row],
            instruments[row] or hints.instrument,
            operators[row] or hints.operator,
            {"line": table.lines[row], **source.layout_details},
        )


def _specimen_column(table: Table) -> str | None:
    column = table.find(*SPECIMEN)
    if not column and not table.find(*_VALUE) and "unit" in map(key, table.headers):
        return table.column("unit")  # reliability's word for a specimen
    return column


def columns_read(table: Table, source: Source) -> tuple[list[str], list[str]]:
    """Of a table that has been read: the columns with its values, and those that describe them."""
    rows = _as_rows(table, source)
    specimen_column, value_column = _specimen_column(rows), rows.find(*_VALUE)
    about = [specimen_column, rows.find("instrument"), rows.find("operator")]
    if source.hints.time is None and (calendar := _calendar(rows)):
        about += calendar.columns
    if value_column:
        values = [value_column]
        about += [rows.find("property"), rows.find("unit", "units")]
    else:
        values = list(_properties(rows, specimen_column, source))
    stacked = [label for label in table.labels if label not in rows.labels]
    return stacked or values, [label for label in about if label]


def _refuse_unknown_curve(table: Table, names: set[str], source: Source) -> None:
    """Many rows with no specimen and no date are the points of a curve that was not recognised."""
    unknown = sorted(names - {*SCALES, *source.tracked})
    if unknown and len(names) > 1 and len(table) >= MIN_POINTS and not find_calendar(table):
        raise table.error(
            f"this is no spectrum or I-V curve that is known by its columns, and no campaign has "
            f"the property '{unknown[0]}'. `sunsoak inspect` shows how to read a curve. For a "
            "table of measurements, add a column 'specimen'."
        )


def _long_entries(table: Table, column: str, source: Source) -> Iterator[_Entry]:
    hints = source.hints
    if hints.property and not table.find("property"):
        names = [hints.property] * len(table)
    else:
        names = table.text("property")
    units = _optional(table, "unit", "units")
    table.numbers(column)  # refuses a gap
    for row, value in enumerate(measured_values(table, column).tolist()):
        stem, unit = split_header(names[row])
        name = property_name(stem)
        if name not in SCALES and "(" not in names[row]:
            name, unit = property_name(names[row]), ""  # delta_a is not in amperes
        # The row's own unit outweighs one in the property's name, and that one the header's.
        row_unit = known_unit(units[row]) or units[row].strip("-")
        yield _Entry(row, name, value, row_unit or unit or table.unit(column))


def _wide_entries(table: Table, specimen_column: str | None, source: Source) -> Iterator[_Entry]:
    """An empty cell is a property that was not measured that time."""
    for column, name in _properties(table, specimen_column, source).items():
        values = measured_values(table, column)
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            yield _Entry(row, name, float(values[row]), table.unit(column))


def _properties(table: Table, specimen_column: str | None, source: Source) -> dict[str, str]:
    """The columns of a wide table that are read, each with its property."""
    columns = _value_columns(table, specimen_column)
    names = {column: property_name(table.stem(column)) for column in columns}
    if repeats := _repeats(table, columns, source):
        # The mean and the spread of the readings are no readings.
        names = {x: name for x, name in names.items() if not _is_about(x, repeats)} | repeats
    if stated := {x: role for role, x in table.roles.items() if not is_context(role)}:
        names = {x: property_name(_without_number(role)) for x, role in stated.items()}
    return names


def _value_columns(table: Table, specimen_column: str | None) -> list[str]:
    calendar = find_calendar(table)
    return [
        column
        for column in table.headers
        if column not in (specimen_column, *(calendar.columns if calendar else ()))
        and not is_context(table.stem(column))
        and table.unit(column) not in DURATIONS
        and (property_name(table.stem(column)) in SCALES or table.has_numbers(column))
    ]


def is_context(name: str) -> bool:
    return is_one_of(name, _CONTEXT)


def is_reading_header(stem: str) -> bool:
    """Whether it names a reading but not its property, as `value` and `spot 2` do."""
    numbered = _NUMBERED.fullmatch(stem)
    return key(numbered[1] if numbered else stem) in _UNNAMED


def _without_number(role: str) -> str:
    """So that several columns can have one property: `reflectance 1`, `reflectance 2`."""
    return re.sub(r" \d\d?$", "", role)


def _repeats(table: Table, columns: list[str], source: Source) -> dict[str, str]:
    """The columns that are numbered from 1 under one name, each with its property."""
    numbered = defaultdict(list)
    for column in columns:
        stem = table.stem(column)
        if (found := _NUMBERED.fullmatch(stem)) and property_name(stem) not in source.tracked:
            numbered[property_name(found[1])].append((column, int(found[2])))
    repeats: dict[str, str] = {}
    for name, members in numbered.items():
        if not _are_counted([number for _, number in members]):
            continue
        is_unnamed = name in _UNNAMED
        if len(name) == 1 and not is_unnamed:  # L1 and L2 may be two properties
            continue
        if is_unnamed and not source.hints.property:
            raise table.error(
                f"'{members[0][0]}' and the next columns are repeated readings, and nothing says "
                "of what. State it, as in --property reflectance."
            )
        meant = property_name(source.hints.property or "") if is_unnamed else name
        repeats |= {column: meant for column, _ in members}
    return repeats


def _are_counted(numbers: list[int]) -> bool:
    return len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))


def _is_about(column: str, repeats: dict[str, str]) -> bool:
    """Whether it is a summary, such as `mean` or `reflectance sd`."""
    words = split_header(column)[0].lower().replace("_", " ").split()
    rest = [word for word in words if not reshape.is_summary(word) and word not in ("dev", "of")]
    return len(rest) < len(words) and property_name(" ".join(rest)) in ("", *repeats.values())


def _times(table: Table, source: Source) -> list[float | None]:
    if source.hints.time is None and (calendar := _calendar(table)):
        return list(calendar.seconds(source.zone, source.hints.date_order).tolist())
    return [source.time()] * len(table)


def _calendar(table: Table) -> Calendar | None:
    column = table.find(*_TIME_COLUMNS)
    calendar = find_calendar(table, column) if column else find_calendar(table)
    if calendar and column is None and not calendar.is_of_rows:
        calendar = None
    if column and not calendar:
        if table.unit(column) in DURATIONS:
            raise table.error(f"'{column}' is elapsed time. Add a column 'date' with when it was.")
        calendar = Calendar(table, (column,))  # which says what is wrong with it
    return calendar


def _optional(table: Table, *names: str) -> list[str]:
    """A column's text, or empty cells if the table has no such column."""
    column = table.find(*names)
    return table.text(column, missing_ok=True) if column else [""] * len(table)
