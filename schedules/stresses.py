"""The stresses that a step can ask for, their units, and how closely they must be met."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from schedules.fields import Section
from schedules.units import Celsius, Factor, Irradiance, Kelvins, Percent, Ppb, Volts, show

UNITS = {
    "temperature": "degC",
    "humidity": "%",
    "so2": "ppb",
    "uv": "W/m^2",
    "concentration": "",
    "bias": "V",
    "frame_voltage": "V",
}

_WORDS = {
    "temperature": "",
    "concentration": "",
    "so2": "SO2",
    "uv": "UV",
    "frame_voltage": "to frame",
}

# Where a step gives no band: the wider of an absolute width and a share of the set point.
_DEFAULT_BANDS = {
    "temperature": (2.0, 0.0),
    "humidity": (5.0, 0.0),
    "so2": (1.0, 0.1),
    "uv": (1.0, 0.15),
    "concentration": (0.5, 0.02),
    "bias": (0.05, 0.02),
    "frame_voltage": (1.0, 0.02),
}
_WIDER_WHILE_MOVING = 2.5  # every controller trails a moving set point


class _Others(Section):
    humidity: Percent | None = None
    so2: Ppb | None = None
    uv: Irradiance | None = None
    """UV on the specimens, from a lamp."""
    concentration: Factor | None = None
    """How many times the UAWS concentrates the sun's UV."""
    bias: Volts | None = None
    frame_voltage: Volts | None = None
    """Between cells and frame."""

    def given(self) -> dict[str, float]:
        """Each stress that is named with a single value."""
        values = vars(self)
        return {name: values[name] for name in UNITS if isinstance(values[name], float)}


class Stresses(_Others):
    """A stress that is not named is switched off."""

    temperature: Celsius | None = None


class Swing(_Others):
    temperature: tuple[Celsius, Celsius]
    """The low and the high end."""


class Bands(_Others):
    """How far each stress may be from its set point while time counts."""

    temperature: Kelvins | None = None
    bias: Annotated[Volts, Field(gt=0)] | None = None
    frame_voltage: Annotated[Volts, Field(gt=0)] | None = None

    def width(self, stress: str, setpoint: float, *, moving: bool) -> float:
        given: float | None = getattr(self, stress)
        if given is not None:
            return given
        absolute, share = _DEFAULT_BANDS[stress]
        return max(absolute, share * abs(setpoint)) * (_WIDER_WHILE_MOVING if moving else 1)


def show_stress(stress: str, value: float) -> str:
    return f"{value:.6g}×" if stress == "concentration" else show(value, UNITS[stress])


def describe(stresses: Mapping[str, float]) -> str:
    return ", ".join(
        f"{show_stress(name, value)} {_WORDS.get(name, name)}".strip()
        for name, value in stresses.items()
    )
