"""Gathers a campaign's report from the store, and fills in the templates of its sections."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path

from analysis.exposure import History
from daq import wording
from daq.config.lab import Lab
from daq.config.wiring import Wiring, wire
from daq.documents.commissioning import CommissioningStatus
from daq.documents.progress import CampaignProgress
from daq.errors import UserError
from daq.outputs.report import conduct, figures, specimen_tables
from daq.outputs.report.canvas import Panel, svg
from daq.outputs.report.details import without_report_keys
from daq.outputs.report.deviations import deviations
from daq.outputs.report.dossier import Dossier
from daq.outputs.report.frame import Content, Edition, framed, templates
from daq.outputs.report.outcomes import outcome_tables
from daq.outputs.report.provenance import provenance
from daq.outputs.report.results import PropertyResults
from daq.queries.attachments import attachments
from daq.queries.commissioning import commissioning_statuses, commissioning_words, instruments_of
from daq.queries.rig_history import profile
from daq.queries.verdicts import verdicts
from daq.store import Reader, kinds
from daq.store.exposure import Stay
from schedules.campaign import Campaign, Condition
from schedules.units import show_dose

_MOST_ROWS = 60  # of a table that has no natural end
_BINS = 240  # of time, in a figure of a stress
_PANELS_DOWN = 2  # a page can break only between figures


def render(folder: Path, lab: Lab, name: str) -> str:
    """A draft, as one self-contained HTML page. It blocks for some seconds."""
    return framed(content(folder, lab, name), Edition(datetime.now(UTC).timestamp()))


def content(folder: Path, lab: Lab, name: str) -> Content:
    """All of the report that does not depend on its revision or its approval."""
    wiring, wiring_error = _wired(lab)
    dossier = Dossier(Reader(folder), lab, wiring, name)
    reader, campaign, whereabouts = dossier.reader, dossier.campaign, dossier.whereabouts
    campaign_data, start = dossier.campaign_data, dossier.start
    sources = {
        c.name: provenance(reader, wiring, name, c, whereabouts.stays[c.name])
        for c in campaign.conditions
    }
    exposure = {condition: own.measured for condition, own in sources.items()}
    stays = {condition: own.stays for condition, own in sources.items()}
    # Not the dossier's events: in a store of format 1, only the exposure tells the stays.
    events, last = conduct.events_during(reader, campaign, start, stays, dossier.scope)
    steps = {
        c.name: list(islice(conduct.steps_run(c, events, exposure[c.name], last), _MOST_ROWS + 1))
        for c in campaign.conditions
    }
    stresses = conduct.applied(campaign, exposure)
    excursions = conduct.excursions(events, stays, last)
    files = reader.records(kinds.CAMPAIGN, campaign=name)
    judged = verdicts(campaign_data)
    sections = templates(lab.timezone).get_template("sections.html")
    html = sections.render(
        most_rows=_MOST_ROWS,
        lab=lab,
        campaign=campaign,
        details=dossier.details,
        state=dossier.progress.state,
        is_interim=dossier.is_interim,
        files=files,
        file_text=without_report_keys(files[-1].data["text"]),
        start=start,
        last=last,
        verdicts=judged,
        outcomes=list(outcome_tables(dossier, judged)),
        measurements=campaign_data.measurements,
        sheets=list(specimen_tables.sheets(campaign_data, lambda t: str(dossier.local.day(t)))),
        shown=partial(specimen_tables.shown, campaign),
        is_refit_due=dossier.is_refit_due,
        results=[
            PropertyResults(campaign_data, *subject, events) for subject in campaign_data.subjects()
        ],
        specimens=specimen_tables.alike_specimens(campaign_data, stays),
        first_places={c.name: _first_place(lab, c, stays[c.name]) for c in campaign.conditions},
        deviations=deviations(dossier, events, excursions, sources),
        provenance=sources,
        imports=whereabouts.imports(),
        voided_spans=whereabouts.voids(),
        checks=whereabouts.checks(),
        doses=_doses(campaign, lab, dossier.progress, stays),
        steps=steps,
        stresses=stresses,
        stress_figures=list(_stress_figures(campaign, exposure, stresses, start, last)),
        equipment=dossier.equipment,
        wiring_error=wiring_error,
        commissioning=_commissioning(dossier),
        excursions=excursions,
        gaps=[e for e in events if e.data["type"] in ("gap", "outage")],
        log=conduct.log_of(events),
        attachments=attachments(reader, name),
        voids=specimen_tables.voids(reader, name),
    )
    details = dossier.details
    return Content(
        html=html,
        campaign=name,
        station=lab.station,
        timezone=lab.timezone,
        lab=details.lab,
        address=details.address,
        contact=details.contact,
        customer=details.customer,
        number=details.number,
        is_interim=dossier.is_interim,
        as_of=last,
    )


def _wired(lab: Lab) -> tuple[Wiring | None, str]:
    try:
        return wire(lab), ""
    except UserError as error:  # such as a driver that this computer lacks
        return None, str(error)


def _first_place(lab: Lab, condition: Condition, stays: Sequence[Stay]) -> str:
    """Where it really began, since an amendment may have changed the plan's rig."""
    if not stays:
        return ", ".join(filter(None, [condition.rig, condition.zone]))
    first = stays[0]
    rig = lab.rigs.get(first.rig)
    is_zone_named = first.zone == condition.zone or (rig is not None and first.zone in rig.zones)
    return f"{first.rig}, {first.zone}" if first.zone and is_zone_named else first.rig


def _commissioning(dossier: Dossier) -> list[tuple[CommissioningStatus, str]]:
    """The instruments that its rigs have now, each with its state in words."""
    if dossier.wiring is None:
        return []
    names = instruments_of(dossier.wiring, dossier.rigs)
    statuses = commissioning_statuses(dossier.reader, dossier.wiring, names)
    return [(status, commissioning_words(status, dossier.lab.timezone)) for status in statuses]


def _doses(
    campaign: Campaign, lab: Lab, progress: CampaignProgress, stays: Mapping[str, Sequence[Stay]]
) -> dict[str, str]:
    """By condition: the UV that it has received, with the band of its radiometer."""
    found = {}
    for group in progress.groups:
        for name, own in group.progress.items():
            if own.total_dose_j_m2:
                found[name] = f"{show_dose(own.total_dose_j_m2, campaign.dose_unit, 4)} of UV"
                found[name] += _about_the_dose(lab, stays.get(name, ()))
    return found


def _about_the_dose(lab: Lab, stays: Sequence[Stay]) -> str:
    rigs = (lab.rigs.get(stay.rig) for stay in stays)
    bands = dict.fromkeys(rig.uv_band for rig in rigs if rig and rig.uv and rig.uv_band)
    words = " and".join(f" from {low:g} to {high:g} nm" for low, high in bands)
    if any({"uv", "concentration"}.intersection(stay.declared) for stay in stays):
        words += ". That dose rests on a declared value"
    return words


def _stress_figures(
    campaign: Campaign,
    exposure: dict[str, History],
    stresses: Sequence[str],
    start: float,
    last: float,
) -> Iterator[str]:
    length_s = last - start
    unit, seconds = ("Days", 86400) if length_s > 3 * 86400 else ("Hours", 3600)
    x, colours = figures.Scale(f"{unit} from the start", 1 / seconds), figures.colours_of(exposure)

    def panel(stress: str) -> Panel:
        series = {}
        for condition, history in exposure.items():
            if len(history) and stress in history.stresses:
                time, least, mean, most = profile(history, stress, _BINS)
                series[condition] = [time - start, least, mean, most]
        y = wording.stress_label(stress, campaign.stresses)
        return partial(figures.stress, series=series, x=x, y=y, colours=colours, until_s=length_s)

    for first in range(0, len(stresses), _PANELS_DOWN):
        yield svg([*map(panel, stresses[first : first + _PANELS_DOWN])], height_in=1.7)
