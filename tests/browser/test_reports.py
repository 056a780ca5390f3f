"""Issuing a report on the page, and printing it."""

import io

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from daq.cli.client import Client
from daq.examples import example_files
from daq.outputs.report.frame import Content, Edition, framed
from tests.browser.conftest import serving
from tests.browser.pages import open_page, overflows
from tests.browser.test_verdicts import CAMPAIGN

DETAILS = {
    "Name of the lab": "Example Test Lab",
    "Address of the lab": "1 Example Road\nExample Town",
    "Report number": "R-41",
    "Name of the customer": "Example Solar",
    "Address of the customer": "orders@solar.example",
    "Test method": "IEC 61215-2:2021, MQT 10",
    "Description of the items": "Three modules",
    "Uncertainty of power": "1.6 % (k = 2)",
}


@pytest.fixture
def station(tmp_path):
    (tmp_path / "lab.yaml").write_text(example_files("uaws")["lab.yaml"], "utf-8")
    with serving(tmp_path / "lab.yaml") as served:
        yield served


def printed(page):
    """The text of each page of its PDF."""
    pages = PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    return [" ".join(each.extract_text().split()) for each in pages]


def test_a_report_is_filled_in_issued_and_printed(visit, tmp_path):
    client, page = Client(tmp_path / "lab.yaml"), visit.page
    (tmp_path / "uv.yaml").write_text(CAMPAIGN)
    client.upload("/campaign/start", "file", [tmp_path / "uv.yaml"])
    client.post("/campaign/abort", why="The order was changed.")
    visit.sign_in("admin")
    visit.settle()
    open_page(visit, "campaign/uv/reports")
    expect(visit.main).to_contain_text("The name of the customer is missing.")
    visit.press("Fill in the details")
    visit.answer("Save", **DETAILS)
    visit.press("Fill in the equipment")
    bench = visit.dialog.get_by_role("group", name="Instrument for power")
    bench.get_by_label("Serial number").fill("F-0417")
    visit.answer("Save")
    expect(visit.main).to_contain_text("F-0417")

    visit.press("Preview and issue")
    visit.press("Make the preview")
    with page.expect_popup() as opened:
        visit.dialog.get_by_role("link", name="Open the preview").click()
    expect(opened.value.locator("body")).to_contain_text("DRAFT")
    opened.value.close()
    visit.answer("Approve and issue")
    expect(visit.main).to_contain_text("Revision 1 is up to date")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Download revision 1").click()
    assert saved.value.suggested_filename == "R-41-revision-1.html"

    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open revision 1").click()
    expect(opened.value.locator("body")).to_contain_text("F-0417")
    pages = printed(opened.value)
    opened.value.close()
    assert len(pages) > 2 and "End of report R-41, revision 1" in pages[-1]
    for number, text in enumerate(pages, start=1):
        assert "Example Test Lab" in text and "Customer: Example Solar" in text
        assert "Test report R-41, revision 1" in text and "DRAFT" not in text
        assert f"Page {number} of {len(pages)}" in text

    visit.press("Fill in the details")
    visit.answer("Save", Sampling="By the customer")
    expect(visit.main).to_contain_text("The data has changed since revision 1")
    page.set_viewport_size({"width": 360, "height": 800})
    assert not overflows(page)


def test_every_page_of_a_draft_says_so_whatever_the_names(browser):
    lab, customer = 'Prüf "Lab" \\ 1a', "</style><b>O'Neil & Co"
    content = Content(
        html="<p>A line.</p>" * 150,
        campaign="uv",
        station="bench",
        timezone="UTC",
        lab=lab,
        address="",
        contact="",
        customer=customer,
        number="2027/1",
        is_interim=True,
        as_of=0.0,
    )
    with browser.new_page() as page:
        page.set_content(framed(content, Edition(0.0)))
        pages = printed(page)
    assert len(pages) > 2
    for text in pages:
        assert "DRAFT, not approved" in text and "Interim test report 2027/1" in text
        assert lab in text and customer in text
