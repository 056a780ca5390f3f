"""The service: a station on one event loop, and all that faces the network on another thread.

So a slow viewer, broker or database can never keep the control loop waiting.
"""

import asyncio
import inspect
import math
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any, TypeVar, overload

from daq.alarms.concern import Concern
from daq.alarms.notifier import Notifier
from daq.config.instruments import MQTT
from daq.config.wiring import Wiring
from daq.control.fed import Fed
from daq.errors import UserError
from daq.followers.follower import Follower
from daq.specimens.form import delivery_from
from daq.station import Station
from daq.store import Store
from daq.store.model import Json
from drivers.channels import FAULT, measured

if TYPE_CHECKING:
    from daq.followers.mqtt import MqttFollower
    from daq.web.server import WebServer

T = TypeVar("T")

_SNAPSHOT_S = 0.5
_FOLLOWER_LAG_S = 300.0
_FOLLOWER_ALARM_S = 60.0


class Service:
    def __init__(self, station: Station, *, web: bool) -> None:
        self.station, self.lab = station, station.lab
        self.followers: dict[str, Follower] = {}
        self._mqtt: MqttFollower | None = None
        self._notifier = Notifier(self.lab, station.store, lambda: station.journal.unstored)
        self._snapshot: Json = {}
        self._snapshot_at = -math.inf
        self._snapshot_turn = asyncio.Lock()
        self._cycled_at = -math.inf
        self._add_followers()
        self.web: WebServer | None = None
        if web:
            from daq.web import server

            self.web = server.WebServer(self)
        station.control.watchers.append(self._watch)

    @overload
    async def call(self, action: Callable[[], Awaitable[T]]) -> T: ...
    @overload
    async def call(self, action: Callable[[], T]) -> T: ...
    async def call(self, action: Callable[[], Any]) -> Any:
        """From the network's thread, the only way to touch the station."""
        try:
            return await self._on_station(action)
        finally:
            self._snapshot_at = -math.inf  # whoever asks next must see what this did

    async def snapshot(self) -> Json:
        """The status, with every channel's reading. Viewers share it: do not change it."""
        async with self._snapshot_turn:
            if time.monotonic() - self._snapshot_at > _SNAPSHOT_S:
                station = self.station
                taken = await self._on_station(
                    lambda: station.status() | {"readings": station.readings()}
                )
                self._snapshot = taken | {
                    "followers": {name: f.health._asdict() for name, f in self.followers.items()},
                    "stations": self._mqtt.stations if self._mqtt else {},
                }
                self._snapshot_at = time.monotonic()
        return self._snapshot

    async def _on_station(self, action: Callable[[], Any]) -> Any:
        async def act() -> Any:
            result = action()
            return await result if inspect.isawaitable(result) else result

        # Shielded: a client that hangs up must not leave a command half done.
        future = asyncio.run_coroutine_threadsafe(act(), self.station.loop)
        return await asyncio.shield(asyncio.wrap_future(future))

    @property
    def is_working(self) -> bool:
        """The control loop turns, and what it finds is being stored. For any thread."""
        silent_s = time.monotonic() - self._cycled_at
        is_turning = silent_s < 3 * self.station.control.period_s + 10
        return is_turning and self.station.journal.problem is None

    async def face_network(self, stop: asyncio.Event) -> None:
        parts: dict[str, Callable[[], Coroutine[Any, Any, None]]] = {
            f"{name} follower": follower.run for name, follower in self.followers.items()
        }
        parts["notifier"] = lambda: self._notifier.run(lambda: self.is_working)
        if self.web:
            parts["web server"] = self.web.run
        if self._mqtt:
            parts["status for the broker"] = self._refresh
            await self.snapshot()
        tasks = [asyncio.create_task(self.station.keep_alive(*part)) for part in parts.items()]
        await stop.wait()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await self._notifier.say_last_words()

    def _add_followers(self) -> None:
        lab, store = self.lab, self.station.store
        if lab.influxdb:
            from daq.followers.influx import InfluxFollower

            self.followers["InfluxDB"] = InfluxFollower(lab.influxdb, lab.station, store)
        if lab.mqtt:
            from daq.followers import mqtt

            self._mqtt = self.followers["MQTT"] = mqtt.MqttFollower(
                lab.mqtt,
                lab.station,
                store,
                status=self._status_for_broker,
                on_sensor=self._on_sensor,
                on_measurement=self._on_measurement,
            )

    async def _refresh(self) -> None:
        while True:
            await asyncio.sleep(5)
            await self.snapshot()

    def _status_for_broker(self) -> Json:
        # Readings have their own topics, and stations that repeated each other would never stop.
        private = ("readings", "stations", "inbox")
        return {key: value for key, value in self._snapshot.items() if key not in private}

    def _on_sensor(self, name: str, value: float | None) -> None:
        sensors = self.station.wiring.drivers[MQTT]
        assert isinstance(sensors, Fed) and self.lab.mqtt
        sample = FAULT if value is None else measured(value)
        good_for_s = self.lab.mqtt.sensors[name].stale_after
        self.station.loop.call_soon_threadsafe(sensors.feed, name, sample, good_for_s)

    async def _on_measurement(self, message: Json) -> None:
        delivery = delivery_from(message)
        while self.station.journal.problem or not self.station.control.is_running:
            await asyncio.sleep(1)
        [receipt] = await self.call(lambda: self.station.intake.take([delivery], "MQTT"))
        if receipt.refusal:
            raise UserError(receipt.refusal)

    def _watch(self) -> Iterator[Concern]:
        self._cycled_at = time.monotonic()
        yield from self._notifier.concerns()
        for name, follower in self.followers.items():
            health = follower.health
            if health.problem:
                message = f"{name}: {health.problem} The store keeps everything for it."
                yield Concern(f"follower/{name}", "warning", message, _FOLLOWER_ALARM_S)
            elif health.lag_s > _FOLLOWER_LAG_S:
                yield Concern(
                    f"follower/{name}", "warning", f"{name} is catching up.", _FOLLOWER_ALARM_S
                )


@asynccontextmanager
async def open_service(
    wiring: Wiring,
    stop: asyncio.Event,
    *,
    wall: Callable[[], float] = time.time,
    web: bool = True,
) -> AsyncIterator[Service]:
    """Runs the service until the block ends or `stop` is set.

    If the station fails, `stop` is set, and leaving the block raises the cause.
    """
    with Store(wiring.lab.data) as store:
        service = Service(Station(wiring, store, wall), web=web)
        async with _in_thread(service.face_network):
            running = asyncio.create_task(service.station.run(stop))
            running.add_done_callback(lambda _: stop.set())
            try:
                while not (service.station.control.is_running or running.done()):
                    await asyncio.sleep(0.01)
                yield service
            finally:
                stop.set()
                await running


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
