"""The person at the terminal: times as they say them, and text that is safe to show them."""

import sys
from datetime import datetime
from typing import Any, NamedTuple

from daq.cli.shared import print_json
from daq.errors import UserError


class Clock(NamedTuple):
    """Times as people at the station say them."""

    zone: str

    def show(self, seconds: float, form: str = "%Y-%m-%d %H:%M") -> str:
        from daq.files.dates import time_zone

        return datetime.fromtimestamp(seconds, time_zone(self.zone)).strftime(form)

    def parse(self, text: str | None, date_order: Any = None) -> float | None:
        """UTC seconds, from a time that is in the station's zone unless it names another."""
        if text is None:
            return None
        from daq.files import dates

        try:
            return dates.utc_seconds(dates.parse(text, date_order), dates.time_zone(self.zone))
        except ValueError as error:
            raise UserError(f"'{text}' {error}") from None


def seconds(duration: str) -> float:
    from schedules.units import convert

    try:
        length_s = convert(duration, "s")
    except ValueError as error:
        raise UserError(str(error)) from None
    if not 0 < length_s < 3.2e9:
        raise UserError(f"'{duration}' must be more than nothing, and under 100 years.")
    return length_s


def is_interactive() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def tell(reply: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(reply)
    else:
        print(printable(reply["message"]))


def printable(text: str) -> str:
    """Other people's text must not steer the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)
