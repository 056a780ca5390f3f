"""The control loop: poll, advance the campaigns, pass the supervisor, reconcile, commit."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from daq.config.wiring import Wiring
from daq.documents.state import LastCycle
from daq.errors import UserError
from daq.queries.campaigns import parse_stored
from daq.station.alarms.condition import AlarmCondition
from daq.station.alarms.manager import AlarmManager
from daq.station.clock import Clock
from daq.station.control import alarm_checks, gaps
from daq.station.control.bookings import UnderWay
from daq.station.control.cabinets import Cabinets
from daq.station.control.campaign_files import files_to_resume
from daq.station.control.identities import Identities
from daq.station.control.instrument import InstrumentPoller
from daq.station.control.manual import ManualChannels
from daq.station.control.occupancy import Occupancy
from daq.station.control.rig import RigController
from daq.station.control.rig_tasks import rig_tasks
from daq.station.control.run import CampaignRun
from daq.station.control.task import Task
from daq.station.control.tasks import campaign_tasks
from daq.station.control.zone_history import record_outage, record_watched
from daq.station.journal import Journal
from daq.station.latest_values import LatestValues
from daq.station.safety.guard import Request
from daq.station.safety.latches import OWN_STOP, STORE, STUCK
from daq.station.safety.machine import Fault
from daq.station.safety.supervisor import Supervisor, Values
from daq.store import keys
from daq.store.state_key import Saved
from schedules.campaign import Campaign
from schedules.units import show_duration

log = logging.getLogger(__name__)

_LONGEST_WAIT_S = 2.0  # for slow instruments, before deciding without them
_SUSPICIOUS_JUMP_S = 600.0
_SETTLE_S = 15.0  # for outputs to be read back safe, when stopping
_CLOSED_REMEMBERED = 10


class ControlLoop:
    """The loop that polls the instruments, advances the campaigns and sets the outputs."""

    def __init__(self, wiring: Wiring, journal: Journal, clock: Clock, saved: Saved) -> None:
        self.wiring, self.journal, self.clock = wiring, journal, clock
        self.period_s = min((each.poll for each in wiring.instruments.values()), default=1.0)
        self.latest_values = LatestValues(clock.monotonic)
        self.instruments = {
            name: InstrumentPoller(name, wiring, self.latest_values, journal, clock)
            for name in wiring.drivers
        }
        self.alarms = AlarmManager(journal, clock, wiring.lab.notify.remind, saved)
        self._identities = Identities(journal, self.alarms, saved)
        self.supervisor = Supervisor(wiring, self.latest_values, journal, saved)
        self.rigs = {
            name: RigController(
                rig, wiring, self.latest_values, self.supervisor.guards[name], journal, saved
            )
            for name, rig in wiring.rigs.items()
        }
        # In the order started, which is the order of the queue.
        self.runs: dict[str, CampaignRun] = {}
        # Those that are not closed. A cycle looks at no others, however many the lab has had.
        self.open_runs: list[CampaignRun] = []
        self.last_closed: deque[CampaignRun] = deque(maxlen=_CLOSED_REMEMBERED)
        self.files = files_to_resume(saved, wiring)  # by campaign
        self.by_hand: Values = {}
        self.by_hand_until: dict[str, float] = {}  # by output, on the monotonic clock
        self.manual = ManualChannels(wiring, self.latest_values, journal, saved)
        self._cabinets = Cabinets(self.rigs.values(), self.manual, self.alarms)
        # Each is asked in every cycle. The rest of the station raises its alarms through these.
        self.alarm_sources: list[Callable[[], Iterable[AlarmCondition]]] = []
        # Each is awaited when the station stops, while its instruments can still be used.
        self.before_stop: list[Callable[[], Awaitable[None]]] = []
        # What the stop could not make safe. It is None until the outputs have been read back.
        self.left_at_stop: list[AlarmCondition] | None = None
        self._began_at: float | None = None
        self.silent_at_stop: list[str] = []  # instruments that were to keep a climate
        self._decided_at: float | None = None
        self._restore(saved)

    def add(self, campaign: Campaign, saved: Saved) -> CampaignRun:
        run = CampaignRun(
            campaign, self.wiring, self.rigs, self.journal, self.alarms, self.clock, saved
        )
        self.runs[run.name] = run
        if run.is_closed:
            self.last_closed.append(run)
        else:
            self.open_runs.append(run)
        return run

    def occupancy(self) -> Occupancy:
        return Occupancy(self.open_runs, self.rigs)

    def under_way(self) -> list[UnderWay]:
        active = (run for run in self.open_runs if run.is_active)
        return [UnderWay(run.campaign, run.saved, run.register.saved) for run in active]

    def tasks(self) -> Iterator[Task]:
        occupancy, now = self.occupancy(), self.clock.now()
        for run in self.open_runs:
            yield from campaign_tasks(run, occupancy, now)
        for rig in self.rigs.values():
            yield from rig_tasks(rig, self.wiring, self.manual, now)

    async def run(self, stop: asyncio.Event) -> None:
        """However it ends, the outputs are made safe first."""
        workers = [asyncio.create_task(each.run()) for each in self.instruments.values()]
        is_planned = False
        self.latest_values.begin_watching()
        try:
            due_at = self._began_at = self.clock.monotonic()
            while not stop.is_set():
                if self.clock.monotonic() - due_at > self.period_s / 2:
                    due_at = self.clock.monotonic()  # missed cycles are not made up in a burst
                await self._poll()
                self.decide()
                due_at += self.period_s
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(due_at):
                        await stop.wait()
            is_planned = True
        except Exception as error:
            message = f"The control loop failed ({error!r}), and the service stopped."
            self.alarms.notice(AlarmCondition("control failed", "critical", message))
            raise
        finally:
            self._decided_at = None
            try:
                await self._let_go(is_planned=is_planned)
            finally:
                for worker in workers:
                    worker.cancel()
                await asyncio.gather(*workers, return_exceptions=True)

    @property
    def is_running(self) -> bool:
        return self._decided_at is not None

    @property
    def is_on_time(self) -> bool:
        """Whether the next cycle is not yet overdue, however slow the poll is."""
        if self._decided_at is None:
            return False
        return self.clock.monotonic() - self._decided_at <= self.period_s + _LONGEST_WAIT_S + 1

    def catch_up(self) -> None:
        """Before a command: counts the time up to now under the state that it ran in."""
        if not self.is_running:
            raise UserError("The station is starting or stopping. Try again in a moment.")
        self.decide()

    def decide(self) -> None:
        """One cycle's thinking. It never waits, and a command may ask for it at any time."""
        seconds = self._watched_seconds()
        self._identities.review(self.instruments.values())
        for rig in self.rigs.values():
            rig.sensors.review(rig.guard.breaches)
        occupancy = self.occupancy()
        for name, rig in self.rigs.items():
            record_watched(
                rig, occupancy.leader_first(name), self.clock.now(), seconds, self.journal
            )
        for run in self.open_runs:
            if run.is_active or any(group.inside for group in run.groups):
                run.cycle(seconds, partial(occupancy.is_watched_by, run))
        occupancy, requests = self.occupancy(), {}
        occupancy.admit()
        in_use = [name for name in self.rigs if occupancy.holders(name)]
        self._latch_own_stops()
        self._end_timed_settings()
        for name, rig in self.rigs.items():
            demand = occupancy.demand(name)
            if name in in_use or rig.guard.latches or demand.must_stand_still:
                self.by_hand = {n: v for n, v in self.by_hand.items() if n not in rig.wired.outputs}
            requests[name] = rig.request(demand, seconds)
        self._send(self.supervisor.permit(requests, self.by_hand, self._faults(in_use)))
        for rig in self.rigs.values():
            for name in rig.to_set_by_hand:
                self.manual.doubt(name)
        self._cabinets.review()
        for run in self.open_runs:
            if run.is_active or any(group.inside for group in run.groups):
                run.note_calls()
                run.save()
        for run in [run for run in self.open_runs if run.is_closed]:
            self.open_runs.remove(run)
            self.last_closed.append(run)

        self.alarms.update(self._alarm_conditions())
        self.journal.keep(keys.LAST_CYCLE, LastCycle(time=self.clock.now()))
        self.journal.end_cycle()

    def _restore(self, saved: Saved) -> None:
        before = keys.CAMPAIGN_FILE.find_all(saved)
        for name, kept in self.files.items():
            if kept != before[name]:
                self.journal.keep(keys.CAMPAIGN_FILE.of(name), kept)
            self.add(parse_stored(kept), saved)
        if last := keys.LAST_CYCLE.find(saved):
            self.clock.carry_on_from(last["time"])
            for run in self.open_runs:
                run.take_up_places(last["time"])
            if conflict := next(self.occupancy().conflicts(counts_places=False), None):
                message = f"{conflict}. Undo the change, and first let one of them end."
                raise UserError(message, self.wiring.lab.document.name)
            self._cabinets.take_up(self.occupancy())
            outage_s = self.clock.now() - last["time"]
            is_known = self.clock.is_set and outage_s > -5
            self._outage(max(outage_s, 0.0) if is_known else None, is_restart=True)
            # In the same commit, or a start that ends before its first cycle would count it twice.
            self.journal.keep(keys.LAST_CYCLE, LastCycle(time=self.clock.now()))

    def _end_timed_settings(self) -> None:
        for name in list(self.by_hand):
            if self.by_hand_until[name] <= self.clock.monotonic():
                del self.by_hand[name]
                self.journal.event("let go", f"The time for which {name} was set has run out.")

    def _latch_own_stops(self) -> None:
        has_stops = any(instrument.own_stops for instrument in self.instruments.values())
        for rig in self.rigs.values():
            if has_stops or rig.guard.breaches:
                for channel in rig.guard.guarded_by_breaches():
                    self.instruments[channel.partition(".")[0]].excuse(channel)
        for instrument in self.instruments.values():
            while instrument.own_stops:
                channel, reason = instrument.own_stops.popitem()
                self.by_hand.pop(channel, None)
                for rig in self.rigs.values():
                    if channel in rig.wired.outputs:
                        rig.guard.latch(f"{OWN_STOP}/{channel}", reason)

    def _faults(self, in_use: Iterable[str]) -> dict[str, dict[str, Fault]]:
        """By rig and then by cause, what latches a rig besides its interlocks."""
        faults: dict[str, dict[str, Fault]] = {name: {} for name in self.rigs}
        if self.journal.problem:
            latched = [name for name, rig in self.rigs.items() if STORE in rig.guard.latches]
            by_hand = [n for n, rig in self.rigs.items() if rig.wired.outputs & self.by_hand.keys()]
            for name in *in_use, *by_hand, *latched:
                faults[name][STORE] = Fault(
                    "data could not be stored", "data still cannot be stored"
                )
        for name, instrument in self.instruments.items():
            if stuck := instrument.stuck_hazard():
                for rig in self.rigs.values():
                    if any(output.partition(".")[0] == name for output in rig.wired.outputs):
                        faults[rig.name][f"{STUCK}/{name}"] = Fault(
                            f"{stuck} did not switch off", f"{stuck} is still not off"
                        )
        return faults

    async def _poll(self) -> None:
        now, slack_s = self.clock.monotonic(), self.period_s / 2
        polls = [
            poll
            for instrument in self.instruments.values()
            if (poll := instrument.poll_if_due(now, slack_s))
        ]
        if polls:
            await asyncio.wait(polls, timeout=min(slack_s, _LONGEST_WAIT_S))

    def _watched_seconds(self) -> float:
        if jump_s := self.clock.follow_wall():
            way = "forward" if jump_s > 0 else "back"
            message = f"The computer's clock jumped {way} by {show_duration(abs(jump_s))}."
            self.journal.event("clock jump", message, seconds=jump_s)
            if jump_s > _SUSPICIOUS_JUMP_S:
                message += " If it was asleep or off, that time is missing from the exposure."
                self.alarms.notice(AlarmCondition("clock jump", "warning", message))
        now = self.clock.monotonic()
        # The first cycle has waited for its polls too, and that time must not be left out.
        since = self._began_at if self._decided_at is None else self._decided_at
        seconds = 0.0 if since is None else now - since
        self._decided_at, self._began_at = now, None
        if seconds <= max(2 * self.period_s, self.period_s + _LONGEST_WAIT_S + 1):
            return seconds
        self._outage(seconds)  # the process was stopped, or starved
        return 0.0

    def _outage(self, seconds: float | None, *, is_restart: bool = False) -> None:
        length = "an unknown time" if seconds is None else show_duration(seconds)
        self.journal.event("outage", f"The station was out for {length}.", seconds=seconds)
        occupancy, now = self.occupancy(), self.clock.now()
        for name, rig in self.rigs.items():
            rig.pass_unwatched(math.inf if seconds is None else seconds)
            applied = rig.guard.left_applied if is_restart else rig.verdict.applied
            assume = gaps.in_an_outage(rig.guard.spec.sources, rig.wired, self.wiring, applied)
            record_outage(
                rig, occupancy.leader_first(name), now, seconds or 0.0, assume, self.journal
            )
        is_long = seconds is None or seconds > self.wiring.lab.longest_outage
        if is_long and self.by_hand:
            message = f"After an outage of {length}, {', '.join(self.by_hand)} is no longer held."
            self.alarms.notice(AlarmCondition("outage by hand", "warning", message))
            self.by_hand = {}
        for run in (run for run in self.open_runs if run.is_active):
            run.interrupt()
            # A rig that is only watched has gone on by itself, and nothing starts anew.
            is_driven = any(
                not self.wiring.lab.rigs[x.rig].monitor_only for x in run.campaign.legs()
            )
            if run.state == "running" and is_long and is_driven:
                run.set_state("paused")
                message = f"{run.name} is paused after an outage of {length}. Check it, and resume."
                self.journal.event("paused", message, run.name)
                self.alarms.notice(
                    AlarmCondition(f"outage/{run.name}", "critical", message, campaign=run.name)
                )

    def _send(self, values: Values) -> None:
        for instrument in self.instruments.values():
            instrument.want(values, self.supervisor.must_stay_off)

    def _alarm_conditions(self) -> Iterator[AlarmCondition]:
        if store_problem := self.journal.problem:
            yield AlarmCondition("store", "critical", store_problem)
        if not self.clock.is_set:
            message = "The computer's clock is not set. Stamps run on from the last known time."
            yield AlarmCondition("clock", "warning", message)
        yield from self.supervisor.alarm_conditions()
        for instrument in self.instruments.values():
            yield from instrument.alarm_conditions()
        for run in self.open_runs:
            yield from alarm_checks.stalls(run)
        for rig in self.rigs.values():
            yield from alarm_checks.rig_hazards(rig, self.alarms.open)
            yield from rig.sensors.alarm_conditions(is_in_use=rig.guard.inputs.job == "drive")
            if rig.demand.is_ageing:
                yield from rig.checks.alarm_conditions(self.clock.now())
        yield from alarm_checks.levels(self.wiring, self.latest_values, self.alarms.open)
        yield from alarm_checks.calibrations(self.wiring, self.clock.now())
        yield from (task.alarm_condition() for task in self.tasks())
        for source in self.alarm_sources:
            yield from source()

    async def _let_go(self, *, is_planned: bool) -> None:
        """Makes every output safe, except the climate of a rig whose `on_stop` is `hold`."""
        requests = {name: self._last_request(rig, is_planned) for name, rig in self.rigs.items()}
        self._send(self.supervisor.permit(requests, {}, {}))
        for rig in self.rigs.values():
            if rig.verdict.granted:
                message = "Its climate stays on while the service is stopped, as on_stop says."
                self.journal.event("left running", message, subject=rig.name)
        with suppress(TimeoutError):
            async with asyncio.timeout(_SETTLE_S):
                await asyncio.gather(*(end() for end in self.before_stop), return_exceptions=True)
        in_doubt, silent = await asyncio.gather(self._read_back_safe(), self._silent_holders())
        self.supervisor.forget_safe_outputs()
        left = []
        if in_doubt:
            message = f"The service stopped without reading back as safe: {', '.join(in_doubt)}."
            left.append(AlarmCondition("unsafe at stop", "critical", message))
        self.silent_at_stop = silent
        for name in silent:
            problem = self.instruments[name].problem or "no reply in time"
            message = (
                f"The service stopped while {name} was not answering ({problem}). "
                "It was left running, and its state is not known. Go and look."
            )
            left.append(AlarmCondition(f"silent at stop/{name}", "critical", message))
        for rig in self.rigs.values():
            left += alarm_checks.left_at_stop(rig)
        for condition in left:
            self.alarms.notice(condition)
        self.left_at_stop = left

    def _last_request(self, rig: RigController, is_planned: bool) -> Request:
        if not is_planned or rig.config.on_stop != "hold":
            return Request("stop")
        kept = rig.wired.outputs - self.by_hand.keys() - rig.guard.spec.hazardous
        return Request("stop", {n: v for n, v in self.supervisor.granted.items() if n in kept})

    async def _silent_holders(self) -> list[str]:
        """The instruments that are to keep a climate, and give no answer before the time is up."""
        kept = {
            name.partition(".")[0] for rig in self.rigs.values() for name in rig.verdict.granted
        }
        silent = kept & self.instruments.keys()

        async def hear(name: str) -> None:
            await asyncio.shield(self.instruments[name].poll())
            while self.instruments[name].problem:
                await asyncio.sleep(0.1)
                await asyncio.shield(self.instruments[name].poll())
            silent.remove(name)

        with suppress(TimeoutError):
            async with asyncio.timeout(_SETTLE_S):
                await asyncio.gather(*map(hear, silent))
        return sorted(silent)

    async def _read_back_safe(self) -> list[str]:
        """Returns the channels that are still in doubt when the time is up."""
        # Noted for each instrument as it answers, since its readings age while a mute one is asked.
        in_doubt: dict[str, list[str]] = {}

        async def settle(name: str) -> None:
            while True:
                unconfirmed = *self.supervisor.unconfirmed(), *self.supervisor.still_sensed()
                in_doubt[name] = [each for each in unconfirmed if each.partition(".")[0] == name]
                if not in_doubt[name]:
                    return
                await asyncio.shield(self.instruments[name].poll())
                await asyncio.sleep(0.1)

        with suppress(TimeoutError):
            async with asyncio.timeout(_SETTLE_S):
                await asyncio.gather(*map(settle, self.instruments))
        return sorted(channel for channels in in_doubt.values() for channel in channels)
