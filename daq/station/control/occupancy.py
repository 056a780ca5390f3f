"""Who is in each rig, who may join them, and what they ask of it together."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from daq.documents.progress import Group
from daq.station.control.rig import Demand, RigController
from daq.station.control.run import CampaignRun
from daq.station.safety.machine import Job
from schedules import sharing
from schedules.steps import Request

_BY_RANK: tuple[Job, ...] = "drive", "pause"


class Occupant(NamedTuple):
    """A group of conditions that has a rig, has specimens in it, or has it kept open."""

    run: CampaignRun
    group: Group

    def has(self, rig: str) -> bool:
        """Whether its steps run there, or are about to."""
        return self.run.holds_rig(self.group) and self.run.rig_name(self.group) == rig

    def has_called_someone_into(self, rig: str) -> bool:
        """Also during a pause, since that person may still be at work."""
        return self.has(rig) and self.group.is_called and not self.group.answered

    def is_running_in(self, rig: str) -> bool:
        return self.run.state == self.group.phase == "running" and self.has(rig)

    def is_counting_in(self, rig: str) -> bool:
        return self.is_running_in(rig) and not isinstance(self.run.step(self.group), Request)


class Occupancy:
    """The occupants of every rig, in the order of the queue, as they are when it is made."""

    def __init__(self, runs: Iterable[CampaignRun], rigs: Mapping[str, RigController]) -> None:
        self._rigs = rigs
        self._occupants: dict[str, list[Occupant]] = {name: [] for name in rigs}
        self.queued: list[Occupant] = []
        for run in runs:
            for group in run.groups:
                if run.is_active and group.phase == "queued":
                    self.queued.append(Occupant(run, group))
                wanted = run.rig_name(group) if run.holds_rig(group) else None
                for rig in self._occupants.keys() & {group.inside_rig, wanted, *group.open_rigs}:
                    self._occupants[rig].append(Occupant(run, group))

    def of(self, rig: str) -> list[Occupant]:
        return self._occupants[rig]

    def holders(self, rig: str) -> list[CampaignRun]:
        """The campaigns under way that have the rig, or have yet to leave it."""
        runs = (run for run, group in self.of(rig) if run.is_active and group.phase != "done")
        return list(dict.fromkeys(runs))

    def is_watched_by(self, run: CampaignRun, group: Group) -> bool:
        """Whether something other than this group's own clock moves its set points."""
        name, occupant = run.rig_name(group), Occupant(run, group)
        if self._rigs[name].config.monitor_only:
            return not self._rigs[name].wired.capability.by_hand
        counting = (each for each in self.of(name) if each.is_counting_in(name))
        first = next((each for each in counting if _overlap(each, occupant)), occupant)
        return first.group is not group

    def obstacle(self, run: CampaignRun, group: Group) -> str | None:
        """Why this group cannot have its rig now, in a sentence with no full stop."""
        name = run.rig_name(group)
        rig = self._rigs[name].wired.capability
        others = [each for each in self.of(name) if each.group is not group]
        if not rig.is_shared:  # what has ended keeps nobody out
            others = [each for each in others if each.run.is_active and each.group.phase != "done"]
        claims = [each.run.claim_on(name, each.group) for each in others]
        if why := sharing.obstacle(run.claim_on(name, group, is_next=True), claims, rig):
            users = " and ".join(dict.fromkeys(each.run.name for each in others))
            return f"{name} is in use by {users}, and {why}"
        return None

    def admit(self) -> None:
        """Each that may have its rig is asked to load it."""
        for waiting in self.queued:
            if waiting.run.state == "running" and not self.obstacle(*waiting):
                self.take(waiting)

    def take(self, waiting: Occupant) -> None:
        waiting.group.phase = "loading"
        occupants = self.of(waiting.run.rig_name(waiting.group))
        if all(each.group is not waiting.group for each in occupants):
            occupants.append(waiting)

    def conflicts(self, *, counts_places: bool) -> Iterator[str]:
        """After a change of a file: what keeps those that have a rig from having it together."""
        for name in self._rigs:
            for each in self.of(name):
                if each.has(name) and (why := self._conflict(name, each, counts_places)):
                    yield why

    def demand(self, rig: str) -> Demand:
        """What all its occupants ask of a rig together. Call it once in each cycle.

        A person may reach in beside a climate that runs. Gas, light and voltage go off only when
        that person asks for it, or one test would stall the others for a night. From then on they
        stay off until the person has confirmed.
        """
        occupants = self.leader_first(rig)
        demands = [(each.group, each.run.demand_on(rig, each.group)) for each in occupants]
        jobs = {demand.job for _, demand in demands}
        is_hazardous = any(demand.job == "drive" and demand.is_hazardous for _, demand in demands)
        takes_turns = self._rigs[rig].takes_turns
        if takes_turns:
            for each, (group, demand) in zip(occupants, demands, strict=True):
                may_come_now = demand.job == "person" and not is_hazardous
                if may_come_now or each.has_called_someone_into(rig):
                    group.open_rigs = sorted({*group.open_rigs, rig})
        # A turn also outlasts a lab file that no longer shares the rig.
        is_kept_open = any(rig in group.open_rigs for group, _ in demands)
        awaits_answer = is_kept_open or any(
            not self._rigs[rig].is_confirmed(setting)
            for each in occupants
            if each.is_running_in(rig)
            for setting in each.group.settings_asked
        )
        is_open = awaits_answer or ("person" in jobs and not takes_turns)
        setpoints: dict[str, dict[str, float]] = {}
        for _, demand in reversed(demands):
            setpoints |= {zone: own for zone, own in demand.setpoints.items() if own}
        is_withdrawn = any(rig in group.open_rigs and d.job != "person" for group, d in demands)
        must_stand_still = is_withdrawn and not self._rigs[rig].keeps_running
        if must_stand_still:
            setpoints = {}  # nobody has warned its person of heat
        working = [demand for _, demand in demands if any(demand.setpoints.values())]
        return Demand(
            "person" if is_open else next((job for job in _BY_RANK if job in jobs), "none"),
            setpoints,
            may_condense=bool(working) and all(demand.may_condense for demand in working),
            wants_sweep=not awaits_answer and any(demand.wants_sweep for _, demand in demands),
            is_hazardous=is_hazardous and not is_open,
            is_kept_open=is_kept_open,
            is_ageing="drive" in jobs,
            must_stand_still=must_stand_still,
            is_running=not must_stand_still and any(each.is_running_in(rig) for each in occupants),
            is_getting_ready=not is_kept_open
            and all(demand.is_getting_ready for _, demand in demands if demand.job == "person"),
        )

    def leader_first(self, rig: str) -> list[Occupant]:
        """Those whose time counts come first, since theirs are the set points that matter."""
        return sorted(self.of(rig), key=lambda each: not each.is_counting_in(rig))

    def _conflict(self, rig: str, occupant: Occupant, counts_places: bool) -> str | None:
        others = [
            each for each in self.of(rig) if each.has(rig) and each.group is not occupant.group
        ]
        claims = [each.run.claim_on(rig, each.group) for each in others]
        own = occupant.run.claim_on(rig, occupant.group)
        capability = self._rigs[rig].wired.capability
        if not counts_places:
            capability = replace(capability, places=None)
        if why := sharing.obstacle(own, claims, capability):
            names = " and ".join(dict.fromkeys(each.run.name for each in others))
            return f"{occupant.run.name} is in {rig} together with {names}, and {why}"
        return None


def _overlap(first: Occupant, second: Occupant) -> bool:
    zones = ({site.zone for site in each.group.inside.values()} for each in (first, second))
    return bool(set.intersection(*zones))
