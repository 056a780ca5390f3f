"""A round typed and pasted into the grid, an upload with its preview, and photos from a phone."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD, Visit
from tests.browser.pages import paste
from tests.daq.files.test_images import with_time
from tests.daq.web.running import Running, ok, start, wait_for
from tests.daq.web.test_entry import CAMPAIGN


@pytest.fixture
def station(tmp_path):
    with Running(tmp_path) as running:
        client = running.client("operator")
        start(client, CAMPAIGN)
        wait_for(lambda: ok(client.get("/status"))["campaigns"][0]["round"]["number"])
        running.accounts.add_user("operator", "operator", PASSWORD, "test")
        yield running


def stored(station):
    records = station.service.station.reader.records(["measurement"])
    return [(record.subject, record.data["value"]) for record in records]


def file(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def test_a_pasted_round_is_questioned_kept_and_stored_once(visit, station):
    page, dialog, keys = visit.page, visit.dialog, visit.page.keyboard

    def box(specimen, reading=1):
        return dialog.get_by_label(f"Reflectance of {specimen}, reading {reading}")

    visit.sign_in("operator")
    visit.press("Enter")
    expect(box("A1")).to_be_focused()
    paste(visit, "Sample\tSpot 1\tSpot 2\r\nA3\t93,9\t\r\nA1\t94,0\t94,2\r\nA2\t49,2\t94,4\r\n")
    expect(dialog).to_contain_text("Pasted 5 cells, by the names of the specimens.")
    expect(dialog.get_by_role("row", name="A1").first).to_contain_text("94.10sd 0.14, n = 2")
    expect(box("A2")).to_have_accessible_description(
        "49.2 is far from the other readings, which are near 94. Is it right? "
        "The readings 49.2 and 94.4 of this specimen disagree. Either may be wrong. Check both."
    )
    dialog.get_by_role("button", name="Save").dblclick()
    expect(dialog.get_by_role("alert")).to_contain_text("Look at the questions about A2.")
    box("A1").focus()
    for key in ("Enter", "ArrowDown", "ArrowDown", "ArrowUp", "ArrowLeft"):
        keys.press(key)
    keys.type("94.2")
    expect(box("A2")).to_have_value("94.2")
    assert stored(station) == []

    page.route("**/measurements", lambda route: (route.fetch(), route.abort()), times=1)
    visit.press("Save")  # it arrives, and the answer is lost
    expect(dialog.get_by_role("alert")).to_contain_text("Your values are kept.")
    page.reload()
    visit.press("Enter")
    expect(box("A2", 2)).to_have_value("94,4")
    box("B1").fill("61")
    visit.answer("Save")
    expect(page.get_by_text("Stored 1 measurement. 5 had been stored before")).to_be_visible()
    readings = [("A1", 94), ("A1", 94.2), ("A2", 94.2), ("A2", 94.4), ("A3", 93.9), ("B1", 61)]
    assert sorted(stored(station)) == readings

    visit.press("Enter")
    expect(dialog.get_by_role("row", name="A2").first).to_contain_text("94.30")
    expect(box("A2")).to_have_value("")
    box("A2").fill("70")
    visit.press("Save")
    expect(dialog).to_contain_text("70 is 26 % below the previous value, 94.3.")
    dialog.get_by_label("I have checked the questioned values").check()
    visit.answer("Save")
    assert stored(station)[-1] == ("A2", 70)
    visit.excuse("ERR_FAILED")


def test_row_numbers_are_left_out_and_undo_takes_the_error_with_it(visit):
    dialog = visit.dialog
    visit.sign_in("operator")
    visit.press("Enter")
    expect(dialog.get_by_label("Reflectance of A1, reading 1")).to_be_focused()
    paste(visit, "1\t94.1\n2\t49.2\n3\t93.9\n4\t61\n")
    expect(dialog).to_contain_text("Column 1 was left out, because it only counts")
    visit.press("Save")
    expect(dialog.get_by_role("alert")).to_contain_text("Look at the questions about A2.")
    visit.press("Undo")
    expect(dialog.get_by_label("Reflectance of A2, reading 1")).to_have_value("")
    expect(dialog.get_by_role("alert", include_hidden=True)).to_be_empty()


def test_an_upload_is_previewed_and_its_columns_are_named(visit, station):
    dialog = visit.dialog
    visit.sign_in("operator")
    visit.press("Upload")
    odd = file("odd.csv", b"Probe;Ofen;W1;W2\nA1;2;94,1;94,3\nA2;2;93,9;93,7\n")
    plain = file("plain.csv", b"specimen,reflectance,lot\nB1,61,7\n")
    dialog.get_by_label("Files").first.set_input_files([odd, plain])
    expect(dialog).to_contain_text("Ready to store 1 value of 1 specimen. 1 file cannot be read.")
    expect(dialog).to_contain_text("These columns are not read: lot.")
    assert stored(station) == []
    visit.press("Store")
    expect(dialog).to_contain_text("Stored 1 measurement.")
    for column, role in (
        ("Probe", "Specimen"),
        ("W1", "Reflectance (%)"),
        ("W2", "Reflectance (%)"),
    ):
        dialog.get_by_label(f"({column}) holds").select_option(label=role)
    expect(dialog).to_contain_text("Ready to store 4 values of 2 specimens.")
    visit.answer("Store")
    assert stored(station) == [("B1", 61), ("A1", 94.1), ("A1", 94.3), ("A2", 93.9), ("A2", 93.7)]


def test_a_refusal_points_to_the_form_and_not_to_an_option(visit):
    visit.sign_in("operator")
    visit.press("Upload")
    visit.dialog.get_by_label("Files").first.set_input_files(
        file("a.csv", b"specimen,R1,R2\nA1,94,93\n")
    )
    expect(visit.dialog).to_contain_text("State it. Use “What the files do not say themselves”")
    expect(visit.dialog).not_to_contain_text("--property")


def test_photos_from_a_phone_are_shown_in_order_and_no_file_is_a_page(browser, station):
    phone = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
    with browser.new_context(**phone) as context:
        visit = Visit(context, station)
        page, dialog = visit.page, visit.dialog
        visit.sign_in("operator")
        visit.settle()
        page.goto(f"{station.url}/#/specimen/mirrors/A1")
        visit.press("Attach")
        photo = page.screenshot(type="jpeg")
        older = with_time(photo, DateTimeOriginal="2024:03:01 09:30:00")
        for each in (file("second.jpg", photo), file("first.jpg", older)):
            dialog.get_by_label("Take a photo").set_input_files(each)
        drawing = b'<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>'
        others = {
            "a.svg": drawing,
            "b.jpg": b"<script>alert(1)</script>",
            "c.heic": b"0000ftypheic",
        }
        dialog.get_by_label("Files").set_input_files([file(*each) for each in others.items()])
        visit.press("Attach", dialog)
        expect(dialog).to_contain_text("c.heic is a HEIC photo.")
        visit.answer("Close")
        pictures = page.get_by_role("figure").get_by_role("img")
        expect(pictures).to_have_count(2)
        assert [each.get_attribute("alt") for each in pictures.all()] == ["first.jpg", "second.jpg"]
        pictures.first.scroll_into_view_if_needed()
        expect(pictures.first).to_have_js_property("naturalWidth", 390)
        for name in ("a.svg", "b.jpg"):
            address = page.get_by_role("link", name=name).get_attribute("href")
            with page.expect_download():  # also when it is opened as a page would be
                page.evaluate("address => location.assign(address)", address)
    assert visit.errors == []
