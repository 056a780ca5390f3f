"""The routes that search the log, list a rig's campaigns, and acknowledge several alarms."""

from datetime import datetime

import pytest

from daq.store import Store, kinds
from daq.store.model import Batch, Record
from tests.daq.web.running import Running, ok, refusal, start

OUT = {"rig": None, "zone": "", "declared": [], "who": ""}


def at(text):
    return datetime.fromisoformat(text).timestamp()


def event(time, message, campaign="", subject="", **more):
    data = {"type": "note", "message": message, **more}
    return Record(kinds.EVENT.name, time, data, campaign, subject)


def alarm(time, key, rig=""):
    data = {"state": "raised", "severity": "warning", "message": key, "rig": rig}
    return Record(kinds.ALARM.name, time, data, subject=key)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    records = [
        event(10, "Tür geölt [100%_*]", who="operator-7", why="It squeaked"),
        Record(kinds.PLACEMENT.name, 100, OUT | {"rig": "chamber-1"}, "old", "hot"),
        Record(kinds.PLACEMENT.name, 100, OUT | {"rig": "other"}, "old", "cold"),
        event(150, "while inside", "old", "hot"),
        event(150, "another condition", "old", "cold"),
        event(160, "the whole campaign", "old"),
        Record(kinds.PLACEMENT.name, 200, OUT | {"rig": "other"}, "old", "hot"),
        event(250, "after the move", "old", "hot"),
        event(260, "of the rig", subject="chamber-1"),
        alarm(270, "link/oven"),
        alarm(280, "trip/other/door", "other"),
        alarm(290, "trip/chamber-1/door", "chamber-1"),
        # The station is in Berlin, where this day has 25 hours.
        event(at("2024-10-26T23:59:59.9+02:00"), "the day before"),
        event(at("2024-10-27T00:00:00+02:00"), "early"),
        event(at("2024-10-27T23:59:59.9+01:00"), "late"),
        event(at("2024-10-28T00:00:00+01:00"), "the day after"),
        *(event(1.8e9, f"filler {number}") for number in range(2500)),
    ]
    with Store(folder / "data") as store:
        store.commit(Batch(records=records))
    with Running(folder) as running:
        yield running.client("admin")


def found(client, path="/records", **query):
    return [each["data"]["message"] for each in ok(client.get(path, params=query))["records"]]


@pytest.mark.parametrize("text", ["TÜR", "geÖlt tür", "[100%_*]", "squeaked", "operator-7"])
def test_words_are_found_in_any_case_however_old(client, text):
    assert found(client, text=text) == ["Tür geölt [100%_*]"]


@pytest.mark.parametrize("text", ["t?r", "t*lt", "[t]ür", "t_r", "tür filler", "message", "^"])
def test_no_character_is_a_wildcard_and_every_word_must_occur(client, text):
    assert found(client, text=text) == []


def test_a_rig_has_its_own_lines_its_instruments_and_those_of_campaigns_while_inside(client):
    expected = [
        "trip/chamber-1/door",
        "link/oven",
        "of the rig",
        "the whole campaign",
        "while inside",
    ]
    assert found(client, rig="chamber-1", end=1000) == expected
    assert found(client, rig="chamber-1", end=1000, kind="alarm", text="oven") == ["link/oven"]
    pages, query = [], {"rig": "chamber-1", "end": 1000, "limit": 2}
    while query.get("before", 0) is not None:
        page = ok(client.get("/records", params=query))
        pages.append([each["data"]["message"] for each in page["records"]])
        query["before"] = page["next"]
    assert pages == [expected[:2], expected[2:4], expected[4:]]
    assert ok(client.get("/history/campaigns", params={"rig": "chamber-1"})) == {
        "visits": [{"campaign": "old", "start": 100, "end": 200}]
    }


def test_days_are_the_stations(client):
    assert found(client, first_day="2024-10-27", last_day="2024-10-27") == ["late", "early"]


def test_the_audit_log_is_searched_too(client):
    for text in ("Changed the filter", "Swept the floor"):
        ok(client.post("/notes", json={"text": text}))
    assert found(client, "/audit", text="FLOOR") == ["Swept the floor"]


@pytest.mark.parametrize(
    ("path", "query", "status", "words"),
    [
        ("/records", {"rig": "chamber-2"}, 404, "chamber-1"),
        ("/history/campaigns", {"rig": "chamber-2"}, 404, "chamber-1"),
        ("/history/imported", {"rig": "chamber-2"}, 404, "chamber-1"),
        ("/records", {"first_day": "2024-10-28", "last_day": "2024-10-27"}, 400, "after the last"),
        ("/records", {"last_day": "27.10.2024"}, 422, "last_day"),
        ("/records", {"last_day": "9999-12-31"}, 422, "last_day"),
        ("/records", {"text": "x" * 201}, 422, "text"),
        ("/records", {"text": "a\0b"}, 422, "text"),
        ("/calendar", {"weeks": 54}, 422, "weeks"),
        ("/calendar/file", {"day": "2199-01-01"}, 400, "three years"),
    ],
)
def test_a_wrong_query_is_refused_with_its_cause(client, path, query, status, words):
    assert words in refusal(client.get(path, params=query), status)


def test_the_calendar_file_is_a_download(client):
    reply = client.get("/calendar/file")
    assert reply.headers["content-disposition"] == "attachment; filename*=UTF-8''bench-calendar.ics"
    assert reply.text.startswith("BEGIN:VCALENDAR\r\n")


def test_acknowledging_together_needs_a_list_and_has_a_size_limit(client):
    path = "/alarms/acknowledge-seen"
    for body in ({}, {"alarms": []}, {"alarms": [{"key": "disk"}]}):
        assert "alarms" in refusal(client.post(path, json=body), 422)
    refusal(client.post(path, json={"why": "x" * 2_000_001}), 413)
    reply = ok(client.post(path, json={"alarms": [{"key": "disk", "raised": 1}]}))
    assert (
        reply["message"]
        == "Acknowledged 0 alarms. disk was not acknowledged: it is no longer open."
    )


def test_the_command_line_reads_a_service_that_has_no_brief_status(tmp_path, monkeypatch, sunsoak):
    monkeypatch.setattr("daq.web.routing._query_keys", lambda _: [])  # as release 0.1.0 has it
    with Running(tmp_path) as running:
        start(running.client("operator"))
        assert running.client("viewer").get("/status", params={"brief": True}).status_code == 422
        assert "damp-heat: running, ends about" in sunsoak("status", "--lab", running.lab).out
