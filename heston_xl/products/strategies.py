"""FINCAD's named strategies, by their numbers. Strikes go with legs as in the LIFFE strategy guide."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from heston_xl.errors import percent_hint, refusal, show
from heston_xl.parsing import numbers
from heston_xl.products.payoff import CALL, PUT, Leg, Payoff


@dataclass(frozen=True)
class StrategyDefinition:
    """`terms` names its strikes and other numbers, and `legs` takes them in that order.

    The first `rising` strikes must rise; by default that is all of them.
    """

    names: tuple[str, ...]
    terms: tuple[str, ...]
    legs: Callable[..., tuple[Leg, ...]]
    rising: int = 4
    digital: bool = False

    def checked_payoff(self, given: Sequence[object], subjects: Sequence[str], where: str = "") -> Payoff:
        """`given` holds its terms, and `subjects` their names in a message, which `where` leads."""
        name, strikes = self.names[0], sum(term.startswith("K") for term in self.terms)
        terms = [_checked(cell, term, where + own) for cell, term, own in zip(given, self.terms, subjects, strict=True)]
        for n in range(1, min(strikes, self.rising)):
            if terms[n] <= terms[n - 1]:
                rule = f'be above {subjects[n - 1]}, {show(terms[n - 1])}, for "{name}"'
                raise refusal(where + subjects[n], terms[n], rule)
        if strikes == 2 and terms[0] == terms[1]:
            raise refusal(where + subjects[1], terms[1], f'differ from {subjects[0]} for "{name}"')
        return Payoff(digitals=self.legs(*terms)) if self.digital else Payoff(self.legs(*terms))


def _checked(cell: object, term: str, subject: str) -> float:
    if term.startswith("K"):
        return numbers.positive(cell, subject)
    if term.startswith("n"):
        return numbers.whole(cell, subject, 1, 10**12)
    value = numbers.number(cell, subject) if term == "fraction" else numbers.amount(cell, subject)
    if term == "fraction" and not 0.0 <= value <= 1.0:
        raise refusal(subject, value, "lie between 0 and 1", percent_hint(max(value, 0.0), 1.0))
    return value


def _call(strike: float, quantity: float = 1.0) -> Leg:
    return Leg(quantity, CALL, strike)


def _put(strike: float, quantity: float = 1.0) -> Leg:
    return Leg(quantity, PUT, strike)


_ONE, _TWO, _THREE, _FOUR = ("K",), ("K1", "K2"), ("K1", "K2", "K3"), ("K1", "K2", "K3", "K4")
_RATIO = ("K1", "K2", "n1", "n2")
_define = StrategyDefinition

STRATEGIES = {
    2: _define(("call", "vanilla call"), _ONE, lambda k: (_call(k),)),
    3: _define(("put", "vanilla put"), _ONE, lambda k: (_put(k),)),
    4: _define(("binary call",), ("K", "cash"), lambda k, cash: (_call(k, cash),), digital=True),
    5: _define(("binary put",), ("K", "cash"), lambda k, cash: (_put(k, cash),), digital=True),
    6: _define(("call spread", "call (bull) spread", "bull spread"), _TWO, lambda a, b: (_call(a), _call(b, -1))),
    7: _define(("put spread", "put (bear) spread", "bear spread"), _TWO, lambda a, b: (_put(a, -1), _put(b))),
    8: _define(("risk reversal", "risk reversal (collar)", "collar"), _TWO, lambda a, b: (_put(a), _call(b, -1))),
    9: _define(("seagull",), _THREE, lambda a, b, c: (_put(a, -1), _put(b), _call(c, -1))),
    10: _define(("straddle",), _ONE, lambda k: (_call(k), _put(k))),
    11: _define(("strangle",), _TWO, lambda a, b: (_put(a), _call(b))),
    12: _define(("guts",), _TWO, lambda a, b: (_call(a), _put(b))),
    13: _define(("butterfly",), _TWO, lambda a, b: (_call(a), _call((a + b) / 2, -2), _call(b))),
    14: _define(
        ("condor",),
        _TWO,
        lambda a, b: (_call(a), _call((2 * a + b) / 3, -1), _call((a + 2 * b) / 3, -1), _call(b)),
    ),
    15: _define(("iron butterfly",), _THREE, lambda a, b, c: (_put(a, -1), _put(b), _call(b), _call(c, -1))),
    16: _define(("iron condor",), _FOUR, lambda a, b, c, d: (_put(a, -1), _put(b), _call(c), _call(d, -1))),
    17: _define(("box",), _TWO, lambda a, b: (_call(a), _put(a, -1), _put(b), _call(b, -1))),
    18: _define(("ratio call spread",), _RATIO, lambda a, b, m, n: (_call(a, -m), _call(b, n))),
    19: _define(("ratio put spread",), _RATIO, lambda a, b, m, n: (_put(a, m), _put(b, -n))),
    20: _define(("synthetic forward",), _ONE, lambda k: (_call(k), _put(k, -1))),
    21: _define(("participating forward (put)",), ("K", "fraction"), lambda k, p: (_call(k), _put(k, -p))),
    22: _define(("participating forward (call)",), ("K", "fraction"), lambda k, p: (_put(k), _call(k, -p))),
    23: _define(("call ladder",), _THREE, lambda a, b, c: (_call(a), _call(b, -1), _call(c, -1))),
    24: _define(("put ladder",), _THREE, lambda a, b, c: (_put(a, -1), _put(b, -1), _put(c))),
    25: _define(("call spread vs. put",), _THREE, lambda a, b, c: (_call(a), _call(b, -1), _put(c, -1)), rising=2),
    26: _define(("put spread vs. call",), _THREE, lambda a, b, c: (_put(a, -1), _put(b), _call(c, -1)), rising=2),
    27: _define(("straddle vs. call",), _TWO, lambda a, b: (_call(a), _put(a), _call(b, -1)), rising=1),
    28: _define(("straddle vs. put",), _TWO, lambda a, b: (_call(a), _put(a), _put(b, -1)), rising=1),
}

MULTI_LEG_STRATEGIES = {strategy.names[0]: strategy for code, strategy in STRATEGIES.items() if code > 5}
"""By name, without the plain and the binary calls and puts."""
