"""`fit degradation`: from a table to a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from analysis.degradation import Data, Fit, Model, Threshold, assess, failed_by
from analysis.degradation.model import Setup, usual_effects
from analysis.degradation.remaining import remaining_lives, remaining_warnings
from analysis.degradation.scales import SCALES
from analysis.errors import DataError
from analysis.exposure import Array, Mask
from analysis.laws import Term, temperature_of
from analysis.paths import PATHS
from daq.errors import UserError
from daq.files.headers import key
from daq.files.table import Table
from daq.files.vocabulary import SPECIMEN
from daq.studies import options
from daq.studies.columns import elapsed, measured, specimen_column
from daq.studies.conditions import condition_names
from daq.studies.documents import GroupDegradationFit, TableDegradationFit, TableUnits
from daq.studies.groups import check_own_names, find_grouping, fit_each, no_lives, ratios_to_first
from daq.studies.histories import HistoryReader
from daq.studies.predictions import Forecaster
from daq.studies.shared_errors import control_gaps, control_rows, rig_errors, without_drift
from daq.studies.tables import Reading, StudyTable, TableFile, open_table

_LATE_START_SHARE = 0.4  # of its largest value: the most that a change shows when first measured


@dataclass(frozen=True)
class Request:
    """The command's options, as typed."""

    file: TableFile
    time: str
    value: str
    specimen: str | None
    condition: str | None
    stress: list[str]
    history: Sequence[TableFile]
    use: list[str]
    reference: list[str]
    path: str
    random: str | None
    error: str
    baseline: str | None
    fix: list[str]
    threshold: float | None
    loss: float | None
    by: list[float]
    transform: str = "none"
    prior: Sequence[str] = ()
    rises: bool = False
    compare: str | None = None
    predict: TableFile | None = None
    remaining: bool = False
    control: Sequence[str] = ()
    corrected_by: int = 0
    temperature_uncertainty: Sequence[str] = ()
    reading: Reading = field(default_factory=Reading)


@dataclass(frozen=True)
class Result:
    """A table's fit, with the data and each specimen's condition for its plots."""

    fit: Fit
    data: Data
    conditions: dict[str, str]
    document: TableDegradationFit
    forecaster: Forecaster


class _Measured(NamedTuple):
    """A table's aged specimens, as a fit takes them."""

    study: StudyTable  # without the rows of controls
    specimen: str | None  # the column that names them
    data: Data
    has_value: Mask  # of the table's rows: those that are in `data`
    conditions: dict[str, str]
    reader: HistoryReader
    warnings: list[str]


def run(request: Request) -> Result:
    terms = options.terms(request.stress)
    study, specimen, data, has_value, conditions, reader, warnings = _read(request, terms)
    threshold, use = _threshold(request), reader.levels("--use", request.use)
    reference = reader.levels("--reference", request.reference)
    model = replace(_model(request, data), reference=reference)
    by = [options.positive("--by", time) for time in request.by]
    units: TableUnits = {"time_unit": study.table.unit(request.time), "units": reader.units}
    grouping = find_grouping(study.table, request.compare, request.condition, terms, has_value)
    if grouping is not None and (terms or request.remaining):
        check_own_names(grouping, data.specimen.tolist())

    def fit_rows(rows: Mask) -> Fit:
        return assess(model, data.where(rows), threshold, use, conditions).fit

    def describe(fit: Fit) -> GroupDegradationFit:
        document = cast(GroupDegradationFit, {**fit.to_json(), "fraction_failed": {}, **units})
        if fit.life and fit.life["0.01"]["estimate"] is not None:
            document["fraction_failed"] = {f"{time:.12g}": failed_by(fit, time) for time in by}
        if request.remaining and (grouping is None or fit is not pooled):
            document["remaining_life"] = remaining_lives(fit, data)
            document["warnings"] = [*document["warnings"], *remaining_warnings(fit)]
        return document

    try:
        pooled = fit_rows(np.ones(len(data), dtype=bool))
        warnings += _hints(request, pooled) + reader.warnings
        fits = {"": pooled} if grouping is None else fit_each(grouping, fit_rows, warnings)
        if grouping is None:
            pooled = replace(pooled, warnings=warnings + pooled.warnings)
        else:
            pooled = _without_life(pooled, [grouping.warning, *warnings])
        document = cast(TableDegradationFit, describe(pooled))
        if grouping is not None:
            document["groups"] = {name: describe(own) for name, own in fits.items()}
            document["ratios"] = ratios_to_first({name: own.life for name, own in fits.items()})
    except DataError as error:
        raise UserError(str(error), str(request.file)) from None
    forecaster = Forecaster(
        study=study,
        time=request.time,
        value=request.value,
        specimen=request.specimen or specimen,
        condition=request.condition,
        history=request.history,
        units=reader.units,
        data=data,
        fits=fits,
        controls=request.control,
        group_column=grouping.column if grouping else None,
    )
    if request.predict:
        document["predictions"], unpredicted = forecaster.predict(request.predict)
        document["warnings"] = [*document["warnings"], *unpredicted]
    return Result(pooled, data, conditions, document, forecaster)


def _read(request: Request, terms: Sequence[Term]) -> _Measured:
    study = open_table(
        request.file,
        request.reading,
        [request.time],
        request.value,
        specimen=request.specimen,
        others=[name for name in (request.condition, request.compare) if name],
        stresses=[term.stress for term in terms],
        history=request.history,
    )
    table = study.table
    times = elapsed(table, request.time)
    values, warnings = measured(table, request.value)
    specimen = specimen_column(table, request.specimen)
    if specimen is None and request.baseline == "first":
        raise UserError("--baseline first needs --specimen, to know whose measurement came first.")
    if specimen is None and request.control:
        raise UserError("--control needs --specimen, to know which rows are the control's.")
    names = table.text(specimen) if specimen else [f"line {line}" for line in table.lines]
    if specimen is None and request.random is None:
        warnings += _unnamed_specimens(table)
    if request.control:
        is_control = control_rows(names, request.control)
        aged = np.flatnonzero(~is_control).tolist()
        known = ~is_control & ~np.isnan(values)
        baseline = request.baseline or likely_baseline("linear", times[known], values[known])
        warnings += control_gaps(times[is_control & ~np.isnan(values)], times[known])
        values = without_drift(names, times, values, is_control, from_zero=baseline == "zero")
        table, times, names = table.only(aged), times[aged], [names[row] for row in aged]
        study = replace(study, table=table)
    reader = HistoryReader(study, terms, request.time)
    keys = [name for name in (request.specimen or specimen, request.condition) if name]
    histories = reader.histories(names, times, keys)
    conditions = condition_names(histories, reader.units)
    if request.condition:
        conditions = dict(zip(names, table.text(request.condition), strict=True))
    if request.temperature_uncertainty and temperature_of(terms) is None:
        raise UserError("--temperature-uncertainty needs a --stress with a law of temperature.")
    controls = len(set(request.control)) or request.corrected_by
    setup = Setup(controls, rig_errors(request.temperature_uncertainty, conditions))
    has_value = ~np.isnan(values)
    data = Data(np.array(names), times, values, histories, setup).where(has_value)
    return _Measured(study, specimen, data, has_value, conditions, reader, warnings)


def _hints(request: Request, fit: Fit) -> list[str]:
    """What a request for a life still lacks."""
    if fit.threshold is not None and not fit.life:
        return [options.use_hint(fit.population.model.terms)]
    if fit.threshold is None and (fit.use or request.by):
        return [f"{options.FOR_A_LIFE}, say what failure is with --threshold or --loss."]
    return []


def _without_life(pooled: Fit, warnings: list[str]) -> Fit:
    """The fit of all groups together, whose life would be that of none of them."""
    return replace(
        pooled,
        life=no_lives(pooled.life),
        mean_life=None,
        acceleration={},
        diagnostics={**pooled.diagnostics, "pseudo_failures": None},
        warnings=warnings,
        paths=[],
        drift_effect=None,
    )


def _unnamed_specimens(table: Table) -> list[str]:
    """Repeated measurements that pass for separate specimens make intervals too narrow."""
    names = {key(name) for name in (*SPECIMEN, "unit", "device", "serial", "serial number")}
    for header in table.headers:
        if key(header) not in names:
            continue
        different = len(set(table.text(header, missing_ok=True)))
        if 1 < different < len(table):
            return [
                f"Each row is taken for a specimen of its own. If '{header}' names the specimens, "
                "give it with --specimen."
            ]
    return []


def _threshold(request: Request) -> Threshold | None:
    if request.loss is not None and request.threshold is not None:
        raise UserError("--threshold and --loss both say what failure is. Keep one.")
    if request.loss is not None:
        if request.loss > 100 and not request.rises:
            raise UserError("--loss cannot be over 100 %. For a gain, add --rises.")
        return Threshold(
            options.positive("--loss", request.loss) / 100, loss_only=not request.rises
        )
    if request.threshold is not None:
        return Threshold(options.number("--threshold", request.threshold), relative=False)
    return None


def _model(request: Request, data: Data) -> Model:
    asked = options.choice("--path", request.path, ["auto", *PATHS])
    path = "linear" if asked == "auto" else asked
    transform = options.choice("--transform", request.transform, SCALES)
    likely = likely_baseline(path, data.time, data.value) if transform == "none" else "fitted"
    baseline = options.choice("--baseline", request.baseline or likely, ("zero", "first", "fitted"))
    if baseline == "zero" and request.loss is not None:
        raise UserError("--loss is a share of the initial value, which is zero. Use --threshold.")
    random: tuple[str, ...] = ()
    if request.random is None and _is_measured_again(data):
        random = usual_effects(baseline)
    elif request.random is not None and request.random.strip().lower() != "none":
        random = tuple(word.strip().lower() for word in request.random.split(","))
    error = options.choice("--error", request.error, ("additive", "log"))
    fixed = options.assignments("--fix", request.fix)
    return Model(
        options.terms(request.stress),
        path,
        random,
        error,
        baseline,
        fixed,
        direction=1 if request.rises else 0,
        transform=transform,
        priors=options.priors(request.prior),
        auto=asked == "auto",
    )


def _is_measured_again(data: Data) -> bool:
    """Whether any specimen has two times. Repeated readings at one time are one measurement."""
    names = data.specimen.tolist()
    return len(set(zip(names, data.time.tolist(), strict=True))) > len(set(names))


def likely_baseline(path: str, time: Array, value: Array) -> str:
    """Zero for a column that holds a change, which starts at nothing and grows. Our own rule."""
    if PATHS[path].size == "baseline":
        return "fitted"
    size = np.abs(value)
    earliest = np.median(size[time == time.min()])
    limit = 0.0 if time.min() == 0 else _LATE_START_SHARE * size.max()
    falls = earliest > np.median(size[time == time.max()])
    return "zero" if earliest <= limit and not falls else "fitted"
