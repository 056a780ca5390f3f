"""People at the rig."""

import pytest

from daq.errors import UserError
from drivers.emulators.emulator import Fault
from tests.daq.station.bench import MANUAL, bench, campaign, sunbath, virtual
from tests.daq.station.mishaps import shining

WARM = "hold: {temperature: 30 degC}, until: 100 h"


@virtual
async def test_a_person_passes_the_same_door(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        for channel, value, message in [
            ("oven.temperature_setpoint", 121, "takes -40 to 120 °C"),
            ("oven.temperature", 50, "not a channel that can be set"),
            ("oven.running", 0.5, "takes 0 or 1"),
            ("forward.volts", float("nan"), "takes 0 to 60 V"),
        ]:
            with pytest.raises(UserError, match=message):
                await lab.commands.set(channel, value, "tester")
        await lab.commands.set("forward.volts", 12, "tester")
        await lab.polls(1)
        assert lab.world.output("forward.volts") == 12
        lab.world.force("io.door", 0)
        await lab.polls(1)
        assert lab.world.output("forward.volts") == 0
        with pytest.raises(UserError, match=r"io\.door is off"):
            await lab.commands.set("forward.volts", 12, "tester")
        lab.world.force("io.door", None)
        await lab.polls(1)
        await lab.commands.acknowledge(None, "tester")
        await lab.polls(2)
        assert lab.world.output("forward.volts") == 0
        await lab.start(campaign(WARM))
        with pytest.raises(UserError, match="which 'test' has now"):
            await lab.commands.set("oven.running", 0, "tester")


@virtual
async def test_the_shutter_waits_for_a_person_to_set_the_concentration(tmp_path):
    async with bench(tmp_path, "uaws", *MANUAL) as lab:
        steps = (
            f"hold: {{temperature: 30 degC, concentration: {c}}}, until: 5 min" for c in (100, 50)
        )
        await lab.start(campaign(*steps, rig="uaws", extra="zone: cool"))
        for times in (100, 50):
            assert list(await lab.until(lambda: lab.tasks)) == [f"set/facets.times/{times}"]
            await lab.polls(5)
            assert lab.world.output("io.shutter") == 0
            await lab.commands.confirm(None, "tester")
            await lab.restart()
            await lab.polls(2)
            assert lab.world.output("io.shutter") == 1
        assert [event["who"] for event in await lab.events("confirmed")] == ["tester"] * 2


@virtual
async def test_a_rig_that_will_start_by_itself_is_not_safe_to_open(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        text = sunbath().replace("zone: cool", "zone: cool\n    measure_every: 50 h")
        await lab.start(text + "properties:\n  reflectance: {}\n")
        await lab.until(lambda: lab.condition["is_counting"])
        lab.world.force("io.wind", 16)
        await lab.polls(3)
        lab.world.force("io.wind", 3)
        await lab.polls(57)
        shown, asked = lab.rig["is_safe_to_open"], lab.tasks["round/test"]
        await lab.polls(5)
        assert lab.world.output("io.shutter") == 1
        assert (shown, "Pause first" in asked) == (False, True), asked


@virtual
async def test_a_timeout_does_not_open_the_shutter_on_whoever_covers_the_facets(tmp_path):
    async with bench(tmp_path, "uaws", *MANUAL) as lab:
        step = "hold: {{temperature: 30 degC, concentration: {}}}, until: 5 min".format
        steps = step(100), step(50) + ", timeout: 20 min", step(100)
        await lab.start(campaign(*steps, rig="uaws", extra="zone: cool"))
        await lab.until(lambda: lab.tasks)
        await lab.commands.confirm(None, "tester")
        await lab.until(lambda: "set/facets.times/50" in lab.tasks)
        await lab.polls(125)
        assert lab.world.output("io.shutter") == 0


@pytest.mark.parametrize(
    ("channel", "value", "danger"),
    [
        ("io.leak", 1, "io.leak is on"),
        ("io.uv", 900, "io.uv reads 900 W/m²"),
        ("", 500, "not purged"),
    ],
)
@virtual
async def test_nobody_is_asked_in_while_a_sensor_shows_a_hazard(tmp_path, channel, value, danger):
    async with bench(tmp_path, "mead-1") as lab:
        await lab.start(campaign("pull: 1"))
        await lab.until(lambda: lab.tasks)
        if channel:
            lab.world.force(channel, value)
        else:
            lab.emulators["oven"].physics.so2 = value
        await lab.polls(8)
        assert (lab.rig["is_safe_to_open"], lab.tasks) == (False, {})
        assert danger in lab.rig["dangers"][0]
        assert lab.warnings if channel else lab.world.output("io.purge")


@virtual
async def test_loading_waits_for_a_chamber_to_cool(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign("hold: {temperature: 140 degC}, until: 1 min", "wait: Look"))
        await lab.start(campaign(WARM, name="next", specimens="C"))
        assert "Take care" in (await lab.until(lambda: lab.tasks))["step/test/c/2"]
        assert lab.rig["dangers"] == ["it is over 50 °C"]
        await lab.commands.confirm(None, "tester")
        assert list(await lab.until(lambda: lab.tasks)) == ["load/next/c"]
        assert lab.world.truth("chamber-1")["temperature"] < 50.5


@virtual
async def test_specimens_that_nobody_entered_as_mounted_again_are_a_task(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, specimens="A, B, C"))
        await lab.commands.pause(None, "tester")
        await lab.commands.move(None, ["A", "C"], "removed", "tester")
        assert not lab.tasks
        await lab.commands.resume(None, "tester")
        assert "not entered as mounted: A, C" in lab.tasks["return/test/c"]
        await lab.commands.confirm("return/test/c", "tester")
        assert all(place.is_in("c") for place in lab.control.runs["test"].register.places.values())
        assert not lab.tasks


@virtual
async def test_resuming_a_tripped_rig_points_to_ack(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM))
        await lab.commands.make_safe(None, "tester")
        with pytest.raises(UserError, match="sunsoak ack trip/chamber-1/operator"):
            await lab.commands.resume(None, "tester")


@virtual
async def test_a_rig_that_a_person_made_safe_is_released_only_by_name(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        await lab.commands.make_safe("uaws", "one tester")
        key = "trip/uaws/operator"
        assert f"sunsoak ack {key}" in (await lab.commands.acknowledge(None, "another"))[key]
        await lab.polls(2)
        assert lab.world.output("io.shutter") == 0
        assert not await lab.events("acknowledged")
        assert await lab.commands.acknowledge(key, "another") == {key: None}
        await lab.polls(2)
        assert lab.world.output("io.shutter") == 1


@virtual
async def test_safe_stops_a_chamber_that_was_started_at_its_panel(tmp_path):
    async with bench(tmp_path) as lab:
        lab.start_at_the_panel()
        await lab.polls(2)
        await lab.commands.make_safe(None, "tester")
        await lab.polls(1)
        assert lab.world.output("oven.running") == 0


@virtual
async def test_a_trip_acknowledged_too_early_calls_again_once_its_cause_has_gone(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await shining(lab)
        lab.world.force("io.coolant", 0)
        await lab.polls(1)
        await lab.commands.acknowledge(None, "tester")
        await lab.polls(5)
        lab.world.force("io.coolant", None)
        await lab.polls(5)
        await lab.station.journal.flush()
        told = [r.data for r in lab.reader.records(["alarm"], subject="trip/uaws/coolant")]
        assert [each["state"] for each in told] == ["raised", "acknowledged", "raised"]
        assert "That is over" in told[-1]["message"]


@virtual
async def test_gas_set_to_zero_by_hand_is_purged_and_an_early_door_is_an_alarm(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        for is_on in 1, 0:
            await lab.commands.set("io.gas_valve", is_on, "tester")
            await lab.commands.set("gas.valve_open", is_on, "tester")
            await lab.commands.set("gas.flow_setpoint", 50 * is_on, "tester")
            await lab.polls(30 if is_on else 2)
        assert lab.rig["is_purging"]
        lab.world.force("io.door", 0)
        await lab.polls(1)
        assert "not purged" in lab.alarms["open/chamber-1"]
        await lab.commands.set("io.gas_valve", 0, "tester")
        await lab.until(lambda: lab.rig["is_safe_to_open"])
        assert not lab.alarms


@virtual
async def test_a_wait_counts_no_time_keeps_reminding_and_pulls_no_more_than_asked(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign("pull: 1", WARM))
        await lab.polls(10)
        assert lab.condition["total_counted_s"] == 0
        assert await lab.commands.acknowledge(None, "tester") == {}
        await lab.commands.move(None, ["A"], "pulled", "tester")
        await lab.restart()
        await lab.commands.confirm(None, "tester")
        places = lab.control.runs["test"].register.places
        assert [place.action for place in places.values()] == ["pulled", "mounted"]


@virtual
async def test_giving_up_on_a_round_leaves_the_rig_its_own_part(tmp_path):
    async with bench(tmp_path, "mead-1") as lab:
        lab.emulators["meter"].inject(Fault.SILENT)
        both = "properties: {power: {stresses: {}}, reflectance: {stresses: {}}}"
        await lab.start(campaign(WARM, extra="measure_every: 100 h", more=both))
        await lab.commands.confirm("round/test", "tester")
        assert lab.state()["round"]["missing"] == {"power": ["A", "B"]}


@virtual
async def test_a_stop_that_holds_the_climate_still_ends_what_was_set_by_hand(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.commands.set("oven.running", 1, "tester")
        await lab.until(lambda: lab.world.output("oven.running"))
        await lab.restart()
        assert (lab.world.output("oven.running"), await lab.events("left running")) == (0, [])
        await lab.start(campaign(WARM))
        await lab.polls(2)
        await lab.restart()
        assert len(await lab.events("left running")) == 1
