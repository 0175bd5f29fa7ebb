"""Greeks, vega, scenarios and P&L under slv, against fresh fits to moved quotes."""

import datetime

import numpy as np
import pytest

import heston_xl as hx
from tests.slv.fits import JUMPY, KNOCK_OUT, RATES, SPOT, TODAY, fit, fitted, quotes, snapshot, valued

PUT = {"type": "put", "strike": 93, "expiry": 182 / 365}
NOTE = {"type": "autocallable", "notional": 100, "expiry": 0.45, "fixings": 2, "coupon": 0.02, "barrier": "80%"}


def refitted(shift=0.0, spot=SPOT):
    """Heston's five are held, as the risk holds them."""
    header, *rows = quotes()
    held = {name: getattr(fit().model, name) for name in hx.Heston.columns}
    return hx.make_snapshot(fitted([header, *([*row[:2], row[2] + shift] for row in rows)], spot=spot, **held))


def blacks_greeks(trade):
    vol = float(hx.implied_vol(fit().model, trade["strike"], trade["expiry"], SPOT, **RATES))
    return hx.greeks(hx.Heston(vol, vol, 0, 0, 0), trade["strike"], trade["expiry"], SPOT, kind="put", **RATES)


def test_a_europeans_greeks_are_slopes_of_its_price():
    model, h = fit().model, 1e-3

    def price(own=model, spot=SPOT, years=0.4):
        return hx.price(own, 93, years, spot, kind="put", **RATES)

    def shifted(move):
        return model.with_surface(model.surface.with_vols(model.surface.vols + move))

    expected = {
        "delta": (price(spot=SPOT + 0.01) - price(spot=SPOT - 0.01)) / 0.02,
        "gamma": (price(spot=SPOT + 0.1) - 2 * price() + price(spot=SPOT - 0.1)) / 0.01,
        "vega": (price(shifted(h)) - price(shifted(-h))) / (200 * h),
        "theta": (price(model.aged(h / 10), years=0.4 - h / 10) - price()) / (36.5 * h),
        "d_rho": 0.0,
    }
    found = hx.greeks(model, 93, 0.4, SPOT, kind="put", **RATES)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_a_european_has_blacks_risk_to_its_own_quote():
    found, black = valued(PUT, stat=["market_vega", "sticky_strike_delta"]), blacks_greeks(PUT)
    assert found["market_vega"] == pytest.approx(black["vega"], rel=2e-3)
    assert found["sticky_strike_delta"] == pytest.approx(black["delta"], rel=5e-3)


def test_its_vega_falls_on_the_quotes_around_it():
    found = hx.bucket_risk([PUT], snapshot(), "quotes")
    is_own = found["expiry"] == np.datetime64(TODAY + datetime.timedelta(182))
    is_near = is_own & (abs(found["strike"] - 93) < 7)
    assert found["vega"][is_own].sum() == pytest.approx(blacks_greeks(PUT)["vega"], rel=0.01)
    assert found["vega"][~is_near].abs().max() < 0.2 * found["vega"].max()


def test_a_barriers_risk_is_that_of_new_fits():
    found = valued(KNOCK_OUT, stat=["market_vega", "sticky_strike_delta"])
    up, down = (valued(KNOCK_OUT, refitted(shift))["value"] for shift in (0.005, -0.005))
    assert found["market_vega"] == pytest.approx(up - down, rel=0.02)
    up, down = (valued(KNOCK_OUT, refitted(spot=spot))["value"] for spot in (SPOT + 0.5, SPOT - 0.5))
    assert found["sticky_strike_delta"] == pytest.approx(up - down, rel=0.03)
    assert hx.bucket_risk([KNOCK_OUT], snapshot(), "vega")["vega"].sum() == pytest.approx(
        found["market_vega"], rel=1e-9
    )


def test_a_simulated_trades_buckets_add_up_and_their_noise_is_told():
    with pytest.warns(hx.InputWarning, match="a bucket of vega is found only to within"):
        found = hx.bucket_risk([NOTE], snapshot(), "vega", paths=2048)
    total = valued(NOTE, stat=["market_vega", "market_vega_error"], paths=2048)["market_vega"]
    assert found["vega"].sum() == pytest.approx(total, rel=1e-9)
    assert found["vega"].iloc[-1] == 0


@pytest.mark.parametrize("trade", [PUT, KNOCK_OUT])
def test_scenarios_are_those_of_new_fits(trade):
    moves = [hx.MarketMove(), hx.MarketMove(vol=0.05), hx.MarketMove(spot=-0.03)]
    found, today = hx.scenario_pnl([trade], snapshot(), moves, sticky="strike")["pnl"], valued(trade)["value"]
    expected = [0, *(valued(trade, each)["value"] - today for each in (refitted(0.05), refitted(spot=97)))]
    assert found.tolist() == pytest.approx(expected, abs=0.005 * today)


def test_the_pnl_of_a_day_is_explained():
    moved = hx.Bates(0.17, *JUMPY.values[1:].tolist())
    later = fitted(quotes(moved, (29, 90, 181, 364), spot=99), spot=99, date=TODAY + datetime.timedelta(1))
    trades = [{**trade, "expiry": "2027-09-13"} for trade in (PUT, KNOCK_OUT)]
    after = hx.make_snapshot(later, history=[(TODAY, SPOT)])
    found = hx.explain_pnl(trades, snapshot(), after)
    assert found["after"].tolist() == pytest.approx([valued(trade, after)["value"] for trade in trades], abs=2e-3)
    assert (found["unexplained"].abs() < 0.02 * found["volatility"].abs() + 1e-3).all()


@pytest.mark.parametrize("mixing", [0, 0.35, 1])
def test_the_price_of_a_barrier_gives_the_mixing_back(mixing):
    price = valued(KNOCK_OUT, snapshot(mixing=mixing))["value"]
    found = valued(KNOCK_OUT, stat=["solved", "solved_error"], solve="mixing", price=price)
    assert abs(found["solved"] - mixing) <= found["solved_error"] < 0.05


@pytest.mark.parametrize(
    ("trade", "model", "message"),
    [
        (PUT, "slv", "this trade cannot tell the mixing"),
        (KNOCK_OUT, "slv", "no mixing from 0 to 1 gives the price 5: one unit is worth"),
        (KNOCK_OUT, "heston", "solve=mixing needs the model slv"),
    ],
)
def test_a_mixing_that_cannot_be_solved(trade, model, message):
    assert message in valued(trade, snapshot(model=model), ["solved", "message"], solve="mixing", price=5)["message"]
