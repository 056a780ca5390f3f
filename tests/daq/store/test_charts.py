import numpy as np
import pytest

from daq.store import Reader, Store, codec
from daq.store.model import Reading
from drivers.channels import Quality
from tests.daq.store.signals import T0, fill, good, noisy

DAY = 86_400


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Polled every minute, with a spike on day 3, a fault on day 10, and nothing on day 20."""
    readings = [r for (r,) in noisy(["a"], 30 * 1440, poll_s=60)]
    readings[3 * 1440] = readings[3 * 1440]._replace(value=500.0)
    for n in range(10 * 1440, 11 * 1440):
        readings[n] = Reading("a", readings[n].time, None, Quality.FAULT)
    del readings[20 * 1440 : 21 * 1440]
    with Store(tmp_path_factory.mktemp("month")) as store:
        fill(store, ([r] for r in readings), per_commit=400)
    return Reader(store.folder)


@pytest.mark.parametrize("points", [2, 10, 100, 300, 5000])
def test_each_point_summarises_exactly_the_readings_up_to_the_next(month, points):
    chart, readings = month.chart("a", T0, T0 + 30 * DAY, points), month.readings("a")
    assert points / 3 < len(chart.time) <= points
    groups = np.split(readings.value, np.searchsorted(readings.time, chart.time)[1:])
    valued = [group[~np.isnan(group)] for group in groups]
    expected = [(v.min(), v.mean(), v.max()) if len(v) else [np.nan] * 3 for v in valued]
    np.testing.assert_allclose(np.column_stack(chart[1:]), expected, rtol=1e-12)
    assert np.nanmax(chart.max) == 500


@pytest.mark.parametrize("points", [150, 5000, 100_000])
def test_gaps_show_where_they_are_and_nowhere_else(month, points):
    chart = month.chart("a", T0, T0 + 30 * DAY, points)
    assert set((chart.time[np.isnan(chart.mean)] - T0) // DAY) == {10, 20}


def test_a_close_look_gives_the_readings_themselves(month):
    chart, readings = month.chart("a", T0, T0 + 600), month.readings("a", T0, T0 + 600)
    assert (chart.time.tolist(), chart.mean.tolist()) == (list(readings.time), list(readings.value))
    assert len(month.chart("a", 0, 100).time) == len(month.chart("a", T0 + 99, T0).time) == 0


def test_a_long_chart_opens_no_block(month, monkeypatch):
    monkeypatch.delattr(codec, "decode")
    assert len(month.chart("a", T0 - 700 * DAY, T0 + 30 * DAY).time) > 20


def test_a_slower_poll_is_no_gap(store, reader):
    fill(store, [*noisy(["a"], 100), *noisy(["a"], 20, poll_s=60, start=T0 + 100)])
    assert not np.isnan(reader.chart("a", T0, T0 + 1300, 5000).mean).any()


def test_time_lived_twice_and_values_beyond_reason_are_charted(store, reader):
    values = [1e308, 1e308, -1e308, np.inf, np.nan]
    odd = [[good("a", T0 + 90 * DAY + n, value)] for n, value in enumerate(values)]
    fill(store, [*noisy(["a"], 1000), [good("a", T0 + 1, -7.0)], *odd, *noisy(["a"], 1000)])
    chart = reader.chart("a", T0, T0 + 100 * DAY)
    assert (chart.min[0], chart.max[-1]) == (-7, 1e308)
