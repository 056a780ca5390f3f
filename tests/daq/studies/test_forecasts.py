"""`fit degradation` with the options that look ahead, and those for errors that rows share."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import real_data
from tests.daq.studies.test_wrong_answers import HEAT, approx, mirrors, warns


def ovens():
    return pd.concat([mirrors(0.001, 1, temperature_C=60), mirrors(0.004, 2, temperature_C=85)])


def test_a_prediction_on_a_straight_path_is_that_of_a_regression(fit_table):
    table = mirrors(count=3).drop(columns="specimen")
    [found] = fit_table(table, "--predict later.csv", later=pd.DataFrame({"time": [2000]})).json[
        "predictions"
    ]
    line, centred = stats.linregress(table.time, table.value), table.time - 500
    sd = line.stderr * np.sqrt(centred @ centred)
    half = stats.t.ppf(0.975, 16) * np.sqrt(sd**2 * (1 + 1 / 18) + (1500 * line.stderr) ** 2)
    mean = line.intercept + 2000 * line.slope
    assert list(found.values()) == approx([mean, mean - half, mean + half], abs=0.01)


def test_rows_are_predicted_in_order_and_a_specimen_keeps_its_past(fit_table):
    later = pd.DataFrame(
        [("2-0", 2000, 85), ("2-0", 1500, 85), ("2-1", 2000, 60), ("new", 2000, 60)],
        columns=["specimen", "time", "temperature_C"],
    )
    found = fit_table(ovens(), f"{HEAT} --path auto --predict later.csv", later=later).json
    assert [row["estimate"] for row in found["predictions"]] == approx([86, 88, 89, 92], abs=0.8)
    assert all(row["lower"] < row["estimate"] < row["upper"] for row in found["predictions"])


def test_nothing_is_predicted_past_the_end_of_a_history(fit_table):
    history = pd.DataFrame({"time": [1500], "uv": [100]})
    later = pd.DataFrame({"specimen": "0-0", "time": [1500, 3000]})
    options = "--stress uv:proportional --history history.csv --predict later.csv"
    found = fit_table(mirrors(), options, history=history, later=later).json
    assert [row["estimate"] for row in found["predictions"]] == [approx(88, abs=0.5), None]
    assert warns(found, "1 of the rows")


def test_a_table_to_predict_in_another_unit_is_refused(fit_table):
    table, later = mirrors().rename(columns={"time": "time (h)"}), pd.DataFrame({"time (d)": [90]})
    assert "its time is in d" in fit_table(table, "--predict later.csv", later=later).err


def test_controls_take_out_a_drift(fit_table):
    options = f"{HEAT} --loss 10 --use temperature_C=30"
    table = pd.concat([ovens(), mirrors(0, 3, count=2)])
    drifted = table.assign(value=table.value * (1 + 5e-6 * table.time))
    true, corrected = (
        fit_table(each, f"{options} --control 3-0 --control 3-1").json for each in (table, drifted)
    )
    uncorrected = fit_table(drifted.dropna(), options).json
    assert corrected["life"]["0.1"] == approx(true["life"]["0.1"], rel=1e-4)
    assert uncorrected["life"]["0.1"]["estimate"] > 2 * true["life"]["0.1"]["estimate"]
    assert "drift_effect" in uncorrected and "drift_effect" not in corrected
    assert "no such specimen" in fit_table(table, f"{options} --control REF").err


def test_an_uncertain_temperature_widens_the_life(fit_table):
    options = f"{HEAT} --loss 10 --use temperature_C=30"
    sure, unsure = (
        fit_table(ovens(), f"{options} {more}").json["life"]["0.5"]
        for more in ("", "--temperature-uncertainty 2")
    )
    assert unsure["estimate"] == sure["estimate"]
    assert unsure["lower"] < 0.8 * sure["lower"]
    assert "no condition" in fit_table(ovens(), f"{options} --temperature-uncertainty hot=1").err


def test_the_paths_are_printed_side_by_side(sunsoak, tmp_path):
    mirrors().to_csv(tmp_path / "t.csv", index=False)
    options = ["--path", "auto", "--loss", 10, "--remaining"]
    printed = sunsoak("fit", "degradation", tmp_path / "t.csv", *options).out
    for words in ("mixture of paths", "first-order", "model's own error", "remaining life"):
        assert words in printed


def test_a_real_battery_is_not_left_on_a_straight_path(fit_table, real):
    options = f"--time time_d --value capacity {HEAT} --stress soc:exponential"
    found = fit_table(real("lfp_calendar").query("time_d <= 78"), options).json
    assert found["warnings"][0].startswith("The power path fits far better")


@pytest.mark.slow
def test_the_record_on_real_data(shared):
    file = shared("datasets/forecasting/sets.json")
    sets = json.loads(file.read_text()).items()
    cases = [real_data.Case(file.parent / f"{name}.csv", about, 0.5) for name, about in sets]
    coverage, score = np.transpose([case.result() for case in cases])
    assert coverage.mean() >= 0.85
    assert stats.gmean(score) <= 0.6
    assert score.max() <= 3


def test_a_prior_that_the_data_contradict_is_warned_of(fit_table):
    lives = pd.DataFrame(
        {"time": [3400, 4000, 4700, 850, 1000, 1200], "temperature_C": [60] * 3 + [85] * 3}
    )
    for table, kind in ((ovens(), "degradation"), (lives, "life")):
        near, far = (
            fit_table(table, f"{HEAT} --prior ea_ev={mean},0.05", kind).json for mean in (0.6, 1.2)
        )
        assert warns(far, "contradict the prior of ea_ev")
        assert not warns(near, "contradict")


def test_one_exposure_alone_shows_no_ageing(fit_table):
    table, later = mirrors().query("time == 1000"), pd.DataFrame({"time": [2000]})
    assert "the same exposure" in fit_table(table, "--predict later.csv", later=later).err
    found = fit_table(table, "--fix baseline=94 --predict later.csv", later=later).json
    assert found["predictions"][0]["estimate"] == approx(86, abs=0.5)


def test_lots_that_number_their_specimens_alike_do_not_share_histories(fit_table):
    other = mirrors(temperature_C=60, lot="b").assign(time=lambda table: table.time + 50)
    table = pd.concat([mirrors(temperature_C=85, lot="a"), other])
    for options in (HEAT, "--remaining"):
        assert "a name of its own" in fit_table(table, f"--loss 10 --compare lot {options}").err
    assert len(fit_table(table, "--loss 10 --compare lot").json["ratios"]) == 1


def test_a_lot_with_no_life_has_unknown_remaining_lives_and_says_why(fit_table):
    table = pd.concat([mirrors(lot="falls"), mirrors(-0.004, 1, lot="rises")])
    groups = fit_table(table, "--loss 10 --compare lot --remaining").json["groups"]
    assert groups["falls"]["remaining_life"]["0-0"]["lower"] > 1000
    assert groups["rises"]["remaining_life"]["1-0"]["estimate"] is None
    assert warns(groups["rises"], "No loss shows yet")


def test_two_measurements_of_a_specimen_give_its_remaining_life_no_interval(fit_table):
    found = fit_table(mirrors().query("time in (0, 1000)"), "--loss 10 --remaining").json
    assert found["remaining_life"]["0-0"] == {
        "estimate": approx(1300, rel=0.2),
        "lower": None,
        "upper": None,
    }
    assert warns(found, "remaining lives get no interval")


def test_controls_that_stop_early_are_warned_of(fit_table):
    control = mirrors(0, 3, count=1)
    whole, early = (
        fit_table(pd.concat([mirrors(), rows]), "--control 3-0").json
        for rows in (control, control.query("time <= 200"))
    )
    assert warns(early, "controls were measured from 0 to 200")
    assert not warns(whole, "controls were measured")


def test_a_control_is_not_predicted_to_age(fit_table):
    table = pd.concat([mirrors(), mirrors(0, 3, count=1)])
    later = pd.DataFrame({"specimen": ["3-0"], "time": [2000]})
    assert "is a control" in fit_table(table, "--control 3-0 --predict later.csv", later=later).err


def test_a_loss_is_a_move_towards_zero_and_no_further(fit_table):
    assert "over 100 %" in fit_table(mirrors(), "--loss 150").err
    assert fit_table(mirrors(-0.004), "--loss 150 --rises").json["life"]["0.5"]["estimate"]
    negative = mirrors().assign(value=lambda table: table.value - 200)
    assert warns(fit_table(negative, "--loss 10").json, "away from zero")
