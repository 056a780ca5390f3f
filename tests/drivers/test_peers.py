"""Other people's clients against our emulators, and our driver against their simulator."""

import asyncio
import json
import socket
import subprocess
import sys

import pytest

from tests.drivers.bench import PTY, Bench, bench, driver_at, needs_pty


async def test_our_julabo_driver_runs_their_simulator(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        place = f"127.0.0.1:{free.getsockname()[1]}"
    device = {"class": "JulaboCF", "name": "cf31", "package": "julabo.simulator"}
    config = tmp_path / "simulator.json"
    config.write_text(
        json.dumps({"devices": [device | {"transports": [{"type": "tcp", "url": place}]}]})
    )
    start = "from sinstruments.simulator import main; main()"
    plate = Bench("julabo", driver_at("julabo", f"tcp://{place}", timeout=30), None)
    with subprocess.Popen([sys.executable, "-c", start, "-c", config]) as simulator:
        try:
            samples = await plate.read_when_back()
            assert [sample.value for sample in samples.values()] == [29.45, 30, 0, 0]
            await plate.driver.write("temperature_setpoint", -12.5)
            await plate.driver.write("running", 1)
            samples = await plate.driver.read()
            assert [sample.value for sample in samples.values()] == [29.45, -12.5, 1, 0]
        finally:
            await plate.driver.close()
            simulator.kill()


async def test_the_alicat_client():
    from alicat import FlowController

    async with bench("alicat-mfc") as b:
        async with FlowController(f"127.0.0.1:{b.driver.link.address.port}", timeout=30) as client:
            await client.set_flow_rate(12.5)
            state = await client.get()
            assert (state["setpoint"], state["mass_flow"], state["gas"]) == (12.5, 12.5, "N2")
            assert "10v20" in await client.get_firmware()
            await client.hold()
            assert b.emulator.held_sccm == 12.5
            await client.cancel_hold()
            assert b.emulator.held_sccm is None
        await client.hw.close()  # Its own closing leaves a socket open.
        assert await b.value("flow") == b.emulator.physics.so2_flow_sccm == 12.5


def visa_socket(b):
    return f"TCPIP0::127.0.0.1::{b.driver.link.address.port}::SOCKET"


async def test_the_espec_client():
    from espec_pr3j import EspecPr3j, OperationMode

    def use(resource):
        client = EspecPr3j(resource_path=resource)
        client._chamber.timeout = 30_000
        client.set_temperature_limits(105, 0)
        client.set_target_temperature(85)
        client.set_target_humidity(60)
        client.set_mode(OperationMode.CONSTANT)
        seen = client.get_temperature_status(), client.get_humidity_status()
        area = client.get_test_area_state()
        client.close()
        return *seen, area

    async with bench("espec", timeout=30, query_pause=0) as b:
        temperature, humidity, area = await asyncio.to_thread(use, visa_socket(b))
        assert (temperature.target_temperature, temperature.upper_limit) == (85, 105)
        assert (humidity.current_humidity, humidity.target_humidity) == (40, 60)
        assert (area.current_temperature, area.operation_state) == (23, OperationMode.CONSTANT)
        assert await b.value("humidity_setpoint") == 60


@needs_pty
async def test_the_watlow_f4_client():
    from watlow_f4 import WatlowF4

    def use(port):
        client = WatlowF4(port)
        with client.instrument.serial as line:
            line.timeout = 30
            client.temperature_setpoint = -40.0
            return client.temperature

    async with bench("watlow-f4", PTY, timeout=30) as b:
        b.set_sensor(-10.5)
        assert await asyncio.to_thread(use, b.driver.link.address.target) == -10.5
        assert await b.value("temperature_setpoint") == -40


async def test_the_pymeasure_client():
    from pymeasure.instruments.keithley import Keithley2400

    def use(resource):
        endings = {"read_termination": "\n", "write_termination": "\n"}
        client = Keithley2400(resource, visa_library="@py", timeout=30_000, **endings)
        client.reset()
        client.source_mode = "voltage"
        client.compliance_current = 1
        client.source_voltage = 0.5
        client.source_enabled = True
        amps, was_on = client.current, client.source_enabled
        client.source_enabled = False
        errors = client.check_errors()
        client.adapter.close()
        return amps, was_on, errors

    async with bench("keithley-2400") as b:
        amps, was_on, errors = await asyncio.to_thread(use, visa_socket(b))
        assert amps == pytest.approx(-b.emulator.physics.amps(0.5), rel=1e-6)
        assert was_on and not errors and not b.emulator.output
