"""The snapshot as the MQTT broker gets it."""

import asyncio

from daq.outputs.followers.messages import LARGEST_OUT, encode
from daq.outputs.snapshots import SnapshotCache

_EVERY_S = 5.0
_ROOM_FOR_TOPIC = 1000  # bytes
# Readings have their own topics, and stations that repeated each other would never stop.
_PRIVATE = ("readings", "stations", "inbox", "alarm_groups", "rig_summaries", "dates")


class BrokerStatus:
    """The last status that was taken for the broker.

    It is brief once the whole is too large for a message, which would then lose every campaign.
    """

    def __init__(self, snapshots: SnapshotCache) -> None:
        self._snapshots = snapshots
        self._is_brief = False
        self._document: dict[str, object] = {}

    def last(self) -> dict[str, object]:
        return self._document

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_EVERY_S)
            await self.refresh()

    async def refresh(self) -> None:
        document = await self._take()
        if not self._is_brief and len(encode(document)) > LARGEST_OUT - _ROOM_FOR_TOPIC:
            self._is_brief = True
            document = await self._take()
        self._document = document

    async def _take(self) -> dict[str, object]:
        snapshot = await self._snapshots.get(self._is_brief)
        return {key: value for key, value in snapshot.items() if key not in _PRIVATE}
