import json
import re
import shlex
from collections import ChainMap
from pathlib import Path

import pytest
import typer.main

from daq.cli.main import build_app
from daq.config.campaign import parse_campaign
from daq.config.lab import Lab, parse_lab
from daq.config.schema import campaign_schema
from daq.config.wiring import wire
from daq.examples import example_files
from tests.daq.web.running import Running
from tests.manual import PAGES, ROOT, blocks, follow

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@each_page
def test_every_command_and_option_exists(page):
    sunsoak = typer.main.get_command(build_app())
    text = page.read_text("utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?:^|`|\$ )sunsoak ([a-z][^`\n#|>&]*)", text, re.M):
        if re.match(r"(is|needs|uses|runs|drives) ", line):  # a sentence
            continue
        command, words = sunsoak, shlex.split(line)
        while words and hasattr(command, "commands") and not words[0].startswith(("-", ".")):
            command = command.commands[words.pop(0)]
        options = {name for p in command.params for name in p.opts + p.secondary_opts} | {"--help"}
        assert {word for word in words if word.startswith("--")} <= options, line


def test_every_lab_and_campaign_passes_check():
    """A campaign may use the rigs of the first example, and those of its own page."""
    usual = wire(parse_lab(example_files("damp-heat")["lab.yaml"], Path("lab.yaml"))).capabilities
    labs, campaigns = [], []
    for page in PAGES:
        files = blocks(page, "yaml")
        own = [wire(parse_lab(f, Path("lab.yaml"))) for f in files if f.startswith("# lab.yaml")]
        rigs = ChainMap(usual, *(lab.capabilities for lab in own))
        campaigns += [
            parse_campaign(f, "campaign.yaml", rigs) for f in files if f.startswith("# camp")
        ]
        labs += own
    assert labs and campaigns


def test_every_key_of_both_files_is_explained():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    for schema in (Lab.model_json_schema(), campaign_schema()):
        sections = [schema, *schema["$defs"].values()]
        keys = {key for section in sections for key in section.get("properties", ())}
        assert [key for key in keys if not re.search(rf"`{key}\b|\b{key}:", manual)] == []


def test_the_readme_lists_every_page():
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in PAGES[0].read_text("utf-8")] == []


def test_the_page_and_the_manual_have_one_glossary():
    script = (ROOT / "daq/web/static/lib/glossary.js").read_text("utf-8")
    on_the_page = re.findall(r'^  \["(.+?)", "(.+?)", /', script, re.M)
    rows = re.findall(
        r"^\| (.+?) \| (.+) \|$", (ROOT / "docs/glossary.md").read_text("utf-8"), re.M
    )
    assert on_the_page and on_the_page == rows[1:]


@pytest.mark.parametrize("page", ["files.md", "field.md"])
def test_a_page_that_needs_no_station_can_be_followed(page, tmp_path):
    assert follow(blocks(page, "sh")[0], tmp_path)


def test_a_day_of_operation_can_be_followed(tmp_path):
    (tmp_path / "campaign.yaml").write_text(blocks("campaign.md", "yaml")[0], "utf-8")
    (tmp_path / "round-4.csv").write_text("specimen,power\nA1,93.1\nA2,93.3\nA3,0.934\n")
    with Running(tmp_path):
        follow("".join(["sunsoak start campaign.yaml\n", *blocks("operation.md", "sh")]), tmp_path)
        specimens = json.loads(follow("sunsoak specimen list --json", tmp_path))["specimens"]
    latest = {each["name"]: each["latest"].get("power", {}).get("value") for each in specimens}
    assert latest == {"A1": 93.1, "A2": None, "A3": 93.4}
    (tmp_path / "data").rename(tmp_path / "old")
    assert "Wrote and verified" in follow(blocks("data.md", "sh")[1], tmp_path)
