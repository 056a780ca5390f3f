"""The track record that a finished table would have earned, had it been kept from the start."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.errors import DataError
from analysis.estimates import Json, interval, number
from analysis.exposure import Array
from analysis.track.curves import Curve, Line, fit_line, ln_density, probabilities

_SIGNIFICANT = 0.05


def replay(
    time: Array,
    value: Array,
    at: Sequence[float],
    curves: Mapping[str, Curve],
    *,
    horizon: float | None = None,
    half_life: float | None = None,
    verify: Sequence[float] | None = None,
) -> list[Json]:
    """Each curve's record, best first.

    At each time in `at` it is fitted to all measurements so far, and predicts the mean at every
    later time in `verify` (by default, `at` again). With a half life, older points weigh less.
    """
    cuts = np.unique(at)
    targets = cuts if verify is None else np.unique(verify)
    records = {}
    for name, curve in curves.items():
        lines = [_fit_until(curve, time, value, cut, half_life) for cut in cuts]
        if fitted := [line for line in lines if line]:
            records[name] = (curve, cuts[[line is not None for line in lines]], fitted)
    if not any(own[0] < targets[-1] for _, own, _ in records.values()):
        raise DataError(
            "There is nothing to verify. A track record needs three measurements at two or more "
            "times to fit, and a later time to predict."
        )
    models: list[Json] = [
        {"name": name} | _record(curve, own, lines, time, value, targets, horizon)
        for name, (curve, own, lines) in records.items()
    ]
    most = max(model["verified"] for model in models)
    evidence = {m["name"]: m.pop("evidence") for m in models}
    chances = probabilities(
        {m["name"]: evidence[m["name"]] if m["verified"] == most else -np.inf for m in models}
    )
    for model in models:
        reason = "cannot predict every time" if model["verified"] < most else rejection(model)
        model |= {"probability": chances[model["name"]], "rejected": bool(reason), "reason": reason}
    return ranked(models)


def ranked(models: list[Json]) -> list[Json]:
    return sorted(models, key=lambda m: (m["rejected"], np.inf if m["csep"] is None else m["csep"]))


def rejection(checks: Json, significant: float = _SIGNIFICANT) -> str | None:
    """By lack of fit where there are repeats to judge it by, else by the residuals' pattern."""
    if lack := checks.get("lack_of_fit"):
        return "lack of fit" if lack["p"] < significant else None
    return "residual pattern" if checks["runs"]["p"] < significant else None


def _fit_until(
    curve: Curve, time: Array, value: Array, cut: float, half_life: float | None
) -> Line | None:
    past = time <= cut
    weights = None if half_life is None else 0.5 ** ((cut - time[past]) / half_life)
    return fit_line(curve, curve.clock(time[past]), value[past], weights) if past.any() else None


def _record(
    curve: Curve,
    cuts: Array,
    lines: list[Line],
    time: Array,
    value: Array,
    targets: Array,
    horizon: float | None,
) -> Json:
    repeats = np.array([np.sum(time == target) for target in targets], dtype=float)
    observed = np.array([value[time == target].mean() for target in targets])
    forecasts = [line.forecast(curve.clock(targets), repeats) for line in lines]
    errors = np.array([observed - forecast.mean for forecast in forecasts])
    made = (targets > cuts[:, None]) & np.isfinite(errors)
    inside = np.array([~((observed < f.lower) | (observed > f.upper)) for f in forecasts])
    evidence = 0.0
    for column in np.flatnonzero(made.any(axis=0)):  # only the newest prediction of each is news
        row = np.flatnonzero(made[:, column])[-1]
        evidence += float(ln_density(errors[row, column], forecasts[row].sd[column], lines[row].df))

    def csep(until: float) -> float | None:
        scored = errors[made & (targets <= until)]
        return number(np.sqrt(np.mean(scored**2))) if len(scored) else None

    checks = [
        line.checks(curve.clock(time[time <= cut]), value[time <= cut])
        for cut, line in zip(cuts, lines, strict=True)
    ]
    record = {"csep": csep(np.inf), **checks[-1], "power": lines[-1].power, "evidence": evidence}
    record |= {"verified": int(made.sum()), "inside_interval": int((made & inside).sum())}
    record["history"] = [
        {"time": float(cut), "csep": csep(cut), "regression_f": found["regression_f"]}
        for cut, found in zip(cuts, checks, strict=True)
    ]
    if horizon is not None:
        far = lines[-1].forecast(curve.clock(np.array([horizon])), np.inf)
        record["prediction"] = interval(far.mean[0], far.lower[0], far.upper[0])
    return record
