"""The snapshot: all that is needed to value trades on one underlying on one day."""

import dataclasses
import datetime
import functools
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

from heston_xl.calibration.fit import Fit, require_accepted
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import InputError, listed, show
from heston_xl.input_warnings import warn
from heston_xl.market.chain import Quotes
from heston_xl.market.implied_market import implied_market
from heston_xl.market.market import Market
from heston_xl.market.past_prices import Closes, RealisedPath
from heston_xl.market.quoted_market import QuotedMarket
from heston_xl.models.base import Model
from heston_xl.models.slv.model import StochasticLocalVol
from heston_xl.notes import Note
from heston_xl.parsing.formats.writing import printable_line
from heston_xl.parsing.switches import plain
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

if TYPE_CHECKING:
    from heston_xl.calibration.refit import Refit
    from heston_xl.calibration.slv.refit import SurfaceRefit

_NOT_THE_FIT = (
    "the snapshot's model is not the fit of its quotes. Was one of them edited? The model's own volatilities, at the "
    "quotes' strikes, stand in for the quotes."
)
_OTHER_EXPIRIES = (
    "the snapshot's surface and its quotes have different expiries. Was one of them edited? The surface's own "
    "volatilities, at standard strikes, stand in for the quotes."
)
_ROBUST = (
    "The robust fit keeps its scale of outliers as the quotes move. A new fit would find another, and so can give "
    "another vega to a single expiry or quote."
)


class FitRecord(NamedTuple):
    """What a refit needs. `robust_scale` is as in `Optimum`."""

    quotes: Quotes
    settings: FitSettings
    robust_scale: float | None = None


class QuoteLink(NamedTuple):
    """How the model follows the quotes, and what the user should know of that."""

    refit: "Refit | SurfaceRefit"
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """The market, the past prices, the model and the fit's quotes of one underlying on one day.

    `make_snapshot` and `read_snapshots` make one. `model`, `market`, `underlying`, `date` and `notes` are public.
    """

    quoted: QuotedMarket
    model: Model
    underlying: str = ""
    history: Closes = field(default_factory=dict)
    fit: FitRecord | None = None
    remarks: tuple[Note, ...] = ()

    @classmethod
    def of_fit(cls, fit: Fit, underlying: str = "") -> Self:
        require_accepted(fit)
        quoted, about_market = implied_market(fit.chain)
        summary = Note(
            f"Fitted to {fit.quotes} quotes, with an rms error of {100 * fit.rmse_vol:.3g} volatility points."
        )
        warnings = (note for note in fit.diagnosis.notes if note.is_warning)
        record = FitRecord(fit.chain.kept, fit.settings, fit.optimum.robust_scale)
        return cls(quoted, fit.model, underlying, {}, record, (summary, *about_market, *warnings))

    def __repr__(self) -> str:
        quotes = self.fit.quotes.size if self.fit else 0
        return f"<Snapshot of {self.label}: spot {self.quoted.spot:g}, {self.model}, {quotes} quotes>"

    @property
    def market(self) -> Market:
        return self.quoted.market

    @property
    def date(self) -> datetime.date:
        return to_date(self.quoted.value_date)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in making it, and any warnings, which begin with "Warning:"."""
        return tuple(map(str, self.remarks))

    @property
    def label(self) -> str:
        return f"{self.underlying} {self.date}".strip()

    @functools.cached_property
    def path(self) -> RealisedPath:
        return RealisedPath(self.quoted.value_date, self.quoted.spot, self.history)

    @functools.cached_property
    def quote_link(self) -> QuoteLink:
        from heston_xl.calibration.refit import Refit

        if isinstance(self.model, StochasticLocalVol):
            return self._surface_link(self.model)
        if self.fit is None:
            refit = Refit.of_model(self.model, self.market)
            return QuoteLink(refit, tuple(refit.warnings))
        quotes, settings, robust_scale = self.fit
        refit = Refit(quotes, settings, self.model, robust_scale, market=self.market)
        if refit.is_optimal:
            return QuoteLink(refit, (*refit.warnings, *[_ROBUST] * settings.robust))
        refit = Refit.of_model(self.model, self.market, quotes)
        return QuoteLink(refit, (_NOT_THE_FIT, *refit.warnings))

    def _surface_link(self, model: StochasticLocalVol) -> QuoteLink:
        from heston_xl.calibration.slv.refit import SurfaceRefit

        if self.fit and (refit := SurfaceRefit(*self.fit[:2], model, self.market)).has_its_expiries:
            return QuoteLink(refit, ())
        return QuoteLink(SurfaceRefit.of_model(model, self.market), (_OTHER_EXPIRIES,) if self.fit else ())

    def question_history(self, header: Sequence[object], reader: str) -> None:
        """For a table of trades that is priced with only the model and the market. `reader` would use the history."""
        if self.history and "start" in map(plain, map(str, header)):
            warn(f"the snapshot's history is not read here. For past fixings and touches from it, use {reader}.")

    def model_on(self, moment: float) -> Model:
        """The ends of a model's periods are dates, which come nearer."""
        return self.model.aged((moment - self.quoted.value_date) / DAYS_A_YEAR)

    def in_market(self, quoted: QuotedMarket) -> Self:
        """The same parameters in another market. On the same day, each quote keeps its volatility and its moneyness."""
        days = quoted.value_date - self.quoted.value_date
        model, fit = self.model_on(quoted.value_date), self.fit
        said = f"Amended from the snapshot of {self.date}, whose spot was {show(self.quoted.spot)}."
        if fit is not None and days:
            fit, said = None, f"{said} Its quotes were of that day, and are left out."
        elif fit is not None:
            fit = fit._replace(quotes=_moved_quotes(fit.quotes, self.market, quoted.market))
            said = f"{said} Each quote keeps its volatility, and its strike moves with the forward."
        return dataclasses.replace(self, quoted=quoted, model=model, fit=fit, remarks=(*self.remarks, Note(said)))


def _moved_quotes(quotes: Quotes, old: Market, new: Market) -> Quotes:
    growth = new.forwards(quotes.years) / old.forwards(quotes.years)
    discounting = new.discounts(quotes.years) / old.discounts(quotes.years)
    amounts = {name: getattr(quotes, name) * growth * discounting for name in ("prices", "bids", "asks")}
    levels = {"strikes": quotes.strikes * growth, "forwards": quotes.forwards * growth}
    return quotes.but(**amounts, **levels, discounts=quotes.discounts * discounting)


def underlying_name(cell: object) -> str:
    """A spreadsheet turns a code such as 7203 into a number, and a blank into 0."""
    if cell is None or cell == 0:
        return ""
    return show(cell) if isinstance(cell, int | float) else printable_line(str(cell))


def _key(name: str) -> str:
    """EUR/USD is EURUSD."""
    name = unicodedata.normalize("NFKC", name)
    return name.lstrip("0") if name.isdecimal() else " ".join(name.casefold().replace("/", "").split())


def distinct_snapshots(snapshots: Sequence[Snapshot], subject: str) -> Sequence[Snapshot]:
    """Refuses a stack in which a trade could not pick its own."""
    keys = [_key(each.underlying) for each in snapshots]
    if len(keys) > 1 and "" in keys:
        raise InputError(
            f"{subject} holds {len(keys)} snapshots, so each must name its underlying. Give it the setting underlying."
        )
    counts = Counter(keys)
    for twice in (each for each, key in zip(snapshots, keys, strict=True) if counts[key] > 1):
        raise InputError(f"{subject} holds several snapshots of {show(twice.underlying)}, but must hold one of each.")
    return snapshots


def snapshots_for(
    names: Sequence[str], snapshots: Sequence[Snapshot], subject: str
) -> dict[str, Snapshot | InputError]:
    """For each name in a blotter's column `underlying`, its snapshot or the reason that it has none."""
    known = {_key(each.underlying): each for each in snapshots}
    given = {_key(name): name for name in dict.fromkeys(names) if name}
    offered, named = listed(show(each.underlying) for each in snapshots), listed(map(show, given.values()))

    def pick(name: str) -> Snapshot | InputError:
        if len(snapshots) == 1 and (not name or ("" in known and len(given) == 1)):
            return snapshots[0]
        if "" in known:
            return InputError(
                f"underlying is {show(name)}, but the trades name {named}, and {subject} "
                "names none. Give each underlying a snapshot of its own, with the setting underlying."
            )
        found = known.get(_key(name))
        return found or InputError(f"underlying is {show(name or None)}, but must be one of {subject}'s: {offered}.")

    return {name: pick(name) for name in dict.fromkeys(names)}
