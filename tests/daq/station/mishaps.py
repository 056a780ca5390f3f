"""Things that happen to a bench, and the labs that they happen in."""

import math

from drivers.emulators.emulator import Fault
from tests.daq.station.bench import POWER, campaign, sunbath
from tests.daq.station.jobs import WARM, WHO, other

GAS = "hold: {temperature: 23 degC, so2: 50 ppb}, until: 100 h"
PANEL = (
    "instruments:\n",
    "instruments:\n  panel: {driver: manual, poll: 10 s, "
    "channels: {volts: {unit: V}, so2: {unit: ppb}}}\n",
)
BY_HAND = PANEL, ("bias: forward.volts", "bias: panel.volts")
PID = "hold: {temperature: 23 degC, frame_voltage: 1500 V}, until: %s"
GASSED = "hold: {temperature: 30 degC, so2: 50 ppb, bias: 5 V}, until: 100 h"
SWEEP = campaign("measure: power", more=POWER)


def io_channel(line):
    """The edit that adds a channel to the gas chamber's I/O module."""
    return "      purge: {", f"      {line}\n      purge: {{"


def edit_lab(lab, **changes):
    """It takes effect at the next start."""
    lab.world.lab = lab.world.lab.model_copy(update=changes)


async def counting(lab, text):
    await lab.start(text)
    await lab.until(lambda: lab.condition["counted_s"] > 50)


async def crash(lab):
    """The station ends, and switches nothing off."""

    async def nothing(**_):
        pass

    lab.control._let_go = nothing
    await lab.down()


def closed_relays(lab):
    return [
        name for name, is_closed in lab.emulators["scanner"].physics.values.items() if is_closed
    ]


def at_each_sweep(lab, look):
    """A list that gathers what `look` gives whenever the meter really sweeps."""
    meter, seen = lab.emulators["meter"], []
    measure = meter._measure

    def measure_and_look():
        seen.append(look())
        return measure()

    meter._measure = measure_and_look
    return seen


def change_rig(lab, name="chamber-1", **changes):
    rigs = lab.world.lab.rigs
    edit_lab(lab, rigs=rigs | {name: rigs[name].model_copy(update=changes)})


def rig_key(*lines):
    return "    fastest_ramp", "".join(f"    {line}\n" for line in lines) + "    fastest_ramp"


async def confirm_setting(lab, channel, value):
    task = f"set/{channel}/{value}"
    await lab.until(lambda: task in lab.tasks, 600)
    lab.world.force(channel, value)
    await lab.commands.confirm(task, "tester")


async def switched_on_by_hand(lab, stress, channel):
    await lab.polls(2)
    assert not lab.rig["is_safe_to_open"]  # nobody has said yet that it is off
    await confirm_setting(lab, channel, 0)
    await lab.start(campaign(f"hold: {{temperature: 23 degC, {stress}}}, until: 100 h"))
    await confirm_setting(lab, channel, 40)
    await lab.until(lambda: lab.condition["counted_s"] > 50)


async def dosing(lab, *steps):
    await lab.start(campaign(*steps or [GASSED]))
    await lab.until(lambda: lab.condition["is_counting"])
    assert lab.world.output("gas.flow") > 0


async def shining(lab):
    await lab.start(sunbath())
    await lab.until(lambda: lab.condition["is_counting"])
    assert lab.world.output("io.shutter") == 1


def second_rig(*, stop="0.66 V", positions="3, 4", more=""):
    """The edits that add chamber-2, which shares the meter and the scanner."""
    sweep = f"{{meter: meter, stop: {stop}, compliance: 1 A}}"
    rig = (
        f"  chamber-2: {{kind: chamber, temperature: oven2.temperature, {more}"
        f"measures: {{power: {{sweep: {sweep}, switch: scanner, positions: [{positions}]}}}}}}\n"
    )
    oven = '  oven2: {driver: watlow-f4t, address: "tcp://127.0.0.1:15029", poll: 10 s}\n'
    return (
        ("        switch: scanner", "        switch: scanner\n        positions: [1, 2]\n" + rig),
        ("instruments:\n", "instruments:\n" + oven),
    )


def in_second_rig(*steps, **more):
    return campaign(*steps, name="other", rig="chamber-2", specimens="X, Y", more=POWER, **more)


def rig(lab, name="chamber-1"):
    return next(each for each in lab.station.status()["rigs"] if each["name"] == name)


async def strand_the_supply(lab):
    """A test ends while its 1500 V supply is out of reach, and another waits for the rig."""
    await counting(lab, campaign(PID % "9 h"))
    await lab.start(other(WARM % "9 h"))
    lab.emulators["frame"].inject(Fault.SILENT)
    await lab.polls(6)
    await lab.commands.abort("test", WHO)
    await lab.polls(6)
    assert not rig(lab)["is_safe_to_open"] and not lab.tasks, "set-up"


def critical(lab):
    return [k for k, a in lab.control.alarms.open.items() if a["severity"] == "critical"]


class Heavy:
    """A specimen that follows the emulator's true air with the lab file's own lag."""

    def __init__(self, lab, lag_s=1800):
        self.oven = lab.emulators["oven"].physics
        self.oven.lag_s, self.oven.ramp_k_per_s = self.oven.lag_s * 10, 3 / 60
        self.celsius, self.at, self.lag_s = self.oven.temperature, lab.world.now(), lag_s
        self.now = lab.world.now
        lab.world.observers.append(self.follow)

    def follow(self):
        seconds, self.at = self.now() - self.at, self.now()
        share = 1 - math.exp(-seconds / self.lag_s)
        self.celsius += share * (self.oven.temperature - self.celsius)
