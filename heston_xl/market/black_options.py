"""Calls and puts as the Black-Scholes functions take them."""

from typing import NamedTuple

from heston_xl.numerics.arrays import Floats


class BlackOptions(NamedTuple):
    """A sign is +1 for a call and -1 for a put. `rates` and `yields` are the continuous zero rates to each expiry."""

    signs: Floats
    spots: Floats
    strikes: Floats
    years: Floats
    rates: Floats
    yields: Floats
