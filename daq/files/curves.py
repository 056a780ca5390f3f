"""Tells spectra, I-V curves and other tables apart."""

from typing import Any

from analysis.errors import DataError
from analysis.iv import generating
from daq.errors import UserError
from daq.files.iv import CURRENT, VOLTAGE, IVCurve, read_iv
from daq.files.spectra import Quantity, Spectrum, read_spectra
from daq.files.table import Table, read_table


def recognise(content: bytes, name: str) -> list[Spectrum] | list[IVCurve] | Table:
    if spectra := read_spectra(content, name):
        return spectra
    table = read_table(content, name, VOLTAGE, CURRENT)
    return read_iv(table) or table


def curve_points(
    content: bytes, name: str, quantity: Quantity | None = None
) -> list[dict[str, Any]]:
    """Each curve in a file, ready for JSON and a plot. A measurement table has none."""
    curves = recognise(content, name)
    return [] if isinstance(curves, Table) else [_points(curve, quantity) for curve in curves]


def _points(curve: Spectrum | IVCurve, quantity: Quantity | None) -> dict[str, Any]:
    if isinstance(curve, Spectrum):
        curve = curve.taken_as(quantity)
        x, y = curve.wavelength_nm, curve.values
        percent = curve.quantity in ("reflectance", "transmittance")
        axes = {"quantity": curve.quantity, "x_unit": "nm", "y_unit": "%" if percent else ""}
    else:
        try:
            x, y = generating(curve.voltage_v, curve.current_a)
        except DataError as error:
            raise UserError(str(error), curve.file) from None
        axes = {"quantity": "current", "x_unit": "V", "y_unit": "A"}
    return {"sample": curve.sample, **axes, "x": x.tolist(), "y": y.tolist()}
