"""Finds a driver's emulator."""

from pkgutil import resolve_name
from typing import Any

from drivers.emulators.emulator import Emulator
from drivers.registry import BUILT_IN


def emulator_class(driver: str) -> type[Emulator[Any, Any]]:
    """It sits where the driver does, under `emulators`. Raises ValueError for a plug-in's."""
    if driver not in BUILT_IN:
        raise ValueError(f"There is no emulator for the driver '{driver}'.")
    found: type[Emulator[Any, Any]] = resolve_name(
        f"drivers.emulators.instruments.{BUILT_IN[driver]}Emulator"
    )
    return found
