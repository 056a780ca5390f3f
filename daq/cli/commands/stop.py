"""`sunsoak stop`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from daq.cli.shared import DEFAULT_LAB, OPERATE, As, AsJson, LabFile, Why, Yes, print_json
from daq.cli.terminal import confirm_with_reason, printable
from daq.errors import UserError
from daq.files.station_time import StationTime

if TYPE_CHECKING:
    from daq.documents.replies import StopReply

_LET_GO_WITHIN_S = 60.0  # after its rigs are safe, the service still sends its last messages


def stop(
    why: Why = "",
    yes: Yes = False,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Stop the service safely, and say how it left the rigs. Campaigns go on at its next start."""
    from daq.cli.client import Client, NotRunning, data_folder
    from daq.store.lock import wait_until_free

    try:
        client = Client(lab, who)
        why = confirm_with_reason("Stop the station?", why, unattended=yes or as_json)
        reply, is_local = client.stop_service(why), client.is_local
    except NotRunning:
        earlier = _earlier_stop(data_folder(lab))
        if earlier is None:
            message = "its service does not answer, so NOTHING was stopped or made safe."
            raise NotRunning(f"{message} `sunsoak log` shows how it ended.", lab) from None
        reply, is_local = earlier, True
    if as_json:
        print_json(reply)
    else:
        print(*map(printable, reply["message"].splitlines()), sep="\n", flush=True)
    if is_local:
        wait_until_free(data_folder(lab), _LET_GO_WITHIN_S)
    if reply["problems"]:
        raise typer.Exit(1)


def _earlier_stop(folder: Path) -> "StopReply | None":
    """How the last run left the rigs, if the store shows that it stopped cleanly."""
    from daq.store import Reader, keys

    try:
        reader = Reader(folder)
        last, restored = keys.CLEAN_STOP.read(reader), keys.RESTORED.read(reader)
    except UserError:  # no store, or none that can be read
        return None
    if last is None or restored is not None:  # a backup knows nothing of later runs
        return None
    when = StationTime(last["timezone"]).show(last["time"], "%Y-%m-%d %H:%M:%S %Z")
    lead = f"The service had already stopped cleanly, at {when}. This is how it left things then:"
    return {**last["reply"], "message": f"{lead}\n{last['reply']['message']}"}


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=OPERATE)(stop)
