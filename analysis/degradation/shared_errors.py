"""Errors that many measurements share: that of each round, and that of each rig's temperature.

More specimens do not average them out. In the terms of `mixed`, let each column of U be what one
such error, at one standard deviation, adds to the measurements. It then moves the estimates by

    G = (X' W^-1 X)^-1 X' W^-1 U

So G G' is added to their covariance. The estimates themselves stay those of maximum likelihood.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.degradation.fit import Fit
from analysis.degradation.intervals import parameter_table
from analysis.degradation.optimise import Search
from analysis.degradation.problem import Problem
from analysis.documents.estimates import Parameter, parameter
from analysis.errors import DataError
from analysis.estimates import PRIOR_WIDTH, UNDETERMINED, covariance_root, interval, sd_bounds
from analysis.exposure import Array, Index
from analysis.laws import Ageing, temperature_of

_SAME_ROUND = 0.01  # of the test's length: measurements this close were made in one session
_MOST_ROUNDS = 40  # more are merged with their neighbours
_SPARE_ROUNDS = 2  # beyond the path's parameters: with fewer, a round's error is just a wrong shape
_MOST_RIGS = 100
_LONG = 10.0  # times the noise: columns this long keep the wide prior from shrinking their effects
_WORTH_A_PARAMETER = 3.0  # in log-likelihood, which sound data gain about 1 time in 70
_NUDGE_K = 0.1


class RoundErrors(NamedTuple):
    """The error that each round's measurements share, on the scale on which errors add."""

    columns: Array  # 1 where a measurement is in a round
    variance: float
    df: float  # the degrees of freedom behind that variance
    own_variance: float  # of a measurement, less what it shares
    log_likelihood: float  # of the model with these errors, less the price of their variance


def number_rounds(problem: Problem) -> Index:
    """Each measurement's round. A gap in time starts a new one, as does a specimen that returns."""
    times, moment = np.unique(problem.data.time, return_inverse=True)
    # For each time, the latest earlier one at which a specimen measured then was also measured.
    previous, follows = np.full(len(times), -1), np.diff(problem.owner) == 0
    np.maximum.at(previous, moment[1:][follows], moment[:-1][follows])
    numbers, first = np.zeros(len(times), dtype=np.intp), 0
    session = _SAME_ROUND * np.ptp(times)
    for index in range(1, len(times)):
        is_new = previous[index] >= first or times[index] - times[first] > session
        numbers[index] = numbers[index - 1] + is_new
        first = index if is_new else first
    count = numbers[-1] + 1
    return np.asarray((numbers * min(count, _MOST_ROUNDS) // count)[moment])


def estimate_round_errors(search: Search, fit: Fit) -> RoundErrors:
    """The variance τ² of an error for each round, by maximum likelihood.

    The rounds are first fitted as fixed effects. What of them the path cannot mimic has independent
    scores z, with the information λ, and

        ln L(τ²) = ln L(fixed effects) - Σ (ln(1 + τ² λ / s²) + z² / (s² + τ² λ)) / 2

    τ² is zero unless it is worth a parameter. But n controls put the mean of their own errors into
    every round that they correct, so it is then at least s² / n.
    """
    problem, rounds = search.problem, number_rounds(search.problem)
    columns = np.eye(rounds.max() + 1)[rounds]
    own = fit.predictor.population.noise**2
    found = RoundErrors(columns, 0.0, fit.predictor.residual_df, own, fit.log_likelihood)
    free = len(problem.free)
    spare_rounds = columns.shape[1] - problem.model.free_curve_parameters
    if spare_rounds >= _SPARE_ROUNDS and len(rounds) - free - columns.shape[1] >= 3:
        try:
            with np.errstate(all="raise", under="ignore"):
                with_rounds = _fit_rounds(search, columns)
        except (np.linalg.LinAlgError, FloatingPointError):
            with_rounds = None  # the data cannot carry an effect for each round
        if with_rounds and with_rounds.log_likelihood > fit.log_likelihood:
            found = with_rounds
    controls = problem.data.setup.controls
    if controls and found.variance < found.own_variance / controls:
        found = found._replace(variance=found.own_variance / controls, df=fit.predictor.residual_df)
    return found


def _fit_rounds(search: Search, columns: Array) -> RoundErrors | None:
    """The likeliest variance above zero, or None if the path can mimic every round."""
    free, length = len(search.problem.free), _LONG * np.sqrt(search.variance)
    mixed = search.mixed(length * _beyond_the_path(search, columns))
    at = mixed.maximise(search.factor)
    net = np.linalg.inv(at.inverse[free:, free:])
    score = net @ at.step[free:] / length
    net = (net - search.variance / PRIOR_WIDTH**2 * np.eye(len(net))) / length**2
    information, axes = np.linalg.eigh(net)
    told = information > 1e-2
    if not told.any():
        return None
    information = information[told]
    squares = (score @ axes[:, told]) ** 2 / information
    variance, loss = _likeliest_variance(squares, information, at.variance)
    shares = variance * information / (at.variance + variance * information)
    return RoundErrors(
        columns,
        variance,
        max(float(shares @ shares), 1.0),
        at.variance * mixed.count / (mixed.count - free - told.sum()),
        float((search.prior_squares(search.values) - at.deviance) / 2 - loss) - _WORTH_A_PARAMETER,
    )


def _likeliest_variance(squares: Array, information: Array, noise: float) -> tuple[float, float]:
    """τ², and the log-likelihood that it loses against fixed effects, from ever finer grids.

    Where rounds are alike, rounding decides how the scores split their sum of squares. So the grid
    must not hang on any one score.
    """
    most, ends = np.sum(squares / information), (1e-5, 1.0)
    for _ in range(3):
        shares = np.geomspace(*ends, 100)
        spread = noise + most * shares[:, None] * information
        loss = np.sum(np.log(spread / noise) + squares / spread, axis=1) / 2
        best = int(loss.argmin())
        ends = shares[max(best - 1, 0)], shares[min(best + 1, len(shares) - 1)]
    return float(most * shares[best]), float(loss[best])


def _beyond_the_path(search: Search, columns: Array) -> Array:
    """The part of each column that the typical specimen's path cannot mimic.

    With the rest, the rounds could take over the mean trend. The linearised model would then be
    free to explain the specimens' differences by their own estimates, which is no real gain.
    """
    problem = search.problem
    typical = problem.at(search.values, np.zeros_like(search.effects)).x[:, problem.free]
    scaled = np.nan_to_num(typical) * problem.scales[problem.free]
    axes, lengths, _ = np.linalg.svd(scaled, full_matrices=False)
    axes = axes[:, lengths > np.sqrt(search.variance) / (2 * UNDETERMINED)]
    return np.asarray(columns - axes @ (axes.T @ columns))


def shifts(search: Search, errors: Array) -> Array:
    """How far each column of errors in the measurements moves each parameter: G, above."""
    problem, free = search.problem, len(search.problem.free)
    information = search.mixed(errors).solve(search.factor).information
    moved = np.zeros((len(search.values), errors.shape[1]))
    moved[problem.free] = np.linalg.solve(information[:free, :free], information[:free, free:])
    return moved


def _rig_errors(search: Search) -> Array:
    """A column for each rig: what one standard uncertainty of its temperature does to values."""
    problem, model = search.problem, search.problem.model
    rigs = [problem.data.setup.rigs.get(name) for name in problem.names]
    uncertain = list(dict.fromkeys(rig for rig in rigs if rig and rig.sd_k))
    stress = temperature_of(model.terms) or "temperature"
    if not uncertain or all(term.stress != stress for term in model.terms):
        return np.empty((len(problem.owner), 0))
    if len(uncertain) > _MOST_RIGS:
        raise DataError(f"An error of temperature is allowed for in at most {_MOST_RIGS} rigs.")
    warmer = {
        history: replace(
            history,
            stresses={**history.stresses, stress: history.stresses[stress] + _NUDGE_K},
            turns=history.turns + np.array([0, _NUDGE_K]),
        )
        for history in dict.fromkeys(problem.data.row_histories)
        if stress in history.stresses
    }
    histories = [warmer.get(history, history) for history in problem.data.row_histories]
    ageing = Ageing(model.terms, model.reference, histories, problem.data.time)
    aged, recorded = (
        ageing(search.values[len(model.curve_names) :])[0],
        search.linear.effective_time,
    )
    per_kelvin = (
        np.divide(aged, recorded, out=np.ones_like(aged), where=recorded > 0) - 1
    ) / _NUDGE_K
    sds = np.array([[place.sd_k * (rig == place) for place in uncertain] for rig in rigs])
    return np.asarray((search.linear.x[:, 0] * per_kelvin)[:, None] * sds[problem.owner])


def with_shared_errors(search: Search, fit: Fit, rounds: RoundErrors) -> Fit:
    """The fit, before it has lives, with intervals that allow for the errors of rounds and rigs."""
    of_rigs = _rig_errors(search)
    if not rounds.variance and not of_rigs.size:
        return fit
    moved = shifts(search, np.column_stack([np.sqrt(rounds.variance) * rounds.columns, of_rigs]))
    by_rounds = moved[:, : rounds.columns.shape[1]]
    # The variance of the rounds is itself an estimate, which costs degrees of freedom.
    slope = by_rounds @ by_rounds.T * np.sqrt(2 / rounds.df)
    predictor = replace(
        fit.predictor,
        errors=covariance_root(fit.covariance + moved @ moved.T),
        reading_sd=float(np.sqrt(rounds.own_variance + search.problem.repeat_variance)),
        round_sd=float(np.sqrt(rounds.variance)),
    )
    wider = replace(
        fit,
        predictor=predictor,
        covariance_slopes=np.concatenate([fit.covariance_slopes, [slope]]),
        spread_slopes=np.concatenate([fit.spread_slopes, [np.zeros_like(fit.population.spread)]]),
    )
    parameters = parameter_table(wider, np.zeros(len(moved)), search.problem.scales)
    for name, row in parameters.items():
        if row["estimate"] is not None:
            row["se"] = fit.parameters[name]["se"]
    if rounds.variance:
        parameters["sd_round"] = _sd_parameter(predictor.round_sd, rounds.df)
    return replace(wider, parameters=parameters)


def _sd_parameter(sd: float, df: float) -> Parameter:
    return parameter(interval(sd, *sd_bounds(sd, df)), float(sd / np.sqrt(2 * df)))
