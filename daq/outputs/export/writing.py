"""Tables to CSV or Parquet, a batch at a time."""

import codecs
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from arro3.core import Array, DataType, Field, RecordBatch, RecordBatchReader, Schema
from arro3.io import write_parquet
from numpy.typing import NDArray

from daq import disk

TEXT, NUMBER, INTEGER = DataType.string(), DataType.float64(), DataType.int64()
FLAG, TIME = DataType.bool(), DataType.timestamp("ms", tz="UTC")

Columns = Mapping[str, DataType]  # by name
Row = Mapping[str, object]  # by column; other keys are left out
Batch = Mapping[str, Any]  # by column; times in UTC seconds, and None or NaN where unknown

# Where a spreadsheet would see a formula begin. In some countries it splits at semicolons.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?="*[=+\-@])')
_ROWS_AT_ONCE = 5000
_ROWS_IN_A_GROUP = 100_000  # of a Parquet file, which are held in memory together


class Table(NamedTuple):
    """A table whose rows are made only while it is written, so that memory stays bounded."""

    columns: Columns
    batches: Iterable[Batch]


def from_rows(columns: Columns, rows: Iterable[Row]) -> Table:
    def batches(rest: Iterator[Row]) -> Iterator[Batch]:
        while some := list(islice(rest, _ROWS_AT_ONCE)):
            yield {name: [row.get(name) for row in some] for name in columns}

    return Table(columns, batches(iter(rows)))


def write(table: Table, path: Path) -> int:
    """Returns the number of rows. The file gets its name only once it is whole."""
    write_format = _write_csv if path.suffix == ".csv" else _write_parquet
    disk.make_folder(path.parent)
    with disk.whole_file(path) as file:
        return write_format(table, file)


def _write_csv(table: Table, file: BinaryIO) -> int:
    """Text and times are always in quotation marks, which Python 3.11's csv cannot be told."""
    file.write(codecs.BOM_UTF8)  # or Excel garbles accents
    file.write(f"{','.join(map(_quoted, table.columns))}\n".encode())
    rows = 0
    for batch in table.batches:
        columns = [_cells(batch[name], kind) for name, kind in table.columns.items()]
        file.write("".join(f"{','.join(row)}\n" for row in zip(*columns, strict=True)).encode())
        rows += len(columns[0])
    return rows


def _cells(values: Any, kind: DataType) -> list[str]:
    if kind == TIME:
        times = np.datetime_as_string(_milliseconds(values).astype("datetime64[ms]")).tolist()
        return ["" if time == "NaT" else f'"{time[:10]} {time[11:]}Z"' for time in times]
    if kind == NUMBER:
        return ["" if x is None else repr(x).removesuffix(".0") for x in _numbers(values)]
    spell = _guarded if kind == TEXT else json.dumps
    # A million readings have only a few names.
    spelled = {value: "" if value is None else spell(value) for value in set(values)}
    return [spelled[value] for value in values]


def _guarded(text: str) -> str:
    return _quoted(_FORMULA.sub(r"\1'", text))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _write_parquet(table: Table, file: BinaryIO) -> int:
    """arro3 panics at a full disk, and hides the type of any error that passes through it.

    So it writes only to memory, which is emptied after each batch, and errors go around it.
    """
    schema = Schema([Field(name, kind) for name, kind in table.columns.items()])
    memory, rows = io.BytesIO(), 0
    failure: BaseException | None = None

    def batches() -> Iterator[RecordBatch]:
        nonlocal rows, failure
        try:
            for batch in table.batches:
                arrays = [_array(batch[name], kind) for name, kind in table.columns.items()]
                yield RecordBatch.from_arrays(arrays, schema=schema)
                rows += len(arrays[0])
                file.write(memory.getvalue())
                memory.seek(0)
                memory.truncate()
        except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001
            failure = error

    stream = RecordBatchReader.from_batches(schema, batches())
    write_parquet(stream, memory, compression="zstd(1)", max_row_group_size=_ROWS_IN_A_GROUP)
    if failure:
        raise failure
    file.write(memory.getvalue())
    return rows


def _array(values: Any, kind: DataType) -> Array:
    if kind == TIME:
        return Array(_numbers(_milliseconds(values)), NUMBER).cast(INTEGER).cast(TIME)
    return Array(_numbers(values) if kind == NUMBER else list(values), kind)


def _milliseconds(seconds: Any) -> NDArray[np.float64]:
    return (np.asarray(seconds, dtype=np.float64) * 1000).round()


def _numbers(values: Any) -> list[float | None]:
    return [None if math.isnan(x) else x for x in np.asarray(values, dtype=float).tolist()]
