"""A person is called into a rig to set or check something by hand."""

import pytest

from drivers.emulators.emulator import Fault
from tests.daq.station.bench import POWER, bench, campaign, virtual
from tests.daq.station.jobs import (
    LIT,
    SHARED,
    WHO,
    confirm,
    is_warned,
    lab_with,
    other,
)
from tests.daq.station.mishaps import at_each_sweep, change_rig, counting, crash, second_rig
from tests.daq.station.test_withdrawn_calls import BY_HAND, CALL, task

TRAY = "humidity: tray.humidity"
DAMP = "hold: {temperature: 23 degC, humidity: 50 %%}, until: %s"


@pytest.mark.parametrize("before", ["control", "cold"])
@virtual
async def test_a_call_to_a_setting_warns_of_the_heat_to_come(tmp_path, before):
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        await lab.polls(2)
        first = f"hold: {{temperature: {85 if before == 'control' else 23} degC}}, until: 1 min"
        await lab.start(campaign(first, "hold: {temperature: 85 degC, humidity: 5 %}, until: 9 h"))
        asked = await task(lab, "set/")
        text, was_safe = lab.tasks[asked], lab.rig["is_safe_to_open"]
        await lab.polls(40)
        assert lab.world.truth("chamber-1")["temperature"] > 70 and lab.tasks, "set-up"
        assert is_warned(text) and not was_safe, (text, was_safe)


@pytest.mark.parametrize("then", ["control", "paused", "made safe", "crash"])
@virtual
async def test_a_call_to_a_setting_stands(tmp_path, then):
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        steps = "hold: {temperature: 23 degC, humidity: 75 %}, until: 9 h", LIT % "9 h"
        await lab.start(campaign(*steps))
        await task(lab, "set/")
        await lab.polls(2)
        if then == "crash":
            await crash(lab)
            await lab.up()
        if then.startswith("paused"):
            await lab.commands.pause("test", WHO)
            await lab.restart()
        if then == "made safe":
            await lab.commands.make_safe(None, WHO)
            await lab.polls(2)
        await lab.commands.abort("test", "someone-else")
        if then == "made safe":
            await lab.commands.acknowledge("trip/chamber-1/operator", WHO)
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@pytest.mark.parametrize("edit", ["control", "humidity is now controlled"])
@virtual
async def test_a_call_to_a_setting_outlasts_an_edit(tmp_path, edit):
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        step = "hold: {temperature: 23 degC, humidity: 75 %, uv: 100 W/m^2}, until: 9 h"
        await lab.start(campaign(step))
        await task(lab, "set/")
        await lab.polls(2)
        assert lab.rig["is_safe_to_open"], "set-up"
        if edit != "control":
            change_rig(lab, humidity="oven.humidity")
        await lab.restart()
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@pytest.mark.parametrize("kind", ["return/", "check/"], ids=["control", "check"])
@virtual
async def test_a_check_in_a_lit_rig_warns(tmp_path, kind):
    keys = "checks: {water: {every: 1 h, about: Read the gauge on the tray inside.}}"
    async with lab_with(tmp_path, keys) as lab:
        await counting(lab, campaign("hold: {temperature: 85 degC, uv: 100 W/m^2}, until: 9 h"))
        await lab.commands.move("test", ["A"], "removed", WHO)
        asked = await lab.until(lambda: next((t for t in lab.tasks if kind in t), None), 3700)
        assert lab.world.truth("chamber-1")["uv"] > 50, "set-up"
        assert is_warned(lab.tasks[asked]), lab.tasks[asked]


@pytest.mark.parametrize("first", ["control", "paused"])
@virtual
async def test_a_call_to_a_setting_in_a_shared_rig(tmp_path, first):
    """Whoever was called to the tray is inside, when the test that called is paused."""
    async with lab_with(tmp_path, TRAY, "shared: true", "places: 4", text=BY_HAND) as lab:
        await lab.start(campaign("hold: {temperature: 23 degC, humidity: 75 %}, until: 9 h"))
        await task(lab, "set/")
        if first == "paused":
            await lab.commands.pause("test", WHO)
        await lab.commands.move("test", ["A", "B"], "removed", WHO)
        await lab.commands.abort("test", "someone-else")
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@pytest.mark.parametrize("then", ["control", "the air cools", "one lost reply"])
@virtual
async def test_the_dew_guard_does_not_withdraw_a_call(tmp_path, then):
    """Someone is at the tray, and nobody gives any command."""
    text = BY_HAND.replace("90 degC]}", "90 degC], humidity: [20 %, 95 %]}")
    async with lab_with(tmp_path, TRAY, text=text) as lab:
        step = "hold: {temperature: 65 degC, humidity: 75 %, uv: 100 W/m^2}, until: 9 h"
        await lab.start(campaign(step.split(", humidity")[0] + "}, until: 2 min", step))
        await task(lab, "set/")
        await lab.polls(20)
        oven, lamp = lab.emulators["oven"], []
        lab.world.observers.append(lambda: lamp.append(lab.world.output("io.lamp")))
        assert lab.tasks and not lab.world.output("io.lamp"), "set-up"
        if then == "the air cools":  # as when it is opened
            oven.physics.lag_s, oven.physics.ramp_k_per_s = 1e9, 1e-9
            for celsius in range(64, 27, -1):
                oven.physics.temperature = celsius + 0.1 * (celsius % 3)
                await lab.polls()
        elif then == "one lost reply":
            oven.inject(Fault.SILENT)
            await lab.polls()
            oven.clear()
        await lab.polls(8)
        assert max(lamp) == 0, (lab.tasks, lab.alarms)


@pytest.mark.parametrize("link", ["control", "the oven is silent"])
@virtual
async def test_a_call_to_a_setting_outlasts_a_silence_and_an_abort(tmp_path, link):
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        await lab.start(campaign("hold: {temperature: 23 degC, humidity: 75 %}, until: 9 h"))
        await task(lab, "set/")
        await lab.polls(2)
        if link != "control":
            lab.emulators["oven"].inject(Fault.SILENT)
        await lab.polls(6)
        await lab.commands.abort("test", "someone-else")
        lab.emulators["oven"].clear()
        await lab.polls(3)
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@pytest.mark.parametrize("then", ["control", "the air cools", "humidity is now controlled"])
@virtual
async def test_no_high_sweep_when_the_need_for_a_setting_goes(tmp_path, then):
    more = f"{TRAY}, limits: {{humidity: [20 %, 95 %]}}, interlocks: {{door: io.door}}, "
    tray = "  tray: {driver: manual, poll: 10 s, channels: {humidity: {unit: '%'}}}\n"
    edits = *second_rig(stop="200 V", more=more), ("instruments:\n", "instruments:\n" + tray)
    async with bench(tmp_path, "mead-1", *edits) as lab:
        oven = lab.emulators["oven2"].physics
        oven.temperature = 65
        steps = (
            "hold: {temperature: 65 degC}, until: 2 min",
            "hold: {temperature: 65 degC, humidity: 75 %}, until: 9 h",
        )
        await lab.start(campaign(*steps, rig="chamber-2", extra="measure_every: 2 min", more=POWER))
        await task(lab, "set/tray")
        swept = at_each_sweep(lab, lambda: dict(lab.tasks))
        await lab.polls(3)
        assert not swept and lab.control.runs["test"].register.round.missing, "set-up"
        if then == "the air cools":
            oven.lag_s, oven.ramp_k_per_s = 1e9, 1e-9
            for celsius in range(64, 27, -1):
                oven.temperature = celsius + 0.1 * (celsius % 3)
                await lab.polls()
        elif then != "control":
            change_rig(lab, "chamber-2", humidity="oven2.humidity")
            await lab.restart()
        await lab.polls(6)
        assert not swept, swept


@pytest.mark.parametrize("when", ["control", "during the call"])
@virtual
async def test_a_call_to_a_setting_stays_with_its_rig(tmp_path, when):
    """The test is sent to a rig that controls its own humidity."""
    text = BY_HAND.replace("espec, humidity: false", "watlow-f4t").replace(
        "second.temperature}", "second.temperature, humidity: second.humidity}"
    )
    async with lab_with(tmp_path, TRAY, text=text) as lab:
        step = "hold: {temperature: 40 degC, humidity: 50 %}, until: 9 h, allow_condensation: true"
        await lab.start(campaign(step))
        await task(lab, "set/")
        if when == "control":
            await confirm(lab, "set/")
        await lab.polls(2)
        await lab.commands.amend(campaign(step, rig="spare"), "c.yaml", "boss")
        await confirm(lab, "move/")
        await lab.polls(60)
        assert lab.world.truth("spare")["temperature"] > 35, lab.tasks


@pytest.mark.parametrize("then", ["control", "amended"])
@virtual
async def test_a_paused_call_to_a_setting_outlasts_a_move(tmp_path, then):
    text = BY_HAND.replace("espec, humidity: false", "watlow-f4t").replace(
        "second.temperature}", "second.temperature, humidity: second.humidity}"
    )
    async with lab_with(tmp_path, TRAY, text=text) as lab:
        step = "hold: {temperature: 23 degC, humidity: 50 %}, until: 9 h"
        await lab.start(campaign(step))
        await task(lab, "set/")
        await lab.commands.pause("test", WHO)
        if then != "control":
            await lab.commands.amend(campaign(step, rig="spare"), "c.yaml", "boss")
            await lab.commands.move("test", ["A", "B"], "removed", "boss")
        await lab.start(other(LIT % "9 h"))
        await lab.polls(6)
        assert lab.world.output("io.lamp") == 0, lab.tasks


@pytest.mark.parametrize("shared", [False, True], ids=["control", "shared"])
@virtual
async def test_a_paused_call_to_a_setting_keeps_another_test_dark(tmp_path, shared):
    """The rig cools in the pause, so the dew guard lets the next test do without the tray."""
    text = BY_HAND.replace("90 degC]}", "90 degC], humidity: [20 %, 95 %]}")
    async with lab_with(tmp_path, TRAY, *(SHARED if shared else ()), text=text) as lab:
        step = "hold: {temperature: 65 degC, humidity: 75 %, uv: 100 W/m^2}, until: 9 h"
        await lab.start(campaign("hold: {temperature: 65 degC}, until: 2 min", step))
        await task(lab, "set/")
        await lab.polls(2)
        await lab.commands.pause("test", "someone-else")
        await lab.until(lambda: lab.world.truth("chamber-1")["temperature"] < 28, 3000)
        lamp = []
        lab.world.observers.append(lambda: lamp.append(lab.world.output("io.lamp")))
        await lab.start(other(step))
        await lab.polls(6)
        assert max(lamp) == 0, (lab.tasks, lab.alarms)


@pytest.mark.parametrize("then", ["control", "pause and resume", "restart", "crash"])
@virtual
async def test_a_call_to_a_setting_outlasts_a_shortened_step(tmp_path, then):
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        await lab.start(campaign(DAMP % "9 h", LIT % "9 h"))
        await confirm(lab, "set/")
        await lab.until(lambda: lab.condition["counted_s"] > 200, 1200)
        await lab.commands.set("tray.humidity", 30, WHO)  # the tray has run dry
        await task(lab, "set/")
        await lab.polls(2)
        assert lab.rig["is_safe_to_open"], "set-up"
        await lab.commands.amend(campaign(DAMP % "2 min", LIT % "9 h"), "c.yaml", "boss")
        if then == "pause and resume":
            await lab.commands.pause("test", "boss")
            await lab.commands.resume("test", "boss")
        elif then == "restart":
            await lab.restart()
        elif then == "crash":
            await crash(lab)
            await lab.up()
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, lab.tasks


@pytest.mark.parametrize("then", ["control", "pause and resume", "restart"])
@virtual
async def test_a_call_to_a_setting_outlasts_a_measurement_that_ends_its_step(tmp_path, then):
    """Nobody changes any file."""
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        until = "{any: [9 h, {property: power, loss: 5 %}]}"
        await lab.start(campaign(DAMP % until, LIT % "9 h", more=POWER))
        await lab.enter({"A": 100, "B": 100})
        await confirm(lab, "set/")
        await lab.polls(30)
        await lab.commands.set("tray.humidity", 30, WHO)
        await task(lab, "set/")
        await lab.enter({"A": 90, "B": 90})
        await lab.polls(12)
        assert lab.rig["is_safe_to_open"], "set-up"
        if then == "pause and resume":
            await lab.commands.pause("test", "boss")
            await lab.commands.resume("test", "boss")
        elif then == "restart":
            await lab.restart()
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, lab.tasks


@pytest.mark.parametrize("then", ["control", "paused"])
@virtual
async def test_a_call_to_a_setting_during_another_call(tmp_path, then):
    """Two tasks are open, and only that of the step is confirmed."""
    async with lab_with(tmp_path, TRAY, text=BY_HAND) as lab:
        call = CALL + ", at: {temperature: 23 degC, humidity: 50 %}"
        await lab.start(campaign(call, LIT % "9 h"))
        await confirm(lab, "set/")
        await task(lab, "step/")
        await lab.commands.set("tray.humidity", 30, WHO)
        await task(lab, "set/")
        await lab.polls(2)
        if then == "paused":
            await lab.commands.pause("test", "boss")
        await confirm(lab, "step/")
        if then == "paused":
            await lab.commands.resume("test", "boss")
        await lab.polls(6)
        assert lab.world.truth("chamber-1")["uv"] < 5, lab.tasks
