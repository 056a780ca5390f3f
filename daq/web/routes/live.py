"""The station as it is now."""

from fastapi import Request, Response

from daq.config.wiring import Wiring
from daq.documents.channels import ChannelList, ChannelRow, OutputLimits
from daq.documents.replies import Health
from daq.documents.status import Snapshot
from daq.web import metrics
from daq.web.context import Web
from daq.web.responses import EventStreamResponse, JsonResponse, MetricsResponse
from daq.web.routing import router

viewer = router("viewer", "Station")
probes = router(None, "Monitoring", prefix="")
scrapers = router("viewer", "Monitoring", prefix="")
ROUTERS = viewer, probes, scrapers


@viewer.get("/status", response_model=Snapshot)
async def status(web: Web, brief: bool = False) -> Response:
    """The snapshot: campaigns, rigs, alarms, tasks, links and every channel's reading.

    With `brief`, it has only the last ten of the campaigns that are over and wait for nothing.
    """
    return Response(await web.status_stream.json(is_brief=brief), media_type="application/json")


@viewer.get("/stream", response_class=EventStreamResponse, response_model=Snapshot)
async def stream(web: Web, request: Request, brief: bool = False) -> Response:
    """Server-sent events: the snapshot once a second, for as long as the credential holds."""
    events = web.status_stream.events(
        lambda: web.authenticator.identify(request) is not None, is_brief=brief
    )
    headers = {"X-Accel-Buffering": "no"}  # or nginx would hold the events back
    return EventStreamResponse(events, headers=headers)


@viewer.get("/channels")
async def channels(web: Web) -> ChannelList:
    """Every channel, with the limits of those that can be set."""
    return {"channels": await web.handle.call(lambda: _channels(web.station.wiring))}


@probes.head("/health", include_in_schema=False)  # as uptime monitors ask
@probes.get("/health", response_model=Health, responses={503: {"description": "Not working"}})
async def health(web: Web) -> Response:
    """200 while the control loop turns and its readings are stored, else 503."""
    is_working = web.handle.is_working
    body = Health(ok=is_working, can_notify=web.can_notify())
    return JsonResponse(body, 200 if is_working else 503)


@scrapers.get("/metrics", response_class=MetricsResponse)
async def prometheus_metrics(web: Web) -> Response:
    """The snapshot, for Prometheus."""
    text = metrics.render(
        await web.snapshots.get(is_brief=False), web.handle.is_working, web.status_stream.viewers
    )
    return MetricsResponse(text)


def _channels(wiring: Wiring) -> list[ChannelRow]:
    rigs = wiring.rigs.values()
    owners = {
        binding.reads: rig.name
        for rig in rigs
        for zone in rig.bindings.values()
        for binding in zone.values()
    }
    owners |= {name: rig.name for rig in rigs for name in rig.outputs}
    ranges = {name: limits for rig in rigs for name, limits in rig.ranges.items()}
    listed: list[ChannelRow] = []
    for name, channel in wiring.channels.items():
        settable: OutputLimits | None = None
        if output := channel.output:
            low, high = ranges.get(name, (output.low, output.high))
            settable = {
                "low": low,
                "high": high,
                "is_switch": output.is_switch,
                "hazardous": output.hazardous,
                "is_manual": wiring.is_manual(name),
            }
        listed.append(
            {
                "name": name,
                "unit": channel.unit,
                "about": channel.about,
                "rig": owners.get(name),
                "settable": settable,
            }
        )
    return listed
