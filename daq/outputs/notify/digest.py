"""The words of a message: enough for someone at home to decide whether to drive in."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from daq.config.lab import Lab
from daq.documents.records import SEVERITIES, Event
from daq.documents.status import UNDER_WAY, CampaignStatus, RigStatus, Snapshot
from daq.files.station_time import StationTime
from daq.outputs.address import is_local, station_address
from daq.outputs.notify.backlog import Item, News
from daq.outputs.status_text import zone_lines
from daq.station.alarms.advice import as_delivered
from daq.store.model import Record
from schedules.units import show

_MOST_ALARMS = 20
_LONGEST_SUBJECT = 150

Kind = Literal["info", "success", "warning", "failure"]  # as Apprise has them
Clues = Mapping[str, Sequence[Record[Event]]]  # by the key of the alarm that they may explain


class Digest(NamedTuple):
    """One message."""

    subject: str
    body: str
    kind: Kind


class Present(NamedTuple):
    """How the station stands as a message goes out."""

    snapshot: Snapshot | None  # None if the control loop does not turn
    web_url: str | None
    instruments: Mapping[str, Collection[str]]  # by rig


def digest(lab: Lab, news: News, present: Present, clues: Clues, missed: int | None) -> Digest:
    """`missed` is set after a failure, and counts the alarms that have come and gone since."""
    snapshot = present.snapshot
    alarms = _gravest_first([_up_to_date(item, snapshot) for item in news.alarms])
    all_clears = _gravest_first([_up_to_date(item, snapshot) for item in news.all_clears])
    items = [*alarms, *all_clears]
    paragraphs = ["\n".join(_item(item, lab, snapshot, clues)) for item in items[:_MOST_ALARMS]]
    if len(items) > _MOST_ALARMS:
        paragraphs.append(f"And {len(items) - _MOST_ALARMS} more.")
    if missed is not None:
        gone = f" Alarms that came and went meanwhile: {missed}. See `sunsoak log`."
        paragraphs.append("Earlier messages did not get through." + (gone if missed else ""))
    if snapshot:
        paragraphs += ["\n".join(lines) for lines in _state(snapshot, items) if lines]
    else:
        paragraphs.append("The station is NOT controlling its rigs, and their state is not known.")
    if link := _link(lab, present.web_url):
        paragraphs.append(link)
    headline, kind = _headline(alarms, all_clears, snapshot)
    return Digest(f"sunsoak {lab.station}: {headline}", "\n\n".join(paragraphs), kind)


def trial_digest(lab: Lab, who: str) -> Digest:
    body = f"{who} sent this to see whether the alarms of {lab.station} reach you. It is no alarm."
    return Digest(f"sunsoak {lab.station}: test message", body, "info")


def _up_to_date(item: Item, snapshot: Snapshot | None) -> Item:
    """An alarm may have been reworded, or have ended, since its record was made."""
    data, is_over = item.change.data.copy(), item.cleared_at is not None
    if snapshot and not is_over:
        for alarm in snapshot["alarms"]:
            if (alarm["key"], alarm["severity"]) == (item.change.subject, data["severity"]):
                data["message"] = alarm["message"]
    data["message"] = as_delivered(data["message"], is_over=is_over)
    return item._replace(change=item.change._replace(data=data))


def _gravest_first(items: list[Item]) -> list[Item]:
    """Those that are over come last. Among equals the first leads, as it may be the cause."""

    def rank(item: Item) -> tuple[bool, int, float]:
        gravity = SEVERITIES.index(item.change.data["severity"])
        return item.cleared_at is not None, -gravity, item.change.time

    return sorted(items, key=rank)


def _headline(
    alarms: list[Item], all_clears: list[Item], snapshot: Snapshot | None
) -> tuple[str, Kind]:
    if not alarms and not all_clears:
        return "messages get through again", "info"
    first, *others = [*alarms, *all_clears]
    severity, message = (
        first.change.data["severity"],
        " ".join(first.change.data["message"].split()),
    )
    if len(message) > _LONGEST_SUBJECT:
        message = f"{message[:_LONGEST_SUBJECT]}..."
    if others:
        message += f" (and {len(others)} more)"
    if first.cleared_at is None:
        return f"{severity}: {message}", "failure" if severity == "critical" else severity
    if alarms:
        return f"came and went: {message}", "info"
    if snapshot and all(alarm["severity"] == "info" for alarm in snapshot["alarms"]):
        return f"all clear. Over: {message}", "success"
    return f"over, but not all is clear: {message}", "info"


def _item(item: Item, lab: Lab, snapshot: Snapshot | None, clues: Clues) -> Iterator[str]:
    def when(seconds: float) -> str:
        return StationTime(lab.timezone).show(seconds, "%a %d %b %H:%M %Z")

    change, data = item.change, item.change.data
    if data["state"] == "cleared":
        yield f"Over since {when(change.time)}. It was: {data['message']}"
    else:
        reminder = " (still open)" if data.get("reminder") else ""
        yield f"{when(change.time)}, {data['severity']}{reminder}: {data['message']}"
        if item.cleared_at is not None:
            yield f"Over since {when(item.cleared_at)}."
    for event in clues.get(change.subject, ()):
        if why := event.data.get("why"):
            yield f"Reason given: {why}"
        else:
            yield f"Before that, {when(event.time)}: {event.data['message']}"
    if item.acknowledged_by:
        yield f"Acknowledged by {item.acknowledged_by}."
    if snapshot and (values := list(_values(item, snapshot))):
        yield f"Now: {', '.join(values)}"
    yield f"Alarm key: {change.subject}"


def _values(item: Item, snapshot: Snapshot) -> Iterator[str]:
    """Of the channels that the alarm names, or that its interlock reads."""
    key, data = item.change.subject, item.change.data
    of_interlocks = {
        interlock["channel"]
        for rig in snapshot["rigs"]
        for interlock in rig["interlocks"]
        if key.endswith(f"/{rig['name']}/{interlock['name']}")
    }
    for channel, reading in snapshot["readings"].items():
        is_named = re.search(
            rf"(?<![\w-]){re.escape(channel)}(?![\w-])", f"{key} {data['message']}"
        )
        if not (is_named or channel in of_interlocks):
            continue
        if reading["value"] is None:
            yield f"{channel} has no good reading ({reading['quality']})"
        else:
            yield f"{channel} reads {show(reading['value'], reading['unit'])}"


def _state(snapshot: Snapshot, items: list[Item]) -> Iterator[list[str]]:
    """The rigs that the alarms are about, with their campaigns. All, for an alarm with no rig."""
    named = {item.change.data["rig"] for item in items}
    rigs = [rig for rig in snapshot["rigs"] if rig["name"] in named or "" in named or not named]
    for rig in rigs:
        yield list(_rig(rig, snapshot))
    campaigns = {item.change.campaign for item in items}.union(*(rig["campaigns"] for rig in rigs))
    for campaign in snapshot["campaigns"]:
        if campaign["name"] in campaigns:
            yield list(_campaign(campaign))
    told = {item.change.subject for item in items}
    others = [
        a["key"] for a in snapshot["alarms"] if a["severity"] != "info" and a["key"] not in told
    ]
    yield [f"Also open: {', '.join(others[:_MOST_ALARMS])}"] if others else []


def _rig(rig: RigStatus, snapshot: Snapshot) -> Iterator[str]:
    watched = ", and only watched" if rig["is_watched"] else ""
    danger = f": {rig['dangers'][0]}" if rig["dangers"] else ""
    access = "safe to open" if rig["is_safe_to_open"] else f"not safe to open{danger}"
    state = "in an unknown state" if rig["state"] == "unknown" else rig["state"]
    yield f"Rig {rig['name']} is {state}{watched}. It is {access}."
    yield from zone_lines(rig, snapshot["stresses"])


def _campaign(campaign: CampaignStatus) -> Iterator[str]:
    yield f"Campaign {campaign['name']} is {campaign['state']}."
    if campaign["state"] in UNDER_WAY:
        for each in campaign["conditions"]:
            if each["phase"] != "running":
                yield f"{each['name']}: {each['phase']}"
                continue
            is_counting = campaign["state"] == "running" and each["is_counting"]
            counting = "time counts" if is_counting else "time does not count"
            yield f"{each['name']}: {each['position']}, {each['step_text']}; {counting}"


def _link(lab: Lab, web_url: str | None) -> str | None:
    """It signs nobody in."""
    if lab.notify.link or not web_url:
        return lab.notify.link
    address = station_address(lab, web_url)
    return f"{address} (on the station's own computer)" if is_local(address) else address
