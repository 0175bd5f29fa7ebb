import numpy as np
import pytest
from scipy import stats

from heston_xl.engines.montecarlo.draws import _sobol_tables, normals


def test_the_direction_numbers_are_scipys():
    directions, _ = _sobol_tables()
    generator = stats.qmc.Sobol(len(directions), scramble=False, bits=32)
    points = generator.random_base2(14)
    for bit in range(14):  # In Gray code order, point 2^(bit + 1) - 1 is one direction number.
        ours = [int(f"{word:032b}"[::-1], 2) / 2**32 for word in directions[:, bit].tolist()]
        assert ours == points[2 ** (bit + 1) - 1].tolist()


def test_scrambled_points_fill_every_box_once():
    uniforms = stats.norm.cdf(normals([7], range(1024), 2, 1, sobol=True))
    first, second = (np.floor(32 * uniforms[:, factor].ravel()) for factor in range(2))
    assert len(set(32 * first + second)) == 1024


@pytest.mark.parametrize("sobol", [True, False])
def test_shocks_are_independent_standard_normals(sobol):
    shocks = normals([3], range(8192), 2, 75, sobol).transpose(1, 2, 0, 3).reshape(150, -1)
    assert stats.kstest(shocks.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.cov(shocks) - np.eye(150)).max() < 0.06
    assert np.mean(shocks**4) == pytest.approx(3, abs=0.04)


@pytest.mark.parametrize("sobol", [True, False])
def test_a_draw_depends_only_on_its_key_and_place(sobol):
    whole = normals([3], range(512), 2, 5, sobol)
    assert (normals([3], range(192, 320), 2, 5, sobol) == whole[3:5]).all()
    assert not (normals([4], range(512), 2, 5, sobol) == whole).any()
