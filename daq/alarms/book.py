"""The open alarms: raised from concerns that last, and cleared when those end."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

from daq.alarms.concern import Concern, Severity
from daq.control.clock import Clock
from daq.control.journal import Journal
from daq.errors import UserError, suggest
from daq.store.model import Json

log = logging.getLogger(__name__)


@dataclass
class Alarm:
    """Its times are UTC."""

    key: str
    severity: Severity
    message: str
    rig: str
    campaign: str
    raised: float
    told: float  # when people were last told of it
    is_notice: bool = False  # about something that is over, so acknowledging it clears it
    acknowledged_by: str | None = None
    shelved_until: float | None = None


class AlarmBook:
    def __init__(
        self, journal: Journal, clock: Clock, remind_s: float, saved: Mapping[str, Json]
    ) -> None:
        self._journal, self._clock, self._remind_s = journal, clock, remind_s
        book = saved.get("alarms", {"open": [], "shelf": {}})
        self.open = {alarm["key"]: Alarm(**alarm) for alarm in book["open"]}
        # Apart from the alarms, so that one that comes and goes stays shelved.
        self._shelf: dict[str, float] = book["shelf"]
        self._since: dict[str, float] = {}

    def update(self, concerns: Iterable[Concern]) -> None:
        now = self._clock.monotonic()
        current = {concern.key: concern for concern in concerns}
        self._since = {key: self._since.get(key, now) for key in current}
        for key, concern in current.items():
            alarm = self.open.get(key)
            if alarm and not (concern.insists and alarm.acknowledged_by):
                alarm.message = concern.message
            elif now - self._since[key] >= concern.delay_s:
                self._raise(concern)
        for alarm in list(self.open.values()):
            if alarm.key not in current and not alarm.is_notice:
                self._clear(alarm)
            else:
                self._remind(alarm)

    def notice(self, concern: Concern) -> None:
        """Something that happened once. It stays open until someone has seen it."""
        self._raise(concern, is_notice=True)

    def find(self, key: str) -> Alarm:
        if key not in self.open:
            raise UserError(f"No alarm '{key}' is open. {suggest(key, self.open)}")
        return self.open[key]

    def acknowledge(self, alarm: Alarm, who: str) -> None:
        if alarm.acknowledged_by is None:
            alarm.acknowledged_by = who
            self._record(alarm, "acknowledged", who=who)
        if alarm.is_notice:
            self._clear(alarm)

    def shelve(self, alarm: Alarm, seconds: float, who: str) -> None:
        """Silences it for a time. What it has tripped stays tripped."""
        now = self._clock.now()
        self._shelf = {key: until for key, until in self._shelf.items() if until > now}
        alarm.shelved_until = self._shelf[alarm.key] = now + seconds
        self._record(alarm, "shelved", who=who)

    def _raise(self, concern: Concern, *, is_notice: bool = False) -> None:
        now, (key, severity, message, _, rig, campaign, _) = self._clock.now(), concern
        alarm = self.open[key] = Alarm(key, severity, message, rig, campaign, now, now, is_notice)
        if self._shelf.get(key, 0.0) > now:
            alarm.shelved_until = self._shelf[key]
        log.log(logging.INFO if severity == "info" else logging.WARNING, "%s", message)
        self._record(alarm, "shelved" if alarm.shelved_until else "raised")

    def _clear(self, alarm: Alarm) -> None:
        del self.open[alarm.key]
        self._record(alarm, "cleared")

    def _remind(self, alarm: Alarm) -> None:
        now = self._clock.now()
        if alarm.shelved_until:
            is_due = now >= alarm.shelved_until
        elif alarm.is_notice and alarm.severity == "info":
            is_due = False
        else:
            is_due = alarm.acknowledged_by is None and now - alarm.told >= self._remind_s
        if is_due:
            alarm.shelved_until, alarm.acknowledged_by, alarm.told = None, None, now
            self._record(alarm, "raised", reminder=True)

    def _record(self, alarm: Alarm, state: str, **more: object) -> None:
        data = {"state": state, "severity": alarm.severity, "message": alarm.message}
        self._journal.record("alarm", data | {"rig": alarm.rig, **more}, alarm.campaign, alarm.key)
        book = {"open": [asdict(alarm) for alarm in self.open.values()], "shelf": dict(self._shelf)}
        self._journal.keep("alarms", book)
