"""A qualification test on the page: verdicts, a failure's mode, and a photo."""

import re

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from daq.examples import example_files
from tests.browser.conftest import serving
from tests.browser.pages import open_page, overflows

CAMPAIGN = """
name: uv
conditions:
  - name: front
    rig: uaws
    zone: cool
    specimens: [M1, M2, M3]
    measure_every: 5 kWh/m^2
    steps: [{hold: {temperature: 30 degC, concentration: 100}, until: 15 kWh/m^2}]
properties: {power: {pass_if: {loss_below: 5 %}}}
"""
ABOUT_A_MODEL = re.compile(r"\b(life|lives|fit|fitted|refit|equivalent|Model|Track record)\b", re.I)


@pytest.fixture
def station(tmp_path):
    lab = example_files("uaws")["lab.yaml"].replace("[295 nm, 385 nm]", "[280 nm, 400 nm]")
    (tmp_path / "lab.yaml").write_text(lab, "utf-8")
    with serving(tmp_path / "lab.yaml") as served:
        yield served


def test_a_module_that_lost_too_much_is_shown_as_failed(visit, tmp_path):
    client, page = Client(tmp_path / "lab.yaml"), visit.page
    (tmp_path / "uv.yaml").write_text(CAMPAIGN)
    client.upload("/campaign/start", "file", [tmp_path / "uv.yaml"])
    for values in ({"M1": 250, "M2": 250, "M3": 251}, {"M1": 232, "M2": 247}):
        rows = [{"specimen": n, "property": "power", "value": v} for n, v in values.items()]
        client.post("/measurements", measurements=rows)
    visit.sign_in("operator")
    expect(visit.main).to_contain_text("M1 has failed in uv. Power: It lost 7.2 %")
    visit.press("Acknowledge")
    expect(page.locator("h1")).to_have_text("1 specimen has failed")

    open_page(visit, "specimen/uv/M2")
    visit.press("Custody")
    visit.dialog.get_by_label("Custody").select_option("failed")
    visit.dialog.get_by_label("Property that failed").select_option("power")
    visit.answer("Record", **{"How it failed": "delamination", "Reason": "A blister."})
    expect(visit.main).to_contain_text("(delamination, in power). Its verdict is fail.")
    page.screenshot(path=tmp_path / "front.png")
    visit.press("Attach")
    visit.dialog.get_by_label("Files").set_input_files(tmp_path / "front.png")
    visit.answer("Attach", Caption="The blister")
    photo = page.get_by_alt_text("The blister")
    photo.scroll_into_view_if_needed()
    expect(photo).to_have_js_property("naturalWidth", page.viewport_size["width"])

    open_page(visit, "campaign/uv")
    expect(visit.main).to_contain_text(re.compile(r"Step 1 of 1 · [\d.]+\skWh/m²"))
    expect(visit.main).to_contain_text("uaws measures UV from 280 to 400 nm.")
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        for route in ("", "campaign/uv", "campaign/uv/specimens", "specimen/uv/M2"):
            open_page(visit, route)
            assert ABOUT_A_MODEL.findall(visit.main.inner_text()) == [], route
            assert not overflows(page), route
