"""The instrument's side of SCPI: long and short forms, joined commands and the error queue."""

import re
from abc import abstractmethod

from drivers.emulators.emulator import P, S, TextEmulator

_UNDEFINED, _BAD_VALUE = '-113,"Undefined header"', '-222,"Data out of range"'


class ScpiError(Exception):
    """Goes to the error queue."""


def _short(word: str) -> str:
    """SCPI's short form: four letters, or three if the fourth is a vowel."""
    return word if len(word) <= 4 else word[:3] if word[3] in "AEIOU" else word[:4]


def header_and_argument(command: str) -> tuple[str, str]:
    header, _, argument = command.strip().lstrip(":").upper().partition(" ")
    return re.sub("[A-Z]+", lambda word: _short(word[0]), header), argument.strip()


class ScpiEmulator(TextEmulator[S, P]):
    ending = "\n"

    def set_up(self) -> None:
        self.errors: list[str] = []

    @abstractmethod
    def identity(self) -> str: ...

    @abstractmethod
    def execute(self, header: str, argument: str) -> str | None:
        """Raises KeyError for an unknown header, and ValueError for a bad argument."""

    def reply(self, command: str) -> str | None:
        parts = (header_and_argument(part) for part in command.split(";") if part.strip())
        return ";".join(filter(None, [self._reply(*part) for part in parts])) or None

    def _reply(self, header: str, argument: str) -> str | None:
        try:
            match header:
                case "*IDN?":
                    return self.identity()
                case "SYST:ERR?":
                    return self.errors.pop(0) if self.errors else '0,"No error"'
                case "*CLS":
                    self.errors.clear()
                case _:
                    return self.execute(header, argument)
        except (KeyError, ValueError, ScpiError) as error:
            standard = _UNDEFINED if isinstance(error, KeyError) else _BAD_VALUE
            self.errors = [*self.errors[:9], str(error) if type(error) is ScpiError else standard]
        return None
