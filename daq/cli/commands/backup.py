"""`sunsoak backup` and `sunsoak restore`."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, AsJson, LabFile, print_json
from daq.errors import UserError

if TYPE_CHECKING:
    from daq.store.backup import Copy


def backup(
    file: Annotated[str, typer.Argument(help="A new file, or a folder to put a dated one in.")],
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Copy the store and the accounts into one verified file, even while the service runs."""
    from daq.config.lab import load_lab
    from daq.store import backup as copying
    from daq.web.access.accounts import Accounts

    station, target = load_lab(lab), Path(file)
    if target.is_dir() or file.endswith(("/", os.sep)):
        target /= f"{quote(station.station, safe='')}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"
    try:
        accounts, damage = Accounts(station.data).dump(), []
    except UserError as error:  # no reason to leave the store without a backup
        accounts, damage = None, [f"the accounts are not in it ({error})"]
    copy = copying.backup(station.data, target, accounts)
    _report(copy._replace(damage=copy.damage + damage), [], as_json)


def restore(
    file: Annotated[Path, typer.Argument(help="A file made by `sunsoak backup`.")],
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Fill the station's empty data folder from a backup."""
    from daq.config.lab import load_lab
    from daq.store import backup as copying
    from daq.web.access.accounts import Accounts
    from daq.web.access.local import system_user

    folder = load_lab(lab).data
    copy, accounts = copying.restore(file, folder), copying.accounts_in(file)
    notes = [Accounts(folder).restore(accounts, system_user())] if accounts else []
    notes.append(
        "Serve it only while the old station is off, or both will try to control the rigs."
    )
    _report(copy, notes, as_json)


def _report(copy: "Copy", notes: list[str], as_json: bool) -> None:
    if as_json:
        print_json(copy._asdict() | {"file": str(copy.file)})
    else:
        _describe(copy)
        for note in notes:
            print(note)
    if copy.damage:
        raise typer.Exit(1)


def _describe(copy: "Copy") -> None:
    readings = "no readings"
    if copy.last_time is not None:
        readings = f"readings to {datetime.fromtimestamp(copy.last_time, UTC):%Y-%m-%d %H:%M} UTC"
    size_mb = copy.size_bytes / 1e6
    print(f"Wrote and verified {copy.file}: {size_mb:.1f} MB, {copy.records} records, {readings}.")
    for damage in copy.damage:
        print(f"But {damage}. Keep an older backup for those.")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=DATA)(backup)
    app.command(rich_help_panel=DATA)(restore)
