import json
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack

import httpx
import pytest

from daq.config.lab import load_lab
from daq.errors import UserError
from daq.web import server
from daq.web.access.accounts import Accounts
from daq.web.access.local import read_contact
from daq.web.status_stream import StatusStream
from tests.daq.web.running import PASSWORD, Running, ok, refusal, wait_for, write_lab
from tests.servers import free_port


def connect(running):
    return socket.create_connection(("127.0.0.1", httpx.URL(running.url).port), timeout=60)


def viewers(running):
    return running.service.web._context.status_stream.viewers


def test_a_taken_port_is_refused_before_the_station_runs(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        service = Running(tmp_path, f"{{port: {other.getsockname()[1]}}}")
        with pytest.raises(UserError, match=r"lab\.yaml: port \d+ on 127\.0\.0\.1 is taken"):
            service.start()
    assert read_contact(tmp_path / "data") is None


def test_other_addresses_need_accounts(tmp_path, monkeypatch):
    asked, create_server = [], socket.create_server

    def on_loopback(address, **options):  # the test must not open itself to the network
        asked.append(address)
        return create_server(("127.0.0.1", 0), **options)

    monkeypatch.setattr(socket, "create_server", on_loopback)
    lab = load_lab(write_lab(tmp_path, "{host: 0.0.0.0, port: 0}"))
    with pytest.raises(UserError, match="sunsoak user add"):
        server._listen(lab, Accounts(lab.data))
    assert not asked
    Accounts(lab.data).add_user("ada", "admin", PASSWORD, "test")
    server._listen(lab, Accounts(lab.data)).close()
    assert asked == [("0.0.0.0", 0)]


def test_only_the_stations_own_names_are_answered(tmp_path):
    with Running(tmp_path, "{port: 0, names: [Lab.example]}") as running:
        anyone, viewer = running.client(), running.client("viewer")
        for host in ("localhost:8750", "127.0.0.1", "[::1]:8750"):
            ok(anyone.get("/status", headers={"Host": host}))
        for host in ("other.example", "127.0.0.1.other.example", "localhost:1@other.example", ""):
            assert "web.names" in refusal(viewer.get("/status", headers={"Host": host}), 421)
        # Through a proxy, the reader may be anywhere.
        for headers in ({"Host": "lab.example"}, {"X-Forwarded-For": "127.0.0.1"}):
            refusal(anyone.get("/status", headers=headers), 401)
            ok(viewer.get("/status", headers=headers))


def test_the_page_and_plotly_are_served_under_a_strict_policy(running):
    client = running.client()
    page, plotly = client.get(running.url), client.get(f"{running.url}/static/plotly.min.js")
    policy = page.headers["content-security-policy"]
    assert page.headers["content-type"].startswith("text/html")
    assert "script-src 'self';" in policy and "frame-ancestors 'none'" in policy
    assert b"plotly.js" in plotly.content[:100]
    assert plotly.headers["content-type"].startswith("text/javascript")
    assert (
        client.get(plotly.url, headers={"If-None-Match": plotly.headers["etag"]}).status_code == 304
    )
    for path in ("/docs", "/static/%2e%2e/server.py", "/api/v1/nothing"):
        refusal(client.get(running.url + path), 404)


def test_sizes_are_limited_whether_or_not_they_are_declared(running, operator):
    json_type = {"Content-Type": "application/json"}
    assert "2 MB" in refusal(operator.post("/notes", json={"text": "x" * 2_000_001}), 413)
    chunks = (b" " * 100_000 for _ in range(21))
    refusal(operator.post("/notes", content=chunks, headers=json_type), 413)
    refusal(running.client().post("/session", json={"name": "x" * 30_000}), 413)
    head = "POST /api/v1/measurements/upload HTTP/1.1\r\nHost: localhost\r\n"
    token = f"Authorization: {operator.headers['authorization']}\r\n"
    for credential, size, status in ((token, 100_000_001, b"413"), ("", 1000, b"401")):
        with connect(running) as raw:  # answered with none of the body sent
            raw.sendall(f"{head}{credential}Content-Length: {size}\r\n\r\n".encode())
            assert raw.recv(12).endswith(status)


def test_the_stream_moves_and_the_service_stops_with_it_open(running):
    with running.client().stream("GET", "/stream") as stream, connect(running) as deaf:
        deaf.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        events = (json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:"))
        first = next(events)
        later = next(event for event in events if event["time"] > first["time"])
        assert later["readings"]["oven.temperature"]["unit"] == "degC"
        wait_for(lambda: viewers(running) == 2)
        running.stop()
    assert not [thread for thread in threading.enumerate() if thread.name == "network"]


def test_a_viewer_that_never_reads_is_sent_no_more_and_delays_no_stop(running, monkeypatch):
    asked = []

    async def large(is_brief):
        asked.append(1)
        return {"filling": "x" * 20_000_000}

    monkeypatch.setattr("daq.web.status_stream._EVERY_S", 0.01)
    monkeypatch.setattr(running.service.web._context.status_stream, "_snapshot", large)
    with connect(running) as deaf:
        deaf.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        wait_for(lambda: len(asked) == 2)  # one fills the buffers, and one waits
        reader = running.service.station.reader
        then = wait_for(reader.last_time)
        wait_for(lambda: reader.last_time() > then + 1)
        assert len(asked) == 2
        running.stop()
    assert not [thread for thread in threading.enumerate() if thread.name == "network"]


async def test_viewers_share_one_encoding():
    snapshot = {"value": float("nan")}

    async def take(is_brief):
        return snapshot

    status_stream = StatusStream(take)
    streams = [status_stream.events(lambda: True, is_brief=False) for _ in range(10)]
    events = [[await anext(stream) for _ in range(2)][1] for stream in streams]
    assert events[0] == b'data: {"value":null}\n\n' and len(set(map(id, events))) == 1
    for stream in streams:
        await stream.aclose()
    assert status_stream.viewers == 0


def test_connections_are_bounded_and_silent_ones_dropped(running, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 2)
    monkeypatch.setattr(server, "_KEPT_FOR_LOOPBACK", 1)
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(connect(running)).sendall(
                b"GET /api/v1/stream HTTP/1.1\nHost: localhost\n\n"
            )
        wait_for(lambda: viewers(running) == 3)
        with pytest.raises(httpx.TransportError):
            running.client().get("/status")
    wait_for(lambda: viewers(running) == 0)
    ok(running.client().get("/status"))
    monkeypatch.setattr(server, "_SILENT_S", 0.1)
    with connect(running) as dawdler:
        dawdler.sendall(b"GET /api/v1/sta")
        assert dawdler.recv(1) == b""


def test_it_serves_again_after_a_crash(tmp_path, monkeypatch):
    main_loop, failures = server._Uvicorn.main_loop, [RuntimeError("a bug")]

    async def failing_once(self):
        if failures:
            raise failures.pop()
        await main_loop(self)

    monkeypatch.setattr(server._Uvicorn, "main_loop", failing_once)
    monkeypatch.setattr("daq.station.station._RESTART_S", 0.05)
    with Running(tmp_path) as running:
        wait_for(lambda: not failures)
        ok(running.client().get("/status"))


def test_health_and_metrics(running):
    client = running.client()
    wait_for(
        lambda: client.get(f"{running.url}/health").json() == {"ok": True, "can_notify": False}
    )
    wanted = 'sunsoak_reading{station="bench",channel="oven.temperature",unit="degC"} 2'
    wait_for(lambda: wanted in client.get(f"{running.url}/metrics").text)
    running.service.station.journal.__class__ = type(
        "Failing", (type(running.service.station.journal),), {"problem": "The disk is full."}
    )
    assert client.get(f"{running.url}/health").status_code == 503
    assert 'sunsoak_working{station="bench"} 0.0' in client.get(f"{running.url}/metrics").text


def test_tls(tmp_path, program, sunsoak):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=lab.example"
    for name in ("lab", "other"):
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        command = [program("openssl"), *request.split(), *files]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with pytest.raises(UserError, match=r"lab\.pem: web\.tls needs"):
        Running(tmp_path, "{port: 0, tls: {certificate: lab.pem, key: other.key}}").start()
    with Running(tmp_path, "{port: 0, tls: {certificate: lab.pem, key: lab.key}}") as running:
        running.accounts.add_user("ada", "admin", PASSWORD, "test")
        trust = ssl.create_default_context(cafile=tmp_path / "lab.pem")
        trust.check_hostname = False
        form = {"name": "ada", "password": PASSWORD}
        reply = running.client(verify=trust).post("/session", json=form)
        assert running.url.startswith("https:") and "Secure" in reply.headers["set-cookie"]
        assert sunsoak("status", "--json", "--lab", running.lab).json["station"] == "bench"
        contact = tmp_path / "data" / "service.json"
        other = {"certificate": (tmp_path / "other.pem").read_text()}
        contact.write_text(json.dumps(json.loads(contact.read_text()) | other))
        assert "not trusted" in sunsoak("status", "--lab", running.lab).err


def test_a_killed_service_gets_its_port_back_with_a_new_secret(tmp_path, sunsoak):
    lab, secrets = tmp_path / "lab.yaml", set()
    lab.write_text(f"station: bare\nweb: {{port: {free_port()}}}\n")
    command = [sys.executable, "-m", "daq", "serve", "--lab", lab]
    for _ in range(2):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
            try:
                url = service.stdout.readline().split()[-1]
                with httpx.stream("GET", f"{url}/api/v1/stream", trust_env=False, timeout=60):
                    assert sunsoak("status", "--json", "--lab", lab).json["station"] == "bare"
                    service.kill()
                    service.wait()
            finally:
                service.kill()
        secrets.add(read_contact(tmp_path / "data").secret)
        assert "not running" in sunsoak("status", "--lab", lab).err
    assert len(secrets) == 2
