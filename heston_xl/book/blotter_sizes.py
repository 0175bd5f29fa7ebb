"""A trade's side, quantity, multiplier and vega notional, as one signed quantity."""

from collections.abc import Iterator

from heston_xl.book.blotter_cells import PlainTrades
from heston_xl.book.columns import SIZES_AND_SUMS, says_something
from heston_xl.book.rows import product_named
from heston_xl.engines.statistics import POINT
from heston_xl.errors import InputError, refusal, show
from heston_xl.parsing import numbers
from heston_xl.parsing.switches import plain
from heston_xl.pricing.book import BookWarning
from heston_xl.products.product import Product
from heston_xl.products.terms import terms_of, without_meaning

_BUYS = "buy b bought bot long l purchase purchased buytoopen buytoclose buytocover bto btc"
_SALES = "sell s sold sld short sale sellshort shortsell ss write written selltoopen selltoclose sto stc"
_SIDES = {**dict.fromkeys(_BUYS.split(), 1.0), **dict.fromkeys(_SALES.split(), -1.0)}
_LEAST_POINTS, _MOST_POINTS = 4.0, 300.0  # Beside a vega_notional, such a strike can only be in volatility points.
_LARGEST_VOL = 3.0


def names_a_side(cell: object) -> bool:
    return plain(str(cell)) in _SIDES


def read_sizes(trades: PlainTrades, quantity_is_notional: bool) -> None:
    given, sides = trades.given_cells, trades.given_cells("side")
    for name in filter(trades.given.__contains__, SIZES_AND_SUMS):
        _refuse_doubtful_points(trades, name)
    trades.columns["quantity"] = [*trades.decoded(_signed_size, given("quantity"), sides, given("multiplier"))]
    for row, cell in enumerate(trades.given.get("vega_notional", ())):
        if row not in trades.faults and says_something("vega_notional", cell):
            try:
                _size_by_vega(trades, row, cell, sides[row])
            except InputError as error:
                trades.faults[row] = str(error)
    trades.warnings += (warning for warning in _blanks_among_sizes(trades) if warning.rows)
    if quantity_is_notional:
        _question_notionals(trades)


def _refuse_doubtful_points(trades: PlainTrades, name: str) -> None:
    for row, cell in enumerate(trades.given[name]):
        if doubt := numbers.doubtful_point(cell, name):
            trades.faults.setdefault(row, doubt)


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
    if kind not in ("varianceswap", "corridorvarianceswap", "volatilityswap"):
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
    if _LARGEST_VOL < vols["strike"] < _LEAST_POINTS or vols["strike"] > _MOST_POINTS:
        raise refusal("strike", vols["strike"], "be a volatility, such as 0.2, 20% or 20, beside a vega_notional")
    if abs(count) != 1.0:
        text = f"vega_notional is {show(cell)}, and is multiplied by a quantity and a multiplier of {show(abs(count))}."
        trades.doubts.append(BookWarning(f"{text} If it is the whole size, leave those blank.", [row]))
    if vols["strike"] >= _LEAST_POINTS:
        vols = {name: vol * POINT for name, vol in vols.items()}
    power = 1 if kind == "volatilityswap" else 2
    for name, vol in vols.items():
        cells[name][row] = vol**power
    size = abs(notional * count) / (POINT * power * vols["strike"] ** (power - 1))
    cells["quantity"][row] = -size if min(notional, count) < 0.0 else size
    said = " and ".join(f"the {name} is a volatility of {100.0 * vol:.6g}%" for name, vol in vols.items())
    trades.notes[row] = f"With a vega_notional, {said}."


def _blanks_among_sizes(trades: PlainTrades) -> Iterator[BookWarning]:
    """A blank has a meaning, but among filled cells it is more often one that was lost."""

    def blank_rows(name: str) -> list[int]:
        rows = [row for row, cell in enumerate(trades.given.get(name, ())) if numbers.is_blank(cell)]
        return [row for row in rows if row not in trades.faults] if len(rows) < len(types) else []

    types, sizes = trades.columns["type"], trades.columns["quantity"]
    vegas, cash = trades.given_cells("vega_notional"), trades.given_cells("cash")
    unsized = [row for row in blank_rows("quantity") if not (vegas[row] or says_something("cash", cash[row]))]
    unsized = [row for row in unsized if "notional" not in terms_of(product_named(types[row]) or Product)]
    yield BookWarning("quantity is blank, so it is 1.", unsized)
    if unsided := blank_rows("side"):
        bought = [row for row in unsided if numbers.number_or_nan(sizes[row]) > 0.0]
        yield BookWarning("side is blank, so the trade counts as bought.", bought)
    if single := blank_rows("multiplier"):
        pairs = zip(types, trades.given["multiplier"], strict=True)
        in_lots = {str(kind) for kind, cell in pairs if numbers.number_or_nan(cell) > 1.0}
        yield BookWarning("multiplier is blank, so it is 1.", [row for row in single if str(types[row]) in in_lots])


def _question_notionals(trades: PlainTrades) -> None:
    """A notional is a count of units in FX, but a sum of money for most other trades."""
    lead = "The notional is read as the quantity, in units of the underlying"
    sized = [row for row, cell in enumerate(trades.given["quantity"]) if not numbers.is_blank(cell)]
    trades.warnings.append(BookWarning(f"{lead}. To confirm that, head it quantity.", sized))
    for name in ("multiplier", "cash"):
        pairs = enumerate(zip(trades.given["quantity"], trades.given.get(name, ()), strict=False))
        if rows := [row for row, cells in pairs if all(abs(numbers.number_or_nan(cell)) > 1.0 for cell in cells)]:
            trades.doubts.append(BookWarning(f"{lead}, and {name} multiplies it. Give only one of them.", rows))
