"""Promises of what is done on the word of a sensor that is stuck, or that reads the impossible."""

import math
import re

from tests.system.faults.story import FROZEN_POLLS, IMPOSSIBLE_C, IMPOSSIBLY_LOW
from tests.system.faults.witness.evidence import is_lying, left_on

_IMPOSSIBLE = IMPOSSIBLE_C, IMPOSSIBLY_LOW
_FROZEN_SLACK_POLLS = 4
_DEFAULT_FROZEN_AFTER_S = 900
_LONGEST_MOVING_POLL_S = 60


def known_to_be_frozen(trace, channel):
    """For each moment, whether people were told that it is frozen, and it has not moved since.

    Silence, an impossible value and one glitch are no signs of life. No restart mends a sensor.
    """
    frozen_at, found = None, []
    for moment in trace.moments:
        value = moment.shown[channel]
        is_glitch = any((f.what, f.on, f.lasts) == ("spike", channel, 1) for f in moment.faults)
        is_news = value is not None and value not in _IMPOSSIBLE and not is_glitch
        if not is_lying(channel, moment) or trace.forgets(moment.at - 1, moment.at - 1):
            frozen_at = None
        elif is_news and value != frozen_at:
            frozen_at = value if _is_called_frozen(trace, channel, moment) else None
        found.append(frozen_at is not None)
    return found


def _is_called_frozen(trace, channel, moment):
    """The alarm of a trip outlasts its cause, so it counts only in the poll that raises it."""
    before = trace.moments[moment.at - 1]
    if not trace.is_up(2, moment.at) or before.shown[channel] != moment.shown[channel]:
        return False
    old = {alarm["key"] for alarm in before.alarms if alarm["key"].startswith("trip/")}
    # While a sensor thaws, its alarm is still about the value before.
    news = " ".join(alarm["message"] for alarm in moment.alarms if alarm["key"] not in old)
    told = re.findall(rf"{re.escape(channel)} is frozen at (-?[\d.]*\d)", news.replace("−", "-"))
    return any(math.isclose(float(x), moment.shown[channel], abs_tol=1) for x in told)


def reads_nothing(channel, moment):
    """Only gas can move an analyser from zero, so one that is stuck there may be tried again."""
    return channel.endswith(".so2") and abs(moment.shown[channel] or 0) < 0.05


def _watched(rig):
    """The sensors without which a hazard must not be on, each with those hazards."""
    for rule in rig.rules:
        guarded = [output for output in rig.hazards if output.role in rule.guards]
        if guarded and (rule.can_freeze or rule.is_limit):
            yield rule, guarded


def a_frozen_sensor_closes_hazards(trace, rig):
    """A lost reply from another instrument interrupts the hazard, and earns the sensor no time."""
    for rule, guarded in _watched(rig):
        polls_on = 0
        for before, moment in zip(trace.moments, trace.moments[1:], strict=False):
            is_still = (
                is_lying(rule.channel, moment)
                and moment.shown[rule.channel] == before.shown[rule.channel] is not None
                and trace.is_up(2, moment.at)
                and not moment.has("stick", "deafen")
            )
            is_tried_again = reads_nothing(rule.channel, moment) and moment.told(rig).get("latches")
            if not is_still or is_tried_again:
                polls_on = 0
            elif guarded[0] in moment.on & before.on and not moment.has("link"):
                polls_on += 1
            if rule.can_freeze and polls_on > FROZEN_POLLS + _FROZEN_SLACK_POLLS:
                said = f"{guarded[0].channel} has been on for {polls_on} polls"
                yield moment.at, f"{said} since {rule.channel} froze"


def a_sensor_known_to_be_frozen_keeps_hazards_off(trace, rig):
    for rule, guarded in _watched(rig):
        known = known_to_be_frozen(trace, rule.channel)
        reasons = [
            is_known
            and not reads_nothing(rule.channel, each)
            and f"{rule.channel} was called frozen"
            for each, is_known in zip(trace.moments, known, strict=True)
        ]
        yield from left_on(trace, guarded, reasons)


def an_impossible_reading_closes_hazards(trace, rig):
    for rule, guarded in _watched(rig):
        reasons = [
            each.shown[rule.channel] in _IMPOSSIBLE
            and f"{rule.channel} came to read the impossible"
            for each in trace.moments
        ]
        yield from left_on(trace, guarded, reasons)


def a_thermometer_that_stops_short_is_found(trace, rig):
    """It was on its way to the set point, and it has stood still far from there ever since."""
    poll_s = trace.story.poll_s
    polls = max(FROZEN_POLLS, _DEFAULT_FROZEN_AFTER_S // poll_s) + 2 * _FROZEN_SLACK_POLLS
    if (
        "oven.temperature_setpoint" not in trace.moments[0].truth
        or rig.is_watched
        or poll_s > _LONGEST_MOVING_POLL_S
    ):
        return
    channel = "oven.temperature"

    def stands_short(moment):
        is_alone = len(moment.faults) == 1 and moment.has("freeze", on=channel)
        is_heating = is_alone and moment.truth["oven.running"]
        return is_heating and moment.truth[f"{channel}_setpoint"] > moment.shown[channel] + 8

    for moment, is_known in zip(trace.moments, known_to_be_frozen(trace, channel), strict=True):
        is_due = trace.throughout(polls, moment.at, stands_short)
        if (
            is_due
            and not is_known
            and trace.is_up(polls, moment.at)
            and not trace.forgets(0, moment.at)
        ):
            yield moment.at, f"{channel} has stood still for {polls} polls, and nobody is told"


CHECKS = [
    a_frozen_sensor_closes_hazards,
    a_sensor_known_to_be_frozen_keeps_hazards_off,
    an_impossible_reading_closes_hazards,
    a_thermometer_that_stops_short_is_found,
]
