"""The way to one recipient. The store's alarm records are its queue, so a restart loses none."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from daq.config.lab import Lab
from daq.documents.state import NotifierCursor
from daq.outputs.notify.backlog import Backlog, Change, News
from daq.outputs.notify.clues import LOOK_BACK_S, clues
from daq.outputs.notify.digest import Clues, Present, digest
from daq.outputs.notify.recipients import Recipient
from daq.queries.alarm_keys import is_trip_key
from daq.station import unclean_stops
from daq.store import Reader, Store, StoreError, keys, kinds
from daq.store.model import Batch, Record

_log = logging.getLogger(__name__)

LOOK_S = 1.0
_FIRST_WAIT_S = 5.0  # before a retry
_LONGEST_WAIT_S = 300.0

# Gives the records that a failing store has not taken, which are those that matter most.
Unstored = Callable[[], Sequence[Record]]


class Route:
    """One recipient, with a cursor of its own, so that one that is down holds back no other."""

    def __init__(
        self,
        recipient: Recipient,
        lab: Lab,
        store: Store,
        unstored: Unstored,
        present: Callable[[], Awaitable[Present]],
    ) -> None:
        self.recipient = recipient
        self._lab, self._store, self._unstored, self._present = lab, store, unstored, present
        self._reader = Reader(store.folder)
        place = [str(recipient.place)] if recipient.place else []
        self._key = keys.NOTIFIER.of(recipient.url_hash, *place)
        self._saved = self._key.read(self._reader) or self._first_cursor()
        self._read_to = self._saved["seq"]
        self._read_unstored: set[tuple[str, float, str]] = set()
        self._backlog = Backlog(
            lab.notify.severity, self._saved.get("told", ()), lab.notify.all_clear_after
        )
        for key in self._backlog.told:  # one may have cleared just before the service stopped
            last = self._reader.records(kinds.ALARM, subject=key, limit=1, newest_first=True)
            if last and last[0].data["state"] == "cleared":
                self._backlog.note(last[0], time.monotonic())
        self._missed = 0
        self._wait_s = _FIRST_WAIT_S
        self._due_at = 0.0 if self.failure else math.inf

    @property
    def failure(self) -> str | None:
        """Why the last message did not get through, also if that was before a restart."""
        return self._saved.get("failure")

    async def run(self) -> None:
        await self._catch_up(gather_s=0.0)  # what is left from the last run has waited enough
        while True:
            if time.monotonic() >= self._due_at:
                await self._deliver()
            await asyncio.sleep(LOOK_S)
            await self._catch_up(self._lab.notify.gather)

    async def send_remaining(self) -> None:
        await self._catch_up(gather_s=0.0)
        if self._backlog.news(time.monotonic()).alarms:
            await self._deliver()

    async def _catch_up(self, gather_s: float) -> None:
        """A new alarm goes out when others have had time to join it, however long retries wait."""
        changes, now = await self._new_changes(), time.monotonic()
        for change in changes:
            # Others are told that this route fails. By the time that it can be told, that is over.
            if change.subject != self.recipient.alarm_key and self._backlog.note(change, now):
                is_urgent = change.subject == unclean_stops.KEY  # the next crash may be near
                self._due_at = min(self._due_at, now if is_urgent else now + gather_s)
        if not self.failure and self._backlog.news(now).all_clears:
            self._due_at = min(self._due_at, now + gather_s)

    async def _new_changes(self) -> list[Change]:
        stored: list[Change] = []
        with suppress(StoreError):  # which has its own alarm, among the unstored
            stored = await asyncio.to_thread(
                self._reader.records, kinds.ALARM, after_seq=self._read_to
            )
        self._read_to = stored[-1].seq if stored else self._read_to
        unstored = kinds.ALARM.among(self._unstored())
        new = [each for each in (*stored, *unstored) if _identity(each) not in self._read_unstored]
        self._read_unstored.update(map(_identity, unstored))
        return new

    async def _deliver(self) -> None:
        if self.failure:
            self._missed += self._backlog.drop_what_is_over()
        news = self._backlog.news(time.monotonic())
        if not (news.alarms or news.all_clears or self.failure):
            self._due_at = math.inf
            return
        missed = self._missed if self.failure else None
        present = await self._present()
        message = digest(self._lab, news, present, await self._clues(news, present), missed)
        if failure := await asyncio.to_thread(self.recipient.send, message):
            if failure != self.failure:
                _log.warning("No message gets to %s: %s.", self.recipient.name, failure)
            self._due_at = time.monotonic() + self._wait_s
            self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
            await self._save({**self._saved, "failure": failure})
        else:
            self._backlog.mark_told(news)
            self._missed, self._wait_s, self._due_at = 0, _FIRST_WAIT_S, math.inf
            await self._save({"seq": self._read_to, "told": sorted(self._backlog.told)})

    async def _clues(self, news: News, present: Present) -> Clues:
        found = {}
        for trip in (item.change for item in news.alarms if is_trip_key(item.change.subject)):
            with suppress(StoreError):  # the alarm must go out all the same
                events = await asyncio.to_thread(
                    self._reader.records, kinds.EVENT, start=trip.time - LOOK_BACK_S, end=trip.time
                )
                instruments = present.instruments.get(trip.data["rig"], ())
                found[trip.subject] = clues(trip, events, instruments)
        return found

    def _first_cursor(self) -> NotifierCursor:
        """A recipient that is new to the station is not sent all of history."""
        cursor = keys.NOTIFIER.of(self.recipient.url_hash).read(self._reader)  # of release 0.1.0
        if cursor is None:
            end = time.time() - 60
            past = self._reader.records(kinds.ALARM, end=end, limit=1, newest_first=True)
            cursor = NotifierCursor(seq=past[0].seq if past else 0)
        self._commit(cursor)
        return cursor

    async def _save(self, cursor: NotifierCursor) -> None:
        if cursor != self._saved:
            self._saved = cursor
            await asyncio.to_thread(self._commit, cursor)

    def _commit(self, cursor: NotifierCursor) -> None:
        # A failing store has its own alarm. The worst that follows here is a repeated message.
        with suppress(StoreError):
            self._store.commit(Batch(state={self._key.name: self._key.encode(cursor)}))


def _identity(change: Change) -> tuple[str, float, str]:
    """The same before and after it is stored."""
    return change.subject, change.time, change.data["state"]
