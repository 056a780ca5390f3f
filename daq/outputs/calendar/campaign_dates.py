"""The calendar's starts and ends for the snapshot, so that nothing shows a date that it lacks."""

import math
import time
from collections.abc import Mapping, Sequence

from daq.documents.calendar import CampaignDates, time_after
from daq.documents.status import UNDER_WAY, Status
from daq.outputs.calendar.dating import dated_groups, end_of_campaign
from daq.station.control.bookings import UnderWay
from daq.station.handle import StationHandle
from schedules.rigs import Capability

_FRESH_S = 10.0


def campaign_dates(
    campaigns: Sequence[UnderWay], status: Status, rigs: Mapping[str, Capability]
) -> dict[str, CampaignDates]:
    groups, now = dated_groups(campaigns, status, rigs), status["time"]
    return {
        campaign.name: CampaignDates(
            ends_at=time_after(now, end_of_campaign(campaign, groups).seconds),
            starts_at={
                condition.name: time_after(now, group.visits[0][0].start.seconds)
                for group in groups
                if group.campaign is campaign and group.group.phase == "queued"
                for condition in group.conditions
            },
        )
        for campaign, _, _ in campaigns
    }


class DatesCache:
    """The latest dates. They cost more than a status, and hardly move while nothing happens."""

    def __init__(self, handle: StationHandle) -> None:
        self._handle = handle
        self._dates: dict[str, CampaignDates] = {}
        self._basis: object = None
        self._found_at = -math.inf

    def get(self, status: Status) -> dict[str, CampaignDates]:
        """To be called on the control loop, in the same call that took the status."""
        basis, now = (self._handle.calls, _course(status)), time.monotonic()
        if basis != self._basis or now - self._found_at >= _FRESH_S:
            station = self._handle.station
            campaigns, rigs = station.control.under_way(), station.wiring.capabilities
            self._dates = campaign_dates(campaigns, status, rigs)
            self._basis, self._found_at = basis, now
        return self._dates


def _course(status: Status) -> object:
    """All that can give a date or take one away, apart from a person's command."""
    steps = [
        (campaign["name"], campaign["state"], each["phase"], each["step"], each["waits_for"])
        for campaign in status["campaigns"]
        if campaign["state"] in UNDER_WAY
        for each in campaign["conditions"]
    ]
    return steps, [rig["state"] for rig in status["rigs"]], [task["id"] for task in status["tasks"]]
