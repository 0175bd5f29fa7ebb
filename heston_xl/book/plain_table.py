"""A shortcut for the commonest large table: calls and puts, whose terms are all numbers, and nothing else."""

import numpy as np

from heston_xl.book.table import float_column, has_usable_terms, sign_column, turn_into_years
from heston_xl.engines.european_legs import EuropeanLegs
from heston_xl.numerics.reductions import all_true, greatest
from heston_xl.parsing.dates import DOUBTFUL_YEARS
from heston_xl.parsing.tables import MOST_ROWS

_HEADERS = (["expiry", "strike", "type"], ["expiry", "quantity", "strike", "type"])


def plain_legs(cells: object, value_date: float) -> EuropeanLegs | None:
    """A leg for each row under the header. None if `read_book` might refuse, question or skip anything."""
    if type(cells) is not list or not 1 <= len(cells) - 1 <= MOST_ROWS or type(cells[0]) is not list:
        return None
    header, width = [str(cell).lower() for cell in cells[0]], len(cells[0])
    if sorted(header) not in _HEADERS:
        return None
    row_by_row: list[object] = []  # Slices of this are the quickest way to the columns.
    for row in cells:
        if type(row) is not list or len(row) != width:
            return None
        row_by_row += row
    columns, size = {name: row_by_row[width + place :: width] for place, name in enumerate(header)}, len(cells) - 1
    strikes, years = float_column(columns["strike"]), float_column(columns["expiry"])
    quantities = float_column(columns["quantity"]) if "quantity" in columns else np.ones(size)
    if strikes is None or years is None or quantities is None or not turn_into_years(years, value_date):
        return None
    signs = sign_column(columns["type"])
    if greatest(years) >= DOUBTFUL_YEARS or not all_true(has_usable_terms(signs, years, strikes, quantities)):
        return None
    return EuropeanLegs(np.arange(size), quantities, signs, strikes, years)
