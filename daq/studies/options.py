"""The small languages of the fit options: COL:LAW, NAME=VALUE and lists of numbers."""

import math
from collections.abc import Iterable, Sequence

from analysis.laws import LAWS, Term
from daq.errors import UserError, suggest


def choice(option: str, word: str, choices: Iterable[str]) -> str:
    names = list(choices)
    if word.strip().lower() not in names:
        raise UserError(f"{option} cannot be '{word}'. {suggest(word, names)}")
    return word.strip().lower()


def number(option: str, text: str | float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UserError(f"{option} needs a number, such as 12.5, and '{text}' is not one.")
    return value


def positive(option: str, text: str | float) -> float:
    if (value := number(option, text)) <= 0:
        raise UserError(f"{option} must be above zero.")
    return value


def terms(texts: Sequence[str]) -> tuple[Term, ...]:
    found = []
    for text in texts:
        column, colon, law = text.rpartition(":")
        if not (colon and column.strip()):
            raise UserError(
                f"--stress {text} needs a column and a law, as in temperature:arrhenius."
            )
        found.append(Term(column.strip(), choice(f"The law in --stress {text}", law, LAWS)))
    return tuple(found)


def assignments(option: str, texts: Sequence[str]) -> dict[str, float]:
    found: dict[str, float] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name:
            raise UserError(f"{option} {text} needs a name and a value, as in NAME=25.")
        if name in found:
            raise UserError(f"{option} gives {name} twice. Keep one.")
        found[name] = number(f"{option} {name}", value)
    return found
