"""Small copies of the quirks of real files, and other files of the same kinds."""

import datetime
import json

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.serial_dates import to_serial
from heston_xl.sheet import hxQuotes
from tests.chains import CURVES, EXPIRIES, MARKET, OPTIONS, POINTS, SPOT, STRIKES, TODAY, as_csv, long_table, point
from tests.quotes.layouts import PAIRED, of, two_sided
from tests.quotes.test_layouts import assert_is_the_chain
from tests.support import REFERENCE, market_data, reference

FILES = REFERENCE / "files"
CASES = reference("files/cases.json")
KEYWORDS = {"--date": "date", "--spot": "spot", "--rate": "rate", "--yield": "dividend_yield"}
WARNED = {"premium_times_multiplier.csv", "bid_ask_are_vols.csv", "yield_in_title_american.csv"}


def fit_of(case, **more):
    flags = zip(case["args"][::2], case["args"][1::2], strict=True)
    keywords = dict(value.split("=", 1) if flag == "--set" else (KEYWORDS[flag], value) for flag, value in flags)
    return hx.calibrate(FILES / case["file"], **keywords, **more)


def assert_has_expiries(fit, expiries, forward_error=1e-4, vol_error=5e-4):
    quotes = fit.chain.kept
    days = [(datetime.date.fromisoformat(at["expiry"]) - datetime.date(2027, 3, 15)).days for at in expiries]
    assert np.unique(quotes.years) * 365 == pytest.approx(days)
    for years, at in zip(np.unique(quotes.years), expiries, strict=True):
        own = quotes.take(np.flatnonzero(quotes.years == years)[np.argsort(quotes.strikes[quotes.years == years])])
        assert own.forwards[0] == pytest.approx(at["forward"], rel=forward_error)
        assert np.interp(at["forward"], own.strikes, own.vols) == pytest.approx(at["atm_vol"], abs=vol_error)


@pytest.mark.parametrize(
    "case", [case for case in CASES if "expiries" in case and "korean" not in case["file"]], ids=lambda c: c["file"]
)
def test_forwards_and_volatilities(case):
    fit = fit_of(case)
    # With no rate given, American quotes leave the forward of a year open by a tenth of a percent.
    assert_has_expiries(fit, case["expiries"], *((1.5e-3, 1e-3) if "american" in case["file"] else ()))
    assert any(note.is_warning for note in fit.chain.notes) == (case["file"] in WARNED)


@pytest.mark.parametrize("case", [case for case in CASES if "expiries" not in case], ids=lambda case: case["file"])
def test_warnings(case, capsys):
    assert main(["calibrate", str(FILES / case["file"]), "--json", *case["args"]]) == 0
    warnings = [note for note in json.loads(capsys.readouterr().out)["notes"] if note.startswith("Warning")]
    assert any(word in note for word in case["message_has_one_of"] for note in warnings)


def test_an_expiry_that_is_only_a_month_needs_its_day():
    [case] = (case for case in CASES if "korean" in case["file"])
    with pytest.raises(hx.InputError, match=r'"202704" is only a month.*expiry_day.*columns'):
        fit_of(case)
    assert_has_expiries(fit_of(case, expiry_day="second Thursday"), case["expiries"])


def test_the_spot_in_cboes_title():
    notes = hx.calibrate(market_data("chains/cboe_spx_2026-03-13.csv")).chain.notes
    assert "The spot, 6632.1899, was taken from the title." in map(str, notes)
    assert not any(note.is_warning for note in notes)


@pytest.mark.parametrize(
    "title",
    [
        ["S&P 500 INDEX", "Last: 2500", "Change: -40.4"],
        ["Russell 2000 Index options, last 2,500.00"],
        ["ACME 2400 Index", "Price", 2500],
        ["Previous close", 2450, "Price change", 2300, "Last", 2500],
        ["Index change: 2400%", "Spot: 2500"],
        ["Underlying Index: NIFTY 50 as on 15-Jan-2027", "Underlying value: 2500"],
    ],
)
def test_a_number_in_a_name_is_no_spot(title):
    assert "The spot, 2500," in str(hxQuotes([title, *long_table()], None, TODAY))


def named(pattern):
    names = (
        (pattern.format(d=at.expiry, k=at.strike, t=kind.title(), c=kind[0].upper()), p) for at, kind, p in OPTIONS
    )
    return [["Bezeichnung", "Mid"], *map(list, names)]


def blocks(subtitle):
    quotes = ([subtitle(of(day)[0]), *([at.strike, at.call] for at in of(day))] for day in EXPIRIES)
    return [["Strike", "Call"], *(row for block in quotes for row in block)]


def across(label, value):
    return [label, *(value(of(day)[0]) for day in EXPIRIES)]


def discount(at):
    return float(np.exp(-0.04 * at.years))


LAYOUTS = {
    "bloomberg": named("ACME US {d.month}/{d.day}/{d:%y} {c}{k:.0f} Index"),
    "in words": named("ACME {d:%b %d, %Y} {k:.2f} {t}"),
    "type first": named("ACME {t} {d:%Y-%m-%d} {k:.0f}"),
    "run together": named("ACME{d:%d%b%y}{k:.0f}{c}E"),
    "days in subtitles": blocks(lambda at: [f"{at.expiry:%b %y} ({at.days}d); CSize 100; R 4.00; IFwd {at.forward}"]),
    "blocks with dates as numbers": [
        across("Expiry", lambda at: to_serial(at.expiry)),
        across("Forward", lambda at: at.forward),
        ["Vols"],
        *([None, *(point(day, k).vol for day in EXPIRIES)] for k in STRIKES),
        ["Strikes"],
        *([None, k, k, k] for k in STRIKES),
    ],
    "broker": named("ACME {d:%d%b%y} {k:.0f} {c}"),
    "letter before the strike": [
        ["Expiry", "Strike", "Mid"],
        *([at.expiry, f"{kind[0].upper()} {at.strike:,.2f}", p] for at, kind, p in OPTIONS),
    ],
    "types without a known heading": [["Expiry", "Recht", "Strike", "Bid", "Ask"], *long_table()[1:]],
    "a contract's value beside the last price": [
        ["Expiry", "Type", "Strike", "Value", "Close"],
        *([at.expiry, kind, at.strike, 100 * p, p] for at, kind, p in OPTIONS),
    ],
    "coin and cash, side by side": [
        ["Expiry", "Mark (BTC)", "Mark (USD)", "Strike", "Mark (BTC)", "Mark (USD)"],
        *([at.expiry, at.call / SPOT, at.call, at.strike, at.put / SPOT, at.put] for at in POINTS),
    ],
    "times of last trades beside the expiries": [
        ["Time", "Tenor", "Type", "Strike", "Mid"],
        *(["15:59", f"{at.days}D", kind, at.strike, p] for at, kind, p in OPTIONS),
    ],
    "bids and asks in percent beside a price": [
        ["Expiry", "Strike", "Bid", "Ask", "Fwd", "DF", "Put Price"],
        *(
            [at.expiry, at.strike, f"{100 * at.vol - 1}%", f"{100 * at.vol + 1}%", at.forward, discount(at), at.put]
            for at in POINTS
        ),
    ],
    "forwards in subtitles": blocks(lambda at: [f"Expiry {at.expiry}, forward = {at.forward}, rate = 4%"]),
    "forwards in the cells of subtitles": blocks(lambda at: ["Expiry", at.expiry, "Fwd", at.forward, "Rate", 0.04]),
    "east asian dates": [
        ["买价", "卖价", "行权价", "买价", "卖价"],
        *(row for day in EXPIRIES for row in ([f"{day.year}年{day.month}月{day.day}日"], *map(two_sided, of(day)))),
    ],
    "a row without a listing": [
        ["Ticker", *long_table()[0]],
        ["-", EXPIRIES[0], "call", 2100.0, None, None],
        *(["ACME", *row] for row in long_table()[1:]),
    ],
    "tickers beside the quotes": [
        ["Bid", "Ask", "Expiry", "Type", "Strike", "Bid", "Ask"],
        *([f"B{n} Index", f"A{n} Index", *row] for n, row in enumerate(long_table()[1:])),
    ],
    "forwards above a turned matrix": [
        ["Strike", *EXPIRIES],
        across("Forward", lambda at: at.forward),
        across("Discount factor", discount),
        *([k, *(point(day, k).vol for day in EXPIRIES)] for k in STRIKES),
    ],
    "strikes above volatilities": [
        [None, *EXPIRIES],
        across("Forwards", lambda at: at.forward),
        ["Strikes"],
        *([f"no. {n}", *[k] * 3] for n, k in enumerate(STRIKES)),
        ["Implied vols"],
        *([f"no. {n}", *(100 * point(day, k).vol for day in EXPIRIES)] for n, k in enumerate(STRIKES)),
    ],
}
WITH_MARKET = {
    "blocks with expiries down": [
        ["Volatilities"],
        *([day, *(at.vol for at in of(day))] for day in EXPIRIES),
        ["Strikes"],
        *([day, *STRIKES] for day in EXPIRIES),
    ],
    "strikes in percent": [
        ["Expiry", "Strike", "IV"],
        *([at.expiry, f"{at.strike / SPOT:.0%}", at.vol] for at in POINTS),
    ],
    "a heading in percent": [["Expiry", "Strike (%)", "IV"], *([at.expiry, at.strike / 25, at.vol] for at in POINTS)],
    "one volatility for call and put": [
        ["Expiry", "Type", "Strike", "Mid"],
        *([at.expiry, kind, at.strike, 100 * at.vol] for at, kind, _ in OPTIONS),
    ],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_other_files_of_these_kinds(name):
    assert_is_the_chain(hxQuotes(LAYOUTS[name], None, TODAY))


@pytest.mark.parametrize("name", WITH_MARKET)
def test_other_files_that_need_the_market(name):
    assert_is_the_chain(hxQuotes(WITH_MARKET[name], SPOT, TODAY, *CURVES))


@pytest.mark.parametrize(
    "name",
    [
        "acme_2027-01-16_2027-03-19",
        "acme-exp-03_19_27-saved-04-30-2027",
        "2027_03_19 as of 2027_01_15",
        "19Mar27 20270115",
    ],
)
def test_the_expiry_in_a_name_that_has_two_dates(name, tmp_path):
    (path := tmp_path / f"{name}.csv").write_text(as_csv([PAIRED, *map(two_sided, of(EXPIRIES[0]))]))
    assert set(hx.calibrate(path, **MARKET).chain.kept.years) == {63 / 365}


def test_every_clash_of_a_bid_and_an_ask_is_named_at_once():
    rows = [[*long_table()[0], "Best bid", "Best ask"], *([*row, row[3] - 1, row[4] + 1] for row in long_table()[1:])]
    with pytest.raises(hx.InputError, match="columns=bid:bid, ask:ask"):
        hxQuotes(rows, None, TODAY)


def test_a_page_of_calls_and_puts(tmp_path):
    def table(side):
        rows = [["Expiry", "Strike", "Mid"], *([at.expiry, at.strike, getattr(at, side)] for at in POINTS)]
        return f"<h3>{side}s</h3><table>{''.join('<tr><td>' + '<td>'.join(map(str, row)) for row in rows)}</table>"

    (path := tmp_path / "page.xls").write_text(f"<html><p>Spot: 2500, as of {TODAY}</p>{table('call')}{table('put')}")
    fit = hx.calibrate(path)
    assert (fit.quotes, fit.rmse_vol < 1e-8, "The spot, 2500," in str(fit.notes)) == (15, True, True)


def test_json_with_a_key_for_each_expiry_and_side(tmp_path):
    def records(day, side):
        return [{"strike": at.strike, "quote": {"mid": getattr(at, side)}} for at in of(day)]

    chain = {str(day): {f"{side}s": records(day, side) for side in ("call", "put")} for day in EXPIRIES}
    (path := tmp_path / "chain.json").write_text(json.dumps({"date": str(TODAY), "options": chain}))
    fit = hx.calibrate(path)
    assert (fit.quotes, fit.rmse_vol < 1e-8) == (15, True)
