"""A short UAWS campaign, run to its end on emulators, in which every name is markup."""

import asyncio
import json
from dataclasses import replace

from analysis.degradation import Population
from daq.config.campaign import parse_campaign
from daq.config.lab import load_lab
from daq.examples import example_files
from daq.files.measurements import Measured
from daq.simulation.experiment import open_experiment
from daq.simulation.lockstep import run_flat_out
from daq.station.measuring.intake import Delivery
from drivers.emulators.emulator import Fault
from tests.made_once import copier_of

DAY_S = 86400

# The technician names files after specimens, so a specimen's markup has no slash.
SPECIMEN = "<img src=x onerror=alert(1)>"
CAMPAIGN = "<u>mirrors</u> & co"
CONDITION = "<u>hot</u> $x_$ %{y}"
MATERIAL = "<u>silver</u>"
NOTE = "<script>alert(2)</script> looks <u>hazy</u>"
FILE = "<u>late.csv"
WHO = "<u>tester</u>"
SITE = '<a href="#x">site</a>'

_STEPS = """
    measure_every: 1 equivalent years
    steps:
      - {{hold: {{temperature: {0} degC, concentration: 100}}, until: 3 equivalent years}}
      - {{hold: {{temperature: {0} degC, concentration: 50}}, until: 2 equivalent years}}"""

TEXT = f"""
name: {json.dumps(CAMPAIGN)}
description: {json.dumps(NOTE)}
conditions:
  - name: cool
    rig: uaws
    zone: cool
    specimens: [C1, C2, C3, C4]{_STEPS.format(30)}
  - name: {json.dumps(CONDITION)}
    rig: uaws
    zone: hot
    specimens: [H1, H2, H3, {json.dumps(SPECIMEN)}]{_STEPS.format(60)}
specimens: {
    json.dumps(
        {
            name: {"material": MATERIAL, "notes": NOTE if name == SPECIMEN else ""}
            for name in ["C1", "C2", "C3", "C4", "H1", "H2", "H3", SPECIMEN]
        }
    )
}
properties:
  reflectance:
    stresses: {{temperature: arrhenius, uv: power}}
    use: {{temperature: 30 degC, uv: 8.9 W/m^2}}
    required_life: 20 years
sites:
  {json.dumps(SITE)}: {{weather: greensboro, uv_share: 4.5 %}}
"""

LAB = example_files("uaws")["lab.yaml"].replace(
    "    watchdog:",
    "    calibration: {uv: {polynomial: [0, 1], certificate: <u>K-17</u>, due: 2024-03-05}}\n"
    "    watchdog:",
)


def _make(folder):
    (folder / "lab.yaml").write_text(f"{LAB}timezone: America/New_York\n", "utf-8")
    run_flat_out(_run(load_lab(folder / "lab.yaml")))


copy_aged = copier_of(_make)


async def _run(lab):
    tracked = parse_campaign(TEXT, "campaign.yaml").properties["reflectance"]
    model = replace(tracked.model(), reference=tracked.use.stresses())
    values = {"ln_rate": -8.6, "baseline": 94.0, "ea_ev": 0.3, "n_uv": 0.75}
    truth = {"reflectance": Population.of(model, values, {"rate": 0.12, "baseline": 0.3}, 0.1)}
    async with open_experiment(lab, TEXT, truth, poll_s=3600, mishap=_bath_fails) as experiment:
        await experiment.finish()
        station = experiment.service.station
        await station.commands.note(NOTE, WHO, CAMPAIGN, SPECIMEN)
        table = f'specimen,reflectance (%)\n"{SPECIMEN}",55.5\n'.encode()
        typed = Measured("C1", "reflectance", 12.34, "%", None, "", "", {})
        late, slip = await station.intake.take(
            [Delivery(FILE, table), Delivery(measured=[typed])], WHO
        )
        for receipt in (late, slip):
            await station.intake.void(receipt.stored[0].data["id"], WHO, NOTE)
        await experiment.finish()


async def _bath_fails(world):
    await asyncio.sleep(4 * DAY_S)
    world.emulators["hot-bath"].inject(Fault.REFUSE)
    await asyncio.sleep(DAY_S / 4)
    world.emulators["hot-bath"].clear()
