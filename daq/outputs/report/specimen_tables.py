"""The report's tables of specimens and of their measurements."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from daq import wording
from daq.documents.records import IN_RIG, MeasurementData, VoidData
from daq.outputs.report import words
from daq.queries.campaign_data import HOUR, CampaignData
from daq.queries.rounds import Hours, hours_of_exposure, in_rounds
from daq.store import Reader, kinds
from daq.store.exposure import Stay
from daq.store.model import Record
from schedules.campaign import Campaign

_COLUMNS_ACROSS = 11
_ALIKE_H = 1.0  # specimens whose exposures differ by more each have their own figure


class Column(NamedTuple):
    """What one round measured on one day."""

    day: str
    hours: list[str]  # of exposure: one figure, or the least and the most
    cells: dict[str, list[Record[MeasurementData]]]  # by specimen
    own_hours: dict[str, str]  # by specimen. It is empty if they are all alike


class Sheet(NamedTuple):
    """Measurements of one property: a row for each specimen, and a column for each round."""

    measured: str
    condition: str
    unit: str
    specimens: list[str]
    columns: list[Column]


class SpecimenFacts(NamedTuple):
    """What the report says of a specimen: what it is, and how it was last handled."""

    condition: str
    description: str
    action: str
    time: float


def alike_specimens(
    campaign_data: CampaignData, stays: Mapping[str, Sequence[Stay]]
) -> dict[SpecimenFacts, list[str]]:
    """Those of which the same can be said go together. `stays` are by condition."""
    last_custody = {record.subject: record for record in campaign_data.custody}
    alike = defaultdict(list)
    for name, last in last_custody.items():
        specimen = campaign_data.campaign.specimens.get(name)
        given = specimen.model_dump() if specimen else {}
        description = ", ".join(filter(None, given.values()))
        entry = last.data
        action = wording.custody(entry["action"], entry.get("mode"), entry.get("property"))
        facts = SpecimenFacts(entry["condition"], description, action, last.time)
        # A move of the whole condition to another rig makes no entry of custody.
        move = _last_move(stays.get(entry["condition"], ()))
        if move and entry["action"] in IN_RIG and move.start >= last.time:
            facts = facts._replace(action=f"moved to {move.rig}", time=move.start)
        alike[facts].append(name)
    return alike


def voids(reader: Reader, campaign: str) -> list[tuple[Record[VoidData], MeasurementData]]:
    """Each with the measurement that it withdrew."""
    found = reader.records(kinds.VOID, campaign=campaign)
    if not found:
        return []
    measurements = reader.records(kinds.MEASUREMENT, campaign=campaign)
    by_id = {record.data["id"]: record.data for record in measurements}
    return [(void, by_id[void.data["id"]]) for void in found]


def sheets(campaign_data: CampaignData, day_of: Callable[[float], str]) -> Iterator[Sheet]:
    """By condition, since conditions that queue for a rig have no day in common."""
    grouped: dict[tuple[str, str], list[Record[MeasurementData]]] = defaultdict(list)
    for record in sorted(campaign_data.measurements, key=lambda r: (r.data["property"], r.time)):
        grouped[record.data["property"], record.data["condition"]].append(record)
    roster = campaign_data.campaign.roster()
    hours = hours_of_exposure(campaign_data, (r.time for r in campaign_data.measurements))
    for (measured, condition), records in grouped.items():
        columns = [
            _column(day, list(of_day), hours)
            for one_round in in_rounds(records, hours)
            for day, of_day in groupby(one_round, lambda record: day_of(record.time))
        ]
        unit = campaign_data.unit(measured)
        for first in range(0, len(columns), _COLUMNS_ACROSS):
            shown = columns[first : first + _COLUMNS_ACROSS]
            names = [name for name in roster if any(name in column.cells for column in shown)]
            yield Sheet(measured, condition, unit, names, shown)


def shown(campaign: Campaign, measurement: MeasurementData) -> str:
    limits = campaign.limits.get(measurement["property"])
    bounds = (limits.lowest, limits.highest) if limits else (None, None)
    return words.value(measurement["value"], *bounds)


def _column(
    day: str, records: Sequence[Record[MeasurementData]], hours: Mapping[str, Hours]
) -> Column:
    cells = defaultdict(list)
    for record in records:
        cells[record.subject].append(record)
    exposed_h = {name: hours[name].at(own[0].time) for name, own in cells.items()}
    least, most = min(exposed_h.values()), max(exposed_h.values())
    ends = list(dict.fromkeys(words.hours(each * HOUR) for each in (least, most)))
    own_hours = {name: words.hours(each * HOUR) for name, each in exposed_h.items()}
    return Column(day, ends, dict(cells), own_hours if most - least > _ALIKE_H else {})


def _last_move(stays: Sequence[Stay]) -> Stay | None:
    moves = [later for earlier, later in pairwise(stays) if later.rig != earlier.rig]
    return moves[-1] if moves else None
