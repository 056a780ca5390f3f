"""The report and the workbook tell a test's own course: its rigs, its stops and its rounds."""

import asyncio
import re

from daq.outputs.export.folder import select
from daq.outputs.report.page import render
from daq.outputs.report.standstills import standstills
from daq.store import Reader, Store
from daq.store.exposure import Stay
from daq.store.model import Record
from tests.daq.outputs.reading import Page, between
from tests.daq.station.bench import HOUR, SUNNY_NOON, campaign, virtual
from tests.daq.station.jobs import SLOW_LAB, WARM, WHO, confirm, lab_with


async def reported(lab):
    await lab.station.journal.flush()
    return Page(render(lab.world.lab.data, lab.station.lab, "test")).text


@virtual
async def test_a_rig_that_was_added_later_has_none_of_the_earlier_events(tmp_path):
    one_rig = re.sub(r"  spare: .*\n", "", SLOW_LAB)
    async with lab_with(tmp_path, text=one_rig) as lab:
        await asyncio.sleep(600)
        await lab.commands.make_safe(None, "someone-before")
        await lab.commands.note("chamber-1 has a new wick", "someone-before")
    watched = SLOW_LAB.replace("second.temperature}", "second.temperature, monitor_only: true}")
    async with lab_with(tmp_path, text=watched, wall=SUNNY_NOON + 2 * HOUR) as lab:
        await asyncio.sleep(600)
        text = campaign(WARM % "90 h", rig="spare")
        await lab.commands.start(text, "c.yaml", WHO, SUNNY_NOON - HOUR)
        await lab.commands.make_safe(None, WHO)
        text = await reported(lab)
        selection = select(lab.world.lab, "test", None, None)
        log = [record.data for record in selection.log()]
    assert "someone-before" not in text + str(log) and "new wick" not in text + str(log)
    assert "out of service" not in text and "outage" not in [each.get("type") for each in log]
    assert "spare was made safe by a person once" in text and "Each rig" not in text
    assert [each["who"] for each in log if each.get("type") == "made safe"] == [WHO]


@virtual
async def test_the_time_for_which_a_test_stood_still_is_given(tmp_path):
    async with lab_with(tmp_path, text=SLOW_LAB) as lab:
        await lab.start(campaign(WARM % "90 h"))
        await lab.commands.make_safe("spare", WHO)
        for hours in 12, 3:
            await asyncio.sleep(HOUR)
            padlocks = await lab.commands.make_safe("chamber-1", WHO)
            await asyncio.sleep(hours * HOUR)
            await lab.commands.acknowledge(padlocks["chamber-1"], WHO)
        await asyncio.sleep(2 * HOUR)
        text = await reported(lab)
    assert "The test stood still in chamber-1 for 15 h in all" in text
    assert "The longest of these stops lasted 12 h." in text and "still in spare" not in text


def test_a_hold_ends_when_it_is_over_or_the_test_is_paused(tmp_path):
    told = {10: "hold", 30: "hold over", 50: "hold", 55: "paused", 70: "resumed", 90: "hold"}
    events = [
        Record("event", time, {"type": what}, "", "oven" if "hold" in what else "")
        for time, what in told.items()
    ]
    with Store(tmp_path):
        found = standstills(Reader(tmp_path), events, [Stay("oven", "", 20, 95, ())], 100)
    assert found == {"oven": [(20, 30), (50, 55), (90, 95)]}


@virtual
async def test_the_first_rig_the_last_move_and_each_round_with_its_hours(tmp_path):
    async with lab_with(tmp_path, text=SLOW_LAB) as lab:
        await lab.start(campaign(WARM % "90 h"))
        await lab.enter({"A": 100, "B": 101})
        await lab.enter({"A": 104, "B": 105}, time=SUNNY_NOON - 60)
        await asyncio.sleep(3 * HOUR)
        await lab.enter({"A": 99, "B": 98})
        assert re.search(r"First rig Specimens Steps c chamber-1", await reported(lab))
        await lab.commands.amend(campaign(WARM % "90 h", rig="spare"), "c.yaml", WHO, "Broken")
        await confirm(lab, "move/")
        await asyncio.sleep(600)
        text = await reported(lab)
    assert "First rig Specimens Steps c chamber-1" in text
    assert "moved to spare 2026-06-01 2" in between(text, "Last handled", "Method")
    assert re.search(r"Exposure \(h\) 0.0 0.0 3.0 A 104.0\*? 100.0\*? 99.00", text)
