"""Holdings as they stand in their snapshot: checked, brought up to date, and ready to be valued."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.past_prices import RealisedPath
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.pricing.book import Book, BookWarning
from heston_xl.pricing.book_warnings import product_doubts
from heston_xl.pricing.dispatch import PricerUse
from heston_xl.pricing.results import BookValuation
from heston_xl.pricing.value import value_book
from heston_xl.products.product import Product
from heston_xl.risk.lifecycle import Standing, carried, has_expired, standing
from heston_xl.risk.settings import KEEP_HINT, DeskSettings
from heston_xl.risk.snapshot import Snapshot


@dataclass(frozen=True)
class Positions:
    """`book` has each trade that is still live. `standings` has every product that could be read, by its row."""

    snapshot: Snapshot
    book: Book
    standings: dict[int, Standing]
    row_warnings: dict[int, list[str]]

    def valued(
        self, statistics: Sequence[str], settings: DeskSettings, use_pricer: PricerUse | None = None
    ) -> BookValuation:
        model, market = self.snapshot.model, self.snapshot.market
        results = value_book(self.book, model, market, statistics, settings.pricing, use_pricer)
        results.warnings += map(BookWarning, model.scale_warnings)
        for row, texts in self.row_warnings.items():
            for text in texts:
                results.warn(row, text)
        for row, each in self.standings.items():
            if each.note:
                results.note(row, each.note)
        return results


def positions_in(snapshot: Snapshot, book: Book, settings: DeskSettings, anchored: bool = False) -> Positions:
    """`anchored` fixes the terms of the trades that begin today, so that they keep them when the market moves."""
    path, products, faults = snapshot.path, {}, dict(book.faults)
    standings, row_warnings = {}, {}
    for row, product in book.products.items():
        try:
            with collecting_warnings() as row_warnings[row]:
                found = standing(product, snapshot.market, path, row in book.untouched)
            if not (settings.keeps_doubtful or has_expired(found.terms, path.now)):
                _refuse_doubts(product, snapshot)
            has_begun = found.terms.start_moment < path.now
            standings[row] = found = _anchored(found, product, path) if anchored or has_begun else found
        except InputError as error:
            faults[row] = str(error)
            continue
        if found.product is not None:
            products[row] = found.product if anchored or has_begun else product
    book = dataclasses.replace(book, products=products, faults=faults)
    return Positions(
        snapshot,
        book if settings.keeps_doubtful else _refuse_doubtful_vanillas(book, path.spot),
        standings,
        row_warnings,
    )


def _anchored(found: Standing, given: Product, path: RealisedPath) -> Standing:
    """Carrying a trade for no time sets the levels that it takes from today's spot."""
    if found.product is None:
        return found
    today = RealisedPath(path.now, path.spot, {}, (path.now, path.spot))
    if found.product.state_terms:
        found = found._replace(product=carried(found.product, path.now, today).product)
    if given.start is None and given.depends_on_path:
        said = "It has no start, so it begins in this snapshot, which fixes its terms."
        found = found._replace(note=f"{found.note} {said}".strip())
    return found


def _refuse_doubts(product: Product, snapshot: Snapshot) -> None:
    market = snapshot.market
    with collecting_warnings() as doubts:
        doubts += product.term_warnings(market, product.window(market))
    if doubts := doubts + product_doubts(product, False, snapshot.model, market):
        raise InputError(" ".join([*doubts, KEEP_HINT]))


def _refuse_doubtful_vanillas(book: Book, spot: float) -> Book:
    """A plain call or put that would get a warning becomes a fault."""
    legs, far = book.vanillas, is_far(book.vanillas.strikes, spot)
    pairs = zip(legs.owners[far].tolist(), legs.strikes[far].tolist(), strict=True)
    doubts = {**book.row_warnings, **{row: far_level_warning("strike", strike, spot) for row, strike in pairs}}
    faults = {row: f"{text} {KEEP_HINT}" for row, text in doubts.items() if row not in book.faults}
    return dataclasses.replace(book.with_faults(faults), row_warnings={})
