"""Someone who does what the station asks, through its commands and its inbox."""

import asyncio
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from daq.control.run import Run
from daq.files.dates import time_zone
from daq.simulation.ageing import Specimens
from daq.simulation.spectrometer import asc_file
from daq.simulation.world import World
from daq.specimens.register import IN_RIG
from daq.station import Station

WHO = "simulated technician"

_PATIENCE_POLLS = 50


class Technician:
    def __init__(self, station: Station, world: World, specimens: Specimens) -> None:
        self._station, self._world, self._specimens = station, world, specimens
        self._control, self._commands = station.control, station.commands

    async def start(self, text: str, file: str) -> Run:
        run = self._control.runs[await self._commands.start(text, file, WHO)]
        for group in run.groups:
            if group.phase == "running":
                self._specimens.mount(run.conditions(group))
        return run

    async def attend(self, run: Run) -> None:
        """Does all that is waiting now."""
        await self._answer_alarms(run)
        if any(self._by_hand(run)):
            await self._measure(run)
        while task := next((t for t in self._control.tasks() if t.is_waited_for), None):
            for name, value in self._control.rigs[task.rig].to_set_by_hand.items():
                self._world.force(name, value)
            if task.kind == "measure" and any(self._by_hand(run)):
                return
            for group in run.groups:
                if group.phase == "loading" and run.rig_name(group) == task.rig:
                    self._specimens.mount(run.conditions(group))
            await self._commands.confirm(task.id, WHO)
            if task.kind == "set":
                return  # it stays open until the next poll

    async def _answer_alarms(self, run: Run) -> None:
        guards = self._control.supervisor.guards.values()
        is_mended = any(guard.latches.keys() - guard.breaches.keys() for guard in guards)
        alarms = self._control.alarms.open.values()
        if is_mended or any(a.severity != "info" and not a.acknowledged_by for a in alarms):
            await self._commands.acknowledge(None, WHO)
        if run.state == "paused":
            await self._commands.resume(run.name, WHO)

    def _by_hand(self, run: Run) -> Iterator[tuple[str, str]]:
        """Each property and specimen that the round lacks, and that no rig will measure."""
        for measured, missing in run.register.round.missing.items():
            for name in missing:
                place = run.register.places[name]
                rig = place.action in IN_RIG and run.campaign.condition(place.condition).rig
                if not rig or measured not in run.rigs[rig].wired.capability.automatic:
                    yield measured, name

    async def _measure(self, run: Run) -> None:
        rigs = [run.rigs[run.rig_name(g)] for g in run.groups if g.phase == "running"]
        must_pause = run.state == "running" and not all(rig.is_safe_to_open for rig in rigs)
        if must_pause:
            await self._commands.pause(run.name, WHO, "to measure")
            if not await self._wait_for(lambda: all(rig.is_safe_to_open for rig in rigs)):
                return
        inbox = self._station.inbox.folder
        files = {inbox / name: text for name, text in self._files(run)}
        for path, text in files.items():
            path.write_bytes(text.encode())
        if must_pause:
            await self._commands.resume(run.name, WHO, "measured")
        await self._wait_for(lambda: not any(path.exists() for path in files))
        for reason in inbox.glob("refused/*.why.txt"):
            raise RuntimeError(f"The inbox refused a simulated file: {reason.read_text('utf-8')}")

    def _files(self, run: Run) -> Iterator[tuple[str, str]]:
        now = datetime.fromtimestamp(int(self._world.now()), UTC)
        local, rows = now.astimezone(time_zone(self._station.lab.timezone)), []
        for measured, name in self._by_hand(run):
            value = self._specimens.measure(measured, name)
            if measured == "reflectance":
                # The UTC in the name settles the hour that autumn repeats.
                yield f"{name}_{now:%Y-%m-%dT%H%MZ}.asc", asc_file(name, value, local, WHO)
            else:
                rows.append(f"{name},{measured},{value:.6g},{now.isoformat()},{WHO}\n")
        if rows:
            header = "specimen,property,value,time,operator\n"
            yield f"bench_{now:%Y-%m-%dT%H%MZ}.csv", header + "".join(rows)

    async def _wait_for(self, condition: Callable[[], bool]) -> bool:
        for _ in range(_PATIENCE_POLLS):
            await asyncio.sleep(max(self._control.period_s, self._station.lab.inbox.poll))
            if condition():
                return True
        return False
