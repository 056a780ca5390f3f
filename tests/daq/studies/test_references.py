"""Published data sets, against the answers of R's nlme, nls, lm and survreg."""

import numpy as np
import pandas as pd
import pytest

from analysis.degradation import Data, Fit, Model, fit_degradation
from analysis.exposure import from_rows
from analysis.laws import Term

approx = pytest.approx
HEAT = "--stress temperature_C:arrhenius"
UNITS = pytest.mark.parametrize("per_hour", [1, 3600, 1 / 8760], ids=["h", "s", "years"])


@pytest.fixture
def fit(sunsoak, shared, tmp_path):
    def run(kind, name, options, per_hour=1, rows="index >= 0"):
        table = pd.read_csv(shared(f"datasets/{name}.csv")).query(rows)
        table["t"] = table.filter(like="time_").iloc[:, 0] * per_hour
        table.to_csv(tmp_path / "table.csv", index=False)
        return sunsoak(
            "fit", kind, tmp_path / "table.csv", "--time", "t", *options.split(), "--json"
        ).json

    return run


def estimates(found, *names):
    return [found["parameters"][name]["estimate"] for name in names]


def lives(found, per_hour, *fractions):
    return [found["life"][fraction]["estimate"] / per_hour for fraction in fractions]


def warns(found, words):
    return any(words in warning for warning in found["warnings"])


DEVICE_B = (
    f"--value power_drop_dB --specimen unit {HEAT} --path first-order --random rate,asymptote "
    "--threshold -0.5 --use temperature_C=80"
)


@UNITS
def test_device_b(fit, per_hour):
    by = f" --by {87600 * per_hour} --by {130000 * per_hour}"
    found = fit("degradation", "device_b", DEVICE_B + by, per_hour)
    population = Fit.from_json(found).population
    assert found["log_likelihood"] == approx(1201.90, abs=0.01)
    assert estimates(found, "ea_ev", "sd_residual") == approx([0.66691, 0.0232821], rel=1e-4)
    assert found["parameters"]["ea_ev"]["se"] == approx(0.03156, rel=0.005)
    ln_rate = population.ln_rate({"temperature_C": 195}) + np.log(per_hour)
    assert [ln_rate, population.values[1]] == approx([-7.57199, 0.35106], abs=1e-4)
    spread = [0.150134, -0.029151, -0.029151, 0.0180752]
    assert population.spread.ravel() == approx(spread, rel=1e-3)
    assert lives(found, per_hour, "0.01", "0.1", "0.5") == approx([86573, 121503, 184178], rel=3e-4)
    failed = [share["estimate"] for share in found["fraction_failed"].values()]
    assert failed == approx([0.0110, 0.1416], abs=1.5e-4)
    assert found["warnings"] == []


def test_device_b_without_its_first_rows(fit):
    found = fit("degradation", "device_b", DEVICE_B, rows="time_h > 0")
    assert found["log_likelihood"] == approx(1105.88, abs=0.01)
    assert estimates(found, "ea_ev", "sd_residual") == approx([0.66702, 0.0241093], rel=1e-4)


@UNITS
@pytest.mark.parametrize(
    ("family", "values", "errors", "log_likelihood", "failed", "life"),
    [
        (
            "lognormal",
            [-13.4686, 0.627853, 0.977823],
            [2.8872, 0.082839, 0.132647],
            -321.703,
            [0.000894973, 0.0227766],
            [60536, 211953],
        ),
        (
            "weibull",
            [-13.3168, 0.633798, 0.706984],
            [3.3131, 0.096887, 0.102882],
            -323.619,
            [0.00757685, 0.0353362],
            [64128, 242922],
        ),
    ],
)
def test_device_a(fit, per_hour, family, values, errors, log_likelihood, failed, life):
    options = f"--failed failed {HEAT} --use temperature_C=10 --distribution {family}"
    by = f" --by {10000 * per_hour} --by {30000 * per_hour}"
    found, names = fit("life", "device_a", options + by, per_hour), ("intercept", "ea_ev", "sigma")
    shift = np.array([np.log(per_hour), 0, 0])
    assert estimates(found, *names) - shift == approx(values, rel=2e-4)
    assert [found["parameters"][name]["se"] for name in names] == approx(errors, rel=1e-3)
    assert found["log_likelihood"] + 33 * np.log(per_hour) == approx(log_likelihood, abs=1e-3)
    assert [share["estimate"] for share in found["fraction_failed"].values()] == approx(
        failed, 1e-3
    )
    assert lives(found, per_hour, "0.1", "0.5") == approx(life, rel=5e-4)
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("random", "values", "errors", "log_likelihood"),
    [
        ("none", [-0.651566, 0.079529, 0.0082961, 0.0209318], [0.004980, 0.0010630], 2278.22),
        ("asymptote", [-0.572498, 0.121176, 0.0195077, 0.0151754], [0.008168, 0.0013422], 2511.47),
    ],
)
def test_nist_coating(fit, shared, tmp_path, random, values, errors, log_likelihood):
    weather = pd.read_csv(shared("datasets/nist_coating_weather.csv"))
    weather.rename(columns={"time_d": "t"}).to_csv(tmp_path / "weather.csv", index=False)
    options = (
        f"--value damage_au --specimen unit --history {tmp_path / 'weather.csv'} {HEAT} --stress "
        f"uv_dosage_au:proportional --stress rh_pct:exponential --path first-order "
        f"--random {random}"
    )
    found = fit("degradation", "nist_coating_damage", options)
    asymptote, *rest = estimates(found, "asymptote", "ea_ev", "c_rh_pct", "sd_residual")
    assert [np.log(asymptote), *rest] == approx(values, rel=5e-4)
    assert [found["parameters"][name]["se"] for name in ("ea_ev", "c_rh_pct")] == approx(
        errors, 5e-3
    )
    assert found["log_likelihood"] == approx(log_likelihood, abs=0.01)
    assert warns(found, "4 of the rows come after the end of their history")
    assert warns(found, "autocorrelated")


@pytest.mark.parametrize(
    ("laws", "reference"),
    [
        ({"uv": "proportional", "t": "arrhenius", "rh": "exponential"}, 0.0226),
        ({"uv": "proportional"}, 0.0251),
        ({}, 0.0764),
    ],
)
def test_nist_groups_are_predicted_from_the_others(shared, laws, reference):
    damage = pd.read_csv(shared("datasets/nist_coating_damage.csv"))
    histories = {
        unit: from_rows(w.time_d, 1, {"t": w.temperature_C, "rh": w.rh_pct, "uv": w.uv_dosage_au})
        for unit, w in pd.read_csv(shared("datasets/nist_coating_weather.csv")).groupby("unit")
    }
    columns = damage.unit.to_numpy(str), damage.time_d.to_numpy(float), damage.damage_au.to_numpy()
    data, errors = Data(*columns, histories), []
    model = Model(tuple(map(Term._make, laws.items())), "first-order", (), baseline="zero")
    for group in damage.group.unique():
        out = (damage.group == group).to_numpy()
        predicted = fit_degradation(model, data.where(~out)).predictor.predict(data.where(out))
        errors.extend(predicted.errors(data.value[out]))
    assert np.sqrt(np.mean(np.square(errors))) == approx(reference, abs=5e-5)


@UNITS
def test_carbon_film_resistors(fit, per_hour):
    options = (
        f"--value resistance_increase_pct --specimen unit {HEAT} --path power --error log "
        "--threshold 5 --use temperature_C=50"
    )
    found = fit("degradation", "carbon_film_resistor", options, per_hour)
    expected = [0.369699, 0.77795, np.sqrt(0.0754585), 0.179068]
    assert estimates(found, "exponent", "ea_ev", "sd_rate", "sd_residual") == approx(expected, 1e-4)
    assert found["log_likelihood"] == approx(0.9474, abs=1e-3)
    assert lives(found, per_hour, "0.5") == approx([2.586e7], rel=1e-3)
    assert warns(found, "shape changes with stress")
    assert warns(found, "Far extrapolation")


@pytest.mark.parametrize(("level", "exponent"), [(83, 0.235), (133, 0.414), (173, 0.470)])
def test_resistors_at_each_temperature_alone(fit, level, exponent):
    options = (
        "--value resistance_increase_pct --specimen unit --path power --error log --baseline zero"
    )
    found = fit("degradation", "carbon_film_resistor", options, rows=f"temperature_C == {level}")
    assert estimates(found, "exponent") == approx([exponent], abs=6e-4)


@UNITS
def test_modules_in_damp_heat(fit, per_hour):
    found = fit("degradation", "pv_damp_heat", "--value pmp_W --loss 5", per_hour)
    baseline, ln_rate, noise = estimates(found, "baseline", "ln_rate", "sd_residual")
    slope = 1000 * per_hour * np.exp(ln_rate)
    assert [baseline, slope, noise] == approx([262.209, 5.29007, 3.06137], rel=2e-5)
    assert slope * found["parameters"]["ln_rate"]["se"] == approx(0.66805, rel=1e-4)
    assert found["log_likelihood"] == approx(-52.2429, abs=1e-3)
    assert lives(found, per_hour, "0.5") == approx([2478], abs=0.5)
    lack = found["diagnostics"]["lack_of_fit"]
    assert [lack["f"], *lack["df"]] == approx([28.11, 5, 14], abs=0.005)
    assert warns(found, "Lack of fit")
