"""Reading a blotter as a booking system exports it."""

import math
from statistics import NormalDist

import pytest

import heston_xl as hx
from heston_xl.sheet import hxPrice, hxSurface, hxValue
from tests.inputs.warned import warnings_of
from tests.risk.desk import (
    MODEL,
    MONDAY,
    RATE,
    SPOT,
    YIELD,
    day,
    error,
    priced,
    records,
    snapshot,
    table,
    value,
    valued,
)

CALL = {"type": "call", "strike": 105, "expiry": day(365)}
PUT = {**CALL, "type": "put"}
DISCOUNT, FORWARD = 1 / (1 + RATE), SPOT * (1 + RATE) / (1 + YIELD)
BATES = [["bates", 0.15, 0.18, 2.6, 0.6, -0.7, 0.8, -0.1, 0.1]]


@pytest.mark.parametrize(
    ("terms", "size"),
    [
        ({"side": "Sell", "quantity": 3}, -3),
        ({"B/S": "S", "Qty": -3, "Multiplier": 100}, -300),
        ({"Buy/Sell": "BOUGHT", "Contracts": 2, "Contract Size": 50}, 100),
        ({"side": None, "quantity": -2}, -2),
        ({"Direction": "short"}, -1),
        ({"Action": "SELL", "Qty": 2}, -2),
        ({"side": "Sell to Open", "Lots": "1,000.0"}, -1000),
    ],
)
def test_sides_and_sizes(terms, size):
    assert value(CALL | terms) == pytest.approx(size * priced(CALL), rel=1e-14)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"side": "buy", "quantity": -3}, 'quantity is -3, but must not be negative, as side is "buy"'),
        ({"side": "call"}, "must be buy or sell"),
        ({"multiplier": 0}, "multiplier is 0"),
        ({"vega_notional": 1000}, "vega_notional is 1000, but must be blank"),
        ({"pay_date": day(300)}, "not be before the expiry"),
        ({"pay_date": day(400), "style": "american"}, "can pay before it expires"),
        ({"payout": "foreign"}, "no meaning"),
        ({"Put/Call": "P"}, "the column of calls and puts says"),
        ({"strike": "120C"}, "must be a number"),
        ({"type": "future", "Put/Call": "C"}, "the column of calls and puts says"),
        ({"type": "Barrier Option", "Put/Call": "C"}, "barrier is blank, but must be given"),
        ({"type": "American call", "style": "E"}, 'but style is "E"'),
        ({"quantity": "2.500"}, "could be 2.5 or 2500"),
        ({"expiry": 2027}, "must be a whole date"),
        ({"type": "variance swap", "strike": 3.5, "vega_notional": 1e5}, "strike is 3.5, but must be a volatility"),
    ],
)
def test_a_bad_row_has_its_own_error(terms, said):
    [bad], [good] = hxValue(table([CALL | terms, CALL]), snapshot())[1:]
    assert bad.message.startswith("trades row 2: ")
    assert said in bad.message
    assert good == priced(CALL)


def test_a_booking_systems_headings():
    export = [
        ["Positions at the close"],
        ["Trade ID", "Symbol", "Product", "Put/Call", "Strike Price", "Maturity", "Exercise Style",
         "Knock Type", "Barrier Level", "Premium"],
        ["A", "XYZ 280314P00105000", "Option", "P", 105, day(365), "A", None, None, 7.5],
        ["B", "XYZ 280314C00105000", "Option", "C", 105, day(365), "E", "up-and-out", 130, 2],
        ["C", "XYZ", "Equity", None, None, None, None, None, None, None],
    ]  # fmt: skip
    found = records(hxValue(export, snapshot(), ["id", "value", "method", "message"]))
    expected = [
        priced(PUT | {"style": "american"}),
        priced(CALL | {"barrier_type": "up-and-out", "barrier": 130}),
        SPOT,
    ]
    assert [(each["id"], each["value"], each["method"]) for each in found] == [
        *zip("ABC", expected, ("pde", "pde", "exact"), strict=True)
    ]
    assert found[0]["message"] == 'These columns of trades are not read: "Symbol", "Premium".'


def test_the_setting_columns_maps_any_other_heading():
    trade = {"Art": "call", "Basis": 105, "expiry": day(365), "Anzahl": 2, "Size": 7}
    settings = "columns=Art:type, Basis:strike, Anzahl:quantity, Size:ignore"
    assert value(trade, settings=settings) == 2 * priced(CALL)
    with pytest.raises(hx.InputError, match="no column headed type"):
        value(trade)


@pytest.mark.parametrize(
    ("trade", "said"),
    [
        (CALL | {"KO Lvl": 120}, '"KO Lvl" is not read, but may hold the barrier'),
        (CALL | {"Quantiy": 5}, "may hold the quantity"),
        (CALL | {"Client Side": "sell"}, "Client Side"),
        (CALL | {"comment": "American call"}, 'says "American call"'),
        (CALL | {"Txn Type": "SLD"}, "may hold the side"),
        (CALL | {"Sign": -1}, "may hold the side"),
        (CALL | {"Position": 10, "Size": 100}, "may hold the multiplier"),
        (CALL | {"Status": "Knocked Out"}, "not as it was booked"),
        (CALL | {"Notional": 1e6, "Multiplier": 100}, "multiplier multiplies it"),
        (CALL | {"type": "binary call", "Notional": 1e6, "cash": 1e6}, "cash multiplies it"),
        (CALL | {"Notional": 1e6, "Notional Ccy": "JPY"}, "units of its underlying"),
        (CALL | {"strike": "ATM", "Trade Date": day(-20)}, "may hold the start"),
        (CALL | {"expiry": "3M", "Trade Date": day(-20)}, "may hold the start"),
        ({"type": "variance swap", "expiry": "1Y", "strike": 19, "vega_notional": 1e5, "Qty": 2632}, "of 2632"),
        (CALL | {"strike": 1.05}, "far from the spot"),
        (CALL | {"expiry": 90}, "read as years"),
        (CALL | {"type": "asian call", "Trade Date": day(-20)}, "may hold the start"),
        ({"type": "cliquet", "expiry": "1Y", "fixings": 4, "cap": 5}, "cap is 5"),
        ({"type": "variance swap", "expiry": "1Y", "strike": 0.19}, "read as a variance"),
    ],
)
def test_what_hxprice_only_warns_of_is_an_error(trade, said):
    assert said in error(trade)
    kept = valued(trade, settings="doubtful=keep")
    assert isinstance(kept["value"], float)
    assert said in kept["message"]


@pytest.mark.parametrize(
    "extra",
    [
        {"Trade Date": day(-20)},
        {"Status": "not knocked"},
        {"Notional": 5e6, "Qty": 1},
        {"Premium Amount": 5, "IV": 0.2},
    ],
)
def test_a_harmless_column_is_only_listed(extra):
    found = valued(CALL | extra)
    assert found["value"] == priced(CALL)
    assert found["message"].startswith(f'These columns of trades are not read: "{next(iter(extra))}"')


@pytest.mark.parametrize("column", ["side", "multiplier", "vega_notional", "pay_date", "payout", "pay"])
def test_hxprice_ignores_the_new_columns_and_names_hxvalue(column):
    rows, [warning] = warnings_of(hxPrice, table([CALL | {column: 2}]), SPOT, MONDAY, MODEL, RATE, YIELD)
    assert rows == [[priced(CALL)]]
    assert column in warning
    assert "hxValue" in warning


@pytest.mark.parametrize("settings", [None, "dividend_model=escrowed"])
def test_the_hedges(settings):
    market, stat = snapshot(dividends=[[day(73), 2.0]], settings=settings), ["value", "delta", "rho_rate"]
    forward = FORWARD - 2.0 * (FORWARD / SPOT) ** 0.8

    def found(kind, **terms):
        return list(valued({"type": kind, **terms}, market, stat).values())

    assert found("stock") == [SPOT, 1.0, 0.0]
    assert found("bond", cash=50, expiry=day(365)) == pytest.approx([50 * DISCOUNT, 0, -0.5 * DISCOUNT**2], abs=1e-8)
    assert found("forward", strike=98, expiry=day(365))[:2] == pytest.approx(
        [DISCOUNT * (forward - 98), 1 / (1 + YIELD)]
    )
    by_rate = 0.01 * DISCOUNT * (FORWARD - 0.8 * (FORWARD - forward))
    assert found("future", strike=98, expiry=day(365)) == pytest.approx([forward - 98, FORWARD / SPOT, by_rate])
    assert found("future", expiry=day(365))[0] == pytest.approx(0, abs=1e-12)


def test_a_later_payment_is_discounted_further_in_every_greek():
    curve, late = [[day(365), 0.97], [day(730), 0.91]], CALL | {"pay_date": day(730)}
    market = snapshot(rate=curve)
    found = valued(late, market, ["value", "delta", "theta", "rho_rate", "charm"])
    own = valued(CALL, market, ["value", "delta"])
    assert [found["value"], found["delta"]] == pytest.approx([each * 0.91 / 0.97 for each in own.values()], rel=1e-12)

    def moved(days=0.0, shift=0.0, stat="value"):
        """The zero rate to each date stands still."""
        rates = {365: 1 / 0.97 + shift, 730: 0.91**-0.5 + shift}
        factors = [[(end - days) / 365, rate ** ((days - end) / 365)] for end, rate in rates.items()]
        trade = late | {"expiry": factors[0][0], "pay_date": factors[1][0]}
        return valued(trade, snapshot(rate=factors), [stat])[stat]

    assert found["theta"] == pytest.approx((moved(0.01) - moved(-0.01)) / 0.02, rel=1e-5)
    assert found["charm"] == pytest.approx((moved(0.01, stat="delta") - moved(-0.01, stat="delta")) / 0.02, rel=1e-4)
    assert found["rho_rate"] == pytest.approx((moved(shift=1e-5) - moved(shift=-1e-5)) / 2e-3, rel=1e-6)


def test_foreign_binaries_add_up_to_the_underlying():
    call, put = (value(CALL | {"type": f"binary {kind}", "cash": 3, "payout": "foreign"}) for kind in ("call", "put"))
    assert call == pytest.approx(3 * (priced(CALL) + 105 * priced(CALL | {"type": "binary call"})), rel=1e-12)
    assert call + put == pytest.approx(3 * SPOT / (1 + YIELD), rel=1e-12)


@pytest.mark.parametrize(("payout", "whole"), [("domestic", DISCOUNT), ("foreign", SPOT / (1 + YIELD))])
def test_a_touch_that_pays_at_expiry_completes_the_no_touch(payout, whole):
    terms = {"barrier": 112, "expiry": day(365), "payout": payout}
    touch, no_touch = value({"type": "one touch", "pay": "expiry", **terms}), value({"type": "no touch", **terms})
    assert touch + no_touch == pytest.approx(whole, rel=2e-5)
    assert 0.3 * whole < touch < value({"type": "one touch", **terms})


def test_a_foreign_touch_pays_the_barrier_unless_a_jump_passes_it():
    touch = {"type": "one touch", "barrier": 90, "expiry": day(180)}
    assert value(touch | {"payout": "foreign"}) == pytest.approx(90 * value(touch), rel=1e-4)
    jumping = snapshot(model=BATES)
    assert 0.9 < value(touch | {"payout": "foreign"}, jumping) / (90 * value(touch, jumping)) < 0.985


@pytest.mark.parametrize("strike", [0.2, "20%", 20])
def test_a_vega_notional(strike):
    swap = {"type": "variance swap", "expiry": "1Y"}
    found = value(swap | {"strike": strike, "vega_notional": 1e5, "side": "sell"})
    assert found == pytest.approx(-1e5 / 40 * 1e4 * priced(swap | {"strike": 0.04}), rel=1e-12)
    swap["type"] = "volatility swap"
    assert value(swap | {"strike": strike, "vega_notional": -1e5}) == pytest.approx(
        -1e7 * priced(swap | {"strike": 0.2})
    )


@pytest.mark.parametrize(("text", "strike"), [("ATM", SPOT), ("atmf", FORWARD), ("105%", 105)])
def test_strikes_against_the_market(text, strike):
    found = valued(CALL | {"strike": text}, stat=["strike", "value"])
    assert found == pytest.approx({"strike": strike, "value": priced(CALL | {"strike": strike})}, rel=1e-12)


@pytest.mark.parametrize(("text", "delta"), [("25C", 0.25), ("10P", -0.1), ("1 p", -0.01), ("90dc", 0.9)])
@pytest.mark.parametrize(("settings", "share"), [(None, 1 / (1 + YIELD)), ("delta_type=forward", 1.0)])
def test_a_strike_has_its_delta_at_its_own_volatility(text, delta, settings, share):
    found = valued(CALL | {"strike": text}, stat=["strike", "implied_vol"], settings=settings)
    d1 = math.log(FORWARD / found["strike"]) / found["implied_vol"] + found["implied_vol"] / 2
    assert share * (NormalDist().cdf(d1) - (delta < 0)) == pytest.approx(delta, abs=1e-9)
    assert hxSurface("implied_vol", day(365), text, model=snapshot(), settings=settings) == [
        [pytest.approx(found["implied_vol"])]
    ]


def test_levels_of_other_products():
    spread = {"type": "call spread", "expiry": "1Y", "barrier_type": "up-and-out"}
    levels = {"strike": 100, "strike2": 110, "barrier": 125}
    assert value(spread | {"strike": "ATM", "strike2": "110%", "barrier": "125%"}) == pytest.approx(
        priced(spread | levels)
    )
    forward_start = {"type": "forward start call", "start": "3M", "expiry": "1Y"}
    assert value(forward_start | {"strike": "105%"}) == priced(forward_start | {"strike": 1.05})
    assert value(forward_start | {"strike": "ATM"}) == priced(forward_start | {"strike": 1})


def test_a_percentage_is_of_the_price_at_the_start():
    begun = CALL | {"strike": "105%", "start": day(-7)}
    assert valued(begun, snapshot(closes={-7: 80}), ["strike"]) == {"strike": 84}
    assert "2027-03-08" in error(begun)
    assert "does not start today" in error(begun | {"strike": "25C"}, snapshot(closes={-7: 80}))


@pytest.mark.parametrize(
    ("spelt", "meant"),
    [
        ({"type": "Vanilla Option", "Put/Call": "P"}, PUT),
        ({"type": "American", "Put/Call": "P"}, PUT | {"style": "american"}),
        ({"type": "European Put Option"}, PUT),
        ({"type": "Digital Option", "C/P": "Put"}, PUT | {"type": "binary put"}),
        ({"type": "put", "A/E": "A"}, PUT | {"style": "american"}),
    ],
)
def test_other_spellings_of_a_type(spelt, meant):
    assert value(CALL | spelt) == priced(meant)


@pytest.mark.parametrize(("column", "cell"), [("quantity", 5), ("side", "sell"), ("multiplier", 100)])
def test_a_blank_among_sizes_gets_a_warning(column, cell):
    filled, blank = records(hxValue(table([CALL | {column: cell}, CALL]), snapshot(), ["value", "message"]))
    assert (filled["message"], blank["value"]) == ("", priced(CALL))
    assert f"{column} is blank" in blank["message"]


def test_symbols_of_several_underlyings_are_not_valued_in_one_snapshot():
    trades = table([CALL | {"Symbol": f"{root}280314C00105000"} for root in ("AAA", "BBB")])
    assert all('names "AAA", "BBB"' in cell.message for [cell] in hxValue(trades, snapshot())[1:])


def test_an_fx_option_is_on_the_first_currency_of_its_pair():
    market, trade = snapshot(settings="underlying=USDJPY"), CALL | {"Pair": "USD/JPY", "Notional": 1e6}
    assert value(trade | {"Notional Ccy": "USD", "Call Ccy": "USD", "Put Ccy": "JPY"}, market) == 1e6 * priced(CALL)
    assert "Call Ccy" in error(trade | {"Call Ccy": "JPY"}, market)


def test_only_a_touch_that_is_given_answers_for_a_status():
    trade = CALL | {"barrier_type": "down-and-in", "barrier": 80, "start": day(-5)}
    assert value(trade | {"Status": "Knocked In", "touched": "TRUE"}) == pytest.approx(priced(CALL))
    for status, touched in (("Knocked In", "FALSE"), ("Cancelled", "FALSE"), ("Cancelled", True)):
        assert "not as it was booked" in error(trade | {"Status": status, "touched": touched})


def test_a_tenor_beside_a_past_start_gets_a_warning():
    assert "counts from today" in valued(CALL | {"expiry": "3M", "start": day(-30)})["message"]


def test_snapshots_of_different_days_get_a_warning():
    stack = [*snapshot(settings="underlying=A"), *snapshot(offset=-1, settings="underlying=B")]
    found = hxValue(table([CALL | {"underlying": name} for name in "AB"]), stack, "message")
    assert "A 2027-03-15, B 2027-03-14" in found[1][0]
