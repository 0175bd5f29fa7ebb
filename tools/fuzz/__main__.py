"""python -m tools.fuzz TARGET [--minutes M] [--seed S] [--case N]"""

import argparse
import contextlib
import itertools
import sys
import time
from collections import Counter

from tools.fuzz.campaign import TARGETS, attempt, replay

_MOST_BYTES = 6 * 2**30
_REPORT_SECONDS = 60.0
_MOST_SHOWN = 5  # of one kind, as they may have different causes


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz", description="Looks for input that breaks a reader.")
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--minutes", type=float, default=1.0, help="of processor time (default: 1)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--case", type=int, help="replay this case alone, with its input and any traceback")
    options = parser.parse_args()
    with contextlib.suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    if options.case is not None:
        replay(options.target, options.seed, options.case)
        return 0

    findings = Counter[str]()
    start, start_of_work, reports = time.monotonic(), time.process_time(), 0
    for case in itertools.count():
        if finding := attempt(options.target, options.seed, case):
            findings[finding.kind] += 1
            if findings[finding.kind] <= _MOST_SHOWN:
                print(finding, flush=True)
        seconds = time.process_time() - start_of_work
        if (is_over := seconds > 60.0 * options.minutes) or seconds > _REPORT_SECONDS * (reports + 1):
            reports, state = reports + 1, "" if is_over else " so far"
            print(
                f"{options.target}, seed {options.seed}: {case + 1:,} cases in {seconds:.0f} processor seconds "
                f"({time.monotonic() - start:.0f} by the clock), {findings.total()} findings{state}",
                flush=True,
            )
        if is_over:
            break
    return int(bool(findings))


if __name__ == "__main__":
    sys.exit(main())
