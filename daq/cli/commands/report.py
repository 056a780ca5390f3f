"""`sunsoak report` and `sunsoak issue`: a campaign's test report."""

from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, As, AsJson, LabFile, print_json, print_table
from daq.cli.terminal import is_interactive, printable
from daq.errors import UserError
from daq.files.station_time import StationTime

_Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="A file, or the folder for it."),
]


def register(app: typer.Typer) -> None:
    for command in (report, issue):
        app.command(rich_help_panel=DATA)(command)


def report(
    campaign: Annotated[str | None, typer.Argument(help="By default the latest.")] = None,
    output: _Output = None,
    revision: Annotated[
        int | None, typer.Option(metavar="N", help="Write this issued revision, and not a draft.")
    ] = None,
    only_list: Annotated[
        bool, typer.Option("--list", help="List the issued revisions, and write nothing.")
    ] = False,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Write a draft of a campaign's test report, or an issued revision, as one HTML file."""
    from daq.config.lab import load_lab
    from daq.outputs.report.issuing import issued_report
    from daq.queries.campaigns import campaign_names
    from daq.store import Reader
    from daq.wording import file_stem

    station = load_lab(lab)
    if campaign is None:
        started = campaign_names(Reader(station.data))
        if not started:
            raise UserError("no campaign has been started here, so there is no report.", lab)
        campaign = started[-1]
    if only_list:
        _list_revisions(station.data, station.timezone, campaign, as_json)
        return
    if revision is None:
        from daq.outputs.report.page import render

        file = _file(output, f"{file_stem(campaign)}-report.html")
        _write(file, render(station.data, station, campaign).encode())
        note = "It is a draft. `sunsoak issue` issues the report."
    else:
        row, page = issued_report(Reader(station.data), campaign, revision)
        file = _file(output, row["file_name"])
        _write(file, page)
        newer = row["replaced_by"]
        note = f"Revision {newer} has replaced it." if newer else "It is the current revision."
    if as_json:
        print_json({"campaign": campaign, "file": str(file)})
    else:
        print(f"Wrote {file}. {note}")


def issue(
    campaign: str,
    why: Annotated[
        str, typer.Option(metavar="TEXT", help="The reason for a new revision. It is printed.")
    ] = "",
    approve: Annotated[
        str | None, typer.Option(metavar="ID", help="Issue this preview, which you have read.")
    ] = None,
    output: _Output = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Preview a campaign's test report, and then approve and issue it in your name."""
    from daq.cli.client import Client
    from daq.wording import file_stem

    client = Client(lab, who)
    preview_file = _file(output, f"{file_stem(campaign)}-preview.html")
    if approve is None:
        reply = client.preview_report(campaign, why)
        approve = reply["preview"]
        _write(preview_file, client.page("/reports/preview", preview=approve))
        cautions = client.get("/reports", campaign=campaign)["cautions"]
        if as_json:
            print_json({**reply, "cautions": cautions, "file": str(preview_file)})
            return
        print(*map(printable, cautions), f"Wrote a preview to {preview_file}. Read it.", sep="\n")
        if not is_interactive():
            print(f"To issue it: sunsoak issue {printable(quote(campaign))} --approve {approve}")
            return
        if not typer.confirm(f"Do you approve it, and issue it as revision {reply['revision']}?"):
            print("Nothing was issued.")
            raise typer.Exit(1)
    issued = client.issue_report(campaign, approve)
    row = issued["issued"]
    file = _file(output, row["file_name"])
    try:
        _write(file, client.page("/reports/issued", campaign=campaign, revision=row["revision"]))
    except UserError as error:
        error.add_note(f"{issued['message']} Get it with `sunsoak report --revision`.")
        raise
    if as_json:
        print_json({**issued, "file": str(file)})
    else:
        print(f"{printable(issued['message'])} Wrote {file}.")


def _list_revisions(data: Path, timezone: str, campaign: str, as_json: bool) -> None:
    from daq.outputs.report.issuing import revision_rows
    from daq.store import Reader

    rows = revision_rows(Reader(data), campaign)
    if as_json:
        print_json({"campaign": campaign, "revisions": rows})
        return
    if not rows:
        print(f"No report of {printable(campaign)} has been issued.")
        return
    lines = (
        [
            row["number"],
            str(row["revision"]),
            StationTime(timezone).show(row["time"]),
            row["who"],
            "replaced" if row["replaced_by"] else "current",
            row["why"],
        ]
        for row in rows
    )
    headers = "number", "revision", "issued", "approved by", "state", "reason"
    print_table(headers, ([*map(printable, line)] for line in lines))


def _file(output: Path | None, name: str) -> Path:
    file = output or Path()
    if file.is_dir():
        file /= name
    if file.suffix.lower() not in (".html", ".htm"):
        raise UserError("the report is HTML: end its name in .html. A browser prints PDF.", file)
    return file


def _write(file: Path, page: bytes) -> None:
    from daq import disk

    try:
        with disk.whole_file(file) as written:
            written.write(page)
    except OSError as error:
        raise UserError(f"the report cannot be written: {error.strerror}.", file) from error
