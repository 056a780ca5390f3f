"""The report, the export and `status`, after tests that moved, were taken over or had no link."""

import asyncio
import re

import numpy as np
import pytest

from daq.cli.printing.status import print_status
from daq.outputs.calendar.campaign_dates import campaign_dates
from daq.outputs.export import rig_tables
from daq.outputs.export.folder import select
from daq.outputs.export.workbook import export_workbook
from daq.outputs.report.page import render
from daq.station.status import readings
from daq.store import Reader, kinds
from drivers.emulators.virtual_time import run_virtual
from tests.daq.outputs.export.stores import assert_same_fit
from tests.daq.outputs.reading import Page, read_workbook, rows
from tests.daq.station.bench import HOUR, SUNNY_NOON, campaign, virtual
from tests.daq.station.jobs import CABINET, LAB, WARM, WHO, confirm, lab_with, logged

SINCE = SUNNY_NOON - 600 * HOUR
SLOW_LAB = LAB.replace("poll: 10 s", "poll: 10 min").replace("timeout: 40 s", "timeout: 40 min")
MODEL = (
    "properties: {power: {stresses: {temperature: arrhenius}, use: {temperature: 25 degC}, "
    "fixed: {ea_ev: 0.5}}}\n"
)


def report(folder, lab, name):
    text = render(folder / "data", lab, name)
    (folder / f"{name}.html").write_text(text, "utf-8")
    return Page(text)


def status_text(lab, capsys):
    more = {"readings": readings(lab.control), "followers": {}, "stations": {}}
    status = lab.station.status()
    more["dates"] = campaign_dates(lab.control.under_way(), status, lab.station.wiring.capabilities)
    print_status(status | more)
    return capsys.readouterr().out


async def _take_over_move_and_continue(folder):
    (folder / "lab.yaml").write_text(SLOW_LAB.replace("%s", ""))
    random, names = np.random.default_rng(0), "ABCD"

    async def measure(loss, **more):
        values = {
            n: 100 + i - loss * (1 + i / 9) + random.normal(0, 0.05) for i, n in enumerate(names)
        }
        await lab.enter(values, **more)

    async with lab_with(folder, text=SLOW_LAB) as lab:
        history, specimens = lab.station.history, ", ".join(names)
        await history.import_file("chamber-1", logged(SINCE, [40] * 3601), WHO)
        steps = WARM % "572 h", "move_to: spare", WARM % "2 h"
        await lab.commands.start(campaign(*steps, specimens=specimens), "c.yaml", WHO, SINCE)
        await history.void("chamber-1", SINCE + 90 * HOUR, SINCE + 120 * HOUR, WHO, "Loose probe")
        for hour in 0, 200, 400:
            await measure(hour / 100, time=SINCE + hour * HOUR)
        await lab.commands.make_safe("spare", "someone-before")
        await lab.commands.acknowledge("trip/spare/operator", "someone-before")
        await lab.polls()
        await lab.until(lambda: any(task.startswith("move/") for task in lab.tasks))
        await confirm(lab, "move/")
        await lab.until(lambda: lab.state()["state"] == "finished")
        step = f"repeat: 9, until: 2 h, steps: [{{{WARM % '1 h'}}}]"
        more = f"{MODEL}keep_history: true"
        await lab.start(campaign(step, name="later", specimens=specimens, more=more))
        await lab.until(lambda: lab.state(1)["state"] == "finished")
        await measure(6)
        await lab.until(lambda: lab.state(1)["fits"] and not lab.state(1)["refit_due"])
        return lab.world.lab


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return run_virtual(_take_over_move_and_continue(tmp_path_factory.mktemp("jobs")))


def test_the_report_of_a_test_that_was_taken_over_and_moved(lab):
    text = report(lab.data.parent, lab, "test").text
    assert "Started 2026-05-07 17:00. Taken over by this station 2026-06-01 17:00" in text
    assert "c chamber-1 2026-05-07 17:00" in text and "c spare 2026-06-01" in text
    assert re.search(r"Imported \(h\) c [\d.]+ 570.0", text) and "log.csv chamber-1" in text
    assert "For 30 h, c was in a rig whose history is voided or missing" in text
    assert "by operator-1 Loose probe" in text
    assert "The lab voided 1 span of a rig's history: “Loose probe”" in text
    assert text.index("was imported from another logger's file") < text.index("Measurements")
    assert "are imported from the file log.csv" in text
    assert "from before the station took over the test, are not listed" in text
    assert "someone-before" not in text, "that was before it came to the spare"


def test_the_report_marks_what_was_carried_in(lab):
    text = report(lab.data.parent, lab, "later").text
    assert text.count("‡") == 3 * 4 + 1 and "carried this measurement in from test" in text
    assert "Repeat until 2 h, at most 9 times" in text
    assert "log.csv" not in text


def test_the_export_has_the_rigs_records_and_repeats_the_fit(lab, tmp_path, sunsoak):
    file = lab.data.parent / "lab.yaml"
    sunsoak("export", tmp_path / "a", "--campaign", "test", "--lab", file)
    stays = rows(tmp_path / "a" / "placements.csv")
    assert [row["rig"] for row in stays] == ["chamber-1", "spare"]
    assert stays[0]["start"].startswith("2026-05-07 17:00") and stays[0]["end"] == stays[1]["start"]
    assert [row["file_name"] for row in rows(tmp_path / "a" / "imports.csv")] == ["log.csv"]
    assert [row["why"] for row in rows(tmp_path / "a" / "voids.csv")] == ["Loose probe"]

    exported = sunsoak("export", tmp_path / "b", "--campaign", "later", "--json", "--lab", file)
    assert rows(tmp_path / "b" / "voids.csv") == []
    [fit] = exported.json["fits"]
    [own] = Reader(lab.data).latest(kinds.FIT)
    assert own.data["measurements"] == 16
    assert_same_fit(sunsoak(*fit["arguments"], "--json").json, own.data["fit"])


def test_the_workbook_marks_what_was_imported_and_carried_in(lab, tmp_path, sunsoak):
    file = lab.data.parent / "lab.yaml"
    for name in "test", "later":
        sunsoak("export", tmp_path / f"{name}.xlsx", "--campaign", name, "--lab", file)
    first, later = read_workbook(tmp_path / "test.xlsx"), read_workbook(tmp_path / "later.xlsx")
    imported = [row for row in first["Stress history"] if row["Source"] == "imported"]
    assert sum(row["Exposure (h)"] for row in imported) == pytest.approx(570, abs=0.2)
    assert {row["Rig"] for row in first["Stress history"]} == {"chamber-1", "spare"}
    row = later["Specimens by round"][0]
    hours = [row[f"Readout {number} exposure (h)"] for number in (1, 2, 3)]
    assert hours == pytest.approx([0, 170, 370], abs=0.2), "30 h were voided"
    assert row["Source of the stresses"].startswith("570 h imported")
    remarks = [row["Remarks"] for row in later["Measurements"]]
    assert remarks.count("It was carried in from test.") == 12
    assert {row["Source"] for row in later["Stress history"]} == {"measured"}


@virtual
async def test_a_declared_stress_is_never_reported_as_achieved(tmp_path, capsys):
    async with lab_with(tmp_path, text=CABINET) as lab:
        await lab.start(campaign("hold: {temperature: 35 degC}, until: 480 h"))
        await confirm(lab, "set/")
        await lab.until(lambda: "check/chamber-1/pH" in lab.tasks)
        await lab.commands.confirm("check/chamber-1/pH", WHO, 7.9)
        await asyncio.sleep(10 * HOUR)
        await lab.station.journal.flush()
        status = status_text(lab, capsys)
    assert "temperature 35 °C (declared, not measured)" in status and "--value NUMBER" in status
    page = report(tmp_path, lab.world.lab, "test")
    assert "svg" not in page.tags and "No stress on c was measured" in page.text
    assert "c chamber-1 Temperature 35 °C" in page.text and "Declared (h)" in page.text
    assert "Some of the stress was declared by a person and not measured" in page.text
    assert "pH 7.9 outside at least 6.5 and at most 7.2 operator-1" in page.text
    [row] = next(iter(rig_tables.checks(select(lab.world.lab, "test", None, None)).batches))[
        "value"
    ]
    assert row == 7.9
    export_workbook(select(lab.world.lab, "test", None, None), "UTC", tmp_path / "test.xlsx")
    last = read_workbook(tmp_path / "test.xlsx")["Stress history"][-1]
    marked = last["Source"], last["Declared, not measured"], last["Temperature (°C)"]
    assert marked == ("declared", "Temperature (°C)", pytest.approx(35))


@virtual
async def test_status_shows_who_shares_and_who_queues(tmp_path, capsys):
    async with lab_with(tmp_path, "shared: true") as lab:
        await lab.start(campaign(f"repeat: 50, steps: [{{{WARM % '2 h'}}}]"))
        await lab.start(
            campaign("hold: {temperature: 60 degC}, until: 1 h", name="b", specimens="C")
        )
        await lab.polls(2)
        status = status_text(lab, capsys)
        await lab.commands.pause("test", WHO)
        behind_a_pause = status_text(lab, capsys)
    assert "ends about" in status and "ends about" not in behind_a_pause
    assert "It is not known when it will start" in behind_a_pause
    assert "chamber-1: running, shared" in status and "c: cycle 1 of 50" in status
    assert "b: queued" in status and "chamber-1 is in use by test" in status
    assert "It is expected to start about" in status
