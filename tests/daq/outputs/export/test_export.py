import shlex
from datetime import UTC, datetime

import pytest
from pyarrow import parquet

from daq.files.reader import load_table
from daq.outputs.export.fitting import _header
from daq.store import Reader, keys, kinds
from daq.store.model import Batch, Reading, Record
from drivers.channels import Quality
from schedules.stresses import Stress
from tests.daq.outputs.export.stores import (
    ARRHENIUS,
    START,
    aged_lab,
    assert_same_fit,
    campaign_text,
    measurement,
    write_store,
)
from tests.daq.outputs.reading import rows
from tests.daq.outputs.report import own_stresses

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "x;=1+1", 'é, "b"\n=2']


@pytest.mark.parametrize(
    ("model", "extra_loss", "set_aside"),
    [
        (ARRHENIUS, None, 0),
        (f"{ARRHENIUS}, path: power, error: log, correct_drift: true, fixed: {{n_uv: 1}}", None, 0),
        (f"{ARRHENIUS}, baseline: first, random: rate, fails_at_value: 80", None, 0),
        ("stresses: {temperature: cycling}, use: {temperature: 30 degC, swing: 5 K}", None, 0),
        (ARRHENIUS.replace("use: {", "use: {humidity: 50 %, "), None, 0),
        (ARRHENIUS, lambda specimen, hour: 30 * (specimen == "hot0" and hour > 400), 2),
        (ARRHENIUS, lambda specimen, hour: 6 * (hour > 0), 8),
    ],
    ids=["plain", "drift", "first", "cycles", "unused stress", "sudden", "break-in"],
)
def test_the_printed_command_repeats_the_services_fit(
    tmp_path, sunsoak, model, extra_loss, set_aside
):
    lab, review = aged_lab(tmp_path, model, name="=sun/1", extra_loss=extra_loss)
    [fit] = sunsoak("export", tmp_path / "an export", "--json", "--lab", lab).json["fits"]
    assert shlex.split(fit["command"]) == ["sunsoak", *fit["arguments"]]
    again = sunsoak(*fit["arguments"], "--json").json
    assert_same_fit(again, review["fit"])
    assert fit["set_aside"] == set_aside and again["time_unit"] == "h"
    assert not [warning for warning in again["warnings"] if "end of their history" in warning]
    table = {row["quantity"]: row for row in rows(tmp_path / "an export" / "fits.csv")}
    assert float(table["life_h_0.5"]["lower"]) == review["fit"]["life"]["0.5"]["lower"]


def test_the_printed_command_repeats_a_fit_to_a_labs_own_stresses(
    tmp_path_factory, tmp_path, sunsoak
):
    lab = own_stresses.copy_lab(tmp_path_factory, tmp_path)
    [fit] = sunsoak("export", tmp_path / "out", "--no-readings", "--json", "--lab", lab).json[
        "fits"
    ]
    again = sunsoak(*fit["arguments"], "--json").json
    [own] = Reader(tmp_path / "data").latest(kinds.FIT)
    assert_same_fit(again, own.data["fit"])
    assert again["units"] == {"load": "Pa", "uv_340": "W/m^2/nm", "current": "A"}


@pytest.mark.parametrize("unit", ["Pa", "W/m^2/nm", "mg/(m^2*d)", ""])
def test_a_stress_is_found_again_under_its_header(tmp_path, unit):
    header = _header(Stress("salt", unit, "salt", band=1.0))
    (tmp_path / "history.csv").write_text(f'time (h),"{header}"\n1,2\n')
    assert load_table(tmp_path / "history.csv").find("salt") == header


def test_two_stations_are_fitted_together(tmp_path, sunsoak):
    joined = {name: tmp_path / name for name in ("measurements.csv", "history.csv")}
    for seed, (station, name) in enumerate([("a/b", "c"), ("a", "b/c")]):
        lab, review = aged_lab(tmp_path / str(seed), station=station, name=name, seed=seed)
        [fit] = sunsoak("export", tmp_path / f"out{seed}", "--json", "--lab", lab).json["fits"]
        for file, path in joined.items():
            [table] = tmp_path.glob(f"out{seed}/*/{file}")
            with path.open("ab") as whole:
                whole.writelines(table.read_bytes().splitlines(keepends=True)[seed:])
    files = joined["measurements.csv"], "--history", joined["history.csv"]
    both = sunsoak("fit", "degradation", *files, *fit["arguments"][5:], "--json").json
    assert len(set(load_table(joined["measurements.csv"]).text("specimen"))) == 16
    energy = both["parameters"]["ea_ev"]
    assert energy["lower"] < 0.3 < energy["upper"]
    assert both["readings"] == 2 * review["fit"]["readings"]
    history = joined["history.csv"]
    history.write_bytes(history.read_bytes() + history.read_bytes().partition(b"\n")[2])
    assert "2.0 times the time" in sunsoak("fit", "degradation", *files, *fit["arguments"][5:]).err


@pytest.fixture
def lab(tmp_path):
    batch = Batch()
    for start, name in enumerate(("one", "two")):
        file = {"text": campaign_text(name, ""), "file": "c.yaml"}
        batch.state[keys.CAMPAIGN_FILE.of(name).name] = file | {"number": start}
        version = file | {"what": "started", "who": "ada"}
        batch.records.append(Record("campaign", START + start, version, name))
    batch.readings = [
        Reading("oven.t", START + 0.001, -0.1 - 0.2, Quality.GOOD),
        Reading("oven.t", START + 1, None, Quality.FAULT),
        Reading("=io.uv", START + 2, 1 / 3, Quality.GOOD),
        Reading("oven.t", START + 3, 20.0, Quality.GOOD),
    ]
    notes = [{"type": "note", "message": text, "who": text} for text in FORMULAS]
    batch.records += [Record("event", START, note, "one") for note in notes]
    batch.records += [
        Record("event", START + 2, {"type": "aborted", "message": "Aborted."}, "two"),
        Record(
            "alarm",
            START + 1,
            {"state": "raised", "severity": "info", "message": "m", "rig": ""},
            "",
            "k",
        ),
        Record("event", START + 2.5, {"type": "remark", "message": "Looked at afterwards."}, "two"),
        Record("event", START + 2.5, {"type": "service stopped", "message": "Stopped."}),
        measurement(1, "one", "C", "", START, -93.0, operator="=cmd"),
        Record("void", START, {"id": 1, "who": "bo", "why": "sign"}, "one", "C"),
    ]
    return write_store(tmp_path, batch, units={"oven.t": "degC", "=io.uv": "W/m^2"})


def test_csv_is_exact_and_holds_no_formula(lab, sunsoak):
    out = lab.parent / "out"
    assert sunsoak("export", out, "--lab", lab).code == 0
    first, fault, other, _ = sorted(rows(out / "readings.csv"), key=lambda row: row["time"])
    assert datetime.fromisoformat(first["time"]).timestamp() == START + 0.001
    assert (float(first["value"]), first["unit"], first["station"]) == (-0.1 - 0.2, "degC", "lab")
    assert (fault["value"], fault["quality"], other["channel"]) == ("", "fault", "'=io.uv")
    guarded = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "\t'=1", "x;'=1+1", 'é, "b"\n\'=2']
    assert [row["who"] for row in rows(out / "events.csv") if row["type"] == "note"] == guarded
    [row] = rows(out / "measurements.csv")
    assert [row[key] for key in ("value", "void", "void_reason")] == ["-93", "true", "sign"]
    assert load_table(out / "measurements.csv").text("operator") == ["=cmd"]


def test_parquet_keeps_types_and_text_as_they_were(lab, sunsoak):
    out = lab.parent / "out"
    assert sunsoak("export", out, "--format", "parquet", "--lab", lab).code == 0
    readings = parquet.read_table(out / "readings.parquet").sort_by("time").to_pydict()
    assert readings["value"] == [-0.1 - 0.2, None, 1 / 3, 20.0]
    assert readings["time"][1] == datetime.fromtimestamp(START + 1, UTC)
    assert parquet.read_table(out / "events.parquet")["who"].to_pylist()[:7] == FORMULAS


def test_a_campaign_or_a_span_is_chosen(lab, sunsoak):
    def export(*options):
        sunsoak("export", lab.parent / "out", "--force", "--lab", lab, *options)
        return [rows(lab.parent / "out" / f"{name}.csv") for name in ("readings", "events")]

    readings, events = export("--campaign", "two")
    assert readings == [], "its specimens were never in a rig"
    assert [row["type"] for row in events] == ["aborted", "raised", "remark"]
    readings, events = export("--since", "2023-11-14 23:13:23")  # in Berlin
    assert [row["value"] for row in readings] == ["20"] and not events


def test_mistakes_are_refused_and_nothing_is_overwritten(lab, sunsoak):
    def error(folder, *options):
        outcome = sunsoak("export", folder, "--lab", lab, *options)
        assert outcome.code == 2
        return outcome.err

    new = lab.parent / "new"
    assert "not empty" in error(lab.parent)
    assert "is a file" in error(lab)
    assert "inbox" in error(lab.parent / "data" / "inbox")
    assert "export stopped" in error(lab / "below")
    assert "Did you mean 'one'" in error(new, "--campaign", "onee")
    assert "after" in error(new, "--since", "2024-01-02", "--until", "2024-01-01")
    assert "01/02/2024" in error(new, "--since", "01/02/2024")
    assert not new.exists()
