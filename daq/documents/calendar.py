"""What is ahead in the lab, as the API gives it."""

from typing import Literal

from typing_extensions import TypedDict

EntryKind = Literal["round", "person", "move", "start", "end", "free", "check", "calibration"]
Certainty = Literal["now", "fixed", "estimate", "earliest", "unknown"]
FARTHEST_S = 1000 * 365 * 86400.0  # what is further ahead has no date that could be written


def time_after(now: float, seconds: float) -> float | None:
    """None if that is not known, or is too far ahead to have a date."""
    return now + seconds if seconds < FARTHEST_S else None


class CalendarEntry(TypedDict):
    """One thing that is due, or that is expected to happen."""

    id: str
    """It stays the same when the estimate moves."""
    kind: EntryKind
    text: str
    certainty: Certainty
    """`now`: it is due, or true, already. `fixed`: the date does not depend on any test.
    `estimate`: if every stress stays in its band. `earliest`: if, besides, no step has to wait
    for a person. `unknown`: it has no date, and `note` says why."""
    day: str | None
    """In the station's time zone, as 2028-03-01."""
    time: float | None
    """Null also for something that is due now, or on a day as a whole."""
    note: str
    rig: str
    campaign: str


class CampaignDates(TypedDict):
    """The calendar's estimates for one campaign. A time is null where the calendar has none."""

    ends_at: float | None
    starts_at: dict[str, float | None]
    """For each condition that queues, when it gets its rig."""


class Calendar(TypedDict):
    """Some weeks of the lab's calendar. Days are in the station's time zone, as 2028-03-01."""

    timezone: str
    time: float
    """When it was worked out."""
    today: str
    first_day: str
    """A Monday."""
    last_day: str
    entries: list[CalendarEntry]
    """Those in these weeks, in order of time. What is due now is on today."""
    undated: list[CalendarEntry]
    """What is ahead, but has no date that can be known."""
    rigs: list[CalendarEntry]
    """When each rig is free, however far ahead that is."""
