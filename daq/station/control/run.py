"""A started campaign: its groups of conditions, and how far each has come."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from daq.config.wiring import Wiring
from daq.documents.history import Placement
from daq.documents.progress import CampaignProgress, ExposureState, Group, Site
from daq.documents.records import CONTROL
from daq.documents.status import CampaignState
from daq.station.alarms.condition import AlarmCondition
from daq.station.alarms.manager import AlarmManager
from daq.station.clock import Clock
from daq.station.control.bookings import head_counts
from daq.station.control.recording import close_gap
from daq.station.control.register import SpecimenRegister
from daq.station.control.rig import Demand, RigController
from daq.station.journal import Journal
from daq.store import keys, kinds
from daq.store.state_key import Saved
from schedules import sequencer
from schedules.campaign import Campaign, Condition, Leg
from schedules.feasibility import needs_a_person, pulled
from schedules.replay import Replayed
from schedules.rigs import groups
from schedules.sequencer import Progress, Seen, current_step
from schedules.sharing import Claim, Program, claim
from schedules.steps import Measure, Move, Pull, Step, extremes

_ACTIVE = "running", "paused"


class CampaignRun:
    """A campaign that has been started. It steps the sequencer, and notes where its groups are."""

    def __init__(
        self,
        campaign: Campaign,
        wiring: Wiring,
        rigs: Mapping[str, RigController],
        journal: Journal,
        alarms: AlarmManager,
        clock: Clock,
        saved: Saved,
    ) -> None:
        self.name = campaign.name
        self.rigs, self._journal, self._alarms, self._clock = rigs, journal, alarms, clock
        self._wiring = wiring
        self.start_notes: list[str] = []  # for the person who has just started it
        self.seen: dict[str, Seen] = {}  # by condition, in the last cycle
        self._follow(campaign)
        self.saved = keys.PROGRESS.of(self.name).find(saved) or CampaignProgress("running", [])
        self.groups, self.findings = self.saved.groups, self.saved.findings
        self.register = SpecimenRegister(campaign, journal, saved)
        self._add_groups()

    def amend(self, campaign: Campaign, who: str, earlier: Mapping[str, str]) -> None:
        """Follows a file that has met no objection."""
        before, now = self._conditions, self._clock.now()
        wanted = {id(group): self.sites(group) for group in self.groups if self.holds_rig(group)}
        self._follow(campaign)
        for group in self.groups:
            for condition in self.conditions(group):
                if condition.measure_every != before[condition.name].measure_every:
                    progress = group.progress[condition.name]
                    progress = sequencer.with_new_interval(campaign, condition, progress)
                    group.progress[condition.name] = progress
            if self.holds_rig(group) and self.sites(group) != wanted[id(group)]:
                group.is_redirected = True
                self._queue_again(group)
        self._add_groups()
        joined = self.register.enrol(campaign, who, now, earlier)
        has_begun = {name for group in self.groups if group.has_begun for name in group.progress}
        late = [n for n in joined if self.register.places[n].condition in {*has_begun, CONTROL}]
        if late and campaign.properties and self.register.round.number:
            self.register.open_round(dict.fromkeys(campaign.properties, late), now)
        self.save()

    @contextmanager
    def trying(self, campaign: Campaign) -> Iterator[None]:
        """To look at what an amendment would ask of the rigs."""
        before = self.campaign
        self._follow(campaign)
        try:
            yield
        finally:
            self._follow(before)

    def _follow(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self._conditions = {condition.name: condition for condition in campaign.conditions}

    def _add_groups(self) -> None:
        known = {name for group in self.groups for name in group.progress}
        for group in groups(c for c in self.campaign.conditions if c.name not in known):
            progress = {c.name: Progress() for c in group}
            exposers = {c.name: ExposureState(self.name, c.name, []) for c in group}
            self.groups.append(Group("queued", progress, exposers))

    def take_up_places(self, time: float) -> None:
        """At a start: format 1 did not record where a running group was."""
        for group in self.groups:
            group.has_begun |= group.phase in ("running", "measuring", "done")
            if self.is_active and group.phase in ("running", "measuring") and not group.inside:
                self._enter(group, "", time)

    @property
    def state(self) -> CampaignState:
        return self.saved.state

    @property
    def is_active(self) -> bool:
        return self.state in _ACTIVE

    @property
    def is_closed(self) -> bool:
        """It is over, has left every rig and asks for nothing more. Nothing opens it again."""
        has_a_rig = any(group.inside or group.open_rigs for group in self.groups)
        return not (self.is_active or has_a_rig or self.register.round.missing)

    def set_state(self, state: CampaignState) -> None:
        self.saved.state = state
        for group in self.groups:
            self._leave_if_stopped(group)
            self._keep_withdrawn_calls(group)
        self.interrupt()

    def conditions(self, group: Group) -> list[Condition]:
        return [self._conditions[name] for name in group.progress]

    def leg(self, group: Group, condition: Condition) -> Leg:
        return condition.leg_at(group.progress[condition.name].step)

    def rig_name(self, group: Group) -> str:
        """The one in which its current step is to run."""
        return self.leg(group, self._conditions[next(iter(group.progress))]).rig

    def sites(self, group: Group) -> dict[str, Site]:
        """By condition, where its current step is to run."""
        rig = self.rigs[self.rig_name(group)].wired
        legs = {c.name: self.leg(group, c) for c in self.conditions(group)}
        return {name: Site(leg.rig, rig.capability.zone_of(leg)) for name, leg in legs.items()}

    def claim_on(self, rig: str, group: Group, *, is_next: bool = False) -> Claim:
        """Specimens that wait to be taken out take up places, and must meet no new stress."""
        counts = head_counts(self.conditions(group), self.register.saved)
        if is_next or (self.holds_rig(group) and self.rig_name(group) == rig):
            step = next(iter(group.progress.values())).step
            return claim(self.conditions(group), step, self.rigs[rig].wired.capability, counts)
        inside = {site.zone: len(self.register.in_rig(c)) for c, site in group.inside.items()}
        programs: Mapping[str, frozenset[Program]] = {}
        if inside:
            conditions = self.conditions(group)
            leg = self.leg(group, conditions[0])
            # Those that wait to be moved are still under the leg before.
            ran = [
                each for each in conditions[0].legs if each.rig == rig and each.first <= leg.first
            ]
            if ran:
                capability = self.rigs[rig].wired.capability
                programs = claim(conditions, ran[-1].first, capability, counts).programs
        return Claim(rig, programs, inside)

    def step(self, group: Group) -> Step | None:
        """Of its first condition: the others' are of the same kind."""
        first = self.conditions(group)[0]
        return current_step(first, group.progress[first.name])

    def holds_rig(self, group: Group) -> bool:
        return self.is_active and group.phase not in ("queued", "done")

    def to_probe(self, group: Group) -> list[tuple[Condition, str, str]]:
        """The specimens and properties of the round that the group's rig is to measure itself."""
        missing, places = self.register.round.missing, self.register.places
        if not (missing and self.is_active and group.phase in ("running", "measuring")):
            return []
        step, rig = self.step(group), self.rigs[self.rig_name(group)]
        asked = step.measure if isinstance(step, Measure) else ()
        return [
            (condition, specimen, measured)
            for condition in self.conditions(group)
            for measured in sorted(rig.wired.capability.automatic & missing.keys())
            if condition.measure_every or measured in asked
            for specimen in condition.specimens
            if specimen in missing[measured] and places[specimen].is_in(condition.name)
        ]

    def begin(self, group: Group, who: str, since: float | None = None) -> None:
        """A person says that its specimens are in the rig that it is to have."""
        time, came_from = self._clock.now() if since is None else since, group.inside_rig
        self._enter(group, who, time)
        if came_from:
            self.rigs[self.rig_name(group)].take_in_from(self.rigs[came_from])
        group.phase = "running"
        self.close(group, came_from, group.inside_rig)
        for name in group.progress:
            self.register.load(name, who, time, with_removed=group.has_begun)
            if group.has_begun:
                origin = f" from {came_from}" if came_from else ""
                message = f"Moved{origin} to {self.rig_name(group)}."
                self._journal.event("moved", message, self.name, name, who=who)
            else:
                message = f"Step 1: {self._conditions[name].schedule[0]}."
                self._journal.event("step", message, self.name, name, time=time, step=1, who=who)
        group.has_begun = True
        self._settle(group)

    def take_over(self, group: Group, replayed: Mapping[str, Replayed]) -> None:
        """Gives a group that has just begun the progress that its rig's history shows."""
        for name, (progress, events, _) in replayed.items():
            # A rig that runs by itself has no settling to do, so being out of band is an excursion.
            is_settled = (
                self.rigs[self.rig_name(group)].config.monitor_only and progress.counted_s > 0
            )
            group.progress[name] = replace(progress, settled=is_settled)
            for time, event in events:
                self._journal.event(
                    event.type, event.message, self.name, name, time=time, step=event.step
                )
        self.register.pass_rounds(
            max(each.progress.rounds for each in replayed.values()), self._clock.now()
        )
        self._settle(group)

    def take_out(self, group: Group, who: str) -> None:
        """A person says that its specimens are out of the rig."""
        now = self._clock.now()
        inside = [name for condition in group.inside for name in self.register.in_rig(condition)]
        self.register.move(inside, "removed", who, now)
        self.close(group, group.inside_rig)
        self.leave(group, who, now)

    def close(self, group: Group, *rigs: str | None) -> None:
        """A person says that these rigs are closed again. Nothing else ends a turn."""
        group.open_rigs = [rig for rig in group.open_rigs if rig not in rigs]
        group.called_into = [rig for rig in group.called_into if rig not in rigs]
        self.save()

    def has_turn(self, group: Group, rig: RigController) -> bool:
        """Whether no other test can start a hazard there until this group's person confirms."""
        return not rig.takes_turns or rig.name in group.open_rigs

    def waits_for_a_person(self, group: Group) -> bool:
        """Whether its step's task is open."""
        if not self.is_active or group.phase not in ("running", "measuring"):
            return False
        rig = self.rigs[self.rig_name(group)]
        return (
            all(progress.asked for progress in group.progress.values())
            and not group.answered
            and (group.is_called or not self.to_probe(group))
            and self._needs_a_person(group)
            and not rig.verdict.dangers
            and self.has_turn(group, rig)
        )

    def note_calls(self) -> None:
        for group in self.groups:
            group.is_called |= self.waits_for_a_person(group)
            is_called = group.is_called and not group.answered
            if self.state == group.phase == "running":
                self._note_call_to_a_setting(group, self.rigs[self.rig_name(group)])
            if self.is_active and (is_called or group.phase in ("queued", "loading")):
                rigs = (self.rigs[name] for name in self._rigs_in_use(group))
                ready = (x.name for x in rigs if not (x.keeps_running or x.verdict.dangers))
                group.called_into = sorted({*group.called_into, *ready})

    def _note_call_to_a_setting(self, group: Group, rig: RigController) -> None:
        """Only a confirmation answers it. The need for a setting may also just go away."""
        unanswered = [name for name in group.settings_asked if not rig.is_confirmed(name)]
        if asked := rig.settings_to_reach_in_for:
            group.called_into, unanswered = [rig.name], sorted({*unanswered, *asked})
        elif not rig.guard.inputs.awaits_setting:
            if unanswered:
                group.open_rigs = sorted({*group.open_rigs, rig.name})
            unanswered = []
            if not group.is_called:
                group.called_into = []
        group.settings_asked = unanswered

    def _rigs_in_use(self, group: Group) -> set[str]:
        """The one that its specimens are in, and the one that they are about to go into."""
        if not self.is_active or group.phase == "done":
            return set()
        wanted = self.rig_name(group) if self.holds_rig(group) else None
        return set(filter(None, [group.inside_rig, wanted]))

    def _keep_withdrawn_calls(self, group: Group) -> None:
        """Its person may not know that the task has gone, and another test may start there."""
        if not group.called_into:
            return
        # Only a running test keeps the others in a shared rig waiting.
        is_running = self.state == "running"
        held = {r for r in self._rigs_in_use(group) if is_running or not self.rigs[r].takes_turns}
        if withdrawn := set(group.called_into) - held:
            group.open_rigs = sorted({*group.open_rigs, *withdrawn})
            group.called_into = [rig for rig in group.called_into if rig in held]
            group.settings_asked = []

    def _needs_a_person(self, group: Group) -> bool:
        rig = self.rigs[self.rig_name(group)].wired
        return group.is_called or needs_a_person(self.step(group), rig.capability)

    def leave(self, group: Group, who: str, time: float) -> None:
        for name in group.inside:
            placement = Placement(rig=None, zone="", declared=[], who=who)
            self._journal.record(kinds.PLACEMENT, placement, self.name, name, time)
            close_gap(group.exposers[name], self._journal, self._wiring.stresses)
        group.inside = {}
        self.save()

    def _enter(self, group: Group, who: str, time: float) -> None:
        came_from, group.inside = group.inside, self.sites(group)
        for name, site in group.inside.items():
            declared = sorted(self.rigs[site.rig].wired.declared[site.zone])
            placement = Placement(rig=site.rig, zone=site.zone, declared=declared, who=who)
            self._journal.record(kinds.PLACEMENT, placement, self.name, name, time)
            if came_from:
                close_gap(group.exposers[name], self._journal, self._wiring.stresses)
                group.exposers[name].last = {}

    def _leave_if_stopped(self, group: Group) -> None:
        """A rig that stops with its test ages nothing more. In any other, someone must come."""
        rig = group.inside_rig
        if rig is None or (self.is_active and group.phase in ("running", "measuring")):
            return
        is_over = not self.is_active or group.phase == "done"
        is_empty = not any(map(self.register.in_rig, group.inside))
        if is_empty or (is_over and not self.rigs[rig].keeps_running):
            self.leave(group, "", self._clock.now())

    def cycle(self, seconds: float, is_watched: Callable[[Group], bool]) -> None:
        """Counts the seconds that have passed."""
        for group in self.groups:
            if self.is_active and group.phase == "running":
                self._advance(group, seconds, is_watched=is_watched(group))
            if self.is_active and group.phase == "measuring" and not self.to_probe(group):
                self._finish(group)
            self._leave_if_stopped(group)
            self._keep_withdrawn_calls(group)

    def _advance(self, group: Group, seconds: float, *, is_watched: bool) -> None:
        rig, conditions, seen = self.rigs[self.rig_name(group)], self.conditions(group), {}
        is_for_a_person = self._needs_a_person(group)
        is_answered = group.answered if is_for_a_person else not self.to_probe(group)
        may_ask = rig.verdict.may_ask and self.has_turn(group, rig)
        waits_for_turn = rig.demand.is_kept_open and self._is_hazardous(group, rig)
        waits_for_turn |= rig.demand.must_stand_still
        for name, site in group.inside.items():
            seen[name] = Seen(
                stresses=rig.counted(site.zone, rig.stresses(site.zone)),
                findings=self.findings.get(name, {}),
                safe_to_open=not is_for_a_person or may_ask,
                answered=is_answered,
                is_held=waits_for_turn or not rig.verdict.may_time_out,
                is_watched=is_watched,
                is_open=waits_for_turn or rig.is_open,
                limits=rig.wired.capability.zones[site.zone],
            )
        self.seen |= seen
        # The verdict is that of the last cycle, and so of the time that has just passed.
        # A verdict from a pause or a stop knows nothing of a call that still stands.
        is_being_set = not all(map(rig.is_confirmed, group.settings_asked))
        if self.state == "running" and rig.verdict.may_count and not is_being_set:
            self._apply(
                group, sequencer.advance(self.campaign, conditions, group.progress, seen, seconds)
            )
        else:
            group.progress = {n: sequencer.interrupt(p) for n, p in group.progress.items()}

    def interrupt(self) -> None:
        for group in self.groups:
            group.progress = {n: sequencer.interrupt(p) for n, p in group.progress.items()}
        self.save()

    def skip(self, group: Group) -> None:
        if group.phase == "measuring":
            self._finish(group)
        else:
            self._apply(
                group, sequencer.skip(self.campaign, self.conditions(group), group.progress)
            )

    def save(self) -> None:
        self._journal.keep(keys.PROGRESS.of(self.name), self.saved)

    def demand_on(self, name: str, group: Group) -> Demand:
        """What a group wants of a rig that it has, or that its specimens are in."""
        rig, is_inside = self.rigs[name], group.inside_rig == name
        if not self.is_active or group.phase == "done":
            return Demand("person" if is_inside and rig.takes_turns else "none")
        if not is_inside and not (self.holds_rig(group) and self.rig_name(group) == name):
            return Demand()
        if self.state == "paused" or (group.answered and rig.takes_turns):
            return Demand("pause")
        if group.phase in ("queued", "loading"):
            return Demand("person")
        conditions = self.conditions(group)
        steps = [current_step(c, group.progress[c.name]) for c in conditions]
        return Demand(
            "person" if self._needs_a_person(group) else "drive",
            {
                group.inside[c.name].zone: sequencer.setpoints(c, group.progress[c.name])
                for c in conditions
            },
            may_condense=all(step and step.allow_condensation for step in steps),
            wants_sweep=self._wants_sweep(group),
            is_hazardous=rig.takes_turns and self._is_hazardous(group, rig),
            is_getting_ready=not all(progress.asked for progress in group.progress.values()),
        )

    def _is_hazardous(self, group: Group, rig: RigController) -> bool:
        """Whether its current step switches a hazard on, now or at some point."""
        steps = (current_step(c, group.progress[c.name]) for c in self.conditions(group))
        levels = [each for step in steps if step for each in extremes(step)[0].items()]
        table = self.campaign.stresses
        return any(
            level and (table[name].is_hazard or name == "concentration") for name, level in levels
        ) or bool(levels and rig.guard.spec.hazardous.intersection(rig.config.switch_on))

    def _wants_sweep(self, group: Group) -> bool:
        """Also just before a step asks for one, so that nobody is let in between."""
        if group.is_called:
            return False
        step, automatic = (
            self.step(group),
            self.rigs[self.rig_name(group)].wired.capability.automatic,
        )
        will_ask = isinstance(step, Measure) and not all(p.asked for p in group.progress.values())
        if isinstance(step, Measure) and will_ask and not automatic.isdisjoint(step.measure):
            return True
        return bool(self.to_probe(group))

    def _apply(self, group: Group, outcome: sequencer.Outcome) -> None:
        group.progress = outcome.progress
        for name, what, message, _ in outcome.events:
            progress = group.progress[name]
            self._journal.event(what, message, self.name, name, step=progress.step + 1)
            step = current_step(self._conditions[name], progress)
            if what in ("step", "done"):
                group.called_into, group.settings_asked = [], []
                group.answered, group.is_called, group.to_pull = False, False, []
            if what == "round":
                self._open_round(group, name, tuple(self.campaign.properties))
            elif what == "request" and isinstance(step, Measure):
                self._open_round(group, name, step.measure)
            elif what == "request" and isinstance(step, Pull):
                group.to_pull += pulled(step, self.register.present(name))
            elif what == "timeout":
                text = f"{self.name}, {name}: {message}"
                self._alarms.notice(AlarmCondition(f"timeout/{self.name}/{name}", "warning", text))
        self._settle(group)

    def _settle(self, group: Group) -> None:
        """After a change of step."""
        if self.step(group) is None:
            group.phase = "measuring"
        elif isinstance(self.step(group), Move):
            if self.sites(group) == group.inside:  # so the rig must not be made ready for a person
                self.skip(group)
            else:
                self._queue_again(group)

    def _queue_again(self, group: Group) -> None:
        """For another rig. It keeps its progress, but a request is made anew there."""
        group.phase, group.settings_asked = "queued", []
        group.answered, group.is_called, group.to_pull = False, False, []
        group.progress = {
            name: replace(sequencer.interrupt(progress), asked=False)
            for name, progress in group.progress.items()
        }

    def _finish(self, group: Group) -> None:
        group.phase = "done"
        self._leave_if_stopped(group)
        if all(each.phase == "done" for each in self.groups):
            self.set_state("finished")
            self._journal.event("finished", "The campaign is finished.", self.name)
            self._alarms.notice(
                AlarmCondition(f"finished/{self.name}", "info", f"{self.name} is finished.")
            )

    def _open_round(self, group: Group, condition: str, properties: tuple[str, ...]) -> None:
        automatic = self.rigs[self.rig_name(group)].wired.capability.automatic
        exposed, controls = self.register.present(condition), self.register.present(CONTROL)
        wanted = {p: exposed if p in automatic else exposed + controls for p in properties}
        self.register.open_round(wanted, self._clock.now())


def owners_of_specimens(runs: Iterable[CampaignRun]) -> dict[str, str]:
    """By specimen: the active campaign that has it, or else the latest."""
    in_order = sorted(runs, key=lambda run: run.is_active)
    return {name: run.name for run in in_order for name in run.register.places}
