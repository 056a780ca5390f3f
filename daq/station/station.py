"""A station: the control loop, and the parts that live on its event loop."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine
from typing import Any

from daq.config.wiring import Wiring
from daq.documents.records import CalibrationChange
from daq.documents.status import ChannelReading, Status, StoreStatus
from daq.errors import UserError
from daq.station.alarms.condition import AlarmCondition
from daq.station.attaching import Attacher
from daq.station.clock import Clock
from daq.station.commands import Commands
from daq.station.control import alarm_checks
from daq.station.control.instrument import RAW
from daq.station.control.loop import ControlLoop
from daq.station.history_commands import HistoryCommands
from daq.station.journal import Journal
from daq.station.lab_versions import keep_lab_version
from daq.station.measuring.automatic import AutomaticMeasurer
from daq.station.measuring.inbox import Inbox
from daq.station.measuring.intake import Intake
from daq.station.refits.refitter import Refitter
from daq.station.safety.latches import STORE
from daq.station.status import readings, status
from daq.station.stopping import Stopper
from daq.store import Reader, Store, keys, kinds

log = logging.getLogger(__name__)

_DISK_LOOK_S = 600.0
_RESTART_S = 60.0


class Station:
    """One lab's control loop, with its commands, its intake of measurements and its refits.

    Build it on the event loop that is to run it. That loop is its clock, with `wall` for UTC.
    """

    def __init__(self, wiring: Wiring, store: Store, wall: Callable[[], float] = time.time) -> None:
        self.lab, self.wiring, self.store = wiring.lab, wiring, store
        self.reader = Reader(store.folder)
        self.loop = asyncio.get_running_loop()
        self.clock = Clock(wall)
        units = {name: channel.unit for name, channel in wiring.channels.items()}
        store.declare(units | {name + RAW: units[name] for name in wiring.calibrations})
        saved = keys.working_state(self.reader)
        self.journal = Journal(store, self.clock, self.lab.commit_every)
        self.control = ControlLoop(wiring, self.journal, self.clock, saved)
        self.refitter = Refitter(self.control, saved)
        self.intake = Intake(self.control, self.refitter, self.reader, saved)
        self.attacher = Attacher(self.control, self.reader)
        self.commands = Commands(self.control, self.refitter, self.reader, self.intake.judge.review)
        self.history = HistoryCommands(self.control, self.refitter, self.reader)
        self.stopper = Stopper(self.control)
        self.inbox = Inbox(self.control, self.intake)
        self._automatic = AutomaticMeasurer(self.control, self.intake)
        self._free_bytes = math.inf
        self.control.alarm_sources.append(lambda: alarm_checks.disk(self._free_bytes))
        self._record_calibrations()
        self.journal.on_left_out = self._report_left_out
        keep_lab_version(wiring, self.journal, saved, self.clock.now())
        # Each of these two keys is forgotten in the commit that stores the latches, and no sooner.
        if damage := keys.DAMAGED.find(saved):
            self.journal.forget(keys.DAMAGED)
            self._distrust("store damaged", damage["message"], "the store lost data")
        if keys.RESTORED.find(saved) is not None:
            self.journal.forget(keys.RESTORED)
            message = "The store is from a backup, and knows of no trip, pause or abort after it."
            self._distrust("store restored", message, "the store was restored")

    def _distrust(self, key: str, message: str, reason: str) -> None:
        """A latch may be missing with the rest, so no rig starts before a person has looked."""
        self.control.alarms.notice(AlarmCondition(key, "critical", message))
        for guard in self.control.supervisor.guards.values():
            guard.latch(STORE, reason)
        self.control.manual.doubt_all()
        self.control.supervisor.suspect_all()

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. However it ends, outputs are made safe and the journal stored."""
        parts = {
            "inbox": self.inbox.run,
            "refits": self.refitter.run,
            "review of verdicts": self.intake.judge.review_all,
            "automatic measurement": self._automatic.run,
            "disk watch": self._watch_disk,
        }
        tasks = [asyncio.create_task(self.keep_alive(*part)) for part in parts.items()]
        committing = asyncio.create_task(self.journal.run())
        controlling = asyncio.create_task(self.control.run(stop))
        self.journal.event("service started", "The service has started.")
        with self.stopper.running(stop):
            try:
                await asyncio.wait([committing, controlling], return_when=asyncio.FIRST_COMPLETED)
            finally:
                await self._wind_down(controlling, [*tasks, committing])
        for task in (committing, controlling):
            if not task.cancelled():
                task.result()

    async def keep_alive(self, name: str, part: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """A bug in a part that does not control rigs raises an alarm, and stops no test."""
        while True:
            try:
                return await part()
            except Exception as error:
                log.exception("The %s failed.", name)
                message = f"The {name} failed ({type(error).__name__}). See the log."
                self.loop.call_soon_threadsafe(self._report_crash, name, message)
            await asyncio.sleep(_RESTART_S)

    def _report_crash(self, name: str, message: str) -> None:
        if (key := f"crash/{name}") not in self.control.alarms.open:
            self.control.alarms.notice(AlarmCondition(key, "warning", message))

    def _report_left_out(self, item: str) -> None:
        if (key := "store item") not in self.control.alarms.open:
            message = f"The store could not keep {item}. All other data is stored."
            self.control.alarms.notice(AlarmCondition(key, "critical", message))

    def status(self, *, is_brief: bool = False) -> Status:
        """A brief one leaves out the campaigns that closed long ago, and so it does not grow."""
        free_bytes = None if math.isinf(self._free_bytes) else self._free_bytes
        store = StoreStatus(problem=self.journal.problem, free_bytes=free_bytes)
        inbox, failed = str(self.inbox.folder), self.intake.judge.failed
        return status(self.control, self.refitter, store, inbox, failed, is_brief=is_brief)

    def readings(self) -> dict[str, ChannelReading]:
        return readings(self.control)

    async def _wind_down(
        self, controlling: asyncio.Task[None], others: list[asyncio.Task[None]]
    ) -> None:
        controlling.cancel()  # if it still runs, something else has failed: that is no planned stop
        await asyncio.wait([controlling])
        for task in others:
            task.cancel()
        await asyncio.wait(others)
        self.refitter.worker.close()
        self.journal.event("service stopped", "The service has stopped.")
        try:
            await self.journal.flush()
        except UserError:
            log.error(
                "%d readings that the store refused are lost.", len(self.journal.batch.readings)
            )
        finally:
            self.journal.close()

    def _record_calibrations(self) -> None:
        """Each change, so that a report on an old campaign gives those that it ran under."""
        before = {record.subject: record.data for record in self.reader.latest(kinds.CALIBRATION)}
        for channel in sorted(before.keys() | self.wiring.calibrations.keys()):
            calibration = self.wiring.calibrations.get(channel)
            data = CalibrationChange()
            if calibration:
                data = CalibrationChange(
                    polynomial=list(calibration.polynomial),
                    certificate=calibration.certificate,
                    due=calibration.due.isoformat() if calibration.due else None,
                )
            if data != before.get(channel, {}):
                self.journal.record(kinds.CALIBRATION, data, subject=channel)

    async def _watch_disk(self) -> None:
        while True:
            self._free_bytes = await asyncio.to_thread(alarm_checks.free_bytes, self.store.folder)
            await asyncio.sleep(max(_DISK_LOOK_S, 100 * self.control.period_s))
