"""Virtual time, the physics, and where emulators may listen."""

import asyncio
import math
import time

import pytest

from drivers.emulators.catalog import emulator_class
from drivers.emulators.physics import Analyser, Chamber, Plate
from drivers.emulators.server import serve
from drivers.emulators.virtual_time import run_virtual
from tests.drivers.bench import DRIVERS, TCP, bench, needs_pty, settings_for, virtual

YEAR_S = 365 * 86400


@virtual
async def test_years_pass_and_short_timers_still_fire_in_order():
    now, woken = asyncio.get_running_loop().time, []

    async def wake(after_s):
        await asyncio.sleep(after_s)
        woken.append(now() - 3 * YEAR_S)

    await asyncio.sleep(3 * YEAR_S)
    await asyncio.gather(*map(wake, [5, 0.001, 0.25]))
    assert woken == pytest.approx([0.001, 0.25, 5], abs=1e-5)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(asyncio.Event().wait(), YEAR_S)


@virtual
async def test_time_stands_still_for_sockets_and_threads():
    async with bench("watlow-f4t") as b, asyncio.timeout(0.001):
        await b.driver.read()
        await asyncio.to_thread(time.sleep, 0.05)
    assert asyncio.get_running_loop().time() == 0


def test_a_paced_loop_is_no_faster_than_its_speed():
    start = time.monotonic()
    run_virtual(asyncio.sleep(1500), speed=1000)
    # It may catch up on one second that it was behind.
    assert time.monotonic() - start > 0.45


@pytest.mark.parametrize("analyser_lag_s", [60, 200])
def test_physics_does_not_depend_on_how_often_it_is_looked_at(analyser_lag_s):
    async def after_a_while(looks):
        chamber, plate = Chamber(), Plate()
        analyser = Analyser(chamber, lag_s=analyser_lag_s)
        chamber.air_flow_sccm, chamber.so2_flow_sccm = 49_950, 50  # Its own lag is then 200 s.
        chamber.temperature_setpoint, chamber.humidity_setpoint = 85, 85
        plate.temperature_setpoint, plate.heat_load_w = 60, 100
        chamber.running = chamber.humidity_on = plate.running = True
        for _ in range(looks):
            await asyncio.sleep(1280 / looks)
            seen = (
                chamber.temperature,
                chamber.humidity,
                chamber.so2,
                analyser.so2,
                plate.temperature,
            )
        return seen

    once = run_virtual(after_a_while(1))
    assert once == pytest.approx(run_virtual(after_a_while(256)), rel=1e-9)
    assert once[2] == pytest.approx(50 * 100_000 / 75_000 * (1 - math.exp(-1280 / 200)))


@virtual
async def test_a_chamber_ramps_at_its_limit_from_when_it_is_told():
    chamber = Chamber(ramp_k_per_s=0.05)
    chamber.temperature_setpoint = 123
    await asyncio.sleep(1000)
    chamber.running = True
    await asyncio.sleep(1000)
    assert chamber.temperature == pytest.approx(73)


@virtual
async def test_a_plate_in_the_beam_overheats_without_coolant():
    plate = Plate()
    plate.running, plate.temperature_setpoint, plate.heat_load_w = True, 30, 50
    await asyncio.sleep(3600)
    assert plate.temperature == pytest.approx(30.1)
    plate.coolant = False
    await asyncio.sleep(3600)
    assert plate.temperature > 120


def test_noise_repeats_for_a_seed():
    first, again, other = ([p.noisy(0, 1) for _ in range(3)] for p in map(Plate, (1, 1, 2)))
    assert first == again != other


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("tcp://0.0.0.0:0", "loopback only"),
        ("tcp://oven.invalid:0", "loopback only"),
        ("GPIB0::24::INSTR", "cannot be emulated"),
        pytest.param("serial://COM3", "may be a real port", marks=needs_pty),
    ],
)
async def test_an_emulator_takes_no_real_instruments_place(address, message):
    with pytest.raises(ValueError, match=message):
        async with serve(address, [emulator_class("julabo")(settings_for("julabo"))]):
            pytest.fail("it was served")


@needs_pty
async def test_an_emulator_does_not_replace_a_file(tmp_path):
    (path := tmp_path / "notes").write_text("mine")
    with pytest.raises(ValueError, match="free"):
        async with serve(f"serial://{path}", [emulator_class("julabo")(settings_for("julabo"))]):
            pytest.fail("it was served")
    assert path.read_text() == "mine"


@pytest.mark.parametrize("name", DRIVERS)
@virtual
async def test_an_emulator_outlives_nonsense(name, caplog):
    async with bench(name, TCP) as b:
        for nonsense in b"\x00\x01\x00\x00\x00\x02\x01\x03", b"A\xb6,;? :\r\nOUT_SP_00 x\r\xab \r":
            _, writer = await asyncio.open_connection("127.0.0.1", b.driver.link.address.port)
            writer.write(nonsense)
            await asyncio.sleep(1)
            writer.close()
        assert await b.driver.read()
    assert not caplog.records
