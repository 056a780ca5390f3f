"""The person at the terminal: what they are asked, and text that is safe to show them."""

import sys
from typing import TYPE_CHECKING

import typer

from daq.cli.shared import print_json
from daq.errors import UserError

if TYPE_CHECKING:
    from daq.documents.replies import CommandReply


def parse_duration(duration: str) -> float:
    """Seconds, from text such as `90 d`."""
    from schedules.units import convert

    try:
        length_s = convert(duration, "s")
    except ValueError as error:
        raise UserError(str(error)) from None
    if not 0 < length_s < 3.2e9:
        raise UserError(f"'{duration}' must be more than zero, and under 100 years.")
    return length_s


def is_interactive() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def confirm_with_reason(question: str, why: str, *, unattended: bool) -> str:
    """Returns the reason. A person at a terminal is asked, and a script is never kept waiting."""
    if not unattended and is_interactive():
        if not typer.confirm(question):
            print("Nothing was changed.")  # typer would say "Aborted."
            raise typer.Exit(1)
        why = why.strip() or typer.prompt("Why")
    return why.strip() or "No reason was given."


def print_reply(reply: "CommandReply", as_json: bool) -> None:
    if as_json:
        print_json(reply)
    else:
        print(printable(reply["message"]))


def printable(text: str) -> str:
    """Other people's text must not steer the terminal."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "\ufffd"
