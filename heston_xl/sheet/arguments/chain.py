"""The arguments of hxQuotes and hxCalibrate: a pasted chain, and the market that it may leave out."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from heston_xl.input_warnings import warn
from heston_xl.market.chain import Chain
from heston_xl.market.partial import PartialMarket
from heston_xl.market.rates import DiscountCurve
from heston_xl.notes import Note
from heston_xl.parsing.formats.text import table_from_text
from heston_xl.parsing.lenient import plain_cells
from heston_xl.parsing.tables import Table, grid
from heston_xl.quotes.settings import QUOTE_SETTINGS, quote_keywords
from heston_xl.readers.dividends import dividend_pairs
from heston_xl.sheet.arguments.market import INTRP, partial_market
from heston_xl.sheet.cells import CellError, Cells

ChainSpot = Annotated[
    Cells, "Price of the underlying. Default: the table's, or none if put-call parity gives forwards."
]
ChainDate = Annotated[Cells, "Date of the quotes. Default: the table's. It picks one date from a table of many."]
ChainDiscounting = Annotated[
    Cells,
    "Discounting: an annually compounded rate, or any curve of the aa functions. Default: from the quotes. "
    "A rate of zero is {0,6}.",
]
ChainHolding = Annotated[Cells, "Dividend yield or foreign rate, in any form of df_crv_std. Default: from the quotes."]

CHAIN_SETTINGS = (*QUOTE_SETTINGS, INTRP)


def chain_from(
    argument: object,
    name: str,
    price_u: object,
    d_mkt: object,
    df_crv_std: object,
    df_crv_hld: object,
    settings: Mapping[str, Any],
    needs_vols: bool = True,
    dividends: object = None,
) -> Chain:
    given = partial_market(
        price_u, d_mkt, df_crv_std, df_crv_hld, settings.get("intrp"), "d_mkt", dividend_pairs(dividends)
    )
    return chain_in(argument, name, given, settings, needs_vols)


def chain_in(argument: object, name: str, given: PartialMarket, settings: Mapping[str, Any], needs_vols: bool) -> Chain:
    from heston_xl.quotes.reader import read_chain  # A first price need not wait for the readers of chains.

    chain = read_chain([_pasted(argument, name)], given, quote_keywords(settings), needs_vols=needs_vols)
    if "intrp" in settings and not any(
        isinstance(curve, DiscountCurve) for curve in (given.rate, given.dividend_yield)
    ):
        idle = Note("The setting intrp was not needed, since no curve was given as a table.")
        return dataclasses.replace(chain, notes=(*chain.notes, idle))
    return chain


def log_warnings(notes: Iterable[Note]) -> None:
    """For hxErrors, since most outputs have no room for notes."""
    for note in notes:
        if note.is_warning:
            warn(note.text)


def _pasted(argument: object, name: str) -> Table:
    cells = grid(argument, name)
    if cells.width == 1 and all(isinstance(cell, str) for (cell,) in cells.rows):  # The lines of a CSV file
        return table_from_text("\n".join(str(cell) for (cell,) in cells.rows), name)
    return plain_cells(cells, errors=(CellError,))
