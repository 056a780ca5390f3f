"""Commands to the running service: for campaigns, alarms and rigs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli.shared import CAMPAIGNS, DEFAULT_LAB, OPERATE, As, AsJson, LabFile, Why

_Yes = Annotated[bool, typer.Option("--yes", "-y", help="Ask nothing.")]
_Campaign = Annotated[str | None, typer.Argument(help="Needed only if several could be meant.")]
_File = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's file.")]


def start(file: _File, who: As = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """Start a campaign, with its specimens in place."""
    from daq.cli.client import Client
    from daq.cli.terminal import tell

    tell(Client(lab, who).upload("/campaign/start", "file", [file]), as_json)


def pause(
    campaign: _Campaign = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Pause a campaign. Its rigs go to their safe state."""
    _post("/campaign/pause", lab, who, as_json, campaign=campaign, why=why)


def resume(
    campaign: _Campaign = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Carry on with a paused campaign."""
    _post("/campaign/resume", lab, who, as_json, campaign=campaign, why=why)


def skip(
    campaign: _Campaign = None,
    condition: Annotated[str | None, typer.Option(help="Needed if several are running.")] = None,
    why: Why = "",
    yes: _Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """End the current step early."""
    ask = None if yes else f"Skip the rest of this step of {condition or campaign or 'the test'}?"
    _risk("/campaign/skip", ask, why, lab, who, as_json, campaign=campaign, condition=condition)


def amend(
    file: _File,
    why: Why = "",
    yes: _Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Change a campaign's future steps, or its analysis."""
    from daq.cli.client import Client
    from daq.cli.terminal import tell

    client = Client(lab, who)
    why = _reason(
        None if yes or as_json else f"Replace the running campaign's file with {file}?", why
    )
    tell(client.upload("/campaign/amend", "file", [file], why=why), as_json)


def abort(
    campaign: _Campaign = None,
    why: Why = "",
    yes: _Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """End a campaign for good, and make its rigs safe."""
    ask = (
        None
        if yes
        else f"Abort {campaign or 'the campaign that is under way'}? It cannot be resumed."
    )
    _risk("/campaign/abort", ask, why, lab, who, as_json, campaign=campaign)


def confirm(
    task: Annotated[
        str | None, typer.Argument(help="By default the one that a rig awaits.")
    ] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Say that a task is done."""
    _post("/tasks/confirm", lab, who, as_json, task=task)


def ack(
    alarm: Annotated[str | None, typer.Argument(help="Its key. By default, all.")] = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Acknowledge alarms, and release trips whose cause has gone."""
    _post("/alarms/acknowledge", lab, who, as_json, key=alarm, why=why)


def shelve(
    alarm: Annotated[str, typer.Argument(help="Its key, as `status` shows it.")],
    duration: Annotated[str, typer.Option("--for", metavar="TIME", help="Up to 30 d.")] = "8 h",
    why: Why = "",
    yes: _Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Silence an alarm for a time."""
    from daq.cli.terminal import seconds

    ask = None if yes else f"Silence {alarm} for {duration}?"
    _risk("/alarms/shelve", ask, why, lab, who, as_json, key=alarm, seconds=seconds(duration))


def safe(
    rig: Annotated[str | None, typer.Argument(help="By default, every rig.")] = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Make rigs safe at once. They stay so until an `ack` that names their alarm."""
    from daq.cli.client import NotRunning

    try:
        _post("/rigs/safe", lab, who, as_json, rig=rig, why=why)
    except NotRunning:
        cure = "Use the rigs' own switches: starting it would carry on with any campaign."
        raise NotRunning(
            f"NOTHING was made safe. Its service is not running. {cure}", lab
        ) from None


def set_(
    channel: Annotated[str, typer.Argument(help="An output, such as oven.temperature_setpoint.")],
    value: Annotated[list[str], typer.Argument(help="Such as 40 degC, on, off, or release.")],
    why: Why = "",
    yes: _Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Hold an output at a value by hand, within limits and interlocks."""
    from daq.cli.client import Client
    from daq.cli.terminal import tell
    from daq.errors import UserError, suggest
    from schedules.units import convert

    client, text = Client(lab, who), " ".join(value)
    units = {c["name"]: c["unit"] for c in client.get("/channels")["channels"] if c["settable"]}
    if channel not in units:
        raise UserError(f"'{channel}' is not a channel that can be set. {suggest(channel, units)}")
    words = {"release": None} | ({} if units[channel] else {"on": 1.0, "off": 0.0})
    try:
        number = words[text] if text in words else convert(text, units[channel])
    except ValueError as error:
        raise UserError(str(error)) from None
    why = _reason(None if yes or as_json else f"{channel}: {text}?", why)
    tell(client.post("/channels/set", channel=channel, value=number, why=why), as_json)


def note(
    text: Annotated[list[str], typer.Argument(help="What to put on record.")],
    campaign: Annotated[str | None, typer.Option(help="The campaign that it is about.")] = None,
    about: Annotated[str | None, typer.Option(help="A rig, condition or specimen.")] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Add a note to the log."""
    _post("/notes", lab, who, as_json, text=" ".join(text), campaign=campaign, subject=about)


def _post(path: str, lab: Path, who: str | None, as_json: bool, **body: Any) -> None:
    from daq.cli.client import Client
    from daq.cli.terminal import tell

    tell(Client(lab, who).post(path, **body), as_json)


def _risk(
    path: str, ask: str | None, why: str, lab: Path, who: str | None, as_json: bool, **body: Any
) -> None:
    from daq.cli.client import Client
    from daq.cli.terminal import tell

    client = Client(lab, who)
    tell(client.post(path, why=_reason(None if as_json else ask, why), **body), as_json)


def _reason(question: str | None, why: str) -> str:
    """A person at a terminal is asked. A script is never kept waiting."""
    from daq.cli.terminal import is_interactive

    if question and is_interactive():
        if not typer.confirm(question):
            print("Nothing was changed.")  # typer would say "Aborted."
            raise typer.Exit(1)
        why = why.strip() or typer.prompt("Why")
    return why.strip() or "No reason was given."


def register(app: typer.Typer) -> None:
    for command in (start, pause, resume, skip, amend, abort):
        app.command(rich_help_panel=CAMPAIGNS)(command)
    for action in (confirm, ack, shelve, safe, note):
        app.command(rich_help_panel=OPERATE)(action)
    # So that -40 is a value, and no option.
    settings = {"ignore_unknown_options": True}
    app.command("set", rich_help_panel=OPERATE, context_settings=settings)(set_)
