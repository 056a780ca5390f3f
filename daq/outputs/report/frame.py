"""What surrounds a report's content: its title, its approval, and the marks on every page.

The frame is quick to make. So the content that was previewed is issued without being drawn again.
"""

import math
from importlib.metadata import version
from typing import NamedTuple

import jinja2
from markupsafe import Markup
from typing_extensions import TypedDict

from daq import wording
from daq.documents.reports import IssuedReport
from daq.files.station_time import StationTime
from daq.outputs.report import words
from daq.store.model import Record
from schedules.units import show_duration


class Content(TypedDict):
    """The sections of a report, with what its frame says of them."""

    html: str
    campaign: str
    station: str
    timezone: str
    lab: str
    address: str
    contact: str
    customer: str
    number: str
    is_interim: bool
    as_of: float


class Edition(NamedTuple):
    """Which revision of a report this is. It is a draft until someone has approved it."""

    time: float
    revision: int | None = None
    why: str = ""
    replaces: Record[IssuedReport] | None = None
    approver: str | None = None


def framed(content: Content, edition: Edition) -> str:
    page = templates(content["timezone"]).get_template("report.html")
    return page.render(content=content, edition=edition, version=version("sunsoak"))


def templates(timezone: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("daq.outputs.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    local = StationTime(timezone)
    environment.filters |= {
        "when": local.show,
        "day": local.day,
        "duration": show_duration,
        "hours": words.hours,
        "counted": wording.counted,
        "css_string": _css_string,
    }
    environment.tests |= {"finite": math.isfinite}
    environment.globals |= {"wording": wording}
    return environment


def _css_string(text: str) -> Markup:
    """No name can end the string, or the style element that it stands in."""
    escaped = (c if c.isalnum() or c in " .,:-" else f"\\{ord(c):x} " for c in text)
    return Markup(f'"{"".join(escaped)}"')
