"""What people can do to a running station."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Mapping
from shlex import quote
from typing import Literal

from daq import wording
from daq.documents.progress import CampaignFile
from daq.documents.records import Action, CampaignVersion, FailureKind
from daq.errors import UserError, suggest
from daq.queries.commissioning import failed_instruments
from daq.station import acknowledging, starting
from daq.station.control.campaign_files import own_stresses
from daq.station.control.loop import ControlLoop
from daq.station.control.run import CampaignRun, owners_of_specimens
from daq.station.control.task import Task
from daq.station.refits.refitter import Refitter
from daq.station.setting import check_setting, is_a_hazard_in_no_rig
from daq.station.takeover import replay_since
from daq.store import Reader, keys, kinds
from schedules.amending import changes
from schedules.campaign import Campaign
from schedules.replay import Replayed
from schedules.units import show


class Commands:
    """The commands of one station. They must be awaited on its event loop.

    Each is audited, acts at once, and returns only when it is on disk.
    """

    def __init__(
        self,
        control: ControlLoop,
        refitter: Refitter,
        reader: Reader,
        judge: Callable[[list[str]], Awaitable[None]],
    ) -> None:
        """`judge` is given the campaigns whose verdicts may have changed."""
        self._control, self._refitter, self._judge = control, refitter, judge
        self._journal, self._wiring, self._reader = control.journal, control.wiring, reader

    async def start(self, text: str, file: str, who: str, since: float | None = None) -> str:
        """Returns the campaign's name. Its specimens must be in each rig that can take them now.

        With `since`, they have been there from that time, and it counts from the rigs' history.
        """
        campaign = await asyncio.to_thread(self.check, text, file)
        replayed = {} if since is None else await self._replay(campaign, since)
        self._control.catch_up()
        if problem := self._journal.problem:
            raise UserError(f"Nothing can start now. {problem}")
        self._wiring.refuse_unsafe_probes(campaign, file)
        kept = self._file_to_keep(campaign, text, file)
        earlier = starting.admissible(self._control, campaign, file, is_taken_over=bool(replayed))
        self._keep_file(campaign.name, kept, who, "started")
        self._journal.audit("started", f"Started by {who}.", who, "", campaign.name)
        run = starting.start(self._control, campaign, who, earlier, since, replayed)
        await self._take_effect()
        rigs = {leg.rig for leg in campaign.legs()}
        run.start_notes += await asyncio.to_thread(
            failed_instruments, self._reader, self._wiring, rigs
        )
        await self._judge([run.name])
        return run.name

    async def _replay(self, campaign: Campaign, since: float) -> dict[str, Replayed]:
        self._control.catch_up()
        await self._journal.flush("Nothing was started.")
        now = self._control.clock.now()
        return await asyncio.to_thread(
            replay_since, self._reader, campaign, self._wiring, since, now
        )

    def check(self, text: str, file: str) -> Campaign:
        """For any thread. A long file takes seconds, which the control loop cannot spare."""
        return self._wiring.parse_campaign(text, file)

    async def pause(self, campaign: str | None, who: str, why: str = "") -> str:
        """Its rigs go to their safe state, and stay its own."""
        run = self._run(campaign, "running")
        run.set_state("paused")
        return await self._done("paused", f"Paused by {who}.", who, why, run.name)

    async def resume(self, campaign: str | None, who: str, why: str = "") -> str:
        is_any_paused = any(run.state == "paused" for run in self._control.runs.values())
        if not is_any_paused and (trips := list(acknowledging.trips_by_key(self._control))):
            cure = f"sunsoak ack {quote(trips[0])}"
            raise UserError(f"Nothing is paused, but a rig has tripped: {cure}")
        run = self._run(campaign, "paused")
        run.set_state("running")
        return await self._done("resumed", f"Resumed by {who}.", who, why, run.name)

    async def abort(self, campaign: str | None, who: str, why: str = "") -> str:
        run = self._run(campaign, "running", "paused")
        run.set_state("aborted")
        if run.register.round.missing:
            run.register.close_round(self._control.clock.now(), who)
        return await self._done("aborted", f"Aborted by {who}.", who, why, run.name)

    async def skip(
        self,
        campaign: str | None,
        condition: str | None,
        who: str,
        why: str = "",
        step: int | None = None,
    ) -> str:
        """Ends the current step of a condition, and of those that share its rig.

        With `step`, it ends no other. The round after the last step has the next number.
        """
        run = self._run(campaign, "running", "paused")
        groups = [group for group in run.groups if group.phase in ("running", "measuring")]
        running = {name: group for group in groups for name in group.progress}
        if condition is None and len(groups) == 1:
            condition = next(iter(running))
        if condition not in running:
            raise UserError(
                f"Name a condition that is running. {suggest(condition or '', running)}"
            )
        group = running[condition]
        current = group.progress[condition].step + 1
        if step not in (None, current):
            what = ", its last round of measurements" if group.phase == "measuring" else ""
            raise UserError(
                f"Nothing was skipped. '{condition}' is at step {current}{what}, not at {step}."
            )
        message = f"Step {current} was skipped by {who}."
        run.skip(group)
        run.save()
        return await self._done("skipped", message, who, why, run.name, condition)

    async def amend(
        self, text: str, file: str, who: str, why: str = "", version: str | None = None
    ) -> str:
        """Replaces a campaign's file. Only what is to come, and the analysis, may differ.

        With `version`, it replaces no other version of the file than that one.
        """
        amended = await asyncio.to_thread(self.check, text, file)
        run = self._run(amended.name, "running", "paused", "finished", "aborted")
        if version not in (None, self._control.files[run.name].version):
            raise UserError(
                f"Someone else has changed '{run.name}' since you opened it. Your change was not "
                "stored. Open the campaign again, and repeat your change."
            )
        kept = self._file_to_keep(amended, text, file)
        earlier = starting.amendable(self._control, run, amended, file)
        if not (changed := changes(run.campaign, amended)):
            raise UserError(f"This is what '{run.name}' has already. Is the file saved?", file)
        self._keep_file(run.name, kept, who, "amended")
        run.amend(amended, who, earlier)
        if changed != ["report"]:
            self._refitter.request(run.name)
        message = f"Amended by {who}: {', '.join(changed)}."
        await self._done("amended", message, who, why, run.name)
        await self._judge([run.name])
        return run.name

    async def confirm(self, task: str | None, who: str, value: float | None = None) -> str:
        """With no id, the one task that a rig is waiting for. Returns what was confirmed."""
        self._control.catch_up()
        tasks = {each.id: each for each in self._control.tasks()}
        awaited = [each.id for each in tasks.values() if each.is_waited_for]
        if (
            task is None
            and len(awaited) == 1
            and _is_the_only_call(self._control, tasks[awaited[0]])
        ):
            task = awaited[0]
            if tasks[task].must_be_named:
                raise UserError(
                    f"{tasks[task].text} It is about a hazard, so name it: "
                    f"sunsoak confirm {quote(task)}"
                )
        if task not in tasks:
            raise UserError(f"Name a task that is open. {suggest('', tasks)}")
        chosen = tasks[task]
        text = chosen.text
        if chosen.enter and value is not None:
            text += f" {chosen.enter(value, who)}"
        elif chosen.enter:
            raise UserError(
                f"This task needs a value: sunsoak confirm {quote(task)} --value NUMBER"
            )
        elif value is not None:
            raise UserError("This task takes no value. Leave it out.")
        else:
            chosen.confirm(who)
        await self._done(
            "confirmed", f"Confirmed by {who}: {text}", who, "", chosen.campaign, chosen.rig
        )
        return text

    async def acknowledge(self, key: str | None, who: str, why: str = "") -> dict[str, str | None]:
        """One alarm, or all. A trip whose cause has gone is released, and its rig starts again.

        Returns each key with None, or with why its trip stays latched.
        """
        self._control.catch_up()
        outcome, seen = acknowledging.acknowledge(self._control, key, who)
        if seen:
            await self._done("acknowledged", f"{who} acknowledged {', '.join(seen)}.", who, why)
        return outcome

    async def acknowledge_seen(
        self, raised: Mapping[str, float], who: str, why: str = ""
    ) -> dict[str, str | None]:
        """Several alarms that a person has read. It never releases a latch or starts a rig.

        `raised` has, by key, when the alarm that they read was raised.
        Returns each key with None, or with why that alarm was left as it is.
        """
        self._control.catch_up()
        outcome = acknowledging.acknowledge_seen(self._control, raised, who)
        if seen := [key for key, obstacle in outcome.items() if obstacle is None]:
            await self._done("acknowledged", f"{who} acknowledged {', '.join(seen)}.", who, why)
        return outcome

    async def shelve(self, key: str, seconds: float, who: str, why: str = "") -> None:
        self._control.catch_up()
        if not 0 < seconds <= 30 * 86400:
            raise UserError("An alarm can be shelved for up to 30 days.")
        self._control.alarms.shelve(self._control.alarms.find(key), seconds, who)
        await self._done("shelved", f"{who} shelved {key}.", who, why)

    async def make_safe(self, rig: str | None, who: str, why: str = "") -> dict[str, str]:
        """One rig, or all. It stays safe, also over a restart, until that is acknowledged.

        Returns, by rig, the key of the alarm by which this person releases it.
        """
        self._control.catch_up()
        guards = self._control.supervisor.guards
        if rig is not None and rig not in guards:
            raise UserError(f"There is no rig '{rig}'. {suggest(rig, guards)}")
        names = [rig] if rig else list(guards)
        padlocks = {name: guards[name].padlock(who, self._control.clock.now()) for name in names}
        for name in list(self._control.by_hand):
            if rig is None or is_a_hazard_in_no_rig(self._control, name):
                del self._control.by_hand[name]
        await self._done(
            "made safe", f"{who} made {', '.join(names)} safe.", who, why, "", rig or ""
        )
        return padlocks

    async def set(
        self, channel: str, value: float | None, who: str, why: str = "", seconds: float = math.inf
    ) -> None:
        """Holds an output at a value, within limits and interlocks, until None lets it go, the
        `seconds` have passed, a campaign takes its rig, or the service stops."""
        self._control.catch_up()
        if value is None:
            if self._control.by_hand.pop(channel, None) is None:
                raise UserError(
                    f"{channel} is not set by hand. {suggest(channel, self._control.by_hand)}"
                )
            await self._done("set by hand", f"{who} let go of {channel}.", who, why)
            return
        check_setting(self._control, channel, value)
        if self._wiring.is_manual(channel) and seconds < math.inf:
            raise UserError(f"Only a person can change {channel}, so it cannot be set for a time.")
        if self._wiring.is_manual(channel):
            self._control.manual.confirm(channel, value, who)
        elif self._control.supervisor.is_off(channel, value):  # so it is, unless it is granted
            self._control.by_hand.pop(channel, None)
        else:
            self._control.by_hand[channel] = value
            self._control.by_hand_until[channel] = self._control.clock.monotonic() + seconds
        shown = show(value, self._wiring.channels[channel].unit)
        await self._done("set by hand", f"{who} set {channel} to {shown}.", who, why)

    async def note(self, text: str, who: str, campaign: str = "", subject: str = "") -> None:
        self._control.catch_up()
        if campaign:
            self._run(campaign, "running", "paused", "finished", "aborted")
        await self._done("note", text, who, "", campaign, subject)

    async def move(
        self,
        campaign: str | None,
        specimens: list[str],
        action: Action,
        who: str,
        why: str = "",
        to: str | None = None,
        time: float | None = None,
        failure: FailureKind | None = None,
    ) -> None:
        """Enters custody for all of the specimens, or for none. `time` may lie in the past."""
        owners = owners_of_specimens(self._control.runs.values())
        if not specimens or (campaign is None and specimens[0] not in owners):
            first = specimens[0] if specimens else ""
            raise UserError(f"There is no specimen '{first}'. {suggest(first, owners)}")
        run = self._run(
            campaign or owners[specimens[0]], "running", "paused", "finished", "aborted"
        )
        now = self._control.clock.now()
        if time is not None and time > now:
            raise UserError("That time is in the future.")
        for name in specimens:
            place = run.register.places.get(name)
            if place and time is not None and place.since > time:
                raise UserError(f"{name} was {place.action} later than that. Give a later time.")
        failure = failure or {}
        _check_failure(failure, action, run.campaign)
        run.register.move(specimens, action, who, now if time is None else time, to, why, failure)
        self._refitter.request(run.name)
        what = wording.custody(action, failure.get("mode"), failure.get("property"))
        await self._done(
            "custody", f"{', '.join(specimens)}: {what}, says {who}.", who, why, run.name
        )
        await self._judge([run.name])

    def _run(self, name: str | None, *states: str) -> CampaignRun:
        """With no name, the one campaign that is in one of the states."""
        self._control.catch_up()
        runs: Mapping[str, CampaignRun] = self._control.runs
        fitting = [run.name for run in runs.values() if run.state in states]
        if name is None and len(fitting) == 1:
            return runs[fitting[0]]
        if name is None and not fitting:
            others = [f" '{run.name}' is {run.state}." for run in runs.values() if run.is_active]
            raise UserError(f"No campaign is {states[0]}.{''.join(others)}")
        if name is None:
            raise UserError(f"Name a campaign that is {states[0]}. {suggest('', fitting)}")
        if name not in runs:
            raise UserError(f"There is no campaign '{name}'. {suggest(name, runs)}")
        if name not in fitting:
            raise UserError(f"'{name}' is {runs[name].state}, not {states[0]}.")
        return runs[name]

    def _file_to_keep(self, campaign: Campaign, text: str, file: str) -> CampaignFile:
        before = self._control.files.get(campaign.name)
        if before is None:
            number = len(self._control.files)
            return CampaignFile(text, file, number, own_stresses(campaign, self._wiring))
        stresses = own_stresses(campaign, self._wiring, before.stresses)
        return CampaignFile(text, file, before.number, stresses)

    def _keep_file(
        self, name: str, kept: CampaignFile, who: str, what: Literal["started", "amended"]
    ) -> None:
        self._control.files[name] = kept
        self._journal.keep(keys.CAMPAIGN_FILE.of(name), kept)
        version = CampaignVersion(what=what, who=who, file=kept.file, text=kept.text)
        self._journal.record(kinds.CAMPAIGN, version, name)

    async def _done(
        self,
        what: str,
        message: str,
        who: str,
        why: str = "",
        campaign: str = "",
        subject: str = "",
    ) -> str:
        self._journal.audit(what, message, who, why, campaign, subject)
        await self._take_effect()
        return campaign

    async def _take_effect(self) -> None:
        self._control.decide()
        await self._journal.flush()


def _is_the_only_call(control: ControlLoop, task: Task) -> bool:
    """Whoever has just done some other task must not start this one's rig by mistake."""
    for other in control.tasks():
        is_elsewhere = other.rig not in ("", task.rig) and other.enter is None
        if other.stalls or is_elsewhere:
            return False
    # A task is hidden for as long as its rig is in doubt, but its person does not know that.
    return not any(
        run.is_active and run.rig_name(group) != task.rig
        for run in control.runs.values()
        for group in run.groups
        if group.is_called or (group.phase == "loading" and group.inside_rig != task.rig)
    )


def _check_failure(failure: FailureKind, action: Action, campaign: Campaign) -> None:
    if failure and action != "failed":
        raise UserError("Only a failure has a mode or a property. Leave them out.")
    measured = failure.get("property")
    if measured is not None and measured not in campaign.properties:
        cure = suggest(measured, campaign.properties)
        raise UserError(f"{campaign.name} has no property '{measured}'. {cure}")
