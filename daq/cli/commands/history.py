"""`sunsoak history`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.shared import (
    DATA,
    DEFAULT_LAB,
    As,
    AsJson,
    Columns,
    LabFile,
    Sheet,
    Why,
    Yes,
    print_json,
)
from daq.cli.terminal import confirm_with_reason, print_reply

_Rig = Annotated[str, typer.Argument(help="The rig's name in lab.yaml.")]
_FROM = typer.Option("--from", metavar="TIME", help="Such as 2027-03-01 08:00.")
_TO = typer.Option("--to", metavar="TIME")


def show(
    rig: _Rig,
    start: Annotated[str | None, _FROM] = None,
    end: Annotated[str | None, _TO] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Show the stresses that a rig has had, and the source of each span."""
    from daq.cli.client import Client
    from daq.cli.printing.history import print_history

    client = Client(lab)
    time = client.station_time()
    reply = client.get("/history", rig=rig, start=time.parse(start), end=time.parse(end))
    if as_json:
        print_json(reply)
    else:
        print_history(reply, time)


def import_(
    rig: _Rig,
    file: Annotated[Path, typer.Argument(help="A chamber's or a logger's file.")],
    zone: Annotated[
        str | None, typer.Option(help="The zone. It is needed only if the rig has several.")
    ] = None,
    column: Columns = None,
    sheet: Sheet = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The date and time at which a column of elapsed time was zero."
        ),
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy", help="How to read a date such as 01/02/2027.")
    ] = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Add a logger's file to a rig's history, for the times that the station did not measure."""
    from daq.cli.client import Client

    client = Client(lab, who)
    reply = client.upload(
        "/history/import",
        "file",
        [file],
        rig=rig,
        zone=zone,
        column=column,
        sheet=sheet,
        start=client.station_time().parse(start, date_order),
        date_order=date_order,
        why=why,
    )
    print_reply(reply, as_json)


def void(
    rig: _Rig,
    start: Annotated[str, _FROM],
    end: Annotated[str, _TO],
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Take a span of a rig's history out of all exposure. It stays on record."""
    from daq.cli.client import Client

    client = Client(lab, who)
    time = client.station_time()
    span = {"start": time.parse(start), "end": time.parse(end)}
    question = f"Remove the time from {start} to {end} from the exposure of all specimens in {rig}?"
    why = confirm_with_reason(question, why, unattended=yes or as_json)
    print_reply(client.post("/history/void", rig=rig, why=why, **span), as_json)


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="See, add to or void a rig's history.")
    group.command()(show)
    group.command("import")(import_)
    group.command()(void)
    app.add_typer(group, name="history", rich_help_panel=DATA)
