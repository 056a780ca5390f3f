"""Reads a history of a million rows, beside `pandas.read_csv`.

    python -m benchmarks.reader

Each reading runs in a process of its own, after its imports. The time is that process's CPU time,
the best of five, and the memory is its peak. pandas leaves the dates as text, and checks nothing.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

import numpy as np

ROWS = 1_000_000
# By layout: the header of the time, and how a date is written. Without that it is in hours.
LAYOUTS = {
    "hours": ("time (h)", None),
    "ISO dates": ("time", "%Y-%m-%d %H:%M:%S"),
    "US dates": ("Date Time", "%m/%d/%y %I:%M:%S %p"),
}


def write_history(path: Path, header: str, spelling: str | None) -> None:
    noise = np.random.default_rng(0).normal(0, 0.3, (ROWS, 2))
    start = datetime(2026, 4, 1, tzinfo=UTC)
    with path.open("w") as file:
        print(f"{header},temperature (C),humidity (%)", file=file)
        for row, (warmer, wetter) in enumerate(noise, 1):
            moment = start + timedelta(seconds=10 * row)
            stamp = moment.strftime(spelling) if spelling else f"{row / 360:.5f}"
            print(f"{stamp},{85 + warmer:.2f},{85 + wetter:.2f}", file=file)


def measure(reader: str, path: Path) -> tuple[float, float]:
    """The CPU time in s, and the peak memory in MB."""
    if reader == "pandas":
        import pandas as pd

        def read() -> int:
            return len(pd.read_csv(path))
    else:
        from daq.files.history import read_log

        def read() -> int:
            stresses = {"temperature": "degC", "humidity": "%"}
            log = read_log(path.read_bytes(), path.name, stresses, zone="Europe/Madrid", start=0)
            return len(log.time_s)

    began = time.process_time()
    assert read() == ROWS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - began, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def compare(path: Path) -> tuple[float, float, float]:
    """Our time, that of pandas, and our memory. They take turns, in case the machine is busy."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [pool.submit(measure, x, path).result() for x in ("sunsoak", "pandas") * 5]
    (ours, memory), (theirs, _) = (zip(*runs[turn::2], strict=True) for turn in (0, 1))
    return min(ours), min(theirs), max(memory)


def main() -> None:
    print("layout      sunsoak   pandas   ratio   memory")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        for layout, (header, spelling) in LAYOUTS.items():
            write_history(path, header, spelling)
            ours, theirs, memory = compare(path)
            print(
                f"{layout:10} {ours:6.2f} s {theirs:6.2f} s {ours / theirs:7.1f} {memory:5.0f} MB"
            )


if __name__ == "__main__":
    main()
