"""A blotter's cells as those of a plain table of trades: one signed quantity, and every level as a price."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from heston_xl.analytics.strikes import DeltaKeywords, RelativeStrike, relative_strike
from heston_xl.book.blotter_columns import TERM_COLUMNS, type_name
from heston_xl.book.columns import says_something
from heston_xl.book.rows import product_named
from heston_xl.engines.statistics import POINT
from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.past_prices import MissingPrice, day_of
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.products.payoff import SIGNS
from heston_xl.products.product import Product, without_meaning
from heston_xl.products.strategies import MULTI_LEG_STRATEGIES
from heston_xl.risk.snapshot import Snapshot

_BUYS = "buy b bought bot long l purchase purchased buytoopen buytoclose buytocover bto btc"
_SALES = "sell s sold sld short sale sellshort shortsell ss write written selltoopen selltoclose sto stc"
_SIDES = {**dict.fromkeys(_BUYS.split(), 1.0), **dict.fromkeys(_SALES.split(), -1.0)}
_STYLES = {"a": "american", "e": "european", "amer": "american", "euro": "european"}
_STRIKES = ("strike", "strike2", "strike3", "strike4")
_LEAST_POINTS = 4.0  # Beside a vega_notional, a strike from here up can only be in volatility points.

_Decoded = TypeVar("_Decoded")


@dataclass
class PlainTrades:
    """The cells of each term's column. A row that could not be read has a fault, and `notes` say how others were."""

    columns: dict[str, list[object]]
    faults: dict[int, str] = field(default_factory=dict)
    notes: dict[int, str] = field(default_factory=dict)

    def as_table(self, source: Table) -> tuple[Table, dict[str, int]]:
        """With the row numbers of its source, and the place of each column."""
        rows = [list(row) for row in zip(*self.columns.values(), strict=True)]
        table = Table(source.name, rows, source.numbers, [*self.columns], source.titles)
        return table, {name: place for place, name in enumerate(self.columns)}

    def decoded(self, decode: Callable[..., _Decoded], *columns: Sequence[object]) -> list[_Decoded | None]:
        """Each distinct row of these columns is decoded once. One that is refused gets a fault, and None."""
        known: dict[Hashable, _Decoded | InputError] = {}
        found: list[_Decoded | None] = []
        for row, cells in enumerate(zip(*columns, strict=True)):
            key = (*map(type, cells), *(cell if isinstance(cell, Hashable) else repr(cell) for cell in cells))
            if key not in known:
                try:
                    known[key] = decode(*cells)
                except InputError as error:
                    known[key] = error
            if isinstance(outcome := known[key], InputError):
                self.faults.setdefault(row, str(outcome))
            found.append(None if isinstance(outcome, InputError) else outcome)
        return found


def plain_trades(trades: Table, places: Mapping[str, int], snapshot: Snapshot, deltas: DeltaKeywords) -> PlainTrades:
    """Of the rows of one underlying."""

    def column(name: str) -> list[object]:
        return trades.column(places[name]) if name in places else [None] * len(trades.rows)

    names = dict.fromkeys(("type", "expiry", "quantity", *(name for name in TERM_COLUMNS if name in places)))
    found = PlainTrades({name: column(name) for name in names})
    cells = found.columns
    cells["type"] = found.decoded(_whole_type, cells["type"], column("call_put"))
    cells["quantity"] = [*found.decoded(_signed_size, cells["quantity"], column("side"), column("multiplier"))]
    if "style" in cells:
        cells["style"] = [_STYLES.get(plain(cell), cell) if isinstance(cell, str) else cell for cell in cells["style"]]
    for row, cell in enumerate(column("vega_notional") if "vega_notional" in places else ()):
        if row not in found.faults and says_something("vega_notional", cell):
            try:
                _size_by_vega(found, row, cell, trades.rows[row][places["side"]] if "side" in places else None)
            except InputError as error:
                found.faults[row] = str(error)
    levels = _Levels(snapshot, deltas)
    for name in (name for name in (*_STRIKES, "barrier", "barrier2") if name in cells):
        if any(isinstance(cell, str) and relative_text(cell) for cell in set(filter(_is_text, cells[name]))):
            resolve = functools.partial(levels.price, name)
            cells[name] = found.decoded(resolve, cells[name], cells["type"], cells["expiry"], column("start"))
    if "start" in cells:
        _drop_idle_starts(found, snapshot.market.value_date)
    return found


def _is_text(cell: object) -> bool:
    return isinstance(cell, str)


def relative_text(text: str) -> bool:
    return "%" in text or relative_strike(text, "") is not None


def _whole_type(cell: object, call_put: object) -> object:
    name = type_name(cell, call_put if says_something("call_put", call_put) else None)
    kind = plain(str(type_name(call_put, None)))
    if (
        kind in SIGNS
        and any(other in plain(str(name)) for other in SIGNS.keys() - {kind})
        and kind not in plain(str(name))
    ):
        raise InputError(f"type is {show(cell)}, but the column of calls and puts says {show(call_put)}.")
    return name


def _side(cell: object) -> float | None:
    """+1 for a purchase and -1 for a sale. None if the cell does not say."""
    if not says_something("side", cell):
        return None
    if (sign := numbers.number_or_nan(cell)) in (1.0, -1.0):
        return sign
    if plain(str(cell)) not in _SIDES:
        raise refusal("side", cell, "be buy or sell")
    return _SIDES[plain(str(cell))]


def _with_side(amount: float, name: str, side: object) -> float:
    """A sale is short whichever sign its amount has."""
    if (sign := _side(side)) is None:
        return amount
    if sign > 0.0 > amount:
        raise refusal(name, amount, f"not be negative, as side is {show(side)}", "For a sale, change the side.")
    return sign * abs(amount)


def _signed_size(quantity: object, side: object, multiplier: object) -> float:
    count = 1.0 if numbers.is_blank(quantity) else numbers.amount(quantity, "quantity")
    size = 1.0 if numbers.is_blank(multiplier) else numbers.positive(multiplier, "multiplier")
    return _with_side(count, "quantity", side) * size


def _size_by_vega(trades: PlainTrades, row: int, cell: object, side: object) -> None:
    """The swap then gains about its vega notional for each point by which the volatility passes its strike."""
    cells, kind = trades.columns, plain(str(trades.columns["type"][row]))
    if kind not in ("varianceswap", "volatilityswap"):
        raise without_meaning("vega_notional", cell, str(cells["type"][row]))
    notional, count = _with_side(numbers.amount(cell, "vega_notional"), "vega_notional", side), cells["quantity"][row]
    assert isinstance(count, float)
    if not count:
        raise refusal("quantity", 0, "be blank or a number of swaps, beside a vega_notional")
    if notional < 0.0 and count < 0.0 and _side(side) is None:
        raise InputError("quantity and vega_notional are both negative. For a sale, make only one of them so.")
    vols = {"strike": numbers.positive_ratio(cells["strike"][row] if "strike" in cells else None, "strike")}
    if "cap" in cells and says_something("cap", cells["cap"][row]):
        vols["cap"] = numbers.positive_ratio(cells["cap"][row], "cap")
    if vols["strike"] >= _LEAST_POINTS:
        vols = {name: vol * POINT for name, vol in vols.items()}
    power = 2 if kind == "varianceswap" else 1
    for name, vol in vols.items():
        cells[name][row] = vol**power
    size = abs(notional * count) / (POINT * power * vols["strike"] ** (power - 1))
    cells["quantity"][row] = -size if min(notional, count) < 0.0 else size
    said = " and ".join(f"the {name} is a volatility of {100.0 * vol:.6g}%" for name, vol in vols.items())
    trades.notes[row] = f"With a vega_notional, {said}."


class _Levels:
    """Turns a strike or a barrier that is quoted against the market into a price."""

    def __init__(self, snapshot: Snapshot, deltas: DeltaKeywords) -> None:
        self._snapshot, self._deltas = snapshot, deltas

    def price(self, name: str, cell: object, kind: object, expiry: object, start: object) -> object:
        product = product_named(kind)
        if product is None or not (isinstance(cell, str) and relative_text(cell)):
            return cell
        quoted, market = relative_strike(cell, name), self._snapshot.market
        if quoted is None or not _is_price(name, product, kind):
            # A forward start's strike is itself a share of the spot.
            is_at_the_money = quoted == RelativeStrike("spot", 1.0) and plain(str(kind)).startswith("forwardstart")
            return 1.0 if is_at_the_money else cell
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
    years = numbers.number_or_nan(start)
    return market.moment_after(years if years < 0.0 else dates.maturity(start, "start", market.value_date)[0])


def _drop_idle_starts(trades: PlainTrades, value_date: float) -> None:
    """The day on which a plain call or put began does not matter. Without it, the row can stay in an array."""

    @functools.cache
    def has_passed(start: object) -> bool:
        try:
            return dates.date(start, "") <= value_date
        except InputError:
            return False

    cells = trades.columns
    is_plain = np.array([plain(str(kind)) in SIGNS for kind in cells["type"]])
    for name in cells.keys() & {"style", "barrier", "barrier_type"}:
        is_plain &= [not says_something(name, cell) for cell in cells[name]]
    for row in np.flatnonzero(is_plain).tolist():
        if isinstance(start := cells["start"][row], Hashable) and has_passed(start):
            cells["start"][row] = None
