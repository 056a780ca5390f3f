"""The fit that a rehearsal starts from: one that was saved, or that of a running test."""

from pathlib import Path
from typing import NamedTuple, cast

from analysis.degradation import Fit
from analysis.documents.fits import DegradationFitDocument
from daq.config.lab import load_lab
from daq.errors import UserError
from daq.queries.campaign_data import CampaignData, subject_of
from daq.store import Reader
from daq.studies.documents import TableUnits
from daq.studies.saved_fit import load_fit
from daq.studies.sites import hours_in
from schedules.campaign import Campaign
from schedules.rehearsal.trials import material_of


class StartingFit(NamedTuple):
    """A degradation fit, its unit of time in hours, and the property that it stands for."""

    fit: Fit
    unit_h: float
    measured: str


def saved(file: Path, planned: Campaign) -> StartingFit:
    """It stands for the planned campaign's first property."""
    document = load_fit(file).document
    if "state" not in document:
        raise UserError("a rehearsal needs a fit of degradation paths, not one of lives.", file)
    unit = cast(TableUnits, document).get("time_unit")
    if not unit:
        raise UserError("its unit of time is not known. Head that column 'time (h)'.", file)
    fit = Fit.from_json(cast(DegradationFitDocument, document))
    return StartingFit(fit, hours_in(unit), _first_property(planned))


def running(lab: Path, name: str, planned: Campaign) -> StartingFit:
    """The last refit of the planned campaign's first property and material, in another campaign."""
    reader, measured = Reader(load_lab(lab).data), _first_property(planned)
    subject = subject_of(measured, material_of(planned, planned.conditions[0].specimens[0]))
    record = CampaignData.stored(reader, name).last_refit(subject)
    if record is None or record.data["fit"] is None:
        raise UserError(f"{name} has no fit of {subject} yet.")
    return StartingFit(Fit.from_json(record.data["fit"]), 1.0, measured)


def _first_property(campaign: Campaign) -> str:
    if not campaign.properties:
        raise UserError("the campaign measures nothing. Give it properties.")
    return next(iter(campaign.properties))
