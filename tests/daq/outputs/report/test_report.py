import re
import sqlite3
from contextlib import closing

import pytest

from analysis.exposure import from_rows
from daq import wording
from daq.config.lab import load_lab
from daq.examples import example_files
from daq.outputs.report.conduct import applied, excursions, steps_run
from daq.outputs.report.page import render
from daq.station.refits.job import refit
from daq.store import Reader, Store
from daq.store.database import FILE_NAME
from daq.store.exposure import Stay
from daq.store.model import Batch, Record
from schedules.stresses import BUILT_IN
from tests.daq.outputs.reading import Page
from tests.daq.outputs.report import aged, own_stresses
from tests.daq.station.bench import bench, campaign, virtual
from tests.schedules.campaigns import in_oven


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return load_lab(aged.copy_aged(tmp_path_factory, tmp_path_factory.mktemp("report")))


@pytest.fixture(scope="module")
def page(lab):
    return Page(render(lab.data, lab, aged.CAMPAIGN))


def test_it_needs_nothing_but_itself_and_markup_is_text(page):
    assert not {"script", "img", "u", "a"} & set(page.tags)
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert page.tags.count("svg") == 5
    for text in (aged.SPECIMEN, aged.NOTE, aged.WHO, aged.MATERIAL, aged.SITE, aged.FILE):
        assert text in page.text
    assert f"cool {aged.CONDITION}" in page.text  # a figure's legend, with its dollars


def test_it_gives_the_stored_fit_and_every_measurement(lab, page):
    reader = Reader(lab.data)
    [review] = (record.data for record in reader.latest("fit"))
    years = review["fit"]["life"]["0.1"]["estimate"] / 8766
    assert f"{years:#.3g} years until 10 % have failed" in page.text
    assert f"A drift of {review['fit']['drift_effect']['drift']:g} % in the" in page.text
    assert f"(eV) {review['fit']['parameters']['ea_ev']['estimate']:.3f}" in page.text
    assert (
        "{inside_interval} of {verified} measurements".format(**review["track"]["predictions"])
        in page.text
    )
    assert f"is whole. Its last hash is {reader.latest('seal')[0].data['hash']}" in page.text
    assert (
        f"Years until 50 % have failed {review['sites'][aged.SITE]['life']['0.5']['estimate']:#.3g}"
        in page.text
    )
    values = [r.data["value"] for r in reader.records(["measurement"], subject="H2")]
    assert "H2 " + " ".join(f"{value:.2f}" for value in values) in page.text


def test_measured_values_come_first_and_the_internals_last(page):
    parts = (
        "as measured",
        "Measurements Reflectance",
        "are predictions",
        "have failed",
        "Deviations Stated",
    )
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    annex = page.text.index("Fit: reflectance")
    assert places[-1] < annex
    for internal in ("Log-likelihood", "last hash", "measure_every"):
        assert page.text.index(internal) > annex
    assert "DRAFT" in page.text and page.text.endswith("End of the draft")


def test_it_tells_how_the_test_really_went(page):
    for told in (
        "Started 2024-03-01 07:00.",  # 12:00 UTC, in New York
        "Hold 60 °C, 50× until 2 equivalent years from 2024-03-",
        "Reflectance (%): cool",
        "UV dose (equivalent years)",
        "Out of band: temperature. (tripped)",
        "Unknown for 6 h: temperature",
        "certificate <u>K-17</u>, due 2024-03-05 . It was overdue during the test.",
        "<u>K-17</u> 0.0, 1.0",
        "Tripped: hot-bath.temperature gives no reading",
        "Number 50, of C1 (12.34 %)",
        "by sunsoak 0.",
    ):
        assert told in page.text
    after = page.text.split("Hold 30 °C, 100× until 3 equivalent years from 2024-03-01 07:00")[1]
    hours, temperature, *_, uv, _, _, _ = after.split(" Hold")[0].split()
    assert float(temperature) == pytest.approx(30, abs=0.3)
    assert float(uv) * float(hours) * 3600 == pytest.approx(3 * 280e6, rel=0.02)


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("UPDATE records SET data = json_set(data, '$.main', 'power')", "has been changed"),
        ("DELETE FROM records", "is missing"),
    ],
)
def test_a_broken_chain_of_seals_is_told(tmp_path_factory, tmp_path, tampering, finding):
    lab = load_lab(aged.copy_aged(tmp_path_factory, tmp_path))
    second = Reader(lab.data).records(["seal"])[1]
    with closing(sqlite3.connect(lab.data / FILE_NAME)) as db, db:
        db.execute(f"{tampering} WHERE seq = ?", (second.seq,))
    text = Page(render(lab.data, lab, aged.CAMPAIGN)).text
    assert f"The track record cannot be trusted. Seal 2 {finding}" in text
    assert "is whole" not in text


def test_sudden_failures_stand_beside_the_gradual_life(tmp_path_factory, tmp_path):
    lab = load_lab(aged.copy_aged(tmp_path_factory, tmp_path))
    [last] = Reader(lab.data).latest("fit")
    with closing(sqlite3.connect(lab.data / FILE_NAME)) as db, db:
        for name, first in {"C1": 4, "C2": 5, "H1": 2, "H2": 3, "H3": 4}.items():
            for cracked in Reader(lab.data).records(["measurement"], subject=name)[first:]:
                change = "UPDATE records SET data = json_set(data, '$.value', 40) WHERE seq = ?"
                db.execute(change, (cracked.seq,))
    [result] = refit(str(lab.data), str(tmp_path), aged.CAMPAIGN)
    review = result["refit"]

    def summary():
        with Store(lab.data) as store:
            record = Record("fit", last.time, review, aged.CAMPAIGN, last.subject)
            store.commit(Batch(records=[record]))
        first, rest = Page(render(lab.data, lab, aged.CAMPAIGN)).text.split("Fit: reflectance")
        assert "have failed from gradual ageing alone" in first
        assert "A Weibull life regression on 5 failures" in rest
        return first

    # So few failures cannot tell two coefficients.
    assert re.search(r"5 specimens failed suddenly.* In the fit of sudden failures", summary())
    review["life_fit"]["life"]["0.1"] |= {"estimate": 900.0, "lower": 400.0, "upper": 2000.0}
    assert "900 h until 10 % have failed, counting the sudden failures (95 %" in summary()


@virtual
async def test_a_campaign_is_reported_from_its_first_moment(tmp_path):
    hold = "hold: {temperature: 40 degC}, until: 10 h"
    async with bench(tmp_path) as it:
        lab = it.station.lab
        await it.start(campaign(hold, more="properties: {power: {}}"))
        await it.start(campaign(hold, name="queued", specimens="C"))
        assert "Nothing has been measured" in Page(render(lab.data, lab, "test")).text
        await it.polls(5)
        await it.enter({"A": 250.0, "B": 251.0})
        measured, queued = (Page(render(lab.data, lab, name)) for name in ("test", "queued"))
    assert "This is an interim report" in measured.text
    assert "The data has changed since the last fit" in measured.text
    assert "Power" in measured.text
    assert measured.tags.count("svg") == 2
    assert "No stress has been applied to c" in queued.text
    assert "tracks no property" in queued.text


def test_an_excursion_ends_with_whatever_stops_its_clock():
    def event(time, what, subject="", **more):
        return Record("event", time, {"type": what, "message": "", **more}, "test", subject)

    events = [
        event(10, "excursion", "a"),
        event(12, "excursion", "b"),
        event(15, "back in band", "a"),
        event(20, "trip", "oven"),
        event(100, "outage", seconds=70),
        event(110, "excursion", "a"),
    ]
    stays = {
        "a": [Stay("oven", "", 0, 150, ())],
        "b": [Stay("oven", "", 0, 11, ()), Stay("uaws", "", 11, 150, ())],
    }
    found = excursions(events, stays, last=150)
    assert [(each.condition, each.seconds, each.ending) for each in found] == [
        ("a", 5, ""),
        ("b", 18, "the station was out"),
        ("a", 40, "not over"),
    ]


def test_repeats_share_a_row_and_only_idle_stresses_are_left_out():
    hold = "{hold: {temperature: 60 degC, so2: 50 ppb}, until: 10 s}"
    planned = in_oven(f"repeat: 2, steps: [{hold}, {{wait: look}}]")
    [condition] = planned.conditions
    events = [
        Record(
            "event", time, {"type": "step", "message": "", "step": number}, "test", condition.name
        )
        for number, time in enumerate([0, 10, 15, 45], start=1)
    ]
    levels = {"bias": [0] * 3, "uv": [0, 2, 0], "so2": [0] * 3, "temperature": [60, 20, 64]}
    exposure = from_rows([10, 15, 45], [10, 5, 30], levels)
    [run] = steps_run(condition, events, exposure, last=50)
    assert (run.times, run.seconds, run.stresses["temperature"].mean) == (2, 40, 63)
    # The gas was asked for and never came, and the light came unasked.
    assert applied(planned, {"c": exposure}) == ["temperature", "so2", "uv"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, "–"), (0, "0"), (0.29996, "0.300"), (-9.996, "−10.0"), (123456.7, "123,457")],
)
def test_figures_are_rounded_for_reading(value, text):
    assert wording.figure(value) == text


def test_a_cycling_use_has_its_units():
    use = {"temperature": 25.0, "swing": 30.0, "cycles": 1 / 24}
    assert wording.stresses(use, BUILT_IN) == "temperature 25 °C, swings of 30 K, 1 a day"


@pytest.mark.parametrize(
    ("text", "written"), [("load", "Load"), ("pH of the fog", "pH of the fog"), ("σ", "σ")]
)
def test_a_symbol_gets_no_capital(text, written):
    assert wording.sentence(text) == written


def test_a_labs_own_stresses_are_reported_after_the_lab_has_lost_them(tmp_path_factory, tmp_path):
    lab_file = own_stresses.copy_lab(tmp_path_factory, tmp_path)
    lab_file.write_text("station: emptied\n")
    page = Page(render(tmp_path / "data", load_lab(lab_file), own_stresses.CAMPAIGN))
    load, light = own_stresses.LOAD, own_stresses.LIGHT
    for told in (
        f"In use at current 2 A, {load} 300 Pa, {light} 0.35 W/m²/nm.",
        f"Coefficient of {load} (per Pa)",
        f"Exponent of {light}",
        "Exponent of current",
        f"Current (A) {load} (Pa) {light} (W/m²/nm)",
        "0.890 to 0.890",
        "2,400 to 2,400",
    ):
        assert told in page.text
    assert "u" not in page.tags


def test_the_command_writes_the_latest_campaign(sunsoak, lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written = sunsoak("report", "--lab", lab.document.name, "--json").json
    assert written == {"campaign": aged.CAMPAIGN, "file": "u-mirrors-u-co-report.html"}
    assert aged.SPECIMEN in Page((tmp_path / written["file"]).read_text("utf-8")).text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["mirror"], "There is no campaign 'mirror'"), (["-o", "lab.yaml"], "end its name in .html")],
)
def test_the_command_refuses_in_one_message(sunsoak, lab, arguments, message):
    outcome = sunsoak("report", "--lab", lab.document.name, *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_station_that_has_run_nothing_has_no_report(sunsoak, tmp_path):
    (tmp_path / "lab.yaml").write_text(example_files("uaws")["lab.yaml"], "utf-8")
    assert "no store here yet" in sunsoak("report", "--lab", tmp_path / "lab.yaml").err
    Store(tmp_path / "data").close()
    assert "no campaign has been started" in sunsoak("report", "--lab", tmp_path / "lab.yaml").err
