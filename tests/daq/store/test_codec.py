import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.store.codec import decode, encode
from daq.store.rows import NEVER_MS, REVISITED, ROW, mark_revisits


def rows_of(values, times=None, flags=0):
    rows = np.zeros(len(values), ROW)
    rows["channel"], rows["value"], rows["flags"] = 7, values, flags
    rows["time_ms"] = np.arange(len(values)) * 1000 if times is None else times
    rows["value"][rows["flags"] & 3 != 0] = np.nan
    return rows


VALUES = [
    st.floats(),
    st.floats(width=32),
    st.integers(-(10**6), 10**6).map(lambda n: n / 100),
    st.integers(0, 2**64 - 1).map(lambda bits: np.uint64(bits).view(float)),
]


@pytest.mark.parametrize("values", [*VALUES, st.one_of(VALUES)])
@given(data=st.data())
def test_any_readings_come_back_bit_for_bit(values, data):
    flags = st.sampled_from([0, 0, 0, 1, 2, 3, REVISITED, REVISITED | 3])
    row = st.tuples(values, st.integers(-(10**14), 10**14), flags)
    rows = rows_of(*zip(*data.draw(st.lists(row, min_size=1, max_size=30)), strict=True))
    assert decode(7, encode(rows)).tobytes() == rows.tobytes()


@pytest.mark.parametrize("odd", [np.nan, np.inf, -0.0, 1e308, 5e-324, np.pi, 1e14])
def test_one_odd_value_among_decimals_comes_back(odd):
    values = np.arange(500) / 100
    values[101] = odd
    assert decode(7, encode(rows_of(values))).tobytes() == rows_of(values).tobytes()


@pytest.mark.parametrize(
    "born",
    [lambda n: n / 100, lambda n: n * 0.01, lambda n: (n / 100).astype(np.float32)],
    ids=["parsed", "scaled", "float32"],
)
def test_decimal_steps_are_found_however_the_float_was_made(born):
    rows = rows_of(born(np.random.default_rng(0).normal(8500, 10, 700).round()))
    assert decode(7, encode(rows)).tobytes() == rows.tobytes()
    assert len(encode(rows)) < 1.1 * len(rows)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-3, 5)), min_size=1), st.integers(-3, 5))
def test_a_reading_is_revisited_unless_it_is_its_channels_newest(pairs, before):
    rows = np.array([(channel, time, 0, 0) for channel, time in pairs], ROW)
    newest, expected = [before, NEVER_MS, NEVER_MS], []
    found = np.array(newest)
    for channel, time in pairs:
        expected.append(REVISITED * (time <= newest[channel]))
        newest[channel] = max(newest[channel], time)
    mark_revisits(rows, found)
    assert (rows["flags"].tolist(), found.tolist()) == (expected, newest)
