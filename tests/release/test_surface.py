"""Nothing public is removed or changed, and nothing becomes public by accident."""

import subprocess
import sys
from unittest import mock

import pytest

import heston_xl as hx
from heston_xl.sheet import CATALOGUE
from tests.release import surface
from tests.support import ROOT


@pytest.fixture(scope="module")
def today():
    return surface.surface()


def test_nothing_public_is_gone_or_changed(today):
    gone = surface.gone(today)
    assert not gone, "Users rely on these, so put them back (docs/compatibility.md):\n" + "\n".join(gone)


def test_everything_public_is_recorded(today):
    new = surface.missing(today, among=surface.recorded())
    assert not new, "If these are to stay for good, run python -m tests.release.surface:\n" + "\n".join(new)


def test_the_check_sees_swapped_arguments():
    function = CATALOGUE["hxModelInfo"]
    model, d_exp, d_v = function.arguments
    with mock.patch.dict(vars(function), arguments=(model, d_v, d_exp)):
        changed = surface.surface()
    gone = surface.gone(changed)
    assert gone == ["hxModelInfo arguments: 2 d_exp", "hxModelInfo arguments: 3 d_v"]


def test_the_check_sees_an_argument_that_has_become_needed(today):
    facts = today["hxModelInfo arguments"]
    stricter = today | {"hxModelInfo arguments": [fact.replace("needs 1", "needs 2") for fact in facts]}
    assert surface.gone(stricter) == ["hxModelInfo arguments: needs 1"]


USER = """
from typing import assert_type
import heston_xl as hx
from heston_xl import {names}
from heston_xl.sheet import CellError, hxPrice

assert_type(hx.calibrate("chain.csv", loss="price").model, hx.Heston)
assert_type(hx.calibrate("chain.csv", model=hx.Bates).model, hx.Bates)
assert_type(hx.calibrate("chain.csv", model="double").model.name, str)
hx.price(hx.PiecewiseHeston(0.2, [1, 2], 0.2, 2, [1, 0.5], -0.6), 100, 1, 100)
hx.sheet.hxAbout()
hx.prise  # type: ignore[attr-defined]
"""


def test_a_users_type_checker_sees_every_name(tmp_path):
    pytest.importorskip("mypy", reason="python3 run.py lint installs mypy")
    (tmp_path / "user.py").write_text(USER.format(names=", ".join(hx.__all__)))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
