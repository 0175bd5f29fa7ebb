"""Simulation under models as real fits give them, where the variance is near 0 for most of the time."""

import math

import heston_xl as hx

MARKET = hx.Market(100, "2027-01-04", rate=hx.Rate(0.04, "annual"))
STEEP = hx.Heston(0.15, 0.25, 5, 2, -0.7)
AMERICAN_PUT = hx.Option(kind="put", strike=110, expiry=2, style="american")


def test_an_american_put_loses_nothing_to_its_policy():
    found = hx.value(AMERICAN_PUT, STEEP, MARKET, method="mc")
    assert abs(found.value - 13.730) <= found.error <= 0.0005 * 110


def test_more_exercise_dates_do_not_make_the_policy_worse():
    found = hx.value(AMERICAN_PUT, STEEP, MARKET, method="mc", steps=512, paths=2**14)
    assert abs(found.value - 13.730) <= found.error <= 0.1


def test_the_policy_sees_both_variance_factors():
    """Two factors that differ only in their levels add up to one."""
    first, second = hx.Heston(0.12, 0.15, 5, 2, -0.7), hx.Heston(0.09, 0.2, 5, 2, -0.7)
    found = hx.value(AMERICAN_PUT, hx.DoubleHeston(first, second), MARKET)
    assert abs(found.value - 13.730) <= found.error <= 0.001 * 110


def test_the_policy_sees_jumps():
    """With no diffusion the price drifts up between jumps, so a put is exercised just after one or not at all.

    Each jump halves the price. After the first, waiting for another gains less than the drift and the interest cost.
    """
    rate, jump_rate, years = 0.3, 0.1, 1.0
    halving = hx.Bates(0, 0, 0, 0, 0, jump_rate, math.log(0.5), 0)
    growth = rate + 0.5 * jump_rate

    def discounted_density(growth):
        return jump_rate * -math.expm1(-(jump_rate + rate - growth) * years) / (jump_rate + rate - growth)

    expected = 100 * discounted_density(0) - 50 * discounted_density(growth)
    market = hx.Market(100, "2027-01-04", rate=hx.Rate(rate, "continuous"))
    found = hx.value(hx.Option(kind="put", strike=100, expiry=years, style="american"), halving, market)
    assert abs(found.value - expected) <= found.error <= 0.05


def test_exercise_may_pay_both_beside_a_barrier_and_far_from_it():
    trade = hx.Option(
        kind="put", strike=130, expiry=2, style="bermudan", fixings=8, barrier_type="up-and-out", barrier=104
    )
    market = hx.Market(90, "2027-01-04", rate=hx.Rate(0.02, "continuous"), dividend_yield=hx.Rate(0.07, "continuous"))
    grid, found = (hx.value(trade, hx.Heston(0.1, 0.1, 2, 0.3, -0.5), market, method=each) for each in ("pde", "mc"))
    assert abs(found.value - grid.value) <= found.error <= 0.07


def test_least_squares_is_a_method_of_its_own():
    """Its policy is worse, so on the same paths it earns less."""
    settings = {"stat": ["value", "error"], "paths": 2**15, "steps": 128}
    ours, fitted = (hx.value(AMERICAN_PUT, STEEP, MARKET, method=m, **settings) for m in ("mc", "longstaff-schwartz"))
    assert 0.03 < ours.value - fitted.value < 0.3


def test_a_touch_whose_bias_turns_as_the_step_shrinks():
    touch, model = hx.OneTouch(barrier=105, expiry=1), hx.Heston(0.2, 0.27, 2.33, 3.05, -0.64)
    found = hx.value(touch, model, MARKET, method="mc")
    assert abs(found.value - 0.7820) <= found.error <= 0.01
    # With 16 steps and with 32 the bias is nearly the same, and only the run with 8 shows it.
    found = hx.value(touch, model, MARKET, method="mc", steps=32, paths=2**17)
    assert 0.01 < found.value - 0.7820 <= found.error


def test_an_asian_may_have_the_most_fixings():
    model = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
    dense, continuous = (
        hx.value(hx.Asian(kind="call", strike=100, expiry=1, fixings=n), model, MARKET) for n in (20_000, None)
    )
    assert abs(dense.value - continuous.value) <= dense.error + continuous.error <= 0.1
