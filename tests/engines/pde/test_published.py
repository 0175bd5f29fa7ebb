"""American and barrier prices from the literature, at default settings."""

import pytest

from heston_xl import Heston
from heston_xl.products.trades import Barrier
from tests.engines.pde.support import AMERICAN, market, option, valuation
from tests.support import reference


@pytest.mark.parametrize("case", reference("published_grid.json")["cases"], ids=lambda case: case["id"])
def test_published_price(case):
    given = case["inputs"]
    model = Heston(given["v0"] ** 0.5, given["theta"] ** 0.5, given["kappa"], given["sigma"], given["rho"])
    sign = 1.0 if given["type"] == "call" else -1.0
    if kind := given.get("barrier_type"):
        level = {"upper" if kind.startswith("up") else "lower": float(given["barrier"])}
        barrier = Barrier(**level, knock_in=kind.endswith("in"), rebate=given["rebate"])
        trade, allowed = option(sign, given["K"], given["T"], barrier=barrier), 2e-5 * given["K"] + case["uncertainty"]
    else:
        trade, allowed = option(sign, given["K"], given["T"], AMERICAN), 1e-4
    found = valuation(trade, model, market(given["S"], given["r"], given["q"]))
    assert found.numbers["value"] == pytest.approx(case["value"], abs=allowed)
    assert abs(found.numbers["value"] - case["value"]) <= 3 * found.numbers["error"] + case["uncertainty"]
    assert found.numbers["error"] <= found.goal == pytest.approx(1e-5 * given["K"])
