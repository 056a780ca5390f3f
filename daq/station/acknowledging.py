"""What an acknowledgement does to the alarms, and to the latches behind them."""

from collections.abc import Mapping
from shlex import quote

from daq.errors import UserError
from daq.queries.alarm_keys import is_trip_key
from daq.station.control.loop import ControlLoop
from daq.station.safety.guard import Guard
from daq.station.safety.latches import OPERATOR, is_personal, named_padlocks, trip_key

# By the key of each alarm that was chosen: None, or why it stays as it was.
Outcome = dict[str, str | None]


def acknowledge(control: ControlLoop, key: str | None, who: str) -> tuple[Outcome, list[str]]:
    """One alarm, or all. Also returns the keys that now count as seen."""
    alarms, trips = control.alarms, trips_by_key(control)
    key = _own_padlock(control, key, who) if key else None
    awaited = {task.alarm_condition().key for task in control.tasks() if task.is_waited_for}
    unseen = (k for k, alarm in alarms.open.items() if k in trips or not alarm["acknowledged_by"])
    chosen = [alarms.find(key)["key"]] if key else [k for k in unseen if k not in awaited]
    outcome, seen = Outcome(), []
    for each in chosen:
        guard, cause = trips.get(each, (None, ""))
        if guard and is_personal(cause) and key is None:  # someone may be inside
            outcome[each] = f"{guard.latches[cause]}, so name it: sunsoak ack {quote(each)}"
        else:
            alarms.acknowledge(alarms.open[each], who)
            outcome[each] = guard.release(cause, control.clock.now()) if guard else None
            seen.append(each)
    return outcome, seen


def acknowledge_seen(control: ControlLoop, raised: Mapping[str, float], who: str) -> Outcome:
    """Only those that are still as the person read them, and no trip."""
    alarms, outcome = control.alarms, Outcome()
    for key, time in raised.items():
        if is_trip_key(key):
            outcome[key] = "it is a trip, which must be acknowledged on its own"
        elif key not in alarms.open:
            outcome[key] = "it is no longer open"
        elif alarms.open[key]["raised"] != time:
            outcome[key] = "it was raised again after you read it"
        else:
            alarms.acknowledge(alarms.open[key], who)
            outcome[key] = None
    return outcome


def trips_by_key(control: ControlLoop) -> dict[str, tuple[Guard, str]]:
    """Each latch's guard and cause, by the key of its alarm."""
    guards = control.supervisor.guards.items()
    return {trip_key(rig, cause): (g, cause) for rig, g in guards for cause in g.latches}


def _own_padlock(control: ControlLoop, key: str, who: str) -> str:
    """Where several people have made a rig safe, its usual key means the asker's own latch."""
    for guard in control.supervisor.guards.values():
        named = named_padlocks(guard.state)
        if named and key == trip_key(guard.name, OPERATOR):
            own = [latch for latch in named if latch.who == who]
            if not own:
                others = ", ".join(quote(trip_key(guard.name, x.cause)) for x in named)
                raise UserError(
                    f"You have no latch on {guard.name}. Others have, and may be inside. "
                    f"Make sure that they are out, and then name their alarm: {others}"
                )
            return trip_key(guard.name, own[0].cause)
    return key
