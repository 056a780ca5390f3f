"""The time of a cold Device B fit against R's nlme, and of a refit as its readings multiply.

    python benchmarks/fit_speed.py device_b.csv

Device B is in the R package SMRD. Save it with the columns unit, temperature_C, time_h and
power_drop_dB. Without the file, only the refit is timed. Times are CPU times, as medians.
"""

import shutil
import statistics
import subprocess
import sys
import time

import numpy as np

from analysis.degradation import Data, Model, Population, fit_degradation
from analysis.exposure import concatenate, condense, from_rows, steady
from analysis.laws import Term
from analysis.review import Measurement, Study, review
from daq.files.table import load_table

# nlme needs starting values, and is given good ones.
NLME = """
library(nlme)
d <- read.csv(commandArgs(TRUE)[1])
d$x <- 11605 / 468.15 - 11605 / (d$temperature_C + 273.15)
fit <- function() nlme(power_drop_dB ~ -exp(b2) * (1 - exp(-exp(b1 + ea * x) * time_h)), d,
  fixed = b1 + b2 + ea ~ 1, random = b1 + b2 ~ 1 | unit, start = c(-7.5, 0.35, 0.65), method = "ML")
seconds <- replicate(21, sum(system.time(fit(), gcFirst = FALSE)[1:2]))
cat(median(seconds), logLik(fit()))
"""


def cpu_seconds(job, repeats):
    def once():
        start = time.process_time()
        job()
        return time.process_time() - start

    return statistics.median(once() for _ in range(repeats))


def device_b(path):
    table = load_table(path)
    units, hours = table.text("unit"), table.numbers("time_h")
    levels = table.numbers("temperature_C")
    ovens = {level: steady({"temperature": level}, hours.max()) for level in set(levels)}
    histories = {unit: ovens[level] for unit, level in zip(units, levels, strict=True)}
    data = Data(np.array(units), hours, table.numbers("power_drop_dB"), histories)
    terms = (Term("temperature", "arrhenius"),)
    model = Model(terms, "first-order", ("rate", "asymptote"), baseline="zero", direction=0)
    line = "Device B, {:8}{:6.0f} ms, log-likelihood {:.2f}".format
    seconds = cpu_seconds(lambda: fit_degradation(model, data), 21)
    print(line("sunsoak", 1000 * seconds, fit_degradation(model, data).log_likelihood))
    if not shutil.which("Rscript"):
        print("R is not installed, so there is nothing to compare with.")
        return
    output = subprocess.check_output(["Rscript", "-e", NLME, path], text=True)
    seconds, log_likelihood = map(float, output.split())
    print(line("R nlme", 1000 * seconds, log_likelihood))


def plate(level, poll_s, days, truth, rng):
    """The exposure as the store keeps it, condensed hour by hour, and its true effective time."""
    stored, aged = [], 0.0
    for day in range(days):
        hours = 24 * day + np.arange(1, 86400 // poll_s + 1) * poll_s / 3600
        sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0) * rng.normal(1, 0.01, len(hours))
        stresses = {
            "uv": sun * (2500 if day < days // 3 else 1250),
            "temperature": rng.normal(level, 0.2, len(hours)),
        }
        readings = from_rows(hours, poll_s / 3600, stresses)
        aged += truth.effective_time(readings, hours[-1])[0]
        stored.append(condense(readings, 24 * day + np.arange(25)))
    return concatenate(stored), aged


def refit(poll_s, days=120):
    terms = (Term("temperature", "arrhenius"), Term("uv", "power"))
    truth = Population.of(
        Model(terms, reference={"temperature": 60, "uv": 1500}),
        {"ln_rate": -4.8, "baseline": 94, "ea_ev": 0.35, "n_uv": 0.75},
        sd={"rate": 0.2, "baseline": 0.3},
        noise=0.15,
    )
    plates = [plate(level, poll_s, days, truth, np.random.default_rng(0)) for level in (30, 60)]
    histories = {f"S{i}": plates[i % 2][0] for i in range(36)}
    times = np.linspace(0, 24 * days, 21)
    data = truth.simulate(histories, dict.fromkeys(histories, times), np.random.default_rng(1))
    rows = enumerate(zip(data.specimen.tolist(), data.time, data.value, strict=True))
    measurements = [Measurement(i, s, str(int(s[1:]) % 2), t, v) for i, (s, t, v) in rows]
    study = Study(measurements, histories, Model(terms), use={"temperature": 25, "uv": 20})
    seconds = cpu_seconds(lambda: review(study), 5)
    error = max(
        abs(truth.effective_time(condense(history, times), times[-1])[0] / aged - 1)
        for history, aged in plates
    )
    print(
        f"A reading every {poll_s:3} s: {days * 86400 // poll_s:10,} readings a plate, "
        f"{len(plates[1][0]):7,} stored rows, refit {1000 * seconds:4.0f} ms, "
        f"effective time off by {100 * error:.4f} %"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        device_b(sys.argv[1])
    for poll in (100, 10, 1):
        refit(poll)
