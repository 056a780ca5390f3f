"""Commands to the running service: for campaigns, alarms and rigs."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.shared import CAMPAIGNS, DEFAULT_LAB, OPERATE, As, AsJson, LabFile, Why, Yes
from daq.cli.terminal import confirm_with_reason, parse_duration, print_reply
from daq.errors import UserError, suggest

if TYPE_CHECKING:
    from daq.cli.client import Client

_Campaign = Annotated[
    str | None, typer.Argument(help="The campaign. It is needed only if there are several.")
]
_File = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's file.")]


def start(
    file: _File,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Take over a test whose specimens have been in the rig since this time. The "
            "rig's history counts as their exposure.",
        ),
    ] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Start a campaign, with its specimens in place. `check` says whether it must queue."""
    client = _client(lab, who)
    time = None if since is None else client.station_time().parse(since)
    print_reply(client.upload("/campaign/start", "file", [file], since=time), as_json)


def pause(
    campaign: _Campaign = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Pause a campaign. Its rigs go to their safe state."""
    print_reply(_client(lab, who).post("/campaign/pause", campaign=campaign, why=why), as_json)


def resume(
    campaign: _Campaign = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Continue a paused campaign."""
    print_reply(_client(lab, who).post("/campaign/resume", campaign=campaign, why=why), as_json)


def skip(
    campaign: _Campaign = None,
    condition: Annotated[
        str | None, typer.Option(help="The condition. It is needed only if several are running.")
    ] = None,
    step: Annotated[
        int | None, typer.Option(min=1, help="End this step only. By default, the current one.")
    ] = None,
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """End the current step early."""
    client = _client(lab, who)
    step = step or _current_step(client, campaign, condition)
    which = f"step {step}" if step else "this step"
    question = f"Skip the rest of {which} of {condition or campaign or 'the test'}?"
    why = confirm_with_reason(question, why, unattended=yes or as_json)
    print_reply(
        client.post("/campaign/skip", campaign=campaign, condition=condition, step=step, why=why),
        as_json,
    )


def _current_step(client: "Client", campaign: str | None, condition: str | None) -> int | None:
    """If none or several could be meant, the service refuses the request and says why."""
    from daq.documents.status import UNDER_WAY

    for run in client.status()["campaigns"]:
        if campaign in (None, run["name"]) and run["state"] in UNDER_WAY:
            for each in run["conditions"]:
                if condition in (None, each["name"]) and each["phase"] in ("running", "measuring"):
                    return each["step"] if each["phase"] == "running" else each["steps"] + 1
    return None


def amend(
    file: _File,
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Change a campaign's future steps, rigs or rounds, add to it, or change its analysis."""
    client = _client(lab, who)
    question = f"Replace the running campaign's file with {file}?"
    why = confirm_with_reason(question, why, unattended=yes or as_json)
    print_reply(client.upload("/campaign/amend", "file", [file], why=why), as_json)


def abort(
    campaign: _Campaign = None,
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """End a campaign permanently, and make its rigs safe."""
    client = _client(lab, who)
    question = f"Abort {campaign or 'the campaign that is under way'}? It cannot be resumed."
    why = confirm_with_reason(question, why, unattended=yes or as_json)
    print_reply(client.post("/campaign/abort", campaign=campaign, why=why), as_json)


def confirm(
    task: Annotated[
        str | None, typer.Argument(help="The task. By default, the one that a rig waits for.")
    ] = None,
    value: Annotated[
        float | None, typer.Option(help="The value that you measured, if the task is a check.")
    ] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Say that a task is done."""
    if value is not None and not math.isfinite(value):
        raise UserError("The value must be a number.")
    found = {} if value is None else {"value": value}
    print_reply(_client(lab, who).post("/tasks/confirm", task=task, **found), as_json)


def ack(
    alarm: Annotated[
        str | None, typer.Argument(help="The alarm's key. By default, all alarms.")
    ] = None,
    why: Why = "",
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Acknowledge alarms, and release trips whose cause has gone."""
    print_reply(_client(lab, who).post("/alarms/acknowledge", key=alarm, why=why), as_json)


def shelve(
    alarm: Annotated[str, typer.Argument(help="The alarm's key, as `status` shows it.")],
    duration: Annotated[
        str, typer.Option("--for", metavar="TIME", help="How long to silence it, up to 30 d.")
    ] = "8 h",
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Silence an alarm for a time."""
    seconds = parse_duration(duration)
    client = _client(lab, who)
    why = confirm_with_reason(f"Silence {alarm} for {duration}?", why, unattended=yes or as_json)
    print_reply(client.post("/alarms/shelve", key=alarm, seconds=seconds, why=why), as_json)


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
        print_reply(_client(lab, who).post("/rigs/safe", rig=rig, why=why), as_json)
    except NotRunning:
        cure = (
            "Use the rigs' own switches. If you started the service, any campaign would continue."
        )
        raise NotRunning(
            f"NOTHING was made safe. Its service is not running. {cure}", lab
        ) from None


def set_(
    channel: Annotated[str, typer.Argument(help="An output, such as oven.temperature_setpoint.")],
    value: Annotated[list[str], typer.Argument(help="Such as 40 degC, on, off, or release.")],
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="TIME", help="Release the output after this time."),
    ] = None,
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Set an output by hand and keep it there, within limits and interlocks."""
    from schedules.units import convert

    client, text = _client(lab, who), " ".join(value)
    units = {c["name"]: c["unit"] for c in client.get("/channels")["channels"] if c["settable"]}
    if channel not in units:
        raise UserError(f"'{channel}' is not a channel that can be set. {suggest(channel, units)}")
    words: dict[str, float | None] = {"release": None}
    if not units[channel]:
        words |= {"on": 1.0, "off": 0.0}
    try:
        number = words[text] if text in words else convert(text, units[channel])
    except ValueError as error:
        raise UserError(str(error)) from None
    limit = {} if duration is None else {"seconds": parse_duration(duration)}
    why = confirm_with_reason(f"{channel}: {text}?", why, unattended=yes or as_json)
    print_reply(
        client.post("/channels/set", channel=channel, value=number, why=why, **limit), as_json
    )


def note(
    text: Annotated[list[str], typer.Argument(help="The text of the note.")],
    campaign: Annotated[str | None, typer.Option(help="The campaign that it is about.")] = None,
    about: Annotated[str | None, typer.Option(help="A rig, condition or specimen.")] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Add a note to the log."""
    print_reply(
        _client(lab, who).post("/notes", text=" ".join(text), campaign=campaign, subject=about),
        as_json,
    )


def _client(lab: Path, who: str | None) -> "Client":
    from daq.cli.client import Client  # httpx would slow down `--help`

    return Client(lab, who)


def register(app: typer.Typer) -> None:
    for command in (start, pause, resume, skip, amend, abort):
        app.command(rich_help_panel=CAMPAIGNS)(command)
    for action in (confirm, ack, shelve, safe, note):
        app.command(rich_help_panel=OPERATE)(action)
    # So that -40 is a value, and no option.
    settings = {"ignore_unknown_options": True}
    app.command("set", rich_help_panel=OPERATE, context_settings=settings)(set_)
