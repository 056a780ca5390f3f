"""What pyproject.toml lets people install. `make lowest` runs the floors themselves."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.manual import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
REQUIRED = [Requirement(line) for line in PROJECT["dependencies"] + EXTRAS]
OURS = {"analysis", "daq", "drivers", "schedules"}
OF_PYWIN32 = {
    "pywintypes",
    "servicemanager",
    "win32api",
    "win32con",
    "win32gui",
    "win32process",
    "win32service",
    "win32serviceutil",
}
WITH_BROKEN_PINT = """
import sys
from daq.cli.main import main
sys.path.insert(0, ".")
main(["check"])
"""


def test_every_dependency_has_a_floor():
    assert [each.name for each in REQUIRED if ">=" not in str(each.specifier)] == []


def test_every_dependency_has_a_tested_version_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    tested = dict(line.split("==") for line in lines if not line.startswith("#"))
    for each in REQUIRED:
        if each.name not in ("bluesky", "ophyd", "qcodes"):  # only the benchmarks' peers
            assert tested[canonicalize_name(each.name)] in each.specifier


def imported_packages(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


@pytest.mark.slow
def test_the_source_imports_only_what_a_plain_install_has():
    """The tests have more, such as pyarrow, so no other test would notice."""
    declared = {canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]}
    allowed = OURS | sys.stdlib_module_names | OF_PYWIN32 | {"pydantic_core"}
    for package, sources in packages_distributions().items():
        if declared & set(map(canonicalize_name, sources)):
            allowed.add(package)
    strays = {
        f"{file.relative_to(ROOT)}: {package}"
        for folder in OURS
        for file in (ROOT / folder).rglob("*.py")
        for package in imported_packages(file)
        if package not in allowed
    }
    assert strays == set()


@pytest.mark.parametrize(
    "release", ["typer 0.18.0", "pint 0.24.3", "pvlib 0.13.0", "xlsxwriter 3.3.4"]
)
def test_a_release_that_does_not_run_is_not_allowed(release):
    name, version = release.split()
    [required] = [each for each in REQUIRED if each.name == name]
    assert version not in required.specifier


@pytest.mark.slow
def test_a_library_that_does_not_load_is_not_taken_for_a_wrong_unit(tmp_path, sunsoak):
    sunsoak("init", folder := tmp_path / "lab")
    lab = folder / "lab.yaml"
    lab.write_text(lab.read_text("utf-8").replace("poll: 1 s", "poll: 1000 ms"), "utf-8")
    (folder / "pint.py").write_text("raise TypeError('cannot inherit frozen dataclass')")
    command = [sys.executable, "-c", WITH_BROKEN_PINT]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    [message] = done.stderr.splitlines()
    assert done.returncode == 2
    assert "pint cannot be loaded (cannot inherit frozen dataclass). Install sunsoak" in message
