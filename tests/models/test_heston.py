import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from heston_xl import Heston, InputError
from heston_xl.engines.fourier.moments import log_moments
from tests import oracle
from tests.support import log_uniform, wild_model


def riccati(model, years, w):
    """The log moment by integrating its differential equations, which know no branch cut."""

    def slope(_, y):
        b = model.kappa - model.rho * model.vol_of_vol * w
        return [w * (w - 1) / 2 - b * y[0] + model.vol_of_vol**2 * y[0] ** 2 / 2, y[0]]

    d, area = solve_ivp(slope, (0, years), [0j, 0j], method="DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    return model.vol0**2 * d + model.kappa * model.vol_long**2 * area


def test_no_branch_is_crossed_on_tilted_rays():
    random = np.random.default_rng(3)
    for _ in range(150):
        model, years = wild_model(random), log_uniform(random, 0.01, 20)
        w = random.uniform(-2, 3) + log_uniform(random, 0.1, 50) * np.exp(1j * (np.pi / 2 + random.uniform(-0.7, 0.7)))
        assert log_moments(model, years, np.array([w]))[0, 0] == pytest.approx(riccati(model, years, w), rel=1e-8)


@mp.workdps(200)
def test_gradient_keeps_its_digits_at_the_end_points():
    random = np.random.default_rng(4)
    for _ in range(150):
        model, years = wild_model(random), log_uniform(random, 1e-4, 30)
        w = complex(random.uniform(-1, 2), log_uniform(random, 0.1, 1e3))
        point = [mp.mpf(x) for x in (years, *model.values)]
        point[4] += mp.mpf("1e-30")
        step = mp.mpf("1e-50")
        moved = [[x + step * (n == m) for m, x in enumerate(point)] for n in range(6)]
        value = oracle.log_moment(mp.mpc(w), *point)
        expected = [value, *((oracle.log_moment(mp.mpc(w), *x) - value) / step for x in moved)]
        natural_size = abs(w * w) * max(years, 1) * max(model.vol0, model.vol_long) ** 2
        found = log_moments(model, years, np.array([w]), with_gradient=True)[:, 0]
        np.testing.assert_allclose(found, np.array(expected, complex), rtol=1e-10, atol=1e-14 * natural_size + 1e-25)


@pytest.mark.parametrize(("moment", "rho"), [(5.0, 0.3), (-3.0, -0.7), (1.5, 0.95), (12.0, -0.3)])
def test_moments_explode_when_andersen_and_piterbarg_say(moment, rho):
    model = Heston(0.2, 0.2, 0.3, 1.2, rho)
    c = rho * 1.2 * moment - 0.3
    q = c * c - 1.44 * moment * (moment - 1)
    explosion = np.log((c + q**0.5) / (c - q**0.5)) / q**0.5 if q > 0 else 2 * np.arctan2((-q) ** 0.5, c) / (-q) ** 0.5
    values = [
        log_moments(model, share * explosion, np.array([moment + 0j]))[0, 0].real for share in (0.999, 1.001, 3, 7)
    ]
    assert np.isfinite(values).tolist() == [True, False, False, False]


def test_variances_become_volatilities():
    assert Heston.from_variances(v0=0.04, theta=0.25, kappa=1, vol_of_vol=2, rho=0) == Heston(0.2, 0.5, 1, 2, 0)
    with pytest.raises(InputError, match=r"theta is -0\.1"):
        Heston.from_variances(v0=0.04, theta=-0.1, kappa=1, vol_of_vol=2, rho=0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ((0.2, 0.2, 1, 1, -50), "rho.* is -50, but must lie between -1 and 1. Did you mean -50%"),
        ((-0.2, 0.2, 1, 1, 0), "vol0.* is -0.2"),
        ((0.2, np.inf, 1, 1, 0), "vol_long.* is inf"),
        ((0.2, 0.2, np.nan, 1, 0), "kappa.* is nan"),
        ((0.2, 0.2, 1, None, 0), "vol_of_vol is blank, but must be a number"),
    ],
)
def test_illegal_parameters(values, message):
    with pytest.raises(InputError, match=message):
        Heston(*values)
