"""How each kind of record reads in the printed log."""

import pytest

from daq.cli.printing.status import print_log
from daq.files.station_time import StationTime

RAISED = {"state": "raised", "severity": "info"}


@pytest.mark.parametrize(
    ("kind", "subject", "data", "line"),
    [
        ("alarm", "link/oven", RAISED, "Alarm raised: Look."),
        ("alarm", "task/1", RAISED, "To do: Look."),
        ("audit", "oven", {"action": "note", "who": "operator"}, "oven: Note by operator: Look."),
        ("event", "oven", {"type": "step"}, "oven: Look."),
    ],
)
def test_each_kind_has_its_own_words(capsys, kind, subject, data, line):
    entry = {"kind": kind, "time": 0.0, "campaign": "", "subject": subject, "seq": 1}
    print_log([entry | {"data": data | {"message": "Look."}}], StationTime("UTC"))
    assert capsys.readouterr().out.strip() == f"1970-01-01 00:00:00  {line}"
