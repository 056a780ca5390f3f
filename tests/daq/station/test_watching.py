"""Rigs that are only watched, and cabinets with no link at all."""

import asyncio

import pytest

from daq.errors import UserError
from daq.station import failed_start
from daq.web.exposure_summary import summarise_exposure
from tests.daq.station.bench import HOUR, campaign, virtual
from tests.daq.station.jobs import (
    CABINET,
    WARM,
    WATCHED,
    WHO,
    confirm,
    data_of,
    lab_with,
    run_at_the_panel,
)


def modbus_writes(lab):
    """A list that gathers each request that is not a read, as the instruments get them."""
    writes = []
    for name in "oven", "io":
        emulator = lab.emulators[name]

        def answer(request, rtu, answer=emulator.answer):
            if request[1 if rtu else 7] not in (1, 2, 3, 4):
                writes.append(request)
            return answer(request, rtu)

        emulator.answer = answer
    return writes


@pytest.mark.parametrize("is_watched", [True, False], ids=["watched", "driven"])
@virtual
async def test_nothing_is_ever_written_to_a_watched_rig(tmp_path, is_watched):
    async with lab_with(tmp_path, f"monitor_only: {is_watched}") as lab:
        writes = modbus_writes(lab)
        run_at_the_panel(lab, 40)
        lab.world.force("io.lamp", 100)
        await lab.restart()
        await lab.start(campaign("hold: {}, until: 1 min", WARM % "1 min", "wait: Look"))
        await lab.polls(20)
        lab.world.force("io.door", 0)
        await lab.polls(3)
        await lab.commands.pause(None, WHO)
        await lab.commands.make_safe(None, WHO)
        await lab.commands.abort(None, WHO)
        await lab.down()
        await failed_start.make_safe(lab.control.wiring, RuntimeError())
        assert (writes == []) == is_watched
        assert lab.world.output("oven.running") == is_watched


@virtual
async def test_it_counts_hours_in_band_and_raises_alarms(tmp_path):
    async with lab_with(tmp_path, WATCHED) as lab:
        run_at_the_panel(lab, 40)
        await lab.polls(20)
        await lab.start(campaign(WARM % "100 h"))
        await lab.polls(31)
        assert lab.condition["counted_s"] == pytest.approx(300, abs=10)
        run_at_the_panel(lab, 95)
        await lab.polls(70)
        assert lab.condition["counted_s"] == pytest.approx(300, abs=20)
        assert "was not stopped" in lab.alarms["watch/chamber-1/temperature"]
        assert "out of band" in lab.alarms["band/test/c"]
        with pytest.raises(UserError, match="monitor_only"):
            await lab.commands.set("oven.running", 0, WHO)


@virtual
async def test_it_counts_the_cycles_of_the_chambers_own_program(tmp_path):
    step = "cycle: {temperature: [10 degC, 50 degC]}, rate: 10 K/min, dwell: 2 min, until: 9 cycles"
    async with lab_with(tmp_path, WATCHED) as lab:
        await lab.start(campaign(step))
        # Its program starts at the cold end, and its second hot end falls short.
        for celsius in 10, 50, 10, 44, 10, 50, 10:
            run_at_the_panel(lab, celsius)
            await lab.polls(30)
        assert lab.condition["position"] == "cycle 3 of 9"
        await asyncio.sleep(HOUR / 2)
        assert "band/test/c" in lab.alarms, "it has stopped cycling"


@virtual
async def test_safe_asks_a_person_and_claims_nothing(tmp_path):
    async with lab_with(tmp_path, WATCHED) as lab:
        await lab.polls(3)
        await lab.commands.make_safe("chamber-1", WHO)
        assert "NOTHING was switched off" in lab.alarms["trip/chamber-1/operator"]
        assert "at its own panel" in await confirm(lab, "safe/chamber-1")
        assert not lab.tasks and not lab.rig["is_safe_to_open"]


@virtual
async def test_a_long_outage_does_not_pause_a_test_that_went_on_by_itself(tmp_path):
    async with lab_with(tmp_path, WATCHED) as lab:
        await lab.start(campaign("hold: {temperature: 23 degC}, until: 100 h"))
        await lab.down()
        await asyncio.sleep(lab.world.lab.longest_outage + 60)
        await lab.up()
        await lab.polls(3)
        assert lab.condition["is_counting"] and lab.condition["counted_s"] < 60


@pytest.mark.parametrize("key", [WATCHED, ""])
@virtual
async def test_a_cabinet_with_no_link_is_declared_and_checked_each_day(tmp_path, key):
    async with lab_with(tmp_path, key, text=CABINET) as lab:
        await lab.start(campaign("hold: {temperature: 35 degC}, until: 480 h"))
        await confirm(lab, "set/")
        await lab.until(lambda: "check/chamber-1/pH" in lab.tasks)
        with pytest.raises(UserError, match="--value"):
            await lab.commands.confirm("check/chamber-1/pH", WHO)
        assert "outside its limits" in await lab.commands.confirm("check/chamber-1/pH", WHO, 7.9)
        assert "was 7.9, and must be at least 6.5" in lab.alarms["check/chamber-1/pH"]
        await lab.commands.confirm("check/chamber-1/pH", WHO, 6.8)
        await lab.restart()
        await asyncio.sleep(20 * HOUR)
        assert not lab.tasks and not lab.warnings
        await asyncio.sleep(28 * HOUR)
        assert "check/chamber-1/pH" in lab.tasks and "check/chamber-1/pH/late" in lab.alarms

        assert lab.rig["zones"][0]["stresses"]["temperature"]["is_declared"]
        assert not lab.station.status()["instruments"][0]["has_link"]
        sources = summarise_exposure(await data_of(lab), "A")["by_source_s"]
        assert "measured" not in sources
        assert sources["declared"] == pytest.approx(48 * HOUR, rel=0.01)
