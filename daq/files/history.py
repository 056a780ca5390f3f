"""A logger's file: stresses over time, for `history import` and for the fits' --history."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from analysis.exposure import Array, Index
from daq.errors import suggest
from daq.files import dates, possible
from daq.files.cells import Cells
from daq.files.headers import is_one_of, key, words
from daq.files.layout import Layout
from daq.files.reader import choose, read_tables
from daq.files.reshape import with_column
from daq.files.roles import find_role
from daq.files.table import Table
from daq.files.times import find_calendar
from daq.files.units import HOURS, TEMPERATURES, convert, factor, is_convertible
from daq.files.vocabulary import DATE, ELAPSED, STRESSES, stress_role

_LIKE_KELVIN = 200.0  # the median of a temperature with no unit
# What loggers write in place of a reading.
_FAULT = re.compile(
    r"(?i)[-+]?(inf|over|under|o\.?l|open|burn ?out|err(or)?|fault|m|missing)\W*|[-+*#?]{2,}"
)
_SENSORS = ("channel", "sensor", "sensor id", "sensor name", "device", "probe", "entity id", "id")
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")


@dataclass(frozen=True)
class Log:
    """What a logger recorded, by rising time, with no time twice."""

    time_s: Array  # UTC seconds since 1970
    stresses: dict[str, Array]  # those that the file has, in the wanted units; NaN is no reading
    columns: dict[str, str]  # by stress, the header that it was read from
    notes: list[str]  # what was assumed or left out, for the user


class Readings(NamedTuple):
    """One stress in each row of a table."""

    values: Array  # NaN where there is no reading, or an impossible one
    impossible: possible.Mask


def read_log(
    content: bytes,
    name: str,
    stresses: Mapping[str, str],
    *,
    zone: dates.Zone,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    start: float | None = None,
    date_order: dates.DateOrder | None = None,
) -> Log:
    """Those of `stresses` (each name with its unit) that the file has. It must have one.

    `columns` gives the header or the number of `time` or of a stress. `zone` is for dates where
    the file states none. `start`, in UTC seconds, is when a column of elapsed time was zero.
    """
    table = log_table(content, name, list(stresses), Layout(columns or {}, sheet))
    roles = ["time", "date", *stresses]
    if unknown := [role for role in table.roles if not is_one_of(role, roles)]:
        raise table.error(f"no column can be '{unknown[0]}' here. {suggest(unknown[0], roles)}")
    refuse_several_sensors(table)
    time_s, notes = _moments(table, zone, start, date_order)
    found = {s: c for s, unit in stresses.items() if (c := find_role(table, stress_role(s, unit)))}
    if not found:
        raise table.error(
            f"no column is named for {' or '.join(stresses)}. Name one, as in --column "
            f"{next(iter(stresses), 'temperature')}=NAME. It has: {', '.join(table.labels[:12])}."
        )
    values = {}
    for stress, column in found.items():
        if sum(other == column for other in found.values()) > 1:
            raise table.error(f"'{column}' could be several stresses. Name each with --column.")
        values[stress] = _in_unit(table, column, stress, stresses[stress], notes)
    time_s, values = in_time_order(table, time_s, values, np.arange(len(table)))
    # A logger notes when it was started and stopped, in rows with no reading.
    read = np.flatnonzero(~np.isnan(list(values.values())).all(axis=0))
    if not len(read):
        raise table.error(f"there is no reading in {' or '.join(map(repr, found.values()))}.")
    span = slice(read[0], read[-1] + 1)
    return Log(
        time_s[span], {name: x[span] for name, x in values.items()}, found, notes + table.notes
    )


def log_table(
    content: bytes, name: str, stresses: Sequence[str], layout: Layout, time: str = "time"
) -> Table:
    """The block of the file that is the log. One that was stopped and started again is joined."""
    expected = [(time, *DATE, *ELAPSED), *(stress_role(stress, None).names for stress in stresses)]
    tables = read_tables(content, name, layout, [*chain(*expected)])
    longest = max(tables, key=len)
    parts = [t for t in tables if t.headers == longest.headers != [] and t.sheet == longest.sheet]
    if len(parts) > 1 and find_calendar(longest):
        return _joined(parts)
    # A summary may name the stresses more plainly than the log itself does.
    return choose(
        [t for t in tables if len(t) >= len(longest) / 10 or t.sheet != longest.sheet], expected
    )


def refuse_several_sensors(table: Table) -> None:
    """Some loggers write the sensors one under another, with a column that names each."""
    for label in (x for name in _SENSORS for x in table.matching(name)):
        names = [name for name in table.cells(label).distinct()[0] if name]
        if 1 < len(names) < len(table):
            raise table.error(
                f"the rows are of several sensors: '{label}' has {', '.join(names[:4])}. "
                "Keep one sensor's rows in the file."
            )


def _joined(parts: Sequence[Table]) -> Table:
    columns = [
        replace(parts[0][label], cells=Cells([c for t in parts for c in t.cells(label).all()]))
        for label in parts[0].headers
    ]
    return replace(parts[0], columns=columns, lines=[line for t in parts for line in t.lines])


def elapsed_column(table: Table) -> str | None:
    """The column of time since the start, by its name or as the only one in a unit of time."""
    if stated := table.stated("time"):
        return stated
    for name in ELAPSED:
        for label in table.matching(name):
            if table.unit(label) in ("", "ms", *HOURS) and (name != "t" or table.unit(label)):
                return label
    timed = [
        label
        for label in table.headers
        if table.unit(label) in ("ms", *HOURS)
        and key(table.stem(label)) not in ("duration", "start")
    ]
    timed = timed or [x for x in table.headers if {"time", "elapsed"} & set(words(x))]
    timed = timed or [x for x in table.labels[:1] if _is_unnamed_duration(table, x)]
    return timed[0] if len(timed) == 1 else None


def _is_unnamed_duration(table: Table, label: str) -> bool:
    first = "".join(table[label].cells.sample(1))
    return not table[label].written and bool(_DURATION.fullmatch(first))


def elapsed_times(table: Table, column: str) -> tuple[Array, str]:
    """The times since the start, and their unit. They may be written as 125:30:00."""
    if not _DURATION.fullmatch(table.cells(column).at(0)):
        return table.numbers(column), table.unit(column)
    seconds = np.empty(len(table))
    for row, cell in enumerate(table.text(column)):
        if not (found := _DURATION.fullmatch(cell)):
            raise table.error(f"'{cell[:40]}' is not a time such as 125:30:00. Correct it.", row)
        seconds[row] = 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
    steps = np.diff(seconds)
    starts_late = seconds.max() < 86400 and seconds[0] > 2 * steps.max(initial=0.0)
    if starts_late or (steps < 0).any():
        raise table.error(f"'{column}' is a time of day. Add a column with the date.")
    return seconds, "s"


def _moments(
    table: Table, zone: dates.Zone, start: float | None, order: dates.DateOrder | None
) -> tuple[Array, list[str]]:
    if calendar := find_calendar(table):
        time_s = calendar.seconds(zone, order, is_log=True)
        is_assumed = calendar.stated_zone is None
        return time_s, [f"The times name no zone, and are taken as {zone}."] if is_assumed else []
    column = elapsed_column(table)
    if column is None:
        raise table.error(
            "there is no column of dates or times. Name it, as in --column time=NAME. "
            f"It has: {', '.join(table.labels[:12])}."
        )
    times, unit = elapsed_times(table, column)
    to_seconds = factor(unit, "s") if unit in ("ms", *HOURS) else None
    if to_seconds is None:
        raise table.error(
            f"'{column}' has no unit of time. State it, as in --column \"time (h)={column}\"."
        )
    if start is None:
        raise table.error(f"'{column}' holds no dates. Say when it was zero, with --start.")
    if (wrong := (times < 0) | (times > 50 * 365 * 86400 / to_seconds)).any():
        raise table.error(f"'{column}' is no time on test here. Correct it.", int(wrong.argmax()))
    return start + times * to_seconds, []


def read_stress(
    table: Table, column: str, name: str, *, is_temperature: bool, is_log: bool = True
) -> Readings:
    """A temperature comes in °C, and any other stress in the column's own unit."""
    written, is_fault = numbers_and_faults(table, column)
    unit = table.unit(column)
    if is_temperature:
        if unit not in ("", *TEMPERATURES):
            raise table.error(f"'{column}' is not in °C, °F or K. Correct its unit.")
        values = convert(written, unit, "degC")
        wrong = possible.impossible_temperatures(written, values)
        if is_log:  # an open thermocouple reads the end of its range
            wrong |= possible.wild_temperatures(values)
    else:
        values, wrong = written, possible.codes(written)
        if is_one_of(name, STRESSES["humidity"].names) and unit in ("", "%"):
            wrong |= possible.impossible_humidities(values)
    return Readings(np.where(wrong, np.nan, values), wrong | is_fault)


def numbers_and_faults(table: Table, column: str) -> tuple[Array, possible.Mask]:
    cells, sign = table.cells(column), table.notation.sure_sign
    values = cells.plain_numbers(sign) if sign else None
    if values is not None:
        return values, np.zeros(len(values), dtype=bool)
    texts, codes = cells.distinct()
    is_fault = np.array([bool(_FAULT.fullmatch(text)) for text in texts])
    # A logger may set the sign apart from the number.
    texts = [
        "" if bad else re.sub(r"^([-+]) +", r"\1", x)
        for x, bad in zip(texts, is_fault, strict=True)
    ]
    mended = replace(table[column], cells=Cells([texts[code] for code in codes.tolist()]))
    return with_column(table, column, mended).numbers(column, missing_ok=True), is_fault[codes]


def _in_unit(table: Table, column: str, stress: str, wanted: str, notes: list[str]) -> Array:
    unit = table.unit(column)
    if unit and not is_convertible(unit, wanted) and (wanted or unit != "suns"):
        raise table.error(f"'{column}' is in {unit}, but {stress} is in {wanted or 'no unit'}.")
    values, impossible = read_stress(table, column, stress, is_temperature=wanted == "degC")
    if np.isnan(values).all():
        notes.append(f"'{column}' holds no reading.")
        return values
    if impossible.any():
        notes.append(
            f"{possible.describe(table, column, impossible)} (line "
            f"{table.lines[int(impossible.argmax())]}). Such rows count as missing: "
            f"{impossible.sum()}."
        )
    if not unit and wanted:
        is_kelvin = wanted == "degC" and np.nanmedian(values) > _LIKE_KELVIN
        is_fraction = stress == "humidity" and 0 < np.nanmax(values) <= 1
        if is_kelvin or is_fraction:
            raise table.error(
                f"'{column}' has no unit, and is hardly in {wanted}. State it, as in "
                f'--column "{stress} ({"K" if is_kelvin else "fraction"})={column}".'
            )
        notes.append(f"'{column}' has no unit, and is taken as {wanted}.")
    return values if wanted == "degC" else convert(values, unit, wanted)


def in_time_order(
    table: Table, times: Array, stresses: Mapping[str, Array], rows: Index
) -> tuple[Array, dict[str, Array]]:
    """Rows that share a time become their mean, unless they differ as two sensors would.

    `rows` are their places in the table.
    """
    if (np.diff(times) > 0).all():
        return times, dict(stresses)
    distinct, codes = np.unique(times, return_inverse=True)
    means = {}
    for stress, values in stresses.items():
        known = ~np.isnan(values)
        count = np.bincount(codes[known], minlength=len(distinct))
        total = np.bincount(codes[known], values[known], len(distinct))
        means[stress] = total / np.where(count > 0, count, np.nan)
        tolerance = 0.05 * np.abs(values[known]).max(initial=0.0)
        if (apart := np.abs(values - means[stress][codes]) > tolerance).any():
            again = np.flatnonzero(codes == codes[apart.argmax()])[1]
            raise table.error(
                f"this time comes twice, with another {stress}. Keep one sensor's rows in a file, "
                "and check whether the clock was put back.",
                int(rows[again]),
            )
    return distinct, means
