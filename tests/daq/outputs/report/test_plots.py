import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.daq.outputs.reading import Page

HOT = "_<u>hot</u> $1"
DEGRADATION = "fit degradation paths.csv --stress temperature:arrhenius --condition group"
IN_USE = "--use temperature=25"
LIFE = "fit life lives.csv --stress temperature:arrhenius"


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    rows = [
        f"{group}{n},{group},{celsius},{hours},{94 - rate * hours + rng.normal(0, 0.05):.3f}\n"
        for group, celsius, pace in (("cool", 50, 0.002), (HOT, 80, 0.008))
        for n, rate in enumerate(pace * rng.lognormal(0, 0.1, 4))
        for hours in range(0, 1001, 200)
    ]
    header = "specimen,group,temperature,time (h),value\n"
    (tmp_path / "paths.csv").write_text(header + "".join(rows))
    (tmp_path / "one.csv").write_text(header + "".join(rows[:24]))
    lives = "50,900,1\n50,1000,0\n50,1300,1\n50,1500,0\n80,200,1\n80,260,1\n80,330,1\n"
    (tmp_path / "lives.csv").write_text("temperature,time (h),failed\n" + lives)


@pytest.mark.parametrize(
    ("command", "texts"),
    [
        (f"{DEGRADATION} --loss 10 {IN_USE}", [HOT, "Arrhenius plot", "Life in use (h)"]),
        (DEGRADATION, [HOT, "Time (h)"]),
        (f"{LIFE} {IN_USE} --distribution weibull", ["Probability plot"]),
        ("track one.csv", ["Error by model", "P on t"]),
        ("field equivalent greensboro --doubling 10", ["876", "Hours a year at 60 °C"]),
    ],
)
def test_a_command_draws_its_result(sunsoak, tmp_path, command, texts):
    assert sunsoak(*command.split(), "--plot", "plot.svg", "--json").json
    picture = Page((tmp_path / "plot.svg").read_text("utf-8"))
    assert "u" not in picture.tags
    assert [text for text in texts if text not in picture.text] == []


def test_life_at_a_site_is_drawn_as_a_picture(sunsoak, tmp_path):
    fit = sunsoak(*f"{LIFE} {IN_USE} --json".split()).json
    (tmp_path / "fit.json").write_text(json.dumps(fit))
    command = "field life fit.json greensboro --specimens 100 --plot site.png"
    assert sunsoak(*command.split()).code == 0
    assert (tmp_path / "site.png").read_bytes().startswith(b"\x89PNG")


def test_survivors_move_the_plotting_positions(sunsoak, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    command = "fit life lives.csv --distribution weibull --plot plot.pdf"
    assert sunsoak(*command.split()).code == 0
    lives, heights = drawn[0].axes[0].lines[-1].get_data()
    assert lives == pytest.approx([200, 260, 330, 900, 1300])
    # Kaplan-Meier steps of 1/7 each, then, after one was withdrawn, of half the 3/7 left.
    assert -np.expm1(-np.exp(heights)) == pytest.approx(np.array([1, 3, 5, 7, 9.5]) / 14)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("track one.csv --plot one.csv", "end the plot's name in .png, .svg or .pdf"),
        ("track one.csv --plot nowhere/plot.png", "cannot be written"),
        (f"{LIFE} --plot plot.png", "--use"),
    ],
)
def test_a_plot_that_cannot_be_made_is_refused(sunsoak, command, message):
    outcome = sunsoak(*command.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
