"""A table's calendar time: which columns hold it, and the moment of each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from analysis.exposure import Array, Index
from daq.files import dates
from daq.files.facts import Facts
from daq.files.headers import is_one_of, words
from daq.files.numbers import MISSING, is_number
from daq.files.table import Table
from daq.files.units import DURATIONS
from daq.files.vocabulary import CLOCK, DATE

_DAY_S = 86400.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC).replace(tzinfo=None)
_SPREADSHEET_EPOCH_DAYS = 25569  # from 30 December 1899 to 1970
_SPREADSHEET_DAYS = (32874, 73051)  # 1990 to 2100
_MINUTES = re.compile(r":([0-5]\d)(?::([0-5]\d|60)(?:[.,:](\d+))?)?(?![\d:])(.*)")
_TIME_OF_DAY = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,:]\d+)?)?\s*([ap]\.? ?m\.?|z)?")
_COMPACT = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_PARTS = (
    ("year", "yr", "yyyy"),
    ("month", "mo", "mm", "mon"),
    ("day", "dy", "dd"),
    ("hour", "hr", "hh"),
    ("minute", "min", "mn"),
    ("second", "sec"),
)
_OTHER_DATES = {"start", "end", "calibration", "created", "due", "made", "received"}


@dataclass(frozen=True)
class Calendar:
    """The columns that say when each row was: one or two of text, or year, month, day, hour..."""

    table: Table
    columns: tuple[str, ...]

    @property
    def own_zone(self) -> tzinfo | None:
        """The zone that the header or a title states."""
        headers = " ".join(self.table[column].written for column in self.columns)
        title = self.table.facts.text("time zone", "timezone", "zeitzone")
        return dates.zone_in(headers) or dates.zone_in(title)

    @property
    def stated_zone(self) -> tzinfo | None:
        """As `own_zone`, or else the offset that the first row's own time gives."""
        if self.own_zone or len(self.columns) > 2:
            return self.own_zone
        try:
            stamp = " ".join(self.table.cells(column).at(0) for column in self.columns)
            return dates.parse(re.sub(r"^(\d{10})\d{3}$", r"\1", stamp), "dmy").tzinfo
        except ValueError:
            return None

    @property
    def is_of_rows(self) -> bool:
        """Whether it is not the date of something else, such as a calibration."""
        own = {"date", "time", "timestamp", "datetime", "measured", "measurement", "test", "year"}
        named = set(words(self.table.stem(self.columns[0]).partition(",")[0]))
        return named <= own | {"utc", "local", "of", "and"}

    def stamp(self, row: int) -> str:
        """A row's date and time as text. It is empty if they are in parts."""
        cells = [self.table.cells(column).at(row) for column in self.columns]
        return " ".join(cells) if len(cells) < 3 and is_date(cells[0]) else ""

    def seconds(
        self,
        zone: dates.Zone,
        order: dates.DateOrder | None = None,
        *,
        is_log: bool = False,
        missing_ok: bool = False,
    ) -> Array:
        """UTC seconds. What the file says of its zone and date order outweighs the arguments.

        The rows of a log follow each other closely, which settles some doubts.
        """
        if missing_ok:
            cells = self.table.cells(self.columns[0]).all()
            rows = [row for row, cell in enumerate(cells) if cell.lower() not in MISSING]
            seconds = np.full(len(cells), np.nan)
            seconds[rows] = replace(self, table=self.table.only(rows)).seconds(zone, order)
            return seconds
        if len(self.columns) > 2:
            wall, offset = self._from_parts(), np.full(len(self.table), np.nan)
        else:
            wall, offset = self._from_text(order, is_log)
        is_local = np.isnan(offset)
        if is_local.any():
            local = self._offsets(wall, is_local, self.own_zone or dates.time_zone(zone), is_log)
            offset = np.where(is_local, local, offset)
        return np.asarray(wall - offset)

    def _from_parts(self) -> Array:
        parts = [self.table.numbers(column) for column in self.columns]
        year, month, day = parts[:3]
        clock_s = sum(part * size for part, size in zip(parts[3:], (3600, 60, 1), strict=False))
        wrong = (year < 1900) | (year > 2200) | (month < 1) | (month > 12) | (day < 1)
        wrong |= (clock_s < 0) | (clock_s > _DAY_S + 3600) | (year % 1 + month % 1 + day % 1 > 0)
        months = np.where(wrong, 0, (year - 1970) * 12 + month - 1).astype(int)
        start, end = (
            (months + more).astype("datetime64[M]").astype("datetime64[s]").astype(float)
            for more in (0, 1)
        )
        wrong |= day > (end - start) / _DAY_S
        if wrong.any():
            raise self.table.error("this is not a date. Correct it.", int(wrong.argmax()))
        return np.asarray(start + (day - 1) * _DAY_S + clock_s)

    def _from_text(self, order: dates.DateOrder | None, is_log: bool) -> tuple[Array, Array]:
        """Each row's seconds since 1970 on its own clock, and its offset, or NaN for none."""
        date = self.columns[0]
        if counted := _counted_time(self.table, date):
            wall, offset = counted
            return self._with_clock(wall, offset)
        stamps = _Stamps(self.table, date)
        try:
            order = dates.order_in(self.table[date].written) or order
            order = order or dates.evident_order(stamps.texts)
        except ValueError as error:
            raise self.table.error(f"column '{date}' {error}") from None
        if order is None and is_log and re.match(r"\d\d?[-/.] ?\d", stamps.texts[0]):
            order = self._order_without_jumps(stamps)
        wall, offset = self._with_clock(*stamps.read(order))
        if is_log and re.match(r"\d\d\D\d\d\D\d\d(?!\d)", stamps.texts[0]):
            jumps = np.abs(np.diff(wall) / _DAY_S - 365) < 1.5
            if jumps.any():
                raise self.table.error(
                    "the date jumps by a year, so the year may come first. Write it in full.",
                    int(jumps.argmax()) + 1,
                )
        return wall, offset

    def _order_without_jumps(self, stamps: "_Stamps") -> dates.DateOrder | None:
        """A log that runs through midnight goes on with the next day, not the next month."""
        smooth: list[dates.DateOrder] = []
        for order in ("dmy", "mdy"):
            wall, _ = self._with_clock(*stamps.read(order))
            if ((np.diff(wall // _DAY_S) == 1) & (np.diff(wall) <= _DAY_S / 2)).any():
                smooth.append(order)
        return smooth[0] if len(smooth) == 1 else None

    def _with_clock(self, wall: Array, offset: Array) -> tuple[Array, Array]:
        if len(self.columns) == 1:
            return wall, offset
        clock_s, clock_offset = _Stamps(self.table, self.columns[1], "1970-01-01 ").read(None)
        return wall // _DAY_S * _DAY_S + clock_s, np.where(np.isnan(offset), clock_offset, offset)

    def _offsets(self, wall: Array, is_local: Array, zone: tzinfo, is_log: bool) -> Array:
        """The zone's offset in s at each time on its clocks."""
        if (fixed := zone.utcoffset(None)) is not None:
            return np.full(len(wall), fixed.total_seconds())
        quarters, codes = _distinct(np.floor(wall / 900))  # clocks change on a quarter of an hour
        early, late = _offsets_at(quarters, zone)
        offsets, is_doubtful = early[codes], (early != late)[codes] & (is_local > 0)
        doubtful = np.flatnonzero(is_doubtful)
        for rows in np.split(doubtful, np.flatnonzero(np.diff(doubtful) > 1) + 1):
            if not len(rows):
                continue
            # A log shows the moment at which its clock went back.
            back = np.flatnonzero(np.diff(wall[rows]) <= 0)
            came_twice = early[codes[rows[0]]] > late[codes[rows[0]]]
            if is_log and came_twice and len(back) == 1:
                second = rows[back[0] + 1 :]
                offsets[second] = late[codes[second]]
                continue
            moment = _EPOCH + timedelta(seconds=wall[rows[0]])
            try:
                dates.utc_seconds(moment, zone)
            except ValueError as error:
                cure = " If the clock was never changed, state its offset as the zone."
                raise self.table.error(f"'{moment}' {error}{cure}", int(rows[0])) from None
        return offsets


def find_calendar(table: Table, column: str | None = None) -> Calendar | None:
    """The table's calendar time. With `column`, only if that column is part of it."""
    stated = column or table.stated("date") or table.stated("time")
    dated = [label for label in table.labels if _holds_dates(table, label)]
    clocks = [label for label in table.labels if _holds_clock(table, label)]
    if stated and stated not in (*dated, *clocks):
        return None
    if not dated:
        return _in_parts(table)
    date = stated if stated in dated else _likeliest(table, dated, DATE)
    assert date is not None
    has_clock = any(re.search(r":(?!00(:00)?$)|[^0]0?:00", x) for x in table[date].cells.sample())
    if not clocks or (has_clock and stated not in clocks):
        return Calendar(table, (date,))
    clock = stated if stated in clocks else _likeliest(table, clocks, CLOCK)
    assert clock is not None
    is_named = is_one_of(table.stem(clock), CLOCK) or clock == stated
    is_beside = abs(table.labels.index(clock) - table.labels.index(date)) == 1
    return Calendar(table, (date, clock) if is_named or is_beside else (date,))


def stamp_in(facts: Facts) -> str:
    """The date and time that a file's titles give, as text."""
    date = facts.text("date", "timestamp", "datetime", "date/time", "datum")
    clock = facts.text(*CLOCK)
    if date and ":" not in date and _TIME_OF_DAY.fullmatch(clock):
        return f"{date} {clock}"
    return date or (clock if is_date(clock) else "")


def _likeliest(table: Table, labels: list[str], names: Sequence[str]) -> str:
    """One with a usual name, else the first that is not the date of something else."""
    named = [label for name in names for label in table.matching(name) if label in labels]
    plain = [label for label in labels if _OTHER_DATES.isdisjoint(words(label))]
    return (named or plain or labels)[0]


def _in_parts(table: Table) -> Calendar | None:
    columns: list[str] = []
    for names in _PARTS:
        found = [label for name in names for label in table.matching(name) if label not in columns]
        if not found:
            break
        columns.append(found[0])
    return Calendar(table, tuple(columns)) if len(columns) > 2 else None


def _filled(table: Table, label: str) -> list[str]:
    return [cell for cell in table[label].cells.sample(20) if cell.lower() not in MISSING]


def _holds_clock(table: Table, label: str) -> bool:
    cells = _filled(table, label)
    # What follows the minutes may be unreadable. It is then refused, and not passed over.
    return sum(bool(re.match(r"\d\d?:\d\d", cell)) for cell in cells) > len(cells) / 2


def _holds_dates(table: Table, label: str) -> bool:
    cells = _filled(table, label)
    if cells and all(map(is_number, cells)):
        return _is_counted(table, label, cells)
    return sum(map(is_date, cells)) > len(cells) / 2


def is_date(text: str) -> bool:
    """Whether it has the form of a date, even if no calendar has that day."""
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d", text):
        return True
    try:
        return not is_number(text) and bool(dates.parse(text, "dmy"))
    except ValueError:
        return False


def _is_counted(table: Table, label: str, cells: list[str]) -> bool:
    """Whether numbers are dates: 20260314, seconds since 1970, or a spreadsheet's days.

    Only a column that is named for time can be, and a unit of time makes it a duration.
    """
    named = set(words(table[label].written)) | (
        {"time"} if label == table.stated("time") else set()
    )
    if not table.headers and label == table.labels[0]:
        return all(re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", cell) for cell in cells)
    is_dated = not named.isdisjoint(("date", "datum", "timestamp", "datetime", "epoch", "unix"))
    if not is_dated and ("time" not in named or table.unit(label) in DURATIONS[1:]):
        return False
    if all(map(_COMPACT.fullmatch, cells)):
        return is_dated or not table.unit(label)
    if all(re.fullmatch(r"[1-3]\d{9}(\d{3}|[.,]\d+)?", cell) for cell in cells):
        return True
    days = [float(x.replace(",", ".")) for x in cells if re.fullmatch(r"\d{5}([.,]\d+)?", x)]
    if len(days) < len(cells) or not all(
        _SPREADSHEET_DAYS[0] < x < _SPREADSHEET_DAYS[1] for x in days
    ):
        return False
    return is_dated or (not table.unit(label) and max(days) - min(days) < 2000 < min(days) - 40000)


def _counted_time(table: Table, column: str) -> tuple[Array, Array] | None:
    """For a column of seconds or milliseconds since 1970, or of a spreadsheet's days."""
    cells = _filled(table, column)
    if not cells or not all(map(is_number, cells)) or _COMPACT.fullmatch(cells[0]):
        return None
    values = table.numbers(column)
    if np.median(values) < _SPREADSHEET_DAYS[1]:
        # Five decimals of a day are not exact to the second.
        wall, offset = np.round((values - _SPREADSHEET_EPOCH_DAYS) * _DAY_S), np.nan
    else:
        wall, offset = values / (1000 if np.median(values) > 1e11 else 1), 0.0
    if (wrong := (wall < 6e8) | (wall > 5e9)).any():
        raise table.error(
            "this is not a date and time. Write it like 2026-03-14 09:30.", int(wrong.argmax())
        )
    return wall, np.full(len(wall), offset)


class _Stamps:
    """A column of dates and times, parted at the minutes so that each hour is parsed once."""

    def __init__(self, table: Table, column: str, prefix: str = "") -> None:
        self._table, self._column = table, column
        (heads, head_codes), (tails, tail_codes) = table.cells(column).parted(":")
        within_hour_s, endings = [], dict[str, int]()
        ending_codes = []
        for tail in tails:
            seconds, ending = 0.0, tail
            if found := _MINUTES.fullmatch(tail):
                seconds = 60 * int(found[1]) + float(f"{found[2] or 0}.{found[3] or 0}")
                ending = f":00{found[4]}"
            within_hour_s.append(seconds)
            ending_codes.append(endings.setdefault(ending, len(endings)))
        pairs = head_codes.astype(np.int64) * len(endings) + np.array(ending_codes)[tail_codes]
        pairs, self._codes = _distinct(pairs)
        suffixes = list(endings)
        self.texts = [
            f"{prefix}{heads[pair // len(endings)]}{suffixes[pair % len(endings)]}".strip()
            for pair in pairs.tolist()
        ]
        self._within_hour_s = np.array(within_hour_s)[tail_codes]

    def read(self, order: dates.DateOrder | None) -> tuple[Array, Array]:
        """Each row's seconds since 1970 on its own clock, and its offset, or NaN for none."""
        wall, offset = np.empty(len(self.texts)), np.empty(len(self.texts))
        for index, text in enumerate(self.texts):
            try:
                moment = dates.parse(text, order)
                dates.utc_seconds(moment, UTC)  # checks the year
            except ValueError as error:
                row = int((self._codes == index).argmax())
                if text.lower() in MISSING:
                    raise self._table.missing(self._column, row) from None
                cell = self._table.cells(self._column).at(row)
                raise self._table.error(f"'{cell[:40]}' {error}", row) from None
            wall[index] = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
            offset[index] = _offset_s(moment)
        return wall[self._codes] + self._within_hour_s, offset[self._codes]


def _distinct(values: Array | Index) -> tuple[Index, Index]:
    """As np.unique with its inverse, but faster where equal values follow each other."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    different, codes = np.unique(values[starts], return_inverse=True)
    return different.astype(np.int64), np.repeat(codes, np.diff(starts, append=len(values)))


def _offsets_at(quarters: Index, zone: tzinfo) -> tuple[Array, Array]:
    """The offsets in s the first and the second time that a zone's clocks show each quarter."""

    def offset(quarter: int, fold: int = 0) -> float:
        moment = _EPOCH + timedelta(seconds=900 * quarter)
        return _offset_s(moment.replace(tzinfo=zone, fold=fold))

    days, codes = _distinct(quarters // 96)
    before, after = (np.array([offset(96 * day + x) for day in days.tolist()]) for x in (-96, 192))
    early, late = before[codes], before[codes]
    for place in np.flatnonzero((before != after)[codes]):  # the days around a change
        early[place], late[place] = (offset(int(quarters[place]), fold) for fold in (0, 1))
    return early, late


def _offset_s(moment: datetime) -> float:
    offset = moment.utcoffset()
    return np.nan if offset is None else offset.total_seconds()
