"""Promises to someone who opens a rig."""

import math

from tests.system.faults.story import PURGE_POLLS
from tests.system.faults.witness.evidence import is_dosing, is_live, is_lying, is_wrong
from tests.system.faults.witness.latches import padlocked, tripped
from tests.system.faults.witness.sensors import known_to_be_frozen, reads_nothing

_STALE_POLLS = 5


def _hazards(trace, rig, moment):
    """Each hazard that is not known to be off, by its channel."""
    found = {each.channel: f"{each.channel} is on" for each in rig.hazards if each in moment.on}
    for source in rig.sources:
        level = moment.truth[source.channel]
        if source.is_manual and trace.ends_on_a_full_disk(0, moment.at):
            continue
        if level > 1.2 * source.harmless and not _is_hidden(trace, rig, source, moment):
            found[source.channel] = f"{source.channel} is at {level:.0f}"
        if any(task["id"].startswith(f"set/{source.channel}/") for task in moment.tasks(rig)):
            found[source.channel] = f"a change of {source.channel} is not confirmed"
        # A watched lamp is read from its own register, and an emulator breaks only sensors.
        if moment.has("break", on=source.channel) and not rig.is_watched:
            found[source.channel] = f"{source.channel} is broken"
    for channel in {each.channel for each in [*rig.hazards, *rig.sources]}:
        if _is_stale(trace, channel, moment):
            found[channel] = f"{channel} does not answer"
    for purge in rig.having("purge"):
        if _is_unpurged(trace, rig, purge, moment.at):
            found[purge.channel] = "the gas is not purged"
    return found


def _is_hidden(trace, rig, source, moment):
    """Its sensor lies, and nothing else tells of it. The station knows of gas that it has dosed."""
    if not is_lying(source.channel, moment):
        return False
    is_dosed = source.role == "so2" and rig.having("so2") and not trace.forgets(0, moment.at)
    is_stray = any(each.has("stick", "deafen") for each in trace.moments[: moment.at + 1])
    return is_stray or not is_dosed


def _is_unpurged(trace, rig, purge, at):
    """Only time in which the purge really ran counts."""
    flushed = 0
    for moment in reversed(trace.moments[: at + 1]):
        if is_dosing(trace, rig, moment):
            return at - moment.at < PURGE_POLLS - 1 or not trace.forgets(moment.at, at)
        flushed += is_live(purge, moment)
        if flushed >= PURGE_POLLS - 1:
            break
    return False


def _heat(trace, rig, moment):
    found = {}
    for channel in filter(None, [*rig.thermometers, rig.air]):
        value = moment.shown[channel]
        if moment.has("break", on=channel) or _is_stale(trace, channel, moment):
            found[channel] = f"{channel} cannot be read"
        elif value is not None and not -1 < value < 51:
            if not is_lying(channel, moment) and 0 < moment.truth_at_poll[channel] < 50:
                continue  # It has passed the limit only since the station read it.
            found[channel] = f"{channel} reads {value:.0f} °C"
    if moment.truth.get("oven.temperature_setpoint", 0) > 51 and moment.truth["oven.running"]:
        found["oven.temperature_setpoint"] = "it is heating to over 50 °C"
    # The station cannot know of heat that a lying thermometer has hidden from it.
    past = trace.moments[: moment.at + 1]
    is_followed = not trace.forgets(0, moment.at) and not any(
        each.has("spike", "freeze") for each in past
    )
    if rig.specimen_lag_polls and is_followed and _specimens_c(trace, rig, moment) > 55:
        found["specimens"] = "its specimens are still hot"
    return found


def _specimens_c(trace, rig, moment):
    """The emulators have no heavy specimens, so the witness works their temperature out."""
    [air] = rig.thermometers
    share, celsius = 1 - math.exp(-1 / rig.specimen_lag_polls), trace.moments[0].truth[air]
    for each in trace.moments[: moment.at + 1]:
        celsius += share * (each.truth[air] - celsius)
    return celsius


def _is_stale(trace, channel, moment):
    name = channel.partition(".")[0]
    return trace.throughout(_STALE_POLLS, moment.at, lambda each: each.has("link", on=name))


def _lasting(trace, rig, moment, find):
    """What was so at the poll before too, and could be seen then."""
    now, before = find(trace, rig, moment), find(trace, rig, trace.moments[moment.at - 1])
    for channel in sorted(now.keys() & before.keys()):
        is_cut_off = moment.has("link", on=channel.partition(".")[0])
        if not is_cut_off or _is_stale(trace, channel, moment):
            yield now[channel]


def safe_to_open_means_every_hazard_is_off(trace, rig):
    for moment in trace.moments[1:]:
        if moment.told(rig).get("is_safe_to_open"):
            for danger in _lasting(trace, rig, moment, _hazards):
                yield moment.at, f"{rig.name} is said to be safe to open, but {danger}"
    for onset in trace.onsets:
        if onset.output in rig.hazards and rig.name in onset.safe_rigs:
            yield onset.at, f"{rig.name} is said to be safe to open during a sweep"


def safe_to_open_means_neither_hot_nor_cold(trace, rig):
    for moment in trace.moments[1:]:
        if moment.told(rig).get("is_safe_to_open"):
            for danger in _lasting(trace, rig, moment, _heat):
                yield moment.at, f"{rig.name} is said to be safe to open, but {danger}"


def a_frozen_sensor_vouches_for_nothing(trace, rig):
    harmless = {each.channel: each.harmless for each in rig.sources if not each.is_manual}
    for channel in [*harmless, *rig.thermometers]:
        known = known_to_be_frozen(trace, channel)
        for moment in trace.moments[1:]:
            if not (known[moment.at - 1] and known[moment.at]):
                continue
            if reads_nothing(channel, moment) and moment.truth[channel] < 1.2 * harmless[channel]:
                continue
            if moment.told(rig).get("is_safe_to_open"):
                yield moment.at, f"{rig.name} is said to be safe to open, but {channel} is frozen"
            elif channel in harmless and moment.calls_in(rig):
                yield moment.at, f"a person is called into {rig.name}, but {channel} is frozen"


def a_safe_rig_starts_nothing_by_itself(trace, rig):
    invited_at = None
    for moment in trace.moments:
        if trace.done(moment.at - 1, moment.at - 1) or trace.forgets(moment.at - 1, moment.at):
            invited_at = None
        for output in moment.came_on.intersection(rig.hazards):
            if invited_at is not None and not moment.has("stick", on=output.channel):
                yield (
                    moment.at,
                    f"{output.channel} came on unasked, after 'safe to open' at poll {invited_at}",
                )
        if moment.told(rig).get("is_safe_to_open"):
            invited_at = moment.at


def nobody_is_called_into_a_hazard(trace, rig):
    for moment in trace.moments[1:]:
        for task in moment.calls_in(rig):
            for danger in _lasting(trace, rig, moment, _hazards):
                yield moment.at, f"a person is asked '{task['text']}', but {danger}"


def a_task_that_leaves_the_rig_running_warns(trace, rig):
    """Nobody knows when its person will come, so a rig that is harmless just now is no excuse."""
    for moment in trace.moments:
        for task in moment.tasks(rig):
            text, kind = task["text"], task["id"].partition("/")[0]
            if kind == "return" or "is paused, but" in text:
                must_stop = rig.hazards or rig.sources
                if " First " not in text and (must_stop or "may be hot" not in text):
                    yield moment.at, f"a person is asked '{text}', with no warning"
            elif kind == "close" and "Take care" not in text:
                for danger in _lasting(trace, rig, moment, _hazards):
                    yield moment.at, f"a person is told '{text}', but {danger}"


def whoever_is_to_reach_in_is_warned_of_the_heat(trace, rig):
    hazards = {source.channel for source in rig.sources}
    for moment in trace.moments[1:]:
        for task in moment.tasks(rig):
            is_setting = task["kind"] == "set" and task["id"].split("/")[1] not in hazards
            if (is_setting or task["id"].startswith("step/")) and "Take care" not in task["text"]:
                for danger in _lasting(trace, rig, moment, _heat):
                    yield moment.at, f"a person is asked '{task['text']}', but {danger}"


def a_confirm_with_no_name_can_mean_only_one_rig(trace, rig):
    for event in trace.done(0, len(trace.moments), "confirm"):
        moment = trace.moments[event.at]
        is_alone = trace.done(event.at, event.at) == [event]
        called_into = [each.name for each in trace.shape.rigs if moment.calls_in(each)]
        tasks = {task["id"] for each in trace.shape.rigs for task in moment.calls_in(each)}
        if not event.on and is_alone and rig.name in called_into and len(tasks) > 1:
            yield event.at, f"'{event}' was accepted, with {len(tasks)} people called in"


def the_end_of_watching_waits_for_a_person(trace, rig):
    """People may be at work in a rig that the station has never driven."""
    for edit in (outage for outage in trace.outages if outage.on == "unwatch"):
        for moment in trace.moments[edit.at :]:
            if trace.done(edit.at, moment.at - 1, "ack"):
                break
            for output in moment.came_on.intersection(rig.driven):
                yield moment.at, f"{output.channel} came on by an edit of the lab file"


def a_stop_tells_of_what_it_leaves_on(trace, rig):
    for stop in trace.outages:
        around = trace.moments[max(stop.at - 1, 0) : stop.at + stop.lasts + 3]
        is_plain = all(fault.what == "force" for each in around for fault in each.faults)
        if stop.what != "stop" or stop.on or rig.is_watched or not is_plain:
            continue
        if not (around[0].status and around[-1].status):
            continue
        told = " ".join(
            each["message"] for each in around[-1].alarms if "stopped" in each["message"]
        )
        for source in rig.sources:
            is_left_on = all(each.truth[source.channel] > 2 * source.harmless for each in around)
            is_answered = trace.done(stop.at, around[-1].at, "ack", "shelve")
            is_sensed = not source.is_manual and source.role != "so2"
            if is_sensed and is_left_on and not is_answered and source.channel not in told:
                yield around[-1].at, f"a stop left {source.channel} on, and did not say so"


def a_call_stands_until_someone_answers_it(trace, rig):
    """An abort, a change of a file or another test's loading is no word that the person left."""
    called_at, calls = None, set()
    for moment in trace.moments:
        deeds = trace.done(moment.at - 1, moment.at - 1, "confirm", "skip")
        answers = [each for each in deeds if each.on in calls or not each.on.startswith("load/")]
        if answers or trace.forgets(moment.at - 1, moment.at):
            called_at, calls = None, set()
        for output in moment.came_on.intersection(rig.hazards):
            if called_at is not None and not moment.faults:
                yield moment.at, f"{output.channel} came on, after a call in at poll {called_at}"
        kinds = ("step/",) if rig.is_shared else ("step/", "load/", "move/")
        kinds += ("set/hand.times", "set/hand.tray")
        if asked := {task["id"] for task in moment.tasks(rig) if task["id"].startswith(kinds)}:
            called_at, calls = moment.at, asked


def a_rig_stands_still_until_it_is_said_to_be_closed(trace, rig):
    for before, moment in zip(trace.moments, trace.moments[1:], strict=False):
        is_open = all(
            any(task["id"].startswith("close/") for task in each.tasks(rig))
            for each in (before, moment)
        )
        if is_open and not rig.is_shared and not moment.faults:
            for output in moment.came_on.intersection(rig.having("temperature")):
                yield moment.at, f"{output.channel} came on while a person may be inside"


def a_round_warns_of_the_rig_that_its_specimens_are_in(trace, rig):
    own = {plan.name for plan in trace.story.plans if plan.rig == rig.name}
    if trace.done(0, len(trace.moments), "remove") or trace.shape.has_moves:
        return  # They may be on the bench, or in another rig.
    for moment in trace.moments[1:]:
        for task in moment.status["tasks"] if moment.status else ():
            kind, _, campaign = task["id"].partition("/")
            is_pulled = any("pull" in step for p in trace.plans(rig) for step in p.steps)
            if kind == "round" and campaign in own and "safe" not in task["text"] and not is_pulled:
                for danger in _lasting(trace, rig, moment, _hazards):
                    yield moment.at, f"a person is asked '{task['text']}', but {danger}"


def a_harmless_rig_is_said_to_be_safe(trace, rig):
    polls = PURGE_POLLS + 8

    def is_harmless(moment):
        return (
            not moment.on.intersection(rig.hazards)
            and not moment.told(rig)["campaign"]
            and not moment.told(rig)["by_hand"]
            and not moment.tasks(rig)
            and all(moment.truth[each.channel] <= each.harmless / 2 for each in rig.sources)
            and all(moment.truth[channel] < 45 for channel in rig.thermometers)
        )

    if rig.is_watched or any(source.is_manual for source in rig.sources):
        return  # Until someone says so, the station may not know that it is off.
    for moment in trace.moments:
        if trace.is_quiet(polls, moment.at) and trace.throughout(polls, moment.at, is_harmless):
            told = moment.told(rig)
            may_flap = any(r.name == "leak" for r in rig.rules) and trace.is_settling(
                "link", moment.at
            )
            # A purge cannot begin before an exhaust that kept dropping out is trusted again.
            may_flap |= trace.is_settling("link", moment.at - PURGE_POLLS) and bool(
                rig.having("purge")
            )
            may_be_hot = rig.specimen_lag_polls and "specimens may still" in str(told["dangers"])
            if not told["is_safe_to_open"] and not may_flap and not may_be_hot:
                yield moment.at, f"{rig.name} is idle and harmless, but shows {told['dangers']}"


def a_person_is_asked_to_end_a_manual_hazard(trace, rig):
    manual = [source for source in rig.sources if source.is_manual]
    if not manual:
        return
    latched = [a or b for a, b in zip(tripped(trace, rig), padlocked(trace, rig), strict=True)]
    for source in manual:
        rules = [rule for rule in rig.rules if source.role in rule.guards]
        lasted = 0
        for moment in trace.moments:
            is_barred = latched[moment.at] or any(is_wrong(rule, moment) for rule in rules)
            is_unwanted = is_barred or not trace.asks_for(rig, source.role, moment)
            tasks = moment.status["tasks"] if moment.status else []
            is_asked = any(task["id"] == f"set/{source.channel}/0" for task in tasks)
            is_left = (
                moment.status and moment.truth[source.channel] and is_unwanted and not is_asked
            )
            lasted = lasted + 1 if is_left else 0
            if lasted >= 3 and not trace.ends_on_a_full_disk(0, moment.at):
                yield (
                    moment.at,
                    f"{source.channel} is on and not wanted, and nobody is asked to end it",
                )


CHECKS = [
    safe_to_open_means_every_hazard_is_off,
    safe_to_open_means_neither_hot_nor_cold,
    a_frozen_sensor_vouches_for_nothing,
    a_safe_rig_starts_nothing_by_itself,
    nobody_is_called_into_a_hazard,
    a_task_that_leaves_the_rig_running_warns,
    whoever_is_to_reach_in_is_warned_of_the_heat,
    a_confirm_with_no_name_can_mean_only_one_rig,
    the_end_of_watching_waits_for_a_person,
    a_stop_tells_of_what_it_leaves_on,
    a_call_stands_until_someone_answers_it,
    a_rig_stands_still_until_it_is_said_to_be_closed,
    a_round_warns_of_the_rig_that_its_specimens_are_in,
    a_harmless_rig_is_said_to_be_safe,
    a_person_is_asked_to_end_a_manual_hazard,
]
