"""Completes a table's columns with what the file says of them outside their headers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daq.files.cells import Cells
from daq.files.facts import Facts
from daq.files.headers import is_one_of, split_header, words
from daq.files.numbers import MISSING
from daq.files.table import Column, Table
from daq.files.units import DURATIONS, TEMPERATURES, is_convertible, known_unit
from daq.files.vocabulary import CURRENT, ELAPSED, STRESSES, VOLTAGE

_TEMPERATURE = STRESSES["temperature"]
_AFTER_NUMBER = re.compile(r"[-+]?[\d.,]*\d\s*(\D+)")
_DATE_AND_HOUR = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])")
_HALF_OF_DAY = re.compile(r"(?i)[ap]\.?m\.?")


def completed(table: Table) -> Table:
    """With the units that titles or cells give, and with each time of day written in full."""
    titles = [row for row in table.above if "unit" in row[0].lower()]
    facts, columns = Facts.of(titles), []
    for place, column in enumerate(table.columns):
        if column.written and not (column.stated_unit or split_header(column.written)[1]):
            unit = (
                _unit_in_cells(column)
                or _unit_in_labview_row(titles, place)
                or next(_units_in_titles(column, facts), "")
            )
            column = replace(column, stated_unit=unit)
        column = _with_minutes(column)
        if place + 1 < len(table.columns):
            column = _with_half_of_day(column, table.columns[place + 1])
        columns.append(column)
    return replace(table, columns=columns)


def _unit_in_cells(column: Column) -> str:
    """Of a temperature such as `85 °C`, or a time such as `500 h`. In others, `1A` is a name."""
    named = set(words(column.written))
    is_temperature = not named.isdisjoint(_TEMPERATURE.words)
    if not is_temperature and not is_one_of(column.written, ELAPSED):
        return ""
    cells = [cell for cell in column.cells.sample(20) if cell.lower() not in ("0", *MISSING)]
    found = [_AFTER_NUMBER.fullmatch(cell[:60]) for cell in cells]
    units = {(known_unit(each[1]) or "") if each else "" for each in found}
    unit = units.pop() if len(units) == 1 else ""
    return unit if unit in (TEMPERATURES if is_temperature else DURATIONS) else ""


def _unit_in_labview_row(titles: Sequence[list[str]], place: int) -> str:
    """LabVIEW has a row of units some lines above the names. Its first cell is the row's label."""
    rows = [row for row in titles if row[0] == "Y_Unit_Label" and 0 < place < len(row)]
    return (known_unit(rows[-1][place]) or "") if rows else ""


def _units_in_titles(column: Column, facts: Facts) -> Iterator[str]:
    """From a title such as `Current unit: mA`, or `Unit: °F`."""
    yield from _units_stated_for([column.written], facts)
    for role in _TEMPERATURE, VOLTAGE, CURRENT:
        if not set(words(column.written)).isdisjoint(role.words):
            units = _units_stated_for([*role.names, ""], facts)
            yield from (unit for unit in units if is_convertible(unit, role.unit or ""))


def _units_stated_for(names: Sequence[str], facts: Facts) -> Iterator[str]:
    for name in names:
        if unit := known_unit(facts.text(f"{name} unit", f"{name} units", f"unit of {name}")):
            yield unit


def _with_minutes(column: Column) -> Column:
    """A date and hour such as 2026031409 would else pass for seconds since 1970."""
    is_time = not set(words(column.written)).isdisjoint(("date", "datum", "time", "timestamp"))
    if not (is_time and _all_match(_DATE_AND_HOUR, column)):
        return column
    return replace(column, cells=Cells([cell and f"{cell}00" for cell in column.cells.all()]))


def _with_half_of_day(column: Column, following: Column) -> Column:
    """AM or PM may stand in a column of its own, after the time."""
    if not (_all_match(_HALF_OF_DAY, following) and _all_match(re.compile(r".*:\d\d"), column)):
        return column
    pairs = zip(column.cells.all(), following.cells.all(), strict=True)
    return replace(column, cells=Cells([f"{clock} {half}".strip() for clock, half in pairs]))


def _all_match(pattern: re.Pattern[str], column: Column) -> bool:
    """Judged by a sample of the cells that are filled."""
    cells = [cell for cell in column.cells.sample(20) if cell]
    return bool(cells) and all(map(pattern.fullmatch, cells))
