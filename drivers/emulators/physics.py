"""What the emulated instruments control and measure.

Nothing ticks. Touching a `Live` attribute first brings its object up to the event loop's time, in
closed form, so a result does not depend on how often anyone looks.
"""

import asyncio
import math
import random
from collections.abc import Callable
from typing import Generic, Literal, TypeVar

T = TypeVar("T")

_ROOM_C, _ROOM_HUMIDITY = 23.0, 40.0
_SPAN_PPB = 400.0
_COOLED_K_PER_W, _UNCOOLED_K_PER_W = 0.002, 2.0


class Live(Generic[T]):
    """An input or true value of something that moves with time."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = f"_{name}"

    def __get__(self, physics: "Physics", owner: type) -> T:
        physics.advance()
        value: T = physics.__dict__[self._name]
        return value

    def __set__(self, physics: "Physics", value: T) -> None:
        physics.advance()
        physics.__dict__[self._name] = value


class Physics:
    def __init__(self, seed: int = 0) -> None:
        self._random = random.Random(seed)
        self._time: float | None = None

    def noisy(self, value: float, deviation: float) -> float:
        return self._random.gauss(value, deviation) if deviation else value

    def advance(self) -> None:
        try:
            now = asyncio.get_running_loop().time()
        except RuntimeError:
            return  # Time starts with the loop.
        then, self._time = self._time, now
        if then is not None and now > then:
            self._step(now - then)

    def _step(self, seconds: float) -> None:
        """Moves the true values on, with the inputs constant."""


def approach(
    value: float, target: float, seconds: float, lag_s: float, rate: float = math.inf
) -> float:
    """A first-order lag whose speed is limited to `rate` a second."""
    gap = abs(value - target)
    ramp_s = min(seconds, max(0.0, gap / rate - lag_s))
    if ramp_s:
        gap -= rate * ramp_s
    return target + math.copysign(gap, value - target) * math.exp((ramp_s - seconds) / lag_s)


class Chamber(Physics):
    """Stirred air. SO2 comes in from a cylinder, and is lost to the exhaust and to the walls."""

    temperature, humidity, so2 = Live[float](), Live[float](), Live[float]()
    temperature_setpoint, humidity_setpoint = Live[float](), Live[float]()
    running, humidity_on = Live[bool](), Live[bool]()
    so2_flow_sccm, air_flow_sccm, wall_loss_per_s = Live[float](), Live[float](), Live[float]()
    cylinder_ppb = Live[float]()

    def __init__(
        self,
        seed: int = 0,
        *,
        lag_s: float = 120.0,
        ramp_k_per_s: float = 3 / 60,
        volume_m3: float = 0.25,
        air_flow_sccm: float = 50_000.0,
        wall_loss_per_s: float = 1 / 600,
        noise_k: float = 0.05,
        noise_humidity: float = 0.2,
    ) -> None:
        super().__init__(seed)
        self.lag_s, self.ramp_k_per_s, self.volume_m3 = lag_s, ramp_k_per_s, volume_m3
        self.noise_k, self.noise_humidity = noise_k, noise_humidity
        self.analysers: list[Analyser] = []
        self._temperature = self._temperature_setpoint = _ROOM_C
        self._humidity = self._humidity_setpoint = _ROOM_HUMIDITY
        self._running = self._humidity_on = False
        self._so2 = self._so2_flow_sccm = 0.0
        self._air_flow_sccm, self._wall_loss_per_s = air_flow_sccm, wall_loss_per_s
        self._cylinder_ppb = 100_000.0
        self.advance()

    def _step(self, seconds: float) -> None:
        idle_lag_s = 15 * self.lag_s
        heat = (self._temperature_setpoint, self.lag_s) if self._running else (_ROOM_C, idle_lag_s)
        self._temperature = approach(
            self._temperature, heat[0], seconds, heat[1], self.ramp_k_per_s
        )
        if self._running and self._humidity_on:
            self._humidity = approach(self._humidity, self._humidity_setpoint, seconds, self.lag_s)
        else:
            self._humidity = approach(self._humidity, _ROOM_HUMIDITY, seconds, idle_lag_s)

        per_sccm_s = 1 / (60e6 * self.volume_m3)
        changes_per_s = (self._air_flow_sccm + self._so2_flow_sccm) * per_sccm_s
        lag_s = 1 / max(changes_per_s + self._wall_loss_per_s, 1e-9)
        level = self._so2_flow_sccm * per_sccm_s * self._cylinder_ppb * lag_s
        for analyser in self.analysers:
            analyser.follow(self._so2, level, lag_s, seconds)
        self._so2 = approach(self._so2, level, seconds, lag_s)


class Analyser(Physics):
    """Lags behind a chamber's SO2, or behind zero air or span gas."""

    so2 = Live[float]()
    mode = Live[Literal["sample", "zero", "span"]]()

    def __init__(
        self,
        chamber: Chamber | None = None,
        seed: int = 0,
        *,
        lag_s: float = 60.0,
        noise_ppb: float = 0.1,
    ) -> None:
        super().__init__(seed)
        self.chamber = chamber or Chamber(seed)
        self.lag_s, self.noise_ppb = lag_s, noise_ppb
        self._so2, self._mode = self.chamber.so2, "sample"
        self.chamber.analysers.append(self)

    def advance(self) -> None:
        self.chamber.advance()

    def follow(self, start: float, level: float, source_lag_s: float, seconds: float) -> None:
        """Follows a source that itself goes from `start` towards `level` with a lag."""
        if self._mode != "sample":
            start = level = _SPAN_PPB if self._mode == "span" else 0.0
        own, source = math.exp(-seconds / self.lag_s), math.exp(-seconds / source_lag_s)
        if math.isclose(source_lag_s, self.lag_s, rel_tol=1e-6):
            carried = own * seconds / self.lag_s
        else:
            carried = (source - own) * source_lag_s / (source_lag_s - self.lag_s)
        self._so2 = level + (self._so2 - level) * own + (start - level) * carried


class Plate(Physics):
    """A cooled plate under a heat load. Stopped or with no coolant, only the air cools it."""

    temperature, temperature_setpoint, heat_load_w = Live[float](), Live[float](), Live[float]()
    running, coolant = Live[bool](), Live[bool]()

    def __init__(self, seed: int = 0, *, lag_s: float = 60.0, noise_k: float = 0.02) -> None:
        super().__init__(seed)
        self.lag_s, self.ramp_k_per_s, self.noise_k = lag_s, 5 / 60, noise_k
        self._temperature = self._temperature_setpoint = _ROOM_C
        self._heat_load_w, self._running, self._coolant = 0.0, False, True
        self.advance()

    def _step(self, seconds: float) -> None:
        if self._running and self._coolant:
            target = self._temperature_setpoint + self._heat_load_w * _COOLED_K_PER_W
            lag_s, rate = self.lag_s, self.ramp_k_per_s
        else:
            target = _ROOM_C + self._heat_load_w * _UNCOOLED_K_PER_W
            lag_s, rate = 10 * self.lag_s, math.inf
        self._temperature = approach(self._temperature, target, seconds, lag_s, rate)


class PvCell(Physics):
    """An ideal diode in the light. `power_scale` scales its current, and so its power."""

    voc_v, thermal_v = 0.65, 0.033

    def __init__(self, seed: int = 0, *, isc_a: float = 0.5, noise_a: float = 1e-4) -> None:
        super().__init__(seed)
        self.isc_a, self.noise_a = isc_a, noise_a
        self.power_scale = 1.0
        self.irradiance = 1000.0

    def amps(self, volts: float) -> float:
        """The current that it gives, positive while it generates."""
        diode = math.expm1(min(volts / self.thermal_v, 300)) / math.expm1(
            self.voc_v / self.thermal_v
        )
        return self.power_scale * self.isc_a * (self.irradiance / 1000 - diode)

    @property
    def max_power_w(self) -> float:
        return max(v * self.amps(v) for v in (self.voc_v * n / 1000 for n in range(1100)))


class Signals(Physics):
    """What the declared channels of a generic instrument are wired to.

    A channel is read from its entry in `sources`, or else in `values`. Writes go to `values`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.sources: dict[str, Callable[[], float]] = {}
        self.on_write: Callable[[str, float], None] | None = None
        self.values: dict[str, float] = {}

    def get(self, channel: str) -> float:
        source = self.sources.get(channel)
        return source() if source else self.values[channel]

    def set(self, channel: str, value: float) -> None:
        self.values[channel] = value
        if self.on_write:
            self.on_write(channel, value)
