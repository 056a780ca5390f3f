"""10,000 specimens over 30 years of hourly weather, and the service's life at one site.

Run: python benchmarks/field_life.py
"""

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from analysis.degradation import Fit, Model, Population, Threshold, fit_degradation
from analysis.exposure import steady
from analysis.field.climate import Mounting, climate_of
from analysis.field.life import Sampling, site_life
from analysis.laws import Term
from daq.files.weather import load_weather
from daq.studies.sites import life_at_site, material_of

YEARS = 30


def reflector_fit(rng: np.random.Generator) -> Fit:
    terms = (Term("temperature", "arrhenius"), Term("uv", "power"))
    model = Model(terms, reference={"temperature": 60, "uv": 1000})
    values = {"ln_rate": -4.5, "baseline": 94, "ea_ev": 0.3, "n_uv": 0.9}
    truth = Population.of(model, values, {"rate": 0.2, "baseline": 0.3}, 0.1)
    levels = [steady({"temperature": t, "uv": uv}, 500) for t in (30, 60) for uv in (1000, 2500)]
    histories = {f"A{n}": levels[n % 4] for n in range(36)}
    data = truth.simulate(histories, dict.fromkeys(histories, np.linspace(0, 500, 9)), rng)
    return fit_degradation(model, data, Threshold())


def write_record(path: Path, rng: np.random.Generator) -> None:
    """Greensboro's year over and over, each time a little warmer or cooler."""
    columns = load_weather("greensboro").columns
    air, sun, wind = (columns[name].ravel() for name in ("temp_air", "ghi", "wind_speed"))
    with path.open("w") as file:
        file.write("hour,temperature,ghi,wind\n")
        for year in range(YEARS):
            hours = np.arange(8760) + (np.datetime64(f"{1970 + year}", "h").astype(int))
            np.savetxt(file, np.c_[hours, air + rng.normal(0, 0.7), sun, wind], "%.1f", ",")


@contextmanager
def timed(label: str) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    print(f"{label}: {time.perf_counter() - wall:.2f} s ({time.process_time() - cpu:.2f} s of CPU)")


def main() -> None:
    rng = np.random.default_rng(0)
    fit = reflector_fit(rng)
    with tempfile.TemporaryDirectory() as folder:
        write_record(path := Path(folder) / "record.csv", rng)
        with timed(f"read {YEARS} years of hourly weather"):
            climate = climate_of(load_weather(path), Mounting(uv_share=0.04))
    with timed("life of 10,000 specimens, with intervals"):
        found = site_life(material_of(fit.to_json(), {}, "h"), climate, [YEARS], Sampling())
    print(f"  failed by {YEARS} years: {found['fraction_failed'][0]['estimate']:.1%}")
    with timed("the service's life at one TMY3 site"):
        life_at_site(fit, "greensboro", uv_share=0.04)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"peak memory: {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB")


if __name__ == "__main__":
    main()
