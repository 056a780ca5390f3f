"""Charts of channels, and the logs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Literal, cast

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from daq.config.wiring import Wiring
from daq.documents.channels import ChannelChart, ChannelSeries
from daq.documents.log import AuditPage, RecordPage
from daq.errors import UserError
from daq.files.dates import day_span, time_zone
from daq.queries.log_search import is_about_rig
from daq.store import Reader, kinds
from daq.web.context import StoreReader, Web
from daq.web.inputs import Body, Day, Label, Time, require_campaign, require_rig
from daq.web.responses import JsonResponse
from daq.web.routing import router

viewer = router("viewer", "History")
admin = router("admin", "History")
ROUTERS = viewer, admin

_Seq = Annotated[int, Field(ge=0, lt=2**63)]
_PUBLIC_KINDS = (
    kinds.EVENT, kinds.ALARM, kinds.CAMPAIGN, kinds.CALIBRATION,
    kinds.SPECIMEN, kinds.CUSTODY, kinds.ROUND, kinds.MEASUREMENT, kinds.VOID,
    kinds.ATTACHMENT, kinds.REPORT, kinds.FIT, kinds.SEAL, kinds.SCORE,
    kinds.PLACEMENT, kinds.HISTORY_IMPORT, kinds.HISTORY_VOID, kinds.CHECK, kinds.COMMISSIONING,
)  # fmt: skip
if TYPE_CHECKING:  # mypy takes no Literal that is worked out
    _Kind = str
else:
    _Kind = Literal[tuple(kind.name for kind in _PUBLIC_KINDS)]


class ChartQuery(Body):
    """The channels and the span of time that a chart is to show."""

    channel: Annotated[list[Label], Field(min_length=1, max_length=16)]
    start: Time | None = None
    """By default an hour before the end."""
    end: Time | None = None
    """By default now."""
    points: Annotated[int, Field(ge=2, le=4000)] = 1000


class PageQuery(Body):
    """The filters and the position of one page of a log."""

    campaign: Label | None = None
    subject: Label | None = None
    rig: Label | None = None
    """Its own lines, those of its instruments, and a campaign's while that was in it."""
    text: Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")] = ""
    """Words that must all occur in the message, the reason or the names, in any case."""
    start: Time | None = None
    end: Time | None = None
    first_day: Day | None = None
    """In the station's time zone, as 2028-03-01."""
    last_day: Day | None = None
    """This day is included."""
    before: _Seq | None = None
    """Newest first, from before this `seq`."""
    after: _Seq | None = None
    """Oldest first, from after this `seq`."""
    limit: Annotated[int, Field(ge=1, le=1000)] = 100


class RecordQuery(PageQuery):
    """One page of the records of some kinds."""

    kind: list[_Kind] = Field(default=[kinds.EVENT.name, kinds.ALARM.name], max_length=20)


@viewer.get("/chart", response_model=ChannelChart)
async def chart(web: Web, reader: StoreReader, query: Annotated[ChartQuery, Query()]) -> Response:
    """At most `points` of each channel, with the least and greatest reading in each."""
    end = (await web.snapshots.get(is_brief=True))["time"] if query.end is None else query.end
    start = end - 3600 if query.start is None else query.start
    if start > end:
        raise UserError("The start lies after the end.")
    return await run_in_threadpool(_chart, reader, query, start, end)


@viewer.get("/records")
def records(web: Web, reader: StoreReader, page: Annotated[RecordQuery, Query()]) -> RecordPage:
    """Events and alarms, or other kinds. Pass `next` back to get the next page."""
    return cast(RecordPage, _page(reader, web.station.wiring, page.kind, page))


@admin.get("/audit")
async def audit(web: Web, reader: StoreReader, page: Annotated[PageQuery, Query()]) -> AuditPage:
    """Who did what, when and why. It is paged as /records is."""
    with suppress(UserError):  # the auditor logs that and tries again; what is stored can be shown
        await web.auditor.catch_up()
    found = await run_in_threadpool(_page, reader, web.station.wiring, [kinds.AUDIT.name], page)
    return cast(AuditPage, found)


def _chart(reader: Reader, query: ChartQuery, start: float, end: float) -> Response:
    """It is encoded here, in the thread, since it can hold a quarter of a million numbers."""
    units = reader.channels()
    series: list[ChannelSeries] = []
    for name in query.channel:
        points = reader.chart(name, start, end, query.points)
        series.append(
            {
                "channel": name,
                "unit": units[name],
                "time": points.time.tolist(),
                "min": points.min.tolist(),
                "mean": points.mean.tolist(),
                "max": points.max.tolist(),
            }
        )
    return JsonResponse(ChannelChart(start=start, end=end, series=series))


def _span(page: PageQuery, timezone: str) -> tuple[float | None, float | None]:
    if page.first_day and page.last_day and page.first_day > page.last_day:
        raise UserError("The first day lies after the last day.")
    zone, start, end = time_zone(timezone), page.start, page.end
    if page.first_day:
        midnight = day_span(page.first_day, zone)[0]
        start = midnight if start is None else max(start, midnight)
    if page.last_day:
        before_midnight = math.nextafter(day_span(page.last_day, zone)[1], 0)
        end = before_midnight if end is None else min(end, before_midnight)
    return start, end


def _page(reader: Reader, wiring: Wiring, kind_names: Sequence[str], page: PageQuery) -> object:
    """Its type depends on the kinds that are asked for."""
    if page.campaign:
        require_campaign(reader, page.campaign)
    if page.rig:
        require_rig(wiring, page.rig)
    start, end = _span(page, wiring.lab.timezone)
    found = reader.records(
        kind_names,
        campaign=page.campaign,
        subject=page.subject,
        start=start,
        end=end,
        after_seq=page.after or 0,
        before_seq=page.before,
        limit=page.limit + 1,
        newest_first=page.after is None,
        words=page.text.split(),
        is_wanted=is_about_rig(reader, wiring, page.rig) if page.rig else None,
    )
    shown = found[: page.limit]
    return {
        "records": [record._asdict() for record in shown],
        "next": shown[-1].seq if len(found) > page.limit else None,
    }
