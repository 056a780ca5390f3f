"""The page takes every stress's label and unit from the station."""

import re

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from tests.browser.conftest import serving
from tests.browser.pages import INJECTED, open_page
from tests.daq.outputs.report import own_stresses
from tests.daq.outputs.report.own_stresses import CAMPAIGN, LIGHT, LOAD


@pytest.fixture
def station(request, tmp_path_factory, tmp_path):
    lab = own_stresses.copy_lab(tmp_path_factory, tmp_path)
    if request.param == "lost":
        lab.write_text("station: emptied\nweb: {port: 8750}\n")
    with serving(lab) as served:
        yield served


def expect_texts(visit, route, *texts):
    open_page(visit, route)
    for text in texts:
        expect(visit.main).to_contain_text(text)
    assert visit.page.locator(INJECTED).count() == 0, route


@pytest.mark.parametrize("station", ["kept"], indirect=True)
def test_a_rig_shows_them_in_its_readouts_and_its_history(visit, tmp_path):
    (tmp_path / "again.yaml").write_text(own_stresses.campaign_text("again"))
    Client(tmp_path / "lab.yaml").upload("/campaign/start", "file", [tmp_path / "again.yaml"])
    visit.sign_in("viewer")
    expect(visit.page.locator(".topbar")).to_be_visible()
    expect_texts(visit, "rig/press", f"{LOAD} (Pa)", f"{LIGHT} (W/m²/nm)", "Current (A)")
    readouts = visit.page.locator(".readout")
    expect(readouts.locator(".label")).to_have_text(["Temperature", "Current", LOAD, LIGHT])
    expect(readouts.nth(2).locator(".value")).to_have_text("2,400 Pa")
    expect(readouts.nth(3).locator(".value")).to_have_text("0.890 W/m²/nm")
    expect(visit.main.get_by_role("cell", name=LIGHT, exact=True)).to_be_visible()
    expect(readouts.nth(3).locator(".note")).to_contain_text("Set 0.890")
    for width in (360, 1300):
        visit.page.set_viewport_size({"width": width, "height": 1000})
        for part in (".value", ".note"):
            short, long = (readouts.nth(n).locator(part).bounding_box() for n in (1, 3))
            assert long["height"] == pytest.approx(short["height"], abs=1), (width, part)


@pytest.mark.parametrize("station", ["lost"], indirect=True)
def test_a_finished_campaign_shows_those_that_the_lab_has_lost(visit):
    visit.sign_in("viewer")
    expect(visit.page.locator(".topbar")).to_be_visible()
    use = f"2 A current, 300 Pa {LOAD}, 0.35 W/m²/nm {LIGHT}"
    expect_texts(visit, f"campaign/{CAMPAIGN}", use)
    parameters = f"Coefficient of {LOAD} (per Pa)", f"Exponent of {LIGHT}", "Exponent of current"
    expect_texts(visit, f"campaign/{CAMPAIGN}/model", use, *parameters)
    expect_texts(visit, f"specimen/{CAMPAIGN}/a1", f"Mean {LOAD}", f"Mean {LIGHT}")
    expect(visit.main).to_contain_text(re.compile(r"2,\d{3}\sPa.*0\.8\d\d\sW/m²/nm"))
