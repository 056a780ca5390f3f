"""Modbus values: where they are, how they are encoded, and how few requests fetch them."""

import struct
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import Field

RegisterAddress = Annotated[int, Field(ge=0, le=0xFFFF)]
Table = Literal["holding", "input", "coil", "discrete"]
DataType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
WordOrder = Literal["high-first", "low-first"]

BIT_TABLES = ("coil", "discrete")
_MAX_BLOCK_SIZE = 120

_CODES = dict(zip(get_args(DataType), "hHiIqQfd", strict=True))
# With the bytes of each word swapped, "low word first" is plain little-endian.
_ENDIAN = {"high-first": ">", "low-first": "<"}
_LAYOUTS = {
    (kind, order): struct.Struct(endian + code)
    for kind, code in _CODES.items()
    for order, endian in _ENDIAN.items()
}


def _swapped(data: bytes) -> bytes:
    words = array("H", data)
    words.byteswap()
    return words.tobytes()


class Register(NamedTuple):
    """A value at a zero-based address, as sent on the wire."""

    address: int
    type: DataType = "uint16"
    word_order: WordOrder = "high-first"
    table: Table = "holding"

    @property
    def words(self) -> int:
        return _LAYOUTS[self.type, self.word_order].size // 2

    def decode(self, data: bytes) -> float:
        return _block_of(self).decode(data)[self]

    def encode(self, value: float) -> bytes:
        """Raises ValueError for a value that does not fit."""
        layout = _LAYOUTS[self.type, self.word_order]
        try:
            data = layout.pack(value if "float" in self.type else round(value))
        except (struct.error, OverflowError):
            raise ValueError(f"{value:g} does not fit {self.type}") from None
        return _swapped(data) if self.word_order == "low-first" else data


@dataclass(frozen=True)
class Block:
    """A run of neighbouring registers that one request fetches."""

    table: Table
    address: int
    size: int
    registers: tuple[Register, ...] = ()

    def decode(self, data: bytes) -> dict[Register, float]:
        """The values in a reply's data."""
        if self.table in BIT_TABLES:
            bits = int.from_bytes(data, "little")
            return {r: float((bits >> (r.address - self.address)) & 1) for r in self.registers}
        values: dict[Register, float] = {}
        for layout, is_swapped, as_float, registers in self._unpack_groups:
            raw = layout.unpack_from(_swapped(data) if is_swapped else data)
            values.update(zip(registers, map(as_float, raw), strict=True))
        return values

    @cached_property
    def _unpack_groups(self) -> list["_UnpackGroup"]:
        """Registers of one kind are unpacked at one go, unless they overlap."""
        runs: list[list[Register]] = []
        for register in sorted(self.registers, key=lambda r: (r.type, r.word_order, r.address)):
            if runs and _can_follow(runs[-1][-1], register):
                runs[-1].append(register)
            else:
                runs.append([register])
        return [_unpack_group(self.address, run) for run in runs]


@cache
def _block_of(register: Register) -> Block:
    return Block(register.table, register.address, register.words, (register,))


class _UnpackGroup(NamedTuple):
    """A group of registers of one kind, with the layout that unpacks them in one call."""

    layout: struct.Struct
    is_swapped: bool
    as_float: Callable[[float], float]
    registers: list[Register]


def _can_follow(last: Register, register: Register) -> bool:
    is_same_kind = register._replace(address=last.address) == last
    return is_same_kind and last.address + last.words <= register.address


def _unpack_group(start: int, registers: list[Register]) -> _UnpackGroup:
    kind, order = registers[0].type, registers[0].word_order
    layout, end = _ENDIAN[order], start
    for register in registers:
        skipped_bytes = 2 * (register.address - end)
        layout += f"{skipped_bytes}x{_CODES[kind]}"
        end = register.address + register.words
    as_float = _to_seven_digits if kind == "float32" else float
    return _UnpackGroup(struct.Struct(layout), order == "low-first", as_float, registers)


def _to_seven_digits(value: float) -> float:
    """A float32 stands for -0.1, not for -0.10000000149."""
    return float(f"{value:.7g}") if -1e7 < value < 1e7 else value


def plan_blocks(registers: Iterable[Register], max_gap: int = 0) -> list[Block]:
    """Joins registers that have at most `max_gap` unwanted addresses between them."""
    blocks: list[Block] = []
    for register in sorted(set(registers), key=lambda r: (r.table, r)):
        if blocks and blocks[-1].table == register.table:
            last = blocks[-1]
            gap = register.address - (last.address + last.size)
            size = max(last.size, register.address + register.words - last.address)
            if gap <= max_gap and size <= _MAX_BLOCK_SIZE:
                blocks[-1] = replace(last, size=size, registers=(*last.registers, register))
                continue
        blocks.append(_block_of(register))
    return blocks
