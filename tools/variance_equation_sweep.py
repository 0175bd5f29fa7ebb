"""Checks the Europeans of quantos and of heston-hw on random models: `python -m tools.variance_equation_sweep`.

The truth is a plain Gauss quadrature of moments from a far finer mesh that reaches further. The tests hold those
moments to a spectral solution, which shares no code with them.
"""

import argparse
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.heston import Heston
from heston_xl.models.heston_hw import HestonHullWhite
from heston_xl.models.quanto import QuantoHeston
from heston_xl.models.variance_equation.equation import ComplexArray, VarianceEquation
from heston_xl.models.variance_equation.march import corrections
from heston_xl.models.variance_equation.model import VarianceEquationModel
from heston_xl.numerics.arrays import Floats

_DEVIATIONS = np.array([-3.0, -1.5, -0.5, 0.0, 0.7, 2.0])
_INTERVALS, _FURTHER = 160, 1.4
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_ROUNDING = 1e-12  # of the truth


class Finding(NamedTuple):
    """For calls and puts, and then digitals, on a forward of 1. A miss is NaN where no price was given."""

    model: VarianceEquationModel
    years: float
    misses: Floats
    errors: Floats


def random_case(random: np.random.Generator) -> tuple[VarianceEquationModel, float]:
    """Half are quantos. Most break the Feller condition, as real fits do."""

    def between(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    rho, years = random.uniform(-0.95, 0.5), between(0.02, 30.0)
    heston = Heston(between(0.05, 0.6), between(0.08, 0.5), between(0.1, 15.0), between(0.1, 3.5), rho)
    room = math.sqrt(1.0 - rho * rho)
    if random.random() < 0.5:
        rate = between(0.005, 0.5), between(0.003, 0.02), random.uniform(-room, room)
        return HestonHullWhite(*[*heston.values.tolist(), *rate]), years
    vol, correlation = between(0.04, 0.25), random.uniform(-0.9, 0.9)
    with_variance = rho * correlation + random.uniform(-room, room) * math.sqrt(1.0 - correlation**2)
    return QuantoHeston(heston, QuantoDrift(vol * correlation, vol * with_variance)), years


def fine_factors(equation: VarianceEquation, powers: ComplexArray) -> ComplexArray:
    """Each moment over its part without the terms in √v."""
    return 1.0 + corrections(equation, powers, _FURTHER * equation.highest_vols(powers), _INTERVALS, equation.vol0)


def true_values(model: VarianceEquationModel, years: float, log_strikes: Floats) -> Floats:
    """The correction is interpolated within each stretch, and the oscillation is resolved by brute force."""
    equation, low, sums = model.equation(model.values, years), 0.0, np.zeros((2, log_strikes.size))
    while True:
        high = 1.5 * low + 0.2
        nodes = low + 0.5 * (high - low) * (1.0 + _ROOTS)
        factors = BarycentricInterpolator(nodes, fine_factors(equation, 0.5 + 1j * nodes), rng=0)
        turn = np.ptp(equation.affine_log_moments(0.5 + 1j * nodes).imag) + (high - low) * np.abs(log_strikes).max()
        edges = np.linspace(low, high, 2 + int(turn / 4.0))
        frequencies = (edges[:-1, None] + 0.5 * (edges[1] - low) * (1.0 + _ROOTS)).ravel()
        powers, weights = 0.5 + 1j * frequencies, np.tile(0.5 * (edges[1] - low) * _WEIGHTS, edges.size - 1)
        moments = np.exp(equation.affine_log_moments(powers)) * factors(frequencies)
        payoffs = np.array([1.0 / (powers * (1.0 - powers)), 1.0 / powers])
        sums += ((payoffs * moments * weights) @ np.exp(-np.outer(powers, log_strikes))).real / math.pi
        if not abs(moments[-1]) > 1e-13:
            break
        low = high
    forward, strikes = fine_factors(equation, np.ones(1, complex))[0].real, np.exp(log_strikes)
    options = np.where(log_strikes >= 0.0, forward, strikes) - strikes * sums[0]
    return np.concatenate([options, np.where(log_strikes >= 0.0, sums[1], 1.0 - sums[1])])


def sweep(count: int, seed: int) -> Iterator[Finding]:
    random = np.random.default_rng(seed)
    for _ in range(count):
        model, years = random_case(random)
        log_strikes = (_DEVIATIONS * math.sqrt(model.mean_variance(years))).clip(-3.0, 2.0)
        expiries = np.full(log_strikes.size, years)
        found = [model.european_rows(expiries, log_strikes, digital, False) for digital in (False, True)]
        misses = np.abs(np.concatenate([each.rows[0] for each in found]) - true_values(model, years, log_strikes))
        yield Finding(model, years, misses, np.concatenate([each.error for each in found]) + _ROUNDING)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    findings = [*sweep(**vars(parser.parse_args()))]
    for model, years, misses, errors in findings:
        if not (misses <= errors).all():
            print(f"{model}, {years} years: missed by {np.max(misses / errors):.3g} times its error")
    for name, places in (("calls and puts", slice(_DEVIATIONS.size)), ("digitals", slice(_DEVIATIONS.size, None))):
        misses = np.array([each.misses[places] for each in findings])
        errors = np.array([each.errors[places] for each in findings])
        print(
            f"{misses.size} {name}: {np.isnan(misses).sum()} withheld, {(misses > errors).sum()} beyond their error; "
            f"median and worst miss {np.nanmedian(misses):.1e} and {np.nanmax(misses):.1e}; "
            f"median error {np.nanmedian(errors):.1e}"
        )


if __name__ == "__main__":
    main()
