"""The demos: each a lab, a campaign, a hidden truth and something that goes wrong."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from typing import NamedTuple

from analysis.degradation import Population
from daq.examples import example_files
from daq.simulation.experiment import Mishap
from daq.simulation.world import World
from drivers.emulators.emulator import Fault
from schedules.properties import Property

_HOUR_S, _DAY_S = 3600.0, 86400.0
YEAR_H = 8766.0


class Demo(NamedTuple):
    example: str  # whose lab it runs in
    campaign: str
    poll_s: float
    coefficients: Mapping[str, float]
    life_years: float  # of the median specimen, at the campaign's use condition
    baseline: float
    baseline_sd: float
    noise: float
    mishap: Mishap | None = None

    def population(self, tracked: Property) -> Population:
        model = replace(tracked.model(), reference=tracked.use.stresses())
        rate = self.baseline * tracked.threshold().value / (self.life_years * YEAR_H)
        parameters = {"ln_rate": math.log(rate), "baseline": self.baseline, **self.coefficients}
        spread = {"rate": 0.12, "baseline": self.baseline_sd}
        return Population.of(model, parameters, spread, self.noise)


async def _exhaust_stops(world: World) -> None:
    await asyncio.sleep(9.5 * _DAY_S)
    world.force("io.exhaust", 0)
    await asyncio.sleep(9 * _HOUR_S)
    world.force("io.exhaust", None)


async def _chamber_loses_power(world: World) -> None:
    await asyncio.sleep(4 * _DAY_S)
    oven = world.emulators["oven"]
    oven.inject(Fault.REFUSE)
    oven.power_cycle()
    await asyncio.sleep(3 * _HOUR_S)
    oven.clear()


def _campaign(name: str) -> str:
    return (files(__name__) / f"{name}.yaml").read_text("utf-8")


DEMOS = {
    "uaws": Demo(
        "uaws",
        example_files("uaws")["campaign.yaml"],
        poll_s=3600.0,
        coefficients={"ea_ev": 0.3, "n_uv": 0.75},
        life_years=25.0,
        baseline=94.0,
        baseline_sd=0.3,
        noise=0.1,
    ),
    "chamber": Demo(
        "mead-1",
        _campaign("chamber"),
        poll_s=1200.0,
        coefficients={"ea_ev": 0.6, "c_humidity": 0.02, "n_so2": 0.3},
        life_years=15.0,
        baseline=100.0,
        baseline_sd=1.0,
        noise=0.1,
        mishap=_exhaust_stops,
    ),
    "cycling": Demo(
        "thermal-cycling",
        _campaign("cycling"),
        poll_s=180.0,
        coefficients={"m_temperature": 2.3},
        life_years=20.0,
        baseline=250.0,
        baseline_sd=2.0,
        noise=0.25,
        mishap=_chamber_loses_power,
    ),
}
