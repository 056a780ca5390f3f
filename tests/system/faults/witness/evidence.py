"""What several checks ask of a trace, with the slack that they allow."""

from tests.system.faults.story import FROZEN_POLLS, WATCHDOG_POLLS

REACTION_POLLS = 2  # the poll that sees a cause, and one more
RECONNECT_POLLS = 3
JITTER_S = 1.1  # A cycle may wait for an instrument until its timeout.
_LIMIT_MARGIN = 1.5  # nearer to a limit, noise and the time since the poll could decide


def is_wrong(rule, moment):
    """Its input answers, and is clearly outside the rule or invalid."""
    if moment.has("link", on=rule.channel.partition(".")[0]) or moment.has("zero", on=rule.channel):
        return False
    value, margin = moment.shown[rule.channel], _LIMIT_MARGIN if rule.is_limit else 0
    return value is None or not rule.low - margin <= value <= rule.high + margin


def is_silent(rule, moment):
    return moment.has("link", on=rule.channel.partition(".")[0])


def is_hindered(output, moment):
    return moment.has("link", "deafen", on=output.instrument) or not moment.status


def is_lying(channel, moment):
    return moment.has("freeze", "spike", on=channel)


def is_live(output, moment):
    return output in moment.on or output in moment.came_on


def left_on(trace, outputs, reasons, polls=REACTION_POLLS):
    """Each time that an output is on though it has had a reason to be off for so many polls.

    `reasons` has words or None for each moment. An output that cannot be reached is left to its
    watchdog, and is excused if it has none.
    """
    lasted = 0
    for moment, reason in zip(trace.moments, reasons, strict=True):
        lasted = lasted + 1 if reason else 0
        if lasted < polls:
            continue
        for output in outputs:
            if is_live(output, moment) and not _is_excused(
                trace, output, moment.at, lasted - polls
            ):
                yield moment.at, f"{output.channel} is on, {lasted} polls after {reason}"


def _is_excused(trace, output, at, overdue):
    recent = trace.last(RECONNECT_POLLS + 1, at)
    if any(each.has("stick", on=output.channel) for each in recent):
        return True
    if output.role == "purge" and any(each.has("deafen", on=output.instrument) for each in recent):
        return True  # Only a hazard that will not go off stops the heartbeat.
    if output.has_watchdog and overdue > WATCHDOG_POLLS + 3:
        return False
    if any(each.has("link", "deafen", "power cut", on=output.instrument) for each in recent):
        return True
    return not trace.is_up(REACTION_POLLS, at) and output not in trace.moments[at].came_on


def polls_to_doubt_the_sun(trace):
    """A radiometer may rest for two hours, as at a clear noon, before it is taken to be frozen."""
    return max(FROZEN_POLLS, 2 * 3600 // trace.story.poll_s) + 5


def is_dosing(trace, rig, moment):
    line = rig.having("so2")
    is_open = line and moment.on.issuperset(line) and not moment.has("stick")
    return is_open and trace.asks_for(rig, "so2", moment)


def held_by_hand(trace, rig):
    """For each moment, the channels that a person may be holding on."""
    held, found = set(), []
    for moment in trace.moments:
        told = moment.told(rig)
        if not told or told["latches"] or told["campaign"]:
            held = set()
        for event in trace.done(moment.at - 1, moment.at - 1, "set"):
            held = held | {event.on} if event.value else held - {event.on}
        found.append(held)
    return found


def is_stuck_unwanted(trace, rig, output, at, polls):
    """For so many polls, the station could read it back as on while nothing asked for it."""

    def is_seen(moment):
        return (
            moment.has("stick", on=output.channel)
            and not moment.has("link", on=output.instrument)
            and not trace.asks_for(rig, output.role, moment)
        )

    if not trace.throughout(polls, at, is_seen):
        return False
    return trace.is_up(polls, at) and not trace.done(0, at, "set")
