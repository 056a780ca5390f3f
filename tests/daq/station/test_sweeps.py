"""Sweeps are granted like any other output, and never meet bias."""

import asyncio

import pytest

from daq.config.lab import parse_lab
from daq.config.wiring import wire
from daq.errors import UserError
from daq.station import checking
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import POWER, bench, campaign, lab_text, virtual
from tests.daq.station.mishaps import (
    SWEEP,
    at_each_sweep,
    closed_relays,
    edit_lab,
    in_second_rig,
    io_channel,
    second_rig,
)

HOLD = "hold: {temperature: 23 degC}, until: 5 min"


UNSAFE = pytest.mark.parametrize(
    ("edits", "why"),
    [(second_rig(positions="2, 3"), "same specimens"), (second_rig(stop="200 V"), "no door")],
    ids=["overlap", "no door"],
)


@virtual
async def test_a_rig_is_not_safe_to_open_until_its_last_sweep_is_over(tmp_path):
    more = "properties: {power: {stresses: {}}, gloss: {stresses: {}}}"
    async with bench(tmp_path, "mead-1") as lab:
        seen = at_each_sweep(lab, lambda: lab.rig["is_safe_to_open"])
        await lab.start(campaign("measure: [power, gloss]", more=more))
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        assert seen and not any(seen)
        assert not lab.emulators["meter"].output and not closed_relays(lab)


@pytest.mark.parametrize("guards", ["", ", guards: meter.output"])
@virtual
async def test_no_sweep_runs_while_a_stop_button_is_pressed(tmp_path, guards):
    button = f"leak: io.leak, stop: {{channel: io.stop, must_be: 'on'{guards}}}}}"
    edits = io_channel("stop: {address: 7, range: [0, 1]}"), ("leak: io.leak}", button)
    async with bench(tmp_path, "mead-1", *edits) as lab:
        lab.world.force("io.stop", 0)
        await lab.polls(2)
        seen = at_each_sweep(lab, lambda: lab.world.output("io.stop"))
        await lab.start(SWEEP)
        await lab.polls(20)
        assert not seen and not closed_relays(lab)
        lab.world.force("io.stop", 1)
        await lab.until(lambda: lab.state()["state"] == "finished", 600)
        assert seen == [1, 1]


@pytest.mark.parametrize("how", ["timeout", "skip"])
@virtual
async def test_bias_waits_until_the_relays_read_open(tmp_path, how):
    first = "measure: power, timeout: 10 min" if how == "timeout" else "measure: power"
    bias = "hold: {temperature: 23 degC, frame_voltage: 1500 V}, until: 100 h"
    slow = "switch: scanner", "switch: scanner\n        settle: 30 s"
    async with bench(tmp_path, "mead-1", slow) as lab:
        met = []
        lab.world.observers.append(
            lambda: met.append(bool(closed_relays(lab) and lab.world.output("frame.volts")))
        )
        await lab.start(campaign(first, bias, more=POWER))
        await lab.until(lambda: closed_relays(lab))
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.until(lambda: "probe/test" in lab.alarms)
        if how == "skip":
            await lab.commands.skip(None, None, "tester")
        await lab.until(lambda: lab.condition["step"] == 2)
        await lab.polls(20)
        assert closed_relays(lab) and "hold/chamber-1/sweep" in lab.alarms
        lab.emulators["scanner"].clear()
        await lab.until(lambda: lab.world.output("frame.volts") == 1500, 1200)
        assert not any(met)


@virtual
async def test_a_planned_stop_in_a_slow_sweep_leaves_no_relay_closed(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        meter = lab.emulators["meter"]
        switch = meter._switch

        def slowly(is_on):
            switch(is_on)
            if is_on:
                meter.inject(Fault.LATE, 3, delay_s=2.5)

        meter._switch = slowly
        await lab.start(SWEEP)
        async with asyncio.timeout(600):
            while not meter.output:
                await asyncio.sleep(0.05)
        assert closed_relays(lab)
        await lab.down()
        assert not meter.output and not closed_relays(lab)


@virtual
async def test_a_relay_that_a_stop_cannot_open_is_an_alarm(tmp_path):
    slow = "switch: scanner", "switch: scanner\n        settle: 30 s"
    async with bench(tmp_path, "mead-1", slow) as lab:
        await lab.start(SWEEP)
        await lab.until(lambda: closed_relays(lab))
        lab.emulators["scanner"].inject(Fault.SILENT)
        await lab.down()
        assert closed_relays(lab) and "scanner.relays_closed" in lab.alarms["unsafe at stop"]


@pytest.mark.parametrize(
    "edits",
    [second_rig(), second_rig(stop="200 V", more="interlocks: {door: io.door}, ")],
    ids=["low voltage", "with a door"],
)
@virtual
async def test_two_rigs_share_a_scanner_at_positions_of_their_own(tmp_path, edits):
    async with bench(tmp_path, "mead-1", *edits) as lab:
        seen = at_each_sweep(lab, lambda: tuple(closed_relays(lab)))
        await lab.start(SWEEP)
        await lab.start(in_second_rig("measure: power"))
        await lab.until(lambda: len(seen) == 4, 600)
        assert len(set(seen)) == 4 and all(len(relays) == 1 for relays in seen)


@UNSAFE
@virtual
async def test_a_new_campaign_that_needs_an_unsafe_probe_is_refused(tmp_path, edits, why):
    async with bench(tmp_path, "mead-1", *edits) as lab:
        assert any(why in warning for warning in checking.warnings(lab.station.wiring))
        for text in (
            in_second_rig(HOLD, "measure: power"),
            in_second_rig(HOLD, extra="measure_every: 1 h"),
        ):
            with pytest.raises(UserError, match=f"chamber-2 to measure power.*{why}"):
                await lab.start(text)
        await lab.start(in_second_rig(HOLD))


@UNSAFE
@virtual
async def test_a_campaign_under_way_is_held_at_an_unsafe_probe(tmp_path, edits, why):
    text = in_second_rig(HOLD, "measure: power", HOLD)
    async with bench(tmp_path, "mead-1", *second_rig()) as lab:
        seen = at_each_sweep(lab, lambda: closed_relays(lab))
        await lab.start(text)
        edit_lab(lab, rigs=parse_lab(lab_text("mead-1", *edits), tmp_path / "lab.yaml").rigs)
        await lab.restart()
        await lab.until(lambda: "probe/other/waiting" in lab.alarms, 1200)
        await lab.polls(30)
        assert why in lab.alarms["probe/other/waiting"]
        assert not seen and lab.condition["step"] == 2

        wiring = wire(lab.world.lab)
        checking.refuse_unsafe_probes(wiring, wiring.parse_campaign(text, "c.yaml"), "c.yaml")
        longer = in_second_rig(HOLD, "measure: power", HOLD, HOLD)
        assert await lab.commands.amend(longer, "c.yaml", "tester") == "other"


@UNSAFE
def test_check_takes_the_lab_file_and_refuses_the_campaign(tmp_path, sunsoak, edits, why):
    lab, file = tmp_path / "lab.yaml", tmp_path / "campaign.yaml"
    lab.write_text(lab_text("mead-1", *edits), "utf-8")
    file.write_text(in_second_rig("measure: power"))
    assert any(why in each for each in sunsoak("check", "--lab", lab, "--json").json["warnings"])
    refused = sunsoak("check", file, "--lab", lab)
    assert refused.code == 2 and why in refused.err
