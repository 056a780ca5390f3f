import re
from pathlib import Path

from tests.daq.designs.labs import EXAMPLE

PAGE = (Path(__file__).parents[3] / "docs" / "design.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_commands_run(sunsoak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = line.split()
        if program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            outcome = sunsoak(*arguments)
            assert (outcome.code, outcome.err) == (0, ""), line


def test_the_files_work(sunsoak, folder):
    design, guess = blocks("yaml")
    (folder / "design.yaml").write_text(design, encoding="utf-8")
    assert len(sunsoak("design", "allocate", "design.yaml", "--json").json["conditions"]) == 4
    (folder / "guess.yaml").write_text(guess, encoding="utf-8")
    uaws = EXAMPLE.parent / "campaigns" / "uaws.yaml"
    found = sunsoak("design", "rehearse", uaws, "--trials", 2, "--json").json
    assert found["parameters"]["n_uv"]["told"] == 1
