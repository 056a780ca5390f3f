"""What `check` finds out: a campaign's timeline, and what the instruments read."""

import asyncio
import math
import os
from collections.abc import Iterator
from datetime import UTC, datetime

from analysis.errors import DataError
from daq.config.cycle_warnings import cycle_warnings
from daq.config.instrument_warnings import instrument_warnings
from daq.config.interlocks import USUAL, Interlock
from daq.config.lab import Lab
from daq.config.safe_values import safe_values_that_trip
from daq.config.wired_rig import WiredRig
from daq.config.wiring import Wiring
from daq.documents.checks import CampaignPlan, ConnectionCheck, InterlockRule
from daq.documents.commissioning import CommissioningStatus
from daq.documents.status import ChannelReading, Snapshot
from daq.errors import UserError
from daq.files.measurements.source import unknown_figure
from daq.files.weather import load_weather
from daq.queries.campaigns import parse_stored
from daq.queries.commissioning import commissioning_statuses, failed_instruments, linked_instruments
from daq.station.control.alarm_checks import calibrations
from daq.station.control.bookings import UnderWay, bookings
from daq.station.control.campaign_files import files_to_resume
from daq.station.control.instrument import RAW
from daq.station.control.queue_notes import queue_notes
from daq.store import Reader, keys
from daq.store.database import FILE_NAME
from daq.store.state_key import Saved
from drivers.channels import FAULT, Sample
from drivers.driver import Driver
from drivers.errors import InstrumentError
from schedules.campaign import Campaign
from schedules.names import repeated
from schedules.timeline import timeline
from schedules.units import is_convertible
from schedules.warnings import campaign_warnings


def plan(campaign: Campaign, wiring: Wiring) -> CampaignPlan:
    """Its times allow for the campaigns that are under way, unless it has been started."""
    rigs, reader = wiring.capabilities, _reader(wiring)
    was_started = reader and keys.PROGRESS.of(campaign.name).read(reader)
    others = [] if was_started else under_way(wiring)
    slots = timeline(campaign, rigs, [booking for _, booking in bookings(others, rigs)])

    def known(seconds: float) -> float | None:
        return seconds if math.isfinite(seconds) else None

    return {
        "name": campaign.name,
        "duration_s": known(max(slot.start_s + slot.duration_s for slot in slots)),
        "queue": list(queue_notes(campaign, others, rigs)),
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


def under_way(wiring: Wiring) -> list[UnderWay]:
    """As the store has them, so that it makes no difference whether the service runs."""
    saved = _saved(wiring)
    progress, specimens = keys.PROGRESS.find_all(saved), keys.SPECIMENS.find_all(saved)
    files = sorted(keys.CAMPAIGN_FILE.find_all(saved).items(), key=lambda item: item[1].number)
    return [
        UnderWay(parse_stored(kept), progress[name], specimens[name])
        for name, kept in files
        if progress[name].state in ("running", "paused")
    ]


def interlocks(wiring: Wiring) -> list[InterlockRule]:
    return [
        {
            "rig": name,
            "name": interlock.name,
            "channel": interlock.channel,
            "must_be": interlock.rule,
            "clears_after_s": interlock.clears_after_s,
            "guards": _guarded(rig, interlock),
        }
        for name, rig in wiring.rigs.items()
        for interlock in rig.interlocks
    ]


def _guarded(rig: WiredRig, interlock: Interlock) -> list[str]:
    if rig.config.monitor_only and not interlock.guards:
        return ["nothing: it only raises an alarm"]
    if interlock.guards >= rig.outputs - {rig.purge}:
        return ["the whole rig"]
    hazards = {
        name: outputs for name, outputs in rig.hazards.items() if outputs <= interlock.guards
    }
    return [*sorted(hazards), *sorted(interlock.guards.difference(*hazards.values()))]


def commissioning(wiring: Wiring) -> list[CommissioningStatus]:
    return commissioning_statuses(_reader(wiring), wiring, linked_instruments(wiring))


def _reader(wiring: Wiring) -> Reader | None:
    return Reader(wiring.lab.data) if os.access(wiring.lab.data / FILE_NAME, os.R_OK) else None


def _saved(wiring: Wiring) -> Saved:
    reader = _reader(wiring)
    return keys.working_state(reader) if reader else {}


def refuse_misfits(wiring: Wiring) -> None:
    """As the next start would, if the lab has been edited under a campaign."""
    files_to_resume(_saved(wiring), wiring)


def refuse_unsafe_probes(wiring: Wiring, campaign: Campaign, file: str) -> None:
    """As `start` would. A campaign that is under way passes, since it can still be amended."""
    if wiring.unsafe_probes and (reader := _reader(wiring)):
        progress = keys.PROGRESS.of(campaign.name).read(reader)
        if progress and progress.state in ("running", "paused"):
            return
    wiring.refuse_unsafe_probes(campaign, file)


def warnings(wiring: Wiring, campaign: Campaign | None = None) -> list[str]:
    found = [f"The interlock for {name} is waived." for name in wiring.lab.waive]
    found += [each.message for each in calibrations(wiring, datetime.now(UTC).timestamp())]
    found += instrument_warnings(wiring)
    found += _stress_warnings(wiring)
    found += [
        f"{rig} will measure nothing, since {why}." for rig, why in wiring.unsafe_probes.items()
    ]
    for rig in wiring.rigs.values():
        found += rig_warnings(rig, wiring)
        found += safe_values_that_trip(rig, wiring)
    if campaign:
        found += campaign_warnings(campaign, wiring.capabilities, wiring.stresses)
        found += cycle_warnings(campaign, wiring)
        found += failed_instruments(_reader(wiring), wiring, {x.rig for x in campaign.legs()})
    return found


def unreadable_weather(campaign: Campaign, lab: Lab) -> Iterator[str]:
    for name, site in campaign.sites.items():
        try:
            load_weather(site.weather, lab.document.folder)
        except (UserError, DataError) as error:
            yield f"No life will be predicted for the site '{name}': {error}"


def missing_secrets(lab: Lab) -> Iterator[str]:
    influx_token = lab.influxdb.token if lab.influxdb else None
    mqtt_password = lab.mqtt.password if lab.mqtt else None
    for secret in filter(None, (*lab.notify.urls, lab.notify.ping, influx_token, mqtt_password)):
        try:
            secret.read()
        except UserError as error:
            yield f"Here, {error}"
    if lab.web.tls:
        for file in lab.web.tls.certificate, lab.web.tls.key:
            if not os.access(file, os.R_OK):
                yield f"Here, {file} cannot be read, and the service would not start without it."


def _stress_warnings(wiring: Wiring) -> Iterator[str]:
    for stress in wiring.stresses.declared:
        is_light = any(is_convertible(stress.unit, unit) for unit in ("W/m^2", "W/m^2/nm"))
        is_decided = "hazard" in wiring.lab.stresses[stress.name].model_fields_set
        if (is_light or stress.is_electrical) and not is_decided:
            yield (
                f"No interlock guards {stress.name} unless you name one. If it can hurt someone, "
                "give it hazard: true. If it cannot, give it hazard: false."
            )


def rig_warnings(rig: WiredRig, wiring: Wiring) -> Iterator[str]:
    name, usual = rig.name, {each.name: each for each in rig.interlocks if each.name in USUAL}
    if unwatched := [hazard for hazard in rig.hazards if not _has_watchdog(rig, hazard, wiring)]:
        yield f"If this computer fails, no watchdog switches off {name}'s {', '.join(unwatched)}."
    if rig.gas and rig.config.so2 and wiring.is_manual(rig.config.so2):
        yield f"{name} doses SO2 with no analyser. Only max_flow limits how much gas it gets."
    for output in sorted(rig.outputs):
        instrument, _, short = output.partition(".")
        given, used = wiring.drivers[instrument].channels[short], wiring.channels[output]
        if given.output and used.output and given.output.safe != used.output.safe:
            yield f"{output} is a hazard, so 0 is taken as its safe value. Give it safe: 0."
    for stress in wiring.stresses.declared:
        bindings = [zone[stress.name] for zone in rig.bindings.values() if stress.name in zone]
        driven = [each for b in bindings for each in b.outputs if not wiring.is_manual(each)]
        outputs = [wiring.channels[each].output for each in driven]
        if outputs and all(output and output.safe is None for output in outputs):
            yield f"Nothing switches off {name}'s {stress.name}. Give its output a safe value."
    for channel in repeated(each.channel for each in usual.values()):
        sharing = " and ".join(key for key in usual if usual[key].channel == channel)
        yield f"{name}'s {sharing} are both read from {channel}."
    if "wind" in usual and not usual["wind"].is_state and math.isinf(usual["wind"].high):
        yield f"{name} has no limit on wind speed. Give its wind interlock a 'below'."
    for zone in (rig.config.zones or {"": rig.config}).values():
        swept = (measured for measured, probe in zone.measures.items() if probe.sweep)
        yield from filter(None, map(unknown_figure, swept))
    humid_zones = [zone for zone in rig.bindings.values() if "humidity" in zone]
    is_unsensed = any("specimen_temperature" not in zone for zone in humid_zones)
    if is_unsensed and rig.config.specimen_lag is None and not rig.config.monitor_only:
        yield (
            f"{name} has no specimen temperature, so it cannot prevent dew on cold specimens. If "
            "they warm up slowly, give it specimen_lag or specimen_temperature in the lab file."
        )


def _has_watchdog(rig: WiredRig, hazard: str, wiring: Wiring) -> bool:
    return any(
        wiring.drivers[name.partition(".")[0]].heartbeat_within for name in rig.hazards[hazard]
    )


async def read_once(wiring: Wiring, status: Snapshot | None = None) -> ConnectionCheck:
    """Every channel. Nothing is written to any instrument, not even a heartbeat.

    `status` is a running service's. Its instruments are left to it, since a line has one master.
    """
    served = {each["name"]: each["problem"] for each in status["instruments"]} if status else {}
    served = {name: served[name] for name in wiring.drivers if name in served}
    free = {name: driver for name, driver in wiring.drivers.items() if name not in served}
    known = status["readings"] if status else {}
    readings = {name: known[name] for name in known if name.partition(".")[0] in served}
    problems = {name: problem for name, problem in served.items() if problem}
    for name, answer in zip(free, await asyncio.gather(*map(_read, free.values())), strict=True):
        if isinstance(answer, str):
            problems[name] = answer
        readings |= _readings(wiring, name, {} if isinstance(answer, str) else answer)
    return {"readings": readings, "problems": problems, "through_service": list(served)}


def _readings(
    wiring: Wiring, instrument: str, samples: dict[str, Sample]
) -> dict[str, ChannelReading]:
    readings: dict[str, ChannelReading] = {}
    for short, channel in wiring.drivers[instrument].channels.items():
        name, (value, quality) = f"{instrument}.{short}", samples.get(short, FAULT)
        readings[name] = {"value": value, "unit": channel.unit, "quality": quality}
        if calibration := wiring.calibrations.get(name):
            readings[name + RAW] = readings[name].copy()
            if value is not None and math.isfinite(true := calibration.apply(value)):
                readings[name]["value"] = true
            elif value is not None:
                readings[name].update({"value": None, "quality": FAULT.quality})
    return readings


async def _read(driver: Driver) -> dict[str, Sample] | str:
    try:
        return await driver.read()
    except InstrumentError as error:
        return str(error)
    finally:
        await driver.close()
