"""The service's replies, for people. Colour is kept for what needs attention."""

from collections.abc import Iterator, Mapping
from shlex import quote

from rich.console import Console
from rich.text import Text

from analysis.documents.estimates import Estimate
from daq.cli.terminal import printable
from daq.documents.calendar import CampaignDates
from daq.documents.log import LogEntry, is_alarm, is_audit
from daq.documents.state import Alarm, FitHeadline, is_task_key
from daq.documents.status import (
    UNDER_WAY,
    CampaignStatus,
    ConditionStatus,
    OtherStation,
    RigStatus,
    Snapshot,
    StressLabel,
    TaskStatus,
)
from daq.files.station_time import TO_THE_SECOND, StationTime
from daq.outputs.status_text import zone_lines
from schedules.units import YEAR_H, show, show_dose, show_duration

_COLOURS = {"critical": "bold red", "warning": "yellow", "tripped": "bold red", "held": "yellow"}
_COLOURS["unknown"] = "yellow"
_NO_DATES = CampaignDates(ends_at=None, starts_at={})


def print_status(snapshot: Snapshot) -> None:
    station_time = StationTime(snapshot["timezone"])
    heading = f"{snapshot['station']}, {station_time.show(snapshot['time'], '%Y-%m-%d %H:%M %Z')}"
    alarms = [alarm for alarm in snapshot["alarms"] if not is_task_key(alarm["key"])]
    # The service may still run an older version.
    labels, dates = snapshot.get("stresses", {}), snapshot.get("dates", {})
    sections = {
        "Alarms": [line for alarm in alarms for line in _alarm(alarm, station_time)],
        "Not answering": [*_connection_problems(snapshot)],
        "To do": [line for task in snapshot["tasks"] for line in _task(task)],
        "Rigs": [line for rig in snapshot["rigs"] for line in _rig(rig, labels)],
        "Held by hand": [
            _line(1, f"{name} at {show(value, snapshot['readings'][name]['unit'])}", "yellow")
            for name, value in snapshot["by_hand"].items()
        ],
        "Campaigns": [
            line
            for campaign in snapshot["campaigns"]
            for line in _campaign(campaign, dates.get(campaign["name"], _NO_DATES), station_time)
        ]
        or [_line(1, "None yet. `sunsoak start CAMPAIGN` starts one.")],
        "Other stations": [_peer(name, peer) for name, peer in snapshot["stations"].items()],
    }
    if left_out := snapshot.get("campaigns_left_out"):
        note = f"Not shown: {left_out} that ended earlier. `sunsoak status --all` shows them."
        sections["Campaigns"].append(_line(1, note, "dim"))
    has_no_alarm = not (alarms or sections["Not answering"])
    lines = [_line(0, f"{heading}. No alarms." if has_no_alarm else heading)]
    for title, section in sections.items():
        if section:
            lines += [Text(), _line(0, title, "bold"), *section]
    _print(lines)


def print_log(entries: list[LogEntry], station_time: StationTime) -> None:
    lines = []
    for entry in entries:
        text, style = _log_text(entry)
        subject = "" if is_alarm(entry) else entry["subject"]
        text = ": ".join(filter(None, [entry["campaign"], subject, text]))
        if why := entry["data"].get("why"):
            text += f" Why: {why}"
        when = station_time.show(entry["time"], TO_THE_SECOND)
        lines.append(_line(0, f"{when}  {text}", style))
    _print(lines or [Text("Nothing is logged.")])


def _log_text(entry: LogEntry) -> tuple[str, str]:
    """What the entry says, and its style."""
    message = entry["data"]["message"]
    if is_alarm(entry):
        state = entry["data"]["state"]
        if is_task_key(entry["subject"]):
            heading = "To do" if state == "raised" else f"Task {state}"
            return f"{heading}: {message}", ""
        style = _COLOURS.get(entry["data"]["severity"], "") if state == "raised" else ""
        return f"Alarm {state}: {message}", style
    action = entry["data"]["action"] if is_audit(entry) else entry["data"]["type"]
    if action == "note":
        return f"Note by {entry['data']['who']}: {message}", ""
    return message, ""


def _alarm(alarm: Alarm, station_time: StationTime) -> Iterator[Text]:
    notes = [f"since {station_time.show(alarm['raised'])}"]
    if alarm["acknowledged_by"]:
        notes.append(f"acknowledged by {alarm['acknowledged_by']}")
    if alarm["shelved_until"]:
        notes.append(f"shelved until {station_time.show(alarm['shelved_until'])}")
    is_answered = bool(alarm["acknowledged_by"] or alarm["shelved_until"])
    style = "" if is_answered else _COLOURS.get(alarm["severity"], "")
    yield _line(1, f"{alarm['severity'].capitalize()}: {alarm['message']}", style)
    yield _line(2, f"{alarm['key']}, {', '.join(notes)}", "dim")


def _connection_problems(snapshot: Snapshot) -> Iterator[Text]:
    """The instruments, followers and store that have a problem for which no alarm is open yet."""
    problems = {each["name"]: each["problem"] for each in snapshot["instruments"]}
    problems |= {name: health["problem"] for name, health in snapshot["followers"].items()}
    alarms = {alarm["key"] for alarm in snapshot["alarms"]}
    for name, problem in [*problems.items(), ("store", snapshot["store"]["problem"])]:
        if problem and alarms.isdisjoint([name, f"link/{name}", f"follower/{name}"]):
            yield _line(1, f"{name}: {problem}", "yellow")


def _peer(name: str, peer: OtherStation) -> Text:
    """Its status is whatever was published under its name, so its shape is not relied on."""

    def count(key: str, field: str, *values: str) -> int:
        items = (peer["status"] or {}).get(key)
        if not isinstance(items, list):
            return 0
        return sum(isinstance(item, dict) and item.get(field) in values for item in items)

    if not peer["online"]:
        return _line(1, f"{name}: offline", "yellow")
    if peer.get("is_silent"):  # the service may still run an older version
        return _line(1, f"{name}: connected, but silent", "yellow")
    if not peer["status"]:
        return _line(1, f"{name}: online")
    alarms = count("alarms", "severity", "warning", "critical")
    running = count("campaigns", "state", "running")
    text = f"{name}: online; campaigns running: {running}; alarms: {alarms}"
    return _line(1, text, "yellow" if alarms else "")


def _task(task: TaskStatus) -> Iterator[Text]:
    yield _line(1, task["text"])
    if task["kind"] == "check":
        yield _line(2, f"sunsoak confirm {quote(task['id'])} --value NUMBER", "dim")
    else:
        waits = f", {task['rig']} waits" if task["is_waited_for"] else ""
        yield _line(2, task["id"] + waits, "dim")


def _rig(rig: RigStatus, labels: Mapping[str, StressLabel]) -> Iterator[Text]:
    notes: list[str] = [rig["state"]]
    if rig.get("is_shared"):  # the service may still run an older version
        notes.append("shared")
    if rig.get("is_watched"):
        notes.append("only watched")
    if rig["is_purging"]:
        notes.append("purging")
    if rig["state"] != "running" or rig["is_safe_to_open"]:
        notes.append("safe to open" if rig["is_safe_to_open"] else "not safe to open")
        if rig["dangers"]:
            notes.append(rig["dangers"][0])
    holder = f" ({', '.join(rig.get('campaigns') or [rig['campaign']])})" if rig["campaign"] else ""
    style = _COLOURS.get(rig["state"], "")
    yield _line(1, f"{rig['name']}: {', '.join(notes)}{holder}", style)
    for reason in rig["holds"].values():  # a latch's reason is in its alarm, and may be over
        yield _line(2, f"because {reason}", style)
    if rig["state"] == "unknown":
        yield _line(2, "An instrument that reads it does not answer.", style)
    elif rig["state"] == "running" and rig["waits_for"]:
        yield _line(2, rig["waits_for"])
    for text in zone_lines(rig, labels):
        yield _line(2, text)


def _campaign(
    campaign: CampaignStatus, dates: CampaignDates, station_time: StationTime
) -> Iterator[Text]:
    end = ""
    if dates["ends_at"] is not None:
        end = f", ends about {station_time.show(dates['ends_at'])}"
    elif campaign["state"] == "running" and campaign["left_s"]:
        end = f", about {show_duration(campaign['left_s'])} left"
    is_queued = campaign["state"] == "running" and campaign.get("is_queued")
    yield _line(1, f"{campaign['name']}: {'queued' if is_queued else campaign['state']}{end}")
    is_active = campaign["state"] in UNDER_WAY
    for condition in campaign["conditions"]:
        if is_active:
            yield _line(2, f"{condition['name']}: {_progress(condition, campaign['state'])}")
            if why := condition.get("waits_for"):
                starts_at = dates["starts_at"].get(condition["name"])
                yield _line(3, f"{why} {_expected_start(starts_at, station_time)}")
        inside = condition.get("inside")
        if inside and not (is_active and condition["phase"] in ("running", "measuring")):
            yield _line(2, f"The specimens of {condition['name']} are still in {inside}.", "yellow")
    if failed := campaign.get("failed"):  # the service may still run an older version
        yield _line(2, f"Failed: {', '.join(failed)}. `sunsoak specimen show` says why.", "yellow")
    for subject, fit in campaign["fits"].items():
        yield from _fit(subject, fit)


def _expected_start(starts_at: float | None, station_time: StationTime) -> str:
    if starts_at is None:
        return "It is not known when it will start."
    return f"It is expected to start about {station_time.show(starts_at)}."


def _fit(subject: str, fit: FitHeadline) -> Iterator[Text]:
    life = _life(fit["life"]) if fit["parameters"] else f"no fit yet. {fit['reason']}"
    yield _line(2, f"{subject}: {life}")
    if sudden := fit["life_with_sudden_failures"]:
        yield _line(3, f"With sudden failures: {_life(sudden)}", "yellow")
    if fit["parameters"] and fit["advice"]["reason"]:
        yield _line(3, fit["advice"]["reason"])
    for warning in fit["warnings"]:
        yield _line(3, warning, "yellow")


def _progress(condition: ConditionStatus, state: str) -> str:
    if condition["phase"] != "running":
        return condition["phase"]
    position = condition.get("position") or f"step {condition['step']} of {condition['steps']}"
    step = f"{position}, {condition['step_text']}"
    waiting = " (not counting now)" if state == "running" and not condition["is_counting"] else ""
    return f"{step}; {show_duration(condition['counted_s'])} counted{waiting}{_dose(condition)}"


def _dose(condition: ConditionStatus) -> str:
    if not condition["dose_j_m2"]:
        return ""
    dose = show_dose(condition["dose_j_m2"], condition.get("dose_unit", "MJ/m^2"), 3)
    low, high = condition["dose_band_nm"]
    return f"; {dose} of UV from {low:g} to {high:g} nm in all"


def _life(lives: Mapping[str, Estimate] | None) -> str:
    """The life by which a tenth have failed. `lives` are in hours, by the fraction failed."""
    life = lives.get("0.1") if lives else None
    if life is None or life["estimate"] is None:
        return "fitted, but it gives no life yet."
    # Not by `wording.life_unit`: that module loads numpy, and `status` must be quick.
    unit, unit_h = ("years", YEAR_H) if life["estimate"] >= YEAR_H else ("h", 1.0)

    def shown(hours: float | None) -> str:
        if hours is None:
            return "unknown"
        rounded = float(f"{hours / unit_h:.3g}")
        return f"{rounded:g}"

    lower, upper = life["lower"], life["upper"]
    interval = f"{shown(lower)} to {shown(upper)}"
    if not lower or not upper or upper > 10 * lower:
        return f"too early to say (10 % fail after {interval} {unit})."
    return f"10 % fail after {shown(life['estimate'])} {unit} (95 % interval {interval})."


def _line(level: int, text: str, style: str = "") -> Text:
    return Text("  " * level + printable(text), style)


def _print(lines: list[Text]) -> None:
    Console(soft_wrap=True).print(*lines, sep="\n")
