"""Sends alarms through Apprise. The store's alarm records are its queue, so none is lost."""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo

import httpx

from daq.alarms.concern import SEVERITIES, Concern
from daq.config.lab import Lab
from daq.errors import UserError
from daq.files.dates import time_zone
from daq.store import Reader, Store, StoreError
from daq.store.model import Batch, Record

_MOST_LINES = 20
_LOOK_S = 1.0
_LONGEST_WAIT_S = 300.0


class Notifier:
    """`unstored` gives the records that a failing store has not taken: those matter most."""

    def __init__(self, lab: Lab, store: Store, unstored: Callable[[], Sequence[Record]]) -> None:
        self._lab, self._store, self._unstored = lab, store, unstored
        self._reader = Reader(store.folder)
        self._urls = [secret.read() for secret in lab.notify.urls]
        self._ping_url = lab.notify.ping and lab.notify.ping.read()
        self._problems: dict[str, str] = {}
        # These libraries log whole URLs, and a URL here is a secret.
        for library in ("apprise", "httpx", "urllib3"):
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        for number, url in enumerate(self._urls, 1):
            import apprise

            if not apprise.Apprise().add(url):
                raise UserError(
                    f"notify: URL {number} is none that Apprise knows.", lab.document.name
                )

    async def run(self, is_working: Callable[[], bool]) -> None:
        async with asyncio.TaskGroup() as tasks:
            for number, url in enumerate(self._urls, 1):
                tasks.create_task(self._serve(number, url))
            if self._ping_url:
                tasks.create_task(self._ping(self._ping_url, is_working))

    def concerns(self) -> Iterator[Concern]:
        for key, message in dict(self._problems).items():
            yield Concern(f"notify/{key}", "warning", message)

    async def _serve(self, number: int, url: str) -> None:
        key = f"notifier/{hashlib.sha256(url.encode()).hexdigest()[:8]}"
        cursor = await asyncio.to_thread(self._first_cursor, key)
        told: set[tuple[str, float]] = set()  # ahead of the store
        wait_s = self._lab.notify.gather
        while True:
            await asyncio.sleep(_LOOK_S)
            if not (await self._waiting(cursor, told))[0]:
                continue
            await asyncio.sleep(wait_s)
            records, reached = await self._waiting(cursor, told)
            if not await self._send(url, records):
                self._problems[str(number)] = f"Alarms cannot be sent to notify URL {number}."
                wait_s = min(2 * wait_s + 1, _LONGEST_WAIT_S)
                continue
            self._problems.pop(str(number), None)
            cursor, wait_s = reached, self._lab.notify.gather
            told |= {(record.subject, record.time) for record in records if not record.seq}
            # A failing store has its own alarm. The worst that follows here is a repeated message.
            with suppress(StoreError):
                await asyncio.to_thread(self._store.commit, Batch(state={key: {"seq": cursor}}))

    def _first_cursor(self, key: str) -> int:
        """A URL that is new to the station is not sent all of history."""
        if saved := self._reader.state(key).get(key):
            return int(saved["seq"])
        past = self._reader.records(["alarm"], end=time.time() - 60, limit=1, newest_first=True)
        cursor = past[0].seq if past else 0
        with suppress(StoreError):
            self._store.commit(Batch(state={key: {"seq": cursor}}))
        return cursor

    async def _waiting(self, cursor: int, told: set[tuple[str, float]]) -> tuple[list[Record], int]:
        stored = await asyncio.to_thread(self._reader.records, ["alarm"], after_seq=cursor)
        least = SEVERITIES.index(self._lab.notify.severity)
        news = [
            record
            for record in (*stored, *self._unstored())
            if record.kind == "alarm"
            and record.data["state"] == "raised"
            and SEVERITIES.index(record.data["severity"]) >= least
            and (record.subject, record.time) not in told
        ]
        return news, stored[-1].seq if stored else cursor

    async def _send(self, url: str, records: Sequence[Record]) -> bool:
        import apprise

        if not records:
            return True
        title, body = digest(self._lab.station, records, time_zone(self._lab.timezone))
        service = apprise.Apprise(url)
        return bool(await service.async_notify(body, title, body_format=apprise.NotifyFormat.TEXT))

    async def _ping(self, url: str, is_working: Callable[[], bool]) -> None:
        async with httpx.AsyncClient(timeout=10, follow_redirects=True) as client:
            while True:
                if not is_working():
                    await asyncio.sleep(_LOOK_S)
                    continue
                try:
                    (await client.get(url)).raise_for_status()
                    self._problems.pop("ping", None)
                except (httpx.HTTPError, httpx.InvalidURL) as error:
                    self._problems["ping"] = f"The ping fails ({type(error).__name__})."
                await asyncio.sleep(self._lab.notify.ping_every)


def digest(station: str, records: Sequence[Record], zone: tzinfo) -> tuple[str, str]:
    """One message for many alarms: each once, the gravest first."""
    latest = {record.subject: record for record in records}
    ranked = sorted(latest.values(), key=lambda r: -SEVERITIES.index(r.data["severity"]))
    lines = [
        f"{datetime.fromtimestamp(record.time, zone):%a %H:%M} {record.data['severity']}"
        f"{' (still open)' if record.data.get('reminder') else ''}: {record.data['message']}"
        for record in ranked[:_MOST_LINES]
    ]
    if len(ranked) > _MOST_LINES:
        lines.append(f"And {len(ranked) - _MOST_LINES} more.")
    count = f"{len(ranked)} alarms" if len(ranked) > 1 else "1 alarm"
    return f"sunsoak {station}: {count} ({ranked[0].data['severity']})", "\n".join(lines)
