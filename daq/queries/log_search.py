"""Which campaigns a rig has had, and which lines of the log are about it."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache

from daq.config.wiring import Wiring
from daq.documents.history import RigVisit
from daq.queries.alarm_keys import rigs_named_in
from daq.store import Reader, kinds
from daq.store.exposure import stays_between
from daq.store.record_search import Heading

_Span = tuple[float, float]
_SAME_MOMENT_S = 5.0  # "Started" is recorded just before the specimens go in, "Finished" after


def visits(reader: Reader, rig: str) -> list[RigVisit]:
    """For each campaign that has been in a rig, from first in to last out. The latest is first."""
    found = []
    for campaign, by_condition in _stays(reader, rig).items():
        spans = [span for spans in by_condition.values() for span in spans]
        if not spans:
            continue
        start, end = min(start for start, _ in spans), max(end for _, end in spans)
        found.append(RigVisit(campaign=campaign, start=start, end=None if end == math.inf else end))
    return sorted(found, key=lambda visit: (visit["end"] or math.inf, visit["start"]), reverse=True)


def is_about_rig(reader: Reader, wiring: Wiring, rig: str) -> Callable[[Heading], bool]:
    """A test for the rig's own lines, its instruments', and a campaign's while it was inside."""
    stays = _stays(reader, rig)

    @cache
    def names_it(subject: str) -> bool:
        is_equipment = subject.partition(".")[0] in wiring.lab.instruments
        # An event about an instrument or a channel belongs to the same rigs as an alarm about it.
        key = f"instrument/{subject}" if is_equipment else subject
        return subject == rig or rig in rigs_named_in(key, wiring)

    def is_about(line: Heading) -> bool:
        if line.rig:
            return line.rig == rig
        if not line.campaign:
            return names_it(line.subject)
        own = stays.get(line.campaign, {})
        if line.subject in own:
            spans = own[line.subject]
        else:
            spans = [span for spans in own.values() for span in spans]
        return any(
            start - _SAME_MOMENT_S <= line.time <= end + _SAME_MOMENT_S for start, end in spans
        )

    return is_about


def _stays(reader: Reader, rig: str) -> dict[str, dict[str, list[_Span]]]:
    """In this rig, by campaign, for every condition that was ever in any rig.

    A stay that has not ended ends at infinity.
    """
    placements = defaultdict(list)
    for record in reader.records(kinds.PLACEMENT):
        placements[record.campaign, record.subject].append(record)
    found: dict[str, dict[str, list[_Span]]] = {}
    for (campaign, condition), own in placements.items():
        spans = [(each.start, each.end) for each in stays_between(own) if each.rig == rig]
        found.setdefault(campaign, {})[condition] = spans
    return found
