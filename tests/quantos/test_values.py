"""A quanto's value and Greeks: in its limits, and by each method against the others."""

import math

import numpy as np
import pytest

import heston_xl as hx
from tests.quantos.cases import DAX, FITS, QUANTO, SPX, STEPPED, assert_agree, bumped_greeks, market, simulated
from tests.support import small_chain

EXPIRY = "2029-01-15"
DIVIDENDS = [("2027-06-01", 2.0), ("2028-06-01", 2.0), ("2029-06-01", 2.0)]
CALL = hx.Option(kind="call", strike=100, expiry=2, **QUANTO)
KNOCK_IN = hx.Option(kind="put", strike=100, expiry=1, barrier=75, barrier_type="down-and-in", **QUANTO)
AMERICAN = hx.Option(kind="put", strike=100, expiry=1, style="american", **QUANTO)
NO_DRIFT = {"quanto_vol": 0.2, "quanto_correlation": 0.0}

every_fit = pytest.mark.parametrize("model", FITS.values(), ids=FITS)


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        (hx.Option, {"kind": "call", "strike": 105}),
        (hx.Option, {"kind": "put", "strike": 100, "style": "american"}),
        (hx.OneTouch, {"barrier": 120}),
        (hx.Asian, {"kind": "call", "strike": 100, "fixings": 12, "average": "geometric"}),
    ],
)
def test_with_no_correlations_it_is_heston_discounted_at_the_paying_rate(product, terms):
    found = hx.value(product(expiry=1, quanto_rate=0.06, **NO_DRIFT, **terms), SPX, market())
    same_carry = market(rate=0.06, held=1.06 * 1.01 / 1.03 - 1)
    assert found.value == pytest.approx(hx.value(product(expiry=1, **terms), SPX, same_carry).value, rel=1e-9)


@pytest.mark.parametrize("method", ["exact", "pde"])
def test_a_correlation_that_is_nearly_0_is_heston_too(method):
    faint = hx.Option(kind="call", strike=100, expiry=2, quanto_vol=0.2, quanto_correlation=1e-9, quanto_rate=0.03)
    plain = hx.value(hx.Option(kind="call", strike=100, expiry=2), DAX, market(), method=method)
    assert hx.value(faint, DAX, market(), method=method).value == pytest.approx(plain.value, abs=1e-7)


def test_a_constant_volatility_gives_the_textbook_formula():
    held = math.log(1.06 * 1.01 / 1.03) - 0.5 * 0.2 * 0.25
    expected = hx.black_price(0.25, 100, 2, 100, rate=math.log(1.06), dividend_yield=held)
    found = hx.value(CALL, hx.Heston(0.25, 0.25, 1, 0, 0), market(), stat=["value", "error", "implied_vol"])
    assert abs(found.value - expected) <= found.error < 1e-4
    assert found["implied_vol"] == pytest.approx(0.25, abs=1e-7)


@pytest.mark.parametrize("strike", [80, 107, 130])
def test_parity_holds_on_the_quantos_own_forward(strike):
    """107 lies between the market's forward and the quanto's."""
    options = [hx.Option(kind=kind, strike=strike, expiry=2, **QUANTO) for kind in ("call", "put")]
    found = hx.value(
        [*options, hx.Forward(strike=strike, expiry=2, **QUANTO)], SPX, market(), stat=["value", "implied_vol"]
    )
    call, put, forward = found["value"]
    assert call - put == pytest.approx(forward, abs=1e-10)
    assert found["implied_vol"][0] == pytest.approx(found["implied_vol"][1], abs=1e-9)


@pytest.mark.parametrize("model", [*FITS.values(), STEPPED], ids=[*FITS, "piecewise"])
def test_the_three_methods_agree_on_a_european(model):
    exact = hx.value(CALL, model, market())
    assert_agree(exact, hx.value(CALL, model, market(), method="pde"), 2e-3)
    assert_agree(exact, simulated(CALL, model), 0.25)
    without_drift = hx.value(CALL.but(quanto_correlation=0, quanto_variance_correlation=0), model, market())
    assert exact.value > without_drift.value + 2 * 0.25


@every_fit
def test_the_grid_converges_at_the_second_order_although_feller_fails(model):
    """With √v as it is at the nodes, the order would be below 1."""
    exact = hx.value(CALL, model, market()).value
    coarse, fine = (
        hx.value(CALL, model, market(), method="pde", spot_points=4 * n, variance_points=2 * n, steps=2 * n).value
        - exact
        for n in (30, 60)
    )
    assert abs(fine) < abs(coarse) / 3


@every_fit
@pytest.mark.parametrize("trade", [KNOCK_IN, AMERICAN], ids=["barrier", "american"])
def test_the_grid_and_the_simulation_agree(trade, model):
    assert_agree(hx.value(trade, model, market(), method="pde"), simulated(trade, model), 0.25)


def test_the_error_covers_a_forward_that_rare_paths_carry():
    """A simulation that meets none of those paths is too low, and has little noise to show for it."""
    model, call = hx.Heston(0.2, 0.2, 0.5, 2, 0.8), CALL.but(quanto_vol=0.12, quanto_variance_correlation=-0.4)
    exact = hx.value(call, model, market())
    assert_agree(exact, hx.value(call, model, market(), method="pde"), 2e-3)
    for found in (simulated(call, model, seed=seed) for seed in range(4)):
        assert abs(found.value - exact.value) <= found.error


@pytest.mark.parametrize("dividend_model", ["spot", "escrowed"])
@pytest.mark.parametrize("trade", [CALL, hx.Forward(strike=90, expiry=2, **QUANTO)], ids=["call", "forward"])
def test_cash_dividends(trade, dividend_model):
    today = market(dividends=DIVIDENDS, dividend_model=dividend_model)
    grid = hx.value(trade, SPX, today, method="pde")
    assert_agree(grid, hx.value(trade, SPX, today), 2e-3)
    assert_agree(grid, simulated(trade, SPX, today), 0.25)
    assert grid.value < hx.value(trade, SPX, market()).value - 2


def test_a_later_payment_is_discounted_in_the_paying_currency():
    late = hx.value(CALL.but(pay_date=3), SPX, market()).value
    assert late == pytest.approx(hx.value(CALL, SPX, market()).value / 1.06, rel=1e-12)


def test_a_note_is_its_coupons_and_a_bond_less_a_put():
    note = hx.ReverseConvertible(expiry=1, fixings=4, notional=100, coupon=0.02, barrier=1.0, **QUANTO)
    put = hx.value(hx.Option(kind="put", strike=100, expiry=1, **QUANTO), SPX, market()).value
    expected, found = 2 * (1.06 ** -(np.arange(1, 5) / 4)).sum() + 100 / 1.06 - put, simulated(note, SPX)
    assert abs(found.value - expected) <= found.error < 0.15


def test_under_slv_the_grid_and_the_simulation_agree_and_the_drift_is_near_hestons():
    """Both models fit the same quotes closely."""
    fits = [hx.calibrate(small_chain(), model=name).model for name in ("slv", "heston")]
    slv, heston = fits
    for trade in (CALL.but(expiry=1), KNOCK_IN):
        assert_agree(hx.value(trade, slv, market(), tolerance=1e-4), simulated(trade, slv), 0.25)
    forward = hx.Forward(strike=102, expiry=1, **QUANTO)
    assert hx.value(forward, slv, market()).value == pytest.approx(hx.value(forward, heston, market()).value, rel=0.05)
    with pytest.raises(hx.InputError, match=r"a quanto's forward has no formula under slv\. Use the model heston"):
        hx.value(CALL.but(expiry=1), slv, market(), stat="implied_vol", tolerance=1e-3)["implied_vol"]


@pytest.mark.parametrize(
    ("trade", "model", "more"),
    [
        (hx.Option(kind="call", strike=95, expiry=EXPIRY, **QUANTO), SPX, {}),
        (hx.Option(kind="put", strike=125, expiry=EXPIRY, pay_date="2029-07-16", **QUANTO), STEPPED, {}),
        (hx.Binary(kind="call", strike=95, cash=100, expiry=EXPIRY, **QUANTO), SPX, {}),
        (hx.Future(strike=95, expiry=EXPIRY, **QUANTO), SPX, {}),
        (CALL.but(expiry=EXPIRY), SPX, {"dividends": DIVIDENDS, "dividend_model": "escrowed"}),
        (KNOCK_IN.but(expiry=EXPIRY), SPX, {}),
    ],
    ids=["call", "piecewise put paid late", "binary", "future", "escrowed", "barrier"],
)
def test_greeks_against_bumps(trade, model, more):
    bumped = bumped_greeks(trade, model, **more)
    found = hx.value(trade, model, market(**more), stat=[*bumped])
    assert found.numbers == pytest.approx(bumped, rel=3e-3, abs=1e-9)


def test_simulated_greeks_against_the_formulas():
    names = ["delta", "vega", "rho_rate"]
    exact = hx.value(CALL, SPX, market(), stat=names)
    found = simulated(CALL, SPX, stat=[*names, *(f"{name}_error" for name in names)])
    for name in names:
        assert abs(found[name] - exact[name]) <= found[f"{name}_error"] < 0.15 * exact[name]
