"""The page of a lab with a shared rig, a queue, a watched chamber and a cabinet with no link."""

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from tests.browser.conftest import serving
from tests.browser.pages import open_page
from tests.daq.station.bench import campaign

LAB = """
station: jobs
timezone: UTC
web: {port: 8750}
instruments:
  oven: {driver: watlow-f4t, address: "tcp://127.0.0.1:15020"}
  old: {driver: espec, humidity: false, address: "tcp://127.0.0.1:15021"}
  panel: {driver: manual, channels: {temperature: {unit: degC}}}
rigs:
  chamber-1: {kind: chamber, temperature: oven.temperature, shared: true}
  watched: {kind: chamber, temperature: old.temperature, monitor_only: true}
  cabinet: {kind: chamber, temperature: panel.temperature, checks: {pH: {above: 6.5, below: 7.2}}}
"""
HOLD = "hold: {temperature: %d degC}, until: %d h"
CYCLES = f"repeat: 200, steps: [{{{HOLD % (23, 1)}}}, {{{HOLD % (60, 1)}}}]"


@pytest.fixture
def station(tmp_path):
    (tmp_path / "lab.yaml").write_text(LAB, "utf-8")
    with serving(tmp_path / "lab.yaml") as served:
        yield served


def test_sharing_queueing_watching_and_declaring(visit, tmp_path):
    client, page, file = Client(tmp_path / "lab.yaml"), visit.page, tmp_path / "campaign.yaml"
    for text in (
        campaign(HOLD % (40, 100), name="first"),
        campaign(HOLD % (40, 50), name="second", specimens="C"),
        campaign(HOLD % (40, 50), name="ended", specimens="E"),
        campaign(CYCLES, name="cycles", rig="watched", specimens="W"),
        campaign(HOLD % (35, 480), name="salt", rig="cabinet", specimens="S"),
    ):
        file.write_text(text)
        client.upload("/campaign/start", "file", [file])
    client.post("/campaign/abort", campaign="ended", why="It is not needed.")
    client.post("/tasks/confirm", task="set/panel.temperature/35")
    visit.sign_in("operator")

    file.write_text(campaign(HOLD % (60, 10), name="third", specimens="D"))
    visit.press("Start a campaign")
    page.get_by_label("Campaign file").set_input_files(file)
    page.get_by_text("Is this test under way already?").click()
    page.get_by_label("Under way since").fill("2020-01-01T10:00")
    expect(visit.main).to_contain_text("so these specimens cannot have been in it")
    page.get_by_label("Under way since").fill("")
    visit.press("Start")
    expect(visit.dialog.locator(".notice").first).to_contain_text("must queue for")
    expect(visit.dialog).not_to_contain_text("Mount its specimens before")
    page.screenshot(path=tmp_path / "start.png")
    visit.answer("Start now")
    expect(page.locator(".heading .pill")).to_have_text("Queued")

    open_page(visit, "rig/cabinet")
    visit.press("Enter value")
    visit.answer("Record", Value="7,9")
    expect(visit.main).to_contain_text("7.9Outside")
    expect(page.locator(".plot")).to_have_count(0)

    open_page(visit, "rig/watched")
    visit.press("Make safe")
    expect(visit.dialog).to_contain_text("CANNOT switch it off")
    expect(visit.dialog).not_to_contain_text("goes to its safe state")
    page.screenshot(path=tmp_path / "safe.png")
    visit.press("Cancel", visit.dialog)

    pages = {
        "": ["1 queued", "No link: values are declared", "Declared, not measured", "Only watched"],
        "rig/chamber-1": ["first · c", "second · c", "They wait to be taken out", "Measured"],
        "rig/cabinet": ["(declared)", "At least 6.5 and at most 7.2"],
        "campaign/third": ["chamber-1 is in use by", "It is expected to start"],
        "campaign/cycles": ["Cycle 1 of 200", "200 times: hold 23"],
        "specimen/salt/S": ["s declared", "Declared, not measured"],
    }
    for number, (route, texts) in enumerate(pages.items()):
        open_page(visit, route)
        for text in texts:
            expect(visit.main).to_contain_text(text, timeout=30_000)
        for width in (360, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
            page.screenshot(path=tmp_path / f"{number}-{width}.png", full_page=True)
