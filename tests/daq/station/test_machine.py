"""Every state that the rig's machine can reach, and every move from it, on two small rigs."""

from dataclasses import replace
from itertools import product
from typing import get_args

import pytest

from daq.config.hazards import Hazard
from daq.config.interlocks import Interlock
from daq.documents.rig_state import GasPhase, Mode, RigState
from daq.station.safety.breach import Breach
from daq.station.safety.latches import with_padlock, without_latch
from daq.station.safety.machine import GasInputs, Inputs, Job, Seen, restarted, step
from daq.station.safety.spec import RigSpec

OFF, ON, UNKNOWN = Seen("off"), Seen("on", "on"), Seen("unknown", "unknown")
WRONG, BLIP = Breach("bad"), Breach("bad", "silent", latches=False)
NONE = frozenset()


def interlock(name, *guards):
    return {name: Interlock(name, name, "", 0.5, 1.5, frozenset(guards))}


GAS_RIG = RigSpec(
    "gas",
    outputs=frozenset({"heat", "valve", "fan"}),
    hazards=(Hazard("valve", "output", "so2"),),
    interlocks=interlock("door", "valve", "heat") | interlock("exhaust", "valve", "fan"),
    sources={"temperature": frozenset({"heat"}), "so2": frozenset({"valve"})},
    hazardous=frozenset({"valve"}),
    electrical=NONE,
    electrical_stresses=NONE,
    gas_line=frozenset({"valve"}),
    purge=frozenset({"fan"}),
    has_meter=False,
    sweep_is_hazardous=False,
    sweep_reach={},
    stops_sweeps=NONE,
    sweep_bar=None,
)
SWEEP_RIG = replace(
    GAS_RIG,
    name="sweep",
    outputs=frozenset({"supply"}),
    hazards=(Hazard("supply", "output", "bias"), Hazard("relays", "relays", "")),
    interlocks=interlock("door", "supply"),
    sources={"bias": frozenset({"supply"})},
    hazardous=frozenset({"supply"}),
    electrical=frozenset({"supply"}),
    electrical_stresses=frozenset({"bias"}),
    gas_line=NONE,
    purge=NONE,
    has_meter=True,
    sweep_is_hazardous=True,
    stops_sweeps=frozenset({"door"}),
)


def breaches(**given):
    return {name: breach for name, breach in given.items() if breach}


def gas_inputs():
    gases = GasInputs(), GasInputs(is_sensed=True), GasInputs(is_purged=True)
    requests = NONE, frozenset({"heat", "valve"})
    for job, wanted, door, exhaust, valve, gas in product(
        get_args(Job), requests, (None, WRONG, BLIP), (None, WRONG), (OFF, ON, UNKNOWN), gases
    ):
        yield Inputs(job, wanted, {"valve": valve}, breaches(door=door, exhaust=exhaust), gas=gas)


def sweep_inputs():
    seen, either = (OFF, ON, UNKNOWN), (False, True)
    for job, wanted, door, supply, relays, wants, is_sweeping in product(
        get_args(Job), (NONE, SWEEP_RIG.outputs), (None, WRONG, BLIP), seen, seen, either, either
    ):
        hazards = {"supply": supply, "relays": relays}
        yield Inputs(
            job, wanted, hazards, breaches(door=door), wants_sweep=wants, is_sweeping=is_sweeping
        )


def causes(state):
    return {latch.cause for latch in state.latches}


def broken_promises(spec, before, inputs, after, verdict):
    """The promises that one move breaks."""
    hazards = verdict.granted & spec.hazardous
    guarded = [spec.interlocks[name].guards for name in inputs.breaches]
    for_people = [seen for name, seen in inputs.hazards.items() if name != "relays"]
    was_live = set(before.granted) | {n for n, s in inputs.hazards.items() if s == ON}
    cut_off = {
        name
        for name, breach in inputs.breaches.items()
        if breach == WRONG and (spec.interlocks[name].guards & was_live or inputs.is_sweeping)
    }
    is_called = inputs.job == "person" and not inputs.is_getting_ready
    had_a_hazard = inputs.is_sweeping or was_live & {hazard.channel for hazard in spec.hazards}
    if before.mode == "open to people" or (is_called and not had_a_hazard):
        cut_off.discard("door")
    is_all_off = not hazards and all(seen == OFF for seen in for_people) and after.gas == "clear"
    may_sweep = verdict.sweep_obstacle is None
    promises = {
        "only a person releases a latch": causes(before) <= causes(after),
        "a latch leaves only the purge on": not after.latches or verdict.granted <= spec.purge,
        "a breach stops the hazards that it guards": not any(hazards & each for each in guarded),
        "a breach that cuts something off latches": cut_off <= causes(after),
        "a short silence never latches": all(
            inputs.breaches[name] == WRONG for name in causes(after) - causes(before)
        ),
        "nothing is on that was not asked for": verdict.granted - spec.purge <= inputs.requested,
        "hazards are off for a person, a pause and a stop": (
            inputs.job in ("none", "drive") or not hazards
        ),
        "safe to open means that all is off": is_all_off or not verdict.is_safe_to_open,
        "it is open to people only when it is safe": (
            after.mode != "open to people" or verdict.is_safe_to_open
        ),
        "a rig that is driven is not safe unless it is latched": (
            inputs.job != "drive" or bool(after.latches) or not verdict.is_safe_to_open
        ),
        "gas is followed by a purge": before.gas != "dosing" or after.gas != "clear",
        "a purge ends only when it is done": (
            (before.gas, after.gas) != ("purging", "clear") or inputs.gas.is_purged
        ),
        "the purge runs exactly when it is needed and can": ("fan" in verdict.granted)
        == (after.gas == "purging" and "exhaust" not in inputs.breaches and inputs.job != "stop"),
        "bias never meets a closed relay or a sweep": (
            "supply" not in hazards or not (inputs.is_sweeping or inputs.hazards["relays"] == ON)
        ),
        "bias comes on only when the relays read open": (
            "supply" not in hazards - set(before.granted) or inputs.hazards["relays"] == OFF
        ),
        "a sweep needs a shut door, no latch and no bias": not may_sweep
        or not (after.latches or inputs.breaches or hazards or inputs.hazards["supply"] != OFF),
        "a rig that may sweep is not safe": not (may_sweep and verdict.is_safe_to_open),
        "a latched rig counts nothing": not (after.latches and verdict.may_count),
        "a rig that is kept back says why": (
            inputs.job != "drive" or inputs.requested <= verdict.granted or verdict.waits_for
        ),
    }
    return [promise for promise, is_kept in promises.items() if not is_kept]


def explore(name):
    """The reachable states, and the first move that breaks each promise."""
    spec, inputs = {"gas": (GAS_RIG, [*gas_inputs()]), "sweep": (SWEEP_RIG, [*sweep_inputs()])}[
        name
    ]
    reached, waiting, broken = {RigState()}, [RigState()], {}
    while waiting:
        state = waiting.pop()
        following = {restarted(spec, state), with_padlock(state, "someone")}
        following |= {without_latch(state, cause) for cause in causes(state)}
        for each in inputs:
            after, verdict = step(spec, state, each)
            following.add(after)
            for promise in broken_promises(spec, state, each, after, verdict):
                broken.setdefault(promise, (state, each))
        for after in following:
            after = replace(after, latches=tuple(sorted(after.latches, key=str)))
            if after not in reached:
                reached.add(after)
                waiting.append(after)
    return reached, broken


@pytest.mark.parametrize("rig", ["gas", "sweep"])
def test_no_reachable_move_breaks_a_promise(rig):
    reached, broken = explore(rig)
    assert broken == {}
    modes = set(get_args(Mode)) - ({"sweeping"} if rig == "gas" else set())
    assert {state.mode for state in reached} == modes
    assert {state.gas for state in reached} == (
        set(get_args(GasPhase)) if rig == "gas" else {"clear"}
    )
    for state in reached:
        spec = GAS_RIG if rig == "gas" else SWEEP_RIG
        assert restarted(spec, state).latches == state.latches
        assert spec.hazardous.isdisjoint(restarted(spec, state).granted)
        assert runs_again(spec, state)


def runs_again(spec, state):
    """No state is a dead end: once all is well and the latches are released, the rig is driven."""
    wanted = spec.outputs - spec.purge
    well = Inputs("drive", wanted, {hazard.channel: OFF for hazard in spec.hazards})
    state, verdict = step(spec, state, well)
    for cause in causes(state) - verdict.obstacles.keys():
        state = without_latch(state, cause)
    return step(spec, state, well)[1].granted == wanted
