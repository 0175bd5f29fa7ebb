"""One trade by every method that applies to it."""

import dataclasses
import functools
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Unpack

from heston_xl.engines.base import Engine, Valuation
from heston_xl.engines.classic.base import Declined
from heston_xl.engines.classic.engine import answer, applies
from heston_xl.engines.classic.registry import METHODS, NamedMethod
from heston_xl.engines.fourier.engine import FOURIER, european_value
from heston_xl.engines.registry import engine_for, engines_for
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import AUTO, Allowance, Overrun
from heston_xl.errors import InputError
from heston_xl.market.market import Market, checked_market
from heston_xl.models.base import Model, checked_model
from heston_xl.numerics import code_cache
from heston_xl.parsing.settings import decode_settings
from heston_xl.pricing.book import Book
from heston_xl.pricing.named_methods import NEGLIGIBLE, default_settings
from heston_xl.pricing.settings import COMPARE_SETTINGS, CompareKeywords, NamedMethodKeywords, pricing_settings
from heston_xl.pricing.value import claims_of, value_book
from heston_xl.products.product import Product
from heston_xl.progress import Cancelled, checkpoint, reporting

_NOTABLE = 0.01  # A difference of a larger share of the default's value gets a warning.


class Opinion(NamedTuple):
    """One method's present value of a trade. If the method has declined, that is NaN and the remark says why.

    error: as far as the method itself knows it. seconds: by the clock.
    remark: it starts with "Warning" if the value is more than 1% from the default method's.
    """

    method: str
    value: float
    remark: str
    error: float = 0.0
    seconds: float = 0.0


class _Entrant(NamedTuple):
    """`weakness` explains a value that is far off. `family_size` methods share the limit that it checks itself by."""

    name: str
    work: Callable[[], Opinion]
    weakness: str = ""
    family_size: int = 1


def compare(trade: Product, model: Model, market: Market, **settings: Unpack[CompareKeywords]) -> list[Opinion]:
    """The default method's opinion comes first. Each setting goes to the named methods that take it.

    A method for which `max_seconds` leaves no time declines, and so do those that remain when the call is cancelled.
    """
    book, given = Book.of([trade]), decode_settings(settings.items(), COMPARE_SETTINGS)
    model, market, usual_settings = (
        checked_model(model),
        checked_market(market),
        default_settings(pricing_settings(given)),
    )
    claims = [(weight, Scenario(claim, model, market)) for weight, claim in claims_of(trade, market)]
    live = [(weight, scenario) for weight, scenario in claims if scenario.claim.window.expiry]
    for _, scenario in live:
        market.at_expiry(scenario.claim.window.expiry)  # A bad curve fails the whole call.
    paid_now = sum(weight * european_value(scenario) for weight, scenario in claims if not scenario.claim.window.expiry)

    def by_engine(engine: Engine, method: str) -> Opinion:
        own = dataclasses.replace(usual_settings, method=method)
        results = value_book(book, model, market, ["value", "error"], own)
        if math.isnan(results["value"][0]):
            checkpoint()
        found = results.row(0)
        value, error = found.value, found.error
        size = "good to ten digits or more" if error <= 1e-10 * abs(value) else f"its own error estimate is {error:.2g}"
        return Opinion(
            engine.method, value, f"{'The default. ' * (method == AUTO)}{engine.description}; {size}.", error
        )

    def by_name(method: NamedMethod, repeats: int) -> Opinion:
        unused = NamedMethodKeywords.__annotations__.keys() - method.family.settings
        own = pricing_settings(
            {name: each for name, each in given.items() if name not in unused} | {"repeats": repeats}
        )
        found: list[tuple[float, Valuation]] = [(weight, answer(method, scenario, own)) for weight, scenario in live]
        remark = f": {found[0][1].remark}" if len(found) == 1 and found[0][1].remark else ""
        noise = sum(abs(weight) * each.error for weight, each in found)
        total = paid_now + sum(weight * each.value for weight, each in found)
        return Opinion(method.name, total, f"{method.paper}{remark}.", 3.0 * noise)

    usual = engine_for(live[0][1], AUTO) if live else FOURIER
    entrants = [_Entrant(usual.method, functools.partial(by_engine, usual, AUTO))]
    named = [method for method in METHODS.values() if live and all(applies(method, scenario) for _, scenario in live)]
    # With early exercise, the simulation is listed under its authors' names instead.
    listed = {usual.method, "mc"} if METHODS["longstaff-schwartz"] in named else {usual.method}
    for engine in engines_for(live[0][1]) if live else ():
        if engine.method not in listed and not any(engine.declines(scenario) for _, scenario in live):
            work = functools.partial(by_engine, engine, engine.method)
            entrants.append(_Entrant(engine.method, work, "its own error estimate is too low here"))
    family_sizes = Counter(method.family.name for method in named)
    for method in named:
        size = family_sizes[method.family.name]
        entrants.append(_Entrant(method.name, functools.partial(by_name, method, len(live) * size), method.fails, size))

    with reporting("comparing", len(entrants)) as advance:
        default, *others = _opinions(entrants, usual_settings.max_seconds, advance)
    small = default.error + NEGLIGIBLE * sum(abs(weight) * each.claim.scale(market.spot) for weight, each in live)
    weaknesses = (entrant.weakness for entrant in entrants[1:])
    return [default, *(_judged(each, default.value, small, why) for each, why in zip(others, weaknesses, strict=True))]


def _opinions(entrants: Sequence[_Entrant], limit: float, advance: Callable[[int], None]) -> Iterator[Opinion]:
    """A method may use what is left of the limit, and at least its own share, so that quick ones always have a say."""
    spent = 0.0
    for name, work, _, family_size in entrants:
        allowance = Allowance(family_size * max(limit - spent, limit / len(entrants)))
        try:
            checkpoint()
            with allowance.in_force():
                opinion = _timed(name, work)
        except Overrun:
            opinion = Opinion(name, math.nan, f"Declined: max_seconds={limit:g} leaves too little time for it.")
        except Cancelled:
            opinion = Opinion(name, math.nan, "Declined: the work was cancelled.")
        spent += allowance.granted / family_size
        advance(1)
        yield opinion


def _timed(name: str, work: Callable[[], Opinion]) -> Opinion:
    """Work that had to load code first is done again, so that the time is the method's own."""
    for _ in range(2):
        loaded, start = (len(sys.modules), len(code_cache.used)), time.perf_counter()
        try:
            found = work()
        except InputError as error:
            found = Opinion(name, math.nan, f"Declined: {f'it {error}.' if isinstance(error, Declined) else error}")
        seconds = time.perf_counter() - start
        if loaded == (len(sys.modules), len(code_cache.used)):
            break
    return found._replace(seconds=seconds)


def _judged(found: Opinion, default: float, small: float, weakness: str) -> Opinion:
    distance = abs(found.value - default)
    if math.isnan(default) and not math.isnan(found.value):
        return found._replace(remark=f"Warning: there is no default to check it by. {found.remark}")
    if not distance > _NOTABLE * abs(default) + small:
        return found
    size = f"{distance / abs(default):.1%}" if distance < 10.0 * abs(default) else f"{distance:.2g}"
    cause = "That is within its noise or its own error" if distance <= found.error else f"Its weak spot: {weakness}"
    return found._replace(remark=f"Warning: off by {size}. {cause}. {found.remark}")
