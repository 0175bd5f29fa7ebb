"""The ranges of hxBlack and hxImpliedVol. A heading over a range may give the units of its cells."""

import re

import numpy as np

from heston_xl.errors import percent_hint, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.black_options import BlackOptions
from heston_xl.market.market import Market
from heston_xl.market.scale import far_level_warning, is_far
from heston_xl.market.smile import LARGEST_VOL
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import numbers
from heston_xl.parsing.headings import SAYS_PERCENT, words
from heston_xl.parsing.settings import one_of
from heston_xl.parsing.tables import are_labels, grid
from heston_xl.sheet.arguments.market import years_to_expiry
from heston_xl.sheet.arguments.ranges import CellDecoder, Paired, paired
from heston_xl.sheet.cells import Cells

_TYPE = one_of("call", "put", "c", "p")
_LARGEST_LIKELY_VOL = 3.0


def options_from(
    kind: Cells,
    strike: Cells,
    d_exp: Cells,
    quoted: dict[str, tuple[Cells, CellDecoder]],
    price_u: Cells,
    today: Market,
) -> tuple[Paired, BlackOptions]:
    """`quoted` is the range of volatilities or of prices, by its name and with its decoder."""
    _question_heading(price_u, "price_u", r"\b(forwards?|fwd|futures?)\b", "the spot, which grows at the curves' rates")
    cells = paired(
        {
            "type": (kind, lambda cell, name: 1.0 if _TYPE(cell, name)[0] == "c" else -1.0),
            "strike": (strike, numbers.positive),
            "d_exp": (d_exp, lambda cell, _: years_to_expiry(cell, today)),
            **quoted,
            "price_u": (price_u, numbers.positive),
        }
    )
    strikes, spots, years = cells.values["strike"], cells.values["price_u"], np.nan_to_num(cells.values["d_exp"])
    # A ladder of strikes may reach far out on purpose, so only one that is wholly out of scale is doubted.
    if (known := np.flatnonzero(np.isfinite(strikes + spots))).size and is_far(strikes[known], spots[known]).all():
        warn(far_level_warning("strike", strikes[known[0]], spots[known[0]]))
    return cells, BlackOptions(cells.values["type"], spots, strikes, years, *today.zero_rates(years))


def _heading(argument: object, name: str) -> object:
    if not isinstance(argument, list | tuple):
        return None
    rows = grid(argument, name).rows
    return rows[0][0] if len(rows) > 1 and are_labels(rows[0]) else None


def _question_heading(argument: object, name: str, pattern: str, meaning: str) -> None:
    if re.search(pattern, words(heading := _heading(argument, name))):
        warn(f"{name} is headed {show(heading)}, but is read as {meaning}.")


def price_decoder(price: Cells) -> CellDecoder:
    _question_heading(price, "price", rf"{SAYS_PERCENT}|\b(bps?|pips|vol\w*|iv)\b", "prices, in the spot's currency")
    return numbers.amount


def vol_decoder(vol: Cells) -> CellDecoder:
    """Under a heading that says percent, 20 is 20%. So is 0.2, which is what a cell holds that shows 20%."""
    is_in_percent = re.search(SAYS_PERCENT, words(_heading(vol, "vol"))) is not None

    def decode(cell: object, subject: str) -> float:
        value = numbers.number(cell, subject)
        if is_in_percent and value >= _LARGEST_LIKELY_VOL and not numbers.is_percentage(cell):
            value /= 100.0
        if not 0.0 <= value < LARGEST_VOL:
            rule = f"be 0 or more, and under {LARGEST_VOL:.0%}"
            raise refusal(subject, value, rule, percent_hint(value, LARGEST_VOL - 1))
        return value

    return decode


def question_vols(vols: Floats) -> None:
    if not (known := vols[np.isfinite(vols)]).size:
        return
    if (median := float(np.median(known))) >= _LARGEST_LIKELY_VOL:
        warn(f"vol is {show(median)}, which is read as {median:.0%}. For {show(median)}%, write {show(median / 100)}.")
    elif not known.any():
        warn("vol is 0, so the price is taken to be certain. A blank cell can arrive as 0.")
