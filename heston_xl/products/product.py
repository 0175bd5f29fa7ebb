"""A product: the terms of a trade as they are agreed, with dates. Each field is also a column of a trades table."""

import copy
import dataclasses
import math
import typing
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.market.dates import NOW, When
from heston_xl.market.market import Market
from heston_xl.market.past_prices import MissingPrice, RealisedPath
from heston_xl.market.scale import far_level_warning, is_far, means_no_limit
from heston_xl.market.schedules import Frequency, Schedule, question_long_end, question_long_lag
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.switches import plain
from heston_xl.products.claim import WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.fixings import ABSENT, columns_for, filled_column, with_filled_columns
from heston_xl.products.quanto import Correlation, ExchangeVol, PayingRate, QuantoTerms
from heston_xl.products.terms import Maturity, checked_maturity, terms_of, without_meaning, years_ago
from heston_xl.products.window import Window
from heston_xl.serial_dates import DAYS_A_YEAR, to_date


class CarriedTrade(NamedTuple):
    """A product as it stands after some time, and the cash that one unit paid meanwhile. None is one that has ended."""

    product: "Product | None"
    paid: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Product(ABC):
    """The terms that every product has. A time is a date, text such as "2027-03-19" or "6M", or a number of years.

    expiry: when it ends, and by default pays. If its `fixings` are a `Schedule`, the default is their last date.
    start: when it begins to watch the price; by default the value date. Years in the past are negative.
    quantity: how many are held. A negative quantity is a sale.
    pay_date: when it pays, if that is later than the expiry.
    quanto_vol, quanto_correlation, quanto_rate, quanto_variance_correlation: these make it pay in another currency, one
        for one. They are the exchange rate's volatility, its correlation with the price, that currency's interest rate
        (annually compounded, or a `Rate`), and the exchange rate's correlation with the variance.
    """

    expiry: Maturity = ""
    start: Annotated[When, lambda given, subject: years_ago(given) or checked_maturity(given, subject)] | None = None
    quantity: float = 1.0
    pay_date: Maturity | None = None
    quanto_vol: ExchangeVol | None = None
    quanto_correlation: Correlation | None = None
    quanto_rate: PayingRate | None = None
    quanto_variance_correlation: Correlation = 0.0

    type_names: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Its names in the column `type` of a trades table, each with the terms that the name fixes."""
    column_aliases: ClassVar[Mapping[str, str]] = {}
    """Other columns that may hold one of its terms."""
    handles_past: ClassVar[bool] = False
    """Whether `resolve` takes account of what has happened since a start in the past. If not, that is refused."""
    price_terms: ClassVar[tuple[str, ...]] = ()
    """Its terms that are levels of the underlying's price. One that is far from the spot gets a warning."""
    limit_terms: ClassVar[tuple[str, ...]] = ()
    """Those of them in which a level that is very far out is a way to say that there is none."""
    state_terms: ClassVar[tuple[str, ...]] = ()
    """Its terms that sum up the past prices, and that `carried` works out."""
    start_terms: ClassVar[tuple[str, ...]] = ()
    """Its terms that `carried` takes from the price at the start, unless they are given."""
    dated_terms: ClassVar[tuple[str, ...]] = ()
    """Its terms that the columns of a schedule can give date by date."""
    expires: ClassVar[bool] = True
    ends_only_at_a_touch: ClassVar[bool] = True
    """Whether an early end means that a barrier was touched."""

    @abstractmethod
    def resolve(self, market: Market) -> WeightedClaims:
        """What one unit still has to pay, seen from the market's date."""

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        """About terms that are legal, but far out of scale or without effect. `window` is without its fixings.

        A blotter refuses a trade that has any, unless doubtful=keep.
        """
        for name in self.price_terms:
            for level in self.by_date(name, 0.0) or [getattr(self, name)]:
                if not (level and is_far(level, market.spot)):
                    continue
                if name not in self.limit_terms or not means_no_limit(level, market.spot):
                    yield far_level_warning(name, level, market.spot)
                    break

    def barrier_warnings(self, market: Market, window: Window) -> Iterator[str]:
        """About what is assumed, such as of a blank term or a barrier that the spot is past. These refuse no trade."""
        return iter(())

    @property
    def depends_on_path(self) -> bool:
        """Whether its `start` matters."""
        return True

    @property
    def pays_only_at_expiry(self) -> bool:
        """If not, it can have no `pay_date`."""
        return False

    @property
    def can_delay_each_payment(self) -> bool:
        """Whether its schedule may have pay dates."""
        return self.pays_only_at_expiry

    @property
    def fixings_may_end_early(self) -> bool:
        """Whether its schedule's last date may be before its expiry."""
        return False

    @property
    def quanto(self) -> QuantoTerms | None:
        return QuantoTerms.of(
            self.quanto_vol, self.quanto_correlation, self.quanto_rate, self.quanto_variance_correlation
        )

    def paying_market(self, market: Market) -> Market:
        """The one that discounts its payments."""
        return quanto.paying_market(market) if (quanto := self.quanto) else market

    def payment_years(self, market: Market) -> float | None:
        """The time to which its payment at expiry is moved. None leaves it there."""
        if (trade := self.dated(market)).pay_date is None:
            return None
        years, _ = dates.maturity(trade.pay_date, "pay_date", market.value_date)
        expiry, _ = dates.maturity(trade.expiry, "expiry", market.value_date)
        if math.floor(market.moment_after(years)) < math.floor(market.moment_after(expiry)):
            raise refusal("pay_date", to_date(market.moment_after(years)), "not be before the expiry")
        if years <= expiry + NOW:
            return None
        if not self.pays_only_at_expiry:
            raise refusal(
                "pay_date", self.pay_date, "be blank or the expiry for a trade that can pay before it expires"
            )
        return years

    def anchored(self, market: Market, path: RealisedPath) -> Self:
        """The same trade with terms that no longer depend on the day or its spot. Its times are serial numbers."""
        trade = self.dated(market)
        given = (name for name in ("expiry", "pay_date") if getattr(trade, name) is not None)
        return trade.but(**{name: trade._moment(name, market) for name in ("start", *given)})

    def _moment(self, name: str, market: Market) -> float:
        if (given := getattr(self, name)) is None:
            return market.value_date
        return market.moment_after(years_ago(given) or dates.maturity(given, name, market.value_date)[0])

    def dated(self, market: Market) -> Self:
        """If it has a frequency or a schedule: the same trade with those dates, and its expiry, as serial numbers."""
        if not isinstance(fixings := getattr(self, "fixings", None), Frequency | Schedule):
            return self
        expiry, moments, payments = fixings.trade_dates(self._moment("start", market), self.expiry, market.value_date)
        if moments[-1] < expiry and not self.fixings_may_end_early:
            rule = f"be the schedule's last date, {to_date(moments[-1])}"
            raise refusal("expiry", to_date(expiry), rule, "Leave it blank, and give a later payment as its pay_date.")
        if payments != moments and not self.can_delay_each_payment:
            raise InputError(
                f'the schedule has pay dates, but this "{self.type_name}" must pay on the day of its fixing. '
                'To delay that, write it as a "custom" payoff.'
            )
        pay_date = payments[-1] if payments[-1] > moments[-1] else self.pay_date
        if self.pay_date is not None and payments[-1] > moments[-1] and self._moment("pay_date", market) != pay_date:
            raise refusal("pay_date", self.pay_date, f"be blank or the schedule's last, {to_date(payments[-1])}")
        schedule = fixings if isinstance(fixings, Schedule) else Schedule(moments)
        return self.but(expiry=expiry, pay_date=pay_date, fixings=schedule.but(dates=moments, pay_dates=payments))

    @property
    def start_moment(self) -> float:
        """Of an `anchored` trade."""
        return typing.cast(float, self.start)

    @property
    def expiry_moment(self) -> float:
        """Of an `anchored` trade."""
        return typing.cast(float, self.expiry)

    @property
    def end_moment(self) -> float:
        """Of an `anchored` trade: the last that `carried` must follow."""
        return self.expiry_moment

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        """An `anchored` trade after a stretch of its life. What it pays at its expiry is not counted here."""
        if self.depends_on_path and elapsed.last > elapsed.first:
            raise MissingPrice("this product cannot work out from past prices what has happened to it.")
        return CarriedTrade(self)

    def with_state_of(self, carried: Self) -> Self:
        """Its own terms, with what `carried` has worked out."""
        return self.but(**{name: getattr(carried, name) for name in self.state_terms}) if self.state_terms else carried

    @property
    def past_remark(self) -> str:
        """Anything that `carried` has found, beyond its terms."""
        return ""

    @classmethod
    def own_headings(cls, fixings: object) -> Collection[str]:
        """Those of any further columns that it reads from its row, without their case and punctuation."""
        return ()

    def term(self, name: str) -> object:
        """One that is the same on every date. None if it is blank."""
        schedule = getattr(self, "fixings", None)
        if isinstance(schedule, Schedule) and plain(name) in (plain(heading) for heading, _ in schedule.columns):
            raise InputError(f"{name} is a column of the schedule, but must be a number in the trade's row.")
        if name not in terms_of(type(self)):
            raise InputError(f'this "{self.type_name}" has no term {show(name)}.')
        return getattr(self, name)

    def with_term(self, name: str, number: float) -> Self:
        """The same trade with one term changed, and checked."""
        return dataclasses.replace(self, **{name: number})

    def but(self, **changes: object) -> Self:
        """The same trade with other terms, which are not checked again."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def __post_init__(self) -> None:
        """Checks each term by its type. A subclass adds the rules that tie one term to another."""
        terms, own = terms_of(type(self)), vars(self)
        if "fixings" in terms and own["fixings"] is not terms["fixings"].default:
            own["fixings"] = terms["fixings"].check(own["fixings"], "fixings")
        if is_scheduled := isinstance(own.get("fixings"), Schedule):
            self._read_schedule(own["fixings"])
        if is_scheduled and (numbers.is_blank(self.expiry) or self.expiry == 0):  # A blank cell can arrive as 0.
            own["expiry"] = terms["expiry"].default
        elif numbers.is_blank(self.expiry):
            checked_maturity(None, "expiry")
        for name, term in terms.items():
            if (given := own[name]) is not term.default:
                own[name] = term.check(given, name)
        _ = self.quanto  # This refuses a quanto that lacks a term.

    def _read_schedule(self, schedule: Schedule) -> None:
        """Each term that the schedule gives date by date takes the value of the last date."""
        terms, filled = terms_of(type(self)), {}
        columns = columns_for(schedule, terms, self.dated_terms, self.type_name)
        vars(self).update(columns.constant, _ignored_columns=columns.ignored)
        for name, cells in columns.by_date.items():
            term = terms[name]
            filled[name] = filled_column(schedule, name, cells, getattr(self, name), term.check, term.default is None)
            vars(self)[name] = None if filled[name][-1] == ABSENT else filled[name][-1]
        vars(self)["fixings"] = with_filled_columns(schedule, filled)

    def schedule_warnings(self) -> Iterator[str]:
        if isinstance(schedule := getattr(self, "fixings", None), Schedule) and schedule.doubt:
            yield schedule.doubt
        if ignored := vars(self).get("_ignored_columns"):
            headings = listed(map(show, ignored))
            yield f'these columns of its schedule are not read for this "{self.type_name}": {headings}.'

    def by_date(self, name: str, absent: float) -> tuple[float, ...] | None:
        """A term's value on each date, if the schedule gives it. It is `absent` on a date that has none."""
        if not isinstance(schedule := getattr(self, "fixings", None), Schedule) or name not in self.dated_terms:
            return None
        cells: Any = dict(schedule.columns).get(name)
        return cells and tuple(absent if cell == ABSENT else cell for cell in cells)

    def window(self, market: Market, fixings: object = None) -> Window:
        """`fixings` are its own, or None for a window without them."""
        trade = self.dated(market)
        question_long_end(getattr(self, "fixings", None), self.expiry)
        question_long_lag(getattr(self, "fixings", None))
        expiry = dates.years_to_expiry(trade.expiry, "expiry", market.value_date)
        window = Window(self._start_years(market, expiry), expiry)
        if fixings is None or isinstance(fixings, int):
            return dataclasses.replace(window, fixings=fixings)
        moments = trade.fixings.dates  # type: ignore[attr-defined]
        return window.with_times([(moment - market.value_date) / DAYS_A_YEAR for moment in moments])

    def _start_years(self, market: Market, expiry: float) -> float:
        if self.start is None:
            return 0.0
        if (start := years_ago(self.start)) is None:
            start, _ = dates.maturity(self.start, "start", market.value_date)
            start = 0.0 if abs(start) <= NOW else start
        if start > 0.0 and start >= expiry - NOW:
            raise refusal("start", self.start, "be before the expiry")
        if start < 0.0 and not self.handles_past:
            raise refusal("start", self.start, "not be in the past: this product has no terms for what has happened")
        return start

    def vol_warnings(self, model_vol: Callable[[], float]) -> Iterator[str]:
        """About terms that are out of scale beside the model's mean volatility, which is worked out only if needed."""
        return iter(())

    def untouched_warnings(self, market: Market) -> Iterator[str]:
        """For a trade that is said outright not to have touched its barrier."""
        return iter(())

    def require_blank(self, *unused: str) -> None:
        """Refuses terms that the others leave without a meaning, so that none is dropped in silence."""
        for name in unused:
            given = getattr(self, name)
            if given is not None and given is not False and numbers.number_or_nan(given) != 0.0:
                raise without_meaning(name, given, self.type_name)

    @property
    def type_name(self) -> str:
        named = (key for key, fixed in self.type_names.items() if fixed.items() <= vars(self).items())
        return next(named, type(self).__name__)

    def past_value(self, name: str, meaning: str) -> float:
        """A term that a trade which has begun must state."""
        if (given := getattr(self, name)) is None:
            raise refusal(name, None, f"hold {meaning}, since the trade has begun")
        return float(given)

    def base_level(self, name: str, window: Window, meaning: str) -> float | None:
        """A price that was fixed at the start or since. A trade that starts now may leave it to the spot."""
        if window.start < 0.0:
            return self.past_value(name, meaning)
        if window.start > 0.0:
            self.require_blank(name)
        return typing.cast(float | None, getattr(self, name))

    def accrued_sum(self, name: str, window: Window, meaning: str) -> float:
        """A term that adds up over the fixings, and so is 0 before the first."""
        if window.past_share:
            return self.past_value(name, meaning)
        if given := getattr(self, name):
            raise refusal(name, given, "be blank or 0: no fixing has passed")
        return 0.0
