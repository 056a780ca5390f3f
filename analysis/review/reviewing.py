"""One pass over all that is known, after a round of measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.checks import SIGNIFICANT
from analysis.degradation import Model, Threshold, assess
from analysis.degradation.charts import chart_data, rival_paths
from analysis.documents.charts import FitCharts, ReviewCharts, RivalPaths, VerifiedPrediction
from analysis.documents.fits import Diagnostics, LifeFitDocument, top_level_tests
from analysis.documents.seals import Score, Seal, main_model
from analysis.errors import DataError
from analysis.laws import coefficient_names
from analysis.life import Lives, fit_life
from analysis.review import verdicts
from analysis.review.measurements import Measurements, gather
from analysis.review.patterns import Pattern, classify
from analysis.review.rivals import Rivals, fit_rivals
from analysis.review.scores import score
from analysis.review.seals import seal
from analysis.review.study import Review, Study
from analysis.track.chain import verify_chain


def review(study: Study, seals: Sequence[Seal] = (), scores: Sequence[Score] = ()) -> Review:
    """Scores the earlier seals, refits, seals again, and advises (Gaines et al. 1977).

    `seals` and `scores` are all that earlier reviews of this study returned, in order.
    """
    warnings = _chain_warnings(seals, scores)
    # A step that the data cannot support ends the work, and what was found before it is kept.
    patterns: dict[str, Pattern] = {}
    new_scores: list[Score] = []
    new_seals: list[Seal] = []
    curves: dict[str, RivalPaths] = {}
    rivals = life_fit = reason = fit_charts = None
    try:
        measured = gather(study)
        if new_score := score(measured, seals, scores):
            new_scores.append(new_score)
        patterns = _patterns(study, measured)
        life_fit = _sudden_lives(study, measured, patterns, warnings)
        model, threshold, used = _gradual(study, measured, patterns, warnings)
        model = _at_sealed_reference(model, seals)
        assessment = assess(model, used.data, threshold, study.use, used.condition_by_specimen)
        fit, rivals = assessment.fit, fit_rivals(assessment, used)
        if not model.terms and len(patterns) > 1:
            warnings.append(
                "The conditions do not differ in any stress of the model, so they share one life."
            )
        if fit.converged and _has_changed(measured, seals):
            new_seals.append(seal(rivals, used, measured, seals))
        fitted = np.isin(measured.id, used.id)
        fit_charts = chart_data(fit, measured.data, measured.condition_by_specimen, fitted)
        curves = rival_paths(assessment, used.data, used.condition_by_specimen)
    except DataError as error:
        if rivals is None:
            reason = str(error)
        else:
            warnings.append(str(error))
    if rivals is not None:
        warnings += rivals.main.warnings
    scores = [*scores, *new_scores]
    valid_ids = {each.id for each in study.measurements if each.time >= study.sealed_from}
    old_ids = {each.id for each in study.measurements} - valid_ids
    track = verdicts.summary(rivals, scores, valid_ids)
    track["replayed"] = verdicts.counts(scores, old_ids)
    alarm = verdicts.alarm(scores, valid_ids, max(len(patterns), 1))
    reason_to_wait = _reason_to_wait(rivals, patterns, alarm)
    return Review(
        fit=None if rivals is None else rivals.main.to_json(),
        reason=reason,
        warnings=warnings,
        conditions={name: pattern.to_json() for name, pattern in patterns.items()},
        life_fit=life_fit,
        seals=new_seals,
        scores=new_scores,
        track=track,
        alarm=alarm,
        advice=verdicts.advice(rivals, track, study.required_life, reason_to_wait),
        charts=_charts(fit_charts, curves, list(verdicts.verified(scores, valid_ids))),
    )


def _patterns(study: Study, measured: Measurements) -> dict[str, Pattern]:
    return {name: classify(study, measured.of(name)) for name in measured.conditions}


def _charts(
    of_fit: FitCharts | None, rivals: dict[str, RivalPaths], verified: list[VerifiedPrediction]
) -> ReviewCharts:
    if of_fit is None:
        return {"predicted_observed": verified}
    return {**of_fit, "rivals": rivals, "predicted_observed": verified}


def _reason_to_wait(
    rivals: Rivals | None, patterns: Mapping[str, Pattern], alarm: str | None
) -> str | None:
    """Why no advice to stop may be given, whatever the lives say."""
    if any(pattern.sudden for pattern in patterns.values()):
        return (
            "Specimens have failed suddenly, and the degradation paths do not predict such "
            "failures."
        )
    if alarm:
        return "The measurements do not agree with their predictions."
    if rivals is not None and _mechanism_changes(rivals.main.diagnostics):
        return "The ageing mechanism seems to change with stress, so the life in use is doubtful."
    if (
        rivals is not None
        and rivals.main.paths
        and rivals.main.paths[0]["path"] not in rivals.paths
    ):
        weights = {row["path"]: row["weight"] for row in rivals.main.paths}
        if not any(weights.get(path) for path in rivals.paths):
            return "A path that is not in the track record fits far better. Set the path to auto."
    return None


def _mechanism_changes(diagnostics: Diagnostics) -> bool:
    """Whether a check of the acceleration itself has failed, which no choice of path cures."""
    tests = list(top_level_tests(diagnostics).values())
    if "shape_changes" in diagnostics:
        tests.append(diagnostics["shape_changes"])
    return any(test["p"] < SIGNIFICANT for test in tests)


def _chain_warnings(seals: Sequence[Seal], scores: Sequence[Score]) -> list[str]:
    try:
        verify_chain(seals, scores)
    except DataError as error:
        return [f"The track record cannot be trusted. {error}"]
    return []


def _has_changed(measured: Measurements, seals: Sequence[Seal]) -> bool:
    """Whether the measurements differ from those behind the last seal, or there is no seal."""
    if not seals:
        return True
    return measured.fingerprint(int(measured.id.max())) != seals[-1]["cutoff"]["fingerprint"]


def _sudden_lives(
    study: Study, measured: Measurements, patterns: Mapping[str, Pattern], warnings: list[str]
) -> LifeFitDocument | None:
    """A Weibull fit of all specimens' lives, if any failed suddenly (Jones et al. 2011)."""
    if not any(pattern.sudden for pattern in patterns.values()):
        return None
    spans: dict[str, tuple[float, float]] = {}
    for pattern in patterns.values():
        for name, span in pattern.spans.items():
            # A specimen that was moved is in two conditions, and its later span stands.
            if name not in spans or span[0] >= spans[name][0]:
                spans[name] = span
    lower, upper = np.array(list(spans.values())).T
    lives = Lives(lower, upper, [measured.data.histories[name] for name in spans])
    names = coefficient_names(study.model.terms)
    fixed = {name: value for name, value in study.model.fixed.items() if name in names}
    try:
        return fit_life(
            lives, study.model.terms, "weibull", study.use, fixed=fixed, priors=study.model.priors
        ).to_json()
    except DataError as error:
        warnings.append(f"The sudden failures cannot be fitted. {error}")
        return None


def gradual(study: Study) -> tuple[Model, Threshold, list[int]]:
    """The model, threshold and measurements (by id) that a review fits."""
    measured = gather(study)
    model, threshold, used = _gradual(study, measured, _patterns(study, measured), [])
    return model, threshold, sorted(used.id.tolist())


def _gradual(
    study: Study, measured: Measurements, patterns: Mapping[str, Pattern], warnings: list[str]
) -> tuple[Model, Threshold, Measurements]:
    """Sets aside what came after a sudden failure, or before the end of a break-in."""
    model, threshold, used = study.model, study.threshold, measured
    for failure in study.failures:
        if not failure.counts_for(study.property):  # what is measured after that is not ageing
            used = used.where(
                (used.data.specimen != failure.specimen) | (used.data.time <= failure.time)
            )
    for pattern in patterns.values():
        for name in sorted(pattern.sudden):
            failed_by = pattern.spans[name][1]
            used = used.where((used.data.specimen != name) | (used.data.time < failed_by))
            warnings.append(
                f"{name} failed suddenly. It is analysed as a failure time, not as gradual loss."
            )
    if len(used) < len(measured):
        used = used.renumbered()
        patterns = _patterns(replace(study, failures=()), used)
    if all(pattern.name == "no failure" for pattern in patterns.values()):
        raise DataError("No gradual degradation is measurable yet.")
    slowest = max(patterns.values(), key=lambda pattern: pattern.settled)
    if slowest.settled:
        if threshold.relative:  # the early loss still counts towards failure
            initial = measured.data.value[measured.round == 0].mean()
            lost = slowest.direction * threshold.value * abs(initial)
            threshold = Threshold(float(initial + lost), relative=False)
        fixed = {name: value for name, value in model.fixed.items() if name != "baseline"}
        model = replace(model, baseline="fitted", fixed=fixed)
        used = used.where(used.round >= slowest.settled)
        warnings.append(
            "The first rounds show a quick early change (break-in). The fit leaves them out, and "
            "uses the later rounds."
        )
    return model, threshold, used


def _at_sealed_reference(model: Model, seals: Sequence[Seal]) -> Model:
    """The model at the last seal's reference, which keeps ln_rate comparable between rounds."""
    if model.reference or not seals:
        return model
    earlier = Model.from_json(main_model(seals[-1]))
    return replace(model, reference=earlier.reference) if earlier.terms == model.terms else model
