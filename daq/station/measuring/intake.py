"""The one way in for measurements, whether from a file, a form, the broker or a rig."""

import asyncio
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import NamedTuple

from analysis.errors import DataError
from daq.documents.records import MeasurementData, VoidData
from daq.documents.state import LastMeasurement
from daq.errors import UserError, suggest
from daq.files.measurements import Hints, Measured, read_measurements
from daq.queries.campaign_data import CampaignData
from daq.station.alarms.condition import AlarmCondition
from daq.station.control.loop import ControlLoop
from daq.station.control.run import CampaignRun, owners_of_specimens
from daq.station.measuring.judging import Judge
from daq.station.measuring.screening import Entry, Screen
from daq.station.refits.refitter import Refitter
from daq.store import Reader, keys, kinds
from daq.store.model import File, Record
from daq.store.state_key import Saved
from schedules.campaign import Campaign

_CLOCKS_DIFFER_S = 900.0


class Delivery(NamedTuple):
    """Measurements that stand or fall together: read from `content`, unless they are given."""

    name: str = ""
    content: bytes | None = None
    hints: Hints = Hints()
    measured: Sequence[Measured] | None = None
    campaign: str | None = None  # by default the latest that has the specimen


@dataclass
class Receipt:
    """What became of one delivery."""

    entries: list[Entry] = field(default_factory=list)
    stored: list[Record[MeasurementData]] = field(default_factory=list)
    refusal: str | None = None

    @property
    def duplicates(self) -> int:
        return sum(entry.is_duplicate for entry in self.entries)


class Intake:
    """The checker and storer of measurements, whichever way they came."""

    def __init__(
        self, control: ControlLoop, refitter: Refitter, reader: Reader, saved: Saved
    ) -> None:
        self._control, self._refitter, self._reader = control, refitter, reader
        self._journal = control.journal
        self.judge = Judge(control, reader, saved)
        last = keys.LAST_MEASUREMENT.find(saved)
        self._last_id = last["last_id"] if last else 0
        self._turn = asyncio.Lock()  # duplicates are found in the store, so one must finish first

    async def take(self, deliveries: Sequence[Delivery], who: str) -> list[Receipt]:
        """Returns once they are on disk. One that is refused does not hold up the others."""
        async with self._turn:
            await self._journal.flush("Nothing was entered.")
            receipts = await self.examine(deliveries)
            for delivery, receipt in zip(deliveries, receipts, strict=True):
                fresh = [entry for entry in receipt.entries if not entry.is_duplicate]
                receipt.stored = [self._store(entry, delivery.name, who) for entry in fresh]
                if fresh and fresh[0].file and delivery.content is not None:
                    self._journal.batch.files.append(
                        File(fresh[0].file, delivery.name, delivery.content)
                    )
            await self._journal.flush()
            await self.judge.review({new.campaign for each in receipts for new in each.stored})
            return receipts

    async def examine(self, deliveries: Sequence[Delivery]) -> list[Receipt]:
        """Reads and screens them, and stores nothing."""
        runs = list(self._control.runs.values())
        return await asyncio.to_thread(self._examine, deliveries, runs, self._control.clock.now())

    async def void(
        self, number: int, who: str, why: str, value: float | None = None
    ) -> Record[MeasurementData]:
        """Withdraws a measurement. A `value`, which `who` vouches for, takes its place.

        Returns the new measurement if there is one, and else the one that was withdrawn.
        """
        async with self._turn:
            await self._journal.flush("Nothing was entered.")
            record = await asyncio.to_thread(self._find, number)
            about = record.campaign, record.subject
            self._journal.record(kinds.VOID, VoidData(id=number, who=who, why=why), *about)
            what = "voided" if value is None else f"corrected to {value:g}"
            message = f"Measurement {number}, of {record.data['value']:g}, was {what} by {who}."
            self._journal.event("voided", message, *about, who=who, why=why)
            self._refitter.request(record.campaign)
            if value is not None:
                data = record.data.copy()
                data.update({"value": value, "flags": [], "suspect": False, "who": who})
                data.update({"corrects": number, "id": self._next_id()})
                record = self._append(data, *about, record.time)
            await self._journal.flush()
            await self.judge.review([record.campaign])
            return record

    def _find(self, number: int) -> Record[MeasurementData]:
        if any(void.data["id"] == number for void in self._reader.records(kinds.VOID)):
            raise UserError(f"Measurement {number} is void already.")
        for record in self._reader.records(kinds.MEASUREMENT):
            if record.data["id"] == number:
                return record
        raise UserError(f"Measurement {number} does not exist.")

    def _examine(
        self, deliveries: Sequence[Delivery], runs: Sequence[CampaignRun], now: float
    ) -> list[Receipt]:
        receipts = [Receipt() for _ in deliveries]
        for delivery, receipt in zip(deliveries, receipts, strict=True):
            try:
                receipt.entries = self._entries(delivery, runs, now)
            except (UserError, DataError) as error:
                receipt.refusal = str(error)
            except OverflowError:
                receipt.refusal = str(UserError("A number is too large.", delivery.name or None))
        entries = [entry for receipt in receipts for entry in receipt.entries]
        screens = {
            run.name: Screen(CampaignData(self._reader, run.campaign), mine)
            for run in runs
            if (mine := [entry for entry in entries if entry.campaign == run.name])
        }
        for receipt in receipts:
            refusals = (screens[entry.campaign].refusal(entry) for entry in receipt.entries)
            if refusal := next(filter(None, refusals), None):
                receipt.entries, receipt.refusal = [], refusal
            for name, screen in screens.items():
                screen.check([entry for entry in receipt.entries if entry.campaign == name])
        return receipts

    def _entries(self, delivery: Delivery, runs: Sequence[CampaignRun], now: float) -> list[Entry]:
        chosen = [run for run in runs if delivery.campaign in (None, run.name)]
        if not chosen:
            names = [run.name for run in runs]
            cure = suggest(delivery.campaign, names) if delivery.campaign else "Start one first."
            raise UserError(
                f"There is no campaign for these measurements. {cure}", delivery.name or None
            )
        owners = owners_of_specimens(chosen)
        measurements, zone = delivery.measured, self._control.wiring.lab.timezone
        if measurements is None:
            measurements = read_measurements(
                delivery.content or b"",
                delivery.name,
                zone=zone,
                specimens=list(owners),
                hints=delivery.hints,
                tracked={name for run in chosen for name in run.campaign.properties},
            )
        sha256 = None if delivery.content is None else hashlib.sha256(delivery.content).hexdigest()
        entries = []
        for new in measurements:
            if new.specimen not in owners:
                raise UserError(
                    f"There is no specimen '{new.specimen}'. {suggest(new.specimen, owners)}"
                )
            if not _is_finite(new):
                raise UserError(
                    f"The {new.property} of {new.specimen} is too large. Check it, and its unit.",
                    delivery.name or None,
                )
            if new.time is not None and new.time > now + _CLOCKS_DIFFER_S:
                raise UserError(
                    f"{new.specimen} was measured in the future, at "
                    f"{datetime.fromtimestamp(new.time, UTC):%Y-%m-%d %H:%M} UTC. Check the "
                    f"instrument's clock, and that the station's timezone ({zone}) is right.",
                    delivery.name or None,
                )
            run = self._control.runs[owners[new.specimen]]
            time, typo = now if new.time is None else new.time, _typo(new.property, run.campaign)
            entries.append(Entry(run.name, new, time, sha256, [typo] if typo else []))
        return entries

    def _store(self, entry: Entry, file_name: str, who: str) -> Record[MeasurementData]:
        new, run = entry.measured, self._control.runs[entry.campaign]
        details = new.details.copy()
        details.pop("warnings", None)  # they are among the flags
        data = MeasurementData(
            property=new.property,
            value=new.value,
            unit=new.unit,
            condition=run.register.places[new.specimen].condition,
            instrument=new.instrument,
            operator=new.operator or who,
            file=entry.file,
            file_name=file_name,
            details=details,
            flags=entry.flags,
            suspect=entry.suspect,
            who=who,
            id=self._next_id(),
        )
        stored = self._append(data, run.name, new.specimen, entry.time)
        if new.time is None or run.register.is_for_this_round(new.time):
            run.register.tick_off(new.specimen, new.property, entry.time)
        if entry.flags:
            message = (
                f"Measurement {data['id']}, {new.property} of {new.specimen}: {entry.flags[-1]}"
            )
            key = f"measurement/{run.name}/{'suspect' if entry.suspect else 'surprise'}"
            self._control.alarms.notice(AlarmCondition(key, "warning", message, campaign=run.name))
        return stored

    def _next_id(self) -> int:
        self._last_id += 1
        self._journal.keep(keys.LAST_MEASUREMENT, LastMeasurement(last_id=self._last_id))
        return self._last_id

    def _append(
        self, data: MeasurementData, campaign: str, specimen: str, time: float
    ) -> Record[MeasurementData]:
        self._journal.record(kinds.MEASUREMENT, data, campaign, specimen, time)
        self._refitter.request(campaign)
        return Record(kinds.MEASUREMENT.name, time, data, campaign, specimen)


def _is_finite(new: Measured) -> bool:
    """A number that was finite as it came may have overflowed when it was converted."""
    numbers = (each for each in (new.value, *new.details.values()) if isinstance(each, float))
    return all(map(math.isfinite, numbers))


def _typo(measured: str, campaign: Campaign) -> str | None:
    """Any property may be stored, but one that is all but a fitted one was hardly meant."""
    meant = get_close_matches(measured, campaign.properties, n=1, cutoff=0.8)
    if meant and measured != meant[0]:
        return f"'{measured}' is not fitted. If it is {meant[0]}, void it and enter it again."
    return None
