"""Curves as people have them: in cells, in files and in Python."""

import csv
import datetime
import json
import math

import numpy as np
import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.input_warnings import InputWarning
from heston_xl.readers.curves import read_curve
from heston_xl.sheet import CellError, aaOption_Heston_eu_p, aaOption_Heston_payoff_eu_p, error_log, hxCurve
from heston_xl.sheet.cells import ErrorKind
from tests.support import ROOT

TODAY, SERIAL = "2027-03-15", 46461.0
MODEL = [0.2, 0.25, 1.5, 0.6, -0.7]
FILES = ROOT / "tests" / "reference" / "files"
NA = CellError(ErrorKind.NA, "")
TWO_YEARS = 731 / 365
FACTORS = [["1Y", 0.96], ["2Y", 0.92]]
BY_RATE = 1.039**-TWO_YEARS


def logged(function, *arguments):
    """The result, and the warnings that hxErrors would show."""
    error_log.mark()
    return function(*arguments), " ".join(each.message for each in error_log.since_mark())


def factor_and_warnings(curve, expiry="2Y"):
    [[found]], said = logged(aaOption_Heston_payoff_eu_p, 1, [[0, 1], [1, 1]], expiry, TODAY, MODEL, curve)
    return found, said


@pytest.mark.parametrize("name", ["curve_in_percent.csv", "curve_zero_rates.csv"])
def test_a_put_on_a_curve_of_rates(name, tmp_path, capsys):
    cells = [*csv.reader((FILES / name).read_text().splitlines())]
    [[value]], said = logged(aaOption_Heston_eu_p, 100, 3, 100, "1Y", TODAY, MODEL, cells)
    assert (value, said) == (pytest.approx(6.3407, abs=2e-3), "")

    model, put = hx.Heston(*MODEL), hx.Option(kind="put", strike=100, expiry="1Y")
    assert hx.value(put, model, hx.Market(100, TODAY, read_curve(FILES / name))).value == pytest.approx(value)
    assert hx.price(model, 100, 366 / 365, 100, kind="put", rate=FILES / name, date=TODAY) == pytest.approx(value)

    (trades := tmp_path / "trades.csv").write_text("type,strike,expiry\nput,100,1Y\n")
    (spaced := tmp_path / name).write_text((FILES / name).read_text().replace(",", ", "))
    assert hx.price_trades(model, pd.read_csv(trades), 100, TODAY, rate=spaced)["value"][0] == pytest.approx(value)
    (table := tmp_path / "model.csv").write_text(",".join(map(str, MODEL)))
    flags = ["--model", str(table), "--spot", "100", "--date", TODAY, "--rate", str(FILES / name)]
    assert main(["price", str(trades), *flags]) == 0
    output = capsys.readouterr()
    assert (float(next(csv.DictReader(output.out.splitlines()))["value"]), output.err) == (pytest.approx(value), "")


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([["Tenor", "Zero"], ["1Y", 4], ["2Y", 3.9]], BY_RATE),
        ([["Term", "rate"], ["1Y", 0.04], ["2Y", 0.039]], BY_RATE),
        ([["Yield (%)", "Maturity"], [3.9, "2 Yr"], [4, "1 Yr"]], BY_RATE),
        ([["Yield to maturity", "Maturity"], [4, "1-Year"], [3.9, "2-Year"]], BY_RATE),
        ([["1Y", "4%"], ["2Y", "3,9 %"]], BY_RATE),
        ([["Days", "Rate (bp)"], [1, 440], [731, 390]], BY_RATE),
        ([["Months", "Zins"], [12, "4,000"], [24, "3,900"]], BY_RATE),
        ([["Tenor", "O/N", "1Y", "2Y"], ["Rate", 4.4, 4, 3.9]], BY_RATE),
        ([["1Y", "2Y"], ["4%", "3.9%"]], BY_RATE),
        ([["Maturity", "Rate"], ["2Y", 3.9]], BY_RATE),
        ([["Date", "Rate"], ["03/04/2028", 4], ["15/03/2029", 3.9]], BY_RATE),
        ([["USD zero curve"], ["Tenor", "Value"], [None, "%"], ["1Y", 4], ["2Y", 3.9], ["Source: desk"]], BY_RATE),
        ([["As of", "Tenor", "Rate"], ["2027-03-12", "2Y", 5], [TODAY, "2Y", 3.9]], BY_RATE),
        ([["Tenor", "2027-03-12", TODAY], ["Zero 1Y", 5, 4], ["Zero 2Y", 5, 3.9]], BY_RATE),
        ([["Tenor", "Bid rate", "Mid rate"], ["1Y", 3.9, 4], ["2Y", 3.8, 3.9]], BY_RATE),
        ([["Tenor", "Zero rate (%)"], ["1Y", -0.6], ["2Y", 0.1]], 1.001**-TWO_YEARS),
        ([["Tenor", "Rate"], ["3M", 0.04], ["1Y", 0.4], ["2Y", 1.1]], 1.011**-TWO_YEARS),
        ([["Tenor", "Rate (decimal)"], ["1Y", 0.45], ["2Y", 0.4]], 1.4**-TWO_YEARS),
        ([["Tenor", "Zero rate, continuous"], ["1Y", 4], ["2Y", 3.9]], math.exp(-0.039 * TWO_YEARS)),
        ([["Tenor", "Simple rate act/360"], ["1Y", 4], ["2Y", 3.9]], 1 / (1 + 0.039 * 731 / 360)),
        ([["Date", "Discount factor"], *FACTORS], 0.92),
        ([["Zero coupon price", "Date"], [0.92, "2Y"], [0.96, "1Y"]], 0.92),
        ([["date", "days", "rate", "discount_factor"], [TODAY, 0, 0.04, 1], ["2029-03-15", 731, 0.04, 0.92]], 0.92),
        ([["1Y", "96%"], ["2Y", "92%"]], 0.92),
        ([[TODAY, 100], ["2Y", 92]], 0.92),
        ([[*FACTORS[0], NA], [*FACTORS[1], NA], [NA, NA, NA], [None, None, None]], 0.92),
        ([["1D", 0.98], ["2Y", 0.92]], 0.92),  # A dividend goes ex tomorrow.
        ([["Basis", "Rate"], [6, 0.039]], math.exp(-0.039 * TWO_YEARS)),
        ([["Rate", "Day count"], [0.039, "act/360"]], 1.039 ** (-731 / 360)),
        ([["Rate (%)"], [3.9]], BY_RATE),
        ([["Rate (bp)"], [390]], BY_RATE),
        ([["Rate act/360"], [0.039]], 1.039 ** (-731 / 360)),
        ([["Term rate", "Basis"], [0.039, 1]], BY_RATE),
        *(([[u, "Zero rate"], [12, 4], [24, 3.9]], BY_RATE) for u in ("Maturity (m)", "Tenor_M", "Mths", "Month")),
        ([["Days (act/365)", "DF"], [366, 0.96], [731, 0.92]], 0.92),
        ([["Term", "Unit", "Rate"], [12, "MO", 4], [2, "YR", 3.9]], BY_RATE),
        ([["Tenor", "Zero rate c.c."], ["1Y", 4], ["2Y", 3.9]], math.exp(-0.039 * TWO_YEARS)),
        ([["Tenor", "OIS rate, continuous"], ["1Y", 4], ["2Y", 3.9]], math.exp(-0.039 * TWO_YEARS)),
        ([["Tenor", "Rate"], ["1Y", 4], ["2Y", 3.9], ["Continuously compounded", None]], math.exp(-0.039 * TWO_YEARS)),
        ([["Tenor", "Zero rate s.a."], ["1Y", 4], ["2Y", 3.9]], 1.0195 ** (-2 * TWO_YEARS)),
        ([["Tenor", "Rate, compounded twice a year"], ["1Y", 4], ["2Y", 3.9]], 1.0195 ** (-2 * TWO_YEARS)),
        ([["Tenor", "Rate (daily compounding)"], ["1Y", 4], ["2Y", 3.9]], (1 + 0.039 / 365) ** -731),
        ([["Tenor", "Price"], ["1Y", 96], ["2Y", 92]], 0.92),
        ([["Date", "SVENY01", "SVENY02"], [TODAY, 4, 3.9]], math.exp(-0.039 * TWO_YEARS)),
        ([["Date", "SR_1Y", "SR_2Y"], [TODAY, 4, 3.9]], math.exp(-0.039 * TWO_YEARS)),
        ([["Date", "ZC025YR", "ZC200YR"], [TODAY, 0.04, 0.039]], math.exp(-0.039 * TWO_YEARS)),
        ([["Date", "1Y (bp)", "2Y (bp)"], [TODAY, 400, 390]], BY_RATE),
    ],
)  # fmt: skip
def test_layouts_and_spellings(curve, expected):
    assert factor_and_warnings(curve) == (pytest.approx(expected, rel=1e-12), "")


@pytest.mark.parametrize(
    ("curve", "expected", "warning"),
    [
        ([["Date", "Zero curve"], [TODAY, 1], *FACTORS], 0.92, "falls from 1 as discount factors do"),
        ([["Date", "Discount rate"], *FACTORS], 0.92, "falls from 1 as discount factors do"),
        ([["1Y", 1.2], ["2Y", 1.3]], 1.3, "implies a rate of -16.6% a year"),
        ([["1Y", 0.69], ["2Y", 0.92]], 0.92, "far from the factor before it"),
        ([["Date", "Rate"], ["2027-02-15", 4.4], ["2029-03-15", 3.9]], BY_RATE, "before the value date"),
        ([["Tenor", "Rate", "Spread"], ["1Y", 4, 1], ["2Y", 3.9, 2]], BY_RATE, 'column headed "Spread"'),
        ([["Date", "1Y", "2Y"], ["2027-03-12", 5, 5], [TODAY, 4, 3.9]], BY_RATE, "zero rates or par yields"),
        ([["Tenor", "Rate"], ["1Y", 1.002], ["2Y", 1.005]], 1.005, "pass for discount factors"),
        ([["Tenor", "Zero coupon"], ["1Y", 96], ["2Y", 92]], 0.92, "falls from 100"),
        ([["Tenor", "Rate"], ["1Y", 3.6], ["2Y", 40], ["5Y", 4.5]], 1.4**-TWO_YEARS, "row 3: the rate of 40% is far"),
        ([["Tenor", "Rate (bus/252)"], ["1Y", 4], ["2Y", 3.9]], BY_RATE, "which is not read"),
        ([["Tenor", "Rate, compounded weekly"], ["1Y", 4], ["2Y", 3.9]], BY_RATE, "which is not read"),
        ([["Tenor", "OIS rate"], ["1Y", 4], ["2Y", 3.9]], (1 - 0.039 / 1.04) / 1.039, "holds swap rates"),
        ([["Rate (%)"], [0.039]], BY_RATE, "is read as 3.9%"),
        (0.96, 1.96**-TWO_YEARS, "read as 96% a year"),
    ],
)
def test_a_reading_that_may_not_be_meant(curve, expected, warning):
    found, said = factor_and_warnings(curve)
    assert found == pytest.approx(expected, rel=1e-12)
    assert warning in said


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ([["1 Mo", 4.4], ["1 Yr", 4.0]], "row 1: the discount factor is 4.4, .* Is this a column of rates"),
        ([[5, 4.4], [10, 4.5]], "row 1: the discount factor is 4.4"),
        ([[5, 0.044], [10, 0.045]], "row 1: the discount factor is 0.044"),
        ([[TODAY, 4.4], ["1Y", 4.0]], "must be near 1"),
        ([["1Y", 0.96], ["2Y", 92], ["3Y", 0.88]], "row 2: the discount factor is 92"),
        ([["Tenor", "Rate"], ["1Y", 0.5], ["2Y", 0.7]], "could be 0.7% or 70%"),
        ([["Tenor", "Rate"], ["1Y", -0.15], ["2Y", -0.1]], "could be -0.15% or -15%"),
        ([["Tenor", "Rate (%)"], ["1Y", 0.04], ["2Y", 0.039]], "look like decimals"),
        ([["USD forward curve", None], ["Tenor", "Rate"], ["1Y", 4], ["2Y", 3.9]], "must hold zero rates"),
        ([["Tenor", "Rate"], ["1Y", 4], ["2Y", 0.039], ["3Y", 3.8]], "must keep to percent or to decimals"),
        ([["Tenor", "Rate"], ["1Y", 400], ["2Y", 390]], "row 2: the rate is 400"),
        ([["Tenor", "Rate"], ["1Y", None], ["2Y", 3.9]], "row 2: the rate or discount factor is blank"),
        ([["Tenor", "Rate"], ["1Y", 4], ["2Y", "tbc"]], 'row 3: the rate or discount factor is "tbc"'),
        ([["1Y", "tbc"], ["2Y", 0.92]], 'row 1: the rate or discount factor is "tbc"'),
        ([["half a year", 0.98], *FACTORS], 'row 1: the maturity is "half a year"'),
        ([["#REF!", "#REF!"], *FACTORS], 'row 1: a cell is "#REF!"'),
        ([["6M", None], *FACTORS], "row 1: the rate or discount factor is blank"),
        ([["Tenor", "Rate"], ["1Y", 4], ["12M", 3.9]], "must appear only once"),
        ([["Tenor", "Forward rate"], ["1Y", 4], ["2Y", 3.9]], "must hold zero rates or par yields"),
        ([["Tenor", "USD", "EUR"], ["1Y", 4, 2], ["2Y", 3.9, 2]], 'several columns .*"USD", "EUR"'),
        ([["Date", "Rate"], ["03/04/2028", 4], ["05/03/2029", 3.9]], "could be 2028-04-03 or 2028-03-04"),
        ([["Business days", "Rate"], [21, 4], [63, 3.9]], "must count calendar days"),
        ([FACTORS[0], [NA, NA], FACTORS[1]], "row 2: a cell is #N/A"),
    ],
)
def test_refusals(curve, message):
    with pytest.raises(hx.InputError, match=message):
        factor_and_warnings(curve)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (None, BY_RATE),
        ("compounding=quarterly", (1 + 0.039 / 4) ** (-4 * TWO_YEARS)),
        ("compounding=continuous; day_count=30/360", math.exp(-0.078)),
        ("units=bp", 1.00039**-TWO_YEARS),
    ],
)
def test_hxcurve_of_zero_rates(settings, expected):
    assert hxCurve([["2Y", 3.9]], TODAY, settings) == [[SERIAL, 1], [SERIAL + 731, pytest.approx(expected, rel=1e-13)]]


def test_hxcurve_refuses_what_could_be_rates_or_factors():
    with pytest.raises(hx.InputError, match="could be a discount factor or a rate"):
        hxCurve([["Tenor", "Rate"], ["1Y", 1.002], ["2Y", 1.005]], TODAY)


def test_freds_monthly_series_are_par_yields():
    expected = hxCurve([["1Y", 4], ["2Y", 3.9]], TODAY, "kind=par")
    assert hxCurve([["Date", "GS1", "GS2"], [TODAY, 4, 3.9]], TODAY) == expected


def test_hxcurve_takes_the_column_that_is_named():
    rates = [["Tenor", "USD", "EUR"], ["1Y", 4, 2], ["2Y", 3.9, 2]]
    rows, said = logged(hxCurve, rates, TODAY, "column=usd")
    assert (rows[-1][1], said) == (pytest.approx(BY_RATE), "")
    with pytest.raises(hx.InputError, match="must be one of the headings"):
        hxCurve(rates, TODAY, "column=GBP")


@pytest.mark.parametrize(
    "source",
    [
        {"1Y": 0.04, "2Y": 0.039},
        {"tenor": ["1Y", "2Y"], "rate": [4, 3.9]},
        [("1Y", 4), ("2Y", 3.9)],
        pd.Series([4, 3.9], ["1Y", "2Y"]),
        pd.DataFrame({"Zero": [4, 3.9]}, pd.to_datetime(["2028-03-15", "2029-03-15"])),
        pd.DataFrame({"zero 1Y": [4], "zero 2Y": [3.9], "zero 5Y": [math.nan]}, [datetime.date(2027, 3, 15)]),
    ],
    ids=lambda source: type(source).__name__,
)
def test_python_reads_its_own_containers(source):
    assert hx.Market(100, TODAY, read_curve(source)).at_expiry(TWO_YEARS).discount == pytest.approx(BY_RATE)


def test_arrays_take_a_curve_for_each_expiry():
    model, years = hx.Heston(*MODEL), np.array([[0.5], [1], [2]])
    curve, rates = hx.DiscountCurve({"6M": 0.98, 1: 0.96, "2Y": 0.92}), -np.log([[0.98], [0.96], [0.92]]) / years
    curves, flat = {"rate": curve, "dividend_yield": hx.Rate(0.01, "annual")}, {"rate": rates}
    flat["dividend_yield"] = math.log(1.01)
    for function, first in (
        (hx.price, model),
        (hx.implied_vol, model),
        (hx.black_price, 0.2),
        (hx.black_implied_vol, 16),
    ):
        found, expected = (function(first, [90, 110], years, 100, **each) for each in (curves, flat))
        np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert hx.greeks(model, 90, 1, 100, rate=curve) == pytest.approx(hx.greeks(model, 90, 1, 100, rate=rates[1, 0]))
    with pytest.raises(hx.InputError, match="For dates, give the argument date"):
        hx.price(model, 100, 1, 100, rate=hx.DiscountCurve({"2028-03-15": 0.96}))
    with pytest.raises(hx.InputError, match="but the limit is 1e-05"):
        hx.price(model, 100, np.linspace(0.1, 2, 1000), 100, max_seconds=1e-5)


def test_a_workbook_may_have_other_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "rates.xlsx") as book:
        pd.DataFrame({"Notes": ["From the desk"], "By": ["Ann"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"Tenor": ["1Y", "2Y"], "Rate": [4, 3.9]}).to_excel(book, sheet_name="USD")
    assert hx.Market(1, TODAY, read_curve(tmp_path / "rates.xlsx")).at_expiry(TWO_YEARS).discount == pytest.approx(
        BY_RATE
    )


def test_python_is_warned_of_odd_factors():
    with pytest.warns(InputWarning, match="pillar 1: the discount factor is 1.2"):
        hx.Market(100, TODAY, hx.DiscountCurve({"1Y": 1.2}))


def test_calibrate_takes_each_days_own_curve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model, rates, lines = hx.Heston(*MODEL), {"2027-03-12": 2, TODAY: 6}, ["date,years,strike,implied_vol"]
    for day, rate in rates.items():
        market = {"spot": 100, "rate": math.log1p(rate / 100), "dividend_yield": math.log(1.01)}
        lines += [f"{day},{t},{k},{hx.implied_vol(model, k, t, **market)}" for t in (0.5, 1, 2) for k in (85, 100, 115)]
    (tmp_path / "quotes.csv").write_text("\n".join(lines))
    (tmp_path / "rates.csv").write_text(
        "Zero rates\nDate,1Y,5Y\n" + "".join(f"{d},{r},{r}\n" for d, r in rates.items())
    )
    (tmp_path / "yield.csv").write_text("Years,Dividend yield\n1,0.01\n5,0.01\n")
    assert (
        main(["calibrate", "quotes.csv", "--spot", "100", "--rate", "rates.csv", "--yield", "yield.csv", "--json"]) == 0
    )
    fits = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [fit["expiries"][1]["forward"] for fit in fits] == pytest.approx([102 / 1.01, 106 / 1.01])
    assert main(["calibrate", "quotes.csv", "--rate", "absent.csv"]) == 2
    assert "must be a number, or the name of a file" in capsys.readouterr().err
