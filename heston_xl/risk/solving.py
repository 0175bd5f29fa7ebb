"""The value of one term, such as a coupon, a strike or a barrier, at which one unit of a trade has a given price.

The term may also be the mixing of the model slv.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

from heston_xl.argument_names import names
from heston_xl.engines.settings import TimeBudget
from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.input_warnings import collecting_warnings
from heston_xl.models.slv.model import MIXING, StochasticLocalVol
from heston_xl.numerics.roots import Root, nearest_root
from heston_xl.parsing.switches import plain
from heston_xl.pricing.book import Book
from heston_xl.pricing.dispatch import PricedClaim, caught
from heston_xl.products.product import Product
from heston_xl.products.terms import terms_of
from heston_xl.progress import checkpoint
from heston_xl.risk.blotter import Holdings
from heston_xl.risk.positions import positions_in
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot

SOLVED = "solved"

_NOT_AMOUNTS = ("expiry", "start", "pay_date", "fixings", "quantity")
_FIRST_STEP = 0.02  # This is a share of the term, or the step itself from a term of 0.
_CLOSE_SHARE_OF_ERROR = 0.02
_MIXINGS, _LEAST_ERRORS_APART = (0.0, 0.5, 1.0), 3.0
_ROUNDING = 1e-10


class Solution(NamedTuple):
    """`error` is the value's numerical error, in the units of the term."""

    term: float
    error: float


def solved_terms(holdings: Holdings, settings: DeskSettings) -> dict[int, Solution | InputError]:
    """For each trade that could be read. All the trials share the time limit."""
    snapshot, budget = holdings.snapshot, TimeBudget(settings.pricing.max_seconds)
    book = holdings.book.without_arrays(snapshot.market.value_date)
    trials = dataclasses.replace(settings, keeps_doubtful=True)  # A search may pass through odd terms.
    search = _MixingSearch if plain(settings.solve) == MIXING.name else _TermSearch
    return {
        row: caught(search(product, row in book.untouched, snapshot, trials, budget).solution)
        for row, product in book.products.items()
    }


def with_blanks_solved(book: Book, solutions: Mapping[int, Solution | InputError], settings: DeskSettings) -> Book:
    """A trade that left the term blank takes its solution, for its other statistics."""
    if plain(settings.solve) == MIXING.name:
        return book
    products, faults = dict(book.products), {}
    for row in solutions.keys() & products.keys():
        name, found = term_name(type(products[row]), settings.solve), solutions[row]
        if row in book.guessed or caught(functools.partial(products[row].term, name)) is None:
            if isinstance(found, InputError):
                faults[row] = str(found)
            else:
                products[row] = products[row].with_term(name, found.term)
    return dataclasses.replace(book, products=products).with_faults(faults)


def term_name(product: type[Product], heading: str) -> str:
    """The term that the setting `solve` names, in any case and punctuation."""
    return next((name for name in terms_of(product) if plain(name) == plain(heading)), heading)


@dataclasses.dataclass
class _TermSearch:
    product: Product
    is_untouched: bool
    snapshot: Snapshot
    settings: DeskSettings
    budget: TimeBudget

    def __post_init__(self) -> None:
        self._name = term_name(type(self.product), self.settings.solve)
        self._valued = functools.cache(self._value_and_error)

    def solution(self) -> Solution:
        first = self._first_trial()
        value, error = self._valued(first)  # An error here is the trade's own, and ends the search.
        close_enough = max(_CLOSE_SHARE_OF_ERROR * error, _ROUNDING * max(abs(value), abs(self.settings.price)))
        best, *others = nearest_root(self._miss, first, _FIRST_STEP * (abs(first) or 1.0), close_enough)
        _, error = self._valued(best.argument)
        if not others:  # The first trial had the price, but so might any.
            nearby = first + _FIRST_STEP * (abs(first) or 1.0)
            others = [each for each in [Root(nearby, self._miss(nearby))] if math.isfinite(each.miss)]
        differing = [each for each in others if abs(each.miss - best.miss) > 2.0 * error + close_enough]
        is_bracketed = any(each.miss * best.miss < 0.0 for each in others)
        if abs(best.miss) > close_enough + error * is_bracketed or not any(each.miss != best.miss for each in others):
            raise self._no_solution([best, *others])
        beside = min(
            differing or others, key=lambda each: abs(each.argument - best.argument) if differing else -abs(each.miss)
        )
        slope = (beside.miss - best.miss) / (beside.argument - best.argument)
        return Solution(best.argument, (error + abs(best.miss)) / abs(slope))

    def _first_trial(self) -> float:
        subject = names().setting("solve")
        try:
            given = self.product.term(self._name)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from None
        if self._name in _NOT_AMOUNTS or isinstance(given, bool) or not isinstance(given, float | None):
            raise refusal(subject, self.settings.solve, "name a column that holds a price, a level or an amount")
        spot, terms = self.snapshot.market.spot, vars(self.product)
        return first_guess(type(self.product), self._name, spot, terms) if given is None else given

    def _trial(self, term: float) -> tuple[Product, Snapshot]:
        return self.product.with_term(self._name, term), self.snapshot

    def _value_and_error(self, term: float) -> tuple[float, float]:
        checkpoint()
        product, snapshot = self._trial(term)
        unit = product.but(quantity=1.0)
        book, seconds = dataclasses.replace(Book.of([unit]), untouched=[0] * self.is_untouched), [0.0]

        def count(priced: PricedClaim) -> float:
            seconds.append(priced.valuation.seconds)
            return 0.0

        with collecting_warnings():
            found = positions_in(snapshot, book, self.settings).valued(("value", "error"), self.settings, count)
        self.budget.spent += sum(seconds)
        valuation = found.row(0)
        return valuation.value, valuation.error

    def _miss(self, term: float) -> float:
        self.budget.check(0.0)
        found = caught(lambda: self._valued(term))
        return math.nan if isinstance(found, InputError) else found[0] - self.settings.price

    def _no_solution(self, trials: list[Root]) -> InputError:
        (lowest, *_, highest), price = sorted(trials * 2), self.settings.price
        lead = f"no one {self._name} was found at which one unit is worth {show(price)}."
        tried = f"From {lowest.argument:.6g} to {highest.argument:.6g}"
        if all(each.miss == lowest.miss for each in trials):
            return InputError(f"{lead} {tried} it is always worth {price + lowest.miss:.8g}.")
        return InputError(f"{lead} {tried}, the nearest is {price + trials[0].miss:.8g}, at {trials[0].argument:.6g}.")


class _MixingSearch(_TermSearch):
    """The trade stays as it is, and the leverage is found again for each mixing."""

    def solution(self) -> Solution:
        self._name, price = MIXING.name, self.settings.price
        values, errors = zip(*map(self._valued, _MIXINGS), strict=True)
        worth = "one unit is worth " + listed(f"{v:.6g} at {m:g}" for v, m in zip(values, _MIXINGS, strict=True))
        if max(values) - min(values) <= _LEAST_ERRORS_APART * (errors[0] + errors[-1]) + _ROUNDING * abs(values[0]):
            raise InputError(f"this trade cannot tell the mixing: {worth}. Use a barrier or a touch.")
        crossings = sum((left - price) * (right - price) < 0.0 for left, right in itertools.pairwise(values))
        if crossings > 1:
            raise InputError(f"two mixings give the price {show(price)}: {worth}. Use another barrier or touch.")
        if crossings:
            found = super().solution()
            return found._replace(error=min(found.error, 1.0))
        nearest = min(range(len(values)), key=lambda place: abs(values[place] - price))
        if (miss := abs(values[nearest] - price)) > errors[nearest]:
            raise InputError(f"no mixing from 0 to 1 gives the price {show(price)}: {worth}.")
        return Solution(_MIXINGS[nearest], min((errors[nearest] + miss) / (max(values) - min(values)), 1.0))

    def _first_trial(self) -> float:
        return 0.5

    def _trial(self, term: float) -> tuple[Product, Snapshot]:
        if not isinstance(model := self.snapshot.model, StochasticLocalVol):
            subject = names().setting("solve")
            raise InputError(f"{subject}=mixing needs the model slv, but the snapshot's model is {model.name}.")
        return self.product, dataclasses.replace(self.snapshot, model=model.with_mixing(term))


def first_guess(product: type[Product], name: str, spot: float, terms: Mapping[str, object]) -> float:
    """Where the search starts if the trade leaves the term blank. `terms` are its others, or its cells."""
    is_fraction = "notional" in terms_of(product)
    if name.startswith(("barrier", "couponbarrier", "coupon_barrier")):
        is_above = name == "barrier2" or str(terms.get("barrier_type") or terms.get("type")).lower().startswith(
            ("up", "acc")
        )
        return (1.0 if is_fraction else spot) * (1.2 if is_above else 0.8)
    if name in product.price_terms or (name.startswith("strike") and "numbers" in terms_of(product)):
        return spot
    return 1.0 if name in ("trigger", "strike") else _FIRST_STEP
