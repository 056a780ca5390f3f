"""The station's status together with that of its connections, for the page and the broker."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from daq.documents.calendar import CampaignDates
from daq.documents.status import ChannelReading, OtherStation, Snapshot, Status
from daq.outputs.calendar.campaign_dates import DatesCache
from daq.outputs.followers.follower import Follower
from daq.outputs.glance.alarm_groups import group_alarms
from daq.outputs.glance.rig_summaries import summarise_rigs
from daq.station.handle import StationHandle

_FRESH_S = 0.5


class _Taken(NamedTuple):
    """A snapshot, with the time and the count of commands at which it was taken."""

    snapshot: Snapshot
    time: float
    calls: int


class SnapshotCache:
    """The latest snapshot, shared so that many viewers cost the control loop no more than one."""

    def __init__(
        self,
        handle: StationHandle,
        followers: Mapping[str, Follower],
        other_stations: Callable[[], dict[str, OtherStation]],
    ) -> None:
        self._handle, self._followers, self._other_stations = handle, followers, other_stations
        self._taken: dict[bool, _Taken] = {}  # by whether it is brief
        self._dates = DatesCache(handle)
        self._turn = asyncio.Lock()

    async def get(self, is_brief: bool, fresh_s: float = _FRESH_S) -> Snapshot:
        """A snapshot that shows what every finished command did. Callers must not change it."""
        async with self._turn:
            last, calls = self._taken.get(is_brief), self._handle.calls
            if last is None or last.calls != calls or time.monotonic() - last.time >= fresh_s:
                snapshot = await self._take(is_brief)
                last = self._taken[is_brief] = _Taken(snapshot, time.monotonic(), calls)
            return last.snapshot

    async def _take(self, is_brief: bool) -> Snapshot:
        station = self._handle.station

        def look() -> tuple[Status, dict[str, ChannelReading], dict[str, CampaignDates]]:
            status = station.status(is_brief=is_brief)
            return status, station.readings(), self._dates.get(status)

        status, readings, dates = await self._handle.look(look)
        groups, is_working = group_alarms(status, station.wiring), self._handle.is_working
        return {
            **status,
            "readings": readings,
            "followers": {name: follower.health for name, follower in self._followers.items()},
            "stations": self._other_stations(),
            "alarm_groups": groups,
            "rig_summaries": summarise_rigs(status, station.wiring, groups, is_working=is_working),
            "dates": dates,
        }
