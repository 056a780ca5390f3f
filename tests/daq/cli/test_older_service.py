"""The new command line meets a service that has not been upgraded yet."""

from daq.cli.client import Client


def test_status_says_that_the_service_is_older(sunsoak, monkeypatch):
    older = {"station": "lab", "campaigns": [], "rigs": [{"name": "chamber-1"}], "alarms": []}
    monkeypatch.setenv("SUNSOAK_URL", "http://127.0.0.1:1")
    monkeypatch.setenv("SUNSOAK_TOKEN", "abc")
    monkeypatch.setattr(Client, "status", lambda self, **query: older)
    told = sunsoak("status")
    assert told.code != 0 and "older release" in told.err
    assert sunsoak("status", "--json").json == older
