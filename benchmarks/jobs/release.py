"""Four jobs beside the same jobs in release 0.1.0, which git gives. Each side has a process, and they take turns."""

import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks.harness import Result, Skipped, market_data

_ROOT = Path(__file__).parents[2]
_RELEASE, _COMMIT = "0.1.0", "c3d288a"
_ROUNDS = 25


def _unpack_release(folder: Path) -> None:
    try:
        archive = subprocess.run(
            ["git", "archive", "--format=zip", _COMMIT], cwd=_ROOT, check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"it needs a clone with the commit {_COMMIT}") from None
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)


def _one_round(side: subprocess.Popen[str]) -> float:
    assert side.stdin
    assert side.stdout
    print(file=side.stdin, flush=True)
    return float(side.stdout.readline())


def _beside_release(title: str, module: str, job: str, target: float, allowed_error: float) -> Result:
    command = [sys.executable, str(_ROOT / "benchmarks" / "timed_on_request.py"), module, job]
    with tempfile.TemporaryDirectory() as released:
        _unpack_release(Path(released))
        sides = [
            subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            for folder in (_ROOT, released)
        ]
        ours, theirs = zip(*([_one_round(side) for side in sides] for _ in range(_ROUNDS)), strict=True)
        our_error, their_error = (float(side.communicate()[0]) for side in sides)
    return Result(title, _RELEASE, (min(ours), min(theirs)), target, (our_error, their_error), allowed_error)


def surface_in_cells() -> Result:
    return _beside_release("the surface through `hxPrice`", "european", "surface_in_cells", 1.7, 1e-12)


def dax_fit() -> Result:
    market_data("dax/dax_surface.csv")
    return _beside_release("DAX fit, `hxCalibrate`", "chains", "dax_table", 1.6, 1e-5)


def american_put() -> Result:
    return _beside_release("Clarke-Parrott American put", "grid", "american_put", 2, 1e-4)


def qe_paths() -> Result:
    return _beside_release("32,768 QE paths of 80 steps", "simulation", "qe_paths", 2, 0.1)


JOBS = (surface_in_cells, dax_fit, american_put, qe_paths)
