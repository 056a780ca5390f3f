"""Our requests, against those of InfluxData's own client."""

import asyncio

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync

from daq.config.servers import InfluxSettings
from daq.outputs.followers.follower import Outage
from daq.outputs.followers.influx_writer import open_writer
from tests.servers import free_port


async def try_writing(url, timeout_s=30, **more):
    async with open_writer(InfluxSettings(url=url, **{"bucket": "b"} | more), timeout_s) as writer:
        await writer.write_nothing()


async def test_a_write_is_the_request_that_the_official_client_makes(monkeypatch):
    requests = []

    async def note(request):
        headers = [request.headers[name] for name in ("Authorization", "Content-Type", "Accept")]
        body = await request.read()
        requests.append((request.method, request.path, dict(request.query), headers, body))
        return web.Response(status=204)

    org, bucket = "R&D é", "lab/two weeks+"
    monkeypatch.setenv("TOKEN", "ann:secret")
    async with RawTestServer(note) as server:
        url = str(server.make_url("/behind/a/proxy"))
        async with InfluxDBClientAsync(url, "ann:secret", org) as client:
            await client.write_api().write(bucket, record="# sunsoak check")
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")  # which is not used
        monkeypatch.setenv("no_proxy", "")
        await try_writing(url, org=org, bucket=bucket, token={"env": "TOKEN"})
        monkeypatch.setenv("TOKEN", "zoë:secret")
        await try_writing(url, token={"env": "TOKEN"})
    theirs, ours, accented = requests
    assert ours == theirs
    assert accented[3][0] == "Token zoë:secret"


async def test_an_answer_that_never_ends_is_an_outage():
    async def trickle(request):
        reply = web.StreamResponse()
        await reply.prepare(request)
        while True:
            await reply.write(b" ")
            await asyncio.sleep(0.01)

    async with RawTestServer(trickle) as server:
        with pytest.raises(Outage, match="no answer"):
            await try_writing(str(server.make_url("/")), timeout_s=0.2)


async def test_a_closed_port_is_named_as_the_cause():
    with pytest.raises(Outage, match=r"cannot reach .*: connection refused\.$"):
        await try_writing(f"http://127.0.0.1:{free_port()}")
