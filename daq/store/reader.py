"""Reads a store, from any thread or process, while its service runs or not."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.exposure import History
from daq.errors import UserError, suggest
from daq.store import codec, exposure, record_search, rollups, stream
from daq.store.database import FILE_NAME, explained, read_format, snapshot
from daq.store.exposure import Recipe, Sourced, Stay
from daq.store.json_text import from_json
from daq.store.model import Data, File, Json, Record, RecordKind
from daq.store.rollups import BLOCK_BUCKETS, WIDTHS_MS, Chart
from daq.store.rows import Readings, Rows, join, to_readings, unpack

_FAR_MS = 10**15


class Reader:
    """Read access to the store in a data folder.

    Each call is one short read transaction, and nothing stays open between calls.
    Times are UTC seconds. A range includes both its ends, and None leaves an end open.
    """

    def __init__(self, folder: Path) -> None:
        self.path = Path(folder) / FILE_NAME
        # Format 1 is read as it is: it has no placement, and so needs no table that it lacks.
        if not read_format(self.path):
            raise UserError("there is no store here yet. `sunsoak serve` makes one.", folder)

    def state(self, prefix: str = "", *, without: str | None = None) -> dict[str, Json]:
        """Every entry whose key begins with `prefix` and not with `without`, by its whole key."""
        with snapshot(self.path) as db:
            found = db.execute(
                """SELECT key, data FROM state
                WHERE key BETWEEN ? AND ? AND instr(key, ?) IS NOT 1 ORDER BY key""",
                (prefix, prefix + "\U0010ffff", without),
            ).fetchall()
        return {key: from_json(data) for key, data in found}

    def state_entry(self, key: str) -> Json | None:
        with snapshot(self.path) as db:
            found = db.execute("SELECT data FROM state WHERE key = ?", (key,)).fetchone()
        return from_json(found[0]) if found else None

    def records(
        self,
        kinds: RecordKind[Data] | Iterable[str] | None = None,
        *,
        campaign: str | None = None,
        subject: str | None = None,
        after_seq: int = 0,
        before_seq: int | None = None,
        start: float | None = None,
        end: float | None = None,
        limit: int | None = None,
        newest_first: bool = False,
        words: Sequence[str] = (),
        is_wanted: Callable[[record_search.Heading], bool] | None = None,
    ) -> list[Record[Data]]:
        """In the order in which they were committed, or its reverse.

        Each of the `words` must occur in the message, the reason or the names, in any case.
        """
        names = [_name(kinds)] if isinstance(kinds, RecordKind | str) else kinds
        query = record_search.Query(
            campaign,
            subject,
            after_seq,
            before_seq,
            start,
            end,
            limit,
            newest_first,
            words,
            is_wanted,
        )
        with snapshot(self.path) as db:
            found = record_search.select(db, names, query)
        return record_search.parse(found)

    def latest(self, kind: RecordKind[Data] | str) -> list[Record[Data]]:
        """The last record of this kind for each campaign and subject."""
        with snapshot(self.path) as db:
            found = record_search.select_latest(db, _name(kind))
        return record_search.parse(found)

    def file(self, sha256: str) -> File | None:
        with snapshot(self.path) as db:
            found = db.execute("SELECT * FROM files WHERE sha256 = ?", (sha256,)).fetchone()
        return File(*found) if found else None

    def exposure(self, campaign: str, condition: str) -> History:
        """What a condition has received; with no rows if that is nothing yet."""
        return exposure.joined(
            part.history for part in self.exposure_by_source(campaign, condition)
        )

    def exposure_by_source(self, campaign: str, condition: str) -> list[Sourced]:
        """The same in parts, each with the stresses of its own rig."""
        with snapshot(self.path) as db:
            return exposure.of_condition(db, campaign, condition)

    def exposure_recipe(self, campaign: str, condition: str) -> Recipe:
        """A value that changes whenever exposure that was read before may no longer hold."""
        with snapshot(self.path) as db:
            return exposure.recipe(db, campaign, condition)

    def stays(self, campaign: str, condition: str) -> list[Stay]:
        """The zones that a condition has been in."""
        with snapshot(self.path) as db:
            return exposure.stays(db, campaign, condition)

    def history(
        self, rig: str, zone: str = "", start: float | None = None, end: float | None = None
    ) -> list[Sourced]:
        """What a zone has been through, with its imports and without its voids."""
        span = -np.inf if start is None else start, np.inf if end is None else end
        if read_format(self.path) == 1:
            return []
        with snapshot(self.path) as db:
            return exposure.of_zone(db, rig, zone, span)

    def exposure_after(
        self, campaign: str, condition: str, position: int
    ) -> tuple[History, int, History | None]:
        """Some sealed exposure past `position` (at first 0), and the position after it.

        With the last of it comes the rest, which is not sealed yet and will come again.
        After an import or a void in its rig's history, start again at 0.
        """
        with snapshot(self.path) as db:
            return exposure.of_condition_after(db, campaign, condition, position)

    def channels(self) -> dict[str, str]:
        """The unit of every channel that was ever declared."""
        with snapshot(self.path) as db:
            return dict(db.execute("SELECT name, unit FROM channels ORDER BY id"))

    def last_time(self) -> float | None:
        """The time of the readings that were committed last."""
        with snapshot(self.path) as db:
            (time_ms,) = db.execute("SELECT time_ms FROM head").fetchone()
        return None if time_ms is None else time_ms / 1000

    def readings(
        self, channel: str, start: float | None = None, end: float | None = None
    ) -> Readings:
        """One channel's readings, in the order in which they were taken."""
        start_ms, end_ms = _range_ms(start, end)
        with snapshot(self.path) as db:
            number = _channel_id(db, channel)
            blocks = _blocks(db, number, start_ms, end_ms)
            recent = _recent(db, number, start_ms, end_ms)
        with explained(self.path):
            rows = join([*(codec.decode(number, block) for block in blocks), recent])
        return to_readings(_between(rows, start_ms, end_ms), {number: channel})

    def chart(self, channel: str, start: float, end: float, points: int = 1000) -> Chart:
        """At most `points` points. The first and last may take in readings just out of range."""
        start_ms, end_ms = _range_ms(start, end)
        level, width_ms = rollups.resolution(max(end_ms - start_ms, 0), max(points, 2))
        with snapshot(self.path) as db:
            number = _channel_id(db, channel)
            rolled = rollups.load(db, number, level, start_ms, end_ms)
            blocks = _blocks(db, number, start_ms, end_ms, above_level=level)
            recent = _recent(db, number, start_ms, end_ms)
            rows = join([*(codec.decode(number, block) for block in blocks), recent])
        return rollups.draw([rolled, rollups.summarise(_between(rows, start_ms, end_ms))], width_ms)

    def chunks(
        self, start: float | None = None, end: float | None = None, size: int = 100_000
    ) -> Iterator[Readings]:
        """Every reading once, at most `size` at a time; each channel's in the order taken."""
        start_ms, end_ms = _range_ms(start, end)
        position, more = 0, True
        while more:
            with snapshot(self.path) as db:
                names = dict(db.execute("SELECT id, name FROM channels"))
                sealed = stream.read_sealed(db, position, size, start_ms, end_ms)
                # The rest is taken in one go, or sealing could move it while it is being read.
                rows, position, more, lost = sealed or stream.read_recent(db, position, None)
                if lost:
                    raise sqlite3.DatabaseError(lost)
            rows = _between(rows, start_ms, end_ms)
            for first in range(0, len(rows), size):
                yield to_readings(rows[first : first + size], names)

    def follow(self, position: int, size: int, start: float | None = None) -> stream.Piece:
        """About `size` readings from `position` on, which is 0 or came with the piece before.

        Only a damaged block is skipped. Some come again if they were sealed around the position.
        """
        start_ms, end_ms = _range_ms(start, None)
        with snapshot(self.path) as db:
            sealed = stream.read_sealed(db, position, size, start_ms, end_ms)
            piece = sealed or stream.read_recent(db, position, size)
        if start is None:
            return piece
        return piece._replace(rows=_between(piece.rows, start_ms, end_ms))

    def channel_ids(self) -> dict[int, tuple[str, str]]:
        """The name and unit behind each number in the rows that `follow` gives."""
        with snapshot(self.path) as db:
            found = db.execute("SELECT id, name, unit FROM channels").fetchall()
        return {number: (name, unit) for number, name, unit in found}


def _name(kind: RecordKind | str) -> str:
    return kind if isinstance(kind, str) else kind.name


def _range_ms(start: float | None, end: float | None) -> tuple[int, int]:
    ends = (-np.inf if start is None else start, np.inf if end is None else end)
    start_ms, end_ms = (round(min(max(time * 1000, -_FAR_MS), _FAR_MS)) for time in ends)
    return start_ms, end_ms


def _between(rows: Rows, start_ms: int, end_ms: int) -> Rows:
    return rows.compress((rows["time_ms"] >= start_ms) & (rows["time_ms"] <= end_ms))


def _channel_id(db: sqlite3.Connection, channel: str) -> int:
    found = db.execute("SELECT id FROM channels WHERE name = ?", (channel,)).fetchone()
    if found is None:
        names = [name for (name,) in db.execute("SELECT name FROM channels")]
        raise UserError(f"the store has no channel '{channel}'. {suggest(channel, names)}")
    return int(found[0])


def _blocks(
    db: sqlite3.Connection, channel: int, start_ms: int, end_ms: int, above_level: int = -1
) -> list[bytes]:
    found = []
    for level in range(above_level + 1, len(WIDTHS_MS)):
        longest_ms = BLOCK_BUCKETS * WIDTHS_MS[level] if level < len(WIDTHS_MS) - 1 else _FAR_MS
        found += db.execute(
            """SELECT id, data FROM blocks WHERE channel = ? AND level = ?
            AND first_ms BETWEEN ? AND ? AND first_ms + span_ms >= ?""",
            (channel, level, start_ms - longest_ms, end_ms, start_ms),
        ).fetchall()
    return [data for _, data in sorted(found)]


def _recent(db: sqlite3.Connection, channel: int, start_ms: int, end_ms: int) -> Rows:
    found = db.execute(
        """SELECT crc, data FROM recent WHERE id > (SELECT sealed FROM channels WHERE id = ?)
        AND last_ms >= ? AND first_ms <= ?""",
        (channel, start_ms, end_ms),
    )
    parts = map(unpack, iter(lambda: found.fetchmany(32), []))
    return join(rows.compress(rows["channel"] == channel) for rows in parts)
