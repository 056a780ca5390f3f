"""`sunsoak export`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, AsJson, LabFile, print_json
from daq.cli.terminal import printable
from daq.errors import UserError
from daq.files.station_time import StationTime

if TYPE_CHECKING:
    from daq.documents.exports import ExportSummary

_SHEET_ROWS = 1_048_575


class _Format(StrEnum):
    """The formats that the tables can have."""

    CSV = "csv"
    PARQUET = "parquet"


def export(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A new or empty folder, or NAME.xlsx for one workbook."),
    ],
    suffix: Annotated[
        _Format, typer.Option("--format", help="The file format of the tables.")
    ] = _Format.CSV,
    campaign: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Export readings and events from this time on."),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Export readings and events up to this time.")
    ] = None,
    readings: Annotated[
        bool, typer.Option(help="Include the readings, which are most of the size.")
    ] = True,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files of the same names.")
    ] = False,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Write the data as tidy tables, or as one Excel workbook. The service need not run."""
    from daq.config.lab import load_lab
    from daq.outputs.export import folder as exporting

    station = load_lab(lab)
    inbox = station.inbox.folder or station.data / "inbox"
    # A folder may have such a name too, if it exists or is to hold Parquet.
    is_workbook = folder.suffix.lower() == ".xlsx" and suffix == _Format.CSV and not folder.is_dir()
    if is_workbook:
        _check_workbook(folder, inbox, may_replace=force)
    else:
        _check_folder(folder, inbox, may_replace=force)
    station_time = StationTime(station.timezone)
    selection = exporting.select(
        station, campaign, station_time.parse(since), station_time.parse(until)
    )
    if is_workbook:
        from daq.outputs.export.workbook import export_workbook

        summary = export_workbook(selection, station.timezone, folder, with_history=readings)
    else:
        summary = exporting.export(selection, folder, suffix.value, with_readings=readings)
    if as_json:
        print_json(summary)
    else:
        _print(summary)


def _check_folder(folder: Path, inbox: Path, *, may_replace: bool) -> None:
    if folder.is_file():
        raise UserError("this is a file. Name a folder.", folder)
    if folder.resolve() == inbox.resolve():
        raise UserError("this is the inbox, which would read them back in. Name another.", folder)
    if not may_replace and any(folder.glob("*")):
        raise UserError("this folder is not empty. Name another, or add --force.", folder)


def _check_workbook(file: Path, inbox: Path, *, may_replace: bool) -> None:
    if file.resolve().parent == inbox.resolve():
        raise UserError("this is in the inbox, which would read it back in. Name another.", file)
    if not may_replace and file.exists():
        raise UserError("this file exists already. Name another, or add --force.", file)


def _print(summary: "ExportSummary") -> None:

    for file, rows in summary["files"].items():
        is_too_long = rows > _SHEET_ROWS and file.endswith(".csv")
        remark = " (more than a spreadsheet shows)" if is_too_long else ""
        print(f"{rows:>13,} rows  {file}{remark}")
    for fit in summary["fits"]:
        about = printable(f"{fit['subject']} in {fit['campaign']}")
        print(f"\nTo fit {about} as the service does:\n  {fit['command']}")
        if fit["refit_due"]:
            print("These tables are newer than the service's last fit, so the two will differ.")
        if count := fit["set_aside"]:
            print(
                f"Like the service, this leaves out {count} of the measurements, because of a "
                "break-in or a sudden failure."
            )


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=DATA)(export)
