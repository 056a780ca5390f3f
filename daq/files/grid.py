"""Splits delimited text or a spreadsheet into rows of cells, and reads the numbers in them."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from daq.errors import UserError
from daq.files.text import MAX_BYTES, check_size, decode

MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MISSING = frozenset(["", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"])

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COMMA = re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a little over one, or over a thousand
_SPACED = re.compile(r"[-+]?\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d*)?")


@dataclass
class Grid:
    """The rows that are not empty, as trimmed text, each with its line in the file."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str  # empty for a spreadsheet

    def numbers(
        self, cells: Sequence[str], lines: Sequence[int], what: str, *, small: bool = False
    ) -> NDArray[np.float64]:
        """One column as numbers, with NaN where a cell is empty or says that it is missing.

        `small` says that the values cannot reach a thousand, which settles what 1,234 means.
        """
        whole, plain = "".join(cells), cells
        if self.delimiter not in ("", ",") and self._decimal_sign != ".":
            commas_only = self._decimal_sign == "," and "." not in whole
            plain = [cell.replace(",", ".") for cell in cells] if commas_only else []
        with suppress(ValueError):  # the slow way finds the cell, or another spelling
            values = np.array(plain, dtype=float)
            if plain and np.isfinite(values).all() and "_" not in whole:
                return values
        cells = [_tidy(cell) for cell in cells]
        sign = _decimal_sign(cells) or self._decimal_sign
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = self._number(
                    cell, cell[-4] if small and _EITHER.fullmatch(cell) else sign
                )
            except ValueError as error:
                raise UserError(f"'{cell[:40]}' in {what} {error}", self.name, lines[row]) from None
        return values

    @cached_property
    def _decimal_sign(self) -> str | None:
        sample = self.rows[-500:] + self.rows[: -500 : len(self.rows) // 500 + 1]
        return _decimal_sign(map(_tidy, chain.from_iterable(sample)))

    def _number(self, cell: str, sign: str | None) -> float:
        if cell.lower() in MISSING:
            return np.nan
        if _EITHER.fullmatch(cell):
            if "." in cell and self.delimiter in ("", ","):
                sign = "."  # a number cell, or a file that cannot hold a bare decimal comma
            elif sign is None and ("," in cell) == (self.delimiter == ";"):
                sign = cell[-4]
            elif sign in (None, "both"):
                whole, part = cell[:-4], cell[-3:]
                raise ValueError(
                    f"could mean {whole}{part} or {whole}.{part}0. Write it in one of those ways."
                )
        elif _COMMA.fullmatch(cell):
            sign = ","
        else:
            sign = "," if cell.count(".") > 1 else "."
        assert sign is not None
        if _GROUPED[sign].fullmatch(cell):
            cell = cell.replace("," if sign == "." else ".", "")
        cell = cell.replace(sign, ".")
        if not _PLAIN.fullmatch(cell) or not np.isfinite(value := float(cell)):
            raise ValueError("is not a number. Correct it, and keep any unit in the header.")
        return value


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return any(form.fullmatch(cell) for form in (_PLAIN, _COMMA, *_GROUPED.values()))


def _tidy(cell: str) -> str:
    cell = cell.replace("−", "-")
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def _decimal_sign(cells: Iterable[str]) -> str | None:
    """What the unmistakable numbers use: a point, a comma or "both"."""
    signs = set()
    for cell in cells:
        if not _EITHER.fullmatch(cell):
            if _COMMA.fullmatch(cell):
                signs.add(",")
            elif "." in cell and (_PLAIN.fullmatch(cell) or _GROUPED["."].fullmatch(cell)):
                signs.add(".")
    return "both" if len(signs) > 1 else next(iter(signs), None)


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith(_SPREADSHEETS)


def read_grid(content: bytes, name: str) -> Grid:
    if is_spreadsheet(content):
        return _collect(enumerate(_sheet(content, name), 1), name, "")
    return split(decode(content, name), name)


def split(text: str, name: str, first_line: int = 1) -> Grid:
    """Finds the delimiter: a tab, semicolon, bar, comma, or else runs of spaces."""
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text):
        text, first_line = text[stated.end() :], first_line + 1
    delimiter = stated[1] if stated else _delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterable[tuple[int, list[str]]]:
        line = first_line
        try:
            for row in reader:
                following = first_line + reader.line_num
                if following - line > 1 and _swallows_rows(row, delimiter, text):
                    raise csv.Error
                yield line, row
                line = following
        except csv.Error:
            raise UserError(
                "a quotation mark is not closed, or a cell is far too long.", name, line
            ) from None

    return _collect(numbered(), name, delimiter)


def _swallows_rows(row: list[str], delimiter: str, text: str) -> bool:
    """Whether a cell of several lines is really the rest of the file, after a stray quote."""
    return any(
        "\n" in cell and delimiter in cell and cell.replace('"', '""') + '"' not in text
        for cell in row
    )


def _delimiter(text: str) -> str:
    lines = [line[:50_000] for line in islice(filter(str.strip, io.StringIO(text)), 200)]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in lines]
    # Between semicolons or tabs, commas are decimal signs, however regular they look.
    decimal = sum(bool(re.search(r"\d,\d+ *[;\t]|[;\t] *-?\d+,\d+$", line)) for line in unquoted)

    def regular_rows(delimiter: str) -> int:
        counts = Counter(filter(None, (line.count(delimiter) for line in unquoted)))
        return max(counts.values(), default=0)

    best = max("\t;|" if decimal > len(lines) / 2 else "\t;|,", key=regular_rows)
    spaced = sum(
        len(words := line.split()) > 1 and sum(map(is_number, words)) > len(words) / 2
        for line in unquoted[-20:]
        if not re.search(r"[\t;|]|, | ,", line)
    )
    if spaced > min(len(lines), 20) / 2:
        return " "
    return best if regular_rows(best) else ","


def _collect(numbered: Iterable[tuple[int, list[str]]], name: str, delimiter: str) -> Grid:
    grid = Grid(name, [], [], delimiter)
    widest = 0
    for line, row in numbered:
        cells = [cell.strip() for cell in row]
        if any(cells):
            grid.rows.append(cells)
            grid.lines.append(line)
            widest = max(widest, len(cells))
            _check_shape(len(grid.rows), widest, name)
    if not grid.rows:
        raise UserError("the file is empty.", name)
    return grid


def _check_shape(rows: int, columns: int, name: str) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise UserError(
            f"over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. Split the file.",
            name,
        )


def _sheet(content: bytes, name: str) -> list[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    check_size(len(content), name)
    try:
        if content.startswith(b"PK"):
            _check_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = [sheet for sheet in map(book.get_sheet_by_name, visible) if sheet.height]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError):
        raise UserError(
            "not a spreadsheet that can be opened. Save it as xlsx or CSV, with no password.", name
        ) from None
    # Sheets of notes are common; a second sheet of numbers might be the one that was meant.
    grids = {sheet.name: sheet.to_python(skip_empty_area=False) for sheet in sheets}
    data = [key for key, rows in grids.items() if sum(map(_has_number, rows)) > 1] or [*grids][:1]
    if len(data) > 1:
        raise UserError(
            f"several sheets hold data ({', '.join(data)}). Hide or remove all but one.", name
        )
    return [[_cell_text(cell) for cell in row] for key in data for row in grids[key]]


def _check_archive(content: bytes, name: str) -> None:
    """A few kilobytes of xlsx can unpack to gigabytes, or put one cell a million rows down."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), name, 5 * MAX_BYTES)
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(part))
                rows = max((int(row) for _, row in filled), default=0)
                letters = max({column for column, _ in filled}, key=_column_number, default=b"")
                _check_shape(rows, _column_number(letters), name)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _has_number(row: Sequence[object]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
