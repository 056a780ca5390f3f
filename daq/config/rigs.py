"""The `rigs` section of lab.yaml."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.dosing import DosingSettings
from schedules.fields import HasShortForm, Name, Section, one_or_many
from schedules.levels import ByStress, stresses_in
from schedules.names import suggest
from schedules.properties import PropertyName
from schedules.stresses import Stress, StressTable
from schedules.units import (
    Delay,
    Duration,
    Irradiance,
    Kelvins,
    Ppb,
    Rate,
    Volts,
    Wavelength,
    in_unit,
    show,
)
from schedules.units import convert as in_fixed_unit

ChannelName = Annotated[str, Field(description="A channel, as instrument.channel.")]
# Read in the unit of the channel that it is compared with, which is only known later.
Level = int | float | str
Amps = Annotated[float, Field(gt=0), in_unit("A")]

CLEAR_BELOW_PPB = 10.0  # also where a rig senses SO2 and has no dosing to say


class Interlock(HasShortForm):
    """A condition that must hold for the guarded outputs to leave their safe state.

    With no rule, `door`, `exhaust` and `coolant` must read on, `leak` off, and `wind` below
    15 m/s. Those five know what they guard.
    """

    channel: ChannelName
    must_be: Literal["on", "off"] | None = None
    above: Level | None = None
    below: Level | None = None
    guards: Annotated[tuple[str, ...], one_or_many(str)] = ()
    """Stresses of this rig, `shutter`, or channels."""
    frozen_after: Duration | None = None
    """Trip if the value stays exactly the same for this long, and for 20 polls."""
    clears_after: Delay | None = None
    """For weather: the interlock holds the rig back, and clears itself after the input has been
    within its limits for this long."""

    @model_validator(mode="before")
    @classmethod
    def _from_channel(cls, given: Any) -> Any:
        return {"channel": given} if isinstance(given, str) else given


class Dosing(DosingSettings):
    """A rig's SO2 line: its channels, its dosing loop and its purge."""

    flow: ChannelName
    shut_off: ChannelName | None = Field(None, description="A valve that is open only to dose.")
    purge: ChannelName | None = Field(None, description="A valve or fan that flushes the chamber.")
    purge_for: Delay = Field(
        600.0, description="The shortest time between gas off and asking a person to open the rig."
    )
    clear_below: Ppb = Field(
        CLEAR_BELOW_PPB,
        description="The analyser must show this level or less before a person is asked.",
    )


class Correction(Section):
    """How a sweep is corrected to 1000 W/m² and 25 °C."""

    irradiance: ChannelName
    temperature: ChannelName
    alpha: Annotated[float, in_unit("%/K")]
    """The temperature coefficient of Isc."""
    beta: Annotated[float, in_unit("%/K")]
    """The temperature coefficient of Voc."""


class Sweep(Section):
    """An I-V sweep by a source meter."""

    meter: Name
    """The source meter."""
    start: Volts = 0.0
    stop: Volts
    points: Annotated[int, Field(ge=10, le=2500)] = 101
    compliance: Amps
    correct: Correction | None = None


class Probe(Section):
    """How a rig measures a property by itself: from one channel, or by an I-V sweep."""

    channel: ChannelName | None = None
    sweep: Sweep | None = None
    switch: Name | None = None
    """The instrument that connects each specimen in turn."""
    positions: tuple[Name, ...] = ()
    """Where a condition's first, second, ... specimen sits. By default, all that the switch has."""
    settle: Delay = 0.0
    """How long to wait after switching."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.channel is None) == (self.sweep is None):
            raise ValueError("Give either channel or sweep.")
        return self


class Check(Section):
    """Something that a person measures while the rig is in use, such as the pH of its fog."""

    every: Duration = 86400.0
    unit: str = ""
    above: float | None = None
    below: float | None = None
    """`above` and `below` are plain numbers, in `unit`. A value exactly on a limit passes."""
    about: str = ""
    """How to make the check: shown to the person who is asked."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.above is not None and self.below is not None and self.above > self.below:
            raise ValueError("No value can pass: above is the lower limit, and below the upper.")
        return self

    def admits(self, value: float) -> bool:
        is_too_low = self.above is not None and value < self.above
        return not is_too_low and (self.below is None or value <= self.below)

    @property
    def limits(self) -> str:
        """In words."""
        ends = ("at least", self.above), ("at most", self.below)
        words = [f"{side} {show(end, self.unit)}" for side, end in ends if end is not None]
        return " and ".join(words) or "any value"


class Zone(ByStress):
    """A place in a rig, with the channel that measures each stress there.

    A step can set a stress if that channel has an output.
    """

    specimen_temperature: ChannelName | None = None
    """If given, exposure and the guard against condensation use it in place of the air's."""
    temperature_uncertainty: Kelvins | None = None
    """The standard uncertainty of the specimens' temperature, in place of the calibration's."""
    measures: dict[PropertyName, Probe] = Field(default_factory=dict)
    """How the rig measures each property by itself."""

    @classmethod
    def value_type(cls, stress: Stress) -> Any:
        return ChannelName if stress.per_zone else None

    @property
    def channels(self) -> dict[str, str]:
        """The channel of each stress that it names, in the order of the table."""
        named = self.given() | {key: value for key, value in self if key in self.table}
        return {stress: named[stress] for stress in self.table if named.get(stress)}


class Rig(Zone):
    """A chamber or a UAWS: its channels, limits and interlocks. Its zones share what it names."""

    kind: Literal["chamber", "uaws"]
    zones: dict[Name, Zone] = Field(default_factory=dict)
    so2: ChannelName | None = None
    dosing: Dosing | None = None
    uv: ChannelName | None = None
    """In a chamber, the UV on the specimens. On a UAWS, the direct UV before it is concentrated."""
    uv_band: tuple[Wavelength, Wavelength] = (295.0, 385.0)
    mean_uv: Irradiance = 6.0
    """A UAWS site's direct UV, averaged over day and night. Only for estimates of duration."""
    shutter: ChannelName | None = None
    """The shutter's channel, which reads 1 when it is open."""
    concentration: ChannelName | None = None
    switch_on: Annotated[tuple[ChannelName, ...], one_or_many(str)] = ()
    """Outputs that are on whenever the rig works, such as a tracker or a pump."""
    limits: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """The limits of each stress, as [low, high]. Steps must stay inside them. The rig trips
    when a stress is one band outside them."""
    fastest_ramp: Rate | None = None
    places: Annotated[int, Field(gt=0)] | None = None
    """How many specimens fit in one zone."""
    specimen_lag: Delay | None = None
    """The time constant with which the specimens follow the air's temperature, if no channel
    measures theirs. With neither, the station cannot prevent dew on cold specimens."""
    interlocks: dict[Name, Interlock] = Field(default_factory=dict)
    frozen_after: Duration = 900.0
    """How long a sensor that should move may repeat one value. If it is given, a chamber's
    temperature and humidity should show some noise even at a steady set point."""
    gaps: dict[str, float | Literal["last"]] = Field(default_factory=dict)
    """What to assume for each stress while it is unknown: a value, or `last`. If no value is
    assumed for a gap, the fit treats it as no ageing, and warns."""
    on_stop: Literal["safe", "hold"] = "safe"
    """With `hold`, a planned stop leaves temperature and humidity running."""
    shared: bool = False
    """Conditions that want the same stresses run in it together, up to `places`."""
    monitor_only: bool = False
    """Nothing is ever written to it. Its own program, or a person, runs it."""
    checks: dict[Name, Check] = Field(default_factory=dict)

    @classmethod
    def value_type(cls, stress: Stress) -> Any:
        return ChannelName

    @field_validator("limits", "gaps", mode="before", json_schema_input_type=dict[str, Any])
    @classmethod
    def _by_stress(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        table = stresses_in(info.context)
        return {stress: _quantities(stress, value, table) for stress, value in given.items()}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for stress, (low, high) in self.limits.items():
            if low >= high:
                raise ValueError(f"Give the limits of {stress} as [low, high].")
        beam = {"uv": self.uv, "shutter": self.shutter, "concentration": self.concentration}
        if self.kind == "uaws" and (missing := [key for key in beam if beam[key] is None]):
            raise ValueError(f"A UAWS needs a channel for its {missing[0]}.")
        if self.kind == "chamber" and (self.shutter or self.concentration):
            raise ValueError("Only a rig of kind uaws has a shutter and a concentration.")
        zones = self.zones.values() or [self]
        if not all("temperature" in self.channels | zone.channels for zone in zones):
            raise ValueError("Every zone needs a temperature channel.")
        if self.dosing and not self.so2:
            raise ValueError("Dosing needs so2: the analyser's channel.")
        if self.shared and any(zone.measures for zone in zones) and not self.monitor_only:
            raise ValueError("A shared rig cannot have measures: its positions belong to one test.")
        if self.zones and self.measures:
            raise ValueError("On a rig with zones, put measures in each zone.")
        return self


def _quantities(stress: str, given: Any, table: StressTable) -> Any:
    if stress not in table:
        raise ValueError(f"There is no stress '{stress}'. {suggest(stress, table)}")
    if isinstance(given, list):
        return [in_fixed_unit(item, table[stress].unit) for item in given]
    return given if given == "last" else in_fixed_unit(given, table[stress].unit)
