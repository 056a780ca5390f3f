"""The files of a rehearsal, its progress bar, and its results in words."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

from daq.cli.shared import print_table
from daq.config.campaign import load_campaign
from daq.config.document import read_document
from daq.errors import UserError, suggest
from daq.files.weather import load_weather
from schedules.campaign import Campaign
from schedules.design.errors import DesignError
from schedules.rehearsal.guess import Guess
from schedules.rehearsal.precision import rehearse
from schedules.rehearsal.rig import data_ends
from schedules.rehearsal.search import LIFE, search
from schedules.rehearsal.sun import UV_BAND_NM, UV_SHARE, Sun
from schedules.rehearsal.trials import Stage, material_of
from schedules.rigs import Capability
from schedules.steps import extremes
from schedules.units import YEAR_H, show_duration

Json = dict[str, Any]


def direct_uv(weather: str, start: date) -> Sun:
    """From midnight of that day of the year."""
    found = load_weather(weather)
    direct = found.columns.get("dni")
    if direct is None:
        raise UserError("it has no direct sunlight (DNI). Use a TMY3, EPW or NSRDB file.", weather)
    if len(direct) < 365 or np.isnan(direct).any():
        raise UserError("its direct sunlight has gaps. Use a file of a whole year.", weather)
    years = direct[: len(direct) // 365 * 365]
    day = (date(2001, start.month, 1) - date(2001, 1, 1)).days + start.day - 1
    return Sun(
        UV_SHARE * np.roll(years, found.first_day - day, axis=0).ravel(), 86400 / years.shape[1]
    )


def load_allocated(path: Path, rigs: Mapping[str, Capability] | None) -> Campaign:
    """A campaign, where it is easy to name its design instead."""
    keys = read_document(path).content.keys()
    if "stresses" in keys and "conditions" not in keys:
        raise UserError("this is a design. Name the campaign that `design allocate` writes.", path)
    return load_campaign(path, rigs)


def load_stage(campaign: Campaign, guess_path: Path, weather: str, start: date) -> Stage:
    document = read_document(guess_path)
    guess = document.validate(Guess, document.content)
    materials = [material_of(campaign, s) for c in campaign.conditions for s in c.specimens]
    try:
        if guess.material and guess.material not in materials:
            cure = suggest(guess.material, dict.fromkeys(filter(None, materials)))
            raise DesignError(f"The campaign has no such material. {cure}", "material")
        truth = guess.population(campaign)
    except DesignError as error:
        raise document.error(error.problem) from error
    steps = (step for condition in campaign.conditions for step in condition.schedule)
    sunlit = any(extremes(step)[0].get("concentration") for step in steps)
    sun = direct_uv(weather, start) if sunlit else None
    return Stage(campaign, truth, guess.property_of(campaign), sun, guess.material or materials[0])


def run(
    stage: Stage, trials: int, seed: int, rigs: Mapping[str, Capability] | None, *, searching: bool
) -> Json:
    found: Json = {"property": stage.measured, "material": stage.material, "seed": seed}
    if searching:
        limits = {c.name: rigs[c.rig].places for c in stage.campaign.conditions} if rigs else {}
        others = {c.name: len(c.specimens) - stage.split[c.name] for c in stage.campaign.conditions}
        places = {name: limit - others[name] for name, limit in limits.items() if limit}
        searched = search(stage, trials, seed, places, _bar)
        found["search"] = {
            "tried": [option._asdict() for option in searched.tried],
            "best": searched.best._asdict(),
            "changes": searched.changes,
            "rehearsal": asdict(searched.rehearsal),
        }
    found |= asdict(rehearse(stage, trials, seed, track=_bar))
    return found | {"warnings": [*_caveats(stage), *found["warnings"]]}


def _bar(numbers: Sequence[int], label: str) -> Iterable[int]:
    console = Console(stderr=True)
    return track(numbers, label, console=console, transient=True, disable=not console.is_terminal)


def _caveats(stage: Stage) -> Iterator[str]:
    campaign = stage.campaign
    ends = (end for c in campaign.conditions for step in c.schedule for end in data_ends(step))
    awaited = {end.property or next(iter(campaign.properties)) for end in ends}
    for other in sorted(awaited - {stage.measured}):
        yield f"The guess is not of {other}, so no step ends on {other} here."
    if stage.sun and campaign.equivalent_year.band != UV_BAND_NM:
        yield "The sun's UV is taken from 295 to 385 nm, which is not the campaign's band."
    if not stage.tracked.use.stresses():
        yield f"There is no life, since {stage.measured} has no use condition."


def show(found: Json) -> None:
    _show_rehearsal(found)
    if searched := found.get("search"):
        print()
        print_table(
            ["step after", "specimens", "duration", f"{_life_name(LIFE)} to within"],
            [
                [
                    "as written" if option["step_share"] is None else f"{option['step_share']:.0%}",
                    " ".join(map(str, option["split"].values())),
                    show_duration(option["duration_s"]),
                    _factor(option["half_width"]),
                ]
                for option in searched["tried"]
            ],
        )
        if not searched["changes"]:
            print("\nNothing that was tried is clearly better than the campaign as written.")
            return
        print("\nThe best that was tried:", *(f"  {c}" for c in searched["changes"]), "", sep="\n")
        _show_rehearsal(searched["rehearsal"])


def _show_rehearsal(found: Json) -> None:
    mean, shortest, longest = map(show_duration, found["duration_s"].values())
    spread = f" ({shortest} to {longest})" * (shortest != longest)
    print(f"{found['trials']} trials. It takes {mean}{spread}, and the time to settle and measure.")
    rows = []
    for name, p in found["parameters"].items():
        width = "unbounded" if p["half_width"] is None else f"± {p['half_width']:.2g}"
        rows.append([name, *map(_figure, (p["truth"], p["median"], p["sd"])), width, _held(p)])
    for fraction, p in found["life"].items():
        unit = (YEAR_H, " y") if (found["life"]["0.5"]["truth"] or 0) >= YEAR_H else (1, " h")
        lives = (_figure(p[key], *unit) for key in ("truth", "median"))
        sd, width = _figure(p["sd"], 0.01, " %"), _factor(p["half_width"])
        rows.append([_life_name(fraction), *lives, sd, width, _held(p)])
    print_table(["", "guess", "median", "sd", "95 % interval", "holds the guess"], rows)
    for warning in found["warnings"]:
        print(f"Warning: {warning}")


def _life_name(fraction: str) -> str:
    return f"{float(fraction):.0%} life"


def _figure(value: float | None, unit: float = 1.0, suffix: str = "") -> str:
    return "-" if value is None else f"{float(f'{value / unit:.3g}'):g}{suffix}"


def _factor(half_width: float | None) -> str:
    return "unbounded" if half_width is None else f"×/÷ {math.exp(half_width):.3g}"


def _held(precision: Json) -> str:
    """The few intervals of a plan that mostly gives none say nothing of it."""
    return "-" if precision["half_width"] is None else f"{precision['coverage']:.0%}"
