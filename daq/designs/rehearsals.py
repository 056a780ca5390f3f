"""`design rehearse`: from a campaign, a guess and the weather to a rehearsal."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from analysis.degradation import Fit
from analysis.field.climate import DIRECT_UV_SHARE
from daq.config.campaign import load_campaign
from daq.config.document import read_document
from daq.errors import UserError, suggest
from daq.files.weather import load_weather
from schedules.campaign import Campaign
from schedules.design.errors import DesignError
from schedules.rehearsal.guess import Guess, truth_from_fit
from schedules.rehearsal.precision import Rehearsal, ShowProgress, rehearse
from schedules.rehearsal.search import Search, search
from schedules.rehearsal.sun import UV_BAND_NM, Sun
from schedules.rehearsal.trials import Scenario, material_of
from schedules.rigs import Capability
from schedules.steps import Step, data_ends, extremes
from schedules.stresses import StressTable


@dataclass(frozen=True)
class RehearsalResult:
    """The result of `design rehearse`."""

    property: str
    material: str | None
    seed: int
    search: Search | None
    rehearsal: Rehearsal  # of the campaign as it is written


def direct_uv(weather: str, start: date) -> Sun:
    """The direct UV in W/m^2, from midnight of that day of the year.

    UV = its share × direct normal irradiance, which takes the spectrum for that of ASTM G173.
    """
    found = load_weather(weather)
    direct = found.columns.get("dni")  # a row for each day
    if direct is None:
        raise UserError("it has no direct sunlight (DNI). Use a TMY3, EPW or NSRDB file.", weather)
    if len(direct) < 365 or np.isnan(direct).any():
        raise UserError("its direct sunlight has gaps. Use a file of a whole year.", weather)
    whole_years = direct[: len(direct) // 365 * 365]
    # A weather year has no leap day, and neither has 2001.
    day_of_year = (date(2001, start.month, 1) - date(2001, 1, 1)).days + start.day - 1
    from_start = np.roll(whole_years, found.first_day - day_of_year, axis=0)
    return Sun(DIRECT_UV_SHARE * from_start.ravel(), step_s=86400 / whole_years.shape[1])


def load_allocated(
    path: Path, rigs: Mapping[str, Capability] | None, table: StressTable
) -> Campaign:
    """A campaign, with a plain message for someone who names its design instead."""
    keys = read_document(path).content.keys()
    if "stresses" in keys and "conditions" not in keys:
        raise UserError("this is a design. Name the campaign that `design allocate` writes.", path)
    return load_campaign(path, rigs, table)


def load_scenario(campaign: Campaign, guess_path: Path, weather: str, start: date) -> Scenario:
    """The weather is read only if the campaign concentrates sunlight."""
    document = read_document(guess_path)
    guess = document.validate(Guess, document.content, stresses=campaign.stresses)
    materials = _materials(campaign)
    try:
        if guess.material and guess.material not in materials:
            cure = suggest(guess.material, dict.fromkeys(filter(None, materials)))
            raise DesignError(f"The campaign has no such material. {cure}", "material")
        truth = guess.population(campaign)
    except DesignError as error:
        raise document.error(error.problem) from error
    sun, material = _sun(campaign, weather, start), guess.material or materials[0]
    return Scenario(campaign, truth, guess.property_of(campaign), sun, material)


def scenario_from_fit(
    campaign: Campaign, fit: Fit, unit_h: float, measured: str, weather: str, start: date
) -> Scenario:
    """The specimens of the campaign's first material age as a fit of this property says."""
    truth = truth_from_fit(fit, campaign.properties[measured], unit_h)
    return Scenario(
        campaign, truth, measured, _sun(campaign, weather, start), _materials(campaign)[0]
    )


def _materials(campaign: Campaign) -> list[str | None]:
    names = (name for condition in campaign.conditions for name in condition.specimens)
    return [material_of(campaign, name) for name in names]


def _sun(campaign: Campaign, weather: str, start: date) -> Sun | None:
    is_sunlit = any(extremes(step)[0].get("concentration") for step in _all_steps(campaign))
    return direct_uv(weather, start) if is_sunlit else None


def run_rehearsal(
    scenario: Scenario,
    trials: int,
    seed: int,
    rigs: Mapping[str, Capability] | None,
    show_progress: ShowProgress,
    *,
    with_search: bool,
) -> RehearsalResult:
    searched = None
    if with_search:
        places = _places(scenario, rigs) if rigs else {}
        searched = search(scenario, trials, seed, places, show_progress)
    rehearsal = rehearse(scenario, trials, seed, show_progress=show_progress)
    rehearsal = replace(rehearsal, warnings=[*_warnings(scenario), *rehearsal.warnings])
    return RehearsalResult(scenario.measured, scenario.material, seed, searched, rehearsal)


def _places(scenario: Scenario, rigs: Mapping[str, Capability]) -> dict[str, int]:
    """By condition, the places that other materials leave free, where its rig has a limit."""
    places = {}
    for condition in scenario.campaign.conditions:
        if limit := rigs[condition.rig].places:
            of_other_materials = len(condition.specimens) - scenario.split[condition.name]
            places[condition.name] = limit - of_other_materials
    return places


def _all_steps(campaign: Campaign) -> list[Step]:
    return [step for condition in campaign.conditions for step in condition.schedule]


def _warnings(scenario: Scenario) -> Iterator[str]:
    campaign = scenario.campaign
    first_property = next(iter(campaign.properties))
    ends = [end for step in _all_steps(campaign) for end in data_ends(step)]
    awaited = {end.property or first_property for end in ends}
    for other in sorted(awaited - {scenario.measured}):
        yield f"The guess is not of {other}, so no step ends on {other} here."
    if scenario.sun and campaign.equivalent_year.band != UV_BAND_NM:
        yield "The sun's UV is taken from 295 to 385 nm, which is not the campaign's band."
    if scenario.tracked.model().auto:
        yield (
            f"Each trial fits the {scenario.truth.model.path} path alone. With the path auto, "
            "the campaign's intervals will be wider than these."
        )
    if not scenario.tracked.use.stresses():
        yield f"There is no life, since {scenario.measured} has no use condition."
