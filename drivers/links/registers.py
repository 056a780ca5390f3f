"""Modbus values: where they are, how they are encoded, and how few requests fetch them."""

import struct
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

RegisterAddress = Annotated[int, Field(ge=0, le=0xFFFF)]
Table = Literal["holding", "input", "coil", "discrete"]
DataType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
WordOrder = Literal["high-first", "low-first"]

BIT_TABLES = ("coil", "discrete")
MOST_PER_READ = 120

_LAYOUTS = {
    "int16": struct.Struct(">h"),
    "uint16": struct.Struct(">H"),
    "int32": struct.Struct(">i"),
    "uint32": struct.Struct(">I"),
    "int64": struct.Struct(">q"),
    "uint64": struct.Struct(">Q"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}


class Register(NamedTuple):
    """A value at a zero-based address, as sent on the wire. A coil is one word, 0 or 1."""

    address: int
    type: DataType = "uint16"
    word_order: WordOrder = "high-first"
    table: Table = "holding"

    @property
    def words(self) -> int:
        return _LAYOUTS[self.type].size // 2

    def decode(self, words: Sequence[int]) -> float:
        if self.type == "uint16":
            return float(words[0])
        ordered = words[::-1] if self.word_order == "low-first" else words
        data = struct.pack(f">{len(words)}H", *ordered)
        value = float(_LAYOUTS[self.type].unpack(data)[0])
        return _shortest(value, data) if self.type == "float32" else value

    def encode(self, value: float) -> list[int]:
        """Raises ValueError for a value that does not fit."""
        try:
            data = _LAYOUTS[self.type].pack(value if "float" in self.type else round(value))
        except (struct.error, OverflowError):
            raise ValueError(f"{value:g} does not fit {self.type}") from None
        words = list(struct.unpack(f">{self.words}H", data))
        return words[::-1] if self.word_order == "low-first" else words


def _shortest(value: float, data: bytes) -> float:
    """The decimal that a float32 stands for: -0.1, not -0.10000000149."""
    if not abs(value) < 1e37:
        return value
    short = float(f"{value:.7g}")
    return short if _LAYOUTS["float32"].pack(short) == data else float(f"{value:.9g}")


class Block(NamedTuple):
    """Neighbouring registers, fetched by one request."""

    table: Table
    address: int
    size: int
    registers: tuple[Register, ...] = ()


def plan_blocks(registers: Iterable[Register], max_gap: int = 0) -> list[Block]:
    """Joins registers that have at most `max_gap` unwanted addresses between them."""
    blocks: list[Block] = []
    for register in sorted(set(registers), key=lambda r: (r.table, r)):
        if blocks and (last := blocks[-1]).table == register.table:
            size = max(last.size, register.address + register.words - last.address)
            if register.address - last.address - last.size <= max_gap and size <= MOST_PER_READ:
                blocks[-1] = last._replace(size=size, registers=(*last.registers, register))
                continue
        blocks.append(Block(register.table, register.address, register.words, (register,)))
    return blocks
