"""Stores photos and documents with the specimen or the round that they belong to."""

import asyncio
import hashlib
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

from daq.documents.attachments import MOST_BYTES, AttachmentRow
from daq.documents.records import AttachmentData, AuditEntry
from daq.errors import UserError, suggest
from daq.files.dates import time_zone
from daq.files.images import image_type, time_taken
from daq.queries.attachments import attachments
from daq.station.control.loop import ControlLoop
from daq.station.control.run import CampaignRun, owners_of_specimens
from daq.store import Reader, kinds
from daq.store.model import File

_CLOCKS_DIFFER_S = 86400.0  # a camera may be set to another time zone


class Target(NamedTuple):
    """What files are attached to: either a specimen or a round."""

    campaign: str | None = None
    specimen: str | None = None
    round: int | None = None


class Attacher:
    """The checker and storer of attachments."""

    def __init__(self, control: ControlLoop, reader: Reader) -> None:
        self._control, self._reader, self._journal = control, reader, control.journal
        self._turn = asyncio.Lock()  # repeats are found in the store, so one must finish first

    async def attach(
        self, sent: Sequence[tuple[str, bytes]], target: Target, caption: str, who: str
    ) -> list[AttachmentRow]:
        """Takes names and contents, all or none. Returns the new ones, once they are on disk."""
        target = target._replace(campaign=self._campaign_of(target))
        files = await asyncio.to_thread(lambda: [_checked(*each) for each in sent])
        async with self._turn:
            await self._journal.flush("Nothing was attached.")
            before = await asyncio.to_thread(attachments, self._reader, *target)
            known = {(row["sha256"], row["name"], row["caption"]) for row in before}
            for file in files:
                if (file.sha256, file.name, caption) not in known:
                    known.add((file.sha256, file.name, caption))
                    self._store(file, target, caption, who)
            await self._journal.flush()
            return (await asyncio.to_thread(attachments, self._reader, *target))[len(before) :]

    def _store(self, file: File, target: Target, caption: str, who: str) -> None:
        about = target.campaign or "", target.specimen or ""
        data = AttachmentData(
            name=file.name,
            sha256=file.sha256,
            size_bytes=len(file.content),
            image_type=image_type(file.content),
            caption=caption,
            round=target.round,
            who=who,
        )
        taken = time_taken(file.content, time_zone(self._control.wiring.lab.timezone))
        if taken is not None and 0 < taken < self._control.clock.now() + _CLOCKS_DIFFER_S:
            data["taken"] = taken
        self._journal.batch.files.append(file)
        self._journal.record(kinds.ATTACHMENT, data, *about)
        message = f"{who} attached {file.name} to {target.specimen or f'round {target.round}'}."
        audit = AuditEntry(who=who, action="attached", message=message, why="")
        self._journal.record(kinds.AUDIT, audit, *about)

    def _campaign_of(self, target: Target) -> str:
        if (target.specimen is None) == (target.round is None):
            raise UserError("Name either a specimen or a round to attach the files to.")
        known = self._control.runs
        if target.campaign is not None and target.campaign not in known:
            cure = suggest(target.campaign, known)
            raise UserError(f"There is no campaign '{target.campaign}'. {cure}")
        runs = [run for run in known.values() if target.campaign in (None, run.name)]
        if not runs:
            raise UserError("There is no campaign to attach the files to. Start one first.")
        if target.round is not None:
            return _owner_of_round(runs, target.round)
        return _owner_of_specimen(runs, target.specimen or "")


def _owner_of_specimen(runs: list[CampaignRun], specimen: str) -> str:
    owners = owners_of_specimens(runs)
    if specimen not in owners:
        raise UserError(f"There is no specimen '{specimen}'. {suggest(specimen, owners)}")
    return owners[specimen]


def _owner_of_round(runs: list[CampaignRun], number: int) -> str:
    """Every campaign counts its own rounds, so there must be no doubt about which is meant."""
    fitting = [run for run in runs if run.is_active] or runs
    if len(fitting) > 1:
        names = [run.name for run in fitting]
        raise UserError(f"Name the campaign that round {number} belongs to. {suggest('', names)}")
    run = fitting[0]
    latest = run.register.round.number
    if not 1 <= number <= latest:
        so_far = f"Its latest is round {latest}." if latest else "It has had none yet."
        raise UserError(f"{run.name} has no round {number}. {so_far}")
    return run.name


def _checked(name: str, content: bytes) -> File:
    name = PureWindowsPath(name).name or "file"  # some senders give a whole path
    if not content:
        raise UserError("this file is empty, so nothing was attached.", name)
    if len(content) > MOST_BYTES:
        limit = f"{MOST_BYTES / 1e6:g} MB"
        raise UserError(f"this file is over the limit of {limit}, so nothing was attached.", name)
    return File(hashlib.sha256(content).hexdigest(), name, content)
