"""Which instruments have passed their commissioning."""

import hashlib
import json
from collections.abc import Iterable

from daq.config.wiring import Wiring
from daq.documents.commissioning import Commissioning, CommissioningStatus
from daq.files.station_time import StationTime
from daq.store import Reader, keys, kinds
from daq.store.model import Record
from drivers.settings import DriverSettings
from drivers.soft import SoftDriver

_STATE_WORDS = {
    "passed": "Passed",
    "failed": "FAILED",
    "incomplete": "Left incomplete",
    "changed since": "Changed since its trials",
}


def linked_instruments(wiring: Wiring) -> list[str]:
    """Those that have a link. There is nothing to try on the others."""
    return [name for name, driver in wiring.drivers.items() if not isinstance(driver, SoftDriver)]


def instruments_of(wiring: Wiring, rigs: Iterable[str]) -> list[str]:
    """Those with a link that these rigs use. A rig that the lab no longer has uses none."""
    used = {name for rig in rigs if rig in wiring.rigs for name in wiring.rigs[rig].instruments}
    return [name for name in linked_instruments(wiring) if name in used]


def setup_hash(wiring: Wiring, instrument: str) -> str:
    """It leaves out the timeout and the serial line, which cannot change what a value means."""
    driver = wiring.drivers[instrument]
    given = driver.settings.shareable()
    settings = {key: given[key] for key in given.keys() - DriverSettings.model_fields.keys()}
    setup = [wiring.instruments[instrument].driver, str(driver.link.address), settings]
    return hashlib.sha256(json.dumps(setup, sort_keys=True).encode()).hexdigest()[:16]


def commissioning_statuses(
    reader: Reader | None, wiring: Wiring, instruments: Iterable[str]
) -> list[CommissioningStatus]:
    """`reader` is None for a station that has no store yet."""
    latest = {each.subject: each for each in reader.latest(kinds.COMMISSIONING)} if reader else {}
    found = []
    for name in instruments:
        status = CommissioningStatus(
            instrument=name,
            driver=wiring.instruments[name].driver,
            state="never",
            time=None,
            who=None,
            serial_number=None,
        )
        if reader and (record := latest.get(name)):
            is_same = _is_same_instrument(reader, wiring, record)
            outcome = record.data["outcome"]  # A failure stands until new trials disprove it.
            status["state"] = outcome if is_same or outcome == "failed" else "changed since"
            status["time"], status["who"] = record.time, record.data["who"]
            status["serial_number"] = (is_same and record.data["serial_number"]) or None
        found.append(status)
    return found


def failed_instruments(reader: Reader | None, wiring: Wiring, rigs: Iterable[str]) -> list[str]:
    """A warning for each instrument of these rigs that has failed its trials."""
    statuses = commissioning_statuses(reader, wiring, instruments_of(wiring, rigs))
    return [
        f"{each['instrument']} has FAILED its commissioning. Mend it, and commission it again."
        for each in statuses
        if each["state"] == "failed"
    ]


def commissioning_words(status: CommissioningStatus, timezone: str) -> str:
    if status["time"] is None:
        return "Not commissioned"
    day = StationTime(timezone).day(status["time"])
    return f"{_STATE_WORDS[status['state']]} on {day} ({status['who']})"


def _is_same_instrument(reader: Reader, wiring: Wiring, record: Record[Commissioning]) -> bool:
    known = keys.IDENTITY.of(record.subject).read(reader)
    if known and known["identity"] not in (None, record.data["identity"]):
        return False
    return record.data["setup"] == setup_hash(wiring, record.subject)
