"""The result of `check`, for people."""

from daq.cli.printing.services import print_services
from daq.cli.shared import print_table
from daq.documents.checks import CampaignPlan, CheckResult, InterlockRule, ServiceCheck
from daq.documents.commissioning import CommissioningStatus
from daq.documents.status import ChannelReading
from daq.queries.commissioning import commissioning_words
from schedules.units import show, show_duration

_MOST_ROWS = 60
_LAST_ROWS = 5  # of a timeline that is cut short


def print_check(found: CheckResult) -> None:
    has_campaign, has_readings = "campaign" in found, "readings" in found
    for warning in found["warnings"]:
        print(f"Warning: {warning}")
    if has_campaign:
        _print_plan(found["campaign"])
    if found["interlocks"] and (has_readings or not has_campaign):
        _print_interlocks(found["interlocks"])
    if has_readings:
        _print_readings(found["readings"], found["problems"])
        if found["through_service"]:
            print(f"Read through the running service: {', '.join(found['through_service'])}.")
        _print_services(found["services"])


def _print_services(services: list[ServiceCheck]) -> None:
    print()
    print_services(services)
    if any(each["state"] == "no secret" for each in services):
        print("Run this with the secrets that the service has. See docs/deployment.md.")
    routes = [each for each in services if "notify" in each["name"]]
    if not routes:
        print("Nobody is sent alarms, since `notify` has no `urls`.")
    elif any(each["state"] not in ("down", "no secret") for each in routes):
        print("To be sure that alarms arrive, send a real message with `sunsoak test-message`.")


def _print_interlocks(interlocks: list[InterlockRule]) -> None:
    def on_breach(seconds: float | None) -> str:
        return "latches" if seconds is None else f"holds ({show_duration(seconds)})"

    rows = [
        [
            each["rig"],
            each["name"],
            each["channel"],
            each["must_be"],
            ", ".join(each["guards"]),
            on_breach(each["clears_after_s"]),
        ]
        for each in interlocks
    ]
    print()
    print_table(["Rig", "Interlock", "Channel", "Must be", "Guards", "Or it"], rows)


def print_commissioning(statuses: list[CommissioningStatus], timezone: str) -> None:
    rows = [[s["instrument"], s["driver"], commissioning_words(s, timezone)] for s in statuses]
    print()
    print_table(["Instrument", "Driver", "Trials by `sunsoak commission`"], rows)


def _print_plan(plan: CampaignPlan) -> None:
    def shown(seconds: float | None) -> str:
        return "open" if seconds is None else show_duration(seconds)

    rows = [
        [s["condition"], str(s["step"]), shown(s["start_s"]), shown(s["duration_s"]), s["text"]]
        for s in plan["timeline"]
    ]
    if len(rows) > _MOST_ROWS:
        gap = ["", "", "", "", f"{len(rows) - _MOST_ROWS} more: see --json"]
        rows = [*rows[: _MOST_ROWS - _LAST_ROWS], gap, *rows[-_LAST_ROWS:]]
    print()
    print_table(["Condition", "Step", "Starts at", "Takes", ""], rows)
    for note in plan["queue"]:
        print(f"\n{note}")
    if plan["duration_s"] is None:
        print(f"\n{plan['name']} can run. Its measurements decide how long it takes.")
    else:
        days = plan["duration_s"] / 86400
        total = f"{days:.1f} days" if days > 2 else shown(plan["duration_s"])
        print(f"\n{plan['name']} can run. Expect {total}, plus settling and waiting for people.")


def _print_readings(readings: dict[str, ChannelReading], problems: dict[str, str]) -> None:
    print()
    rows = [
        (name, r["quality"] if r["value"] is None else show(r["value"], r["unit"]))
        for name, r in readings.items()
        if name.partition(".")[0] not in problems
    ]
    if rows:
        print_table(["Channel", "Reads"], rows)
    for instrument, problem in problems.items():
        print(f"{instrument}: {problem}")
