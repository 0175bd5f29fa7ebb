"""python -m tools.error_coverage.greeks [--models 30]

Counts how often the error of delta, gamma, theta and vega covers the distance to the best method's Greek.
"""

import argparse
import warnings

import numpy as np

import heston_xl as hx
from heston_xl.engines.statistics import error_of
from heston_xl.numerics.arrays import Floats
from tools.error_coverage.cases import Case, case

_GREEKS = ("delta", "gamma", "theta", "vega")
_JUDGED = {"pde": ("european", "binary"), "mc": ("european", "geometric asian", "american", "barrier", "touch")}


def greeks_and_errors(chosen: Case, method: str, seed: int) -> Floats:
    found = hx.value(*chosen, stat=[*_GREEKS, *map(error_of, _GREEKS)], method=method, seed=seed, threads=1)
    return np.array([[found[greek], found[error_of(greek)]] for greek in _GREEKS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=30)
    models = range(parser.parse_args().models)
    warnings.simplefilter("ignore", hx.InputWarning)
    print("| Method | Greek | Cases | Covered | Median error / miss | Median error / Greek |")
    for method, kinds in _JUDGED.items():
        found, best = (
            np.array([greeks_and_errors(case(kind, n), each, n) for kind in kinds for n in models]).T
            for each in (method, "auto")
        )
        for greek, numbers, errors, truths, truth_errors in zip(_GREEKS, *found, *best, strict=True):
            misses, sizes = (np.maximum(np.abs(each), 1e-17) for each in (numbers - truths, truths))
            covered = np.mean(misses <= errors + truth_errors + 1e-17)
            figures = f"{covered:.1%} | {np.median(errors / misses):.1f} | {np.median(errors / sizes):.2%}"
            print(f"| {method} | {greek} | {misses.size} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
