"""Minimum, mean and maximum over buckets of time, and the charts drawn from them."""

import math
import sqlite3
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from daq.store.rows import Floats, Rows

WIDTHS_MS = tuple(16_000 * 4**level for level in range(9))  # 16 s to 12 days
# A block below the top level spans at most this many buckets, which bounds a search by time.
BLOCK_BUCKETS = 64
_READINGS_A_BUCKET = 200  # finer roll-ups would rival the readings in size


class Chart(NamedTuple):
    """A channel's readings, thinned for a plot.

    Each point stands at its first reading. A point with NaN for its values is a gap.
    """

    time: Floats
    min: Floats
    mean: Floats
    max: Floats


class Summary(NamedTuple):
    """For each bucket: its first time, how many values it has, and their least, sum and most."""

    time_ms: Floats
    valued: Floats
    low: Floats
    total: Floats
    high: Floats


def summarise(rows: Rows) -> Summary:
    finite = np.isfinite(rows["value"])
    values = np.where(finite, rows["value"], np.nan)
    totals = np.where(finite, values, 0)
    return Summary(rows["time_ms"].astype(float), finite.astype(float), values, totals, values)


def merge(parts: Summary, width_ms: int) -> Summary:
    """One entry for each bucket that holds any, in order of time."""
    if len(parts.time_ms) < 2:
        return parts
    if (parts.time_ms[1:] < parts.time_ms[:-1]).any():
        order = np.argsort(parts.time_ms, kind="stable")
        parts = Summary(*(column[order] for column in parts))
    buckets = np.floor(parts.time_ms / width_ms)
    starts = np.flatnonzero(np.concatenate([[True], buckets[1:] != buckets[:-1]]))
    with np.errstate(all="ignore"):
        return Summary(
            parts.time_ms[starts],
            np.add.reduceat(parts.valued, starts),
            np.fmin.reduceat(parts.low, starts),
            np.add.reduceat(parts.total, starts),
            np.fmax.reduceat(parts.high, starts),
        )


def finest_level(count: int, span_ms: int, sealed_span_ms: int) -> int:
    """The first level worth keeping for a block, one of those that together span `sealed_span_ms`.

    A slow channel among fast ones gets many small blocks, and is rolled up at least as finely as
    they come, so that no chart has to open very many.
    """
    dense_ms = _READINGS_A_BUCKET * span_ms / (count - 1) if count > 1 else math.inf
    wanted_ms = max(min(dense_ms, sealed_span_ms), span_ms / BLOCK_BUCKETS)
    return min(bisect_left(WIDTHS_MS, wanted_ms), len(WIDTHS_MS) - 1)


def roll_up(channel: int, rows: Rows, finest: int) -> list[tuple[float, ...]]:
    """Entries for `add`, at every level from `finest` up."""
    summary = summarise(rows)
    entries: list[tuple[float, ...]] = []
    for level, width in enumerate(WIDTHS_MS[finest:], finest):
        summary = merge(summary, width)
        entries += [
            (level, channel, *divmod(int(time_ms), width), *rest)
            for time_ms, *rest in np.column_stack(summary).tolist()
        ]
    return entries


def add(db: sqlite3.Connection, entries: list[tuple[float, ...]]) -> None:
    # SQLite keeps NaN as NULL, and its min and max give NULL if either side is.
    db.executemany(
        """INSERT INTO rollups VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
            offset_ms = min(offset_ms, excluded.offset_ms),
            count = count + excluded.count,
            total = total + excluded.total,
            low = coalesce(min(low, excluded.low), low, excluded.low),
            high = coalesce(max(high, excluded.high), high, excluded.high)""",
        entries,
    )


def load(db: sqlite3.Connection, channel: int, level: int, start_ms: int, end_ms: int) -> Summary:
    if level < 0:
        return Summary(*np.empty((5, 0)))
    width = WIDTHS_MS[level]
    found = db.execute(
        """SELECT bucket * ? + offset_ms, count, low, total, high FROM rollups
        WHERE level = ? AND channel = ? AND bucket BETWEEN ? AND ?""",
        (width, level, channel, start_ms // width, end_ms // width),
    ).fetchall()
    return Summary(*np.array(found, dtype=float).reshape(-1, 5).T)


def resolution(span_ms: int, points: int) -> tuple[int, int]:
    """The level to draw from (-1 for none), and a width that gives at most `points` buckets."""
    least_ms = span_ms // (points - 1) + 1
    level = bisect_right(WIDTHS_MS, 2 * least_ms) - 1
    unit_ms = WIDTHS_MS[level] if level >= 0 else 1
    return level, math.ceil(least_ms / unit_ms) * unit_ms


def draw(parts: list[Summary], width_ms: int) -> Chart:
    whole = merge(Summary(*map(np.concatenate, zip(*parts, strict=True))), width_ms)
    mean = whole.total / np.where(whole.valued > 0, whole.valued, np.nan)
    points = np.array(
        [whole.time_ms / 1000, whole.low, mean.clip(whole.low, whole.high), whole.high]
    )
    if len(mean) < 3:
        return Chart(*points)
    # An empty bucket is no gap if the channel is simply polled less often than that.
    spacing = np.diff(whole.time_ms)
    padded = np.pad(spacing, 2, constant_values=np.sort(spacing)[(len(spacing) - 1) // 2])
    usual = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 5))[:, 2]
    skipped = np.diff(np.floor(whole.time_ms / width_ms)) > 1
    before = np.flatnonzero(skipped & (spacing > 1.75 * usual))
    gaps = np.full((4, len(before)), np.nan)
    gaps[0] = (points[0, before] + points[0, before + 1]) / 2
    return Chart(*np.insert(points, before + 1, gaps, axis=1))
