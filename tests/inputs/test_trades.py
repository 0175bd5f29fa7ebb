"""Every column of a table of trades is used or named in a warning, and odd terms are questioned."""

import pytest

import heston_xl as hx
from heston_xl.book.table import read_book
from heston_xl.input_warnings import collecting_warnings
from heston_xl.parsing.tables import Table
from heston_xl.pricing.value import claims_of
from heston_xl.readers.files import read_trades
from heston_xl.sheet import CellError
from tests.book.trading import EACH_KIND, table, trade
from tests.inputs.warned import CALL, CALL_VALUE, TODAY, example, priced

MARKET = hx.Market(100, TODAY)


def test_barrier_columns_under_other_names():
    rows, warned = priced(CALL | {"Barrier Level": 120, "Knock Type": "Up and Out"}, CALL, stat=["value", "message"])
    assert [value for value, _ in rows] == pytest.approx([CALL_VALUE] * 2, abs=5e-4)
    assert [message for _, message in rows] == [" ".join(warned), ""]
    level, kind = warned
    assert '"Barrier Level" is not read' in level
    assert 'head it "barrier".' in level
    assert '"Knock Type" is not read' in kind
    assert 'head it "barrier_type".' in kind


@pytest.mark.parametrize(
    ("heading", "cell", "advice"),
    [
        ("option_style", "american", 'head it "style"'),
        ("Side", "Sell", "give a sale a negative quantity"),
        ("B/S", "S", "give a sale a negative quantity"),
        ("Position", "Short", "give a sale a negative quantity"),
        ("Position", -5, 'head it "quantity"'),
        ("Number", 10, 'head it "quantity"'),
        ("Style name", "A", 'head it "style"'),
        ("Label", "SELL 100 SPX call", "negative quantity"),
        ("Product name", "Asian call", 'headed "type"'),
        ("Contracts", 5, 'head it "quantity"'),
        ("multiplier", 100, "multiply that by the size"),
        ("vega_notional", 1e5, "multiply that by the size"),
        ("pay_date", "2028-02-01", "made at expiry"),
        ("payout", "foreign", "currency of the strike"),
        ("Maturity", "2Y", 'The column "expiry" is read instead'),
        ("Spot", 95, "the same for every row"),
        ("Underlying", 95, "the same for every row"),
        ("Ausübung", "American", 'head it "style"'),
        ("Wibble", 3, "only a label"),
        ("comment", "Sell", "negative quantity"),
        ("comment", "Bermudan quarterly", 'headed "style"'),
        ("comment", "sold to client", "negative quantity"),
        ("Description", "1Y call KO 120", 'headed "barrier_type"'),
        ("Instrument", "Put", '"type" says call'),
        ("Name", "SPX Dec 100 put", '"type" says call'),
        ("Name", "American call", 'headed "style"'),
        ("Description", "SPX Dec up-and-out 120", 'headed "barrier_type"'),
    ],
)
def test_a_column_that_is_not_read(heading, cell, advice):
    [[value, message]], [warning] = priced(CALL | {heading: cell}, stat=["value", "message"])
    assert value == pytest.approx(CALL_VALUE, abs=5e-4)
    assert message == warning
    assert f'"{heading}"' in warning
    assert advice in warning


def test_a_column_with_no_heading():
    assert "column 4, which has no heading," in priced(CALL | {None: -5})[1][0]


@pytest.mark.parametrize(
    "more",
    [
        {"id": 7, "TradeID": "A-1", "No.": 1, "#": 1, "Book": "Short dated", "Counterparty": "American Express"},
        {"Notes": "sell before Friday?", "Trade Date": "2026-12-01", "Underlying": "SPX", "Currency": "USD"},
        {"value": 1.0, "error": 0.0, "delta": 0.5, "message": "", "value.1": 1.0, "Unnamed: 0": 0},
        {"Number": 1, "Contract": "American Airlines call", "Strategy": "straddle", "Trader": "Kim"},
        {"Value (input)": 3, "Strategy": "put spread", "Note": "sold to us by Kim", "Name": "SPX 100 call"},
        {"name": "Short call", "quantity": -1, "Side": None},
    ],
)
def test_labels_and_our_own_results_give_no_warning(more):
    assert priced(CALL | more)[1] == []


def test_one_market_serves_every_row():
    assert priced(CALL | {"Symbol": "SPX 271217C100"}, CALL | {"Symbol": "SPX271217C105"})[1] == []
    [warning] = priced(CALL | {"Underlying": "SPX"}, CALL | {"Underlying": "NDX"})[1]
    assert 'names "SPX", "NDX"' in warning


def test_a_trade_date_is_no_start():
    dealt = {"Trade date": "2026-12-01"}
    rows, _ = priced(CALL | dealt, trade("variance swap", 0.04) | dealt, stat="message")
    assert [bool(message) for [message] in rows] == [False, True]


def test_a_second_opinion_warns_too():
    trades = [["type", "strike", "expiry", "Side"], ["forward start call", 0.05, "3M", "Sell"]]
    _, warned = example("hxCompare", trades=trades, model=["bates", 0.2, 0.25, 1.5, 0.6, -0.7, 0, 0, 0.1])
    assert [words in " ".join(warned) for words in ('"Side"', "5% of the price", "start is blank")] == [True] * 3


@pytest.mark.parametrize(
    ("row", "term"),
    [
        (trade("call", "110%"), "strike"),
        (trade("call spread", strike2="110 %"), "strike2"),
        (trade("put", barrier_type="down-and-in", barrier="70%"), "barrier"),
        (trade("put", barrier_type="down-and-in", barrier=70, rebate="2%"), "rebate"),
        (trade("binary call", cash="5%"), "cash"),
        (trade("one touch", None, barrier=110, cash="5%"), "cash"),
        (trade("asian call", start=-1, accrued="98%"), "accrued"),
        (trade("cliquet", None, fixings=4, start=-0.1, last_fixing="98%"), "last_fixing"),
    ],
)
def test_a_percentage_is_no_price(row, term):
    [[cell]], _ = priced(row)
    assert isinstance(cell, CellError)
    assert f"{term} is " in cell.message
    assert "not a percentage" in cell.message


def test_a_percentage_is_a_ratio():
    assert hx.ForwardStart(kind="call", strike="110%", expiry=1).strike == 1.1
    assert hx.Cliquet(fixings=4, floor="-2%", expiry=1).floor == -0.02
    swap = hx.VolatilitySwap(strike="20%", cap="50%", accrued="4%", expiry=1)
    assert (swap.strike, swap.cap, swap.accrued) == (0.2, 0.5, 0.04)


def test_a_touch_that_has_begun_asks_for_its_side():
    touch = {"type": "one touch", "barrier": 110, "expiry": "1Y", "start": "2026-12-01"}
    [[value]], [warning] = priced(touch, spot=125)
    assert value == pytest.approx(0.469, abs=5e-4)
    assert warning.startswith("Warning: trades row 2: barrier_type is blank")
    assert "Which side" in warning
    assert priced(touch | {"barrier_type": "up-and-in"}, spot=125) == ([[1.0]], [])


def test_a_barrier_that_is_said_to_be_untouched():
    begun = CALL | {"barrier_type": "up-and-in", "barrier": 90, "start": "2026-12-01"}
    rows, [warning] = priced(begun | {"touched": False}, begun, begun | {"touched": True})
    assert rows == [[pytest.approx(CALL_VALUE, abs=5e-4)]] * 3
    assert warning.startswith("Warning: trades row 2: touched is FALSE, but the spot, 100, is past the barrier")
    [warning] = priced(begun | {"type": "one touch", "strike": None, "touched": False})[1]
    assert "touched is FALSE" in warning


def test_a_swaps_strike_in_the_other_unit():
    _, (variance, volatility) = priced(trade("variance swap", "20%"), trade("volatility swap", 0.04))
    assert "For a volatility of 20%, write 0.04." in variance
    assert "For a volatility of 20%, write 0.2." in volatility
    assert priced(trade("variance swap", "4%"), trade("volatility swap", 0.3), trade("variance swap", 0))[1] == []
    assert priced(trade("volatility swap", 0.04), model=[0.05, 0.05, 1, 0.1, 0])[1] == []


@pytest.mark.parametrize(
    ("title", "is_questioned"),
    [
        ("Short American options", True),
        ("Positions (quantities in thousands)", True),
        ("Strikes in % of spot", True),
        ("North American desk: short dated book", False),
    ],
)
def test_a_files_title_or_footer_may_state_a_term(title, is_questioned, tmp_path):
    rows = "type,strike,expiry\ncall,100,1Y"
    for text in (f"{title}\n{rows}", f"{rows}\n{title}"):
        (path := tmp_path / "trades.csv").write_text(text)
        warnings = read_book(read_trades(str(path)), MARKET.value_date).warnings
        assert [title in warning.text for warning in warnings] == [True] * is_questioned


def term_warnings(row):
    header, cells = table(row | {"style": row.get("style", "european")})
    book = read_book(Table("trades", [cells], [2], header), MARKET.value_date)
    with collecting_warnings() as warned:
        for product in book.products.values():
            claims_of(product, MARKET)
    assert not book.faults
    return warned


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (trade("put", barrier_type="down-and-in", barrier=0.7), "For 70% of the spot, write 70."),
        (trade("put", 5000, style="american"), "strike is 5000, far from the spot of 100"),
        (trade("put", expiry=90, style="american"), "Write 90D for days"),
        (trade("strangle", 90, strike2=11000), "strike2 is 11000"),
        (trade("call", barrier_type="up-and-out", barrier=80), "already above the barrier at 80"),
        (trade("call", 120, barrier_type="up-and-out", barrier=110), "before it is in the money"),
        (trade("call", start=0.5), "no effect on a European option"),
        (trade("no touch", None, barrier=90, start=-0.1), "Which side"),
        (trade("no touch", None, barrier=105, barrier2=120), "already below the barrier at 105"),
        (trade("asian call", start=-0.01, fixings=4, accrued=98), "no fixing has passed"),
        (trade("asian call", start=-1, fixings=8, accrued=392), "not as their sum"),
        (trade("lookback put", None, start=-1, accrued=80), "read as the highest price"),
        (trade("forward start call", 0.05, start=0.5), "5% of the price at the start"),
        (trade("cliquet", None, fixings=4, floor=2), "a return of 200%. For 2%, write 0.02."),
        (trade("cliquet", None, fixings=4, floor=0, cap=0), "floor and cap are both 0"),
        (trade("cliquet", None, fixings=4, cap=0.02, global_floor=0.5), "4 returns with a cap of 0.02 cannot pass it"),
        (trade("call", barrier_type="up-and-out", barrier=130, rebate=5000), "rebate is 5000"),
        (trade("cliquet", None, fixings=4, global_cap=20), "global_cap is 20"),
        (trade("variance swap", 0.04, start=-1, accrued=20), "accrued is 20, which is read as a variance"),
        (trade("volatility swap", 0.2, start=-1, accrued=0.18), "For a volatility of 18%, write 0.0324."),
        (trade("variance swap", 4), "a volatility of 200%"),
        (trade("variance swap", 0.04, cap=2.5), "not a multiple of the strike"),
        (trade("volatility swap", 0.2, cap=0.16), "not above the strike"),
        (trade("variance call", 0.04, start=-1, accrued=0.04, last_fixing=99), "last_fixing is 99, but has no effect"),
    ],
)
def test_a_term_out_of_scale_or_without_effect(row, words):
    [warning] = term_warnings(row)
    assert words in warning


@pytest.mark.parametrize(
    "row",
    [
        *EACH_KIND,
        trade("ratio call spread", strike2=110, strike3=1, strike4=2),
        trade("put", expiry="30Y", style="american"),
        trade("put", barrier_type="up-and-out", barrier=90, start=-1),
        trade("one touch", None, barrier=90, start=-1, touched=True),
        trade("cliquet", None, fixings=12, floor=-1, cap=0, global_floor=-0.2),
        trade("volatility swap", 0.2, start=-1, accrued=0.09),
        trade("volatility swap", 0.7, start=-1, accrued=0.5),
        trade("variance swap", 0.64, cap=4, start=-1, accrued=2),
    ],
    ids=lambda row: " ".join(map(str, row.values())),
)
def test_ordinary_terms_give_no_warning(row):
    assert term_warnings(row) == []


def test_plain_options_are_questioned_in_their_arrays():
    trades = [trade("call", 1.1), trade("put", expiry=90.0), trade("put", expiry="40Y"), trade("call")]
    header, *cells = table(*trades)
    assert not read_book(Table("trades", cells, [2, 3, 4, 5], header), MARKET.value_date).products
    rows, (strike, expiry) = priced(*trades, stat="message")
    assert strike.startswith("Warning: trades row 2: strike is 1.1, far from the spot of 100")
    assert expiry.startswith("Warning: trades row 3: expiry is 90, which is read as years")
    assert [bool(message) for [message] in rows] == [True, True, False, False]


@pytest.mark.parametrize("setting", ["paths=1000", "seed=1", "steps=50", "spot_points=100", "factor=1"])
def test_a_setting_that_nothing_uses(setting):
    _, [warning] = priced(CALL, settings=setting)
    assert f"settings: {setting.partition('=')[0]} has no effect" in warning


def test_settings_that_are_used():
    assert priced(CALL, CALL | {"style": "american"}, settings="steps=20; factor=1", stat="vega")[1] == []
