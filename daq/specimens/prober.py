"""Measurements that a rig makes by itself, whenever a round is missing them."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from analysis.errors import DataError
from analysis.iv import iv_parameters
from daq.alarms.concern import Concern
from daq.config.probes import positions
from daq.config.rigs import Probe, Sweep
from daq.control.loop import Control
from daq.control.rig import Rig
from daq.control.run import Run
from daq.errors import UserError
from daq.files.measurements import Measured
from daq.specimens.intake import Delivery, Intake
from daq.specimens.register import IN_RIG
from drivers.errors import InstrumentError
from drivers.measuring import Sweeper, Switch

_RETRY_S = 300.0


class _Job(NamedTuple):
    campaign: str
    specimen: str
    measured: str


class Prober:
    def __init__(self, control: Control, intake: Intake) -> None:
        self._control, self._intake = control, intake
        self._failures: dict[_Job, tuple[str, float]] = {}  # why, and when
        self._wake = asyncio.Event()
        control.watchers.append(self._watch)

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            made: dict[_Job, Delivery] = {}
            # Looked up afresh for each specimen, since a trip or a pause may come in between.
            while due := [item for item in self._due() if item[0] not in made]:
                job, probe, position = due[0]
                try:
                    made[job] = await self._measure(job, probe, position)
                except (InstrumentError, DataError, TimeoutError) as error:
                    self._fail(job, str(error) or "the instrument hangs")
            if made:
                await self._deliver(made)

    async def _deliver(self, made: dict[_Job, Delivery]) -> None:
        try:
            receipts = await self._intake.take(list(made.values()), "station")
            refusals = [receipt.refusal for receipt in receipts]
        except UserError as error:
            refusals = [str(error)] * len(made)
        for job, refusal in zip(made, refusals, strict=True):
            if refusal:
                self._fail(job, refusal)

    def _fail(self, job: _Job, why: str) -> None:
        self._failures[job] = why, self._control.clock.monotonic()

    def _watch(self) -> Iterator[Concern]:
        runs = self._control.runs
        self._failures = {
            job: failure
            for job, failure in self._failures.items()
            if job.specimen in runs[job.campaign].register.round.missing.get(job.measured, ())
            and runs[job.campaign].state != "aborted"
        }
        if any(self._due()):
            self._wake.set()
        for (campaign, specimen, measured), (why, _) in self._failures.items():
            message = f"The {measured} of {specimen} could not be measured: {why}"
            yield Concern(f"probe/{campaign}", "warning", message, campaign=campaign)

    def _due(self) -> Iterator[tuple[_Job, Probe, str | None]]:
        now = self._control.clock.monotonic()
        for run in self._control.runs.values():
            for group in run.groups if run.register.round.missing and run.state != "paused" else ():
                if group.phase in ("running", "done") and run.holds_rig(group):
                    rig = run.rigs[run.rig_name(group)]
                    for item in (
                        self._jobs(run, rig, list(group.progress)) if _may_probe(rig) else ()
                    ):
                        if now - self._failures.get(item[0], ("", -_RETRY_S))[1] >= _RETRY_S:
                            yield item

    def _jobs(
        self, run: Run, rig: Rig, conditions: list[str]
    ) -> Iterator[tuple[_Job, Probe, str | None]]:
        for condition in map(run.campaign.condition, conditions):
            probes = rig.wired.zones[rig.wired.capability.zone_of(condition)].measures
            for measured in rig.wired.capability.automatic & run.register.round.missing.keys():
                places = positions(probes[measured], self._control.wiring.drivers)
                for specimen, position in zip(condition.specimens, places, strict=False):
                    place = run.register.places[specimen]
                    is_there = place.action in IN_RIG and place.condition == condition.name
                    if is_there and specimen in run.register.round.missing[measured]:
                        yield _Job(run.name, specimen, measured), probes[measured], position

    async def _measure(self, job: _Job, probe: Probe, position: str | None) -> Delivery:
        async with self._connected(probe, position):
            if probe.sweep:
                return await self._sweep(job, probe.sweep)
            assert probe.channel
            instrument = self._control.instruments[probe.channel.partition(".")[0]]
            for _ in range(2):  # the first poll may have begun before the switch moved
                await asyncio.shield(instrument.poll())
            value = self._control.board.value(probe.channel)
        if value is None:
            raise DataError(f"{probe.channel} gives no good reading.")
        unit, now = self._control.wiring.channels[probe.channel].unit, self._control.clock.now()
        new = Measured(job.specimen, job.measured, value, unit, now, instrument.name, "", {})
        return Delivery(measured=[new], campaign=job.campaign)

    @asynccontextmanager
    async def _connected(self, probe: Probe, position: str | None) -> AsyncIterator[None]:
        try:
            await self._connect(probe, position)
            await asyncio.sleep(probe.settle)
            yield
        finally:
            await self._connect(probe, None)

    async def _connect(self, probe: Probe, position: str | None) -> None:
        if probe.switch:
            async with self._control.instruments[probe.switch].borrowed() as switch:
                assert isinstance(switch, Switch)
                await switch.connect(position)

    async def _sweep(self, job: _Job, plan: Sweep) -> Delivery:
        async with self._control.instruments[plan.meter].borrowed() as meter:
            assert isinstance(meter, Sweeper)
            sweep = await meter.sweep(plan.start, plan.stop, plan.points, plan.compliance)
        pairs = zip(sweep.volts, sweep.amps, strict=True)
        points = [(volts, amps) for volts, amps in pairs if volts is not None and amps is not None]
        # Past open circuit the current soon meets the compliance. Elsewhere that spoils a curve.
        lost = len(sweep.volts) - len(points)
        if lost and (not points or None in sweep.amps[: len(points)]):
            raise DataError(f"{lost} points of the sweep were in compliance or overflow.")
        curve = iv_parameters([volts for volts, _ in points], [amps for _, amps in points])
        details, now = curve._asdict(), self._control.clock.now()
        new = Measured(job.specimen, job.measured, curve.pmp_w, "W", now, plan.meter, "", details)
        table = "Volts,Amps\n" + "".join(f"{volts!r},{amps!r}\n" for volts, amps in points)
        return Delivery(
            f"{job.specimen}.csv", table.encode(), measured=[new], campaign=job.campaign
        )


def _may_probe(rig: Rig) -> bool:
    """A source meter is a supply too, so it obeys the rig's latches and its door."""
    return not rig.guard.latches and "door" not in rig.guard.breaches
