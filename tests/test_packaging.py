"""What is listed by hand is complete, and the installers fetch versions that the package allows."""

import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from heston_xl import sheet
from heston_xl.cli import main
from heston_xl.hosts import templates
from tests.support import ROOT


@pytest.mark.parametrize(
    ("folder", "listed"),
    [("sheet/functions", vars(sheet)), ("cli/commands", vars(main)), ("reports/templates", templates.NAMES)],
    ids=["functions", "commands", "templates"],
)
def test_every_module_is_listed(folder, listed):
    modules = {path.stem for path in (ROOT / "heston_xl" / folder).glob("[a-z]*.py")}
    assert modules
    assert modules <= set(listed)


def test_the_constraints_lie_within_the_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    allowed = {each.name: each.specifier for each in map(Requirement, project["dependencies"])}
    lines = (ROOT / "installer/constraints.txt").read_text(encoding="ascii").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert {"numba", "llvmlite"} <= {pin.name for pin in pins}
    for pin in pins:
        [exactly] = pin.specifier
        assert exactly.version in allowed[pin.name]


@pytest.mark.parametrize("lock", ["windows", "unix", "build"])
def test_the_installers_download_only_pinned_files_that_the_package_allows(lock):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    needed = project["build-system"]["requires"] if lock == "build" else project["project"]["dependencies"]
    lines = (ROOT / "installer" / "locks" / f"{lock}.txt").read_text(encoding="ascii").replace("\\\n", "").splitlines()
    assert all(re.fullmatch(r"[\w-]+==[\w.]+ (;[^/]*?)?( +--hash=sha256:\w{64} ?)+", line) for line in lines)
    pins = [Requirement(line.partition("--hash")[0]) for line in lines]
    constraints = (ROOT / "installer/constraints.txt").read_text(encoding="ascii").splitlines()
    tested = [line for line in constraints if not line.startswith("#")] if lock != "build" else []
    for requirement in map(Requirement, [*needed, *tested]):
        versions = [exactly.version for pin in pins if pin.name == requirement.name for exactly in pin.specifier]
        assert any(version in requirement.specifier for version in versions), "out of date: run python3 run.py lock"


def test_the_wheel_holds_the_manual_where_help_looks_for_it(tmp_path):
    builders = pytest.importorskip("hatchling.builders.wheel")
    [wheel] = builders.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as packed:
        packed.extractall(tmp_path / "site")
    script = "import sys; sys.path.insert(0, 'site'); from heston_xl.hosts import manual; print(manual.sources())"
    found = subprocess.run(
        [sys.executable, "-I", "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    shipped = (tmp_path / found.stdout.strip()).resolve()
    assert shipped.parent == (tmp_path / "site" / "heston_xl").resolve()

    def contents(root):
        paths = (path for folder in ("docs", "examples") for path in (root / folder).rglob("*"))
        return {path.relative_to(root): path.read_bytes() for path in paths if path.is_file()}

    assert Path("docs/pictures/slv.png") in contents(shipped)
    assert contents(shipped) == contents(ROOT)
