"""What a station must not forget or believe when it starts again, often with another lab file."""

from contextlib import suppress

import pytest

from daq.config.lab import parse_lab
from daq.config.wiring import wire
from daq.errors import UserError
from daq.station.failed_start import make_safe
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, lab_text, virtual
from tests.daq.station.jobs import LAB, LIT, WARM, WHO, lab_with, with_channels
from tests.daq.station.mishaps import (
    PID,
    change_rig,
    closed_relays,
    counting,
    crash,
    edit_lab,
    io_channel,
    rig,
    strand_the_supply,
)

SECOND = "  second: {driver: espec, address: 'tcp://127.0.0.1:15028', poll: 10 s}\n"
DOOR_2 = io_channel("door2: {address: 9, range: [0, 1]}")


def with_spare(more=""):
    spare = (
        "  spare: {kind: chamber, temperature: second.temperature, "
        f"interlocks: {{door: io.door2}}{more}}}\n"
    )
    return ("\nrigs:\n", f"{SECOND}\nrigs:\n{spare}"), DOOR_2


@pytest.mark.parametrize("past", ["never manual", "manual before"])
@virtual
async def test_an_old_confirm_does_not_vouch_for_a_supply_that_was_driven_since(tmp_path, past):
    panel = "  panel: {driver: manual, poll: 10 s, channels: {volts: {unit: V}}}\n"
    text = lab_text("mead-1", ("instruments:\n", f"instruments:\n{panel}"))
    manual = parse_lab(text, tmp_path / "lab.yaml").instruments["panel"]
    async with bench(tmp_path, "mead-1") as lab:
        linked = lab.world.lab.instruments
        if past == "manual before":  # the supply has no cable yet
            edit_lab(lab, instruments=linked | {"frame": manual})
            await lab.restart()
            await lab.commands.confirm("set/frame.volts/0", WHO)
            edit_lab(lab, instruments=linked)
            await lab.restart()
        await strand_the_supply(lab)
        edit_lab(lab, instruments=linked | {"frame": manual})  # back to the old lab file
        await lab.restart()
        await lab.polls(12)
        assert lab.world.output("frame.volts") == 1500, "set-up"
        assert not lab.rig["is_safe_to_open"], str((lab.tasks, lab.alarms))


@virtual
async def test_a_live_supply_that_is_given_to_another_rig_keeps_its_old_rig_shut(tmp_path):
    async with bench(tmp_path, "mead-1", *with_spare()) as lab:
        await strand_the_supply(lab)
        change_rig(lab, frame_voltage=None)
        change_rig(lab, "spare", frame_voltage="frame.volts")  # it is to be rewired next
        await lab.restart()
        await lab.polls(12)
        assert lab.world.output("frame.volts") == 1500, "set-up"
        assert not rig(lab)["is_safe_to_open"], str((lab.tasks, lab.alarms))


@virtual
async def test_a_closed_relay_outlasts_measures_where_another_rig_has_the_scanner(tmp_path):
    sweep = "sweep: {meter: meter, stop: 0.66 V, compliance: 1 A}"
    more = f", measures: {{power: {{{sweep}, switch: scanner, positions: ['3', '4']}}}}"
    own = "        switch: scanner\n"
    own = own, f"{own}        settle: 30 s\n        positions: ['1', '2']\n"
    async with bench(tmp_path, "mead-1", own, *with_spare(more)) as lab:
        await lab.start(campaign("measure: power", PID % "9 h", more=POWER))
        await lab.until(lambda: closed_relays(lab), HOUR)
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.polls(12)
        await lab.commands.skip(None, None, WHO)
        await lab.polls(12)
        assert closed_relays(lab) and lab.world.output("frame.volts") == 0, "set-up"
        change_rig(lab, measures={})  # this test is to be measured by hand
        await lab.restart()
        await lab.polls(12)
        assert closed_relays(lab), "set-up"
        assert lab.world.output("frame.volts") == 0, str((closed_relays(lab), lab.alarms))


@virtual
async def test_a_start_that_is_refused_for_a_dropped_supply_tells_of_it(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(PID % "9 h"))
        await crash(lab)
        change_rig(lab, frame_voltage=None)  # an edit that was waiting for the next start
        with pytest.raises(UserError) as refusal:
            await lab.up()
        told = await make_safe(wire(lab.world.lab), refusal.value)
        volts = lab.world.output("frame.volts")
        assert volts == 0 or "frame.volts" in told, str((volts, str(refusal.value), told))


@pytest.mark.parametrize("name", ["chamber-1", "uv-chamber"])
@virtual
async def test_the_end_of_watching_latches_a_rig_that_is_renamed_with_it(tmp_path, name):
    async with lab_with(tmp_path, "monitor_only: true") as lab:
        await lab.polls(3)
        rigs = lab.world.lab.rigs
        driven = rigs["chamber-1"].model_copy(update={"monitor_only": False})
        edit_lab(lab, rigs={name: driven, "spare": rigs["spare"]})
        await lab.restart()
        await lab.start(campaign(LIT % "9 h", rig=name))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.alarms


@virtual
async def test_a_confirm_of_a_first_loading_is_not_taken_for_another_rig(tmp_path):
    text = LAB.replace("    current: io.amps\n", "").replace(
        "      amps:", "      door2: {address: 5, range: [0, 1]}\n      amps:"
    )
    text = text.replace(
        "second.temperature}",
        "second.temperature, current: io.amps, interlocks: {door: io.door2}}",
    )
    async with lab_with(tmp_path, text=text) as lab:
        await lab.start(campaign(WARM % "9 h"))
        await lab.start(campaign(WARM % "9 h", name="other", specimens="C, D"))
        await lab.commands.abort("test", WHO)
        await lab.until(lambda: lab.tasks, HOUR)
        ((task, asked),) = lab.tasks.items()
        assert "chamber-1" in asked, "set-up"
        amps = "hold: {temperature: 40 degC, current: 9 A}, until: 9 h"
        plan = campaign(amps, name="other", specimens="C, D", rig="spare")
        await lab.commands.amend(plan, "campaign.yaml", "colleague")
        await lab.polls(3)
        with suppress(UserError):
            await lab.commands.confirm(task, WHO)  # they have mounted them in chamber-1
        await lab.polls(60)
        counted_s = lab.state(1)["conditions"][0]["counted_s"]
        assert (lab.world.output("io.amps"), counted_s) == (0, 0), asked


@virtual
async def test_a_watched_rig_tells_of_a_sensed_stress_beyond_its_limits(tmp_path):
    text = with_channels("hv: {address: 7, unit: V, range: [0, 2000]}")
    text = text.replace("90 degC]}", "90 degC], frame_voltage: [0 V, 1000 V]}")
    async with lab_with(tmp_path, "frame_voltage: io.hv", "monitor_only: true", text=text) as lab:
        lab.world.force("io.hv", 1100)
        await lab.start(campaign("hold: {temperature: 23 degC}, until: 9 h"))
        await lab.polls(120)
        assert any("io.hv" in each for each in lab.alarms.values()), lab.alarms


@pytest.mark.parametrize("restart", [False, True])
@virtual
async def test_a_restart_does_not_make_a_flapping_door_steady(tmp_path, restart):
    async with bench(tmp_path, "mead-1") as lab:
        await counting(lab, campaign(PID % "9 h"))
        for _ in range(4):
            lab.emulators["io"].inject(Fault.SILENT)
            await lab.polls(1)
            lab.emulators["io"].faults.clear()
            await lab.polls(3)
        assert lab.world.output("frame.volts") == 0 and not lab.rig["latches"], "set-up"
        if restart:
            await lab.restart()
        await lab.polls(6)
        assert lab.world.output("frame.volts") == 0, lab.alarms
