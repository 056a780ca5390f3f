"""What the store holds for one campaign's report, apart from its exposure and its figures."""

from collections import defaultdict
from functools import cached_property

from daq.config.lab import Lab
from daq.config.wiring import Wiring
from daq.documents.records import MeasurementData
from daq.documents.reports import IssuedReport
from daq.documents.status import UNDER_WAY
from daq.files.station_time import StationTime
from daq.outputs.report import conduct
from daq.outputs.report.details import report_details
from daq.outputs.report.equipment import Item, Span, equipment, whole
from daq.queries.campaign_data import CampaignData
from daq.queries.campaign_scope import CampaignScope
from daq.queries.whereabouts import Whereabouts
from daq.store import Reader, keys, kinds
from daq.store.model import Record
from schedules.reporting import ReportDetails


class Dossier:
    """The record of one campaign. It is quick to read, so the service can ask it for the page."""

    def __init__(self, reader: Reader, lab: Lab, wiring: Wiring | None, name: str) -> None:
        self.reader, self.lab, self.wiring, self.name = reader, lab, wiring, name
        self.local = StationTime(lab.timezone)
        self.campaign_data = CampaignData.stored(reader, name)
        self.campaign = self.campaign_data.campaign
        self.whereabouts = Whereabouts(reader, self.campaign)
        progress = keys.PROGRESS.of(name).read(reader)
        assert progress is not None  # it is stored together with the campaign's file
        self.progress = progress
        self.start = self.whereabouts.start
        self.scope = CampaignScope(self.campaign_data, lab, is_wired=wiring is not None)
        self.events, self.last = conduct.events_during(
            reader, self.campaign, self.start, self.whereabouts.stays, self.scope
        )

    @property
    def is_interim(self) -> bool:
        return self.progress.state in UNDER_WAY

    @property
    def is_refit_due(self) -> bool:
        is_due = keys.REFIT_DUE.of(self.name).read(self.reader) is not None
        return is_due and self.campaign.has_life_model

    @cached_property
    def details(self) -> ReportDetails:
        last = max([self.last, *(record.time for record in self.campaign_data.measurements)])
        return report_details(self.reader, self.lab, self.campaign, self.local.day(last))

    @cached_property
    def measurements(self) -> dict[str, list[Record[MeasurementData]]]:
        """By property: those of the campaign's file first, and then any other that was measured."""
        found: dict[str, list[Record[MeasurementData]]] = {p: [] for p in self.campaign.properties}
        for record in self.campaign_data.measurements:
            found.setdefault(record.data["property"], []).append(record)
        return found

    @cached_property
    def rigs(self) -> dict[str, Span | None]:
        """Those that its specimens were in, and in an interim report those still to come."""
        spans = defaultdict(list)
        for stays in self.whereabouts.stays.values():
            for stay in stays:
                spans[stay.rig].append(Span(stay.start, min(stay.end, self.last)))
        planned = [leg.rig for leg in self.campaign.legs()]
        if not spans and any(event.data["type"] == "step" for event in self.events):
            return dict.fromkeys(planned, Span(self.start, self.last))  # format 1 kept no stays
        used = {rig: whole(own) for rig, own in spans.items()}
        return dict.fromkeys(planned if self.is_interim else ()) | used

    @cached_property
    def equipment(self) -> list[Item]:
        stated, test = self.details.equipment, Span(self.start, self.last)
        return equipment(self.reader, self.wiring, stated, self.rigs, self.measurements, test)

    @cached_property
    def revisions(self) -> list[Record[IssuedReport]]:
        """The oldest first."""
        return self.reader.records(kinds.REPORT, campaign=self.name)
