"""All that the station remembers about whether a rig's outputs may be on. It is saved whole."""

from dataclasses import dataclass, field
from typing import Literal

Mode = Literal[
    "idle", "by hand", "driving", "sweeping", "clearing", "open to people", "paused", "stopped"
]
GasPhase = Literal["clear", "dosing", "purging"]


@dataclass(frozen=True)
class Latch:
    """A trip. The rig stays safe until a person releases it."""

    cause: str  # an interlock's name, or one of those in `daq.station.safety.latches`
    reason: str
    who: str = ""  # the person who set it, if one did


@dataclass(frozen=True)
class RigState:
    """The state of one rig. Timers are kept apart, and reach the state machine as booleans."""

    mode: Mode = "idle"
    latches: tuple[Latch, ...] = ()
    gas: GasPhase = "clear"
    # The breached interlocks that have cut off something which was on. Any other is only a hold.
    interrupted: tuple[str, ...] = ()
    granted: tuple[str, ...] = ()  # the outputs that may be away from their safe state
    weather_holds: tuple[str, ...] = ()  # their calm period starts anew after a restart


@dataclass(frozen=True)
class SavedRig:
    """A rig's state, with the outputs by which it is known again if the lab file renames it."""

    state: RigState
    outputs: tuple[str, ...]
    # When each person's own latch was released last.
    released_at: dict[str, float] = field(default_factory=dict)
    # By these two, an edit of the lab file that needs a person is noticed.
    live_hazards: tuple[str, ...] = ()  # on, unknown, or allowed to come on
    is_watched: bool = False
    # It is also known by these, since a meter is no output and a watched rig has none.
    sources_of_harm: tuple[str, ...] = ()
    orphans: tuple[str, ...] = ()  # such sources that it once had, and that belong to no rig
    thermometers: dict[str, str] = field(default_factory=dict)  # by zone
    flapping: tuple[str, ...] = ()  # the inputs of interlocks that keep dropping out
    beyond_limits: dict[str, str] = field(default_factory=dict)  # by a temperature's interlock: why
