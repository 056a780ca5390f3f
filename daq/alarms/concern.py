"""What any part of the station says is wrong, again in every cycle for as long as it is."""

from typing import Literal, NamedTuple

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")


class Concern(NamedTuple):
    key: str
    severity: Severity
    message: str
    delay_s: float = 0.0  # it becomes an alarm once it has lasted this long
    rig: str = ""
    campaign: str = ""
    insists: bool = False  # only an acknowledgement can end it, and an earlier one does not count
