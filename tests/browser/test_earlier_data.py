"""Charts show earlier data too: imported history, and values that were carried in."""

import time

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from tests.browser.conftest import serving
from tests.browser.pages import open_page
from tests.daq.station.bench import HOUR, campaign
from tests.daq.station.jobs import logged

LAB = """
station: hall
web: {port: 8750}
instruments:
  oven: {driver: watlow-f4t, address: "tcp://127.0.0.1:15020", poll: 0.5 s}
rigs:
  chamber-1: {kind: chamber, temperature: oven.temperature}
"""
LIMIT = "properties: {power: {pass_if: {loss_below: 5 %, above: 50}}}\n"
DRAWN = """(label) => document.querySelector('main .js-plotly-plot').data
  .filter((trace) => !label || trace.name === label).flatMap((trace) => trace.y)"""


@pytest.fixture
def station(tmp_path):
    (tmp_path / "lab.yaml").write_text(LAB, "utf-8")
    with serving(tmp_path / "lab.yaml") as served:
        yield served


def test_the_line_of_failure_starts_from_the_verdicts_first_value(visit, tmp_path):
    client, file = Client(tmp_path / "lab.yaml"), tmp_path / "campaign.yaml"

    def start(name, values, more=""):
        step = "hold: {temperature: 23 degC}, until: 240 h"
        file.write_text(campaign(step, name=name, specimens="A", more=LIMIT + more))
        client.upload("/campaign/start", "file", [file])
        rows = [{"specimen": "A", "property": "power", "value": value} for value in values]
        client.post("/measurements", campaign=name, measurements=rows)

    start("first", [100, 104])
    visit.sign_in("viewer")
    open_page(visit, "campaign/first")
    expect(visit.main).to_contain_text("Fails at about 96.9", timeout=15_000)
    client.post("/campaign/abort", campaign="first", why="It goes on in another test.")
    start("second", [99], "keep_history: true")
    open_page(visit, "specimen/second/A")
    expect(visit.main).to_contain_text("Fails at about 96.9", timeout=15_000)
    assert visit.page.evaluate(DRAWN) == [102, 99]


def test_imported_history_is_drawn_and_marked(visit, tmp_path):
    client, file = Client(tmp_path / "lab.yaml"), tmp_path / "log.csv"
    since = 600 * (time.time() // 600) - 600 * HOUR
    file.write_bytes(logged(since, [40] * 1800 + [60] * 1800).content)
    client.upload("/history/import", "file", [file], rig="chamber-1")
    voided = {"start": since + 100 * HOUR, "end": since + 200 * HOUR}
    client.post("/history/void", rig="chamber-1", why="A loose probe.", **voided)
    visit.sign_in("viewer")
    visit.go("chamber-1")
    visit.main.get_by_text("3 months").click()
    expect(visit.main).to_contain_text("imported from a logger's file", timeout=15_000)
    visit.settle()
    expect(visit.main).to_contain_text("imported from a logger's file")
    drawn = visit.page.evaluate(DRAWN, "temperature, imported")
    assert (drawn[0], drawn[-1]) == pytest.approx((40, 60))
    assert drawn.count(None) / len(drawn) == pytest.approx(1 / 6, abs=0.01)
