import csv

import numpy as np
import pytest
from scipy.stats import norm

import heston_xl as hx
from heston_xl.sheet import aaCalibrateOptions_Heston
from tests.support import FINCAD, market_data

CASE = FINCAD["calibration"]
SMILE, RANGES = CASE["smile_tbl"], CASE["param_rng"]
YEARS = np.repeat([90, 181, 273], 5) / 365
STRIKES, VOLS, UNCERTAINTIES = np.array([row[1:] for row in SMILE]).T
RATES = {"rate": np.log(1.05), "dividend_yield": np.log(1.02)}
D1 = (np.log(1250 / STRIKES) + np.log(1.05 / 1.02) * YEARS) / (VOLS * YEARS**0.5) + VOLS * YEARS**0.5 / 2


def calibrate(smile_tbl=SMILE, smile_type=1, **more):
    return aaCalibrateOptions_Heston(1250, "2007-01-01", smile_type, smile_tbl, 0.05, 0.02, **more)


def error_at(values, metric, weighting):
    vegas = 1250 * 1.02**-YEARS * norm.pdf(D1) * YEARS**0.5
    misses = hx.price(hx.Heston(*values), STRIKES, YEARS, 1250, **RATES) - hx.black_price(
        VOLS, STRIKES, YEARS, 1250, **RATES
    )
    residuals = np.abs(misses) / [vegas * UNCERTAINTIES, 1, vegas][weighting - 1]
    return [np.sum(residuals**2), residuals.sum(), residuals.max()][metric - 1]


@pytest.mark.parametrize("weighting", [1, 2, 3])
@pytest.mark.parametrize("metric", [1, 2, 3])
def test_every_optimiser_reaches_the_minimum_of_every_metric(metric, weighting):
    settings = {name: CASE[name] for name in ("param_rng", "param_ini", "min_param")}
    rows = np.array(
        [calibrate(min_method=n, error_metric=metric, weighting=weighting, **settings)[0] for n in (1, 2, 3)]
    )
    assert rows[:, 2].tolist() == [0, 0, 0]
    np.testing.assert_allclose(rows[:, 3], rows[0, 3], rtol=1e-5)
    assert np.all((rows[:, 4:] >= RANGES[0]) & (rows[:, 4:] <= RANGES[1]))
    error, values = rows[0, 3], rows[0, 4:]
    assert error == pytest.approx(error_at(values, metric, weighting), rel=1e-8)
    nearby = np.clip(values * np.random.default_rng(0).normal(1, 1e-3, (40, 5)), *RANGES)
    assert min(error_at(point, metric, weighting) for point in nearby) > error


def test_defaults():
    assert calibrate()[0][3] == pytest.approx(CASE["exact"]["error"], abs=1e-7)
    assert calibrate([row[:3] for row in SMILE])[0][1:] == calibrate(weighting="constant")[0][1:]
    assert calibrate(param_rng=0, param_ini=0, min_method=0, min_param=0, table_type=0)[0][1:] == calibrate()[0][1:]


@pytest.mark.parametrize("start", [[0.1, 0.1, 0, 0, 0], [0.5, 0.5, 3, 1, -1], [0.1, 0.5, 0, 1, 0]])
@pytest.mark.parametrize("min_method", [1, 2])
def test_a_start_in_a_corner(start, min_method):
    [row] = calibrate(param_rng=RANGES, param_ini=start, min_method=min_method)
    assert row[2:4] == pytest.approx([0, CASE["exact"]["error"]], abs=1e-7)


def test_a_delta_smile_is_the_same_smile():
    deltas = 1.02**-YEARS * (norm.cdf(D1) - (STRIKES < 1250))
    table = [[row[0], delta, *row[2:]] for row, delta in zip(SMILE, deltas, strict=True)]
    np.testing.assert_allclose(calibrate(table, "delta", table_type=3), calibrate(table_type=3), atol=1e-8)


@pytest.mark.parametrize("min_method", [1, 2, 3])
def test_equal_bounds_fix_a_parameter(min_method):
    ranges = [[0.1, 0.1, 1.25, 0, -1], [0.5, 0.5, 1.25, 1, 0]]
    [row] = calibrate(param_rng=ranges, param_ini=CASE["param_ini"], min_method=min_method)
    assert (row[2], row[6]) == (0, 1.25)
    assert row[3] == pytest.approx(calibrate(param_rng=ranges)[0][3], rel=1e-8)
    values = [0.2, 0.2, 2, 0.5, -0.2]
    assert calibrate(param_rng=[values] * 2, min_method=min_method)[0][1:] == pytest.approx(
        [0, 0, error_at(values, 1, 1), *values]
    )


@pytest.mark.parametrize("min_method", [1, 2, 3])
@pytest.mark.parametrize("metric", [1, 3])
def test_too_few_iterations_raise_the_flag(min_method, metric):
    [row] = calibrate(param_ini=CASE["param_ini"], min_method=min_method, min_param=[2, 1e-6], error_metric=metric)
    assert row[1:3] == [2, 1]
    assert row[3] == pytest.approx(error_at(row[4:], metric, 1), rel=1e-8)


def test_evolution_is_seeded_and_ignores_the_start():
    def short(min_param, **more):
        return calibrate(param_rng=RANGES, min_method=3, min_param=min_param, **more)[0][1:]

    assert short(3) == short(3, param_ini="nonsense")
    assert short(3.25) == short(3.25)
    others = [short(3.25), short([3, 0.001, 6]), short([3, 0.001, None, 2]), short([3, 0.001, None, None, 0.1])]
    assert short(3) not in others


def test_the_time_estimate_is_one_cell():
    [[seconds]] = calibrate(table_type=1)
    assert seconds > 0


def with_row(row):
    return [*SMILE[:2], row, *SMILE[3:]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"smile_tbl": with_row(["2007-01-01", 1200, 0.2, 0.01])},
            "row 3: the maturity is 2007-01-01, but must be after",
        ),
        ({"smile_tbl": with_row([0.5, 1200, 19.2, 0.01])}, "row 3: the implied volatility is 19.2.*19.2%"),
        ({"smile_tbl": [[0.5, 1200, 8.1], [0.5, 1300, 7.9]]}, "row 1: .*Did you mean 8.1%"),
        ({"smile_tbl": with_row([0.5, 1200, None, 0.01])}, "row 3: the implied volatility is blank"),
        ({"smile_tbl": with_row([0.5, 1200, 0.2, 0])}, "row 3: the uncertainty is 0"),
        ({"smile_tbl": with_row([0.5, 0.25, 0.2, 0.01])}, "row 3: the strike 0.25 is so far"),
        ({"smile_tbl": [row[:3] for row in SMILE], "weighting": 1}, "uncertainties in a fourth column"),
        ({"smile_tbl": [row[:2] for row in SMILE]}, "smile_tbl has 15 × 2 cells"),
        ({"smile_tbl": [[0.5, 25, 0.2]], "smile_type": 2}, "the delta is 25.*Did you mean 25%"),
        ({"smile_tbl": [[5, 0.95, 0.2]], "smile_type": 2}, "between -0.905731 and 0.905731"),
        ({"smile_type": None}, "smile_type is blank"),
        ({"param_rng": RANGES[::-1]}, "lower bound of initial volatility"),
        ({"param_rng": [RANGES[0], [0.5, 0.5, 3, 1, 2]]}, "param_rng row 2: correlation"),
        ({"param_rng": RANGES, "param_ini": [0.3, 0.3, 4, 0.5, -0.5]}, "param_ini: speed .* is 4, but must lie within"),
        ({"min_param": [1e9, 0.001]}, "maximum iterations is 1000000000"),
        ({"min_param": [500, 0.001, 1e6], "min_method": 3}, "members per parameter is 1000000"),
        ({"table_type": 4}, "table_type is 4"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(hx.InputError, match=message):
        calibrate(**changes)


def test_dax():
    rows = list(csv.DictReader(market_data("dax/dax_surface.csv").read_text().splitlines()))
    smile = [[row["expiry"], row["strike"], row["implied_vol"]] for row in rows]
    curve = sorted({(row["expiry"], 4468.17 / float(row["forward"])) for row in rows})
    [row] = aaCalibrateOptions_Heston(4468.17, "2002-07-05", 1, smile, curve, weighting=3)
    assert row[2:4] == pytest.approx([0, 0.01612026], abs=5e-9)
    assert row[4:] == pytest.approx([0.42717, 0.27105, 12.860, 2.7680, -0.52947], rel=1e-4)
