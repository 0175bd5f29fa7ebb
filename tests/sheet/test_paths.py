import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.sheet import hxPaths

MODEL = [0.2, 0.3, 1.5, 0.9, -0.7]


def paths(settings=None, model=MODEL, expiry=2):
    return hxPaths(expiry, 100, "2026-01-02", model, [0.05, "continuous"], [0.01, "continuous"], settings)


def test_the_layout():
    header, today, *rest = paths("paths=2; steps=4")
    assert header == ["years", "price 1", "price 2", "vol 1", "vol 2"]
    assert today == pytest.approx([0, 100, 100, 0.2, 0.2])
    assert [row[0] for row in rest] == [0.5, 1, 1.5, 2]
    assert np.shape(paths()) == (102, 21)


def test_even_one_step_has_the_models_law():
    prices, vols = np.reshape(paths("paths=8000; steps=1")[-1][1:], (2, -1))
    put = hx.price(hx.Heston(*MODEL), 100, 2, 100, kind="put", rate=0.05, dividend_yield=0.01)
    for samples, expected in [
        (prices, 100 * math.exp(0.08)),
        (np.maximum(100 - prices, 0), put * math.exp(0.1)),
        (vols**2, 0.09 - 0.05 * math.exp(-3)),
    ]:
        assert abs(samples.mean() - expected) < 3 * samples.std() / math.sqrt(8000)


def test_the_seed_fixes_each_path():
    def first_price(settings):
        return [row[1] for row in paths(settings)]

    assert first_price("paths=1") == first_price("paths=100; seed=0") != first_price("seed=1")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": "paths=0"}, "paths is 0, but must be a whole number"),
        ({"settings": "paths=8000; steps=1000"}, "must fill at most 2,000,000"),
        ({"settings": "intrp=wavy"}, "intrp"),
        ({"expiry": "2025-01-01"}, "d_exp"),
        ({"model": [0.2, 0.2, 1, 1e9, 0.5]}, "vol_of_vol"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(hx.InputError, match=message):
        paths(**arguments)
