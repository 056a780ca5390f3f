"""When a draft would run, what it would set, and what a person should know before."""

from collections.abc import Mapping, Sequence

from daq.config.cycle_warnings import cycle_warnings
from daq.config.safe_values import safe_values_that_trip
from daq.config.wiring import Wiring
from daq.documents.calendar import time_after
from daq.documents.drafts import Outlook, PlannedCondition
from daq.queries.commissioning import failed_instruments
from daq.station import checking
from daq.station.control.alarm_checks import calibrations
from daq.station.control.bookings import UnderWay, bookings
from daq.station.takeover import describe, replay_since
from daq.store import Reader
from schedules.campaign import Campaign, Condition
from schedules.queueing import Forecast, forecast
from schedules.rigs import Capability, groups
from schedules.sequencer import Progress
from schedules.setpoint_curves import planned_curve
from schedules.timeline import booking
from schedules.warnings import campaign_warnings

_MOST_POINTS = 20_000  # of all conditions together


def outlook(
    campaign: Campaign, wiring: Wiring, reader: Reader, now: float, since: float | None = None
) -> Outlook:
    """If a campaign of this name is under way, this one takes its place. It reads the store."""
    replayed = {} if since is None else replay_since(reader, campaign, wiring, since, now)
    progress = {name: each.progress for name, each in replayed.items()}
    rigs = wiring.capabilities
    expected = _forecasts(campaign, progress, checking.under_way(wiring), rigs)
    own_warnings = _own_warnings(campaign, wiring, reader, now)
    return {
        "plan": checking.plan(campaign, wiring),
        "conditions": [
            _planned(campaign, each, rigs, expected.get(each.name, Forecast([0.0], 0.0)), now)
            for each in campaign.conditions
        ],
        "ends_at": time_after(now, max((each.end_s for each in expected.values()), default=0.0)),
        "notes": [
            describe(name, campaign.condition(name).rig, each, now - since)
            for name, each in replayed.items()
            if since is not None
        ],
        "warnings": own_warnings,
        "lab_warnings": [each for each in checking.warnings(wiring) if each not in own_warnings],
    }


def _forecasts(
    campaign: Campaign,
    progress: Mapping[str, Progress],
    under_way: Sequence[UnderWay],
    rigs: Mapping[str, Capability],
) -> dict[str, Forecast]:
    """By condition. One that has run all its steps is left out."""
    under_way = [
        each._replace(campaign=campaign) if each.campaign.name == campaign.name else each
        for each in under_way
    ]
    queue = [(list(group.progress), needs) for group, needs in bookings(under_way, rigs)]
    begun = {
        name
        for each in under_way
        if each.campaign is campaign
        for group in each.progress.groups
        for name in group.progress
    }
    for group in groups(each for each in campaign.conditions if each.name not in begun):
        reached = {each.name: progress.get(each.name, Progress()) for each in group}
        if reached[group[0].name].step < len(group[0].schedule):
            counts = {each.name: len(each.specimens) for each in group}
            queue.append((list(reached), booking(campaign, group, reached, counts, rigs)))
    expected = forecast([needs for _, needs in queue], rigs)
    return {
        name: when
        for (names, needs), when in zip(queue, expected, strict=True)
        if needs.campaign == campaign.name
        for name in names
    }


def _planned(
    campaign: Campaign,
    condition: Condition,
    rigs: Mapping[str, Capability],
    when: Forecast,
    now: float,
) -> PlannedCondition:
    curve = planned_curve(campaign, condition, rigs, _MOST_POINTS // len(campaign.conditions))
    used = {stress for _, levels in curve.points for stress in levels}
    return {
        "name": condition.name,
        "rigs": list(dict.fromkeys(leg.rig for leg in condition.legs)),
        "starts_at": time_after(now, when.starts_s[0]),
        "ends_at": time_after(now, when.end_s),
        "times_s": [time_s for time_s, _ in curve.points],
        "setpoints": {
            stress: [levels.get(stress) for _, levels in curve.points]
            for stress in campaign.stresses
            if stress in used
        },
        "open_from_s": curve.open_from_s,
        "is_cut": curve.is_cut,
    }


def _own_warnings(campaign: Campaign, wiring: Wiring, reader: Reader, now: float) -> list[str]:
    names = dict.fromkeys(leg.rig for leg in campaign.legs())
    found = list(campaign_warnings(campaign, wiring.capabilities, wiring.stresses))
    found += cycle_warnings(campaign, wiring)
    found += failed_instruments(reader, wiring, set(names))
    for rig in (wiring.rigs[name] for name in names):
        found += checking.rig_warnings(rig, wiring)
        found += safe_values_that_trip(rig, wiring)
    sensors = {
        binding.reads
        for name in names
        for zone in wiring.rigs[name].bindings.values()
        for binding in zone.values()
    }
    overdue = calibrations(wiring, now)
    found += [each.message for each in overdue if each.key.removeprefix("calibration/") in sensors]
    return found
