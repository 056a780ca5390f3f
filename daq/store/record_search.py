"""Finds records by the index that suits the question, so that other history costs nothing."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

from daq.store.json_text import from_json
from daq.store.model import Record

_COLUMNS = "kind, time, data, campaign, subject, seq"
_TEXT = " || ' ' || ".join(
    ["campaign", "subject"]
    + [f"ifnull(json_extract(data, '$.{key}'), '')" for key in ("message", "why", "who", "rig")]
)


class Heading(NamedTuple):
    """What a record is about. It is cheaper to read than the whole record."""

    time: float
    campaign: str
    subject: str
    rig: str | None  # if its data names one


class Query(NamedTuple):
    """Which records are wanted. None leaves a test out."""

    campaign: str | None = None
    subject: str | None = None
    after_seq: int = 0
    before_seq: int | None = None
    start: float | None = None
    end: float | None = None
    limit: int | None = None
    newest_first: bool = False
    words: Sequence[str] = ()  # each must occur in its text, in capitals or not
    is_wanted: Callable[[Heading], bool] | None = None


def select(db: sqlite3.Connection, kinds: Iterable[str] | None, query: Query) -> list[Any]:
    tests = {
        "campaign = ?": query.campaign,
        "subject = ?": query.subject,
        "seq > ?": query.after_seq,
        "seq < ?": query.before_seq,
        "time >= ?": query.start,
        "time <= ?": query.end,
    }
    given = [(test, value) for test, value in tests.items() if value is not None]
    given += [(f"{_TEXT} GLOB ?", _pattern(word)) for word in query.words]
    heading = ", time, campaign, subject, json_extract(data, '$.rig')" if query.is_wanted else ""
    statement = (
        f"SELECT seq{heading} FROM records INDEXED BY records_by_{_index(query)}"
        f" WHERE kind = ? AND {' AND '.join(test for test, _ in given)}"
        f" ORDER BY seq {'DESC' if query.newest_first else ''} LIMIT ?"
    )
    limit = -1 if query.limit is None or query.is_wanted else query.limit
    found: list[int] = []
    for kind in set(_kinds(db) if kinds is None else kinds):
        with closing(db.execute(statement, (kind, *(value for _, value in given), limit))) as rows:
            found += islice(_wanted(rows, query), query.limit)
    return _fetch(db, sorted(found, reverse=query.newest_first)[: query.limit])


def select_latest(db: sqlite3.Connection, kind: str) -> list[Any]:
    found = db.execute(
        "SELECT max(seq) FROM records WHERE kind = ? GROUP BY subject, campaign", (kind,)
    )
    return _fetch(db, sorted(seq for (seq,) in found))


def parse(found: list[Any]) -> list[Record]:
    return [Record(kind, time, from_json(data), *rest) for kind, time, data, *rest in found]


def _wanted(rows: Iterable[Any], query: Query) -> Iterator[int]:
    for seq, *heading in rows:
        if query.is_wanted is None or query.is_wanted(Heading(*heading)):
            yield seq


def _pattern(word: str) -> str:
    """For GLOB, with both cases of each letter. SQLite's LIKE knows the cases of ASCII only."""
    parts = []
    for letter in word:
        cases = {case for case in (letter, letter.lower(), letter.upper()) if len(case) == 1}
        is_plain = len(cases) == 1 and letter not in "*?["
        parts.append(letter if is_plain else f"[{''.join(cases)}]")
    return f"*{''.join(parts)}*"


def _index(query: Query) -> str:
    if query.subject is not None:
        return "subject"
    if query.campaign is not None:
        return "campaign"
    return "kind" if query.start is None and query.end is None else "time"


def _kinds(db: sqlite3.Connection) -> Iterator[str]:
    """Hops from one kind to the next, where DISTINCT would read the whole index."""
    (kind,) = db.execute("SELECT min(kind) FROM records").fetchone()
    while kind is not None:
        yield kind
        (kind,) = db.execute("SELECT min(kind) FROM records WHERE kind > ?", (kind,)).fetchone()


def _fetch(db: sqlite3.Connection, seqs: list[int]) -> list[Any]:
    statement = f"SELECT {_COLUMNS} FROM records WHERE seq = ?"
    return [db.execute(statement, (seq,)).fetchone() for seq in seqs]
