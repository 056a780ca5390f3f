import pytest

from daq.web.access import passwords
from tests.daq.web.running import Running


@pytest.fixture
def running(tmp_path):
    with Running(tmp_path) as service:
        yield service


@pytest.fixture
def operator(running):
    return running.client("operator")


@pytest.fixture
def cheap_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "_COST", (2**4, 8, 1))
