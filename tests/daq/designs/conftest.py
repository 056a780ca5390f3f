import pytest

from tests.daq.designs.labs import set_up


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder: the example, a hot chamber, and one that stops at 70 degC."""
    set_up(tmp_path, 150, 70)
    monkeypatch.chdir(tmp_path)
    return tmp_path
