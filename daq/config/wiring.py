"""A lab with its names resolved, and the checks that need the whole of it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from daq.config import watched
from daq.config.campaign import parse_campaign
from daq.config.instruments import Channels, all_instruments, build_drivers
from daq.config.interlocks import USUAL
from daq.config.lab import Calibration, Instrument, Lab
from daq.config.probes import unsafe_probes
from daq.config.profiles import Profile, lab_profiles
from daq.config.rig_wiring import wire_rig
from daq.config.wired_rig import WiredRig
from daq.errors import UserError, suggest
from drivers.driver import Driver
from schedules.campaign import Campaign
from schedules.rigs import Capability
from schedules.steps import Measure
from schedules.stresses import StressTable


class Level(NamedTuple):
    """An alarm's levels, in its channel's unit."""

    low: float
    high: float
    deadband: float


@dataclass(frozen=True)
class Wiring:
    """A whole lab, with its drivers built and its names resolved."""

    lab: Lab
    stresses: StressTable
    instruments: Mapping[str, Instrument]
    drivers: Mapping[str, Driver]
    channels: Channels
    calibrations: Mapping[str, Calibration]  # by channel
    rigs: Mapping[str, WiredRig]
    levels: Mapping[str, Level]  # by alarm
    unsafe_probes: Mapping[str, str]  # by rig: why it must not measure in place
    read_only: frozenset[str]  # instruments
    profiles: Mapping[str, Profile]  # by the `driver` that names it

    @property
    def capabilities(self) -> dict[str, Capability]:
        return {name: rig.capability for name, rig in self.rigs.items()}

    def parse_campaign(self, text: str, file: str) -> Campaign:
        """Reads a campaign with this lab's stresses, and refuses one that its rigs cannot run."""
        return parse_campaign(text, file, self.capabilities, self.stresses)

    def refuse_unsafe_probes(self, campaign: Campaign, file: str) -> None:
        """For a new campaign, which would wait for ever for a measurement that is not allowed."""
        for condition in campaign.conditions:
            for leg in (leg for leg in condition.legs if leg.rig in self.unsafe_probes):
                steps = condition.schedule[leg.first : leg.stop]
                asked = {name for s in steps if isinstance(s, Measure) for name in s.measure}
                if condition.measure_every:
                    asked.update(campaign.properties)
                if in_place := asked & self.rigs[leg.rig].capability.automatic:
                    raise UserError(
                        f"'{condition.name}' needs {leg.rig} to measure {min(in_place)}. "
                        f"The lab file does not allow that, since {self.unsafe_probes[leg.rig]}.",
                        file,
                    )

    def calibrated(self, channel: str, raw: float) -> float:
        calibration = self.calibrations.get(channel)
        return calibration.apply(raw) if calibration else raw

    def is_manual(self, channel: str) -> bool:
        """Whether a person sets this channel, with no link to the station."""
        return channel in self.channels.manual


def wire(lab: Lab, kept_profiles: Mapping[str, str] | None = None) -> Wiring:
    """Checks all that lab.yaml says. Its only I/O is to read the profiles that are not kept."""
    profiles = lab_profiles(lab, kept_profiles)
    drivers = build_drivers(lab, profiles)
    channels = Channels(lab, drivers)
    rigs = {name: wire_rig(name, lab, channels, drivers) for name in lab.rigs}
    _check_ownership(rigs, channels)
    read_only = watched.read_only_instruments(rigs)
    watched.take_outputs_away(channels, rigs, read_only)
    for name, rig in rigs.items():
        if rig.config.monitor_only:
            rigs[name] = watched.only_watched(rig, channels.manual)
    _check_guards(lab, rigs, channels, drivers)
    calibrations, levels = dict(_calibrations(lab, channels)), dict(_levels(lab, channels))
    return Wiring(
        lab,
        lab.stress_table,
        all_instruments(lab),
        drivers,
        channels,
        calibrations,
        rigs,
        levels,
        unsafe_probes(lab, rigs, channels, drivers),
        read_only,
        profiles,
    )


def _check_ownership(rigs: Mapping[str, WiredRig], channels: Channels) -> None:
    owners: dict[str, str] = {}
    for rig in rigs.values():
        for output in sorted(rig.outputs):
            if owners.setdefault(output, rig.name) != rig.name:
                message = f"{owners[output]} sets {output} too. An output belongs to one rig."
                raise channels.error(("rigs", rig.name), message)
        setters: dict[str, str] = {}
        for zone, bindings in rig.bindings.items():
            for stress in bindings.keys() & rig.config.table.keys() - rig.capability.shared:
                if (sets := bindings[stress].sets) and setters.setdefault(sets, zone) != zone:
                    message = f"Two zones set {sets}. Name it once, for the whole rig."
                    raise channels.error(("rigs", rig.name, "zones", zone), message)


def _check_guards(
    lab: Lab, rigs: Mapping[str, WiredRig], channels: Channels, drivers: Mapping[str, Driver]
) -> None:
    guarded = {
        output
        for rig in rigs.values()
        for interlock in rig.interlocks
        if not interlock.is_limit
        for output in interlock.guards
    }
    hazards = [name for name, c in channels.items() if c.output and c.output.hazardous]
    for name in hazards:
        if name not in guarded and name not in lab.waive:
            raise channels.error(
                ("instruments", name.partition(".")[0]),
                f"{name} is hazardous and no interlock guards it. "
                f"Add one to a rig, or add {name} to waive.",
            )
    waivable = [*hazards, *(f"{rig}.{name}" for rig in rigs for name in USUAL)]
    waivable += [  # a waiver may stay in the file while its rig is only watched
        f"{name}.{short}"
        for name, driver in drivers.items()
        for short, channel in driver.channels.items()
        if channel.output and channel.output.hazardous
    ]
    for rig in rigs.values():  # a sensor may show only daylight, or a module's own voltage
        sensed = {stress for zone in rig.bindings.values() for stress in zone} - rig.hazards.keys()
        waivable += [
            f"{rig.name}.{s}"
            for s in sorted(sensed & lab.stress_table.keys())
            if lab.stress_table[s].is_hazard or lab.stress_table[s].is_electrical
        ]
    for index, name in enumerate(lab.waive):
        if name not in waivable:
            message = (
                f"'{name}' is not an interlock or a hazardous channel. {suggest(name, waivable)}"
            )
            raise channels.error(("waive", index), message)


def _calibrations(lab: Lab, channels: Channels) -> Iterator[tuple[str, Calibration]]:
    for instrument, config in lab.instruments.items():
        for name, calibration in config.calibration.items():
            at = ("instruments", instrument, "calibration", name)
            if channels.need(f"{instrument}.{name}", at).output:
                raise channels.error(at, "An output is not calibrated. Name what measures it.")
            yield f"{instrument}.{name}", calibration


def _levels(lab: Lab, channels: Channels) -> Iterator[tuple[str, Level]]:
    for name, alarm in lab.alarms.items():
        at = ("alarms", name)
        channels.need(alarm.channel, at)
        low, high, deadband = -math.inf, math.inf, 0.0
        if alarm.below is not None:
            low = channels.level(alarm.below, alarm.channel, at)
        if alarm.above is not None:
            high = channels.level(alarm.above, alarm.channel, at)
        if alarm.deadband is not None:
            deadband = channels.level(alarm.deadband, alarm.channel, at, step=True)
        yield name, Level(low, high, deadband)
