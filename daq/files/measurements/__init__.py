"""From any file that holds measurements to the measurements: for the inbox, import and uploads."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from analysis.iv import Conditions
from daq.errors import UserError, suggest
from daq.files import dates
from daq.files.curves import curve_points, recognise
from daq.files.grid import is_number
from daq.files.headers import DURATIONS, SPECIMEN, key, known_unit, split_header
from daq.files.iv import IVCurve
from daq.files.measurements.curves import from_curve
from daq.files.measurements.source import SCALES, SPECULAR, Hints, Measured, Source, property_name
from daq.files.measurements.tables import from_table
from daq.files.spectra import Quantity, Spectrum
from daq.files.table import Table

__all__ = ["Hints", "Measured", "curve_points", "property_name", "read_measurements"]


def read_measurements(
    content: bytes,
    name: str,
    *,
    zone: dates.Zone,
    specimens: Collection[str],
    hints: Hints | None = None,
) -> list[Measured]:
    """All of a file's measurements, or a UserError: never a part of them."""
    source = Source(name, zone, specimens, hints or Hints())
    found = recognise(content, name)
    if isinstance(found, Table):
        measured = list(from_table(found, source))
    else:
        measured = [from_curve(curve, source, alone=len(found) == 1) for curve in found]
    if not measured:
        raise UserError("there are no measured values in it.", name)
    return measured
