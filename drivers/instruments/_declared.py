"""Channels that lab.yaml declares, for the generic drivers."""

import asyncio
import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from drivers.channels import FAULT, OUT_OF_RANGE, STALE, Channel, Output, Sample, measured, state
from drivers.links.text import number
from drivers.settings import Ascending, Seconds, Strict


def listed(given: object) -> object:
    """Lets a file give one item where a list is meant."""
    return given if isinstance(given, list | tuple) else [given]


def as_code(given: object) -> object:
    """A number if it is one, however it is written, or else the word in capitals."""
    if not isinstance(given, str):
        return given
    try:
        return number(given)
    except ValueError:
        return given.strip().upper()


Code = Annotated[float | str, BeforeValidator(as_code)]
Codes = Annotated[tuple[Code, ...], BeforeValidator(listed, Code | list[Code])]
Names = Annotated[tuple[str, ...], BeforeValidator(listed, str | list[str])]
Unconfirmed = Annotated[
    tuple[str, ...], Field(description="What is assumed here, for commissioning to check.")
]


@cache
def _scaler(scale: float, offset: float) -> Callable[[float], float]:
    """Works in whole numbers, on the decimals as written, so that 399 × 0.1 − 40 is −0.1."""
    scale_top, scale_bottom = _ratio(scale)
    offset_top, offset_bottom = _ratio(offset)
    # raw × scale + offset = (raw × factor + addend) / divisor
    factor = scale_top * offset_bottom
    addend = offset_top * scale_bottom
    divisor = scale_bottom * offset_bottom

    def scaled(raw: float) -> float:
        if raw.is_integer():
            return (raw * factor + addend) / divisor
        top, bottom = _ratio(raw)
        return (top * factor + bottom * addend) / (bottom * divisor)

    return scaled


def _ratio(number: float) -> tuple[int, int]:
    return Decimal(str(number)).as_integer_ratio()


class DeclaredInput(Strict):
    """A channel that lab.yaml declares and that is only read: its unit, scaling and range."""

    unit: str = Field("", description="The unit after scaling. A state has none.")
    about: str = Field("", description="What it is.")
    scale: float = Field(1.0, description="The value is the raw number × scale + offset.")
    offset: float = Field(0.0, description="Added after scaling.")
    range: Annotated[tuple[float, float], Ascending] | None = Field(
        None, description="What can be believed of an input, or written to an output."
    )
    invalid: tuple[float, ...] = Field((), description="Raw numbers that mean a failed sensor.")

    @field_validator("range", "safe", "resolution", mode="before", check_fields=False)
    @classmethod
    def _in_own_unit(cls, given: object, info: ValidationInfo) -> object:
        convert, unit = (info.context or {}).get("convert"), info.data.get("unit", "")

        def converted(value: object) -> object:
            return convert(value, unit) if convert and isinstance(value, str) else value

        if isinstance(given, list | tuple):
            return [converted(end) for end in given]
        return converted(given)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("scale cannot be 0")
        return scale

    @property
    def is_output(self) -> bool:
        return False

    def channel(self) -> Channel:
        return Channel(unit=self.unit, about=self.about)

    def scaled(self, raw: float) -> float:
        return _scaler(self.scale, self.offset)(float(raw)) if math.isfinite(raw) else raw

    def raw(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def sampler(self) -> Callable[[float], Sample]:
        """What turns a raw number into a sample, doing no more than this channel needs."""
        # An output outside its range must be seen there, to be put right.
        low, high = self.range if self.range and not self.is_output else (-math.inf, math.inf)
        invalid, scaled = self.invalid, _scaler(self.scale, self.offset)

        def sample(raw: float) -> Sample:
            if raw in invalid:
                return FAULT
            if not -1e37 < raw < 1e37:  # an overflow code must not be scaled into a number
                return measured(raw)
            value = scaled(raw)
            return Sample(value) if low <= value <= high else OUT_OF_RANGE

        is_scaled = self.scale != 1 or self.offset != 0
        if is_scaled or invalid or self.range:
            return sample
        return measured


class DeclaredChannel(DeclaredInput):
    """A channel that lab.yaml declares, which may be an input or an output."""

    safe: float | None = Field(
        None, description="An output's safe value, or null if another output makes it harmless."
    )
    hazardous: bool = Field(False, description="Any other value needs an interlock.")
    resolution: float | None = Field(None, ge=0, description="Tolerance of an output's read-back.")
    steps: int | None = Field(
        None, ge=1, description="Or the number of steps in which the instrument holds its range."
    )
    min_interval: Seconds = Field(0.0, description="Least time between writes.")
    setpoint: str | None = Field(None, description="The output that this input follows.")
    enable: Names = Field((), description="States that must be on for it to follow.")
    alarm: bool = Field(False, description="Anything but 0 is an alarm.")
    bit: int | None = Field(None, ge=0, le=31, description="It is only this bit, as a state.")
    on_when: Codes = Field((), description="Makes it a state: the raw codes that mean 1.")
    off_when: Codes = Field((), description="Those that mean 0. With both, any other is a fault.")
    stale_while: Names = Field((), description="It has no value unless these channels are 0.")
    stale_for: Seconds = Field(0.0, description="How long it stays so after they are 0 again.")

    @property
    def is_coded(self) -> bool:
        return bool(self.on_when or self.off_when)

    def sampler(self) -> Callable[[float], Sample]:
        bit, sample = self.bit, self.state_of if self.is_coded else super().sampler()
        if bit is None:
            return sample

        def sample_bit(raw: float) -> Sample:
            if raw in self.invalid or not raw.is_integer():
                return FAULT
            return sample(float((int(raw) >> bit) & 1))

        return sample_bit

    def sample_text(self, text: str) -> Sample:
        """Raises ValueError if it is no number, and no word that this channel can have."""
        code = as_code(text)
        if isinstance(code, float):
            return self.sampler()(code)
        takes_words = any(isinstance(each, str) for each in self.on_when + self.off_when)
        if takes_words and code:
            return self.state_of(str(code))
        if code in ("ON", "OFF"):
            return self.sampler()(float(code == "ON"))
        raise ValueError(text)

    def state_of(self, code: float | str) -> Sample:
        if code in self.invalid or (isinstance(code, float) and measured(code).value is None):
            return FAULT
        if code in self.on_when or code in self.off_when:
            return state(code in self.on_when)
        if self.on_when and self.off_when:
            return FAULT
        return state(self.off_when)

    def to_write(self, value: float, word: float = 0.0) -> float:
        """The raw number that sets this value. For one `bit`, `word` holds the other bits."""
        if self.is_coded:
            raw = float((self.on_when if value else self.off_when)[0])
        else:
            raw = self.raw(value)
        if self.bit is None:
            return raw
        return float(int(word) & ~(1 << self.bit) | round(raw) << self.bit)

    def require_codes_to_write(self) -> None:
        """Raises ValueError unless `to_write` has a raw number for each state."""
        firsts = self.on_when[:1] + self.off_when[:1]
        if self.is_coded and [type(code) for code in firsts] != [float, float]:
            raise ValueError("to be written, it needs a number in both 'on_when' and 'off_when'")
        if self.bit is not None and (self.range or self.scale != 1 or self.offset):
            raise ValueError("a bit that can be written takes no 'range', 'scale' or 'offset'")

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if self.is_coded and (self.unit or self.range or self.scale != 1 or self.offset):
            raise ValueError("with 'on_when' or 'off_when' it is a state, with no unit or scaling")
        if set(self.on_when) & set(self.off_when):
            raise ValueError("a code cannot be in both 'on_when' and 'off_when'")
        if self.bit is not None and not {*self.on_when, *self.off_when} <= {0, 1}:
            raise ValueError("a bit's 'on_when' and 'off_when' are 0 or 1")
        if self.stale_for and not self.stale_while:
            raise ValueError("'stale_for' needs 'stale_while'")
        return self

    @model_validator(mode="after")
    def _check_output(self) -> Self:
        if not self.is_output:
            if self.safe is not None or self.hazardous:
                raise ValueError("only a channel that can be written has 'safe' or 'hazardous'")
            return self
        if "safe" not in self.model_fields_set or (self.hazardous and self.safe is None):
            raise ValueError("a channel that can be written must state its 'safe' value")
        if self.range is None and self.unit:
            raise ValueError("a channel that can be written needs a 'range', unless it is a state")
        low, high = self.range or (0, 1)
        if self.safe is None:
            return self
        can_be_written = (low <= self.safe <= high) if self.range else (self.safe in (0, 1))
        if not can_be_written:
            raise ValueError(f"'safe' must be a value that can be written, {low:g} to {high:g}")
        return self

    def _default_resolution(self, span: float) -> float:
        return 5e-4 * span

    def channel(self) -> Channel:
        return Channel(
            unit=self.unit,
            about=self.about,
            output=self._output() if self.is_output else None,
            setpoint=self.setpoint,
            enable=self.enable,
            alarm=self.alarm,
        )

    def _output(self) -> Output:
        low, high = self.range or (0.0, 1.0)
        default = self._default_resolution(high - low) if self.range else 0.0
        if self.range and self.steps:
            default = 1.01 * (high - low) / self.steps  # It may round down.
        return Output(
            low=low,
            high=high,
            safe=self.safe,
            resolution=default if self.resolution is None else self.resolution,
            min_interval=self.min_interval,
            hazardous=self.hazardous,
            is_switch=self.range is None,
        )


class Staleness:
    """Takes a channel's value away while one that it names in `stale_while` is on, or unknown."""

    def __init__(self, declared: Mapping[str, DeclaredChannel]) -> None:
        self._declared = {name: each for name, each in declared.items() if each.stale_while}
        self._stale_until = dict.fromkeys(self._declared, -math.inf)

    def apply(self, samples: dict[str, Sample]) -> dict[str, Sample]:
        if not self._declared:
            return samples
        now = asyncio.get_running_loop().time()
        for name, channel in self._declared.items():
            if any(samples[flag].value != 0 for flag in channel.stale_while):
                self._stale_until[name] = now + channel.stale_for
        stale = [name for name, until in self._stale_until.items() if now <= until]
        return samples | dict.fromkeys(stale, STALE)


def check_names(declared: Mapping[str, DeclaredInput]) -> None:
    """Raises ValueError for an unusable name, or one that points at nothing."""
    for name, entry in declared.items():
        if not re.fullmatch(r"[\w-]+", name):
            raise ValueError(f"the channel name '{name}' may hold only letters, digits, _ and -")
        channel = entry.channel()
        flags = entry.stale_while if isinstance(entry, DeclaredChannel) else ()
        if name in flags:
            raise ValueError(f"{name} cannot be in its own 'stale_while'")
        for other in filter(None, (channel.setpoint, *channel.enable, *flags)):
            if other not in declared:
                raise ValueError(f"{name} names '{other}', which is not one of these channels")
        if channel.setpoint and not declared[channel.setpoint].is_output:
            raise ValueError(f"the setpoint of {name}, {channel.setpoint}, cannot be written")
