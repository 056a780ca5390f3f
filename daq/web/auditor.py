"""Enters in the audit log what `Commands` does not: accounts, measurements and reports."""

import asyncio
import logging
import time
from contextlib import suppress

from daq.documents.records import AuditEntry
from daq.errors import UserError
from daq.station.handle import StationHandle
from daq.store import StoreError, kinds
from daq.web.access.accounts import Accounts, Change

log = logging.getLogger(__name__)

_POLL_S = 2.0


class Auditor:
    """The web layer's writer to the audit log."""

    def __init__(self, handle: StationHandle, accounts: Accounts) -> None:
        self._handle, self._accounts = handle, accounts
        self._journal = handle.station.journal
        self._lock = asyncio.Lock()
        self._last_entered = 0  # the number of the last change that the journal has

    def enter(self, who: str, action: str, message: str, campaign: str, why: str = "") -> None:
        """To be called on the control loop, in the same call as the action."""
        entry = AuditEntry(who=who, action=action, message=message, why=why)
        self._journal.record(kinds.AUDIT, entry, campaign)

    async def enter_download(self, who: str, action: str, what: str, campaign: str) -> None:
        """A store that is full still gives its data. The entry then waits in the journal."""
        message = f"{who or 'A viewer'} {what}."
        await self._handle.call(lambda: self.enter(who, action, message, campaign))
        with suppress(StoreError):
            await self._handle.call(self._journal.flush)

    async def run(self) -> None:
        """Carries changes to the accounts into the audit log, until it is cancelled."""
        has_warned = False
        while True:
            await asyncio.sleep(_POLL_S)
            try:
                await self.catch_up()
                has_warned = False
            except UserError as error:
                if not has_warned:
                    log.warning("Changes to accounts are waiting for the audit log. %s", error)
                has_warned = True

    async def catch_up(self) -> None:
        """A change is forgotten only once the store has it."""
        async with self._lock:
            changes = await asyncio.to_thread(self._accounts.changes)
            if not changes:
                return
            if await self._handle.call(lambda: self._store(changes)):
                await asyncio.to_thread(self._accounts.forget_changes, changes[-1].number)
                self._last_entered = 0

    async def _store(self, changes: list[Change]) -> bool:
        station = self._handle.station
        if not station.control.is_running:
            return False
        for number, when, who, action, message in changes:
            if number > self._last_entered:
                entry = AuditEntry(who=who, action=action, message=message, why="")
                age_s = max(time.time() - when, 0.0)  # the station's clock may be a simulated one
                self._journal.record(kinds.AUDIT, entry, time=station.clock.now() - age_s)
                self._last_entered = number
        await self._journal.flush()
        return True
