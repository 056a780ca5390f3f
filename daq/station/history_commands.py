"""What people can do to a rig's history: add a logger's file to it, or take a span out."""

import asyncio
import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from analysis.exposure import History, concatenate, during
from daq.config.wired_rig import WiredRig
from daq.documents.history import HistoryImport, HistoryVoid
from daq.errors import UserError, suggest
from daq.files.dates import DateOrder, time_zone
from daq.files.history import Log, read_log
from daq.queries.whereabouts import Whereabouts
from daq.station import history_edits as edits
from daq.station.control.loop import ControlLoop
from daq.station.refits.refitter import Refitter
from daq.store import Reader, kinds, spans
from daq.store.model import File, ImportedSlice
from daq.store.spans import Span
from schedules.campaign import Campaign
from schedules.sequencer import current_step
from schedules.steps import Hold
from schedules.units import show_duration

_CLOCKS_DIFFER_S = 900.0

_Changed = Mapping[
    tuple[str, str], tuple[list[Span], History]
]  # by rig and zone, with the new rows
_Gains = dict[tuple[str, str, int], edits.Gain]  # by campaign, condition and step


class LogFile(NamedTuple):
    """A chamber's or a logger's file, with what it does not say for itself."""

    name: str
    content: bytes
    zone: str | None = None  # of the rig
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    start: float | None = None  # for a column of elapsed time
    date_order: DateOrder | None = None


class HistoryCommands:
    """The commands on the rigs' histories. Each returns, once it is on disk, what it has done."""

    def __init__(self, control: ControlLoop, refitter: Refitter, reader: Reader) -> None:
        self._control, self._refitter, self._reader = control, refitter, reader
        self._journal = control.journal
        self._turn = asyncio.Lock()  # each builds on the history that the one before has left

    async def import_file(self, rig_name: str, file: LogFile, who: str, why: str = "") -> str:
        rig = self._rig(rig_name)
        zone = _zone(rig, file.zone)
        async with self._turn:
            await self._catch_up()
            reader, now = self._reader, self._control.clock.now()
            if twin := await asyncio.to_thread(
                edits.earlier_import, reader, rig.name, zone, file.content
            ):
                return f"Nothing was added. This file was imported before, as {twin['file_name']}."
            log = await asyncio.to_thread(self._read, rig, zone, file, now)
            stresses = sorted(rig.capability.measured[zone])
            rows = await asyncio.to_thread(edits.rows_of, log, stresses, now)
            offered = await asyncio.to_thread(edits.covered, rows)
            taken = await asyncio.to_thread(edits.not_measured, reader, rig.name, zone, offered)
            if not taken:
                raise UserError(
                    f"Nothing was added, since the station has measured {rig.name} for all of that "
                    "time. If its readings were wrong, void them first.",
                    file.name,
                )
            if lacking := [name for name in stresses if name not in log.stresses]:
                rows = await asyncio.to_thread(
                    edits.completed, reader, rig.name, zone, rows, lacking
                )
            pieces = await asyncio.to_thread(lambda: list(edits.in_slices(during(rows, taken))))
            number = 1 + len(
                await asyncio.to_thread(reader.records, kinds.HISTORY_IMPORT, subject=rig.name)
            )
            untouched = await self._ended_before(rig.name, taken[0][0])
            gains = await self._gains({(rig.name, zone): (taken, rows)})

            sha256 = hashlib.sha256(file.content).hexdigest()
            record = HistoryImport(
                number=number,
                zone=zone,
                spans=taken,
                stresses=list(log.stresses),
                file=sha256,
                file_name=file.name,
                who=who,
                why=why,
            )
            self._journal.record(kinds.HISTORY_IMPORT, record, subject=rig.name)
            self._journal.batch.imported += [
                ImportedSlice(rig.name, zone, number, p) for p in pieces
            ]
            self._journal.batch.files.append(File(sha256, file.name, file.content))
            message = self._describe_import(rig.name, log, stresses, offered, taken)
            return await self._finish(
                "history imported", rig.name, message, gains, untouched, who, why
            )

    async def void(self, rig_name: str, start: float, end: float, who: str, why: str) -> str:
        rig = self._rig(rig_name)
        async with self._turn:
            await self._catch_up()
            now, zones = self._control.clock.now(), list(rig.zones)
            if not start < end:
                raise UserError("The span must end after it starts.")
            if start >= now or end > now + _CLOCKS_DIFFER_S:
                raise UserError(f"Only the past can be voided. It is now {self._when(now)}.")
            asked = start, min(end, now)
            start, end = await asyncio.to_thread(
                edits.widened, self._reader, rig.name, zones, asked
            )
            untouched, nothing = await self._ended_before(rig.name, start), concatenate([])
            gains = await self._gains({(rig.name, z): ([(start, end)], nothing) for z in zones})

            conditions = {
                run.name: own
                for run in self._control.runs.values()
                if (own := [c.name for c in run.campaign.conditions if c.rig == rig.name])
            }
            record = HistoryVoid(start=start, end=end, conditions=conditions, who=who, why=why)
            self._journal.record(kinds.HISTORY_VOID, record, subject=rig.name)
            message = f"The history of {rig.name} is void {self._between(start, end)}."
            if (start, end) != asked:
                message += " That is a little more than was asked, as it is kept in 5 min slices."
            return await self._finish(
                "history voided", rig.name, message, gains, untouched, who, why
            )

    def _rig(self, name: str) -> WiredRig:
        rigs = self._control.wiring.rigs
        if name not in rigs:
            raise UserError(f"There is no rig '{name}'. {suggest(name, rigs)}")
        return rigs[name]

    async def _catch_up(self) -> None:
        self._control.catch_up()
        await self._journal.flush("Nothing was changed.")

    def _read(self, rig: WiredRig, zone: str, file: LogFile, now: float) -> Log:
        timezone = self._control.wiring.lab.timezone
        log = read_log(
            file.content,
            file.name,
            {name: rig.config.table[name].unit for name in sorted(rig.capability.measured[zone])},
            zone=time_zone(timezone),
            columns=file.columns,
            sheet=file.sheet,
            start=file.start,
            date_order=file.date_order,
        )
        if log.time_s[-1] > now + _CLOCKS_DIFFER_S:
            raise UserError(
                f"it ends in the future, at {self._when(log.time_s[-1])}. Check the logger's "
                f"clock, and that the station's timezone ({timezone}) is right.",
                file.name,
            )
        return log

    async def _gains(self, changed: _Changed) -> _Gains:
        """For each hold that is under way, since its counted time rests on the history."""
        holds = [
            (run.name, condition.name, progress.step, step)
            for run in self._control.runs.values()
            for group in run.groups
            for condition in run.conditions(group)
            if run.is_active and group.has_begun
            if isinstance(
                step := current_step(condition, progress := group.progress[condition.name]), Hold
            )
            if any(leg.rig == rig for leg in condition.legs for rig, _ in changed)
        ]
        return {
            (campaign, condition, index): await asyncio.to_thread(
                edits.gain, self._reader, campaign, condition, step, changed
            )
            for campaign, condition, index, step in holds
        }

    async def _finish(
        self,
        what: str,
        rig: str,
        message: str,
        gains: _Gains,
        untouched: set[str],
        who: str,
        why: str,
    ) -> str:
        for (campaign, condition, index), gain in gains.items():
            if abs(gain.counted_s) >= 1 or gain.dose_j_m2:
                message += self._recount(campaign, condition, index, gain)
        self._journal.audit(what, message, who, why, subject=rig)
        for run in self._control.runs.values():
            if self._has_used(run.name, rig) and run.name not in untouched:
                self._refitter.request(run.name)
        self._control.decide()
        await self._journal.flush()
        return message

    async def _ended_before(self, rig: str, time: float) -> set[str]:
        """The campaigns that had left every rig by then. Their fits stand as they are."""
        runs = self._control.runs.values()
        closed = [run.campaign for run in runs if run.is_closed and self._has_used(run.name, rig)]

        def had_left(campaign: Campaign) -> bool:
            # It is minus infinity for one that ended under format 1, which did not say when.
            return -math.inf < Whereabouts(self._reader, campaign).last_out <= time

        return await asyncio.to_thread(lambda: {each.name for each in closed if had_left(each)})

    def _has_used(self, campaign: str, rig: str) -> bool:
        """An amendment may have taken the rig out of its file, so one under way always counts."""
        run = self._control.runs[campaign]
        return run.is_active or any(leg.rig == rig for leg in run.campaign.legs())

    def _recount(self, campaign: str, condition: str, step: int, gain: edits.Gain) -> str:
        run = self._control.runs[campaign]
        group = next(group for group in run.groups if condition in group.progress)
        before = group.progress[condition]
        if before.step != step:
            return ""
        seconds = max(gain.counted_s, -before.counted_s)
        dose = max(gain.dose_j_m2, -before.dose_j_m2)
        group.progress[condition] = replace(
            before,
            counted_s=before.counted_s + seconds,
            dose_j_m2=before.dose_j_m2 + dose,
            total_counted_s=before.total_counted_s + seconds,
            total_dose_j_m2=before.total_dose_j_m2 + dose,
        )
        run.save()
        change = f"{show_duration(abs(seconds))} {'more' if seconds > 0 else 'less'}"
        return f" Step {step + 1} of {condition} in {campaign} now counts {change}."

    def _describe_import(
        self, rig: str, log: Log, stresses: list[str], offered: list[Span], taken: list[Span]
    ) -> str:
        columns = ", ".join(f"{stress} from '{column}'" for stress, column in log.columns.items())
        sentences = [
            f"The history of {rig} has gained {show_duration(spans.length_s(taken))}, "
            f"{self._between(taken[0][0], taken[-1][1])}: {columns}."
        ]
        if missing := [name for name in stresses if name not in log.stresses]:
            sentences.append(f"The file has no {' or '.join(missing)}, which stays as it was.")
        if (hole_s := offered[-1][1] - offered[0][0] - spans.length_s(offered)) >= 60:
            sentences.append(f"It has no readings for {show_duration(hole_s)} in between.")
        if (kept_s := spans.length_s(offered) - spans.length_s(taken)) >= 60:
            sentences.append(f"For {show_duration(kept_s)}, the station's own readings stand.")
        return " ".join([*sentences, *log.notes])

    def _between(self, start: float, end: float) -> str:
        return f"from {self._when(start)} to {self._when(end)}"

    def _when(self, time: float) -> str:
        zone = time_zone(self._control.wiring.lab.timezone)
        return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M}"


def _zone(rig: WiredRig, name: str | None) -> str:
    if name is None and len(rig.zones) == 1:
        return next(iter(rig.zones))
    if name is None:
        raise UserError(f"{rig.name} has zones. Add --zone {' or '.join(rig.zones)}.")
    if name not in rig.zones:
        raise UserError(
            f"{rig.name} has no zone '{name}'. {suggest(name, filter(None, rig.zones))}"
        )
    return name
