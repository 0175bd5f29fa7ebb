import warnings

import pytest

from heston_xl import InputWarning


@pytest.fixture(autouse=True)
def _extreme_inputs_are_meant():
    """The engines are tested far outside any market, on purpose. pytest restores the filters after each test."""
    warnings.simplefilter("ignore", InputWarning)
