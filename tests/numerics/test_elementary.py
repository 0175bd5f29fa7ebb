import math

import mpmath as mp
import numpy as np
import pytest

from heston_xl.numerics import elementary
from heston_xl.numerics.normal import mills

EPSILON = np.finfo(float).eps


def sample(low, high):
    return np.random.default_rng(1).uniform(low, high, 2000)


def complex_sample():
    return 10 ** sample(-100, 100) * np.exp(1j * np.random.default_rng(2).uniform(-np.pi, np.pi, 2000))


@pytest.mark.parametrize(
    ("ours", "theirs", "points"),
    [
        (elementary.exp, np.exp, np.r_[sample(-707, 707), sample(-1, 1)]),
        (elementary.log, np.log, np.r_[10 ** sample(-300, 300), sample(0.5, 2)]),
        (elementary.cis, lambda x: np.exp(1j * x), np.r_[sample(-7, 7), sample(-1e6, 1e6)]),
        (elementary.argument, np.angle, complex_sample()),
        (elementary.complex_sqrt, np.sqrt, complex_sample()),
        (elementary.reciprocal, np.reciprocal, complex_sample()),
    ],
)
def test_agrees_with_the_c_library(ours, theirs, points):
    np.testing.assert_allclose([ours(x) for x in points], theirs(points), rtol=3 * EPSILON)


def test_ends_of_the_ranges():
    assert (elementary.exp(-1e9), elementary.exp(1e9)) == (0.0, math.inf)
    assert math.isnan(elementary.exp(math.nan))
    assert all(math.isnan(elementary.log(x)) for x in (0.0, -1.0, math.inf, math.nan))
    assert elementary.complex_sqrt(0j) == 0
    assert elementary.complex_sqrt(-4 + 0j) == 2j
    assert elementary.complex_exp(complex(-1e9, 1e300)) == 0


def times_exp(factor, z):
    return elementary.finish_times_exp(*elementary.begin_times_exp(factor, z))


def test_an_exponential_in_two_halves():
    factors, exponents = complex_sample(), sample(-400, 400) + 1j * sample(-1e4, 1e4)[::-1]
    found = [times_exp(*pair) for pair in zip(factors, exponents, strict=True)]
    np.testing.assert_allclose(found, factors * np.exp(exponents), rtol=4 * EPSILON)
    assert times_exp(1 + 1j, complex(-math.inf, 1e300)) == 0
    assert not np.isfinite([times_exp(1 + 1j, z) for z in (1e9 + 1j, complex(math.nan, 1), complex(1, math.nan))]).any()


@mp.workdps(40)
def test_mills_ratio():
    points = np.r_[np.linspace(-1, 8, 200), np.geomspace(8, 1e6, 50)]
    expected = [float(mp.ncdf(-mp.mpf(z)) / mp.npdf(z)) for z in points]
    np.testing.assert_allclose([mills(z) for z in points], expected, rtol=4 * EPSILON)
