"""`sunsoak track`: how well would each model have predicted this table?"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.shared import ANALYSE, AsJson, print_json


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(track)


def track(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One condition's measurements.")],
    time: Annotated[str, typer.Option(metavar="COL", help="Time on test.")] = "time",
    value: Annotated[str, typer.Option(metavar="COL", help="The measured property.")] = "value",
    at: Annotated[
        str | None, typer.Option(metavar="T,T,...", help="When to refit and to verify.")
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(metavar="T", help="Also predict the value at this time.")
    ] = None,
    half_life: Annotated[
        float | None, typer.Option(metavar="T", help="A point this much older weighs half.")
    ] = None,
    box_cox: Annotated[
        bool, typer.Option("--box-cox", help="Add a model that chooses its own power.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Replay a track record: fit, predict and verify rival models, and rank them."""
    from daq.studies.terminal import print_track
    from daq.studies.track import run

    document = run(file, time, value, at, horizon, half_life, box_cox)
    (print_json if as_json else print_track)(document)
