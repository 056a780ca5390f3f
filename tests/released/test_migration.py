"""The upgrade of a store of format 1, whose exposure belonged to a condition."""

import gzip
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from daq.config.lab import load_lab
from daq.simulation.world import open_world
from daq.station.refits.job import refit
from daq.store import Reader, Store
from tests.daq.station.bench import Bench, virtual
from tests.daq.web.running import wait_for
from tests.released.test_released import contents

FROZEN = Path(__file__).with_name("format-1")
HOLDS = json.loads((FROZEN / "holds.json").read_text())
# The real migration, with a statement in its middle that writes for ever.
ENDLESS_MIGRATION = """
import sys
from daq.store import Store, database
filler = "CREATE TABLE x AS WITH n(i) AS (VALUES(1) UNION ALL SELECT i FROM n) SELECT i FROM n;"
script = database._MIGRATIONS[1]
database._MIGRATIONS[1] = script.replace("CREATE TABLE slices", filler + "CREATE TABLE slices")
assert database._MIGRATIONS[1] != script
Store(sys.argv[1])
"""


@pytest.fixture
def data(tmp_path):
    (tmp_path / "lab.yaml").write_bytes((FROZEN / "lab.yaml").read_bytes())
    (tmp_path / "data").mkdir()
    store = gzip.decompress((FROZEN / "backup.db.gz").read_bytes())
    (tmp_path / "data" / "sunsoak.db").write_bytes(store)
    return tmp_path / "data"


def version(data):
    with closing(sqlite3.connect(data / "sunsoak.db")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_it_is_read_whole_without_being_upgraded(data, sunsoak):
    assert contents(Reader(data)) == HOLDS["contents"]
    assert Reader(data).history("chamber-1") == []
    lab = data.with_name("lab.yaml")
    assert sunsoak("export", data.with_name("tables"), "--lab", lab).code == 0
    assert sunsoak("report", "--output", data.with_name("r.html"), "--lab", lab).code == 0
    assert version(data) == 1


def test_its_report_is_written_on_a_computer_that_lacks_a_driver(data, sunsoak):
    lab = data.with_name("lab.yaml")
    lab.write_text(lab.read_text("utf-8").replace("watlow-f4t", "not-installed"), "utf-8")
    assert sunsoak("report", "--output", data.with_name("r.html"), "--lab", lab).code == 0
    assert "cannot be listed" in data.with_name("r.html").read_text("utf-8")


def test_its_fit_is_the_one_that_the_release_made(data):
    released = Reader(data).records(["fit"])[-1].data["fit"]
    Store(data).close()
    [result] = refit(str(data), str(data.parent), "test")
    fit = result["refit"]["fit"]
    for name, estimate in released["parameters"].items():
        assert fit["parameters"][name]["estimate"] == pytest.approx(
            estimate["estimate"], 1e-4, 1e-6
        )
    assert fit["log_likelihood"] == pytest.approx(released["log_likelihood"], abs=1e-4)


def test_a_migration_that_is_killed_halfway_loses_nothing(data):
    log = data / "sunsoak.db-wal"
    with subprocess.Popen([sys.executable, "-c", ENDLESS_MIGRATION, data]) as process:
        try:
            wait_for(lambda: process.poll() or (log.exists() and log.stat().st_size > 1e6))
            assert process.poll() is None
        finally:
            process.kill()
    assert version(data) == 1
    with Store(data) as store:
        assert store.lost is None
    assert version(data) == 2
    assert contents(Reader(data)) == HOLDS["contents"]


@virtual
async def test_its_exposure_goes_on_with_no_break_and_can_be_voided(data):
    _, position, _ = Reader(data).exposure_after("test", "c", 0)
    before = Reader(data).exposure("test", "c")
    lab = load_lab(data.with_name("lab.yaml"))
    async with open_world(lab, free_ports=True, wall=lambda: HOLDS["time"] + 60) as world:
        bench = Bench(world)
        await bench.up()
        try:
            await bench.polls(6)
            await bench.station.journal.flush()
            after = bench.reader.exposure("test", "c")
            added_s = after.end.max() - before.end.max()
            assert added_s > 100
            assert after.duration.sum() == pytest.approx(before.duration.sum() + added_s, abs=0.1)
            sealed, _, rest = bench.reader.exposure_after("test", "c", position)
            assert len(sealed) == 0 and rest.end.max() == after.end.max()

            span = before.start.min(), before.start.min() + 1200
            await bench.station.history.void("chamber-1", *span, "tester", "A wrong probe")
            left = bench.reader.exposure("test", "c")
            assert left.start.min() >= span[1] - 0.1
        finally:
            await bench.down()
