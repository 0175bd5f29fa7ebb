"""The report and the plot of a fit: few charts, every expiry accounted for, and every warning."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest

import heston_xl as hx
from heston_xl.calibration.overview import DELTA_NAMES
from heston_xl.reports.fit_charts import axis_bounds
from heston_xl.reports.fit_report import write_report
from heston_xl.reports.fit_tables import amount_format
from tests.chains import MODEL

DAYS, STALE_DAY = list(range(30, 630, 30)), 60


@pytest.fixture(scope="module")
def fit():
    days, strikes = np.repeat(DAYS, 5), np.tile([92.0, 96, 100, 104, 108], len(DAYS))
    vols = hx.implied_vol(MODEL, strikes, days / 365, 100) + 0.08 * ((days == STALE_DAY) & (strikes == 100))
    puts = np.array(
        [
            hx.price(hx.Heston(v, v, 1, 0, 0), k, d / 365, 100, kind="put")
            for v, k, d in zip(vols, strikes, days, strict=True)
        ]
    )
    quotes = {"days": days, "strike": strikes, "type": ["put"] * days.size, "bid": 0.99 * puts, "ask": 1.01 * puts}
    return hx.calibrate(quotes, spot=100, date="2027-01-15", rate=0, dividend_yield=0, robust=True)


@pytest.fixture(scope="module")
def report(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "fit.xlsx"
    write_report(fit, path)
    return path


def columns(report, name):
    rows = openpyxl.load_workbook(report)[name].iter_rows(min_row=4, min_col=2, values_only=True)
    return {heading: cells for heading, *cells in zip(*rows, strict=True)}


def test_nine_smiles_are_drawn_with_the_worst_and_the_rest_are_named(report):
    expiries = columns(report, "Expiries")
    left_out = [days for days, drawn in zip(expiries["Days"], expiries["Smile drawn"], strict=True) if drawn == "no"]
    assert len(left_out) == len(DAYS) - 9
    assert not {DAYS[0], STALE_DAY, DAYS[-1]} & set(left_out)
    assert f"Not drawn: {', '.join(map(str, left_out))} days." in openpyxl.load_workbook(report)["Smiles"]["B3"].value


def test_each_chart_has_bounds_that_hold_its_points(report):
    with zipfile.ZipFile(report) as packed:
        charts = [packed.read(name).decode() for name in packed.namelist() if "charts/chart" in name]
    assert len(charts) == 2 + 9
    assert sum("<c:v>Bid</c:v>" in chart and "<c:v>Ask</c:v>" in chart for chart in charts) == 9
    for chart in charts:
        ends = re.findall(r'<c:max val="(.*?)"/><c:min val="(.*?)"/>', chart)
        for axis, (high, low) in zip("xy", ends, strict=True):
            points = re.findall("<c:v>(.*?)</c:v>", "".join(re.findall(f"<c:{axis}Val>.*?</c:{axis}Val>", chart)))
            assert float(low) <= min(map(float, points)) <= max(map(float, points)) <= float(high)


def test_the_map_has_every_expiry_and_the_miss_in_its_place(report):
    misses = columns(report, "Misses")
    assert misses["Days"] == DAYS
    large = [
        (days, name, round(miss))
        for name in DELTA_NAMES
        for days, miss in zip(DAYS, misses[name], strict=True)
        if abs(miss or 0) > 0.5
    ]
    assert large == [(STALE_DAY, "ATM", -8)]
    assert columns(report, "Fit")["Missed by far"].count("yes") == 1


def test_the_term_structure_is_in_volatilities(fit, report):
    expiries = columns(report, "Expiries")
    variances = [expiry["model_variance"] for expiry in fit.summary()["expiries"]]
    assert expiries["Variance swap of model"] == pytest.approx(np.sqrt(variances))
    assert expiries["Forward"] == pytest.approx([100] * len(DAYS))
    gaps = np.subtract(expiries["Market at the forward"], expiries["Model at the forward"])
    assert gaps == pytest.approx([0.08 * (days == STALE_DAY) for days in DAYS], abs=1e-3)


def test_the_report_and_the_plot_hold_every_warning(fit, report):
    warnings, figure = fit.summary()["warnings"], fit.plot()
    written = " ".join(text.get_text() for text in figure.texts)
    assert any("the fit misses 1 of" in warning for warning in warnings)
    assert set(warnings) <= {cell.value for cell in openpyxl.load_workbook(report)["Summary"]["B"]}
    assert all(warning in written for warning in warnings)
    assert "9 of the 20 expiries are drawn" in written
    assert sum("days), forward 100" in axes.get_title() for axes in figure.axes) == 9


def test_the_sheet_of_quotes_reads_back(fit, report):
    again = hx.calibrate(report, sheet="Quotes", date="2027-01-15", robust=True)
    assert again.model.values == pytest.approx(fit.model.values, rel=1e-4)


def test_one_undated_expiry_on_one_side_of_the_forward(tmp_path):
    quotes = {"years": [1.0] * 3, "strike": [110.0, 120, 130], "implied_vol": [0.2] * 3}
    fit = hx.calibrate(quotes, spot=100)
    write_report(fit, tmp_path / "fit.xlsx")
    expiries = columns(tmp_path / "fit.xlsx", "Expiries")
    assert (expiries["Expiry"], expiries["Days"]) == ([1], [365])
    assert "Market at the forward" not in expiries
    assert "365 days, forward 100" in [axes.get_title() for axes in fit.plot().axes]


@pytest.mark.parametrize(
    ("values", "bounds"),
    [([6610, 6655], (6610, 6660, 10)), ([0.183, 0.312], (0.18, 0.32, 0.02)), ([100.0], (99, 101, 0.5))],
)
def test_an_axis_ends_on_round_numbers(values, bounds):
    assert axis_bounds(values) == pytest.approx(bounds)


@pytest.mark.parametrize(
    ("amounts", "number_format"),
    [([720.0, 6500], "#,##0"), ([12.5, 14.25], "#,##0.00"), ([1.094051, np.nan, 1e300], "#,##0.0000")],
)
def test_amounts_have_the_decimals_that_they_need(amounts, number_format):
    assert amount_format(np.array(amounts)) == number_format
