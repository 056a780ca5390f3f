"""The tutorial, followed word for word."""

import json
import re

import pytest

from tests.manual import blocks, follow
from tests.servers import free_port, running

INIT, SIMULATE, SERVE, START, *FROM_RATINGS = blocks("tutorial.md", "sh")


def test_a_first_campaign(tmp_path, monkeypatch):
    assert "damp-heat can run" in follow(INIT, tmp_path)
    monkeypatch.chdir(tmp_path / "first")
    lab = tmp_path / "first" / "lab.yaml"
    lab.write_text(lab.read_text().replace("8750", "0").replace("15020", str(free_port())))
    with running(SIMULATE.split()[1], "Ready"), running(SERVE.split()[1], "is at"):
        assert "hold 85 °C" in follow(START, lab.parent)
        (campaign,) = json.loads(follow("sunsoak status --json", lab.parent))["campaigns"]
    assert (campaign["state"], campaign["round"]["missing"]) == ("running", {})


@pytest.mark.timeout(1200)
def test_from_ratings_to_life_at_a_site(tmp_path):
    printed = follow("".join(FROM_RATINGS), tmp_path)
    fit = json.loads(next(tmp_path.rglob("fit.json")).read_text())
    for name, true in {"ea_ev": 0.6, "n_so2": 0.3, "c_humidity": 0.02, "n_uv": 0.6}.items():
        found = fit["parameters"][name]
        assert abs(found["estimate"] - true) < 3 * found["se"] < true / 2
    life, lower, upper = re.search(
        r"years to 50 % failed +(\S+) \((\S+) to (\S+)\)", printed
    ).groups()
    assert float(life) / 2 < float(lower) < float(life) < float(upper) < 2 * float(life)
    assert list((tmp_path / "modules").glob("*.html"))
