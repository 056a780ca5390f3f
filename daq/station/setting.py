"""Whether a person may set an output by hand."""

from daq.errors import UserError, suggest
from daq.station.control.loop import ControlLoop
from daq.station.safety.latches import STORE, is_personal
from schedules.units import show


def check_setting(control: ControlLoop, name: str, value: float) -> None:
    outputs = {name: c.output for name, c in control.wiring.channels.items() if c.output}
    if (
        name in control.wiring.channels
        and name.partition(".")[0] in control.wiring.read_only
        and name not in outputs
    ):
        raise UserError(f"{name} belongs to a rig that is monitor_only. Nothing is written to it.")
    if name not in outputs:
        raise UserError(f"'{name}' is not a channel that can be set. {suggest(name, outputs)}")
    low, high = outputs[name].low, outputs[name].high
    if low == high and value != low:
        raise UserError(f"{name} can only be switched off by hand.")
    is_off = control.supervisor.is_off(name, value)
    rigs = control.rigs.values()
    if not is_off and is_a_hazard_in_no_rig(control, name):
        # The latch for a store that has lost data stands in for the padlocks that it has lost.
        latches = (latch for rig in rigs for latch in rig.guard.state.latches)
        padlocks = [each for each in latches if is_personal(each.cause) or each.cause == STORE]
        if padlocks:
            raise UserError(f"{name} must stay off, since {padlocks[0].reason}.")
    for rig in (rig for rig in rigs if name in rig.wired.outputs):
        if not control.wiring.is_manual(name):  # or the person only says what they have set
            if holders := control.occupancy().holders(rig.name):
                user = holders[0].name
                raise UserError(f"{name} belongs to {rig.name}, which '{user}' has now.")
            if not is_off and rig.demand.must_stand_still:
                raise UserError(f"Someone may be at work in {rig.name}. First confirm its task.")
            if not is_off and (reasons := rig.guard.objections(name)):
                raise UserError(f"{rig.name} does not allow it: {reasons[0]}.")
        if not is_off:  # which the rig's limits may leave out
            low, high = rig.wired.ranges.get(name, (low, high))
    if not low <= value <= high or (outputs[name].is_switch and value not in (0, 1)):
        between = "or" if outputs[name].is_switch else "to"
        raise UserError(
            f"{name} takes {low:g} {between} {show(high, control.wiring.channels[name].unit)}."
        )


def is_a_hazard_in_no_rig(control: ControlLoop, name: str) -> bool:
    """Such a one may be near any of them."""
    output, rigs = control.wiring.channels[name].output, control.rigs.values()
    return bool(output and output.hazardous) and not any(name in r.wired.outputs for r in rigs)
