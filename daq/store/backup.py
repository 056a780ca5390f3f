"""Copies a store into one verified file, and back."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from daq import disk
from daq.errors import UserError
from daq.store import codec, keys, slices
from daq.store.database import FILE_NAME, Damaged, explained, read_format, snapshot
from daq.store.lock import lock_folder
from daq.store.rows import unpack, utc
from daq.store.stream import describe_damage


class Copy(NamedTuple):
    """A backup that was written, or a store that was restored."""

    file: Path
    size_bytes: int
    records: int
    last_time: float | None
    damage: list[str]  # old data that the source had lost, which is no reason to copy nothing


def backup(folder: Path, target: Path, accounts: str | None = None) -> Copy:
    """The store as it was at one instant. The service need not stop."""

    def enclose(copy: sqlite3.Connection) -> None:
        copy.execute("DROP TABLE IF EXISTS accounts")
        copy.execute("CREATE TABLE accounts (data TEXT)")
        copy.execute("INSERT INTO accounts VALUES (?)", (accounts,))

    if target.exists():
        raise UserError("this exists already. Give the backup a new file name.", target)
    if not target.parent.is_dir():
        raise UserError("there is no such folder. Create it first.", target.parent)
    return _copy(folder / FILE_NAME, target, enclose, mode=0o600)


def restore(file: Path, folder: Path) -> Copy:
    """Makes a data folder from a backup. Never replaces a store."""
    with explained(folder):
        disk.make_folder(folder)
        lock = lock_folder(folder)
    try:
        # A log left from another store would be replayed into this one.
        if any((folder / f"{FILE_NAME}{suffix}").exists() for suffix in ("", "-wal")):
            raise UserError("this folder holds a store. Rename it, then restore again.", folder)
        return _copy(file, folder / FILE_NAME, _unpack, mode=0o644)
    except Damaged as error:
        raise UserError(
            f"this is no whole backup ({error.__cause__}). Use another.", file
        ) from None
    finally:
        lock.release()


def accounts_in(file: Path) -> str | None:
    with snapshot(file) as db:
        if not db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'accounts'").fetchone():
            return None
        return db.execute("SELECT data FROM accounts").fetchone()[0] or None


def _unpack(copy: sqlite3.Connection) -> None:
    copy.execute("PRAGMA secure_delete = ON")  # more people may read a store than its accounts
    copy.execute("DROP TABLE IF EXISTS accounts")
    copy.execute("REPLACE INTO state VALUES (?, '{}')", (keys.RESTORED.name,))


def _copy(
    source: Path, target: Path, finish: Callable[[sqlite3.Connection], None], mode: int
) -> Copy:
    if not read_format(source):
        raise UserError("there is no store here.", source)
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        with explained(target):
            partial.touch(mode)
        with explained(target), closing(sqlite3.connect(partial)) as copy:
            with snapshot(source) as db, explained(target):
                db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            with explained(source):
                _verify(copy)
                damage = [*_damaged_blocks(copy), *_damaged_slices(copy)]
            with copy:
                finish(copy)
            records, time_ms = copy.execute(
                "SELECT (SELECT count(*) FROM records), time_ms FROM head"
            ).fetchone()
        with explained(target):
            disk.rename(partial, target)  # SQLite has synced its content
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            disk.discard(Path(f"{partial}{suffix}"))
    last_time = None if time_ms is None else time_ms / 1000
    return Copy(target, target.stat().st_size, records, last_time, damage)


def _verify(db: sqlite3.Connection) -> None:
    (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(verdict.splitlines()[-1])
    for row in db.execute("SELECT crc, data FROM recent"):
        unpack([row])
    for table in ("records", "state"):
        if db.execute(f"SELECT 1 FROM {table} WHERE NOT json_valid(data)").fetchone():
            raise sqlite3.DatabaseError(f"the table {table} holds text that is not JSON")


def _damaged_blocks(db: sqlite3.Connection) -> Iterator[str]:
    for block, data in db.execute("SELECT id, data FROM blocks"):
        try:
            codec.inflate(data)
        except sqlite3.DatabaseError:
            yield describe_damage(db, block)


def _damaged_slices(db: sqlite3.Connection) -> Iterator[str]:
    if not db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'slices'").fetchone():
        return  # format 1
    query = "SELECT rig, first, last, data FROM slices JOIN histories ON history = histories.id"
    for rig, first, last, data in db.execute(query):
        try:
            slices.inflate(data)
        except sqlite3.DatabaseError:
            since, until = utc(round(1000 * first)), utc(round(1000 * last))
            yield f"the stresses of {rig} from {since} to {until} are unreadable"
