"""The long columns that Arrow holds, against the csv module and the short columns of text."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.files import bulk
from daq.files.cells import Cells

TEXTS = st.text(' :a1"é;\t\x1f', max_size=5) | st.sampled_from(["9:30", " 10:30:00 ", ":", "9:"])
GAPS = ["", " ", "NaN", "n/a", "--"]


def column_of(cells):
    """The second column of a file, with its first and last cell outside the bulk."""
    rows = [[row, cell] for row, cell in enumerate(cells[1:-1])]
    csv.writer(file := io.StringIO(), delimiter=";", lineterminator="\n").writerows(rows)
    text = file.getvalue()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "_CHUNK", 20)
        middle = bulk.read_bulk(text, range(len(text)), ";", ["0", ""], 2)
    assert middle.lines == range(2, len(cells))
    return middle.between([cells[0].strip()], 1, [cells[-1].strip()])


def plain(distinct):
    texts, codes = distinct
    return texts, codes.tolist()


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(TEXTS, min_size=3, max_size=12))
def test_a_long_column_answers_as_a_short_one(cells):
    long, short = column_of(cells), Cells([cell.strip() for cell in cells])
    assert long.all() == long.sample() == short.all()
    assert plain(long.distinct()) == plain(short.distinct())
    assert list(map(plain, long.parted(":"))) == list(map(plain, short.parted(":")))


@pytest.mark.parametrize("sign", ".,")
def test_numbers_are_read_exactly_and_gaps_stay_gaps(sign):
    values = np.random.default_rng(0).normal(size=60) * 10.0 ** np.arange(-300, 300, 10)
    written = [*map(repr, values.tolist()), "+3", " .5 ", *GAPS, "5.", "1E3"]
    cells = [cell.replace(".", sign) for cell in written]
    expected = [*values, 3, 0.5, *[np.nan] * len(GAPS), 5, 1000]
    np.testing.assert_equal(column_of(cells).plain_numbers(sign), expected)


@pytest.mark.parametrize(
    ("sign", "cell"),
    [*((".", x) for x in ("2O", "1_0", "0x10", "1,5", "inf", "1e999", "1 2")), (",", "1.500")],
)
def test_what_is_no_plain_number_is_left_to_the_careful_reading(sign, cell):
    assert column_of(["1", "2", cell, "3"]).plain_numbers(sign) is None


@pytest.mark.parametrize("line", ["", "1", "1;2;3", "Total;2", ";2", '1;"a\nb"', '1;"a', "# 1;2"])
def test_a_line_that_is_no_row_of_data_prevents_the_bulk(line):
    text = f"1;2\n{line}\n3;4\n"
    assert bulk.read_bulk(text, range(len(text)), ";", ["1", "2"], 1) is None
