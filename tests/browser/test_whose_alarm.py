"""An alarm shows on its own campaign's page, and a rig's card names its campaign."""

import time

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from tests.browser.conftest import serving
from tests.browser.pages import open_page
from tests.daq.station.bench import campaign

LAB = """
station: hall
web: {port: 8750}
instruments:
  oven-1: {driver: watlow-f4t, address: "tcp://127.0.0.1:15020", poll: 0.5 s}
  oven-2: {driver: watlow-f4t, address: "tcp://127.0.0.1:15021", poll: 0.5 s}
rigs:
  north: {kind: chamber, temperature: oven-1.temperature, shared: true}
  south: {kind: chamber, temperature: oven-2.temperature}
"""
STEP = "hold: {temperature: 23 degC}, until: 240 h"
LIMITED = "properties: {power: {pass_if: {loss_below: 5 %}}}"


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    (folder / "lab.yaml").write_text(LAB, "utf-8")
    with serving(folder / "lab.yaml") as served:
        client, file = Client(folder / "lab.yaml"), folder / "campaign.yaml"
        for name, rig in (("glass", "north"), ("film", "north"), ("foil", "south")):
            file.write_text(campaign(STEP, name=name, rig=rig, specimens=f"{name}-1", more=LIMITED))
            client.upload("/campaign/start", "file", [file])
        for value, ago_s in ((250, 7200), (200, 0)):
            reading = {"specimen": "glass-1", "property": "power", "value": value}
            client.post("/measurements", measurements=[reading | {"time": time.time() - ago_s}])
        yield served


def test_an_alarm_is_not_shown_for_the_other_campaign_in_a_shared_rig(visit):
    visit.sign_in("viewer")
    open_page(visit, "campaign/glass")
    expect(visit.main.get_by_role("list", name="Open alarms")).to_contain_text(
        "has failed in glass"
    )
    open_page(visit, "campaign/film")
    expect(visit.main.get_by_role("heading", level=1)).to_contain_text("film")
    expect(visit.main).not_to_contain_text("has failed in glass")


def test_the_card_of_a_rig_with_one_campaign_names_it(visit):
    visit.sign_in("viewer")
    expect(visit.main.get_by_role("heading", name="foil · c")).to_be_visible()
