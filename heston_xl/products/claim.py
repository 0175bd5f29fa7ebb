"""A claim: one unit of what a product still has to pay, with times in years. It is all that an engine sees."""

import dataclasses
import enum
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from heston_xl.errors import InputError
from heston_xl.market.dates import NOW
from heston_xl.numerics.arrays import Floats
from heston_xl.products.dry_run import DryRun
from heston_xl.products.paths import CashFlow, PathView
from heston_xl.products.payoff import Payoff
from heston_xl.products.window import Barrier, Window

_ORDINARY_MOVES, _LARGE_MOVES = np.geomspace(0.5, 2.0, 9), np.geomspace(1 / 64, 64.0, 49)


class Exercise(enum.Enum):
    EUROPEAN = "european"
    AMERICAN = "american"  # The holder may exercise at any time in the window.
    BERMUDAN = "bermudan"  # The holder may exercise at the fixings.


class ExercisePeriod(NamedTuple):
    first: float
    last: float  # It equals `first` for a single date.
    strike: float


class EarlyExercise(NamedTuple):
    """The right to take a long call or put, or a digital's cash, in rising periods. The claim pays nothing else."""

    quantity: float
    sign: float
    periods: tuple[ExercisePeriod, ...]
    is_american: bool = False  # This says that one period fills the claim's window.
    is_digital: bool = False
    barrier: Barrier | None = None  # It is watched in the claim's window.
    held_to_expiry: "Claim | None" = None  # The claim is worth at least as much as this one.
    as_touch: "Claim | None" = None  # The claim equals this one, which leaves the holder no choice.


@dataclass(frozen=True)
class Claim(ABC):
    """Only `cash_flows` must be written. Where a default cannot know the answer, the result is refused or withheld.

    Its fields must be hashable, so that equal claims are priced once: use tuples, not lists or arrays.
    """

    window: Window

    @abstractmethod
    def cash_flows(self, path: PathView) -> Iterable[CashFlow]:
        """What the holder receives on each path, if any right to exercise early is left unused."""

    def early_ends(self, path: PathView) -> CashFlow | None:
        """Each path's chance of ending at each time before it has run its course. None if it always does run it."""
        return None

    @property
    def european_payoff(self) -> Payoff | None:
        """The claim as calls, puts and digitals at expiry, if that is all that it is."""
        return None

    @property
    def early_exercise(self) -> EarlyExercise | None:
        return None

    @property
    def by_fixing(self) -> Any:
        """The claim as a `StructuredClaim`, if it is one."""
        return None

    @property
    def quanto(self) -> Any:
        """Its `QuantoTerms`, if it pays in another currency than the underlying's."""
        return None

    @property
    def unconverted(self) -> "Claim":
        """The same amounts in the underlying's currency."""
        return self

    @property
    def is_sure_cash(self) -> bool:
        """Whether it pays a known sum at expiry, and nothing else."""
        return (payoff := self.european_payoff) is not None and not (payoff.legs or payoff.units)

    @property
    def can_be_ended_by_choice(self) -> bool:
        """By its holder or its issuer. `cash_flows` is then not all that it is worth."""
        return self.early_exercise is not None or bool(self.by_fixing and self.by_fixing.dates_with_rights)

    @property
    def never_negative(self) -> bool:
        """If true, an engine may raise an estimate below 0 to 0."""
        return False

    def dry_run(self, spot: float, multiples: Floats = _ORDINARY_MOVES) -> DryRun:
        return DryRun(self.cash_flows, self.window.expiry, spot, multiples)

    def event_times(self, spot: float) -> Floats:
        """The future times at which something happens, in order, expiry included."""
        edges = (
            [time for period in exercise.periods for time in period[:2]] if (exercise := self.early_exercise) else []
        )
        window = self.window
        times = np.hstack([window.start, window.expiry, window.future_fixings(), edges, *self.dry_run(spot).times])
        return np.unique(times[times > NOW])

    def scale(self, spot: float) -> float:
        """What a tolerance is a share of. The default is the most that is paid if the price halves or doubles."""
        for multiples in (_ORDINARY_MOVES, _LARGE_MOVES):
            sizes = np.abs(self.dry_run(spot, multiples).total)
            if largest := float(sizes[np.isfinite(sizes)].max(initial=0.0)):
                return largest
        return spot

    @property
    def strikes(self) -> tuple[float, ...] | None:
        """What dual_delta moves: by default the field `strike`. None withholds that Greek, and () makes it 0."""
        strike = getattr(self, "strike", None)
        return (strike,) if isinstance(strike, int | float) else None

    def with_strikes_shifted(self, shift: float) -> Self:
        return dataclasses.replace(self, strike=self.strikes[0] + shift) if self.strikes else self  # type: ignore[call-arg]

    def aged(self, years: float, spot: float) -> Self:
        """The claim after the price has stood at `spot` for a while, during which none of its events falls."""
        return dataclasses.replace(self, window=self.window.aged(years))

    def level_at_start(self, known: float | None, spot: float) -> float | None:
        """For `aged`: a level that is fixed at the start. A claim that starts now takes the spot."""
        return spot if known is None and self.window.start <= NOW else known

    def at_spot(self, spot: float) -> "Claim":
        """The claim once any barrier that today's spot touches has had its effect."""
        return self

    def payoff_now(self, spot: float) -> Payoff:
        """What it pays if it expires on the value date, as a function of the spot."""
        raise InputError("expiry is the value date, but must be later: this product cannot be valued on its last day.")


WeightedClaims = tuple[tuple[float, Claim], ...]
"""Claims, each with its signed weight."""
