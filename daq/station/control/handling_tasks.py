"""The tasks by which specimens go into a rig, from one rig to another, and out again."""

from collections.abc import Iterator
from functools import partial

from daq.documents.progress import Group
from daq.station.control.occupancy import Occupancy
from daq.station.control.rig import RigController
from daq.station.control.run import CampaignRun
from daq.station.control.task import Task, some


def handling_tasks(
    run: CampaignRun, group: Group, occupancy: Occupancy, now: float
) -> Iterator[Task]:
    old = run.rigs[group.inside_rig] if group.inside_rig else None
    yield from _turn_tasks(run, group, occupancy)
    is_old_ready = not old or (run.has_turn(group, old) and not old.verdict.dangers)
    if not run.is_active or group.phase == "done":
        if old and (is_old_ready or old.config.monitor_only):
            yield _left_inside_task(run, group, old)
        return
    new = run.rigs[run.rig_name(group)]
    is_new_ready = run.has_turn(group, new) and not new.not_ready_to_load
    if group.phase == "loading" and is_old_ready and is_new_ready:
        yield _loading_task(run, group, old, new)
    elif group.phase == "queued" and old and is_old_ready:
        text = (
            f"Take {_inside(run, group)} out of {old.name}, close it, and confirm. "
            f"Keep them until {new.name} is free.{take_care(old)}"
        )
        confirm = partial(run.take_out, group)
        yield Task(_key("unload", run, group), "confirm", text, run.name, old.name, confirm)
    elif run.state == "paused" and old and group.phase == "running":
        yield from _paused_task(run, group, old, now)


def take_care(*rigs: RigController) -> str:
    where = {rig.name: "" if len(rigs) == 1 else f" at {rig.name}" for rig in rigs}
    cautions = ((rig, c) for rig in rigs for c in (*rig.verdict.cautions, *_if_it_runs_on(rig)))
    return "".join(f" Take care{where[rig.name]}: {caution}." for rig, caution in cautions)


def _if_it_runs_on(rig: RigController) -> list[str]:
    """Its temperature now says little of what it will be when the person comes."""
    return ["other tests may make it hot or cold at any time"] if rig.takes_turns else []


def advice_to_pause(rig: RigController) -> str:
    """For a task that does not have the rig made ready. It holds whenever the person comes."""
    if rig.config.monitor_only:
        return f" First make {rig.name} safe at its own panel."
    if rig.must_stop_to_be_opened:
        return f" First pause all that runs in {rig.name}, and wait until it is safe to open."
    now = filter(None, [rig.guard.inputs.temperature_caution])
    return "".join(
        f" Take care: {each}." for each in (*now, "it keeps running, and may be hot or cold")
    )


def _loading_task(
    run: CampaignRun, group: Group, old: RigController | None, new: RigController
) -> Task:
    names = some([name for condition in group.progress for name in run.register.present(condition)])
    if old and old is not new:
        text = f"Move {names} from {old.name} to {new.name}, close both, and confirm."
        text += take_care(old, new)
    elif new.config.shared or old:
        zones = " and ".join(site.zone for site in run.sites(group).values())
        text = f"Mount {names} in {f'{new.name} {zones}'.strip()}, close it, and confirm."
        text += take_care(new)
    else:
        text = f"Empty {new.name}, mount {names}, close it, and confirm.{take_care(new)}"
    key = _key("move" if old else "load", run, group)
    # An amendment may change the place while someone carries them there.
    if group.has_begun or group.is_redirected:
        site = next(iter(run.sites(group).values()))
        key += f"/{site.rig}/{site.zone}".rstrip("/")
    return Task(key, "confirm", text, run.name, new.name, partial(run.begin, group))


def _turn_tasks(run: CampaignRun, group: Group, occupancy: Occupancy) -> Iterator[Task]:
    """A turn begins when a person asks for it, if another test has a hazard on. It ends only when
    someone says that the rig is closed, even if the group has no more need of it."""
    is_waiting = run.is_active and group.phase != "done"
    touched = {group.inside_rig, run.rig_name(group), *group.open_rigs}
    for name in filter(touched.__contains__, run.rigs):
        if not any(each.group is group for each in occupancy.of(name)):
            continue
        job, key = run.demand_on(name, group).job, f"{run.name}/{next(iter(group.progress))}/{name}"
        if job == "person" and not run.has_turn(group, run.rigs[name]):
            others = " and ".join(other.name for other in occupancy.holders(name))
            need = "needs someone to open" if is_waiting else "is over, but its specimens age on in"
            text = (
                f"{run.name} {need} {name}, which is in use by {others}. Confirm when you are "
                "there. Its gas, light and voltage then go off, and you are asked to open it."
            )
            confirm = partial(_take_turn, run, group, name)
            yield Task(f"turn/{key}", "confirm", text, run.name, name, confirm, False, stalls=True)
        elif name in group.open_rigs and job != "person":
            text = (
                f"{run.name} no longer needs {name} to be opened. Confirm when nobody is in it and "
                "it is closed. Its heat, gas, light and voltage may then come on."
                f"{take_care(run.rigs[name])}"
            )
            close = partial(_end_turn, run, group, name)
            yield Task(f"close/{key}", "confirm", text, run.name, name, close, False, stalls=True)


def _end_turn(run: CampaignRun, group: Group, rig: str, who: str) -> None:
    run.close(group, rig)


def _take_turn(run: CampaignRun, group: Group, rig: str, who: str) -> None:
    group.open_rigs = sorted({*group.open_rigs, rig})
    run.save()


def _left_inside_task(run: CampaignRun, group: Group, rig: RigController) -> Task:
    text = (
        f"Take {_inside(run, group)} out of {rig.name}, close it, and confirm. Their test is over, "
        "but they go on ageing while they are inside."
    )
    text += advice_to_pause(rig) if rig.config.monitor_only else take_care(rig)
    key, confirm = _key("unload", run, group), partial(run.take_out, group)
    return Task(key, "confirm", text, run.name, rig.name, confirm, is_waited_for=False, stalls=True)


def _paused_task(run: CampaignRun, group: Group, rig: RigController, now: float) -> Iterator[Task]:
    inside = [name for condition in group.inside for name in run.register.in_rig(condition)]
    if inside and (rig.config.monitor_only or any(rig.demand.setpoints.values())):
        text = (
            f"{run.name} is paused, but {rig.name} keeps running, so its specimens go on ageing. "
            f"To stop that, take {some(inside)} out, and confirm.{advice_to_pause(rig)}"
        )
        confirm = partial(run.register.move, inside, "removed", time=now)
        key = _key("unload", run, group)
        yield Task(key, "confirm", text, run.name, rig.name, confirm, is_waited_for=False)


def _inside(run: CampaignRun, group: Group) -> str:
    return some([name for condition in group.inside for name in run.register.in_rig(condition)])


def _key(kind: str, run: CampaignRun, group: Group) -> str:
    return f"{kind}/{run.name}/{next(iter(group.progress))}"
