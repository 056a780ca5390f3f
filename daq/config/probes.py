"""Checks what a rig's `measures` says of instruments."""

from collections.abc import Mapping

from daq.config.instruments import Channels
from daq.config.rigs import Probe
from daq.errors import suggest
from drivers.driver import Driver
from drivers.measuring import Sweeper, Switch
from schedules.fields import Location


def check_probe(
    probe: Probe, channels: Channels, drivers: Mapping[str, Driver], at: Location
) -> None:
    if probe.channel:
        channels.need(probe.channel, (*at, "channel"))
    meters = [name for name, driver in drivers.items() if isinstance(driver, Sweeper)]
    if probe.sweep and probe.sweep.meter not in meters:
        cure = suggest(probe.sweep.meter, meters)
        raise channels.error((*at, "sweep"), f"'{probe.sweep.meter}' is no source meter. {cure}")
    if probe.sweep and (correction := probe.sweep.correct):
        channels.need(correction.irradiance, (*at, "sweep", "correct", "irradiance"), "W/m^2")
        channels.need(correction.temperature, (*at, "sweep", "correct", "temperature"), "degC")
    switches = {name: driver for name, driver in drivers.items() if isinstance(driver, Switch)}
    if probe.switch and probe.switch not in switches:
        cure = suggest(probe.switch, switches)
        raise channels.error((*at, "switch"), f"'{probe.switch}' is no switch. {cure}")
    known = switches[probe.switch].positions if probe.switch else ()
    for position in probe.positions:
        if position not in known:
            message = f"The switch has no position '{position}'. {suggest(position, known)}"
            raise channels.error((*at, "positions"), message)


def positions(probe: Probe, drivers: Mapping[str, Driver]) -> list[str | None]:
    """Where each specimen of a condition sits. With no switch there is one place."""
    switch = drivers.get(probe.switch or "")
    return [*(probe.positions or switch.positions)] if isinstance(switch, Switch) else [None]
