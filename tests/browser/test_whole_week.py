"""The tutorial in the browser: a technician's whole week, with no terminal after `serve`.

With SUNSOAK_PICTURES=docs/tutorial it also takes the tutorial's pictures.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from daq.examples import example_files
from tests.browser.conftest import PASSWORD, emulating, on_free_ports
from tests.browser.pages import paste
from tests.browser.test_reports import DETAILS
from tests.drivers.bench import needs_pty

pytestmark = [needs_pty, pytest.mark.slow]


@pytest.fixture
def station(tmp_path):
    """The lab that `sunsoak init` writes, served at a terminal. It has no accounts."""
    lab_file = tmp_path / "lab.yaml"
    lab_file.write_text(example_files("damp-heat")["lab.yaml"], "utf-8")
    screen, terminal = os.openpty()
    with emulating(lab_file) as world, os.fdopen(screen, encoding="utf-8") as printed:
        url = f"http://127.0.0.1:{on_free_ports(lab_file, world)}/"
        command = [sys.executable, "-m", "daq", "serve"]
        with subprocess.Popen(command, cwd=tmp_path, stdout=terminal, stderr=terminal) as service:
            os.close(terminal)
            try:
                link = next(line for line in printed if "#first-admin=" in line).strip()
                yield SimpleNamespace(url=url, link=link)
            finally:
                service.kill()


def picture(visit, name):
    if folder := os.environ.get("SUNSOAK_PICTURES"):
        expect(visit.page.locator(".toast, .loading, .plot:empty")).to_have_count(0)
        visit.page.screenshot(path=Path(folder, f"{name}.png"))


def sign_in_for_the_first_time(visit):
    visit.page.goto(visit.station.link)
    visit.page.get_by_label("Name").fill("admin-1")
    visit.page.get_by_label("Password").fill(PASSWORD)
    visit.page.get_by_label("Type it again").fill(PASSWORD)
    visit.press("Create the admin")


def create_and_start(visit):
    visit.press("Start a campaign")
    visit.page.get_by_role("button", name=re.compile("^Damp heat")).click()
    expect(visit.page.get_by_role("region", name="Plan")).to_contain_text("in about")
    picture(visit, "form")
    visit.press("Start")
    visit.answer("Start now")


def look_a_word_up(visit):
    visit.main.get_by_role("button", name="Explain this word").first.click()
    expect(visit.page.get_by_role("note")).to_contain_text("asks a person to do")
    visit.page.get_by_role("link", name="All words").click()
    expect(visit.main).to_contain_text("Ultra-Accelerated Weathering System")
    visit.go("Overview")


def paste_a_round(visit, cells, name=None):
    visit.dialog.get_by_role("textbox").first.click()
    paste(visit, cells)
    expect(visit.dialog).to_contain_text("by the names of the specimens")
    if name:
        picture(visit, name)
    visit.answer("Save")


def attach_a_photo(visit):
    visit.page.get_by_role("link", name="Specimens", exact=True).click()
    visit.main.get_by_role("link", name="A2", exact=True).first.click()
    photo = {
        "name": "a2.jpg",
        "mimeType": "image/jpeg",
        "buffer": visit.page.screenshot(type="jpeg"),
    }
    visit.press("Attach")
    visit.dialog.get_by_label("Files").set_input_files(photo)
    visit.answer("Attach")
    expect(visit.page.get_by_role("figure").get_by_role("img", name="a2.jpg")).to_be_visible()


def answer_an_alarm(visit):
    visit.go("Overview")
    visit.press("Make safe")
    visit.answer("Make safe now")
    expect(visit.main).to_contain_text("admin-1 made it safe")
    picture(visit, "alarm")
    visit.press("Acknowledge")
    visit.answer("Acknowledge", Reason="The door seal is replaced.")
    expect(visit.page.get_by_role("heading", name="No alarm is open")).to_be_visible()
    expect(visit.main).to_contain_text(re.compile(r"[1-9]\d*\ss counted in all"))


def add_a_specimen(visit):
    visit.go("damp-heat")
    visit.press("More")
    visit.press("Add specimens")
    visit.answer("Add", **{"New specimens": "A4", "Reason": "It came late."})


def download_the_workbook(visit):
    with visit.page.expect_download() as download:
        visit.press("Workbook")
    with download.value.path().open("rb") as file:
        rows = load_workbook(file).worksheets[0].iter_rows(values_only=True)
        return {row[0]: row for row in rows}


def issue_the_report(visit):
    visit.page.get_by_role("link", name="Reports", exact=True).click()
    visit.press("Fill in the details")
    visit.answer("Save", **DETAILS)
    visit.press("Preview and issue")
    visit.press("Make the preview")
    with visit.page.expect_popup() as preview:
        visit.dialog.get_by_role("link", name="Open the preview").click()
    expect(preview.value.locator("body")).to_contain_text("DRAFT")
    preview.value.close()
    visit.answer("Approve and issue")
    with visit.page.expect_popup() as issued:
        visit.page.get_by_role("link", name="Open revision 1").click()
    return issued.value.locator("body")


def test_a_whole_week_needs_no_terminal(visit):
    sign_in_for_the_first_time(visit)
    create_and_start(visit)
    visit.go("Overview")
    look_a_word_up(visit)
    visit.press("Enter")
    paste_a_round(visit, "A1\t251,2\r\nA2\t249,8\r\nA3\t250,5\r\n", "round")
    visit.go("damp-heat")
    attach_a_photo(visit)
    answer_an_alarm(visit)
    add_a_specimen(visit)

    visit.press("More")
    visit.press("Enter measurements")
    paste_a_round(visit, "A1\t249,9\r\nA2\t236,1\r\nA3\t248,8\r\nA4\t250,9\r\n")
    visit.page.get_by_role("link", name="Specimens", exact=True).click()
    expect(visit.main.get_by_role("row", name="A2").first).to_contain_text("5.5")
    picture(visit, "results")

    rows = download_the_workbook(visit)
    assert {"A1", "A2", "A3", "A4"} <= rows.keys()
    assert {249.8, 236.1} <= set(rows["A2"])
    report = issue_the_report(visit)
    for words in "R-41, revision 1", "Example Solar", "admin-1", "5.5", "A4":
        expect(report).to_contain_text(words)
