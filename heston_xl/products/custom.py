"""A payoff that is written in cells, as formulas in the columns of its schedule."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from heston_xl.errors import listed, refusal, show
from heston_xl.market.dates import DAY, NOW
from heston_xl.market.market import Market
from heston_xl.market.past_prices import day_of
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.market.schedules import Schedule
from heston_xl.numerics.arrays import PerPath
from heston_xl.parsing.numbers import number
from heston_xl.parsing.switches import plain
from heston_xl.products.custom_claim import CustomClaim
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.payoff_table import HIGH, INITIAL, LOW, PRICE, PayoffTable
from heston_xl.products.structured import StructuredProduct, fixings_in_state
from heston_xl.products.terms import Positive
from heston_xl.products.window import Window

_LIKE_A_SHARE = (0.25, 4.0)


def _named_numbers(given: object, subject: str) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise refusal(subject, given, 'be a dict of names and numbers, such as {"strike": 100}')
    is_truth = {name for name, cell in given.items() if str(cell).strip().lower() in ("true", "false")}
    return {
        plain(str(name)): float(str(cell).strip().lower() == "true") if name in is_truth else number(cell, str(name))
        for name, cell in given.items()
    }


@dataclass(frozen=True, kw_only=True)
class CustomPayoff(StructuredProduct):
    """Pays as the columns of its `Schedule` say: `pay`, `stop`, `holder_ends`, `issuer_ends`, and any variables.

    numbers: the values of the other names in the formulas. In a table they are the trade's own columns.
    initial: the value of S0, by default the price at the start.

    Once it has begun, `numbers` also holds what the formulas remember: `low` and `high`, `last_fixing` for PREV(S),
    and such as `prev_gains` for PREV(gains).
    """

    numbers: Annotated[Mapping[str, float], _named_numbers] = dataclasses.field(default_factory=dict)
    initial: Positive | None = None

    type_names = {"custom": {}}
    price_terms = ("initial",)
    start_terms = ("initial",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.fixings, Schedule):
            raise refusal("fixings", self.fixings, "name the schedule with its formulas")
        vars(self)["_table"] = PayoffTable.of(self.fixings)
        self._table.require_inputs(self._inputs)
        vars(self).update({name: self.numbers.get(plain(name)) for name in self.state_terms if name != "unpaid"})

    def _read_schedule(self, schedule: Schedule) -> None:
        """Its columns are formulas, not terms."""

    def schedule_warnings(self) -> Iterator[str]:
        if unused := self._table.unused_headings:
            yield (
                f"no formula uses these columns of its schedule: {listed(map(show, unused))}. "
                "Only pay, stop, holder_ends and issuer_ends have a meaning of their own."
            )

    @property
    def _table(self) -> PayoffTable:
        return vars(self)["_table"]  # type: ignore[no-any-return]

    @property
    def _inputs(self) -> dict[str, float]:
        return {**self.numbers, **({"initial": self.initial} if self.initial else {})}

    @property
    def strike(self) -> float | None:
        return self.numbers.get("strike")

    @property
    def state_terms(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*_remembered_terms(self._table), *_extremes(self._table), "unpaid")

    @classmethod
    def own_headings(cls, fixings: object) -> Collection[str]:
        if not isinstance(fixings, Schedule):
            return ()
        table = PayoffTable.of(fixings)
        return {*table.inputs, *map(plain, _remembered_terms(table)), *_extremes(table)}

    def with_term(self, name: str, number: float) -> Self:
        if plain(name) in self._table.inputs and name != "initial":
            return dataclasses.replace(self, numbers={**self.numbers, plain(name): number})
        return super().with_term(name, number)

    def term(self, name: str) -> object:
        if plain(name) in self._table.inputs:
            return self._inputs[plain(name)]
        return super().term(name)

    @property
    def needs_initial(self) -> bool:
        is_first_base = PRICE in self._table.remembered and not vars(self)["last_fixing"]
        return INITIAL in self._table.built_ins or is_first_base

    def claim(self, **shared: Any) -> CustomClaim:
        own = vars(self)
        return CustomClaim(
            **shared,
            state=tuple(own[name] or 0.0 for name in _remembered_terms(self._table)),
            initial=self.initial,
            table=self._table,
            inputs=tuple((name, self._inputs[name]) for name in self._table.inputs),
            extremes=tuple(own[name] for name in _extremes(self._table)),
        )

    def with_state(self, state: Sequence[float]) -> Self:
        """PREV(S) is 0 until the first fixing, when it stands for S0."""
        found: dict[str, float | None] = dict(zip(_remembered_terms(self._table), state, strict=True))
        return self.but(**found | ({"last_fixing": None} if found.get("last_fixing") == 0.0 else {}))

    def require_state(self, window: Window) -> None:
        has_fixed = fixings_in_state(window) > 0
        for name, column in zip(_remembered_terms(self._table), self._table.remembered, strict=True):
            if has_fixed:
                self.past_value(name, f"the last value of {self._table.headings.get(column, 'S')}")
            elif given := getattr(self, name):
                raise refusal(name, given, "be blank or 0: no fixing has passed")
        for name in _extremes(self._table):
            meaning = f"the {'lowest' if name == LOW else 'highest'} price so far"
            if (level := self.base_level(name, window, meaning)) is not None and level <= 0.0:
                raise refusal(name, level, f"be above 0, as it is {meaning}")

    def watched_in(self, elapsed: Elapsed) -> tuple[Self, Sequence[Sequence[PerPath]]]:
        """The extremes are those of the closes."""
        if not (names := _extremes(self._table)):
            return self, ()
        moments, prices = elapsed.prices()
        days = [*map(day_of, elapsed.fixing_moments(self.fixings))]
        latest = np.searchsorted([*map(day_of, moments)], days, "right") - 1
        running = {}
        for name in names:
            furthest = np.minimum if name == LOW else np.maximum
            running[name] = furthest.accumulate(furthest(prices, getattr(self, name) or prices[0]))
        so_far = {name: float(levels[-1]) for name, levels in running.items()}
        return self.but(**so_far), [levels[latest].tolist() for levels in running.values()]

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        """Formulas that know no earlier price can use a strike or a barrier only as a price."""
        yield from super().term_warnings(market, window)
        if INITIAL not in self._table.built_ins and PRICE not in self._table.remembered and not self.initial:
            for name in (name for name in ("strike", "barrier") if name in self._table.inputs):
                if _LIKE_A_SHARE[0] < (level := self.numbers[name]) < _LIKE_A_SHARE[1] and is_far(level, market.spot):
                    yield far_level_warning(name, level, market.spot)

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        whole = self.window(market, self.fixings)
        past = whole.past_fixings
        if 0 < past < (whole.fixings or 0) and whole.times[past - 1] > NOW - DAY and self._table.has_right(past - 1):
            yield "it could have been ended today, but is valued as if it had not been."
        for name, given in self.numbers.items():
            if given and name not in self.own_headings(self.fixings):
                yield f"{name} is {show(given)}, but has no effect, as no formula uses it."


def _remembered_terms(table: PayoffTable) -> list[str]:
    return ["last_fixing" if name == PRICE else f"prev_{name}" for name in table.remembered]


def _extremes(table: PayoffTable) -> list[str]:
    return [name for name in (LOW, HIGH) if name in table.built_ins]
