"""A book: the trades that are valued together, a row each."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeVar

import numpy as np

from heston_xl.engines.european_legs import EuropeanLegs
from heston_xl.errors import refusal
from heston_xl.market.rates import Rate
from heston_xl.numerics.arrays import Mask
from heston_xl.products.option import Option
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Leg, Payoff
from heston_xl.products.product import Product
from heston_xl.products.window import Window

_Entry = TypeVar("_Entry")


class BookWarning(NamedTuple):
    """About a whole input, such as a column. `rows` are the indices of those that it bears on; by default all."""

    text: str
    rows: Sequence[int] | None = None

    def among(self, rows: Sequence[int]) -> "BookWarning":
        """For a larger book, in which its own book's trades are these `rows`."""
        return BookWarning(self.text, rows if self.rows is None else [rows[row] for row in self.rows])


def legs_where(legs: EuropeanLegs, wanted: Mask) -> EuropeanLegs:
    return EuropeanLegs._make(column[wanted] for column in legs)


def _numbered_trade(index: int) -> str:
    return f"trade {index + 1}: "


@dataclass(frozen=True)
class Book:
    """Each row, by its index, is one of the `vanillas`, one of the `products`, or a fault that its reader found.

    The vanillas are plain European calls and puts. Most rows of a large book are, so they stay in arrays.

    warnings, row_warnings: what the reader doubted in the table, and in single rows.
    place: how a message names the row with this index.
    untouched: the rows that say outright that their barrier has not been touched.
    guessed: the rows in which a term that is to be solved for was blank, and holds a first guess.
    """

    size: int
    vanillas: EuropeanLegs
    products: Mapping[int, Product]
    faults: Mapping[int, str]
    warnings: Sequence[BookWarning] = ()
    row_warnings: Mapping[int, str] = field(default_factory=dict)
    place: Callable[[int], str] = _numbered_trade
    untouched: Collection[int] = ()
    guessed: Collection[int] = ()

    @classmethod
    def of(cls, products: Iterable[Product]) -> Self:
        rows = dict(enumerate(products if isinstance(products, Iterable) else [products]))
        for product in rows.values():
            if not isinstance(product, Product):
                hint = "A table of trades goes to price_trades."
                raise refusal(
                    "a trade", product, 'be a product, such as Option(kind="call", strike=100, expiry=1)', hint
                )
        return cls(len(rows), EuropeanLegs.of(()), rows, {})

    def take(self, rows: Sequence[int]) -> "Book":
        """Some of its rows, in rising order, as a book of their own. Warnings about the whole table stay behind."""
        places = {row: place for place, row in enumerate(rows)}

        def taken(by_row: Mapping[int, _Entry]) -> dict[int, _Entry]:
            return {places[row]: by_row[row] for row in places.keys() & by_row.keys()}

        vanillas = legs_where(self.vanillas, np.isin(self.vanillas.owners, rows))
        vanillas = vanillas._replace(owners=np.searchsorted(rows, vanillas.owners))
        untouched, guessed = ({places[row] for row in places.keys() & rows} for rows in (self.untouched, self.guessed))
        products, faults, row_warnings = taken(self.products), taken(self.faults), taken(self.row_warnings)
        return Book(
            len(rows), vanillas, products, faults, row_warnings=row_warnings, untouched=untouched, guessed=guessed
        )

    @property
    def quanto_rates(self) -> dict[int, Rate | None]:
        """By row, the paying currency's rate, or None for a trade that is no quanto. No term names the currency."""
        rates = {row: product.quanto and product.quanto.rate for row, product in self.products.items()}
        return dict.fromkeys(self.vanillas.owners.tolist()) | rates

    def with_faults(self, faults: Mapping[int, str]) -> "Book":
        """These rows are no longer valued."""
        if not faults:
            return self
        vanillas = legs_where(self.vanillas, ~np.isin(self.vanillas.owners, [*faults]))
        products = {row: product for row, product in self.products.items() if row not in faults}
        return dataclasses.replace(self, vanillas=vanillas, products=products, faults={**self.faults, **faults})

    def without_arrays(self, value_date: float) -> "Book":
        """With each vanilla as a product. One that expires today needs its date, since 0 years could be a blank."""
        options = {
            row: Option(
                kind="call" if sign > 0.0 else "put", strike=strike, expiry=years or value_date, quantity=quantity
            )
            for row, quantity, sign, strike, years in zip(*(column.tolist() for column in self.vanillas), strict=True)
        }
        return dataclasses.replace(self, vanillas=EuropeanLegs.of(()), products={**self.products, **options})

    def vanilla_claims(self) -> Iterator[tuple[int, float, OptionClaim]]:
        """The row, the quantity and the claim of each vanilla, for an engine that takes no arrays."""
        for row, quantity, sign, strike, years in zip(*(column.tolist() for column in self.vanillas), strict=True):
            yield row, quantity, OptionClaim(Window(0.0, years), Payoff((Leg(1.0, sign, strike),)))
