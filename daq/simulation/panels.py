"""The programs that watched rigs run at their own panels, since the station writes nothing."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from daq.simulation.world import World
from daq.station.control.run import CampaignRun
from drivers.emulators.physics import Chamber
from schedules.sequencer import current_step
from schedules.steps import Cycle
from schedules.timeline import ROOM

_EXTRA_POLLS = 2
_CLIMATE = "temperature", "humidity"


class Panels:
    """Runs each watched rig through the steps of the campaign in it, on a clock of its own."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._began: dict[tuple[str, str, int], float] = {}  # by campaign, condition and step

    def follow(self, runs: Iterable[CampaignRun]) -> None:
        wanted: dict[tuple[str, str], Mapping[str, float]] = {}
        for run in runs:
            for group in run.groups:
                if run.state != "running" or group.phase != "running":
                    continue
                for name, site in group.inside.items():
                    progress, now = group.progress[name], self._world.now()
                    step = current_step(run.campaign.condition(name), progress)
                    began = self._began.setdefault((run.name, name, progress.step), now)
                    if isinstance(step, Cycle):  # the readings must show the whole dwell
                        dwell_s = step.dwell + _EXTRA_POLLS * self._world.period_s
                        step = step.model_copy(update={"dwell": dwell_s})
                    if step and (levels := step.setpoints(now - began, ROOM | progress.origin)):
                        wanted.setdefault((site.rig, site.zone), levels)
        for name, rig in self._world.wiring.rigs.items():
            if rig.config.monitor_only:
                for zone in rig.bindings:
                    self._set(name, zone, wanted.get((name, zone), {}))

    def _set(self, rig: str, zone: str, levels: Mapping[str, float]) -> None:
        plant = self._world.plants[rig]
        body = plant.bodies[zone]
        body.running = "temperature" in levels
        body.temperature_setpoint = levels.get("temperature", ROOM["temperature"])
        if isinstance(body, Chamber):
            body.humidity_on = "humidity" in levels
            body.humidity_setpoint = levels.get("humidity", body.humidity_setpoint)
        for stress, binding in plant.rig.bindings[zone].items():
            channel = binding.sets if stress in _CLIMATE else binding.reads
            if channel and stress in plant.rig.config.table.keys() - plant.rig.declared[zone]:
                with suppress(ValueError):  # a controller's own channel follows its physics
                    self._world.force(channel, levels.get(stress))
