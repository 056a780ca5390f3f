"""Finds drivers by name, and builds a lab's instruments."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.metadata import entry_points
from pkgutil import resolve_name

from drivers.driver import Driver
from drivers.links.address import Address, parse_address
from drivers.links.link import Link
from drivers.settings import DriverSettings, HttpSettings

__all__ = ["BUILT_IN", "Address", "BadSetup", "build", "driver_classes", "parse_address"]

BUILT_IN = {
    "watlow-f4t": "watlow_f4t:WatlowF4T",
    "watlow-f4": "watlow_f4:WatlowF4",
    "espec": "espec:Espec",
    "weiss-simserv": "weiss:WeissSimServ",
    "eurotherm": "eurotherm:Eurotherm",
    "julabo": "julabo:Julabo",
    "alicat-mfc": "alicat:AlicatMfc",
    "thermo-43i": "thermo:Thermo43i",
    "keithley-2400": "keithley:Keithley2400",
    "keithley-2450": "keithley_2450:Keithley2450",
    "keysight-34970": "keysight:Keysight34970",
    "modbus": "modbus:GenericModbus",
    "scpi": "scpi:GenericScpi",
    "http": "http:GenericHttp",
}
_OWN_PATHS = {name: f"drivers.instruments.{path}" for name, path in BUILT_IN.items()}
_OWN_PATHS["manual"] = "drivers.soft:ManualDriver"


class BadSetup(ValueError):
    """An error in the set-up of the instrument or driver `name`. The message says how to fix it."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


class _LazyDriverClasses(Mapping[str, type[Driver]]):
    """The driver classes, by name.

    Each is imported when asked for, so that a broken plug-in stops only its own users. Finding the
    plug-ins reads a file of every installed package, so that too waits until it is needed.
    """

    @cached_property
    def _paths(self) -> dict[str, str]:
        paths = dict(_OWN_PATHS)
        for entry in entry_points(group="sunsoak.drivers"):
            paths.setdefault(entry.name, entry.value)
        return paths

    def __getitem__(self, name: str) -> type[Driver]:
        path = _OWN_PATHS.get(name) or self._paths[name]
        try:
            found = resolve_name(path)
        except Exception as error:
            raise BadSetup(name, f"The driver '{name}' ({path}) fails to load: {error}") from error
        if not (isinstance(found, type) and issubclass(found, Driver)):
            raise BadSetup(name, f"The driver '{name}' ({path}) is not a subclass of Driver.")
        return found

    def __contains__(self, name: object) -> bool:
        return name in _OWN_PATHS or name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def driver_classes() -> Mapping[str, type[Driver]]:
    """The built-in drivers, then the entry points of the group `sunsoak.drivers`."""
    return _LazyDriverClasses()


def registered_name(driver_class: type[Driver]) -> str | None:
    """The name of a built-in driver."""
    path = f"{driver_class.__module__}:{driver_class.__name__}"
    return next((n for n, own in BUILT_IN.items() if path == f"drivers.instruments.{own}"), None)


def build(
    instruments: Mapping[str, tuple[type[Driver], str | Address, DriverSettings]],
) -> dict[str, Driver]:
    """Does no I/O. Instruments at one address share its link. Raises BadSetup."""
    links: dict[Address, Link] = {}
    drivers = {}
    for name, (driver_class, place, settings) in instruments.items():
        try:
            address = parse_address(place) if isinstance(place, str) else place
            if address.scheme == "http" and not issubclass(driver_class.Settings, HttpSettings):
                raise ValueError(
                    f"'{address}' is not an address for this driver. Write tcp://HOST:PORT."
                )
            # Port 0 stands for a free port, to be chosen: no two of them are the same place.
            if address.is_network and address.port == 0:
                link = Link(address)
            else:
                link = links.setdefault(address, Link(address))
            drivers[name] = driver_class(settings, link)
        except ValueError as error:
            raise BadSetup(name, str(error)) from error
    return drivers
