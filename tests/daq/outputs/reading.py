"""Reads back what the outputs write: a report, a table and a workbook."""

import csv
from html.parser import HTMLParser

from python_calamine import CalamineWorkbook


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self._words = [], [], []
        self.feed(html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self._words.append(data)


def between(text, first, second):
    return text.split(first, 1)[1].split(second, 1)[0]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_workbook(source):
    """By sheet, each row by its headings. An empty cell is ''."""
    with CalamineWorkbook.from_object(source) as book:
        sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(headings, row, strict=True)) for row in rest]
        for name, (headings, *rest) in sheets.items()
    }
