"""Guards that name a level, a `confirm` with no id, and hazards that a lab file drops."""

from contextlib import suppress

import pytest

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, bench, campaign, sunbath, virtual
from tests.daq.station.jobs import LAB, LIT, WARM, WHO, lab_with
from tests.daq.station.mishaps import GAS, PID, change_rig, counting, edit_lab, strand_the_supply

AMPS = "hold: {temperature: 23 degC, current: 9 A}, until: 9 h"


@pytest.mark.parametrize("guards", ["frame_voltage", "io.volts"])
@pytest.mark.parametrize("event", ["wrong before the step", "weather hold"])
@virtual
async def test_an_interlock_that_guards_a_supplys_channel_keeps_it_off(tmp_path, event, guards):
    text = LAB.replace(
        "      amps:",
        "      earthed: {address: 5, range: [0, 1]}\n"
        "      out: {address: 6, writable: true, range: [0, 1], safe: 0}\n"
        "      volts: {address: 7, unit: V, writable: true, range: [0, 1500], safe: null,"
        " enable: out}\n      amps:",
    )
    hold = ", clears_after: 1 min" if event == "weather hold" else ""
    rule = f"earth: {{channel: io.earthed, must_be: on, guards: {guards}{hold}}}"
    text = text.replace("{door: io.door}", f"{{door: io.door, {rule}}}")
    async with lab_with(tmp_path, "frame_voltage: io.volts", text=text) as lab:
        await counting(lab, campaign(PID % "3 min", "wait: Rewire them", PID % "9 h"))
        if not hold:
            await lab.until(lambda: "step/test/c/2" in lab.tasks, HOUR)
        lab.world.force("io.earthed", 0)
        await lab.polls(2)
        if not hold:
            await lab.commands.confirm("step/test/c/2", WHO)
        await lab.polls(8)
        volts = lab.world.output("io.volts") * lab.world.output("io.out")
        assert volts == 0, (lab.rig["waits_for"], lab.alarms)


@pytest.mark.parametrize("guards", ["shutter", "concentration"])
@virtual
async def test_an_interlock_that_guards_concentration_takes_the_beam_off(tmp_path, guards):
    rule = f"{{channel: io.rain, must_be: off, guards: {guards}, clears_after: 10 min}}"
    edits = (
        ("      shutter: {", "      rain: {address: 7, range: [0, 1]}\n      shutter: {"),
        ("      coolant: io.coolant\n", f"      coolant: io.coolant\n      rain: {rule}\n"),
    )
    async with bench(tmp_path, "uaws", *edits) as lab:
        await counting(lab, sunbath())
        lab.world.force("io.rain", 1)
        await lab.polls(30)
        suns = lab.world.truth("uaws", "cool")["concentration"]
        assert suns <= 1, (lab.rig["waits_for"], lab.alarms)


def two_rigs():
    text = LAB.replace("    current: io.amps\n", "").replace(
        "second.temperature}",
        "second.temperature, current: io2.amps, interlocks: {door: io2.door}}",
    )
    second = (
        "  io2:\n    driver: modbus\n    address: tcp://127.0.0.1:15029\n    poll: 10 s\n"
        "    channels:\n      door: {address: 0, range: [0, 1]}\n      amps:"
    )
    return text.replace("      amps:", second)


@pytest.mark.parametrize("own", ["lost reply", "safe at its panel", "mount again"])
@virtual
async def test_a_bare_confirm_starts_no_other_rig(tmp_path, own):
    keys = ["monitor_only: true"] if own == "safe at its panel" else []
    async with lab_with(tmp_path, *keys, text=two_rigs()) as lab:
        first = ["wait: Look at them"] if own == "lost reply" else []
        await lab.start(campaign(*first, WARM % "9 h"))
        await lab.start(campaign("wait: Rewire them", AMPS, name="b", rig="spare", specimens="E"))
        await lab.until(lambda: "step/b/c/1" in lab.tasks, HOUR)
        if own == "safe at its panel":
            await lab.commands.make_safe("chamber-1", WHO)
        elif own == "mount again":
            await lab.commands.move("test", ["A"], "removed", WHO)
        await lab.polls(2)
        asked = lab.tasks
        assert len(asked) == 2, "set-up"
        if own == "lost reply":
            lab.emulators["io"].inject(Fault.SILENT)
            await lab.polls(2)
        with suppress(UserError):
            await lab.commands.confirm(None, WHO)  # they have done the task at chamber-1
        await lab.polls(4)
        assert lab.world.output("io2.amps") == 0, asked


@pytest.mark.parametrize("task", ["move", "unload"])
@virtual
async def test_a_call_to_unload_outlasts_the_end_of_watching(tmp_path, task):
    async with lab_with(tmp_path, "shared: true", "monitor_only: true") as lab:
        await lab.start(campaign(LIT % "100 h"))
        steps = LIT % "1 h", "move_to: spare", WARM % "9 h"
        await lab.start(campaign(*steps, name="other", specimens="C, D"))
        if task == "move":
            await lab.commands.skip("other", None, WHO)
        else:
            await lab.commands.abort("other", WHO)
        await lab.until(lambda: any(t.startswith(task) for t in lab.tasks), HOUR)
        asked = lab.tasks
        change_rig(lab, monitor_only=False)
        await lab.restart()
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, (asked, lab.tasks)


@pytest.mark.parametrize("instrument", ["kept", "removed"])
@virtual
async def test_a_supply_never_read_back_off_outlasts_its_line_in_the_lab_file(tmp_path, instrument):
    async with bench(tmp_path, "mead-1") as lab:
        await strand_the_supply(lab)
        await lab.down()
        change_rig(lab, frame_voltage=None)
        if instrument == "removed":
            kept = {n: x for n, x in lab.world.lab.instruments.items() if n != "frame"}
            edit_lab(lab, instruments=kept)
        await lab.up()
        await lab.polls(12)
        assert lab.world.output("frame.volts") == 1500, "set-up"
        assert not lab.rig["is_safe_to_open"], (lab.tasks, lab.alarms)


@pytest.mark.parametrize("old_name", ["dropped", "reused"])
@virtual
async def test_a_purge_follows_a_rig_whose_name_is_reused(tmp_path, old_name):
    second = "  second: {driver: espec, address: 'tcp://127.0.0.1:15028', poll: 10 s}\n"
    spare = "  spare: {kind: chamber, temperature: second.temperature}\n"
    async with bench(tmp_path, "mead-1", ("\nrigs:\n", f"{second}\nrigs:\n{spare}")) as lab:
        await counting(lab, campaign(GAS.replace("50 ppb", "200 ppb")))
        lab.emulators["analyser"].physics.noisy = lambda *_: 0.0  # it dies
        await lab.polls(3)
        await lab.commands.abort(None, WHO)
        await lab.down()
        rigs = lab.world.lab.rigs
        name = "chamber-1" if old_name == "reused" else "spare"
        edit_lab(lab, rigs={"gas-chamber": rigs["chamber-1"], name: rigs["spare"]})
        await lab.up()
        await lab.polls(2)
        assert lab.world.truth("chamber-1")["so2"] > 10, "set-up"
        assert lab.rig["name"] == "gas-chamber", "set-up"
        while (ppb := lab.world.truth("chamber-1")["so2"]) > 10:
            assert not lab.rig["is_safe_to_open"], (ppb, lab.alarms)
            await lab.polls()
