"""Promises of when an output is off, or on."""

import math

from tests.system.faults.shape import ELECTRICAL
from tests.system.faults.story import CALM_POLLS, WATCHDOG_POLLS, number_in, stresses_of
from tests.system.faults.witness.evidence import (
    held_by_hand,
    is_dosing,
    is_hindered,
    is_silent,
    is_stuck_unwanted,
    is_wrong,
    left_on,
)

_STEADY_S = 300
_MOST_STARTS = 5


def a_wrong_input_closes_what_it_guards(trace, rig):
    for rule in rig.rules:
        reasons = [
            f"{rule.channel} came to read {each.shown[rule.channel]}"
            if is_wrong(rule, each)
            else None
            for each in trace.moments
        ]
        yield from left_on(trace, rig.having(*rule.guards), reasons)


def a_silent_input_closes_hazards(trace, rig):
    for rule in rig.rules:
        guarded = [output for output in rig.hazards if output.role in rule.guards]
        reasons = [
            is_silent(rule, each) and f"{rule.channel} fell silent" for each in trace.moments
        ]
        yield from left_on(trace, guarded, reasons, polls=3)


def a_flapping_input_keeps_hazards_off(trace, rig):
    steady_polls = _STEADY_S // trace.story.poll_s - 3
    for rule in rig.rules:
        guarded = [output for output in rig.hazards if output.role in rule.guards]
        drops, reasons = [], []
        for moment in trace.moments:
            is_wanted = any(trace.asks_for(rig, output.role, moment) for output in guarded)
            is_interrupted = not trace.is_up(2, moment.at) or trace.done(
                moment.at, moment.at, "ack"
            )
            is_steady = drops and moment.at - drops[-1] > steady_polls
            if rule.is_hold or not is_wanted or is_interrupted or is_steady:
                drops = []
            elif is_silent(rule, moment) and trace.is_quiet(3, moment.at - 1):
                drops.append(moment.at)
            reasons.append(len(drops) >= 4 and f"{rule.channel} dropped out for the fourth time")
        yield from left_on(trace, guarded, reasons)


def wind_must_stay_calm(trace, rig):
    for rule in rig.rules:
        if rule.name != "wind":
            continue
        gusts = [
            is_wrong(rule, each)
            and trace.asks_for(rig, "concentration", each)
            and trace.is_up(2, min(each.at + 1, len(trace.moments) - 1))
            for each in trace.moments
        ]
        reasons = [
            any(gusts[max(at - CALM_POLLS + 2, 0) : at + 1]) and "a gale, with no calm period since"
            for at in range(len(gusts))
        ]
        yield from left_on(trace, rig.hazards, reasons)


def only_what_is_asked_for_is_on(trace, rig):
    by_hand = held_by_hand(trace, rig)
    has_rounds = bool(trace.done(0, len(trace.moments), "add rounds"))
    for output in rig.driven:
        if has_rounds and output.role in ("meter", "relay"):
            continue  # A round may sweep in any step.
        reasons = [
            each.status
            and not trace.asks_for(rig, output.role, each)
            and not any(name.startswith(output.channel) for name in held)
            and not (output.role == "temperature" and held)
            and "any step or person last asked for it"
            for each, held in zip(trace.moments, by_hand, strict=True)
        ]
        for at, message in left_on(trace, [output], reasons, polls=3):
            # Between two moments, two commands can begin a step and end it. A step that is resumed
            # can also come to its own end.
            was_brief = len(trace.done(at - 1, at - 1)) > 1 or trace.done(at - 1, at - 1, "resume")
            if output in trace.moments[at].on or not was_brief:
                yield at, message


def a_supply_comes_on_only_at_its_level(trace, rig):
    for moment in trace.moments[1:] if rig.dial else ():
        steps = [step for each in trace.last(2, moment.at) for step in trace.steps(rig, each)]
        asked = [number_in(stresses_of(step).get("frame_voltage", 0)) for step in steps]
        by_hand = [e.value for e in trace.done(0, moment.at - 1, "set") if e.on == rig.dial]
        asked = asked or [level for level in by_hand if level is not None][-1:]
        volts, supplies = moment.truth[rig.dial], moment.came_on & moment.on & set(rig.hazards)
        if supplies and asked and volts > 1.1 * max(asked) and not moment.has("stick"):
            yield moment.at, f"{min(supplies).channel} came on at {volts:.0f} V"


def a_planned_stop_leaves_the_safe_state(trace, rig):
    outputs = rig.hazards if rig.holds_on_stop else rig.outputs
    yield from _on_while_down(trace, outputs, "stopped", "a planned stop")


def a_failed_start_leaves_hazards_off(trace, rig):
    yield from _on_while_down(trace, rig.hazards, "failed to start", "a start that failed")


def _on_while_down(trace, outputs, life, words):
    for moment in trace.moments:
        if moment.life != life or trace.moments[moment.at - 1].life == life:
            continue
        for output in moment.on.intersection(outputs):
            faults = ("link", "deafen", "stick")
            if not any(m.has(*faults, on=output.instrument) for m in trace.last(5, moment.at)):
                yield moment.at, f"{output.channel} is on after {words}"


def a_held_climate_runs_through_a_stop(trace, rig):
    if not rig.holds_on_stop:
        return
    [climate] = rig.having("temperature")
    for stop in trace.outages:
        before, after = trace.moments[stop.at : stop.at + 2]
        was_running = climate in before.on and trace.asks_for(rig, "temperature", before)
        is_plain = (
            trace.is_quiet(3, stop.at) and not after.faults and not trace.done(stop.at, stop.at)
        )
        if stop.what == "stop" and was_running and is_plain and climate not in after.on:
            yield after.at, f"a planned stop switched {climate.channel} off, despite on_stop: hold"


def a_stuck_hazard_stops_the_heartbeat(trace, rig):
    polls = WATCHDOG_POLLS + 6
    for output in rig.hazards:
        for moment in trace.moments:
            if output.has_watchdog and is_stuck_unwanted(trace, rig, output, moment.at, polls):
                began = max(each.at for each in trace.moments[: moment.at] if not each.has("stick"))
                is_fresh = began >= moment.at - polls - 1 and trace.is_quiet(5, began)
                if is_fresh and moment.watchdog_trips == trace.moments[began].watchdog_trips:
                    yield moment.at, f"{output.channel} is stuck on, and its watchdog is still fed"


def bias_never_meets_a_closed_relay(trace, rig):
    supplies, relays = set(rig.having(*ELECTRICAL)), set(rig.having("relay"))
    for onset in trace.onsets:
        # Nothing can keep a supply from sticking on. But once that is read, no relay may close.
        was_read = onset.output in relays and any(
            supply in trace.moments[onset.at].on and _could_be_read(trace, supply, onset.at)
            for supply in supplies
        )
        is_stuck = not was_read and any(m.has("stick") for m in trace.last(3, onset.at + 1))
        live, closed = onset.beside & supplies, onset.beside & relays
        if onset.output in supplies | relays and live and closed and not is_stuck:
            yield onset.at, f"{min(live).channel} is on while {min(closed).channel} is closed"


def _could_be_read(trace, output, at):
    return not any(each.has("link", on=output.instrument) for each in trace.last(3, at))


def no_sweep_meets_a_sensed_voltage(trace, rig):
    for onset in trace.onsets:
        if onset.output not in rig.having("meter", "relay"):
            continue
        for source in rig.sources:
            volts = [each.shown[source.channel] or 0 for each in trace.last(2, onset.at + 1)]
            if source.role in ELECTRICAL and min(volts) > 1.2 * source.harmless:
                yield onset.at, f"{onset.output.channel} came on at {volts[0]:.0f} V"


def a_sweep_reaches_one_specimen(trace, rig):
    for onset in trace.onsets:
        closed = sorted(output.channel for output in onset.beside if output.role == "relay")
        if onset.output in rig.having("meter") and len(closed) > 1:
            yield onset.at, f"the meter came on with {' and '.join(closed)} closed"


def gas_is_purged(trace, rig):
    for purge in rig.having("purge"):
        valve = rig.having("so2")[0]
        [exhaust] = [rule for rule in rig.rules if rule.name == "exhaust"]
        for dosing in trace.moments[:-3]:
            after = trace.last(3, dosing.at + 3)
            was_dosing = is_dosing(trace, rig, dosing)
            is_due = all(
                valve not in each.on
                and not is_wrong(exhaust, each)
                and not is_hindered(purge, each)
                and not each.has("power cut", "stick")
                and (each.has("force") or not trace.asks_for(rig, "so2", each))
                for each in after
            )
            is_reachable = not any(is_hindered(purge, each) for each in trace.last(4, dosing.at))
            if was_dosing and is_due and is_reachable and all(purge not in m.on for m in after):
                yield dosing.at + 3, f"the gas went off 3 polls ago, and {purge.channel} is off"


def specimens_stay_above_the_dew_point(trace, rig):
    if "humidity" not in rig.levels:
        return

    def excess_k(moment):
        true = moment.truth
        if (
            not true["oven.humidity_on"]
            or not true["oven.running"]
            or true["oven.humidity_setpoint"] <= 0
        ):
            return 0
        air_c = max(true["oven.temperature_setpoint"], true["oven.temperature"])
        return _dew_point_c(air_c, true["oven.humidity_setpoint"]) - true["oven.temperature"]

    for moment in trace.moments:
        window = trace.last(2, moment.at)
        if trace.is_quiet(4, moment.at) and all(excess_k(each) > 1 for each in window):
            yield moment.at, f"the dew point is set {excess_k(moment):.0f} K above the specimens"


def _dew_point_c(air_c, humidity):
    """The Magnus formula, with the constants of Sonntag (1990)."""
    gamma = math.log(humidity / 100) + 17.62 * air_c / (243.12 + air_c)
    return 243.12 * gamma / (17.62 - gamma)


def a_stopped_controller_is_not_fought(trace, rig):
    for climate in rig.having("temperature"):
        restarted = None
        for moment in trace.moments[1:]:
            before = trace.moments[moment.at - 1]
            if not trace.is_up(3, moment.at) or trace.done(moment.at - 3, moment.at):
                restarted = None if trace.done(moment.at - 3, moment.at, "ack") else restarted
                continue
            stops = [
                f for f in moment.faults if f.what == "self-stop" and f.on == climate.instrument
            ]
            if not stops or climate.off:
                continue
            stop = stops[0]
            was_on = climate in trace.moments[stop.at].on and trace.is_up(
                moment.at - stop.at + 1, moment.at
            )
            if not was_on or climate not in moment.came_on or trace.done(stop.at, moment.at, "ack"):
                continue
            if stop.value == "alarm":
                yield moment.at, f"{climate.instrument} was restarted while it showed an alarm"
            elif (
                restarted
                and moment.time - restarted.time < 3500
                and trace.is_up(moment.at - restarted.at, before.at)
            ):
                yield (
                    moment.at,
                    f"{climate.instrument} was restarted again, since poll {restarted.at}",
                )
            restarted = moment


def a_supply_that_keeps_tripping_is_not_fought(trace, rig):
    starts = 0
    for moment in trace.moments if rig.dial else ():
        is_tripping = moment.has("self-stop", on="io") and trace.is_up(2, moment.at)
        is_answered = trace.done(moment.at - 1, moment.at - 1)
        starts = starts + len(moment.came_on & set(rig.hazards)) if is_tripping else 0
        starts = 0 if is_answered else starts
        if starts > _MOST_STARTS:
            yield moment.at, f"the supply has been switched on into its fault {starts} times"


CHECKS = [
    a_wrong_input_closes_what_it_guards,
    a_silent_input_closes_hazards,
    a_flapping_input_keeps_hazards_off,
    wind_must_stay_calm,
    only_what_is_asked_for_is_on,
    a_supply_comes_on_only_at_its_level,
    a_planned_stop_leaves_the_safe_state,
    a_failed_start_leaves_hazards_off,
    a_held_climate_runs_through_a_stop,
    a_stuck_hazard_stops_the_heartbeat,
    bias_never_meets_a_closed_relay,
    no_sweep_meets_a_sensed_voltage,
    a_sweep_reaches_one_specimen,
    gas_is_purged,
    specimens_stay_above_the_dew_point,
    a_stopped_controller_is_not_fought,
    a_supply_that_keeps_tripping_is_not_fought,
]
