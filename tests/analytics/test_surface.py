"""hxSurface against reference values, and against its own prices, for every model."""

import math

import numpy as np
import pytest
from scipy.stats import lognorm

from heston_xl import InputError
from heston_xl.analytics.surface import QUANTITIES
from heston_xl.models.registry import MODELS
from heston_xl.sheet import CellError, aaOption_Heston_iv, hxSurface
from heston_xl.sheet.cells import ErrorKind
from tests.analytics.models import SOLVED_TABLES, TABLES, five_cells
from tests.support import reference, wild_model

CASES = reference("analytics.json")
TODAY, RATE, YIELD = 46000, 0.04, 0.01
CURVES = ([RATE, "continuous"], [YIELD, "continuous"])
HESTON = TABLES["heston"]
every_model = pytest.mark.parametrize("name", TABLES)


def cells(what, expiries, strikes, model=HESTON):
    return hxSurface(what, expiries, strikes, 100, TODAY, model, *CURVES)


def values(*arguments):
    return np.array(cells(*arguments), float)


def of_case(what, inputs, years, strikes):
    curves = ([inputs[name], "continuous"] for name in "rq")
    return np.array(hxSurface(what, years, strikes, inputs["S"], TODAY, five_cells(inputs), *curves)[0], float)


@pytest.mark.parametrize("name", ["local_vol", "local_vol_with_carry"])
def test_reference_volatilities(name):
    inputs = CASES[name]["inputs"]
    for what, expected in CASES[name]["values"].items():
        assert of_case(what, inputs, inputs["T"], inputs["K"]) == pytest.approx(expected, abs=CASES[name]["tolerance"])


def test_reference_masses():
    case = CASES["density_mass"]
    inputs = case["inputs"]
    masses = [np.diff(of_case("cdf", inputs, *row))[0] for row in zip(inputs["T"], inputs["price_range"], strict=True)]
    assert masses == pytest.approx(case["values"]["mass"], abs=case["tolerance"])


@every_model
@pytest.mark.parametrize("years", [0.02, 0.5])
def test_a_density_has_mass_one_and_the_forward_as_its_mean(name, years):
    logs, step = np.linspace(-1, 1, 801, retstep=True)
    reach = 0.05 * math.sqrt(years)
    strikes = 100 * np.exp(reach * np.sinh(7 * logs))
    masses = values("density", years, strikes, TABLES[name])[0] * strikes * reach * 7 * np.cosh(7 * logs) * step
    assert masses.sum() == pytest.approx(1, abs=1e-10)
    assert masses @ strikes == pytest.approx(100 * math.exp((RATE - YIELD) * years), rel=1e-10)


@every_model
def test_everything_follows_from_differences_of_call_prices(name):
    strikes, years, h, dt = np.array([70.0, 90, 100, 104, 125]), 0.75, 0.01, 1e-4
    below, (sooner, call, later), above = (
        values("call", [years - dt, years, years + dt], strikes + move, TABLES[name]) for move in (-h, 0, h)
    )
    slope, bend = (above[1] - below[1]) / (2 * h), (above[1] - 2 * call + below[1]) / h**2
    local = 2 * ((later - sooner) / (2 * dt) + (RATE - YIELD) * strikes * slope + YIELD * call) / (strikes**2 * bend)
    growth = math.exp(RATE * years)
    expected = {
        "put": call - 100 * math.exp(-YIELD * years) + strikes / growth,
        "cdf": 1 + slope * growth,
        "density": bend * growth,
        "local_vol": np.sqrt(local),
    }
    for what, differenced in expected.items():
        assert values(what, years, strikes, TABLES[name])[0] == pytest.approx(differenced, rel=2e-6), what


@every_model
def test_implied_volatilities_give_the_prices_back(name):
    strikes = [80, 100, 120]
    vols, calls = (values(what, 0.5, strikes, TABLES[name])[0] for what in ("implied_vol", "call"))
    flat = [values("call", 0.5, strike, [vol, vol, 1, 0, 0])[0, 0] for strike, vol in zip(strikes, vols, strict=True)]
    assert flat == pytest.approx(calls, rel=1e-10)


def test_every_model_has_a_table():
    assert TABLES.keys() | SOLVED_TABLES.keys() == MODELS.keys()


@pytest.mark.parametrize("name", SOLVED_TABLES)
def test_under_a_model_that_is_solved_on_a_mesh_the_quantities_agree(name):
    strikes, years, h, table = np.array([80.0, 100, 120]), 0.75, 0.2, SOLVED_TABLES[name]
    below, call, above = (values("call", years, strikes + move, table)[0] for move in (-h, 0, h))
    growth, vols = math.exp(RATE * years), values("implied_vol", years, strikes, table)[0]
    expected = {
        "put": call - 100 * math.exp(-YIELD * years) + strikes / growth,
        "cdf": 1 + growth * (above - below) / (2 * h),
        "density": growth * (above - 2 * call + below) / h**2,
        "call": [values("call", years, k, [vol, vol, 1, 0, 0])[0, 0] for k, vol in zip(strikes, vols, strict=True)],
    }
    for what, differenced in expected.items():
        assert values(what, years, strikes, table)[0] == pytest.approx(differenced, rel=1e-3), what


def test_it_agrees_with_fincads_function():
    expected = aaOption_Heston_iv(100, [["6M", 90]], TODAY, HESTON[1][1:], *CURVES)[0][2]
    assert cells("Implied Vol", "6M", 90) == [[expected]]


def test_a_volatility_that_is_certain_holds_far_into_the_wings():
    """The prices here are near exp(-2000), which is no float."""
    strikes, model = [1, 50, 100, 300, 1e4], [0.1, 0.3, 2, 0, 0]
    variance = 0.09 - 0.08 * math.exp(-2 * 0.25)
    assert values("local_vol", 0.25, strikes, model)[0] == pytest.approx([math.sqrt(variance)] * 5, rel=1e-9)
    law = lognorm(0.2, scale=100 * math.exp(RATE - YIELD - 0.02))
    assert values("density", 1, strikes, [0.2, 0.2, 1, 0, 0])[0] == pytest.approx(law.pdf(strikes), rel=1e-10, abs=0)
    assert values("cdf", 1, strikes, [0.2, 0.2, 1, 0, 0])[0] == pytest.approx(law.cdf(strikes), rel=1e-10, abs=0)


def test_local_volatility_where_a_period_ends_is_that_periods():
    model = [TABLES["piecewise"][0], ["piecewise", 0.2, 0.25, 3, 0.9, -0.7, 0.25], ["piecewise", None, 0.5, 1, 2, 0, 2]]
    assert values("local_vol", 0.25, 90, model) == pytest.approx(values("local_vol", 0.25, 90, model[1][1:6]))


@pytest.mark.parametrize("what", ["implied_vol", "local_vol"])
def test_a_sampled_model_gives_no_number_beyond_its_samples(what):
    row = cells(what, 0.02, np.geomspace(100, 30, 60).tolist(), TABLES["hull-white"])[0]
    found = [cell for cell in row if not isinstance(cell, CellError)]
    assert 8 < len(found) < 20
    assert found == sorted(found)


def test_a_price_that_is_certain():
    def certain(what):
        return hxSurface(what, 1, [90, 100, 110], 100, TODAY, [0, 0, 1, 0.5, 0], 0)[0]

    assert certain("cdf") == [0, 1, 1]
    assert certain("density")[::2] == [0, 0]
    assert all(cell.kind is ErrorKind.NUM for cell in (certain("density")[1], *certain("local_vol")))


def test_past_the_highest_price_that_can_be_reached():
    """With rho = -1 the log return is at most (v0 + κθT)/σ."""
    model, strike = [0.2, 0.2, 1, 1, -1], 100 * math.exp(0.03 + 0.08 + 0.01)
    assert [cells(what, 1, strike, model)[0][0] for what in ("density", "cdf", "call")] == [0, 1, 0]
    assert "does not reach" in cells("local_vol", 1, strike, model)[0][0].message


@pytest.mark.parametrize("what", [what for what in QUANTITIES if what != "leverage"])
def test_any_legal_model_gives_numbers_or_error_values(what):
    random, found = np.random.default_rng(0), []
    for _ in range(60):
        rows = cells(what, [0.003, 0.3, 20], [1, 80, 100, 120, 1e4], wild_model(random).values.tolist())
        found += [cell for row in rows for cell in row]
    numbers = [cell for cell in found if not isinstance(cell, CellError)]
    assert len(numbers) > 0.8 * len(found)
    assert all(0 <= number < (1.01 if what == "cdf" else math.inf) for number in numbers)


def test_the_axes_may_be_rows_or_columns_with_a_heading():
    expected = cells("put", [0.5, 1], [90, 100, 110])
    assert np.shape(expected) == (2, 3)
    assert cells("PUT", [["Expiry"], [0.5], [None], [TODAY + 365]], [["Strikes", "90", 100, 110, None]]) == expected


def test_a_bad_expiry_or_strike_spoils_only_its_own_cells():
    rows = cells("call", [[TODAY - 1], [1]], ["ninety", 100])
    assert "expiries row 1 is" in rows[0][1].message
    assert rows[1][0] == CellError(ErrorKind.VALUE, 'strikes column 1 is "ninety", but must be a number.')
    assert rows[1][1] == cells("call", 1, 100)[0][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("densty", 1, 100), 'Did you mean "density"'),
        (("call", None, 100), "expiries is blank"),
        (("call", 1, [[90, 100], [110, 120]]), "one row or one column"),
        (("call", 1, -5), "strikes row 1 is -5"),
        (("call", [1] * 1001, [100] * 1000), "too many"),
    ],
)
def test_bad_calls(arguments, message):
    with pytest.raises(InputError, match=message):
        cells(*arguments)
