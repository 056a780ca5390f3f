"""`sunsoak demo`."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.shared import DEFAULT_LAB, SET_UP, AsJson, print_json
from daq.errors import UserError


class Name(StrEnum):
    """The name of a built-in demo."""

    UAWS = "uaws"
    UAWS_MISFIT = "uaws-misfit"  # its specimens follow none of the paths that are fitted
    CHAMBER = "chamber"
    CYCLING = "cycling"
    LAB = "lab"


def demo(
    name: Annotated[Name | None, typer.Argument(help="Which test. By default uaws.")] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Run as fast as possible, with no page.")
    ] = False,
    seed: Annotated[
        int, typer.Option(min=0, help="The random seed for the specimens and the noise.")
    ] = 0,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new folder in which to keep its lab.yaml and store."),
    ] = None,
    campaign: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run this campaign of your own instead.")
    ] = None,
    guess: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="How its specimens age, as for `design rehearse`."),
    ] = None,
    lab: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its lab file. By default ./lab.yaml.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a whole campaign on emulators in five minutes, and compare its fit with the truth.

    The demo `lab` runs five campaigns in six chambers instead, and ends with their verdicts.
    """
    from tempfile import TemporaryDirectory

    from rich.console import Console

    from daq.cli.demo_runner import run_demo, run_lab_demo
    from daq.simulation.demos import built_in_demo, own_demo

    run: Callable[..., Mapping[str, object]]
    if campaign and guess and not name:
        run = partial(run_demo, own_demo(lab or DEFAULT_LAB, campaign, guess))
    elif campaign or guess or lab:
        raise UserError("Give either the name of a demo, or both --campaign and --guess.")
    elif name == Name.LAB:
        run = run_lab_demo
    else:
        run = partial(run_demo, built_in_demo(name or Name.UAWS))
    console = Console(stderr=as_json, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with TemporaryDirectory(prefix="sunsoak-demo-") as scratch:
        folder = data or Path(scratch)
        result = run(folder, seed, console, fast=fast, stay=not as_json)
    if as_json:
        print_json(result)
    elif data:
        console.print(f"For a report: sunsoak report --lab {data / 'lab.yaml'}")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(demo)
