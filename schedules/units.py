"""Quantities as files spell them (`85 degC`), turned once into floats in the fixed units."""

import math
import re
from functools import cache
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator, Field

if TYPE_CHECKING:
    import pint

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d,.\s].*|1/.+)?")
_SPELLINGS = {
    "C": "degC", "°C": "degC", "ºC": "degC", "℃": "degC", "F": "degF", "°F": "degF",
    "%RH": "%", "% RH": "%", "percent": "%", "x": "", "×": "", "suns": "", "y": "year",
    "slm": "l/min", "slpm": "l/min",
}  # fmt: skip
# pint takes every ratio for every other, but 5 % of humidity is no amount of gas.
_RATIOS = {"": {}, "%": {}, "ppb": {"ppm": 1000.0}, "ppm": {"ppb": 0.001}}
_EXAMPLES = {"s": "h", "K/s": "K/min", "J/m^2": "MJ/m^2", "delta_degC": "K"}

YEAR_H = 8766.0  # as "1 year" in a file is read


@cache
def _registry() -> "pint.UnitRegistry[float]":
    import pint

    registry: pint.UnitRegistry[float] = pint.UnitRegistry()
    registry.define("sccm = cm^3 / min")
    return registry


def convert(quantity: object, unit: str) -> float:
    """The size of `quantity` in `unit`. Only a pure number may leave its unit out."""
    text = str(quantity).strip().replace("−", "-")
    match = None if isinstance(quantity, bool) else _QUANTITY.fullmatch(text)
    example = f"{match[1] if match else 10} {_EXAMPLES.get(unit, unit)}".strip()
    if not match or not math.isfinite(float(match[1])):
        cure = "Use a decimal point, and no separator for thousands." if "," in text else ""
        raise ValueError(f"'{text}' is not a quantity. {cure or f'Write it like {example}.'}")
    number, given = float(match[1]), match[2] or ""
    given = _SPELLINGS.get(given, given)
    if given == unit:
        return number
    if not given:
        if unit == "%" and 0 < number < 1:  # a fraction, most likely
            example = f"{100 * number:g} %"
        raise ValueError(f"'{text}' has no unit. Write it like {example}.")
    try:
        return _rescale(number, given, unit)
    except Exception as error:  # pint's parser fails on odd text in many ways
        raise ValueError(
            f"'{text}' is not in a unit that fits. Write it like {example}."
        ) from error


def _rescale(number: float, given: str, unit: str) -> float:
    if unit in _RATIOS:
        return number * _RATIOS[unit][given]
    if re.search(r"(\^|\*\*).*(\^|\*\*).*(\^|\*\*)|\d{3}", given):
        raise ValueError("pint would set about working out a tower of powers")
    registry = _registry()
    spelled = re.sub(r"(?<=m)([23])\b", r"^\1", re.sub(r"^C(?=/)", "degC", given))
    quantity = registry.Quantity(number, spelled)
    if unit == "delta_degC":
        quantity -= registry.Quantity(0.0, spelled)
    # Twelve digits, so that 358.15 K is 85 degC exactly and no limit is missed by a rounding.
    return float(f"{quantity.m_as(unit):.12g}")


def in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda given: convert(given, unit), str if unit else str | float)


def show(value: float, unit: str) -> str:
    return f"{value:.6g} {unit.replace('degC', '°C').replace('^2', '²')}".strip()


def show_duration(seconds: float) -> str:
    for unit, size, beyond in (("d", 86400, 2e7), ("h", 3600, 7200), ("min", 60, 120)):
        if seconds >= beyond:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{round(seconds, 1):g} s"


Duration = Annotated[float, Field(gt=0), in_unit("s")]
Delay = Annotated[float, Field(ge=0), in_unit("s")]
Celsius = Annotated[float, Field(gt=-273.15), in_unit("degC")]
Kelvins = Annotated[float, Field(gt=0), in_unit("delta_degC")]
Rate = Annotated[float, Field(gt=0), in_unit("K/s")]
Percent = Annotated[float, Field(ge=0, le=100), in_unit("%")]
Ppb = Annotated[float, Field(ge=0), in_unit("ppb")]
Volts = Annotated[float, in_unit("V")]
Irradiance = Annotated[float, Field(ge=0), in_unit("W/m^2")]
Dose = Annotated[float, Field(gt=0), in_unit("J/m^2")]
Wavelength = Annotated[float, Field(gt=0), in_unit("nm")]
Factor = Annotated[float, Field(ge=0), in_unit("")]
