"""The service: a station on one event loop, and all that faces the network on another thread.

So a slow viewer, broker or database can never keep the control loop waiting.
"""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

from daq.config.instruments import MQTT
from daq.config.wiring import Wiring
from daq.documents.status import OtherStation
from daq.errors import UserError
from daq.outputs.followers.follower import Follower
from daq.outputs.notify.digest import Present
from daq.outputs.notify.notifier import Notifier
from daq.outputs.snapshots import SnapshotCache
from daq.station import failed_start, store_note, unclean_stops
from daq.station.alarms.condition import AlarmCondition
from daq.station.handle import StationHandle
from daq.station.measuring.form import delivery_from
from daq.station.station import Station
from daq.store import Store
from daq.store.model import Json
from drivers.channels import FAULT, measured
from drivers.soft import SoftDriver

if TYPE_CHECKING:
    from daq.outputs.broker_status import BrokerStatus
    from daq.outputs.followers.mqtt import MqttFollower
    from daq.web.server import WebServer


_FOLLOWER_LAG_S = 300.0
_FOLLOWER_ALARM_S = 60.0
_SNAPSHOT_WAIT_S = 3.0  # a message must go out even if the control loop hangs
_FIRST_READINGS_WAIT_S = 3.0  # and before the next crash, if an instrument is slow


class Service:
    """A station with its connections: the web server, the followers and the notifier."""

    def __init__(self, station: Station, *, web: bool) -> None:
        self.station, self.lab = station, station.lab
        self.handle = StationHandle(station)
        self.followers: dict[str, Follower] = {}
        self.snapshots = SnapshotCache(self.handle, self.followers, self._other_stations)
        self._mqtt: MqttFollower | None = None
        self._broker_status: BrokerStatus | None = None
        self._notifier = Notifier(
            self.lab, station.store, lambda: station.journal.unstored, self._present
        )
        self.is_crash_loop = False
        self._add_followers()
        self.web: WebServer | None = None
        if web:
            from daq.web import server

            self.web = server.WebServer(self.handle, self.snapshots, self._notifier.can_notify)
        station.control.alarm_sources.append(self._alarm_conditions)

    async def face_network(self, stop: asyncio.Event) -> None:
        parts: dict[str, Callable[[], Coroutine[Any, Any, None]]] = {
            f"{name} follower": follower.run for name, follower in self.followers.items()
        }
        parts["notifier"] = lambda: self._notifier.run(
            lambda: self.handle.is_working, is_crash_loop=self.is_crash_loop
        )
        if self.web:
            parts["web server"] = self.web.run
        if self._broker_status:
            parts["status for the broker"] = self._broker_status.run
            await self._broker_status.refresh()
        tasks = [asyncio.create_task(self.station.keep_alive(*part)) for part in parts.items()]
        await stop.wait()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await self._notifier.send_remaining()

    def _add_followers(self) -> None:
        lab, store = self.lab, self.station.store
        if lab.influxdb:
            from daq.outputs.followers.influx import InfluxFollower

            self.followers["InfluxDB"] = InfluxFollower(lab.influxdb, lab.station, store)
        if lab.mqtt:
            from daq.outputs import broker_status
            from daq.outputs.followers import mqtt

            self._broker_status = broker_status.BrokerStatus(self.snapshots)
            self._mqtt = self.followers["MQTT"] = mqtt.MqttFollower(
                lab.mqtt,
                lab.station,
                store,
                status=self._broker_status.last,
                on_sensor=self._on_sensor,
                on_measurement=self._on_measurement,
            )

    async def _present(self) -> Present:
        instruments, snapshot = self.station.control.instruments.values(), None
        with suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_READINGS_WAIT_S):
                while not all(each.was_polled for each in instruments):
                    await asyncio.sleep(0.1)
        with suppress(TimeoutError):
            async with asyncio.timeout(_SNAPSHOT_WAIT_S):
                while not self.station.control.is_running:  # it may be in its first poll
                    await asyncio.sleep(0.1)
                # The last one may predate the news.
                snapshot = await self.snapshots.get(is_brief=True, fresh_s=0.0)
        of_rigs = {name: rig.instruments for name, rig in self.station.wiring.rigs.items()}
        return Present(snapshot, self.web.url if self.web else None, of_rigs)

    def _other_stations(self) -> dict[str, OtherStation]:
        return self._mqtt.peers.stations() if self._mqtt else {}

    def _on_sensor(self, name: str, value: float | None) -> None:
        sensors = self.station.wiring.drivers[MQTT]
        assert isinstance(sensors, SoftDriver) and self.lab.mqtt
        sample = FAULT if value is None else measured(value)
        good_for_s = self.lab.mqtt.sensors[name].stale_after
        self.station.loop.call_soon_threadsafe(sensors.feed, name, sample, good_for_s)

    async def _on_measurement(self, message: Json) -> None:
        delivery = delivery_from(message)
        while self.station.journal.problem or not self.station.control.is_running:
            await asyncio.sleep(1)
        [receipt] = await self.handle.call(lambda: self.station.intake.take([delivery], "MQTT"))
        if receipt.refusal:
            raise UserError(receipt.refusal)

    def _alarm_conditions(self) -> Iterator[AlarmCondition]:
        yield from self._notifier.alarm_conditions()
        if self._mqtt:
            yield from self._mqtt.alarm_conditions()
        for name, follower in self.followers.items():
            health = follower.health
            if health["problem"]:
                message = f"{name}: {health['problem']} The store keeps everything for it."
                yield AlarmCondition(f"follower/{name}", "warning", message, _FOLLOWER_ALARM_S)
            elif health["lag_s"] > _FOLLOWER_LAG_S:
                yield AlarmCondition(
                    f"follower/{name}", "warning", f"{name} is catching up.", _FOLLOWER_ALARM_S
                )


@asynccontextmanager
async def open_service(
    wiring: Wiring,
    stop: asyncio.Event,
    *,
    wall: Callable[[], float] = time.time,
    web: bool = True,
    is_rehearsal: bool = False,
) -> AsyncIterator[Service]:
    """Runs the service until the block ends or `stop` is set.

    If it cannot start, the hazards are switched off, and a note on the error says how that went.
    If the station fails later, `stop` is set, and leaving the block raises the cause.
    A rehearsal's store is not the station's own, so it is neither expected nor remembered.
    """
    async with AsyncExitStack() as stack:
        try:
            running = _running(wiring, stop, wall, web=web, is_rehearsal=is_rehearsal)
            service = await stack.enter_async_context(running)
        except Exception as error:
            error.add_note(await failed_start.make_safe(wiring, error))
            raise
        yield service


@asynccontextmanager
async def _running(
    wiring: Wiring, stop: asyncio.Event, wall: Callable[[], float], *, web: bool, is_rehearsal: bool
) -> AsyncIterator[Service]:
    if not is_rehearsal:
        store_note.refuse_missing_store(wiring.lab)
    with Store(wiring.lab.data) as store:
        station = Station(wiring, store, wall)
        if not is_rehearsal and (doubt := store_note.note_store(wiring.lab, station.reader)):
            station.control.alarms.notice(doubt)
        service = Service(station, web=web)
        if not is_rehearsal:
            service.is_crash_loop = unclean_stops.note_start(station.control, station.reader)
        async with _in_thread(service.face_network):
            running = asyncio.create_task(service.station.run(stop))
            running.add_done_callback(lambda _: stop.set())
            try:
                while not (service.station.control.is_running or running.done()):
                    await asyncio.sleep(0.01)
                if running.done():
                    running.result()  # a failure in the first cycle is a failure to start
                yield service
            finally:
                stop.set()
                await running
                unclean_stops.note_clean_stop(store, station.control)


@asynccontextmanager
async def _in_thread(
    main: Callable[[asyncio.Event], Coroutine[Any, Any, None]],
) -> AsyncIterator[None]:
    loop, stop = asyncio.SelectorEventLoop(), asyncio.Event()

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(main(stop))

    thread = threading.Thread(target=run, name="network", daemon=True)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(stop.set)
        await asyncio.to_thread(thread.join, 25)
