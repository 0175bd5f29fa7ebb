"""FINCAD's named strategies, `payoff_type` 2 to 28. Strikes go with legs as in the LIFFE strategy guide."""

from collections.abc import Callable
from dataclasses import dataclass

from heston_xl.products.payoff import CALL, PUT, Leg, Payoff


@dataclass(frozen=True)
class Strategy:
    """`terms` names the cells of `strike_tbl`, and `legs` takes them in that order.

    The first `rising` strikes must rise; by default that is all of them.
    """

    names: tuple[str, ...]
    terms: tuple[str, ...]
    legs: Callable[..., tuple[Leg, ...]]
    rising: int = 4
    digital: bool = False

    def payoff(self, *terms: float) -> Payoff:
        return Payoff(digitals=self.legs(*terms)) if self.digital else Payoff(self.legs(*terms))


def _call(strike: float, quantity: float = 1.0) -> Leg:
    return Leg(quantity, CALL, strike)


def _put(strike: float, quantity: float = 1.0) -> Leg:
    return Leg(quantity, PUT, strike)


_ONE, _TWO, _THREE, _FOUR = ("K",), ("K1", "K2"), ("K1", "K2", "K3"), ("K1", "K2", "K3", "K4")
_RATIO = ("K1", "K2", "n1", "n2")

STRATEGIES = {
    2: Strategy(("call", "vanilla call"), _ONE, lambda k: (_call(k),)),
    3: Strategy(("put", "vanilla put"), _ONE, lambda k: (_put(k),)),
    4: Strategy(("binary call",), ("K", "cash"), lambda k, cash: (_call(k, cash),), digital=True),
    5: Strategy(("binary put",), ("K", "cash"), lambda k, cash: (_put(k, cash),), digital=True),
    6: Strategy(("call spread", "call (bull) spread", "bull spread"), _TWO, lambda a, b: (_call(a), _call(b, -1))),
    7: Strategy(("put spread", "put (bear) spread", "bear spread"), _TWO, lambda a, b: (_put(a, -1), _put(b))),
    8: Strategy(("risk reversal", "risk reversal (collar)", "collar"), _TWO, lambda a, b: (_put(a), _call(b, -1))),
    9: Strategy(("seagull",), _THREE, lambda a, b, c: (_put(a, -1), _put(b), _call(c, -1))),
    10: Strategy(("straddle",), _ONE, lambda k: (_call(k), _put(k))),
    11: Strategy(("strangle",), _TWO, lambda a, b: (_put(a), _call(b))),
    12: Strategy(("guts",), _TWO, lambda a, b: (_call(a), _put(b))),
    13: Strategy(("butterfly",), _TWO, lambda a, b: (_call(a), _call((a + b) / 2, -2), _call(b))),
    14: Strategy(
        ("condor",),
        _TWO,
        lambda a, b: (_call(a), _call((2 * a + b) / 3, -1), _call((a + 2 * b) / 3, -1), _call(b)),
    ),
    15: Strategy(("iron butterfly",), _THREE, lambda a, b, c: (_put(a, -1), _put(b), _call(b), _call(c, -1))),
    16: Strategy(("iron condor",), _FOUR, lambda a, b, c, d: (_put(a, -1), _put(b), _call(c), _call(d, -1))),
    17: Strategy(("box",), _TWO, lambda a, b: (_call(a), _put(a, -1), _put(b), _call(b, -1))),
    18: Strategy(("ratio call spread",), _RATIO, lambda a, b, m, n: (_call(a, -m), _call(b, n))),
    19: Strategy(("ratio put spread",), _RATIO, lambda a, b, m, n: (_put(a, m), _put(b, -n))),
    20: Strategy(("synthetic forward",), _ONE, lambda k: (_call(k), _put(k, -1))),
    21: Strategy(("participating forward (put)",), ("K", "fraction"), lambda k, p: (_call(k), _put(k, -p))),
    22: Strategy(("participating forward (call)",), ("K", "fraction"), lambda k, p: (_put(k), _call(k, -p))),
    23: Strategy(("call ladder",), _THREE, lambda a, b, c: (_call(a), _call(b, -1), _call(c, -1))),
    24: Strategy(("put ladder",), _THREE, lambda a, b, c: (_put(a, -1), _put(b, -1), _put(c))),
    25: Strategy(("call spread vs. put",), _THREE, lambda a, b, c: (_call(a), _call(b, -1), _put(c, -1)), rising=2),
    26: Strategy(("put spread vs. call",), _THREE, lambda a, b, c: (_put(a, -1), _put(b), _call(c, -1)), rising=2),
    27: Strategy(("straddle vs. call",), _TWO, lambda a, b: (_call(a), _put(a), _call(b, -1)), rising=1),
    28: Strategy(("straddle vs. put",), _TWO, lambda a, b: (_call(a), _put(a), _put(b, -1)), rising=1),
}
