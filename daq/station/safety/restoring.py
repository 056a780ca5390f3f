"""Finds each rig's saved state again, however the lab file has been edited since."""

from collections.abc import Mapping
from dataclasses import replace

from daq.config.wired_rig import WiredRig
from daq.documents.rig_state import Latch, RigState, SavedRig
from daq.errors import UserError
from daq.station.safety.latches import DROPPED, TAKEN_OVER, is_personal, with_latch, with_padlock
from daq.store import keys
from daq.store.state_key import Saved


def saved_states(
    saved: Saved, rigs: Mapping[str, WiredRig]
) -> tuple[dict[str, RigState], list[str]]:
    """Each rig's state as it was left, and the rigs that are gone and have handed on their latches.

    A latch follows its outputs, whatever the lab file calls their rig now. If they are gone too, it
    passes to every rig that is new, since one of those may be the old one under other names.
    """
    before = keys.RIG.find_all(saved)
    latches = {name: rig.state.latches for name, rig in before.items()}
    for name, reasons in keys.LATCHES.find_all(saved).items():  # release 0.1.0 kept only these
        known = {latch.cause for latch in latches.get(name, ())}
        older = (_from_reason(cause, why) for cause, why in reasons.items() if cause not in known)
        latches[name] = (*latches.get(name, ()), *older)

    states = {name: before[name].state if name in before else _older(saved, name) for name in rigs}
    handed_on = []
    for owner, its_latches in latches.items():
        outputs = before[owner].outputs if owner in before else ()
        heirs = [n for n, rig in rigs.items() if n == owner or not rig.outputs.isdisjoint(outputs)]
        if owner in before:
            heirs += [n for n in _takers(before[owner], rigs.get(owner), rigs) if n not in heirs]
        if owner in before and heirs:
            _refuse_to_take_apart(owner, before[owner], [rigs[name] for name in heirs])
        if owner not in rigs and (heirs or not its_latches):
            handed_on.append(owner)  # else it keeps its latches too, in case it comes back
        heirs = heirs or [name for name in rigs if name not in before]
        for heir in heirs:
            for latch in its_latches:
                states[heir] = _inherit(states[heir], latch, is_own=heir == owner)
            if heir not in before and owner in before and owner not in rigs:
                old = before[owner].state
                states[heir] = replace(states[heir], gas=old.gas, weather_holds=old.weather_holds)
            if owner in before:
                states[heir] = _after_edit(states[heir], before[owner], rigs[heir])
    for owner, saved_rig in before.items():
        _let_gas_follow_its_line(owner, saved_rig, rigs, states)
    for name, rig in rigs.items():
        if states[name].gas != "clear" and not (rig.gas or rig.config.monitor_only):
            reason = "its SO2 was never purged, and the lab file has no gas line now"
            states[name] = with_latch(states[name], Latch(f"{DROPPED}/so2", reason))
    return states, handed_on


def _refuse_to_take_apart(name: str, old: SavedRig, heirs: list[WiredRig]) -> None:
    """A latch cannot follow a part that has no rig, and a padlock says that someone is inside."""
    padlock = next((latch for latch in old.state.latches if is_personal(latch.cause)), None)
    had = {*old.outputs, *old.sources_of_harm}
    left = had.difference(*(rig.outputs | rig.sources_of_harm for rig in heirs))
    if padlock and left and left != had:
        raise UserError(
            f"The lab file takes {min(left)} from {name}, and {padlock.reason}. "
            "Undo the change, and first release that latch."
        )


def _takers(old: SavedRig, now: WiredRig | None, rigs: Mapping[str, WiredRig]) -> list[str]:
    """The rigs that have a thermometer or a source which this one has lost."""

    def parts(rig: WiredRig) -> set[str]:
        return {*rig.sources_of_harm, *rig.zone_thermometers.values()}

    lost = {*old.sources_of_harm, *old.orphans, *old.thermometers.values()}
    lost -= parts(now) if now else set()
    return [name for name, rig in rigs.items() if not lost.isdisjoint(parts(rig))]


def _after_edit(state: RigState, old: SavedRig, rig: WiredRig) -> RigState:
    """Latches a rig where the lab file has changed more than the station can vouch for."""
    for channel in sorted(set(old.live_hazards) - {each.channel for each in rig.hazard_list}):
        reason = (
            f"{channel} was not known to be off, and the lab file no longer gives it to the rig"
        )
        state = with_latch(state, Latch(f"{DROPPED}/{channel}", reason))
    if old.is_watched and not rig.config.monitor_only:
        reason = "it was only watched until now. See that nobody is at work in it"
        state = with_latch(state, Latch(TAKEN_OVER, reason))
        if rig.gas:  # Nothing kept count of its gas meanwhile.
            state = replace(state, gas="purging")
    return state


def _let_gas_follow_its_line(
    owner: str, old: SavedRig, rigs: Mapping[str, WiredRig], states: dict[str, RigState]
) -> None:
    """Another rig may have taken the name of the one that has the gas."""
    for name, rig in rigs.items():
        has_its_line = rig.gas is not None and rig.gas.outputs[0] in old.outputs
        if has_its_line and name != owner and old.state.gas != "clear":
            states[name] = replace(states[name], gas=old.state.gas)
            is_another_rig = owner in rigs and rigs[owner].outputs.isdisjoint(old.outputs)
            if is_another_rig and not rigs[owner].gas:
                states[owner] = replace(states[owner], gas="clear")


def _inherit(state: RigState, latch: Latch, *, is_own: bool) -> RigState:
    if is_personal(latch.cause) and any(each.who == latch.who for each in state.latches):
        return state  # It may have been renamed for its person meanwhile.
    if is_personal(latch.cause) and not is_own:
        return with_padlock(state, latch.who)
    return with_latch(state, latch)


def _from_reason(cause: str, reason: str) -> Latch:
    return Latch(cause, reason, reason.removesuffix(" made it safe") if is_personal(cause) else "")


def _older(saved: Saved, rig: str) -> RigState:
    """For a rig that is new, or whose state was saved by release 0.1.0."""
    gas = keys.GAS.of(rig).find(saved)
    driven = keys.DRIVEN.find(saved) or {"outputs": []}
    is_purging = gas is not None and gas.purge_left_s is not None
    return RigState(gas="purging" if is_purging else "clear", granted=tuple(driven["outputs"]))
