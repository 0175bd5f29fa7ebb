"""A single quote that is missed by far gets a warning, and a good fit gets none."""

import pytest

import heston_xl as hx
from heston_xl.sheet import hxCalibrate
from tests.chains import CURVES, MARKET, POINTS, SPOT, TODAY
from tests.support import market_data

STALE = POINTS[7]
HEADER = ["expiry", "strike", "implied_vol"]


def quotes(rise):
    return [{"expiry": at.expiry, "strike": at.strike, "implied_vol": at.vol + rise * (at is STALE)} for at in POINTS]


def far_warnings(notes):
    return [note for note in notes if isinstance(note, str) and "the fit misses" in note]


def test_the_warning_names_the_quote_and_a_remedy():
    fit = hx.calibrate(quotes(0.06), **MARKET)
    [warning] = far_warnings(fit.notes)
    worst = 100 * fit.table()["difference"].abs().max()
    assert warning.startswith("Warning: the fit misses 1 of the 15 quotes")
    assert f"{worst:.1f} points, at the strike 2500 and the expiry 2027-06-18 (154 days)" in warning
    assert "robust=TRUE" in warning
    [warning] = far_warnings(hx.calibrate(quotes(0.06), **MARKET, robust=True).notes)
    assert "6.0 points" in warning
    assert "robust" not in warning


@pytest.mark.parametrize("output", ["summary", "snapshot"])
def test_the_warning_reaches_the_cells(output):
    table = [HEADER, *([str(row["expiry"]), row["strike"], row["implied_vol"]] for row in quotes(0.06))]
    rows = hxCalibrate(table, SPOT, str(TODAY), *([curve] for curve in CURVES), output)
    assert len(far_warnings(cell for row in rows for cell in row)) == 1


@pytest.mark.parametrize(("share", "count"), [(0.09, 0), (0.11, 1)])
def test_far_is_a_tenth_of_the_quoted_volatility(share, count):
    fit = hx.calibrate(quotes(STALE.vol * share / (1 - share)), **MARKET, robust=True)
    assert len(far_warnings(fit.notes)) == count


def test_a_quote_of_no_weight_is_not_missed():
    weighted = [{**row, "weight": float(at is not STALE)} for row, at in zip(quotes(0.06), POINTS, strict=True)]
    assert not far_warnings(hx.calibrate(weighted, **MARKET).notes)


@pytest.mark.parametrize(("bid", "count"), [(1.0, 0), (1.29, 1)])
def test_a_miss_counts_from_the_edge_of_the_spread(bid, count):
    def row(at):
        low, high = (bid, 2.6 - bid) if at is STALE else (0.999, 1.001)
        return {"expiry": at.expiry, "strike": at.strike, "type": "put", "bid": low * at.put, "ask": high * at.put}

    fit = hx.calibrate([*map(row, POINTS)], **MARKET, robust=True)
    assert fit.summary()["max_vol_error"] > 0.05
    assert len(far_warnings(fit.notes)) == count


def test_real_chains():
    assert "11.6 points" in far_warnings(hx.calibrate(market_data("chains/deribit_eth_2024-01-08.csv")).notes)[0]
    for name in ("cboe_spx_2026-03-13.csv", "cboe_spx_2019-05-13.dat"):
        assert not far_warnings(hx.calibrate(market_data(f"chains/{name}")).notes)
