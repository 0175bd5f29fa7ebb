"""A misread table contradicts itself, and a rightly read one does not."""

import datetime
import re

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.market.american import american_price
from heston_xl.market.black import black_price
from heston_xl.sheet import error_log, hxCalibrate, hxQuotes
from tests.chains import CURVES, EXPIRIES, OPTIONS, POINTS, SPOT, TODAY, long_table
from tests.quotes import layouts
from tests.quotes.test_layouts import assert_is_the_chain

NO_CURVES = (None, None)
VOLS = [["expiry", "strike", "vol"], *([at.expiry, at.strike, at.vol] for at in POINTS)]


def notes(rows, settings="", spot=SPOT, date=TODAY, curves=CURVES):
    return [note for (note,) in hxQuotes(rows, spot, date, *curves, f"output=notes;{settings}")]


def warnings(*arguments, **keywords):
    return " ".join(note for note in notes(*arguments, **keywords) if note.startswith("Warning"))


def priced(price=lambda at, p: p, kinds=("call", "put"), **extra):
    """A row for each option, with further columns that are functions of its point."""
    rows = ([at.expiry, kind, at.strike, price(at, p), *(f(at) for f in extra.values())] for at, kind, p in OPTIONS)
    return [["expiry", "type", "strike", "price", *extra], *(row for row in rows if row[1] in kinds)]


def with_vols(**extra):
    return [
        [*VOLS[0], *extra],
        *([*row, *(f(at) for f in extra.values())] for row, at in zip(VOLS[1:], POINTS, strict=True)),
    ]


def test_no_layout_raises_an_alarm():
    tables = layouts.TITLED | layouts.DATED | layouts.WITH_MARKET
    alarmed = {name for name, rows in tables.items() if warnings(rows)}
    assert alarmed == {"months", "no quotes after hours", "strikes in thousandths", "no header"}
    assert not warnings(priced(iv=lambda at: at.vol, dte=lambda at: at.days, spot=lambda _: SPOT))
    assert not warnings(priced(days=lambda at: round(at.days * 252 / 365)))


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        (priced(iv=lambda at: at.vol), {"date": datetime.date(2026, 11, 1)}, "own volatilities"),
        (priced(kinds=["call"], iv=lambda at: 100 * at.vol), {"spot": 2400}, "own volatilities"),
        (priced(lambda at, p: 1.5 * p, ["put"], iv=lambda at: at.vol), {}, "own volatilities"),
        (priced(dte=lambda at: at.days), {"date": datetime.date(2027, 1, 5)}, "expires in 73 days.*says 63"),
        (priced(lambda at, _: 100 * at.vol, ["call"]), {}, "vary too little with the strike"),
        (priced(lambda at, _: at.vol, ["call"])[:6], {}, "vary too little with the strike"),
        (priced(spot=lambda _: 2400), {}, "the table gives 2400"),
        (priced(), {"curves": ([0.1, 6], [0.075, 6])}, "is 10.00%, but put-call parity implies 4.00%"),
        (with_vols(forward=lambda at: at.forward - SPOT), {}, "outright forwards, not points"),
        (with_vols(price=lambda at: 1.5 * at.call), {"settings": "use=vols"}, "own prices"),
        (with_vols(delta=lambda at: 0.5 - (at.strike - SPOT) / 1000), {"spot": 3000}, "own deltas"),
        ([priced()[0], *([EXPIRIES[0], *row[1:]] for row in priced()[1:])], {}, "up to 3 times.*prices differ"),
        ([priced()[0], *([*row[:3], price] for row, (*_, price) in zip(priced()[1:], priced()[1:11] * 3, strict=True))],
         {}, "do not grow with the time to expiry"),
        ([["years", *priced()[0][1:]], *([at.days / 10, "call", at.strike, at.call / 50] for at in POINTS)],
         {"curves": NO_CURVES}, "a volatility of 0.\\d\\d% at the money"),
        ([long_table()[0], *(row if row[1] == "call" else [*row[:3], row[4], row[3]] for row in long_table()[1:])],
         {}, "bid above their ask"),
        ([priced()[0], *(row for row in priced()[1:] if (row[1] == "call") == (row[2] >= SPOT))],
         {"spot": 2620}, "at the money the puts have a volatility"),
    ],
)  # fmt: skip
def test_a_misreading_is_caught(rows, keywords, message):
    assert re.search(message, warnings(rows, **keywords))


@pytest.mark.parametrize("kinds", [("call", "put"), ("put",)])
def test_prices_for_a_contract_are_refused_until_they_are_scaled(kinds):
    rows = priced(lambda at, p: 100 * p, kinds)
    with pytest.raises(hx.InputError, match=r"for each unit of strike.*price_scale"):
        notes(rows)
    assert_is_the_chain(hxQuotes(rows, SPOT, TODAY, *CURVES, "price_scale=0.01"))


def test_a_column_that_the_user_names_is_not_exchanged():
    with pytest.raises(hx.InputError, match="for each unit of strike"):
        notes(priced(lambda at, p: 100 * p, ["call"], last=lambda at: at.call), "columns=price:price")


def test_quotes_that_repeat_at_one_price_get_only_a_note():
    rows = [*long_table(), *long_table()[1:]]
    assert (warnings(rows), "up to 2 times" in str(notes(rows))) == ("", True)


def test_a_yield_without_a_rate_gives_way_to_parity():
    assert_is_the_chain(rows := hxQuotes(long_table(), SPOT, TODAY, None, 0.06))
    assert "the yield given was not used" in str(rows)


@pytest.mark.parametrize("heading", ["price", "price (%)"])
def test_percent_is_never_an_amount(heading):
    rows = priced(lambda at, p: 100 * p / SPOT if "%" in heading else f"{100 * p / SPOT}%")
    rows[0][3] = heading
    with pytest.raises(hx.InputError, match="price_unit=percent"):
        notes(rows)
    assert_is_the_chain(hxQuotes(rows, SPOT, TODAY, *CURVES, "price_unit=percent"))
    for odd in ([*VOLS, [EXPIRIES[0], "110%", 0.2]], with_vols(forward=lambda _: "101%")):
        with pytest.raises(hx.InputError, match="without a percent sign"):
            notes(odd)


def market_chain(random, american, rate, dividend_yield, kinds=("call", "put")):
    """Quotes around a skewed smile, with noise and spreads, in ticks of a cent."""
    grid = np.meshgrid([30, 90, 180, 365], [1.0, -1.0], np.arange(70.0, 131.0, random.choice([2.5, 5.0])))
    days, signs, strikes = (axis.ravel() for axis in grid)
    years, ones = days / 365, np.ones(days.size)
    vols = random.uniform(0.15, 0.4) * (100 / strikes) ** 0.7
    forwards = 100 * np.exp((rate - dividend_yield) * years)
    mids = np.exp(-rate * years) * black_price(signs, forwards, strikes, vols * np.sqrt(years))
    if american:
        mids = american_price(signs, 100 * ones, strikes, years, rate * ones, dividend_yield * ones, vols)
    half = 0.02 + random.uniform(0, 0.004 if american else 0.02) * mids
    mids = mids + half * random.uniform(-0.7, 0.7, days.size)
    quotes = zip(
        days.tolist(), signs, strikes, np.maximum(mids - half, 0).round(2), (mids + half).round(2), strict=True
    )
    rows = ([day, "call" if sign > 0 else "put", *map(float, rest)] for day, sign, *rest in quotes)
    return [["days", "type", "strike", "bid", "ask"], *(row for row in rows if row[1] in kinds)]


@pytest.mark.parametrize("american", [True, False])
def test_american_quotes_are_told_from_european_ones(american):
    random = np.random.default_rng(3)
    for rate, dividend_yield in [(0.05, 0.0), (0.04, 0.01), (0.01, 0.07)] * 5:
        rows = market_chain(random, american, rate, dividend_yield)
        assert ("style=american" in warnings(rows, spot=None, curves=NO_CURVES)) == american
    puts = market_chain(random, american, 0.05, 0.0, ["put"])
    assert ("style=american" in warnings(puts, spot=100, curves=([0.05, 6], None))) == american


def test_a_table_may_say_that_it_is_american():
    marked = priced(style=lambda _: "American")
    assert "style=american" in warnings(marked, "style=european")
    assert "style=american" in warnings([["American-style options"], *priced()])
    assert not warnings(marked, "style=american") + warnings([["American Express"], *priced()])


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (long_table(), "type=put; expiry=3M; expiry_unit=days; expiry_day=last Friday; date_order=day first"),
        (long_table(), "vol_unit=percent; rate_unit=percent; matrix_rows=strikes; matrix_axis=delta; moneyness=spot"),
        (long_table(), "atm=spot; delta_type=spot; premium_included=0; strangle=broker; columns=Px:price; intrp=1"),
        (VOLS, "style=american; price_unit=coin; price_scale=2; max_spread=0.1; type=put"),
        ([["years", "moneyness", "vol"], [1.0, 1.0, 0.2]], "strike_scale=2; expiry_time=16:00"),
    ],
)
def test_a_setting_without_effect_is_named(rows, settings):
    said = " ".join(notes(rows, settings))
    for name in re.findall(r"(\w+)=", settings):
        assert re.search(f"he setting {name} (has no effect|was not|names headings)", said)


def test_every_column_is_named():
    rows = [
        [*long_table()[0], "mid", "last", "gamma", None],
        *([*row, row[4], row[3], 1, "x"] for row in long_table()[1:]),
    ]
    assert 'Columns not read: "last", "gamma", "column 9".' in notes(rows)
    matrix = [["Desk", "Tenor", "90%", "100%", "110%"], ["A", "1Y", 22, 20, 19]]
    assert 'Columns not read: "Desk".' in notes(matrix)
    assert "a second matrix starts at row 3" in warnings(matrix * 2)


@pytest.mark.parametrize("function", [hxQuotes, hxCalibrate])
def test_warnings_reach_the_log_of_errors(function):
    error_log.mark()
    function(long_table(), SPOT, TODAY)
    assert not error_log.since_mark()
    function(long_table(), 2540, TODAY)
    assert [failure.message[:38] for failure in error_log.since_mark()] == ["Warning: the spot, 2540, disagrees wit"]
