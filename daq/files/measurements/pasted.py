"""Finds the place in the grid of each cell that was copied from a spreadsheet.

Unlike a file, a paste may have neither names nor a header. Its blank rows then count, because
each row is the next specimen. Cells stay text, so that a person can see and mend them.
"""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from daq.documents.entry import Pasted
from daq.errors import UserError, suggest
from daq.files import reshape
from daq.files.headers import is_one_of, split_header, words
from daq.files.measurements.source import property_name, registered_name
from daq.files.measurements.tables import is_context, is_reading_header
from daq.files.numbers import MISSING, BadCell, Notation, is_number
from daq.files.table import without_unit
from daq.files.times import is_date
from daq.files.units import DURATIONS, known_unit
from daq.files.vocabulary import SPECIMEN

MOST_READINGS = 50  # of one property of one specimen

_Rows = list[list[str]]


@dataclass(frozen=True)
class Target:
    """The grid, and the cell of it into which the person has pasted."""

    specimens: Sequence[str]  # in the grid's order
    units: Mapping[str, str]  # by property
    specimen: str
    property: str

    def known(self, cell: str) -> str | None:
        return registered_name(cell, self.specimens)

    def from_here_down(self) -> Sequence[str]:
        return self.specimens[self.specimens.index(self.specimen) :]

    def is_value(self, cell: str) -> bool:
        return any(is_number(without_unit(cell, unit)) for unit in self.units.values())


def place_paste(text: str, target: Target) -> Pasted:
    rows = _cells(text)
    if not any(target.is_value(cell) for row in rows for cell in row):
        raise UserError("There are no numbers in what you pasted.")
    if sum(_is_name(cell, target) for cell in rows[0]) > 1:  # a column for each specimen
        rows = [list(column) for column in zip(*rows, strict=True)]
    left_out: list[str] = []
    names = _column_of_names(rows, target)
    if names is None:
        header, placed = _in_order(rows, target, left_out)
    else:
        header, placed = _by_name(rows, names, target, left_out)
    body = [row for _, row in placed]
    columns = _value_columns(header, body, names, target, left_out)
    notation = Notation.of((row[column] for row in body for column in columns), "\t")
    readings: dict[tuple[str, str], list[str]] = defaultdict(list)
    for specimen, row in placed:
        for column, measured in columns.items():
            readings[specimen, measured].append(
                _settled(row[column], notation, target.units[measured])
            )
    if max(map(len, readings.values())) > MOST_READINGS:
        raise UserError(
            f"A specimen can have {MOST_READINGS} readings here. Upload more as a file."
        )
    return {
        "rows": [{"specimen": s, "property": p, "readings": xs} for (s, p), xs in readings.items()],
        "by_name": names is not None,
        "left_out": left_out,
    }


def _cells(text: str) -> _Rows:
    """Rows of one width. Only the blank rows at the end are dropped."""
    delimiter = ";" if ";" in text and "\t" not in text else "\t"
    try:
        lines = csv.reader(io.StringIO(text.lstrip("\ufeff"), newline=None), delimiter=delimiter)
        rows = [[cell.strip() for cell in line] or [""] for line in lines]
    except csv.Error:
        raise UserError("What you pasted is not the cells of a spreadsheet.") from None
    while rows and not any(rows[-1]):
        rows.pop()
    if len(rows) * max(map(len, rows), default=0) > 20_000:
        raise UserError("That is too many cells for the grid. Upload them as a file.")
    columns = zip_longest(*rows, fillvalue="")
    return [list(row) for row in zip(*columns, strict=True)]


def _is_name(cell: str, target: Target) -> bool:
    """A specimen may be called 7, but a 7 may as well be a reading."""
    return bool(target.known(cell)) and not is_number(cell)


def _is_text(cell: str, target: Target) -> bool:
    return cell.lower() not in MISSING and not target.is_value(cell)


def _column_of_names(rows: _Rows, target: Target) -> int | None:
    columns = list(zip(*rows, strict=True))
    counts = [sum(_is_name(cell, target) for cell in column) for column in columns]
    if max(counts):
        return counts.index(max(counts))
    for place, column in enumerate(columns):
        if is_one_of(column[0], SPECIMEN):
            return place
    first = [cell for cell in columns[0] if target.is_value(cell)]
    if len(columns) > 1 and len(set(first)) == len(first) > 0 and all(map(target.known, first)):
        return 0  # specimens that have numbers for names
    for column in columns:
        # Names of other specimens must not be passed over, and their values given to these.
        if (
            len(columns) > 1
            and _has_only_text(column, target)
            and _names_rows(column, rows, target)
        ):
            return columns.index(column)
    return None


def _has_only_text(column: Sequence[str], target: Target) -> bool:
    return not any(map(target.is_value, column)) and any(_is_text(x, target) for x in column)


def _names_rows(column: Sequence[str], rows: _Rows, target: Target) -> bool:
    """Whether it has a word, and no date, in front of the numbers of each row."""
    for cell, row in zip(column, rows, strict=True):
        numbers = [place for place, each in enumerate(row) if target.is_value(each)]
        if numbers and (not cell or is_date(cell) or row.index(cell) > numbers[-1]):
            return False
    return True


def _by_name(
    rows: _Rows, names: int, target: Target, left_out: list[str]
) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """The header, and each row with the specimen that it names."""
    header: list[str] = []
    placed: list[tuple[str, list[str]]] = []
    strangers = []
    for number, row in enumerate(rows, 1):
        name, has_values = row[names], any(map(target.is_value, row))
        may_be_header = not has_values or not name or is_one_of(name, SPECIMEN)
        if specimen := target.known(name):
            placed.append((specimen, row))
        elif may_be_header and not placed and (not has_values or name or _counts_up(row)):
            header = row if any(row) else header
        elif has_values and name:
            strangers.append(name)
            left_out.append(f"The row '{name[:40]}' was left out. No specimen here has that name.")
        elif has_values:
            left_out.append(f"Row {number} was left out, because it names no specimen.")
    if not placed:
        name = strangers[0][:40] if strangers else ""
        cure = suggest(name, target.specimens)
        raise UserError(f"Nothing was pasted, because there is no specimen '{name}' here. {cure}")
    return header, placed


def _counts_up(cells: Sequence[str]) -> bool:
    """Whether they are 1, 2, 3, as in a header or a column of row numbers."""
    filled = [cell.removesuffix(".").lstrip("0") for cell in cells if cell]
    return filled == [str(number) for number in range(1, len(filled) + 1)]


def _row_numbers(columns: Sequence[Sequence[str]], target: Target) -> set[int]:
    """The columns that only count. With no other numbers beside them, 1 and 2 may be readings."""
    numeric = {n: cells for n, cells in enumerate(columns) if any(map(target.is_value, cells))}
    fewest = 2 if len(numeric) > 1 else 3
    return {
        n for n, cells in numeric.items() if sum(map(bool, cells)) >= fewest and _counts_up(cells)
    }


def _in_order(
    rows: _Rows, target: Target, left_out: list[str]
) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """The header, and each row with the next specimen of the grid."""
    specimens, first = target.from_here_down(), rows[0]
    header: list[str] = []
    if not any(map(target.is_value, first)) and any(_is_text(cell, target) for cell in first):
        titles = ", ".join(cell[:40] for cell in first if cell)
        # A wrong guess about a word such as "broken" would move every value by one specimen.
        if len(rows) <= len(specimens) and not any(_is_known_header(x, target) for x in first):
            raise UserError(
                f"Nothing was pasted. The first row ({titles}) could be a header, or could belong "
                f"to {target.specimen}. Copy only the numbers, or copy the specimens' names too."
            )
        header, rows = first, rows[1:]
        left_out.append(f"The first row ({titles}) was taken for a header.")
    if len(rows) > len(specimens):
        raise UserError(
            f"Nothing was pasted. You copied {len(rows)} rows, but the grid has only "
            f"{len(specimens)} from {target.specimen} down. Paste into the first specimen's box, "
            "or copy the specimens' names too."
        )
    return header, list(zip(specimens, rows, strict=False))


def _is_known_header(cell: str, target: Target) -> bool:
    stem, unit = split_header(cell)
    is_about_values = is_reading_header(stem) or _is_summary(stem) or known_unit(unit)
    return bool(cell and (is_about_values or _property_in(cell, target) or _is_round(cell)))


def _is_summary(stem: str) -> bool:
    """Such as `mean`, or `reflectance std dev`."""
    return any(map(reshape.is_summary, words(stem)))


def _is_round(header: str) -> bool:
    return is_date(header) or split_header(header)[1] in DURATIONS


def _property_in(header: str, target: Target) -> str | None:
    """The property that a header names. It may be numbered, as in `Reflectance 2 (%)`."""
    stem = split_header(header)[0]
    names = map(property_name, (header, stem, stem.rstrip("0123456789 _#.-")))
    return next((name for name in names if name in target.units), None)


def _value_columns(
    header: list[str], body: _Rows, names: int | None, target: Target, left_out: list[str]
) -> dict[int, str]:
    """The columns that hold readings, each with its property."""
    columns = list(zip(*body, strict=True))
    titles = header or [""] * len(columns)
    is_any_named = any(_property_in(title, target) for title in titles)
    counting = _row_numbers(columns, target) - {names}
    found = {}
    for place, (title, cells) in enumerate(zip(titles, columns, strict=True)):
        if place == names or not any(cells):
            continue
        measured, stem = _property_in(title, target), split_header(title)[0]
        is_other = is_context(stem) or _is_summary(stem)
        is_other = is_other or (is_any_named and not is_reading_header(stem))
        is_row_number = not title and names is not None and place < names < len(columns) - 1
        has_values = any(map(target.is_value, cells))
        what = f"The column '{title[:40]}'" if title else f"Column {place + 1}"
        if not measured and place in counting:
            left_out.append(f"{what} was left out, because it only counts 1, 2, 3 and so on.")
        elif has_values and (measured or not (is_other or is_row_number)):
            found[place] = measured or target.property
            _check_unit(title, target.units[found[place]])
        else:
            left_out.append(f"{what} was left out, because it does not hold readings.")
    if not found:
        message = "Nothing was pasted, because no column holds readings."
        if counting:
            message += (
                " Numbers that count 1, 2, 3 are taken for row numbers. If they are readings, "
                "type them."
            )
        raise UserError(message)
    if len(rounds := {titles[place] for place in found if _is_round(titles[place])}) > 1:
        raise UserError(
            f"Nothing was pasted. The columns are of {len(rounds)} different rounds. "
            "Copy only the round that you are entering."
        )
    return found


def _check_unit(title: str, wanted: str) -> None:
    unit = known_unit(split_header(title)[1]) if title else None
    if unit and wanted and unit != wanted and unit not in DURATIONS:
        raise UserError(
            f"Nothing was pasted. The column '{title[:40]}' is in {unit}, and the grid is in "
            f"{wanted}. Convert it, or paste it into the grid of its own property."
        )


def _settled(cell: str, notation: Notation, unit: str) -> str:
    """A cell such as 1.234, whose meaning rests on the others, written so that it needs none."""
    if notation.sign not in (".", ",") or not is_number(cell) or unit == "%":
        return cell
    try:
        [value] = notation.read([cell]).tolist()
    except BadCell:
        return cell  # the grid says what is wrong with it
    is_in_thousands = abs(value) >= 1000 and cell.count(",") + cell.count(".") == 1
    return f"{value:.0f}" if is_in_thousands and notation.sign not in cell else cell
