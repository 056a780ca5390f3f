"""The calendar, against what a station then does in virtual time."""

import asyncio

import pytest

from daq.outputs.calendar.campaign_dates import DatesCache
from daq.outputs.calendar.entries import calendar
from daq.outputs.calendar.ics import ics
from daq.station.handle import StationHandle
from daq.store import keys
from tests.daq.outputs.lab import LAMP, ROOM, five_instruments
from tests.daq.station.bench import HOUR, POWER, bench, campaign, sunbath, virtual


def ahead(lab, weeks=5):
    station, checks = lab.station, keys.CHECKS.read_all(lab.reader)
    status = station.status()
    return calendar(status, lab.control.under_way(), station.wiring, checks, None, weeks)


def dated(lab):
    """As (text, certainty, hours from now)."""
    found = ahead(lab)
    return [
        (e["text"], e["certainty"], e["time"] and round((e["time"] - found["time"]) / HOUR))
        for e in found["entries"]
        if e["kind"] != "calibration"
    ]


def dates(lab):
    """What the overview and `status` show."""
    if not hasattr(lab, "dates"):
        lab.dates = DatesCache(StationHandle(lab.station))
    return lab.dates.get(lab.station.status())


def undated(lab):
    found = ahead(lab)
    unknown = [each for each in found["undated"] + found["rigs"] if each["certainty"] == "unknown"]
    assert all(each["day"] is None and each["time"] is None for each in unknown)
    return {each["text"]: each["note"] for each in unknown}


@pytest.mark.parametrize("every", ["7 min", "0.04 MJ/m^2"])
@virtual
async def test_rounds_and_the_end_come_when_it_says(tmp_path, monkeypatch, every):
    monkeypatch.setattr("schedules.outlook._CLOSEST_ROUNDS_S", 1.0)
    async with five_instruments(tmp_path) as lab:
        steps = LAMP % "0.06 MJ/m^2", ROOM % "5 min", LAMP % "8 min"
        await lab.start(campaign(*steps, rig="lit", extra=f"measure_every: {every}", more=POWER))
        await asyncio.sleep(120)
        expected = [each for each in ahead(lab)["entries"] if each["certainty"] == "estimate"]
        await lab.until(lambda: lab.state()["state"] == "finished")
        await lab.station.journal.flush()
        events = lab.reader.records(["event"])
        for kind, event in (("round", "round"), ("end", "finished")):
            times = [each.time for each in events if each.data["type"] == event]
            times = times[1:] if kind == "round" else times  # the first was open already
            assert times
            predicted = [each["time"] for each in expected if each["kind"] == kind]
            assert predicted == pytest.approx(times, abs=45)


@virtual
async def test_a_queue_a_move_and_a_person_and_what_a_pause_does_to_them(tmp_path):
    async with five_instruments(tmp_path) as lab:
        await lab.start(campaign(ROOM % "48 h", name="first", rig="dark"))
        steps = ROOM % "10 h", "move_to: lit", ROOM % "5 h", "wait: Look", ROOM % "1 h"
        await lab.start(campaign(*steps, name="second", rig="dark", specimens="C"))
        await lab.polls()
        assert sorted(dated(lab), key=lambda each: (each[2], each[0])) == [
            ("Load second into dark", "earliest", 48),
            ("first ends", "estimate", 48),
            ("Move second to lit", "earliest", 58),
            ("dark is free", "earliest", 58),
            ("second: Look", "earliest", 63),
            ("lit is free", "earliest", 64),
            ("second ends", "earliest", 64),
        ]
        assert undated(lab) == {}
        times = {each["text"]: each["time"] for each in ahead(lab)["entries"]}
        starts_at = {"c": times["Load second into dark"]}
        assert dates(lab)["second"] == {"ends_at": times["second ends"], "starts_at": starts_at}

        await lab.commands.pause("first", "tester")
        assert dated(lab) == []
        assert dates(lab)["second"] == {"ends_at": None, "starts_at": {"c": None}}
        assert undated(lab)["first ends"] == "first is paused."
        assert "not known when that will be free" in undated(lab)["second ends"]
        assert {"dark is free", "lit is free", "Move second to lit"} < undated(lab).keys()


@virtual
async def test_no_date_follows_a_waiting_step_a_trip_or_a_step_that_data_ends(tmp_path):
    async with five_instruments(tmp_path) as lab:
        await lab.start(campaign("wait: Look", ROOM % "5 h", name="waits", rig="dark"))
        await lab.start(campaign(ROOM % "5 h", name="tripped", rig="watched", specimens="T"))
        every, more = "measure_every: 300 h", POWER
        step = LAMP % "5 % loss"
        await lab.start(
            campaign(step, name="open", rig="lit", specimens="O", extra=every, more=more)
        )
        await lab.commands.make_safe("watched", "tester")
        await lab.polls(2)
        assert dated(lab) == [
            ("Measure round 1 of open", "now", None),
            ("waits: Look", "now", None),
            ("Measure a round of open", "estimate", 300),
            ("Measure a round of open", "estimate", 600),
        ]
        assert undated(lab)["waits ends"] == "waits is waiting for a person."
        assert undated(lab)["tripped ends"] == "watched has tripped."
        assert "depends on what is measured" in undated(lab)["open ends"]


@virtual
async def test_a_dose_of_sunlight_has_no_date(tmp_path):
    async with bench(tmp_path, "uaws") as lab:
        await lab.start(sunbath("2 equivalent years"))
        await lab.until(lambda: lab.rig["state"] == "running")
        assert "depends on the weather" in undated(lab)["test ends"]
        assert lab.state()["left_s"] and dates(lab)["test"]["ends_at"] is None
        assert "uaws is free" in undated(lab)


@virtual
async def test_checks_and_calibrations_fall_on_the_stations_days(tmp_path):
    async with five_instruments(tmp_path) as lab:
        found = ahead(lab)  # at 17:00 UTC on Monday 1 June, it is Tuesday in Auckland
        assert (found["today"], found["first_day"]) == ("2026-06-02", "2026-06-01")
        [calibration] = found["entries"]
        assert calibration["text"] == "Calibrate oven-1.temperature of lit"
        assert (calibration["day"], calibration["certainty"]) == ("2026-06-20", "fixed")
        assert ahead(lab, weeks=2)["entries"] == []

        await lab.start(campaign(ROOM % "60 h", rig="cabinet"))
        await lab.commands.confirm("set/panel.temperature/23", "tester")
        await lab.polls()
        assert dated(lab)[0] == ("Check the pH of cabinet", "now", None)
        await lab.commands.confirm("check/cabinet/pH", "tester", 7.0)
        checks = [each[1:] for each in dated(lab) if "pH" in each[0]]
        assert checks == [("fixed", 24), ("estimate", 48)]

        lab.clock_error_s = 30 * 24 * HOUR
        await lab.polls(2)
        [overdue] = [each for each in ahead(lab)["entries"] if each["kind"] == "calibration"]
        assert (overdue["certainty"], overdue["note"]) == ("now", "It was due on 2026-06-20.")


def test_the_file_escapes_folds_and_marks_estimates():
    entry = {"id": "a", "rig": "r", "note": "", "day": "2026-06-02", "certainty": "estimate"}
    entries = [
        entry | {"text": "a;b,c\\\r\nEND:VEVENT " + "ü" * 60, "time": 1780333200.0},
        entry | {"id": "b", "text": "Calibrate", "time": None, "certainty": "fixed"},
    ]
    content = ics({"time": 0.0, "entries": entries}, "lab")
    assert all(len(line) <= 75 and line.decode() for line in content.split(b"\r\n")[:-1])
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    assert rf"SUMMARY:a\;b\,c\\ END:VEVENT {'ü' * 60} (estimate)" in lines
    assert [line for line in lines if line.startswith(("DTSTART", "STATUS"))] == [
        "DTSTART:20260601T170000Z",
        "STATUS:TENTATIVE",
        "DTSTART;VALUE=DATE:20260602",
        "STATUS:CONFIRMED",
    ]
