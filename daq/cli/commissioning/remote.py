"""One instrument, as the command line reaches it through the running service."""

import time
from collections.abc import Callable

from daq.cli.client import Client
from daq.documents.commissioning import NO_REASON_GIVEN
from daq.documents.status import ChannelReading
from daq.errors import UserError

# The service lets go by itself after this, so a closed terminal leaves nothing on for long.
HOLD_S = 600.0
_LOOK_EVERY_S = 0.2
_STATUS_LAG_S = 1.5  # The service gives one status to all who ask within a short time.


class RemoteInstrument:
    """An instrument's readings, and the outputs that this command holds."""

    def __init__(self, client: Client, name: str) -> None:
        self._client, self.name = client, name
        self.held: dict[str, float] = {}

    def reading(self, channel: str) -> ChannelReading:
        return self._client.status()["readings"][channel]

    def problem(self) -> str | None:
        """Why it does not answer, if it does not."""
        instruments = self._client.status()["instruments"]
        return next(each["problem"] for each in instruments if each["name"] == self.name)

    def refusal(self, channel: str) -> str | None:
        """What the instrument has said against a write, if it has."""
        for alarm in self._client.status()["alarms"]:
            if alarm["key"] == f"output/{channel}" and NO_REASON_GIVEN not in alarm["message"]:
                return alarm["message"]
        return None

    def hold(self, channel: str, value: float) -> None:
        """Raises UserError if a limit or an interlock forbids it."""
        self.held[channel] = value  # first, since Ctrl+C may come before the reply
        self._client.post(
            "/channels/set", channel=channel, value=value, seconds=HOLD_S, why="Commissioning"
        )

    def is_holding(self, channel: str) -> bool:
        """A trip, another person or the end of its time may have let go of it."""
        by_hand = self._client.status()["by_hand"]
        return channel in self.held and by_hand.get(channel) == self.held[channel]

    def was_taken_away(self, channel: str) -> bool:
        return wait_until(lambda: not self.is_holding(channel), _STATUS_LAG_S)

    def let_go(self, channel: str) -> None:
        try:
            # After Ctrl+C, a hold may still be on its way, and not in the status yet.
            if channel in self.held and wait_until(lambda: self.is_holding(channel), _STATUS_LAG_S):
                self._client.post("/channels/set", channel=channel, value=None, why="Commissioning")
        except UserError:
            if not self.was_taken_away(channel):
                raise
        self.held.pop(channel, None)

    def let_go_of_all(self) -> None:
        for channel in list(self.held):
            self.let_go(channel)


def wait_until(is_true: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not is_true():
        if time.monotonic() > deadline:
            return False
        time.sleep(_LOOK_EVERY_S)
    return True
