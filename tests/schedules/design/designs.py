"""The worked example of Gaines et al. (1977), and small designs."""

from pathlib import Path

from daq.config.document import Document
from daq.designs.ratings import load_ratings
from schedules.design.model import Design
from tests.daq.designs.labs import EXAMPLE

FOUR = load_ratings(EXAMPLE / "severity-4-stresses.csv")
FIVE = load_ratings(Path(__file__).parent / "severity-5-stresses.csv")


def design(text):
    document = Document(f"name: d\n{text}", "d.yaml")
    found = document.validate(Design, document.content)
    document.refuse(found.problems())
    return found


def gaines(text, temperatures="[150, 190]"):
    """The report's own scales: a cycle's range, ppm, a coded humidity, and langleys."""
    return design(f"""
stresses:
  T: {{sets: null, levels: {temperatures}, use: 50}}
  SO2: {{levels: [0.1 ppm, 0.3 ppm], scale: linear, use: 0 ppm}}
  RH: {{sets: null, levels: [-1, 1], use: -3}}
  UV: {{sets: null, levels: [876000, 1752000], use: 219000}}
{text}""")
