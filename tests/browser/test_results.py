"""Seeing a result and taking it away: tables, charts, the workbook and labels."""

import csv
import io
import re

import pytest
import zxingcpp
from PIL import Image
from playwright.sync_api import expect

from analysis.documents.fits import DISAGREEMENT
from tests.browser.conftest import PASSWORD, Visit, serving
from tests.browser.pages import open_page
from tests.browser.test_verdicts import ABOUT_A_MODEL
from tests.daq.outputs.export.busy_lab import FILM, GLASS, ODD, copy_busy_lab, power
from tests.daq.outputs.reading import read_workbook


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with serving(copy_busy_lab(tmp_path_factory, tmp_path_factory.mktemp("station"))) as served:
        yield served


def begin_at(visit, route):
    visit.sign_in("viewer")
    expect(visit.page.get_by_role("button", name="Sign out")).to_be_visible()
    open_page(visit, route)


def card(visit, title):
    return visit.main.locator("section", has=visit.page.get_by_role("heading", name=title))


def download(within, button):
    with within.page.expect_download() as coming:
        within.get_by_role("button", name=button).click()
    return coming.value.suggested_filename, coming.value.path().read_bytes()


def csv_rows(content, separator=";"):
    """The browser of these tests is German, and so is the Excel beside it."""
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=separator))


def number(text):
    assert "." not in text
    return float(text.replace(",", "."))


def test_the_table_of_specimens_shows_the_result_and_downloads_in_full(visit):
    begin_at(visit, "campaign/ours/specimens")
    expect(visit.main.get_by_role("row", name="007")).to_contain_text(
        re.compile(r"Pass\s*252\.0\s*250\.2\s*at\s36\.0\sh\s*0\.7\s*36\.0"), use_inner_text=True
    )
    name, content = download(card(visit, "7 specimens"), "Download this table")
    rows = csv_rows(content)
    assert name == "ours-7-specimens.csv"
    assert [row["Specimen"] for row in rows] == ["'=1+1", "'+A", "007", *FILM, "REF"]
    assert number(rows[0]["First power (W)"]) == pytest.approx(power("=1+1", 0), rel=1e-14)
    assert rows[2]["Custody: remark"] == "since 2026-06-03 09:00:00"
    assert rows[-1]["Verdict"] == rows[-1]["Exposed so far (h)"] == ""

    name, content = download(visit.main, "Workbook")
    found = read_workbook(io.BytesIO(content))["Specimens by round"]
    assert name == "ours.xlsx" and [row["Specimen"] for row in found] == [*GLASS, *FILM, "REF"]


def test_any_table_downloads_whole_with_numbers_as_numbers_and_no_formula(browser, station):
    with browser.new_context(locale="en-GB") as context:
        visit = Visit(context, station)
        visit.page.goto(station.url)
        visit.page.evaluate("""async () => {
          const [{ table }, { h, render }, { figure, withUnit }] = await Promise.all(
            ["parts/basics", "lib/dom", "lib/format"].map((name) => import(`/static/${name}.js`)));
          const columns = [
            ["Text", ([text]) => text],
            ["Level", ([, level]) => withUnit(figure(level), "degC"), "number"],
            ["", () => h("button", "Set")],
          ];
          const rows = [['é, "b"\\n=2', -1234.5678], ["-1", null], ["x;@y", 1e-7]];
          const place = document.body.appendChild(document.createElement("div"));
          render(place, table(columns, rows, { most: 1 }));
        }""")
        expect(visit.page.get_by_text("This shows 1 of 3 rows.")).to_be_visible()
        content = download(visit.page.locator("body"), "Download this table")[1]
    assert csv_rows(content, ",") == [
        {"Text": 'é, "b"\n\'=2', "Level (°C)": "-1234.5678"},
        {"Text": "'-1", "Level (°C)": ""},
        {"Text": "x;'@y", "Level (°C)": "1e-7"},
    ]


def test_materials_and_rival_paths_are_drawn_and_download(visit):
    begin_at(visit, "campaign/ours")
    materials = card(visit, "Materials compared")
    expect(materials.get_by_role("row", name="It fails sooner")).to_contain_text("film")
    expect(materials.locator(".point")).to_have_count(34)
    _, film = csv_rows(download(materials, "Download this table")[1])
    ends = (number(film[f"95 % interval of the ratio: {end}"]) for end in ("from", "to"))
    assert next(ends) < 1 / 3 < next(ends)
    assert len(csv_rows(download(materials, "data as CSV")[1])) == 34

    open_page(visit, "campaign/ours/model")
    visit.press("Power of film")
    rivals = card(visit, "Rival paths")
    expect(rivals.locator(".point")).to_have_count(18)
    name, content = download(rivals, "as a picture")
    picture = Image.open(io.BytesIO(content)).convert("RGBA")
    assert name == "ours-Rival-paths-Power-of-film.png" and picture.getpixel((0, 0)) == (255,) * 4
    assert len(picture.getcolors(10**6)) > 100, "it is not blank"

    open_page(visit, "campaign/neighbour")
    expect(card(visit, "Materials compared").locator(".point")).to_have_count(4)
    assert ABOUT_A_MODEL.findall(visit.main.inner_text()) == []


def test_a_disagreement_of_the_paths_comes_before_any_life(visit):
    def disagree(route):
        reply = route.fetch().json()
        for fit in reply["fits"]:
            fit["warnings"].append(f"{DISAGREEMENT} Both fit.")
        route.fulfill(json=reply)

    visit.page.route("**/fits?*", disagree)
    begin_at(visit, "campaign/ours")
    text = card(visit, "What the specimens say").inner_text()
    assert text.count("disagree") == 1 and text.index("disagree") < text.index("Life until")
    expect(card(visit, "Materials compared")).to_contain_text("disagree about the life of glass")
    visit.page.unroute_all(behavior="wait")


def test_a_printed_label_opens_its_specimen_after_signing_in(visit, browser, station):
    begin_at(visit, "campaign/ours/specimens")
    for name in "=1+1", ODD:
        visit.page.get_by_label(f"Choose {name}").check()
    visit.page.get_by_role("link", name="Labels for 2").click()
    expect(visit.main.get_by_role("listitem")).to_have_text(
        ["=1+1oursglassLot 0012", f"{ODD}oursfilm"]
    )
    expect(visit.main).to_contain_text("A phone cannot open these codes")
    visit.page.emulate_media(media="print")
    codes = zxingcpp.read_barcodes(Image.open(io.BytesIO(visit.page.screenshot())))
    _, odd = sorted(codes, key=lambda code: code.position.top_left.x)

    with browser.new_context() as phone:
        page = Visit(phone, station).page
        page.goto(odd.text)
        page.get_by_label("Name").fill("viewer")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text(ODD)
