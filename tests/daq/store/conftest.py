import pytest

from daq.store import Reader, Store


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "data") as store:
        yield store


@pytest.fixture
def reader(store):
    return Reader(store.folder)
