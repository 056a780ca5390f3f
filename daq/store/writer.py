"""The one writer of a data folder."""

import sqlite3
import threading
import zlib
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import numpy as np

from daq import disk
from daq.errors import UserError
from daq.store import keys, kinds
from daq.store.damage import MARKER_NAME, CommitMarker, find_losses
from daq.store.database import FILE_NAME, Database, StoreError, explained
from daq.store.history_writer import HistoryWriter
from daq.store.json_text import to_json
from daq.store.lock import lock_folder
from daq.store.model import Batch, Json, Record
from daq.store.rows import NEVER_MS, Rows, from_readings, mark_revisits, unpack, utc
from daq.store.sealing import Sealer


class Store:
    """Write access to the store in a data folder. Every method blocks, and suits any thread.

    `lost` says what damage, found on opening, has cost; it is None if there was none. The same
    words are kept as an event, and under `keys.DAMAGED` until a station has latched its rigs.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        self.lost: str | None = None
        self._maintaining = threading.Lock()
        with ExitStack() as stack, explained(self.folder):
            disk.make_folder(self.folder)
            stack.callback(lock_folder(self.folder).release)
            self._marker = stack.enter_context(closing(CommitMarker(self.folder / MARKER_NAME)))
            try:
                self._database = stack.enter_context(closing(Database(self.folder / FILE_NAME)))
                self._recover()
            except StoreError as error:
                if self._marker.time_ms == NEVER_MS:
                    raise
                reached = utc(self._marker.time_ms)
                raise StoreError(f"{error} Its readings had reached {reached}.") from error
            self._resources = stack.pop_all()

    def _recover(self) -> None:
        self._sealer = Sealer(self._database)
        self._histories = HistoryWriter(self._database)
        with self._database.transaction() as db:
            self.lost = " ".join(find_losses(db, self._marker)) or None
            if self.lost:
                self._record_loss(db, self.lost)
            head = db.execute("SELECT commits, time_ms FROM head").fetchone()
            channels = db.execute("SELECT id, name, newest_ms FROM channels").fetchall()
            self._ids: dict[str, int] = {name: channel for channel, name, _ in channels}
            self._newest_ms = np.full(len(channels) + 1, NEVER_MS)
            for channel, _, newest_ms in channels:
                self._newest_ms[channel] = NEVER_MS if newest_ms is None else newest_ms
            for commit, crc, data in db.execute("SELECT id, crc, data FROM recent"):
                rows = unpack([(crc, data)])
                np.maximum.at(self._newest_ms, rows["channel"], rows["time_ms"])
                self._sealer.note(commit, rows)
        self._commits: int = head[0]
        self._time_ms: int | None = head[1]
        self._waiting_ms: int | None = None
        self._update_marker()

    def _record_loss(self, db: sqlite3.Connection, message: str) -> None:
        """It counts as a commit, so that the marker shows it if this is lost in its turn."""
        (time_ms,) = db.execute("SELECT time_ms FROM head").fetchone()
        time = max(self._marker.time_ms, time_ms or 0) / 1000
        event = Record(kinds.EVENT.name, time, {"type": "store damaged", "message": message})
        damage = keys.DAMAGED.encode({"message": message})
        _insert_documents(db, Batch(records=[event], state={keys.DAMAGED.name: damage}))
        db.execute("UPDATE head SET commits = commits + 1")

    def _update_marker(self) -> None:
        if self._waiting_ms is None:
            self._marker.note(self._commits, self._time_ms)
        else:
            self._marker.note(self._commits + 1, self._waiting_ms)

    def declare(self, units: Mapping[str, str]) -> None:
        """Names channels, and their units, before their first readings."""
        with self._database.turn:
            with self._database.transaction() as db:
                for channel, name, unit in db.execute("SELECT id, name, unit FROM channels"):
                    if units.get(name, unit) != unit and self._newest_ms[channel] != NEVER_MS:
                        raise UserError(
                            f"the store has readings of {name} in '{unit}', so its unit cannot"
                            f" become '{units[name]}'. Give the channel a new name."
                        )
                db.executemany(
                    "INSERT INTO channels (name, unit) VALUES (?, ?)"
                    " ON CONFLICT (name) DO UPDATE SET unit = excluded.unit",
                    units.items(),
                )
                ids = dict(db.execute("SELECT name, id FROM channels"))
            added = np.full(len(ids) - len(self._ids), NEVER_MS)
            self._ids, self._newest_ms = ids, np.concatenate([self._newest_ms, added])

    def commit(self, batch: Batch) -> None:
        """Keeps all of the batch durably, or none of it.

        After a StoreError the same batch can be tried again. A ValueError or TypeError is the
        caller's mistake: an undeclared channel, or data that is not JSON, such as NaN.
        """
        rows = from_readings(batch.readings, self._ids)
        with self._database.turn:
            commit, time_ms, newest_ms = self._commits + 1, self._time_ms, self._newest_ms.copy()
            with self._database.transaction() as db:
                if len(rows):
                    mark_revisits(rows, newest_ms)
                    _insert_readings(db, commit, rows)
                    time_ms = int(rows["time_ms"].max())
                _insert_documents(db, batch)
                self._histories.insert(db, batch.exposure, batch.imported)
                db.execute("UPDATE head SET commits = ?, time_ms = ?", (commit, time_ms))
            self._commits, self._time_ms, self._newest_ms = commit, time_ms, newest_ms
            self._update_marker()
            self._histories.note(batch.exposure)
            if len(rows):
                self._sealer.note(commit, rows)

    def note_waiting(self, until: float | None) -> None:
        """Data up to this time was refused, and waits; or none does. It needs no room on the disk.

        If it never comes, the next opening finds it `lost`.
        """
        with self._database.turn:
            self._waiting_ms = None if until is None else round(1000 * until)
            self._update_marker()
            self._marker.sync()

    def maintain(self, now: float) -> None:
        """Does a little sealing if any is due, at UTC time `now`. Call it after every commit."""
        with self._maintaining:
            self._sealer.step(now)
            self._histories.step()
            self._database.shrink_log()

    def close(self) -> None:
        with self._maintaining, self._database.turn:
            self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _insert_readings(db: sqlite3.Connection, commit: int, rows: Rows) -> None:
    times, data = rows["time_ms"], rows.tobytes()
    db.execute(
        "INSERT INTO recent VALUES (?, ?, ?, ?, ?)",
        (commit, int(times.min()), int(times.max()), zlib.crc32(data), data),
    )


def _insert_documents(db: sqlite3.Connection, batch: Batch) -> None:
    db.executemany(
        "INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?)",
        [(r.kind, r.time, r.campaign, r.subject, to_json(r.data)) for r in batch.records],
    )
    db.executemany("INSERT OR IGNORE INTO files VALUES (?, ?, ?)", batch.files)
    _update_state(db, batch.state)


def _update_state(db: sqlite3.Connection, state: Mapping[str, Json | None]) -> None:
    db.executemany(
        "INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET data = excluded.data",
        [(key, to_json(data)) for key, data in state.items() if data is not None],
    )
    db.executemany(
        "DELETE FROM state WHERE key = ?", [(key,) for key, data in state.items() if data is None]
    )
