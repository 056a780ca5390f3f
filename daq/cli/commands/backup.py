"""`sunsoak backup` and `sunsoak restore`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.shared import DATA, DEFAULT_LAB, AsJson, LabFile, print_json

if TYPE_CHECKING:
    from daq.store.backup import Copy


def backup(
    file: Annotated[Path, typer.Argument(help="A new file, or a folder to put a dated one in.")],
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Copy the whole store into one verified file, even while the service runs."""
    from daq.config.lab import load_lab
    from daq.store import backup as copying

    station = load_lab(lab)
    if file.is_dir():
        file /= f"{station.station}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"
    _report(copying.backup(station.data, file), as_json)


def restore(
    file: Annotated[Path, typer.Argument(help="A file made by `sunsoak backup`.")],
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Fill the station's empty data folder from a backup."""
    from daq.config.lab import load_lab
    from daq.store import backup as copying

    _report(copying.restore(file, load_lab(lab).data), as_json)


def _report(copy: "Copy", as_json: bool) -> None:
    if as_json:
        print_json(copy._asdict() | {"file": str(copy.file)})
    else:
        _describe(copy)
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
