"""Creating and changing a campaign in the form."""

import re

import pytest
from playwright.sync_api import expect

from daq.cli.client import Client
from daq.config.document import Document
from tests.browser.conftest import serving
from tests.browser.pages import open_page, overflows

LAB = """
station: forms
timezone: UTC
web: {port: 8750}
stresses: {load: {unit: Pa, band: 50 Pa, label: wind load}}
instruments:
  a: {driver: watlow-f4t, address: "tcp://127.0.0.1:15020"}
  b: {driver: watlow-f4t, address: "tcp://127.0.0.1:15021"}
  panel: {driver: manual, channels: {load: {unit: Pa}}}
rigs:
  climate:
    kind: chamber
    temperature: a.temperature
    humidity: a.humidity
    limits: {temperature: [-40 degC, 150 degC]}
  press: {kind: chamber, temperature: b.temperature, load: panel.load}
"""
FILE = """\
# Agreed with the customer.
name: old
conditions:
  - name: hot
    rig: climate
    specimens: [O1, 'O2, left']
    steps:
      - hold: {temperature: 85 degC}
        until: {any: [1000 h, 5 % loss]}
      - {wait: Look at them}   # under the lamp
properties:
  power: {stresses: {}, priors: {ea_ev: [0.7, 0.1]}}
equivalent_year: {dose: 300 MJ/m^2}
"""


@pytest.fixture
def station(tmp_path):
    (tmp_path / "lab.yaml").write_text(LAB, "utf-8")
    with serving(tmp_path / "lab.yaml") as served:
        yield served


def group(within, name):
    return within.get_by_role("group", name=name, exact=True)


def field(within, label):
    return within.get_by_label(label, exact=True)


def fill(within, values):
    for label, text in values.items():
        field(within, label).fill(text)


def stored(tmp_path, name):
    text = Client(tmp_path / "lab.yaml").get("/campaign/draft", campaign=name)["text"]
    return Document(text, name).content


def test_a_campaign_is_made_from_nothing_and_outlives_a_lost_connection(visit, tmp_path):
    page, plan = visit.page, visit.page.get_by_role("region", name="Plan")
    visit.sign_in("operator")
    visit.press("Start a campaign")
    visit.press("Open an empty form")
    fill(page, {"Campaign name": "bend", "Specimens": "B08-B10\r\nleft\tright", "Customer": "ACME"})
    field(page, "Rig").select_option("press")
    fill(group(page, "Step 1"), {"Temperature": "40,5", "Wind load": "2400", "Until": "48"})
    temperature = field(group(page, "Step 1"), "Temperature")
    expect(temperature).to_have_accessible_description(re.compile("Use a decimal point"))
    expect(plan.get_by_role("button", name="Start")).to_be_disabled()

    page.route("**/draft/review", lambda route: route.abort())
    temperature.fill("40")
    expect(plan).to_contain_text("The station does not answer")
    expect(plan).not_to_contain_text("decimal point")
    field(page, "Material of all").fill("EVA")
    page.unroute("**/draft/review")
    visit.excuse("ERR_FAILED")
    page.reload()
    expect(temperature).to_have_value("40 °C")

    visit.press("Add a property")
    visit.press("Move", group(page, "Add a step"))
    expect(field(page, "To rig")).to_be_focused()
    field(page, "To rig").select_option("climate")
    visit.press("Repeat", group(page, "Add a step"))
    visit.press("Hold", group(page, "Add a step to repeat 3"))
    fill(group(page, "Step 3.1"), {"Temperature": "85", "Humidity": "85", "Until": "1 d"})
    visit.press("Measure", group(page, "Add a step"))
    visit.press("Move step 4 up")
    field(page, "Property").fill("reflectance")
    page.keyboard.press("Tab")
    expect(plan).to_contain_text(re.compile(r"in about 4\.0\sdays"))
    expect(plan.get_by_role("img", name="Planned temperature, humidity, wind load")).to_be_visible()
    page.set_viewport_size({"width": 360, "height": 740})
    assert not overflows(page)
    visit.press("Start")
    visit.answer("Start now")

    content, names = stored(tmp_path, "bend"), ["B08", "B09", "B10", "left", "right"]
    wet = {"hold": {"temperature": "85 degC", "humidity": "85 %"}, "until": "1 d"}
    assert content["conditions"][0]["steps"] == [
        {"hold": {"temperature": "40 degC", "load": "2400 Pa"}, "until": "48 h"},
        {"move_to": "climate"},
        {"measure": ["reflectance"]},
        {"repeat": 2, "steps": [wet]},
    ]
    assert content["specimens"] == {name: {"material": "EVA"} for name in names}
    assert content["properties"] == {"reflectance": {"pass_if": {"loss_below": "5 %"}}}
    assert content["report"] == {"customer": "ACME"}


def test_the_form_and_the_text_stay_in_step_and_lose_nothing(visit):
    page, plan = visit.page, visit.page.get_by_role("region", name="Plan")
    visit.sign_in("operator")
    visit.press("Start a campaign")
    upload = {"name": "old.yaml", "mimeType": "text/plain", "buffer": FILE.encode()}
    field(page, "Campaign file").set_input_files(upload)
    field(group(page, "Step 1"), "Temperature").fill("90")
    field(page, "Specimens").fill("O1\nO2, left\nO3")
    expect(visit.main).to_contain_text("The Text tab also sets: priors.")
    visit.press("Remove step 2")
    expect(plan).to_contain_text("# under the lamp")
    visit.press("Undo")
    visit.press("Text")
    text = field(page, "Campaign file as text")
    expected = FILE.replace("85 degC", "90 degC").replace("left']", "left', O3]")
    expect(text).to_have_value(expected)
    with page.expect_download() as download:
        visit.press("Download")
    assert download.value.suggested_filename == "old.yaml"
    assert download.value.path().read_text("utf-8") == expected

    text.fill(expected.replace("name: old", "name: [old"))
    expect(plan).to_contain_text("This is not YAML")
    text.fill(expected.replace("name: old", "name: new"))
    visit.press("Form")
    expect(field(page, "Campaign name")).to_have_value("new")


def test_a_running_campaign_is_changed_but_not_over_another_change(visit, tmp_path):
    page, plan = visit.page, visit.page.get_by_role("region", name="Plan")
    visit.sign_in("operator")
    visit.press("Start a campaign")
    page.get_by_role("button", name=re.compile("^Damp heat")).click()
    visit.press("Start")
    visit.answer("Start now")
    page.get_by_role("link", name="Change", exact=True).click()
    field(page, "Temperature").fill("80")
    expect(plan).to_contain_text("is at step 1")
    visit.press("Undo")
    field(page, "Until").fill("2000")
    expect(plan).to_contain_text("This would change: the steps of hot-wet")
    field(page, "Measure every (optional)").fill("100")
    expect(plan).to_contain_text("the interval of measurement (Measure every) of hot-wet")

    open_page(visit, "campaign/damp-heat")
    visit.press("More")
    visit.press("Add specimens")
    visit.answer("Add", **{"New specimens": "A4", "Lot": "7", "Reason": "It came late."})
    page.get_by_role("link", name="Change", exact=True).click()
    expect(plan).to_contain_text("operator changed this campaign")
    expect(plan.get_by_role("button", name="Apply the change")).to_be_disabled()
    visit.press("Discard the draft")
    visit.answer("Discard")
    field(page, "Until").fill("2000")
    visit.press("Apply the change")
    visit.answer("Change", Reason="The customer wants more.")
    content = stored(tmp_path, "damp-heat")
    [condition] = content["conditions"]
    assert (condition["specimens"][-1], condition["steps"][0]["until"]) == ("A4", "2000 h")
    assert content["specimens"] == {"A4": {"lot": "7"}}

    visit.press("More")
    visit.press("Copy to a new campaign")
    visit.answer("Copy")
    expect(field(page, "Specimens")).to_have_value("A5, A6, A7, A8")
    expect(plan).to_contain_text("climate is used by damp-heat until")


def test_a_new_condition_is_measured_and_the_plan_warns_if_it_is_not(visit):
    page, every = visit.page, "Measure every (optional)"
    visit.sign_in("operator")
    visit.press("Start a campaign")
    page.get_by_role("button", name=re.compile("^Damp heat")).click()
    field(page, every).fill("")
    expect(visit.main).to_contain_text("'hot-wet' never asks for a measurement of")
    field(page, every).fill("100")
    visit.press("Add a condition")
    expect(field(group(page, "Condition 2"), every)).to_have_value(re.compile("^100"))


def test_a_browser_that_forbids_storage_still_has_the_page_and_the_form(visit):
    visit.page.add_init_script(
        "Object.defineProperty(window, 'localStorage', {get() { throw new DOMException('no'); }})"
    )
    visit.sign_in("operator")
    visit.press("Dark")
    visit.press("Start a campaign")
    visit.page.get_by_role("button", name=re.compile("^Damp heat")).click()
    expect(visit.main).to_contain_text("This browser cannot keep the draft.")
