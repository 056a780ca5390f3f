"""Takes a column's header apart into its name and its unit."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from daq.files.units import TEMPERATURES, known_unit

_ELAPSED = re.compile(r"(?ai)(second|minute|hour|hr|day|week|month|year)s?|cycles")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BRACKETED = re.compile(rf"(.+?)\s*{_BRACKETS.pattern}\.?")
_DEGREES = re.compile(
    r"(?i)(?:[°º˚]\s?|(?<![a-z])deg(?:rees?)?[ ._]?)[CF](?![a-z])|[℃℉]|fahrenheit"
)
_UNIT_ALONE = re.compile(r"[mµμu]A(/cm.*)?|mV|(?i:milli(s|seconds|amps|volts))")
_FAHRENHEIT_JOINED = re.compile(r"(?i)(.*te?mp(?:erature)?)f")  # TempF
_NO_UNIT = re.compile(r"(?i)uv[-_ ][ac]")  # bands of light, not amperes and degrees


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """`Temperature (°F)` gives ("Temperature", "degF"). A bracketed unit need not be known.

    A header such as `hours` is both the name and the unit. A unit may also stand in the middle,
    as in `Temperature (°F) #1` or `Temp, °C (serial 7)`.
    """
    header = " ".join(header[:200].split())
    bracketed = _BRACKETED.fullmatch(header)
    if bracketed and (unit := known_unit(bracketed[2])):
        return bracketed[1], unit
    for inner in _BRACKETS.finditer(header):
        if inner.start() and (unit := known_unit(inner[1])):
            return _without(header, inner), unit
    if bracketed:
        stem, comma, last = bracketed[1].rpartition(",")
        if comma and (unit := known_unit(last)):
            return stem, unit
        if not _DEGREES.search(bracketed[1]):
            return bracketed[1], bracketed[2].strip()
    if _NO_UNIT.fullmatch(header):
        return header, ""
    if _UNIT_ALONE.fullmatch(header) and (unit := known_unit(header)):
        return header, unit
    if joined := _FAHRENHEIT_JOINED.fullmatch(header):
        return joined[1], "degF"
    for gap in re.finditer(r"(?<=.)( in |[\s_/,-]+|(?=[%°]))", header):
        if unit := known_unit(header[gap.end() :]):
            return header[: gap.start()], unit
    if (degrees := _DEGREES.search(header)) and (unit := known_unit(degrees[0])) in TEMPERATURES:
        return _without(header, degrees) or header, unit
    if _ELAPSED.fullmatch(header):
        return header, known_unit(header) or ""
    return header, ""


def _without(header: str, part: re.Match[str]) -> str:
    return " ".join(f"{header[: part.start()].rstrip(' ,_')} {header[part.end() :]}".split())


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What is left of a name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold()) or name


def is_one_of(name: str, names: Iterable[str]) -> bool:
    """Whatever its case, spaces and punctuation."""
    return key(name) in map(key, names)


def words(name: str) -> list[str]:
    """In small letters. `AirTemp_Avg2` has the words air, temp, avg and 2."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+", parted.casefold())
