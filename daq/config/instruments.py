"""From the `instruments` section to drivers, and one table of all their channels."""

from collections.abc import Mapping
from dataclasses import replace

from daq.config.lab import Instrument, Lab
from daq.config.profiles import Profile, lab_profiles, profile_names
from daq.config.traces import attach_traces
from daq.errors import suggest
from drivers.channels import Channel
from drivers.driver import Driver
from drivers.registry import Address, BadSetup, build, driver_classes
from drivers.settings import DriverSettings
from drivers.soft import ManualDriver, SoftDriver
from schedules.fields import Location, Problem
from schedules.units import convert, difference_unit

MQTT = "mqtt"  # the instrument that sensors on the broker appear as


class Channels(dict[str, Channel]):
    """Every channel of a lab, by its full name. Its methods check what lab.yaml says of them."""

    def __init__(self, lab: Lab, drivers: Mapping[str, Driver]) -> None:
        self._document = lab.document
        for instrument, driver in drivers.items():
            for name, channel in driver.channels.items():
                self[f"{instrument}.{name}"] = replace(
                    channel,
                    setpoint=f"{instrument}.{channel.setpoint}" if channel.setpoint else None,
                    enable=tuple(f"{instrument}.{enable}" for enable in channel.enable),
                )
        # Those that a person sets, with no link to the station.
        self.manual = frozenset(
            f"{instrument}.{name}"
            for instrument, driver in drivers.items()
            if isinstance(driver, ManualDriver)
            for name in driver.channels
        )

    def need(self, name: str, at: Location, unit: str | None = None) -> Channel:
        if name not in self:
            raise self.error(at, f"There is no channel '{name}'. {suggest(name, self)}")
        channel = self[name]
        if unit is not None and not _is_same_unit(channel.unit, unit):
            wanted = f"in {unit}" if unit else "with no unit"
            message = f"{name} is in '{channel.unit}'. Name a channel {wanted}, or scale this one."
            raise self.error(at, message)
        return channel

    def need_output(self, name: str, at: Location) -> str:
        if self.need(name, at).output is None:
            raise self.error(at, f"{name} cannot be set. Name an output.")
        return name

    def need_valve(self, name: str, at: Location) -> str:
        output = self.need(name, at).output
        if output is None or output.safe != 0:
            raise self.error(at, f"{name} must be an output with safe: 0.")
        return name

    def level(self, given: float | str, name: str, at: Location, *, step: bool = False) -> float:
        """A level in the channel's unit or, as a `step`, a difference of levels."""
        unit = self[name].unit
        try:
            return convert(given, difference_unit(unit) if step else unit)
        except ValueError as error:
            raise self.error(at, str(error)) from error

    def error(self, at: Location, message: str) -> Exception:
        return self._document.error(Problem(at, message))


def all_instruments(lab: Lab) -> dict[str, Instrument]:
    if not (lab.mqtt and lab.mqtt.sensors):
        return dict(lab.instruments)
    if MQTT in lab.instruments:
        message = "This name is kept for the sensors under mqtt. Rename the instrument."
        raise lab.document.error(Problem(("instruments", MQTT), message))
    channels = {name: {"unit": sensor.unit} for name, sensor in lab.mqtt.sensors.items()}
    poll = min((instrument.poll for instrument in lab.instruments.values()), default=1.0)
    sensors = Instrument.model_validate({"driver": MQTT, "poll": f"{poll} s", "channels": channels})
    return {**lab.instruments, MQTT: sensors}


def build_drivers(lab: Lab, profiles: Mapping[str, Profile] | None = None) -> dict[str, Driver]:
    """`profiles` are those that the lab names. By default they are read from their files."""
    if profiles is None:
        profiles = lab_profiles(lab)
    classes = driver_classes()
    plans: dict[str, tuple[type[Driver], str | Address, DriverSettings]] = {}
    try:
        for name, instrument in all_instruments(lab).items():
            at, given = ("instruments", name), instrument.model_extra or {}
            if profile := profiles.get(instrument.driver):
                if need := profile.unmet_need(given):
                    raise lab.document.error(Problem(at, need))
                given = profile.overridden(given)
            kind = _driver_class(lab, name, profile, classes)
            settings = lab.document.validate(kind.Settings, given, at, also=Instrument.model_fields)
            address = Address("visa", name) if issubclass(kind, SoftDriver) else instrument.address
            plans[name] = kind, address, settings
        drivers = build(plans)
    except BadSetup as error:
        raise lab.document.error(Problem(("instruments", error.name), str(error))) from error
    attach_traces(lab, drivers)
    for name, instrument in lab.instruments.items():
        within_s = drivers[name].heartbeat_within
        if within_s and 2 * instrument.poll >= within_s:
            message = f"It needs a heartbeat every {within_s:g} s. Poll in under half of that."
            raise lab.document.error(Problem(("instruments", name, "poll"), message))
    return drivers


def _driver_class(
    lab: Lab, name: str, profile: Profile | None, classes: Mapping[str, type[Driver]]
) -> type[Driver]:
    if name not in lab.instruments:
        return SoftDriver
    driver = profile.driver if profile else lab.instruments[name].driver
    if driver not in classes:
        message = f"There is no driver '{driver}'. {suggest(driver, [*classes, *profile_names()])}"
        raise lab.document.error(Problem(("instruments", name, "driver"), message))
    return classes[driver]


def _is_same_unit(given: str, unit: str) -> bool:
    try:
        return given == unit or [convert(f"{n} {given}", unit) for n in (0, 1)] == [0, 1]
    except ValueError:
        return False
