"""What a model implies at each expiry and strike."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, TypeVar, cast

from heston_xl.analytics.strikes import DELTA_SETTINGS, DeltaKeywords, RelativeStrike, relative_strike
from heston_xl.analytics.surface import QUANTITIES, surface
from heston_xl.errors import InputError, show
from heston_xl.market.scale import warn_if_all_far
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.headings import warn_if_relative, with_tenors
from heston_xl.parsing.settings import Setting, one_of
from heston_xl.parsing.switches import Switch
from heston_xl.parsing.tables import Table, grid, one_cell
from heston_xl.sheet.arguments.market import (
    RateCurve,
    Spot,
    ValueDate,
    YieldCurve,
)
from heston_xl.sheet.arguments.model import ModelTable
from heston_xl.sheet.arguments.settings import MAX_SECONDS
from heston_xl.sheet.arguments.snapshot import model_and_market
from heston_xl.sheet.catalogue import BLANK, worksheet_function
from heston_xl.sheet.cells import CellError, Cells, ErrorKind, Rows

_Point = TypeVar("_Point")

_MOST_CELLS = 1_000_000
_OTHER_NAMES = {"implied_vol": ["implied volatility", "iv"], "local_vol": ["local volatility"], "density": ["pdf"]}
_WHAT = Switch({code: [name, *_OTHER_NAMES.get(name, [])] for code, name in enumerate(QUANTITIES, 1)})
_METHOD = Setting("method", "exact (default), or gatheral for his approximate local_vol.", one_of("exact", "gatheral"))
_HEADINGS = {
    "expiries": r"\s*(?:exp|d_exp|matur|tenor|term|date|year|day|week|month|time|t\b)",
    "strikes": r"\s*(?:strike|price|k\b)",
}
_REASONS = {
    "implied_vol": "the option's price is too near 0 or its upper limit to fix one",
    "local_vol": "the price does not reach this strike, or too rarely to resolve",
    "approximate local_vol": "Gatheral's variance is linear in the log strike, and negative on this wing",
    "leverage": "the price does not reach this strike",
    "density": "the price has none there, or it cannot be resolved",
}


@worksheet_function(
    what="local_vol", expiries=["3M", "1Y"], strikes=[80, 100, 120], price_u=100, d_v="2026-01-02",
    model=[0.2, 0.25, 1.5, 0.6, -0.7], df_crv_std=0.03,
)  # fmt: skip
def hxSurface(
    what: Annotated[Cells, f"What to return: {_WHAT}."],
    expiries: Annotated[Cells, "A row or a column of dates, numbers of years (below 200), or tenors such as 3M."],
    strikes: Annotated[
        Cells, "A row or a column of strikes: prices, ATM, ATMF, deltas such as 25C, or text such as 105%."
    ],
    price_u: Spot = BLANK,
    d_v: ValueDate = BLANK,
    model: ModelTable = BLANK,
    df_crv_std: RateCurve = BLANK,
    df_crv_hld: YieldCurve = None,
    settings: Annotated[
        Cells,
        'Such as "method=gatheral" for his approximate local_vol. Also intrp, delta_type, premium_included and '
        "max_seconds.",
    ] = None,
) -> Rows:
    """A model's implied or local volatility, density, distribution function, option prices or leverage: a row for
    each expiry and a column for each strike.

    The density and the distribution function are risk-neutral, and of the price at expiry. A bad expiry or
    strike gets error values in its row or column, and the others are computed.
    """
    quantity = QUANTITIES[_WHAT.code(one_cell(what, "what"), "what") - 1]
    known = (_METHOD, MAX_SECONDS, *DELTA_SETTINGS)
    chosen_model, today, given = model_and_market(model, (price_u, d_v, df_crv_std, df_crv_hld), settings, known)
    deltas = cast(DeltaKeywords, {each.name: given.pop(each.name) for each in DELTA_SETTINGS if each.name in given})
    terms = _axis(expiries, "expiries", lambda cell, name: dates.future_maturity(cell, name, today.value_date)[0])
    levels = _axis(strikes, "strikes", lambda cell, name: relative_strike(cell, name) or numbers.positive(cell, name))
    if len(terms) * len(levels) > _MOST_CELLS:
        raise InputError(
            f"{len(terms):,} expiries by {len(levels):,} strikes are too many: the limit is {_MOST_CELLS:,} cells."
        )
    warn_if_all_far("strikes: the nearest", _good(levels), today.spot)
    name = "approximate local_vol" if given.get("method") == "gatheral" else quantity

    def block(terms: Sequence[float | CellError], levels: Sequence[float | CellError]) -> Rows:
        values = iter(surface(quantity, chosen_model, today, _good(terms), _good(levels), **given).ravel().tolist())
        return [[_cell(name, term, level, values) for level in levels] for term in terms]

    def price(level: float | RelativeStrike | CellError, term: float | CellError) -> float | CellError:
        if not isinstance(level, RelativeStrike):
            return level
        try:
            return term if isinstance(term, CellError) else level.level(term, chosen_model, today, deltas)
        except InputError as error:
            return CellError(ErrorKind.VALUE, f"strikes, at {term:.6g} years: {error}")

    if any(isinstance(level, RelativeStrike) for level in levels):  # Each expiry then has strikes of its own.
        return [block([term], [price(level, term) for level in levels])[0] for term in terms]
    return block(terms, [price(level, 0.0) for level in levels])


def _good(axis: Sequence[object]) -> list[float]:
    return [each for each in axis if isinstance(each, float)]


def _cell(name: str, term: float | CellError, level: float | CellError, values: Iterator[float]) -> float | CellError:
    if isinstance(term, CellError) or isinstance(level, CellError):
        return term if isinstance(term, CellError) else level
    if math.isfinite(value := next(values)):
        return value
    reason = _REASONS.get(name, "it cannot be computed accurately")
    return CellError(ErrorKind.NUM, f"There is no {name} at {term:.6g} years, strike {show(level)}: {reason}.")


def _axis(argument: object, name: str, decode: Callable[[object, str], _Point]) -> list[_Point | CellError]:
    """Each cell of a row or a column, or what is wrong with it. If all are wrong, so is the call."""
    cells = grid(argument, name)
    if min(len(cells.rows), cells.width) != 1:
        raise cells.wrong_shape("be one row or one column")
    if cells.width == 1:
        places = [(f"{name} row {number}", row[0]) for number, row in zip(cells.numbers, cells.rows, strict=True)]
    else:
        places = [(f"{name} column {n}", cell) for n, cell in enumerate(cells.rows[0], 1) if not numbers.is_blank(cell)]
    if len(places) > 1 and re.match(_HEADINGS[name], str(places[0][1]), re.IGNORECASE):
        (_, heading), *places = places
        headed = Table(name, [[cell] for _, cell in places], [], [heading])
        if name == "strikes":
            warn_if_relative(headed, 0)
        else:
            places = [(place, cell) for (place, _), [cell] in zip(places, with_tenors(headed).rows, strict=True)]
    if name == "expiries":
        dates.warn_if_days("expiries: one", (cell for _, cell in places))
    decoded: list[_Point | CellError] = []
    for place, cell in places:
        try:
            decoded.append(decode(cell, place))
        except InputError as error:
            decoded.append(CellError(ErrorKind.VALUE, str(error)))
    if isinstance(first := decoded[0], CellError) and all(isinstance(item, CellError) for item in decoded):
        raise InputError(first.message)
    return decoded
