"""What the station saves to carry on after a restart. Each is replaced, and not added to."""

from dataclasses import dataclass
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from analysis.documents.estimates import Estimate, Parameter
from analysis.documents.track import Advice, PredictionCounts
from daq.documents.records import Severity


class Flag(TypedDict):
    """A saved state that means something by being there."""


class Damage(TypedDict):
    """What the store was found to have lost."""

    message: str


class LastCycle(TypedDict):
    """When the control loop last turned."""

    time: float


class RunUnderWay(TypedDict):
    """The mark of a running service, which only a clean stop removes."""

    unclean_stops: list[float]
    """When the recent ones were noticed, since the last clean stop."""


class Alarm(TypedDict):
    """An alarm that is open."""

    key: str
    severity: Severity
    message: str
    rig: str
    campaign: str
    raised: float
    told: float
    """When people were last told of it."""
    is_notice: bool
    """It is about something that is over, so acknowledging it clears it."""
    acknowledged_by: str | None
    shelved_until: float | None


def is_task_key(key: str) -> bool:
    """Whether an alarm's key is that of a task which is due."""
    return key.startswith("task/")


class OpenAlarms(TypedDict):
    """The alarms that are open, and those that are shelved."""

    open: list[Alarm]
    shelf: dict[str, float]
    """Until when each is shelved. It outlasts the alarm, which may come and go."""


class DrivenOutputs(TypedDict):
    """The outputs that the station may have left away from their safe state."""

    outputs: list[str]


class ManualValue(TypedDict):
    """The value at which a person said that they had set a channel."""

    value: float
    who: str


class Doubt(TypedDict):
    """Why a sensor's reading is not believed."""

    kind: Literal["implausible", "frozen", "disagrees"]
    value: float
    raw: NotRequired[float | None]
    """Of a frozen one, before its calibration."""
    reason: str


class LastCheck(TypedDict):
    """The last result of a check by hand."""

    time: float
    value: float


class FrozenInput(TypedDict):
    """The value at which an interlock's input was found frozen."""

    value: float
    """As the instrument gave it, before any calibration."""


class SensorRest(TypedDict):
    """A value that a sensor has long repeated, and what was known when it took that value."""

    value: float
    first_miss: float
    """How far it was from its target."""
    usual_rest_s: float
    quick_changes: NotRequired[int]


class InstrumentIdentity(TypedDict):
    """The instrument that last answered under a name."""

    driver: str
    identity: str | None
    """What it calls itself, if its protocol can ask."""
    is_calibrated: bool


class LabVersion(TypedDict):
    """One version of the lab file. It may hold secrets, so it is never published or served."""

    time: float
    """When the station first started with it."""
    text: str
    profiles: NotRequired[dict[str, str]]
    """The text of each profile that it names, by its `driver`."""


class LastMeasurement(TypedDict):
    """The highest id that a measurement has been given."""

    last_id: int


class NotifierCursor(TypedDict):
    """The last record that one recipient has been told of."""

    seq: int
    told: NotRequired[list[str]]
    """The keys of the alarms for which it is owed an all-clear."""
    failure: NotRequired[str]
    """Why the last message did not get through."""


class FitHeadline(TypedDict):
    """The main results of the last refit of one property of one material."""

    parameters: dict[str, Parameter] | None
    life: dict[str, Estimate] | None
    """Hours in use, by the fraction that has failed."""
    life_with_sudden_failures: dict[str, Estimate] | None
    predictions: PredictionCounts
    property: str
    material: str | None
    reason: str | None
    alarm: str | None
    advice: Advice
    warnings: list[str]
    time: float


@dataclass(frozen=True)
class HeatBounds:
    """How cold and how hot heavy specimens may be, and where their air may go unseen."""

    low_c: float
    high_c: float
    coldest_air_c: float
    hottest_air_c: float
