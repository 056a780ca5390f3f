"""Life at a site, over three kinds of chance: the specimen, the weather and the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.documents.estimates import Estimate
from analysis.documents.field import (
    Contribution,
    Contributions,
    FailureCurve,
    FractionFailed,
    MatchedAges,
    MeanWeather,
    SiteLife,
    TimeMapping,
)
from analysis.estimates import LIFE_FRACTIONS, TAILS, number, numbers
from analysis.exposure import Array
from analysis.field.climate import WEATHER_YEAR_H, YEAR_DAYS, Climate
from analysis.field.damage import DailyAgeing
from analysis.field.futures import Futures, pool_of_years
from analysis.field.material import Material, Parameters
from analysis.laws import is_cyclic

_FUTURES = 400
_SPECIMENS_PER_DRAW = 2000
_FAR = 1000.0
_ONE_SD = [0.158655, 0.841345]


@dataclass(frozen=True)
class Sampling:
    """The sizes, the weather model and the seed of a simulation of field life."""

    specimens: int = 10_000
    draws: int = 400  # of the parameters
    weather: str | None = None  # days, years or ar1
    seed: int = 0


def site_life(
    material: Material, climate: Climate, by_years: Sequence[float], sampling: Sampling
) -> SiteLife:
    """The distribution of life at a site, by simulation (Meeker, Escobar and Chan).

    A specimen fails when the damage from its run of weather reaches its endurance. Lives are in
    years from 1 January, and None is never, or too wide to say. A seed gives the same specimens and
    parameters at every site, so sites compare closely.
    """
    days = material.days(climate)
    draws = material.draw(sampling.draws, np.random.default_rng([sampling.seed, 2]))
    rng = np.random.default_rng([sampling.seed, 1])
    best = material.best
    pool, model = pool_of_years(days, best.ln_acceleration, sampling.weather, rng)
    futures = Futures(pool, _FUTURES, rng)
    annual = float(pool.sum(axis=1).mean())
    endurance = best.endurance(sampling.specimens, np.random.default_rng(sampling.seed))
    lives = futures.years_to(endurance)
    plausible = _plausible_lives(draws, days, futures, annual, sampling)
    quantiles = _quantiles(plausible, LIFE_FRACTIONS, axis=1)
    median = np.full(_FUTURES, _quantiles(endurance, [0.5])[0])
    contributions = _contributions(
        specimens=endurance,
        weather=futures.years_to(median),
        parameters=quantiles[LIFE_FRACTIONS.index(0.5)],
    )
    return {
        "site": climate.name,
        "life": {
            f"{fraction:g}": _estimate(estimate, drawn)
            for fraction, estimate, drawn in zip(
                LIFE_FRACTIONS, _quantiles(lives, LIFE_FRACTIONS), quantiles, strict=True
            )
        },
        "fraction_failed": [_failed_by(when, futures, endurance, plausible) for when in by_years],
        "contributions": contributions,
        "mean_weather": _in_mean_weather(material, days, annual, median[0]),
        "weather_model": model,
        "plot": _plot(lives, plausible),
        "warnings": [*days.notes, *material.assumptions, *_cautions(lives, days, annual, model)],
    }


def time_mapping(first: SiteLife, second: SiteLife) -> TimeMapping:
    """The ages in years at which the same fraction has failed, at two sites.

    Matching quantiles maps time at one site to time at another (Meeker, Escobar and Chan).
    """
    points: list[MatchedAges] = []
    for fraction, life in first["life"].items():
        from_years, to_years = life["estimate"], second["life"][fraction]["estimate"]
        if from_years and to_years:
            points.append(
                {
                    "fraction": float(fraction),
                    "from_years": from_years,
                    "to_years": to_years,
                    "ratio": to_years / from_years,
                }
            )
    return {"from": first["site"], "to": second["site"], "points": points}


def _plausible_lives(
    draws: list[Parameters], days: DailyAgeing, futures: Futures, annual: float, sampling: Sampling
) -> Array:
    """A row of lives for each draw of the parameters.

    A draw gets its own yearly damage, summed hour by hour; how that varies between days and
    years is taken from the estimate.
    """
    step = max(1, sampling.specimens // _SPECIMENS_PER_DRAW)
    rows = []
    for drawn in draws:
        # The estimate's own specimens, thinned evenly, so that sampling shifts no interval.
        every = drawn.endurance(sampling.specimens, np.random.default_rng(sampling.seed))
        endurance = np.sort(every)[step // 2 :: step]
        own = days.annual(drawn.ln_acceleration)
        with np.errstate(all="ignore"):  # what is not finite is never reached
            rows.append(futures.years_to(endurance * annual / own))
    return np.array(rows)


def _quantiles(values: Array, fractions: Sequence[float], axis: int = 0) -> Array:
    """Quantiles with no interpolation, which an endless life would spoil."""
    return np.asarray(np.quantile(values, fractions, axis=axis, method="inverted_cdf"))


def _estimate(estimate: float, drawn: Array) -> Estimate:
    lower, upper = _quantiles(drawn, TAILS)
    return {"estimate": number(estimate), "lower": number(lower), "upper": number(upper)}


def _failed_by(
    years: float, futures: Futures, endurance: Array, plausible: Array
) -> FractionFailed:
    """The fraction failed by an age in years.

    A fleet shares one future, so its fraction differs from future to future (Meeker, Escobar and
    Chan).
    """
    failed = np.searchsorted(np.sort(endurance), futures.damage_by(years), "right") / len(endurance)
    lower, upper = _quantiles(failed, TAILS)
    return {
        "years": years,
        **_estimate(failed.mean(), (plausible <= years).mean(axis=1)),
        "across_weather": {"lower": float(lower), "upper": float(upper), "sd": float(failed.std())},
    }


def _contributions(specimens: Array, weather: Array, parameters: Array) -> Contributions:
    """What each source of chance does alone, from a sample of lives in which only it varies.

    The sd of ln(life) is half the width of the sample's central 68 %, which a few endless lives
    do not spoil. The share is that sd squared, over the sum of the three.
    """
    samples = (specimens, weather, parameters)
    with np.errstate(divide="ignore", invalid="ignore"):
        sd = np.array([np.ptp(np.log(_quantiles(sample, _ONE_SD))) / 2 for sample in samples])
        shares = sd**2 / (sd**2).sum() if np.isfinite(sd).all() else np.full(len(sd), np.nan)

    def of(source: int) -> Contribution:
        return {"sd_ln_life": number(sd[source]), "share": number(shares[source])}

    return {"specimens": of(0), "weather": of(1), "parameters": of(2)}


def _in_mean_weather(
    material: Material, days: DailyAgeing, annual: float, median: float
) -> MeanWeather:
    """The median life if the year's mean stresses held all year. Mean weather has no cycles."""
    means = days.means()
    ln_steady = -np.inf if is_cyclic(days.terms) else material.best.ln_acceleration(means)
    steady = WEATHER_YEAR_H * np.exp(ln_steady)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "stresses": means,
            "median": number(float(median / steady)),
            "ratio": number(float(annual / steady)),
        }


def _plot(lives: Array, plausible: Array) -> FailureCurve:
    """The fraction failed against years, with its band."""
    finite = lives[np.isfinite(lives)]
    years = np.linspace(0, 1.25 * np.quantile(finite, 0.99) if len(finite) else 100, 81)
    failed = [
        np.searchsorted(np.sort(row), years, "right") / len(row) for row in (lives, *plausible)
    ]
    lower, upper = _quantiles(np.array(failed[1:]), TAILS)
    return {
        "years": numbers(years, 4),
        "failed": numbers(failed[0], 4),
        "lower": numbers(lower, 4),
        "upper": numbers(upper, 4),
    }


def _cautions(lives: Array, days: DailyAgeing, annual: float, model: str) -> list[str]:
    cautions = []
    if never := np.isinf(lives).mean():
        cautions.append(f"{100 * never:.3g}% of specimens never reach the threshold here.")
    if 0 < annual < WEATHER_YEAR_H / _FAR and not is_cyclic(days.terms):
        cautions.append(
            f"Far extrapolation: ageing is {WEATHER_YEAR_H / annual:,.0f} times slower here than "
            "at the fit's reference stresses. The intervals assume that the rate law is right "
            "over this whole range."
        )
    if model != "years" and len(days.whole) < 2 * YEAR_DAYS:
        cautions.append(
            "This file has only one year of weather, so the interval leaves out the variation "
            "between years."
        )
    return cautions
