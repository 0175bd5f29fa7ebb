import numpy as np
import pytest

from heston_xl.market.american import american_price, american_vol


def tree(sign, spot, strike, years, rate, holding, vol, steps):
    """Leisen and Reimer's tree, which shares no formula with the pricer."""

    def chance(z):
        exponent = (z / (steps + 1 / 3 + 0.1 / (steps + 1))) ** 2 * (steps + 1 / 6)
        return 0.5 + np.sign(z) * 0.5 * np.sqrt(1 - np.exp(-exponent))

    d = (np.log(spot / strike) + (rate - holding + vol**2 / 2) * years) / (vol * np.sqrt(years))
    p, growth = chance(d - vol * np.sqrt(years)), np.exp((rate - holding) * years / steps)
    up = growth * chance(d) / p
    down = (growth - p * up) / (1 - p)
    prices = spot * up ** np.arange(steps + 1) * down ** np.arange(steps, -1, -1)
    values = np.maximum(sign * (prices - strike), 0)
    for _ in range(steps):
        prices = prices[:-1] / down
        held = np.exp(-rate * years / steps) * (p * values[1:] + (1 - p) * values[:-1])
        values = np.maximum(held, sign * (prices - strike))
    return values[0]


def price(*option):
    return american_price(*np.array([option], float).T.copy())[0]


@pytest.mark.parametrize(
    "option",
    [
        (-1, 36, 40, 1, 0.06, 0, 0.2),
        (-1, 100, 100, 3, 0.08, 0.12, 0.2),
        (1, 110, 100, 0.5, 0.03, 0.07, 0.4),
        (1, 100, 90, 2, -0.02, 0, 0.15),
        (-1, 100, 105, 2, -0.01, -0.04, 0.1),  # two boundaries
        (-1, 100, 100, 0.01, 0.05, 0.05, 1.5),
        (-1, 100, 100, 1, 0.1, 0, 0.05),
        (1, 100, 100, 1, 0.05, 0, 0.3),  # never exercised early
    ],
)
def test_against_a_tree(option):
    assert price(*option) == pytest.approx(2 * tree(*option, 12001) - tree(*option, 6001), abs=2e-4)


def test_a_long_put_nears_the_perpetual_one():
    power = 2 * 0.1 / 0.3**2
    boundary = 100 * power / (1 + power)
    assert price(-1, 100, 100, 80, 0.1, 0, 0.3) == pytest.approx((100 - boundary) * (boundary / 100) ** power, rel=2e-5)


def test_the_inverse():
    random, count = np.random.default_rng(0), 300
    signs, years, vols = (
        random.choice([-1.0, 1.0], count),
        random.uniform(0.02, 3, count),
        random.uniform(0.05, 1, count),
    )
    strikes = 100 * np.exp(random.uniform(-2, 2, count) * vols * np.sqrt(years))
    option = (signs, np.full(count, 100.0), strikes, years, *random.uniform(-0.01, 0.1, (2, count)))
    prices = american_price(*option, vols)
    exercised = prices <= signs * (100 - strikes) + 1e-10
    found = american_vol(*option, prices)
    assert 0 < exercised.sum() < count / 3
    assert np.isnan(found[exercised]).all()
    np.testing.assert_allclose(found[~exercised], vols[~exercised], atol=1e-7)
    assert np.isnan(american_vol(*option, 2 * (strikes + 100))).all()
