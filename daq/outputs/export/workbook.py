"""One Excel workbook: which sheets it has, and the sheet that explains them."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from xlsxwriter.exceptions import FileCreateError

from daq import disk
from daq.documents.exports import ExportSummary
from daq.errors import UserError
from daq.files.dates import time_zone
from daq.files.station_time import TO_THE_SECOND, StationTime
from daq.outputs.export import sheets
from daq.outputs.export.tables import Selection
from daq.outputs.export.xlsx import MOST_COLUMNS, Column, ExcelFile, Sheet
from daq.queries.campaign_data import CampaignData

MOST_ROUNDS = MOST_COLUMNS // 2 - 20  # each has two columns, after those that name the specimen

_EXPLANATIONS = {
    "Specimens by round": (
        "One row for each specimen and property. A value is the mean of the readings that were "
        "made at one time, without those that were withdrawn or are in doubt. Values are as "
        "measured, and are not corrected for drift."
    ),
    "Measurements": (
        'One row for each reading. "Counts" is "no" if the reading was withdrawn or is in doubt. '
        "It is then left out of all results."
    ),
    "Stress history": (
        "The stresses in the rig while specimens were mounted. Each row gives the means over its "
        "time, which is as a rule an hour while the stresses are steady and five minutes while "
        "they change. So a short peak does not show. For every single reading, export to a folder."
    ),
    "Log": "Events, notes and alarms, in the order in which they were stored.",
    "Units": "A unit stands in the heading of its column, or in the column named Unit.",
    "Empty cells": "An empty cell means that the value is not known. It never means zero.",
    "Exposure (h)": (
        "The hours for which a specimen was mounted in its rig, also while a stress was outside "
        "its band. They include hours that it has carried in from an earlier campaign."
    ),
    "Readout": (
        "One set of measurements of a condition's specimens. Readouts are counted from 1 in each "
        "condition, in order of time. This is not the number of the station's round, because "
        "measurements that were backdated, carried in or not asked for are readouts too."
    ),
    "Loss (%)": (
        "The fall from the first value to the last, in percent of the first. For a property that "
        "rises with age, it is the rise."
    ),
    "Verdict": (
        'It is "fail" if the specimen has failed in any property or on inspection, and "pass" if '
        "it has kept every limit so far. It is empty if there is no limit, or too few values."
    ),
    "Source: measured": "The station measured every stress.",
    "Source: declared": (
        'A person said what a stress was set to, and nothing measured it. The column "Declared, '
        'not measured" names that stress.'
    ),
    "Source: imported": "The stresses come from the file of a chamber or a logger.",
    "Source: assumed": "A stress was not known, and the lab file gave a value to assume.",
    "Source: unknown": "A stress was not known, and no value is assumed.",
    "Source: unmarked": "An earlier version of sunsoak stored it, and did not note the source.",
}


def export_workbook(
    selection: Selection, timezone: str, path: Path, *, with_history: bool = True
) -> ExportSummary:
    """The file gets its name only once it is whole."""
    if not selection.campaigns:
        raise UserError("No campaign has been started, so there is nothing for a workbook.")
    try:
        disk.make_folder(path.parent)
        with TemporaryDirectory() as scratch, disk.whole_file(path) as file:
            book = ExcelFile(file, time_zone(timezone), scratch)
            try:
                _fill(book, selection, timezone, with_history=with_history)
            finally:
                book.close()
    except (OSError, FileCreateError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"the export stopped: {cause}.", path) from error
    return ExportSummary(files={str(path): book.rows}, fits=[])


def _fill(book: ExcelFile, selection: Selection, timezone: str, *, with_history: bool) -> None:
    reader = selection.reader
    campaigns = [
        sheets.CampaignRows(CampaignData.stored(reader, name)) for name in selection.campaigns
    ]
    last_round = max(campaign.last_round for campaign in campaigns)
    numbers = np.linspace(1, last_round, min(last_round, MOST_ROUNDS)).round().astype(int).tolist()
    if len(numbers) < last_round:
        book.notes.append(
            f'"Specimens by round" is thinned to {len(numbers):,} of the {last_round:,} rounds. '
            '"Measurements" has them all.'
        )
    book.add(sheets.by_round(campaigns, numbers))
    book.add(sheets.measurements(campaigns))
    if with_history:
        book.add(sheets.history(campaigns, selection.campaign_span))
    else:
        book.notes.append("The stress history was not asked for, and is left out.")
    book.add(sheets.log(selection))
    columns = Column("Topic", width=22), Column("Explanation", width=110, wraps=True)
    book.add(Sheet("About", columns, list(_about(selection, timezone, book.notes))))


def _about(selection: Selection, timezone: str, notes: Sequence[str]) -> Iterator[tuple[str, str]]:
    def shown(time: float) -> str:
        return StationTime(timezone).show(time, TO_THE_SECOND)

    yield "Station", selection.station
    for name in selection.campaigns:
        yield "Campaign", name
    yield "Written by", f"sunsoak {version('sunsoak')}"
    if last_time := selection.reader.last_time():
        yield "Data up to", shown(last_time)
    repeats = "Where the clocks go back, one hour appears twice."
    yield "Time zone", f"All times are in {timezone}, the station's time zone. {repeats}"
    for word, time in zip(("from", "up to"), selection.campaign_span, strict=True):
        if time is not None:
            yield "Left out", f"The stress history and the log are only those {word} {shown(time)}."
    for note in notes:
        yield "Note", note
    yield from _EXPLANATIONS.items()
