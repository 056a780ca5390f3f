"""A measurement, and what a file's name and its owner say about specimen, property and time."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from analysis.iv import FIGURES
from daq.documents.measurements import MeasurementDetails, Quantity
from daq.errors import UserError, suggest
from daq.files import dates
from daq.files.headers import key

_ALIASES = {
    "reflectance": "reflectance reflectivity hemispherical hemisphericalreflectance "
    "solarreflectance solarweightedreflectance",
    "specular_reflectance": "specular specularreflectance reflectancespecular",
    "power": "power pmp pmpp pmax",
}
_PERCENT = {"%": 1.0, "fraction": 100.0}
# The unit that a property is kept in comes first.
SCALES = {
    "reflectance": _PERCENT,
    "specular_reflectance": _PERCENT,
    "power": {"W": 1.0, "mW": 1e-3, "kW": 1e3},
}
SPECULAR = re.compile(r"(?<![a-z])(?<!non.)specular(?!.?(in|ex)cl)", re.IGNORECASE)
_STAMP = re.compile(
    r"(?<![\dA-Za-z])(20\d\d)([-_]?)(0[1-9]|1[0-2])\2([0-3]\d)"
    r"(?:[T_ -]([0-2]\d)[-_:.h]?([0-5]\d)(?:[-_:.]?([0-5]\d))?(Z)?)?(?!\d)"
)


@dataclass(frozen=True)
class Hints:
    """The user's statements about a file. None of them can make %T pass for reflectance."""

    specimen: str | None = None
    property: str | None = None
    quantity: Quantity | None = None  # of a spectrum that states none
    time: float | None = None  # UTC seconds, in place of the file's own
    date_order: dates.DateOrder | None = None
    instrument: str = ""  # these two are used where the file names none
    operator: str = ""
    irradiance_w_m2: float | None = None  # these four correct an I-V curve
    temperature_c: float | None = None
    alpha_pct_k: float | None = None
    beta_pct_k: float | None = None
    area_cm2: float | None = None  # of the cell, for a current density
    columns: Mapping[str, str] = field(default_factory=dict)  # these two are as in `Layout`
    sheet: str | None = None


@dataclass(frozen=True)
class Measured:
    """One value of one specimen's property, as read and not yet stored."""

    specimen: str
    property: str
    value: float
    unit: str
    time: float | None  # UTC seconds; None if nothing says when
    instrument: str = ""
    operator: str = ""
    details: MeasurementDetails = field(default_factory=MeasurementDetails)


def property_name(text: str) -> str:
    """`Specular Reflectance` is specular_reflectance, and `Pmax` is power."""
    for name, aliases in _ALIASES.items():
        if key(text) in aliases.split():
            return name
    return "_".join(text.lower().split())


def registered_name(text: str, specimens: Collection[str]) -> str | None:
    """The specimen that `text` is the name of. Case matters only where it tells two apart."""
    if text in specimens:
        return text
    alike = [name for name in specimens if name.lower() == text.lower()]
    return alike[0] if len(alike) == 1 else None


def unknown_figure(name: str) -> str | None:
    """A warning, if a sweep is to give a property that is no figure of an I-V curve."""
    if property_name(name) in FIGURES:
        return None
    return (
        f"A sweep gives no '{name}', so the maximum power in W is stored under that name. "
        f"Name it one of: {', '.join(FIGURES)}."
    )


def stored_unit(name: str) -> str:
    """The unit that a property in `SCALES` is kept in."""
    return next(iter(SCALES[name]))


@dataclass(frozen=True)
class Source:
    """A file's name, with all else that is known about the file apart from its content."""

    name: str
    zone: dates.Zone
    specimens: Collection[str]
    hints: Hints
    tracked: Collection[str] = ()  # the properties that the campaigns name

    @property
    def file_name(self) -> str:
        return PureWindowsPath(self.name).stem  # takes either kind of slash

    @property
    def layout_details(self) -> MeasurementDetails:
        """What the user named, so that the stored file can be read in the same way again."""
        details = MeasurementDetails()
        if self.hints.columns:
            details["columns"] = dict(self.hints.columns)
        if self.hints.sheet:
            details["sheet"] = self.hints.sheet
        return details

    def known(self, specimen: str, line: int | None = None) -> str:
        if name := registered_name(specimen, self.specimens):
            return name
        message = f"there is no specimen '{specimen}'. {suggest(specimen, self.specimens)}"
        raise UserError(message, self.name, line)

    def all_named_in(self, text: str) -> list[str]:
        """The specimens whose names stand in `text` as whole words. A1-2 outweighs A1."""
        if text in self.specimens:
            return [text]
        # A date must not pass for a specimen such as 04, unless it is itself a specimen's name.
        words = _STAMP.sub(lambda s: s[0] if s[0] in self.specimens else " ", text).lower()
        spans: list[tuple[str, int, int]] = []
        for specimen in self.specimens:
            if specimen.lower() in words:
                whole_word = rf"(?<![^\W_]){re.escape(specimen.lower())}(?![^\W_])"
                spans += [(specimen, *match.span()) for match in re.finditer(whole_word, words)]

        def is_part_of_longer(start: int, end: int) -> bool:
            return any(a <= start and end <= b and b - a > end - start for _, a, b in spans)

        return sorted({name for name, start, end in spans if not is_part_of_longer(start, end)})

    def named_in(self, text: str) -> str | None:
        """The one specimen that `text` names, if any."""
        found = self.all_named_in(text)
        if len(found) > 1:
            raise UserError(
                f"'{text}' could be specimen {' or '.join(found)}. Name only one.",
                self.name,
            )
        return found[0] if found else None

    def specimen(self, *samples: str) -> str:
        """The hint, else the first that `samples` name, else the one in the file's name."""
        if self.hints.specimen:
            return self.known(self.hints.specimen)
        for text in (*samples, self.file_name):
            if specimen := self.named_in(text):
                return specimen
        raise UserError(
            "no known specimen is named in the file or in its name. Put the specimen in the "
            f"file's name, or state it. {suggest(self.file_name, self.specimens)}",
            self.name,
        )

    def time(self, stamp: str = "") -> float | None:
        """The hint, else the file's stamp, else one in its name, which can settle a doubt."""
        if self.hints.time is not None:
            return self.hints.time
        problem = None
        for text in filter(None, (stamp, self._stamp_in_name())):
            try:
                moment = dates.parse(text, self.hints.date_order)
                return dates.utc_seconds(moment, dates.time_zone(self.zone))
            except ValueError as error:
                if problem is None:
                    problem = f"'{text}' {error}"
        if problem:
            raise UserError(f"{problem} Or name the file like A1_2026-03-14T0930Z.", self.name)
        return None

    def _stamp_in_name(self) -> str:
        stamps = [s for s in _STAMP.finditer(self.file_name) if s[0] not in self.specimens]
        if not stamps:
            return ""
        year, _, month, day, hour, minute, second, utc = stamps[-1].groups("")
        clock = f"T{hour}:{minute}:{second or '00'}{utc}" if hour else ""
        return f"{year}-{month}-{day}{clock}"
