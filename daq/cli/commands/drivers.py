"""`sunsoak drivers`: what can be named in lab.yaml."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.shared import DEFAULT_LAB, SET_UP, AsJson, LabFile, print_json
from daq.errors import UserError, suggest

if TYPE_CHECKING:
    from daq.cli.printing.drivers import ListedDriver


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(drivers)


def drivers(
    name: Annotated[
        str | None, typer.Argument(help="One driver, profile or profile's file, to see it in full.")
    ] = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Print a profile's file, to copy and edit.")
    ] = False,
    last_used: Annotated[
        bool,
        typer.Option("--last-used", help="Print a profile as the station last started with it."),
    ] = False,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """List the instrument drivers and profiles, with their channels and settings."""
    from daq.cli.printing.drivers import DriverList, print_driver, print_drivers
    from daq.config.profiles import profile_names
    from drivers.registry import BadSetup, driver_classes

    if profile or last_used:
        if name is None or as_json:
            raise UserError("Name one profile, and leave --json out: its file is YAML.")
        print(_last_used_text(name, lab) if last_used else _profile_text(name), end="")
        return
    listing = DriverList(drivers=[])
    for each in [name] if name else [*driver_classes(), *profile_names()]:
        try:
            listing["drivers"].append(described := _describe(each))
        except BadSetup as error:
            if name:
                raise UserError(str(error)) from error
            listing["drivers"].append({"name": each, "error": str(error)})
    if as_json:
        print_json(listing)
    elif name:
        print_driver(described)
    else:
        print_drivers(listing)


def _describe(name: str) -> "ListedDriver":
    from daq.config.profiles import load_profile, profile_file, profile_names
    from drivers.describe import describe
    from drivers.registry import driver_classes

    classes = driver_classes()
    if name in classes:
        return {"name": name, **describe(classes[name]), "profile_of": None, "needs": {}}
    if (file := profile_file(name, Path())) is None:
        cure = suggest(name, [*classes, *profile_names()])
        raise UserError(f"There is no driver '{name}'. {cure}")
    profile = load_profile(file)
    return {
        "name": name,
        **describe(classes[profile.driver], profile.example()),
        "about": profile.about,
        "profile_of": profile.driver,
        "needs": {path: need.about for path, need in profile.needs.items()},
    }


def _profile_text(name: str) -> str:
    from daq.config.profiles import load_profile, profile_file, profile_names

    if (file := profile_file(name, Path())) is None:
        raise UserError(f"'{name}' is not a profile. {suggest(name, profile_names())}")
    return load_profile(file).text


def _last_used_text(name: str, lab: Path) -> str:
    from daq.config.lab import load_lab
    from daq.station.lab_versions import last_used_profiles

    kept = last_used_profiles(load_lab(lab))
    if name not in kept:
        cure = suggest(name, kept) if kept else "It used none."
        raise UserError(f"The station did not last start with the profile '{name}'. {cure}")
    return kept[name]
