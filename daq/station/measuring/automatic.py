"""Measurements that a rig makes by itself, whenever a round is missing them."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from analysis.errors import DataError
from daq.config.hazards import probe_hazards
from daq.config.probes import positions
from daq.config.rigs import Probe, Sweep
from daq.documents.progress import Group
from daq.errors import UserError
from daq.files.measurements import Measured
from daq.station.alarms.condition import AlarmCondition
from daq.station.control.loop import ControlLoop
from daq.station.control.run import CampaignRun
from daq.station.measuring.intake import Delivery, Intake
from daq.station.measuring.sweeps import conditions_now, read_sweep
from daq.station.safety.guard import Guard
from drivers.driver import Driver
from drivers.errors import InstrumentError
from drivers.measuring import Sweeper, Switch
from schedules.steps import Measure

_RETRY_S = 300.0
_PATIENCE_S = 1800.0
_MOST_BROKEN_OFF = 5


class _Job(NamedTuple):
    """One property of one specimen, which its rig is to measure."""

    campaign: str
    condition: str
    specimen: str
    measured: str


class AutomaticMeasurer:
    """The task that sweeps or reads specimens in their rigs, one at a time."""

    def __init__(self, control: ControlLoop, intake: Intake) -> None:
        self._control, self._intake = control, intake
        self._failures: dict[_Job, tuple[str, float]] = {}  # why, and when
        self._under_way: tuple[_Job, asyncio.Task[Delivery]] | None = None
        self._broken_off = Counter[_Job]()  # how often, for each job that is still wanted
        self._wake = asyncio.Event()
        control.alarm_sources.append(self._watch)
        control.before_stop.append(self._end)

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            made: dict[_Job, Delivery] = {}
            while job := next((job for job in self._due() if job not in made), None):
                self._under_way = job, asyncio.create_task(self._measure(job))
                try:
                    made[job] = await self._under_way[1]
                except (InstrumentError, DataError, TimeoutError) as error:
                    self._fail(job, str(error) or "the instrument hangs")
                except asyncio.CancelledError:
                    if (task := asyncio.current_task()) and task.cancelling():
                        raise
                    self._note_broken_off(job)
                finally:
                    self._under_way = None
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

    def _note_broken_off(self, job: _Job) -> None:
        self._broken_off[job] += 1
        if self._broken_off[job] >= _MOST_BROKEN_OFF:
            self._fail(job, "it is broken off each time that it begins. See the rig's state.")

    def _fail(self, job: _Job, why: str) -> None:
        self._failures[job] = why, self._control.clock.monotonic()

    def _watch(self) -> Iterator[AlarmCondition]:
        wanted, due = list(self._wanted()), self._due()
        jobs = {job for job, _ in wanted}
        self._failures = {job: failure for job, failure in self._failures.items() if job in jobs}
        self._broken_off = Counter({j: n for j, n in self._broken_off.items() if j in jobs})
        if (
            self._under_way
            and self._under_way[0] not in due
            and not self._under_way[1].cancelling()
        ):
            self._under_way[1].cancel()  # a trip, a pause or a door has come in between
        if due:
            self._wake.set()
        for job, obstacle in wanted:
            key, about = f"probe/{job.campaign}", f"The {job.measured} of {job.specimen}"
            if job in self._failures:
                message = f"{about} could not be measured: {self._failures[job][0]}"
                yield AlarmCondition(
                    key, "warning", message, campaign=job.campaign, stalls_a_test=True
                )
            elif obstacle and self._control.runs[job.campaign].state == "running":
                message = f"{about} cannot be measured while {obstacle}."
                is_for_good = obstacle in self._control.wiring.unsafe_probes.values()
                delay_s = 0.0 if is_for_good else _PATIENCE_S
                yield AlarmCondition(
                    f"{key}/waiting",
                    "warning",
                    message,
                    delay_s,
                    campaign=job.campaign,
                    stalls_a_test=True,
                )

    def _wanted(self) -> Iterator[tuple[_Job, str | None]]:
        """With what stands in the way of each."""
        for run in self._control.open_runs:
            for group in run.groups:
                for condition, specimen, measured in run.to_probe(group):
                    job = _Job(run.name, condition.name, specimen, measured)
                    yield job, self._obstacle(run, group, job)

    def _due(self) -> list[_Job]:
        since = self._control.clock.monotonic() - _RETRY_S
        resting = {job for job, (_, failed_at) in self._failures.items() if failed_at > since}
        return [job for job, obstacle in self._wanted() if not obstacle and job not in resting]

    def _obstacle(self, run: CampaignRun, group: Group, job: _Job) -> str | None:
        rig = run.rigs[run.rig_name(group)]
        if rig.verdict.sweep_obstacle:
            return rig.verdict.sweep_obstacle
        probe = rig.wired.zones[group.inside[job.condition].zone].measures[job.measured]
        if obstacle := self._control.supervisor.meter_obstacle(probe):
            return obstacle
        if obstacle := self._control.supervisor.electrical_obstacle(rig.name):
            return obstacle
        is_in_band = all(progress.inside for progress in group.progress.values())
        if isinstance(run.step(group), Measure) and not is_in_band:
            return f"{rig.name} is out of band"
        return None

    async def _end(self) -> None:
        """Breaks off a measurement, and waits until it has opened its relays or failed to."""
        if self._under_way:
            task = self._under_way[1]
            if not task.cancelling():
                task.cancel()
            await asyncio.wait([task])

    async def _measure(self, job: _Job) -> Delivery:
        if job not in self._due():  # a cycle may have run since it was chosen
            raise asyncio.CancelledError
        run = self._control.runs[job.campaign]
        condition = run.campaign.condition(job.condition)
        site = next(
            group.inside[job.condition] for group in run.groups if job.condition in group.inside
        )
        probe = run.rigs[site.rig].wired.zones[site.zone].measures[job.measured]
        places = positions(probe, self._control.wiring.drivers)
        position = places[condition.specimens.index(job.specimen)]
        async with self._connected(run.rigs[site.rig].guard, probe, position):
            if probe.sweep:
                return await self._sweep(job, probe, probe.sweep)
            assert probe.channel
            instrument = self._control.instruments[probe.channel.partition(".")[0]]
            for _ in range(2):  # the first poll may have begun before the switch moved
                await asyncio.shield(instrument.poll())
            value = self._control.latest_values.value(probe.channel)
        if value is None:
            raise DataError(f"{probe.channel} gives no good reading.")
        unit = self._control.wiring.channels[probe.channel].unit
        new = Measured(job.specimen, job.measured, value, unit, None, instrument.name, "", {})
        return Delivery(measured=[new], campaign=job.campaign)

    @asynccontextmanager
    async def _connected(
        self, guard: Guard, probe: Probe, position: str | None
    ) -> AsyncIterator[None]:
        guard.is_sweeping = True
        try:
            await self._connect(probe, position)
            await asyncio.sleep(probe.settle)
            yield
        finally:
            disconnecting = asyncio.create_task(self._disconnect(guard, probe))
            try:
                await asyncio.shield(disconnecting)
            except asyncio.CancelledError:  # a sweep that is broken off must still open its relays
                await asyncio.gather(disconnecting, return_exceptions=True)
                raise

    async def _disconnect(self, guard: Guard, probe: Probe) -> None:
        try:
            await self._connect(probe, None)
            await self._read_back(probe)
        finally:
            guard.is_sweeping = False

    async def _connect(self, probe: Probe, position: str | None) -> None:
        if probe.switch:
            async with self._borrowed(probe.switch, probe) as switch:
                assert isinstance(switch, Switch)
                await switch.connect(position)

    @asynccontextmanager
    async def _borrowed(self, instrument: str, probe: Probe) -> AsyncIterator[Driver]:
        """From now on its relays or its output are unknown, until it has been polled again."""
        async with self._control.instruments[instrument].borrowed() as driver:
            for hazard in probe_hazards(probe, self._control.wiring.channels):
                if hazard.channel.partition(".")[0] == instrument:
                    self._control.latest_values[hazard.channel].written = True
            yield driver

    async def _read_back(self, probe: Probe) -> None:
        for hazard in probe_hazards(probe, self._control.wiring.channels):
            if self._control.latest_values[hazard.channel].written:
                instrument = self._control.instruments[hazard.channel.partition(".")[0]]
                await asyncio.shield(instrument.poll())

    async def _sweep(self, job: _Job, probe: Probe, plan: Sweep) -> Delivery:
        async with self._borrowed(plan.meter, probe) as meter:
            assert isinstance(meter, Sweeper)
            sweep = await meter.sweep(plan.start, plan.stop, plan.points, plan.compliance)
        conditions = conditions_now(plan.correct, self._control.latest_values)
        now = self._control.clock.now()
        value, unit, details, table = read_sweep(sweep, conditions, now, job.measured)
        new = Measured(job.specimen, job.measured, value, unit, None, plan.meter, "", details)
        return Delivery(f"{job.specimen}.csv", table, measured=[new], campaign=job.campaign)
