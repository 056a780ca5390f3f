"""Humidity at another temperature, for the same water in the air."""

import psychrolib

psychrolib.SetUnitSystem(psychrolib.SI)

FREEZING_C, BOILING_C = 0.0, 100.0


def humidity_at(temperature_c: float, humidity_pct: float, measured_at_c: float) -> float:
    """Relative humidity in %, once air is brought to `temperature_c`. Over 100, it condenses."""
    return humidity_pct * _saturation_pa(measured_at_c) / _saturation_pa(temperature_c)


def _saturation_pa(temperature_c: float) -> float:
    # The ASHRAE formula is defined from -100 to 200 degC.
    return float(psychrolib.GetSatVapPres(min(max(temperature_c, -100.0), 200.0)))
