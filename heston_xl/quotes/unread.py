"""Warnings of what a table says and the reading did not use, where that could change the fit."""

from heston_xl.argument_names import names
from heston_xl.errors import listed, show
from heston_xl.market.partial import PartialMarket
from heston_xl.quotes.carry import is_only_of_dividends
from heston_xl.quotes.expiries import COUNTS
from heston_xl.quotes.reading import ChainReading
from heston_xl.quotes.remarks import unread_words

_PRICE_SETTINGS = ("price_scale", "price_unit")


def warn_of_unread_words(reading: ChainReading, given: PartialMarket) -> None:
    """A setting that says how to read a column answers for its heading."""
    columns = reading.columns
    for meaning, settings in _used_columns(reading, given).items():
        if meaning not in columns or columns.is_named_by_user(meaning) or any(map(columns.settings.get, settings)):
            continue
        label = columns.named[meaning].label
        if unread := unread_words(label, meaning):
            columns.warn(
                f"the column {show(label)} was read as plain {meaning}, without regard to {listed(map(show, unread))}. "
                "If that changes what its numbers mean, convert them. If not, take it out of the heading."
            )


def _used_columns(reading: ChainReading, given: PartialMarket) -> dict[str, tuple[str, ...]]:
    """The meanings whose numbers the fit rests on, each with the settings for its unit."""
    columns, form = reading.columns, reading.form
    used: dict[str, tuple[str, ...]] = {"forward": (), "discount": ()}
    used[form.axis.column] = ("delta_type", "premium_included") if form.axis.kind == "delta" else ("strike_scale",)
    if form.basis == "vols":
        used |= dict.fromkeys(("vol",) if "vol" in columns else ("bid_vol", "ask_vol"), ())
    else:
        used |= dict.fromkeys(("bid", "ask") if form.basis == "bid-ask" else ("price",), _PRICE_SETTINGS)
    if "expiry_unit" in columns.applied:
        used[next(name for name in (*COUNTS, "expiry") if name in columns)] = ("expiry_unit",)
    overridden = {"spot": given.spot, "underlying": given.spot, "rate": given.rate, "yield": given.dividend_yield}
    return used | {meaning: () for meaning, value in overridden.items() if value is None}


def warn_of_unread_carry(reading: ChainReading, has_parity: bool) -> None:
    """Forwards that the table states, or that put-call parity gives, already hold the dividends and the borrow."""
    columns, inputs = reading.columns, reading.inputs
    if inputs.forwards:
        matters = reading.form.basis != "vols" and not (has_parity or inputs.log_discounts or reading.in_coin)
    else:
        matters = not has_parity or (inputs.spots is not None and inputs.log_yield_factors is not None)
    unread = [*columns.unread_carry, *columns.titles.unread_carry]
    if inputs.log_yield_factors or inputs.dividends:  # Either is those dividends in another form.
        unread = [name for name in unread if not is_only_of_dividends(name)]
    if matters and unread:
        columns.warn(
            f"the forwards and discount factors take no account of {listed(unread)}. Give outright forwards in a "
            f"column headed forward, or one yield for dividends, repo and borrow together, as a column or as "
            f"{names().dividend_yield}. To leave a column out, use a setting such as columns=Repo:ignore."
        )
