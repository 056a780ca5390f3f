import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from analysis.exposure import from_rows
from daq.errors import UserError
from daq.store import Store, StoreError
from daq.store.backup import backup, restore
from daq.store.database import snapshot
from daq.store.model import Batch, File, ImportedSlice
from tests.daq.store.signals import T0, fill, noisy, sql
from tests.daq.store.test_faults import CHANNELS, numbered_batch, whole_batches

ODD_IN_A_URI = "#%" if sys.platform == "win32" else "#?%"  # Windows allows no ? in a name


def test_backups_beside_acquisition_restore_to_whole_stores(store, tmp_path):
    store.declare(dict.fromkeys(CHANNELS, ""))
    with ThreadPoolExecutor(1) as pool:
        copies = {}
        for n in range(25):
            if n in (1, 17, 20):
                copies[n] = pool.submit(backup, store.folder, tmp_path / f"{n}.db")
            store.commit(numbered_batch(n))
            store.maintain(T0)
    assert {path.name for path in tmp_path.iterdir()} == {"data", "1.db", "17.db", "20.db"}
    for n, copy in copies.items():
        folder = tmp_path / f"restored {n} {ODD_IN_A_URI}"
        restore(copy.result().file, folder)
        with Store(folder) as restored:
            assert restored.lost is None
            restored.commit(numbered_batch(copy.result().records))
        assert whole_batches(folder) == copy.result().records + 1 > n


def test_a_long_read_blocks_no_commit_and_the_log_shrinks_afterwards(store, reader):
    log = store.folder / "sunsoak.db-wal"
    with snapshot(reader.path) as db:
        db.execute("SELECT * FROM head").fetchall()
        for n in range(12):
            store.commit(Batch(files=[File(str(n), "", bytes(10**6))]))
            store.maintain(T0)
        assert log.stat().st_size > 12e6
    store.maintain(T0)
    assert log.stat().st_size == 0


def test_nothing_is_overwritten_and_no_bad_copy_is_left(store, tmp_path):
    fill(store, noisy("a", 800))
    file = backup(store.folder, tmp_path / "good.db").file
    (tmp_path / "notes.txt").write_text("not a database, but long enough to look like one " * 9)
    for action, source, target, message in [
        (backup, store.folder, file, "exists already"),
        (backup, store.folder, tmp_path / "no" / "x.db", "no such folder"),
        (backup, tmp_path / "no", tmp_path / "x.db", "no store"),
        (restore, file, store.folder, "another sunsoak service"),
        (restore, tmp_path / "notes.txt", tmp_path / "new", "no whole backup .*not a database"),
    ]:
        with pytest.raises(UserError, match=message):
            action(source, target)
    sql(store.folder, "UPDATE blocks SET data = zeroblob(99)")
    (damage,) = backup(store.folder, tmp_path / "the-rest.db").damage
    assert "readings of a from" in damage
    sql(store.folder, "UPDATE recent SET data = zeroblob(21)")
    with pytest.raises(StoreError):
        backup(store.folder, tmp_path / "bad.db")
    assert not list(tmp_path.glob("bad*"))
    store.close()
    with pytest.raises(UserError, match="holds a store"):
        restore(file, store.folder)


def test_a_damaged_history_is_named(store, tmp_path):
    history = from_rows([3600.0], [3600.0], {"temperature": [85.0]})
    store.commit(Batch(imported=[ImportedSlice("oven", "", 1, history)]))
    assert backup(store.folder, tmp_path / "whole.db").damage == []
    sql(store.folder, "UPDATE slices SET data = zeroblob(99)")
    (damage,) = backup(store.folder, tmp_path / "the-rest.db").damage
    assert "oven from 1970-01-01 00:00:00 UTC to 1970-01-01 01:00:00 UTC" in damage


def test_the_commands(store, sunsoak, tmp_path):
    readings = fill(store, noisy("a", 3))
    for name in "data", "fresh":
        (tmp_path / f"{name}.yaml").write_text(f"station: lab\ndata: ./{name}\n")
    assert sunsoak("token", "add", "robot", "--lab", tmp_path / "data.yaml").code == 0
    assert "no such folder" in sunsoak("backup", "no/", "--lab", tmp_path / "data.yaml").err
    made = sunsoak("backup", tmp_path, "--lab", tmp_path / "data.yaml", "--json").json
    assert made["last_time"] == readings[-1].time
    arguments = ("restore", made["file"], "--lab", tmp_path / "fresh.yaml")
    assert "readings to 2023-11-14 22:13 UTC" in sunsoak(*arguments).out
    assert sunsoak(*arguments).code == 2
    assert "robot" in sunsoak("token", "list", "--lab", tmp_path / "fresh.yaml").out
    assert b"robot" not in (tmp_path / "fresh" / "sunsoak.db").read_bytes()
    assert Path(made["file"]).stat().st_mode & 0o077 == 0 or sys.platform == "win32"
