"""The saved state that the station works on directly. It is stored as JSON, field by field."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Literal

from daq.documents.records import IN_RIG, Action
from daq.documents.status import CampaignState, Phase
from drivers.dosing import DosingState
from schedules.sequencer import Progress
from schedules.stresses import BUILT_IN, Stress, StressTable
from schedules.until import Finding


@dataclass(frozen=True)
class CampaignFile:
    """The station's own copy of a campaign's file, with what is needed to read it."""

    text: str
    file: str
    number: int  # its place in the order in which campaigns were started
    # The lab's own stresses that it uses. They are kept, since the lab file may lose them.
    stresses: tuple[Stress, ...] = field(default=())

    @property
    def stress_table(self) -> StressTable:
        return BUILT_IN.extended(self.stresses)

    @property
    def version(self) -> str:
        """It differs after each change of the text."""
        return sha256(self.text.encode()).hexdigest()


@dataclass
class ExposureState:
    """What is remembered between two rows of one condition's exposure."""

    campaign: str
    condition: str
    stresses: list[str]  # of the zone that it is in
    last: dict[str, float] = field(default_factory=dict)
    gap_s: float = 0.0  # the length of the gap that is open
    gap: list[str] = field(default_factory=list)  # the stresses that have been unknown in it
    assumed: dict[str, float] = field(default_factory=dict)  # for those of them that had a value
    unknown_s: float = 0.0  # in all gaps


@dataclass(frozen=True)
class Site:
    """One zone of one rig."""

    rig: str
    zone: str


@dataclass
class Group:
    """Conditions that have one rig at the same time."""

    phase: Phase
    progress: dict[str, Progress]  # by condition
    exposers: dict[str, ExposureState]  # by condition
    answered: bool = False  # a person has confirmed the current step
    to_pull: list[str] = field(default_factory=list)  # fixed when the current step asks
    # By condition, where its specimens are. That is the old rig while it waits to be moved.
    inside: dict[str, Site] = field(default_factory=dict)
    has_begun: bool = False
    # Those that are kept open for its person, even if another test would start a hazard there.
    open_rigs: list[str] = field(default_factory=list)
    # A person has been asked in for the current step. No change of a file takes that back.
    is_called: bool = False
    # The rigs into which it has called a person who has not yet answered, without taking a turn.
    called_into: list[str] = field(default_factory=list)
    settings_asked: list[str] = field(default_factory=list)  # the channels that such a call is for
    is_redirected: bool = False  # an amendment has sent it elsewhere since it was given a rig

    @property
    def inside_rig(self) -> str | None:
        return next((site.rig for site in self.inside.values()), None)


@dataclass
class CampaignProgress:
    """How far a campaign has come."""

    state: CampaignState
    groups: list[Group]
    # What the last fits say, by condition and then by property.
    findings: dict[str, dict[str, Finding]] = field(default_factory=dict)


@dataclass
class Place:
    """Where a specimen is, and since when."""

    condition: str
    action: Literal[Action, "registered"]
    since: float

    def is_in(self, condition: str) -> bool:
        return self.condition == condition and self.action in IN_RIG


@dataclass
class Round:
    """The latest round of measurements of a campaign."""

    number: int = 0
    opened: float = 0.0
    closed: float = 0.0  # of the one before, while this is open
    missing: dict[str, list[str]] = field(default_factory=dict)  # by property; empty once closed


@dataclass
class Specimens:
    """Where a campaign's specimens are, and which are still to be measured."""

    places: dict[str, Place] = field(default_factory=dict)
    round: Round = field(default_factory=Round)


@dataclass(frozen=True)
class GasState:
    """The state of a rig's SO2 dosing and of its purge."""

    loop: DosingState = field(default_factory=DosingState)
    purge_left_s: float | None = None  # None once the chamber is known to be clear
    balance_ppb: float = 0.0  # what the flow has put in, less what the exhaust has taken out
    was_sensed: bool = False  # the analyser has shown this gas, so it is connected


@dataclass(frozen=True)
class FollowerCursor:
    """How far InfluxDB or the broker has been sent the store."""

    target: str  # another target starts from the beginning
    position: int = 0  # in the stream of readings
    seq: int = 0  # of the last record
    set_aside: int = 0  # how many lines were refused for good
