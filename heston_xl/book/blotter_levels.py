"""Strikes and barriers that are quoted against the market, such as ATM, 105% or 25C, as prices."""

import functools

from heston_xl.analytics.strikes import DeltaKeywords, RelativeStrike, relative_strike
from heston_xl.book.blotter_cells import PlainTrades
from heston_xl.book.columns import says_something
from heston_xl.book.rows import product_named
from heston_xl.errors import refusal
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.past_prices import MissingPrice, day_of
from heston_xl.parsing import dates
from heston_xl.parsing.switches import plain
from heston_xl.products.product import Product
from heston_xl.products.strategies import MULTI_LEG_STRATEGIES
from heston_xl.products.terms import years_ago
from heston_xl.risk.snapshot import Snapshot

_STRIKES = ("strike", "strike2", "strike3", "strike4")
_STRUCK_IN_SHARES = ("forwardstart", "autocallable", "reverseconvertible")
LEVELS = (*_STRIKES, "barrier", "barrier2")


def read_levels(trades: PlainTrades, snapshot: Snapshot, deltas: DeltaKeywords) -> None:
    cells, levels = trades.columns, _Levels(snapshot, deltas)
    for name in filter(cells.__contains__, LEVELS):
        if any(map(is_relative, {cell for cell in cells[name] if isinstance(cell, str)})):
            resolve = functools.partial(levels.price, name)
            terms = (cells["type"], cells["expiry"], *map(trades.given_cells, ("start", "quanto_vol")))
            cells[name] = trades.decoded(resolve, cells[name], *terms)


def is_relative(cell: object) -> bool:
    return isinstance(cell, str) and ("%" in cell or relative_strike(cell, "") is not None)


class _Levels:
    """Turns a strike or a barrier that is quoted against the market into a price."""

    def __init__(self, snapshot: Snapshot, deltas: DeltaKeywords) -> None:
        self._snapshot, self._deltas = snapshot, deltas

    def price(self, name: str, cell: object, kind: object, expiry: object, start: object, quanto: object) -> object:
        product = product_named(kind)
        if product is None or not is_relative(cell):
            return cell
        quoted, market = relative_strike(cell, name), self._snapshot.market
        if quoted is None or not _is_price(name, product, kind):
            # The strike of a forward start or of a note is itself a share of the spot.
            is_at_the_money = quoted == RelativeStrike("spot", 1.0) and plain(str(kind)).startswith(_STRUCK_IN_SHARES)
            return 1.0 if is_at_the_money else cell
        if quoted.basis != "spot" and says_something("quanto_vol", quanto):
            raise refusal(name, cell, "be a price or a share of the spot, as a quanto's forward is not the market's")
        with collecting_warnings():  # They come when the row is read.
            begins = _start_moment(start, self._snapshot)
            if day_of(begins) != day_of(market.value_date):
                return self._level_at_start(name, cell, quoted, begins)
            years = 0.0 if quoted.basis == "spot" else dates.years_to_expiry(expiry, "expiry", market.value_date)
        return quoted.level(years, self._snapshot.model, market, self._deltas)

    def _level_at_start(self, name: str, cell: object, quoted: RelativeStrike, start: float) -> float:
        rule = "be a price, as the trade does not start today"
        if quoted.basis != "spot" or start > self._snapshot.market.value_date:
            raise refusal(name, cell, rule)
        try:
            return quoted.size * self._snapshot.path.price_on(start, "the start")
        except MissingPrice as lack:
            raise refusal(name, cell, rule, f"Past prices could tell, but {lack}") from None


def _is_price(name: str, product: type[Product], kind: object) -> bool:
    strategy = next((each for key, each in MULTI_LEG_STRATEGIES.items() if plain(key) == plain(str(kind))), None)
    if strategy is None or name not in _STRIKES:
        return name in product.price_terms
    return "".join(strategy.terms[_STRIKES.index(name) :][:1]).startswith("K")


def _start_moment(start: object, snapshot: Snapshot) -> float:
    market = snapshot.market
    if not says_something("start", start):
        return market.value_date
    return market.moment_after(years_ago(start) or dates.maturity(start, "start", market.value_date)[0])
