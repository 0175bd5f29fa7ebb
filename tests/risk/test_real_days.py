"""A hedged book of mixed trades through three days of real SPX quotes."""

import functools

import numpy as np
import pytest

from heston_xl import sheet
from heston_xl.parsing.table_files import read_tables
from tests.risk.desk import columns
from tests.support import market_data

DAYS = [("2021-03-11", 3953.1), ("2021-03-12", 3939.34), ("2021-03-16", 3968.94)]
SETTINGS = "paths=4096; tolerance=5e-3"
BOOK = """
call; quantity=-100; strike=4000; expiry=2021-06-18
put; quantity=150; strike=3700; expiry=2021-09-17
put; quantity=-80; strike=3900; expiry=2021-04-16
call; quantity=60; strike=4200; expiry=2021-12-17
straddle; quantity=40; strike=3950; expiry=2021-05-21
call spread; quantity=100; strike=3950; strike2=4150; expiry=2021-07-16
put spread; quantity=-100; strike=3600; strike2=3900; expiry=2021-08-20
binary call; quantity=20; strike=4000; cash=1000; expiry=2021-06-18
call; quantity=50; strike=3900; expiry=2021-03-15
put; quantity=80; strike=3950; expiry=2021-09-17; style=american
put; quantity=-60; strike=3800; expiry=2021-06-18; style=american
call; quantity=200; strike=3950; expiry=2021-06-18; barrier_type=up-and-out; barrier=4400; start=2021-01-04
put; quantity=-70; strike=3900; expiry=2021-12-17; barrier_type=down-and-in; barrier=3200; start=2021-01-04
call; quantity=50; strike=3900; expiry=2021-09-17; barrier_type=down-and-out; barrier=3600; start=2021-02-01
put; quantity=40; strike=3900; expiry=2021-09-17; barrier_type=down-and-in; barrier=3750; start=2021-01-04
one touch; quantity=-20; barrier=4200; cash=1000; expiry=2021-07-16; start=2021-02-01
no touch; quantity=20; barrier=3500; barrier2=4300; cash=1000; expiry=2021-06-18; start=2021-02-01
asian call; quantity=80; strike=3900; expiry=2021-09-14; start=2021-01-12; fixings=35
asian put; quantity=-60; strike=3950; expiry=2021-12-17; start=2021-04-16; fixings=7
asian call; quantity=50; strike=3850; expiry=2021-06-18; start=2021-01-04
lookback call; quantity=30; expiry=2021-09-17; start=2021-01-04
lookback put; quantity=-30; expiry=2021-06-15; start=2021-02-02; fixings=19
cliquet; quantity=200000; expiry=2021-12-15; start=2020-12-15; fixings=4; floor=-0.03; cap=0.05
forward start call; quantity=60; strike=1; start=2021-06-18; expiry=2021-12-17
forward start put; quantity=-50; strike=1; start=2021-02-01; expiry=2021-08-20
variance swap; vega_notional=1000; strike=0.24; start=2021-01-04; expiry=2021-09-17
variance swap; quantity=-200000; strike=0.06; start=2021-02-02; expiry=2021-06-15; fixings=19
volatility swap; quantity=80000; strike=0.22; start=2021-02-01; expiry=2021-12-17
future; quantity=25; strike=3930; expiry=2021-06-18
""".strip().splitlines()


def blotter(lines):
    rows = [dict(term.split("=") for term in f"type={line}".split("; ")) for line in lines]
    headings = [*dict.fromkeys(heading for row in rows for heading in row)]
    return [headings, *([row.get(heading) for heading in headings] for row in rows)]


@functools.cache
def snapshot_of(day):
    """The sheet's spot is taken as that day's close."""
    date, spot = DAYS[day]
    quotes = read_tables(market_data("chains/spx_long_vendor_2021-03.xlsx"))[day].rows
    closes = read_tables(market_data("chains/history_spx_daily_2020-2026.csv"))[0].rows[3:]
    history = [[when, dict(DAYS).get(when, close)] for when, close in closes if "2020-12-01" <= when < date]
    return sheet.hxSnapshot(sheet.hxCalibrate(quotes, spot, date, 0.001, output="snapshot"), history=history)


@functools.cache
def valued(day):
    return columns(sheet.hxValue(blotter(BOOK), snapshot_of(day), ["value", "error", "delta", "delta_error"], SETTINGS))


@pytest.mark.parametrize("day", [0, 1])
def test_little_is_unexplained(day):
    trades = blotter([*BOOK, f"stock; quantity={-valued(day)['delta'].sum()}"])
    pnl = columns(sheet.hxPnL(trades, snapshot_of(day), snapshot_of(day + 1), SETTINGS))
    assert pnl["total"].size == 30
    assert abs(pnl["delta"].sum()) < 0.01 * np.abs(pnl["delta"]).sum()
    assert np.abs(pnl["unexplained"]).sum() < 0.05 * np.abs(pnl["total"]).sum()
    for heading, wanted in (("before", valued(day)), ("after", valued(day + 1))):
        assert np.all(np.abs(pnl[heading][:-1] - wanted["value"]) <= wanted["error"] + 1e-7 * np.abs(wanted["value"]))
