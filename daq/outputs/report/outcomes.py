"""The report's first tables: each specimen's first and last value, its loss and its verdict."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from analysis.exposure import History, accumulate
from daq import wording
from daq.documents.verdicts import PropertyResult, SpecimenVerdict
from daq.outputs.report import words
from daq.outputs.report.dossier import Dossier
from daq.queries.campaign_data import HOUR
from schedules.acceptance import Verdict, judge
from schedules.properties import Property


class Outcome(NamedTuple):
    """One specimen's row, as it is printed."""

    specimen: str
    condition: str  # empty for a control
    exposed_h: str  # up to its last measurement
    first: str
    last: str
    loss_pct: str
    verdict: Verdict | None
    remarks: str


class OutcomeTable(NamedTuple):
    """The results in one property."""

    measured: str
    unit: str
    rises: bool
    rule: str  # empty if the property has no limits
    has_guard_band: bool
    uncertainty: str
    rows: list[Outcome]


def outcome_tables(
    dossier: Dossier, verdicts: Mapping[str, SpecimenVerdict]
) -> Iterator[OutcomeTable]:
    campaign_data = dossier.campaign_data
    histories = campaign_data.histories(record.time for record in campaign_data.measurements)
    custody = {record.subject: record for record in campaign_data.custody}
    for measured, tracked in dossier.campaign.properties.items():
        usable = [r for r in dossier.measurements[measured] if not r.data["suspect"]]
        last_at = {r.subject: r.time for r in sorted(usable, key=lambda r: r.time)}
        limits, rows = tracked.pass_if, []
        for name, found in verdicts.items():
            result, entry = found["results"][measured], custody[name]
            is_control = name in dossier.campaign.controls
            remarks = [] if is_control else list(_reasons(result, tracked))
            if entry.data["action"] == "pulled":
                remarks.append(f"It was taken out of the test on {dossier.local.day(entry.time)}.")
            bounds = (limits.lowest, limits.highest) if limits else (None, None)
            rows.append(
                Outcome(
                    name,
                    entry.data["condition"],
                    _exposed_h(histories.get(name), last_at.get(name)),
                    words.value(result["first"], *bounds),
                    words.value(result["last"], *bounds),
                    words.loss(result["loss_pct"], limits.most_loss_pct if limits else None),
                    result["verdict"],
                    " ".join(remarks),
                )
            )
        unit = campaign_data.unit(measured)
        yield OutcomeTable(
            measured,
            unit,
            tracked.rises,
            limits.describe(unit, rises=tracked.rises) if limits else "",
            bool(limits and (limits.guard_band.loss or limits.guard_band.value)),
            dossier.details.uncertainty.get(measured, ""),
            rows,
        )


def _exposed_h(history: History | None, time: float | None) -> str:
    if history is None or time is None:
        return wording.UNKNOWN
    exposed_h = float(accumulate(history, 1.0, [time / HOUR])[0]) if len(history) else 0.0
    return words.hours(exposed_h * HOUR)


def _reasons(result: PropertyResult, tracked: Property) -> Iterator[str]:
    """Why it has not passed. The rule stands above the table, so it is not repeated."""
    limits, unit, rises = tracked.pass_if, result["unit"], tracked.rises
    if result["verdict"] == "pass" or (limits is None and result["verdict"] is None):
        return
    if limits is None:
        yield result["reason"]
        return
    rule = f" To pass, it needs {limits.describe(unit, rises=rises)}."
    first, last = result["first"], result["last"]
    if rule in result["reason"] and first is not None and last is not None:
        by_the_last = judge([(0, first), (1, last)], limits, unit, rises=rises)
        if by_the_last.verdict != "fail":
            yield "An earlier measurement was outside the limit."
    yield result["reason"].replace(rule, "")
