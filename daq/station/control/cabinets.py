"""Has a cabinet with no link switched off by hand, when any other rig would go safe."""

from collections.abc import Iterable

from daq.station.alarms.condition import AlarmCondition
from daq.station.alarms.manager import AlarmManager
from daq.station.control.manual import ManualChannels
from daq.station.control.occupancy import Occupancy
from daq.station.control.rig import RigController


class Cabinets:
    """The rigs whose climate only a person can start and stop."""

    def __init__(
        self, rigs: Iterable[RigController], manual: ManualChannels, alarms: AlarmManager
    ) -> None:
        self._rigs = [rig for rig in rigs if rig.is_a_cabinet and not rig.config.monitor_only]
        self._manual, self._alarms = manual, alarms
        self._running: set[str] = set()

    def take_up(self, occupancy: Occupancy) -> None:
        """At a start, before an outage pauses anything."""
        for rig in self._rigs:
            is_running = any(each.is_running_in(rig.name) for each in occupancy.of(rig.name))
            if is_running and not rig.guard.latches:
                self._running.add(rig.name)

    def review(self) -> None:
        """Call it in each cycle, after the supervisor."""
        for rig in self._rigs:
            key = f"left on/{rig.name}"
            if rig.demand.is_running and not rig.guard.latches:
                self._running.add(rig.name)
                self._alarms.withdraw(key)
            elif rig.name in self._running:
                self._running.remove(rig.name)
                for name in rig.harmless_settings:  # a hazard gets a task of its own
                    self._manual.doubt(name)
                message = (
                    f"{rig.name} is to stop, but the station cannot switch off "
                    f"{' or '.join(rig.harmless_settings)}. Do that at its panel."
                )
                self._alarms.notice(AlarmCondition(key, "info", message, rig=rig.name))
