"""Where each quote lies: at a strike, a moneyness or a delta."""

import math
import re
from typing import NamedTuple

import numpy as np

from heston_xl.errors import InputError, show
from heston_xl.market.chain import Quotes, by_expiry
from heston_xl.market.deltas import AT_THE_MONEY, DeltaConventions, DeltaPillar, DeltaSmile
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import any_true
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.meanings import POSITIONS
from heston_xl.quotes.pillars import pillar
from heston_xl.quotes.ratios import has_ratio, stated_ratio
from heston_xl.quotes.settings import DROP_HINT, undecided

_LARGEST_RATIO = 10.0  # A moneyness above this is in percent.
_FORWARD_WORD = re.compile("forward|fwd", re.IGNORECASE)
_SAME_BASE = 0.005  # as the log of a ratio


class StrikeAxis(NamedTuple):
    """`kind` is one of `POSITIONS`, and `column` is the meaning under which its cells are kept."""

    kind: str
    column: str


def strike_axis(columns: QuoteColumns, spot: float | None) -> StrikeAxis:
    if "axis" not in columns:
        kind = next(name for name in POSITIONS if name in columns)
        return StrikeAxis(kind, kind)
    kind = columns.settings.get("matrix_axis") or _axis_kind(columns, spot)
    columns.note(f"The matrix is by {kind} (setting matrix_axis).")
    return StrikeAxis(kind, "axis")


def strikes(columns: QuoteColumns, axis: StrikeAxis, strict: bool) -> Floats:
    """NaN in a table that is by moneyness or by delta."""
    if axis.kind != "strike":
        return np.full(len(columns.rows), np.nan)
    found = columns.numbers(axis.column, strict)
    columns.refuse_where(axis.column, strict & (found <= 0.0), "be above 0", DROP_HINT)
    return found


def _axis_kind(columns: QuoteColumns, spot: float | None) -> str:
    labels = list(dict.fromkeys(columns.named["axis"].cells))
    if any(at.kind != "atm" for label in labels if (at := pillar(str(label)))):
        return "delta"
    values = [value for label in labels if math.isfinite(value := columns.number(label))]
    named = [kind for kind in ("delta", "moneyness", "strike") if {kind, f"{kind}s"} & columns.titles.words]
    if not values and not any(pillar(str(label)) for label in labels):
        raise InputError(
            f"{columns.source} looks like a matrix, but {show(labels[0])} is no strike or moneyness. "
            "Pick the quotes with the setting range, or name their headings with the setting columns."
        )
    if not values or named[:1] == ["delta"]:
        return "delta"
    low, high = min(values), max(values)
    whole = 1.0 if high < _LARGEST_RATIO else 100.0
    around_spot = spot is not None and low / 1.1 <= spot <= 1.1 * high
    if (
        not around_spot
        and named[:1] != ["moneyness"]
        and low <= 0.25 * whole
        and 0.5 * whole <= high < whole
        and low > 0
    ):
        return "delta"
    if (
        named[:1] == ["moneyness"]
        or len(values) < len(labels)
        or any("%" in str(label) for label in labels)
        or low <= 0
    ):
        return "moneyness"
    if not low <= whole <= high or spot == whole or (named and (around_spot or spot is None)):
        return "strike"
    if around_spot or spot is None:
        subject = f"{columns.source}: the headings {show(low)} to {show(high)}"
        raise undecided(subject, "strikes", "moneyness", "matrix_axis=strike or moneyness")
    return "moneyness"


def strike_scale(columns: QuoteColumns, strikes: Floats, prices: Floats, spot: float | None) -> float:
    """Strikes that are stored in thousandths or hundredths dwarf the spot, and the prices barely move along them."""
    low, high = np.fmin.reduce(strikes), np.fmax.reduce(strikes)
    if not low >= 500.0 or any_true(strikes % 10 > 0.0):
        return 1.0
    dearest = np.fmax.reduce(prices) / (high - low)  # for each unit of the strikes' range
    if spot and 3 * spot < low < 100 * spot < high < 1000 * spot and 0.0 < dearest < 0.03:
        scale, unit = 0.01, "hundredths"
    elif low < 1000 * spot < high if spot else 0.0 < dearest < 0.003:
        scale, unit = 0.001, "thousandths"
    else:
        return 1.0
    columns.warn(f"the strikes were read as {unit}, to agree with the rest (setting strike_scale).")
    return scale


def strikes_by_moneyness(columns: QuoteColumns, axis: StrikeAxis, spots: Floats, forwards: Floats) -> Floats:
    kind, column = axis
    label, cells = columns.column(column)
    values = np.array([columns.number(cell) for cell in cells])
    at_the_money = np.array([pillar(str(cell)) == AT_THE_MONEY for cell in cells])
    columns.refuse_where(column, np.isnan(values) & ~at_the_money, "be a number")
    largest = np.nanmax(np.abs(values), initial=0.0)
    own, titled = stated_ratio(label), stated_ratio(columns.titles.ratio)
    is_log, is_inverted = kind == "log_moneyness" or own.is_log, (own if has_ratio(label) else titled).is_inverted
    relative = is_log or np.nanmin(values, initial=1.0) <= 0.0
    in_percent = largest > (_LARGEST_RATIO if not relative else 4.0)
    values = values / 100 if in_percent else values
    if not relative:
        ratios, reading = values, "the {} over the {}"
    elif is_log or titled.is_log or "log" in columns.titles.words:
        ratios, reading = np.exp(values), "the log of the {} over the {}"
    elif in_percent or any("%" in str(cell) for cell in cells):
        ratios, reading = 1.0 + values, "the {}'s distance from the {}"
    else:
        raise InputError(
            f"{columns.source}: {label} has values of 0 or less, which could be ln(K/F) or K/S - 1. "
            "Head it log moneyness for the first, or write it with percent signs for the second."
        )
    base = columns.settings.get("moneyness") or own.base or _unheaded_base(columns, kind)
    reading = reading.format(*((base, "strike") if is_inverted else ("strike", base)))
    columns.note(f"Moneyness was read as {reading} (setting moneyness=spot or forward).")
    if is_inverted:
        columns.refuse_where(column, ratios <= 0.0, "stand for a ratio above 0")
        ratios = 1.0 / ratios
        if not has_ratio(label) and "strike" in columns.titles.ratio.lower():  # A slash may also part two headings.
            columns.warn(f"{show(columns.titles.ratio)} was taken to say that moneyness is the {base} over the strike.")
    levels, stated = forwards if base == "forward" else spots, columns.titles.strike_base
    if stated and (misses := np.abs(np.log(levels / stated))).max() > _SAME_BASE:
        columns.warn(
            f"the row of strikes puts 100% at {stated:.6g}, but the {base}, {levels[misses.argmax()]:.6g}, was used."
        )
    return np.where(at_the_money, 1.0, ratios) * levels


def _unheaded_base(columns: QuoteColumns, kind: str) -> str:
    """What moneyness is of, where its heading does not say. One row of strikes for all expiries is of the spot."""
    titles = columns.titles
    if kind == "forward_moneyness":
        return "forward"
    if base := stated_ratio(titles.ratio).base:
        return base
    if kind == "log_moneyness":
        return "forward"
    has_number = "forward" in titles.values or any(map(_FORWARD_WORD.search, titles.unread_carry))
    in_title = {"k", "f"} <= titles.words or {"forward", "fwd"} & titles.words
    return "forward" if in_title and not has_number and not titles.strike_base else "spot"


def pillars_of(columns: QuoteColumns, axis: StrikeAxis, signs: Floats) -> list[DeltaPillar]:
    """A bare number is a call's delta, or a put's if it is negative or its row says so."""
    cells = columns.column(axis.column).cells
    values = np.array([columns.number(cell) for cell in cells])
    values /= 100 if np.nanmax(np.abs(values), initial=0.0) > 1.0 else 1
    pillars = []
    for place, (cell, value, sign) in enumerate(zip(cells, values.tolist(), signs.tolist(), strict=True)):
        at = (
            DeltaPillar("put" if value < 0 or sign < 0 else "call", abs(value)) if value == value else pillar(str(cell))
        )
        if at is None:
            columns.refuse(axis.column, [place], "be a delta, such as 0.25, -25, 25P or ATM")
        else:
            pillars.append(at)
    if (values > 0).any() and np.isnan(signs).all():
        columns.note("A positive delta was read as a call's.")
    return pillars


def placed_by_delta(columns: QuoteColumns, axis: StrikeAxis, quotes: Quotes, spots: Floats) -> Quotes:
    """With the strike of each delta, and the volatility of each wing."""
    settings, pillars = columns.settings, pillars_of(columns, axis, quotes.signs)
    conventions = DeltaConventions(
        settings.get("atm", "delta-neutral"),
        settings.get("delta_type"),
        settings.get("premium_included", False),
        settings.get("strangle", "smile"),
    )
    points = np.full((quotes.size, 2), np.nan)
    for places in by_expiry(quotes.years, quotes.rows):
        if (years := quotes.years[first := places[0]]) > 0.0:
            smile = DeltaSmile(years, spots[first], quotes.forwards[first], quotes.discounts[first], conventions)
            try:
                points[places] = smile.points([pillars[n] for n in places], quotes.vols[places].tolist())
            except InputError as error:
                raise InputError(f"{columns.source} row {columns.rows[first]}: {error}") from None
    columns.note(_described(conventions, any(at.kind == "bf" for at in pillars)))
    return quotes.but(strikes=points[:, 0].copy(), vols=points[:, 1].copy())


def _described(conventions: DeltaConventions, has_butterflies: bool) -> str:
    atm, delta_type, premium_included, strangle = conventions
    kind = f"{delta_type} deltas" if delta_type else "spot deltas up to a year and forward deltas beyond"
    return (
        f"Deltas were read as {kind} (setting delta_type), premium {'' if premium_included else 'not '}"
        f"included (premium_included); at the money is {atm} (atm)"
        + (f"; butterflies are {strangle} strangles (strangle)." if has_butterflies else ".")
    )
