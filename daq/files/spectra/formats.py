"""PerkinElmer, Cary, Shimadzu, Ocean and plain columns."""

import re
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from daq.errors import UserError
from daq.files.grid import Grid, is_number, is_spreadsheet, read_grid, split
from daq.files.headers import SPECIMEN, key, known_unit
from daq.files.spectra.jcamp import read_jcamp
from daq.files.spectra.spectrum import Array, Spectrum, is_wavelength, spectrum_of
from daq.files.text import decode

_CUT_SHORT = "The file is cut short or was edited: export it again."


def read_spectra(content: bytes, name: str) -> list[Spectrum] | None:
    """The specimens' spectra, without baselines. None if this is some other kind of file."""
    if is_spreadsheet(content):
        return _columns(read_grid(content, name))
    text = decode(content, name)
    start = text[:10_000].lstrip()
    if re.match(r"PE\sUV", start):
        return [_perkinelmer_asc(text, name)]
    if re.search(r"(?im)^\s*##\s*(TITLE|JCAMP.?DX)\s*=", start):
        return read_jcamp(text, name)
    if re.search(r"(?m)^>>>>>", start):
        return [_ocean(text, name)]
    return _columns(split(text, name))


def _perkinelmer_asc(text: str, name: str) -> Spectrum:
    top, _, data = text.partition("#DATA")
    head = [line.strip() for line in top.lstrip().split("\n")]
    axes = head[head.index("#GR") + 1 :] if "#GR" in head else []
    if len(axes) < 7 or len(head) < 21 or not axes[6].isdecimal() or not data.strip():
        raise UserError(f"the #GR or #DATA section is missing. {_CUT_SHORT}", name)
    x, y = _pairs(data, name, top.count("\n") + 1)
    if len(x) != int(axes[6]):
        raise UserError(f"{len(x)} points, where the header says {axes[6]}. {_CUT_SHORT}", name)
    date = re.fullmatch(r"(\d\d)\D(\d\d)\D(\d\d)", head[3])
    return replace(
        spectrum_of(x, y, axes[0], axes[1], name),
        sample=re.sub(r"(?i)(\.\w+\.raw)?\.(asc|sp)$", "", head[2]),
        stamp=f"20{date[1]}-{date[2]}-{date[3]} {head[4]}" if date else " ".join(head[3:5]).strip(),
        instrument=" ".join(head[11:13]).strip(),
        operator=head[7],
    )


def _ocean(text: str, name: str) -> Spectrum:
    top, data, *end = re.split(r"(?m)^>>>>>.*$", text)
    if text.lstrip().startswith("SpectraSuite") and not end:
        raise UserError(f"the closing >>>>> line is missing. {_CUT_SHORT}", name)
    fields = dict(re.findall(r"(?m)^([^:\n]+): *(.*?)\s*$", top))
    if not is_wavelength(axis := fields.get("XAxis mode", "nm")):
        raise UserError(f"the x axis is in {axis}. Export it in wavelengths.", name)
    # Java's way: "Mon Jan 14 17:36:35 GMT 2008". Other zone letters name no one zone.
    date = re.fullmatch(
        r"\w+ (\w+ \d+) ([\d:]+) (?:(UTC|GMT\S*)|\w+) (\d{4})", fields.get("Date", "")
    )
    sample = re.match(r"\s*Data from (.+?)(\.txt)? Node", top)
    return replace(
        spectrum_of(*_pairs(data, name, top.count("\n") + 1), axis, "", name),
        sample=sample[1] if sample else "",
        stamp=f"{date[1]} {date[4]} {date[2]} {date[3] or ''}".strip() if date else "",
        instrument=fields.get("Spectrometer", fields.get("Spectrometers", "")),
        operator=fields.get("User", ""),
    )


def _pairs(data: str, name: str, first_line: int) -> tuple[Array, Array]:
    """Two numbers to a line, parted by white space. Instruments never group thousands."""
    rows = [line.split() for line in data.replace(",", ".").split("\n")]
    grid = Grid(name, [*filter(None, rows)], [n for n, r in enumerate(rows, first_line) if r], "")
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) != 2:
            raise UserError(f"expected a wavelength and a value. {_CUT_SHORT}", name, line)
    x, y = (grid.numbers([row[i] for row in grid.rows], grid.lines, "the data") for i in (0, 1))
    return x, y


def _columns(grid: Grid) -> list[Spectrum] | None:
    """Each column of values goes with the nearest column of wavelengths to its left."""
    layout = _layout(grid.rows)
    if layout is None:
        return None
    titles, labels, start = layout
    stop = _end_of_data(grid.rows, start, titles)
    rows, lines = grid.rows[start:stop], grid.lines[start:stop]
    for row, line in zip(rows, lines, strict=True):
        if any(row[len(labels) :]):
            raise UserError("this row has more cells than the header.", grid.name, line)

    def numbers(index: int) -> Array:
        cells = [row[index].removesuffix("%").strip() if index < len(row) else "" for row in rows]
        if not any(map(is_number, cells)):  # an empty column, or remarks
            return np.full(len(rows), np.nan)
        return grid.numbers(cells, lines, f"column {index + 1}", small=index not in axes)

    axes = [index for index, label in enumerate(labels) if is_wavelength(label)] or [0]
    wavelengths = {index: numbers(index) for index in axes}
    spectra = []
    for index, label in enumerate(labels):
        if index in axes or np.isnan(values := numbers(index)).all():
            continue
        axis = max((axis for axis in axes if axis < index), default=axes[0])
        title = titles[index] or (titles[axis] if index == axis + 1 else "")
        if not re.match(r"(?i)Baseline \d+ ?%", title):
            spectrum = spectrum_of(wavelengths[axis], values, labels[axis], label, grid.name)
            sample = title.removesuffix(" - RawData")
            spectra.append(replace(spectrum, sample=sample, **_cary_log(grid.rows[stop:], title)))
    if not spectra:
        raise UserError("there are no values beside the wavelengths.", grid.name, lines[0])
    return spectra


def _layout(rows: list[list[str]]) -> tuple[list[str], list[str], int] | None:
    """The row above the labels, the labels, and where the numbers start."""
    points = (i for i, row in enumerate(rows[:200]) if _is_point(row, rows[i + 1 : i + 2]))
    if (start := next(points, None)) is None:
        return None
    heads = [
        i
        for i in range(max(start - 2, 0), start)
        if any(map(is_wavelength, rows[i])) and any(rows[i][1:])
    ]
    if not heads:
        headed = start and any(rows[start - 1][1:])
        return (["", ""], ["", ""], start) if not headed and _bare_pairs(rows[start:]) else None
    # A row of units may follow the labels; a line such as "Wavelength step, 5" may precede them.
    top = (
        heads[0]
        if known_unit(rows[heads[-1]][0]) and not any(map(is_number, rows[heads[0]]))
        else heads[-1]
    )
    labels = rows[top]
    if top + 1 < start and not any(map(is_number, rows[top + 1])):
        labels = [f"{a} {b}".strip() for a, b in zip_longest(*rows[top:start], fillvalue="")]
    else:
        start = top + 1
    if {key(label) for label in labels} & {key(name) for name in SPECIMEN} and not is_wavelength(
        labels[0]
    ):
        return None
    return (rows[top - 1] if top else []) + [""] * len(labels), labels, start


def _bare_pairs(rows: list[list[str]]) -> bool:
    """With no labels, only a first column of 100 to 99,999 passes for nanometres."""
    wavelength = re.compile(r"[1-9]\d{2,4}([.,]\d*)?|[\d.,]+[eE]\+?0*[23]")
    return not any(rows[0][2:]) and all(wavelength.fullmatch(row[0]) for row in rows)


def _is_point(row: list[str], following: list[list[str]]) -> bool:
    """Cary puts the samples' names, which may be numbers, above the labels."""
    first = next(filter(None, row))
    return is_number(first) and not any(is_wavelength(after[0]) for after in following)


def _end_of_data(rows: list[list[str]], start: int, titles: list[str]) -> int:
    """Cary follows the numbers with a log for each sample, which starts with its name."""
    names = {title.lower() for title in titles if title}
    logs = (
        i for i in range(start, len(rows)) if rows[i][0].lower() in names and not any(rows[i][1:2])
    )
    return next(logs, len(rows))


def _cary_log(rows: list[list[str]], sample: str) -> dict[str, Any]:
    lines = [row[0] for row in rows]
    log = "\n".join(lines[lines.index(sample) :]) if sample in lines else ""
    patterns = {
        "stamp": r"^Collection Time: *(.*)",
        "operator": r"^Operator Name *: *(.*)",
        "instrument": r"^Instrument  +(.*)",
    }
    return {
        field: found[1]
        for field, pattern in patterns.items()
        if (found := re.search(pattern, log, re.MULTILINE))
    }
