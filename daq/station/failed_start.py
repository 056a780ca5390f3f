"""Switches the hazards off when the service cannot start. It works even with no store."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import suppress

from daq.config.wiring import Wiring
from daq.errors import UserError
from daq.station.latest_values import is_near
from daq.store import Reader, keys
from daq.store.lock import FolderInUse, no_other_service
from drivers.channels import FAULT, Output
from drivers.driver import Driver

_SETTLE_S = 15.0
_RETRY_S = 0.5
_LEFT_ALONE = "No instrument was touched, since another service holds the data folder."


async def make_safe(wiring: Wiring, cause: Exception) -> str:
    """Returns, for a person, what was made safe and what was not."""
    if isinstance(cause, FolderInUse):
        return _LEFT_ALONE
    outputs = _to_switch_off(wiring)
    try:
        with no_other_service(wiring.lab.data):
            each = (_switch_off(name, wiring.drivers[name], outputs[name]) for name in outputs)
            in_doubt = sorted(name for names in await asyncio.gather(*each) for name in names)
    except FolderInUse:
        return _LEFT_ALONE
    except OSError as error:
        return (
            "NOTHING was made safe, since it is not known whether another service holds the data"
            f" folder ({error.strerror}). If none does, use the rigs' own switches."
        )
    names = (f"{instrument}.{short}" for instrument in outputs for short in outputs[instrument])
    safe = sorted(name for name in names if name not in in_doubt)
    return "\n".join(_report(wiring, safe, [*in_doubt, *_dropped_hazards(wiring)]))


def _dropped_hazards(wiring: Wiring) -> list[str]:
    """Those that were live when the service last ran, and that no rig of this lab file has."""
    try:
        saved_rigs = keys.RIG.read_all(Reader(wiring.lab.data)).values()
    except (UserError, OSError, ValueError):  # That may be the very cause, which is told anyway.
        return []
    listed = {hazard.channel for rig in wiring.rigs.values() for hazard in rig.hazard_list}
    return sorted({name for rig in saved_rigs for name in rig.live_hazards} - listed)


def _to_switch_off(wiring: Wiring) -> dict[str, dict[str, Output]]:
    """By instrument and channel: hazards, source meters, and purges, whose exhaust is unwatched."""
    purges = {rig.purge for rig in wiring.rigs.values()}
    found: dict[str, dict[str, Output]] = {}
    for name, channel in wiring.channels.items():
        output = channel.output
        if output is None or output.safe is None or wiring.is_manual(name):
            continue
        if output.hazardous or output.low == output.high or name in purges:
            instrument, _, short = name.partition(".")
            found.setdefault(instrument, {})[short] = output
    return found


async def _switch_off(instrument: str, driver: Driver, outputs: Mapping[str, Output]) -> list[str]:
    """Returns the channels that have not been read back as safe when the time is up."""
    in_doubt = list(outputs)
    with suppress(TimeoutError):
        async with asyncio.timeout(_SETTLE_S):
            while True:
                # Whatever fails, even a driver's bug, must not keep the next output from its turn.
                for short in in_doubt:
                    with suppress(Exception):
                        await driver.write(short, outputs[short].safe or 0.0)
                with suppress(Exception):
                    in_doubt = await _not_safe(driver, outputs)
                if not in_doubt:
                    break
                await asyncio.sleep(_RETRY_S)
    with suppress(Exception):
        await driver.close()
    return [f"{instrument}.{short}" for short in in_doubt]


async def _not_safe(driver: Driver, outputs: Mapping[str, Output]) -> list[str]:
    samples = await driver.read()
    return [
        short
        for short, output in outputs.items()
        if not is_near(samples.get(short, FAULT).value, output.safe or 0.0, output.resolution)
    ]


def _report(wiring: Wiring, safe: list[str], in_doubt: list[str]) -> Iterator[str]:
    if in_doubt:
        yield f"These were NOT read back as safe, so go and look: {', '.join(in_doubt)}."
    if safe:
        yield f"These were made safe, and read back: {', '.join(safe)}."
        yield "If another service drives these instruments, it may switch them on again."
    for rig in wiring.rigs.values():
        by_hand = [
            hazard.channel
            for hazard in rig.hazard_list
            if hazard.kind == "manual"
            or (hazard.kind == "sensor" and hazard.stress not in rig.hazards)
        ]
        if by_hand:
            yield f"These were NOT made safe, since only a person can: {', '.join(by_hand)}."
        sensors = (h for h in rig.hazard_list if h.kind == "sensor" and h.stress in rig.hazards)
        if unread := ", ".join(hazard.channel for hazard in sensors):
            yield (
                f"A source can stay on though its output is off, and nothing has read {unread}. "
                f"Check that before you open {rig.name}."
            )
        if rig.gas:
            yield f"No purge was run in {rig.name}. If it may hold SO2, keep it shut."
    if wiring.rigs:
        yield "Temperature and humidity were left as they are, and nothing watches them."
