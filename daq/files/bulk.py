"""The regular middle of a long file, split by Arrow with no Python object for each cell."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from arro3 import core as arrow
from arro3.io import read_csv, write_csv

from analysis.exposure import Array, Index
from daq.files.cells import Cells
from daq.files.numbers import MISSING

_CHUNK = 500_000  # characters at a time, so that the text is never copied whole
_STARTS_AS_NUMBER = r"^[-+.]?\d"
_TEXT, _NUMBER = arrow.DataType.string(), arrow.DataType.float64()
_CODED = arrow.DataType.dictionary(arrow.DataType.int32(), _TEXT)
_SEPARATOR = "\x1f"  # ASCII's own, which no ordinary cell holds

_Distinct = tuple[list[str], Index]  # as `Cells.distinct` gives it


@dataclass(frozen=True)
class Bulk:
    """Rows of data that all have the same number of cells, on lines that follow each other."""

    lines: range
    columns: list[list[arrow.Array]]  # for each column, its text in chunks

    def between(self, before: list[str], index: int, after: list[str]) -> Cells:
        """A whole column: the cells above the bulk, its own, and those below."""
        if index >= len(self.columns):
            return Cells([*before, *[""] * len(self.lines), *after])
        chunks = [arrow.Array(before, _TEXT), *self.columns[index], arrow.Array(after, _TEXT)]
        return _ArrowCells([chunk for chunk in chunks if len(chunk)])


def read_bulk(text: str, span: range, delimiter: str, like: list[str], line: int) -> Bulk | None:
    """None unless each line of the span is a row of data with the shape of the row `like`."""
    anchor = next((i for i, cell in enumerate(like) if re.match(_STARTS_AS_NUMBER, cell)), None)
    if anchor is None or not delimiter.isascii():
        return None
    columns: list[list[arrow.Array]] = [[] for _ in like]
    count = 0
    for chunk in _chunks(text, span, delimiter):
        rows = chunk.count("\n")
        cells = _split(chunk.encode(), delimiter, rows, len(like))
        if cells is None or not _starts_as_numbers(cells[anchor]):
            return None
        if "#" in chunk and any(cell.startswith("# ") for cell in cells[0].to_pylist()):
            return None
        for column, more in zip(columns, cells, strict=True):
            column.append(more)
        count += rows
    return Bulk(range(line, line + count), columns)


def _chunks(text: str, span: range, delimiter: str) -> Iterator[str]:
    start = span.start
    while start < span.stop:
        stop = text.find("\n", min(start + _CHUNK, span.stop - 1)) + 1
        chunk, start = text[start:stop], stop
        if delimiter == " ":
            chunk = "\n".join(" ".join(line.split()) for line in chunk.split("\n"))
        yield chunk.replace(f'{delimiter} "', f'{delimiter}"') if '"' in chunk else chunk


def _split(lines: bytes, delimiter: str, rows: int, width: int) -> list[arrow.Array] | None:
    """The columns of the lines, or None if these are not of that shape."""
    schema = arrow.Schema([arrow.Field(str(index), _TEXT) for index in range(width)])
    try:
        batch = read_csv(lines, schema, has_header=False, batch_size=rows, delimiter=delimiter)
        columns = batch.read_next_batch().columns
    except Exception:  # noqa: BLE001, since arro3 has no type of its own for a ragged row
        return None
    return [_without_nulls(each) for each in columns] if len(columns[0]) == rows else None


def _without_nulls(cells: arrow.Array) -> arrow.Array:
    """Arrow reads an empty cell as null."""
    if cells.null_count:
        return arrow.Array([cell or "" for cell in cells.to_pylist()], _TEXT)
    return cells


def _as_lines(cells: arrow.Array) -> bytes:
    """A cell on each line, so that all can be searched at once. An odd or empty one is quoted."""
    lines = io.BytesIO()
    write_csv(arrow.RecordBatch({"cells": cells}), lines, header=False, delimiter=_SEPARATOR)
    return lines.getvalue()


def _starts_as_numbers(cells: arrow.Array) -> bool:
    codes = np.frombuffer(b"\n" + _as_lines(cells).translate(None, b' \t"'), np.uint8)
    firsts = codes[1:][codes[:-1] == ord("\n")]
    return bool(((firsts >= ord("+")) & (firsts <= ord("9"))).all())  # signs and digits


class _ArrowCells(Cells):
    """A long column. It gives the same answers as a short one, and trims only when it must."""

    def __init__(self, chunks: list[arrow.Array]) -> None:
        self._chunks = chunks
        self._whole = arrow.ChunkedArray(chunks)

    def __len__(self) -> int:
        return len(self._whole)

    def at(self, row: int) -> str:
        return str(self._whole[row].as_py()).strip()

    def all(self) -> Sequence[str]:
        texts, codes = self.distinct()
        return [texts[code] for code in codes.tolist()]

    def distinct(self) -> _Distinct:
        return _joined(map(_distinct, self._chunks))

    def parted(self, mark: str) -> tuple[_Distinct, _Distinct]:
        heads, tails = zip(*(_parted(chunk, mark) for chunk in self._chunks), strict=True)
        return _joined(heads), _joined(tails)

    def plain_numbers(self, sign: str) -> Array | None:
        parts = []
        for chunk in self._chunks:
            if (numbers := _numbers(chunk, sign)) is None:
                return None
            parts.append(numbers)
        values = np.concatenate(parts)
        return None if np.isinf(values).any() else values


def _coded(cells: arrow.Array) -> _Distinct:
    coded = cells.cast(_CODED)
    texts = arrow.dictionary_dictionary(coded).to_pylist()
    return list(texts), arrow.dictionary_indices(coded).to_numpy()


def _distinct(cells: arrow.Array) -> _Distinct:
    """Trimming may make two of the texts equal, which `_joined` mends."""
    texts, codes = _coded(cells)
    return [text.strip() for text in texts], codes


def _joined(chunks: Iterable[_Distinct]) -> _Distinct:
    places: dict[str, int] = {}
    parts = []
    for texts, codes in chunks:
        place_of_code = [places.setdefault(text, len(places)) for text in texts]
        parts.append(np.array(place_of_code, dtype=np.intp)[codes])
    return list(places), np.concatenate(parts)


def _parted(cells: arrow.Array, mark: str) -> tuple[_Distinct, _Distinct]:
    """Puts a separator in place of each cell's first mark, and has Arrow split there."""
    codes = np.frombuffer(_as_lines(cells), np.uint8).copy()
    stops = np.flatnonzero((codes == ord(mark)) | (codes == ord("\n")))
    firsts = stops[np.append(True, codes[stops[:-1]] == ord("\n"))]
    is_plain = (codes[firsts] == ord(mark)).all() and ord('"') not in codes
    codes[firsts] = ord(_SEPARATOR)
    halves = _split(codes.tobytes(), _SEPARATOR, len(cells), 2) if is_plain else None
    if halves is None:
        return Cells([cell.strip() for cell in cells.to_pylist()]).parted(mark)
    (heads, head_codes), (tails, tail_codes) = map(_coded, halves)
    heads, tails = [head.lstrip() for head in heads], [mark + tail.rstrip() for tail in tails]
    return (heads, head_codes), (tails, tail_codes)


def _numbers(cells: arrow.Array, sign: str) -> Array | None:
    """None if a cell is neither a plain number nor a gap. Arrow casts any other to null."""
    if sign == "." and not (numbers := cells.cast(_NUMBER)).null_count:
        return numbers.to_numpy()
    texts, codes = _distinct(cells)
    if sign == "," and any("." in text for text in texts):
        return None
    texts = ["nan" if text.lower() in MISSING else text.replace(sign, ".") for text in texts]
    numbers = arrow.Array(texts, _TEXT).cast(_NUMBER)
    return None if numbers.null_count else numbers.to_numpy()[codes]
