"""python -m tools.error_coverage.families [--models 16] [--kinds american bermudan dividends] [--misses]

Counts how often the errors cover the truth for 24 strikes that share a solve, and for three of them priced alone, whose
Greeks come from the adjoint. The true Greeks are bumps on a far finer mesh. Each case takes about 15 seconds.
"""

import argparse
import dataclasses
import functools
import math
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

import heston_xl as hx
from heston_xl.engines.bumps import Bumps
from heston_xl.engines.pde.families import ForwardFamily, ScaledFamily
from heston_xl.engines.pde.reading import READINGS
from heston_xl.engines.pde.refinement import richardson
from heston_xl.engines.pde.routes import exercised_now
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.engines.statistics import GREEKS, NUMBERED_STATISTICS, error_of
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.value import claims_of
from tools.error_coverage.__main__ import PROMISED_COVERAGE
from tools.error_coverage.cases import SPOT, Case, case

KINDS = ("american", "bermudan", "dividends")

_ERRORS = ("error", *map(error_of, NUMBERED_STATISTICS[1:]))
_ALONE = [5, 12, 18]
_FINE_READING, _FINE_BUMPS, _BUMP = 48, 24, 1e-3
_NEGLIGIBLE = 1e-9


def chain_of(kind: str, number: int, count: int = 24) -> tuple[list[hx.Product], Case]:
    """The case's option at strikes up to two standard deviations from the spot. With dividends it is European."""
    chosen = case(kind, number)
    option: Any = chosen.trade
    option = dataclasses.replace(option, style="european") if kind == "dividends" else option
    strikes = SPOT * np.exp(np.linspace(-2.0, 2.0, count) * math.sqrt(chosen.model.mean_variance(option.expiry)))
    return [dataclasses.replace(option, strike=strike) for strike in strikes.tolist()], chosen


def true_numbers(options: Sequence[hx.Product], chosen: Case) -> Floats:
    """A row per statistic, and a column per option."""
    scenarios = [Scenario(claims_of(option, chosen.market)[0][1], chosen.model, chosen.market) for option in options]
    kind = ForwardFamily if chosen.market.dividends else ScaledFamily
    family = kind(scenarios, PricingSettings(), TimeBudget(math.inf))

    fineness = _FINE_BUMPS if kind is ForwardFamily else _FINE_READING  # A European's error falls faster.

    def true(statistic: str) -> Floats:
        if statistic in READINGS:
            return richardson(functools.partial(family.numbers, family.leader, statistic), fineness)
        terms = [
            weight * richardson(functools.partial(family.numbers, moved, "value"), _FINE_BUMPS)
            for moved, weight in Bumps(family.leader, _BUMP).stencil(statistic)
        ]
        return np.asarray(GREEKS[statistic].unit * np.sum(terms, axis=0))

    truths = np.array([true(statistic)[0] for statistic in NUMBERED_STATISTICS])
    for n in np.flatnonzero(family.exercised(fineness)[0]):
        taken = exercised_now(family.contracts[n], SPOT)
        truths[:, n] = [taken[statistic] for statistic in NUMBERED_STATISTICS]
    return truths


def numbers_and_errors(options: Sequence[hx.Product], chosen: Case) -> Floats:
    found = hx.value(options, chosen.model, chosen.market, stat=[*NUMBERED_STATISTICS, *_ERRORS], max_seconds=600)
    return np.array([[found[name] for name in names] for names in (NUMBERED_STATISTICS, _ERRORS)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=16)
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=KINDS)
    parser.add_argument("--misses", action="store_true", help="list each number that is not covered")
    arguments, worst = parser.parse_args(), 1.0
    warnings.simplefilter("ignore", hx.InputWarning)
    print(f"| Product | Priced | {' | '.join(NUMBERED_STATISTICS)} |")
    for kind in arguments.kinds:
        covered: dict[str, list[Floats]] = {"together": [], "alone": []}
        for number in range(arguments.models):
            options, chosen = chain_of(kind, number)
            truths = true_numbers(options, chosen)
            alone = np.concatenate([numbers_and_errors([options[n]], chosen) for n in _ALONE], axis=2)
            for way, (numbers, errors), true in (
                ("together", numbers_and_errors(options, chosen), truths),
                ("alone", alone, truths[:, _ALONE]),
            ):
                covered[way].append(is_covered := np.abs(numbers - true) <= errors + _NEGLIGIBLE)
                for row, n in np.argwhere(~is_covered) if arguments.misses else ():
                    figures = f"{numbers[row, n]:.6g} ± {errors[row, n]:.1e} against {true[row, n]:.6g}"
                    print(f"{kind} {number} {way} {n} {NUMBERED_STATISTICS[row]}: {figures}", file=sys.stderr)
        for way, found in covered.items():
            shares = np.hstack(found).mean(axis=1)
            print(f"| {kind} | {way} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)
            worst = min(worst, shares.min())
    return int(worst < PROMISED_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
