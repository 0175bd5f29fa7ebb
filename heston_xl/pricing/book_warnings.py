"""The warnings that only a whole valuation can give, and how many of a book's warnings a front end is shown."""

import math
from collections.abc import Callable, Collection, Iterator

from heston_xl.argument_names import names
from heston_xl.engines.european_legs import EuropeanLegs
from heston_xl.engines.registry import OWN_METHODS
from heston_xl.engines.statistics import GREEKS
from heston_xl.input_warnings import collecting_warnings, report
from heston_xl.market.market import Market
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.models.base import GREEK_PARAMETERS, Model
from heston_xl.numerics.reductions import greatest, least
from heston_xl.pricing.book import Book
from heston_xl.pricing.results import BookValuation
from heston_xl.products.product import Product

_MOST_REPORTED_ROWS = 20
_NEAR_LAST_QUOTE = 1.05
_METHOD_SETTINGS = {
    "paths": ("mc",), "seed": ("mc",), "sobol": ("mc",), "steps": ("pde", "mc"), "spot_points": ("pde",),
    "variance_points": ("pde",),
}  # fmt: skip
_BY_PARAMETER = {name for name, greek in GREEKS.items() if not set(greek.inputs).isdisjoint(GREEK_PARAMETERS)}


def question_vanillas(results: BookValuation, book: Book, spot: float) -> None:
    """Plain calls and puts get the warnings that they would get as products, without leaving their arrays."""
    for row, text in book.row_warnings.items():
        results.warn(row, text)
    strikes = book.vanillas.strikes
    if has_far_strike(book.vanillas, spot):
        far = is_far(strikes, spot)
        texts = {strike: far_level_warning("strike", strike, spot) for strike in set(strikes[far].tolist())}
        for row, strike in zip(book.vanillas.owners[far].tolist(), strikes[far].tolist(), strict=True):
            results.warn(row, texts[strike])


def has_far_strike(legs: EuropeanLegs, spot: float) -> bool:
    return bool(legs.strikes.size and (is_far(least(legs.strikes), spot) or is_far(greatest(legs.strikes), spot)))


def question_expiries(results: BookValuation, book: Book, model: Model) -> None:
    """A surface of local volatility knows nothing beyond its last quotes."""
    if model.leverage is None:
        return
    last = float(model.leverage.surface.expiries[-1])
    ends = dict(zip(book.vanillas.owners.tolist(), book.vanillas.years.tolist(), strict=True))
    ends |= {row: max(claim.window.expiry for _, claim in claims) for row, claims in results.claims.items() if claims}
    for row in (row for row, years in ends.items() if years > _NEAR_LAST_QUOTE * last and row not in results.failures):
        results.warn(
            row, f"it outlasts the surface's last expiry, of {last:.3g} years, whose local volatility is held."
        )


def product_doubts(product: Product, says_untouched: bool, model: Model, market: Market) -> list[str]:
    """About terms that are doubtful only beside the model, or beside what the table says."""

    def model_vol() -> float:
        years = product.window(market).expiry
        return math.sqrt(model.mean_variance(years) / years) if years > 0.0 and model.can_be_simulated else math.nan

    with collecting_warnings():  # Those of its dates were given when the product was resolved.
        return [*product.vol_warnings(model_vol), *(product.untouched_warnings(market) if says_untouched else ())]


def unused_settings(given: Collection[str], method: str, results: BookValuation) -> Iterator[str]:
    """A setting that did nothing would leave the user believing that it had been tried."""
    if "factor" in given and _BY_PARAMETER.isdisjoint(results.numbers):
        yield f"{names().setting('factor')} has no effect, as no Greek by a parameter of the model is asked for."
    if method not in OWN_METHODS or results.failures:  # A trade that failed might have used the setting.
        return
    for name, methods in _METHOD_SETTINGS.items():
        if name in given and results.methods.isdisjoint(methods):
            needed = " or ".join(f"method={each}" for each in methods)
            yield f"{names().setting(name)} has no effect, as no trade is priced by {needed}."


def report_warnings(results: BookValuation, place: Callable[[int], str]) -> None:
    """Each warning about a whole input once, and those of the first rows. The messages hold them all."""
    for warning in results.warnings:
        report(warning.text)
    rows = sorted(results.row_warnings)
    for row in rows[:_MOST_REPORTED_ROWS]:
        for text in results.row_warnings[row]:
            report(place(row) + text)
    if rest := rows[_MOST_REPORTED_ROWS:]:
        report(f"{place(rest[0])}from here on, {len(rest):,} more trades have a warning in their message.")
