import numpy as np
import pytest

from heston_xl import InputError
from heston_xl.sheet import CellError, aaOption_Heston_eu_p, hxBlack, hxImpliedVol

MARKET = {"price_u": 100, "d_v": "2027-01-15", "df_crv_std": 0.05, "df_crv_hld": 0.02}
OPTION = {"type": "put", "strike": 105, "d_exp": 0.75, "vol": 0.3, **MARKET}


def one(stat, **changes):
    return hxBlack(**OPTION | changes, stat=stat)[0][0]


@pytest.mark.parametrize("kind", ["call", "put"])
def test_against_heston_with_a_constant_variance(kind):
    stats = [1, 2, 3, 4, 5, 10, 11]
    heston = aaOption_Heston_eu_p(
        payoff_type=kind, strike_tbl=105, d_exp=0.75, param_tbl=[0.3, 0.3, 0, 0, 0], stat=stats, **MARKET
    )
    np.testing.assert_allclose(hxBlack(**OPTION | {"type": kind}, stat=stats), heston, rtol=1e-10)


@pytest.mark.parametrize(
    ("stat", "of", "by", "unit"),
    [
        ("vanna", "delta", "vol", 0.01), ("volga", "vega", "vol", 0.01), ("charm", "delta", "d_exp", -1 / 365),
        ("speed", "gamma", "price_u", 1), ("zomma", "gamma", "vol", 0.01), ("dual_delta", "value", "strike", 1),
    ],
)  # fmt: skip
def test_higher_greeks_against_bumps(stat, of, by, unit):
    step = 1e-5 * OPTION[by]
    up, down = (one(of, **{by: OPTION[by] + h}) for h in (step, -step))
    assert one(stat) == pytest.approx(unit * (up - down) / (2 * step), rel=1e-6)


def test_at_expiry_and_without_volatility():
    assert hxBlack(**OPTION | {"d_exp": "2027-01-15"}, stat=[1, 2, 3, 4]) == [[5, -1, 0, 0]]
    assert one("value", vol=0) == pytest.approx(105 / 1.05**0.75 - 100 / 1.02**0.75)


def test_ranges():
    table = hxBlack(**OPTION | {"strike": [90, 105], "d_exp": [[0.5], [0.75], [1]]})
    assert (np.shape(table), table[1][1]) == ((3, 2), one(1))
    columns = {"type": [["Type"], ["call"], [None], ["P"], ["put"]], "vol": [["Vol"], [0.3], [None], [None], ["30%"]]}
    first, missing, last = hxBlack(**OPTION | columns, stat=["value", "delta"])
    assert (first, last) == ([one(1, type="call"), one(2, type="call")], [one(1), one(2)])
    assert "Row 4: vol is blank" in missing[0].message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vol": 30}, "Did you mean 30%"),
        ({"type": "cal"}, "call"),
        ({"stat": 7}, "stat is 7"),
        ({"strike": [1, 2], "vol": [1, 2, 3]}, "strike has 2, vol has 3"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        hxBlack(**OPTION | changes)


def test_the_inverse():
    options = {"type": [["call"], ["put"]], "strike": [60, 105, 180], "d_exp": "9M", **MARKET}
    np.testing.assert_allclose(
        hxImpliedVol(price=hxBlack(vol=0.3, **options), **options), np.full((2, 3), 0.3), rtol=1e-12
    )
    cheap, fair, dear = hxImpliedVol("call", 50, 1, [10, 55, 101], **MARKET)[0]
    assert [type(cheap), type(fair), type(dear)] == [CellError, float, CellError]
    assert "between 50.420168 and 98.039216" in cheap.message


def test_an_american_put():
    """The price is from Leisen and Reimer's tree at 20% volatility, extrapolated."""
    found, exercised = hxImpliedVol("put", 40, 1, [4.48667, 4], 36, "2027-01-15", [0.06, 6], None, "style=american")[0]
    assert found == pytest.approx(0.2, abs=2e-6)
    assert isinstance(exercised, CellError)
