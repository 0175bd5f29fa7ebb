"""What has happened to a trade: its fixings, its touches and its expiry, worked out from the prices that were seen."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.european_legs import EuropeanLegs
from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.market.market import Market
from heston_xl.market.past_prices import MissingPrice, RealisedPath, day_of
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.book import legs_where
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.hedges import Bond
from heston_xl.products.option_claim import settled
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.quanto import QUANTO_TERMS
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_OLDEST_DAYS = 30 * DAYS_A_YEAR  # An expiry before that is a slip, such as the year alone.
_SAME_STATE = 1e-3  # A typed term that is within this share of the history's agrees with it.


class Standing(NamedTuple):
    """A trade on the day of a snapshot.

    terms: as they were given, but anchored. product: as they now stand, or None if the trade is over.
    paid: what one unit has paid since its start, if its state rests on the history alone; otherwise None.
    """

    terms: Product
    product: Product | None
    paid: float | None = None
    note: str = ""


def has_expired(terms: Product, now: float) -> bool:
    """On the day of its expiry a trade is still worth its payoff."""
    return terms.expires and day_of(terms.end_moment) < day_of(now)


def standing(product: Product, market: Market, path: RealisedPath, says_untouched: bool) -> Standing:
    """The trade's own terms come before the history, which fills in those that are blank."""
    # Only the dates are fixed at first. A product's own `anchored` may need past prices, which an expired one can lack.
    dates = Product.anchored(product, market, path)
    if has_expired(dates, path.now) and not _is_unpaid(dates, path.now):
        if dates.expiry_moment < path.now - _OLDEST_DAYS:
            raise refusal("expiry", product.expiry, "be a whole date", f"It reads as {to_date(dates.expiry_moment)}.")
        return Standing(dates, None, note=f"It expired on {to_date(dates.expiry_moment)}, and is worth 0.")
    terms = product.anchored(market, path)
    if has_expired(terms, path.now) and product.start is None:
        if product.depends_on_path:
            raise InputError("start is blank, but must be given: the trade has expired, and its payment is still due.")
        terms = terms.but(start=terms.expiry)
    if terms.start_moment < path.now:
        found = _with_past(terms, market, path, says_untouched)
    else:  # With a start, its first price will come from the history too.
        is_typed = product.start is None or any(getattr(terms, name) for name in terms.state_terms)
        found = Standing(terms, terms, None if is_typed else 0.0)
    if found.product is not None and has_expired(terms, path.now):
        due = f"It expired on {to_date(terms.expiry_moment)}, and is worth its payment, which is still due."
        return found._replace(product=_at_expiry(found.product, path).product, note=due)
    return found


def _with_past(terms: Product, market: Market, path: RealisedPath, says_untouched: bool) -> Standing:
    typed = {name: given for name in terms.state_terms if (given := getattr(terms, name))}
    try:
        with collecting_warnings() as gaps:
            blank = terms.but(**dict.fromkeys(terms.state_terms))
            worked, paid = blank.carried(Elapsed(path, terms.start_moment, terms.start_moment, terms.expiry_moment))
    except MissingPrice as lack:
        if path.closes and not (typed or says_untouched):
            raise
        return _as_typed(terms, market, lack)
    for text in gaps if path.closes and not says_untouched else ():
        warn(text)
    if gaps and not (path.closes or says_untouched or typed or getattr(terms, "touched", True)):
        warn("touched is blank and the snapshot has no history, so the barrier is taken not to have been touched.")
    was_touched, is_over = bool(getattr(terms, "touched", False)), worked is None
    is_touched = terms.ends_only_at_a_touch if is_over else bool(getattr(worked, "touched", False)) != was_touched
    if is_touched and says_untouched:
        raise InputError("touched is FALSE, but the snapshot's history has a price at or past the barrier.")
    if worked is None:
        cause = "its barrier was touched" if is_touched else "a past fixing ended it"
        said = "touched is TRUE" if is_touched and was_touched else f"The history shows that {cause}"
        return Standing(terms, None, paid, f"{said}, so it is over.")
    found_at_start = (name for name in terms.start_terms if not getattr(terms, name))
    state = {name: getattr(worked, name) for name in (*found_at_start, *terms.state_terms)}
    state = {name: None if found != found else found for name, found in state.items()}  # A formula may leave an error.
    for name, given in typed.items():
        if path.closes and state[name] is not None and not math.isclose(given, state[name], rel_tol=_SAME_STATE):
            warn(f"{name} is {show(given)}, and is used, but the snapshot's history gives {state[name]:.8g}.")
    facts = [f"{name} = {found:.8g}" for name, found in state.items() if found is not None and name not in typed]
    facts += ["a touch of the barrier"] * is_touched
    note = f"The history gives {' and '.join(facts)}." if facts and path.closes else ""
    product, note = terms.with_state_of(worked).but(**typed), f"{note} {worked.past_remark}".strip()
    return Standing(terms, product, paid if path.closes and not typed else None, note)


def _as_typed(terms: Product, market: Market, lack: MissingPrice) -> Standing:
    if not has_expired(terms, market.value_date):
        try:
            terms.resolve(market)
        except InputError as error:
            raise InputError(f"{error} Past prices could tell, but {lack}") from None
    return Standing(terms, terms)


def carried(product: Product, since: float, path: RealisedPath) -> CarriedTrade:
    """An anchored trade, whose terms describe the moment `since`, at the end of the path. Its expiry counts too."""
    if product.start_moment > path.now:
        return CarriedTrade(product)
    later, paid = product.carried(Elapsed(path, since, product.start_moment, product.expiry_moment))
    if later is None or not has_expired(later, path.now):
        return CarriedTrade(later, paid)
    still_due, payment = _at_expiry(later, path)
    return CarriedTrade(still_due, paid + payment)


def _is_unpaid(terms: Product, now: float) -> bool:
    return isinstance(terms.pay_date, float) and day_of(terms.pay_date) >= day_of(now)


def _at_expiry(product: Product, path: RealisedPath) -> CarriedTrade:
    """What an expired trade has paid. A payment that is still due becomes a bond."""
    expiry = product.expiry_moment
    is_known = all(claim.is_sure_cash for _, claim in product.resolve(Market(path.spot, expiry)))
    price = path.spot if is_known else path.price_on(expiry, "the expiry")
    payment = sum(
        weight * float(settled(claim, price).payoff_now(price).at(np.array([price]))[0])
        for weight, claim in product.resolve(Market(price, expiry))
    )
    if not _is_unpaid(product, path.now):
        return CarriedTrade(None, payment)
    assert product.pay_date is not None
    kept = {name: getattr(product, name) for name in ("quantity", *QUANTO_TERMS)}
    return CarriedTrade(Bond(cash=payment, start=expiry, expiry=product.pay_date, **kept))


class CarriedLegs(NamedTuple):
    """`prices` are those at which the `ended` legs were settled. `faults` has the rows whose price is not known."""

    live: EuropeanLegs
    ended: EuropeanLegs
    prices: Floats
    faults: dict[int, str]

    @property
    def payments(self) -> Floats:
        return self.ended.quantities * np.maximum(self.ended.signs * (self.prices - self.ended.strikes), 0.0)


def carried_legs(legs: EuropeanLegs, since: float, path: RealisedPath) -> CarriedLegs:
    """`carried` for plain calls and puts, whose years count from `since`."""
    expiries = np.round(since + legs.years * DAYS_A_YEAR, 9)
    is_over = expiries < day_of(path.now)
    later = legs._replace(years=np.maximum(expiries - path.now, 0.0) / DAYS_A_YEAR) if path.now > since else legs
    ended, faults = legs_where(legs, is_over), {}
    prices = np.full(ended.owners.size, math.nan)
    for expiry in np.unique(expiries[is_over]).tolist():
        are_due = expiries[is_over] == expiry
        try:
            prices[are_due] = path.price_on(expiry, "the expiry")
        except MissingPrice as error:
            faults.update(dict.fromkeys(ended.owners[are_due].tolist(), str(error)))
    return CarriedLegs(legs_where(later, ~is_over), ended, prices, faults)
