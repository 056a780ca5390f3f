"""Works out the status of campaigns, rigs, tasks and instruments from the control loop's state."""

import math
from collections.abc import Collection, Iterable, Mapping

from daq.documents.calendar import FARTHEST_S
from daq.documents.progress import Group
from daq.documents.records import SEVERITIES
from daq.documents.status import (
    CampaignStatus,
    ChannelReading,
    ConditionStatus,
    InstrumentStatus,
    InterlockStatus,
    RigStatus,
    Status,
    StoreStatus,
    StressLabel,
    StressStatus,
    TaskStatus,
    ZoneStatus,
)
from daq.station.control.bookings import forecasts
from daq.station.control.loop import ControlLoop
from daq.station.control.occupancy import Occupancy
from daq.station.control.rig import RigController
from daq.station.control.run import CampaignRun
from daq.station.refits.refitter import Refitter
from drivers.soft import ManualDriver
from schedules.campaign import Condition, Leg
from schedules.position import position
from schedules.queueing import Forecast
from schedules.sequencer import Progress, setpoints
from schedules.steps import Cycle, Ramp
from schedules.stresses import StressTable
from schedules.timeline import remaining


def status(
    control: ControlLoop,
    refitter: Refitter,
    store: StoreStatus,
    inbox: str,
    failed: Mapping[str, Collection[str]],
    *,
    is_brief: bool,
) -> Status:
    """`failed` has the specimens that have failed, by campaign."""
    lab, occupancy = control.wiring.lab, control.occupancy()
    expected = forecasts(control.under_way(), control.wiring.capabilities)
    runs = _recent_runs(control) if is_brief else control.runs.values()
    gravest_first = sorted(
        control.alarms.open.values(), key=lambda a: (-SEVERITIES.index(a["severity"]), a["raised"])
    )
    return Status(
        station=lab.station,
        timezone=lab.timezone,
        time=control.clock.now(),
        period_s=control.period_s,
        stresses=stress_labels(control.wiring.stresses),
        campaigns=[
            _campaign(run, occupancy, expected, refitter, failed.get(run.name, ())) for run in runs
        ],
        campaigns_left_out=len(control.runs) - len(runs),
        rigs=[_rig(control, rig, occupancy) for rig in control.rigs.values()],
        by_hand=dict(control.by_hand),
        alarms=[alarm.copy() for alarm in gravest_first],
        tasks=_tasks(control),
        instruments=[
            InstrumentStatus(
                name=name,
                driver=instrument.config.driver,
                problem=instrument.problem,
                missed_polls=instrument.missed_polls,
                has_link=not isinstance(instrument.driver, ManualDriver),
            )
            for name, instrument in control.instruments.items()
        ],
        store=store,
        inbox=inbox,
    )


def stress_labels(table: StressTable) -> dict[str, StressLabel]:
    return {name: {"label": stress.label, "unit": stress.unit} for name, stress in table.items()}


def readings(control: ControlLoop) -> dict[str, ChannelReading]:
    return {
        name: {
            "value": control.latest_values.value(name),
            "unit": channel.unit,
            "quality": str(control.latest_values.quality(name)),
        }
        for name, channel in control.wiring.channels.items()
    }


def _recent_runs(control: ControlLoop) -> list[CampaignRun]:
    """In the order in which they were started."""
    runs = *control.last_closed, *control.open_runs
    return sorted(runs, key=lambda run: control.files[run.name].number)


def _tasks(control: ControlLoop) -> list[TaskStatus]:
    tasks = [
        TaskStatus(
            id=task.id,
            kind=task.kind,
            text=task.text,
            campaign=task.campaign,
            rig=task.rig,
            is_waited_for=task.is_waited_for,
        )
        for task in control.tasks()
    ]
    overdue = [
        TaskStatus(
            id=key,
            kind="calibrate",
            text=alarm["message"],
            campaign="",
            rig="",
            is_waited_for=False,
        )
        for key, alarm in control.alarms.open.items()
        if key.startswith("calibration/")
    ]
    return tasks + overdue


def _campaign(
    run: CampaignRun,
    occupancy: Occupancy,
    expected: Mapping[tuple[str, str], Forecast],
    refitter: Refitter,
    failed: Collection[str],
) -> CampaignStatus:
    conditions, left_s = {}, 0.0
    for group in run.groups:
        for condition in run.conditions(group):
            conditions[condition.name] = found = _condition(run, group, condition, failed)
            if when := expected.get((run.name, condition.name)):
                left_s = max(left_s, when.end_s)
                if group.phase == "queued":
                    why = occupancy.obstacle(run, group) or "Its campaign is paused"
                    found["waits_for"], found["starts_in_s"] = f"{why}.", _finite(when.starts_s[0])
    round_ = run.register.round
    return CampaignStatus(
        name=run.name,
        state=run.state,
        is_queued=run.is_active and not any(map(run.holds_rig, run.groups)),
        left_s=_finite(left_s),
        conditions=[conditions[condition.name] for condition in run.campaign.conditions],
        round={
            "number": round_.number,
            "missing": {measured: list(names) for measured, names in round_.missing.items()},
        },
        fits=refitter.headlines.get(run.name, {}),
        refit_due=refitter.is_behind(run.name),
        refit_failure=refitter.failures.get(run.name),
        has_life_model=run.campaign.has_life_model,
        uses_equivalent_years=run.campaign.uses_equivalent_years,
        has_limits=bool(run.campaign.limits),
        failed=list(failed),
    )


def _condition(
    run: CampaignRun, group: Group, condition: Condition, failed: Collection[str]
) -> ConditionStatus:
    progress, steps = group.progress[condition.name], condition.schedule
    index = min(progress.step, len(steps) - 1)
    leg, place = run.leg(group, condition), position(condition, progress)
    left_s, step_fraction = _remainder(run, condition, progress)
    places = run.register.places
    return ConditionStatus(
        name=condition.name,
        rig=leg.rig,
        zone=leg.zone,
        inside=group.inside_rig,
        failed_inside=[
            name for name in failed if name in places and places[name].is_in(condition.name)
        ],
        waits_for=None,
        starts_in_s=None,
        phase=group.phase,
        step=index + 1,
        steps=len(steps),
        position=str(place),
        cycle=place.cycle,
        cycles=place.cycles,
        step_text=str(steps[index]),
        step_fraction=step_fraction,
        counted_s=progress.counted_s,
        is_counting=progress.inside,
        total_counted_s=progress.total_counted_s,
        dose_j_m2=progress.total_dose_j_m2,
        dose_band_nm=_dose_band_nm(run, condition.legs),
        dose_unit=run.campaign.dose_unit,
        equivalent_years=progress.total_dose_j_m2 / run.campaign.equivalent_year.dose,
        unknown_s=group.exposers[condition.name].unknown_s,
        left_s=_finite(left_s),
    )


def _dose_band_nm(run: CampaignRun, legs: Iterable[Leg]) -> tuple[float, float]:
    """The radiometer's own. A campaign that is over may have lost its rig."""
    bands = (run.rigs[leg.rig].wired.capability.uv_band_nm for leg in legs if leg.rig in run.rigs)
    own_band = next(filter(None, bands), None)
    if own_band and not run.campaign.uses_equivalent_years:
        return own_band
    return run.campaign.equivalent_year.band


def _remainder(
    run: CampaignRun, condition: Condition, progress: Progress
) -> tuple[float, float | None]:
    """The seconds that all steps still need, and the share of this step that is done."""
    if progress.step >= len(condition.schedule):
        return 0.0, 1.0
    if not run.is_active:
        return 0.0, None
    rigs = {name: rig.wired.capability for name, rig in run.rigs.items()}
    left_s = [seconds for _, seconds in remaining(run.campaign, condition, rigs, progress)]
    at_its_start = Progress(progress.step, origin=progress.origin)
    _, step_s = next(remaining(run.campaign, condition, rigs, at_its_start))
    if not 0 < step_s < math.inf:
        return sum(left_s), None
    return sum(left_s), max(1 - left_s[0] / step_s, 0.0)


def _rig(control: ControlLoop, rig: RigController, occupancy: Occupancy) -> RigStatus:
    holders = sorted(occupancy.holders(rig.name), key=lambda run: run.state != "running")
    holder = holders[0] if holders else None
    guard, cautions = rig.guard, list(rig.verdict.cautions)
    found = RigStatus(
        name=rig.name,
        kind=rig.config.kind,
        state=holder.state if holder else "idle",
        mode=guard.state.mode,
        waits_for=rig.verdict.waits_for,
        campaign=holder.name if holder else None,
        campaigns=[run.name for run in holders],
        is_shared=rig.config.shared,
        is_watched=rig.config.monitor_only,
        is_safe_to_open=not cautions,
        dangers=cautions,
        is_purging=bool(rig.gas and rig.gas.is_flushing()),
        gas_used_scc=rig.gas.loop.gas_used_scc if rig.gas else None,
        zones=[_zone(rig, zone, occupancy) for zone in rig.wired.bindings],
        latches=guard.latches,
        holds=dict(rig.verdict.holds),
        interlocks=[
            InterlockStatus(
                name=each.name,
                channel=each.channel,
                reason=guard.breaches[each.name].reason if each.name in guard.breaches else None,
            )
            for each in rig.wired.interlocks
        ],
        by_hand={n: value for n, value in control.by_hand.items() if n in rig.wired.outputs},
    )
    if guard.latches:
        found["state"] = "tripped"
    elif rig.verdict.holds:
        found["state"] = "held"
    elif not _is_heard_from(control, rig):
        found["state"] = "unknown"
    return found


def _is_heard_from(control: ControlLoop, rig: RigController) -> bool:
    """Whether every instrument that reads its stresses has answered of late."""
    now = control.clock.monotonic()
    channels = (binding.reads for zone in rig.wired.bindings.values() for binding in zone.values())
    latest = (control.latest_values[name] for name in channels)
    return all(now - each.answered_at <= each.stale_after_s for each in latest)


def _running_in(
    occupancy: Occupancy, rig: str, zone: str
) -> tuple[CampaignRun, Condition, Progress] | None:
    for run, group in occupancy.leader_first(rig):
        for name, site in group.inside.items():
            if run.is_active and group.phase == "running" and site.zone == zone:
                return run, run.campaign.condition(name), group.progress[name]
    return None


def _zone(rig: RigController, zone: str, occupancy: Occupancy) -> ZoneStatus:
    measured, name = rig.stresses(zone), None
    if not occupancy.of(rig.name):  # nobody says what they do with it between two tests
        for stress in rig.wired.declared[zone] & {"temperature", "humidity"}:
            measured.pop(stress, None)
    wanted: dict[str, float] = {}
    bands: dict[str, float] = {}
    if running := _running_in(occupancy, rig.name, zone):
        holder, condition, progress = running
        name, step = condition.name, condition.schedule[progress.step]
        if holder.state == "running" and not rig.guard.latches:
            wanted = setpoints(condition, progress)
        moving = isinstance(step, Ramp | Cycle)
        if moving and rig.config.monitor_only:
            wanted = {}  # nobody knows where its own program is
        bands = {s: step.within.width(s, value, moving=moving) for s, value in wanted.items()}
    stresses = {
        role: StressStatus(
            value=measured.get(role),
            setpoint=wanted.get(role),
            band=bands.get(role),
            unit="degC" if role == "specimen_temperature" else rig.config.table[role].unit,
            channel=binding.reads,
            setpoint_channel=binding.sets,
            is_declared=role in rig.wired.declared[zone],
        )
        for role, binding in rig.wired.bindings[zone].items()
    }
    return ZoneStatus(name=zone, condition=name, stresses=stresses)


def _finite(seconds: float) -> float | None:
    """An end that is over a thousand years away has no date that could be shown."""
    return seconds if seconds < FARTHEST_S else None
