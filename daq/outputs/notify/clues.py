"""What the log knows of why a rig tripped."""

from collections.abc import Collection, Sequence

from daq.documents.records import Event
from daq.outputs.notify.backlog import Change
from daq.store.model import Record

LOOK_BACK_S = 3600.0
_MOST_CHANGES = 3


def clues(
    trip: Change, events: Sequence[Record[Event]], instruments: Collection[str]
) -> list[Record[Event]]:
    """Among the events before it: what others did to its `instruments`, and a person's reason."""
    changes = [
        event
        for event in events
        if event.data["type"] == "changed outside" and event.subject in instruments
    ]
    commands = [
        event
        for event in events
        if event.data["type"] == "made safe"
        and event.subject in ("", trip.data["rig"])
        and f": {event.data['who']} made it safe." in trip.data["message"]
    ]
    return [*changes[-_MOST_CHANGES:], *(each for each in commands[-1:] if each.data["why"])]
