import numpy as np
import pytest

from heston_xl import InputError
from heston_xl.sheet import aaOption_Heston_eu_p, aaOption_Heston_payoff_eu_p

TODAY = 45291  # 31 December 2023
VALUES = [0.2, 0.2, 1, 0.5, -0.5]
CURVE = [[TODAY + 365, 0.95], [TODAY + 730, 0.88]]


def factor(curve, d_exp, intrp=None, d_v=TODAY):
    """The value of a payoff of 1."""
    return aaOption_Heston_payoff_eu_p(100, [[0, 1], [1, 1]], d_exp, d_v, VALUES, curve, None, intrp)[0][0]


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (0.05, 1.05**-2),
        (-0.01, 0.99**-2),
        ([0.05, 1], 1.05**-2),
        ([0.05, "Semi-Annual"], 1.025**-4),
        ([[0.05], [3]], 1.0125**-8),
        (["5%", 4], (1 + 0.05 / 12) ** -24),
        ([0.05, 6], np.exp(-0.1)),
        ([0.05, 7], 1 / 1.1),
        ([0.05, None, 2], 1.05 ** (-730 / 360)),
        ([0.05, 7, "act/360"], 1 / (1 + 0.05 * 730 / 360)),
    ],
)
def test_flat_rates(curve, expected):
    assert factor(curve, TODAY + 730) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("accrual", "start", "end", "years"),
    [
        (3, "2024-01-15", "2024-07-15", 182 / 366),
        (3, "2024-03-15", "2024-09-15", 184 / 365),
        (4, "2023-01-31", "2023-03-31", 60 / 360),
        (4, "2023-01-15", "2023-03-31", 76 / 360),
        (4, "2023-02-28", "2024-08-01", 513 / 360),
        (8, "2003-11-01", "2004-05-01", 61 / 365 + 121 / 366),  # ISDA's own example
    ],
)
def test_accrual_methods(accrual, start, end, years):
    assert factor([0.05, 6, accrual], end, d_v=start) == pytest.approx(np.exp(-0.05 * years), rel=1e-14)


@pytest.mark.parametrize(
    ("intrp", "at_18_months"),
    [
        (1, 0.915),
        (2, 0.915 + 0.03 / 16),  # The natural spline's second derivative is -0.03 at the middle node.
        (3, (0.95 * 0.88) ** 0.5),
        (4, ((0.95**-1 + 0.88**-0.5) / 2) ** -1.5),
    ],
)
def test_interpolation(intrp, at_18_months):
    found = [factor(CURVE, years, intrp) for years in (1, 1.5, 2, 5)]
    assert found == pytest.approx([0.95, at_18_months, 0.88, 0.88**2.5], rel=1e-14)
    scaled = [[day, 0.9 * value] for day, value in [[TODAY, 1], *CURVE]]
    assert factor(scaled, 1.5, intrp) == pytest.approx(at_18_months, rel=1e-14)


@pytest.mark.parametrize("intrp", [3, 4])
def test_a_flat_curve_that_starts_earlier(intrp):
    curve = [[TODAY + days, 1.05 ** (-(days + 100) / 365)] for days in (-100, -30, 200, 900)]
    assert [factor(curve, years, intrp) for years in (0.1, 1, 7)] == pytest.approx(
        1.05 ** -np.array([0.1, 1, 7]), rel=1e-13
    )


def test_one_dated_factor_is_a_curve():
    assert factor(["2024-12-30", 0.95], 2) == pytest.approx(0.95**2, rel=1e-14)


def test_greeks_depend_only_on_the_zero_rates_to_expiry():
    curved, flat = (
        aaOption_Heston_eu_p(100, 2, 100, 2, TODAY, VALUES, std, hld, stat=list(range(1, 12)))
        for std, hld in ((CURVE, [[TODAY + 730, 0.97]]), (0.88**-0.5 - 1, 0.97**-0.5 - 1))
    )
    np.testing.assert_allclose(curved, flat, rtol=1e-12)


@pytest.mark.parametrize(
    ("curve", "intrp", "message"),
    [
        ([0.05, 5], 3, "quotation basis is 5, but must be one of: 1 annual, .*7 simple"),
        ([0.05, 1, 5], 3, "accrual method is 5, but must be one of: 1 act/365, .*8 act/act"),
        (7.5, 3, "rate is 7.5, but must lie between -100% and 100%. Did you mean 7.5%"),
        (None, 3, "df_crv_std is blank"),
        (CURVE, 5, "intrp is 5"),
        (CURVE[::-1], 3, "row 2: the date is 2024-12-30, but must be after"),
        ([CURVE[0], [], [TODAY + 730, -1]], 3, "row 3: the discount factor is -1, but must be above 0"),
        ([[TODAY - 9, 1], [TODAY, 0.99]], 3, "row 2: the last date is 2023-12-31"),
        ([[TODAY, 0.05], [TODAY + 730, 0.052]], 3, "Is this a column of rates"),
        ([[TODAY + 10, 1], [TODAY + 11, 0.9], [TODAY + 3650, 0.2]], 2, "no usable discount factor at 2 years"),
        ([-0.6, 7], 3, "no usable discount factor"),
    ],
)
def test_bad_curves(curve, intrp, message):
    with pytest.raises(InputError, match=message):
        factor(curve, 2, intrp)
