"""lab.yaml: a station's instruments, rigs and connections."""

import math
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)
from tzlocal import get_localzone_name

from daq.config.document import Document
from daq.config.rigs import ChannelName, Level, Rig
from daq.config.secrets import Secret, beside_lab
from daq.config.servers import InfluxSettings, Link, MqttSettings
from daq.config.stresses import DeclaredStress, StressName, read_stresses, table_of
from daq.documents.records import Severity
from daq.errors import UserError
from daq.files.dates import time_zone
from daq.files.text import decode, read_bytes
from schedules.fields import Name, Section, one_or_many
from schedules.properties import PropertyName
from schedules.reporting import LabReport
from schedules.stresses import StressTable
from schedules.units import Delay, Duration, in_unit


def _is_zone(name: str) -> str:
    try:
        time_zone(name)
    except UserError as error:
        raise ValueError(str(error)) from error
    return name


LabPath = Annotated[Path, AfterValidator(beside_lab)]


class Calibration(Section):
    """The correction of one channel, from its certificate."""

    polynomial: Annotated[tuple[float, ...], Field(min_length=2)]
    """c0, c1, ...: the true value is c0 + c1·raw + c2·raw² ..."""
    certificate: str = ""
    due: date | None = None
    uncertainty: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """The standard uncertainty (k = 1) after the correction, in the channel's unit."""

    def apply(self, raw: float) -> float:
        """The result is not finite if it overflows."""
        try:
            return sum(c * raw**power for power, c in enumerate(self.polynomial))
        except OverflowError:
            return math.nan

    def raw_for(self, true: float) -> float:
        """What a controller must be told, for the true value to come out.

        If the curve never gets there, only its offset and slope are undone. The rig then stays out
        of band, and an alarm says so.
        """
        raw = on_the_line = (true - self.polynomial[0]) / self.polynomial[1]
        for _ in range(20):  # Newton's method, on a curve that is nearly a line
            miss = self.apply(raw) - true
            if abs(miss) <= 1e-9 * max(abs(true), 1.0):
                return raw
            if not math.isfinite(miss):
                break
            slope = sum(p * c * raw ** (p - 1) for p, c in enumerate(self.polynomial) if p)
            if slope == 0:
                break
            raw -= miss / slope
        return on_the_line

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.polynomial[1] == 0:
            raise ValueError("The polynomial starts with the offset, then a slope that is not 0.")
        return self


class Instrument(Section):
    """A device on a link. Any other key is a setting of its driver: see `sunsoak drivers`."""

    model_config = ConfigDict(extra="allow")

    driver: str
    address: str = ""
    poll: Annotated[Duration, Field(ge=0.01)] = 1.0
    calibration: dict[str, Calibration] = Field(default_factory=dict)
    """The calibration of each channel, by the channel's name."""
    trace_file: LabPath | None = None
    """A file that records every byte on the link, with secrets masked. It must end in .jsonl."""

    @property
    def stale_after_s(self) -> float:
        # Some controllers need seconds of pauses for one poll.
        return max(3 * self.poll, 5.0)


class Alarm(Section):
    """An alarm on the level of one channel."""

    channel: ChannelName
    above: Level | None = None
    below: Level | None = None
    deadband: Level | None = None
    """How far back inside its level the value must come to clear the alarm."""
    delay: Delay = 0.0
    severity: Severity = "warning"

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("An alarm needs above or below.")
        return self


class Notify(Section):
    """Where alarms are sent, and when."""

    urls: Annotated[tuple[Secret, ...], one_or_many(Secret)] = ()
    """Apprise URLs. They hold passwords, so each comes from the environment or a file."""
    severity: Severity = "info"
    """The lowest severity that is sent."""
    gather: Delay = 15.0
    """Alarms that come within this time go out as one message."""
    remind: Duration = 4 * 3600.0
    """How often an alarm is sent again until it is acknowledged."""
    all_clear_after: Delay = 120.0
    """How long an alarm must stay cleared before people are told that it is over."""
    link: Link | None = None
    """The address of the station's page, for messages. By default it follows from `web`."""
    ping: Secret | None = None
    """A URL that is fetched while the station works, so that a monitor notices when it stops."""
    ping_every: Duration = 300.0


class Tls(Section):
    """The PEM files with which the station serves HTTPS."""

    certificate: LabPath
    key: LabPath


class Web(Section):
    """Where the station serves its API and its page."""

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8750
    names: tuple[str, ...] = ()
    """Host names by which browsers reach this station, beside its addresses."""
    tls: Tls | None = None


class InboxFiles(Section):
    """How to read the files of one instrument."""

    match: str
    """A pattern for their names, such as `*.iv`. Case does not matter."""
    columns: dict[str, str | int] = Field(default_factory=dict)
    """The header or the number of the column for each role: `{voltage: U1, current (mA): 3}`."""
    sheet: str | None = None
    property: PropertyName | None = None
    quantity: Literal["reflectance"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    area: Annotated[float, Field(gt=0), in_unit("cm^2")] | None = None
    """The area of the cell, which a current density needs."""
    instrument: str = ""


class Inbox(Section):
    """The folder that the station watches for files of measurements."""

    folder: LabPath | None = None
    """By default `inbox` in the data folder."""
    poll: Duration = 2.0
    date_order: Literal["dmy", "mdy"] | None = None
    """How to read a date such as 01/02/2027."""
    quantity: Literal["reflectance"] | None = None
    """What a spectrum measures, if its file does not say."""
    files: tuple[InboxFiles, ...] = ()
    """The first entry that matches a file's name is used, also for `import` and for uploads."""


class Lab(Section):
    """One station, as its lab file describes it."""

    station: Name
    data: LabPath = Field(Path("data"), validate_default=True)
    timezone: Annotated[str, AfterValidator(_is_zone)] = Field(
        default_factory=lambda: get_localzone_name() or "UTC"
    )
    """The zone of times that state none, such as Europe/Berlin. By default, this computer's."""
    web: Web = Web()
    instruments: dict[Name, Instrument] = Field(default_factory=dict)
    stresses: dict[StressName, DeclaredStress] = Field(default_factory=dict)
    """The lab's own stresses, in addition to those that are built in."""
    rigs: dict[Name, Rig] = Field(default_factory=dict)
    waive: tuple[str, ...] = ()
    """Interlocks that the lab does without (`uaws.wind`), and hazardous channels that have none."""
    alarms: dict[Name, Alarm] = Field(default_factory=dict)
    notify: Notify = Notify()
    longest_outage: Duration = 6 * 3600.0
    """After an outage that is longer than this, campaigns wait for an operator."""
    commit_every: Duration = 1.0
    """How often readings are saved to disk, and so the most that a power cut can lose.
    Everything else is saved at once."""
    inbox: Inbox = Inbox()
    influxdb: InfluxSettings | None = None
    mqtt: MqttSettings | None = None
    report: LabReport = LabReport()
    """What its reports say about the lab and its equipment."""

    _document: Document = PrivateAttr()

    @property
    def document(self) -> Document:
        """The file that it was read from, for tracing later mistakes to their lines."""
        return self._document

    @property
    def stress_table(self) -> StressTable:
        return table_of(self.stresses)

    @model_validator(mode="after")
    def _is_not_its_own_peer(self) -> Self:
        if self.mqtt and self.station in self.mqtt.peers:
            raise ValueError(f"A station cannot watch itself. Take '{self.station}' out of peers.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _no_dots(cls, given: Any) -> Any:
        instruments = given.get("instruments") if isinstance(given, dict) else None
        if not isinstance(instruments, dict):
            return given
        for name in instruments:
            if "." in name:
                raise ValueError(
                    f"A dot separates an instrument's name from a channel's. Rename '{name}'."
                )
        return given


def parse_lab(text: str, path: Path) -> Lab:
    document = Document(text, str(path), folder=path.absolute().parent)
    lab = document.validate(Lab, document.content, stresses=read_stresses(document))
    lab._document = document
    return lab


def load_lab(path: Path) -> Lab:
    return parse_lab(decode(read_bytes(path), str(path)), path)
