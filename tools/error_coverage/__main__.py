"""python -m tools.error_coverage [--models 300] [--methods mc pde] [--kinds american touch] [--truths FILE]

The whole run takes about an hour and a half on one core. `--truths` keeps the true values in a file for the next run.
"""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import heston_xl as hx
from heston_xl.pricing.value import claims_of
from tools.error_coverage.cases import TRADES, Case, case, in_two_factors
from tools.error_coverage.truths import TRUTHS, TWO_FACTORS

PROMISED_COVERAGE = 0.95


class Outcome(NamedTuple):
    """The miss and the error are shares of the strike, or of the cash paid."""

    miss: float
    error: float
    seconds: float


class KnownTruths:
    """The true values so far. The file has a line for each."""

    def __init__(self, file: Path | None) -> None:
        lines = file.read_text(encoding="utf-8").splitlines() if file and file.exists() else []
        self._file, self._values = file, dict(map(json.loads, lines))

    def value(self, method: str, kind: str, number: int) -> float:
        find = TRUTHS[method, kind]
        if (key := f"{find.__name__} {kind} {number}") not in self._values:
            self._values[key] = find(case(kind, number))
            if self._file:
                with self._file.open("a", encoding="utf-8") as file:
                    print(json.dumps([key, self._values[key]]), file=file)
        return float(self._values[key])


def judge(chosen: Case, method: str, truth: float, seed: int) -> Outcome:
    """At default settings. Each case has its own seed, or they would all be lucky or unlucky together."""
    began, (trade, heston, market) = time.process_time(), chosen
    model, method = (in_two_factors(heston), "mc") if method == TWO_FACTORS else (heston, method)
    found = hx.value(trade, model, market, method=method, seed=seed, threads=1)
    [(_, claim)] = claims_of(chosen.trade, chosen.market)
    scale = claim.scale(chosen.market.spot)
    return Outcome((found.value - truth) / scale, found.error / scale, time.process_time() - began)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=300)
    parser.add_argument("--methods", nargs="+", default=["exact", "pde", "mc", TWO_FACTORS])
    parser.add_argument("--kinds", nargs="+", default=list(TRADES), choices=TRADES)
    parser.add_argument("--truths", type=Path)
    parser.add_argument("--misses", action="store_true", help="list each case that is not covered")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hx.InputWarning)  # Some random barriers leave an option worthless.
    truths, worst = KnownTruths(options.truths), 1.0
    print("| Method | Product | Covered | Median error / miss | Median error | Largest error | Mean seconds |")
    for method, kind in ((method, kind) for method in options.methods for kind in options.kinds):
        if (method, kind) not in TRUTHS:
            continue
        outcomes = []
        for number in range(options.models):
            outcomes.append(outcome := judge(case(kind, number), method, truths.value(method, kind, number), number))
            if options.misses and abs(outcome.miss) > outcome.error:
                print(f"{kind} {number}: {outcome.miss:.1e} against ± {outcome.error:.1e}", file=sys.stderr)
        misses, errors, seconds = np.abs(outcomes).T
        covered, ratio = np.mean(misses <= errors), np.median(errors / np.maximum(misses, 1e-17))
        figures = f"{covered:.1%} | {ratio:.1f} | {np.median(errors):.1e} | {errors.max():.1e} | {seconds.mean():.2f}"
        print(f"| {method} | {kind} | {figures} |", flush=True)
        worst = min(worst, covered)
    return int(worst < PROMISED_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
