"""The station at a glance, as the command line, the page and the broker get it."""

from typing import Literal

from pydantic import JsonValue
from typing_extensions import TypedDict

from daq.documents.calendar import CampaignDates
from daq.documents.glance import AlarmGroup, RigSummary
from daq.documents.rig_state import Mode
from daq.documents.state import Alarm, FitHeadline
from schedules.units import DoseUnit

CampaignState = Literal["running", "paused", "finished", "aborted"]
UNDER_WAY = ("running", "paused")
# A group is measuring when its steps are done, and the rig has yet to make the last round.
Phase = Literal["queued", "loading", "running", "measuring", "done"]
TaskKind = Literal["measure", "pull", "confirm", "set", "calibrate", "check"]


class StressLabel(TypedDict):
    """How a stress is shown."""

    label: str
    unit: str


class ConditionStatus(TypedDict):
    """How far one condition has come."""

    name: str
    rig: str
    """The one in which its current step runs, or is to run."""
    zone: str | None
    inside: str | None
    """The rig that its specimens are in. It differs while they wait to be moved or taken out."""
    failed_inside: list[str]
    """Those of its specimens whose verdict is `fail`, and that are still in that rig."""
    waits_for: str | None
    """Why it queues, in a sentence."""
    starts_in_s: float | None
    """When it is expected to get its rig, if it queues and that can be told."""
    phase: Phase
    step: int
    """Counted from 1."""
    steps: int
    position: str
    """As people count it, such as "step 2 of 3" or "cycle 3 of 50". A repeat is one step here."""
    cycle: int | None
    cycles: int | None
    step_text: str
    step_fraction: float | None
    counted_s: float
    """The time inside the bands, in this step."""
    is_counting: bool
    total_counted_s: float
    dose_j_m2: float
    dose_band_nm: tuple[float, float]
    dose_unit: DoseUnit
    """The unit in which to show the dose."""
    equivalent_years: float
    """It has a meaning only if the campaign `uses_equivalent_years`."""
    unknown_s: float
    """The time for which a stress was not known."""
    left_s: float | None


class RoundStatus(TypedDict):
    """The latest round of measurements."""

    number: int
    missing: dict[str, list[str]]
    """The specimens that are still to be measured, by property."""


class CampaignStatus(TypedDict):
    """One campaign, with the main results of its fits."""

    name: str
    state: CampaignState
    is_queued: bool
    """It is under way, but none of its conditions has a rig."""
    left_s: float | None
    """With the time that it will queue."""
    conditions: list[ConditionStatus]
    round: RoundStatus
    fits: dict[str, FitHeadline]
    """By subject: a property, or a property of a material."""
    refit_due: bool
    refit_failure: str | None
    has_life_model: bool
    uses_equivalent_years: bool
    has_limits: bool
    """One of its properties has a `pass_if`."""
    failed: list[str]
    """The specimens whose verdict is `fail`, if it has limits."""


class StressStatus(TypedDict):
    """One stress in one zone."""

    value: float | None
    setpoint: float | None
    band: float | None
    unit: str
    channel: str
    setpoint_channel: str | None
    is_declared: bool
    """The value is what a person has said. Nothing measures it."""


class ZoneStatus(TypedDict):
    """One place in a rig. A rig with no zones has one, whose name is empty."""

    name: str
    condition: str | None
    stresses: dict[str, StressStatus]


class InterlockStatus(TypedDict):
    """One interlock of a rig."""

    name: str
    channel: str
    reason: str | None
    """Why it is breached, if it is."""


class RigStatus(TypedDict):
    """One rig: what it is doing, and whether it is safe."""

    name: str
    kind: Literal["chamber", "uaws"]
    state: Literal[CampaignState, "idle", "held", "tripped", "unknown"]
    """It is unknown while an instrument that reads its stresses does not answer."""
    mode: Mode
    waits_for: str | None
    """Why nothing is happening, in a sentence."""
    campaign: str | None
    campaigns: list[str]
    """All that have it. `campaign` is the first of them that runs."""
    is_shared: bool
    is_watched: bool
    """It is `monitor_only`."""
    is_safe_to_open: bool
    dangers: list[str]
    """Why it is not safe to open."""
    is_purging: bool
    gas_used_scc: float | None
    zones: list[ZoneStatus]
    latches: dict[str, str]
    """The reason for each trip, by its cause."""
    holds: dict[str, str]
    """The reason for each hold, by its interlock."""
    interlocks: list[InterlockStatus]
    by_hand: dict[str, float]


class TaskStatus(TypedDict):
    """Something that a person is asked to do."""

    id: str
    kind: TaskKind
    text: str
    campaign: str
    rig: str
    is_waited_for: bool
    """A rig stands still until it is confirmed."""


class InstrumentStatus(TypedDict):
    """Whether an instrument answers."""

    name: str
    driver: str
    problem: str | None
    missed_polls: int
    has_link: bool
    """It has none if a person tells the station its values."""


class StoreStatus(TypedDict):
    """Whether the store takes data."""

    problem: str | None
    free_bytes: float | None


class ChannelReading(TypedDict):
    """The latest reading of a channel. Only a good one has a value."""

    value: float | None
    unit: str
    quality: str


class FollowerHealth(TypedDict):
    """How well InfluxDB or the broker keeps up with the store."""

    connected: bool
    lag_s: float
    set_aside: int
    problem: str | None


class OtherStation(TypedDict):
    """Another station on the same broker."""

    online: bool
    is_silent: bool
    """It is online, but its status has stopped changing."""
    status: dict[str, JsonValue] | None
    """As that station sent it. It may run another version."""


class Status(TypedDict):
    """The campaigns, rigs, alarms and tasks of a station."""

    station: str
    timezone: str
    time: float
    period_s: float
    """Of the control loop."""
    stresses: dict[str, StressLabel]
    """The lab's table of stresses, in the order in which they are shown."""
    campaigns: list[CampaignStatus]
    campaigns_left_out: int
    """By a brief status. They are over, and wait for nothing."""
    rigs: list[RigStatus]
    by_hand: dict[str, float]
    """The outputs that people hold at a value."""
    alarms: list[Alarm]
    tasks: list[TaskStatus]
    instruments: list[InstrumentStatus]
    store: StoreStatus
    inbox: str


class Snapshot(Status):
    """The status, with every channel's reading and the state of the station's connections."""

    readings: dict[str, ChannelReading]
    followers: dict[str, FollowerHealth]
    stations: dict[str, OtherStation]
    alarm_groups: list[AlarmGroup]
    rig_summaries: dict[str, RigSummary]
    dates: dict[str, CampaignDates]
    """For each campaign that is under way."""
