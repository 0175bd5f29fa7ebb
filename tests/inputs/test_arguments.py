"""The tables whose columns have a fixed order, and the other arguments that could be misread."""

import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.sheet import CATALOGUE
from tests.inputs.warned import CALL, TODAY, example, priced

PRICE, PAYOFF, AMERICAN = "aaOption_Heston_eu_p", "aaOption_Heston_payoff_eu_p", "aaOption_Heston_p"
VOLS, FIT = "aaOption_Heston_iv", "aaCalibrateOptions_Heston"
SMILE = CATALOGUE[FIT].example["smile_tbl"]


@pytest.mark.parametrize(
    ("name", "argument", "headed", "plain", "more"),
    [
        (PRICE, "strike_tbl", [["Cash", "Strike"], [10, 55]], [55, 10], {"payoff_type": 4}),
        (PRICE, "strike_tbl", [["K2", "K1"], [55, 50]], [50, 55], {"payoff_type": 27}),
        (PRICE, "strike_tbl", [["Strike", "Type", "Qty"], [55, 1, 20]], [[20, 1, 55]], {"payoff_type": 1}),
        (PRICE, "method_param", [["Exponent", "Step"], [10, 0.1]], [0.1, 10], {}),
        (PAYOFF, "payoff_tbl", [["Payoff", "Spot"], [5, 20], [9, 30]], [[20, 5], [30, 9]], {}),
        (AMERICAN, "strike_tbl", [["Strike", "From", "To"], [55, 0.1, 1]], [[0.1, 1, 55]], {"option_style": 1}),
        (VOLS, "TK_tbl", [["Strike price", "T"], [60, 0.5]], [[0.5, 60]], {}),
        (VOLS, "TK_tbl", [["Days", "K"], [30, 60], [365, 60]], [["30D", 60], ["365D", 60]], {}),
        (FIT, "smile_tbl", [["Expiry", "IV", "Strike"], *([t, v, k] for t, k, v, _ in SMILE)],
         [row[:3] for row in SMILE], {"table_type": 3}),
        (FIT, "min_param", [["Tolerance", "Max iterations"], [0.01, 2]], [2, 0.01], {"table_type": 3}),
        ("hxSurface", "expiries", ["Maturity (months)", 3, 6], ["3M", "6M"], {}),
    ],
)  # fmt: skip
def test_headings_give_the_order_and_the_unit(name, argument, headed, plain, more):
    expected, _ = example(name, **{argument: plain}, **more)
    assert example(name, **{argument: headed}, **more) == (expected, [])


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        (PRICE, {"strike_tbl": 1.1, "method": 2}, "For 110% of the spot, write 55."),
        (PRICE, {"d_exp": 90, "method": 2}, "Write 90D for days"),
        (PRICE, {"method": None}, "method_param has no effect"),
        (PAYOFF, {"payoff_tbl": [[0, 0], [1, 0], [1.2, 1]]}, "the nearest underlying is 1.2"),
        (AMERICAN, {"method": 1}, "method 1 has no effect"),
        (AMERICAN, {"strike_tbl": [[1, 2, 50]]}, "no period with a strike"),
        (AMERICAN, {"strike_tbl": [[0.1, 0.2, 50]], "option_style": 1}, "no strike in force at expiry"),
        (VOLS, {"TK_tbl": [["T", "Moneyness (%)"], [1, 90]]}, "is read as prices"),
        (VOLS, {"TK_tbl": [[1, 0.9], [1, 1.1]]}, "the nearest strike is 1.1"),
        (VOLS, {"TK_tbl": [[60, 65]]}, "Write 60D for days"),
        (VOLS, {"stat": 2}, "stat has no effect"),
        (FIT, {"smile_tbl": [["T", "Delta", "Vol", "Error"], *SMILE]}, "Give smile_type 2"),
        (FIT, {"smile_tbl": [["T", "K", "Vol", "Weight"], *SMILE]}, "is read as uncertainties"),
        (FIT, {"smile_tbl": [[*row[:3], 100 * row[3]] for row in SMILE]}, "one volatility point is 0.01"),
        (FIT, {"min_param": [100, 0.001, 20]}, "no effect unless min_method is 3"),
        ("hxSurface", {"strikes": [0.9, 1, 1.1]}, "the nearest is 1.1"),
        ("hxSurface", {"strikes": ["Strike (% of spot)", 90, 100]}, "is read as prices"),
        ("hxSurface", {"expiries": [30, 60]}, "Write 30D for days"),
        (PRICE, {"strike_tbl": [["Strike (%)"], [100]]}, "is read as prices"),
        ("hxBlack", {"strike": [["Spot"], [100], [101]], "stat": 1}, "Check the order of the arguments"),
        ("hxBlack", {"d_exp": [["Days"], [7], [14]], "stat": 1}, "as in 30D"),
        ("hxPaths", {"d_exp": 30}, "Write 30D for days"),
        ("hxModelInfo", {"d_exp": 30}, "Write 30D for days"),
        ("hxSwapStrike", {"d_exp": 30}, "Write 30D for days"),
    ],
)
def test_what_is_questioned(name, changes, words):
    _, [warning] = example(name, **changes)
    assert words in warning


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        (PRICE, {"price_u": "100%"}),
        (PRICE, {"strike_tbl": "110%"}),
        (PRICE, {"payoff_type": 4, "strike_tbl": [50, "5%"]}),
        (PAYOFF, {"payoff_tbl": [["90%", 0], ["110%", 1]]}),
        (AMERICAN, {"strike_tbl": [[0.1, 1, "110%"]]}),
        (FIT, {"smile_tbl": [[1, "110%", "20%"]]}),
        ("hxSurface", {"price_u": "100%"}),
        ("hxBlack", {"strike": "110%"}),
        ("hxImpliedVol", {"price_u": "100%"}),
    ],
)
def test_a_percentage_is_no_price(name, changes):
    with pytest.raises(hx.InputError, match="must be an amount, not a percentage"):
        example(name, **changes)


def test_settings_beside_their_label_are_read():
    assert example("hxPaths", settings=["Settings", "paths=2; steps=4"]) == example("hxPaths")


def test_a_smile_may_be_in_percent():
    in_percent = [[t, k, f"{100 * vol:g}%", f"{100 * error:g}%"] for t, k, vol, error in SMILE]
    assert example(FIT, smile_tbl=in_percent, table_type=3) == example(FIT, table_type=3)


@pytest.mark.parametrize(
    "dividends",
    [
        [["amount", "date"], [1.5, 0.25], [2, 0.75]],
        [["Dividend", "Ex-dividend date"], [1.5, 0.25], [2, 0.75]],
        [["ACME dividends"], ["As of", "2027-01-04"], ["ex-date", "cash"], [0.25, 1.5], [0.75, 2], ["Total", 3.5]],
        [["ACME dividends"], [0.25, 1.5], [0.75, 2], ["Source: ACME"]],
        [["Pay date", "Ex date", "Amount", "Currency"], [0.3, 0.25, 1.5, "USD"], [0.8, 0.75, 2, "USD"]],
        [["Ex", "Net of 15% tax"], [0.25, 1.5], [0.75, 2]],
        [["2026-10-01", 1], [0.25, 1.5], [0.75, 2]],
    ],
)
def test_dividends_by_their_headings(dividends):
    expected, _ = priced(CALL, dividends=[[0.25, 1.5], [0.75, 2]])
    assert priced(CALL, dividends=dividends) == (expected, [])


def test_an_ex_date_may_have_a_time_zone():
    expected = priced(CALL, dividends=[["2027-03-15", 2]])
    assert priced(CALL, dividends=[["Date", "Dividends"], ["2027-03-15 00:00:00-05:00", 2]]) == expected


def test_dividends_in_a_frame():
    frame = pd.DataFrame({"amount": [1.5], "years": [0.25]})
    assert hx.Market(100, TODAY, dividends=frame).dividends == ((0.25, 1.5),)


@pytest.mark.parametrize(
    ("dividends", "words"),
    [
        ([["2026-06-01", 1]], "every ex-date is on or before the value date"),
        ([[2, 1], ["2026-06-01", 1], [3, 1]], "out of order"),
        ([[2, 55]], "55% of the spot"),
        ([[2, 1], [2, 1]], "2 times on one ex-date"),
        ([["Ex date", "Dividend (cents)"], [2, 24]], "in the same units as the spot"),
        ([["Dividends in pence", None], ["Ex date", "Amount"], [2, 24]], "in the same units as the spot"),
        ([["Ex date", "Amount (GBp)"], [2, 24]], "in the same units as the spot"),
        ([["Ex date", "Dividend %"], [2, 2]], "in the same units as the spot"),
        ([["Payment date", "Amount"], [2, 1]], "is read as the ex-date"),
        ([["Ex-date", "Amount", "Tax"], [2, 1, 0.15]], '"Tax" is not read'),
    ],
)
def test_dividends_that_are_questioned(dividends, words):
    [[message]], [warning] = priced(CALL, dividends=dividends, stat="message")
    assert words in warning
    assert message == warning


@pytest.mark.parametrize(
    ("dividends", "message"),
    [
        ([["Date", "Dividend yield"], [0.5, 0.02]], "A yield goes in df_crv_hld"),
        ([["Date", "Proportional dividend"], [0.5, 0.02]], "A yield goes in df_crv_hld"),
        ([["Date", "Amount"], [0.5, 1], ["TBA", 1]], 'row 3: the ex-date is "TBA"'),
        ([[0.25, 1], ["Date", "Amount"], [0.5, 1]], "row 2"),
        ([[0.25, 1], ["2027-09-01", None]], "row 2: the amount is blank"),
    ],
)
def test_no_row_of_dividends_is_dropped(dividends, message):
    with pytest.raises(hx.InputError, match=message):
        priced(CALL, dividends=dividends)
