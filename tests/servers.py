"""A real influxd, mosquitto and mail server on loopback, which a test can stop and restart."""

import asyncio
import email
import email.policy
import getpass
import itertools
import logging
import os
import select
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import psutil
import pytest
from aiohttp import web
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

_databases = itertools.count()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


async def until(condition, timeout_s=60):
    """Waits for `condition()` to be true, and returns it."""
    async with asyncio.timeout(timeout_s):
        while not (result := condition()):
            await asyncio.sleep(0.02)
    return result


class Server:
    """Keeps its port and its data over a restart."""

    def __init__(self, command, folder, port):
        self.command, self.folder, self.port, self.process = command, folder, port, None

    def start(self):
        if self.process:
            return
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command, cwd=self.folder, stdout=output, stderr=output
            )
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.02)
        self.stop()
        raise RuntimeError(f"{self.command[0]} did not start:\n{log.read_text()[-2000:]}")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def frozen(self):
        """Connections are accepted, and never answered."""
        process = psutil.Process(self.process.pid)
        process.suspend()
        try:
            yield
        finally:
            process.resume()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


def mosquitto(program, folder, settings="allow_anonymous true"):
    port = free_port()
    (folder / "mosquitto.conf").write_text(
        f"user {getpass.getuser()}\npersistence false\nlistener {port} 127.0.0.1\n{settings}\n"
    )
    return Server([program, "-c", "mosquitto.conf"], folder, port)


class OldBroker(socketserver.ThreadingTCPServer):
    """A mosquitto behind a gate that turns MQTT 5 away, as a broker that has only 3.1.1 does."""

    def __init__(self, server, refusal=b"\x20\x02\x00\x01"):  # CONNACK: unacceptable version
        super().__init__(("127.0.0.1", 0), None)
        self.server, self.port, self._refusal = server, self.server_address[1], refusal
        self._thread = threading.Thread(target=self.serve_forever, args=(0.02,))

    def finish_request(self, client, _):
        with suppress(OSError):
            hello = client.recv(65536)
            if b"\x00\x04MQTT\x05" in hello:
                client.sendall(self._refusal)
                return
            with socket.create_connection(("127.0.0.1", self.server.port)) as broker:
                broker.sendall(hello)
                other = {client: broker, broker: client}
                while data := (end := select.select(other, [], [])[0][0]).recv(65536):
                    other[end].sendall(data)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self._thread.join()
        self.server_close()


class MailServer:
    """It wants `PASSWORD`, refuses the mailboxes in `dead`, and keeps the rest in `mails`."""

    PASSWORD = "hush-hush"

    def __init__(self):
        self.port, self.dead, self.mails, self._controller = free_port(), set(), [], None
        self.tls = None  # a context, to offer STARTTLS from the next start

    def url(self, *names, password=PASSWORD):
        to = ",".join(f"{name}@lab.example" for name in names)
        return f"mailto://lab:{password}@127.0.0.1:{self.port}?from=station@lab.example&to={to}"

    def to(self, name):
        """The subject and the plain text of each mail."""
        return [
            (mail["Subject"], mail.get_body("plain").get_content().replace("\r\n", "\n"))
            for mailboxes, mail in self.mails
            if f"{name}@lab.example" in mailboxes
        ]

    def start(self):
        self._controller = Controller(
            self,
            "127.0.0.1",
            self.port,
            server_hostname="mail",
            tls_context=self.tls,
            auth_require_tls=False,
            authenticator=self._authenticate,
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def _authenticate(self, _server, _session, _envelope, _mechanism, login):
        if login.password.decode() == self.PASSWORD:
            return AuthResult(success=True)
        # As indiscreet as a server can be.
        return AuthResult(success=False, handled=False, message=f"535 Not {login.password}")

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address.partition("@")[0] in self.dead:
            return f"550 No mailbox {address}"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, mail))
        return "250 OK"


def influxd(program, folder):
    port = free_port()
    (folder / "influx.conf").write_text(
        f"""
        reporting-enabled = false
        reporting-disabled = true
        bind-address = "127.0.0.1:0"
        [meta]
        dir = "meta"
        [data]
        dir = "data"
        wal-dir = "wal"
        query-log-enabled = false
        [monitor]
        store-enabled = false
        [http]
        bind-address = "127.0.0.1:{port}"
        log-enabled = false
        """
    )
    return Server([program, "run", "-config", "influx.conf"], folder, port)


class Influx:
    """A new database, behind the v2 write API that Debian's InfluxDB 1.6 lacks.

    Write to `url` and `bucket`. Set `token` to demand one, `largest_body` to answer 413 above it,
    or `answer` to a (status, headers, body) to give instead of writing. It may also be a function
    of the lines, which gives None to have them written. `server` is the influxd.
    """

    def __init__(self, server):
        self.server, self.bucket = server, f"lab{next(_databases)}"
        self.token = self.answer = self.largest_body = None
        self.requests = 0
        self._http = httpx.Client(
            base_url=f"http://127.0.0.1:{server.port}", trust_env=False, verify=False, timeout=60
        )
        self._adapter = ThreadingHTTPServer(("127.0.0.1", 0), _Adapter)
        self._adapter.influx, self._adapter.daemon_threads = self, False
        self._thread = threading.Thread(target=self._adapter.serve_forever, args=(0.02,))
        self.url = f"http://127.0.0.1:{self._adapter.server_port}"

    def query(self, influxql):
        """Rows as dictionaries, with their tags, times in nanoseconds, and no empty fields."""
        parameters = {"db": self.bucket, "epoch": "ns", "q": influxql}
        (result,) = (
            self._http.post("/query", params=parameters).raise_for_status().json()["results"]
        )
        assert "error" not in result, result
        return [
            {key: value for key, value in zip(s["columns"], row, strict=True) if value is not None}
            | s.get("tags", {})
            for s in result.get("series", [])
            for row in s.get("values", [])
        ]

    def write(self, lines, bucket=None, precision="ns"):
        parameters = {"db": bucket or self.bucket, "precision": precision.replace("us", "u")}
        return self._http.post("/write", params=parameters, content=lines)

    def reply(self, path, authorization, body):
        self.requests += 1
        address = urlsplit(path)
        answer = self.answer
        if answer := answer(body.decode().splitlines()) if callable(answer) else answer:
            return answer
        if address.path != "/api/v2/write":
            return 404, {}, b""
        if self.token and authorization != f"Token {self.token}":
            return 401, {}, b'{"code":"unauthorized","message":"unauthorized access"}'
        if self.largest_body and len(body) > self.largest_body:
            return 413, {}, b""
        query = dict(parse_qsl(address.query))
        try:
            response = self.write(body, query["bucket"], query["precision"])
        except httpx.TransportError:
            return 502, {}, b""
        return response.status_code, {}, response.content

    def __enter__(self):
        self.server.start()
        self.query(f"CREATE DATABASE {self.bucket}")
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._adapter.shutdown()
        self._thread.join()
        self._adapter.server_close()
        self._http.close()


class _Adapter(BaseHTTPRequestHandler):
    timeout = 30

    def handle(self):
        with suppress(ConnectionError):  # the client gave up waiting
            super().handle()

    def do_POST(self):
        length = int(self.headers["Content-Length"])
        if len(body := self.rfile.read(length)) < length:
            return
        authorization = self.headers["Authorization"]
        status, headers, content = self.server.influx.reply(self.path, authorization, body)
        self.send_response(status)
        for header in (headers | {"Content-Length": len(content)}).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def influx_server(program, tmp_path_factory):
    with influxd(program("influxd"), tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def influx(influx_server):
    with Influx(influx_server) as database:
        yield database


@pytest.fixture
def broker(program, tmp_path_factory):
    with mosquitto(program("mosquitto"), tmp_path_factory.mktemp("mosquitto")) as server:
        yield server


@pytest.fixture
def mail():
    logging.getLogger("mail.log").disabled = True  # the server's own, which has the passwords
    server = MailServer()
    server.start()
    yield server
    server.stop()


class Phone:
    """A webhook, and a service that is pinged."""

    def __init__(self):
        self.messages, self.pings, self.refusals, self.is_on = [], 0, 0, True

    async def handle(self, request):
        if request.method == "GET":
            self.pings += 1
        elif self.is_on:
            self.messages.append(await request.json())
        else:
            self.refusals += 1
        return web.Response(status=200 if self.is_on else 503)


@pytest.fixture
async def phone(monkeypatch):
    listener, port = Phone(), free_port()
    runner = web.ServerRunner(web.Server(listener.handle, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    monkeypatch.setenv("PHONE", f"json://127.0.0.1:{port}/hush-hush")
    monkeypatch.setenv("PING", f"http://127.0.0.1:{port}/hush-hush")
    yield listener
    await runner.cleanup()


@contextmanager
def running(command, ready, program=("-m", "daq"), **environment):
    with subprocess.Popen(
        [sys.executable, *program, command],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    ) as process:
        try:
            assert any(ready in line for line in process.stdout)
            yield process
        finally:
            process.kill()
