"""The typed API gives what the cells give, checks its terms, and speaks of Python's own arguments."""

import dataclasses
import datetime
import math
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import heston_xl as hx
from heston_xl import sheet
from heston_xl.engines.settings import PricingSettings
from heston_xl.pricing.settings import PRICING_SETTINGS
from heston_xl.products.registry import PRODUCTS
from heston_xl.products.window import Barrier, Window
from tests.support import ROOT

MODEL, TODAY = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7), "2027-01-04"
CURVE = [("3M", 0.99), ("1Y", 0.955), ("2Y", 0.91)]
MARKET = hx.Market(100, TODAY, hx.DiscountCurve(CURVE), hx.Rate(0.02, "quarterly", "act/360"))
IN_CELLS = 100, TODAY, MODEL, CURVE, [0.02, "quarterly", "act/360"]
CALL = hx.Option(kind="call", strike=100, expiry="1Y")
EACH_PRODUCT = {
    "put": hx.Option(kind="put", strike=105, expiry=datetime.date(2027, 7, 2), style="american", quantity=-2),
    "binary call": hx.Binary(kind="call", strike=105, cash=10, expiry="6M", barrier_type="down-and-out", barrier=80),
    "strangle": hx.Strategy(name="strangle", strike=90, strike2=110, expiry=0.5),
    "one touch": hx.OneTouch(barrier=115, expiry="6M"),
    "no touch": hx.NoTouch(barrier=85, barrier2=115, expiry="6M"),
    "asian call": hx.Asian(kind="call", strike=100, expiry="6M", start="2026-10-01", fixings=9, accrued=98),
    "lookback put": hx.Lookback(kind="put", expiry="6M", fixings=6),
    "forward start call": hx.ForwardStart(kind="call", strike=1, start="3M", expiry="1Y"),
    "cliquet": hx.Cliquet(fixings=4, floor=0, cap=0.05, expiry="1Y"),
    "variance swap": hx.VarianceSwap(strike=0.04, expiry="1Y", fixings=52),
    "volatility swap": hx.VolatilitySwap(strike=0.2, expiry="1Y"),
    "variance call": hx.VarianceOption(kind="call", strike=0.05, expiry="1Y"),
    "corridor variance swap": hx.CorridorVarianceSwap(strike=0.02, barrier=90, expiry="3M", fixings=3),
    "autocallable": hx.Autocallable(coupon=0.02, barrier=0.7, expiry="3M", fixings=3),
    "reverse convertible": hx.ReverseConvertible(coupon=0.02, expiry="3M", fixings=1),
    "tarf put": hx.Tarf(kind="put", strike=102, target=20, expiry="3M", fixings=3),
    "accumulator": hx.Accumulator(strike=95, barrier=110, expiry="3M", fixings=3),
    "range accrual": hx.RangeAccrual(barrier=80, expiry="3M", fixings=3),
    "stock": hx.Stock(quantity=3),
    "forward": hx.Forward(strike=98, expiry="1Y"),
    "future": hx.Future(strike=98, expiry="1Y"),
    "bond": hx.Bond(cash=100, expiry="1Y"),
}


def as_cells(type_name, product):
    terms = {
        name: term for name, term in dataclasses.asdict(product).items() if name not in ("kind", "name", "direction")
    }
    return [["type", *terms], [type_name, *terms.values()]]


def test_every_registered_product_is_public_and_tried_here():
    """A custom payoff is more than its row, and is tried with the structured products."""
    assert {type(product) for product in EACH_PRODUCT.values()} == set(PRODUCTS) - {hx.CustomPayoff}
    assert all(getattr(hx, product.__name__) is product for product in PRODUCTS)


@pytest.mark.parametrize(("type_name", "product"), EACH_PRODUCT.items(), ids=EACH_PRODUCT)
def test_a_product_is_its_row(type_name, product):
    [cells] = sheet.hxPrice(as_cells(type_name, product), *IN_CELLS, ["value", "error"], None, [["2M", 1.5]])
    found = hx.value(product, MODEL, MARKET.with_dividends({"2M": 1.5}))
    assert [found.value, found.error] == cells


def test_a_rate_states_its_compounding():
    annual, continuous = (
        hx.value(CALL, MODEL, hx.Market(100, TODAY, hx.Rate(0.05, each))).value for each in ("annual", "continuous")
    )
    assert continuous == pytest.approx(hx.price(MODEL, 100, 1, 100, rate=0.05), rel=1e-13)
    assert annual == pytest.approx(hx.price(MODEL, 100, 1, 100, rate=math.log(1.05)), rel=1e-13)
    trades = [{"type": "call", "strike": 100, "expiry": "1Y"}]
    assert hx.price_trades(MODEL, trades, 100, TODAY, rate=hx.Rate(0.05, "annual"))["value"][0] == pytest.approx(annual)


def test_a_bad_trade_raises_alone_and_gets_a_message_among_others():
    expired = dataclasses.replace(CALL, expiry="2026-01-02")
    with pytest.raises(hx.InputError, match="expiry is 2026-01-02, but must not be before the value date"):
        hx.value(expired, MODEL, MARKET)
    book = hx.value(iter([CALL, expired]), MODEL, MARKET, stat=["value", "exercise_level"])
    assert np.isnan(book["value"]).tolist() == [False, True]
    assert ["exists only" in message for message in book.table()["message"]] == [True, False]
    with pytest.raises(hx.InputError, match="exercise_level exists only"):
        book.row(0)["exercise_level"]
    with pytest.raises(hx.InputError, match="expiry is 2026-01-02"):
        book.row(-1)
    assert hx.value([], MODEL, MARKET)["value"].size == 0


BAD_CURVE = hx.DiscountCurve([(0.1, 1), (0.101, 0.9), (5, 0.8)], "cubic spline")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hx.Market(100, TODAY, 0.05), "^rate is 0.05, but must state its compounding"),
        (lambda: hx.Market(-1, TODAY), "^spot is -1"),
        (lambda: hx.Market(100, "03/04/2027"), "^date is .* could be"),
        (lambda: hx.Market(100, TODAY, dividends=[1.5]), "^dividends is .* pairs"),
        (lambda: hx.Rate(5, "annual"), "Did you mean 5%"),
        (lambda: hx.Rate(0.05, "yearly"), "^compounding is"),
        (lambda: hx.DiscountCurve([0.9]), "^pillars is"),
        (lambda: hx.Market(100, TODAY, hx.DiscountCurve(CURVE[::-1])), "^pillar 2: the date"),
        (lambda: hx.Option(kind="call", strike=math.nan, expiry=1), "^strike is nan"),
        (lambda: hx.Option(kind="call", strike=100, expiry=-1), "^expiry is -1"),
        (lambda: hx.Option(kind="call", strike=100, expiry=1, rebate=2), "^rebate is 2, but must be blank"),
        (lambda: hx.Strategy(name="straddle", strike=100, strike2=110, expiry=1), "^strike2 is 110, but must be blank"),
        (lambda: hx.OneTouch(barrier=90, barrier2=90, expiry=1), "must differ from barrier"),
        (lambda: hx.DiscountCurve({"6M": "x"}), "^pillar 1: the discount factor"),
        (lambda: hx.Option(kind="call", strike=100, expiry=np.timedelta64(6, "M")), "^expiry is 6 months"),
        (lambda: hx.Strategy(name="straddle", strike=100, strike2=pd.NA, expiry=1), "^strike2 is"),
        (lambda: hx.Market(100, TODAY, MARKET), "^rate is <Market of 2027-01-04: spot 100"),
        (lambda: MARKET.with_spot(-1), "^spot is -1"),
        (lambda: Window(2, 1), "^start is 2"),
        (lambda: Window(0, 1, -3), "^fixings is -3"),
        (lambda: Barrier(120, 80), "^the lower barrier is 120"),
        (lambda: hx.value([{"type": "call"}], MODEL, MARKET), "goes to price_trades"),
        (lambda: hx.value(CALL, MARKET, MODEL), "^model is"),
        (lambda: hx.value(CALL, MODEL, 100), "^market is 100"),
        (lambda: hx.value(CALL, MODEL, MARKET, path=100), 'Did you mean "paths"'),
        (lambda: hx.value(CALL, MODEL, MARKET, factor=2), "^factor is 2"),
        (lambda: hx.value(CALL, MODEL, MARKET, stat="delta").value, "^value was not among"),
        (lambda: hx.value(CALL, MODEL, hx.Market(100, TODAY, None, BAD_CURVE)), "^dividend_yield gives no usable"),
        (lambda: hx.surface("call", MODEL, MARKET.with_dividends({0.5: 1}), 1, 100), "^dividends cannot be cash"),
        (lambda: hx.simulate_paths(MODEL, MARKET.with_dividends({0.5: 1}), 1), "^dividends cannot be cash"),
    ],
)
def test_bad_input_is_named_as_python_names_it(call, message):
    with pytest.raises(hx.InputError, match=message):
        call()


def test_the_same_faults_are_named_as_cells_name_them():
    trades = as_cells("call", CALL)
    with pytest.raises(hx.InputError, match=r"^df_crv_hld gives no usable"):
        sheet.hxPrice(trades, 100, TODAY, MODEL, 0, BAD_CURVE.pillars, settings="intrp=cubic spline")
    with pytest.raises(hx.InputError, match=r"^settings: factor is 2"):
        sheet.hxPrice(trades, *IN_CELLS, settings="factor=2")


def test_comparison_surfaces_and_paths_are_those_of_the_cells():
    rows = sheet.hxCompare(as_cells("call", CALL), *IN_CELLS, "paths=1024")
    opinions = hx.compare(CALL, MODEL, MARKET, paths=1024)
    assert [[each.method, each.value] for each in opinions[:20]] == [row[:2] for row in rows[:20]]
    grid = ["3M", 1.0], [90, 100, 110]
    assert hx.surface("local_vol", MODEL, MARKET, *grid).tolist() == sheet.hxSurface("local_vol", *grid, *IN_CELLS)
    paths = hx.simulate_paths(MODEL, MARKET, "1Y", paths=3, steps=4)
    assert np.column_stack(paths).tolist() == sheet.hxPaths("1Y", *IN_CELLS, "paths=3; steps=4")[1:]


def test_the_objects_can_go_to_another_process():
    curve = hx.DiscountCurve(pd.DataFrame(CURVE, columns=["date", "factor"]))
    product, model, market, sent = pickle.loads(pickle.dumps((CALL, MODEL, MARKET, curve)))
    assert hx.value(product, model, market) == hx.value(CALL, MODEL, MARKET)
    assert sent.pillars == tuple(CURVE)


def test_each_keyword_has_its_field():
    assert {each.name for each in PRICING_SETTINGS} == {each.name for each in dataclasses.fields(PricingSettings)} - {
        "repeats",
        "coarseness",
    }


SCRIPT = """
import heston_xl as hx
model, market = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7), hx.Market(100, "2027-01-04", hx.Rate(0.04, "annual"))
put = hx.Option(kind="put", strike=100, expiry="6M", style="american")
number: float = hx.value(put, model, market, tolerance=1e-4, stat=["value", "delta"]).value
hx.value([put], model, market, method="mc", paths=4096).table()
hx.value(put, model, market, tolerence=1e-4)  # wrong
hx.value(put, model, market, paths="many")  # wrong
hx.price_trades(model, [], 100, "2027-01-04", sed=1)  # wrong
hx.calibrate("chain.csv", los="price")  # wrong
hx.calibrate("chain.csv", loss="prices")  # wrong
hx.compare(put, model, market, method="mc")  # wrong
hx.estimate([1.0], outlier="skip")  # wrong
hx.Asian(kind="call", strike=100, expiry=1, barrier=120)  # wrong
hx.Asian(kind="call", strike=100, expiry=1, average="harmonic")  # wrong
hx.Option(kind="call", strike="100", expiry=1)  # wrong
hx.Cliquet(expiry=1)  # wrong
hx.Market(100, "2027-01-04", rate=0.04)  # wrong
"""


def test_a_users_type_checker_finds_each_mistake_and_no_other(tmp_path):
    pytest.importorskip("mypy", reason="python3 run.py lint installs mypy")
    (tmp_path / "user.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    found = {int(line) for line in re.findall(r"user\.py:(\d+): error", checked.stdout)}
    assert found == {n for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}, checked.stdout
