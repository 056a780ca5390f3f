"""A lab of several chambers, for the tests of sharing, moving, watching and taking over."""

from contextlib import asynccontextmanager
from datetime import UTC, datetime

from daq.config.lab import parse_lab
from daq.queries.campaign_data import CampaignData
from daq.queries.campaigns import stored_campaign
from daq.simulation.world import open_world
from daq.station.history_commands import LogFile
from tests.daq.station.bench import SUNNY_NOON, Bench, campaign

WARM = "hold: {temperature: 40 degC}, until: %s"
LIT = "hold: {temperature: 23 degC, uv: 100 W/m^2}, until: %s"
WHO = "operator-1"

LAB = """
station: jobs
timezone: UTC
commit_every: 10 min
inbox: {poll: 1 h}
instruments:
  oven: {driver: watlow-f4t, address: "tcp://127.0.0.1:15020", poll: 10 s}
  second: {driver: espec, humidity: false, address: "tcp://127.0.0.1:15021", poll: 10 s}
  io:
    driver: modbus
    address: tcp://127.0.0.1:15022
    poll: 10 s
    watchdog: {address: 100, timeout: 40 s}
    channels:
      door: {address: 0, range: [0, 1]}
      lamp: {address: 1, unit: W/m^2, writable: true, range: [0, 1200], safe: 0}
      amps: {address: 2, scale: 0.1, unit: A, writable: true, range: [0, 20], safe: 0}
rigs:
  chamber-1:
    kind: chamber
    temperature: oven.temperature
    uv: io.lamp
    current: io.amps
    interlocks: {door: io.door}
    limits: {temperature: [-40 degC, 90 degC]}
    %s
  spare: {kind: chamber, temperature: second.temperature}
"""
HOT = "hold: {temperature: 85 degC}, until: %s"
SUPPLY = (
    "out: {address: 6, writable: true, range: [0, 1], safe: 0}",
    "wanted: {address: 7, unit: V, writable: true, range: [0, 1500], safe: %s}",
    "volts: {address: 8, unit: V, setpoint: wanted, enable: out}",
)
WATCHED = "monitor_only: true"
CABINET = """
station: salt
timezone: UTC
inbox: {poll: 1 h}
instruments:
  panel: {driver: manual, poll: 10 min, channels: {temperature: {unit: degC}}}
rigs:
  chamber-1:
    kind: chamber
    temperature: panel.temperature
    checks: {pH: {every: 1 d, above: 6.5, below: 7.2}}
    %s
"""
AT_VOLTS = "hold: {temperature: 23 degC, frame_voltage: %s V}, until: %s"
SHARED = "shared: true", "places: 4"
WARNINGS = "safe to open", "Take care", "First ", "Pause first", "purged"
# For tests of many hours in which nothing changes within a minute.
SLOW_LAB = LAB.replace("poll: 10 s", "poll: 1 min").replace("timeout: 40 s", "timeout: 4 min")


@asynccontextmanager
async def lab_with(folder, *keys, text=LAB, wall=SUNNY_NOON):
    """`keys` are more lines for chamber-1. Its chambers heat and cool ten times as fast."""
    parsed = parse_lab(text.replace("%s", "\n    ".join(keys)), folder / "lab.yaml")
    async with open_world(parsed, free_ports=True, wall=lambda: wall, speed=10) as world:
        made = Bench(world)
        await made.up()
        try:
            yield made
        finally:
            if made.station:
                await made.down()


def condition(lab, campaign=0, index=0):
    return lab.state(campaign)["conditions"][index]


def run_at_the_panel(lab, celsius):
    lab.start_at_the_panel()
    lab.emulators["oven"].physics.temperature_setpoint = celsius


async def data_of(lab, campaign="test"):
    await lab.station.journal.flush()
    return CampaignData(lab.reader, stored_campaign(lab.reader, campaign))


async def hours(lab, specimen, campaign="test", above_c=-273):
    history = (await data_of(lab, campaign)).histories(())[specimen]
    if not len(history):
        return 0.0
    return history.duration[history.stresses["temperature"] > above_c].sum()


async def confirm(lab, prefix):
    """Waits for the task whose id starts so, confirms it, and returns its text."""
    task = await lab.until(lambda: next((t for t in lab.tasks if t.startswith(prefix)), None), 3600)
    return await lab.commands.confirm(task, WHO)


def logged(start, temperatures, every_s=600, name="log.csv"):
    stamps = (datetime.fromtimestamp(start + n * every_s, UTC) for n in range(len(temperatures)))
    rows = (f"{t:%Y-%m-%d %H:%M:%S},{c}\n" for t, c in zip(stamps, temperatures, strict=True))
    return LogFile(name, ('Date Time,"Temp, °C"\n' + "".join(rows)).encode())


def with_channels(*lines, text=LAB):
    """The lab, with more channels on its I/O module."""
    return text.replace("      amps:", "".join(f"      {x}\n" for x in lines) + "      amps:")


def with_supply(safe):
    return with_channels(SUPPLY[0], SUPPLY[1] % safe, SUPPLY[2])


def other(*steps, specimens="C, D", **more):
    return campaign(*steps, name="other", specimens=specimens, **more)


def is_warned(text):
    return any(word in text for word in WARNINGS)
