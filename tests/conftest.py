import asyncio
import gc
import json
import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from daq import worker
from daq.cli.main import main
from daq.web.access import passwords
from tests.forked_workers import CAN_FORK, ForkedWorker

pytest_plugins = ["tests.servers"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

REAL_COST, REAL_START = passwords._COST, worker._start
SHARED = Path(os.environ.get("SUNSOAK_SHARED", Path(__file__).parents[2] / "shared"))

# `make quick` runs every test that is not marked `slow` and not in one of these places.
SLOW = (
    "tests/analysis/field/test_life.py",
    "tests/analysis/test_degradation.py::test_a_short_coverage_study",
    "tests/analysis/test_documents.py",
    "tests/analysis/test_review.py",
    "tests/browser/",
    "tests/daq/designs/test_allocate.py",
    "tests/daq/designs/test_docs.py",
    "tests/daq/designs/test_rehearse.py",
    "tests/daq/designs/test_stresses.py",
    "tests/daq/files/test_layouts.py",
    "tests/daq/files/test_spectra.py::test_a_damaged_file",
    "tests/daq/files/test_weather.py",
    "tests/daq/outputs/export/test_export.py",
    "tests/daq/outputs/export/test_workbook.py",
    "tests/daq/outputs/followers/test_influx",
    "tests/daq/outputs/followers/test_mqtt",
    "tests/daq/outputs/notify/test_mail.py",
    "tests/daq/outputs/test_trials.py",
    "tests/daq/outputs/report/test_contents.py",
    "tests/daq/outputs/report/test_plots.py",
    "tests/daq/outputs/report/test_report.py",
    "tests/daq/simulation/test_experiment.py",
    "tests/daq/simulation/test_keyboard.py",
    "tests/daq/station/test_awkward_sharing.py",
    "tests/daq/station/test_believed_readings.py",
    "tests/daq/station/test_dead_sensors.py",
    "tests/daq/station/test_doubted_sensors.py",
    "tests/daq/station/test_files.py",
    "tests/daq/station/test_dying_sensors.py",
    "tests/daq/station/test_hazards.py",
    "tests/daq/station/test_holds.py",
    "tests/daq/station/test_machine.py",
    "tests/daq/station/test_moving.py",
    "tests/daq/station/test_odd_",
    "tests/daq/station/test_operation.py",
    "tests/daq/station/test_own_stresses.py",
    "tests/daq/station/test_probing.py",
    "tests/daq/station/test_recovery.py",
    "tests/daq/station/test_sharing.py",
    "tests/daq/station/test_specimens.py",
    "tests/daq/station/test_takeover.py",
    "tests/daq/station/test_task_warnings",
    "tests/daq/station/test_watching.py",
    "tests/released/test_migration.py",
    "tests/system/test_takeover.py",
    "tests/daq/station/test_sweeps.py",
    "tests/daq/store/test_backup.py",
    "tests/daq/store/test_charts.py",
    "tests/daq/store/test_faults.py",
    "tests/daq/store/test_store.py",
    "tests/daq/studies/test_commands.py",
    "tests/daq/studies/test_own_stresses.py",
    "tests/daq/studies/test_references.py",
    "tests/daq/test_failed_starts.py",
    "tests/daq/test_service.py",
    "tests/daq/web/test_access.py",
    "tests/daq/web/test_accounts.py",
    "tests/daq/web/test_commands.py",
    "tests/daq/web/test_entry.py",
    "tests/daq/web/test_fits.py",
    "tests/daq/web/test_openapi.py",
    "tests/daq/web/test_rig_states.py",
    "tests/daq/web/test_routes.py",
    "tests/daq/web/test_server.py",
    "tests/daq/web/test_stored_types.py",
    "tests/drivers/test_dosing.py",
    "tests/drivers/test_links.py",
    "tests/drivers/test_peers.py",
    "tests/drivers/test_registry.py::test_the_listing",
    "tests/drivers/test_replies.py",
    "tests/drivers/test_temperature_control.py",
    "tests/released/test_released.py::test_its_campaign_carries_on",
    "tests/released/test_surface_live.py",
    "tests/schedules/rehearsal/test_rehearsal.py",
    "tests/system/",
    "tests/test_manual.py::test_a_day_of_operation",
    "tests/test_manual.py::test_a_page_that_needs_no_station",
)

# These files begin first, so that no core is idle while the last of them ends.
LONGEST = (
    "tests/system/test_demo",
    "tests/system/test_tutorial.py",
    "tests/system/test_kills.py",
    "tests/browser/",
    "tests/system/",
    "tests/released/",
    "tests/test_manual.py",
    "tests/daq/",
)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What collection makes lasts for the whole run, so the garbage collector need not walk it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    items.sort(key=_place_in_the_run)


def _place_in_the_run(item):
    places = (place for place, start in enumerate(LONGEST) if item.nodeid.startswith(start))
    return next(places, len(LONGEST))


if sys.platform == "win32":

    def pytest_asyncio_loop_factories(config, item):
        """The loop that the service runs on. Windows would give one that cannot watch a socket."""
        return {"selector": asyncio.SelectorEventLoop}


@pytest.fixture(scope="session", autouse=True)
def shortcuts():
    """Cheap password hashes, and workers that start at once. `no_shortcuts` undoes both."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "_COST", (2**4, 8, 1))
        if CAN_FORK:
            patch.setattr(worker, "_start", ForkedWorker)
        yield


@pytest.fixture
def no_shortcuts(monkeypatch):
    monkeypatch.setattr(passwords, "_COST", REAL_COST)
    monkeypatch.setattr(worker, "_start", REAL_START)


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI allows no skip")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def program():
    """Finds a server or browser on PATH."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return lambda name: shutil.which(name, path=path) or _missing(f"{name} is not installed")


@pytest.fixture(scope="session")
def shared():
    """Finds other people's data, which the repository may not hold: `shared("samples/x.csv")`."""
    return lambda name: SHARED / name if (SHARED / name).exists() else _missing(f"no {name} here")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def sunsoak(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
