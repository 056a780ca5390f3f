"""Fits and track records, for people."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence

from analysis.estimates import Json, describe
from daq.cli.shared import print_table


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def _row(name: str, found: Json, unit: str = "", factor: float = 1.0) -> list[str]:
    estimate, lower, upper = (
        None if found[key] is None else factor * found[key]
        for key in ("estimate", "lower", "upper")
    )
    if estimate is None:
        sides = [f"above {figure(lower)}"] * bool(lower) + [f"below {figure(upper)}"] * bool(upper)
        return [name, "unknown", ", ".join(sides)]
    span = "fixed" if found.get("fixed") else f"{figure(lower)} to {figure(upper)}"
    return [name, f"{figure(estimate)} {unit}".strip(), span]


def _life_rows(fit: Json) -> Iterator[list[str]]:
    unit = fit["time_unit"]
    for fraction, found in fit["life"].items():
        yield _row(f"{100 * float(fraction):g} % have failed by", found, unit)
    if fit["mean_life"]:
        yield _row("mean life", fit["mean_life"], unit)
    for time, found in fit["fraction_failed"].items():
        yield _row(f"failed by {figure(float(time))} {unit}", found, "%", 100)


def _section(title: str, rows: Sequence[Sequence[str]], *more: str) -> None:
    if rows:
        print()
        print_table([title, "estimate", "95 % interval", *more], rows)


def _warn(warnings: Sequence[str]) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    for index, warning in enumerate(warnings):
        print(
            "\n" * (index == 0)
            + textwrap.fill(f"Warning: {warning}", width, subsequent_indent="  ")
        )


def print_fit(fit: Json) -> None:
    model = fit["model"]
    if "path" in model:
        way = "rising" if model["direction"] > 0 else "falling"
        print(
            f"{model['path'].capitalize()} path, {way}; baseline {model['baseline']}; "
            f"{model['error']} error; random: {', '.join(model['random']) or 'none'}."
        )
        print(f"{fit['readings']} readings, log-likelihood {fit['log_likelihood']:.2f}.")
    elif model:
        print(
            f"{model['distribution'].capitalize()} life. {fit['failures']} failures, "
            f"log-likelihood {fit['log_likelihood']:.2f}."
        )
    if model.get("reference"):
        print(
            f"{'ln_rate' if 'path' in model else 'ln_life'} is at {describe(model['reference'])}."
        )
    parameters = [[*_row(name, p), figure(p["se"])] for name, p in fit["parameters"].items()]
    _section("parameter", parameters, "se")
    if model:
        _section(f"life at {describe(fit['use']) or 'the tested stresses'}", list(_life_rows(fit)))
    _section("acceleration over use", [_row(*item) for item in fit["acceleration"].items()])
    pseudo = fit.get("diagnostics", {}).get("pseudo_failures")
    if pseudo and pseudo["distributions"]:
        print()
        print_table(
            ["specimens' own lives as", "Kolmogorov-Smirnov p", "Anderson-Darling p"],
            [
                [
                    name,
                    *(f"{found[t]['p']:.2g}" for t in ("kolmogorov_smirnov", "anderson_darling")),
                ]
                for name, found in pseudo["distributions"].items()
            ],
        )
    _warn(fit["warnings"])


def print_track(track: Json) -> None:
    horizon = track["horizon"]
    far = [] if horizon is None else [f"at {figure(horizon)} {track['time_unit']}".strip()]
    print_table(
        ["model", "CSEP", "F", "hits", "chance", *far, "rejected for"],
        [
            [
                model["name"],
                figure(model["csep"]),
                figure(model["regression_f"]),
                f"{model['inside_interval']}/{model['verified']}",
                f"{100 * model['probability']:.0f} %",
                *([figure(model["prediction"]["estimate"])] if far else []),
                model["reason"] or "",
            ]
            for model in track["models"]
        ],
    )
    for model in track["models"]:
        if model["name"] == track["least_favourable"]:
            _, estimate, span = _row("", model["prediction"])
            print(
                f"\nThe least favourable survivor is {model['name']}: {estimate} ({span}) {far[0]}."
            )
    _warn(track["warnings"])


def print_chains(found: Json) -> None:
    if not found["chains"]:
        print("No prediction has been sealed yet.")
    for chain in found["chains"]:
        state = chain["fault"] or f"{chain['seals']} seals are intact, ending in {chain['hash']}."
        print(f"{chain['campaign']}, {chain['subject']}: {state}")
