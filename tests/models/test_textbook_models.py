"""The textbook's piecewise and double Heston cases, through hxPrice."""

import numpy as np
import pytest

from tests.book.trading import price, trade
from tests.support import reference

CASES = {case["id"]: case for case in reference("textbook_models.json")["cases"]}
HEADER = ["model", "v0", "theta", "kappa", "vol_of_vol", "rho"]
NAMES = ("v0", "theta", "kappa", "sigma", "rho")


def model_table(inputs):
    if "factor1" in inputs:
        return [HEADER, *(["double", *(inputs[factor][name] for name in NAMES)] for factor in ("factor1", "factor2"))]
    ends = np.cumsum([period["length"] for period in inputs["periods"]]).tolist()
    rows = [["piecewise", inputs["v0"], *(period[name] for name in NAMES[1:])] for period in inputs["periods"]]
    return [[*HEADER, "until"], *([*row, end] for row, end in zip(rows, ends, strict=True))]


def priced(inputs, model=None, **more):
    style, kind = inputs["option"].split()
    terms = np.broadcast(np.atleast_1d(inputs["K"]), inputs["T"])
    trades = [trade(kind, float(strike), float(years), style=style) for strike, years in terms]
    market = {"spot": inputs["S"], "rate": inputs["r"], "holding": inputs["q"]}
    return np.array(price(*trades, model=model or model_table(inputs), stat=["value", "error"], **market, **more)).T


@pytest.mark.parametrize("method", ["exact", "mc"])
@pytest.mark.parametrize("name", ["td-mikhailov-noegel", "td-three-period", "td-forty-period", "dh-calls"])
def test_europeans(name, method):
    case = CASES[name]
    expected = case["checked"]["exact"] if name == "td-forty-period" else case["checked"]
    values, errors = priced(case["inputs"], settings="method=mc; paths=32768" if method == "mc" else None)
    assert (np.abs(values - expected) <= case["tolerance"] + 2 * errors).all()
    assert (errors <= (0.02 if method == "mc" else 1e-9) * values).all()


def test_averaged_parameters():
    case = CASES["td-averaged-parameters"]
    for n, expected in enumerate(case["checked"]):
        inputs = {name: each[n] if isinstance(each, list) else each for name, each in case["inputs"].items()}
        [value], _ = priced(inputs, [HEADER, ["heston", *(inputs[name] for name in NAMES)]])
        assert value == pytest.approx(expected, abs=case["tolerance"])


def test_the_simulated_call():
    case = CASES["dh-simulation"]
    [value], [error] = priced(case["inputs"], settings="method=mc")
    assert abs(value - case["checked"]) <= 1.5 * error < 0.02


def test_the_american_put():
    case = CASES["dh-american-put"]
    [value], [error] = priced(case["inputs"], settings="tolerance=4e-4")
    assert abs(value - case["checked"]["american"]) <= 1.5 * error + case["tolerance"]["pde"] < 0.05
