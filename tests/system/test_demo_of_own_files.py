"""Demos of a user's own lab, campaign and guess."""

import re
from pathlib import Path

import pytest

from daq.config.lab import load_lab
from daq.examples import example_files
from daq.store import Reader
from tests.daq.designs.labs import DESIGN_OF, GUESS_OF, lab_with
from tests.daq.simulation.test_experiment import CAMPAIGN


def test_a_campaign_of_ones_own(sunsoak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = example_files("damp-heat")["lab.yaml"].replace("tcp://127.0.0.1:15020", "serial://COM3")
    lab = lab.replace("poll: 1 s", "calibration: {temperature: {polynomial: [0, 1.4]}}")
    lab += "mqtt: {host: 127.0.0.1, port: 9, sensors: {room: {topic: room, unit: degC}}}\n"
    lab += "alarms: {warm: {channel: mqtt.room, above: 30 degC}}\n"
    Path("lab.yaml").write_text(lab, "utf-8")
    campaign = CAMPAIGN.replace("}}\n", "}, use: {temperature: 40 degC}}\n")
    Path("campaign.yaml").write_text(campaign + "  gloss: {}\n")
    guess = "{parameters: {baseline: 200, ea_ev: 0.6}, life: 1 year, noise: 0.01, spread: %s}"
    Path("guess.yaml").write_text(guess % "{rate: 0.1, baseline: 1}")
    own = ("demo", "--fast", "--campaign", "campaign.yaml")
    assert "--guess" in sunsoak(*own).err
    own += "--guess", "guess.yaml", "--data", "run"
    assert "Take gloss out" in sunsoak(*own).err  # and the folder is still free
    Path("campaign.yaml").write_text(campaign)
    outcome = sunsoak(*own)
    assert re.search(r"ea_ev +0\.6 +0\.[56]\d* \(", outcome.out), outcome
    left = load_lab(Path("run/lab.yaml"))
    assert left.data.resolve() == Path("run").resolve()
    assert left.instruments["oven"].address.startswith("tcp://127.0.0.1:")  # it may be served


def demo_under(sunsoak, stress, unit, levels, coefficient, more_design=""):
    """Designs and runs a test of one more stress, and saves its result as demo.json."""
    low, high, use = (f"{level} {unit}" for level in levels)
    Path("bench.yaml").write_text(lab_with(stress, unit), "utf-8")
    Path("design.yaml").write_text(DESIGN_OF.format(stress, low, high, use) + more_design, "utf-8")
    Path("guess.yaml").write_text(GUESS_OF.format(f"c_{stress}", coefficient, stress, use), "utf-8")
    assert sunsoak("design", "allocate", "design.yaml", "--lab", "bench.yaml").code == 0
    files = "--campaign", "campaign.yaml", "--guess", "guess.yaml", "--lab", "bench.yaml"
    demo = sunsoak("demo", "--fast", *files, "--data", "run", "--json")
    Path("demo.json").write_text(demo.out, "utf-8")
    return demo.json["fit"]["parameters"][f"c_{stress}"]["estimate"]


def test_a_current_ages_specimens(sunsoak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert demo_under(sunsoak, "current", "A", (2, 8, 1), 0.2) == pytest.approx(0.2, rel=0.15)


def test_a_signed_stress_of_the_lab_s_own_ages_specimens(sunsoak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = demo_under(sunsoak, "t", "Pa", (-1200, -2400, -200), -0.001)
    assert found == pytest.approx(-0.001, rel=0.15)
    site = sunsoak("field", "life", "demo.json", "greensboro", "--json").json
    assert "t does not follow the weather: it is held at -200 Pa." in site["warnings"]


def test_a_stress_of_the_lab_s_own_is_held_at_a_site(sunsoak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites = "sites: {here: {weather: greensboro}}"
    demo_under(sunsoak, "uv_irradiance", "W/m^2/nm", (2, 8, 1), 0.2, sites)
    by_command = sunsoak("field", "life", "demo.json", "greensboro", "--json").json
    [refit] = Reader(Path("run")).latest("fit")
    by_service = refit.data["sites"]["here"]
    warning = "uv_irradiance does not follow the weather: it is held at 1 W/m²/nm."
    assert warning in by_command["warnings"]
    assert warning in by_service["warnings"]
    median = by_command["life"]["0.5"]["estimate"]
    assert by_service["life"]["0.5"]["estimate"] == pytest.approx(median)
