"""Which quotes to keep, and why each of the others goes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError
from heston_xl.market.arbitrage import arbitrages
from heston_xl.market.chain import Chain, Quotes, by_expiry
from heston_xl.market.smile import LARGEST_VOL
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.numerics.reductions import any_true
from heston_xl.parsing.numbers import LARGEST_AMOUNT, SMALLEST_AMOUNT
from heston_xl.serial_dates import DAYS_A_YEAR

Limit = Literal["min_days", "max_days", "max_spread", "min_delta", "max_age"]
LIMITS: tuple[Limit, ...] = get_args(Limit)

_DEFAULTS: dict[Limit, float] = {"min_days": 14.0, "max_days": 1096.0, "max_spread": 0.5, "min_delta": 0.05}
_ENOUGH = 6  # A default filter that would leave fewer quotes than this is relaxed.


class _Filter(NamedTuple):
    reason: str
    fails: Mask
    relaxed_as: str = ""  # This is the setting of a filter that is there only by default.


@dataclass(frozen=True)
class QuoteFilters:
    """The rules by which a chain is cleaned.

    by_default: whether the default filters apply. needs_vols: False if the fit is on prices alone.
    side, limits: those that the user chose. ages: the days since each quote's last trade, for max_age.
    """

    by_default: bool
    needs_vols: bool
    side: Literal["otm", "call", "put", "both"] | None
    limits: Mapping[Limit, float]
    arbitrage: Literal["warn", "drop", "off"]
    ages: Floats | None

    def chain(self, quotes: Quotes, exercised: Mask, source: str, value_date: float | None, notes: list[Note]) -> Chain:
        """`exercised` marks American quotes that are worth only their exercise value. `notes` is added to."""
        filters = [
            found for found in (*self._faults(quotes, exercised), *self._limits(quotes)) if any_true(found.fails)
        ]
        filters = _relaxed(filters, quotes.size, notes)
        kept = _passing(filters, quotes.size)
        if self.arbitrage != "off":
            filters += self._arbitrage(quotes, kept, notes)
            kept = _passing(filters, quotes.size)
        if quotes.size and not filters:
            notes.append(Note(f"Kept {quotes.size} of {quotes.size} quotes."))
            return Chain(source, value_date, quotes, quotes.take(~kept), (), tuple(dict.fromkeys(notes)))
        reasons = np.empty(quotes.size, object)
        for found in reversed(filters):
            reasons[found.fails] = found.reason
        dropped = tuple(reasons[~kept])
        counts = "; ".join(f"{reason}, {count}" for reason, count in Counter(dropped).most_common())
        if not kept.any():
            raise InputError(f"{source} has no quote that can be used. Dropped: {counts}.")
        notes.append(Note(f"Kept {kept.sum()} of {quotes.size} quotes" + (f". Dropped: {counts}." if dropped else ".")))
        return Chain(source, value_date, quotes.take(kept), quotes.take(~kept), dropped, tuple(dict.fromkeys(notes)))

    def _faults(self, quotes: Quotes, exercised: Mask) -> list[_Filter]:
        """A quote is given the first reason that applies, so the plainest come first."""
        has_vol = (quotes.vols > 0.0) & (quotes.vols <= LARGEST_VOL)
        if not self.needs_vols:  # A mid under the intrinsic value is still a price, if the ask is not.
            has_vol |= np.isnan(quotes.vols) & (quotes.prices <= quotes.intrinsic) & ~(quotes.asks < quotes.intrinsic)
        quoted = (quotes.prices > 0.0) | (quotes.vols > 0.0)
        return [
            _Filter("no expiry", np.isnan(quotes.years)),
            _Filter("expired", quotes.years <= 0.0),
            _Filter("no strike", ~_is_amount(quotes.strikes)),
            _Filter("no forward", ~(_is_amount(quotes.forwards) & _is_amount(quotes.discounts))),
            _Filter("neither call nor put", np.isnan(quotes.signs)),
            *self._side(quotes),
            _Filter("no bid", ~(quotes.bids > 0.0) & ~np.isnan(quotes.asks) & (self.by_default | ~quoted)),
            _Filter("no price", ~quoted),
            _Filter("bid above ask", (quotes.bids > quotes.asks) & self.by_default),
            _Filter("no volatility gives the price", ~has_vol | exercised),
        ]

    def _side(self, quotes: Quotes) -> list[_Filter]:
        side = self.side or ("otm" if self.by_default else "both")
        if side == "both":
            return []
        if side != "otm":
            return [_Filter(f"not a {side} (side)", quotes.signs != (1.0 if side == "call" else -1.0))]
        inside = (quotes.signs > 0.0) == (quotes.strikes < quotes.forwards)
        has_other = np.zeros(quotes.size, bool)
        for places in by_expiry(quotes.years, quotes.strikes):
            has_other[places] = np.isin(quotes.strikes[places], quotes.strikes[places[~inside[places]]])
        return [_Filter("in the money (side)", inside & has_other, "" if self.side else "side")]

    def _limits(self, quotes: Quotes) -> list[_Filter]:
        if not (self.by_default or self.limits):
            return []
        days, filters = np.round(quotes.years * DAYS_A_YEAR, 6), []
        for name, limit in ((_DEFAULTS if self.by_default else {}) | dict(self.limits)).items():
            match name:
                case "min_days":
                    reason, fails = f"under {limit:g} days", days < limit
                case "max_days":
                    reason, fails = f"over {limit:g} days", days > limit
                case "max_spread":
                    reason = f"spread of {limit:.0%} or more"
                    fails = quotes.asks - quotes.bids >= (limit - 1e-12) * quotes.prices
                case "min_delta":
                    reason, fails = f"delta under {limit:g}", self._deltas(quotes) < limit
                case _:
                    if self.ages is None:
                        raise InputError(
                            f"{names().setting('max_age')} needs the date of the quotes and a column of last trades."
                        )
                    reason, fails = f"not traded for over {limit:g} days", ~(self.ages <= limit)
            filters.append(_Filter(f"{reason} ({name})", fails, "" if name in self.limits else name))
        return filters

    def _deltas(self, quotes: Quotes) -> Floats:
        """Forward deltas. Deep in the money a volatility is as unsure as far out of it, but a price is not."""
        from scipy.special import ndtr

        total_vols = quotes.vols * np.sqrt(quotes.years)
        d = np.log(quotes.forwards / quotes.strikes) / total_vols + 0.5 * total_vols
        sides = quotes.out_of_the_money_signs if self.needs_vols else quotes.signs
        return np.asarray(ndtr(sides * d))

    def _arbitrage(self, quotes: Quotes, kept: Mask, notes: list[Note]) -> list[_Filter]:
        filters = []
        for name, fails in zip(("butterfly", "calendar"), arbitrages(quotes.take(kept)), strict=True):
            if fails.any():
                everywhere = np.zeros(quotes.size, bool)
                everywhere[kept] = fails
                if self.arbitrage == "drop":
                    filters.append(_Filter(f"{name} arbitrage (arbitrage)", everywhere))
                else:
                    rows = ", ".join(f"{row:.0f}" for row in np.unique(quotes.rows[everywhere])[:3])
                    found = f"{fails.sum()} of the quotes kept allow a {name} arbitrage, as in row {rows}."
                    notes.append(Note.warning(f"{found} The setting arbitrage=drop drops them."))
        return filters


def _is_amount(values: Floats) -> Mask:
    return (values >= SMALLEST_AMOUNT) & (values <= LARGEST_AMOUNT)


def _passing(filters: list[_Filter], size: int) -> Mask:
    kept = np.ones(size, bool)
    for found in filters:
        kept &= ~found.fails
    return kept


def _relaxed(filters: list[_Filter], size: int, notes: list[Note]) -> list[_Filter]:
    """Lifts default filters until enough quotes are left, and then puts back those that did no harm."""
    if not filters or np.count_nonzero(_passing(filters, size)) >= _ENOUGH:
        return filters
    active = [found for found in filters if not found.relaxed_as]
    needed = min(_ENOUGH, int(_passing(active, size).sum()))
    optional = {found.relaxed_as: found for found in filters if found.relaxed_as}
    for name in (name for name in ("side", "max_spread", "min_delta", "min_days", "max_days") if name in optional):
        # Both sides of a strike are one quote twice over, so the side gives way only to an empty table.
        left = int(_passing([*active, optional[name]], size).sum())
        if left >= needed or (name == "side" and left):
            active.append(optional[name])
            needed = min(needed, left)
        else:
            notes.append(Note.warning(f"the filter {name} would leave too few quotes to fit, so it was relaxed."))
    return [found for found in filters if any(found is other for other in active)]
