"""A snapshot of a real chain gives back the fit's prices, after a trip through files and through pasted cells."""

import csv
import datetime

import numpy as np
import pytest

import heston_xl as hx
from heston_xl import sheet
from heston_xl.cli.main import main
from heston_xl.models.registry import MODELS
from heston_xl.parsing.table_files import read_tables
from heston_xl.sheet.cells import CellError, ErrorKind
from heston_xl.sheet.functions.chains import example_fit_settings
from tests.support import market_data

CBOE, VENDOR, MATRIX = "cboe_spx_2019-05-13.dat", "spx_long_vendor_2021-03.xlsx", "spx_moneyness_tenor_2025-10-17.xlsx"
FX_AND_SPX = "eurusd_rr_bf_and_spx_sheets_2023-08.xlsx"
FX_RATES = {"rate": 0.053, "dividend_yield": 0.037}
CHAINS = [
    (CBOE, {}),
    ("cboe_spx_2026-03-13.csv", {}),
    ("deribit_btc_2024-05-24.csv", {"date": "2024-05-24"}),
    ("deribit_eth_2024-01-08.csv", {}),
    ("eurusd_bloomberg_rr_bf_2023-08-03.xlsx", {"spot": 1.094, "date": "2023-08-03", **FX_RATES}),
    (FX_AND_SPX, {"sheet": "EURUSD vol surface", "spot": 1.09, "date": "2023-08-15", **FX_RATES}),
    (FX_AND_SPX, {"sheet": "SPX", "spot": 4458.15, "date": "2023-08-15"}),
    ("option-chain-ED-NIFTY-21-Aug-2025.csv", {"spot": 24631.3, "date": "2025-08-14"}),
    (VENDOR, {"sheet": "Foglio1", "spot": 3953.1, "date": "2021-03-11", "rate": 0.001}),
    (VENDOR, {"sheet": "Foglio2", "spot": 3939.34, "date": "2021-03-12", "rate": 0.001}),
    (VENDOR, {"sheet": "Foglio3", "spot": 3968.94, "date": "2021-03-16", "rate": 0.001}),
    (MATRIX, {"sheet": "Mid"}),
    ("spx_semicolon_decimal_comma.csv", {"spot": 4233.84, "date": "2022-03-15", "type": "call"}),
    ("yfinance_spx_2025-05-23.csv", {"spot": 5802.82, "date": "2025-05-23", "rate": 0.043, "dividend_yield": 0.013}),
]
TERMS = ["type", "strike", "expiry"]
SHARE_OF_FORWARD = 1e-8


def cells_in(path):
    rows = read_tables(path)[0].rows
    return [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]


def pasted(snapshot, blank):
    """As values with 15 digits, in a range that is too large."""
    padding = CellError(ErrorKind.NA, "")
    rows = [
        [float(f"{c:.15g}") if isinstance(c, float) else blank if c in ("", None) else c for c in r] for r in snapshot
    ]
    return [*([*row, padding] for row in rows), [padding] * (len(rows[0]) + 1)]


def assert_same_prices(prices, fit):
    assert np.max(np.abs(np.array(prices, float) - fit["model_price"]) / np.array(fit["forward"])) < SHARE_OF_FORWARD


def assert_reprices(snapshot, fit):
    trades = [TERMS, *map(list, zip(*(fit[term] for term in TERMS), strict=True))]
    assert_same_prices([value for [value] in sheet.hxValue(trades, snapshot)[1:]], fit)
    assert_same_prices([value for [value] in sheet.hxPrice(trades, model=snapshot)], fit)
    [_, (vega, message)] = sheet.hxValue(trades[:2], snapshot, ["market_vega", "message"])
    assert vega > 0
    assert "not the fit" not in message


def fit_columns(quotes, settings=None, dividends=None):
    table = sheet.hxCalibrate(quotes, output="fit", settings=settings, dividends=dividends)
    return {heading: cells for heading, *cells in zip(*table, strict=True)}


@pytest.mark.filterwarnings("ignore:pillar 1. the discount factor is 1.0")  # The BTC marks imply it.
@pytest.mark.parametrize(("name", "given", "has_dividends"), [(*chain, n % 2) for n, chain in enumerate(CHAINS)])
def test_every_chain(name, given, has_dividends, tmp_path):
    fit = hx.calibrate(path := market_data(f"chains/{name}"), **given)
    if has_dividends:
        plain = hx.make_snapshot(fit)
        dividends = [(plain.date + datetime.timedelta(days), 0.003 * plain.market.spot) for days in (4, 130, 3000)]
        fit = hx.calibrate(path, dividends=dividends, **given)
    hx.write_snapshots(hx.make_snapshot(fit), tmp_path / "snapshot.csv")
    table = fit.table().iloc[:: 1 + fit.quotes // 100]
    assert_reprices(cells_in(tmp_path / "snapshot.csv"), table.to_dict("list"))


@pytest.mark.parametrize(("model", "blank"), [(name, (None, "", 0)[n % 3]) for n, name in enumerate(MODELS)])
def test_every_model_as_pasted_values(model, blank):
    quotes, settings = cells_in(market_data(f"chains/{MATRIX}")), example_fit_settings(model)
    dividends = None if model == "heston-hw" else [["2025-12-01", 20], ["2026-06-01", 20]]  # It takes no escrow.
    snapshot = sheet.hxCalibrate(quotes, output="snapshot", settings=settings, dividends=dividends)
    assert_reprices(pasted(snapshot, blank), fit_columns(quotes, settings, dividends))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_command_line_with_expiries_at_an_hour_of_the_day(suffix, tmp_path):
    path = market_data("chains/deribit_eth_2024-01-08.csv")
    snapshot, trades, out = (str(tmp_path / name) for name in (f"snapshot{suffix}", "trades.csv", "out.csv"))
    fit = fit_columns(cells_in(path))
    with open(trades, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([TERMS, *zip(*(fit[term] for term in TERMS), strict=True)])
    assert main(["calibrate", str(path), "--snapshot", snapshot]) == 0
    assert main(["price", trades, "--snapshot", snapshot, "--out", out]) == 0
    with open(out, encoding="utf-8-sig") as file:
        assert_same_prices([row["value"] for row in csv.DictReader(file)], fit)
    assert_reprices(cells_in(snapshot), fit)


def test_a_call_lies_within_its_quote_although_the_chains_spot_is_stale():
    snapshot = sheet.hxCalibrate(cells_in(market_data(f"chains/{CBOE}")), output="snapshot")
    [_, [value]] = sheet.hxValue([TERMS, ["call", 2900, "2020-06-19"]], snapshot)
    assert 164.0 < value < 167.7
