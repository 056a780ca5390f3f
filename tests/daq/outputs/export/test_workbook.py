"""The workbook, read back by calamine and openpyxl, neither of which wrote it."""

import shutil
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from daq.outputs.export import workbook, xlsx
from daq.queries import rounds
from daq.store import Reader
from tests.daq.outputs.export.busy_lab import (
    FILM,
    GLASS,
    NOTE,
    ROUNDS_H,
    WENT_IN,
    copy_busy_lab,
    power,
)
from tests.daq.outputs.reading import read_workbook, rows

SHEETS = ["Specimens by round", "Measurements", "Stress history", "Log", "About"]
IN_MADRID = datetime(2026, 6, 1, 21)  # noqa: DTZ001 - when the specimens went in


@pytest.fixture
def lab(tmp_path_factory, tmp_path):
    return copy_busy_lab(tmp_path_factory, tmp_path)


@pytest.fixture
def export(lab, sunsoak):
    def run(*options):
        path = lab.with_name("out.xlsx")
        assert sunsoak("export", path, "--force", "--lab", lab, *options).code == 0
        return read_workbook(path)

    return run


def test_each_specimen_has_its_rounds_hours_loss_and_verdict(export):
    book = export("--campaign", "ours")
    assert list(book) == SHEETS
    found = {row["Specimen"]: row for row in book["Specimens by round"]}
    assert list(found) == [*GLASS, *FILM, "REF"]
    for name in [*GLASS, *FILM]:
        row, measured_at = found[name], ROUNDS_H[:4] if name == "007" else ROUNDS_H
        for number, hours in enumerate(measured_at, 1):
            assert row[f"Readout {number} exposure (h)"] == pytest.approx(hours, abs=1e-3)
            assert row[f"Readout {number} value"] == pytest.approx(power(name, hours), rel=1e-14)
        loss = 100 * (1 - power(name, measured_at[-1]) / power(name, 0))
        assert (row["Loss (%)"], row["Unit"]) == (pytest.approx(loss), "W")
        assert row["Verdict"] == ("fail" if name in FILM else "pass")
    pulled = found["007"]
    assert pulled["Readout 5 value"] == "" and pulled["Lot"] == "0012"
    assert pulled["Exposure so far (h)"] == pytest.approx(36, abs=1e-3)
    assert (found["REF"]["Verdict"], found["REF"]["Readout 6 exposure (h)"]) == ("", 0)

    first, *_, slip = book["Measurements"]
    assert (first["Time"], first["Counts"]) == (IN_MADRID, "yes")
    assert (slip["Counts"], slip["Readout"]) == ("no", "") and "A slip" in slip["Remarks"]
    history = book["Stress history"]
    exposed_h = sum(row["Exposure (h)"] for row in history)
    assert exposed_h == pytest.approx(found["+A"]["Exposure so far (h)"])
    assert abs(history[0]["From"] - IN_MADRID) < timedelta(seconds=1)
    assert history[-1]["Temperature (°C)"] == pytest.approx(40, abs=0.5)
    assert any("Europe/Madrid" in row["Explanation"] for row in book["About"])


def test_text_stays_text(export, lab):
    [note] = [row for row in export("--campaign", "ours")["Log"] if row["Who"] == "@who"]
    assert (note["Message"], note["About"]) == (NOTE, "1E5")
    book = openpyxl.load_workbook(lab.with_name("out.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert not any(cell.hyperlink for cell in cells)


def test_the_workbook_has_nothing_of_other_campaigns_or_chambers(export):
    text = str(export("--campaign", "ours"))
    for foreign in ("neighbour", "elsewhere", "spare", "secret", "N1", "111.5", "Afterwards"):
        assert foreign not in text
    assert "'before" not in text and "The door seal was greased." in text
    every = {row["Campaign"] for row in export()["Specimens by round"]}
    assert every == {"before", "elsewhere", "neighbour", "ours"}


def test_the_folder_has_only_the_readings_of_the_stay(lab, sunsoak):
    # The wiring is that of the time, though the two chambers have swapped controllers since.
    text = lab.read_text("utf-8").replace("oven.", "was.").replace("second.", "oven.")
    lab.write_text(text.replace("was.", "second."), "utf-8")
    sunsoak("export", lab.with_name("out"), "--campaign", "ours", "--lab", lab)
    readings = rows(lab.with_name("out") / "readings.csv")
    assert {row["channel"].partition(".")[0] for row in readings} == {"oven", "io"}
    reader = Reader(lab.with_name("data"))
    [stay] = reader.stays("ours", "c")
    own = [row["time"] for row in readings if row["channel"] == "oven.temperature"]
    times = [datetime.fromisoformat(time).timestamp() for time in own]
    every = reader.readings("oven.temperature").time
    assert times == [time for time in every if stay.start <= time <= stay.end]
    assert every[0] < WENT_IN - 3600 and every[-1] > stay.end + 3600
    events = str(rows(lab.with_name("out") / "events.csv"))
    assert "greased" in events and "spare" not in events and "secret" not in events


def test_excels_limits_lose_no_row_and_are_told(export, monkeypatch):
    whole = export("--campaign", "ours")
    monkeypatch.setattr(xlsx, "MOST_ROWS", 40)
    monkeypatch.setattr(workbook, "MOST_ROUNDS", 2)
    book = export("--campaign", "ours")
    parts = [part for name, part in book.items() if name.startswith("Stress history")]
    assert len(parts) > 1 and [row for part in parts for row in part] == whole["Stress history"]
    kept = [heading for heading in book["Specimens by round"][0] if heading.startswith("Readout")]
    assert kept[1::2] == ["Readout 1 value", "Readout 6 value"]
    notes = " ".join(row["Explanation"] for row in book["About"] if row["Topic"] == "Note")
    assert 'goes on in "Stress history 2"' in notes and "thinned to 2 of the 6 rounds" in notes


def test_text_that_no_cell_can_hold_is_cut_and_told(tmp_path):
    with (tmp_path / "a.xlsx").open("wb") as file:
        book = xlsx.ExcelFile(file, UTC, str(tmp_path))
        book.add(xlsx.Sheet("Log", [xlsx.Column("Message")], [["x" * 40_000], ["<r>a</r>"]]))
        book.close()
    long, markup = read_workbook(tmp_path / "a.xlsx")["Log"]
    assert (len(long["Message"]), markup["Message"]) == (32_767, "<r>a</r>")
    assert "row 2" in book.notes[0]


def test_options_bound_the_history_and_the_workbook_says_so(export):
    book = export("--campaign", "ours", "--since", "2026-06-04 12:00")
    assert min(row["To"] for row in book["Stress history"]) >= IN_MADRID + timedelta(hours=63)
    assert "only those from 2026-06-04 12:00:00" in str(book["About"])
    assert "Stress history" not in export("--campaign", "ours", "--no-readings")


def test_nothing_is_overwritten_and_a_folder_of_that_name_is_still_a_folder(lab, sunsoak):
    def error(path):
        outcome = sunsoak("export", path, "--lab", lab)
        assert outcome.code == 2
        return outcome.err

    shutil.copy(lab, taken := lab.with_name("taken.xlsx"))
    assert "--force" in error(taken) and taken.read_bytes() == lab.read_bytes()
    assert "inbox" in error(lab.parent / "data" / "inbox" / "a.xlsx")
    assert "export stopped" in error(lab / "a.xlsx")
    (folder := lab.with_name("folder.xlsx")).mkdir()
    assert (
        sunsoak("export", folder, "--no-readings", "--campaign", "before", "--lab", lab).code == 0
    )
    assert (folder / "measurements.csv").exists()


@pytest.mark.parametrize(
    ("taken", "expected"),
    [
        ("A0 B0.1 A10 B10.1", ["AB", "AB"]),
        ("A0 B0.1 C10 A10.1 B10.2 C20", ["AB", "CAB", "C"]),  # C joined late
        ("A0 B0.1 A10 B20 A20.1", ["AB", "A", "BA"]),  # B missed a round
        ("A0 B0.1 A100 B200", ["AB", "A", "B"]),  # each is pulled, and measured once more
    ],
)
def test_measurements_fall_into_their_rounds(taken, expected):
    hours = [(word[0], float(word[1:])) for word in taken.split()]
    found = rounds._rounds([rounds._Taken(3600 * h, name, "power", h, 1) for name, h in hours])
    assert ["".join(each.specimen for each in own) for own in found] == expected
