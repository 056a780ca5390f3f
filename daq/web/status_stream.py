"""The snapshot as bytes, encoded once however many are watching."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple

from daq.documents.status import Snapshot
from daq.mending import json_bytes

_EVERY_S = 1.0


class _Encoded(NamedTuple):
    """One snapshot, in both forms in which it is sent."""

    snapshot: Snapshot
    json: bytes
    event: bytes


class StatusStream:
    """The snapshot as JSON, and as a stream of events for each viewer."""

    def __init__(self, snapshot: Callable[[bool], Awaitable[Snapshot]]) -> None:
        """`snapshot` is told whether a brief one is wanted."""
        self.viewers = 0
        self.is_open = True
        self._snapshot = snapshot
        self._last: dict[bool, _Encoded] = {}  # by whether it is brief

    async def json(self, *, is_brief: bool) -> bytes:
        return (await self._encoded(is_brief)).json

    async def events(
        self, is_authorised: Callable[[], bool], *, is_brief: bool
    ) -> AsyncIterator[bytes]:
        """Nothing queues: a viewer that does not read is left waiting at its `yield`."""
        self.viewers += 1
        try:
            yield b"retry: 2000\n\n"
            while self.is_open and is_authorised():
                yield (await self._encoded(is_brief)).event
                # All wake on the same beat, and so share one snapshot.
                await asyncio.sleep(_EVERY_S - asyncio.get_running_loop().time() % _EVERY_S)
        finally:
            self.viewers -= 1

    async def _encoded(self, is_brief: bool) -> _Encoded:
        snapshot = await self._snapshot(is_brief)
        last = self._last.get(is_brief)
        if last is None or last.snapshot is not snapshot:
            json = json_bytes(snapshot)
            last = self._last[is_brief] = _Encoded(snapshot, json, b"data: %b\n\n" % json)
        return last
