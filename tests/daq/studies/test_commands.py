import json
import re
import shlex

import numpy as np
import pytest

from analysis.field.climate import Mounting, climate_of
from analysis.track.chain import link
from daq.files.weather import load_weather
from daq.store import Store
from daq.store.model import Batch, Record
from daq.studies.sites import material_of
from tests.analysis.test_track import DATA

HEAT = "--stress temperature:arrhenius"


@pytest.fixture
def run(sunsoak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return sunsoak(*shlex.split(line))

    return command


def stepped(header="temperature", convert=float):
    """Four specimens: 40 degC for 48 h, then 80 degC, where they age ten times faster."""
    rng, lines = np.random.default_rng(0), [f"specimen,time (h),{header},value"]
    for name in "abcd":
        for hours in range(0, 97, 12):
            loss = 0.01 * hours + 0.09 * max(hours - 48, 0) + rng.normal(0, 0.005)
            lines.append(f"{name},{hours},{convert(40 if hours <= 48 else 80)},{90 - loss:.4f}")
    return "\n".join(lines)


EA = np.log(10) / 11605 / (1 / 313.15 - 1 / 353.15)


@pytest.mark.parametrize(
    ("options", "table", "history"),
    [
        ("--use temperature=40", stepped(), ""),
        ("--use temperature=104", stepped("Temperature (°F)", lambda c: 1.8 * c + 32), ""),
        ("--use temperature=313.15", stepped("temperature_K", lambda c: c + 273.15), ""),
        ("--use temperature=40 --history h.csv", stepped("x"), "time (d),temperature\n4,80\n2,40"),
        (
            "--use temperature=40 --history h.csv",
            stepped("x"),
            "start (h),time (h),duration (h),temperature\n0,48,20,40\n0,48,28,40\n48,96,48,80",
        ),
    ],
    ids=["rows", "fahrenheit", "kelvin", "history in days", "condensed history"],
)
def test_one_test_told_in_several_ways_gives_one_answer(run, options, table, history):
    found = run(f"fit degradation t.csv {HEAT} --loss 10 {options} --json", t=table, h=history).json
    assert found["parameters"]["ea_ev"]["estimate"] == pytest.approx(EA, rel=0.01)
    assert found["life"]["0.5"]["estimate"] == pytest.approx(900, rel=0.01)
    assert found["time_unit"] == "h"


def test_the_rate_can_be_quoted_anywhere(run):
    found = run(f"fit degradation t.csv {HEAT} --reference temperature=80 --json", t=stepped()).json
    assert np.exp(found["parameters"]["ln_rate"]["estimate"]) == pytest.approx(0.1, rel=0.01)


def test_verify_reads_the_stations_chains(run, tmp_path):
    (tmp_path / "lab.yaml").write_text("station: bench\ndata: ./data\n")
    first = link({"rate": 0.1}, [])
    with Store(tmp_path / "data") as store:
        store.commit(Batch(records=[Record("seal", 0, first, "mirrors", "reflectance")]))
        assert run("verify --json").json["chains"][0]["hash"] == first["hash"]
        forged = link({"rate": 0.2}, [first]) | {"rate": 0.3}
        store.commit(Batch(records=[Record("seal", 1, forged, "mirrors", "reflectance")]))
    assert run("verify")[:2] == (
        1,
        "mirrors, reflectance: Seal 2 has been changed since it was made.\n",
    )


def test_people_get_tables_and_warnings(run):
    table = stepped() + "\nd,100,80,NA"
    out = run(f"fit degradation t.csv {HEAT} --loss 10 --use temperature=40 --by 900", t=table).out
    for words in ("ea_ev", "10 % have failed by", "failed by 900 h", "left out: line 38"):
        assert words in out
    for words in ("Activation energy (eV)", "a loss of 10 %", "life at temperature 40 °C"):
        assert words in out


@pytest.mark.parametrize(
    ("line", "table", "words"),
    [
        (f"fit degradation t.csv {HEAT}", stepped() + "\nb,99,80,8.4", "The value 8.4 of b lies"),
        ("fit degradation t.csv", stepped().replace("specimen", "Sample ID"), "'Sample ID' names"),
        ("fit life t.csv --failed censored", "time,censored\n3,0\n5,0\n9,1", "swap 1 and 0"),
    ],
    ids=["a slip of the pen", "specimens by another name", "survivors marked 1"],
)
def test_a_likely_mistake_draws_a_warning(run, line, table, words):
    assert words in " ".join(run(f"{line} --json", t=table).json["warnings"])


def test_two_rounded_rounds_give_a_life_with_no_interval(run):
    table = "specimen,hours,value\nA,0,250\nB,0,250\nA,33,249\nB,33.1,249"
    outcome = run("fit degradation t.csv --time hours --loss 10 --by 500 --json", t=table)
    life, failed = outcome.json["life"]["0.5"], outcome.json["fraction_failed"]["500"]
    assert life == {"estimate": pytest.approx(826, abs=1), "lower": None, "upper": None}
    assert (failed["lower"], failed["upper"], outcome.json["time_unit"]) == (0, 1, "h")
    assert "too few measurements" in run("field life f.csv greensboro", f=outcome.out).err


def test_a_swing_in_fahrenheit_is_not_shifted(run):
    table = "swing (°F),cycles\n" + "".join(
        f"{swing},{k * 1e6 / swing**2}\n" for swing in (50, 100) for k in (0.9, 1, 1.1)
    )
    found = run("fit life t.csv --time cycles --stress swing:power --json", t=table).json
    assert found["parameters"]["n_swing"]["estimate"] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize(
    ("stress", "usual", "other"),
    [
        ("temperature:exponential", "temperature", stepped("temperature_K", lambda c: c + 273.15)),
        ("rh:power", "RH (%)", stepped("RH (fraction)", lambda rh: rh / 100)),
        ("rh:power", "RH (%)", stepped("RH", lambda rh: rh / 100)),
    ],
    ids=["kelvin", "fraction", "unstated fraction"],
)
def test_a_site_is_brought_to_the_unit_of_the_fitted_table(run, stress, usual, other):
    climate = climate_of(load_weather("greensboro"), Mounting())

    def yearly_share_of_life(table):
        fit = run(f"fit degradation t.csv --stress {stress} --loss 10 --json", t=table).json
        material = material_of(fit, {})
        endurance = material.best.endurance(100, np.random.default_rng(0)).mean()
        return material.days(climate).annual(material.best.ln_acceleration) / endurance

    assert yearly_share_of_life(other) == pytest.approx(yearly_share_of_life(stepped(usual)), 0.01)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"converged": False}, "did not converge"),
        ({"threshold": {"value": 99, "relative": False}}, "never crosses"),
    ],
)
def test_a_fit_that_gives_no_life_gives_none_at_a_site(run, change, words):
    fit = run(f"fit degradation t.csv {HEAT} --loss 10 --json", t=stepped()).json
    assert words in run("field life f.csv greensboro", f=json.dumps(fit | change)).err


def test_grouped_inspections_equal_one_row_each(run):
    rows = [(",100", 2), ("100,200", 5), ("200,300", 3), ("300,", 4)]
    grouped = "time,upper,n\n" + "\n".join(f"{span},{n}" for span, n in rows)
    single = "time,upper\n" + "\n".join(span for span, n in rows for _ in range(n))
    one = run("fit life t.csv --time-upper upper --count n --json", t=grouped).json
    other = run("fit life t.csv --time-upper upper --json", t=single).json
    assert one["failures"] == 10
    assert one["life"]["0.1"] == pytest.approx(other["life"]["0.1"], rel=1e-3)
    assert "mean life" in run("fit life t.csv --time-upper upper").out


def test_life_with_no_failures_says_what_was_shown(run):
    assert "No failures" in run("fit life t.csv", t="time,failed\n500,0\n500,0").out


def test_a_wild_row_breaks_no_arithmetic(run):
    found = run(f"fit degradation t.csv {HEAT} --json", t=stepped() + "\nx,21000,1740,2199.4").json
    assert found["warnings"]


def test_the_manual_runs(run):
    root = DATA.parents[2]
    text = (root / "docs/fitting.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"`(\w+)\.csv`:\s+```csv\n(.*?)```", text, re.S))
    commands = re.findall(r"```sh\nsunsoak (.*?)```", text.replace("\\\n", ""), re.S)
    assert len(commands) == 4
    for command in commands:
        outcome = run(command.replace("tests/", f"{root.as_posix()}/tests/"), **files)
        assert outcome.code == 0, outcome.err
        assert "unknown" not in outcome.out


def test_track(run):
    line = "track t.csv --value property --at 0.2,0.4,0.8,1.2,1.6,2.0 --horizon 20"
    table = (DATA / "property-two-years.csv").read_text()
    found = run(f"{line} --json", t=table).json
    assert found["models"][0]["name"] == found["least_favourable"] == "P on t"
    assert found["models"][0]["csep"] == pytest.approx(2.9, abs=1e-3)
    assert "Box-Cox" in run(f"{line} --box-cox").out


def test_track_of_a_change_from_zero_tries_only_what_suits(run):
    found = run("track t.csv --json", t="time,value\n0,0\n1,-1.1\n2,-1.9\n3,-3.2\n4,-4").json
    assert [model["name"][:4] for model in found["models"]] == ["P on"] * 5


@pytest.mark.parametrize(
    ("line", "files", "words"),
    [
        ("fit degradation t.csv --stress temperature", {}, "needs a column and a law"),
        ("fit degradation t.csv --stress temperature:arhenius", {}, "Did you mean 'arrhenius'"),
        ("fit degradation t.csv --stress humidity:power", {}, "t.csv:1: there is no column"),
        ("fit degradation t.csv --path linaer", {}, "Did you mean 'linear'"),
        ("fit degradation t.csv --random asymptote", {}, "no random effect 'asymptote'"),
        ("fit degradation t.csv --fix ea_ev=1", {}, "no parameter 'ea_ev'"),
        ("fit degradation t.csv --threshold nan", {}, "needs a number"),
        ("fit degradation t.csv --threshold 80 --loss 5", {}, "Keep one"),
        (f"fit degradation t.csv {HEAT} --use temprature=1", {}, "Did you mean 'temperature'"),
        (f"fit degradation t.csv {HEAT} --use temperature=-300", {}, "Give it in degC"),
        ("fit degradation t.csv", {"t": "time,value\n0,5\n-1,4"}, "t.csv:3: 'time' is negative"),
        ("fit degradation t.csv", {"t": "time,value\n0,5\n1,4"}, "are too few (2) for 2"),
        (f"fit degradation t.csv {HEAT}", {"t": stepped() + "\nd,99,,85"}, "t.csv:38: 'temp"),
        (f"fit degradation t.csv {HEAT}", {"t": stepped() + "\nd,96,9,85"}, "two stresses at one"),
        (
            f"fit degradation t.csv {HEAT} --history h.csv",
            {"h": "time,temperature\n50,40\n50,80"},
            "h.csv:3: this time comes twice",
        ),
        (
            f"fit degradation t.csv {HEAT} --history h.csv",
            {"h": "specimen,time,temperature\na,99,40"},
            "t.csv:11: h.csv has no rows for 'b'",
        ),
        ("fit life t.csv --time-upper b", {"t": "time,b\n5,9\n7,6"}, "t.csv:3: the upper time"),
        ("fit life t.csv --time-upper b", {"t": "time,b,failed\n,9,0"}, "t.csv:2: this row has no"),
        ("fit life t.csv", {"t": "time\n2026-03-14"}, "holds dates"),
        ("fit life t.csv", {"t": "time\n5\n0"}, "t.csv:3: a failure at time zero"),
        ("fit degradation t.csv", {"t": stepped() + "\nTotal,9,9,9"}, "t.csv:38: 'Total' is a sum"),
        ("fit life t.csv --distribution gamma", {}, "Choose from: lognormal"),
        ("track t.csv --at 96", {}, "nothing to verify"),
        ("track t.csv --at 12,x", {}, "'x' is not one"),
    ],
)
def test_a_mistake_gets_one_message(run, line, files, words):
    outcome = run(line, **{"t": stepped()} | files)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
