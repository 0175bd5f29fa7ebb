"""The settings and the statistics of a valuation, as any front end gives them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

from heston_xl.argument_names import names
from heston_xl.engines.registry import OWN_METHODS
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.statistics import ALL_STATISTICS, NUMBERED_STATISTICS
from heston_xl.errors import refusal
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import between, count, declared_settings, one_of
from heston_xl.parsing.switches import Switch, plain, suggestion

_SYNONYMS = {"transform": "exact", "fourier": "exact", "grid": "pde", "simulation": "mc", "montecarlo": "mc"}
_MOST_STEPS = 20_000  # A simulation can hold no more. A named method, such as a tree, may need more.


def _method(cell: object, subject: str) -> str:
    if (name := _SYNONYMS.get(plain(str(cell)), plain(str(cell)))) in OWN_METHODS:
        return name
    from heston_xl.engines.classic.registry import METHODS

    return str(one_of(*OWN_METHODS, *METHODS)(cell, subject))


def _rule(cell: object, subject: str) -> str:
    from heston_xl.engines.classic.rules import RULES

    return str(one_of(*RULES)(cell, subject))


def _tolerance(cell: object, subject: str) -> float:
    if not 1e-15 <= (value := numbers.number(cell, subject)) < 1.0:
        raise refusal(subject, value, "be a share of the strike, from 1e-15 and below 1")
    return value


class NamedMethodKeywords(TypedDict, total=False):
    rule: Annotated[str, "a named integral's quadrature rule, such as gauss-laguerre", _rule]
    nodes: Annotated[int, "the nodes of a named rule or transform", count(2, 2**22)]
    lower_limit: Annotated[
        float, "where a named integral, or the search for an exercise level, starts", between(0, 1e9)
    ]
    upper_limit: Annotated[float, "where it ends", between(1e-3, 1e9)]
    damping: Annotated[float, "Carr and Madan's alpha: above 0 for a call, below -1 for a put", between(-1e4, 1e4)]
    strike_step: Annotated[float, "the fractional FFT's step in the log strike", between(1e-9, 1)]
    terms: Annotated[int, "the terms of Medvedev and Scaillet's series; by default 5", count(2, 8)]
    control_variate: Annotated[bool, "FALSE for a named American value without the exact European's help"]
    mesh: Annotated[Literal["concentrated", "uniform"], "a named grid's nodes: concentrated (the default) or uniform"]


class CompareKeywords(NamedMethodKeywords, total=False):
    tolerance: Annotated[float, "the error wanted, as a share of the strike or of the cash paid", _tolerance]
    factor: Annotated[int, "the one row of the model that parameter Greeks move; by default all", count(1, 10**6)]
    max_seconds: Annotated[float, "the time limit, counted from the work; by default 60", numbers.positive]
    paths: Annotated[int, "simulated paths, in place of a tolerance", count(2, 10**10)]
    steps: Annotated[int, "time steps of the grid or the simulation, in place of a tolerance", count(1, 10**6)]
    spot_points: Annotated[int, "the grid's points along the spot", count(10, 10_000)]
    variance_points: Annotated[int, "the grid's points along the variance", count(6, 2000)]
    seed: Annotated[int, "picks other random numbers; by default 0", count(0, 2**31 - 1)]
    sobol: Annotated[bool, "FALSE for plain pseudo-random numbers"]
    threads: Annotated[int, "by default one for each core; the numbers do not depend on it", count(1, 1024)]


class PricingKeywords(CompareKeywords, total=False):
    method: Annotated[str, "auto (the default), exact, pde, mc, or the name of a method of the literature", _method]


# The commonest come first in help and in messages.
COMPARE_SETTINGS = tuple(
    sorted(declared_settings(CompareKeywords), key=lambda setting: setting.name in NamedMethodKeywords.__annotations__)
)
PRICING_SETTINGS = (declared_settings(PricingKeywords)[-1], *COMPARE_SETTINGS)


def pricing_settings(decoded: Mapping[str, Any]) -> PricingSettings:
    settings = PricingSettings(**decoded)
    if (settings.steps or 0) > _MOST_STEPS and settings.method in OWN_METHODS:
        raise refusal(names().setting("steps"), settings.steps, f"be a whole number from 1 to {_MOST_STEPS:,}")
    return settings


class StatisticChoice:
    """The statistics that a function offers. Each is read by its name, or by FINCAD's number if it has one."""

    def __init__(self, offered: Sequence[str]) -> None:
        self.numbered = Switch({code: [name] for code, name in enumerate(NUMBERED_STATISTICS, 1) if name in offered})
        self._names = {plain(name): name for name in offered}

    def read(self, cell: object, subject: str) -> str:
        if isinstance(cell, str) and (name := self._names.get(plain(cell))):
            return name
        offered = self._names.values()
        if len(offered) == len(self.numbered.names) or numbers.number_or_nan(cell) in self.numbered.names:
            return self.numbered.names[self.numbered.code(cell, subject)]
        rule = f"be a statistic's number, up to {len(NUMBERED_STATISTICS)}, or one of: {', '.join(offered)}"
        raise refusal(subject, cell, rule, suggestion(cell, offered))


ANY_STATISTIC = StatisticChoice(ALL_STATISTICS)
