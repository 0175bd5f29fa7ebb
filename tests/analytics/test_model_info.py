"""hxModelInfo against reference values, closed forms and the density, for every model."""

import math

import numpy as np
import pytest

from heston_xl import InputError
from heston_xl.sheet import CellError, hxModelInfo, hxSurface
from tests.analytics.models import HEADER, SOLVED_TABLES, TABLES, five_cells
from tests.support import mean_variance, reference, wild_model

CASES = reference("analytics.json")
SHAPE = [f"{name} of the log return" for name in ("mean", "standard deviation", "skewness", "excess kurtosis")]
CRITICAL = ["lower critical moment", "upper critical moment"]
SLOPES = ["left wing slope", "right wing slope"]


def info(labels, *arguments):
    found = dict(hxModelInfo(*arguments))
    return [found[label] for label in labels]


def explosion_time(moment, kappa, sigma, rho):
    """Andersen and Piterbarg's closed form."""
    c = rho * sigma * moment - kappa
    q = c * c - sigma**2 * moment * (moment - 1)
    if q < 0:
        return 2 * math.atan2(math.sqrt(-q), c) / math.sqrt(-q)
    return 2 * math.atanh(math.sqrt(q) / c) / math.sqrt(q) if c > 0 else math.inf


def test_reference_values():
    case = CASES["log_return_stdev"]
    for rho, expected in zip(case["inputs"]["rho"], case["values"]["stdev"], strict=True):
        found = info(SHAPE, five_cells({**case["inputs"], "rho": rho}), case["inputs"]["T"])
        assert found[1] == pytest.approx(expected, abs=case["tolerance"])
    case = CASES["lee_wings"]
    expected = [*case["values"]["moments"], case["values"]["beta_left"], case["values"]["beta_right"]]
    found = info(CRITICAL + SLOPES, five_cells(case["inputs"]), case["inputs"]["T"])
    assert found == pytest.approx(expected, abs=case["tolerance"])
    case = CASES["moment_explosion"]
    found = info(CRITICAL, five_cells({**case["inputs"], "rho": 0.7}), case["values"]["T_star"][1])
    assert found[1] == pytest.approx(case["inputs"]["omega"], abs=case["tolerance"])


@pytest.mark.parametrize("name", TABLES)
def test_moments_are_those_of_the_density(name):
    places, step = np.linspace(-7, 7, 801, retstep=True)
    logs = 0.04 * np.sinh(places)
    density = np.array(hxSurface("density", 0.5, np.exp(logs), 1, 46000, TABLES[name], 0)[0], float)
    masses = density * np.exp(logs) * 0.04 * np.cosh(places) * step
    mean = masses @ logs
    second, third, fourth = (masses @ (logs - mean) ** power for power in (2, 3, 4))
    expected = [mean, math.sqrt(second), third / second**1.5, fourth / second**2 - 3]
    tolerance = 0.01 if name == "hull-white" else 1e-9  # Its density is sampled.
    assert info(SHAPE, TABLES[name], 0.5) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("name", SOLVED_TABLES)
def test_the_mean_is_that_of_the_log_contract(name):
    logs, step = np.linspace(-4, 2, 1201, retstep=True)
    calls, puts = (
        hxSurface(what, 0.5, np.exp(logs), 1, 46000, SOLVED_TABLES[name], "0%", "0%")[0] for what in ("call", "put")
    )
    options = np.nan_to_num([[each if isinstance(each, float) else 0 for each in row] for row in (calls, puts)]).min(
        axis=0
    )
    assert info(SHAPE[:1], SOLVED_TABLES[name], 0.5) == pytest.approx([-step * options @ np.exp(-logs)], rel=1e-3)


def test_any_legal_heston_model():
    random = np.random.default_rng(0)
    for _ in range(300):
        model, years = wild_model(random), 10 ** random.uniform(-2.5, 1.5)
        found = info(SHAPE + CRITICAL + SLOPES, model.values.tolist(), years)
        assert found[0] == pytest.approx(-mean_variance(model, years) / 2, rel=1e-6, abs=1e-14), model
        assert all(0 <= slope <= 2 for slope in found[6:])
        for moment, start in zip(found[4:6], (0, 1), strict=True):
            if not isinstance(moment, CellError) and abs(moment - start) > 1e-6:
                nearer, farther = (
                    explosion_time(start + (moment - start) * factor, *model.values[2:]) for factor in (0.9999, 1.0001)
                )
                assert farther < years < nearer, model


def test_a_lognormal_price():
    rows = [0.2, 0.2, 1, 0, -0.5]
    assert info(SHAPE + SLOPES, rows, 4) == [pytest.approx(-0.08), pytest.approx(0.4), 0, 0, 0, 0]
    assert all(isinstance(cell, CellError) for cell in info([*CRITICAL, "Feller ratio"], rows))
    assert info(SHAPE, [HEADER, ["hull-white", 0.2, None, None, 0, 0]], 4) == pytest.approx([-0.08, 0.4, 0, 0])


def test_a_certain_price():
    mean, deviation, *others = info(SHAPE + CRITICAL, [0, 0, 1, 0.5, 0])
    assert (mean, deviation) == (0, 0)
    assert all(isinstance(cell, CellError) for cell in others)


def test_critical_moments_of_the_other_models():
    assert info(CRITICAL, TABLES["bates"], 0.01) == info(CRITICAL, TABLES["heston"], 0.01)
    factors = np.array([info(CRITICAL, row[1:]) for row in TABLES["double"][1:]])
    assert info(CRITICAL, TABLES["double"]) == pytest.approx([factors[:, 0].max(), factors[:, 1].min()])
    assert info(CRITICAL, TABLES["piecewise"], 0.2) == pytest.approx(info(CRITICAL, TABLES["piecewise"][1][1:6], 0.2))
    assert info(CRITICAL, TABLES["stein-stein"]) == pytest.approx(info(CRITICAL, [0.2, 0.2, 6, 0.5, -0.5]))
    assert info(CRITICAL + SLOPES, TABLES["hull-white"]) == [0, 1, 2, 2]


def test_feller_ratios_and_half_lives():
    labels = ["Feller ratio", "half-life in years"]
    assert info(labels, TABLES["bates"]) == pytest.approx([2 * 1.5 * 0.0625 / 0.36, math.log(2) / 1.5])
    second = [f"{label}, row 2" for label in labels]
    assert info(second, TABLES["double"]) == pytest.approx([2 * 6 * 0.04 / 1.44, math.log(2) / 6])
    feller, half_life = info(labels, TABLES["stein-stein"])
    assert "no square-root variance" in feller.message
    assert half_life == pytest.approx(math.log(2) / 3)
    assert all(isinstance(cell, CellError) for cell in info(labels, TABLES["hull-white"]))


def test_a_parameter_whose_square_overflows():
    with pytest.raises(InputError, match=r"is 1e\+200, but must be at most"):
        hxModelInfo([1e200, 0.2, 1, 0.5, 0])


def test_the_horizon():
    def years(*arguments):
        return info(["horizon in years"], TABLES["heston"], *arguments)[0]

    assert [years(), years(0, 0), years("3M"), years(2.5), years("2027-01-02", "2026-01-02")] == [1, 1, 0.25, 2.5, 1]
    for arguments, message in ((["2027-01-02"], "d_v must be given"), ([45000, 46000], "after"), (["0D"], "above 0")):
        with pytest.raises(InputError, match=message):
            years(*arguments)
