"""The station's log: from its service or, when that is down, straight from its store."""

from pathlib import Path

from daq.cli.client import Client, Json, NotRunning
from daq.cli.terminal import Clock
from daq.errors import UserError, suggest


def latest_entries(
    lab: Path, campaign: str | None, since: str | None, count: int, *, audit: bool
) -> tuple[list[Json], Clock]:
    """Oldest first."""
    try:
        client = Client(lab)
        snapshot = client.get("/status")
    except NotRunning:
        return _from_store(lab, campaign, since, count, ["audit"] if audit else ["event", "alarm"])
    _check(campaign, [each["name"] for each in snapshot["campaigns"]])
    clock, path = Clock(snapshot["timezone"]), "/audit" if audit else "/records"
    reply = client.get(path, campaign=campaign, start=clock.parse(since), limit=count)
    return reply["records"][::-1], clock


def _from_store(
    lab_file: Path, campaign: str | None, since: str | None, count: int, kinds: list[str]
) -> tuple[list[Json], Clock]:
    from daq.config.lab import load_lab
    from daq.store import Reader

    lab = load_lab(lab_file)
    reader, clock = Reader(lab.data), Clock(lab.timezone)
    _check(campaign, [key.partition("/")[2] for key in reader.state("campaign/")])
    records = reader.records(
        kinds, campaign=campaign, start=clock.parse(since), limit=count, newest_first=True
    )
    return [record._asdict() for record in reversed(records)], clock


def _check(campaign: str | None, names: list[str]) -> None:
    if campaign is not None and campaign not in names:
        raise UserError(f"There is no campaign '{campaign}'. {suggest(campaign, names)}")
