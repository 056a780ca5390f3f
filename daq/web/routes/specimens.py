"""Specimens: where they are, and what they have been through."""

from typing import Annotated

from pydantic import Field, StringConstraints

from daq import wording
from daq.documents.records import Action, FailureKind
from daq.documents.replies import CommandReply
from daq.documents.specimens import CustodyRow, NoteRow, SpecimenDetails, SpecimenList
from daq.errors import NotFound, suggest
from daq.queries import listings
from daq.queries.attachments import attachments
from daq.queries.campaign_data import CampaignData
from daq.store import Reader, kinds
from daq.web.context import StoreReader, Web, Who
from daq.web.exposure_summary import summarise_exposure
from daq.web.inputs import Body, Label, Remark, Time, require_campaign
from daq.web.routing import router

viewer = router("viewer", "Specimens")
operator = router("operator", "Specimens")
ROUTERS = viewer, operator

_Mode = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]


class Custody(Body):
    """A change in where some specimens are."""

    specimens: Annotated[list[Label], Field(min_length=1, max_length=2000)]
    action: Action
    campaign: Label | None = None
    """By default the latest that has the first specimen."""
    to: Label | None = None
    """The condition that they are moved to."""
    time: Time | None = None
    """By default now."""
    why: Remark = ""
    mode: _Mode | None = None
    """How they failed, such as `delamination` or `dropped`."""
    property: Label | None = None
    """The property in which they failed. With a mode and no property, the verdict is not `fail`."""


@viewer.get("/specimens")
def specimens(reader: StoreReader, campaign: Label | None = None) -> SpecimenList:
    """Where each specimen is, its last values and its verdict."""
    if campaign:
        require_campaign(reader, campaign)
    return {"specimens": listings.specimens(reader, campaign)}


@viewer.get("/specimen")
def specimen(
    reader: StoreReader, specimen: Label, campaign: Label | None = None
) -> SpecimenDetails:
    """All that is known of one specimen. With no campaign, in the latest that has it."""
    found = listings.specimens(reader, campaign, specimen)
    if not found:
        if campaign:
            require_campaign(reader, campaign)
        names = listings.specimen_names(reader, campaign)
        raise NotFound(f"There is no specimen '{specimen}'. {suggest(specimen, names)}")
    row = found[-1]
    campaign_data = CampaignData.stored(reader, row["campaign"])
    own = (record for record in campaign_data.measurements if record.subject == specimen)
    carried = [record for record in own if record.campaign != row["campaign"]]
    return {
        **row,
        "custody": _custody_rows(campaign_data, specimen),
        "measurements": [
            *map(listings.measurement_row, carried),
            *listings.measurements(reader, row["campaign"], specimen),
        ],
        "notes_log": _notes(reader, row["campaign"], specimen),
        "attachments": attachments(reader, row["campaign"], specimen),
        "exposure": summarise_exposure(campaign_data, specimen),
    }


@operator.post("/custody")
async def custody(web: Web, who: Who, body: Custody) -> CommandReply:
    """Enters it for all of the specimens, or for none. Exposure accrues only while mounted."""
    failure = FailureKind()
    if body.mode:
        failure["mode"] = body.mode
    if body.property:
        failure["property"] = body.property
    await web.command(
        lambda commands: commands.move(
            body.campaign, body.specimens, body.action, who, body.why, body.to, body.time, failure
        )
    )
    destination = f" to {body.to}" if body.to else ""
    what = wording.custody(body.action, body.mode, body.property)
    message = f"{', '.join(body.specimens)}: {what}{destination}."
    if body.mode and not body.property:
        message += " It names no property, so it does not count as a failure of the test."
    return {"message": message}


def _custody_rows(campaign_data: CampaignData, specimen: str) -> list[CustodyRow]:
    own = [record for record in campaign_data.custody if record.subject == specimen]
    return [{"time": record.time, **record.data} for record in own]


def _notes(reader: Reader, campaign: str, specimen: str) -> list[NoteRow]:
    """Since it joined this campaign: an earlier campaign may have had a specimen of its name."""
    enrolment = reader.records(kinds.SPECIMEN, campaign=campaign, subject=specimen)[0]
    return [
        {"time": event.time, "who": event.data["who"], "message": event.data["message"]}
        for event in reader.records(kinds.EVENT, subject=specimen, after_seq=enrolment.seq)
        if event.data["type"] == "note" and event.campaign in ("", campaign)
    ]
