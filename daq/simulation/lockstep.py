"""A station and its world on one virtual clock, so that months pass in seconds."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar, TypeVarTuple

from daq.config.lab import Instrument, Lab, Notify
from drivers.emulators.virtual_time import VirtualLoop

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

START = 1709294400.0  # 1 March 2024, 12:00 UTC: just after sunrise at Greensboro


class _OneThread(VirtualLoop):
    """Does in turn what would go to a thread, so that no race decides the order of events."""

    def run_in_executor(
        self, executor: Any, func: Callable[[*Ts], T], *args: *Ts
    ) -> asyncio.Future[T]:
        job: asyncio.Future[T] = self.create_future()

        def work() -> None:
            if not job.cancelled():
                try:
                    job.set_result(func(*args))
                except Exception as error:  # noqa: BLE001 - handed to whoever waits
                    job.set_exception(error)

        self.call_soon(work)
        return job


def run_flat_out(main: Coroutine[Any, Any, T]) -> T:
    """`asyncio.run`, in virtual time, and the same way every time."""
    with asyncio.Runner(loop_factory=_OneThread) as runner:
        return runner.run(main)


def stand_in(lab: Lab, poll_s: float) -> Lab:
    """The lab on loopback and cut off from people and servers, with every period at `poll_s`.

    Its ports only tell links apart: open its world with `free_ports`.
    """
    addresses = list(dict.fromkeys(each.address for each in lab.instruments.values()))

    def moved(instrument: Instrument) -> Instrument:
        update: dict[str, object] = {"poll": poll_s}
        if instrument.address:
            port = (
                0 if instrument.address.endswith(":0") else addresses.index(instrument.address) + 1
            )
            update["address"] = f"tcp://127.0.0.1:{port}"
        if watchdog := (instrument.model_extra or {}).get("watchdog"):
            update["watchdog"] = watchdog | {"timeout": f"{5 * poll_s} s"}
        return instrument.model_copy(update=update)

    return lab.model_copy(
        update={
            "instruments": {name: moved(each) for name, each in lab.instruments.items()},
            "commit_every": 20 * poll_s,
            "inbox": lab.inbox.model_copy(update={"poll": poll_s, "folder": None}),
            "notify": Notify(remind=f"{lab.notify.remind} s"),
            "influxdb": None,
            "mqtt": None,
        }
    )
