"""Models as real fits give them, a market, and a quanto's terms."""

import heston_xl as hx

TODAY = "2027-01-15"
SPX = hx.Heston(0.1726, 0.1954, 3.62, 0.97, -0.8)  # Its Feller ratio is 0.29.
DAX = hx.Heston(0.442, 0.273, 15.66, 3.36, -0.511)  # 0.21
SLOW = hx.Heston(0.22, 0.22, 0.3, 0.6, -0.3)  # 0.08
STEPPED = hx.PiecewiseHeston(0.2, [0.5, 3.0], [0.22, 0.27], [3.0, 1.0], [1.1, 0.5], [-0.75, -0.6])
FITS = {"spx": SPX, "dax": DAX, "slow": SLOW}

# The drifts are large, so that no method could leave one out and still agree.
QUANTO = {"quanto_vol": 0.2, "quanto_correlation": -0.5, "quanto_rate": 0.06, "quanto_variance_correlation": 0.5}


def market(spot=100.0, date=TODAY, rate=0.03, held=0.01, **more):
    return hx.Market(spot, date, hx.Rate(rate, "annual"), hx.Rate(held, "annual"), **more)


def simulated(trade, model, today=None, **settings):
    return hx.value(trade, model, today or market(), method="mc", **{"paths": 2**15, "seed": 1, **settings})


def assert_agree(one, other, widest):
    """Within their errors, which must themselves be under `widest`."""
    assert abs(one.value - other.value) <= one.error + other.error <= widest


def bumped_greeks(trade, model, **more):
    """Central differences of values, in the units of the statistics."""

    def value(model=model, **moved):
        return hx.value(trade, model, market(**moved, **more)).value

    def slope(name, step, **moved):
        up, down = (model.with_values(model.values + each * model.direction(name)) for each in (step, -step))
        return (value(up, **moved) - value(down, **moved)) / (2 * step)

    return {
        "delta": (value(spot=100.25) - value(spot=99.75)) / 0.5,
        "gamma": value(spot=101.0) - 2 * value() + value(spot=99.0),
        "theta": (4 * value(model.aged(1 / 365), date="2027-01-16") - value(model.aged(2 / 365), date="2027-01-17")) / 2
        - 1.5 * value(),
        "vega": 0.01 * slope("vol0", 0.003),
        "vega_long": 0.01 * slope("vol_long", 0.002),
        "d_kappa": slope("kappa", 0.03),
        "d_vol_of_vol": slope("vol_of_vol", 0.01),
        "d_rho": slope("rho", 0.005),
        "rho_rate": (value(rate=0.031) - value(rate=0.029)) / 0.2,
        "rho_hold": (value(held=0.011) - value(held=0.009)) / 0.2,
    }
