"""From any file that holds measurements to the measurements: for the inbox, import and uploads."""

from collections.abc import Collection

from daq.errors import UserError
from daq.files import dates
from daq.files.curves import curve_points, recognise
from daq.files.measurements.curves import from_curve
from daq.files.measurements.source import Hints, Measured, Source, property_name
from daq.files.measurements.tables import from_table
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
    if source.hints.specimen:
        specimen = source.known(source.hints.specimen)
        if any(each.specimen != specimen for each in measured):
            raise UserError("it names its own specimens, so state none.", name)
    return measured
