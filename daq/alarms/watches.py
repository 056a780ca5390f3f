"""Concerns that come from looking on: alarm levels, calibrations, the disk, stalled campaigns."""

import shutil
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path

from daq.alarms.concern import Concern
from daq.config.wiring import Wiring
from daq.control.board import Board
from daq.control.run import Run
from daq.files.dates import time_zone
from schedules.sequencer import out_of_band
from schedules.units import show, show_duration

_LOW_DISK_BYTES = 1e9
_EXCURSION_S = 600.0
_SETTLING_S = 3 * 3600.0


def levels(wiring: Wiring, board: Board, open_keys: Collection[str]) -> Iterator[Concern]:
    for name, (low, high, deadband) in wiring.levels.items():
        alarm, key = wiring.lab.alarms[name], f"level/{name}"
        value, unit = board.value(alarm.channel), wiring.channels[alarm.channel].unit
        margin = deadband if key in open_keys else 0.0
        if value is None:
            message = f"{name}: {alarm.channel} has no good reading."
            delay_s = max(alarm.delay, board[alarm.channel].stale_after_s)
            yield Concern(key, alarm.severity, message, delay_s)
        elif not low + margin <= value <= high - margin:
            side, level = ("over", high) if value > high - margin else ("under", low)
            message = f"{name}: {alarm.channel} went {side} {show(level, unit)}."
            yield Concern(key, alarm.severity, message, alarm.delay)


def calibrations(wiring: Wiring, now: float) -> Iterator[Concern]:
    for channel, calibration in wiring.calibrations.items():
        today = datetime.fromtimestamp(now, time_zone(wiring.lab.timezone)).date()
        if calibration.due and calibration.due < today:
            message = f"The calibration of {channel} was due on {calibration.due}."
            yield Concern(f"calibration/{channel}", "warning", message)


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def disk(free: float) -> Iterator[Concern]:
    if free < _LOW_DISK_BYTES:
        message = "The data folder's disk has under 1 GB free. When it fills, all rigs go safe."
        yield Concern("disk", "warning", message)


def stalls(run: Run) -> Iterator[Concern]:
    """A campaign that is not getting on. A trip or a hold has an alarm that says more."""
    if run.state == "paused":
        message = f"{run.name} is paused."
        yield Concern(f"paused/{run.name}", "info", message, _SETTLING_S, campaign=run.name)
    for group in run.groups if run.state == "running" else ():
        rig = run.rigs[run.rig_name(group)]
        if group.phase in ("queued", "done") or rig.guard.latches or rig.guard.holds:
            continue
        has_visitor = group.phase == "loading" or rig.to_set_by_hand
        if not rig.is_safe_to_open if has_visitor else not run.may_ask(group, rig):
            message = f"{rig.name} is still not safe to open, so {run.name} waits."
            yield Concern(f"access/{rig.name}", "warning", message, _SETTLING_S, rig.name, run.name)
        for condition in run.conditions(group) if not has_visitor else ():
            progress = group.progress[condition.name]
            if progress.outside_s >= (_EXCURSION_S if progress.settled else _SETTLING_S):
                stresses = rig.stresses(rig.wired.capability.zone_of(condition))
                outside = out_of_band(condition.schedule[progress.step], progress, stresses)
                message = (
                    f"{run.name}, {condition.name}: {' and '.join(outside)} out of band for "
                    f"{show_duration(progress.outside_s)}, so time is not counted."
                )
                key = f"band/{run.name}/{condition.name}"
                yield Concern(key, "warning", message, 0.0, rig.name, run.name)
