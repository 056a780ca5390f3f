"""Records joined into rows, as the API and the exported tables both give them."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator

from daq.documents.listings import LatestValue, MeasurementRow, SpecimenRow, Voided
from daq.documents.progress import Specimens
from daq.documents.records import Enrolment, MeasurementData
from daq.queries.campaign_data import CampaignData
from daq.queries.campaigns import stored_campaign
from daq.queries.verdicts import verdicts
from daq.store import Reader, keys, kinds
from daq.store.model import Data, Record, RecordKind


def paged(
    reader: Reader, kind: RecordKind[Data] | Iterable[str], campaign: str | None, size: int = 1000
) -> Iterator[Record[Data]]:
    """Every record of a kind, or of several, with only `size` in memory at a time."""
    seq = 0
    while page := reader.records(kind, campaign=campaign, after_seq=seq, limit=size):
        yield from page
        seq = page[-1].seq


def measurement_row(record: Record[MeasurementData], void: Voided | None = None) -> MeasurementRow:
    return {
        **record.data,
        "campaign": record.campaign,
        "specimen": record.subject,
        "time": record.time,
        "void": void,
    }


def measurements(
    reader: Reader, campaign: str | None, specimen: str | None = None
) -> list[MeasurementRow]:
    """All of them, in order of arrival, and also those that were voided."""
    both = [kinds.MEASUREMENT.name, kinds.VOID.name]
    found = reader.records(both, campaign=campaign, subject=specimen)
    voids = {
        void.data["id"]: Voided(who=void.data["who"], why=void.data["why"], time=void.time)
        for void in kinds.VOID.among(found)
    }
    return [measurement_row(r, voids.get(r.data["id"])) for r in kinds.MEASUREMENT.among(found)]


def specimens(
    reader: Reader, campaign: str | None, specimen: str | None = None
) -> list[SpecimenRow]:
    enrolled = reader.records(kinds.SPECIMEN, campaign=campaign, subject=specimen)
    by_campaign = defaultdict(list)
    for record in enrolled:
        by_campaign[record.campaign].append(record)
    rows = {
        record.seq: row
        for name, own in by_campaign.items()
        for record, row in zip(own, _specimen_rows(reader, name, own), strict=True)
    }
    return [rows[record.seq] for record in enrolled]


def specimen_names(reader: Reader, campaign: str | None) -> list[str]:
    return [record.subject for record in reader.records(kinds.SPECIMEN, campaign=campaign)]


def _specimen_rows(
    reader: Reader, campaign: str, enrolled: list[Record[Enrolment]]
) -> Iterator[SpecimenRow]:
    # It is read after the enrolments, and so it has them all.
    register = keys.SPECIMENS.of(campaign).read(reader) or Specimens()
    data = CampaignData(reader, stored_campaign(reader, campaign))
    judged = verdicts(data)
    latest = _latest_values(r for r in data.measurements if r.campaign == campaign)
    for record in enrolled:
        name, place = record.subject, register.places[record.subject]
        yield {
            "campaign": campaign,
            "name": name,
            **record.data,
            "condition": place.condition,
            "action": place.action,
            "since": place.since,
            "missing": [each for each, due in register.round.missing.items() if name in due],
            "latest": latest.get(name, {}),
            **judged[name],
        }


def _latest_values(
    records: Iterable[Record[MeasurementData]],
) -> dict[str, dict[str, LatestValue]]:
    """By specimen, and then by property."""
    latest: dict[str, dict[str, list[MeasurementRow]]] = defaultdict(dict)
    for readings in sorted(repeats(map(measurement_row, records)), key=lambda x: x[0]["time"]):
        latest[readings[0]["specimen"]][readings[0]["property"]] = readings
    return {
        specimen: {measured: mean_of(readings) for measured, readings in own.items()}
        for specimen, own in latest.items()
    }


def repeats(rows: Iterable[MeasurementRow]) -> list[list[MeasurementRow]]:
    """The readings that count, grouped by specimen, property and time."""
    groups = defaultdict(list)
    for row in rows:
        if not (row["void"] or row["suspect"]):
            groups[row["campaign"], row["specimen"], row["property"], row["time"]].append(row)
    return list(groups.values())


def mean_of(readings: list[MeasurementRow]) -> LatestValue:
    values = [row["value"] for row in readings]
    return {
        "value": statistics.mean(values),
        "unit": readings[0]["unit"],
        "time": readings[0]["time"],
        "readings": len(values),
        "sd": statistics.stdev(values) if len(values) > 1 else None,
    }
