"""`sunsoak import`, `specimen`, `void` and `correct`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, As, AsJson, Columns, LabFile, Sheet, Why, print_json
from daq.cli.terminal import print_reply, printable
from daq.errors import UserError

_Campaign = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The campaign. By default, the latest that has the specimen."
    ),
]
_At = Annotated[
    str | None, typer.Option("--at", metavar="TIME", help="When, such as 2027-03-01 08:00.")
]
_Id = Annotated[
    int, typer.Argument(metavar="ID", help="The measurement's ID, as `specimen show` lists it.")
]

# By command: its action, and its help.
_CUSTODY = {
    "mount": ("mounted", "Record that specimens are in their rig."),
    "remove": ("removed", "Record that specimens are out of their rig, for now."),
    "pull": ("pulled", "Record that specimens were taken out permanently."),
}


def _hint(text: str, *names: str, metavar: str = "TEXT") -> Any:
    panel = "What the file does not say"
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def import_(
    files: Annotated[list[Path], typer.Argument(help="Spectra, I-V curves or tables.")],
    campaign: _Campaign = None,
    specimen: Annotated[
        str | None, _hint("The specimen that was measured.", metavar="NAME")
    ] = None,
    measured: Annotated[str | None, _hint("Such as reflectance.", "--property")] = None,
    quantity: Annotated[str | None, _hint("What a spectrum measures: reflectance.")] = None,
    at: Annotated[str | None, _hint("When, such as 2027-03-01 08:00.", metavar="TIME")] = None,
    date_order: Annotated[str | None, _hint("How to read 01/02/2027.", metavar="dmy|mdy")] = None,
    instrument: Annotated[str | None, _hint("What measured it.")] = None,
    operator: Annotated[str | None, _hint("Who measured it.")] = None,
    irradiance: Annotated[
        float | None, _hint("The irradiance during an I-V sweep.", metavar="W/m^2")
    ] = None,
    temperature: Annotated[
        float | None, _hint("The cells' temperature during an I-V sweep.", metavar="degC")
    ] = None,
    alpha: Annotated[
        float | None, _hint("The temperature coefficient of Isc.", metavar="%/K")
    ] = None,
    beta: Annotated[
        float | None, _hint("The temperature coefficient of Voc.", metavar="%/K")
    ] = None,
    area: Annotated[
        float | None, _hint("The cell's area, for a current density.", metavar="cm^2")
    ] = None,
    column: Columns = None,
    sheet: Sheet = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Enter measurements from files.

    If a file has an error, nothing is imported from it, and the command exits with 2.
    """
    from daq.cli.client import Client
    from daq.cli.printing import specimens as printing

    client = Client(lab, who)
    reply = client.upload(
        "/measurements/upload",
        "files",
        files,
        campaign=campaign,
        specimen=specimen,
        property=measured,
        quantity=quantity,
        time=client.station_time().parse(at, date_order),
        date_order=date_order,
        instrument=instrument,
        operator=operator,
        irradiance_w_m2=irradiance,
        temperature_c=temperature,
        alpha_pct_k=alpha,
        beta_pct_k=beta,
        area_cm2=area,
        column=column,
        sheet=sheet,
    )
    if as_json:
        print_json(reply)
    else:
        printing.print_import(reply)
    if refusals := [printable(file["refusal"]) for file in reply["files"] if file["refusal"]]:
        raise UserError("\n".join(refusals))


def list_specimens(
    campaign: Annotated[str | None, typer.Argument(help="By default, every campaign.")] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """List specimens, with where they are, their last values and their verdicts."""
    from daq.cli.client import Client
    from daq.cli.printing import specimens as printing

    reply = Client(lab).get("/specimens", campaign=campaign)
    if as_json:
        print_json(reply)
    else:
        printing.print_specimens(reply)


def show_specimen(
    name: Annotated[str, typer.Argument(metavar="SPECIMEN")],
    campaign: _Campaign = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Show a specimen's custody, exposure and measurements."""
    from daq.cli.client import Client
    from daq.cli.printing import specimens as printing

    client = Client(lab)
    reply = client.get("/specimen", specimen=name, campaign=campaign)
    if as_json:
        print_json(reply)
    else:
        printing.print_specimen(reply, client.station_time())


def custody(
    context: typer.Context,
    specimens: list[str],
    campaign: _Campaign = None,
    at: _At = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """One function for the commands in `_CUSTODY`. The name that was typed gives the action."""
    action, _ = _CUSTODY[str(context.info_name)]
    _enter_custody(
        lab, who, as_json, at, specimens=specimens, action=action, campaign=campaign, why=why
    )


def fail(
    specimens: list[str],
    mode: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="How it failed, such as delamination or dropped."),
    ] = None,
    measured: Annotated[
        str | None, typer.Option("--property", metavar="NAME", help="What failed, such as power.")
    ] = None,
    campaign: _Campaign = None,
    at: _At = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Record that specimens have failed on inspection.

    With --mode and no --property, this only ends their record, and does not count as a failure.
    """
    # A service that still runs an older version refuses these keys, even if they are null.
    given = {"mode": mode, "property": measured}
    kind = {key: text for key, text in given.items() if text is not None}
    _enter_custody(
        lab,
        who,
        as_json,
        at,
        specimens=specimens,
        action="failed",
        campaign=campaign,
        why=why,
        **kind,
    )


def move(
    specimens: list[str],
    to: Annotated[
        str, typer.Option(metavar="CONDITION", help="The condition that they are in now.")
    ],
    campaign: _Campaign = None,
    at: _At = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Record that specimens were moved to another condition."""
    _enter_custody(
        lab,
        who,
        as_json,
        at,
        specimens=specimens,
        action="moved",
        to=to,
        campaign=campaign,
        why=why,
    )


def void(
    number: _Id, why: Why, who: As = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False
) -> None:
    """Take a measurement out of the fits and verdicts. It stays on record."""
    from daq.cli.client import Client

    print_reply(Client(lab, who).post("/measurements/void", id=number, why=why), as_json)


def correct(
    number: _Id,
    value: Annotated[
        float,
        typer.Argument(help="The right value. To accept a flagged value, enter the same number."),
    ],
    why: Why,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Correct the value of a measurement, or accept a flagged value."""
    import math

    from daq.cli.client import Client

    if not math.isfinite(value):
        raise UserError("The value must be a number. To withdraw one, use `sunsoak void`.")
    print_reply(
        Client(lab, who).post("/measurements/correct", id=number, value=value, why=why), as_json
    )


def _enter_custody(
    lab: Path, who: str | None, as_json: bool, at: str | None, **entry: object
) -> None:
    from daq.cli.client import Client

    client = Client(lab, who)
    print_reply(client.post("/custody", time=client.station_time().parse(at), **entry), as_json)


def register(app: typer.Typer) -> None:
    app.command("import", rich_help_panel=DATA)(import_)
    group = typer.Typer(no_args_is_help=True, help="Look up specimens, and record where they are.")
    group.command("list")(list_specimens)
    group.command("show")(show_specimen)
    for name, (_, text) in _CUSTODY.items():
        group.command(name, help=text)(custody)
    group.command()(fail)
    group.command()(move)
    app.add_typer(group, name="specimen", rich_help_panel=DATA)
    app.command(rich_help_panel=DATA)(void)
    app.command(rich_help_panel=DATA, context_settings={"ignore_unknown_options": True})(correct)
