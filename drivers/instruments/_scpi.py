"""What SCPI instruments share: a queue of errors that must be asked for."""

import re

from drivers.errors import Refused
from drivers.links.text import TextSession

_ERROR = re.compile(r"([+-]?\d+)\s*(?:,.*)?")
_LONGEST_QUEUE = 32


def _error(line: str) -> str | None:
    if not (found := _ERROR.fullmatch(line)):
        raise ValueError(line)
    return line if int(found[1]) else None


async def take_errors(session: TextSession, query: str = ":SYST:ERR?") -> list[str]:
    errors: list[str] = []
    while len(errors) < _LONGEST_QUEUE and (error := await session.ask(query, _error)):
        errors.append(error)
    return errors


async def send_checked(session: TextSession, *commands: str, query: str = ":SYST:ERR?") -> None:
    """Raises Refused if the instrument's error queue holds anything afterwards."""
    for command in commands:
        await session.tell(command)
    if errors := await take_errors(session, query):
        what = repr(commands[0]) if len(commands) == 1 else "the set-up"
        raise Refused(f"after {what} it reports {'; '.join(errors[:3])}")
