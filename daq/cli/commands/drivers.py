"""`sunsoak drivers`: what can be named in lab.yaml."""

from typing import Annotated, Any

import typer

from daq.cli.shared import SET_UP, AsJson, print_json, print_table


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(drivers)


def drivers(
    name: Annotated[str | None, typer.Argument(help="One driver, to see it in full.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the instrument drivers, with their channels and settings."""
    from daq.errors import UserError, suggest
    from drivers.describe import describe
    from drivers.registry import BadSetup, driver_classes

    classes = driver_classes()
    if name is not None and name not in classes:
        raise UserError(f"There is no driver '{name}'. {suggest(name, classes)}")
    listed = []
    for each in [name] if name else classes:
        try:
            listed.append({"name": each, **describe(classes[each])})
        except BadSetup as error:
            if name:
                raise UserError(str(error)) from error
            listed.append({"name": each, "error": str(error)})
    if as_json:
        print_json({"drivers": listed})
    elif name:
        _print_one(listed[0])
    else:
        _print_all(listed)


def _print_all(listed: list[dict[str, Any]]) -> None:
    def summary(driver: dict[str, Any]) -> str:
        if "error" in driver:
            return f"{driver['error']}\n"
        channels = ", ".join(channel["name"] for channel in driver["channels"])
        if driver["channels_are_declared"] or not channels:
            channels = "as its settings say"
        settings = ", ".join(s["name"] for s in driver["settings"] if "." not in s["name"])
        return f"{driver['about']}\nChannels: {channels}\nSettings: {settings}\n"

    print_table(("Driver", ""), ((driver["name"], summary(driver)) for driver in listed))
    print("`sunsoak drivers NAME` explains each channel and setting.")


def _print_one(driver: dict[str, Any]) -> None:
    print(f"{driver['name']}: {driver['about']}\n")
    if not driver["channels_are_declared"]:
        rows = (
            (c["name"], c["unit"], _setting_of(c["output"]), c["about"]) for c in driver["channels"]
        )
        print_table(("Channel", "Unit", "Can be set", "Meaning"), rows)
        print()
    rows3 = ((s["name"], _default_of(s), _meaning_of(s)) for s in driver["settings"])
    print_table(("Setting", "Default", "Meaning"), rows3)


def _setting_of(output: dict[str, Any] | None) -> str:
    if output is None:
        return ""
    safe = "" if output["safe"] is None else f", safe {output['safe']:g}"
    span = "0 or 1" if output["is_switch"] else f"{output['low']:g} to {output['high']:g}"
    return f"{span}{safe}{', hazardous' if output['hazardous'] else ''}"


def _default_of(setting: dict[str, Any]) -> str:
    def as_yaml(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(as_yaml, value))}]"
        if value is None or isinstance(value, bool):
            return {None: "", True: "true", False: "false"}[value]
        return f"{value:g} {setting['unit'] or ''}".strip() if type(value) is float else str(value)

    return "(required)" if setting["required"] else as_yaml(setting["default"])


def _meaning_of(setting: dict[str, Any]) -> str:
    choices = ", ".join(map(str, setting["choices"]))
    return f"{setting['about']} One of: {choices}." if choices else str(setting["about"])
