"""A demo: a lab, a campaign, a hidden truth, and perhaps something that goes wrong."""

import asyncio
import math
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from analysis.degradation import Population
from analysis.laws import coefficient_names
from daq.config.campaign import parse_campaign
from daq.config.lab import Lab, parse_lab
from daq.config.wiring import wire
from daq.designs.rehearsing import load_stage
from daq.errors import UserError
from daq.examples import example_files
from daq.files.text import decode, read_bytes
from daq.simulation.experiment import Mishap
from daq.simulation.lockstep import START
from daq.simulation.world import World
from daq.store.model import Json
from drivers.emulators.emulator import Fault
from schedules.properties import Property

_HOUR_S, _DAY_S = 3600.0, 86400.0


class Demo(NamedTuple):
    lab: Lab
    lab_text: str
    campaign_text: str
    measured: str
    tracked: Property
    population: Population
    mishap: Mishap | None = None

    def truth(self) -> Json:
        """In a fit's own terms."""
        population, use = self.population, self.tracked.use.stresses()
        names = coefficient_names(population.model.terms)
        life_h = float(population.time_to_threshold(self.tracked.threshold()))
        return {
            "truth": dict(zip(names, population.coefficients.tolist(), strict=True)),
            "true_life": {"0.5": life_h / math.exp(population.ln_acceleration(use))} if use else {},
        }


def own_demo(lab: Path, campaign: Path, guess: Path) -> Demo:
    lab_text, campaign_text = (decode(read_bytes(path), str(path)) for path in (lab, campaign))
    return _demo(lab_text, lab, campaign_text, str(campaign), guess)


def built_in_demo(name: str) -> Demo:
    example, mishap = {
        "uaws": ("uaws", None),
        "chamber": ("mead-1", _exhaust_stops),
        "cycling": ("thermal-cycling", _chamber_loses_power),
    }[name]
    texts, here = example_files(example), Path(__file__).parent
    own = here / f"{name}.yaml"
    campaign = own.read_text("utf-8") if own.exists() else texts["campaign.yaml"]
    demo = _demo(texts["lab.yaml"], Path("lab.yaml"), campaign, name, here / f"{name}-guess.yaml")
    return demo._replace(mishap=mishap)


def _demo(lab_text: str, lab_path: Path, campaign_text: str, file: str, guess: Path) -> Demo:
    lab = parse_lab(lab_text, lab_path)
    campaign = parse_campaign(campaign_text, file, wire(lab).capabilities)
    stage = load_stage(campaign, guess, "greensboro", datetime.fromtimestamp(START, UTC).date())
    for other in campaign.properties.keys() - {stage.measured}:
        raise UserError(f"the guess is of {stage.measured} alone. Take {other} out.", file)
    return Demo(lab, lab_text, campaign_text, stage.measured, stage.tracked, stage.truth)


async def _exhaust_stops(world: World) -> None:
    await asyncio.sleep(9.5 * _DAY_S)
    world.force("io.exhaust", 0)
    await asyncio.sleep(9 * _HOUR_S)
    world.force("io.exhaust", None)


async def _chamber_loses_power(world: World) -> None:
    await asyncio.sleep(2 * _DAY_S)
    oven = world.emulators["oven"]
    oven.inject(Fault.REFUSE)
    oven.power_cycle()
    await asyncio.sleep(3 * _HOUR_S)
    oven.clear()
