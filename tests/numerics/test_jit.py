import shutil
import subprocess
import sys

import heston_xl as hx
from tests.support import ROOT


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True).stdout


def test_a_new_process_compiles_nothing():
    hx.greeks(hx.Heston(0.2, 0.2, 1, 0.5, -0.5), 100, 1, 100)
    code = """
from numba.core import event
import heston_xl as hx
with event.install_recorder("numba:run_pass") as passes:
    hx.greeks(hx.Heston(0.3, 0.2, 1, 0.5, -0.5), 90, 2, 100)
print(len(passes.buffer))
"""
    assert python(code, ROOT).strip() == "0"


def test_an_edit_to_a_callee_changes_the_cache_folder(tmp_path):
    shutil.copytree(ROOT / "heston_xl", tmp_path / "heston_xl", ignore=shutil.ignore_patterns("__pycache__"))
    code = "from heston_xl.numerics.jit import cache_folder; print(cache_folder())"
    before = python(code, tmp_path)
    with (tmp_path / "heston_xl/numerics/elementary.py").open("a") as file:
        file.write("# edited\n")
    assert python(code, tmp_path) != before
