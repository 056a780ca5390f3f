"""Photos and documents of specimens and rounds."""

from typing import Annotated

from fastapi import Form, Query, Response, UploadFile
from pydantic import Field

from daq.documents.attachments import AttachmentList, AttachReply
from daq.files.images import IMAGE_TYPES, image_type, is_heic
from daq.files.text import MAX_BYTES
from daq.queries import attachments as stored
from daq.station.attaching import Target
from daq.web.context import StoreReader, Web, Who
from daq.web.inputs import Body, Label, Remark, file_name, require_campaign
from daq.web.responses import DownloadResponse, download, image
from daq.web.routing import router
from daq.wording import counted

viewer = router("viewer", "Attachments")
uploader = router("operator", "Attachments", most_bytes=MAX_BYTES)
ROUTERS = viewer, uploader

_Id = Annotated[int, Query(alias="id", ge=1, lt=2**62, description="As `/attachments` lists it.")]
_RoundNumber = Annotated[int | None, Query(alias="round")]
_HEIC_WARNING = (
    "is a HEIC photo. It is kept and can be downloaded, but the page cannot show it. "
    "To see it on the page, attach it as a JPEG."
)


class Attach(Body):
    """Files, and either the specimen or the round that they belong to."""

    files: Annotated[list[UploadFile], Field(min_length=1, max_length=100)]
    specimen: Label | None = None
    round: int | None = None
    campaign: Label | None = None
    """By default the latest that has the specimen. For a round, the only one that is active."""
    caption: Remark = ""


@viewer.get("/attachments")
def attachments(
    reader: StoreReader,
    campaign: Label | None = None,
    specimen: Label | None = None,
    round_number: _RoundNumber = None,
) -> AttachmentList:
    """The files that are attached to specimens and rounds."""
    if campaign:
        require_campaign(reader, campaign)
    return {"attachments": stored.attachments(reader, campaign, specimen, round_number)}


@viewer.get(
    "/attachment",
    response_class=DownloadResponse,
    responses={200: {"content": {media_type: {} for media_type in IMAGE_TYPES}}},
)
def attachment(reader: StoreReader, number: _Id) -> Response:
    """One file, just as it came in. A photo is sent as an image, and all else as a download."""
    row = stored.attachment(reader, number)
    content = stored.content_of(reader, row)
    if media_type := image_type(content):
        return image(content, row["name"], media_type)
    return download(content, row["name"])


@uploader.post("/attachments")
async def attach(
    web: Web, who: Who, form: Annotated[Attach, Form(media_type="multipart/form-data")]
) -> AttachReply:
    """Stores all of the files, or none. Each may have up to 25 MB."""
    sent = [(file_name(file), await file.read()) for file in form.files]
    target = Target(form.campaign, form.specimen, form.round)
    new = await web.handle.call(
        lambda: web.station.attacher.attach(sent, target, form.caption, who)
    )
    message = f"Attached {counted(len(new), 'file')} to {form.specimen or f'round {form.round}'}."
    if repeats := len(sent) - len(new):
        message += f" Attached already: {repeats}."
    warnings = [f"{name} {_HEIC_WARNING}" for name, content in sent if is_heic(content)]
    return {"message": " ".join([message, *warnings]), "attachments": new, "warnings": warnings}
