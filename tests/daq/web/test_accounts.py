"""The first admin, and accounts that are managed over HTTP."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from daq.web.access import first_admin
from tests.daq.web.running import PASSWORD, ok, refusal
from tests.daq.web.test_access import sign_in

OTHER = "another long password"


def key_of(running):
    return running.service.web.first_admin_link().partition("/#first-admin=")[2]


def claim(client, key, name="ada", password=PASSWORD):
    body = {"name": name, "password": password, "key": key}
    return client.post("/session/first-admin", json=body)


def signed_in(running, name, role):
    running.accounts.add_user(name, role, PASSWORD, "test")
    browser = running.client()
    ok(sign_in(browser, name))
    return browser


def audit(client):
    entries = reversed(ok(client.get("/audit"))["records"])
    return [entry["data"]["message"] for entry in entries if entry["data"]["who"] != "test"]


@pytest.mark.parametrize("headers", [{}, {"X-Forwarded-For": "192.0.2.7"}])
def test_reaching_the_port_makes_nobody_an_admin(running, headers):
    browser = running.client(headers=headers)
    refusal(claim(browser, "None"), 401)  # no link has been printed
    key = key_of(running)
    for wrong in (key[:-1], f"{key}0", "é"):
        refusal(claim(browser, wrong), 401)
    for missing in ("", None):
        refusal(claim(browser, missing), 422)
    user = {"name": "ada", "role": "admin", "password": PASSWORD}
    refusal(browser.post("/accounts/add", json=user), 401)
    assert not running.accounts.exist()
    assert sum("was refused" in message for message in audit(running.client("admin"))) == 4


def test_the_link_makes_one_admin_and_does_nothing_else(running):
    key, browser = key_of(running), running.client()
    refusal(browser.post("/session", json={"key": key}), 401)
    refusal(browser.get("/accounts", headers={"Authorization": f"Bearer {key}"}), 401)
    assert "10 to" in refusal(claim(browser, key, password="short"), 400)
    assert "A name has" in refusal(claim(browser, key, name=" "), 400)
    session = ok(claim(browser, key))
    assert (session["name"], session["role"], session["has_admin"]) == ("ada", "admin", True)
    assert "ada became the first admin, through the link that `serve` printed." in audit(browser)
    assert running.service.web.first_admin_link() is None
    running.accounts.remove_user("ada", "test")
    assert "has been used" in refusal(claim(running.client(), key, "bo"), 401)


def test_of_several_who_follow_the_link_at_once_only_one_is_let_in(running):
    key, clients = key_of(running), {name: running.client() for name in ("a", "b", "c")}
    with ThreadPoolExecutor() as threads:
        replies = list(threads.map(lambda name: claim(clients[name], key, name), clients))
    assert sum(reply.is_success for reply in replies) == len(running.accounts.users()) == 1


def test_the_link_ends_with_its_hour_with_the_service_and_with_any_admin(running, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(first_admin, "LASTS_S", -1.0)
        assert "too old" in refusal(claim(running.client(), key_of(running)), 401)
    key = key_of(running)
    running.stop()
    running.start()
    refusal(claim(running.client(), key), 401)
    running.accounts.add_user("cy", "operator", PASSWORD, "test")
    key = key_of(running)
    assert "user 'cy' already" in refusal(claim(running.client(), key, "cy"), 400)
    running.accounts.add_user("bo", "admin", PASSWORD, "test")
    assert "has an admin already" in refusal(claim(running.client(), key), 400)


def test_damaged_accounts_give_no_link_and_do_not_stop_the_service(running):
    running.accounts.path.write_bytes(b"not a database" * 100)
    assert running.service.web.first_admin_link() is None


def test_an_admin_manages_users_and_tokens_and_no_secret_is_audited(running):
    admin, bo = signed_in(running, "ada", "admin"), {"name": "bo"}
    ok(admin.post("/accounts/add", json=bo | {"role": "operator", "password": PASSWORD}))
    ok(admin.post("/accounts/role", json=bo | {"role": "viewer"}))
    ok(admin.post("/accounts/password", json=bo | {"password": OTHER}))
    assert ok(sign_in(running.client(), "bo", OTHER))["role"] == "viewer"
    ok(admin.post("/accounts/remove", json=bo))
    token = ok(admin.post("/tokens/add", json={"name": "script", "days": 2}))["token"]
    script = running.client(headers={"Authorization": f"Bearer {token}"})
    assert ok(script.get("/session"))["role"] == "viewer"
    listed = admin.get("/accounts")
    row = ok(listed)["tokens"][-1]
    assert row["expires"] - row["created"] == pytest.approx(2 * 86400)
    ok(admin.post("/tokens/revoke", json={"id": row["id"]}))
    refusal(script.get("/status"), 401)
    refusal(admin.post("/tokens/revoke", json={"id": "ada"}), 404)
    assert [message for message in audit(admin) if "signed in" not in message] == [
        "ada added bo as operator.",
        "ada made bo viewer.",
        "ada changed the password of bo.",
        "ada removed bo.",
        "ada added the viewer token script.",
        f"ada revoked {row['id']}.",
    ]
    shown = listed.text + admin.get("/audit").text
    assert not any(secret in shown for secret in (PASSWORD, OTHER, token, "scrypt"))


def test_there_is_always_an_admin(running):
    link = running.client("admin")
    user = {"name": "bo", "role": "operator", "password": PASSWORD}
    assert "Add an admin first" in refusal(link.post("/accounts/add", json=user), 400)
    ada = signed_in(running, "ada", "admin")
    for path, more in (("/accounts/remove", {}), ("/accounts/role", {"role": "operator"})):
        assert "only admin" in refusal(ada.post(path, json={"name": "ada"} | more), 400)
    assert ok(ada.get("/session"))["role"] == "admin"  # a refusal signs nobody out
    signed_in(running, "bo", "admin")
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda n: link.post("/accounts/remove", json={"name": n}), ["ada", "bo"]))
    assert [user["role"] for user in running.accounts.users()] == ["admin"]


@pytest.mark.parametrize(("path", "more"), [("remove", {}), ("role", {"role": "viewer"})])
def test_a_former_admin_cannot_even_finish_a_request(running, path, more):
    ada, bo = signed_in(running, "ada", "admin"), signed_in(running, "bo", "admin")
    body = json.dumps({"name": "back door", "role": "admin"}).encode()
    [(cookie, secret)] = bo.cookies.items()
    with socket.create_connection(("127.0.0.1", bo.base_url.port), 60) as slow:
        slow.sendall(
            f"POST /api/v1/tokens/add HTTP/1.1\r\nHost: localhost\r\nCookie: {cookie}={secret}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
            "Expect: 100-continue\r\n\r\n".encode()
        )
        assert slow.recv(1000).startswith(b"HTTP/1.1 100")  # so it has been admitted
        ok(ada.post(f"/accounts/{path}", json={"name": "bo"} | more))
        slow.sendall(body)
        assert slow.recv(1000).startswith(b"HTTP/1.1 401")
    refusal(bo.get("/status"), 401)


def test_anyone_changes_their_own_password_and_stays_signed_in_only_there(running, monkeypatch):
    def change(client, current, password=OTHER):
        return client.post("/session/password", json={"current": current, "password": password})

    admin = running.client("admin")
    assert "none to change" in refusal(change(admin, PASSWORD), 400)
    here, elsewhere = signed_in(running, "ada", "viewer"), running.client()
    ok(sign_in(elsewhere))
    assert "current password is wrong" in refusal(change(here, "a guess"), 400)
    assert "10 to" in refusal(change(here, PASSWORD, "short"), 400)
    assert ok(change(here, PASSWORD))["role"] == "viewer"
    ok(here.get("/status"))
    refusal(elsewhere.get("/status"), 401)
    refusal(sign_in(elsewhere), 401)
    ok(sign_in(elsewhere, password=OTHER))
    assert [message for message in audit(admin) if "password" in message] == [
        "A new password for ada from 127.0.0.1 was refused.",
        "ada changed their own password.",
    ]
    monkeypatch.setattr(running.service.web._context.authenticator._throttle, "_now", lambda: 1e9)
    assert [change(here, "a guess").status_code for _ in range(7)][-1] == 429


def test_the_routes_for_accounts_take_only_small_bodies(running):
    admin = running.client("admin")
    paths = [f"/accounts/{each}" for each in ("add", "role", "password", "remove")]
    paths += ["/tokens/add", "/tokens/revoke", "/session/password", "/session/first-admin"]
    for path in paths:
        refusal(admin.post(path, json={"name": "x" * 20_000}), 413)
