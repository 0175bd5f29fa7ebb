"""Runs every job, or those of the modules named, and prints the table. Exits with 1 if a target is missed."""

import importlib
import os
import pkgutil
import platform
import sys
from importlib.metadata import version
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"  # Before numpy is first imported

from benchmarks.harness import Skipped  # noqa: E402


def main(wanted: list[str]) -> int:
    print(", ".join([f"Python {platform.python_version()}", *(f"{n} {version(n)}" for n in ("numba", "QuantLib"))]))
    print("\n| Job | Peer | Ours, ms | Peer, ms | Ratio | Target | Our error | Peer's error |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).with_name("jobs"))])]
    missed = False
    for name in wanted or found:
        for job in importlib.import_module(f"benchmarks.jobs.{name}").JOBS:
            try:
                result = job()
            except Skipped as reason:
                print(f"| {job.__name__} | skipped: {reason} | | | | | | |")
            else:
                print(result.row(), flush=True)
                missed |= not result.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
