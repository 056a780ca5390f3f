"""The command line, against a service."""

import io
import re
import subprocess
import sys

import pytest

from daq.web.access.local import read_contact, system_user, write_contact
from tests.daq.outputs.report import own_stresses
from tests.daq.web.running import (
    PASSWORD,
    Running,
    campaign,
    ok,
    refusal,
    start,
    wait_for,
    write_lab,
)


@pytest.fixture
def here(running, monkeypatch):
    """In the lab's folder, with a campaign file."""
    monkeypatch.chdir(running.folder)
    (running.folder / "campaign.yaml").write_text(campaign())
    return running


def test_one_campaign_needs_no_name_and_a_script_no_reason(here, sunsoak):
    assert sunsoak("start", "campaign.yaml", "--json").json["campaign"] == "damp-heat"
    for command, state in (("pause", "paused"), ("resume", "running"), ("abort", "aborted")):
        assert sunsoak(command).code == 0
        [found] = sunsoak("status", "--json").json["campaigns"]
        assert found["state"] == state and {"step", "counted_s"} <= found["conditions"][0].keys()
    assert sunsoak("ack").code == 0
    assert {entry["who"] for entry in here.records("audit")} == {system_user()}
    refused = sunsoak("pause", "--json")
    assert (refused.code, refused.out) == (2, "") and "running" in refused.err


def test_programs_get_every_campaign_and_people_the_recent_ones(here, operator, sunsoak):
    for number in range(11):
        start(operator, campaign(f"old-{number:02}"))
        ok(operator.post("/campaign/abort", json={"why": "A trial."}))
    assert len(sunsoak("status", "--json").json["campaigns"]) == 11
    assert len(sunsoak("status", "--json", "--brief").json["campaigns"]) == 10
    assert 'campaign="old-00"' in operator.get(f"{here.url}/metrics").text
    shown = sunsoak("status").out
    assert "old-00" not in shown and "Not shown: 1 that ended earlier" in shown
    assert "old-00" in sunsoak("status", "--all").out


def test_a_person_is_asked_before_a_risk(here, sunsoak, monkeypatch):
    sunsoak("start", "campaign.yaml")
    monkeypatch.setattr("daq.cli.terminal.is_interactive", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO("n\ny\nthe door leaks\n"))
    assert sunsoak("abort").code == 1
    assert sunsoak("status", "--json").json["campaigns"][0]["state"] == "running"
    assert sunsoak("abort", "--as", "Zoë").code == 0
    assert "Aborted by Zoë. Why: the door leaks" in sunsoak("log", "--audit").out


def test_steps_are_skipped_amended_and_confirmed(here, sunsoak):
    sunsoak("start", "campaign.yaml")
    (here.folder / "campaign.yaml").write_text(campaign(last_hold="70 degC"))
    assert sunsoak("amend", "campaign.yaml").out == "Amended damp-heat.\n"
    assert sunsoak("skip", "--why", "enough").code == 0
    wait_for(lambda: "chamber-1 waits" in sunsoak("status").out)
    assert "Look at them" in sunsoak("confirm").out
    wait_for(lambda: "step 3 of 3, hold 70 °C" in sunsoak("status").out)


def test_a_value_is_set_with_its_unit_and_a_rig_made_safe(here, sunsoak):
    assert "No alarms." in sunsoak("status").out
    wait_for(lambda: "chamber-1: idle, safe to open" in sunsoak("status").out)
    rig = sunsoak("status", "--json").json["rigs"][0]
    channel = rig["zones"][0]["stresses"]["temperature"]["setpoint_channel"]
    assert "no unit" in sunsoak("set", channel, "40").err
    assert sunsoak("set", channel, "-4", "degF").out == f"Set {channel} to -20 °C.\n"
    assert "Let go" in sunsoak("set", channel, "release").out
    release = sunsoak("safe", "chamber-1").out.partition(": sunsoak ")[2].split()
    [alarm] = wait_for(lambda: sunsoak("status", "--json").json["alarms"])
    assert "chamber-1: tripped" in sunsoak("status").out
    assert "2 h" in sunsoak("shelve", alarm["key"], "--for", "2 h").out
    assert sunsoak("ack").out.startswith(f"{alarm['key']} stays latched")
    assert sunsoak(*release, "--json").json["outcome"] == {alarm["key"]: None}


def test_files_are_imported_with_hints_and_specimens_followed(here, sunsoak):
    sunsoak("start", "campaign.yaml")
    (here.folder / "round.csv").write_text("specimen;date;Pmax (W)\nA1;01/02/2024 10:00;301,5\n")
    (here.folder / "scan.txt").write_text("".join(f"{nm}\t90\n" for nm in range(280, 2501, 10)))
    refused = sunsoak("import", "round.csv", "scan.txt", "--date-order", "dmy", "--json")
    assert refused.code == 2 and refused.err.startswith("sunsoak: scan.txt")
    hints = ["--specimen", "A1", "--quantity", "reflectance", "--at", "2024-07-01 08:00"]
    assert "Stored 1 measurement." in sunsoak("import", "scan.txt", *hints).out
    rows = sunsoak("specimen", "show", "A1", "--json").json["measurements"]
    # Both times are Berlin's: one in winter, and one in summer.
    assert [(row["value"], row["time"]) for row in rows] == [
        (301.5, 1706778000),
        (pytest.approx(90), 1719813600),
    ]
    [curve] = ok(here.client().get("/curves", params={"sha256": rows[1]["file"]}))["curves"]
    assert (curve["quantity"], curve["y_unit"]) == ("reflectance", "%")
    assert sunsoak("void", 2).code == 2
    assert sunsoak("void", 2, "--why", "dusty").code == 0
    assert sunsoak("correct", 1, "310.5", "--why", "typo").code == 0
    for action in ("remove", "mount", "fail"):
        assert sunsoak("specimen", action, "A1", "A2").code == 0
    assert "no condition 'cold'" in sunsoak("specimen", "move", "A1", "--to", "cold").err
    shown = sunsoak("specimen", "show", "A1").out
    assert all(word in shown for word in ("L7", "removed", "failed", "dusty", "Corrects 1."))
    assert "310.5" in sunsoak("specimen", "list").out


def test_others_text_cannot_steer_the_terminal(here, sunsoak):
    sunsoak("note", "\x1b[2J[bold]seen[/bold]", "--about", "chamber-1")
    shown = sunsoak("log").out
    assert "[bold]seen[/bold]" in shown and "\x1b" not in shown


def test_open_prints_a_link_that_works_once(here, sunsoak):
    address, _, key = sunsoak("open", "--as", "ada").out.strip().partition("/#key=")
    assert address == here.url
    assert ok(here.client().post("/session", json={"key": key}))["name"] == "ada"
    refusal(here.client().post("/session", json={"key": key}), 401)


def test_a_slip_in_the_lab_file_or_a_proxy_blocks_no_command(here, sunsoak, monkeypatch):
    here.lab.write_text(here.lab.read_text().replace("kind:", "knid:"))
    monkeypatch.setenv("HTTP_PROXY", "no-such-scheme://127.0.0.1")
    assert sunsoak("safe", "--json").json["rigs"] == ["chamber-1"]


def test_another_computer_uses_a_token(here, sunsoak, monkeypatch):
    monkeypatch.setenv("SUNSOAK_TOKEN", sunsoak("token", "add", "desk").out)
    monkeypatch.setenv("SUNSOAK_URL", here.url)
    monkeypatch.setenv("NO_PROXY", "*")
    assert "(SUNSOAK_URL), not to lab.yaml" in (refusal := sunsoak("safe").err)
    assert "operator role" in refusal
    assert sunsoak("safe", "--lab", here.lab).code == 0
    (here.folder / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert sunsoak("status", "--json").json["station"] == "bench"


def test_no_service_is_one_clear_message(here, sunsoak):
    def check():
        for command in ("status", "pause", "ack", "open", "start campaign.yaml"):
            outcome = sunsoak(*command.split(), "--json")
            message = "sunsoak: lab.yaml: its service is not running. Start it: sunsoak serve\n"
            assert outcome == (2, "", message)
        assert "NOTHING was made safe" in sunsoak("safe").err
        assert "The service has started." in sunsoak("log").out  # from the store

    data = here.folder / "data"
    write_contact(data, read_contact(data)._replace(secret="old"))  # another station has its port
    check()
    here.stop()
    check()
    (data / "service.json").unlink()
    check()


def test_accounts_are_managed_with_no_service(tmp_path, sunsoak, monkeypatch):
    def run(*words):
        return sunsoak(*words, "--json", "--lab", write_lab(tmp_path))

    monkeypatch.setattr(sys, "stdin", io.StringIO("short\n" + f"{PASSWORD}\r\n" * 3))
    assert "10 to" in run("user", "add", "ada").err
    assert run("user", "add", "ada", "--role", "admin").code == 0
    assert "already" in run("user", "add", "ada").err
    assert run("user", "password", "ada").code == run("user", "role", "ada", "viewer").code == 0
    assert [(u["name"], u["role"]) for u in run("user", "list").json["users"]] == [
        ("ada", "viewer")
    ]
    assert "Did you mean 'ada'" in run("user", "remove", "adda").err
    assert run("user", "remove", "ada").code == 0 and not run("user", "list").json["users"]
    assert len(run("token", "add", "scraper", "--for", "90 d").json["token"]) == 64
    [token] = run("token", "list").json["tokens"]
    assert token["expires"] - token["created"] == pytest.approx(90 * 86400)
    assert run("token", "revoke", "scraper").code == 0 and not run("token", "list").json["tokens"]


def test_commands_load_nothing_heavy(here):
    script = (
        "import atexit, sys; from daq.cli.main import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main(['status'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pint", "fastapi", "scipy"} & set(done.stderr.split())


def test_a_labs_own_stresses_are_printed_with_their_labels(tmp_path_factory, tmp_path, sunsoak):
    lab = own_stresses.copy_lab(tmp_path_factory, tmp_path)
    lab.write_text(own_stresses.LAB.replace("port: 8750", "port: 0"), "utf-8")
    load, light = own_stresses.LOAD, own_stresses.LIGHT
    with Running(tmp_path, lab=lab) as running:
        shown = sunsoak("specimen", "show", "a1", "--lab", lab).out
        assert re.search(rf"mean {load} 2\d\d\d(\.\d)? Pa, mean {light} 0\.8\d+ W/m²/nm", shown)
        start(running.client("operator"), own_stresses.campaign_text("again"))
        wait_for(lambda: f"{load} 2400 Pa (set 2400 Pa)" in sunsoak("status", "--lab", lab).out)
        wait_for(lambda: f"{light} 0.89 W/m²/nm (set" in sunsoak("status", "--lab", lab).out)


def test_repeated_readings_are_all_kept_and_shown_as_a_mean(here, sunsoak):
    sunsoak("start", "campaign.yaml")
    spots = "specimen,reflectance\nA1,89.1\nA1,89.1\nA1,89.1\nA1,80.3\n"
    (here.folder / "spots.csv").write_text(spots)
    mean = "reflectance 86.9 % (mean of 4, sd 4.4)"
    assert f"A1: {mean}\nStored 4 measurements." in sunsoak("import", "spots.csv").out
    assert "Stored 0 measurements. Known already: 4." in sunsoak("import", "spots.csv").out
    assert mean in sunsoak("specimen", "show", "A1").out
    latest = sunsoak("specimen", "show", "A1", "--json").json["latest"]["reflectance"]
    assert (latest["value"], latest["readings"]) == (pytest.approx(86.9), 4)


def test_a_file_that_was_read_with_named_columns_can_be_drawn(here, sunsoak):
    sunsoak("start", "campaign.yaml")
    (here.folder / "A1.txt").write_text("n,x,y\n1,300,90\n2,900,90\n3,2500,90\n")
    named = "--column", "wavelength=x", "--column", "reflectance=3"
    [stored] = sunsoak("import", "A1.txt", *named, "--json").json["files"][0]["stored"]
    assert stored["value"] == pytest.approx(90)
    [curve] = ok(here.client().get("/curves", params={"sha256": stored["file"]}))["curves"]
    assert curve["x"] == [300, 900, 2500]
