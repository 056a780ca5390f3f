"""The sheets of data in a workbook."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from daq import wording
from daq.documents.listings import MeasurementRow
from daq.documents.results import RoundValue, SpecimenRounds
from daq.documents.verdicts import SpecimenVerdict
from daq.outputs.export.tables import Selection, Span, event_row
from daq.outputs.export.xlsx import DATE, NUMBER, ONE_DECIMAL, TWO_DECIMALS, Cell, Column, Sheet
from daq.queries import listings
from daq.queries.campaign_data import HOUR, CampaignData
from daq.queries.rounds import hours_of_exposure, specimen_rounds
from daq.queries.stress_history import StressInterval, exposure_sources, stress_history
from daq.queries.verdicts import INSPECTION, reasons_for_failing, verdicts
from schedules.campaign import Specimen

_Row = list[Cell]


class CampaignRows:
    """One campaign's rows in each sheet."""

    def __init__(self, campaign_data: CampaignData) -> None:
        self._data, self.campaign = campaign_data, campaign_data.campaign

    @cached_property
    def specimens(self) -> dict[str, SpecimenRounds]:
        return specimen_rounds(self._data)

    @property
    def last_round(self) -> int:
        series = (each for own in self.specimens.values() for each in own["rounds"].values())
        return max((each[-1]["round"] for each in series), default=0)

    def by_round(self, numbers: Sequence[int]) -> Iterator[_Row]:
        judged, sources = verdicts(self._data), exposure_sources(self._data)
        for name, specimen in self.specimens.items():
            facts = self.campaign.specimens.get(name, Specimen())
            # A specimen has a row even if nothing is to be measured on it.
            for measured in dict.fromkeys([*self.campaign.properties, *specimen["rounds"]]) or [""]:
                series = specimen["rounds"].get(measured, [])
                yield [
                    name,
                    self.campaign.name,
                    specimen["condition"] or "control",
                    facts.material,
                    facts.lot,
                    wording.name(measured),
                    wording.unit(self._data.unit(measured)),
                    *_first_and_last(series),
                    specimen["exposed_h"],
                    *_verdicts(judged[name], measured),
                    wording.sources(sources.get(name, {})),
                    *_in_rounds(series, numbers),
                ]

    def measurements(self) -> Iterator[_Row]:
        carried = (r for r in self._data.measurements if r.campaign != self.campaign.name)
        own = listings.measurements(self._data.reader, self.campaign.name)
        rows = sorted([*map(listings.measurement_row, carried), *own], key=lambda row: row["time"])
        hours = hours_of_exposure(self._data, (row["time"] for row in rows))
        rounds = {
            (name, measured, each["time"]): each["round"]
            for name, specimen in self.specimens.items()
            for measured, series in specimen["rounds"].items()
            for each in series
        }
        unit_of = cache(self._data.unit)
        for row in rows:
            name, time = row["specimen"], row["time"]
            yield [
                name,
                self.campaign.name,
                row["condition"] or "control",
                self._data.material(name),
                time,
                rounds.get((name, row["property"], time)),
                hours[name].at(time) if name in hours else None,
                wording.name(row["property"]),
                row["value"],
                wording.unit(row["unit"] or unit_of(row["property"])),
                "no" if row["void"] or row["suspect"] else "yes",
                " ".join(self._remarks(row)),
                row["instrument"],
                row["operator"],
                row["file_name"],
                row["id"],
            ]

    def _remarks(self, row: MeasurementRow) -> Iterator[str]:
        if row["campaign"] != self.campaign.name:
            yield f"It was carried in from {row['campaign']}."
        if "corrects" in row:
            yield f"It corrects number {row['corrects']}."
        yield from row["flags"]
        if void := row["void"]:
            yield f"It was withdrawn by {void['who']}: {void['why']}"

    def history(self, span: Span) -> Iterator[tuple[str, StressInterval]]:
        for condition in self.campaign.conditions:
            for interval in stress_history(self._data, condition.name):
                if span.contains(interval.start) or span.contains(interval.end):
                    yield condition.name, interval

    def stress_headings(self) -> dict[str, str]:
        """By stress, for those that its rigs had."""
        reader, table = self._data.reader, self.campaign.stresses
        had = {
            stress
            for condition in self.campaign.conditions
            for part in reader.exposure_by_source(self.campaign.name, condition.name)
            for stress in part.history.stresses
        }
        known = {name: wording.stress_label(name, table) for name in table if name in had}
        return known | {name: name for name in sorted(had - known.keys())}


def by_round(campaigns: Sequence[CampaignRows], numbers: Sequence[int]) -> Sheet:
    columns = [
        *map(Column, ("Specimen", "Campaign", "Condition", "Material", "Lot", "Property")),
        Column("Unit", width=7),
        Column("First value", NUMBER, 10),
        Column("Last value", NUMBER, 10),
        Column("Loss (%)", ONE_DECIMAL, 9),
        Column("Exposure at last value (h)", ONE_DECIMAL),
        Column("Exposure so far (h)", ONE_DECIMAL, 11),
        Column("Verdict", width=9),
        Column("Verdict in this property"),
        Column("Reason", width=30),
        Column("Source of the stresses", width=24),
    ]
    for number in numbers:
        columns.append(Column(f"Readout {number} exposure (h)", ONE_DECIMAL))
        columns.append(Column(f"Readout {number} value", NUMBER, 10))
    rows = (row for campaign in campaigns for row in campaign.by_round(numbers))
    return Sheet("Specimens by round", columns, rows)


def measurements(campaigns: Sequence[CampaignRows]) -> Sheet:
    columns = [
        *map(Column, ("Specimen", "Campaign", "Condition", "Material")),
        Column("Time", DATE),
        Column("Readout", NUMBER, 9),
        Column("Exposure (h)", ONE_DECIMAL),
        Column("Property"),
        Column("Value", NUMBER, 10),
        Column("Unit", width=7),
        Column("Counts", width=8),
        Column("Remarks", width=30),
        *map(Column, ("Instrument", "Operator", "File")),
        Column("Number", NUMBER, 9),
    ]
    rows = (row for campaign in campaigns for row in campaign.measurements())
    return Sheet("Measurements", columns, rows)


def history(campaigns: Sequence[CampaignRows], span: Span) -> Sheet:
    by_campaign = [(campaign, campaign.stress_headings()) for campaign in campaigns]
    headings = list(dict.fromkeys(text for _, own in by_campaign for text in own.values()))

    def rows() -> Iterator[_Row]:
        for campaign, own in by_campaign:
            for condition, interval in campaign.history(span):
                means = {own[stress]: mean for stress, mean in interval.means.items()}
                yield [
                    interval.start,
                    interval.end,
                    interval.exposed_s / HOUR,
                    campaign.campaign.name,
                    condition,
                    " ".join(filter(None, interval.stay[:2])) if interval.stay else None,
                    interval.source,
                    ", ".join(own.get(stress, stress) for stress in interval.declared),
                    *map(means.get, headings),
                ]

    columns = [
        Column("From", DATE),
        Column("To", DATE),
        Column("Exposure (h)", TWO_DECIMALS),
        *map(Column, ("Campaign", "Condition", "Rig", "Source")),
        Column("Declared, not measured", width=18),
        *(Column(heading, NUMBER) for heading in headings),
    ]
    return Sheet("Stress history", columns, rows())


def log(selection: Selection) -> Sheet:
    def rows() -> Iterator[_Row]:
        for record in selection.log():
            data, what = record.data, str(event_row(record)["type"])
            yield [
                record.time,
                record.campaign,
                what if record.kind == "event" else f"alarm {what}",
                data.get("rig") or record.subject,
                data.get("severity"),
                data["message"],
                data.get("who"),
                data.get("why"),
            ]

    columns = [
        Column("Time", DATE),
        Column("Campaign"),
        Column("What", width=18),
        Column("About", width=18),
        Column("Severity", width=9),
        Column("Message", width=90),
        Column("Who"),
        Column("Reason", width=30),
    ]
    return Sheet("Log", columns, rows())


def _first_and_last(series: Sequence[RoundValue]) -> _Row:
    """Also the loss, which one measurement cannot show, and the hours by the last."""
    if not series:
        return [None] * 4
    first, last = series[0], series[-1]
    loss = last["loss_pct"] if len(series) > 1 else None
    return [first["value"], last["value"], loss, last["exposed_h"]]


def _verdicts(specimen: SpecimenVerdict, measured: str) -> _Row:
    """On the whole specimen, and in one property; and why."""
    result = specimen["results"].get(measured)
    reasons = [reasons_for_failing(specimen).get(INSPECTION), result["reason"] if result else None]
    return [
        specimen["verdict"],
        result["verdict"] if result else None,
        " ".join(filter(None, reasons)),
    ]


def _in_rounds(series: Sequence[RoundValue], numbers: Sequence[int]) -> Iterator[Cell]:
    found = {each["round"]: (each["exposed_h"], each["value"]) for each in series}
    for number in numbers:
        yield from found.get(number, (None, None))
