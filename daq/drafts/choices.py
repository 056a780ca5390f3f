"""What a new campaign can choose from, in this lab and at this time."""

import math
from collections.abc import Sequence

from analysis.laws import LAWS
from analysis.paths import PATHS
from daq.config.wiring import Wiring
from daq.documents.calendar import time_after
from daq.documents.drafts import DraftChoices, RigChoice, ZoneChoice
from daq.drafts.beginnings import example_choices
from daq.files.measurements.source import SCALES, stored_unit
from daq.station.control.bookings import UnderWay, bookings
from schedules.queueing import forecast
from schedules.rigs import Capability


def choices(wiring: Wiring, under_way: Sequence[UnderWay], now: float) -> DraftChoices:
    rigs = rig_choices(wiring, under_way, now)
    return {
        "examples": example_choices(wiring, rigs),
        "rigs": rigs,
        "paths": ["auto", *PATHS],
        "laws": list(LAWS),
        "units": {name: stored_unit(name) for name in SCALES},
    }


def rig_choices(wiring: Wiring, under_way: Sequence[UnderWay], now: float) -> list[RigChoice]:
    rigs = wiring.capabilities
    booked = [booking for _, booking in bookings(under_way, rigs)]
    ends_s: dict[str, dict[str, float]] = {name: {} for name in rigs}  # by rig and campaign
    for booking, when in zip(booked, forecast(booked, rigs), strict=True):
        for visit, start_s in zip(booking.visits, when.starts_s, strict=True):
            ends = ends_s[visit.claim.rig]
            ends[booking.campaign] = max(start_s + visit.seconds, ends.get(booking.campaign, 0.0))
    return [
        {
            "name": name,
            "zones": [_zone(rig, zone) for zone in rig.zones],
            "is_shared": rig.is_shared,
            "campaigns": list(ends_s[name]),
            "free_at": time_after(now, max(ends_s[name].values(), default=0.0)),
        }
        for name, rig in rigs.items()
    ]


def _zone(rig: Capability, zone: str) -> ZoneChoice:
    sets = {
        stress: [end if math.isfinite(end) else None for end in ends]
        for stress, ends in rig.zones[zone].items()
    }
    return {"name": zone, "sets": sets, "measures": sorted(rig.measured[zone])}
