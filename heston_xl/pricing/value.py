"""From products to their values and Greeks. Cells, files, the command line and Python all come through `value`."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Unpack, overload

import numpy as np

from heston_xl.argument_names import names
from heston_xl.engines.base import Engine, Valuation
from heston_xl.engines.european_legs import fits_time_limit, leg_statistics, takes_arrays
from heston_xl.engines.fourier.engine import FOURIER
from heston_xl.engines.random_rates import has_random_rates, refuse_other_payment_date
from heston_xl.engines.registry import OWN_METHODS, engine_for
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import AUTO, PricingSettings
from heston_xl.engines.statistics import LIFE, with_their_greeks
from heston_xl.errors import InputError, refusal
from heston_xl.input_warnings import collecting_warnings, warn, warnings_so_far
from heston_xl.market.market import Market, checked_market
from heston_xl.models.base import Model, checked_model
from heston_xl.parsing.settings import decode_settings
from heston_xl.pricing.book import Book, BookWarning
from heston_xl.pricing.book_warnings import (
    product_doubts,
    question_expiries,
    question_vanillas,
    report_warnings,
    unused_settings,
)
from heston_xl.pricing.cash_flows import FlowFinder
from heston_xl.pricing.deferral import Deferral
from heston_xl.pricing.dispatch import ClaimOutcomes, PricerUse, value_claims
from heston_xl.pricing.implied_vol import implied_vol
from heston_xl.pricing.results import BookValuation
from heston_xl.pricing.settings import (
    ANY_STATISTIC,
    PRICING_SETTINGS,
    NamedMethodKeywords,
    PricingKeywords,
    pricing_settings,
)
from heston_xl.products.claim import Claim, WeightedClaims
from heston_xl.products.option_claim import settled
from heston_xl.products.product import Product
from heston_xl.products.quanto import QuantoClaim

Statistics = str | int | Sequence[str | int]

_WORST_SILENT_MISS = 100.0  # A default tolerance that is missed by more withholds the value, unless `error` shows it.


@overload
def value(
    trades: Product, model: Model, market: Market, *, stat: Statistics = ..., **settings: Unpack[PricingKeywords]
) -> Valuation: ...
@overload
def value(
    trades: Iterable[Product] | Book,
    model: Model,
    market: Market,
    *,
    stat: Statistics = ...,
    **settings: Unpack[PricingKeywords],
) -> BookValuation: ...
def value(
    trades: Product | Iterable[Product] | Book,
    model: Model,
    market: Market,
    *,
    stat: Statistics = ("value", "error"),
    **settings: Unpack[PricingKeywords],
) -> Valuation | BookValuation:
    """The present value and the Greeks of a product, or of each of several, by the best method that can price it.

    Values are in the currency of the strike, and count the product's `quantity`. `stat` names the statistics:

    value, error: the value, and the estimated size of its numerical error.
    delta, gamma, speed: its derivatives by the spot.
    theta, charm: the change of the value and of delta per calendar day that passes.
    vega, vanna, zomma, volga: the change of the value, delta, gamma and vega per volatility point of vol0.
    vega_long: the change per point of vol_long. d_kappa, d_vol_of_vol and d_rho are per unit of the parameter.
    rho_rate, rho_hold: the change per percentage point of the annually compounded rate, and of the yield.
    dual_delta: the change per unit added to every strike.
    delta_error, gamma_error and so on: the estimated size of each Greek's numerical error.
    implied_vol, exercise_level: of one European call or put, and of one American option.
    life: the expected years until it ends.

    A single product that cannot be priced raises `InputError`. Among several it gets NaN, and a message.
    A warning about the model, a term or a setting is in the `remark` of one product, and in the messages of several.
    """
    given = decode_settings(settings.items(), PRICING_SETTINGS)
    chosen = usable_settings(given)
    statistics = [ANY_STATISTIC.read(name, names().stat) for name in np.ravel(np.array(stat, object))]
    book = trades if isinstance(trades, Book) else Book.of([trades] if isinstance(trades, Product) else trades)
    with collecting_warnings() as about_model:
        model = checked_model(model)
    found = value_book(book, model, checked_market(market), statistics, chosen)
    about_all = [*warnings_so_far(), *about_model, *unused_settings(given, chosen.method, found)]
    found.warnings += [*map(BookWarning, dict.fromkeys(about_all)), *book.warnings]
    report_warnings(found, book.place)
    return found.row(0) if isinstance(trades, Product) else found


def usable_settings(given: Mapping[str, object]) -> PricingSettings:
    """From decoded settings. One that the chosen method cannot use is refused."""
    chosen = pricing_settings(given)
    if chosen.method not in OWN_METHODS or given.keys() & NamedMethodKeywords.__annotations__:
        from heston_xl.pricing.named_methods import require_used

        require_used(chosen.method, given)
    return chosen


def value_book(
    book: Book,
    model: Model,
    market: Market,
    statistics: Sequence[str],
    settings: PricingSettings,
    use_pricer: PricerUse | None = None,
) -> BookValuation:
    """`use_pricer` is given the pricer of each claim, while it still has its mesh or its paths."""
    if (settings.factor or 0) > (rows := model.parameters[-1].row + 1):
        raise refusal(names().setting("factor"), settings.factor, f"be a row of the model, which has {rows}")
    results, positions = BookValuation(book.size, statistics), dict[int, WeightedClaims]()
    question_vanillas(results, book, market.spot)
    # As claims, those that the time allows are priced, and the others get a message.
    stays_in_arrays = LIFE not in statistics and prices_arrays(model, market, settings)
    if not (stays_in_arrays and fits_time_limit(model, book.vanillas, statistics, settings)):
        positions.update(
            (row, ((weight, settled(claim, market.spot)),)) for row, weight, claim in book.vanilla_claims()
        )
    elif book.vanillas.owners.size:
        results.methods.add(FOURIER.method)
        results.add_vanillas(
            book.vanillas, leg_statistics(model, book.vanillas, market, with_their_greeks(statistics), settings)
        )
    for row, message in book.faults.items():
        results.fail(row, message)
    if positions or book.products:
        _value_one_by_one(results, positions, book, model, market, settings, use_pricer)
    question_expiries(results, book, model)
    return results


def prices_arrays(model: Model, market: Market, settings: PricingSettings) -> bool:
    """Whether plain calls and puts can stay in their arrays."""
    return settings.method in (AUTO, FOURIER.method) and takes_arrays(model, market)


def claims_of(product: Product, market: Market) -> WeightedClaims:
    """`settled_claims`, with any warnings about the terms."""
    claims, window = settled_claims(product, market), product.window(market)
    about_terms = (*product.barrier_warnings(market, window), *product.term_warnings(market, window))
    for text in (*about_terms, *product.schedule_warnings()):
        warn(text)
    return claims


def settled_claims(product: Product, market: Market) -> WeightedClaims:
    """What the whole quantity still has to pay, less what today's spot has decided."""
    claims = product.resolve(market)
    size = product.quantity * (deferral.factor if (deferral := Deferral.of(product, market)) else 1.0)
    quanto = product.quanto
    return tuple((weight * size, QuantoClaim.around(settled(claim, market.spot), quanto)) for weight, claim in claims)


def _value_one_by_one(
    results: BookValuation,
    positions: dict[int, WeightedClaims],
    book: Book,
    model: Model,
    market: Market,
    settings: PricingSettings,
    use_pricer: PricerUse | None,
) -> None:
    """A claim that stands in several rows is priced once."""
    engines: dict[Claim, Engine] = {}
    products = book.products
    for row in sorted({*positions, *products}):
        try:
            with collecting_warnings() as warned:
                claims = positions.pop(row) if row in positions else claims_of(products[row], market)
            if row in products:
                _check_payment_date(products[row], claims, model, market)
                warned += product_doubts(products[row], row in book.untouched, model, market)
            for text in warned:
                results.warn(row, text)
            engines |= {claim: engine_for(Scenario(claim, model, market), settings.method) for _, claim in claims}
            positions[row] = claims
        except InputError as error:
            results.fail(row, str(error))
    results.methods.update(engine.method for engine in engines.values())
    market.log_factors(np.array([claim.window.expiry for claim in engines]))  # A bad curve fails the whole call.
    wanted = with_their_greeks(results.numbers)
    deferrals = {row: each for row in positions.keys() & products if (each := Deferral.of(products[row], market))}
    if deferrals and "charm" in wanted:
        wanted.add("delta")
    flows = FlowFinder(settings, use_pricer) if LIFE in wanted else None
    outcomes = _outcomes(engines, model, market, wanted - {LIFE}, settings, flows.use_pricer if flows else use_pricer)
    for row, claims in positions.items():
        found = [(weight, outcomes[claim]) for weight, claim in claims]
        valuations = [(weight, outcome) for weight, outcome in found if isinstance(outcome, Valuation)]
        if failures := [outcome for _, outcome in found if isinstance(outcome, InputError)]:
            results.fail(row, str(failures[0]))
            continue
        results.add_claims(row, valuations)
        results.claims[row] = claims
        results.row_methods[row] = " and ".join(dict.fromkeys(engines[claim].method for _, claim in claims))
        if row in deferrals:
            results.add_deferral(row, deferrals[row], valuations)
        for remark in filter(None, (valuation.remark for _, valuation in valuations)):
            results.warn(row, remark)
        if len(claims) == 1 and "implied_vol" in results.numbers and "implied_vol" not in valuations[0][1].numbers:
            _add_implied_vol(results, row, Scenario(claims[0][1], model, market), valuations[0][1])
        if flows:
            _add_life(results, row, flows, products.get(row), market)
        _check_tolerance(results, row, valuations, settings)


def _check_payment_date(product: Product, claims: WeightedClaims, model: Model, market: Market) -> None:
    if has_random_rates(model) and (payment := product.payment_years(market)) is not None:
        for _, claim in claims:
            refuse_other_payment_date(Scenario(claim, model, market), is_margined=not payment)


def _add_implied_vol(results: BookValuation, row: int, scenario: Scenario, valuation: Valuation) -> None:
    try:
        results.numbers["implied_vol"][row] = implied_vol(scenario, valuation)
    except InputError as error:
        results.withhold(row, "implied_vol", f"implied_vol: {error}")


def _add_life(results: BookValuation, row: int, flows: FlowFinder, product: Product | None, market: Market) -> None:
    try:
        payment, paying = (product.payment_years(market), product.paying_market(market)) if product else (None, market)
        found = flows.of_trade(results.claims[row], payment, paying)
    except InputError as error:
        results.withhold(row, LIFE, f"{LIFE}: {error}")
        return
    results.flows[row] = found
    results.numbers[LIFE][row] = found.life if product is None or product.expires else math.nan


def _outcomes(
    engines: Mapping[Claim, Engine],
    model: Model,
    market: Market,
    statistics: Collection[str],
    settings: PricingSettings,
    use_pricer: PricerUse | None,
) -> ClaimOutcomes:
    outcomes = value_claims(engines, model, market, statistics, settings, use_pricer)
    if settings.method not in OWN_METHODS:
        from heston_xl.pricing.named_methods import checked

        for claim in (claim for claim, engine in engines.items() if engine.method == settings.method):
            outcomes[claim] = checked(outcomes[claim], Scenario(claim, model, market), statistics, settings)
    return outcomes


def _check_tolerance(
    results: BookValuation, row: int, valuations: list[tuple[float, Valuation]], settings: PricingSettings
) -> None:
    """Sizes that the user has fixed stand in for the default tolerance."""
    error = sum(abs(weight) * each.error for weight, each in valuations)
    allowed = sum(abs(weight) * each.allowed_error for weight, each in valuations)
    if not error > allowed or (not settings.tolerance and (settings.paths or any(settings.grid_sizes))):
        return
    total = sum(weight * each.value for weight, each in valuations)
    results.remarks[row] = f"the value is {total:.8g} ± {error:.2g}, which misses the tolerance, ± {allowed:.2g}."
    if "error" not in results.numbers and (settings.tolerance or error > _WORST_SILENT_MISS * allowed):
        advice = f"To see it all the same, add error to {names().stat}, or set a wider tolerance."
        results.fail(row, f"{results.remarks[row]} {advice}", bad_input=False)
