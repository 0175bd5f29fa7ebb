"""A book: the trades that are valued together, a row each."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from heston_xl.engines.european_legs import EuropeanLegs
from heston_xl.errors import refusal
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Leg, Payoff
from heston_xl.products.product import Product
from heston_xl.products.window import Window


class BookWarning(NamedTuple):
    """About a whole input, such as a column. `rows` are the indices of those that it bears on; by default all."""

    text: str
    rows: Sequence[int] | None = None


def _numbered_trade(index: int) -> str:
    return f"trade {index + 1}: "


@dataclass(frozen=True)
class Book:
    """Each row, by its index, is one of the `vanillas`, one of the `products`, or a fault that its reader found.

    The vanillas are plain European calls and puts. Most rows of a large book are, so they stay in arrays.

    warnings, row_warnings: what the reader doubted in the table, and in single rows.
    place: how a message names the row with this index.
    untouched: the rows that say outright that their barrier has not been touched.
    """

    size: int
    vanillas: EuropeanLegs
    products: Mapping[int, Product]
    faults: Mapping[int, str]
    warnings: Sequence[BookWarning] = ()
    row_warnings: Mapping[int, str] = field(default_factory=dict)
    place: Callable[[int], str] = _numbered_trade
    untouched: Collection[int] = ()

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

    def vanilla_claims(self) -> Iterator[tuple[int, float, OptionClaim]]:
        """The row, the quantity and the claim of each vanilla, for an engine that takes no arrays."""
        for row, quantity, sign, strike, years in zip(*(column.tolist() for column in self.vanillas), strict=True):
            yield row, quantity, OptionClaim(Window(0.0, years), Payoff((Leg(1.0, sign, strike),)))
