"""Lossless compression of one channel's readings.

Instruments count in decimal steps, so a value is kept as a whole number of steps, plus whatever
its bit pattern differs by from that decimal. The difference is nearly always zero, and makes the
scheme exact for any float. Each column of integers is split into byte planes, and deflated.
"""

import sqlite3
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.store.rows import QUALITY_BITS, ROW, Floats, Integers, Rows

# count, first time, usual interval, first number of steps, decimals, bytes a float, column widths
_HEADER = struct.Struct("<IqqqbB4B")
_NOT_DECIMAL = -1
_SCALES = 10.0 ** np.arange(13)


def encode(rows: Rows) -> bytes:
    times = rows["time_ms"]
    intervals = np.diff(times)
    usual = int(np.sort(intervals)[len(intervals) // 2]) if len(intervals) else 0
    values = _narrowest(rows["value"][rows["flags"] & QUALITY_BITS == 0])
    decimals, steps, errors = _split(values)
    first = int(steps[0]) if len(steps) else 0
    columns = (rows["flags"], intervals - usual, np.diff(steps, prepend=first), errors)
    planes = [_to_planes(column.astype(np.int64)) for column in columns]
    header = _HEADER.pack(
        len(rows), times[0], usual, first, decimals, values.itemsize, *map(len, planes)
    )
    # Noise has no repeats worth finding, and each plane gains from a Huffman table of its own.
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [header, *(plane.tobytes() for column in planes for plane in column)]
    body = b"".join(deflate.compress(part) + deflate.flush(zlib.Z_BLOCK) for part in parts)
    return body + deflate.flush()


def inflate(block: bytes) -> bytes:
    try:
        return zlib.decompress(block)
    except (zlib.error, TypeError) as error:
        raise sqlite3.DatabaseError("a block of readings fails its checksum") from error


def decode(channel: int, block: bytes) -> Rows:
    data = inflate(block)
    count, start, usual, first, decimals, size, *widths = _HEADER.unpack_from(data)
    rest = np.frombuffer(data, np.uint8, offset=_HEADER.size)

    def column(length: int) -> Integers:
        nonlocal rest
        width = widths.pop(0)
        planes, rest = rest[: width * length], rest[width * length :]
        return _from_planes(planes.reshape(width, length))

    rows = np.empty(count, ROW)
    rows["channel"] = channel
    rows["flags"] = flags = column(count)
    rows["time_ms"][0] = start
    rows["time_ms"][1:] = start + (column(count - 1) + usual).cumsum()
    good = flags & QUALITY_BITS == 0
    valued = int(np.count_nonzero(good))
    steps = first + column(valued).cumsum()
    bits = _decimal_bits(steps, decimals, size) + column(valued)
    rows["value"] = np.nan
    rows["value"][good] = bits.astype(f"i{size}").view(f"f{size}")
    return rows


def _narrowest(values: Floats) -> NDArray[np.floating[Any]]:
    """As float32 if they all began as that, as those from most Modbus instruments do."""
    with np.errstate(all="ignore"):
        narrow = values.astype(np.float32)
    return narrow if narrow.astype(float).tobytes() == values.tobytes() else values


def _split(values: NDArray[np.floating[Any]]) -> tuple[int, Integers, Integers]:
    """The number of decimals, each value in steps of that size, and what that leaves out."""
    bits = values.view(f"i{values.itemsize}").astype(np.int64)
    with np.errstate(all="ignore"):
        usable = np.where(np.abs(values) < 1e15, values, 0).astype(float)
    sample = _SCALES[:, None] * usable[:: len(values) // 48 + 1]
    slack = np.abs(sample) * (1.2e-7 if values.itemsize == 4 else 1e-13)
    fits = (np.abs(sample - np.rint(sample)) <= slack).all(axis=1)
    fits &= _SCALES * np.abs(usable).max(initial=0) < 2**53
    if not fits.any():
        return _NOT_DECIMAL, bits, np.zeros_like(bits)
    decimals = int(fits.argmax())
    steps = np.rint(usable * _SCALES[decimals]).astype(np.int64)
    return decimals, steps, bits - _decimal_bits(steps, decimals, values.itemsize)


def _decimal_bits(steps: Integers, decimals: int, size: int) -> Integers:
    if decimals == _NOT_DECIMAL:
        return steps
    # Division is correctly rounded, so every machine gets the same bits from it.
    values = (steps / float(10**decimals)).astype(f"f{size}")
    return values.view(f"i{size}").astype(np.int64)


def _to_planes(column: Integers) -> NDArray[np.uint8]:
    """Row n holds byte n of each number, with the sign moved to the lowest bit."""
    folded = ((column << 1) ^ (column >> 63)).astype("<u8")
    width = (int(folded.max(initial=0)).bit_length() + 7) // 8
    return folded.view(np.uint8).reshape(-1, 8).T[:width]


def _from_planes(planes: NDArray[np.uint8]) -> Integers:
    width, length = planes.shape
    if not width:
        return np.zeros(length, np.int64)
    padded = np.zeros((length, 8), np.uint8)
    padded[:, :width] = planes.T
    folded = padded.view("<u8").ravel()
    column: Integers = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
    return column
