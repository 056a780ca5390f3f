"""Sensors that mislead, settings by hand, and what a restart must remember."""

import asyncio
from contextlib import suppress

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import HOUR, POWER, bench, campaign, sunbath, virtual
from tests.daq.station.mishaps import BY_HAND, GAS, closed_relays, counting, io_channel, rig_key

BIAS = "hold: {temperature: 23 degC, bias: 40 V}, until: 100 h"
HOT = "hold: {temperature: 60 degC}, until: 100 h"


def latches(lab):
    return {k: v for k, v in lab.alarms.items() if k.startswith("trip/")}


async def do_settings(lab, polls=6):
    for _ in range(polls):
        await lab.polls()
        for task in [t for t in lab.tasks if t.startswith("set/")]:
            await lab.commands.confirm(task, "operator-1")


@virtual
async def test_an_analyser_known_to_be_frozen_does_not_vouch_for_clean_air(tmp_path):
    edits = ("      purge: io.purge\n", ""), ("0.25 m^3", "1 m^3")
    async with bench(tmp_path, "mead-1", *edits) as lab:
        from drivers.channels import Sample

        driver = lab.control.instruments["analyser"].driver
        read = driver.read

        async def stuck():  # its sample pump has died, and it shows 3 ppb
            return {**await read(), "so2": Sample(3.0)}

        driver.read = stuck
        await lab.start(campaign(GAS))
        await lab.until(lambda: latches(lab), HOUR)
        assert "frozen" in str(latches(lab)), "set-up"
        for _ in range(80):
            await lab.polls()
            true = lab.world.truth("chamber-1")["so2"]
            assert not (lab.rig["is_safe_to_open"] and true > 10), f"{true} ppb; {lab.alarms}"


@virtual
async def test_sweeps_stop_when_a_sensed_1500_v_comes_on(tmp_path):
    edits = (
        io_channel("hv: {address: 8, unit: V}"),
        ("frame_voltage: frame.volts", "frame_voltage: io.hv"),
        ("switch: scanner", "switch: scanner\n        settle: 30 s"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        lab.world.force("io.hv", 0)
        await lab.start(campaign("measure: power", specimens="A, B, C, D", more=POWER))
        await lab.until(lambda: closed_relays(lab), 600)
        lab.world.force("io.hv", 1500)
        await lab.polls(2)
        met = set()
        for _ in range(15):
            await lab.polls()
            met.update(closed_relays(lab))
        assert not met, f"closed onto 1500 V: {met}; alarms: {lab.alarms}"


@virtual
async def test_one_lost_reply_does_not_stop_a_test_with_bias_set_by_hand(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await do_settings(lab, 2)
        await lab.start(campaign(BIAS))
        await do_settings(lab)
        await lab.until(lambda: lab.condition["counted_s"] > 50, 900)
        lab.emulators["io"].inject(Fault.SILENT)
        await lab.polls(1)
        lab.emulators["io"].clear()
        await lab.polls(6)
        assert not latches(lab), "set-up"
        before = lab.condition["counted_s"]
        await lab.polls(30)
        assert lab.condition["counted_s"] > before, lab.tasks


HAND_RUN = (
    (
        "instruments:  ",
        "instruments:\n  panel: {driver: manual, poll: 10 s, "
        "channels: {temp: {unit: degC}, volts: {unit: V}}}\n#",
    ),
    ("temperature: oven.temperature", "temperature: panel.temp"),
    ("humidity: oven.humidity", "bias: panel.volts"),
)


@virtual
async def test_a_rig_that_is_all_run_by_hand_can_be_started_by_its_tasks(tmp_path):
    async with bench(tmp_path, "damp-heat", *HAND_RUN) as lab:
        await lab.polls(12)
        await lab.start(campaign(BIAS))
        for _ in range(3):
            await do_settings(lab)
            await lab.commands.acknowledge(None, "operator-1")
        await lab.polls(6)
        assert lab.condition["counted_s"] > 0, (lab.alarms, lab.tasks)


@virtual
async def test_a_specimen_under_a_switched_lamp_keeps_its_exposure(tmp_path):
    edits = (
        io_channel("probe: {address: 8, scale: 0.1, unit: degC}"),
        io_channel("xenon: {address: 9, writable: true, range: [0, 1], safe: 0}"),
        rig_key("specimen_temperature: io.probe", "switch_on: io.xenon"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        lab.world.force("io.probe", 23)
        await lab.start(campaign("hold: {temperature: 23 degC}, until: 100 h"))
        for n in range(120):  # the lamp warms it by 12 K in ten minutes
            lab.world.force("io.probe", 23 + min(n / 5, 12) + n % 2 / 10)
            await lab.polls()
        assert lab.condition["counted_s"] > 1000, lab.alarms


@virtual
async def test_a_chamber_found_over_its_limit_at_a_restart_latches(tmp_path):
    edit = "[-40 degC, 150 degC]", "[-40 degC, 70 degC]"
    async with bench(tmp_path, "damp-heat", edit) as lab:
        await counting(lab, campaign(HOT))
        await lab.down()  # on_stop: hold
        lab.emulators["oven"].physics.temperature = 95.0
        await lab.up()
        await lab.polls(2)
        assert "over" in str(lab.alarms) or lab.rig["holds"], "set-up"
        assert latches(lab), lab.alarms


@virtual
async def test_an_own_stop_is_obeyed_while_warming_up_to_the_low_limit(tmp_path):
    edits = (
        io_channel("pump: {address: 8, writable: true, range: [0, 1], safe: 0}"),
        rig_key("switch_on: io.pump"),
        ("[-40 degC, 120 degC]", "[60 degC, 120 degC]"),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        await lab.start(campaign("hold: {temperature: 85 degC}, until: 9 h"))
        await lab.polls(3)
        restarts = 0
        for _ in range(10):
            restarts += bool(lab.world.output("io.pump"))
            lab.emulators["io"].physics.values["pump"] = 0.0
            await lab.polls(3)
        assert restarts <= 2, lab.alarms


@virtual
async def test_zero_is_not_assumed_for_a_bias_left_on_by_hand(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND, rig_key("gaps: {bias: 0 V}")) as lab:
        await do_settings(lab, 2)
        await lab.start(campaign(BIAS))
        await do_settings(lab)
        await lab.down()
        await asyncio.sleep(HOUR)
        await lab.up()
        assert "unwatched/panel.volts" in lab.alarms, "set-up: it knows that it was left on"
        await lab.station.journal.flush()
        history = lab.reader.exposure("test", "c")
        assert history.duration[history.stresses["bias"] == 0].sum() < 600


@virtual
async def test_a_set_point_whose_switch_is_off_is_no_exposure_for_any_stress(tmp_path):
    edits = (
        io_channel(
            "plate: {address: 8, writable: true, unit: degC, range: [0, 120], safe: null, "
            "enable: heat}"
        ),
        io_channel("heat: {address: 9, writable: true, range: [0, 1], safe: 0}"),
        ("temperature: oven.temperature", "temperature: io.plate"),
        ("    humidity: oven.humidity\n", ""),
    )
    async with bench(tmp_path, "mead-1", *edits) as lab:
        await counting(lab, campaign(HOT))
        await lab.commands.pause(None, "operator-1")
        await lab.polls(90)
        assert lab.world.output("io.heat") == 0, "set-up"
        await lab.station.journal.flush()
        assert lab.reader.exposure("test", "c").stresses["temperature"][-1] != 60


@virtual
async def test_an_own_stress_may_be_called_specimen_load(tmp_path):
    edits = io_channel("load: {address: 8, unit: V}"), rig_key("specimen_load: io.load")
    more = "stresses: {specimen_load: {unit: V, band: 1 V}}"
    async with bench(tmp_path, "mead-1", *edits, more=more) as lab:
        await lab.polls(2)


@virtual
async def test_a_repeated_ack_spares_another_padlock_after_a_restart(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await counting(lab, sunbath())
        key = (await lab.commands.make_safe("uaws", "operator-1"))["uaws"]
        await lab.commands.acknowledge(key, "operator-1")
        await lab.restart()
        await lab.commands.make_safe("uaws", "operator-2")
        await lab.polls(2)
        with suppress(UserError):
            await lab.commands.acknowledge(key, "operator-1")
        await lab.polls(3)
        assert lab.world.output("io.shutter") == 0


@virtual
async def test_a_person_can_say_that_a_hazard_is_off_on_a_latched_rig(tmp_path):
    async with bench(tmp_path, "mead-1", *BY_HAND) as lab:
        await lab.commands.make_safe(None, "operator-1")
        await lab.commands.set("panel.volts", 0, "operator-1")
