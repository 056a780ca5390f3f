"""A real influxd and a real mosquitto on loopback, which a test can stop, freeze and restart."""

import asyncio
import getpass
import itertools
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import psutil
import pytest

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
    or `answer` to a (status, headers, body) to give instead of writing. `server` is the influxd.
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
        if answer := self.answer:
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
