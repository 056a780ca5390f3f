"""A campaign's measurements sorted into rounds, each with its specimen's hours of exposure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import NamedTuple

from analysis.exposure import accumulate
from daq.documents.records import CONTROL, MeasurementData
from daq.documents.results import RoundValue, SpecimenRounds
from daq.queries.campaign_data import HOUR, CampaignData
from daq.store.model import Record
from schedules.acceptance import percent_lost

_APART_H = 24.0  # of exposure between two measurements: they are not of one round
_DECIMALS = 6  # of an hour. Beyond them lies only the rounding of floats


class Hours(NamedTuple):
    """One specimen's hours of exposure."""

    so_far: float = 0.0
    by_time: Mapping[float, float] = {}  # in UTC seconds

    def at(self, time: float) -> float:
        """A control has none at any time."""
        return self.by_time[time] if self.by_time else 0.0


class _Taken(NamedTuple):
    """One measurement, which may be the mean of several readings."""

    time: float
    specimen: str
    measured: str
    exposed_h: float
    readings: list[Record[MeasurementData]]


def hours_of_exposure(campaign_data: CampaignData, times: Iterable[float]) -> dict[str, Hours]:
    """For every specimen, so far and at each of the `times`."""
    cuts = sorted(set(times))
    histories = campaign_data.histories(cuts)
    shared = {}
    for history in set(histories.values()):
        by_then = accumulate(history, 1.0, [time / HOUR for time in cuts]).round(_DECIMALS).tolist()
        shared[history] = Hours(
            round(float(history.duration.sum()), _DECIMALS), dict(zip(cuts, by_then, strict=True))
        )
    return {
        name: shared[histories[name]] if name in histories else Hours()
        for name in campaign_data.campaign.roster()
    }


def specimen_rounds(campaign_data: CampaignData) -> dict[str, SpecimenRounds]:
    """By specimen, in the order of the campaign's file."""
    campaign = campaign_data.campaign
    hours = hours_of_exposure(campaign_data, (r.time for r in campaign_data.measurements))
    conditions = {name: each.name for each in campaign.conditions for name in each.specimens}
    conditions |= {record.subject: record.data["condition"] for record in campaign_data.custody}
    found = {
        name: SpecimenRounds(
            condition=conditions.get(name, CONTROL),
            material=campaign_data.material(name),
            exposed_h=hours[name].so_far,
            rounds={},
        )
        for name in campaign.roster()
    }
    by_condition = defaultdict(list)
    usable = (record for record in campaign_data.measurements if not record.data["suspect"])
    for taken in _measurements(usable, hours):
        by_condition[found[taken.specimen]["condition"]].append(taken)
    for own in by_condition.values():
        for number, one_round in enumerate(_rounds(own), 1):
            for time, specimen, measured, exposed_h, readings in one_round:
                value = fmean(record.data["value"] for record in readings)
                series = found[specimen]["rounds"].setdefault(measured, [])
                tracked = campaign.properties.get(measured)
                first = series[0]["value"] if series else value
                loss = percent_lost(first, value, rises=tracked is not None and tracked.rises)
                series.append(
                    RoundValue(
                        round=number, time=time, exposed_h=exposed_h, value=value, loss_pct=loss
                    )
                )
    return found


def in_rounds(
    records: Iterable[Record[MeasurementData]], hours: Mapping[str, Hours]
) -> list[list[Record[MeasurementData]]]:
    """Those of one condition, suspect ones too, in order of time."""
    return [
        [record for taken in one_round for record in taken.readings]
        for one_round in _rounds(_measurements(records, hours))
    ]


def _measurements(
    records: Iterable[Record[MeasurementData]], hours: Mapping[str, Hours]
) -> list[_Taken]:
    readings = defaultdict(list)
    for record in records:
        if record.subject in hours:
            readings[record.time, record.subject, record.data["property"]].append(record)
    return [
        _Taken(time, specimen, measured, hours[specimen].at(time), own)
        for (time, specimen, measured), own in sorted(readings.items())
    ]


def _rounds(measurements: list[_Taken]) -> list[list[_Taken]]:
    """Those of one condition, in order of time.

    The station's own rounds would not do: a test that was taken over has none for its past.
    When a specimen is measured again, a new round began at the longest pause since its last time.
    """
    starts = [0]
    last_seen: dict[tuple[str, str], int] = {}

    def pause_before(index: int) -> float:
        return measurements[index].time - measurements[index - 1].time

    for index, taken in enumerate(measurements):
        before = last_seen.get((taken.specimen, taken.measured), -1)
        last_seen[taken.specimen, taken.measured] = index
        if before >= starts[-1]:
            starts.append(max(range(before + 1, index + 1), key=pause_before))
        if index > starts[-1] and _are_far_apart(measurements[index - 1], taken):
            starts.append(index)
    ends = [*starts[1:], len(measurements)]
    return [measurements[start:end] for start, end in zip(starts, ends, strict=True)]


def _are_far_apart(earlier: _Taken, later: _Taken) -> bool:
    """Hours alone would part a specimen that joined late from the rest of its round."""
    return min((later.time - earlier.time) / HOUR, later.exposed_h - earlier.exposed_h) > _APART_H
