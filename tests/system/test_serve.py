"""The real commands, as real processes, in real time."""

import json
import re
import socket
import subprocess
import sys

import pytest

from daq.examples import example_files
from daq.store import Reader, Store
from tests.daq.web.running import wait_for
from tests.manual import ROOT
from tests.servers import free_port, running

CAMPAIGN = """
name: damp-heat
conditions:
  - name: hot-wet
    rig: chamber-1
    specimens: [A1, A2, A3]
    steps:
      - hold: {temperature: 85 degC, humidity: 85 %}
        within: {temperature: 2 K, humidity: 5 %}
        until: 15 s
"""
AS_ON_WINDOWS = """
import asyncio, signal
from daq.cli.main import main
del asyncio.SelectorEventLoop.add_signal_handler, signal.SIGHUP
main()
"""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = example_files("damp-heat")["lab.yaml"].replace("on_stop: hold", "")
    text = text.replace("poll: 1 s", "poll: 1 s, setpoint_interval: 1 s")
    (tmp_path / "lab.yaml").write_text(text.replace("8750", "0").replace("15020", str(free_port())))
    (tmp_path / "campaign.yaml").write_text(CAMPAIGN)
    with running("simulate", "Ready"):
        yield tmp_path


def test_a_killed_service_carries_on_from_the_time_counted(lab, sunsoak):
    def campaign():
        return sunsoak("status", "--json").json["campaigns"][0]

    def counted_s():
        return campaign()["conditions"][0]["counted_s"]

    with running("serve", "is at") as service:
        second = subprocess.run([sys.executable, "-m", "daq", "serve"], capture_output=True)
        assert (second.returncode, b"another sunsoak service" in second.stderr) == (2, True)
        assert sunsoak("start", "campaign.yaml").code == 0
        assert "is running here" in sunsoak("start", "campaign.yaml").err
        wait_for(lambda: counted_s() > 5, 180)
        sunsoak("note", "A command returns once all before it is on disk.")
        service.kill()
    progress = Reader("data").state("progress/")["progress/damp-heat"]
    at_kill = progress["groups"][0]["progress"]["hot-wet"]["counted_s"]
    assert "not running" in sunsoak("status").err
    last_words = sunsoak("log", "damp-heat").out
    assert 0 < last_words.index("Started by") < last_words.index("Step 1")
    assert "Note by" in sunsoak("log", "--audit").out

    with running("serve", "is at"):
        assert 5 < at_kill <= counted_s()
        wait_for(lambda: campaign()["state"] == "finished", 180)
        assert 15 <= counted_s() < 19
    steps = [r for r in Reader("data").records(["event"]) if r.data["type"] == "step"]
    assert len(steps) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGTERM, and stands in for systemd")
def test_a_signal_makes_the_rig_safe_without_signal_handlers_in_the_loop(lab, sunsoak):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        systemd.settimeout(60)
        with running("serve", "is at", ("-c", AS_ON_WINDOWS), NOTIFY_SOCKET="notify") as service:
            assert [systemd.recv(99) for _ in range(3)] == [
                b"READY=1",
                b"WATCHDOG=1",
                b"WATCHDOG=1",
            ]
            start_heating(lab, sunsoak)
            assert sunsoak("check", "--connect", "--json").json["through_service"] == ["oven"]
            service.terminate()
            assert service.wait() == 0
    assert is_heating(sunsoak) == 0
    assert "The service has stopped" in (lab / "data" / "sunsoak.log").read_text()


def is_heating(sunsoak):
    return sunsoak("check", "--connect", "--json").json["readings"]["oven.running"]["value"]


def start_heating(lab, sunsoak):
    (lab / "campaign.yaml").write_text(CAMPAIGN.replace("15 s", "1 h"))
    sunsoak("start", "campaign.yaml")
    wait_for(lambda: is_heating(sunsoak))


def test_stop_waits_for_the_safe_stop_and_systemd_is_told_not_to_restart(lab, sunsoak):
    assert "NOTHING was stopped" in sunsoak("stop").err
    with running("serve", "is at") as service:
        start_heating(lab, sunsoak)
        stopped = sunsoak("stop", "--why", "upgrade", "--as", "ada")
        Store(lab / "data").close()  # the next service could start at once
        assert (stopped.code, "read back as safe" in stopped.out) == (0, True)
        assert is_heating(sunsoak) == 0
        assert service.wait() == 0
    assert "ada told the service to stop" in sunsoak("log", "--audit").out
    again = sunsoak("stop")
    assert again.code == 0 and again.out.endswith(stopped.out)
    assert re.match(r"The service had already stopped cleanly, at \d{4}-\S+ \d\d:\d\d", again.out)
    with running("serve", "is at") as service:
        assert sunsoak("note", "All before this is stored.").code == 0
        service.kill()
        service.wait()
    after_kill = sunsoak("stop")
    assert after_kill.code == 2 and "NOTHING was stopped" in after_kill.err

    unit = (ROOT / "deploy" / "sunsoak.service").read_text()
    with running("serve", "is at", NOTIFY_SOCKET="notify") as service:
        assert sunsoak("stop", "--json").json["campaigns"] == ["damp-heat"]
        assert f"\nRestartPreventExitStatus={service.wait()}\n" in unit


def on_windows(how, ready):
    program = "-c", f"from tests.system.windows_stand_in import {how}; {how}()"
    return running("serve", ready, program, PYTHONPATH=str(ROOT))


def test_a_windows_service_that_cannot_start_says_why_and_counts_as_crashed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with on_windows("serve_as_service", "lab.yaml: there is no such file") as service:
        rest = service.stdout.read()
        assert (service.wait(), "reported as stopped" in rest) == (1, False)
    assert "NOTHING was made safe" in rest


@pytest.mark.parametrize(
    ("how", "end"), [("serve", "close"), ("serve", "sign-out"), ("serve_as_service", "shutdown")]
)
def test_the_rig_is_safe_before_windows_ends_the_process(lab, sunsoak, how, end):
    with on_windows(how, "is at") as service:
        start_heating(lab, sunsoak)
        (lab / end).touch()
        assert service.wait() == 0
    assert is_heating(sunsoak) == 0
    assert "The service has stopped" in (lab / "data" / "sunsoak.log").read_text()


def test_check_gives_one_reason_for_an_instrument_that_is_not_there(tmp_path, sunsoak):
    text = example_files("damp-heat")["lab.yaml"].replace("15020", str(free_port()))
    (tmp_path / "lab.yaml").write_text(text)
    outcome = sunsoak("check", "--connect", "--json", "--lab", tmp_path / "lab.yaml")
    found = json.loads(outcome.out)
    assert (outcome.code, list(found["problems"])) == (1, ["oven"])
    assert found["readings"]["oven.temperature"] == {
        "value": None,
        "unit": "degC",
        "quality": "fault",
    }
