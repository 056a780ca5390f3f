import signal
import subprocess
import sys

import httpx
import pytest

from daq.simulation.demos import built_in_demo
from daq.store import Reader
from tests.system.demos import finds_its_truth


def test_uaws(sunsoak, tmp_path):
    folder = tmp_path / "demo"
    result = sunsoak("demo", "uaws", "--fast", "--seed", 1, "--data", folder, "--json").json
    finds_its_truth(result)
    assert result["truth"].keys() == {"ea_ev", "n_uv"}
    assert result["fit"]["parameters"]["n_uv"]["upper"] < 1
    assert len(list(folder.glob("inbox/done/*.asc"))) == result["measurements"] == 36 * 21
    [progress] = Reader(folder).state("progress/").values()
    dose_j_m2 = progress["groups"][0]["progress"]["hot"]["total_dose_j_m2"]
    assert dose_j_m2 == pytest.approx(30 * 280e6, rel=0.005)
    lab = folder / "lab.yaml"
    assert sunsoak("export", tmp_path / "tables", "--no-readings", "--lab", lab, "--json").json[
        "fits"
    ]


def test_a_truth_on_none_of_the_paths_keeps_its_median_life():
    plain, misfit = (built_in_demo(name).scenario for name in ("uaws", "uaws-misfit"))
    threshold = plain.tracked.threshold()
    life = misfit.truth.time_to_threshold(threshold)
    assert life == pytest.approx(plain.truth.time_to_threshold(threshold))
    assert misfit.truth.path(life) == pytest.approx(0.9 * 94)
    assert misfit.truth.path(life / 4) < plain.truth.path(life / 4) - 0.5


def test_a_working_lab_shares_watches_moves_and_judges(sunsoak, tmp_path):
    result = sunsoak("demo", "lab", "--fast", "--data", tmp_path, "--json").json
    campaigns = {each["name"]: each for each in result["campaigns"]}
    assert {name: each["rigs"] for name, each in campaigns.items()} == {
        "damp-heat-a": ["damp-heat"],
        "damp-heat-b": ["damp-heat"],
        "cycling": ["old-cycler"],
        "sequence": ["uv-chamber", "climate"],
        "dry-heat": ["oven", "spare"],
    }
    assert {each["state"] for each in campaigns.values()} == {"finished"}
    assert campaigns["dry-heat"]["counted_s"] == pytest.approx(300 * 3600, rel=0.01)
    verdicts = {n: s["verdict"] for c in campaigns.values() for n, s in c["specimens"].items()}
    assert verdicts == dict.fromkeys(verdicts, "pass") | {"M2": "fail"}
    [first], [second] = (Reader(tmp_path).stays(f"damp-heat-{x}", "hot-wet") for x in "ab")
    assert first.start < second.start < second.end < first.end < float("inf")
    story = " ".join(line["text"] for line in result["story"])
    for told in "breaks down", "Moved from oven to spare", "M2 has failed", "Take B1, B2 out":
        assert told in story


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_a_watched_demo_gives_a_link_that_works_and_ends_on_ctrl_c():
    command = [sys.executable, "-m", "daq", "demo", "cycling"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as demo:
        try:
            url, _, key = demo.stdout.readline().split()[-1].partition("/#key=")
            with httpx.Client(base_url=f"{url}/api/v1", trust_env=False, timeout=120) as page:
                assert page.post("/session", json={"key": key}).json()["signed_in"]
                assert page.get("/status").json()["campaigns"][0]["state"] == "running"
            demo.send_signal(signal.SIGINT)
            assert "Traceback" not in demo.communicate(timeout=120)[1]
            assert demo.returncode == 130
        finally:
            demo.kill()


def test_a_folder_in_use_is_left_alone(sunsoak, tmp_path):
    (tmp_path / "lab.yaml").write_text("mine")
    for place in (tmp_path, tmp_path / "lab.yaml"):
        outcome = sunsoak("demo", "--fast", "--data", place)
        assert (outcome.code, "Give --data" in outcome.err) == (2, True)
    assert (tmp_path / "lab.yaml").read_text() == "mine"
