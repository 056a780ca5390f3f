import logging
import stat
import sys

import pytest

from daq.errors import UserError
from daq.web.access import accounts as accounts_module
from daq.web.access.accounts import Accounts
from daq.web.access.local import read_contact
from daq.web.access.passwords import Throttle, hash_password, is_password
from tests.daq.web.running import MARKUP, PASSWORD, ok, refusal, wait_for

RANKS = ["anyone", "viewer", "operator", "admin"]
# Stated here, and not taken from the description, so that a route cannot pick a role unnoticed.
OPEN = {"/api/v1/session", "/api/v1/session/first-admin", "/api/v1/openapi.json", "/health"}
ADMIN = {"/api/v1/audit", "/api/v1/service/stop"}
ADMIN |= {f"/api/v1/accounts{each}" for each in ("", "/add", "/role", "/password", "/remove")}
ADMIN |= {"/api/v1/tokens/add", "/api/v1/tokens/revoke"}
ADMIN |= {"/api/v1/reports/preview", "/api/v1/reports/issue"}


def least_role(method, path):
    if path in OPEN or path in ADMIN:
        return "anyone" if path in OPEN else "admin"
    return "viewer" if method == "get" or path == "/api/v1/session/password" else "operator"


def sign_in(client, name="ada", password=PASSWORD):
    return client.post("/session", json={"name": name, "password": password})


@pytest.mark.parametrize("has_accounts", [False, True])
def test_every_route_admits_its_role_and_none_below(running, has_accounts):
    clients = {("anyone", "nothing"): running.client()}
    for role in RANKS[1:]:
        clients[role, "token"] = running.client(role)
        if has_accounts:
            running.accounts.add_user(role, role, PASSWORD, "test")
            clients[role, "session"] = running.client()
            ok(sign_in(clients[role, "session"], role))
    paths = ok(running.client().get("/openapi.json"))["paths"]
    routes = [(method, path) for path in paths for method in paths[path]]
    assert len(routes) >= 38
    for method, path in sorted(routes, key=lambda route: route[0] == "delete"):
        least = least_role(method, path)
        assert paths[path][method]["x-role"] == least
        assert bool(paths[path][method]["security"]) == (least != "anyone")
        for (role, how), client in clients.items():
            rank = max(RANKS.index(role), 0 if has_accounts else 1)
            # No body: whoever is let in is told what is missing, and nothing is changed.
            with client.stream(method, running.url + path) as response:
                status = response.status_code
            expected = {401 if role == "anyone" else 403}
            assert status in ({200, 422} if rank >= RANKS.index(least) else expected), (path, how)


def test_a_change_without_the_role_changes_nothing(running):
    assert "sunsoak open" in refusal(running.client().post("/rigs/safe", json={}), 401)
    assert "operator" in refusal(running.client("viewer").post("/rigs/safe", json={}), 403)
    assert not running.service.station.control.supervisor.guards["chamber-1"].latches


def test_only_admins_read_the_audit_log(running, operator):
    refusal(operator.get("/records", params={"kind": ["event", "audit"]}), 422)
    ok(operator.post("/notes", json={"text": MARKUP}))
    entries = [each["data"] for each in ok(running.client("admin").get("/audit"))["records"]]
    assert {"who": "operator (token)", "action": "note", "message": MARKUP, "why": ""} in entries


def test_a_wrong_token_is_refused_even_where_none_is_needed(running):
    for header in ("Bearer 1234", "Basic 1234", "Bearer"):
        refusal(running.client(headers={"Authorization": header}).get("/status"), 401)


def test_a_session_outlives_a_restart_but_not_a_sign_out(running):
    running.accounts.add_user("ada", "operator", PASSWORD, "test")
    browser = running.client()
    assert ok(browser.get("/session"))["role"] is None
    cookie = sign_in(browser).headers["set-cookie"].lower()
    assert "httponly" in cookie and "samesite=strict" in cookie
    running.stop()
    running.start()
    browser, copy = (running.client(cookies=dict(browser.cookies)) for _ in range(2))
    assert ok(browser.get("/session"))["name"] == "ada"
    assert not ok(browser.delete("/session"))["signed_in"]
    refusal(copy.get("/status"), 401)


@pytest.mark.parametrize(
    "change",
    [
        lambda accounts: accounts.remove_user("ada", "test"),
        lambda accounts: accounts.set_password("ada", "another password", "test"),
        lambda accounts: accounts.set_role("ada", "viewer", "test"),
        lambda accounts: accounts.revoke("ada", "test"),
    ],
)
def test_changing_a_user_ends_their_sessions_and_streams(running, change):
    for name in ("ada", "bo"):
        running.accounts.add_user(name, "operator", PASSWORD, "test")
    browser = running.client()
    ok(sign_in(browser))
    with browser.stream("GET", "/stream") as stream:
        lines = stream.iter_lines()
        next(line for line in lines if line.startswith("data:"))
        change(running.accounts)
        assert sum(line.startswith("data:") for _, line in zip(range(200), lines)) < 50  # noqa: B905
    refusal(browser.get("/status"), 401)


def test_a_revoked_token_is_refused_at_once(running, operator):
    ok(operator.get("/status"))
    [token] = running.accounts.tokens()
    running.accounts.revoke(token["id"], "test")
    assert "revoked" in refusal(operator.get("/status"), 401)


def test_users_and_tokens_outlive_a_restore_but_no_session_does(tmp_path):
    old, new = Accounts(tmp_path / "old"), Accounts(tmp_path / "new")
    assert "no accounts" in new.restore(old.dump(), "bo")
    old.add_user("ada", "operator", PASSWORD, "test")
    token, session = old.add_token("script", "viewer", 60, "test"), old.sign_in("ada", PASSWORD, "")
    key = old.add_link("", "ada", 60, once=False).partition("=")[2]
    assert "ada, script (token)" in new.restore(old.dump(), "bo")
    assert [change.action for change in new.changes()] == ["accounts restored"]
    assert new.identify(new.sign_in("ada", PASSWORD, "")) == ("ada", "operator")
    assert new.tokens()[0] == old.tokens()[0] and new.identify(token)
    assert new.identify(session) is None and new.follow_link(key, "") is None
    new.revoke("script", "bo")
    assert "unchanged" in new.restore(old.dump(), "bo") and new.identify(token) is None


def test_tokens_and_links_expire(tmp_path, monkeypatch):
    accounts = Accounts(tmp_path)
    token = accounts.add_token("script", "viewer", 60, "test")
    key = accounts.add_link("", "ada", 60, once=False).partition("=")[2]
    assert accounts.identify(token) and accounts.follow_link(key, "here")
    later = accounts_module.time.time() + 61
    monkeypatch.setattr(accounts_module.time, "time", lambda: later)
    assert accounts.identify(token) is None and accounts.follow_link(key, "here") is None


def test_the_ready_link_signs_in_but_its_key_is_no_token(running):
    address, _, key = running.service.web.link.partition("/#key=")
    assert address == running.url
    refusal(running.client(headers={"Authorization": f"Bearer {key}"}).get("/status"), 401)
    for browser in (running.client(), running.client()):
        assert ok(browser.post("/session", json={"key": key}))["role"] == "admin"
        ok(browser.post("/notes", json={"text": "seen"}))


def test_guessing_is_slowed_and_does_not_tell_who_exists(running, monkeypatch):
    monkeypatch.setattr("daq.web.access.passwords._FREE_TRIES", 2)
    monkeypatch.setattr(running.service.web._context.authenticator._throttle, "_now", lambda: 0.0)
    running.accounts.add_user("ada", "admin", PASSWORD, "test")
    browser = running.client()
    assert refusal(sign_in(browser, "ada", "guess"), 401) == refusal(sign_in(browser, "bo"), 401)
    right_but_early = sign_in(browser)
    assert right_but_early.status_code == 429 and right_but_early.headers["retry-after"] == "2"


def test_waits_double_up_to_a_minute_and_success_buys_no_guesses():
    now, waits = 0.0, []
    throttle = Throttle(lambda: now)
    for _ in range(12):
        waits.append(throttle.attempt(["here"]))
        now += waits[-1]
        assert not waits[-1] or throttle.attempt(["here"]) == 0
    assert waits == [0, 0, 0, 0, 0, 2, 4, 8, 16, 32, 60, 60]
    assert throttle.attempt(["elsewhere"]) == 0
    throttle.forgive(["here"])
    assert [throttle.attempt(["here"]) for _ in range(2)] == [0, 60]
    now += 3601
    assert [throttle.attempt(["here"]) for _ in range(2)] == [0, 0]


def test_passwords_are_salted_scrypt_however_an_accent_is_typed(no_shortcuts):
    first, second = (hash_password("caf\u00e9 au lait") for _ in range(2))
    assert first.startswith("scrypt$32768$8$3$") and first != second
    assert is_password("cafe\u0301 au lait", first) and not is_password("cafe au lait", first)
    with pytest.raises(UserError, match="10 to"):
        hash_password("short")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "navigate"},
    ],
)
def test_another_sites_page_cannot_act(running, operator, headers):
    refusal(operator.post("/notes", json={"text": "x"}, headers=headers), 403)
    own = {"Origin": running.url, "Sec-Fetch-Site": "same-origin"}
    ok(operator.post("/notes", json={"text": "y"}, headers=own))
    assert [e["message"] for e in running.records("event") if e["type"] == "note"] == ["y"]


def test_another_site_may_link_to_the_station_but_not_read_it(running):
    browser = running.client(headers={"Sec-Fetch-Site": "cross-site"})
    refusal(browser.get("/status", headers={"Sec-Fetch-Mode": "no-cors"}), 403)
    assert browser.get(running.url, headers={"Sec-Fetch-Mode": "navigate"}).status_code == 200


def test_no_secret_is_logged_stored_or_sent_back(running, caplog):
    caplog.set_level(logging.DEBUG, "daq")
    running.accounts.add_user("ada", "admin", PASSWORD, "test")
    browser, key = running.client(), running.service.web.link.partition("=")[2]
    token = running.accounts.add_token("script", "viewer", None, "test")
    replies = [
        sign_in(browser, PASSWORD, "ada"),  # each in the other's box
        browser.post("/session", json={"name": "ada", "password": [PASSWORD]}),
        sign_in(browser),
        *map(browser.get, ["/audit", "/status", "/session", "/openapi.json"]),
    ]
    actions = [entry["action"] for entry in running.records("audit")]
    assert actions == ["user added", "link made", "token added", "sign-in refused", "signed in"]
    running.stop()
    data = running.folder / "data"
    files = [f.read_bytes() for f in data.iterdir() if f.is_file() and f.name != "service.json"]
    everything = b"".join([caplog.text.encode(), *(reply.content for reply in replies), *files])
    for secret in (PASSWORD, key, token, *browser.cookies.values(), read_contact(data).secret):
        assert secret.encode() not in everything
    for name in ("service.json", "accounts.db") if sys.platform != "win32" else ():
        assert stat.S_IMODE((data / name).stat().st_mode) == 0o600


def test_changes_made_while_the_service_was_off_are_audited_once(running):
    running.stop()
    running.accounts.add_user("ada", "viewer", PASSWORD, "bo")
    running.start()
    wait_for(lambda: not running.accounts.changes())
    assert [entry["message"] for entry in running.records("audit")] == ["bo added ada as viewer."]


def test_damaged_accounts_shut_everyone_out_but_the_command_line(running, sunsoak):
    running.accounts.path.write_bytes(b"not a database" * 100)
    assert "accounts cannot be used" in refusal(running.client().get("/status"), 503)
    assert sunsoak("safe", "--json", "--lab", running.lab).json["rigs"] == ["chamber-1"]
