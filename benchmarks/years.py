"""What a lab waits for after three years, and after a tenth of that.

    python -m benchmarks.years

It needs 3 GB in the temporary folder. Each figure is the time on the clock, with the CPU time of
the process that does the work. The service is a real `sunsoak serve`, with its 12 chambers
emulated in another process, polled every second, and three studies under way.
"""

import shutil
import statistics
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks import old_lab
from benchmarks.station import emulated, serving
from daq.cli.client import Client
from daq.config.lab import load_lab
from daq.outputs.report.page import render
from daq.station.refits.job import refit
from daq.store.backup import backup
from daq.store.database import FILE_NAME
from daq.web.access.local import read_contact

STUDIES = 20, 200
REPEATS = 5
CYCLES = 30
DAY = 86400
OLD, RUNNING, RIG = old_lab.LAST, ["N1", "N2", "N3"], "bay0-hot"


def pages(now):
    """By name, the requests that each makes, as (path, query)."""
    channel = [f"{RIG}-f4t.temperature", f"{RIG}-f4t.humidity"]
    study = [(path, {"campaign": OLD}) for path in ("/campaign", "/fits")]
    brief, whole = ("/status", {"brief": True}), ("/status", {})
    return {
        "status, brief": [brief],
        "status, whole": [whole],
        "metrics": [("/metrics", {})],
        "the overview": [
            brief,
            ("/records", {"kind": "event", "limit": 4}),
            *((path, {"campaign": name}) for name in RUNNING for path in ("/campaign", "/fits")),
        ],
        "a study's page": [
            whole,
            *study,
            *((path, {"campaign": OLD}) for path in ("/life", "/specimens", "/results")),
        ],
        "a specimen's page": [
            whole,
            *study,
            ("/specimen", {"campaign": OLD, "specimen": f"{OLD}-hot-1"}),
        ],
        "the calendar": [("/calendar", {})],
        "the form for a new campaign": [whole, ("/campaign/choices", {})],
        "a search of the log that finds nothing": [("/records", {"text": "cylinder"})],
        "the log of one rig": [("/records", {"rig": RIG})],
        "a rig's page, with a chart of all its time": [
            whole,
            ("/chart", {"channel": channel, "start": now - 1100 * DAY}),
            ("/history", {"rig": RIG, "start": now - 90 * DAY}),
            ("/history/imported", {"rig": RIG}),
            ("/history/campaigns", {"rig": RIG}),
            ("/records", {"kind": "event", "start": now - 1100 * DAY, "limit": 1000}),
        ],
        "a rig's whole history": [("/history", {"rig": RIG})],
        "every specimen": [("/specimens", {})],
    }


def cpu_s(process):
    return sum(process.cpu_times()[:2])


def show(what, wall_s, used_s, remark=""):
    print(f"  {what}: {wall_s:.3f} s, CPU {used_s:.3f} s{remark}", flush=True)


@contextmanager
def timed(what):
    began, used = time.perf_counter(), time.process_time()
    yield
    show(what, time.perf_counter() - began, time.process_time() - used)


@contextmanager
def started(what, lab):
    began = time.perf_counter()
    with serving(lab) as service:
        remark = f", {service.memory_info().rss / 1e6:.0f} MB"
        show(what, time.perf_counter() - began, cpu_s(service), remark)
        yield service


def wait_until_quiet(service):
    """After a start, the service reviews the verdicts in the background."""
    used = 0.0
    while cpu_s(service) - used > 0.3:
        used = cpu_s(service)
        time.sleep(3)


def measure_pages(lab, service):
    """The requests of a page go one after the other. A snapshot is kept for 0.5 s, so it waits."""
    contact = read_contact(lab.parent / "data")
    headers = {"Authorization": f"Bearer {contact.secret}"}
    with httpx.Client(base_url=contact.url, headers=headers, trust_env=False, timeout=300) as http:

        def size_of(path, query):
            prefix = "" if path == "/metrics" else "/api/v1"
            return len(http.get(prefix + path, params=query).raise_for_status().content)

        for name, requests in pages(time.time()).items():
            walls, used = [], []
            for _ in range(REPEATS):
                time.sleep(0.6)
                began, before = time.perf_counter(), cpu_s(service)
                size = sum(size_of(*request) for request in requests)
                walls.append(time.perf_counter() - began)
                used.append(cpu_s(service) - before)
            remark = f", {size / 1000:.0f} kB; the slowest took {max(walls):.3f} s"
            show(name, statistics.median(walls), statistics.median(used), remark)


def measure_service(lab):
    with serving(lab):
        for bay, name in enumerate(RUNNING, 1):
            file = lab.with_name(f"{name}.yaml")
            file.write_text(old_lab.study_file(name, bay))
            Client(lab).upload("/campaign/start", "file", [file])
    with started("start-up", lab) as service:
        wait_until_quiet(service)
        before = cpu_s(service)
        time.sleep(CYCLES)
        cycle_ms = 1000 * (cpu_s(service) - before) / CYCLES
        print(f"  a control cycle, with its polls and its commit: CPU {cycle_ms:.1f} ms")
        measure_pages(lab, service)


def measure(lab):
    data = lab.parent / "data"
    print(f"  the store: {(data / FILE_NAME).stat().st_size / 1e6:.0f} MB")
    old = old_lab.copy_in_format_1(lab, lab.parent.with_name(f"{lab.parent.name}-format-1"))
    shutil.copy(old_lab.write_lab(lab.parent), old)  # the ports may have been taken meanwhile
    with emulated(lab):
        with started("the first start on a store of format 1", old):
            pass
        measure_service(lab)
    with timed("a refit"):
        refit(str(data), str(lab.parent), OLD)
    with timed("a report"):
        render(data, load_lab(lab), OLD)
    with timed("a backup"):
        copy = backup(data, lab.with_name("backup.db"))
    copy.file.unlink()


def main():
    with TemporaryDirectory() as scratch:
        last_study, end = Path(scratch) / "last study", time.time()
        old_lab.run_last_study(last_study, end)
        # Once before they are timed, so that the first size does not pay for imports.
        refit(str(last_study / "data"), str(last_study), OLD)
        render(last_study / "data", load_lab(last_study / "lab.yaml"), OLD)
        for studies in STUDIES:
            print(f"{studies} finished studies, {25 * studies} specimens")
            with timed("building it"):
                lab = old_lab.build(Path(scratch) / str(studies), last_study, studies, end)
            measure(lab)


if __name__ == "__main__":
    main()
