"""`sunsoak design`: from severity ratings to a campaign file, and what that campaign can tell."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.cli.shared import (
    ANALYSE,
    DEFAULT_LAB,
    AsJson,
    LabFile,
    StressesOf,
    print_json,
    stress_table,
)
from daq.errors import UserError

if TYPE_CHECKING:
    from daq.config.wiring import Wiring

DesignPath = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design file.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Plan a test, and rehearse it.")
    for command in (effects, plan, compare, allocate, rehearse, methods):
        group.command()(command)
    app.add_typer(group, name="design", rich_help_panel=ANALYSE)


def _list_option(what: str) -> Any:
    return typer.Option(metavar="N,N...", help=f"Try these numbers of {what}.")


def _pair_option(text: str) -> Any:
    return typer.Option(metavar="M N", help=text)


def _wiring(lab: Path) -> "Wiring":
    from daq.config.lab import load_lab
    from daq.config.wiring import wire

    return wire(load_lab(lab))


def effects(
    ratings: Annotated[
        list[Path],
        typer.Argument(
            help="A table of ratings. Give one for each degradation mode to merge them."
        ),
    ],
    tests: Annotated[
        int | None, typer.Option(min=2, help="Prune the tree to this many tests.")
    ] = None,
    ratio: Annotated[
        list[str] | None,
        typer.Option(metavar="STRESS=HIGH/LOW", help="Adds the stress's endurance exponents."),
    ] = None,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the tree: .png, .svg or .pdf.")
    ] = None,
    force: Force = False,
    lab: StressesOf = None,
    as_json: AsJson = False,
) -> None:
    """Find the effects in severity ratings, build their tree, and check it on half replicates."""
    from daq.cli.printing.effects import print_effects
    from daq.designs.effects import find_effects, read_ratios

    found = find_effects(ratings, tests, read_ratios(ratio or []), stress_table(lab))
    if picture:
        from daq.designs.picture import tree_picture
        from daq.designs.writing import save

        save(picture, tree_picture(found["tree"], picture), overwrite=force)
    if as_json:
        print_json(found)
    else:
        print_effects(found)


def plan(design: DesignPath, lab: StressesOf = None, as_json: AsJson = False) -> None:
    """Show a design's tests, their specimens, and what they confound. It needs no lab."""
    from dataclasses import asdict

    from daq.cli.printing.plans import print_plan
    from daq.designs.source import DesignFile

    source = DesignFile(design, stress_table(lab))
    if as_json:
        print_json(asdict(source.plan()))
    else:
        print_plan(source.design, source.plan())


def compare(
    designs: Annotated[list[Path], typer.Argument(help="Design files.")],
    tests: Annotated[str | None, _list_option("tests to prune to")] = None,
    add: Annotated[str | None, _list_option("added tests")] = None,
    specimens: Annotated[str | None, _list_option("specimens")] = None,
    lab: StressesOf = None,
    as_json: AsJson = False,
) -> None:
    """Compare designs, or variants of one, by tests, specimens and variance."""
    from daq.cli.printing.plans import print_comparison, print_comparison_json
    from daq.designs import comparing

    varied = {"tests": tests, "add": add, "specimens": specimens}
    alternatives = comparing.compare(designs, varied, stress_table(lab))
    if as_json:
        print_comparison_json(alternatives)
    else:
        print_comparison(alternatives)


def allocate(
    design: DesignPath,
    lab: LabFile = DEFAULT_LAB,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The campaign file to write.")
    ] = Path("campaign.yaml"),
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="The random seed for assigning specimens. By default the design's, or a new one.",
        ),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write a design as a campaign file for the lab's rigs."""
    from daq.cli.printing.plans import print_allocation, print_allocation_json
    from daq.designs import allocating
    from daq.designs.source import DesignFile

    wiring = _wiring(lab)
    source = DesignFile(design, wiring.stresses)
    allocation = allocating.allocate(source, wiring.capabilities, output, seed, overwrite=force)
    if as_json:
        print_allocation_json(allocation)
    else:
        print_allocation(allocation)


def rehearse(
    campaign: Annotated[Path, typer.Argument(help="A campaign file.")],
    guess: Annotated[
        Path, typer.Argument(help="A guess of how the specimens age, or a fit saved as .json.")
    ] = Path("guess.yaml"),
    from_campaign: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="In place of a guess: this campaign's latest fit."),
    ] = None,
    trials: Annotated[int, typer.Option(min=2, max=100_000, help="How many runs.")] = 100,
    search: Annotated[
        bool, typer.Option("--search", help="Look for a better step time and split of specimens.")
    ] = False,
    lab: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep to this lab's stresses, limits and places."),
    ] = None,
    weather: Annotated[
        str,
        typer.Option(
            metavar="FILE", help="The weather file for a UAWS's sunlight: TMY3, EPW or NSRDB."
        ),
    ] = "greensboro",
    start: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The first day. By default today.")
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, help="The random seed for the simulated specimens.")
    ] = 0,
    as_json: AsJson = False,
) -> None:
    """Simulate a campaign many times, to see its duration and the precision that it will give."""
    from daq.cli import starting_fit
    from daq.cli.printing.rehearsal import print_rehearsal, print_rehearsal_json, progress_bar
    from daq.designs.rehearsals import (
        load_allocated,
        load_scenario,
        run_rehearsal,
        scenario_from_fit,
    )

    rigs = _wiring(lab).capabilities if lab else None
    allocated = load_allocated(campaign, rigs, stress_table(lab))
    first_day = (start or datetime.now().astimezone()).date()
    if from_campaign:
        fit = starting_fit.running(lab or DEFAULT_LAB, from_campaign, allocated)
        scenario = scenario_from_fit(allocated, *fit, weather, first_day)
    elif guess.suffix.lower() == ".json":
        fit = starting_fit.saved(guess, allocated)
        scenario = scenario_from_fit(allocated, *fit, weather, first_day)
    else:
        scenario = load_scenario(allocated, guess, weather, first_day)
    result = run_rehearsal(scenario, trials, seed, rigs, progress_bar, with_search=search)
    if as_json:
        print_rehearsal_json(result)
    else:
        print_rehearsal(result)


def methods(
    sd: Annotated[
        tuple[float, float] | None, _pair_option("The standard deviation of each method.")
    ] = None,
    slope: Annotated[float, typer.Option(help="The change in M for a unit change in N.")] = 1.0,
    cost: Annotated[
        tuple[float, float], _pair_option("The cost of one measurement by each method.")
    ] = (1.0, 1.0),
    freedom: Annotated[
        tuple[int, int] | None,
        _pair_option("The degrees of freedom of each sd, for a lower limit."),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Or: repeated measurements of specimens by both methods."
        ),
    ] = None,
    columns: Annotated[tuple[str, str], _pair_option("The table's column for each method.")] = (
        "M",
        "N",
    ),
    specimen: Annotated[
        str, typer.Option(metavar="COL", help="The table's column that names each specimen.")
    ] = "specimen",
    as_json: AsJson = False,
) -> None:
    """Compare two test methods, M and N, by Mandel's sensitivity ratio and by cost."""
    from daq.designs.methods import read_methods
    from schedules.design.sensitivity import compare_methods

    if table and not (sd or freedom):
        slope, sd, freedom = read_methods(table, columns, specimen)
    elif table or not sd:
        raise UserError("give either --sd, or a --table of measurements by both methods.")
    given = {"sd": sd, "slope": (abs(slope),), "cost": cost, "freedom": freedom or ()}
    for option, values in given.items():
        if not all(1e-30 < value < 1e30 for value in values):
            raise UserError(f"--{option} takes finite numbers above zero.")
    found = compare_methods(slope, sd, cost, freedom)
    if as_json:
        measured = {"slope": slope, "sd": list(sd)} if table else {}
        print_json(found._asdict() | measured)
        return
    if table:
        print(f"M changes by {slope:.3g} for a unit of N. The sds are {sd[0]:.3g} and {sd[1]:.3g}.")
    limit = f", and at least {found.lower_limit:.3g} at 95 %" if found.lower_limit else ""
    print(f"M is {found.sensitivity_ratio:.3g} times as sensitive as N{limit}.")
    print(f"One measurement by M is worth {found.replicates:.3g} by N.")
    print(f"For the same precision, M costs {found.cost_ratio:.3g} times as much as N.")
