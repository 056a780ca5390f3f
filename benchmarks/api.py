"""What viewers, commands, charts and exports cost a real service.

python -m benchmarks.api [viewers charts export]
"""

import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from benchmarks.store import DAY, T0, commit, names, opened, polls
from daq.store.model import Batch

SUNSOAK = [sys.executable, "-m", "daq"]
WATCH_S = 20


def write_lab(folder: Path, channels: int = 1) -> None:
    declared = ", ".join(f"c{n}: {{unit: V}}" for n in range(channels))
    instruments = f"instruments: {{io: {{driver: manual, channels: {{{declared}}}}}}}"
    (folder / "lab.yaml").write_text(f"station: bench\nweb: {{port: 0}}\n{instruments}\n")


@contextmanager
def serving(folder: Path) -> Iterator[tuple[psutil.Popen, httpx.Client]]:
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen([*SUNSOAK, "serve"], cwd=folder, text=True, **quiet) as service:
        try:
            url = service.stdout.readline().split()[-1]
            with httpx.Client(base_url=f"{url}/api/v1", trust_env=False, timeout=60) as client:
                yield service, client
        finally:
            service.terminate()


def run(folder: Path, *arguments: str) -> tuple[float, float]:
    """A command's CPU seconds, and its most memory in MB."""
    before, peak = psutil.Process().cpu_times(), 0
    with psutil.Popen([*SUNSOAK, *arguments], cwd=folder, stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, command.memory_info().rss)
            time.sleep(0.02)
    assert command.returncode == 0
    after = psutil.Process().cpu_times()
    return sum(after[2:4]) - sum(before[2:4]), peak / 1e6


def viewers(folder: Path) -> None:
    def watch() -> None:
        with client.stream("GET", "/stream") as stream:
            for line in stream.iter_lines():
                received.append(len(line))
                if done.is_set():
                    return

    received: list[int] = []
    write_lab(folder, 1000)
    with serving(folder) as (service, client):
        time.sleep(5)
        for count in 0, 1, 10:
            done = threading.Event()
            threads = [threading.Thread(target=watch) for _ in range(count)]
            for thread in threads:
                thread.start()
            time.sleep(2)
            service.cpu_percent()
            received.clear()
            time.sleep(WATCH_S)
            cost = (
                f"{service.cpu_percent():.1f} % of a core, {sum(received) / WATCH_S / 1e3:.0f} kB/s"
            )
            print(f"1,000 channels, {count} viewers: {cost}")
            done.set()
            for thread in threads:
                thread.join()
        write_lab(folder)
        cpu_s = min(run(folder, "status", "--json")[0] for _ in range(3))
        print(f"sunsoak status --json: {cpu_s:.2f} s of CPU")


def fill(folder: Path, channels: int, poll_s: float, count: int) -> None:
    source = islice(polls(channels, poll_s), count)
    with opened(folder / "data", channels) as store:
        while readings := [r for poll in islice(source, 360) for r in poll]:
            commit(store, Batch(readings))
    write_lab(folder)


def charts(folder: Path) -> None:
    """One channel, polled every 10 s for two years."""
    fill(folder, 1, 10, 730 * DAY // 10)
    end, times = T0 + 730 * DAY, dict[int, list[float]]()
    with serving(folder) as (_, client):
        for days in [1, 730] * 50:
            query = {"channel": names(1)[0], "start": end - days * DAY, "end": end}
            reply = client.get("/chart", params=query).raise_for_status()
            times.setdefault(days, []).append(reply.elapsed.total_seconds())
    for days, seconds in times.items():
        print(f"chart request for {days} days: {1000 * statistics.median(seconds):.1f} ms")


def export(folder: Path) -> None:
    for millions in 1, 5:
        place = folder / str(millions)
        place.mkdir()
        fill(place, 20, 1, millions * 50_000)
        for kind in "csv", "parquet":
            cpu_s, peak_mb = run(place, "export", kind, "--format", kind)
            size_mb = (place / kind / f"readings.{kind}").stat().st_size / 1e6
            cost = f"{cpu_s:.1f} s of CPU, {peak_mb:.0f} MB of memory, {size_mb:.0f} MB on disk"
            print(f"export of {millions} million readings as {kind}: {cost}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["viewers", "charts", "export"]:
        with TemporaryDirectory() as scratch:
            globals()[name](Path(scratch))
