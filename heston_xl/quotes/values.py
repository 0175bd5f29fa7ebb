"""What each quote is worth, in which unit, and whether it is a call or a put."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, show
from heston_xl.market.chain import Quotes, by_expiry
from heston_xl.market.smile import LARGEST_MEDIAN_VOL, LARGEST_VOL
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.reductions import all_true
from heston_xl.parsing.lenient import amount, is_missing
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.expiries import term_cells
from heston_xl.quotes.headers import is_in_percent, side_named, sign_of
from heston_xl.quotes.settings import DROP_HINT, QuoteBasis, column_meanings, undecided

_MANY_UNMARKED = 0.1  # A few such rows are futures, or totals.
_VOL_COLUMNS = ("vol", "bid_vol", "ask_vol")


class MidBidAsk(NamedTuple):
    """Prices or volatilities, with NaN for a blank."""

    mids: Floats
    bids: Floats
    asks: Floats

    @classmethod
    def unknown(cls, size: int) -> "MidBidAsk":
        return cls(*np.full((3, size), np.nan))


def is_clean(columns: QuoteColumns) -> bool:
    """Whether the table has been cleaned already, as the result of hxQuotes has."""
    return columns.settings.get("use") is None and all(name in columns for name in ("vol", "forward", "discount"))


def basis(columns: QuoteColumns) -> QuoteBasis:
    """Which of the table's values the fit rests on."""
    has: dict[QuoteBasis, bool] = {
        "bid-ask": "bid" in columns and "ask" in columns,
        "prices": "price" in columns,
        "vols": "vol" in columns or ("bid_vol" in columns and "ask_vol" in columns),
    }
    if use := columns.settings.get("use"):
        if not has[use]:
            raise InputError(f"{columns.source} has no columns for the setting use={use}.")
        return use
    chosen = set(column_meanings(columns.settings.get("columns", "")).values())
    if has["vols"] and (is_clean(columns) or ("vol" in chosen and not chosen & {"price", "bid", "ask"})):
        return "vols"
    if has["bid-ask"] and has["prices"] and ("price" in chosen or not (columns.numbers("ask") > 0.0).any()):
        columns.warn(f"bids and asks were not used, but {show(columns.named['price'].label)}.")
        return "prices"
    if not any(has.values()):
        raise InputError(f"{columns.source} has only one of bid and ask, but must have both, a price or a volatility.")
    return next(name for name, present in has.items() if present)


def _amounts(columns: QuoteColumns, meaning: str, spot: float | None) -> Floats:
    """A column of prices, under the settings price_scale and price_unit=percent."""
    found = columns.numbers(meaning) * columns.settings.get("price_scale", 1.0)
    if meaning not in columns:
        return found
    label, cells = columns.named[meaning]
    if "price_unit" not in columns.settings and is_in_percent(label):
        raise InputError(f"{columns.source}: {show(label)} is in percent. {columns.percent_price_hint(meaning)}")
    if columns.settings.get("price_unit") != "percent":
        return found
    if spot is None:
        raise InputError(f"{columns.source} has prices in percent of the spot, but no spot. Give {names().spot}.")
    return spot * np.where([isinstance(cell, str) and "%" in cell for cell in cells], found, found / 100)


def prices(columns: QuoteColumns, use: QuoteBasis, spot: float | None) -> MidBidAsk:
    bids, asks = _amounts(columns, "bid", spot), _amounts(columns, "ask", spot)
    if use == "bid-ask":
        mids, origin = 0.5 * (bids + asks), "the middle of bid and ask"
    else:
        mids, origin = _amounts(columns, "price", spot), f"those of {show(columns.named['price'].label)}"
        bids, asks = (np.where(asks > 0.0, side, np.nan) for side in (bids, asks))
    unused = columns.rivals.get("vol") or [columns.named[name].label for name in ("vol",) if name in columns]
    columns.note(
        f"Prices are {origin}, and volatilities were worked out from them"
        + (f", not taken from {' or '.join(map(show, unused))} (setting use)." if unused else ".")
    )
    return MidBidAsk(mids, bids, asks)


def vols(columns: QuoteColumns, strict: bool, is_spread: Mask) -> MidBidAsk:
    """As decimals. `is_spread` marks the risk reversals and butterflies, which may be 0 or less."""
    main = "vol" if "vol" in columns else "ask_vol"
    found = {name: columns.numbers(name, strict and name == main) for name in _VOL_COLUMNS}
    mids = found["vol"] if "vol" in columns else 0.5 * (found["bid_vol"] + found["ask_vol"])
    proper = ~is_spread
    label, cells = columns.named[main]
    quoted = np.sort(mids[proper & (mids > 0.0)])
    median = 0.5 * (quoted[quoted.size // 2] + quoted[(quoted.size - 1) // 2]) if quoted.size else 0.0
    threshold = 1.0 if "%" in label or not all_true(proper) else LARGEST_MEDIAN_VOL
    unit = columns.settings.get("vol_unit") or ("percent" if median > threshold else "decimal")
    may_be_prices = "axis" in columns and "use" not in columns.settings and quoted.size and quoted[-1] > 20 * quoted[0]
    if may_be_prices and not any("%" in str(cell) for cell in cells):
        raise undecided(f"{columns.source}: the cells of the matrix", "volatilities", "prices", "use=vols or prices")
    scale = 0.01 if unit == "percent" else 1.0
    if strict:
        columns.refuse_where(main, proper & (mids <= 0.0), "be above 0", DROP_HINT)
        hint = "Is it in percent, unlike the other rows?"
        columns.refuse_where(main, scale * mids > LARGEST_VOL, f"be at most {LARGEST_VOL:.0%}", hint)
        if unit == "percent" and not columns.settings.get("vol_unit"):
            odd = [
                n for n in np.flatnonzero(proper).tolist() if (mids[n] < 1.0 and median > 8.0) or "%" in str(cells[n])
            ]
            columns.refuse(main, odd, "be in percent, without a sign, like the other rows")
    columns.note(f"Volatilities were read as {'percent' if scale < 1 else 'decimals'} (setting vol_unit).")
    return MidBidAsk(scale * mids, scale * found["bid_vol"], scale * found["ask_vol"])


def marked_signs(columns: QuoteColumns) -> Floats:
    """+1 for a call, -1 for a put, and NaN where the table does not say."""
    if "type" in columns:
        cells = columns.column("type").cells
        known = {cell: sign_of(cell) or math.nan for cell in set(cells)}
        signs = np.array([known[cell] for cell in cells], float)
        if not np.isnan(signs).all():
            odd = [cell for cell, sign in known.items() if math.isnan(sign) and not is_missing(cell)]
            if odd and np.isnan(signs).mean() > _MANY_UNMARKED:
                columns.warn(
                    f"{np.isnan(signs).sum()} of the cells of {columns.named['type'].origin} name neither a call nor a "
                    f"put, such as {min(map(show, odd))}."
                )
            is_coded = all(amount(cell) in (0, 1, 2) for cell, sign in known.items() if not math.isnan(sign))
            return _decoded_signs(columns, signs) if is_coded else signs
        if not all(map(is_missing, known)):
            columns.note(f"The column {show(columns.named['type'].label)} names no calls or puts.")
    return np.full(len(columns.rows), np.nan)


def _decoded_signs(columns: QuoteColumns, signs: Floats) -> Floats:
    """Sources differ on whether 1 is a call or a put. A heading such as is_put tells, or else the prices do."""
    column = columns.named["type"]
    if column.label.startswith("the "):  # These are our own signs.
        return signs
    side = side_named(column.label)
    if not side:
        ones, others = (rising_by_cells(columns, signs == sign) for sign in (1.0, -1.0))
        side = -1 if (ones > 0.8 or others < 0.2) and not (ones < 0.5 or others > 0.5) else 1
    columns.note(f"In {column.origin}, 1 was read as a {'call' if side > 0 else 'put'}.")
    return side * signs


def rising_by_cells(columns: QuoteColumns, among: Mask) -> float:
    """As `rising_fraction`, before the expiries are understood. NaN for a table without strikes and prices."""
    value = next((name for name in ("ask", "price") if name in columns), None)
    if value is None or "strike" not in columns:
        return math.nan
    terms = term_cells(columns)
    groups = {cell: float(number) for number, cell in enumerate(set(terms))}
    strikes, prices = (columns.unchecked_numbers(columns.named[name].cells) for name in ("strike", value))
    return rising_fraction(np.array([groups[cell] for cell in terms])[among], strikes[among], prices[among])


def rising_fraction(years: Floats, strikes: Floats, prices: Floats) -> float:
    """How often the price rises from one strike to the next: near 0 for calls, and near 1 for puts."""
    priced = prices > 0.0
    steps = [np.diff(prices[priced][places]) for places in by_expiry(years[priced], strikes[priced])]
    moves = np.concatenate([np.empty(0), *steps])
    return float(np.mean(moves[moves != 0.0] > 0.0)) if moves.any() else math.nan


def settled_signs(columns: QuoteColumns, quotes: Quotes) -> Floats:
    """The sides of priced options. 0 stands for the out-of-the-money side, once the forward is known."""
    signs, years, strikes, prices = quotes.signs, quotes.years, quotes.strikes, quotes.prices
    if not np.isnan(signs).all():
        calls = signs > 0.0
        swapped = rising_fraction(years[calls], strikes[calls], prices[calls]) > 0.8
        if swapped and not columns.sides_assumed:
            raise InputError(
                f"{columns.source}: the calls grow dearer with the strike, as only puts do. Check the types."
            )
        if columns.sides_assumed:
            columns.note("Of each repeated heading, the column whose prices fall with the strike is the calls'.")
        return -signs if swapped else signs
    kind = columns.settings.get("type")
    if kind is None:
        rising = rising_fraction(years, strikes, prices)
        if not (rising < 0.15 or rising > 0.85):
            subject = f"{columns.source} does not say which rows are calls. Its prices"
            raise undecided(subject, "of one type", "out of the money", "type=call, put or otm")
        kind = "put" if rising > 0.5 else "call"
        trend = "rise" if rising > 0.5 else "fall"
        columns.note(f"The prices {trend} with the strike, so they were read as {kind}s (setting type).")
    return np.full(signs.size, {"call": 1.0, "put": -1.0, "otm": 0.0}[kind])


def is_in_coin(columns: QuoteColumns, signs: Floats, strikes: Floats, prices: Floats, level: float | None) -> bool:
    """Whether prices are in units of the underlying. As cash they would be far too low for the options."""
    if "price_unit" in columns.settings:
        return columns.settings["price_unit"] == "coin"
    priced = (prices > 0.0) & (strikes > 0.0)
    if not priced.any() or np.median(prices[priced]) > 1.0:
        return False
    signs, strikes, prices = signs[priced], strikes[priced], prices[priced]
    level = level or float(np.median(strikes))
    depths = signs * (1.0 - strikes / level)
    if (deep := depths > 0.1).any():
        unit = np.median(prices[deep] / depths[deep])  # near 1 in coin, and near the level in cash
        found = bool(level > 10.0 and 0.5 < unit < min(5.0, 0.25 * level))
    else:
        near = np.argsort(np.abs(strikes - level))[: max(3, strikes.size // 10)]
        found = bool(0.005 < np.median(prices[near]) < 2e-4 * level)
    if found:
        columns.note("Prices were read as units of the underlying, and valued at the forward (setting price_unit).")
    return found
