"""Eurotherm 3200 and 2400 controllers.

Their memory lasts about 100,000 writes. The remote set point is not kept in it, so ramps go there.
"""

from typing import Literal

from pydantic import Field

from drivers.channels import FAULT, OUT_OF_RANGE, Channel, Sample, state
from drivers.errors import Refused, WrongInstrument
from drivers.instruments._thermal import (
    Decimals,
    PlateSettings,
    SetpointInterval,
    in_own_unit,
    plate_channels,
    temperature_sample,
)
from drivers.links.registers import Register
from drivers.settings import ModbusSettings, Seconds
from drivers.wired import ModbusDriver

_VALUE, _TARGET, _OUTPUT, _WORKING, _LOCAL, _REMOTE, _HIGH, _LOW = (
    Register(address, "int16") for address in (1, 2, 3, 5, 24, 26, 111, 112)
)
_STATUS, _SENSOR_BREAK, _MANUAL, _SELECT, _DECIMALS = map(Register, (75, 258, 273, 276, 525))
# Bits of the status word. The alarms are 1 to 4, loop break and heater failure.
_ALARMS, _BREAK, _OVER_RANGE, _REMOTE_FAILED = 0b1100_1111, 1 << 5, 1 << 10, 1 << 14


class EurothermSettings(PlateSettings, ModbusSettings):
    model: Literal[3200, 2400] = Field(3200, description="The series.")
    decimals: Decimals = 1
    remote_setpoint: bool = Field(
        True, description="Use the remote set point, which wears nothing, and so has no interval."
    )
    remote_select: int = Field(
        1, ge=0, le=1, description="What selects it in register 276 (unconfirmed)."
    )
    remote_timeout: Seconds = Field(
        5.0, gt=0, description="How long it lasts unrefreshed (unconfirmed)."
    )
    # 100,000 writes then last 2.8 years of ramping.
    setpoint_interval: SetpointInterval = 900.0


class Eurotherm(ModbusDriver):
    """Plate held at temperature by a Eurotherm 3200 or 2400 (Modbus RTU)."""

    Settings = EurothermSettings
    settings: EurothermSettings
    # The remote set point in force, as it goes on the wire.
    _remote: float | None = None

    def declare(self) -> dict[str, Channel]:
        s = self.settings
        return plate_channels(s, 0.0 if s.remote_setpoint else s.setpoint_interval, s.decimals)

    def plan_reads(self) -> None:
        s = self.settings
        remote = [_WORKING, _LOCAL, _REMOTE, _SELECT] if s.remote_setpoint else [_TARGET]
        health = _STATUS if s.model == 3200 else _SENSOR_BREAK
        self._setup = self.plan([_DECIMALS, _HIGH, _LOW])
        self._polled = self.plan([_VALUE, _MANUAL, health, *remote])

    async def greet(self) -> None:
        await self._read_setup()

    async def _read_setup(self) -> dict[Register, float]:
        found = await self.session.read(self._setup)
        if found[_DECIMALS] > 3 or found[_LOW] >= found[_HIGH]:
            raise WrongInstrument("its decimals and set point limits are not a Eurotherm's")
        return found

    async def _fetch(self) -> dict[Register, float]:
        # The decimals come every time, since the panel can change them.
        return await self._read_setup() | await self.session.read(self._polled)

    async def poll(self) -> dict[str, Sample]:
        found = await self._fetch()
        status = int(found.get(_STATUS, 0)) | (_BREAK if found.get(_SENSOR_BREAK) else 0)

        def sample(register: Register) -> Sample:
            degrees = found[register] / 10 ** found[_DECIMALS]
            return temperature_sample(degrees, self.settings.fahrenheit)

        setpoint = _TARGET
        if self.settings.remote_setpoint:
            in_force = found[_SELECT] == self.settings.remote_select and not status & _REMOTE_FAILED
            setpoint = _REMOTE if in_force else _WORKING
            self._remote = found[_REMOTE] if in_force else None
        temperature = OUT_OF_RANGE if status & _OVER_RANGE else sample(_VALUE)
        return {
            "temperature": FAULT if status & _BREAK else temperature,
            "temperature_setpoint": sample(setpoint),
            "running": state(not found[_MANUAL]),
            "alarm": state(status & (_ALARMS | _BREAK)),
        }

    async def apply(self, channel: str, value: float) -> None:
        if channel == "running":
            await self.session.write(_MANUAL, 1 - value)
            if not value:
                await self.session.write(_OUTPUT, 0)  # Manual mode would keep the last power.
            return
        found = await self._fetch()
        raw = self._encode(value, found)
        if not self.settings.remote_setpoint:
            await self._change(_TARGET, raw, found)
            return
        # Left alone it falls back on its local set point, so that one is made the safe one.
        await self._change(_LOCAL, self._encode(self.settings.safe_temperature, found), found)
        await self.session.write(_REMOTE, raw)
        await self._change(_SELECT, self.settings.remote_select, found)
        self._remote = raw

    def _encode(self, celsius: float, found: dict[Register, float]) -> int:
        steps: float = 10 ** found[_DECIMALS]
        raw = round(in_own_unit(celsius, self.settings.fahrenheit) * steps)
        if not found[_LOW] <= raw <= found[_HIGH]:
            raise Refused(
                f"{raw / steps:g} is outside its own set point limits, "
                f"{found[_LOW] / steps:g} to {found[_HIGH] / steps:g}"
            )
        return raw

    async def _change(self, register: Register, raw: float, found: dict[Register, float]) -> None:
        if found[register] != raw:
            await self.session.write(register, raw)

    @property
    def heartbeat_within(self) -> float | None:
        return self.settings.remote_timeout if self.settings.remote_setpoint else None

    async def refresh(self) -> None:
        if self._remote is not None:
            await self.session.write(_REMOTE, self._remote)
