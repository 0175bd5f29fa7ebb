"""Par yields, and downloads with a row per day and a column per tenor."""

import datetime

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.serial_dates import add_months, to_serial
from heston_xl.sheet import hxCurve
from tests.curves.test_reading import NA, SERIAL, TODAY, logged

TENORS = ["1 Mo", "3 Mo", "6 Mo", "1 Yr", "2 Yr", "3 Yr", "5 Yr", "7 Yr", "10 Yr", "20 Yr", "30 Yr"]
MONTHS = [1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360]
YIELDS = [4.4, 4.3, 4.2, 4.0, 3.9, 3.92, 4.0, 4.15, 4.3, 4.7, 4.65]
TREASURY = [["Date", *TENORS], ["03/16/2027", *[5] * 11], ["03/15/2027", *YIELDS], ["03/12/2027", *[3] * 11]]


def discounts(rows, today, days):
    """As any function sees them that is given the rows."""
    return hx.Market(1, today, hx.DiscountCurve(rows)).discounts((np.array(days) - today) / 365)


def test_against_quantlib():
    """QuantLib 1.44's PiecewiseLogLinearDiscount, of two deposits and nine bonds on a calendar without holidays."""
    rows, said = logged(hxCurve, TREASURY, TODAY)
    assert (rows[0], len(rows), said) == ([SERIAL, 1], 12, "")
    assert rows[1] == [SERIAL + 31, pytest.approx(1 / (1 + 0.044 * 31 / 365), rel=1e-14)]
    expected = [0.6509361643627508, 0.3839203313116806, 0.24756022135952738]
    assert [factor for _, factor in rows[-3:]] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("today", [SERIAL, to_serial(datetime.date(2027, 8, 31)), SERIAL + 0.4])
@pytest.mark.parametrize(("compounding", "period"), [("semi-annual", 6), ("annual", 12), ("quarterly", 3)])
@pytest.mark.parametrize("shift", [0, -4.5, 30])
def test_every_bond_is_worth_par(today, compounding, period, shift):
    quoted = [(months, each + shift) for months, each in zip(MONTHS, YIELDS, strict=True) if months <= 120]
    rows = hxCurve([[f"{m}M", y] for m, y in quoted], today, f"kind=par; units=percent; compounding={compounding}")
    for months, coupon in (each for each in quoted if each[0] >= period):
        factors = discounts(rows, today, [add_months(today, n) for n in range(period, months + 1, period)])
        assert coupon / 100 * period / 12 * factors.sum() + factors[-1] == pytest.approx(1, abs=1e-11)


def test_a_short_first_period_and_a_day_count():
    days = [add_months(SERIAL, n) for n in (3, 9)]
    for settings, accrued in (("", [0.5 * 92 / 182, 0.5]), ("day_count=act/360", [92 / 360, 183 / 360])):
        rows = hxCurve([["Tenor", "Par yield"], ["3M", 4.3], ["9M", 4.1]], TODAY, settings)
        factors = discounts(rows, SERIAL, days)
        assert 0.041 * factors @ accrued + factors[-1] == pytest.approx(1, abs=1e-13)


def test_flat_par_yields_in_years_are_flat_zero_rates():
    rows = hxCurve([["Years", "Par rate"], [0.5, 4], [2, 4], [10, 4]], TODAY)
    assert [factor for _, factor in rows] == pytest.approx(1.02 ** -np.array([0, 1, 4, 20]), rel=1e-12)


@pytest.mark.parametrize(
    "download",
    [
        [["Date", "6 Mo", "1 Yr", "2 Yr", "20 Yr"], ["03/04/2027", 0.05, 0.07, 0.14, NA], ["04/03/2027", 1, 1, 1, 1]],
        [["observation_date", "DGS6MO", "DGS1", "DGS2"], ["2027-03-04", "0.05", "0.07", "0.14"]],
        [["Par yields, percent"], [None, "6M", "1Y", "2Y"], [datetime.date(2027, 3, 4), "0.05%", "0.07%", "0.14%"]],
    ],
)
def test_downloads_that_are_known_to_hold_par_yields_in_percent(download):
    expected = hxCurve([["6M", 5], ["1Y", 7], ["2Y", 14]], "2027-03-04", "kind=par; units=bp")
    rows, said = logged(hxCurve, download, "2027-03-04")
    assert said == ""
    np.testing.assert_allclose(rows, expected, rtol=1e-14)


def test_the_six_week_bill():
    assert hxCurve([["Date", "1 Mo", "1.5 Month", "2 Mo"], [TODAY, 4, 4, 4]], TODAY)[2][0] == SERIAL + 42


def test_a_day_without_rates_takes_the_day_before_and_says_so():
    rows, said = logged(hxCurve, TREASURY, "2027-03-14")
    assert rows[3][1] == pytest.approx(1 / 1.015)
    assert "so those of 2027-03-12 are used" in said


@pytest.mark.parametrize(
    ("rates", "day", "settings", "message"),
    [
        (TREASURY, "2027-03-11", None, "Its days run from 2027-03-12 to 2027-03-16"),
        (TREASURY, "2027-04-15", None, "no rates of the value date"),
        (TREASURY, TODAY, "compounding=continuous", "must be annual, semi-annual, quarterly or monthly"),
        ([*TREASURY, [TODAY, *YIELDS]], TODAY, None, "must appear only once"),
        ([["Date", "1 Yr", "2 Yr"], [TODAY, 4, "4.o"]], TODAY, None, 'row 2, at "2 Yr": .* must be a number'),
        ([[1e-300, 4]], TODAY, "kind=par", "must be after the value date"),
        ([["999999Y", 4]], TODAY, None, "less than 200 years away"),
        ([["10Y", 1], ["11Y", 30]], TODAY, "kind=par", "which no discount factor gives"),
        ([["Date", "DF"], ["1Y", 0.96]], TODAY, "units=percent", "holds discount factors"),
    ],
)
def test_refusals(rates, day, settings, message):
    with pytest.raises(hx.InputError, match=message):
        hxCurve(rates, day, settings)
