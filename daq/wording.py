"""Numbers and names, as a reader wants them."""

import math
import re
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from analysis.cycles import CYCLES, SWING
from analysis.documents.estimates import Estimate
from analysis.documents.field import WeatherRange
from analysis.documents.models import ModelErrorDocument
from schedules.stresses import BUILT_IN, StressTable
from schedules.units import YEAR_H, show_duration, show_unit

_Source = TypeVar("_Source", bound=str)

UNKNOWN = "–"
_PARAMETERS = {
    "ea_ev": "Activation energy (eV)",
    "ln_rate": "ln of the rate",
    "ln_life": "ln of the life",
    "baseline": "Initial value",
    "sd_baseline": "Spread of initial values",
    "sd_rate": "Spread of ln rate",
    "sd_round": "Error shared by a round",
    "sd_residual": "Scatter of measurements",
    "sigma": "Spread of ln life",
}
_PREFIXES = {
    "n_": "Exponent of",
    "m_": "Cycling exponent of",
    "c_": "Coefficient of",
    "d_": "Temperature term in the coefficient of",
    "k_": "Temperature term in the exponent of",
    "sd_": "Spread of",
}


def figure(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, but never in powers of ten while digits will do."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = f"{value:.{digits}g}"
    size = abs(float(text))
    if 1e-4 <= size < 1e9:
        decimals = max(digits - 1 - math.floor(math.log10(size)), 0)
        text = f"{value:,.{decimals}f}"
    return text.replace("-", "−")


def span(found: Estimate | WeatherRange, scale: float = 1.0, digits: int = 3) -> str:
    """An estimate's interval. An end that the data cannot tell is left open."""
    if found.get("fixed"):
        return "fixed"

    def shown(end: float) -> str:
        return figure(scale * end, digits)

    lower, upper = found["lower"], found["upper"]
    if lower is not None and upper is not None:
        return f"{shown(lower)} to {shown(upper)}"
    if lower is not None:
        return f"over {shown(lower)}"
    if upper is not None:
        return f"under {shown(upper)}"
    return UNKNOWN


def life_unit(hours: float | None) -> tuple[str, float]:
    """The unit that suits such a life, and how many of it make an hour."""
    return ("h", 1.0) if hours is not None and hours < YEAR_H else ("years", 1 / YEAR_H)


def name(key: str, table: StressTable = BUILT_IN) -> str:
    """A stress by its label, and any other key in plain words."""
    return table[key].label if key in table else key.replace("_", " ")


def sentence(text: str) -> str:
    """With a capital at its start. A symbol such as pH or σ means something else with one."""
    return re.sub(r"^[a-z](?![a-z]*[A-Z])", lambda first: first[0].upper(), text)


def listed(names: Sequence[str]) -> str:
    """As in `a, b and c`."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def some(texts: Iterable[str], most: int = 4) -> str:
    """The first few that differ, and how many more there are."""
    different = list(dict.fromkeys(texts))
    rest = f", and {len(different) - most} more" if len(different) > most else ""
    return ", ".join(different[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def file_stem(text: str) -> str:
    """For a file's name, in the letters that every file system takes."""
    return re.sub(r"[^\w.-]+", "-", text).strip("-.")


def custody(action: str, mode: str | None, measured: str | None) -> str:
    """As in `failed (delamination, in power)`."""
    details = ", ".join(filter(None, [mode, measured and f"in {name(measured)}"]))
    return f"{action} ({details})" if details else action


def sources(by_source_s: Mapping[_Source, float]) -> str:
    """As in `590 h imported, 10 h measured`."""
    words: dict[str, str] = {"unmarked": "from an earlier version, which did not note the source"}
    longest_first = sorted(by_source_s.items(), key=lambda each: -each[1])
    return ", ".join(f"{show_duration(s)} {words.get(key, key)}" for key, s in longest_first)


def by_property(sentences: Mapping[str, str]) -> str:
    """As in `Power: It lost 7.2 %.` A sentence under an empty key stands alone."""
    return " ".join(
        f"{sentence(name(key))}: {text}" if key else text for key, text in sentences.items()
    )


def unit(text: str) -> str:
    return show_unit(text)


def label(quantity: str, its_unit: str) -> str:
    """A heading, as in `Specular reflectance (%)`."""
    return _with_unit(sentence(name(quantity)), its_unit)


def stress_label(stress: str, table: StressTable) -> str:
    return _with_unit(sentence(table[stress].label), table[stress].unit)


def _with_unit(text: str, its_unit: str) -> str:
    return f"{text} ({unit(its_unit)})" if its_unit else text


def stresses(levels: Mapping[str, float], table: StressTable) -> str:
    """As in `temperature 25 °C, UV 8.9 W/m²`."""
    parts = []
    for key, level in levels.items():
        if key == CYCLES:  # per hour
            parts.append(f"{24 * level:.3g} a day")
        elif key == SWING:
            parts.append(f"swings of {level:.4g} K")
        else:
            rounded = float(f"{level:.4g}")
            parts.append(f"{table[key].label} {table[key].show(rounded)}")
    return ", ".join(parts)


def parameter(
    key: str, property_unit: str, model: Mapping[str, object], table: StressTable = BUILT_IN
) -> str:
    """What a fit's parameter means. A coefficient gets no unit: a table may be in any."""
    if key == "sd_residual" and "log" in (model.get("error"), model.get("transform")):
        return "Scatter of ln measurements"
    if key == "sd_residual" and model.get("transform") == "sqrt":
        return "Scatter of the roots of measurements"
    if key == "sd_rate" and model.get("path") == "power":
        return "Spread of ln change"
    if key in ("baseline", "sd_baseline", "sd_residual"):
        return label(_PARAMETERS[key], property_unit)
    if key in _PARAMETERS:
        return _PARAMETERS[key]
    if key.startswith("correlation_"):
        return f"Correlation of {' and '.join(key.split('_')[1:])}"
    for prefix, meaning in _PREFIXES.items():
        if key.startswith(prefix):
            return f"{meaning} {name(key.removeprefix(prefix), table)}"
    return sentence(name(key))


def model_error(found: ModelErrorDocument) -> str:
    """How large the model's own error is taken to be, and where that comes from."""
    size = f"The model's own error is about {100 * statistics.median(found['sizes']):.0f} %"
    if not found["forecasts"]:
        return f"{size} of the extrapolation, as in other tests: this one has no record yet."
    return f"{size} of the extrapolation, from {found['forecasts']} past forecasts of this test."


def campaign_parameter(
    key: str, property_unit: str, model: Mapping[str, object], table: StressTable
) -> str:
    """As `parameter`, for a campaign's fit, whose stresses are in the units of its table."""
    meaning = parameter(key, property_unit, model, table)
    stress = table.get(key.removeprefix("c_")) if key.startswith("c_") else None
    if stress and stress.unit:
        return _with_unit(meaning, f"per {stress.unit}")
    return meaning
