"""The grid of a round, and previews of what would be stored. Nothing here changes anything."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import Form
from fastapi.concurrency import run_in_threadpool
from pydantic import AwareDatetime, Field

from daq.documents.entry import (
    FilePreview,
    Pasted,
    RoundGrid,
    RoundPreview,
    Unreadable,
    UploadPreview,
)
from daq.errors import UserError, suggest
from daq.files.measurements import Measured
from daq.files.measurements.pasted import MOST_READINGS, Target, place_paste
from daq.files.measurements.source import Source
from daq.files.measurements.typed import typed_notation, typed_values
from daq.files.measurements.unread import unread_parts
from daq.files.survey import sample_blocks
from daq.files.text import MAX_BYTES
from daq.queries.campaign_data import CampaignData
from daq.queries.entry_grid import property_units, round_grids
from daq.station.measuring.intake import Delivery, Receipt
from daq.station.measuring.preview import Preview
from daq.web.context import StoreReader, Web
from daq.web.inputs import Body, Label
from daq.web.routes.measurements import Upload, deliveries_of
from daq.web.routing import router

viewer = router("viewer", "Measurements")
operator = router("operator", "Measurements", most_bytes=500_000)
uploader = router("operator", "Measurements", most_bytes=MAX_BYTES)
ROUTERS = viewer, operator, uploader


class Paste(Body):
    """Cells that were copied from a spreadsheet, and the box into which they were pasted."""

    campaign: Label
    specimen: Label
    property: Label
    text: str
    """Rows on lines of their own, with tabs between the cells."""


class TypedRow(Body):
    """The readings of one property of one specimen, as they were typed."""

    specimen: Label
    property: Label
    readings: Annotated[
        list[Annotated[str, Field(max_length=200)]], Field(max_length=MOST_READINGS)
    ]


class TypedRound(Body):
    """All that is in the grid."""

    campaign: Label
    rows: Annotated[list[TypedRow], Field(max_length=5000)]
    time: AwareDatetime | None = None
    """ISO 8601 with a zone, or seconds since 1970. By default, now."""


class CampaignUpload(Upload):
    """Files of measurements, for one campaign."""

    campaign: Label


@viewer.get("/round")
def round_grid(reader: StoreReader, campaign: Label) -> RoundGrid:
    """For each property, the specimens that can be measured, with their previous values."""
    return {"grids": round_grids(CampaignData.stored(reader, campaign))}


@operator.post("/round/paste")
def paste(reader: StoreReader, body: Paste) -> Pasted:
    """Says where in the grid each of the cells belongs."""
    grids = round_grids(CampaignData.stored(reader, body.campaign))
    units = {grid["property"]: grid["unit"] for grid in grids}
    _require("property", body.property, list(units))
    specimens = [row["specimen"] for row in grids[0]["rows"]]
    _require("specimen", body.specimen, specimens)
    return place_paste(body.text, Target(specimens, units, body.specimen, body.property))


@operator.post("/round/preview")
async def preview_round(web: Web, reader: StoreReader, body: TypedRound) -> RoundPreview:
    """Reads and screens what was typed. Store the `values` with `/measurements`."""
    data = await run_in_threadpool(CampaignData.stored, reader, body.campaign)
    measured, unreadable = await run_in_threadpool(_read_typed, body, data)
    delivery = Delivery(measured=measured, campaign=body.campaign)
    [receipt] = await web.handle.call(lambda: web.station.intake.examine([delivery]))
    if receipt.refusal:
        raise UserError(receipt.refusal)
    rows = await run_in_threadpool(lambda: Preview(data, receipt.entries).rows(receipt.entries))
    return {"rows": rows, "unreadable": unreadable}


@uploader.post("/measurements/preview")
async def preview_upload(
    web: Web,
    reader: StoreReader,
    form: Annotated[CampaignUpload, Form(media_type="multipart/form-data")],
) -> UploadPreview:
    """What `/measurements/upload` would make of the same files."""
    data = await run_in_threadpool(CampaignData.stored, reader, form.campaign)
    deliveries = await deliveries_of(web, form)
    receipts = await web.handle.call(lambda: web.station.intake.examine(deliveries))
    zone = web.station.lab.timezone
    return {"files": await run_in_threadpool(_file_previews, deliveries, receipts, data, zone)}


def _require(noun: str, name: str, names: list[str]) -> None:
    if name not in names:
        raise UserError(f"The grid has no {noun} '{name}'. {suggest(name, names)}")


def _read_typed(body: TypedRound, data: CampaignData) -> tuple[list[Measured], list[Unreadable]]:
    units, time = property_units(data), body.time.timestamp() if body.time else None
    notation = typed_notation(cell for row in body.rows for cell in row.readings)
    measured: list[Measured] = []
    unreadable: list[Unreadable] = []
    for row in body.rows:
        _require("property", row.property, list(units))
        unit = units[row.property]
        try:
            values = typed_values(row.readings, unit, notation)
        except UserError as error:
            unreadable.append(
                {"specimen": row.specimen, "property": row.property, "message": str(error)}
            )
        else:
            measured += [Measured(row.specimen, row.property, x, unit, time) for x in values]
    return measured, unreadable


def _file_previews(
    deliveries: Sequence[Delivery], receipts: Sequence[Receipt], data: CampaignData, zone: str
) -> list[FilePreview]:
    preview = Preview(data, [entry for receipt in receipts for entry in receipt.entries])
    specimens, tracked = [record.subject for record in data.enrolments], data.campaign.properties
    files: list[FilePreview] = []
    for delivery, receipt in zip(deliveries, receipts, strict=True):
        content, name = delivery.content or b"", delivery.name
        is_table = any("line" in entry.measured.details for entry in receipt.entries)
        source = Source(name, zone, specimens, delivery.hints, tracked)
        files.append(
            {
                "name": name,
                "refusal": receipt.refusal,
                "rows": preview.rows(receipt.entries),
                "left_out": unread_parts(content, source) if is_table else [],
                "blocks": [] if files else sample_blocks(content, name),
            }
        )
    return files
