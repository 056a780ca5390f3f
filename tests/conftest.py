import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from daq.cli.main import main

pytest_plugins = ["tests.servers"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("SUNSOAK_SHARED", Path(__file__).parents[2] / "shared"))


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI allows no skip")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def program():
    """Finds a server or browser on PATH."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return lambda name: shutil.which(name, path=path) or _missing(f"{name} is not installed")


@pytest.fixture(scope="session")
def shared():
    """Finds other people's data, which the repository may not hold: `shared("samples/x.csv")`."""
    return lambda name: SHARED / name if (SHARED / name).exists() else _missing(f"no {name} here")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def sunsoak(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
