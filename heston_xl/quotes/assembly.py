"""From one surface's columns to a clean chain: read it, check the reading against the rest of the table, and filter."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from heston_xl.errors import InputError, show
from heston_xl.market.chain import Chain, SpotUsed
from heston_xl.market.filters import LIMITS, QuoteFilters
from heston_xl.market.partial import PartialMarket
from heston_xl.notes import Note
from heston_xl.numerics.reductions import any_true
from heston_xl.parsing.lenient import amount
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.cross_checks import CrossCheck
from heston_xl.quotes.market_data import cash_dividends
from heston_xl.quotes.reading import ChainReading, read_quotes
from heston_xl.quotes.settings import column_meanings
from heston_xl.quotes.table_checks import check_kept, check_table
from heston_xl.quotes.unread import warn_of_unread_carry, warn_of_unread_words
from heston_xl.quotes.unused_settings import note_unused_settings

_SAME_QUOTES = 0.2  # How far the log of two columns' ratio may vary, if they are one quote in two units
_SAME_YIELD = 0.0075
_ROUNDING = 1e-12
_SAMPLE = 200  # rows


@np.errstate(all="ignore")  # A blank cell is NaN until the filters drop its row.
def clean_chain(columns: QuoteColumns, given: PartialMarket, needs_vols: bool = True) -> Chain:
    """`needs_vols` is False for a fit on prices, which can use a quote that has no implied volatility."""
    check = _best_reading(columns, given)
    reading = check.reading
    columns, settings = reading.columns, reading.columns.settings
    for contradiction in check.contradictions:
        if contradiction.is_impossible:
            raise InputError(f"{columns.source}: {contradiction.text}")
        columns.warn(contradiction.text)
    if check.early_exercise:
        columns.warn(
            f"{check.early_exercise}, but they were fitted as European. If they are American, set style=american."
        )
    check_table(reading, given)
    warn_of_unread_words(reading, given)
    warn_of_unread_carry(reading, check.has_parity)
    note_unused_settings(reading)
    limits = {name: settings[name] for name in LIMITS if name in settings}
    ages = reading.dates.days_since_traded(reading.value_date)
    arbitrage = settings.get("arbitrage", "warn")
    filters = QuoteFilters(reading.form.filtered, needs_vols, settings.get("side"), limits, arbitrage, ages)
    notes = [*columns.notes, *reading.notes]
    chain = check_kept(filters.chain(reading.quotes, reading.exercised, columns.source, reading.value_date, notes))
    return _with_market(chain, reading, given)


def _with_market(chain: Chain, reading: ChainReading, given: PartialMarket) -> Chain:
    """The chain remembers its spot and what was given, from which `implied_market` starts."""
    spot = None
    if reading.inputs.spots is not None and reading.form.spot is not None:
        spot = SpotUsed(reading.form.spot, reading.form.spot_is_stand_in, _spot_gave_forwards(reading))
    level = spot.level if spot else float(chain.kept.forwards[chain.kept.years.argmin()])
    dividends, doubts = cash_dividends(given, chain.value_date, level)
    notes = [*chain.notes, *map(Note.warning, doubts)]
    if dividends:
        notes.append(
            Note(
                f"The cash dividends, {len(dividends)} in all, are escrowed (dividend_model=escrowed): the model "
                "moves the price less the value of all that are still to come. Volatilities are Black's on the forward."
            )
        )
    return dataclasses.replace(chain, notes=tuple(notes), spot=spot, given=given, dividends=dividends)


def _spot_gave_forwards(reading: ChainReading) -> bool:
    quotes, inputs = reading.quotes, reading.inputs
    if inputs.forwards or (from_spot := inputs.forwards_from_spot(quotes.years, np.log(quotes.discounts))) is None:
        return False
    return not any_true(np.abs(from_spot / quotes.forwards - 1.0)[quotes.years > 0.0] > _ROUNDING)


def _best_reading(columns: QuoteColumns, given: PartialMarket) -> CrossCheck:
    """That of the headings, unless the table contradicts it and bears out another."""
    as_headed = columns.but()
    try:
        first = CrossCheck(read_quotes(as_headed, given))
    except InputError as error:
        if other := _from_spare_columns(columns, given) or _as_volatilities(columns, given):
            return other
        if cause := next((note for note in as_headed.notes[len(columns.notes) :] if note.is_warning), None):
            raise InputError(f"{error} The cause may be that {cause.text}") from None
        raise
    if any(found.is_impossible for found in first.contradictions) and (other := _from_spare_columns(columns, given)):
        return other
    if first.contradictions and (other := _as_volatilities(columns, given)):
        return other
    return _as_american(columns, given, first) or first


def _tried(columns: QuoteColumns, given: PartialMarket) -> CrossCheck | None:
    with contextlib.suppress(InputError):
        return CrossCheck(read_quotes(columns, given))
    return None


def _is_chosen(columns: QuoteColumns, meanings: Iterable[str]) -> bool:
    """What the user has named with the setting columns is never read otherwise."""
    return not set(meanings).isdisjoint(column_meanings(columns.settings.get("columns", "")).values())


def _from_spare_columns(columns: QuoteColumns, given: PartialMarket) -> CrossCheck | None:
    for other in _in_other_units(columns):
        if (check := _tried(other, given)) and not any(found.is_impossible for found in check.contradictions):
            return check
    return None


def _in_other_units(columns: QuoteColumns) -> Iterator[QuoteColumns]:
    """A table may give its prices twice: for a unit and for a contract, or in coin and in cash."""
    for meanings in (("bid", "ask"), ("price",)):
        if not all(columns.spares.get(name) for name in meanings) or _is_chosen(columns, meanings):
            continue
        options = list(zip(*([columns.named[name], *columns.spares[name]] for name in meanings), strict=False))
        ratios = [_ratio(option[-1].cells, options[0][-1].cells) for option in options]
        rivals = {label for name in meanings for label in columns.rivals.get(name, ())}
        if any(np.isnan(ratio) for option, ratio in zip(options, ratios, strict=True) if option[-1].label in rivals):
            continue  # They are different quotes, and only the user can choose.
        order = sorted(range(len(options)), key=lambda n: -ratios[n]) if rivals else range(1, len(options))
        for chosen in (options[n] for n in order if not rivals or options[n][-1].label in rivals):
            others = [option for option in options if option is not chosen]
            other = columns.but(
                named=columns.named | dict(zip(meanings, chosen, strict=True)),
                spares=columns.spares | {name: [option[n] for option in others] for n, name in enumerate(meanings)},
                rivals={name: labels for name, labels in columns.rivals.items() if name not in meanings},
            )
            used, first = (" and ".join(show(column.label) for column in option) for option in (chosen, others[0]))
            if rivals:
                other.note(f"The quotes were taken from {used}; {first} gives them in another unit (setting columns).")
            else:
                other.warn(f"{first} cannot be the price of one option, so {used} was read instead (setting columns).")
            yield other


def _ratio(cells: Sequence[object], base: Sequence[object]) -> float:
    """How many times larger one column is than another. NaN unless they are the same quotes in different units."""
    if cells is base:
        return 1.0
    step = len(cells) // _SAMPLE + 1
    own, other = (np.array([amount(cell) for cell in column[::step]]) for column in (cells, base))
    logs = np.log(own / other)[(own > 0.0) & (other > 0.0)]
    if logs.size < 3:
        return np.nan
    low, middle, high = np.quantile(logs, (0.25, 0.5, 0.75))
    return float(np.exp(middle)) if high - low < _SAME_QUOTES and abs(middle) > np.log(3.0) else np.nan


def _as_volatilities(columns: QuoteColumns, given: PartialMarket) -> CrossCheck | None:
    """Columns headed Bid and Ask, or Mid, may be volatilities. They are read so only if the table confirms it."""
    renamed = {"bid": "bid_vol", "ask": "ask_vol"} if "bid" in columns and "ask" in columns else {"price": "vol"}
    if "use" in columns.settings or not all(name in columns for name in renamed) or _is_chosen(columns, renamed):
        return None
    named = {name: column for name, column in columns.named.items() if name not in ("vol", "bid_vol", "ask_vol")}
    other = columns.but(
        named={renamed.get(name, name): column for name, column in named.items()},
        spares={**columns.spares, "vol": [columns.named["vol"]] if "vol" in columns else []},
        rivals={renamed.get(name, name): labels for name, labels in columns.rivals.items() if name != "vol"},
        settings={"filters": True, **columns.settings, "use": "vols"},
    )
    if (check := _tried(other, given)) is None or not (evidence := check.evidence_of_vols()):
        return None
    labels = " and ".join(show(columns.named[name].label) for name in renamed)
    other.warn(f"the quotes in {labels} were read as volatilities, not as prices, since {evidence} (setting columns).")
    return check


def _as_american(columns: QuoteColumns, given: PartialMarket, european: CrossCheck) -> CrossCheck | None:
    """A stated yield decides, if the quotes imply another as European ones and bear it out as American ones."""
    inputs = european.reading.inputs
    if "style" in columns.settings or inputs.log_discounts or inputs.forwards or not european.early_exercise:
        return None
    if not european.yield_miss() > _SAME_YIELD:
        return None
    other = columns.but(settings={**columns.settings, "style": "american"})
    if (check := _tried(other, given)) is None or not check.yield_miss() < _SAME_YIELD:
        return None
    other.warn(f"{european.early_exercise}, and only American quotes agree with the yield, so style=american was used.")
    return check
