"""Every page of a station with a finished campaign, all of whose names are markup."""

import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from daq.web.access.accounts import Accounts
from tests.browser.conftest import serving
from tests.browser.pages import INJECTED, open_page, overflows
from tests.daq.outputs.report import aged

CAMPAIGN = quote(aged.CAMPAIGN, safe="")
SPECIMEN = f"specimen/{CAMPAIGN}/{quote(aged.SPECIMEN, safe='')}"
PAGES = {
    "": [aged.CAMPAIGN, aged.CONDITION, aged.SITE],
    "rig/uaws": [],
    f"campaign/{CAMPAIGN}": [aged.CAMPAIGN, aged.CONDITION, aged.NOTE],
    f"campaign/{CAMPAIGN}/model": [aged.CONDITION, aged.SITE],
    f"campaign/{CAMPAIGN}/track": [aged.CONDITION],
    f"campaign/{CAMPAIGN}/specimens": [aged.SPECIMEN, aged.MATERIAL],
    f"campaign/{CAMPAIGN}/log": [aged.SPECIMEN, aged.NOTE, aged.WHO],
    SPECIMEN: [aged.SPECIMEN, aged.NOTE, aged.FILE, aged.WHO, aged.MATERIAL],
    "calendar": [],
    "log": [aged.SPECIMEN, aged.NOTE, aged.WHO],
}
CHANGE_NOTHING = (
    ":is(.choice, .pager, .downloads, .dates, .search) *, .more-lines, .help, [aria-expanded]"
)


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with serving(aged.copy_aged(tmp_path_factory, tmp_path_factory.mktemp("station"))) as served:
        yield served


def test_markup_is_text_on_every_page_which_also_fits_a_phone(visit):
    visit.page.set_viewport_size({"width": 360, "height": 740})
    visit.sign_in("admin")
    expect(visit.page.locator(".topbar")).to_be_visible()
    for route, texts in PAGES.items():
        open_page(visit, route)
        for text in texts:
            expect(visit.main).to_contain_text(text)
        assert visit.page.locator(INJECTED).count() == 0, route
        assert not overflows(visit.page), route
        expect(visit.page.locator(".links [aria-current]")).to_be_in_viewport(ratio=0.9)


def test_markup_is_text_in_a_chart_a_dialog_and_the_report(visit):
    visit.sign_in("operator")
    expect(visit.page.locator(".topbar")).to_be_visible()
    open_page(visit, SPECIMEN)
    visit.page.locator(".paths .point").last.hover(force=True)
    expect(visit.page.locator(".hovertext")).to_contain_text(aged.SPECIMEN)
    visit.press("Custody")
    expect(visit.dialog).to_contain_text(aged.SPECIMEN)
    visit.press("Cancel")

    open_page(visit, f"campaign/{CAMPAIGN}/model")
    visit.page.locator(".card", has_text="In the field").locator(
        ".plot"
    ).scroll_into_view_if_needed()
    visit.page.evaluate(
        "Plotly.Fx.hover([...document.querySelectorAll('.plot')].at(-1),"
        " [{curveNumber: 1, pointNumber: 40}])"
    )
    expect(visit.page.locator(".hovertext")).to_contain_text(aged.SITE)
    visit.page.get_by_role("link", name="Reports").click()
    with visit.page.expect_popup() as opened:
        visit.page.get_by_role("link", name="Open a draft").click()
    report = opened.value
    for text in (aged.CAMPAIGN, aged.SPECIMEN, aged.NOTE, aged.CONDITION, aged.FILE):
        expect(report.locator("body")).to_contain_text(text)
    assert report.locator(INJECTED).count() == 0


def test_a_phone_shows_every_tab_and_the_track_record_explains_its_own_words(visit):
    visit.page.set_viewport_size({"width": 390, "height": 800})
    visit.sign_in("viewer")
    open_page(visit, f"campaign/{CAMPAIGN}/track")
    expect(visit.main).to_contain_text("P is the property and t is the time")
    expect(visit.main.get_by_role("columnheader", name="Verdict")).to_have_count(0)
    assert visit.page.locator(".tabs").evaluate("(tabs) => tabs.scrollWidth <= tabs.clientWidth")


def test_a_ready_link_signs_in_and_leaves_no_key_behind(visit, station):
    accounts = Accounts(station.world.lab.data)
    visit.page.goto(accounts.add_link(station.url.rstrip("/"), "visitor", 600, once=True))
    expect(visit.page.get_by_role("button", name="Make safe")).to_be_visible()
    assert visit.page.url == f"{station.url}#/"


def test_a_viewer_is_offered_no_action(visit):
    visit.sign_in("viewer")
    expect(visit.page.locator(".topbar")).to_be_visible()
    for route in PAGES:
        open_page(visit, route)
        buttons = visit.page.locator(f"button:not({CHANGE_NOTHING})")
        offered = [text for text in buttons.all_inner_texts() if text != "Workbook"]
        assert offered == ["Skip to the content", "Dark", "Password", "Sign out"], route
    visit.press("Sign out")
    expect(visit.page.get_by_label("Password")).to_be_visible()


def test_the_keyboard_alone_makes_a_note_and_focus_outlives_updates(visit):
    page = visit.page

    def tab_to(text):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.innerText") == text:
                return
        pytest.fail(f"Tab does not reach {text}")

    visit.sign_in("operator")
    expect(page.locator(".topbar")).to_be_visible()
    tab_to("Log")
    page.keyboard.press("Enter")
    expect(visit.main).to_be_focused()
    tab_to("Add a note")
    page.keyboard.press("Enter")
    page.keyboard.type("Typed with no mouse")
    tab_to("Add note")
    page.keyboard.press("Enter")
    expect(visit.main).to_contain_text("Typed with no mouse")
    wait_for_snapshots(page)
    expect(page.get_by_role("button", name="Add a note")).to_be_focused()


def wait_for_snapshots(page):
    page.evaluate("""async () => {
      const { station } = await import("/static/lib/station.js");
      for (const seen = new Set(); seen.add(station.status).size < 3; ) {
        await new Promise(requestAnimationFrame);
      }
    }""")


def drag_across(page, plot, start, end):
    area = plot.locator(".nsewdrag").last
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()


def test_a_zoom_outlives_updates_and_a_change_of_theme(visit):
    visit.sign_in("viewer")
    expect(visit.page.locator(".plot .point").first).to_be_visible()
    plot, shown = visit.page.locator(".plot"), "(plot) => plot._fullLayout.xaxis.range"
    drag_across(visit.page, plot, 0.4, 0.6)
    visit.page.wait_for_function("() => !document.querySelector('.plot').layout.xaxis.autorange")
    zoomed = plot.evaluate(shown)
    visit.press("Dark")
    wait_for_snapshots(visit.page)
    assert plot.evaluate(shown) == zoomed
    assert 1.5 < zoomed[0] < zoomed[1] < 3.5  # of five equivalent years

    open_page(visit, "rig/uaws")
    with visit.page.expect_request(lambda request: "/chart" in request.url):
        drag_across(visit.page, plot, 0.4, 0.6)
    expect(visit.page.get_by_role("button", name="Now")).to_have_attribute("aria-pressed", "false")
    wait_for_snapshots(visit.page)
    length_ms = "(plot) => plot.layout.xaxis.range.map(Date.parse).reduce((a, b) => b - a)"
    assert plot.evaluate(length_ms) == pytest.approx(0.2 * 3600_000, rel=0.05)
    plot.evaluate("(plot) => plot.emit('plotly_relayout', {'xaxis.autorange': true})")  # two clicks
    expect(visit.page.get_by_role("button", name="1 h")).to_have_attribute("aria-pressed", "true")


def test_a_chart_inside_an_excursion_is_shaded_and_a_silent_rig_is_not_called_safe(visit):
    def records(route):
        began = {"type": "excursion", "message": "", "step": 1}
        event = {"seq": 1, "kind": "event", "time": 0, "campaign": aged.CAMPAIGN, "subject": "cool"}
        is_asked_for = "kind=event" in route.request.url and "start=" not in route.request.url
        found = [event | {"data": began}] if is_asked_for else []
        route.fulfill(json={"records": found, "next": None})

    visit.page.route("**/records?*", records)
    visit.sign_in("viewer")
    visit.go("uaws")
    expect(visit.page.locator(".plot.channels .shape-group")).to_have_count(1)
    expect(visit.page.locator(".heading")).to_contain_text(re.compile("Safe to open|Not safe"))
    visit.page.evaluate("""async () => {
      const { station, redraw } = await import("/static/lib/station.js");
      Object.defineProperty(station, "heardAt", { get: () => performance.now() - 5000, set() {} });
      redraw();
    }""")
    expect(visit.page.locator(".heading")).to_contain_text("Not known to be safe to open")


def test_a_measurement_is_corrected_and_custody_changed(visit):
    visit.sign_in("operator")
    expect(visit.page.locator(".topbar")).to_be_visible()
    open_page(visit, f"specimen/{CAMPAIGN}/C2")
    # Mounted at 12:00 UTC, and shown as the station has it, not as Tokyo or UTC does.
    expect(visit.page.locator(".card", has_text="Custody and")).to_contain_text("1 Mar 2024, 07:00")
    visit.page.get_by_role("button", name="Correct measurement").first.click()
    visit.answer("Correct", **{"Right value": "93,45", "Reason": "misread"})
    expect(visit.main).to_contain_text("Voided by operator: misread")
    expect(visit.page.locator(".stat").first).to_contain_text("93.45 %")
    visit.press("Custody")
    visit.dialog.get_by_label("Custody").select_option("pulled")
    visit.dialog.get_by_label("Reason").fill("tear-down")
    for time, refusal in (("2024-11-03T01:30", "repeat"), ("2024-03-10T02:30", "skip")):
        visit.dialog.get_by_label("When").fill(time)
        visit.press("Record")
        expect(visit.dialog).to_contain_text(f"The clocks {refusal} that time")
    visit.answer("Record", When="2024-07-01T09:30")
    expect(visit.page.get_by_role("row", name="Pulled: tear-down")).to_contain_text("09:30")
