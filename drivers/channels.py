"""What an instrument offers: channels, and samples of them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Quality(StrEnum):
    GOOD = "good"
    STALE = "stale"
    OUT_OF_RANGE = "out of range"
    FAULT = "fault"


class Sample(NamedTuple):
    """A channel's value in its unit. Only a good sample has one."""

    value: float | None
    quality: Quality = Quality.GOOD


@dataclass(frozen=True, kw_only=True)
class Output:
    """How a channel is written. Reading that channel gives the read-back."""

    low: float
    high: float
    # No default, so that nobody forgets it. None says that another output makes this one harmless.
    safe: float | None
    # A read-back this close to the wanted value is the wanted value.
    resolution: float = 0.0
    # Seconds between writes, to spare an EEPROM. Going to the safe state never waits for it.
    min_interval: float = 0.0
    # Anything but its safe value can hurt someone, so it needs an interlock.
    hazardous: bool = False


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One quantity that an instrument reads or sets. A state is 1 or 0, with no unit."""

    unit: str
    about: str = ""
    output: Output | None = None
    # For a measured value: the output that it follows, and the states that must be on for it to.
    setpoint: str | None = None
    enable: tuple[str, ...] = ()
    # Anything but 0 here is the instrument's own alarm.
    alarm: bool = False
