"""The writers of CSV and Parquet, against pyarrow's writer and reader."""

import codecs
import csv
import errno
import io
import math
from contextlib import nullcontext
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from pyarrow import parquet

from daq.errors import UserError
from daq.outputs.export import writing
from daq.outputs.export.writing import FLAG, INTEGER, NUMBER, TEXT, TIME, Table, write

TIMES = [{"time": 1_800_000_000.125}, {"time": math.nan}, {"time": None}, {"time": 0.0}]
COLUMNS = {'a "text"': TEXT, "number": NUMBER, "integer": INTEGER, "flag": FLAG}
BATCH = {
    'a "text"': ["plain", "", None, 'é, "b"\nc', " 1 ", "x\r"],
    "number": [-93, 0.1 + 0.2, None, math.nan, -math.inf, 0.0001],
    "integer": [0, 1, None, -7, 2**62, 1],
    "flag": [True, False, None, True, True, False],
}
TYPES = [pa.string(), pa.float64(), pa.int64(), pa.bool_()]
each_format = pytest.mark.parametrize("name", ["x.csv", "x.parquet"])


def by_pyarrow():
    arrays = [
        pa.array(v * 2, t, from_pandas=True) for v, t in zip(BATCH.values(), TYPES, strict=True)
    ]
    return pa.table(arrays, names=list(COLUMNS))


def test_csv_is_byte_for_byte_what_pyarrow_writes(tmp_path):
    assert write(Table(COLUMNS, [BATCH, BATCH]), tmp_path / "a.csv") == 12
    pyarrow.csv.write_csv(by_pyarrow(), theirs := io.BytesIO())
    assert (tmp_path / "a.csv").read_bytes() == codecs.BOM_UTF8 + theirs.getvalue()


def test_pyarrow_reads_every_type_from_parquet(tmp_path):
    nothing = {name: [] for name in COLUMNS}
    assert write(Table(COLUMNS, [BATCH, nothing, BATCH]), tmp_path / "a.parquet") == 12
    assert parquet.read_table(tmp_path / "a.parquet") == by_pyarrow()
    assert write(Table(COLUMNS, []), tmp_path / "a.parquet") == 0
    assert parquet.read_table(tmp_path / "a.parquet") == by_pyarrow().slice(0, 0)


def test_csv_keeps_numbers_of_every_size_exactly(tmp_path):
    values = np.random.default_rng(0).normal(size=600) * 10.0 ** np.arange(-300, 300)
    write(Table({"x": NUMBER}, [{"x": values}]), tmp_path / "a.csv")
    assert pyarrow.csv.read_csv(tmp_path / "a.csv")["x"].to_pylist() == values.tolist()


def test_csv_gives_times_in_utc(tmp_path):
    write(writing.from_rows({"time": TIME, "other": TEXT}, TIMES), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        times = [row["time"] for row in csv.DictReader(file)]
    assert times == ["2027-01-15 08:00:00.125Z", "", "", "1970-01-01 00:00:00.000Z"]


def test_parquet_keeps_times_in_utc(tmp_path):
    write(writing.from_rows({"time": TIME}, TIMES), tmp_path / "a.parquet")
    first = datetime(2027, 1, 15, 8, 0, 0, 125_000, UTC)
    times = parquet.read_table(tmp_path / "a.parquet")["time"]
    assert (times.type, times.to_pylist()[:3]) == (pa.timestamp("ms", "UTC"), [first, None, None])


@each_format
def test_rows_reach_the_file_while_later_ones_are_still_to_come(tmp_path, monkeypatch, name):
    monkeypatch.setattr(writing, "_ROWS_IN_A_GROUP", 5000)
    values, sizes = np.random.default_rng(0).normal(size=(4, 5000)), []

    def batches():
        for some in values:
            sizes.append((tmp_path / f"{name}.part").stat().st_size)
            yield {"x": some}

    write(Table({"x": NUMBER}, batches()), tmp_path / name)
    assert min(np.diff(sizes)) > 20_000
    read = pyarrow.csv.read_csv if name == "x.csv" else parquet.read_table
    assert read(tmp_path / name)["x"].to_pylist() == values.ravel().tolist()


@each_format
@pytest.mark.parametrize("error", [OSError(), UserError("damaged."), KeyboardInterrupt()])
def test_a_table_that_fails_half_way_leaves_the_old_file(tmp_path, name, error):
    def batches():
        yield {"x": [math.pi]}
        raise error

    (tmp_path / name).write_text("old")
    with pytest.raises(type(error)):
        write(Table({"x": NUMBER}, batches()), tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@each_format
def test_a_full_disk_is_an_ordinary_error(tmp_path, monkeypatch, capfd, name):
    class Full(io.BytesIO):
        def write(self, content):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("daq.disk.whole_file", lambda path: nullcontext(Full()))
    with pytest.raises(OSError, match="No space"):
        write(Table(COLUMNS, [BATCH]), tmp_path / name)
    assert capfd.readouterr().err == ""
