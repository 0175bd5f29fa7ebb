"""The settings of a valuation, and its statistics."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from heston_xl.engines.european import STATISTICS
from heston_xl.engines.valuation import ALL_STATISTICS
from heston_xl.errors import InputError, refusal
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import Setting, boolean, one_of
from heston_xl.parsing.switches import plain, suggestion

AUTO, EXACT, GRID, SIMULATION = "auto", "exact", "pde", "mc"
_SYNONYMS = {"transform": EXACT, "fourier": EXACT, "grid": GRID, "simulation": SIMULATION, "montecarlo": SIMULATION}
_STATISTIC_NAMES = {plain(name): name for name in ALL_STATISTICS}


def _method(cell: object, subject: str) -> str:
    return _SYNONYMS.get(plain(str(cell))) or one_of(AUTO, EXACT, GRID, SIMULATION)(cell, subject)


def _tolerance(cell: object, subject: str) -> float:
    if not 1e-15 <= (value := numbers.number(cell, subject)) < 1.0:
        raise refusal(subject, value, "be a share of the strike, from 1e-15 and below 1")
    return value


def _count(lowest: int, highest: int) -> Any:
    return functools.partial(numbers.whole, lowest=lowest, highest=highest)


SETTINGS = (
    Setting("method", "auto (the default), exact for the transforms, pde for the grid, or mc for simulation", _method),
    Setting("tolerance", "the error wanted, as a share of the strike or of the cash paid", _tolerance),
    Setting("factor", "the one row of the model that parameter Greeks move; by default all", _count(1, 10**6)),
    Setting("max_seconds", "the longest that the call may be expected to take; by default 60", numbers.positive),
    Setting("paths", "simulated paths, in place of a tolerance", _count(2, 10**10)),
    Setting("steps", "time steps of the grid or the simulation, in place of a tolerance", _count(1, 10**6)),
    Setting("spot_points", "the grid's points along the spot", _count(10, 10_000)),
    Setting("variance_points", "the grid's points along the variance", _count(6, 2000)),
    Setting("seed", "picks other random numbers; by default 0", _count(0, 2**31 - 1)),
    Setting("sobol", "FALSE for plain pseudo-random numbers", boolean),
    Setting("threads", "by default one for each core; the numbers do not depend on it", _count(1, 1024)),
)


@dataclass(frozen=True)
class Choices:
    """The `SETTINGS`, with their defaults."""

    method: str = AUTO
    tolerance: float | None = None
    factor: int | None = None
    max_seconds: float = 60.0
    paths: int | None = None
    steps: int | None = None
    spot_points: int | None = None
    variance_points: int | None = None
    seed: int = 0
    sobol: bool = True
    threads: int | None = None

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        return cls(**{setting.name: given[setting.name] for setting in SETTINGS if setting.name in given})


def statistic(cell: object, subject: str) -> str:
    """A statistic's name, from the name or from FINCAD's number."""
    if (name := _STATISTIC_NAMES.get(plain(str(cell)))) is not None:
        return name
    try:
        return STATISTICS[numbers.whole(cell, subject, 1, len(STATISTICS)) - 1]
    except InputError:
        rule = f"be a number from 1 to {len(STATISTICS)}, or one of: {', '.join(ALL_STATISTICS)}"
        raise refusal(subject, cell, rule, suggestion(cell, ALL_STATISTICS)) from None
