"""Saves a report's details, keeps its previews, and issues the preview that a person approves."""

import asyncio
import hashlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass

from fastapi import HTTPException

from daq.documents.reports import IssuedReport, RevisionRow
from daq.errors import NotFound, UserError
from daq.outputs.report import details, issuing
from daq.outputs.report.conduct import ISSUED
from daq.outputs.report.dossier import Dossier
from daq.outputs.report.frame import Content, Edition, framed
from daq.station.handle import StationHandle
from daq.store import keys, kinds
from daq.store.model import File
from daq.web.auditor import Auditor
from daq.web.reporter import Reporter
from schedules.reporting import ReportDetails

_MOST_PREVIEWS = 8


class OutOfDate(HTTPException):
    """The refusal of a preview that no longer shows what would be issued."""

    def __init__(self, reason: str) -> None:
        super().__init__(409, f"Nothing was issued. {reason} Make a new preview.")


@dataclass
class Preview:
    """A report that waits to be read and approved by the person who asked for it."""

    content: Content
    edition: Edition
    basis: dict[str, str]
    who: str
    was_opened: bool = False


class Issuer:
    """The web layer's keeper of reports. Previews are only in memory."""

    def __init__(self, handle: StationHandle, reporter: Reporter, auditor: Auditor) -> None:
        self._handle, self._station, self._reporter = handle, handle.station, reporter
        self._journal, self._auditor = handle.station.journal, auditor
        self._previews: dict[str, Preview] = {}
        self._turn = asyncio.Lock()  # numbers and revisions are found in the store

    def dossier(self, campaign: str) -> Dossier:
        """It blocks."""
        return Dossier(self._station.reader, self._station.lab, self._station.wiring, campaign)

    async def draft(self, campaign: str) -> str:
        content = await self._reporter.content(campaign)
        return await asyncio.to_thread(framed, content, Edition(self._station.clock.now()))

    async def save_details(self, campaign: str, entries: ReportDetails, who: str) -> bool:
        """Returns whether anything changed."""
        async with self._turn:
            dossier = await self._current_dossier(campaign)
            before = await asyncio.to_thread(lambda: dossier.details)
            after = details.with_entries(before, entries)
            changed = [key for key, value in after if value != getattr(before, key)]
            if not changed:
                return False

            def write() -> None:
                self._keep_details(dossier, after)
                message = f"{who} changed the report's details: {', '.join(changed)}."
                self._auditor.enter(who, "report details", message, campaign)

            await self._store(write)
            return True

    async def preview(self, campaign: str, who: str, why: str) -> tuple[str, int]:
        """Returns its id, and the revision that it would become."""
        dossier = await self._current_dossier(campaign)
        if refusal := await asyncio.to_thread(issuing.refusal, dossier, why):
            raise UserError(refusal)
        # Taken first, so that whatever changes while the report is drawn counts as a change.
        basis = await asyncio.to_thread(issuing.basis, dossier)
        content = await self._reporter.content(campaign)
        replaces = dossier.revisions[-1] if dossier.revisions else None
        revision = len(dossier.revisions) + 1
        edition = Edition(self._station.clock.now(), revision, why, replaces)
        key = secrets.token_hex(8)
        self._previews[key] = Preview(content, edition, basis, who)
        if len(self._previews) > _MOST_PREVIEWS:
            del self._previews[next(iter(self._previews))]
        message = f"{who} made a preview of revision {revision} of the report."
        await self._store(lambda: self._auditor.enter(who, "report previewed", message, campaign))
        return key, revision

    async def open_preview(self, key: str, who: str) -> str:
        preview = self._own_preview(key, who)
        page = await asyncio.to_thread(framed, preview.content, preview.edition)
        preview.was_opened = True
        return page

    async def issue(self, campaign: str, key: str, who: str) -> RevisionRow:
        """Returns once the report is on disk."""
        async with self._turn:
            preview = self._own_preview(key, who)
            if preview.content["campaign"] != campaign:
                raise UserError(f"This preview is not of the report of '{campaign}'.")
            if not preview.was_opened:
                raise UserError("Open the preview and read it before you approve it.")
            dossier = await self._current_dossier(campaign)
            approved_at = self._station.clock.now()
            record, file = await asyncio.to_thread(_approved, preview, dossier, approved_at)
            message = f"{who} issued report {record['number']}, revision {record['revision']}."

            def write() -> None:
                self._journal.batch.files.append(file)
                self._journal.record(kinds.REPORT, record, dossier.name, time=approved_at)
                self._journal.audit(ISSUED, message, who, record["why"], dossier.name)
                # So that a later revision still knows the certificates that this one gave.
                self._keep_details(dossier, dossier.details)

            await self._store(write)
            self._previews.pop(key, None)
        reader = self._station.reader
        return (await asyncio.to_thread(issuing.revision_rows, reader, dossier.name))[0]

    async def download(self, campaign: str, revision: int, who: str) -> bytes:
        reader = self._station.reader
        row, page = await asyncio.to_thread(issuing.issued_report, reader, campaign, revision)
        what = f"fetched report {row['number']}, revision {revision}"
        await self._auditor.enter_download(who, "report fetched", what, campaign)
        return page

    def _own_preview(self, key: str, who: str) -> Preview:
        if key not in self._previews:
            raise NotFound("This preview has been issued, or is too old. Make a new preview.")
        if self._previews[key].who != who:
            raise UserError("Another person made this preview. Make your own.")
        return self._previews[key]

    async def _current_dossier(self, campaign: str) -> Dossier:
        await self._handle.call(lambda: self._journal.flush("The report was not changed."))
        return await asyncio.to_thread(self.dossier, campaign)

    async def _store(self, write: Callable[[], None]) -> None:
        async def write_and_flush() -> None:
            if not self._station.control.is_running:
                raise UserError("The station is starting or stopping. Try again in a moment.")
            write()
            await self._journal.flush()

        await self._handle.call(write_and_flush)

    def _keep_details(self, dossier: Dossier, kept: ReportDetails) -> None:
        saved = details.to_save(kept, dossier.lab, dossier.campaign, self._station.clock.now())
        self._journal.keep(keys.REPORT_DETAILS.of(dossier.name), saved)


def _approved(preview: Preview, dossier: Dossier, time: float) -> tuple[IssuedReport, File]:
    """The preview with its approval, unless it is out of date."""
    content, revision = preview.content, len(dossier.revisions) + 1
    if preview.edition.revision != revision:
        raise OutOfDate(f"Revision {revision - 1} was issued after this preview was made.")
    if changes := issuing.changes_since_preview(dossier, preview.basis):
        told = " ".join(changes)
        raise OutOfDate(f"The data has changed since this preview was made. {told}")
    if refusal := issuing.refusal(dossier, preview.edition.why):
        raise UserError(refusal)
    page = framed(content, preview.edition._replace(time=time, approver=preview.who)).encode()
    name = issuing.file_name(content["number"], revision)
    file = File(hashlib.sha256(page).hexdigest(), name, page)
    record = IssuedReport(
        number=content["number"],
        revision=revision,
        who=preview.who,
        why=preview.edition.why,
        is_interim=content["is_interim"],
        as_of=content["as_of"],
        sha256=file.sha256,
        file_name=name,
        basis=preview.basis,
    )
    return record, file
