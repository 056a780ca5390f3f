"""Commands to the station. Each answers once it has acted and is on disk."""

import math
from shlex import quote
from typing import Annotated

from fastapi import Form, UploadFile
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from daq.config.campaign import parse_campaign
from daq.documents.replies import (
    AcknowledgeReply,
    AcknowledgeSeenReply,
    CampaignReply,
    CheckReply,
    CommandReply,
    MakeSafeReply,
    StopReply,
)
from daq.errors import UserError
from daq.files.text import decode
from daq.station import checking
from daq.web.context import Web, Who
from daq.web.inputs import Body, Label, Reason, Remark, Time, file_name
from daq.web.routing import router
from daq.wording import counted
from schedules.units import show, show_duration

operator = router("operator", "Control")
admin = router("admin", "Control")
ROUTERS = (operator, admin)


class OnCampaign(Body):
    """A command to one campaign."""

    campaign: Label | None = None
    """By default the only one that this can apply to."""
    why: Remark = ""


class Abort(OnCampaign):
    """A command to one campaign that needs a reason."""

    why: Reason


class Skip(Abort):
    """A command to end the current step of a condition."""

    condition: Label | None = None
    step: Annotated[int, Field(strict=True, ge=1)] | None = None
    """If it is given, no other step is ended. The last round has the number after the last step."""


class Amendment(Body):
    """A new file for a campaign, with the reason for the change."""

    file: UploadFile
    why: Reason
    campaign: Label | None = None
    """If it is given, the file of any other campaign is refused."""
    version: Label | None = None
    """From `/campaign/draft`. If it is given, and the file has changed since, this is refused."""


class Confirmation(Body):
    """A person's word that a task is done."""

    task: Label | None = None
    """By default the only one that a rig is waiting for."""
    value: Annotated[float, Field(strict=True)] | None = None
    """What was found, for a task of the kind `check`."""


class Acknowledgement(Body):
    """A person's word that they have seen an alarm."""

    key: Label | None = None
    """By default every open alarm, but that of a rig which a person made safe."""
    why: Remark = ""


class SeenAlarm(Body):
    """An alarm as a person saw it."""

    key: Annotated[str, Field(min_length=1, max_length=2000)]
    raised: Time
    """As the status gave it. An alarm that has been raised again since then is left open."""


class SeenAlarms(Body):
    """A person's word that they have read these alarms."""

    alarms: Annotated[list[SeenAlarm], Field(min_length=1, max_length=1000)]
    why: Remark = ""


class Shelving(Body):
    """A command to silence an alarm for a time."""

    key: Label
    seconds: float
    why: Reason


class MakeSafe(Body):
    """A command to put rigs into their safe state."""

    rig: Label | None = None
    """By default every rig."""
    why: Remark = ""


class Stop(Body):
    """A command to stop the service."""

    why: Remark = ""


class Setting(Body):
    """A command to hold an output at a value."""

    channel: Label
    value: Annotated[float, Field(strict=True)] | None
    """In the channel's unit. Null lets go of it."""
    seconds: Annotated[float, Field(strict=True, gt=0)] | None = None
    """The station lets go of it by itself after this time."""
    why: Reason


class Note(Body):
    """A note for the log."""

    text: Reason
    campaign: Annotated[str, Field(max_length=400)] | None = None
    subject: Annotated[str, Field(max_length=400)] | None = None
    """The rig, condition or specimen that it is about."""


@operator.post("/campaign/check")
def check(web: Web, file: UploadFile) -> CheckReply:
    """Whether the rigs can run a campaign file, and its timeline. Changes nothing."""
    # The wiring never changes, so a long file can be checked away from the control loop.
    wiring, name = web.station.wiring, file_name(file)
    campaign = wiring.parse_campaign(decode(file.file.read(), name), name)
    checking.refuse_unsafe_probes(wiring, campaign, name)
    plan = checking.plan(campaign, wiring)
    return {
        "message": " ".join([f"{campaign.name} can run.", *plan["queue"]]),
        "plan": plan,
        "warnings": checking.warnings(wiring, campaign),
    }


@operator.post("/campaign/start")
async def start(
    web: Web, who: Who, file: UploadFile, since: Annotated[Time | None, Form()] = None
) -> CampaignReply:
    """With `since`, the specimens have been in from then, and the rig's history counts."""
    text, name = await _text_and_name(file)
    campaign = await web.command(lambda commands: commands.start(text, name, who, since))
    notes = await web.handle.look(lambda: web.station.control.runs[campaign].start_notes)
    return {"message": " ".join([f"Started {campaign}.", *notes]), "campaign": campaign}


@operator.post("/campaign/amend")
async def amend(
    web: Web, who: Who, form: Annotated[Amendment, Form(media_type="multipart/form-data")]
) -> CampaignReply:
    """Replaces a campaign's file with one that differs in what is to come, or in its analysis."""
    text, name = await _text_and_name(form.file)
    if form.campaign:
        stresses = web.station.wiring.stresses
        amended = await run_in_threadpool(parse_campaign, text, name, stresses=stresses)
        if amended.name != form.campaign:
            raise UserError(f"this is the file of {amended.name}, not of {form.campaign}.", name)
    campaign = await web.command(
        lambda commands: commands.amend(text, name, who, form.why, form.version)
    )
    return _campaign_reply("Amended", campaign)


@operator.post("/campaign/pause")
async def pause(web: Web, who: Who, body: OnCampaign) -> CampaignReply:
    """Its rigs go to their safe state, and stay its own."""
    campaign = await web.command(lambda commands: commands.pause(body.campaign, who, body.why))
    return _campaign_reply("Paused", campaign)


@operator.post("/campaign/resume")
async def resume(web: Web, who: Who, body: OnCampaign) -> CampaignReply:
    campaign = await web.command(lambda commands: commands.resume(body.campaign, who, body.why))
    return _campaign_reply("Resumed", campaign)


@operator.post("/campaign/abort")
async def abort(web: Web, who: Who, body: Abort) -> CampaignReply:
    """Ends a campaign for good, and makes its rigs safe."""
    campaign = await web.command(lambda commands: commands.abort(body.campaign, who, body.why))
    return _campaign_reply("Aborted", campaign)


@operator.post("/campaign/skip")
async def skip(web: Web, who: Who, body: Skip) -> CampaignReply:
    """Ends the current step of a condition, and of those that share its rig."""
    name = await web.command(
        lambda commands: commands.skip(body.campaign, body.condition, who, body.why, body.step)
    )
    return _campaign_reply("Skipped a step of", name)


@operator.post("/tasks/confirm")
async def confirm(web: Web, who: Who, body: Confirmation) -> CommandReply:
    task_text = await web.command(lambda commands: commands.confirm(body.task, who, body.value))
    return {"message": f"Confirmed: {task_text}"}


@operator.post("/alarms/acknowledge")
async def acknowledge(web: Web, who: Who, body: Acknowledgement) -> AcknowledgeReply:
    """A trip whose cause has gone is released. `outcome` says why any other stays latched."""
    outcome = await web.command(lambda commands: commands.acknowledge(body.key, who, body.why))
    done = [key for key, obstacle in outcome.items() if not obstacle]
    sentences = [f"Acknowledged {', '.join(done)}."] if done else []
    sentences += [f"{key} stays latched: {why.rstrip('.')}." for key, why in outcome.items() if why]
    return {
        "message": " ".join(sentences) or "There is nothing to acknowledge.",
        "outcome": outcome,
    }


@operator.post("/alarms/acknowledge-seen")
async def acknowledge_seen(web: Web, who: Who, body: SeenAlarms) -> AcknowledgeSeenReply:
    """Several alarms at once. It never acknowledges a trip, so it starts no rig."""
    raised = {alarm.key: alarm.raised for alarm in body.alarms}
    outcome = await web.command(lambda commands: commands.acknowledge_seen(raised, who, body.why))
    left = [f"{key} was not acknowledged: {why}." for key, why in outcome.items() if why]
    done = len(outcome) - len(left)
    message = " ".join([f"Acknowledged {counted(done, 'alarm')}.", *left])
    return {"message": message, "outcome": outcome}


@operator.post("/alarms/shelve")
async def shelve(web: Web, who: Who, body: Shelving) -> CommandReply:
    """Silences an alarm for a time. What it has tripped stays tripped."""
    await web.command(lambda commands: commands.shelve(body.key, body.seconds, who, body.why))
    return {"message": f"Shelved {body.key} for {show_duration(body.seconds)}."}


@operator.post("/rigs/safe")
async def make_safe(web: Web, who: Who, body: MakeSafe) -> MakeSafeReply:
    """The rig stays safe until that is acknowledged. This never needs a reason."""
    rigs = await web.command(lambda commands: commands.make_safe(body.rig, who, body.why))
    watched = [name for name in rigs if web.station.lab.rigs[name].monitor_only]
    driven = [name for name in rigs if name not in watched]
    message = f"Going to the safe state: {', '.join(driven) or 'every output'}."
    if watched:
        warning = (
            f"NOT made safe, since it is only watched: {', '.join(watched)}. Use its own panel."
        )
        message = f"{warning} {message}" if driven else warning
    if first := next(iter(rigs), None):
        message += f" To release {first}: sunsoak ack {quote(rigs[first])}"
    return {"message": message, "rigs": list(rigs)}


@operator.post("/channels/set")
async def set_channel(web: Web, who: Who, body: Setting) -> CommandReply:
    """Holds an output at a value, within its limits and interlocks."""
    seconds = body.seconds or math.inf
    await web.command(
        lambda commands: commands.set(body.channel, body.value, who, body.why, seconds)
    )
    if body.value is None:
        return {"message": f"Let go of {body.channel}."}
    unit = web.station.wiring.channels[body.channel].unit
    return {"message": f"Set {body.channel} to {show(body.value, unit)}."}


@operator.post("/notes")
async def note(web: Web, who: Who, body: Note) -> CommandReply:
    await web.command(
        lambda commands: commands.note(body.text, who, body.campaign or "", body.subject or "")
    )
    return {"message": "Noted."}


@admin.post("/service/stop")
async def stop_service(web: Web, who: Who, body: Stop) -> StopReply:
    """Answers once the outputs are read back. Only the station's computer can start it again."""
    return await web.handle.call(lambda: web.station.stopper.stop(who, body.why))


async def _text_and_name(file: UploadFile) -> tuple[str, str]:
    name = file_name(file)
    return decode(await file.read(), name), name


def _campaign_reply(what: str, campaign: str) -> CampaignReply:
    return {"message": f"{what} {campaign}.", "campaign": campaign}
