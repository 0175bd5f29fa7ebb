"""Remembering a decoded argument never changes a result."""

import pytest

from heston_xl import InputError
from heston_xl.sheet.arguments.model import heston


def test_cells_that_change_or_only_compare_equal_are_read_again():
    cells = [0.5, 0.75, 1, 1, -0.5]
    assert heston(cells) is heston(cells)
    cells[0] = 0.4
    assert heston(cells).vol0 == 0.4
    for odd in (True, lambda: 1):
        with pytest.raises(InputError, match="kappa"):
            heston([0.4, 0.75, odd, 1, -0.5])
