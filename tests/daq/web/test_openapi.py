"""openapi.json says what every route replies, and the replies keep to it."""

import json
from datetime import datetime

from jsonschema import Draft202012Validator

from daq.mending import json_bytes
from daq.simulation.spectrometer import asc_file
from daq.station.handle import StationHandle
from daq.store import Reader, Store, kinds
from daq.store.model import Batch, Record
from tests.daq.outputs.report import aged
from tests.daq.station.jobs import logged
from tests.daq.web.reporting import DETAILS, approver, issue
from tests.daq.web.running import PASSWORD, Running, campaign, ok, refusal, start, wait_for
from tests.daq.web.stored_types import assert_store_keeps_to_its_types

JSON = "application/json"
NOT_JSON = {
    "/api/v1/stream": "text/event-stream",
    "/api/v1/report": "text/html",
    "/api/v1/reports/preview": "text/html",
    "/api/v1/reports/issued": "text/html",
    "/api/v1/file": "application/octet-stream",
    "/api/v1/attachment": "application/octet-stream",
    "/api/v1/campaign/file": "application/octet-stream",
    "/api/v1/workbook": "application/octet-stream",
    "/api/v1/calendar/file": "application/octet-stream",
    "/metrics": "text/plain; version=0.0.4",
}
JSON_TOO = {("post", "/api/v1/reports/preview")}
# The other types that a route may send.
ALSO = {"/api/v1/attachment": ["image/jpeg", "image/png", "image/gif", "image/webp"]}


def operations(description):
    return {
        (method, path): operation
        for path, methods in description["paths"].items()
        for method, operation in methods.items()
    }


def nested(value):
    """Every JSON object inside a value."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for part in value:
            yield from nested(part)


def reachable(schema, components):
    """The named schemas that a schema refers to, directly or not."""
    found, waiting = {}, [schema]
    while waiting:
        for part in nested(waiting.pop()):
            name = part.get("$ref", "").rpartition("/")[2]
            if name and name not in found:
                found[name] = components[name]
                waiting.append(components[name])
    return found


class Contract:
    """A check of replies against openapi.json, in which a key that it does not name is wrong."""

    def __init__(self, description):
        self.operations, self.components = operations(description), description["components"]
        for schema in self.components["schemas"].values():
            if "properties" in schema:
                schema.setdefault("additionalProperties", False)
        self.checked = set()

    def validate(self, document, schema):
        Draft202012Validator(schema | {"components": self.components}).validate(document)

    def check(self, response):
        route = response.request.method.lower(), response.request.url.path
        replies, status = self.operations[route]["responses"], str(response.status_code)
        described = (replies.get(status) or replies[f"{status[0]}XX"])["content"]
        sent = response.headers["content-type"]
        [(media_type, content)] = [each for each in described.items() if sent.startswith(each[0])]
        if media_type == JSON:
            self.validate(json.loads(response.read()), content["schema"])
        if response.is_success:
            self.checked.add(route)


def test_every_json_reply_has_a_schema_and_no_other_claims_one(running):
    description = ok(running.client().get("/openapi.json"))
    components = description["components"]["schemas"]
    for (method, path), operation in operations(description).items():
        for status, reply in operation["responses"].items():
            is_json = status != "200" or path not in NOT_JSON or (method, path) in JSON_TOO
            expected = [JSON] if is_json else [NOT_JSON[path], *ALSO.get(path, ())]
            assert list(reply["content"]) == expected, path
            if is_json:
                assert list(reply["content"][JSON]["schema"]) == ["$ref"], path
    replies = reachable(
        [each["responses"] for each in operations(description).values()], components
    )
    del replies["JsonValue"]  # another station's status, and the parts of openapi.json itself
    for name, schema in replies.items():
        assert schema["description"] and schema["properties"], name
        for key, field in schema["properties"].items():
            assert field.keys() & {"type", "$ref", "anyOf"}, (name, key)
        for part in nested(schema):
            if part.get("type") == "object" and "properties" not in part:
                assert isinstance(part["additionalProperties"], dict), name
    assert replies["ConditionStatus"]["properties"]["step"]["description"] == "Counted from 1."
    assert replies["Snapshot"]["properties"]["period_s"]["description"] == "Of the control loop."


def read_everything(client, name, kind_names):
    query = {"campaign": name}
    for path in ("/campaign", "/fits", "/life", "/measurements", "/specimens", "/audit"):
        ok(client.get(path, params=query))
    for path in ("/results", "/materials", "/labels"):
        ok(client.get(path, params=query))
    for kind in kind_names:
        ok(client.get("/records", params={"kind": kind, "limit": 30}))
    for row in ok(client.get("/specimens", params=query))["specimens"]:
        ok(client.get("/specimen", params=query | {"specimen": row["name"]}))


def work_a_day(client):
    """Every command, on a campaign that has an alarm, a task and a void on the way."""
    why = {"why": "test"}
    ok(
        client.post(
            "/channels/set", json=why | {"channel": "oven.temperature_setpoint", "value": 30}
        )
    )
    ok(client.get("/status"))
    ok(client.get("/commissioning", params={"instrument": "oven"}))
    cable = {"kind": "cable", "channel": "", "outcome": "passed"}
    ok(client.post("/commissioning", json={"instrument": "oven", "results": [cable]}))
    ok(client.post("/campaign/check", files={"file": campaign()}))
    ok(client.post("/campaign/draft/upload", files={"file": campaign()}))
    example = ok(client.get("/campaign/draft", params={"example": "sequence"}))
    ok(client.post("/campaign/draft/review", json={"text": example["text"]}))
    start(client)
    ok(client.get("/campaign/choices"))
    for path in ("/calendar", "/calendar/file"):
        client.get(path, params={"weeks": 10})
    ok(client.get("/history/campaigns", params={"rig": "chamber-1"}))
    ok(client.get("/history/imported", params={"rig": "chamber-1"}))
    for path in ("/campaign/pause", "/campaign/resume", "/campaign/skip"):
        ok(client.post(path, json=why))
    ok(client.post("/campaign/amend", files={"file": campaign(last_hold="70 degC")}, data=why))
    wait_for(lambda: any(task["is_waited_for"] for task in ok(client.get("/status"))["tasks"]))
    ok(client.post("/tasks/confirm", json={}))
    ok(client.post("/rigs/safe", json={}))
    key = wait_for(lambda: ok(client.get("/status"))["alarms"])[0]["key"]
    ok(client.post("/alarms/shelve", json=why | {"key": key, "seconds": 60}))
    ok(client.post("/alarms/acknowledge-seen", json={"alarms": [{"key": key, "raised": 0}]}))
    ok(client.post("/alarms/acknowledge", json={}))
    ok(client.post("/notes", json={"text": "hazy", "subject": "A1"}))
    values = [{"specimen": name, "property": "power", "value": 300} for name in ("A1", "A2")]
    first, second = ok(client.post("/measurements", json={"measurements": values}))["stored"]
    ok(client.post("/measurements/void", json=why | {"id": first["id"]}))
    ok(client.post("/measurements/correct", json=why | {"id": second["id"], "value": 301}))
    spectrum = asc_file("A1", 93.5, datetime(2024, 3, 1, 12), "operator-2")  # noqa: DTZ001
    files = [("files", ("a.asc", spectrum)), ("files", ("notes.txt", "nothing"))]
    named = {"campaign": aged.CAMPAIGN}
    grid = ok(client.get("/round", params=named))["grids"][0]
    box = named | {"specimen": grid["rows"][0]["specimen"], "property": grid["property"]}
    box["text"] = "94\nx"
    typed = ok(client.post("/round/paste", json=box))["rows"]
    ok(client.post("/round/preview", json=named | {"rows": typed}))
    ok(client.post("/measurements/preview", files=[("files", "a,b\n1,2"), *files], data=named))
    [stored] = ok(client.post("/measurements/upload", files=files))["files"][0]["stored"]
    for path in ("/file", "/curves"):
        client.get(path, params={"sha256": stored["file"]})
    files = [("files", ("a.gif", b"GIF89a")), ("files", ("a.txt", "hazy"))]
    ok(client.post("/attachments", files=files, data={"specimen": "A1"}))
    for row in ok(client.get("/attachments"))["attachments"]:
        client.get("/attachment", params={"id": row["id"]})
    ok(client.post("/custody", json={"specimens": ["A2"], "action": "pulled"}))
    ok(client.post("/campaign/abort", json=why))
    log, rig = logged(1.6e9, [40] * 13), {"rig": "chamber-1"}
    ok(client.post("/history/import", files={"file": (log.name, log.content)}, data=rig))
    ok(client.post("/history/void", json=why | rig | {"start": 1.6e9, "end": 1.6e9 + 600}))
    assert ok(client.get("/history", params=rig))["zones"][0]["spans"][0]["source"] == "imported"


def manage_accounts(running, client, browser):
    key = running.service.web.first_admin_link().partition("=")[2]
    first, user = {"name": "admin-1", "password": PASSWORD}, {"name": "viewer-1"}
    ok(browser.post("/session/first-admin", json=first | {"key": key}))
    ok(browser.post("/session/password", json={"current": PASSWORD, "password": PASSWORD}))
    ok(client.post("/accounts/add", json=user | {"role": "operator", "password": PASSWORD}))
    ok(client.post("/accounts/role", json=user | {"role": "viewer"}))
    ok(client.post("/accounts/password", json=user | {"password": PASSWORD}))
    ok(client.post("/accounts/remove", json=user))
    ok(client.post("/tokens/add", json={"name": "script"}))
    ok(client.post("/tokens/revoke", json={"id": ok(client.get("/accounts"))["tokens"][-1]["id"]}))


def test_every_reply_and_all_that_is_stored_keeps_to_its_type(
    tmp_path_factory, tmp_path, monkeypatch
):
    aged.copy_aged(tmp_path_factory, tmp_path)
    with Running(tmp_path) as running:
        contract = Contract(ok(running.client().get("/openapi.json")))
        client = running.client("admin", event_hooks={"response": [contract.check]})
        work_a_day(client)
        parameters = contract.operations["get", "/api/v1/records"]["parameters"]
        [kind] = [each for each in parameters if each["name"] == "kind"]
        for name in (aged.CAMPAIGN, "damp-heat"):
            read_everything(client, name, kind["schema"]["items"]["enum"])
        assert ok(client.get("/fits", params={"campaign": aged.CAMPAIGN}))["fits"][0]["sites"]
        for path in ("/campaign/file", "/report", "/workbook"):
            client.get(path, params={"campaign": "damp-heat"})
            refusal(client.get(path, params={"campaign": "other"}), 404)
        ok(client.get("/chart", params={"channel": "hot-bath.temperature", "start": 0}))
        for path in ("/channels", "/session", "/openapi.json", f"{running.url}/metrics"):
            client.get(path)
        with client.stream("GET", "/stream") as stream:
            line = next(line for line in stream.iter_lines() if line.startswith("data: "))
        [events] = contract.operations["get", "/api/v1/stream"]["responses"]["200"][
            "content"
        ].values()
        snapshot = events["itemSchema"]["properties"]["data"]["contentSchema"]
        contract.validate(json.loads(line.removeprefix("data: ")), snapshot)
        manage_accounts(running, client, running.client(event_hooks=client.event_hooks))
        running.accounts.add_user("operator-1", "viewer", PASSWORD, "test")
        ok(client.post("/session", json={"name": "operator-1", "password": PASSWORD}))
        ok(client.delete("/session"))
        ok(client.get(f"{running.url}/health"))
        monkeypatch.setattr(StationHandle, "is_working", False)
        assert client.get(f"{running.url}/health").status_code == 503
        ok(client.post("/reports/details", json={"campaign": "damp-heat", "details": DETAILS}))
        issue(approver(running, event_hooks=client.event_hooks))
        ok(client.get("/reports", params={"campaign": "damp-heat"}))
        client.get("/reports/issued", params={"campaign": "damp-heat", "revision": 1})
        ok(client.post("/service/stop", json={}))
    assert contract.checked == contract.operations.keys()
    assert_store_keeps_to_its_types(Reader(tmp_path / "data"))


def test_a_document_of_another_version_is_served_as_it_is(tmp_path):
    data = {"message": 7, "added_later": {"x": [1, 2.0]}}
    with Store(tmp_path / "data") as store:
        store.commit(Batch(records=[Record(kinds.EVENT.name, 1.0, data, subject="old")]))
    with Running(tmp_path) as running:
        reply = running.client().get("/records", params={"subject": "old"})
    assert '"data":{"message":7,"added_later":{"x":[1,2.0]}}' in reply.text


def test_what_json_cannot_say_becomes_null():
    assert json_bytes({"x": [float("inf"), float("nan")]}) == b'{"x":[null,null]}'
