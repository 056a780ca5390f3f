"""What is due in the coming weeks, and when each rig is free."""

from copy import deepcopy
from typing import Annotated

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from daq.documents.calendar import Calendar
from daq.documents.status import Status
from daq.errors import UserError
from daq.files.dates import day_span, time_zone
from daq.outputs.calendar import entries
from daq.outputs.calendar.ics import ics
from daq.station.control.bookings import UnderWay
from daq.station.station import Station
from daq.store import keys
from daq.web.context import Web
from daq.web.inputs import Body, Day
from daq.web.responses import DownloadResponse, download
from daq.web.routing import router

viewer = router("viewer", "Station")
ROUTERS = (viewer,)

_FARTHEST_S = 3 * 366 * 86400  # every round up to the weeks that are asked for is worked out


class Weeks(Body):
    """The weeks that a calendar is to show."""

    day: Day | None = None
    """A day in the first week. By default today."""
    weeks: Annotated[int, Field(ge=1, le=53)] = 5


@viewer.get("/calendar")
async def calendar(web: Web, query: Annotated[Weeks, Query()]) -> Calendar:
    """Rounds, moves, starts, ends, checks and calibrations, and when each rig is free."""
    station = web.station
    status, campaigns = await web.handle.look(lambda: _present(station))
    if (
        query.day
        and day_span(query.day, time_zone(status["timezone"]))[0] > status["time"] + _FARTHEST_S
    ):
        raise UserError("The calendar looks at most three years ahead.")

    def work_out() -> Calendar:
        checks = keys.CHECKS.read_all(station.reader)
        return entries.calendar(status, campaigns, station.wiring, checks, query.day, query.weeks)

    return await run_in_threadpool(work_out)


@viewer.get("/calendar/file", response_class=DownloadResponse)
async def calendar_file(web: Web, query: Annotated[Weeks, Query()]) -> Response:
    """The entries that have a date, as an iCalendar (.ics) file."""
    found, name = await calendar(web, query), web.station.lab.station
    return download(await run_in_threadpool(ics, found, name), f"{name}-calendar.ics")


def _present(station: Station) -> tuple[Status, list[UnderWay]]:
    """Copies, because the calendar is worked out away from the control loop."""
    campaigns = [
        UnderWay(campaign, deepcopy(progress), deepcopy(specimens))
        for campaign, progress, specimens in station.control.under_way()
    ]
    return station.status(is_brief=True), campaigns
