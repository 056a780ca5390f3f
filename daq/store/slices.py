"""How rows of stresses are condensed into slices of time, and how both are kept as bytes."""

import sqlite3
import zlib
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from analysis.exposure import History, condense, from_rows
from daq.store.rows import Floats

STEADY_SLICE_S = 3600.0
MOVING_SLICE_S = 300.0  # short enough to show the order of events, and to void one of them
BREAK_S = 1.0  # between two rows. Less is the jitter of the clock
_STEADY_K, _STEADY_SHARE = 2.0, 0.1
_QUIET_K, _QUIET_SHARE = 1.0, 0.05  # so narrow a range ages a specimen almost as its mean does


def sliced(rows: History, also_at: ArrayLike = ()) -> History:
    """Condensed. No slice spans a break in the rows, or one of the times `also_at`."""
    order = np.argsort(rows.end)
    starts, ends = rows.start[order], rows.end[order]
    hour = np.ceil(ends / STEADY_SLICE_S)
    firsts = np.flatnonzero(np.diff(hour, prepend=np.nan) != 0)
    is_moving = np.zeros(len(firsts), dtype=bool)
    for name, values in rows.stresses.items():
        low, high = (each.reduceat(values[order], firsts) for each in (np.fmin, np.fmax))
        steady = _STEADY_K if name == "temperature" else _STEADY_SHARE * np.fmax(-low, high)
        is_moving |= high - low > steady
    row_is_moving = np.repeat(is_moving, np.diff(firsts, append=len(ends)))
    is_last = np.diff(hour) > 0
    is_last |= row_is_moving[:-1] & (np.diff(np.ceil(ends / MOVING_SLICE_S)) > 0)
    is_last |= starts[1:] - ends[:-1] > BREAK_S
    is_long = rows.duration > STEADY_SLICE_S
    cuts = [ends[:-1][is_last], rows.start[is_long], rows.end[is_long], np.ravel(also_at)]
    return condense(rows, np.concatenate(cuts))


def as_one_row(rows: History) -> History | None:
    """The means, if the rows have no break and each stress has hardly moved. For an empty rig."""
    order = np.argsort(rows.end)
    seconds = rows.duration.sum(keepdims=True)
    if not seconds[0] or (rows.start[order][1:] - rows.end[order][:-1] > BREAK_S).any():
        return None
    means = {}
    for name, values in rows.stresses.items():
        quiet = _QUIET_K if name == "temperature" else _QUIET_SHARE * np.abs(values).max()
        if not (np.ptp(values) <= quiet or np.isnan(values).all()):
            return None
        means[name] = values @ rows.duration / seconds
    start, end = rows.start.min(keepdims=True), rows.end.max(keepdims=True)
    # One turning point is enough to follow a slow drift, and so small a swing is no cycle.
    return History(start, end, seconds, means, rows.turns[-1:])


def pack_row(end: float, duration: float, values: Iterable[float]) -> bytes:
    return np.array([end, duration, *values], "<f8").tobytes()


def unpack_rows(packed: Iterable[bytes], names: Sequence[str]) -> History:
    table = np.frombuffer(b"".join(packed), "<f8").reshape(-1, 2 + len(names))
    end, duration, *stresses = table.T
    return from_rows(end, duration, dict(zip(names, stresses, strict=True)))


def pack(history: History, names: Sequence[str]) -> bytes:
    stresses = (history.stresses[name] for name in names)
    columns = [history.start, history.end, history.duration, *stresses, history.turns.ravel()]
    return zlib.compress(np.concatenate([[len(history)], *columns]).astype("<f8").tobytes())


def unpack(data: bytes, names: Sequence[str]) -> History:
    return from_columns(np.frombuffer(inflate(data), "<f8"), names)


def inflate(data: bytes) -> bytes:
    try:
        return zlib.decompress(data)
    except (zlib.error, TypeError) as error:
        raise sqlite3.DatabaseError("a slice of a rig's history fails its checksum") from error


def from_columns(values: Floats, names: Sequence[str]) -> History:
    """The count of rows, then each column, then the turning points of the temperature."""
    shape = (3 + len(names), int(values[0]))
    turns_at = 1 + shape[0] * shape[1]
    start, end, duration, *stresses = values[1:turns_at].reshape(shape)
    turns = values[turns_at:].reshape(-1, 2)
    return History(start, end, duration, dict(zip(names, stresses, strict=True)), turns)
