"""`sunsoak test-message` and `sunsoak resend`."""

from typing import Annotated

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, SET_UP, As, AsJson, LabFile, print_json
from daq.cli.terminal import printable
from daq.errors import UserError
from daq.files.station_time import StationTime
from daq.web.access.local import acting_name


def send_test_message(who: As = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """Send a test message to everyone who gets alarms. Exits with 1 if one cannot be sent."""
    from daq.cli.printing.services import print_services
    from daq.config.lab import load_lab
    from daq.outputs import trials

    station = load_lab(lab)
    if not station.notify.urls:
        raise UserError("nobody gets alarms, since `notify` has no `urls`.", lab)
    checks = trials.send_test_message(station, acting_name(who))
    if as_json:
        print_json({"services": checks})
    else:
        print_services(checks)
    if any(check["state"] == "down" for check in checks):
        raise typer.Exit(1)


def resend(
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="As 2027-03-01 08:00. By default, all.")
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Send the store to InfluxDB again, even while the service runs.

    Exits with 1 if a part of it is refused or cannot be read.
    """
    from daq import runtime
    from daq.config.lab import load_lab
    from daq.outputs.followers import influx
    from daq.store import Reader

    station = load_lab(lab)
    if not station.influxdb:
        raise UserError("there is no `influxdb` to send to.", lab)
    start = StationTime(station.timezone).parse(since)
    sent = runtime.run(
        influx.resend(station.influxdb, station.station, Reader(station.data), start)
    )
    if as_json:
        print_json(sent)
    else:
        print(f"Sent {sent['readings']} readings and {sent['records']} records to InfluxDB.")
        if sent["reason"]:
            print(
                f"It refused {sent['refused']} of them, at first with: {printable(sent['reason'])}"
            )
        for damage in sent["damage"]:
            print(f"But {damage}.")
    if sent["refused"] or sent["damage"]:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command("test-message", rich_help_panel=SET_UP)(send_test_message)
    app.command(rich_help_panel=DATA)(resend)
