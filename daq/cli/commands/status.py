"""`sunsoak status`, `log` and `open`: ways to look at the running service."""

from typing import Annotated

import typer

from daq.cli.shared import DEFAULT_LAB, OPERATE, As, AsJson, LabFile, print_json
from daq.cli.terminal import is_interactive
from daq.errors import UserError
from daq.web.access.local import acting_name

_LINK_S = 600.0


def status(
    brief: Annotated[
        bool | None,
        typer.Option(
            "--brief/--all",
            help="The last ten campaigns that are over, or all. JSON has all by default.",
            show_default=False,
        ),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Show what is wrong, what is due, and the state of each campaign."""
    from daq.cli.client import Client
    from daq.cli.printing import status as printing

    snapshot = Client(lab).status(is_brief=not as_json if brief is None else brief)
    if as_json:
        print_json(snapshot)
    elif "rig_summaries" not in snapshot:
        raise UserError("The service is of an older release. Use the sunsoak command that it has.")
    else:
        printing.print_status(snapshot)


def log(
    campaign: Annotated[str | None, typer.Argument(help="Only this campaign's.")] = None,
    audit: Annotated[bool, typer.Option("--audit", help="Who did what, and when.")] = False,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="As 2027-03-01 08:00.")] = None,
    last: Annotated[int, typer.Option("--last", "-n", min=1, max=1000, help="Entries.")] = 30,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Show the latest events, alarms and notes, also while the service is down."""
    from daq.cli.logbook import latest_entries
    from daq.cli.printing import status as printing

    records, clock = latest_entries(lab, campaign, since, last, audit=audit)
    if as_json:
        print_json({"records": records})
    else:
        printing.print_log(records, clock)


def open_(
    browser: Annotated[
        bool, typer.Option(help="Open the link in a browser, as well as printing it.")
    ] = True,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Open the station's page, signed in."""
    import webbrowser

    from daq.cli.client import Client, data_folder
    from daq.web.access.accounts import Accounts

    client = Client(lab)
    client.status()  # a link to nothing is no help
    link = client.url
    if client.is_local:
        # Once only: other users of this computer can see what a browser was started with.
        link = Accounts(data_folder(lab)).add_link(link, acting_name(who), _LINK_S, once=True)
    if as_json:
        print_json({"url": client.url, "link": link})
        return
    print(link)
    if browser and is_interactive():
        webbrowser.open(link)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=OPERATE)(status)
    app.command(rich_help_panel=OPERATE)(log)
    app.command("open", rich_help_panel=OPERATE)(open_)
