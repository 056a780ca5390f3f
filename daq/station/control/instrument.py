"""One instrument's task: poll when told to, and write what differs from the read-back."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from daq.config.wiring import Wiring
from daq.documents.commissioning import NO_REASON_GIVEN
from daq.station.alarms.condition import AlarmCondition
from daq.station.clock import Clock
from daq.station.journal import Journal
from daq.station.latest_values import LatestValue, LatestValues, is_near
from daq.store.model import Reading
from drivers.channels import FAULT, STALE, Output, Sample
from drivers.driver import Driver
from drivers.errors import InstrumentError, Refused
from drivers.soft import ManualDriver

log = logging.getLogger(__name__)

RAW = ".raw"  # appended to a calibrated channel's name, for what the instrument itself said
_HUNG_S = 300.0  # links have their own timeouts: this is for a driver that has none
_RETRY_S = 5.0
_STRIKES = 3
_SLOWEST_STOP_S = 120.0  # for a supply to discharge
_SLOWEST_START_S = 60.0  # for a pump to come up to speed
_MOST_STARTS = 10  # polls in a row at which a controller is switched on, and reads off
_RESTART_ONCE_IN_S = 3600.0  # a power cut is mended, but a controller that means to stop is obeyed


@dataclass
class _Sent:
    """The last write to one output, and whether it took effect."""

    value: float = math.nan
    at: float = -math.inf
    believed: float | None = None  # what was last read back, or written without a failure
    strikes: int = 0  # polls since, at which it had not taken effect
    refusal: str = ""
    unsafe_since: float = math.inf  # since when it has not read back safe, though it should
    off_since: float = math.inf  # since when a switch has read off, though it is wanted on
    was_on: bool = False  # a switch that has read on as wanted, with no break in the link since
    has_run: bool = False  # the same, whatever the link has done since
    dropped_at: float = -math.inf  # when it last went off by itself


class InstrumentPoller:
    """The task that owns one driver. Nothing else talks to the instrument, unless it borrows it."""

    def __init__(
        self, name: str, wiring: Wiring, latest_values: LatestValues, journal: Journal, clock: Clock
    ) -> None:
        self.name = name
        self.driver = wiring.drivers[name]
        self.config = wiring.instruments[name]
        self.problem: str | None = None
        self.missed_polls = 0
        self.was_polled = False  # with or without an answer
        self.own_stops: dict[str, str] = {}  # by switch, until the control loop has latched its rig
        self._latest_values, self._journal, self._clock = latest_values, journal, clock
        names = {short: f"{name}.{short}" for short in self.driver.channels}
        self._outputs = {
            full: output
            for full in names.values()
            if (output := wiring.channels[full].output)
            and not isinstance(self.driver, ManualDriver)
        }
        self._is_read_only = name in wiring.read_only
        self._alarms = [full for full in names.values() if wiring.channels[full].alarm]
        self._was_free_of_alarms = False  # at the last poll that was answered
        self._sent = {full: _Sent() for full in self._outputs}
        self._wanted: Mapping[str, float] = {}
        self._must_stay_off: Callable[[str], bool] = lambda switch: True
        self._turn = asyncio.Lock()
        self._wake = asyncio.Event()
        self._poll: asyncio.Future[None] | None = None
        self._due_at = -math.inf
        self._logged: str | None = None
        for full in names.values():
            latest_values[full] = LatestValue(
                self.config.stale_after_s, clock.monotonic(), clock.monotonic()
            )
        self._channels = [
            (short, full, latest_values[full], self.config.calibration.get(short))
            for short, full in names.items()
        ]

    def poll_if_due(self, now: float, slack_s: float) -> asyncio.Future[None] | None:
        """Polls come from the control loop alone, so that a watchdog stops being fed with it."""
        if now + slack_s < self._due_at:
            return None
        self._due_at = max(self._due_at, now - slack_s) + self.config.poll
        if self._poll:
            self.missed_polls += 1
            return None
        return self.poll()

    def poll(self) -> asyncio.Future[None]:
        self._poll = self._poll or asyncio.get_running_loop().create_future()
        self._wake.set()
        return self._poll

    def want(self, values: Mapping[str, float], must_stay_off: Callable[[str], bool]) -> None:
        """`values` may hold other instruments' outputs too. One that is absent is left alone."""
        self._wanted, self._must_stay_off = values, must_stay_off
        if any(self._owes(name) for name in self._outputs):
            self._wake.set()

    @asynccontextmanager
    async def borrowed(self) -> AsyncIterator[Driver]:
        async with self._turn, asyncio.timeout(_HUNG_S):
            yield self.driver

    async def run(self) -> None:
        try:
            while True:
                await self._wake.wait()
                self._wake.clear()
                await self._reconcile()
                if self._poll:
                    await self._read()
                    self.was_polled = True
                    self._poll.set_result(None)
                    self._poll = None
        finally:
            await self.driver.close()

    def alarm_conditions(self) -> Iterator[AlarmCondition]:
        if self.problem:
            message = f"{self.name} is not answering: {self.problem}"
            yield AlarmCondition(f"link/{self.name}", "warning", message, self.config.stale_after_s)
        if (trace := self.driver.link.trace) and trace.problem:
            message = f"Nothing more is recorded in {trace.path.name}: {trace.problem}."
            yield AlarmCondition(f"trace/{self.name}", "info", message)
        for name in filter(self._latest_values.value, self._alarms):
            yield AlarmCondition(
                f"instrument/{name}", "warning", f"{self.name} shows an alarm of its own."
            )
        for name, sent in self._sent.items():
            if sent.strikes >= _STRIKES and name in self._wanted:
                why = sent.refusal or NO_REASON_GIVEN
                message = f"{name} does not take {self._wanted[name]:g}: {why}."
                yield AlarmCondition(f"output/{name}", "warning", message)

    async def _read(self) -> None:
        stamp = self._clock.now()
        try:
            async with self._turn, asyncio.timeout(_HUNG_S):
                samples = await self.driver.read()
                if not self._is_read_only and not any(map(self._is_stuck_on, self._outputs)):
                    await self.driver.heartbeat()
        except Exception as error:  # noqa: BLE001 - a driver's bug must not stop the others
            self.problem = self._explain(error)
            for sent in self._sent.values():
                sent.was_on = False
            self._post(dict.fromkeys(self.driver.channels, STALE), stamp, answered=False)
        else:
            self.problem = None
            was_written = any(self._latest_values[name].written for name in self._outputs)
            self._post(samples, stamp, answered=True)
            shows_alarm = any(map(self._latest_values.value, self._alarms))
            for name in self._outputs:
                self._read_back(name, was_written=was_written)
                self._look_for_own_stop(name, shows_alarm=shows_alarm)
            self._was_free_of_alarms = not shows_alarm

    def stuck_hazard(self) -> str | None:
        """One that has not switched off in time, or before a watchdog may drop every output."""
        patience_s = max(self.config.stale_after_s, _SLOWEST_STOP_S)
        if self.driver.heartbeat_within:
            patience_s = min(self.config.stale_after_s, self.driver.heartbeat_within / 2)
        since = self._clock.monotonic() - patience_s
        return next((name for name, sent in self._sent.items() if sent.unsafe_since <= since), None)

    def excuse(self, name: str) -> None:
        """An interlock is breached, so its wiring may rightly have dropped this output."""
        self.own_stops.pop(name, None)
        if name in self._sent:
            self._sent[name].dropped_at = -math.inf

    def _look_for_own_stop(self, name: str, *, shows_alarm: bool) -> None:
        sent, output = self._sent[name], self._outputs[name]
        value, now = self._latest_values[name].value, self._clock.monotonic()
        is_switch = output.is_switch or (output.low, output.high) == (0, 1)
        if not is_switch or output.safe != 0 or self._wanted.get(name) != 1:
            sent.was_on, sent.has_run, sent.off_since = False, False, math.inf
            return
        if value != 0:
            sent.was_on, sent.off_since = value is not None, math.inf
            sent.has_run |= sent.was_on
            return
        sent.off_since = min(sent.off_since, now)
        will_not_start = sent.strikes >= _MOST_STARTS and now - sent.off_since >= _SLOWEST_START_S
        has_dropped_lately = now - sent.dropped_at < _RESTART_ONCE_IN_S
        is_refusing = sent.was_on or sent.strikes >= _STRIKES
        # An alarm that stood before the start may clear as the controller runs. A new one will not.
        if shows_alarm and (is_refusing or sent.has_run or self._was_free_of_alarms):
            self.own_stops[name] = f"{name} went off, and {self.name} shows an alarm of its own"
        elif is_refusing and has_dropped_lately:
            self.own_stops[name] = f"{name} went off by itself, and did not stay on when restarted"
        elif will_not_start and not output.hazardous:
            self.own_stops[name] = f"{name} does not stay on"
        if sent.was_on:
            sent.was_on, sent.dropped_at = False, now

    def _is_stuck_on(self, name: str) -> bool:
        """A hazard that will not switch off is left to the instrument's watchdog."""
        output = self._outputs[name]
        return (
            output.hazardous
            and self._sent[name].strikes > 0
            and self._wanted.get(name) == output.safe
        )

    def _read_back(self, name: str, *, was_written: bool) -> None:
        sent, value, step = (
            self._sent[name],
            self._latest_values[name].value,
            self._outputs[name].resolution,
        )
        before, sent.believed = sent.believed, value
        is_ours = was_written or sent.strikes
        if not is_ours and before is not None and value is not None and abs(value - before) > step:
            message = f"{name} went from {before:g} to {value:g}, and not by this station."
            self._journal.event("changed outside", message, subject=self.name)
        wanted = self._wanted.get(name)
        # A ramp runs ahead of a controller that is written to only now and then. Safety does not.
        is_following = is_near(value, sent.value, step) and wanted != self._outputs[name].safe
        if wanted is None or is_near(value, wanted, step) or is_following:
            sent.strikes, sent.refusal = 0, ""
        else:
            sent.strikes += 1
        is_stuck = self._is_stuck_on(name)
        sent.unsafe_since = (
            min(sent.unsafe_since, self._clock.monotonic()) if is_stuck else math.inf
        )

    def _post(self, samples: Mapping[str, Sample], stamp: float, *, answered: bool) -> None:
        keep, now = self._journal.batch.readings.append, self._clock.monotonic()
        for short, name, latest, calibration in self._channels:
            value, quality = samples.get(short, FAULT)
            if value is not None and not math.isfinite(value):
                value, quality = FAULT
            if value is not None:
                latest.last_raw = value
            if calibration:
                keep(Reading(name + RAW, stamp, value, quality))
                value = None if value is None else calibration.apply(value)
                if value is not None and not math.isfinite(value):
                    value, quality = FAULT
            keep(Reading(name, stamp, value, quality))
            latest.update(value, quality, now, answered)

    def _owes(self, name: str) -> bool:
        value = self._wanted.get(name)
        if value is None or name in self.own_stops:
            return False
        output, sent, answered = (
            self._outputs[name],
            self._sent[name],
            self._latest_values[name].answered,
        )
        if is_near(sent.believed, value, output.resolution):
            return False
        waited_s = self._clock.monotonic() - sent.at
        if value != output.safe:
            return answered and waited_s >= output.min_interval and not self._must_stay_off(name)
        # The safe state is tried at once, blind if need be, but a mute unit must not hog its bus.
        pause_s = max(0 if output.hazardous else output.min_interval, 0 if answered else _RETRY_S)
        return value != sent.value or waited_s >= pause_s

    async def _reconcile(self) -> None:
        owed = [name for name in self._outputs if self._owes(name)]
        for name in sorted(
            owed, key=lambda name: _urgency(self._outputs[name], self._wanted[name])
        ):
            sent = self._sent[name]
            try:
                async with self.borrowed() as driver:
                    if not self._owes(name):  # the supervisor has spoken again meanwhile
                        continue
                    value, self._latest_values[name].written = self._wanted[name], True
                    sent.value, sent.at, sent.believed = value, self._clock.monotonic(), None
                    await driver.write(name.partition(".")[2], value)
                    sent.believed = value
            except Refused as refusal:
                sent.refusal = str(refusal)
            except Exception as error:  # noqa: BLE001 - as in _read
                sent.refusal = self._explain(error)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, InstrumentError):
            return str(error)
        text = (
            "its driver hangs"
            if isinstance(error, TimeoutError)
            else f"its driver failed: {error!r}"
        )
        if self._logged != type(error).__name__:
            self._logged = type(error).__name__
            log.error("%s: %s", self.name, text, exc_info=error)
        return text


def _urgency(output: Output, value: float) -> tuple[int, bool]:
    """Hazards go off first and on last, and a set point comes before the switch that uses it."""
    if not output.hazardous:
        return 1, output.is_switch
    return (0 if value == output.safe else 2), output.is_switch
