"""One export: which files it has, and what they are called."""

import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

from daq.config.lab import Lab
from daq.documents.exports import ExportedFit, ExportSummary
from daq.errors import UserError
from daq.outputs.export import rig_tables, tables
from daq.outputs.export.attachments import write_attachments
from daq.outputs.export.fitting import fit_tables
from daq.outputs.export.writing import write
from daq.queries.campaign_data import CampaignData
from daq.queries.campaign_scope import CampaignScope
from daq.queries.campaigns import campaign_names, stored_campaign
from daq.queries.whereabouts import Whereabouts
from daq.store import Reader, keys, kinds

# Each file is named after the function that makes its table.
_TABLES = (
    tables.specimens,
    tables.verdicts,
    tables.measurements,
    tables.custody,
    tables.events,
    tables.fits,
    rig_tables.placements,
    rig_tables.checks,
    rig_tables.imports,
    rig_tables.voids,
)


def select(
    lab: Lab, campaign: str | None, start: float | None, end: float | None
) -> tables.Selection:
    """With a campaign, the station's own data is by default that from its start to its end."""
    reader, asked = Reader(lab.data), tables.Span(start, end)
    if start is not None and end is not None and start > end:
        raise UserError("--since lies after --until.")
    if campaign is None:
        names = sorted(campaign_names(reader))
        return tables.Selection(reader, lab.station, names, asked, asked)
    stored = stored_campaign(reader, campaign)
    whereabouts = Whereabouts(reader, stored)
    if start is None:
        start = whereabouts.start
    if end is None:
        events = reader.records(kinds.EVENT, campaign=campaign, subject="")
        end = next((r.time for r in events if r.data["type"] in ("finished", "aborted")), math.inf)
        end = max(end, whereabouts.last_out)  # specimens that are left inside go on ageing
        end = end if math.isfinite(end) else None
    scope = CampaignScope(CampaignData(reader, stored), lab)
    return tables.Selection(reader, lab.station, [campaign], asked, tables.Span(start, end), scope)


def export(
    selection: tables.Selection, folder: Path, suffix: str, *, with_readings: bool
) -> ExportSummary:
    summary = ExportSummary(files={}, fits=[])
    makers = list(_TABLES)
    if with_readings:
        makers.append(tables.readings)
    try:
        _write_fit_tables(selection, folder, summary)
        for make_table in makers:
            path = folder / f"{make_table.__name__}.{suffix}"
            summary["files"][str(path)] = write(make_table(selection), path)
        path = folder / f"attachments.{suffix}"
        summary["files"][str(path)] = write(write_attachments(selection, folder), path)
    except OSError as error:
        raise UserError(f"the export stopped: {error.strerror or error}.", folder) from error
    return summary


def _write_fit_tables(selection: tables.Selection, folder: Path, summary: ExportSummary) -> None:
    """Gives each fit a folder, and enters its files and its command in the summary."""
    reader = selection.reader
    taken: set[str] = set()
    for campaign in selection.campaigns:
        campaign_data = CampaignData.stored(reader, campaign)
        for fit in fit_tables(campaign_data, selection.station):
            name = _folder_name(f"fit {campaign} {fit.subject}", taken)
            taken.add(name)
            measurements, history = (
                folder / name / "measurements.csv",
                folder / name / "history.csv",
            )
            summary["files"][str(measurements)] = write(fit.measurements, measurements)
            summary["files"][str(history)] = write(fit.history, history)
            arguments = ["fit", "degradation", str(measurements), "--history", str(history)]
            arguments += fit.options
            exported = ExportedFit(
                campaign=campaign,
                subject=fit.subject,
                set_aside=fit.set_aside,
                refit_due=keys.REFIT_DUE.of(campaign).read(reader) is not None,
                arguments=arguments,
                command=_shell_command(["sunsoak", *arguments]),
            )
            summary["fits"].append(exported)


def _folder_name(text: str, taken: set[str]) -> str:
    """One that every file system takes, and that differs from the others in more than case."""
    plain = re.sub(r"[^a-z0-9_]+", "-", text.lower())[:100].strip("-")
    name, number = plain, 1
    while name in taken:
        number += 1
        name = f"{plain}-{number}"
    return name


def _shell_command(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
