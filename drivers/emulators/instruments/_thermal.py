"""What the emulated temperature controllers share."""

from typing import Any

from drivers.emulators.emulator import Emulator


def to_own(celsius: float, fahrenheit: bool) -> float:
    return celsius * 9 / 5 + 32 if fahrenheit else celsius


def from_own(degrees: float, fahrenheit: bool) -> float:
    return (degrees - 32) * 5 / 9 if fahrenheit else degrees


def sensed(emulator: Emulator[Any, Any], name: str) -> float:
    """The temperature or humidity, as its sensor has it."""
    physics = emulator.physics
    if name == "humidity":
        return min(100.0, max(0.0, emulator.sense(name, physics.humidity, physics.noise_humidity)))
    return emulator.sense(name, physics.temperature, physics.noise_k)


def command(emulator: Emulator[Any, Any], channel: str, value: float) -> None:
    """Passes a write to the input of that name in the physics."""
    if emulator.obeys(channel):
        setattr(emulator.physics, channel, value)
