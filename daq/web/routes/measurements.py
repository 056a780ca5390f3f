"""Measurements in and out, and the files that they came from."""

from dataclasses import replace
from typing import Annotated

from fastapi import Form, Query, Response, UploadFile
from pydantic import Field

from daq.documents.records import MeasurementData
from daq.documents.replies import (
    CommandReply,
    CorrectionReply,
    EntryReply,
    StoredMeasurements,
    UploadReply,
)
from daq.documents.specimens import FileCurves, MeasurementList
from daq.errors import NotFound, UserError
from daq.files.dates import DateOrder
from daq.files.layout import Layout, parse_columns
from daq.files.measurements import Hints, curve_points
from daq.files.measurements.source import Source
from daq.files.spectra import Quantity
from daq.files.text import MAX_BYTES
from daq.queries import listings
from daq.station.measuring.form import MeasurementForm
from daq.station.measuring.inbox import kept_hints
from daq.station.measuring.intake import Delivery, Receipt
from daq.store import Reader, kinds
from daq.store.model import File, Record
from daq.web.context import StoreReader, Web, WebContext, Who
from daq.web.inputs import Body, Label, Reason, Time, file_name, require_campaign
from daq.web.responses import DownloadResponse, download
from daq.web.routing import router
from daq.wording import counted

viewer = router("viewer", "Measurements")
operator = router("operator", "Measurements")
uploader = router("operator", "Measurements", most_bytes=MAX_BYTES)
ROUTERS = viewer, operator, uploader

_Sha256 = Annotated[str, Query(pattern="^[0-9a-f]{64}$", description="A measurement's `file`.")]


class Round(Body):
    """Measurements that are entered together."""

    measurements: Annotated[list[MeasurementForm], Field(min_length=1, max_length=5000)]
    campaign: Label | None = None
    """By default the latest that has each specimen."""


class Upload(Body):
    """Spectra, I-V curves or tables, and what they do not say for themselves."""

    files: Annotated[list[UploadFile], Field(min_length=1, max_length=500)]
    campaign: Label | None = None
    specimen: Label | None = None
    property: Label | None = None
    quantity: Quantity | None = None
    time: Time | None = None
    date_order: DateOrder | None = None
    instrument: Annotated[str, Field(max_length=200)] = ""
    operator: Annotated[str, Field(max_length=200)] = ""
    irradiance_w_m2: float | None = None
    temperature_c: float | None = None
    alpha_pct_k: float | None = None
    beta_pct_k: float | None = None
    area_cm2: float | None = None
    """Of the cell, for a current density."""
    column: list[Annotated[str, Field(max_length=400)]] = Field([], max_length=100)
    """Which column is which, each as ROLE=NAME."""
    sheet: Annotated[str, Field(max_length=200)] | None = None


class Void(Body):
    """The withdrawal of a measurement."""

    id: Annotated[int, Field(strict=True)]
    why: Reason


class Correction(Void):
    """The value that is to take a measurement's place."""

    value: Annotated[float, Field(strict=True)]


@viewer.get("/measurements")
def measurements(
    reader: StoreReader, campaign: Label, specimen: Label | None = None
) -> MeasurementList:
    """A campaign's measurements, with those that were voided."""
    require_campaign(reader, campaign)
    return {"measurements": listings.measurements(reader, campaign, specimen)}


@viewer.get("/file", response_class=DownloadResponse)
def original_file(reader: StoreReader, sha256: _Sha256) -> Response:
    """A measurement's file, just as it came in."""
    file = _stored_file(reader, sha256)
    return download(file.content, file.name)


@viewer.get("/curves")
def curves(reader: StoreReader, sha256: _Sha256, specimen: Label | None = None) -> FileCurves:
    """The spectra or I-V curves in a measurement's file. Of several, those of one specimen."""
    file = _stored_file(reader, sha256)
    records = reader.records(kinds.MEASUREMENT, subject=specimen)
    details = [record.data["details"] for record in records if record.data["file"] == sha256]
    layout = Layout(details[0].get("columns", {}), details[0].get("sheet")) if details else None
    found = curve_points(file.content, file.name, "reflectance", layout)  # no other is stored
    if specimen and len(found) > 1:
        known = {record.subject for record in reader.records(kinds.SPECIMEN)}
        names = Source(file.name, "UTC", known, Hints())
        own = [curve for curve in found if specimen in names.all_named_in(curve["sample"])]
        if own:
            found = own
    return {"name": file.name, "curves": found}


@operator.post("/measurements")
async def enter(web: Web, who: Who, body: Round) -> EntryReply:
    """Stores all of them, or none."""
    measured = [form.measured() for form in body.measurements]
    [receipt] = await _store_and_audit(
        web, [Delivery(measured=measured, campaign=body.campaign)], who
    )
    if receipt.refusal:
        raise UserError(receipt.refusal)
    return {"message": _summary([receipt]), **_stored(receipt)}


@uploader.post("/measurements/upload")
async def upload(
    web: Web, who: Who, form: Annotated[Upload, Form(media_type="multipart/form-data")]
) -> UploadReply:
    """Each file is stored whole, or has a `refusal`. One that is refused holds up no other."""
    deliveries = await deliveries_of(web, form)
    receipts = await _store_and_audit(web, deliveries, who)
    return {
        "message": _summary(receipts),
        "files": [
            {"name": delivery.name, "refusal": receipt.refusal, **_stored(receipt)}
            for delivery, receipt in zip(deliveries, receipts, strict=True)
        ],
    }


@operator.post("/measurements/void")
async def void(web: Web, who: Who, body: Void) -> CommandReply:
    """Takes a measurement out of the fits. It stays on record, with the reason."""
    await _void_and_audit(web, who, body, None)
    return {"message": f"Measurement {body.id} is void."}


@operator.post("/measurements/correct")
async def correct(web: Web, who: Who, body: Correction) -> CorrectionReply:
    """Voids it, and stores the value in its place. The same value accepts a suspect one."""
    new = listings.measurement_row(await _void_and_audit(web, who, body, body.value))
    message = f"Measurement {new['id']} takes the place of {body.id}."
    return {"message": message, "measurement": new}


async def deliveries_of(web: WebContext, form: Upload) -> list[Delivery]:
    stated = form.model_dump(exclude={"files", "campaign", "column"}, exclude_defaults=True)
    if form.column:
        stated["columns"] = parse_columns(form.column)
    deliveries = []
    for file in form.files:
        name = file_name(file)
        hints = replace(kept_hints(web.station.lab.inbox, name), **stated)
        deliveries.append(Delivery(name, await file.read(), hints, campaign=form.campaign))
    return deliveries


async def _store_and_audit(web: WebContext, deliveries: list[Delivery], who: str) -> list[Receipt]:
    async def take() -> list[Receipt]:
        receipts = await web.station.intake.take(deliveries, who)
        stored = [row for receipt in receipts for row in receipt.stored]
        for campaign in dict.fromkeys(row.campaign for row in stored):
            ids = [row.data["id"] for row in stored if row.campaign == campaign]
            message = f"{who} entered {_describe_ids(ids)}."
            web.auditor.enter(who, "measured", message, campaign)
        if stored:
            await web.station.journal.flush()
        return receipts

    return await web.handle.call(take)


async def _void_and_audit(
    web: WebContext, who: str, body: Void, value: float | None
) -> Record[MeasurementData]:
    async def void() -> Record[MeasurementData]:
        record = await web.station.intake.void(body.id, who, body.why, value)
        action = "voided" if value is None else "corrected"
        to = "" if value is None else f" to {value:g}"
        message = f"{who} {action} measurement {body.id}, of {record.subject}{to}."
        web.auditor.enter(who, action, message, record.campaign, body.why)
        await web.station.journal.flush()
        return record

    return await web.handle.call(void)


def _describe_ids(ids: list[int]) -> str:
    if len(ids) > 2 and ids[-1] - ids[0] == len(ids) - 1:
        return f"measurements {ids[0]} to {ids[-1]}"
    noun = "measurement" if len(ids) == 1 else "measurements"
    return f"{noun} {', '.join(map(str, ids))}"


def _stored(receipt: Receipt) -> StoredMeasurements:
    stored = [listings.measurement_row(record) for record in receipt.stored]
    return {"stored": stored, "duplicates": receipt.duplicates}


def _summary(receipts: list[Receipt]) -> str:
    stored = [row for receipt in receipts for row in receipt.stored]
    others = {
        "Flagged": sum(bool(row.data["flags"]) for row in stored),
        "Known already": sum(receipt.duplicates for receipt in receipts),
        "Files refused": sum(bool(receipt.refusal) for receipt in receipts),
    }
    sentences = [f"Stored {counted(len(stored), 'measurement')}."]
    sentences += [f"{what}: {count}." for what, count in others.items() if count]
    return " ".join(sentences)


def _stored_file(reader: Reader, sha256: str) -> File:
    if (file := reader.file(sha256)) is None:
        raise NotFound("The store has no such file.")
    return file
