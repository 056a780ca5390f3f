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
from dataclasses import asdict, replace
from itertools import count, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analysis.degradation import Data, Model, Population, fit_degradation
from analysis.exposure import from_rows, steady
from analysis.laws import Term
from daq.config.campaign import parse_campaign
from daq.documents.progress import CampaignFile
from daq.examples import example_files
from daq.files.reader import load_table
from daq.queries.campaign_data import CampaignData
from daq.station.refits.job import refit
from daq.store import Reader, Store, keys, kinds
from daq.store.model import Batch, Exposure, Record

TURNS = 5
START, DAYS = 20_000 * 86400.0, 60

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


def time_nlme(path):
    """(seconds, log-likelihood)"""
    output = subprocess.check_output(["Rscript", "-e", NLME, path], text=True)
    return tuple(map(float, output.split()))


def device_b(path):
    table = load_table(path)
    units, hours = table.text("unit"), table.numbers("time_h")
    levels = table.numbers("temperature_C")
    ovens = {level: steady({"temperature": level}, hours.max()) for level in set(levels)}
    histories = {unit: ovens[level] for unit, level in zip(units, levels, strict=True)}
    data = Data(np.array(units), hours, table.numbers("power_drop_dB"), histories)
    terms = (Term("temperature", "arrhenius"),)
    model = Model(terms, "first-order", ("rate", "asymptote"), baseline="zero", direction=0)
    own, nlme = [], []
    for _ in range(TURNS):  # in turn, so that both meet the same load on the machine
        seconds = cpu_seconds(lambda: fit_degradation(model, data), 21)
        own.append((seconds, fit_degradation(model, data).log_likelihood))
        if shutil.which("Rscript"):
            nlme.append(time_nlme(path))
    own_s = show_median("sunsoak", own)
    if nlme:
        print(f"sunsoak is {show_median('R nlme', nlme) / own_s:.1f} times as fast.")
    else:
        print("R is not installed, so there is nothing to compare with.")


def show_median(name, turns):
    seconds, log_likelihood = np.median(turns, axis=0)
    print(f"Device B, {name:8}{1000 * seconds:6.1f} ms, log-likelihood {log_likelihood:.2f}")
    return seconds


def campaign():
    """The UAWS example, whose file is all that a refit takes from the station."""
    text = example_files("uaws")["campaign.yaml"].partition("sites:")[0]
    return parse_campaign(text, "campaign.yaml"), CampaignFile(text, "campaign.yaml", number=0)


def day_of_readings(level, day, poll_s, rng):
    seconds = START + 86400 * day + np.arange(1, 86400 // poll_s + 1) * poll_s
    sun = np.maximum(np.sin((seconds / 3600 - 6) * np.pi / 12), 0) * rng.normal(
        1, 0.01, len(seconds)
    )
    uv = sun * (2500 if day < DAYS // 3 else 1250)
    return from_rows(seconds, poll_s, {"temperature": rng.normal(level, 0.2, len(uv)), "uv": uv})


def time_refits(folder, poll_s):
    """Fills a store day by day, and refits it after each round as the worker does."""
    (plan, file), rng = campaign(), np.random.default_rng(0)
    model = replace(
        plan.properties["reflectance"].model(), reference={"temperature": 60, "uv": 1500}
    )
    parameters = {"ln_rate": -4, "baseline": 94, "ea_ev": 0.35, "n_uv": 0.75}
    truth = Population.of(replace(model, random=()), parameters, {}, 0.0)
    paces = {
        name: np.random.default_rng(n).lognormal(0, 0.2) for n, name in enumerate(plan.roster())
    }
    aged_h, times, ids, noise = {"cool": 0.0, "hot": 0.0}, [], count(1), np.random.default_rng(1)
    with Store(folder) as store:
        batch = Batch(state={keys.CAMPAIGN_FILE.of(plan.name).name: asdict(file)})
        for condition in plan.conditions:
            mounted = {"action": "mounted", "condition": condition.name}
            batch.records += [
                Record(kinds.CUSTODY.name, START, mounted, plan.name, s)
                for s in condition.specimens
            ]
        for condition in plan.conditions:
            placement = {"rig": condition.name, "zone": "", "declared": [], "who": ""}
            batch.records.append(Record("placement", 0.0, placement, plan.name, condition.name))
        for day, (condition, level) in product(
            range(DAYS), zip(plan.conditions, (30, 60), strict=True)
        ):
            rows, is_round = day_of_readings(level, day, poll_s, rng), day % 3 == 2
            aged_h[condition.name] += truth.effective_time(rows, rows.end[-1])[0] / 3600
            for end, *stresses in zip(rows.end, *rows.stresses.values(), strict=True):
                stresses = dict(zip(rows.stresses, stresses, strict=True))
                batch.exposure.append(Exposure(condition.name, "", end, poll_s, stresses))
            measured = condition.specimens if is_round else ()
            for name in measured:
                true = float(truth.path(aged_h[condition.name] * paces[name]))
                value = true + noise.normal(0, 0.15)
                data = {
                    "id": next(ids),
                    "property": "reflectance",
                    "value": value,
                    "suspect": False,
                }
                batch.records.append(
                    Record(
                        kinds.MEASUREMENT.name,
                        rows.end[-1],
                        data | {"condition": condition.name},
                        plan.name,
                        name,
                    )
                )
            store.commit(batch)
            store.maintain(rows.end[-1])
            batch = Batch()
            if is_round and level == 60:
                times.append(cpu_seconds(lambda: refit(str(folder), str(folder), plan.name), 1))
    hot = CampaignData(Reader(folder), plan).study("reflectance", None).histories["H01"]
    error = abs(truth.effective_time(hot, rows.end[-1] / 3600)[0] / aged_h["hot"] - 1)
    readings, last_ms = DAYS * 86400 // poll_s, 1000 * statistics.median(times[-5:])
    print(
        f"A reading every {poll_s:3} s: {readings:9,} a plate, late refits {last_ms:4.0f} ms, "
        f"effective time off by {100 * error:.4f} %"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        device_b(sys.argv[1])
    for poll in (400, 40, 4):
        with TemporaryDirectory() as scratch:
            time_refits(Path(scratch), poll)
