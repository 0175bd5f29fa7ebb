"""python timed_on_request.py MODULE JOB, in the folder of any release.

It runs that release's own job, but times our side for one round whenever a line comes in, and prints the time. At the
end of its input it prints our error.
"""

import importlib
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

one_round = runpy.run_path(str(Path(__file__).with_name("harness.py")))["one_round"]  # Each release is timed alike.


def serve(ours: Callable[[], object], peer: Callable[[], object]) -> tuple[float, float]:
    ours(), peer()  # A job may judge our error by what the peer has found.
    for _line in sys.stdin:
        print(one_round(ours), flush=True)
    return 1.0, 1.0


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    module = importlib.import_module(f"benchmarks.jobs.{sys.argv[1]}")
    module.race = serve  # type: ignore[attr-defined]
    print(getattr(module, sys.argv[2])().errors[0])
