"""`sunsoak field`: from the test to a real place."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.shared import (
    ANALYSE,
    AsJson,
    Columns,
    PlotFile,
    Sheet,
    StressesOf,
    print_json,
    stress_table,
)
from daq.errors import UserError

_WEATHER = "TMY3, EPW, NSRDB or PVGIS files, plain tables, or the names greensboro and sand-point."
Mount = Annotated[
    str,
    typer.Option(
        help="ground, roof, mirror, air, faiman, or a Sandia mount: open-rack-glass-glass..."
    ),
]
UvShare = Annotated[float | None, typer.Option(help="UV as a fraction of sunlight, such as 0.04.")]
Tilt = Annotated[float, typer.Option(help="Degrees from horizontal.")]
Azimuth = Annotated[
    float | None, typer.Option(help="Degrees east of north. By default it faces the equator.")
]


def register(app: typer.Typer) -> None:
    field = typer.Typer(
        no_args_is_help=True, help="Apply a test's result to a real site and its weather."
    )
    field.command()(equivalent)
    field.command()(life)
    app.add_typer(field, name="field", rich_help_panel=ANALYSE)


def equivalent(
    weather: Annotated[list[str], typer.Argument(help=_WEATHER)],
    reference: Annotated[
        float, typer.Option(metavar="C", help="Reference temperature, degC.")
    ] = 60,
    doubling: Annotated[
        list[float] | None,
        typer.Option(metavar="K", help="The rate doubles every K kelvin. Repeat to compare."),
    ] = None,
    ea: Annotated[
        list[str] | None,
        typer.Option(metavar="EV", help="Activation energy, or a range FROM:TO:STEP. Repeatable."),
    ] = None,
    power: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STRESS=N@VALUE",
            help="The rate is also proportional to humidity or uv to the power N, with a "
            "reference VALUE: humidity=2.7@85.",
        ),
    ] = None,
    test: Annotated[float, typer.Option(metavar="C", help="Test temperature, degC.")] = 85,
    years: Annotated[
        float, typer.Option(help="The years of service that the test should represent.")
    ] = 20,
    mount: Mount = "ground",
    uv_share: UvShare = None,
    tilt: Tilt = 0,
    azimuth: Azimuth = None,
    column: Columns = None,
    sheet: Sheet = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Convert a year at a site into reference hours, a steady stress, and test hours."""
    from analysis.field.climate import Mounting
    from daq.cli.printing.field import law_name, print_equivalent
    from daq.files.layout import Layout, parse_columns
    from daq.studies.field import EquivalentRequest, equivalent_hours

    request = EquivalentRequest(
        weather=weather,
        reference_c=reference,
        doubling_k=doubling or [],
        ea=ea or [],
        power=power or [],
        test_c=test,
        years=years,
        layout=Layout(parse_columns(column or []), sheet),
    )
    found = equivalent_hours(request, Mounting(mount, uv_share, tilt, azimuth))
    if plot:
        from daq.outputs.report.plots import plot_equivalent

        hours = {
            f"{result['site']}, {law_name(result)}": result["equivalent_hours"]
            for result in found["results"]
        }
        plot_equivalent(hours, reference, plot)
    if as_json:
        print_json(found)
    else:
        print_equivalent(found)


def life(
    fit: Annotated[Path, typer.Argument(help="What `fit degradation` or `fit life --json` wrote.")],
    weather: Annotated[list[str] | None, typer.Argument(help=_WEATHER)] = None,
    by: Annotated[
        list[float] | None,
        typer.Option(metavar="YEARS", help="Give the fraction failed by then (default 25)."),
    ] = None,
    stress: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COL=WEATHER",
            help="A stress of the fit follows temperature, humidity, uv or sunlight, divided by "
            "any number after a slash: suns=uv/30.5.",
        ),
    ] = None,
    use: Annotated[
        list[str] | None,
        typer.Option(metavar="COL=VALUE", help="Keep a stress at a constant value."),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="The value at failure, in place of the fit's.")
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The group to use, if the groups were fitted separately."
        ),
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(help="The unit of time of the fitted table, if its header had none: h, d..."),
    ] = None,
    mount: Mount = "ground",
    uv_share: UvShare = None,
    tilt: Tilt = 0,
    azimuth: Azimuth = None,
    resample: Annotated[
        Literal["days", "years", "ar1"] | None,
        typer.Option(help="How weather varies. By default: years if there are five, else days."),
    ] = None,
    ar1: Annotated[
        str | None,
        typer.Option(metavar="MEAN,SD,RHO", help="A site with hourly AR(1) temperature, degC."),
    ] = None,
    specimens: Annotated[
        int, typer.Option(min=100, max=100_000, help="How many specimens to simulate.")
    ] = 10_000,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
    lab: StressesOf = None,
    column: Columns = None,
    sheet: Sheet = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Predict the life distribution at one or more sites, from a fit."""
    from analysis.field.climate import Mounting
    from analysis.field.life import Sampling
    from daq.cli.printing.field import print_site_lives
    from daq.files.layout import Layout, parse_columns
    from daq.studies.field import LifeRequest, site_lives

    if not (weather or ar1):
        raise UserError(f"name the weather: {_WEATHER}")
    request = LifeRequest(
        fit=fit,
        weather=weather or [],
        by_years=by or [25.0],
        stress=stress or [],
        use=use or [],
        threshold=threshold,
        time_unit=time_unit,
        ar1=ar1,
        layout=Layout(parse_columns(column or []), sheet),
        group=group,
    )
    mounting = Mounting(mount, uv_share, tilt, azimuth)
    sampling = Sampling(specimens, weather=resample, seed=seed)
    found = site_lives(request, mounting, sampling, stress_table(lab))
    if plot:
        from daq.outputs.report.plots import plot_field_life

        plot_field_life(found["sites"], plot)
    if as_json:
        print_json(found)
    else:
        print_site_lives(found)
