"""Parts of the status in words, as the terminal and messages both show them."""

from collections.abc import Iterator, Mapping

from daq.documents.status import RigStatus, StressLabel, StressStatus
from schedules.units import show


def zone_lines(rig: RigStatus, labels: Mapping[str, StressLabel]) -> Iterator[str]:
    """The stresses in each zone, after its name if there are several."""
    for zone in rig["zones"]:
        stresses = ", ".join(
            _stress(labels[name]["label"] if name in labels else name, stress)
            for name, stress in zone["stresses"].items()
        )
        yield f"{zone['name']}: {stresses}" if len(rig["zones"]) > 1 else stresses


def _stress(label: str, stress: StressStatus) -> str:
    def shown(value: float) -> str:
        return show(float(f"{value:.4g}"), stress["unit"])

    value = "unknown" if stress["value"] is None else shown(stress["value"])
    wanted = "" if stress["setpoint"] is None else f" (set {shown(stress['setpoint'])})"
    if stress.get("is_declared") and stress["value"] is not None:
        value += " (declared, not measured)"
    return f"{label} {value}{wanted}"
