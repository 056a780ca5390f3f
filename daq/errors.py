"""Mistakes of the user's, told in one message that names the place and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class UserError(Exception):
    """Shown as it is, with no traceback: exit code 2 on the command line, 4xx over HTTP."""

    def __init__(
        self, message: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if file is None else f"{file}: " if line is None else f"{file}:{line}: "
        super().__init__(place + message)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a name that is not one of `choices`, as a sentence."""
    names = list(choices)
    if close := get_close_matches(word, names, n=1):
        return f"Did you mean '{close[0]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
