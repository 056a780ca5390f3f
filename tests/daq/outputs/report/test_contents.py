"""What a customer reads: the order of the parts, the rounding, deviations and equipment."""

import asyncio
import random
import shutil
from datetime import date
from pathlib import Path

import pytest

from daq.config.campaign import parse_campaign
from daq.config.lab import parse_lab
from daq.config.wiring import wire
from daq.outputs.report import details, issuing, words
from daq.outputs.report.deviations import equipment_faults
from daq.outputs.report.dossier import Dossier
from daq.outputs.report.equipment import model_and_serial
from daq.outputs.report.page import render
from daq.outputs.report.results import dose_scale
from daq.queries.commissioning import setup_hash
from daq.store import Reader, Store, keys, kinds
from daq.store.model import Batch, Record
from daq.web.reporter import Reporter
from drivers.emulators.virtual_time import run_virtual
from schedules.reporting import ReportDetails
from tests.daq.outputs.reading import Page, between
from tests.daq.station.bench import HOUR, SUNNY_NOON, campaign, virtual
from tests.daq.station.jobs import LAB, WARM, WHO, lab_with
from tests.schedules.campaigns import on_uaws

CHECKED = "checks: {pH: {every: 1 h, above: 6.5, below: 7.2}, fog: {every: 1 d}}"
EQUIPPED = (
    LAB.replace(
        '15020", poll: 10 s}',
        '15020", poll: 10 s, calibration: {temperature: '
        "{polynomial: [0, 1], certificate: K-1, due: 2027-01-01, uncertainty: 0.2}}}",
    ).replace(
        '15021", poll: 10 s}',
        '15021", poll: 10 s, calibration: {temperature: '
        "{polynomial: [0, 1], certificate: of-another-rig, due: 2020-01-01}}}",
    )
    + "report:\n  equipment:\n"
    + "    flasher: {model: Sun 3, serial: F-7, measures: power,\n"
    + "              certificate: C-9, due: 2026-05-01}\n"
    + "    spectrometer: {model: Lambda, measures: reflectance}\n"
)
LIMITS = "properties: {power: {pass_if: {loss_below: 5 %}}, haze: {pass_if: {below: 3}}}\n"


async def _a_troubled_test(folder):
    async with lab_with(folder, CHECKED, text=EQUIPPED) as lab:

        def text(second, report):
            more = f"{LIMITS}report: {{{report}}}"
            return campaign(WARM % "9 h", WARM % second, specimens="A, B, C", more=more)

        await lab.start(text("2 h", ""))
        await lab.enter({"A": 250, "B": 250, "C": 250})
        await lab.until(lambda: "check/chamber-1/pH" in lab.tasks)
        await lab.commands.confirm("check/chamber-1/pH", WHO, 7.9)
        for _ in range(20):
            await lab.commands.pause("test", WHO, "Door opened")
            await asyncio.sleep(90)
            await lab.commands.resume("test", WHO)
        await lab.enter({"C": 235})
        slip = await lab.enter({"A": 249})
        await lab.station.intake.void(slip.stored[0].data["id"], WHO, "Wrong module")
        await asyncio.sleep(2 * HOUR)
        await lab.commands.amend(text("5 min", ""), "c.yaml", WHO, "Short of time")
        stated = "uncertainty: {power: 1.6 % (k = 2)}, deviations: No wet leakage test."
        await lab.commands.amend(text("5 min", stated), "c.yaml", WHO, "Only paperwork")
        await lab.commands.skip("test", None, WHO, "Enough")
        await lab.until(lambda: lab.state()["state"] == "finished")
        await lab.enter({"A": 237.4, "B": 237.6, "C": 245})
        return lab.world.lab


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return run_virtual(_a_troubled_test(tmp_path_factory.mktemp("troubled")))


@pytest.fixture(scope="module")
def text(lab):
    return Page(render(lab.data, lab, "test")).text


def test_no_verdict_looks_contradicted(text):
    results = between(text, "Power (W), as measured", "Haze, as measured")
    assert "250.0 237.4 5.0 (5.04) Fail" in results and "250.0 237.6 5.0 Pass" in results
    assert "245.0 2.0 Fail An earlier measurement was outside the limit. It lost 6 %" in results


def test_rounding_keeps_each_number_on_its_side_of_the_limit():
    chance = random.Random(0)
    for _ in range(2000):
        limit = chance.choice([5, 4.97, 0.25, 90])
        number = float(f"{limit + chance.uniform(-1, 1) * 10 ** -chance.randint(0, 7):.11g}")
        shown = words.loss(number, limit).replace("−", "-").split()
        assert len(shown[0].partition(".")[2]) == 1
        assert (float(shown[-1].strip("()")) > limit) == (number > limit)
        value = float(words.value(number, limit, None).replace("−", "-"))
        assert (value < limit) == (number < limit)
    assert words.loss(-0.04, None) == "0.0"


def test_an_uncertainty_is_given_only_where_it_was_stated(text):
    assert "at most 5 %. Uncertainty of measurement: 1.6 % (k = 2)." in text
    assert "at most 3. Uncertainty of measurement: not stated." in text
    assert "simple acceptance" in text and "apply only to the items tested" in text


def test_deviations_are_summed_up(text):
    deviations = between(text, "Stated by the lab", "Test conditions")
    for told in (
        "No wet leakage test.",
        "paused 20 times, for 30 min in all. The reasons given: “Door opened”.",
        "Step 1 was skipped by operator-1. Reason: Enough",
        "the steps of c. Reason: Short of time",
        "“pH” on chamber-1 was made once. It failed once, with 7.9",
        "“pH” on chamber-1 is due every 60 min, but it was missed for up to 2.",
        "“fog” on chamber-1 is due every 24 h, but it has not been made",
        "voided or corrected 1 measurement, of A",
        "The calibration of flasher was due on 2026-05-01, but it was used until 2026-06-01",
    ):
        assert told in deviations
    assert "Only paperwork" not in deviations
    assert "Paused by" not in text and "Resumed by" not in text


def test_the_equipment_is_that_which_was_used(text):
    listed = between(text, "Equipment Model Serial number Calibration", "The record in detail")
    assert "flasher Measures power Sun 3 F-7 Certificate C-9" in listed
    assert "oven.temperature: certificate K-1" in listed and "(k = 1): 0.2 °C" in listed
    assert "Instrument for haze Measures haze, not used yet Not stated" in listed
    assert "of-another-rig" not in text and "spectrometer" not in text


@pytest.mark.parametrize(
    ("identity", "expected"),
    [
        ("KEITHLEY INSTRUMENTS,MODEL 2450,04096331,1.6.4c", "KEITHLEY INSTRUMENTS MODEL 2450"),
        ("HEWLETT-PACKARD,34970A,0,13-2-2", "HEWLETT-PACKARD 34970A"),
        ("Something else", ""),
    ],
)
def test_an_identity_gives_a_model_and_perhaps_a_serial_number(identity, expected):
    assert model_and_serial(identity) == (expected, "04096331" if "2450" in expected else "")


@pytest.mark.parametrize("is_during", [True, False])
def test_a_later_instrument_does_not_lend_its_serial_number(lab, tmp_path, is_during):
    shutil.copytree(lab.data, tmp_path, dirs_exist_ok=True)
    wiring, time = wire(lab), SUNNY_NOON + (1 if is_during else 100) * HOUR
    change = {"type": "instrument changed", "message": "oven is another instrument."}
    trials = {"outcome": "passed", "who": WHO, "identity": None, "serial_number": "NEW-1"}
    trials["setup"] = setup_hash(wiring, "oven")
    records = [Record("event", time, change, "", "oven")]
    records.append(Record("commissioning", time, trials, "", "oven"))
    with Store(tmp_path) as store:
        store.commit(Batch(records=records))
    dossier = Dossier(Reader(tmp_path), lab, wiring, "test")
    [oven] = [item for item in dossier.equipment if item.name == "oven"]
    assert oven.serial == ("NEW-1" if is_during else "")
    assert ("another instrument" in " ".join(equipment_faults(dossier))) == is_during


@virtual
async def test_time_alone_outdates_an_interim_report_only_after_an_hour(tmp_path):
    async with lab_with(tmp_path) as lab:

        async def dossier():
            await lab.station.journal.flush()
            return Dossier(lab.reader, lab.station.lab, lab.station.wiring, "test")

        await lab.start(campaign(WARM % "9 h"))
        await asyncio.sleep(600)
        then = await dossier()
        basis = issuing.basis(then)
        lab.station.journal.record(kinds.REPORT, {"basis": basis, "as_of": then.last}, "test")
        await asyncio.sleep(HOUR / 2)
        assert issuing.changes_since_issue(await dossier()) == []
        await asyncio.sleep(0.6 * HOUR)
        later = await dossier()
        assert issuing.changes_since_issue(later) == ["The test has run on."]
        assert issuing.changes_since_preview(later, basis) == []


def test_a_rig_that_the_lab_has_lost_keeps_its_calibrations(lab):
    emptied = parse_lab("station: emptied", Path("lab.yaml"))
    items = Dossier(Reader(lab.data), emptied, wire(emptied), "test").equipment
    assert "K-1" in [each.certificate for item in items for each in item.calibrations]


async def test_the_service_reports_in_the_time_zone_that_it_runs_in(lab):
    moved = lab.model_copy(update={"timezone": "America/New_York"})  # as a demo does
    assert "Started 2026-06-01 13:00" in (await Reporter(moved).content("test"))["html"]


def test_a_small_dose_is_not_drawn_in_equivalent_years():
    step = ["hold: {temperature: 30 degC, concentration: 100}, until: 1 equivalent year"]
    planned = on_uaws(step, step)
    assert dose_scale(planned, 1.0).label == "UV dose (MJ/m²)"
    assert dose_scale(planned, 1e5).label == "UV dose (equivalent years)"


@pytest.mark.parametrize(
    "section",
    [
        "report: {customer: Other}\n",
        "report:\n  customer: Other\n\n# old\n  items: |\n    Other\n",
        "report:\r\n  number: 1\r\n\r\n  customer: Other\r\n",
        "report: {\n  customer: Other\n}\n",
    ],
)
def test_the_annex_names_no_other_customer(section, text):
    assert details.without_report_keys(f"name: a\n{section}controls: [C]\n") == (
        "name: a\ncontrols: [C]\n"
    )
    assert details.without_report_keys(f"name: a\n{section.rstrip()}") == "name: a\n"
    assert "pass_if" in text and "deviations:" not in text


def test_the_later_of_the_page_and_the_files_wins(tmp_path):
    def files(customer, calibrated):
        flasher = f"{{certificate: C-{calibrated[:7]}, calibrated: {calibrated}}}"
        text = f"station: s\nreport: {{lab: Filed, equipment: {{flasher: {flasher}}}}}"
        more = f"report: {{customer: {customer}}}"
        planned = parse_campaign(campaign(WARM % "1 h", more=more), "c.yaml")
        return parse_lab(text, Path("lab.yaml")), planned

    def read(*given):
        return details.report_details(Reader(tmp_path), *files(*given), date(2027, 6, 1))

    first = "First", "2027-01-01"
    with Store(tmp_path) as store:
        typed = details.with_entries(read(*first), ReportDetails(lab="Typed", customer="Typed"))
        saved = details.to_save(typed, *files(*first), time=0)
        store.commit(Batch(state={keys.REPORT_DETAILS.of("test").name: saved}))
    assert read(*first).customer == "Typed"
    later = read("Second", "2027-02-01")
    assert (later.lab, later.customer) == ("Typed", "Second")
    assert later.equipment["flasher"].certificate == "C-2027-02"
    # A calibration from after the test does not take the place of the one that it ran under.
    assert read("First", "2028-01-01").equipment["flasher"].certificate == "C-2027-01"
