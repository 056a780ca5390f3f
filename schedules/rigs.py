"""What a rig can do, as far as a schedule cares, and the order in which conditions get it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from schedules.campaign import Condition, Leg
from schedules.steps import Step

Range = tuple[float, float]


@dataclass(frozen=True)
class Capability:
    """What one rig can set and measure."""

    # By zone (a rig with one has the zone ""): the stresses that can be set, with their limits.
    zones: Mapping[str, Mapping[str, Range]]
    # The stresses that are read there, set or not.
    measured: Mapping[str, frozenset[str]]
    # Stresses with one setting for all zones, such as the concentration of a beam.
    shared: frozenset[str] = frozenset()
    by_hand: frozenset[str] = frozenset()  # stresses that a person sets
    fastest_ramp_k_s: float | None = None
    places: int | None = None  # specimens to a zone
    automatic: frozenset[str] = frozenset()  # properties that it measures by itself
    uv_band_nm: Range | None = None
    mean_sun_uv_w_m2: float = 0.0  # over day and night, for estimates
    is_shared: bool = False  # tests that want the same stresses run in it together
    is_watched: bool = False  # nothing is written to it

    def zone_of(self, place: Condition | Leg) -> str:
        return place.zone or next(iter(self.zones))

    def mean_uv_w_m2(self, step: Step) -> float:
        """The UV in this step: a lamp's, or else average sunlight at its concentration."""
        wanted = step.setpoints(0.0, {})
        return wanted.get("uv", wanted.get("concentration", 0.0) * self.mean_sun_uv_w_m2)


def groups(conditions: Iterable[Condition]) -> list[tuple[Condition, ...]]:
    """The conditions that run side by side on one rig, in the order in which they queue.

    A group moves from step to step together. Whether two groups may share a rig is in `sharing`.
    """
    found: list[list[Condition]] = []
    for condition in conditions:
        for group in found:
            if condition.zone and all(
                other.rig == condition.rig and other.zone not in (None, condition.zone)
                for other in group
            ):
                group.append(condition)
                break
        else:
            found.append([condition])
    return [tuple(group) for group in found]
