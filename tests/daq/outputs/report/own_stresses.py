"""A finished campaign, run on emulators, in a lab that has two stresses of its own."""

from dataclasses import replace

from analysis.degradation import Population
from daq.config.campaign import parse_campaign
from daq.config.lab import load_lab
from daq.config.stresses import load_stresses
from daq.simulation.experiment import open_experiment
from daq.simulation.lockstep import run_flat_out
from tests.made_once import copier_of

CAMPAIGN = "loaded"
LOAD = "<u>snow_load</u>"
LIGHT = "UV at 340 nm"

LAB = f"""
station: press-room
web: {{port: 8750}}
stresses:
  load: {{unit: Pa, band: 50 Pa, label: "{LOAD}"}}
  uv_340: {{unit: W/m^2/nm, band: 0.02 W/m^2/nm, label: {LIGHT}, hazard: false}}
instruments:
  oven: {{driver: watlow-f4t, address: "tcp://127.0.0.1:15020", poll: 1 s}}
  io:
    driver: modbus
    address: tcp://127.0.0.1:15023
    poll: 1 s
    channels:
      door: {{address: 0, range: [0, 1]}}
      load: {{address: 1, unit: Pa, writable: true, range: [0, 6000], safe: 0}}
      lamp: {{address: 2, scale: 0.001, unit: W/m^2/nm, writable: true, range: [0, 2], safe: 0}}
      supply: {{address: 3, scale: 0.01, unit: A, writable: true, range: [0, 20], safe: 0}}
rigs:
  press:
    kind: chamber
    temperature: oven.temperature
    load: io.load
    uv_340: io.lamp
    current: io.supply
    interlocks: {{door: io.door}}
    limits: {{temperature: [-40 degC, 150 degC], uv_340: [0 W/m^2/nm, 1.8 W/m^2/nm]}}
"""


def _condition(name, load, light, current):
    levels = f"temperature: 40 degC, load: {load}, uv_340: {light} W/m^2/nm, current: {current} A"
    return f"""
  - name: {name}
    rig: press
    specimens: [{name}1, {name}2, {name}3]
    measure_every: 12 h
    steps: [{{hold: {{{levels}}}, until: 36 h}}]"""


def campaign_text(name=CAMPAIGN):
    conditions = [
        _condition("a", "2.4 kPa", 0.89, 8),
        _condition("b", "1 kPa", 0.89, 8),
        _condition("c", "2.4 kPa", 0.45, 8),
        _condition("d", "2.4 kPa", 0.89, 4),
    ]
    return f"""
name: {name}
conditions:{"".join(conditions)}
properties:
  reflectance:
    stresses: {{load: exponential, uv_340: power, current: power}}
    use: {{load: 300 Pa, uv_340: 0.35 W/m^2/nm, current: 2 A}}
"""


def _make(folder):
    (folder / "lab.yaml").write_text(LAB, "utf-8")
    run_flat_out(_run(folder / "lab.yaml"))


copy_lab = copier_of(_make)


async def _run(lab_file):
    text = campaign_text()
    campaign = parse_campaign(text, "campaign.yaml", stresses=load_stresses(lab_file))
    tracked = campaign.properties["reflectance"]
    model = replace(tracked.model(), reference=tracked.use.stresses())
    values = {"ln_rate": -5.5, "baseline": 94.0, "c_load": 6e-4, "n_uv_340": 0.8, "n_current": 1.0}
    truth = {"reflectance": Population.of(model, values, {"rate": 0.05, "baseline": 0.3}, 0.03)}
    async with open_experiment(load_lab(lab_file), text, truth, poll_s=1800) as experiment:
        await experiment.finish()
