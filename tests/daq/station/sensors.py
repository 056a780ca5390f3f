"""Sensors that lie, freeze or die, and what the station makes of them."""

import asyncio
import itertools

from drivers.channels import Sample
from tests.daq.station.bench import HOUR

SLOW_PURGE = ("      purge: io.purge\n", ""), ("0.25 m^3", "1 m^3")
HOT = "hold: {temperature: 85 degC}, until: 100 h"
LIT = "hold: {temperature: 40 degC, uv: 500 W/m^2, frame_voltage: 1500 V}, until: 100 h"
STRICT = "    fastest_ramp: 3 K/min\n", "    fastest_ramp: 3 K/min\n    frozen_after: 15 min\n"
DAMP = "hold: {temperature: 85 degC, humidity: 85 %}, until: 100 h"


def misread(lab, channel, *values):
    """The channel shows these values in turn, until the next restart or the next call."""
    instrument, _, short = channel.partition(".")
    driver, shown = lab.control.instruments[instrument].driver, itertools.cycle(values)

    async def read():
        return {**await type(driver).read(driver), short: Sample(float(next(shown)))}

    driver.read = read


async def restart_misreading(lab, channel, *values):
    """A restart in which the sensor is wrong from the first poll."""
    await lab.down()
    starting = asyncio.create_task(lab.up())
    await asyncio.sleep(0)
    misread(lab, channel, *values)
    await starting


def is_doubted(lab, channel):
    return any(key.startswith("doubt/") and key.endswith(channel) for key in lab.alarms)


async def stored(lab, stress="temperature"):
    await lab.station.journal.flush()
    return lab.reader.exposure("test", "c").stresses[stress]


async def never_safe_with_gas(lab):
    for _ in range(90):
        await lab.polls()
        true = lab.world.truth("chamber-1")["so2"]
        assert not (lab.rig["is_safe_to_open"] and true > 10), f"safe to open at {true:.0f} ppb"


def gas(lab):
    return lab.world.truth("chamber-1")["so2"]


def lit(lab):
    return {name: v for name in ("io.lamp", "frame.volts") if (v := lab.world.output(name))}


async def frozen_trip(lab):
    await lab.until(lambda: lab.rig["latches"], HOUR)
    assert "frozen" in str(lab.alarms), "set-up"


def with_io(channels, rig):
    """Edits that give the damp-heat chamber an I/O module."""
    io = f"driver: modbus, address: 'tcp://127.0.0.1:15023', poll: 10 s, channels: {{{channels}}}"
    return ("  oven:", f"  io: {{{io}}}\n  oven:"), ("    on_stop", f"    {rig}\n    on_stop")
