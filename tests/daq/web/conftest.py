import pytest

from tests.daq.web.running import Running


@pytest.fixture
def running(tmp_path):
    with Running(tmp_path) as service:
        yield service


@pytest.fixture
def operator(running):
    return running.client("operator")
