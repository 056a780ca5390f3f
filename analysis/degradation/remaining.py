"""Each specimen's remaining life, from its own measurements and all that the others show."""

from dataclasses import replace
from typing import cast

import numpy as np

from analysis.degradation.fit import Fit, draw_populations
from analysis.degradation.model import Data
from analysis.degradation.model_error import life_extrapolation
from analysis.documents.estimates import Estimate, unknown
from analysis.errors import DataError
from analysis.estimates import TAILS, number
from analysis.exposure import Array
from analysis.laws import Ageing

_DRAWS = 1000


def remaining_lives(fit: Fit, data: Data) -> dict[str, Estimate]:
    """The time that each specimen would last at the use stresses, after its last measurement.

        remaining = (its effective time at failure - that which it has had) / acceleration in use

    It is in the fit's unit of time, zero for one that has failed, and None for never. The median
    and the interval are from draws of the path, the parameters, the specimen and the model's error.
    """
    model = fit.population.model
    if model.destructive:
        raise DataError(
            "Specimens that were measured once have no path of their own to extrapolate."
        )
    if not fit.life:
        raise DataError("A remaining life needs to know what failure is, and the use stresses.")
    names = list(fit.predictor.specimens)
    if not any(life["estimate"] for life in fit.life.values()):  # the fit's warnings say why
        return {name: unknown() for name in names}
    last = data.last_times()
    histories = [data.histories[name] for name in names]
    ageing = Ageing(model.terms, model.reference, histories, [last[name] for name in names])
    rng = np.random.default_rng(0)
    drawn = [
        _draw(member, names, ageing, sizes, rng) for member, sizes in fit.share_draws(_DRAWS, rng)
    ]
    found = np.quantile(np.concatenate(drawn), [0.5, *TAILS], axis=0, method="inverted_cdf")
    if not _shows_own_scatter(fit):
        found[1:] = np.nan
    return {
        name: {"estimate": number(estimate), "lower": number(lower), "upper": number(upper)}
        for name, (estimate, lower, upper) in zip(names, found.T.tolist(), strict=True)
    }


def remaining_warnings(fit: Fit) -> list[str]:
    """Says why remaining lives have no interval, if they have none."""
    if _shows_own_scatter(fit):
        return []
    return [
        "Each specimen has too few measurements to show their scatter about its own path, so "
        "remaining lives get no interval."
    ]


def _shows_own_scatter(fit: Fit) -> bool:
    """False if each specimen's own path can pass through all of its measurements."""
    effects = len(fit.predictor.specimens) * len(fit.population.model.random)
    return fit.can_estimate_noise and fit.readings > effects


def _draw(
    fit: Fit, names: list[str], ageing: Ageing, sizes: Array, rng: np.random.Generator
) -> Array:
    """A row of remaining lives on one path, for each size of the model's error."""
    assert fit.threshold is not None
    if fit.why_no_life(fit.threshold):  # this path moves away from failure
        return np.full((len(sizes), len(names)), np.inf)
    own = [fit.predictor.specimens[name] for name in names]
    effects, covariance, gain, initial = (np.array(column) for column in zip(*own, strict=True))
    variances, axes = np.linalg.eigh(covariance)
    roots = axes * np.sqrt(np.maximum(variances, 0))[:, None, :]
    far, rows = life_extrapolation(fit.predictor, fit.threshold), []
    for size, drawn in zip(sizes, draw_populations(fit, len(sizes), rng), strict=True):
        # A specimen's effects make up for an error in the parameters, to stay on its measurements.
        moved = effects - gain @ (drawn.values - fit.predictor.population.values)
        moved += np.einsum("iab,ib->ia", roots, rng.standard_normal(effects.shape))
        failure = replace(drawn, initial=cast(float, initial)).time_to_threshold(
            fit.threshold, moved
        )
        left = np.maximum(failure - ageing(drawn.coefficients)[0], 0)
        rows.append(
            left * np.exp(size * far * rng.standard_normal() - drawn.ln_acceleration(fit.use))
        )
    return np.array(rows)
