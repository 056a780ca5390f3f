"""A lab after some days: two materials in a shared chamber, beside other people's campaigns."""

import asyncio
import json

import numpy as np

from drivers.emulators.virtual_time import run_virtual
from tests.daq.station.bench import HOUR, SUNNY_NOON, campaign
from tests.daq.station.jobs import LAB, WARM, WHO, confirm, lab_with
from tests.made_once import copier_of

ODD = "ü/1 #?%"
GLASS, FILM = ["=1+1", "+A", "007"], ["1E5", "1-2", ODD]
NOTE = "a bell \a, a line\nand _x0041_ "
ROUNDS_H = 0, 12, 24, 36, 48, 60
WENT_IN = SUNNY_NOON + 2 * HOUR
LAB_TEXT = (
    LAB.replace("poll: 10 s", "poll: 10 min")
    .replace("timeout: 40 s", "timeout: 40 min")
    .replace("timezone: UTC", "timezone: Europe/Madrid\nweb: {port: 8750}")
    .replace("%s", "shared: true")
)
_FACTS = {name: {"material": "glass", "lot": "0012"} for name in GLASS}
_FACTS |= {name: {"material": "film"} for name in FILM}
_OURS = f"""
controls: [REF]
specimens: {json.dumps(_FACTS)}
properties:
  power:
    path: auto
    stresses: {{temperature: arrhenius}}
    use: {{temperature: 25 degC}}
    fixed: {{ea_ev: 0.9}}
    pass_if: {{loss_below: 3 %}}
"""


def power(specimen, hours):
    """Film ages three times as fast as glass."""
    place = [*GLASS, *FILM].index(specimen)
    rate = (0.06 if specimen in FILM else 0.02) * (0.95 + 0.05 * (place % 3))
    noise = np.random.default_rng([place, hours]).normal(0, 0.08)
    return (250 + place) * (1 - rate * hours / 100) + noise


def _make(folder):
    (folder / "lab.yaml").write_text(LAB_TEXT, "utf-8")
    run_virtual(_run(folder))


copy_busy_lab = copier_of(_make)


async def _run(folder):
    async def until_hour(hours):
        await asyncio.sleep(WENT_IN + hours * HOUR - lab.world.now())

    async with lab_with(folder, text=LAB_TEXT) as lab:
        await lab.start(campaign(WARM % "999 h", name="elsewhere", rig="spare", specimens="E1"))
        await lab.start(campaign(WARM % "1 h", name="before", specimens="B1"))
        await until_hour(0)
        names = json.dumps([*GLASS, *FILM])[1:-1]
        await lab.start(campaign(WARM % "70 h", name="ours", specimens=names, more=_OURS))
        limit = "properties: {power: {pass_if: {loss_below: 5 %}}}\n"
        limit += "specimens: {N1: {material: pine}, N2: {material: oak}}"
        await lab.start(campaign(WARM % "999 h", name="neighbour", specimens="N1, N2", more=limit))
        await lab.enter({"N1": 111.5, "N2": 111.5})
        await until_hour(36)
        await lab.commands.move("ours", ["007"], "pulled", WHO, "For the microscope")
        await until_hour(61)
        for hours in ROUNDS_H:  # entered late and together, since each refit takes seconds
            present = [name for name in [*GLASS, *FILM] if name != "007" or hours <= 36]
            values = {name: power(name, hours) for name in present} | {"REF": 300}
            await lab.enter(values, time=WENT_IN + hours * HOUR)
        slip = await lab.enter({"+A": 247.5})
        await lab.station.intake.void(slip.stored[0].data["id"], WHO, "A slip")
        await lab.enter({"N1": 110.5, "N2": 109.5})
        await lab.commands.note(NOTE, "@who", "ours", "1E5")
        await lab.commands.note("The door seal was greased.", WHO, subject="chamber-1")
        await lab.commands.note("A secret of the neighbour.", WHO, "neighbour")
        await lab.commands.note("A secret of the other chamber.", WHO, subject="spare")
        await lab.commands.make_safe("spare", WHO)
        await lab.commands.acknowledge("trip/spare/operator", WHO)
        await lab.until(lambda: lab.state(2)["state"] == "finished", 24 * HOUR)
        await confirm(lab, "unload/ours")
        await asyncio.sleep(3 * HOUR)
        await lab.commands.note("Afterwards.", WHO, subject="chamber-1")
        await lab.until(lambda: not lab.state(2)["refit_due"])
