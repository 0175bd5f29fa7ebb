"""How a book is read and added up."""

import math

import numpy as np
import pytest

from heston_xl import InputError
from heston_xl.engines.statistics import ALL_STATISTICS
from heston_xl.sheet import CellError, aaOption_Heston_eu_p, hxPrice
from heston_xl.sheet.cells import ErrorKind
from tests.book.trading import EACH_KIND, MODEL, TODAY, price, table, trade, value

DISCOUNT = math.exp(-0.04)


@pytest.mark.parametrize("row", EACH_KIND, ids=lambda row: " ".join(map(str, row.values())))
def test_every_statistic_is_a_number_or_says_why_not(row):
    found = dict(zip(ALL_STATISTICS, price(row | {"quantity": -2}, stat=ALL_STATISTICS)[0], strict=True))
    for name, cell in found.items():
        assert math.isfinite(cell) if isinstance(cell, float) else name in cell.message
    assert 0 < found["error"] < 0.05
    assert found["value"] == pytest.approx(-2 * value(row), abs=found["error"])
    up, down = (value(row, spot=spot) for spot in (100.5, 99.5))
    assert found["delta"] == pytest.approx(-2 * (up - down), abs=1e-3 + 2 * found["error"])
    up, down = (value(row, model=[vol0, *MODEL[1:]]) for vol0 in (0.205, 0.195))
    assert found["vega"] == pytest.approx(-2 * (up - down), rel=0.02, abs=2 * found["error"])


def test_a_book_is_its_rows():
    np.testing.assert_allclose(price(*EACH_KIND), [price(row)[0] for row in EACH_KIND], rtol=1e-11)


@pytest.mark.parametrize(
    "odd", [0.25, 199.9, 200.0, 46000.0, 46000.2, 46000.75, 119001.0, 20270319.0, 0.0, -1.0, math.nan]
)
def test_a_column_of_numbers_is_read_as_each_would_be_in_text(odd):
    def priced(expiries):
        rows = hxPrice(
            [["type", "strike", "expiry"], *(["put", 110.0, each] for each in expiries)], 100, 46000.5, MODEL, 0
        )
        return [getattr(cell, "kind", cell) for (cell,) in rows]

    assert priced([1.5, 46100.0, odd]) == priced(["1.5", "46100", str(odd)])


def test_european_rows_are_fincads_function():
    stats = list(range(1, 12))
    rows = [trade("call", 90), trade("Iron Condor", 80, strike2=90, strike3=105, strike4=130), trade(5, 99, strike2=3)]
    same = [(2, 90), (16, [80, 90, 105, 130]), (5, [99, 3])]
    expected = [aaOption_Heston_eu_p(100, *each, 1, TODAY, MODEL, [0.04, 6], [0.01, 6], stat=stats)[0] for each in same]
    np.testing.assert_allclose(price(*rows, stat=stats), expected, rtol=1e-11)


@pytest.mark.parametrize(
    "row", [trade("put", 90), trade("binary call", 110), trade("forward start put", 0.9, start=0.5)]
)
def test_higher_greeks_are_slopes_of_the_lower_ones(row):
    names = ["delta", "gamma", "vega", "value"]

    def slope(moved, step):
        return (np.array(moved(step)[0]) - moved(-step)[0]) / (2 * step)

    by_spot = slope(lambda h: price(row, spot=100 + h, stat=names), 0.01)
    by_vol = slope(lambda h: price(row, model=[0.2 + h, *MODEL[1:]], stat=names), 1e-4) / 100
    by_strike = slope(lambda h: price(row | {"strike": row["strike"] + h}, stat=names), 1e-4)
    later = row | {"expiry": TODAY + 365} | ({"start": TODAY + 182.5} if "start" in row else {})
    by_day = slope(lambda h: price(later, d_v=TODAY + h, stat=names), 0.01)
    found = price(row, stat=["vanna", "zomma", "volga", "speed", "dual_delta", "charm", "theta"])[0]
    assert found == pytest.approx([*by_vol[:3], by_spot[1], by_strike[3], by_day[0], by_day[3]], rel=1e-4, abs=2e-8)


def test_the_statistics_of_one_option_ignore_the_quantity():
    rows = price(
        trade("call", quantity=-3), trade("put", style="american", quantity=5), stat=["implied_vol", "exercise_level"]
    )
    assert rows[0][0] == pytest.approx(value(trade("put"), stat="implied_vol", settings="method=pde"), abs=1e-4)
    assert 60 < rows[1][1] < 90
    assert value(trade("put", style="american"), spot=rows[1][1] - 0.5) == 100.5 - rows[1][1]
    assert (rows[0][1].kind, rows[1][0].kind) == (ErrorKind.NUM, ErrorKind.NUM)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (trade("call", barrier_type="up-and-out", barrier=120, rebate=2, touched=True, start=-1), 0),
        (trade("call", barrier_type="up-and-out", barrier=100, rebate=2), 2),
        (trade("one touch", None, barrier=100, cash=7), 7),
        (trade("one touch", None, barrier=120, touched="yes", start=-1), 0),
        (trade("no touch", None, barrier=90, barrier_type="up-and-out"), 0),
        (trade("put", 110, TODAY, style="american"), 10),
        (trade("call", 90, TODAY, barrier_type="down-and-in", barrier=80, rebate=3), 3),
        (trade("no touch", None, TODAY, barrier=80, cash=4), 4),
        (trade("asian call", 90, TODAY, start=-1, fixings=12, accrued=97), 7),
        (trade("lookback call", 90, TODAY, start=-1, accrued=120), 30),
        (trade("lookback put", 110, TODAY, start=-1, accrued=105), 10),
        (trade("lookback put", None, TODAY, start=-1, accrued=120), 20),
        (trade("cliquet", None, TODAY, start=-1, fixings=4, accrued=0.3, last_fixing=100, global_cap=0.2), 0.2),
        (trade("volatility swap", 0.25, TODAY, start=-1, accrued=0.09), 0.05),
        (trade("variance put", 0.1, TODAY, start=-1, accrued=0.09), 0.01),
        (trade("forward start put", 1.1, TODAY, start=-1, last_fixing=95), 4.5),
    ],
)
def test_what_is_already_decided(row, expected):
    assert value(row) == pytest.approx(expected, abs=1e-13)


def test_trades_under_way():
    assert value(trade("call", barrier_type="down-and-in", barrier=80, touched=True, start=-1)) == value(trade("call"))
    assert value(trade("forward start call", 1.1, start=TODAY - 50, last_fixing=90)) == pytest.approx(
        value(trade("call", 99))
    )
    # Half of the average is known, so this is half of a fresh option struck at 2·100 - 90.
    seasoned, fresh = price(
        trade("asian call", start=-1, fixings=8, accrued=90),
        trade("asian call", 110, fixings=4),
        stat=["value", "error"],
    )
    assert seasoned[0] == pytest.approx(fresh[0] / 2, abs=seasoned[1] + fresh[1])
    swaps = price(trade("variance swap", 0, start=-3, accrued=0.09), trade("variance swap", 0))
    assert swaps[0][0] == pytest.approx(0.75 * 0.09 * DISCOUNT + 0.25 * swaps[1][0], rel=1e-13)


def test_each_american_leg_is_exercised_on_its_own():
    rows = [trade("put spread", 90, strike2=110), trade("put", 110), trade("put", 90)]
    [spread], [long], [short] = price(*(row | {"style": "american"} for row in rows))
    assert spread == pytest.approx(long - short, abs=1e-12)


def test_cash_dividends():
    dividends = [["ex-date", "cash"], [TODAY - 5, 9], ["6M", 1], ["6M", 2], [TODAY + 800, 9]]
    [call], [put], [short] = price(
        trade("call"), trade("put"), trade("call", expiry=0.25), holding=0, dividends=dividends
    )
    assert call - put == pytest.approx(100 - 3 * math.exp(-0.04 * 181 / 365) - 100 * DISCOUNT, abs=2e-3)
    assert short == pytest.approx(value(trade("call", expiry=0.25), holding=0), rel=1e-12)


def test_cells_that_say_nothing_change_nothing():
    filled = trade(
        "call", "100", style="European", average="arithmetic", cash=1, barrier=0, touched=False, desk="=A", start=-1
    )
    assert value(filled) == value(trade("call"))
    assert value(trade("straddle", rebate=False)) == value(trade("straddle"))
    assert value(trade("variance swap", 0.04, accrued=False)) == value(trade("variance swap", 0.04))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (trade("cal"), 'type is "cal".*Did you mean "call"'),
        (trade("call", -1), "strike is -1"),
        (trade("call", True), "strike is TRUE"),
        (trade("call", quantity=CellError(ErrorKind.NA, "")), "quantity is #N/A"),
        (trade("call", expiry=TODAY - 1), "expiry is .* but must not be before"),
        (trade("call", fixings=12), 'fixings is 12, but must be blank: it has no meaning for this "call"'),
        (trade("asian call", style="american"), "style is"),
        (trade("call", barrier=120), "barrier_type is blank"),
        (trade("call", barrier_type="double knock-out", barrier=80), "barrier2 is blank"),
        (trade("put", style="bermudan"), "fixings is blank"),
        (trade("call spread", strike2=90), "strike2 is 90, but must be above strike, 100"),
        (trade("straddle", style="american", barrier_type="up-and-out", barrier=130, rebate=1), "several legs"),
        (trade("asian call", start=-0.5), "accrued is blank, but must hold the average so far"),
        (trade("lookback call", start=-0.5), "accrued is blank"),
        (trade("lookback call", start=0.5, accrued=90), "accrued is 90"),
        (trade("forward start call", 1, start=-0.5), "last_fixing is blank"),
        (trade("forward start call", 100, start=0.5), "Did you mean 100%"),
        (trade("forward start call", 1, start=2), "start is 2, but must be before the expiry"),
        (trade("variance swap", 0.04, start=-1, fixings=10, accrued=0.04), "last_fixing is blank"),
        (trade("volatility swap", 20), "strike is 20, but must be a volatility"),
        (trade("cliquet", None, fixings=4, floor=0.1, cap=0), "floor is 0.1, but must not be above cap"),
    ],
)
def test_a_bad_row_fails_alone(row, message):
    good, bad = price(trade("call"), row, stat=["value", "delta"])
    assert good == price(trade("call"), stat=[1, 2])[0]
    assert (bad[0], bad[0].kind) == (bad[1], ErrorKind.VALUE)
    with pytest.raises(InputError, match=f"^trades row 3: .*{message}"):
        raise InputError(bad[0].message)


def test_a_method_that_does_not_apply_says_which_do():
    assert "It needs pde or mc" in value(trade("put", style="american"), settings="method=exact").message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trades": [["call", 100, 1]]}, "header row"),
        ({"trades": [["call", 100, 1], ["put", 100, 1]]}, "no column headed type"),
        ({"trades": table(trade("call", barier=120))}, 'Did you mean "barrier"'),
        ({"trades": table(trade("call", qty=5))}, 'Did you mean "quantity"'),
        ({"trades": table(trade("call", Strike=5))}, "two columns headed strike"),
        ({"stat": ["value", "vana"]}, 'Did you mean "vanna"'),
        ({"stat": 12}, "stat is 12"),
        ({"settings": "factor=2"}, "factor is 2, but must be a row of the model"),
        ({"settings": "method=mc; paths=1e10"}, r"about [\d,]+ seconds.*max_seconds="),
        ({"dividends": [[0.5, -1]]}, "dividends row 1: the amount is -1"),
        ({"dividends": [[1.5, TODAY + 90]]}, "must not look like a date. Put the ex-date first"),
        ({"dividends": [["2M", 1e41]]}, "at most 1,000 times the spot"),
    ],
)
def test_a_bad_call(changes, message):
    with pytest.raises(InputError, match=message):
        hxPrice(
            **{"trades": table(trade("call")), "price_u": 100, "d_v": TODAY, "model": MODEL, "df_crv_std": 0} | changes
        )


@pytest.mark.parametrize(
    "settings", ["method=pde; spot_points=300; variance_points=100; steps=600", "method=mc; paths=262144"]
)
def test_max_seconds_holds_for_the_whole_book(settings):
    trades, settings = [trade("put", expiry=1 + n / 10) for n in range(8)], f"{settings}; max_seconds=0.85"
    assert value(trades[-1], settings=settings) > 0
    [first], *_, [last] = price(*trades, settings=settings)
    assert first == value(trades[0], settings=settings)
    assert "seconds, but the limit is 0.85" in last.message


def test_a_value_that_misses_its_tolerance_says_so():
    settings = "paths=2000; tolerance=1e-8"
    assert "misses the tolerance" in value(trade("asian call"), settings=settings).message
    [[found, error]] = price(trade("asian call"), settings=settings, stat=["value", "error"])
    assert 1e-6 < error < 0.1 * found
