"""`sunsoak attach`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, As, AsJson, LabFile
from daq.cli.terminal import print_reply


def attach(
    files: Annotated[list[Path], typer.Argument(help="Photos or documents, of up to 25 MB each.")],
    specimen: Annotated[
        str | None, typer.Option(metavar="NAME", help="The specimen that they belong to.")
    ] = None,
    round_number: Annotated[
        int | None, typer.Option("--round", metavar="N", help="Or the round that they belong to.")
    ] = None,
    caption: Annotated[str, typer.Option(metavar="TEXT", help="What they show.")] = "",
    campaign: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The campaign. It is needed only if there are several."),
    ] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Attach photos or documents to a specimen or a round. They are kept in the store."""
    from daq.cli.client import Client

    reply = Client(lab, who).upload(
        "/attachments",
        "files",
        files,
        specimen=specimen,
        round=round_number,
        caption=caption,
        campaign=campaign,
    )
    print_reply(reply, as_json)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=DATA)(attach)
