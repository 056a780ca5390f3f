"""Several tests in one rig, and the queue for one that cannot take them."""

from itertools import pairwise

import pytest

from daq.errors import UserError
from daq.station import checking
from tests.daq.station.bench import HOUR, campaign, virtual
from tests.daq.station.jobs import (
    LIT,
    SHARED,
    WARM,
    WHO,
    condition,
    confirm,
    hours,
    lab_with,
    other,
)
from tests.daq.station.mishaps import edit_lab


@virtual
async def test_two_tests_share_a_chamber_each_with_its_own_clock(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "100 h"))
        await lab.polls(60)
        await lab.start(other(WARM % "5 min"))
        assert lab.rig["campaigns"] == ["test", "other"]
        first_s = condition(lab)["counted_s"]
        await lab.until(lambda: lab.state(1)["state"] == "finished")
        assert condition(lab)["counted_s"] - first_s == pytest.approx(300, abs=25)

        await lab.polls(60)
        assert "go on ageing" in await confirm(lab, "unload/other")
        await lab.polls(60)
        assert await hours(lab, "C", "other", above_c=38) * HOUR == pytest.approx(900, abs=40)
        assert condition(lab)["is_counting"] and not lab.tasks and not lab.warnings


@virtual
async def test_one_pauses_and_the_other_goes_on(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "100 h"))
        await lab.start(other(WARM % "100 h"))
        await lab.polls(30)
        await lab.commands.pause("test", WHO)
        paused_s, going_s = (condition(lab, n)["counted_s"] for n in (0, 1))
        await lab.polls(30)
        assert condition(lab)["counted_s"] == paused_s
        assert condition(lab, 1)["counted_s"] - going_s == pytest.approx(300, abs=10)
        assert await hours(lab, "A") == pytest.approx(await hours(lab, "C", "other"))
        assert "go on ageing" in lab.tasks["unload/test/c"]
        await lab.commands.pause("other", WHO)
        await lab.polls(2)
        assert not lab.world.output("oven.running")


@virtual
async def test_an_open_door_is_an_excursion_for_all(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "100 h"))
        await lab.start(other(WARM % "2 min", "wait: Look at them", WARM % "100 h"))
        await lab.until(lambda: "step/other/c/2" in lab.tasks)
        assert lab.world.output("oven.running") and condition(lab)["is_counting"]
        lab.world.force("io.door", 0)
        await lab.polls(2)
        counted_s = condition(lab)["counted_s"]
        await lab.polls(6)
        assert condition(lab)["counted_s"] == counted_s and not lab.rig["latches"]
        assert "the open door" in (await lab.events("excursion"))[-1]["message"]


@virtual
async def test_light_goes_off_for_another_tests_person_only_when_they_are_there(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(LIT % "100 h"))
        await lab.start(other(LIT % "2 min", "wait: Look at them", LIT % "100 h"))
        await lab.until(lambda: lab.tasks)
        await lab.polls(30)
        assert lab.world.output("io.lamp") == 100 and list(lab.tasks) == ["turn/other/c/chamber-1"]
        await confirm(lab, "turn/")
        await lab.until(lambda: "step/other/c/2" in lab.tasks)
        await lab.commands.pause("other", WHO)
        await lab.restart()
        await lab.polls(5)
        assert lab.world.output("io.lamp") == 0, "nobody has said that the door is shut"
        await lab.commands.resume("other", WHO)
        await confirm(lab, "step/")
        await lab.polls(4)
        assert lab.world.output("io.lamp") == 100


@pytest.mark.parametrize(
    ("keys", "text", "why"),
    [
        ((), other(WARM % "10 h"), "one test at a time"),
        (SHARED, other("hold: {temperature: 60 degC}, until: 10 h"), "the same stresses"),
        (SHARED, other(WARM % "5 h", LIT % "5 h"), "the same stresses"),
        (SHARED, other(WARM % "10 h", specimens="C, D, E"), "only 2 of its 4 places"),
    ],
)
@virtual
async def test_a_test_that_must_queue_says_so_before_it_is_mounted(tmp_path, keys, text, why):
    async with lab_with(tmp_path, *keys) as lab:
        await lab.start(campaign(WARM % "100 h"))
        wiring = lab.station.wiring
        plan = checking.plan(wiring.parse_campaign(text, "other.yaml"), wiring)
        assert why in plan["queue"][0] and "about 100 h" in plan["queue"][0]
        assert plan["duration_s"] == 110 * HOUR

        await lab.start(text)
        assert "Do not mount" in lab.control.runs["other"].start_notes[0]
        await lab.polls(3)
        assert lab.state(1)["is_queued"] and why in condition(lab, 1)["waits_for"]
        assert condition(lab, 1)["starts_in_s"] == pytest.approx(100 * HOUR, abs=60)
        assert lab.state(1)["left_s"] == pytest.approx(110 * HOUR, abs=60)
        assert await hours(lab, "C", "other") == 0


@virtual
async def test_specimens_that_are_left_inside_keep_their_places(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "1 min", specimens="A, B, E"))
        await lab.start(other(WARM % "1 h"))
        await lab.until(lambda: lab.state()["state"] == "finished")
        await lab.polls(5)
        assert condition(lab, 1)["phase"] == "queued"
        await confirm(lab, "unload/test")
        await confirm(lab, "load/other")
        await lab.until(lambda: condition(lab, 1)["counted_s"] > 0)


@virtual
async def test_specimens_that_are_left_inside_meet_no_other_climate(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "1 min"))
        await lab.start(other("hold: {temperature: 80 degC}, until: 1 h"))
        await lab.until(lambda: lab.state()["state"] == "finished")
        await lab.polls(5)
        assert list(lab.tasks) == ["unload/test/c"]
        await confirm(lab, "unload/test")
        await confirm(lab, "load/other")


@virtual
async def test_a_test_joins_a_cycle_that_is_under_way(tmp_path):
    cycle = (
        "cycle: {temperature: [20 degC, 40 degC]}, rate: 4 K/min, dwell: 1 min, until: %d cycles"
    )
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(cycle % 2))
        await lab.polls(50)
        await lab.start(other(cycle % 3))
        await lab.until(lambda: lab.state(1)["state"] == "finished", 2 * HOUR)
        await lab.station.journal.flush()
        turns_c = lab.reader.exposure("other", "c").turns[:, 1]
        ends = [c > 30 for c in turns_c if not 22 < c < 38]
        assert sum(a and not b for a, b in pairwise(ends)) == 3


@virtual
async def test_no_change_of_a_file_sets_two_tests_against_each_other(tmp_path):
    async with lab_with(tmp_path, *SHARED) as lab:
        await lab.start(campaign(WARM % "100 h"))
        await lab.start(other(WARM % "100 h"))
        for text, why in (
            (other(WARM % "100 h", LIT % "1 h"), "same stresses"),
            (other(WARM % "100 h", specimens="C, D, E"), "places"),
        ):
            with pytest.raises(UserError, match=why):
                await lab.commands.amend(text, "other.yaml", WHO)
        rigs = lab.world.lab.rigs
        edit_lab(
            lab, rigs=rigs | {"chamber-1": rigs["chamber-1"].model_copy(update={"shared": False})}
        )
        with pytest.raises(UserError, match="one test at a time"):
            await lab.restart()
