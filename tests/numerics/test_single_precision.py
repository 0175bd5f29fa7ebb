import numpy as np
import pytest
from scipy import special

from heston_xl.engines.montecarlo.draws import normal, uniform
from heston_xl.numerics import single_precision

RANDOM = np.random.default_rng(0)


def test_the_logarithm_is_good_to_its_last_digits():
    points = np.exp(RANDOM.uniform(-80, 80, 2000) * RANDOM.choice([1e-6, 1e-2, 1], 2000)).astype(np.float32)
    assert [single_precision.log(x) for x in points] == pytest.approx(np.log(points, dtype=float), rel=3e-7, abs=0)


def test_log1p_keeps_the_digits_of_a_small_number():
    points = np.append(-np.geomspace(1e-30, 0.999, 500), np.geomspace(1e-30, 1e6, 500)).astype(np.float32)
    assert [single_precision.log1p(x) for x in points] == pytest.approx(np.log1p(points, dtype=float), rel=3e-7, abs=0)


def test_a_normal_is_the_quantile_of_its_uniform_into_both_tails():
    ends = [2**31 + sign * 2**power for sign in (-1, 1) for power in range(31)]
    words = np.array([0, 2**31 - 1, 2**31, 2**32 - 1, *ends, *RANDOM.integers(0, 2**32, 2000)], np.uint64)
    assert [*map(normal, words)] == pytest.approx(special.ndtri([*map(uniform, words)]), rel=1e-6, abs=0)
