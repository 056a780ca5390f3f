"""Each format's rows under one set of names and units, gaps and all."""

import io
import re
import warnings
from dataclasses import dataclass, field
from datetime import UTC

import numpy as np

from analysis.exposure import Array
from daq.errors import UserError
from daq.files.grid import is_spreadsheet
from daq.files.headers import key
from daq.files.table import Table, celsius, read_table
from daq.files.text import decode

# How each format starts, pvlib's reader, and the seconds from a stamp to the middle of its span.
_FORMATS = {
    "TMY3": (r".*\n\"?Date \(MM/DD/YYYY\)", "read_tmy3", -1800),
    "EPW": (r"LOCATION[,;]", "read_epw", 1800),
    "NSRDB": (r"Source[,;]Location ID", "read_nsrdb_psm4", 0),
}
_LIGHT = {"": 1.0, "wm2": 1.0, "kwm2": 1000.0, "mwcm2": 10.0}
_SPEED = {"": 1.0, "ms": 1.0, "kmh": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "knots": 0.514444}
# The names that a column goes by in a plain table, and the factor for each unit.
_COLUMNS = {
    "temp_air": ("air temperature,temp air,ambient temperature,temperature,temp,dry bulb,T", None),
    "temp_dew": ("dew point,temp dew,dew point temperature", None),
    "relative_humidity": ("relative humidity,humidity,RH", {"": 1.0, "%": 1.0, "fraction": 100.0}),
    "wind_speed": ("wind speed,wind,ws", _SPEED),
    "ghi": ("ghi,irradiance,global horizontal irradiance,solar radiation,sunlight,poa", _LIGHT),
    "uv": ("uv,uv irradiance", _LIGHT),
}


@dataclass
class Log:
    name: str
    clock_s: Array  # seconds since 1970 on the file's own clock
    columns: dict[str, Array]
    to_utc_s: float = 0.0  # from a stamp to the middle of its span, in UTC
    location: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)


def read_log(content: bytes, name: str) -> Log:
    text = "" if is_spreadsheet(content) else decode(content, name).strip()
    for kind, (start, reader, to_middle_s) in _FORMATS.items():
        if re.match(start, text):
            try:
                return _standard(text, name, reader, to_middle_s)
            except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
                cause = str(error).partition("\n")[0]
                raise UserError(
                    f"starts as {kind} but cannot be read ({cause:.100}). "
                    "Use the file as it was published, not saved again by a spreadsheet.",
                    name,
                ) from None
    return _plain(read_table(content, name))


def _standard(text: str, name: str, reader: str, to_middle_s: float) -> Log:
    from pandas.errors import DtypeWarning
    from pvlib import iotools

    with warnings.catch_warnings(action="ignore", category=DtypeWarning):  # of unused columns
        frame, site = getattr(iotools, reader)(io.StringIO(text))
    found = {column: column for column in (*_COLUMNS, "dni", "dhi") if column in frame}
    notes = []
    if bands := [column for column in frame if re.search(r"UV\b.*nm", column)]:
        found["uv"] = bands[0]
        notes.append(f"The file's UV is that of the column '{bands[0]}'.")
    return Log(
        name,
        frame.index.tz_localize(None).to_numpy("datetime64[s]").astype(float),
        {ours: frame[theirs].to_numpy(float) for ours, theirs in found.items()},
        to_middle_s - frame.index[0].utcoffset().total_seconds(),
        (site["latitude"], site["longitude"]),
        notes,
    )


def _plain(table: Table) -> Log:
    columns = {}
    for ours, (names, factors) in _COLUMNS.items():
        find = table.column if ours == "temp_air" else table.find
        if (column := find(*names.split(","))) is None:
            continue
        values, unit = table.numbers(column, missing_ok=True), table.unit(column)
        if factors is None and unit in ("", "degC", "degF", "K"):
            columns[ours] = celsius(values, unit)  # -9999 is a code here, not a mistake
        elif factors and key(unit) in factors:
            columns[ours] = values * factors[key(unit)]
        else:
            raise table.error(f"'{column}' must be in °C, %, m/s or W/m^2, whichever applies.")
    return Log(table.name, _clock(table), columns)


def _clock(table: Table) -> Array:
    """Stamps are taken as written: an hour either way makes no difference to a year's sum."""
    if all(map(table.find, ("year", "month", "day", "hour"))):
        year, month, day, hour = map(table.numbers, ("year", "month", "day", "hour"))
        wrong = (abs(year - 2050) > 150) | (abs(month - 6.5) > 5.5) | (abs(day - 16) > 15)
        if wrong.any():
            raise table.error("this is not a date. Correct it.", int(wrong.argmax()))
        months = ((year - 1970) * 12 + month - 1).astype(int).astype("datetime64[M]")
        minute = table.numbers("minute") if table.find("minute") else 0
        start = months.astype("datetime64[s]").astype(float)
        return np.asarray(start + (day - 1) * 86400 + hour * 3600 + minute * 60)
    column = table.column("timestamp", "datetime", "date", "time", "hour", "hours")
    if table.unit(column) == "h" or key(column) in ("hour", "hours"):
        return table.numbers(column) * 3600  # from the start of a year
    clock = table.find("time") if column == table.find("date") else None
    return table.times(column, UTC, clock=clock)
