"""Filling in, previewing and issuing a report, and its revisions."""

import hashlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from pkgutil import resolve_name

import pytest

from daq.store.database import FILE_NAME
from daq.worker import Worker
from tests.daq.outputs.reading import Page
from tests.daq.web.reporting import DETAILS, approver, issue, preview
from tests.daq.web.running import Running, campaign, ok, refusal, start, write_lab

NAME = "damp-heat"


@pytest.fixture(autouse=True)
def drawn_in_this_process(monkeypatch):
    """Starting the worker takes seconds. The browser's test has the real one."""

    monkeypatch.setattr(Worker, "call", lambda _, name, *given: resolve_name(name)(*given))


@pytest.fixture
def admin(running, operator):
    """Its campaign has ended, and has all the details that a report needs."""
    start(operator)
    ok(operator.post("/campaign/abort", json={"why": "The order was changed."}))
    save(operator, **DETAILS)
    return approver(running)


def save(client, name=NAME, **details):
    return ok(client.post("/reports/details", json={"campaign": name, "details": details}))


def overview(client, name=NAME):
    return ok(client.get("/reports", params={"campaign": name}))


def issued(client, revision):
    return client.get("/reports/issued", params={"campaign": NAME, "revision": revision})


def measure(client, value=250):
    row = {"specimen": "A1", "property": "power", "value": value}
    ok(client.post("/measurements", json={"campaign": NAME, "measurements": [row]}))


def test_nothing_is_issued_while_a_needed_detail_is_missing(admin, operator):
    save(operator, customer="", number="")
    missing = ["The report number is missing.", "The name of the customer is missing."]
    assert overview(operator)["obstacles"] == missing
    assert "The date of receipt is not stated." in overview(operator)["cautions"]
    assert missing[1] in refusal(admin.post("/reports/preview", json={"campaign": NAME}), 400)


def test_what_is_issued_is_what_was_previewed(admin, running):
    approval, previewed = preview(admin)
    row = ok(admin.post("/reports/issue", json=approval))["issued"]
    reply = issued(running.client("viewer"), 1)
    assert reply.headers["content-security-policy"].startswith("sandbox;")
    assert hashlib.sha256(reply.content).hexdigest() == row["sha256"]

    def sections(page):
        return page[page.index("<dt>Customer") : page.index("<footer>")]

    assert sections(reply.text) == sections(previewed)
    assert "DRAFT" in previewed and "Approved by Nobody yet" in Page(previewed).text
    text = Page(reply.text).text
    assert "DRAFT" not in text and "Approved by approver-1" in text
    assert text.endswith("End of report R-41, revision 1")
    audit = [(each["who"], each["action"]) for each in running.records("audit")]
    assert ("operator (token)", "report details") in audit
    assert {("approver-1", "report previewed"), ("approver-1", "report issued")} <= set(audit)
    overview(admin)
    save(admin)  # which also waits for the disk
    assert running.records("audit")[-1]["action"] == "report fetched"


def test_a_change_makes_a_revision_and_the_old_one_stays(admin, operator):
    issue(admin)
    first = issued(admin, 1).content
    assert save(operator, **DETAILS)["message"] == "Nothing was changed."
    assert overview(admin)["changes"] == []
    again = admin.post("/reports/preview", json={"campaign": NAME, "why": "Once more."})
    assert "Nothing has changed since revision 1" in refusal(again, 400)

    save(operator, customer="Example Solar Ltd")
    assert overview(admin)["changes"] == ["The report's details have changed."]
    assert "reason" in refusal(admin.post("/reports/preview", json={"campaign": NAME}), 400)
    issue(admin, why="The customer's name was wrong.")
    text = Page(issued(admin, 2).text).text
    assert "replaces report R-41, revision 1, of" in text and "name was wrong." in text
    assert issued(admin, 1).content == first
    rows = overview(admin)["revisions"]
    assert [(row["revision"], row["replaced_by"]) for row in rows] == [(2, None), (1, 2)]
    assert "The latest is 2" in refusal(issued(admin, 3), 404)


def test_each_kind_of_change_is_told(admin, operator):
    issue(admin)
    told = []

    def newly_told():
        new = [each for each in overview(admin)["changes"] if each not in told]
        told.extend(new)
        return " ".join(new)

    measure(operator)
    assert "Measurements have been added" in newly_told()
    ok(operator.post("/notes", json={"text": "hazy", "campaign": NAME}))
    assert "The log" in newly_told()
    ok(operator.post("/attachments", files={"files": ("a.txt", "x")}, data={"specimen": "A1"}))
    assert "attached" in newly_told()
    ok(operator.post("/custody", json={"specimens": ["A2"], "action": "failed"}))
    assert "marked as failed" in newly_told()
    amended = {"file": campaign() + "description: Another"}
    ok(operator.post("/campaign/amend", files=amended, data={"why": "test"}))
    assert "amended" in newly_told()


def test_a_restart_and_other_campaigns_change_no_report(admin, running):
    issue(admin)
    running.stop()
    running.start()
    operator = running.client("operator")
    start(operator, campaign("later").replace("A1", "B1"))
    ok(operator.post("/rigs/safe", json={}))
    assert overview(operator)["changes"] == []


def test_a_preview_is_issued_only_if_it_was_read_and_is_current(admin, operator, running):
    key = ok(admin.post("/reports/preview", json={"campaign": NAME}))["preview"]
    unread = admin.post("/reports/issue", json={"campaign": NAME, "preview": key})
    assert "read it" in refusal(unread, 400)
    approval, _ = preview(admin)
    other = approver(running, "approver-2")
    assert "Another person" in refusal(other.post("/reports/issue", json=approval), 400)
    refusal(admin.post("/reports/issue", json=approval | {"campaign": "other"}), 400)
    measure(operator)
    assert "Measurements have been" in refusal(admin.post("/reports/issue", json=approval), 409)
    assert running.records("report") == []


def test_two_approvals_at_once_make_one_revision(admin, running):
    other = approver(running, "approver-2")
    both = [(client, preview(client)[0]) for client in (admin, other)]
    with ThreadPoolExecutor(2) as threads:
        replies = threads.map(lambda each: each[0].post("/reports/issue", json=each[1]), both)
    assert sorted(reply.status_code for reply in replies) == [200, 409]
    assert len(running.records("report")) == 1


def test_a_token_approves_nothing(admin, running):
    reply = running.client("admin").post("/reports/preview", json={"campaign": NAME})
    assert "A person approves" in refusal(reply, 403)


def test_two_campaigns_cannot_share_a_number(admin, operator):
    start(operator, campaign("copy") + "report: {number: r-41}")
    assert "'copy' has the number R-41 too" in overview(admin)["cautions"][0]
    copied = {each["key"]: each["suggestion"] for each in overview(admin, "copy")["fields"]}
    assert (copied["lab"], copied["customer"]) == (DETAILS["lab"], "")
    save(operator, "copy", **DETAILS | {"number": "r-41"})
    approval, _ = preview(admin, "copy")
    issue(admin)
    assert "belongs to the report of" in refusal(admin.post("/reports/issue", json=approval), 400)
    save(operator, "copy", number="R-42")
    assert issue(admin, "copy")["is_interim"]
    ok(operator.post("/campaign/abort", json={"why": "test"}))
    assert "The campaign has ended." in overview(admin, "copy")["changes"]


@pytest.mark.parametrize(
    ("details", "status", "message"),
    [
        ({"received": "1/3/2027"}, 422, "year, month and day"),
        ({"custome": "x"}, 422, "no such key"),
        ({"items": "x" * 300_000}, 413, "over the limit"),
    ],
)
def test_a_wrong_detail_is_refused(operator, details, status, message):
    reply = operator.post("/reports/details", json={"campaign": NAME, "details": details})
    assert message in refusal(reply, status)


def test_an_approval_has_a_size_limit(admin):
    for path in ("/reports/preview", "/reports/issue"):
        refusal(admin.post(path, json={"campaign": "x" * 60_000}), 413)


def test_the_command_line_issues_and_a_restore_keeps_every_byte(
    admin, running, sunsoak, tmp_path_factory, monkeypatch
):
    monkeypatch.chdir(running.folder)
    shown = sunsoak("issue", NAME, "--as", "approver-3").out
    assert "DRAFT" in Path("damp-heat-preview.html").read_text("utf-8")
    assert running.records("report") == [], "nothing is issued unread"
    done = sunsoak("issue", NAME, "--as", "approver-3", "--approve", shown.split()[-1], "--json")
    written = Path(done.json["file"]).read_bytes()
    assert done.json["issued"]["who"] == "approver-3" and written == issued(admin, 1).content
    assert "Nothing has changed" in sunsoak("issue", NAME).err

    sunsoak("backup", "copy.db")
    elsewhere = write_lab(tmp_path_factory.mktemp("restored"))
    sunsoak("restore", "copy.db", "--lab", elsewhere)
    assert "current" in sunsoak("report", "--list", "--lab", elsewhere).out
    sunsoak("report", "--revision", "1", "-o", "again.html", "--lab", elsewhere)
    assert Path("again.html").read_bytes() == written
    with Running(elsewhere.parent) as restored:
        assert overview(restored.client("viewer"))["changes"] == []

    with closing(sqlite3.connect(elsewhere.parent / "data" / FILE_NAME)) as db, db:
        db.execute("UPDATE files SET content = ?", (written.replace(b"R-41", b"R-14"),))
    assert "is damaged" in sunsoak("report", "--revision", "1", "--lab", elsewhere).err
