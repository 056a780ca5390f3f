"""`sunsoak check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.shared import DEFAULT_LAB, SET_UP, AsJson, LabFile, print_json

if TYPE_CHECKING:
    from daq.documents.checks import CheckResult
    from daq.documents.status import Snapshot


def check(
    campaign: Annotated[Path | None, typer.Argument(help="A campaign file to check too.")] = None,
    connect: Annotated[
        bool, typer.Option("--connect", help="Read every channel, and try every service.")
    ] = False,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Check the lab file, and that its rigs can run a campaign.

    With --connect, exits with 1 if an instrument, a notify route, InfluxDB or the broker is down,
    or cannot be tried without a secret. It writes to no instrument, and sends nobody a message.
    """
    from daq import runtime
    from daq.cli.printing.check import print_check, print_commissioning
    from daq.config.campaign import load_campaign
    from daq.config.document import read_document
    from daq.config.lab import load_lab
    from daq.config.wiring import wire
    from daq.station import checking

    if campaign and "station" in read_document(campaign).content:  # `check lab.yaml`
        lab, campaign = campaign, None
    wiring = wire(load_lab(lab))
    checking.refuse_misfits(wiring)
    planned = load_campaign(campaign, wiring.capabilities, wiring.stresses) if campaign else None
    found: CheckResult = {
        "station": wiring.lab.station,
        "warnings": [*checking.warnings(wiring, planned), *checking.missing_secrets(wiring.lab)],
        "interlocks": checking.interlocks(wiring),
        "commissioning": checking.commissioning(wiring),
    }
    if planned:
        checking.refuse_unsafe_probes(wiring, planned, str(campaign))
        found["warnings"] += checking.unreadable_weather(planned, wiring.lab)
        found["campaign"] = checking.plan(planned, wiring)
    if connect:
        from daq.outputs.trials import try_services

        status = _service_status(lab)
        found["services"] = runtime.run(try_services(wiring.lab, status))
        connection = runtime.run(checking.read_once(wiring, status))
        found["readings"] = connection["readings"]
        found["problems"] = connection["problems"]
        found["through_service"] = connection["through_service"]
    if as_json:
        print_json(found)
    else:
        print(f"{lab} is valid. Rigs: {', '.join(wiring.rigs) or 'none'}.")
        print_check(found)
        if found["commissioning"] and (connect or not planned):
            print_commissioning(found["commissioning"], wiring.lab.timezone)
    states = {each["state"] for each in found.get("services", [])}
    if found.get("problems") or states & {"down", "no secret"}:
        raise typer.Exit(1)


def _service_status(lab: Path) -> "Snapshot | None":
    from daq.cli.client import Client, NotRunning

    try:
        client = Client(lab)
        return client.status() if client.is_local else None
    except NotRunning:
        return None


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(check)
