"""`sunsoak commission`, with a scripted person who sees only what the emulators really do."""

import json
import re
import signal
import subprocess
import sys
import threading

import pytest
import typer

from daq.cli.client import Client
from daq.cli.commissioning import remote
from daq.cli.commissioning.panel import likely_cause, parse_panel_value
from daq.cli.main import main
from daq.station import commissioning
from drivers.emulators.emulator import Fault
from tests.daq.web.running import Running, ok, refusal, start, wait_for
from tests.servers import free_port

pytestmark = pytest.mark.slow

CHAMBER = """
station: bench
web: {port: 0}
instruments:
  oven: {driver: DRIVER, address: "tcp://127.0.0.1:PORT", poll: 0.1 s, timeout: 0.3 s}
rigs:
  chamber-1: {kind: chamber, temperature: oven.temperature, humidity: oven.humidity}
"""
LAMP = """
station: bench
web: {port: 0}
instruments:
  oven: {driver: watlow-f4t, address: "tcp://127.0.0.1:PORT", poll: 0.1 s}
  io:
    driver: modbus
    address: tcp://127.0.0.1:PORT
    poll: 0.1 s
    channels:
      door: {address: 0, range: [0, 1]}
      lamp: {address: 1, unit: W/m^2, writable: true, range: [0, 500], safe: 0, hazardous: true}
rigs:
  chamber-1:
    {kind: chamber, temperature: oven.temperature, uv: io.lamp, interlocks: {door: io.door}}
"""


class Person:
    """Says yes to everything, and reads the panel truthfully, unless `answers` says otherwise."""

    def __init__(self, running, instrument, monkeypatch):
        self.running, self.emulator = running, running.world.emulators[instrument]
        self.instrument, self.answers, self.asked = instrument, {}, []
        self._channel = None
        monkeypatch.setattr(typer, "prompt", self._answer)
        monkeypatch.setattr(typer, "confirm", self._answer)

    def commission(self):
        with pytest.raises(SystemExit) as ended:
            main(["commission", self.instrument, "--as", "tester", "--lab", str(self.running.lab)])
        return ended.value.code

    def results(self):
        stored = self.running.records("commissioning")[-1]
        return {f"{r['kind']} {r['channel']}".strip(): r for r in stored["results"]}

    def _do(self, action, *arguments, **options):
        self.running.world.loop.call_soon_threadsafe(lambda: action(*arguments, **options))

    def _answer(self, question, **_):
        self.asked.append((question, self.emulator.writes.total()))
        if named := re.search(rf"{self.instrument}\.\w+", question):
            self._channel = named[0]
        for pattern, answer in self.answers.items():
            if re.search(pattern, question):
                return answer() if callable(answer) else answer
        if "What does the panel show" in question:
            return "0" if "alarm" in question else f"{self.running.world.output(self._channel):.1f}"
        if "Is it really" in question:
            return self.running.world.output(self._channel) == (" on " in question)
        if question.startswith("Unplug"):
            sensor = self._channel.partition(".")[2]
            self._do(self.emulator.inject, Fault.BROKEN_SENSOR, channel=sensor)
        elif question.startswith("Pull"):
            self._do(self.emulator.inject, Fault.SILENT)
        elif question.startswith(("Plug", "Put")):
            self._do(self.emulator.clear)
        elif "serial number" in question:
            return "SN-1"
        return "Look again" not in question


@pytest.fixture
def visit(tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # The tests' own process keeps its own.
    monkeypatch.setattr(commissioning, "_SLOWEST_RESPONSE_S", 0.0)
    running = []

    def arrive(lab=CHAMBER, driver="watlow-f4t", instrument="oven"):
        lab = re.sub("PORT", lambda _: str(free_port()), lab.replace("DRIVER", driver))
        (tmp_path / "lab.yaml").write_text(lab)
        running.append(Running(tmp_path, lab=tmp_path / "lab.yaml", free_ports=False).__enter__())
        viewer = running[0].client("viewer")
        wait_for(lambda: ok(viewer.get("/status"))["readings"]["oven.temperature"]["value"])
        return Person(running[0], instrument, monkeypatch)

    yield arrive
    for each in running:
        each.__exit__()


def states(person, capsys, edit=lambda text: text):
    """What `check` says of each instrument."""
    text = person.running.lab.read_text()
    edited = person.running.lab.with_name("edited.yaml")
    edited.write_text(edit(text))
    capsys.readouterr()
    with pytest.raises(SystemExit):
        main(["check", "--lab", str(edited), "--json"])
    return [each["state"] for each in json.loads(capsys.readouterr().out)["commissioning"]]


@pytest.mark.parametrize("driver", ["watlow-f4t", "watlow-f4", "weiss-simserv"])
def test_a_sound_chamber_passes_and_is_left_stopped(visit, driver, capsys):
    person = visit(driver=driver)
    assert states(person, capsys) == ["never"]
    assert person.commission() == 0, person.results()
    assert {each["outcome"] for each in person.results().values()} == {"passed"}
    assert len(person.results()) == 10
    assert person.running.world.output("oven.running") == 0
    assert states(person, capsys) == ["passed"]
    assert states(person, capsys, lambda text: text.replace("0.3 s", "2 s")) == ["passed"]
    other_range = lambda text: text.replace("poll:", "setpoint_interval: 9 s, poll:")  # noqa: E731
    assert states(person, capsys, other_range) == ["changed since"]

    operator = person.running.client("operator")
    start(operator)
    report = operator.get("/report", params={"campaign": "damp-heat"}).text
    assert re.search(r"SN-1</td>\s*<td>Passed on [\d-]+ \(tester\)</td>", report)


def test_nothing_is_written_without_a_yes(visit):
    person = visit()
    person.answers = {"^Set|^Switch|^Can you|^Will you": False}
    assert person.commission() == 1
    assert not person.emulator.writes
    assert person.running.records("commissioning")[-1]["outcome"] == "incomplete"


def test_a_chamber_is_not_started_at_a_set_point_that_nobody_has_seen(visit):
    person = visit()
    person.answers = {"^Set oven.temperature|^Can you|^Will you": False}
    person.commission()
    assert "temperature_setpoint must have" in person.results()["switch oven.running"]["text"]
    assert "running" not in person.emulator.writes


def test_a_reading_that_is_out_by_ten_fails_and_stops_every_write(visit, capsys):
    person = visit()
    tenfold = f"{10 * person.running.world.output('oven.temperature'):.0f}"
    person.answers = {r"show for oven.temperature ": tenfold, "^Can you|^Will you": False}
    assert person.commission() == 1
    assert "factor of 10" in person.results()["compare oven.temperature"]["text"]
    assert not person.emulator.writes
    assert states(person, capsys) == ["failed"]
    assert states(person, capsys, lambda text: text.replace("f4t", "f4")) == ["failed"]
    assert "oven has FAILED" in start(person.running.client("operator"))["message"]


@pytest.mark.parametrize(
    ("question", "answer", "trial", "words"),
    [
        ("show for oven.temperature_setpoint", "255", "set oven.temperature_setpoint", "of 10"),
        ("really off", False, "switch oven.humidity_on", "really is NOT"),
        ("^Unplug", "", "sensor oven.temperature", "as a good value"),
    ],
)
def test_what_the_station_cannot_see_for_itself_fails(visit, question, answer, trial, words):
    person = visit()
    person.answers = {question: answer, "^Will you|sensor of oven.humidity": False}
    assert person.commission() == 1
    assert person.results()[trial]["outcome"] == "failed"
    assert words in person.results()[trial]["text"]


@pytest.mark.parametrize(("door", "outcome"), [(0, "not tried"), (1, "passed")])
def test_a_hazard_obeys_its_interlock(visit, door, outcome):
    person = visit(LAMP, instrument="io")
    person._do(person.running.world.force, "io.door", door)
    viewer = person.running.client("viewer")
    wait_for(lambda: ok(viewer.get("/status"))["readings"]["io.door"]["value"] == door)
    person.answers = {"harmless value": "20", "^Will you": False}
    person.commission()
    assert person.results()["set io.lamp"]["outcome"] == outcome
    assert person.emulator.writes["lamp"] == 2 * door
    assert person.running.world.output("io.lamp") == 0


def test_a_door_that_opens_in_a_trial_is_no_fault_of_the_instrument(visit):
    person = visit(LAMP, instrument="io")

    def open_the_door():
        person._do(person.running.world.force, "io.door", 0)
        wait_for(lambda: person.running.world.output("io.lamp") == 0)
        return "0"

    values = iter(["900", "20"])
    person.answers = {"harmless": values.__next__, "lamp now": open_the_door, "^Will you": False}
    person.commission()
    assert person.results()["set io.lamp"]["outcome"] == "not tried"
    assert "The station released" in person.results()["set io.lamp"]["text"]


def test_a_reading_of_zero_proves_nothing(visit):
    uv = "uv: {address: 1, unit: W/m^2}"
    lab = re.sub("lamp: {.*", uv, LAMP).replace("uv: io.lamp, ", "")
    person = visit(lab, instrument="io")
    person.answers = {"^Can you": False}
    assert person.commission() == 1
    assert person.results()["compare io.uv"]["outcome"] == "does not apply"
    assert person.running.records("commissioning")[-1]["outcome"] == "incomplete"


def test_breaking_off_stops_the_chamber_and_stores_nothing(visit):
    person = visit()

    def control_c():
        if person.running.world.output("oven.running"):
            raise typer.Abort
        return True

    person.answers = {"really on": control_c}
    assert person.commission() == 1
    assert person.emulator.writes["running"]
    wait_for(lambda: person.running.world.output("oven.running") == 0)
    assert not person.running.records("commissioning")


@pytest.mark.parametrize(("ending", "hold_s"), [("kill", 6.0), ("terminate", 600.0)])
def test_the_chamber_stops_if_the_command_is_ended(visit, ending, hold_s):
    if sys.platform == "win32":  # There, both end a process at once.
        hold_s = 6.0
    person = visit()
    code = f"import {remote.__name__} as r, daq.cli.main as m; r.HOLD_S = {hold_s}; m.main()"
    command = [sys.executable, "-c", code, "commission", "oven", "--lab", str(person.running.lab)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        process.stdin.write(b"\n\n\n\ny\n\ny\n\nn\ny\n")  # up to the start of the chamber
        process.stdin.flush()
        try:
            wait_for(lambda: person.running.world.output("oven.running") == 1)
        finally:
            getattr(process, ending)()
    wait_for(lambda: person.running.world.output("oven.running") == 0)


def test_an_output_is_let_go_of_if_the_command_is_ended_before_its_reply(visit):
    running = visit().running
    oven = remote.RemoteInstrument(Client(running.lab), "oven")
    oven.held["oven.running"] = 1  # as `hold` leaves it, with its request still on the way
    arriving = threading.Timer(0.3, oven.hold, ["oven.running", 1])
    arriving.start()
    oven.let_go_of_all()
    arriving.join()
    assert not Client(running.lab).status()["by_hand"]


def test_an_instrument_that_a_campaign_needs_is_left_alone(visit, capsys):
    person = visit()
    start(person.running.client("operator"))
    assert person.commission() == 2
    assert "chamber-1 needs oven for 'damp-heat'" in capsys.readouterr().err
    assert not person.asked


def test_the_station_works_out_the_outcome_from_its_own_plan(visit):
    operator = visit().running.client("operator")
    result = {"kind": "compare", "channel": "oven.temperature", "outcome": "passed"}
    body = {"instrument": "oven", "results": [result]}
    assert ok(operator.post("/commissioning", json=body))["outcome"] == "incomplete"
    body["results"] = [result | {"channel": "oven.pressure"}]
    assert "has no trial" in refusal(operator.post("/commissioning", json=body), 400)


@pytest.mark.parametrize(
    ("text", "unit", "value", "rounding"),
    [("23,4", "degC", 23.4, 0.05), ("77 degF", "degC", 25, 0.5 / 1.8), ("ON", "", 1, 0)],
)
def test_a_panel_is_read_as_people_type_it(text, unit, value, rounding):
    assert parse_panel_value(text, unit) == pytest.approx((value, rounding))


@pytest.mark.parametrize("text", ["on", "nan", "1.2.3", "23 V", "-"])
def test_what_is_no_temperature_is_asked_again(text):
    with pytest.raises(ValueError, match=r"\w"):
        parse_panel_value(text, "degC")


def test_an_instrument_that_sends_fahrenheit_is_recognised():
    assert "seems to send °F" in likely_cause(25, 77, "degC")
