"""The settings of a valuation, and the limit on its time."""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

from heston_xl.errors import InputError

AUTO = "auto"

LONGEST_SECONDS = 600.0
"""The default limit on a fit or an array of European options, neither of which can return a part of its result."""


@dataclass(frozen=True)
class PricingSettings:
    """None leaves a setting to the engine. `pricing.settings.PricingKeywords` says what each means."""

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
    # Only the named methods take the next nine.
    rule: str | None = None
    nodes: int | None = None
    lower_limit: float | None = None
    upper_limit: float | None = None
    damping: float | None = None
    strike_step: float | None = None
    terms: int | None = None
    control_variate: bool = True
    mesh: str | None = None
    repeats: int = 1
    """How many times a named method will run within `max_seconds`, for Greeks or other methods. No user sets it."""
    coarseness: float = 1.0
    """Widens the default tolerance, and divides the usual work. A ladder's large moves need less than a price."""

    @property
    def grid_sizes(self) -> tuple[int | None, int | None, int | None]:
        return self.spot_points, self.variance_points, self.steps

    def check_time(self, seconds: float) -> None:
        """Refuses one run's work if all the repeats of it would take too long."""
        TimeBudget(self.max_seconds).check(self.repeats * seconds)


class TooSlow(InputError):
    def __init__(self, seconds: float, limit: float) -> None:
        super().__init__(
            f"this would take about {math.ceil(seconds):,} seconds, but the limit is {limit:g}. "
            f"Ask for less, or allow it with the setting max_seconds={math.ceil(2 * seconds)}."
        )
        self.seconds = seconds


class Overrun(Exception):
    """Work that is within its own limit, but beyond its `Allowance`. It is no InputError, so no engine catches it."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


@dataclass
class Allowance:
    """The part of a call's time that one job may use. Engines do not see it, so it changes none of their numbers.

    granted: the most work that the job has been allowed to begin, which bounds what it has done.
    """

    seconds: float
    granted: float = 0.0
    _outer: "Allowance | None" = field(default_factory=lambda: _ALLOWANCE.get(), init=False, repr=False)

    @contextlib.contextmanager
    def in_force(self) -> Iterator[None]:
        token = _ALLOWANCE.set(self)
        try:
            yield
        finally:
            _ALLOWANCE.reset(token)

    def ask(self, seconds: float) -> None:
        if seconds > self.seconds:
            raise Overrun(seconds)
        self.granted = max(self.granted, seconds)
        if self._outer is not None:  # A job within another counts towards it, but is not held to it.
            self._outer.granted = max(self._outer.granted, seconds)


_ALLOWANCE: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


@dataclass
class TimeBudget:
    """Seconds are counted from operations, never from the clock, so the same inputs always give the same numbers."""

    limit: float
    spent: float = 0.0

    def check(self, seconds: float) -> None:
        if self.spent + seconds > self.limit:
            raise TooSlow(self.spent + seconds, self.limit)
        if (allowance := _ALLOWANCE.get()) is not None:
            allowance.ask(self.spent + seconds)

    def spend(self, seconds: float) -> None:
        self.check(seconds)
        self.spent += seconds
