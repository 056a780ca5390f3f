"""Whether a report may be issued, what has changed since it last was, and its stored revisions."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence

from daq import wording
from daq.documents.reports import IssuedReport, RevisionRow
from daq.errors import NotFound, UserError
from daq.outputs.report import conduct
from daq.outputs.report.details import report_details
from daq.outputs.report.deviations import equipment_faults
from daq.outputs.report.dossier import Dossier
from daq.outputs.report.form import FIELDS
from daq.queries.campaigns import parse_stored, stored_file
from daq.store import Reader, keys, kinds
from daq.store.model import Record

# The parts of a report's basis, and how a change in each is told.
_CHANGES = {
    "state": "The campaign has ended.",
    "details": "The report's details have changed.",
    "equipment": "What is known of the equipment has changed.",
    "measurements": "Measurements have been added, corrected or voided.",
    "specimens": "Specimens have been added, moved or marked as failed.",
    "attachments": "Files have been attached.",
    "predictions": "The predictions have been calculated again.",
    "file": "The campaign file has been amended.",
    "log": "The log or a rig's history has new entries.",
    "progress": "The test has run on.",
}
_LEAST_PROGRESS_S = 3600.0  # time alone is a change only after this


def basis(dossier: Dossier) -> dict[str, str]:
    """A hash of each part of the data that the report rests on."""
    reader, name, whereabouts = dossier.reader, dossier.name, dossier.whereabouts
    log = conduct.log_of(dossier.events)
    # These have parts of their own.
    told = [e for e in log if e.data["type"] not in ("amended", "finished", "aborted", "custody")]
    progress = [
        event
        for event in dossier.events
        if event.data["type"] in ("step", "excursion", "gap", "outage", "paused", "resumed", "hold")
    ]
    details = dossier.details.model_dump(mode="json", exclude={"equipment", "uncertainty"})
    details["uncertainty"] = {
        key: text for key, text in dossier.details.uncertainty.items() if text
    }
    parts = {
        "state": dossier.is_interim,
        "details": details,
        "equipment": [
            [
                item.name,
                item.model,
                item.serial,
                item.stated.model_dump(mode="json", include={"certificate", "calibrated", "due"}),
                [(each.channel, each.since) for each in item.calibrations],
            ]
            for item in dossier.equipment
        ],
        "measurements": _places(
            [*dossier.campaign_data.measurements, *reader.records(kinds.VOID, campaign=name)]
        ),
        "specimens": _places(dossier.campaign_data.custody),
        "attachments": _places(reader.records(kinds.ATTACHMENT, campaign=name)),
        "predictions": _places(
            reader.records(kinds.FIT, campaign=name, limit=1, newest_first=True)
        ),
        "file": _places(reader.records(kinds.CAMPAIGN, campaign=name)),
        "log": _places(
            [*told, *whereabouts.checks(), *whereabouts.imports(), *whereabouts.voids()]
        ),
        "progress": _places(progress),
    }
    return {
        part: hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]
        for part, data in parts.items()
    }


def _places(records: Sequence[Record]) -> list[int]:
    """A record never changes, so its place in the store stands for it."""
    return [record.seq for record in records]


def changes_since_issue(dossier: Dossier) -> list[str]:
    if not dossier.revisions:
        return []
    issued, now = dossier.revisions[-1].data, basis(dossier)
    changed = {part for part in now if now[part] != issued["basis"].get(part)}
    if dossier.last - issued["as_of"] >= _LEAST_PROGRESS_S:
        changed.add("progress")
    return [words for part, words in _CHANGES.items() if part in changed]


def changes_since_preview(dossier: Dossier, then: Mapping[str, str]) -> list[str]:
    """A test may run on meanwhile: an interim report says up to when it tells of it."""
    now = basis(dossier)
    return [_CHANGES[part] for part in now if part != "progress" and now[part] != then[part]]


def obstacles(dossier: Dossier) -> Iterator[str]:
    """What must be put right before the report can be issued."""
    for key, field in FIELDS.items():
        if field.is_required and not getattr(dossier.details, key):
            yield f"The {field.label.lower()} is missing."
    number = dossier.details.number
    for record in dossier.reader.records(kinds.REPORT):
        if record.campaign != dossier.name and _is_same_number(record.data["number"], number):
            yield (
                f"The number {number} belongs to the report of '{record.campaign}', which has "
                "been issued. Give this report another number."
            )
            break


def cautions(dossier: Dossier) -> Iterator[str]:
    """What the approver should know, but may accept."""
    details = dossier.details
    for other in _drafts_with_its_number(dossier):
        yield (
            f"The campaign '{other}' has the number {details.number} too. Only one report can be "
            "issued under it."
        )
    for key, field in FIELDS.items():
        if field.is_expected and not getattr(details, key):
            yield f"The {field.label.lower()} is not stated."
    for measured in dossier.campaign.properties:
        if not details.uncertainty.get(measured):
            yield f"The uncertainty of {wording.name(measured)} is not stated."
    lacking = {
        "model": [item.name for item in dossier.equipment if not item.model],
        "serial number": [item.name for item in dossier.equipment if not item.serial],
        "calibration": [item.name for item in dossier.equipment if not item.has_calibration],
    }
    for what, names in lacking.items():
        if names:
            yield f"No {what} is stated for: {wording.some(names, most=8)}."
    yield from equipment_faults(dossier)
    if details.received and details.received > dossier.local.day(dossier.start):
        yield "The date of receipt is later than the start of the test."
    if dossier.is_refit_due:
        yield "The predictions do not cover the latest data yet. They are being calculated."


def refusal(dossier: Dossier, why: str) -> str | None:
    """Why no revision can be made now, if none can."""
    if found := list(obstacles(dossier)):
        return f"The report cannot be issued yet. {' '.join(found)}"
    if not dossier.revisions:
        return None
    last = dossier.revisions[-1].data["revision"]
    if not changes_since_issue(dossier):
        return f"Nothing has changed since revision {last}, so there is no new revision to issue."
    if not why:
        return f"This report replaces revision {last}. Give the reason for the new revision."
    return None


def _is_same_number(one: str, other: str) -> bool:
    return bool(one) and one.casefold().split() == other.casefold().split()


def _drafts_with_its_number(dossier: Dossier) -> Iterator[str]:
    reader, number = dossier.reader, dossier.details.number
    if not number:
        return
    entered = keys.REPORT_DETAILS.read_all(reader)
    issued = {r.campaign for r in reader.records(kinds.REPORT) if r.data["number"] == number}
    for name, kept in keys.CAMPAIGN_FILE.read_all(reader).items():
        if name == dossier.name or name in issued:
            continue
        # Parsing every campaign's file would be slow.
        typed = str(entered[name]["details"]["number"]) if name in entered else ""
        if number.casefold() in kept.text.casefold() or _is_same_number(typed, number):
            day = dossier.local.day(dossier.last)
            other = report_details(reader, dossier.lab, parse_stored(kept), day)
            if _is_same_number(other.number, number):
                yield name


def file_name(number: str, revision: int) -> str:
    return f"{wording.file_stem(number) or 'report'}-revision-{revision}.html"


def revision_rows(reader: Reader, campaign: str) -> list[RevisionRow]:
    """The newest first."""
    stored_file(reader, campaign)  # refuses a name that is no campaign's
    records = reader.records(kinds.REPORT, campaign=campaign, newest_first=True)
    return [_row(record, is_current=record is records[0]) for record in records]


def _row(record: Record[IssuedReport], *, is_current: bool) -> RevisionRow:
    data = record.data
    return RevisionRow(
        number=data["number"],
        revision=data["revision"],
        time=record.time,
        who=data["who"],
        why=data["why"],
        is_interim=data["is_interim"],
        sha256=data["sha256"],
        file_name=data["file_name"],
        replaced_by=None if is_current else data["revision"] + 1,
    )


def issued_report(reader: Reader, campaign: str, revision: int) -> tuple[RevisionRow, bytes]:
    """Exactly the bytes that were issued."""
    rows = revision_rows(reader, campaign)
    row = next((each for each in rows if each["revision"] == revision), None)
    if row is None:
        so_far = f"The latest is {rows[0]['revision']}." if rows else "None has been issued."
        raise NotFound(f"The report of '{campaign}' has no revision {revision}. {so_far}")
    file = reader.file(row["sha256"])
    if file is None or hashlib.sha256(file.content).hexdigest() != row["sha256"]:
        raise UserError(f"The store's copy of {row['file_name']} is damaged. Look in a backup.")
    return row, file.content
