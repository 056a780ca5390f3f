"""The tidy tables: one observation a row, and the station's name on each."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analysis.documents.estimates import Estimate
from analysis.documents.fits import DegradationFitDocument
from daq.documents.listings import MeasurementRow
from daq.documents.verdicts import SpecimenVerdict
from daq.outputs.export.writing import (
    FLAG,
    INTEGER,
    NUMBER,
    TEXT,
    TIME,
    Batch,
    Columns,
    Row,
    Table,
    from_rows,
)
from daq.queries import listings
from daq.queries import verdicts as judging
from daq.queries.campaign_data import CampaignData
from daq.queries.campaign_scope import CampaignScope
from daq.queries.campaigns import stored_campaign
from daq.queries.whereabouts import Whereabouts
from daq.store import Reader, kinds
from daq.store.model import Data, Record, RecordKind


class Span(NamedTuple):
    """A span of time in UTC seconds, with both its ends. None leaves an end open."""

    start: float | None
    end: float | None

    def contains(self, time: float) -> bool:
        return (self.start is None or self.start <= time) and (self.end is None or time <= self.end)


@dataclass(frozen=True)
class Selection:
    """The part of a store that is to be exported."""

    reader: Reader
    station: str
    campaigns: list[str]
    campaign_span: Span  # bounds the campaigns' own events
    station_span: Span  # bounds the readings and the station's events, which never end
    scope: CampaignScope | None = None  # None if no campaign was named

    @property
    def is_whole_station(self) -> bool:
        return self.scope is None

    def records(self, kind: RecordKind[Data], size: int = 1000) -> Iterator[Record[Data]]:
        for campaign in self.campaigns:
            yield from listings.paged(self.reader, kind, campaign, size)

    def log(self) -> Iterator[Record]:
        """Events and alarms, with those of no campaign that bear on these, such as restarts."""
        both = [kinds.EVENT.name, kinds.ALARM.name]
        for record in listings.paged(self.reader, both, None):
            if record.campaign:
                if record.campaign in self.campaigns and self.campaign_span.contains(record.time):
                    yield record
            elif self.station_span.contains(record.time) and self._is_in_scope(record):
                yield record

    def _is_in_scope(self, record: Record) -> bool:
        return self.scope is None or self.scope.is_concerned_by(record)

    @cached_property
    def verdicts(self) -> dict[str, dict[str, SpecimenVerdict]]:
        """By campaign, and then by specimen."""
        return {
            name: judging.verdicts(CampaignData.stored(self.reader, name))
            for name in self.campaigns
        }

    @cached_property
    def whereabouts(self) -> dict[str, Whereabouts]:
        """By campaign."""
        reader = self.reader
        return {name: Whereabouts(reader, stored_campaign(reader, name)) for name in self.campaigns}

    def table(self, columns: Columns, rows: Iterable[Row]) -> Table:
        named = ({**row, "station": self.station} for row in rows)
        return from_rows({"station": TEXT, "campaign": TEXT, **columns}, named)


def readings(selection: Selection) -> Table:
    def batches() -> Iterator[Batch]:
        for chunk in selection.reader.chunks(*selection.station_span):
            if selection.scope:
                chunk = selection.scope.own_readings(chunk)
            units = selection.reader.channels()
            yield chunk._asdict() | {
                "station": np.full(len(chunk.time), selection.station, dtype=object),
                "unit": [units[channel] for channel in chunk.channel],
            }

    columns = {"station": TEXT, "time": TIME, "channel": TEXT, "value": NUMBER}
    return Table(columns | _text_columns("unit", "quality"), batches())


def specimens(selection: Selection) -> Table:
    rows = (
        {**_row(record, "specimen"), **selection.verdicts[record.campaign][record.subject]}
        for record in selection.records(kinds.SPECIMEN)
    )
    return selection.table(
        _text_columns("specimen", "condition", "material", "lot", "maker", "notes", "verdict"), rows
    )


def verdicts(selection: Selection) -> Table:
    """A row for each specimen and property."""
    rows = (
        {"campaign": campaign, "specimen": specimen, "property": measured, **result}
        for campaign, by_specimen in selection.verdicts.items()
        for specimen, found in by_specimen.items()
        for measured, result in found["results"].items()
    )
    numbers = dict.fromkeys(("first", "last", "loss_pct"), NUMBER)
    columns = _text_columns("specimen", "property", "verdict") | numbers
    return selection.table(columns | _text_columns("unit", "reason"), rows)


def custody(selection: Selection) -> Table:
    rows = (_row(record, "specimen") for record in selection.records(kinds.CUSTODY))
    columns = {"specimen": TEXT, "time": TIME} | _text_columns("action", "condition", "who", "why")
    return selection.table(columns | _text_columns("mode", "property"), rows)


def measurements(selection: Selection) -> Table:
    rows = (
        _measurement_row(measurement)
        for campaign in selection.campaigns
        for measurement in listings.measurements(selection.reader, campaign)
    )
    columns = _text_columns("specimen", "condition") | {
        "id": INTEGER,
        "time": TIME,
        "property": TEXT,
    }
    columns |= {"value": NUMBER, "unit": TEXT, "suspect": FLAG, "void": FLAG, "corrects": INTEGER}
    columns |= _text_columns("instrument", "operator", "who", "flags", "voided_by", "void_reason")
    return selection.table(columns | _text_columns("file_name", "sha256", "details"), rows)


def events(selection: Selection) -> Table:
    rows = map(event_row, selection.log())
    columns = _text_columns("kind", "type", "subject", "severity", "message", "who", "why")
    return selection.table({"time": TIME} | columns, rows)


def fits(selection: Selection) -> Table:
    """Every refit, with a row for each parameter and each life."""
    rows = (
        {**_row(record, "subject"), "quantity": quantity, **estimate}
        for record in selection.records(kinds.FIT, size=10)
        for quantity, estimate in _estimates(record.data["fit"]).items()
    )
    columns = _text_columns("property", "material") | {"time": TIME, "measurements": INTEGER}
    columns |= {"quantity": TEXT} | dict.fromkeys(("estimate", "se", "lower", "upper"), NUMBER)
    return selection.table(columns, rows)


def _measurement_row(measurement: MeasurementRow) -> Row:
    void, details = measurement["void"], measurement["details"]
    return {
        **measurement,
        "flags": " ".join(measurement["flags"]),
        "details": json.dumps(details, ensure_ascii=False) if details else None,
        "sha256": measurement["file"],
        "void": void is not None,
        "voided_by": void["who"] if void else None,
        "void_reason": void["why"] if void else None,
    }


def event_row(record: Record) -> Row:
    """An alarm's state stands in the column for an event's type."""
    type_key = "state" if record.kind == kinds.ALARM.name else "type"
    return {**_row(record, "subject"), "kind": record.kind, "type": record.data[type_key]}


def _estimates(fit: DegradationFitDocument | None) -> Mapping[str, Estimate]:
    if fit is None:
        return {}
    lives = {f"life_h_{fraction}": life for fraction, life in fit["life"].items()}
    return {**fit["parameters"], **lives}


def _row(record: Record, subject_column: str) -> Row:
    return {
        **record.data,
        "campaign": record.campaign,
        subject_column: record.subject,
        "time": record.time,
    }


def _text_columns(*names: str) -> dict[str, Any]:
    return dict.fromkeys(names, TEXT)
