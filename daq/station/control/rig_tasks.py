"""What a rig asks of people, whichever campaign is in it."""

from collections.abc import Iterator
from functools import partial

from daq.config.wiring import Wiring
from daq.station.control.handling_tasks import advice_to_pause, take_care
from daq.station.control.manual import ManualChannels
from daq.station.control.rig import RigController
from daq.station.control.task import Task
from schedules.units import show


def rig_tasks(
    rig: RigController, wiring: Wiring, manual: ManualChannels, now: float
) -> Iterator[Task]:
    yield from _setting_tasks(rig, wiring, manual)
    if rig.demand.is_ageing:
        yield from _check_tasks(rig, now)
    if rig.config.monitor_only and rig.guard.latches.keys() - rig.stopped_by_hand:
        yield _stopping_task(rig)


def _setting_tasks(rig: RigController, wiring: Wiring, manual: ManualChannels) -> Iterator[Task]:
    for name, value in rig.to_set_by_hand.items():
        channel = wiring.channels[name]
        text = f"Set {name} to {show(value, channel.unit)}, and confirm. {channel.about}"
        confirm = partial(manual.confirm, name, value)
        key, is_hazard = f"set/{name}/{value:g}", name in rig.guard.spec.hazardous
        if not is_hazard:  # someone may have to reach in
            warning = advice_to_pause(rig) if rig.config.monitor_only else take_care(rig)
            text = text.strip() + warning
        yield Task(key, "set", text.strip(), "", rig.name, confirm, must_be_named=is_hazard)


def _check_tasks(rig: RigController, now: float) -> Iterator[Task]:
    for name, check in rig.checks.due(now).items():
        unit = f", in {check.unit}" if check.unit else ""
        text = f"Check the {name} of {rig.name}, and enter its value{unit}."
        if check.above is not None or check.below is not None:
            text += f" It must be {check.limits}."
        if rig.must_stop_to_be_opened:
            text += f" Do not open {rig.name} for that unless it is safe to open."
        yield Task(
            f"check/{rig.name}/{name}",
            "check",
            f"{text} {check.about}".strip(),
            "",
            rig.name,
            confirm=lambda who: None,
            is_waited_for=False,
            enter=partial(rig.checks.enter, name, now),
        )


def _stopping_task(rig: RigController) -> Task:
    def confirm(who: str) -> None:
        rig.stopped_by_hand = set(rig.guard.latches)

    text = f"Make {rig.name} safe at its own panel, and confirm. sunsoak only watches it."
    return Task(f"safe/{rig.name}", "confirm", text, "", rig.name, confirm, is_waited_for=False)
