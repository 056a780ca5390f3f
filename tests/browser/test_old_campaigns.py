"""The page follows a brief status, and still reaches the campaigns that ended long ago."""

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from tests.browser.conftest import serving
from tests.daq.station.bench import campaign
from tests.daq.web.running import write_lab


@pytest.fixture
def station(tmp_path):
    with serving(write_lab(tmp_path, "{port: 8750}")) as served:
        yield served


def test_a_campaign_that_the_status_leaves_out_has_its_pages(visit, tmp_path):
    client, file = Client(tmp_path / "lab.yaml"), tmp_path / "campaign.yaml"
    for number in range(11):
        step = "hold: {temperature: 23 degC}, until: 240 h"
        file.write_text(campaign(step, name=f"old-{number:02}", specimens=f"S{number}"))
        client.upload("/campaign/start", "file", [file])
        client.post("/campaign/abort", campaign=f"old-{number:02}", why="A trial.")
    page = visit.page
    visit.sign_in("viewer")
    expect(page.get_by_role("link", name="All 11 campaigns")).to_be_visible()
    expect(page.get_by_role("link", name="old-00")).to_have_count(0)
    asked = [url.partition("/api/v1")[2] for url in visit.requests]
    snapshots = {each for each in asked if each.startswith(("/status", "/stream"))}
    assert snapshots == {"/stream?brief=true"}

    page.get_by_role("link", name="All 11 campaigns").click()
    page.get_by_role("link", name="old-00").click()
    expect(page.get_by_role("heading", name="old-00")).to_be_visible()
    page.evaluate("location.hash = '#/specimen/old-00/S0'")
    expect(page.get_by_role("heading", name="S0")).to_be_visible()
    page.evaluate("location.hash = '#/campaign/older'")
    expect(page.get_by_text("There is no campaign “older”")).to_be_visible()
