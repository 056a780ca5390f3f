"""The parts of a table of measurements that are not read, for a person who is about to store it."""

from daq.files.layout import Layout
from daq.files.measurements.source import Source
from daq.files.measurements.tables import columns_read
from daq.files.numbers import MISSING, is_number
from daq.files.reader import choose, read_tables
from daq.files.vocabulary import SPECIMEN
from daq.wording import some

_MOST_NAMED = 8


def unread_parts(content: bytes, source: Source) -> list[str]:
    """A sentence for each kind of thing that is passed over, in a file that can be read."""
    tables = read_tables(content, source.name, Layout(source.hints.columns, source.hints.sheet))
    table = choose(tables, [SPECIMEN])
    values, about = columns_read(table, source)
    parts = []
    unread = [x for x in table.labels if x not in (*values, *about) and any(table.cells(x).all())]
    if unread:
        parts.append(f"These columns are not read: {some(unread, _MOST_NAMED)}.")
    gaps = {
        line
        for column in values
        for line, cell in zip(table.lines, table.cells(column).all(), strict=True)
        if cell.lower() in MISSING
    }
    if gaps:
        lines = [str(line) for line in sorted(gaps)]
        parts.append(
            f"Nothing is stored for the empty cells on these lines: {some(lines, _MOST_NAMED)}."
        )
    if footer := [str(line) for line, row in table.below if any(map(is_number, row))]:
        parts.append(f"These lines below the table are not read: {some(footer, _MOST_NAMED)}.")
    if sheets := list(dict.fromkeys(x.sheet for x in tables if x.sheet != table.sheet)):
        parts.append(f"These sheets are not read: {some(sheets, _MOST_NAMED)}.")
    return parts
