"""Specimens and measurements, for people."""

import math
from collections.abc import Iterable

from daq import wording
from daq.cli.shared import print_table
from daq.cli.terminal import printable
from daq.documents.attachments import AttachmentRow
from daq.documents.listings import LatestValue, MeasurementRow, SpecimenRow
from daq.documents.replies import UploadReply
from daq.documents.specimens import ExposureSummary, SpecimenDetails, SpecimenList
from daq.documents.verdicts import PropertyResult
from daq.files.station_time import StationTime
from daq.queries.listings import mean_of, repeats
from schedules.units import show, show_dose, show_duration


def print_import(reply: UploadReply) -> None:
    stored = [row for file in reply["files"] for row in file["stored"]]
    rows = [(str(r["id"]), r["specimen"], r["property"], _value(r), _remarks(r)) for r in stored]
    _table(["Id", "Specimen", "Property", "Value", ""], rows)
    for readings in _repeated(stored):
        print(printable(f"{readings[0]['specimen']}: {_mean(readings)}"))
    print(reply["message"])


def print_specimens(reply: SpecimenList) -> None:
    if not reply["specimens"]:
        print("There are no specimens yet. They come with a campaign.")
    rows = [
        (
            each["campaign"],
            each["name"],
            each["condition"] or "control",
            _custody(each),
            ", ".join(f"{name} {_with_spread(last)}" for name, last in each["latest"].items()),
            ", ".join(each["missing"]),
        )
        for each in reply["specimens"]
    ]
    headers = ["Campaign", "Specimen", "Condition", "Custody", "Last measured", "Due"]
    # The service may still run an older version, which gives no verdicts.
    verdicts = [each.get("verdict") or "" for each in reply["specimens"]]
    if any(verdicts):
        _table([*headers, "Verdict"], [(*r, v) for r, v in zip(rows, verdicts, strict=True)])
    else:
        _table(headers, rows)


def print_specimen(specimen: SpecimenDetails, station_time: StationTime) -> None:
    exposure = specimen["exposure"]
    facts = {
        "campaign": specimen["campaign"],
        "material": specimen["material"],
        "lot": specimen["lot"],
        "maker": specimen["maker"],
        "notes": specimen["notes"],
        "condition": specimen["condition"] or "control",
        "exposed": _exposure(exposure),
        "sources": wording.sources(exposure.get("by_source_s", {})) if exposure else "",
        "verdict": specimen.get("verdict"),
    }
    print(printable(specimen["name"]))
    for name, fact in facts.items():
        if fact:
            print(f"  {name}: {printable(fact)}")
    for measured, result in specimen.get("results", {}).items():
        print(printable(f"  {measured}: {_result(result)}"))
    log: list[tuple[float, str, str, str, str]] = [
        (
            entry["time"],
            wording.custody(entry["action"], entry.get("mode"), entry.get("property")),
            entry["condition"],
            entry["who"],
            entry["why"],
        )
        for entry in specimen["custody"]
    ]
    log += [(n["time"], "note", "", n["who"], n["message"]) for n in specimen["notes_log"]]
    log.sort(key=lambda entry: entry[0])
    print()
    entries = [(station_time.show(entry[0]), *entry[1:]) for entry in log]
    _table(["Time", "Entry", "Condition", "By", ""], entries)
    rows = [
        (
            str(r["id"]),
            station_time.show(r["time"]),
            r["property"],
            _value(r),
            r["operator"],
            _remarks(r),
        )
        for r in specimen["measurements"]
    ]
    print()
    if not rows:
        print("It has not been measured yet.")
    _table(["Id", "Time", "Property", "Value", "By", ""], rows)
    for readings in _repeated(specimen["measurements"]):
        print(printable(f"{station_time.show(readings[0]['time'])}: {_mean(readings)}"))
    _print_attachments(specimen.get("attachments", []), station_time)


def _print_attachments(attachments: list[AttachmentRow], station_time: StationTime) -> None:
    if attachments:
        print()
    rows = [
        (str(a["id"]), station_time.show(a["time"]), a["name"], a["who"], a["caption"])
        for a in attachments
    ]
    _table(["Attachment", "Time", "File", "By", ""], rows)


def _custody(specimen: SpecimenRow) -> str:
    failure = specimen.get("failure")
    if failure and specimen["action"] == "failed":
        return wording.custody("failed", failure["mode"], failure["property"])
    return specimen["action"]


def _result(result: PropertyResult) -> str:
    first, last, unit = result["first"], result["last"], result["unit"]
    parts: list[str] = [result["verdict"] or "no verdict"]
    if first is not None and last is not None:
        parts += [f"first {show(first, unit)}", f"last {show(last, unit)}"]
    if result["loss_pct"] is not None:
        parts.append(f"loss {result['loss_pct']:.3g} %")
    return f"{', '.join(parts)}. {result['reason']}"


def _exposure(exposure: ExposureSummary | None) -> str:
    if exposure is None:
        return ""
    parts = [show_duration(exposure["exposed_s"])]
    if exposure["unknown_s"]:
        parts.append(f"{show_duration(exposure['unknown_s'])} of it at unknown stress")
    if exposure["dose_j_m2"] is not None:
        parts.append(
            f"{show_dose(exposure['dose_j_m2'], exposure.get('dose_unit', 'MJ/m^2'), 4)} of UV"
        )
    for name, stress in exposure["stresses"].items():
        if stress["mean"] is not None:
            label = stress.get("label", name)  # the service may still run an older version
            mark = " (declared)" if stress.get("is_declared") else ""
            if (known_s := stress.get("known_s", math.inf)) < 0.99 * exposure["exposed_s"]:
                mark += f" over {show_duration(known_s)}"
            parts.append(f"mean {label} {show(_rounded(stress['mean']), stress['unit'])}{mark}")
    return ", ".join(parts)


def _rounded(level: float) -> float:
    """To one decimal, but a small level keeps three significant digits."""
    return round(level, 1) if abs(level) >= 10 else float(f"{level:.3g}")


def _value(measurement: MeasurementRow | LatestValue) -> str:
    return show(measurement["value"], measurement["unit"])


def _repeated(rows: list[MeasurementRow]) -> list[list[MeasurementRow]]:
    return [readings for readings in repeats(rows) if len(readings) > 1]


def _mean(readings: list[MeasurementRow]) -> str:
    return f"{readings[0]['property']} {_with_spread(mean_of(readings))}"


def _with_spread(mean: LatestValue) -> str:
    if (sd := mean.get("sd")) is None:  # the service may still run an older version
        return _value(mean)
    return f"{_value(mean)} (mean of {mean['readings']}, sd {sd:.2g})"


def _remarks(measurement: MeasurementRow) -> str:
    if void := measurement["void"]:
        return f"Voided by {void['who']}: {void['why']}"
    corrects = [f"Corrects {measurement['corrects']}."] if "corrects" in measurement else []
    return " ".join([*corrects, *measurement["flags"]])


def _table(headers: list[str], rows: Iterable[Iterable[str]]) -> None:
    if cells := [[*map(printable, row)] for row in rows]:
        print_table(headers, cells)
