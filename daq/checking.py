"""What `check` finds out: a campaign's timeline, and what the instruments read."""

import asyncio
import math
from datetime import UTC, datetime

from daq.alarms.watches import calibrations
from daq.config.wiring import WiredRig, Wiring
from daq.store.model import Json
from drivers.channels import FAULT, Sample
from drivers.driver import Driver
from drivers.errors import InstrumentError
from schedules.campaign import Campaign
from schedules.doubts import doubts
from schedules.timeline import timeline


def plan(campaign: Campaign, wiring: Wiring) -> Json:
    """Seconds from the start. None where only the data can tell."""
    slots = timeline(campaign, wiring.capabilities)

    def known(seconds: float) -> float | None:
        return seconds if math.isfinite(seconds) else None

    return {
        "name": campaign.name,
        "duration_s": known(max(slot.start_s + slot.duration_s for slot in slots)),
        "timeline": [
            {
                "condition": slot.condition,
                "step": slot.number,
                "text": str(slot.step),
                "start_s": known(slot.start_s),
                "duration_s": known(slot.duration_s),
            }
            for slot in slots
        ],
    }


def warnings(wiring: Wiring, campaign: Campaign | None = None) -> list[str]:
    found = [f"The interlock for {name} is waived." for name in wiring.lab.waive]
    found += [each.message for each in calibrations(wiring, datetime.now(UTC).timestamp())]
    for name, rig in wiring.rigs.items():
        if unwatched := [
            hazard for hazard in rig.hazards if not _has_watchdog(rig, hazard, wiring)
        ]:
            found.append(
                f"If this computer dies, no watchdog switches off {name}'s {', '.join(unwatched)}."
            )
        for bindings in rig.bindings.values() if rig.config.specimen_lag is None else ():
            if "humidity" in bindings and "specimen_temperature" not in bindings:
                found.append(
                    f"{name} can keep only the air above the dew point. For specimens that warm "
                    "up slowly, give it specimen_lag or specimen_temperature."
                )
    return [*found, *doubts(campaign, wiring.capabilities)] if campaign else found


def _has_watchdog(rig: WiredRig, hazard: str, wiring: Wiring) -> bool:
    return any(
        wiring.drivers[name.partition(".")[0]].heartbeat_within for name in rig.hazards[hazard]
    )


async def read_once(wiring: Wiring) -> Json:
    """Every channel. Nothing is written to any instrument, not even a heartbeat."""
    answers = await asyncio.gather(*map(_read, wiring.drivers.values()))
    readings, problems = {}, {}
    for (name, driver), answer in zip(wiring.drivers.items(), answers, strict=True):
        if isinstance(answer, str):
            problems[name] = answer
        for short, channel in driver.channels.items():
            value, quality = FAULT if isinstance(answer, str) else answer.get(short, FAULT)
            if value is not None and (calibration := wiring.calibrations.get(f"{name}.{short}")):
                value = calibration.apply(value)
            readings[f"{name}.{short}"] = {"value": value, "unit": channel.unit, "quality": quality}
    return {"readings": readings, "problems": problems}


async def _read(driver: Driver) -> dict[str, Sample] | str:
    try:
        return await driver.read()
    except InstrumentError as error:
        return str(error)
    finally:
        await driver.close()
