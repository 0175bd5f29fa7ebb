import numpy as np
import pandas as pd
import pytest

import heston_xl as hx

MODEL = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)


def test_arguments_broadcast():
    strikes, expiries = pd.Series([90, 100, 110]), [[0], [2], [0.5]]
    table = hx.price(MODEL, strikes, expiries, 100, kind=["PUT", "call", "call"], rate=0.03)
    assert table.shape == (3, 3)
    assert table[0].tolist() == [0, 0, 0]
    assert table[1, 0] == pytest.approx(hx.price(MODEL, 90, 2, 100, kind="put", rate=0.03), rel=1e-12)
    assert hx.greeks(MODEL, strikes, expiries, 100)["gamma"].shape == (3, 3)
    assert hx.price(MODEL, [], 1, 100).shape == (0,)


def test_numbers_in_give_a_number_out():
    assert {type(x) for x in (hx.price(MODEL, 90, 1, np.float32(100)), *hx.greeks(MODEL, 90, 1, 100).values())} == {
        float
    }


def test_the_model_volatility_gives_the_model_price():
    market = {"strike": [50, 100, 200], "expiry": 2, "spot": 100, "rate": 0.05, "dividend_yield": 0.02}
    assert hx.black_price(hx.implied_vol(MODEL, **market), **market) == pytest.approx(
        hx.price(MODEL, **market), rel=1e-12
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike": [90, -1]}, r"strike\[1\] is -1, but must be above 0"),
        ({"spot": np.nan}, "spot is nan"),
        ({"spot": "abc"}, 'spot is "abc"'),
        ({"expiry": 365}, "expiry is 365, but must be in years"),
        ({"expiry": np.timedelta64(30, "D")}, "expiry is 30 days"),
        ({"rate": 5}, r"Did you mean 5%"),
        ({"kind": "straddle"}, 'kind is "straddle"'),
        ({"strike": [1, 2], "expiry": [1, 2, 3]}, r"strike \(2,\), expiry \(3,\)"),
        ({"model": [0.2, 0.2, 1, 1, 0]}, "must be a model"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(hx.InputError, match=message):
        hx.price(**{"model": MODEL, "strike": 100, "expiry": 1, "spot": 100} | changes)


def test_every_public_name_is_documented():
    assert all(getattr(hx, name).__doc__ for name in hx.__all__)
