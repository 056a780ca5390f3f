"""Spectra in a file's tables: Cary, Shimadzu, JASCO, Avantes and any plain columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daq.files.blocks import is_value
from daq.files.cells import Cells
from daq.files.headers import is_one_of, words
from daq.files.numbers import is_number
from daq.files.reader import longest_of_numbers
from daq.files.spectra.spectrum import COUNTS, Spectrum, is_wavelength, quantity_of, spectrum_of
from daq.files.table import Table
from daq.files.vocabulary import SPECIMEN

_X_LABELS = ("x units", "x unit", "x axis", "x label")
_Y_LABELS = (
    *("y units", "y unit", "y axis", "y label", "ordinate", "ordinate mode", "y mode"),
    *("data mode", "photometric mode", "measuring mode", "measurement mode"),
)
_QUANTITY_ROLES = ("reflectance", "transmittance", "absorbance")
# In the words of a header. A sample may well be called `A1 white`.
_NOT_A_SAMPLE = re.compile(
    r"^(dark|reference|baseline|white( ref\w*)?$|background|pixel|index)\b"
    r"|\b(std|stdev|stddev|sd|sigma|deviation|err|error|unc|uncertainty)\b|^u r\b"
)
_NANOMETRES = re.compile(r"[1-9]\d{2,4}([.,]\d*)?|[\d.,]+[eE]\+?0*[23]")
_LEAST_DOWN = 5  # rows for each specimen; fewer are single readings
_LEAST_ACROSS = 20  # headers that are wavelengths; fewer might be times


def spectra_in(tables: Sequence[Table]) -> list[Spectrum]:
    """The specimens' spectra, without baselines. There are none in another kind of file."""
    longest = longest_of_numbers(tables)
    found = [(t, axes) for t in tables if (axes := _axes(t, is_longest=t is longest))]
    if not found and (parts := _one_under_another(max(tables, key=len))):
        return [replace(x, sample=name) for name, part in parts.items() for x in spectra_in([part])]
    if not found:
        return [spectrum for table in tables for spectrum in _one_to_a_row(table)]
    main = max((table for table, _ in found), key=len)
    # A short list under another header is one of peaks.
    return [
        spectrum
        for table, axes in found
        if table.headers == main.headers or len(table) > len(main) / 2
        for spectrum in _spectra(table, axes)
    ]


def _axes(table: Table, *, is_longest: bool) -> list[str]:
    """The columns of wavelengths."""
    if table.stated("voltage") or len(table.columns) < 2:
        return []
    if stated := table.stated("wavelength", "wavenumber"):
        return [stated]
    first = table.labels[0]
    if table.headers:
        axes = [x for x in table.headers if is_wavelength(x) and table.has_numbers(x)]
        has_specimens = any(is_one_of(header, SPECIMEN) for header in table.headers)
        is_dated = (
            len(axes) == 1 and axes[0] != first and len(set(table[axes[0]].cells.sample())) < 2
        )
        return [] if (has_specimens and first not in axes) or is_dated else axes
    if not is_longest:
        return []
    is_stated = is_wavelength(table.facts.text(*_X_LABELS)) and table.has_numbers(first)
    # With no labels, only a first column of 100 to 99,999 passes for nanometres.
    is_bare = all(map(_NANOMETRES.fullmatch, table[first].cells.all()))
    return [first] if is_stated or (is_bare and (len(table.columns) == 2 or _ratio(table))) else []


def _ratio(table: Table) -> str | None:
    """With no header: the last of four columns, if it is the third in % of the second."""
    if table.headers or len(table.columns) != 4 or not all(map(table.has_numbers, table.labels)):
        return None
    reference, sample, last = (table.numbers(x, missing_ok=True) for x in table.labels[1:])
    with np.errstate(all="ignore"):
        is_ratio = np.isclose(100 * sample / reference, last, rtol=0.01, atol=0.01)
    return table.labels[-1] if is_ratio.mean() > 0.9 else None


def _one_under_another(table: Table) -> dict[str, Table]:
    """By specimen, the rows of a table that has a specimen and a wavelength in each."""
    named = [label for name in SPECIMEN for label in table.matching(name)]
    if not named or not any(is_wavelength(x) and table.has_numbers(x) for x in table.headers):
        return {}
    names, codes = Cells(table.text(named[0])).distinct()
    axis = next(x for x in table.headers if is_wavelength(x) and table.has_numbers(x))
    if min(np.bincount(codes).min(), len(table[axis].cells.distinct()[0])) < _LEAST_DOWN:
        return {}
    rest = replace(table, columns=[table[x] for x in table.labels if x not in named])
    return {name: rest.only(np.flatnonzero(codes == i).tolist()) for i, name in enumerate(names)}


def _spectra(table: Table, axes: list[str]) -> Iterator[Spectrum]:
    """Each column of values goes with the nearest column of wavelengths to its left."""
    place, facts = table.labels.index, table.facts
    wavelengths = {axis: table.numbers(axis, missing_ok=True) for axis in axes}
    columns = [x for x in table.labels if x not in axes and table.has_numbers(x)]
    kept = [x for role in _QUANTITY_ROLES if (x := table.stated(role))] or _samples(table, columns)
    if not table.roles and (ratio := _ratio(table)):
        kept = [ratio]
    if not kept:
        raise table.error("there are no values beside the wavelengths.", 0)
    _check_count(table)
    for column in kept:
        axis = max((x for x in axes if place(x) < place(column)), key=place, default=axes[0])
        title = _title(table, axis, column)
        if re.match(r"(?i)Baseline \d+ ?%", title):
            continue
        values = table.numbers(column, missing_ok=True, small=True)
        x_label = f"{table[axis].written or facts.text(*_X_LABELS)} {table[axis].stated_unit}"
        if table.stated("wavenumber"):
            x_label = "wavenumber"
        spectrum = spectrum_of(
            wavelengths[axis], values, x_label, _y_label(table, column), table.name
        )
        if len(kept) == 1:
            title = facts.text(*SPECIMEN) or title or facts.text("title", "name")
        sample = title.removesuffix(" - RawData") or table.sheet_title
        yield replace(spectrum, sample=sample, **_cary_log(table, title))


def _samples(table: Table, columns: list[str]) -> list[str]:
    """Leaves out the dark, the reference and the raw counts, where the file has more than them."""
    spaced = {column: " ".join(words(table[column].written)) for column in columns}
    samples = [x for x in columns if not _NOT_A_SAMPLE.search(spaced[x])] or columns
    samples = [x for x in samples if not COUNTS.search(spaced[x])] or samples
    stating = [x for x in samples if quantity_of(table[x].written) != "unknown"]
    signals = {"sample", "ref", "target", "scope", "signal", "raw", "intensity"}
    return [x for x in samples if not (stating and spaced[x] in signals)]


def _y_label(table: Table, column: str) -> str:
    """The column's header, with what a title or the user says where it names no quantity."""
    label = f"{table[column].written} {table[column].stated_unit}".strip()
    if quantity_of(label) == "unknown":
        title = table.facts.text(*_Y_LABELS)
        if quantity_of(title) != "unknown" or COUNTS.search(title.lower()):
            label = f"{label} {title}".strip() if len(title) > 1 else title
    role = next((role for role in _QUANTITY_ROLES if table.stated(role) == column), None)
    if role and quantity_of(label) == "unknown" and not COUNTS.search(label.lower()):
        return f"{label} {role}".strip()
    if role and quantity_of(label) != role:
        raise table.error(f"the file says that '{column}' is not {role}. Name another column.")
    return label


def _title(table: Table, axis: str, column: str) -> str:
    """The sample's name in the row above the header. Cary puts it above the wavelengths."""
    own, of_axis = table[column].over, table[axis].over
    if own and of_axis and len(table.columns) == 2 and not is_one_of(of_axis, SPECIMEN):
        return ""  # a setting and its value
    is_beside = table.labels.index(column) == table.labels.index(axis) + 1
    title = own or (of_axis if is_beside else "")
    label, _, last = title.rpartition(" ")
    is_setting = is_value(last) and label.endswith((")", "]", " ", ":", "="))
    return "" if is_setting else title


def _check_count(table: Table) -> None:
    stated = table.facts.text("npoints")
    if stated.isdecimal() and len(stated) < 9 and int(stated) > len(table):
        raise table.error(
            f"{len(table)} points, where NPOINTS says {stated}. The file is cut short or was "
            "edited: export it again."
        )


def _one_to_a_row(table: Table) -> Iterator[Spectrum]:
    """A table whose headers are wavelengths."""
    bare = {x: x.removesuffix("nm").strip() for x in table.headers}
    columns = [x for x in table.headers if _NANOMETRES.fullmatch(bare[x])]
    others = [x for x in table.labels if x not in columns]
    if len(columns) < _LEAST_ACROSS or any(map(is_number, others)):
        return
    nm = table.notation.read([bare[x] for x in columns])
    values = np.array([table.numbers(x, missing_ok=True, small=True) for x in columns])
    named = table.find(*SPECIMEN) or (others[0] if others else None)
    samples = table.text(named, missing_ok=True) if named else [""] * len(table)
    for sample, row in zip(samples, values.T, strict=True):
        spectrum = spectrum_of(nm, row, "nm", table.facts.text(*_Y_LABELS), table.name)
        yield replace(spectrum, sample=sample)


def _cary_log(table: Table, sample: str) -> dict[str, Any]:
    """Those fields of a `Spectrum` that the sample's log, under the numbers, gives."""
    lines = [row[0] for _, row in table.below]
    log = "\n".join(lines[lines.index(sample) :]) if sample in lines else ""
    patterns = {
        "stamp": r"^Collection Time: *(.*)",
        "operator": r"^Operator Name *: *(.*)",
        "instrument": r"^Instrument  +(.*)",
    }
    fields = {}
    for field, pattern in patterns.items():
        if found := re.search(pattern, log, re.MULTILINE):
            fields[field] = found[1]
    return fields
