"""From measurements to a fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from analysis.checks import undetermined_warning
from analysis.degradation.fit import Fit
from analysis.degradation.intervals import parameter_table
from analysis.degradation.lifetimes import fraction_at_start, life_quantile, mean_life
from analysis.degradation.model import Data, Model, Threshold
from analysis.degradation.optimise import Search
from analysis.degradation.population import Population, own_parameters
from analysis.degradation.predictor import Predictor, Reach, SpecimenEffects
from analysis.degradation.problem import prepare
from analysis.degradation.restarts import best_search
from analysis.degradation.untested import Untested
from analysis.documents.estimates import unknown
from analysis.errors import DataError
from analysis.estimates import LIFE_FRACTIONS, covariance_root, in_order

_IN_WORDS = {"ln_rate": "rate", "baseline": "initial value", "head_start": "head start"}
_CLIFF = 1e-4  # of the time at which the slow-then-sudden path ends


def fit_degradation(
    model: Model,
    data: Data,
    threshold: Threshold | None = None,
    use: Mapping[str, float] | None = None,
) -> Fit:
    """The maximum-likelihood fit (Lindstrom and Bates 1990), with no checks.

    It is least squares when nothing is random. Lives are at the `use` stresses, in the data's unit
    of time.
    """
    return with_life(search_and_fit(model, data)[1], threshold, use or {})


def search_and_fit(model: Model, data: Data) -> tuple[Search, Fit]:
    """The fit with no lives yet, and the finished search that the checks need."""
    problem = prepare(model, data)
    try:
        with np.errstate(all="raise", under="ignore"):
            search = best_search(problem)
            return search, _summarise(search)
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        raise DataError(
            f"These data cannot support the {model.path} path with these random effects. "
            "Try a simpler model."
        ) from error


def _summarise(search: Search) -> Fit:
    """The fit at the end of a search.

    Estimates are by maximum likelihood, with standard errors from the information times sqrt(N / (N
    - p)), as R's nlme gives them. Intervals and predictions use restricted likelihood, whose
    variances are unbiased for few specimens.
    """
    problem, mixed = search.problem, search.mixed()
    best = mixed.maximise(search.factor)
    unbiased = mixed.maximise(best.factor, restricted=True)
    sampling = mixed.sampling(unbiased)
    place = np.eye(len(search.values))[:, problem.free]  # fixed parameters have no error
    stress = slice(len(problem.model.curve_names), None)
    units = np.outer(search.units, search.units)
    initial = problem.initial if problem.model.baseline == "first" else np.zeros(len(problem.names))

    def population(relative: np.ndarray, variance: float) -> Population:
        spread, noise = variance * relative * units, float(np.sqrt(variance))
        return Population(problem.model, search.values, spread, noise, float(initial.mean()))

    each = zip(
        unbiased.effects(np.zeros(mixed.fixed)) * search.units,
        unbiased.variance * unbiased.conditional * units,
        search.units[:, None] * (unbiased.relative @ unbiased.zx @ place.T),
        initial,
        strict=True,
    )
    known = {*problem.model.fixed, *problem.model.priors}
    from_data = [name not in known for name in problem.model.names[stress]]
    predictor = Predictor(
        population(unbiased.relative, unbiased.variance),
        place @ covariance_root(sampling.covariance),
        {name: SpecimenEffects(*own) for name, own in zip(problem.names, each, strict=True)},
        sampling.residual_df,
        sampling.specimen_df,
        Untested.among(problem.ageing, problem.scales[stress], np.array(from_data, dtype=bool)),
        float(problem.data.time.max()),
        float(np.sqrt(unbiased.variance + problem.repeat_variance)),
        reach=_reach(search),
    )
    fit = Fit(
        population(best.relative, best.variance) if mixed.random else predictor.population,
        predictor,
        place @ sampling.covariance_slopes @ place.T,
        sampling.spread_slopes * units,
        float(search.prior_squares(search.values) - best.deviance) / 2,
        bool(search.converged) and not _is_on_a_cliff(search),
        mixed.count,
    )
    variance = best.variance * mixed.count / (mixed.count - mixed.fixed)
    errors = place @ np.sqrt(variance * np.abs(np.diag(best.inverse)))
    fit = replace(fit, parameters=parameter_table(fit, errors, problem.scales))
    return replace(fit, warnings=problem.notes + _fit_warnings(fit))


def _reach(search: Search) -> Reach:
    problem, aged = search.problem, search.linear.effective_time
    histories = [problem.data.histories[name] for name in problem.names]
    furthest = dict.fromkeys(histories, 0.0)
    for history, own in zip(histories, aged[problem.ends].tolist(), strict=True):
        furthest[history] = max(furthest[history], own)
    each = np.array([furthest[history] for history in histories])
    return Reach(
        float(aged.max()), float(np.median(each[each > 0])), float(np.ptp(search.linear.mean))
    )


def _is_on_a_cliff(search: Search) -> bool:
    """Whether the path ends at a measurement. It is vertical there, and can meet any value."""
    if search.problem.model.path != "slow-then-sudden":
        return False
    model, effects = search.problem.model, search.effects * search.units
    ln_rates = own_parameters(model, search.values, effects[search.problem.owner])[0]
    return bool((np.abs(np.exp(ln_rates) * search.linear.effective_time - 1) < _CLIFF).any())


def _fit_warnings(fit: Fit) -> list[str]:
    model, warnings = fit.population.model, []
    if not fit.converged:
        warnings.append(
            "The fit did not converge, so it gives no life, and its estimates are only where the "
            "search stopped. Try a simpler path or fewer random effects."
        )
    warnings += [undetermined_warning(term, "clear degradation") for term in fit.undetermined_terms]
    if vague := [name for name in model.curve_names if name in fit.undetermined]:
        words = ", ".join(_IN_WORDS.get(name, name) for name in vague)
        warnings.append(
            f"These data cannot determine the {model.path} path's {words}, because the test has "
            "covered too little of the curve."
        )
    if not fit.can_estimate_noise:
        warnings.append(
            "There are too few measurements to estimate the scatter, so lives get no interval."
        )
    elif min(fit.predictor.residual_df, fit.predictor.specimen_df) < 2.5:
        warnings.append(
            "There are too few specimens or measurements to estimate the scatter well, "
            "so the intervals are wide and rough."
        )
    return warnings


def with_life(fit: Fit, threshold: Threshold | None, use: Mapping[str, float]) -> Fit:
    """The fit with its lives. They need a threshold, and use stresses if the model has any."""
    fit, population = replace(fit, threshold=threshold, use=dict(use)), fit.population
    if threshold is None or (population.model.terms and not use):
        return fit
    if reason := why_no_life_in_use(fit, threshold):
        nothing = {str(fraction): unknown() for fraction in LIFE_FRACTIONS}
        return replace(fit, life=nothing, mean_life=unknown(), warnings=[*fit.warnings, reason])
    life = in_order({str(fraction): life_quantile(fit, fraction) for fraction in LIFE_FRACTIONS})
    warnings = [*fit.warnings, *_spread_warnings(fit, threshold)]
    if not np.isfinite(population.time_to_threshold(threshold)):
        warnings.append(
            "The typical specimen levels off before it reaches the threshold, and never fails."
        )
    elif life["0.5"]["estimate"] is None:
        warnings.append(_unknown_life_warning(fit))
    return replace(fit, life=life, mean_life=mean_life(fit), warnings=warnings)


def _spread_warnings(fit: Fit, threshold: Threshold) -> Iterator[str]:
    """Warns where the early lives do not mean what they seem to."""
    model = fit.population.model
    if not model.random and not model.destructive:
        yield (
            "This model has no spread between specimens, so all of them fail at the median life. "
            "The 1 % and 10 % lives are too long if specimens do differ."
        )
    at_once = fraction_at_start(fit.population, threshold)
    if at_once >= min(LIFE_FRACTIONS):
        yield (
            f"Specimens differ so much that {100 * at_once:.2g} % are beyond the threshold before "
            "they age. Their life is zero."
        )


def why_no_life_in_use(fit: Fit, threshold: Threshold) -> str | None:
    """The reason why the fit gives no life at its use stresses, if there is one."""
    if not np.isfinite(fit.population.ln_acceleration(fit.use)):
        return "Nothing ages at the use stresses in this model, so there is no life to give."
    if not fit.predictor.applies_to(fit.use):
        return _unknown_life_warning(fit)
    return fit.why_no_life(threshold)


def _unknown_life_warning(fit: Fit) -> str:
    missing = " and ".join(term.meaning for term in fit.undetermined_terms)
    cause = (
        f"without {missing}"
        if missing
        else "from a change that is so small compared with the scatter"
    )
    return f"The life in use cannot be estimated {cause}."
