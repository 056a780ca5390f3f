"""What the store knows of a campaign's specimens, put together for a fit."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from analysis.degradation.model import Setup
from analysis.drift import Drift, find_drift
from analysis.exposure import History, concatenate, during
from analysis.review.study import Failure, Measurement, Study
from daq.documents.records import CONTROL, IN_RIG, CustodyEntry, Enrolment, MeasurementData, Refit
from daq.files.measurements.source import SCALES, stored_unit
from daq.queries.campaigns import stored_campaign
from daq.queries.exposure_cache import condensed_exposure
from daq.store import Reader, kinds
from daq.store.model import Record
from schedules.campaign import Campaign

HOUR = 3600.0  # analysis gets hours since 1970


class Stay(NamedTuple):
    """The time that a specimen spent mounted in one condition."""

    campaign: str
    condition: str
    start: float
    end: float


def subject_of(measured: str, material: str | None) -> str:
    """What the records of one fit are filed under."""
    return f"{measured} of {material}" if material else measured


class CampaignData:
    """What the store holds on one campaign. Each part is read once, when it is first needed."""

    def __init__(self, reader: Reader, campaign: Campaign) -> None:
        self.reader, self.campaign = reader, campaign

    @classmethod
    def stored(cls, reader: Reader, name: str) -> "CampaignData":
        """A name that is no campaign's is refused."""
        return cls(reader, stored_campaign(reader, name))

    @cached_property
    def measurements(self) -> list[Record[MeasurementData]]:
        """Every measurement that has not been voided, with those that specimens have carried in."""
        conditions = {record.subject: record.data["condition"] for record in self.enrolments}
        carried = [
            record._replace(data=record.data | {"condition": conditions[record.subject]})
            for earlier, specimens in self._earlier
            for record in earlier.measurements
            if record.subject in specimens
        ]
        return sorted(carried, key=lambda record: record.seq) + self._own_measurements()

    @cached_property
    def enrolments(self) -> list[Record[Enrolment]]:
        return self.reader.records(kinds.SPECIMEN, campaign=self.campaign.name)

    @cached_property
    def _earlier(self) -> list[tuple["CampaignData", dict[str, float]]]:
        """Each campaign that specimens continue, with when each of them came to this one."""
        came_at: dict[str, dict[str, float]] = defaultdict(dict)
        for record in self.enrolments if self.campaign.keep_history else ():
            if name := record.data.get("continues"):
                came_at[name][record.subject] = record.time
        return [
            (CampaignData(self.reader, stored_campaign(self.reader, name)), specimens)
            for name, specimens in came_at.items()
        ]

    def _own_measurements(self) -> list[Record[MeasurementData]]:
        both = [kinds.MEASUREMENT.name, kinds.VOID.name]
        found = self.reader.records(both, campaign=self.campaign.name)
        voided = {record.data["id"] for record in kinds.VOID.among(found)}
        return [r for r in kinds.MEASUREMENT.among(found) if r.data["id"] not in voided]

    @cached_property
    def custody(self) -> list[Record[CustodyEntry]]:
        return self.reader.records(kinds.CUSTODY, campaign=self.campaign.name)

    @cached_property
    def failures(self) -> dict[str, Record[CustodyEntry]]:
        """By specimen, the entry that it has failed. Only mounting it again takes that back."""
        found = {}
        for record in self.custody:
            if record.data["action"] == "failed":
                found[record.subject] = record
            elif record.data["action"] in IN_RIG:
                found.pop(record.subject, None)
        return found

    def last_refit(self, subject: str) -> Record[Refit] | None:
        found = self.reader.records(
            kinds.FIT, campaign=self.campaign.name, subject=subject, limit=1, newest_first=True
        )
        return found[0] if found else None

    def unit(self, measured: str) -> str:
        """That of its measurements. If they came with none, it is the property's usual one."""
        usual = stored_unit(measured) if measured in SCALES else ""
        own = (each.data for each in self.measurements if each.data["property"] == measured)
        return next((each["unit"] for each in own if each["unit"]), usual)

    def material(self, specimen: str) -> str | None:
        facts = self.campaign.specimens.get(specimen)
        return facts.material if facts else None

    def subjects(self) -> list[tuple[str, str | None]]:
        """Each property and material that has a fit of its own."""
        exposed = (name for condition in self.campaign.conditions for name in condition.specimens)
        materials = dict.fromkeys(map(self.material, exposed))
        return [(measured, each) for measured in self.campaign.modelled for each in materials]

    def histories(self, cuts: Iterable[float]) -> dict[str, History]:
        """Each exposed specimen's, in hours, and exact at the `cuts` (UTC seconds)."""
        stays = self.stays()
        times = {time for own in stays.values() for s in own for time in (s.start, s.end)}
        edges = {*cuts, *times} - {math.inf}
        places = {(stay.campaign, stay.condition) for own in stays.values() for stay in own}
        exposure = {place: condensed_exposure(self.reader, *place, edges) for place in places}
        # Specimens that were always together get one object, so that the fit shares their work.
        shared = {
            own: _in_hours(concatenate([during(exposure[s[:2]], [s[2:]]) for s in own]))
            for own in set(stays.values())
        }
        return {specimen: shared[own] for specimen, own in stays.items()}

    def drift(self, measured: str, times: Sequence[float]) -> Drift:
        """How far the controls had moved at each time from what they read at first."""
        controls = defaultdict(list)
        for record in self._usable(measured):
            if record.subject in self.campaign.controls:
                controls[record.subject].append((record.time, record.data["value"]))
        series = ([*zip(*points, strict=True)] for points in controls.values())
        tracked = self.campaign.properties.get(measured)
        from_zero = tracked is not None and tracked.baseline == "zero"
        return find_drift(((when, value) for when, value in series), times, from_zero=from_zero)

    def study(self, measured: str, material: str | None) -> Study:
        tracked = self.campaign.properties[measured]
        records = [
            record
            for record in self._usable(measured)
            if record.data["condition"] != CONTROL and self.material(record.subject) == material
        ]
        times = [record.time for record in records]
        drift = self.drift(measured, times) if tracked.correct_drift else find_drift([], times)
        values = drift.remove([record.data["value"] for record in records]).tolist()
        failures = [
            Failure(
                name, r.data["condition"], r.time / HOUR, r.data.get("mode"), r.data.get("property")
            )
            for name, r in self.failures.items()
            if r.data["condition"] != CONTROL and self.material(name) == material
        ]
        return Study(
            [
                Measurement(
                    r.data["id"],
                    r.subject,
                    r.data["condition"],
                    r.time / HOUR,
                    value,
                )
                for r, value in zip(records, values, strict=True)
            ],
            {name: h for name, h in self._histories.items() if self.material(name) == material},
            tracked.model(),
            tracked.threshold(),
            tracked.use.stresses(),
            failures,
            tracked.required_life / HOUR if tracked.required_life else None,
            property=measured,
            setup=Setup(drift.controls),
            sealed_from=self._started_at / HOUR,
        )

    @cached_property
    def _started_at(self) -> float:
        first = self.reader.records(kinds.CAMPAIGN, campaign=self.campaign.name, limit=1)
        return first[0].time if first else -math.inf

    @cached_property
    def _histories(self) -> dict[str, History]:
        return self.histories(record.time for record in self.measurements)

    def _usable(self, measured: str) -> list[Record[MeasurementData]]:
        return [
            r for r in self.measurements if r.data["property"] == measured and not r.data["suspect"]
        ]

    def stays(self) -> dict[str, tuple[Stay, ...]]:
        """By exposed specimen, the times for which it was mounted, in earlier campaigns too."""
        found: dict[str, list[Stay]] = {}
        for earlier, came_at in self._earlier:
            for specimen, own in earlier.stays().items():
                if (until := came_at.get(specimen)) is not None:
                    found[specimen] = [
                        s._replace(end=min(s.end, until)) for s in own if s.start < until
                    ]
        logs = defaultdict(list)
        for record in self.custody:
            if record.data["condition"] != CONTROL:
                logs[record.subject].append(record)
        for specimen, log in logs.items():
            found.setdefault(specimen, []).extend(
                Stay(self.campaign.name, record.data["condition"], record.time, end)
                for record, end in zip(log, [*(r.time for r in log[1:]), math.inf], strict=True)
                if record.data["action"] in IN_RIG
            )
        return {specimen: tuple(found[specimen]) for specimen in logs}


def _in_hours(history: History) -> History:
    return replace(
        history,
        start=history.start / HOUR,
        end=history.end / HOUR,
        duration=history.duration / HOUR,
        turns=history.turns / [HOUR, 1.0],
    )
