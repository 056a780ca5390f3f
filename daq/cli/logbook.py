"""The station's log: from its service or, when that is down, straight from its store."""

from pathlib import Path
from typing import cast

from daq.cli.client import Client, NotRunning
from daq.documents.log import LogEntry
from daq.files.station_time import StationTime


def latest_entries(
    lab: Path, campaign: str | None, since: str | None, count: int, *, audit: bool
) -> tuple[list[LogEntry], StationTime]:
    """Oldest first."""
    try:
        client = Client(lab)
        station_time = client.station_time()
    except NotRunning:
        return _from_store(lab, campaign, since, count, audit=audit)
    query = {"campaign": campaign, "start": station_time.parse(since), "limit": count}
    page = client.get("/audit", **query) if audit else client.get("/records", **query)
    # Asked for no kind, /records gives only events and alarms.
    return cast(list[LogEntry], page["records"][::-1]), station_time


def _from_store(
    lab_file: Path, campaign: str | None, since: str | None, count: int, *, audit: bool
) -> tuple[list[LogEntry], StationTime]:
    from daq.config.lab import load_lab
    from daq.queries.campaigns import stored_file
    from daq.store import Reader, kinds

    lab = load_lab(lab_file)
    reader, station_time = Reader(lab.data), StationTime(lab.timezone)
    if campaign is not None:
        stored_file(reader, campaign)  # refuses a name that is no campaign's
    wanted = [kinds.AUDIT.name] if audit else [kinds.EVENT.name, kinds.ALARM.name]
    records = reader.records(
        wanted, campaign=campaign, start=station_time.parse(since), limit=count, newest_first=True
    )
    return [cast(LogEntry, record._asdict()) for record in reversed(records)], station_time
