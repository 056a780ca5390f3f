"""A rig's history, for people."""

from daq.cli.shared import print_table
from daq.cli.terminal import printable
from daq.documents.history import HistorySpan, RigHistory
from daq.files.station_time import StationTime
from schedules.units import show, show_duration


def print_history(history: RigHistory, station_time: StationTime) -> None:
    def means(span: HistorySpan) -> str:
        known = ((name, mean) for name, mean in span["means"].items() if mean is not None)
        labels = history["stresses"]
        return ", ".join(
            f"{labels[name]['label']} {show(float(f'{mean:.3g}'), labels[name]['unit'])}"
            for name, mean in known
            if name in labels
        )

    for zone in history["zones"]:
        name = printable(f"{history['rig']} {zone['name']}".strip())
        if not zone["spans"]:
            print(f"{name} has no history for that time.")
            continue
        print(name)
        rows = [
            [
                station_time.show(span["start"]),
                station_time.show(span["end"]),
                show_duration(span["end"] - span["start"]),
                span["source"],
                printable(means(span)),
            ]
            for span in zone["spans"]
        ]
        print_table(["From", "To", "For", "Source", "Mean"], rows)
