"""FINCAD's worked examples: method 1 gives its printed figures, and method 2 the true ones."""

import numpy as np
import pytest

from heston_xl import sheet
from tests.support import FINCAD

COMMON = FINCAD["common"]
ALL_STATS = list(range(1, 12))


@pytest.mark.parametrize("name", ["call", "butterfly"])
@pytest.mark.parametrize(("method", "column", "tolerance"), [(1, "fincad", 5e-9), (2, "exact", 1e-10)])
def test_statistics(name, method, column, tolerance):
    case = FINCAD[name]
    shared = {**COMMON, "d_exp": case["d_exp"], "method": method, "stat": ALL_STATS}
    named = sheet.aaOption_Heston_eu_p(case["price_u"], case["payoff_type"], case["strike_tbl"], **shared)
    free_style = sheet.aaOption_Heston_payoff_eu_p(case["price_u"], case["payoff_tbl"], **shared)
    np.testing.assert_allclose(named + free_style, 2 * [case[column]], rtol=0, atol=tolerance)


def test_volatilities():
    rows = FINCAD["surface"]["rows"]
    fft, exact = (
        [row[2] for row in sheet.aaOption_Heston_iv(65, [row[:2] for row in rows], **COMMON, method=method)]
        for method in (1, 2)
    )
    assert [round(vol, 5) for vol in fft] == [row[2] for row in rows]
    np.testing.assert_allclose(exact, [row[3] for row in rows], rtol=0, atol=1e-10)


def calibrate(**changes):
    case = {name: value for name, value in FINCAD["calibration"].items() if name not in ("fincad", "fft", "exact")}
    return sheet.aaCalibrateOptions_Heston(**case | changes)


@pytest.mark.parametrize("min_method", [1, 2, 3])
@pytest.mark.parametrize(("method", "expected"), [(2, "exact"), (1, "fft")])
def test_calibration(min_method, method, expected):
    [[seconds, iterations, flag, error, *values]] = calibrate(min_method=min_method, method=method)
    assert seconds > 0
    assert 0 < iterations <= 500
    assert flag == 0
    assert error == pytest.approx(FINCAD["calibration"][expected]["error"], abs=5e-7)
    assert values == pytest.approx(FINCAD["calibration"][expected]["params"], abs=1e-4)


def test_fitted_volatilities():
    """At the parameters that FINCAD printed, which lie a little off the minimum."""
    rows = np.array(calibrate(param_rng=2 * [FINCAD["calibration"]["fincad"]["params"]], method=1, table_type=3))
    np.testing.assert_allclose(rows[:, 3], FINCAD["calibration"]["fincad"]["fitted_vols"], atol=1e-4)
    assert rows[0, :3].tolist() == [39173, 1000, 0.23]
    np.testing.assert_array_equal(rows[:, 4], rows[:, 3] - rows[:, 2])
