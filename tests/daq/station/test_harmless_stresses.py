"""Heat and small currents are no hazards, but need care. A "control" case is the usual one."""

import pytest

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, virtual
from tests.daq.station.jobs import (
    HOT,
    LAB,
    LIT,
    WARM,
    WHO,
    confirm,
    lab_with,
    run_at_the_panel,
    with_channels,
)
from tests.daq.station.mishaps import at_each_sweep, change_rig, closed_relays, counting

INJECT = "hold: {temperature: 23 degC, injection: 30 mA/cm^2}, until: %s"
SOURCE = (
    "  source:\n    driver: scpi\n    address: tcp://127.0.0.1:15029\n    poll: 10 s\n"
    "    channels:\n      j: {query: 'J?', unit: mA/cm^2, range: [0, 50]%s}\n"
)
DRIVEN = ", command: 'J {value}', safe: 0"


def injecting(folder, hazard, instrument, channel, *edits):
    """A bench with a stress of the lab's own, `injection`, on a channel of one more instrument."""
    row = f"hazard: {hazard}" + (", harmless_level: 1 mA/cm^2" if hazard == "true" else "")
    return bench(
        folder,
        "mead-1",
        ("instruments:\n", f"instruments:\n{instrument}"),
        ("    uv: io.uv\n", f"    uv: io.uv\n    injection: {channel}\n"),
        *edits,
        more=f"stresses: {{injection: {{unit: mA/cm^2, band: 1 mA/cm^2, {row}}}}}",
    )


async def starts(lab, hazard, *steps):
    """A sweep waits for a hazard. Under any other current that stays on, it is refused at once."""
    if hazard == "true":
        await lab.start(campaign(*steps, more=POWER))
        return True
    with pytest.raises(UserError, match="cannot switch off its injection"):
        await lab.start(campaign(*steps, more=POWER))
    return False


@pytest.mark.parametrize("state", ["control", "paused", "long outage"])
@virtual
async def test_a_call_outlasts_the_start_of_sharing(tmp_path, state):
    async with lab_with(tmp_path) as lab:
        await lab.start(campaign("wait: Rewire them", LIT % "100 h"))
        await lab.start(campaign(LIT % "100 h", name="other", specimens="C, D"))
        await lab.until(lambda: "step/test/c/1" in lab.tasks, HOUR)
        if state == "paused":
            await lab.commands.pause("test", WHO)
            assert "step/test/c/1" in lab.tasks, "set-up"
        change_rig(lab, shared=True)  # so that the other test need not wait
        await lab.restart(lab.world.lab.longest_outage + HOUR if state == "long outage" else 1)
        if state == "long outage":
            await lab.commands.resume("other", "operator-2")
        await confirm(lab, "load/other")
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, str((lab.tasks, lab.alarms))


@pytest.mark.parametrize("zones", ["control", "own plates"])
@virtual
async def test_hot_air_counts_where_each_zone_has_its_own_temperature(tmp_path, zones):
    baths = "".join(
        f"  bath-{n}: {{driver: julabo, address: 'tcp://127.0.0.1:1503{n}', poll: 10 s}}\n"
        for n in (1, 2)
    )
    text = LAB.replace("  io:\n", f"{baths}  io:\n")
    second = "{}" if zones == "control" else "{temperature: bath-2.temperature}"
    keys = f"zones: {{a: {{temperature: bath-1.temperature}}, b: {second}}}"
    async with lab_with(tmp_path, keys, text=text) as lab:
        await lab.polls(3)
        run_at_the_panel(lab, 85)
        await lab.polls(180)
        air_c = lab.world.output("oven.temperature")
        assert air_c > 80, "set-up"
        assert not lab.rig["is_safe_to_open"], (air_c, lab.alarms)


@pytest.mark.parametrize("call", ["control", "setting"])
@virtual
async def test_whoever_is_called_to_set_a_load_is_warned_of_the_heat(tmp_path, call):
    panel = (
        "  rack: {driver: manual, poll: 10 s, channels: "
        "{load: {unit: Pa, about: Lay the sand bags on the modules.}}}\n"
    )
    text = LAB.replace("  io:\n", f"{panel}  io:\n")
    text += "stresses: {load: {unit: Pa, band: 50 Pa}}\n"
    step = "hold: {temperature: 85 degC, load: 2400 Pa}, until: 9 h"
    if call == "control":
        step = "wait: Lay the sand bags on the modules, at: {temperature: 85 degC}"
    async with lab_with(tmp_path, "load: rack.load", text=text) as lab:
        await lab.start(campaign(HOT % "10 min", step))
        (asked,) = (await lab.until(lambda: lab.tasks, 3 * HOUR)).values()
        assert lab.world.truth("chamber-1")["temperature"] > 80, "set-up"
        assert lab.rig["mode"] == "open to people", "set-up"
        assert "Take care" in asked, asked


@pytest.mark.parametrize("guards", ["temperature", "oven.temperature_setpoint"])
@virtual
async def test_a_guarded_set_point_keeps_its_oven_off(tmp_path, guards):
    text = with_channels("fan: {address: 5, range: [0, 1]}")
    rule = f"fan: {{channel: io.fan, must_be: on, guards: {guards}}}"
    text = text.replace("{door: io.door}", f"{{door: io.door, {rule}}}")
    async with lab_with(tmp_path, text=text) as lab:
        assert lab.station.wiring.channels["oven.temperature_setpoint"].output.safe is None
        await lab.start(campaign(HOT % "3 min", "wait: Look", WARM % "9 h"))
        await lab.until(lambda: "step/test/c/2" in lab.tasks, 3 * HOUR)
        await lab.until(lambda: lab.world.truth("chamber-1")["temperature"] < 45)
        lab.world.force("io.fan", 0)
        await lab.polls(2)
        await lab.commands.confirm("step/test/c/2", WHO)
        await lab.polls(180)
        assert lab.world.truth("chamber-1")["temperature"] < 50, str(lab.alarms)


@pytest.mark.parametrize("hazard", ["true", "false"])
@virtual
async def test_a_harmless_current_waits_for_the_relays(tmp_path, hazard):
    settle = "        switch: scanner\n", "        switch: scanner\n        settle: 30 s\n"
    async with injecting(tmp_path, hazard, SOURCE % DRIVEN, "source.j", settle) as lab:
        await lab.start(campaign("measure: power", INJECT % "9 h", more=POWER))
        await lab.until(lambda: closed_relays(lab), HOUR)
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.polls(12)
        await lab.commands.skip(None, None, WHO)
        await lab.polls(12)
        assert closed_relays(lab), "set-up"
        assert lab.world.output("source.j") == 0, str(lab.alarms)


@pytest.mark.parametrize("hazard", ["true", "false"])
@virtual
async def test_no_sweep_under_a_harmless_current_that_the_station_does_not_switch(tmp_path, hazard):
    async with injecting(tmp_path, hazard, SOURCE % "", "source.j") as lab:
        lab.world.force("source.j", 30)
        await lab.polls(3)
        seen = at_each_sweep(lab, lambda: lab.world.output("source.j"))
        if not await starts(lab, hazard, "measure: power", WARM % "9 h"):
            return
        await lab.polls(30)
        assert not any(seen), (seen, lab.alarms)


@pytest.mark.parametrize("hazard", ["true", "false"])
@virtual
async def test_no_sweep_under_a_harmless_current_that_is_set_by_hand(tmp_path, hazard):
    panel = "  panel: {driver: manual, poll: 10 s, channels: {j: {unit: mA/cm^2}}}\n"
    async with injecting(tmp_path, hazard, panel, "panel.j") as lab:
        seen = at_each_sweep(lab, lambda: "swept")
        if not await starts(lab, hazard, INJECT % "3 min", "measure: power", WARM % "9 h"):
            return
        await confirm(lab, "set/panel.j/30")
        await lab.polls(90)
        assert not seen, (lab.tasks, lab.alarms)


@pytest.mark.parametrize("hazard", ["true", "false"])
@virtual
async def test_no_sweep_runs_under_a_harmless_current_density(tmp_path, hazard):
    async with injecting(tmp_path, hazard, SOURCE % DRIVEN, "source.j") as lab:
        seen = at_each_sweep(lab, lambda: lab.world.output("source.j"))
        await counting(lab, campaign(INJECT % "9 h", "measure: power", WARM % "9 h", more=POWER))
        lab.emulators["source"].inject(Fault.SILENT)
        await lab.polls(6)
        await lab.commands.skip(None, None, WHO)
        await lab.polls(60)
        assert not any(seen), (seen, lab.alarms)
