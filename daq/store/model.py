"""What goes into the store. Times are UTC, in seconds since 1970."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from drivers.channels import Quality

Json = dict[str, Any]


class Reading(NamedTuple):
    """Kept to the millisecond. Only a good reading has a value."""

    channel: str
    time: float
    value: float | None
    quality: Quality


class Record(NamedTuple):
    """Anything else that happened: appended once, never changed."""

    kind: str
    time: float
    data: Json
    campaign: str = ""
    subject: str = ""  # the rig, condition, specimen or property that it is about
    seq: int = 0  # its place in the store, given on commit


class Exposure(NamedTuple):
    """The stresses that held in one condition during the `duration` seconds up to `end`."""

    campaign: str
    condition: str
    end: float
    duration: float
    stresses: Mapping[str, float]


class File(NamedTuple):
    """The original that a measurement was read from."""

    sha256: str
    name: str
    content: bytes


@dataclass
class Batch:
    """One transaction: progress is never committed apart from the readings behind it."""

    readings: list[Reading] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    exposure: list[Exposure] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    # What is current rather than history (progress, latches, cursors). None removes the key.
    state: dict[str, Json | None] = field(default_factory=dict)
