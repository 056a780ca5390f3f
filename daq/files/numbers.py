"""Numbers as people and instruments write them. What could mean two numbers is refused."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.exposure import Array

MISSING = frozenset(["", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"])

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a little over one, or over a thousand
_SPACED = re.compile(r"[-+]?\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d*)?")
_TO_ASCII = {ord("−"): "-", **{0xFEE0 + ord(sign): sign for sign in "0123456789+-.,"}}  # full width


class BadCell(ValueError):
    """A cell that cannot be read. The message ends a sentence that starts with the cell."""

    def __init__(self, message: str, index: int) -> None:
        super().__init__(message)
        self.index = index


@dataclass(frozen=True)
class Notation:
    """The way in which one file writes its numbers."""

    delimiter: str  # empty for a spreadsheet
    sign: str | None = None  # the decimal sign of its unmistakable numbers, or "both"

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Notation":
        return cls(delimiter, _decimal_sign(map(_normalised, cells)))

    @property
    def sure_sign(self) -> str | None:
        """The decimal sign, if a column of plain numbers can be read with it in one step."""
        if self.delimiter in ("", ","):
            return "."
        return self.sign if self.sign in (".", ",") else None

    def read(self, cells: Sequence[str], *, small: bool = False) -> Array:
        """The numbers, with NaN where a cell is empty or says that it is missing.

        `small` says that the values cannot reach a thousand, which settles what 1,234 means.
        """
        if self.sure_sign == "." and all(map(_PLAIN.fullmatch, cells)):  # as most spectra are
            plain = np.array([float(cell) for cell in cells])
            if np.isfinite(plain).all():
                return plain
        cells = [_normalised(cell) for cell in cells]
        column_sign = _decimal_sign(cells) or self.sign
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            sign = column_sign
            if small and _AMBIGUOUS.fullmatch(cell):
                sign = cell[-4]  # the one point or comma in it
            try:
                values[index] = self._number(cell, sign)
            except ValueError as error:
                raise BadCell(str(error), index) from None
        return values

    def _number(self, cell: str, usual_sign: str | None) -> float:
        if cell.lower() in MISSING:
            return np.nan
        if _AMBIGUOUS.fullmatch(cell):
            sign = self._sign_of_ambiguous(cell, usual_sign)
        elif _DECIMAL_COMMA.fullmatch(cell) or cell.count(".") > 1:
            sign = ","
        else:
            sign = "."
        if _GROUPED[sign].fullmatch(cell):
            thousands_sign = "," if sign == "." else "."
            cell = cell.replace(thousands_sign, "")
        cell = cell.replace(sign, ".")
        if not _PLAIN.fullmatch(cell) or not np.isfinite(float(cell)):
            raise ValueError("is not a number. Correct it, and keep any unit in the header.")
        return float(cell)

    def _sign_of_ambiguous(self, cell: str, usual_sign: str | None) -> str:
        """The decimal sign by which to read a cell such as 1,234 or 1.234."""
        whole, separator, part = cell[:-4], cell[-4], cell[-3:]
        if separator == "." and self.delimiter in ("", ","):
            return "."  # a number cell, or a file that cannot hold a bare decimal comma
        # Decimal commas go with semicolons, and decimal points with any other delimiter.
        likely_sign = "," if self.delimiter == ";" else "."
        if usual_sign is None and separator == likely_sign:
            return separator
        if usual_sign is None or usual_sign == "both":
            raise ValueError(
                f"could mean {whole}{part} or {whole}.{part}0. Write it in one of those ways."
            )
        return usual_sign


def is_number(cell: str) -> bool:
    cell = _normalised(cell)
    return any(form.fullmatch(cell) for form in (_PLAIN, _DECIMAL_COMMA, *_GROUPED.values()))


def _normalised(cell: str) -> str:
    """The cell in ASCII, with no spaces or apostrophes between its thousands."""
    cell = cell.translate(_TO_ASCII)
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def _decimal_sign(cells: Iterable[str]) -> str | None:
    """What the unmistakable numbers use: a point, a comma or "both"."""
    signs = set()
    for cell in cells:
        if _AMBIGUOUS.fullmatch(cell):
            continue
        if _DECIMAL_COMMA.fullmatch(cell):
            signs.add(",")
        elif "." in cell and (_PLAIN.fullmatch(cell) or _GROUPED["."].fullmatch(cell)):
            signs.add(".")
    if len(signs) > 1:
        return "both"
    return signs.pop() if signs else None
