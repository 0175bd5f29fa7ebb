"""A table in the fixed order keeps its number under any heading that leaves a doubt, and then gets a warning."""

import pytest

from heston_xl.sheet import aaOption_Heston_eu_p, aaOption_Heston_iv, hxBlack
from tests.inputs.warned import CALL, MODEL, RATE, TODAY, priced, warnings_of

DATES = ["2027-07-04", "2028-01-04", "2029-01-04"]
FALLING = [0.98, 0.96, 0.92]


def with_curve(cells):
    return warnings_of(hxBlack, "call", 100, "1Y", 0.2, 100, TODAY, cells)


def with_points(cells):
    return warnings_of(aaOption_Heston_iv, 100, cells, TODAY, MODEL, RATE)


def with_dividends(cells):
    return priced(CALL, dividends=cells, settings="tolerance=1e-3")


def with_model(cells):
    return warnings_of(aaOption_Heston_eu_p, 100, 2, 100, "1Y", TODAY, cells, RATE)


def check(function, header, rows, is_warned):
    found, warnings = function([header, *rows])
    assert (found, bool(warnings)) == (function(rows)[0], is_warned)


@pytest.mark.parametrize(
    ("heading", "is_warned"),
    [
        *((each, False) for each in ("Days/365", "Time (days / 365)", "Months/12", "Trading days/252", "T (365 days)")),
        *((each, True) for each in ("Days", "Months", "Maturity (M)", "Business days")),
    ],
)
def test_years_under_a_unit_of_time(heading, is_warned):
    check(with_curve, [heading, "DF"], [[0.5, 0.98], [1, 0.96], [2, 0.92]], is_warned)
    check(with_points, [heading, "Strike"], [[0.5, 100], [1, 110]], is_warned)
    check(with_dividends, [heading, "Amount"], [[0.5, 2]], is_warned)


@pytest.mark.parametrize(
    ("header", "days", "factors", "is_warned"),
    [
        (["Date", "Foreign rate"], DATES, [1, 1, 1], True),
        (["Date", "Yield curve"], DATES, [1.002, 1.004, 1.007], True),
        (["Date", "Yield curve"], [TODAY, *DATES], [1, 1.002, 1.004, 1.007], True),
        (["Date", "Zero"], DATES, [0.85, 0.7, 0.5], True),
        (["Date", "Zero"], DATES, ["98%", "96%", "92%"], True),
        (["Date", "Zero"], [TODAY, *DATES], [100, 98, 96, 92], True),
        (["Date", "Rate"], DATES[1:2], [0.96], True),
        (["Date", "Dividend yield"], [TODAY, "2027-07-03", *DATES], [1, 1, 0.97, 0.97, 0.97], True),
        (["Years", "Convenience yield"], [1, 2, 3], [1.05, 1.1025, 1.158], True),
        (["Date", "Forward curve"], DATES, FALLING, True),
        (["Factor date", "Curve"], DATES, FALLING, False),
        (["Discount curve", "USD"], [0.5, 1, 2], FALLING, False),
        (["Date", "4% flat"], DATES, FALLING, False),
        (["Date", "Overnight"], DATES, FALLING, False),
        (["Day", "DF"], [46572, 46756, 47122], FALLING, False),
    ],
)
def test_values_that_pass_for_factors(header, days, factors, is_warned):
    found, warnings = with_curve([header, *map(list, zip(days, factors, strict=True))])
    [[expected]], _ = with_curve([*map(list, zip(days, factors, strict=True))])
    assert (found, bool(warnings)) == ([[pytest.approx(expected, rel=1e-13)]], is_warned)


@pytest.mark.parametrize(
    ("headings", "is_warned"),
    [
        ("Initial vol|Long-run vol|Mean reversion of volatility|vol of vol|rho", False),
        ("Initial vol|Long-run vol|kappa|Volatility|rho", False),
        ("Initial vol|Mean reversion|Pull|vol of vol|rho", True),
        ("Initial vol|Mean reversion|kappa|vol of vol|rho", True),
        ("Initial vol|Long-run vol|Intensity|vol of vol|rho", True),
        ("σ0|θ|κ|ξ|ρ", True),
    ],
)
def test_five_parameters_in_fincads_order(headings, is_warned):
    check(with_model, headings.split("|"), [MODEL], is_warned)


@pytest.mark.parametrize(
    ("header", "is_warned"),
    [(["Dividends", "USD"], True), (["Dividend", "Amount"], True), (["Dividends", None], False)],
)
def test_a_heading_out_of_place_moves_no_unnamed_column(header, is_warned):
    check(with_dividends, header, [[0.25, 1], [0.75, 1.5]], is_warned)
