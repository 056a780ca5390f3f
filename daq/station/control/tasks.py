"""What a campaign asks of people: its steps and its rounds."""

from collections.abc import Iterator
from functools import partial

from daq.documents.progress import Group
from daq.documents.records import GONE
from daq.documents.status import TaskKind
from daq.station.control.handling_tasks import advice_to_pause, handling_tasks, take_care
from daq.station.control.occupancy import Occupancy
from daq.station.control.rig import RigController
from daq.station.control.run import CampaignRun
from daq.station.control.task import Task, some
from schedules.sequencer import current_step
from schedules.steps import Measure, Pull, Wait


def campaign_tasks(run: CampaignRun, occupancy: Occupancy, now: float) -> Iterator[Task]:
    for group in run.groups:
        yield from handling_tasks(run, group, occupancy, now)
        if run.is_active and group.phase in ("running", "measuring"):
            yield from _group_tasks(run, group, now)
    if run.register.round.missing:
        yield from _round_task(run, now)


def _group_tasks(run: CampaignRun, group: Group, now: float) -> Iterator[Task]:
    rig = run.rigs[run.rig_name(group)]
    if run.waits_for_a_person(group):
        yield _step_task(run, group, rig, now)
    elif run.state == "running" and group.phase == "running":
        yield from _return_task(run, group, rig, now)


def _step_task(run: CampaignRun, group: Group, rig: RigController, now: float) -> Task:
    steps = {c.name: current_step(c, group.progress[c.name]) for c in run.conditions(group)}
    to_pull = [name for name in group.to_pull if run.register.places[name].action not in GONE]

    def confirm(who: str) -> None:
        group.answered = True
        run.close(group, rig.name)
        run.register.move(to_pull, "pulled", who, now)

    first = next(iter(steps))
    kind: TaskKind = "confirm"
    ask = " ".join(dict.fromkeys(step.wait for step in steps.values() if isinstance(step, Wait)))
    if isinstance(steps[first], Pull):
        kind, ask = "pull", f"Pull {', '.join(to_pull) or 'nothing'} from {rig.name}"
    elif isinstance(steps[first], Measure):
        kind, ask = "measure", f"Measure the specimens of {rig.name} and put them back"
    text = f"{ask.rstrip('.')}. Confirm when {rig.name} is closed and may start again."
    text += take_care(rig)
    key = f"step/{run.name}/{first}/{group.progress[first].step + 1}"
    return Task(key, kind, text, run.name, rig.name, confirm)


def _return_task(run: CampaignRun, group: Group, rig: RigController, now: float) -> Iterator[Task]:
    """Whoever forgets to enter them as mounted runs a test that, on paper, ages nothing."""
    names = [
        name
        for name, place in run.register.places.items()
        if place.action in ("removed", "registered") and place.condition in group.progress
    ]
    if names:
        text = (
            f"{rig.name} is running, but these specimens are not entered as mounted: "
            f"{some(names)}. Confirm when they are mounted."
        )
        text += advice_to_pause(rig)
        mount = partial(run.register.move, names, "mounted", time=now)
        key = f"return/{run.name}/{next(iter(group.progress))}"
        yield Task(key, "confirm", text, run.name, rig.name, mount, is_waited_for=False)


def _round_task(run: CampaignRun, now: float) -> Iterator[Task]:
    probed = {job[1:] for group in run.groups for job in run.to_probe(group)}
    by_hand = {
        measured: [name for name in missing if (name, measured) not in probed]
        for measured, missing in run.register.round.missing.items()
    }
    lists = [f"{measured} of {some(names)}" for measured, names in by_hand.items() if names]
    if lists:
        places = [run.register.places[name] for names in by_hand.values() for name in names]
        groups = [g for g in run.groups if any(p.is_in(c) for p in places for c in g.progress)]
        warnings = dict.fromkeys(_way_to_specimens(run, group) for group in groups)
        text = f"Round {run.register.round.number} of {run.name}: measure {'; '.join(lists)}."
        text += "".join(warnings)
        close = partial(run.register.give_up, by_hand, now)
        yield Task(f"round/{run.name}", "measure", text, run.name, "", close, is_waited_for=False)


def _way_to_specimens(run: CampaignRun, group: Group) -> str:
    """Those of a group that is over may still be in its rig, with all that it has left there."""
    rig = run.rigs.get(group.inside_rig or run.rig_name(group))
    if rig and rig.keeps_running and group.inside:
        return advice_to_pause(rig)
    if not (rig and rig.verdict.cautions):
        return ""
    is_running = run.state == "running" and group.phase == "running"
    return (
        f" {'Pause first, and wait' if is_running else 'Wait'} until it is safe to open {rig.name}."
    )
