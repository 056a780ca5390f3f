"""Reading a design file, with the tables that it names."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from daq.config.document import read_document
from daq.designs.ratings import load_ratings
from daq.errors import UserError
from daq.files.grid import is_number
from daq.files.table import Table, load_table
from schedules.design.errors import DesignError
from schedules.design.layout import Content, lay_out, properties
from schedules.design.model import MOST_SPECIMENS, MOST_TESTS, Design
from schedules.design.plan import Plan, Test, assess, plan
from schedules.design.ratings import merge
from schedules.design.scales import SIGNED, Stress
from schedules.fields import Name
from schedules.properties import Property
from schedules.rigs import Capability


class DesignFile:
    """`changes` take the place of the file's own keys."""

    def __init__(self, path: Path, changes: Mapping[str, Any] | None = None) -> None:
        self.path = path
        self._document = read_document(path)
        if "conditions" in self._document.content:
            raise UserError("this is a campaign. Name the design file, which has stresses.", path)
        self.design = self._document.validate(Design, {**self._document.content, **(changes or {})})
        self._document.refuse(self.design.problems())
        for name, model in properties(self.design).items():
            self._document.validate(Property, model, at=("properties", name))

    def plan(self) -> Plan:
        design, folder = self.design, self.path.parent
        with self._placing_errors():
            if design.allocation:
                return assess(design, _tests(load_table(folder / design.allocation), design))
            signed = [name for name, stress in design.stresses.items() if stress.sets in SIGNED]
            modes = [load_ratings(folder / f, design.stresses, signed) for f in design.ratings]
            return plan(design, merge(modes) if modes else None)

    def campaign(self, planned: Plan, rigs: Mapping[str, Capability], seed: int) -> Content:
        with self._placing_errors():
            return lay_out(self.design, planned, rigs, seed)

    @contextmanager
    def _placing_errors(self) -> Iterator[None]:
        try:
            yield
        except DesignError as error:
            raise self._document.error(error.problem) from error


def _tests(table: Table, design: Design) -> list[Test]:
    """An allocation made elsewhere: a column for each stress, and one of counts."""
    if len(table) > MOST_TESTS:
        raise table.error(f"there are over {MOST_TESTS} conditions. Split the campaign.")
    levels = {name: _levels(table, name, stress) for name, stress in design.stresses.items()}
    counts = table.numbers(table.column("specimens", "count", "modules", "samples", "n"))
    named = table.find("name", "condition", "test")
    names = table.text(named) if named else [str(row + 1) for row in range(len(table))]
    tests: dict[str, Test] = {}
    for row, (given, count) in enumerate(zip(names, counts, strict=True)):
        name = f"test-{given}" if given.isdigit() else given
        if not (1 <= count <= MOST_SPECIMENS and count.is_integer()):
            raise table.error(f"{count:g} is no number of specimens. Give a whole number.", row)
        if name.lower() in ("total", "totals", "sum"):
            raise table.error(f"'{name}' would be run as a condition. Remove the row.", row)
        if name in tests:
            raise table.error(f"two conditions are called '{given}'. Rename one.", row)
        try:
            TypeAdapter(Name).validate_python(name)
        except ValidationError as invalid:
            raise table.error(str(invalid.errors()[0]["ctx"]["error"]), row) from None
        tests[name] = Test(name, {stress: x[row] for stress, x in levels.items()}, int(count))
    return list(tests.values())


def _levels(table: Table, name: str, stress: Stress) -> list[float]:
    column = table.column(name, stress.sets or name)
    cells: list[str] = table.text(column)
    if all(map(is_number, cells)):
        # A bare temperature is in degC, as in every table. Other stresses must say.
        unit = table.unit(column) or {"temperature": "degC", "humidity": "%"}.get(str(stress.sets))
        cells = [f"{value} {unit or ''}".strip() for value in table.numbers(column)]
    values = []
    for row, cell in enumerate(cells):
        try:
            values.append(stress.read(cell))
        except ValueError as error:
            raise table.error(f"column '{column}': {error}", row) from None
    return values
