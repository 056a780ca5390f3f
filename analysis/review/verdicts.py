"""What the scores add up to: the standing of each model, the alarm, and advice on stopping."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.checks import SIGNIFICANT
from analysis.estimates import Json
from analysis.review.seals import Field
from analysis.track.curves import CURVES, probabilities
from analysis.track.replay import ranked, rejection
from analysis.track.sequential import off_track

_OUTRUN = 0.01  # of the likeliest path's probability
_ALARM_ROUNDS = 3  # an alarm stands until this many rounds have passed without a trip
_ROUNDS_TO_TRUST = 3


def verified(scores: Sequence[Json], live: set[int]) -> Iterator[Json]:
    """Each one-round-ahead prediction whose measurement has not been voided."""
    columns = ("ids", "observed", "predicted", "lower", "upper")
    for found in (found for score in scores for found in score["rounds"]):
        for id_, observed, mean, lower, upper in zip(*(found[c] for c in columns), strict=True):
            if id_ in live:
                row = {"id": id_, "condition": found["condition"], "observed": observed}
                yield row | {"predicted": mean, "lower": lower, "upper": upper}


def summary(field: Field | None, scores: Sequence[Json], live: set[int]) -> Json:
    hits = [row["lower"] <= row["observed"] <= row["upper"] for row in verified(scores, live)]
    standing = [score for score in scores if score["sound"] and live.issuperset(score["ids"])]
    lower = _totals(standing, "from_higher")
    return {
        "predictions": {"verified": len(hits), "inside_interval": sum(hits)},
        "rounds": sum(bool(score["rounds"]) for score in standing),
        "models": [] if field is None else _models(field, standing),
        "from_higher": [{"name": name} | _record(total) for name, total in lower.items()],
    }


def _totals(scores: Sequence[Json], kind: str) -> dict[str, np.ndarray]:
    totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(4))
    for score in scores:
        for name, tally in score[kind].items():
            totals[name] += tally
    return totals


def _record(total: np.ndarray) -> Json:
    means, squares, count, inside = total.tolist()
    csep = float(np.sqrt(squares / means)) if means else None
    return {"csep": csep, "verified": int(count), "inside_interval": int(inside)}


def _checks(field: Field) -> Iterator[tuple[str, Json]]:
    shown = ("regression_f", "lack_of_fit", "runs")
    for path, fit in field.paths.items():
        yield path, {k: fit.diagnostics.get(k) for k in shown} | {"life": fit.life.get("0.1")}
    for name, curve in CURVES.items():
        trends = [trend for trend in field.trends.values() if name in trend.lines]
        if found := [t.lines[name].checks(curve.clock(t.time), t.value) for t in trends]:
            yield name, min(found, key=lambda checks: checks["runs"]["p"]) | {"life": None}


def _models(field: Field, scores: Sequence[Json]) -> list[Json]:
    checks, totals = dict(_checks(field)), _totals(scores, "forward")
    rounds = [score["evidence"] for score in scores if score["evidence"]]
    # A model that missed a round is given the worst showing of those that did not.
    chances = probabilities({n: sum(r.get(n, min(r.values())) for r in rounds) for n in checks})
    running = [_totals(scores[: i + 1], "forward") for i in range(len(scores))]
    best_path, models = max(chances[path] for path in field.paths), []
    for name, found in checks.items():
        reason = rejection(found, SIGNIFICANT)
        if name in field.paths and chances[name] < _OUTRUN * best_path:
            reason = reason or "far less probable than another path"
        models.append(
            {"name": name, **_record(totals[name]), "probability": chances[name], **found}
            | {"rejected": bool(reason), "reason": reason}
            | {"csep_by_round": [_record(so_far[name])["csep"] for so_far in running]}
        )
    return ranked(models)


def alarm(scores: Sequence[Json], live: set[int], conditions: int) -> str | None:
    series: dict[str, list[float]] = defaultdict(list)
    for score in scores:
        for found in score["rounds"]:
            if score["sound"] and live.issuperset(found["ids"]):
                series[found["condition"]].append(found["surprise"])
    trips = []
    for condition, surprises in series.items():
        ends = range(len(surprises), max(len(surprises) - _ALARM_ROUNDS, 0), -1)
        if z := next(filter(None, (off_track(surprises[:end], conditions) for end in ends)), None):
            side = "above" if z > 0 else "below"
            trips.append(f"{condition} ran {abs(z):.1f} standard errors {side} them")
    if not trips:
        return None
    return (
        f"Measurements have left their sealed predictions: {'; '.join(trips)}. Check the "
        "measuring instrument and the rig; if both are sound, the ageing has changed."
    )


def advice(field: Field | None, track: Json, required: float | None, obstacle: str | None) -> Json:
    """Decides on the least favourable surviving path, and gives up on the most favourable."""

    def carry_on(reason: str) -> Json:
        return {"action": "continue", "verdict": None, "reason": reason}

    if required is None:
        return carry_on("No required life is set.")
    if obstacle:
        return carry_on(obstacle)
    if field is None or not field.trends or track["rounds"] < _ROUNDS_TO_TRUST:
        return carry_on("Too few rounds have been predicted and verified to decide.")
    survivors = [m for m in track["models"] if m["name"] in field.paths and not m["rejected"]]
    if not survivors:
        return carry_on("No model describes the measurements well enough to decide.")
    lives = [model["life"] or {} for model in survivors]
    lowest = min(life.get("lower") or 0.0 for life in lives)
    highest = max(life.get("upper") or np.inf for life in lives)
    need = f"The required life is {required:,.0f} h"
    if lowest >= required:
        reason = f"{need}, and every surviving model puts the 10 % life above {lowest:,.0f} h."
        return {"action": "stop", "verdict": "meets", "reason": reason}
    if highest < required:
        reason = f"{need}, and every surviving model puts the 10 % life below {highest:,.0f} h."
        return {"action": "stop", "verdict": "misses", "reason": reason}
    return carry_on(f"{need}, which the surviving models neither assure nor rule out.")
