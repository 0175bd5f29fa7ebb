"""The spot, forwards, rates and yields that a chain states, in its columns or its titles."""

import math

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, percent_hint, show
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.chain import by_expiry
from heston_xl.market.curves import Curve
from heston_xl.market.dividends import dividend_schedule
from heston_xl.market.forwards import ForwardInputs, Sourced
from heston_xl.market.market import usable
from heston_xl.market.partial import PartialMarket
from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.reductions import any_true
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.headers import is_in_percent, words
from heston_xl.quotes.remarks import is_in_basis_points
from heston_xl.quotes.settings import undecided

_ANY_DATE = 36526.0  # This anchors the day count of a flat rate where the quotes have no date.
_LARGEST_SURE_DECIMAL = 0.25  # of a rate
_SMALLEST_SURE_PERCENT = 0.1


def table_spot(columns: QuoteColumns, given: PartialMarket) -> float | None:
    """The spot, or the middle one where each row has its own."""
    if given.spot is not None:
        return given.spot
    for name in ("spot", "underlying"):
        values = columns.numbers(name)
        columns.refuse(name, filter(columns.is_quoted, np.flatnonzero(values <= 0.0)), "be above 0")
        if (known := np.sort(values[values > 0.0])).size:
            spot = float(known[known.size // 2])
            if name == "spot":  # An underlying may yet turn out to be the forwards.
                _note_spot(columns, name, spot)
            return spot
    if (in_title := spot_in_title(columns)) is not None:
        columns.note(f"The spot, {in_title:.8g}, was taken from the title.")
    return in_title


def _note_spot(columns: QuoteColumns, name: str, spot: float) -> None:
    columns.note(f"The spot, {spot:.8g}, was taken from {columns.named[name].origin}.")


def spot_in_title(columns: QuoteColumns) -> float | None:
    """A number among the strikes comes first. One that is not called the spot must be among them."""
    labelled = columns.number(columns.titles.values.get("spot"))
    if columns.titles.unlabelled and (edge := columns.named.get("strike") or columns.named.get("axis")):
        strikes = [value for cell in set(edge.cells) if (value := columns.number(cell)) > 0.0]
        low, high = min(strikes, default=math.inf), max(strikes, default=0.0)
        for value in (labelled, *map(columns.number, columns.titles.unlabelled)):
            if 0.8 * low < value < 1.25 * high:
                return value
    return labelled if labelled > 0.0 else None


def forward_inputs(
    columns: QuoteColumns, given: PartialMarket, spot: float | None, value_date: float | None, years: Floats
) -> ForwardInputs:
    """What the user gives comes before what the table says, except for the table's forwards."""
    stated = _table_forwards(columns, years)
    is_spot = given.spot is None and _has_numbers(columns, "underlying") and not _has_numbers(columns, "spot")
    futures = _futures(columns, years) if is_spot or not stated else None
    forwards = stated or futures
    if is_spot and spot:
        # The middle one of the futures is no spot. It stands in only where the quotes cannot be read without one.
        if futures and "strike" in columns and columns.settings.get("style") != "american":
            spot = None
        else:
            _note_spot(columns, "underlying", spot)
    spots = None if spot is None else np.full(years.size, spot)
    own = "spot" if "spot" in columns else "underlying" if forwards is None else ""
    if given.spot is None and spot is not None and own in columns:
        spots = np.where((values := columns.numbers(own)) > 0.0, values, spot)
    quoted = {"rate": given.rate, "yield": given.dividend_yield}
    curves = {name: None if each is None else _dated(each, value_date, name) for name, each in quoted.items()}
    log_factors = _log_factors(columns, curves, years)
    if forwards and (given.spot or given.dividend_yield):
        columns.note("The table has forwards, so any spot, rate and yield given were not used for them.")
    dividends, _ = cash_dividends(given, value_date, math.inf)  # Their size is judged once the forwards are known.
    paid = sum(cash for time, cash in dividends if (years >= time).any())
    if spot is not None and paid >= spot:
        raise InputError(
            f"{names().dividends} come to {paid:.6g} by the last expiry, but must be less than the spot, {show(spot)}."
        )
    return ForwardInputs(
        columns.source, spots, forwards, log_factors.get("rate"), log_factors.get("yield"), dividends, *curves.values()
    )


def cash_dividends(
    given: PartialMarket, value_date: float | None, spot: float
) -> tuple[tuple[tuple[float, float], ...], list[str]]:
    """Those still to come, as pairs of years and cash, and any warnings about them."""
    if given.dividends is None:
        return (), []
    if value_date is None:
        called = names()
        raise InputError(f"{called.dividends} need the date of the quotes. {names().give} {called.date}.")
    with collecting_warnings() as doubts:
        return dividend_schedule(given.dividends, value_date, spot), doubts


def _log_factors(columns: QuoteColumns, curves: dict[str, Curve | None], years: Floats) -> dict[str, Sourced]:
    """The logarithms of the discount factors of the "rate" and of the "yield", as far as those are stated."""
    is_live = years > 0.0
    live = np.where(is_live, years, 0.0)
    rates = _table_rates(columns, [name for name, curve in curves.items() if curve is None], years)
    for name, own in (("rate", "rate"), ("rate", "discount"), ("yield", "yield")):
        if curves[name] is not None and (own in columns or own in columns.titles.values):
            columns.note(f"The table's {own} was not used, since a {name} was given.")
    found = {name: Sourced(-values * live, f"the table's {name}") for name, values in rates.items()}
    if "discount" in columns:
        discounts = _filled_by_expiry(columns, "discount", years)
        columns.refuse_where("discount", (discounts <= 0.0) | (discounts > 2.0), "lie between 0 and 2")
        found["rate"] = Sourced(np.log(discounts), "the table's discount factors")
    for name, curve in curves.items():
        if curve is not None:
            found[name] = Sourced(curve.log_factors(live), f"the {name} given")
    for log_factors, origin in found.values():
        usable(log_factors[is_live], years[is_live], f"{columns.source}: {origin}")
    return found


def _dated(quoted: Rate | DiscountCurve, value_date: float | None, name: str) -> Curve:
    if value_date is None and isinstance(quoted, DiscountCurve):
        subject = names().rate if name == "rate" else names().dividend_yield
        raise InputError(
            f"{subject} is a table of dates, so the date of the quotes is needed. {names().give} {names().date}."
        )
    return quoted.curve(value_date or _ANY_DATE)


def _filled_by_expiry(columns: QuoteColumns, name: str, years: Floats) -> Floats:
    """A column that need be filled in on only one row of each expiry."""
    values = columns.numbers(name)
    if any_true(np.isnan(values)):
        for places in by_expiry(years, years):
            blank = np.isnan(values[places])
            if not blank.all():
                values[places[blank]] = values[places[~blank]][0]
        if np.unique(known := values[~np.isnan(values)]).size == 1 and name in ("rate", "yield"):
            values[:] = known[0]
        columns.refuse_where(name, np.isnan(values) & (years > 0.0), "be a number")
    return values


def _has_numbers(columns: QuoteColumns, name: str) -> bool:
    return name in columns and any(math.isfinite(columns.number(cell)) for cell in columns.named[name].cells)


def _table_forwards(columns: QuoteColumns, years: Floats) -> Sourced | None:
    if _has_numbers(columns, "forward"):
        forwards = _filled_by_expiry(columns, "forward", years)
        columns.refuse_where("forward", forwards <= 0.0, "be above 0")
        return Sourced(forwards, columns.named["forward"].origin)
    if (forward := columns.number(columns.titles.values.get("forward"))) > 0.0 and np.ptp(years) == 0.0:
        return Sourced(np.full(years.size, forward), "the title")
    if forward > 0.0:
        columns.note(f"The forward in the title, {forward:.8g}, was not used, since the table has several expiries.")
        columns.unread_carry.append("the forward in the title")
    return None


def _futures(columns: QuoteColumns, years: Floats) -> Sourced | None:
    """An "underlying" that differs between expiries, and hardly within one, is each expiry's future."""
    if not _has_numbers(columns, "underlying"):
        return None
    values, levels = columns.numbers("underlying"), np.empty(years.size)
    for places in by_expiry(years, years):
        known = values[places][values[places] > 0.0]
        levels[places] = np.median(known) if known.size else np.nan
    if np.isnan(levels).all():
        return None
    between, within = np.nanmax(levels) - np.nanmin(levels), np.nanmax(np.abs(values - levels))
    if between > max(5.0 * within, 1e-3 * np.nanmin(levels)):
        label = columns.named["underlying"].label
        remark = f"which varies by expiry (columns={label}:spot if it is the spot)"
        return Sourced(levels, f"the column {show(label)}, {remark}")
    return None


def _table_rates(columns: QuoteColumns, meanings: list[str], years: Floats) -> dict[str, Floats]:
    """Continuous rates and yields. One unit is judged for both, as a small yield could be in either."""
    found = {name: _filled_by_expiry(columns, name, years) for name in meanings if _has_numbers(columns, name)}
    titled = {
        name: columns.titles.values[name] for name in meanings if name in columns.titles.values and name not in found
    }
    found |= {name: np.full(years.size, columns.number(cell)) for name, cell in titled.items()}
    if not found:
        return found
    firsts = {name: titled[name] if name in titled else columns.named[name].cells[0] for name in found}
    labels = {name: columns.titles.labels[name] if name in titled else columns.named[name].label for name in found}
    if "rate" in titled and {"borrow", "repo", "lending"} & set(words(labels["rate"])):
        columns.warn(
            f"{show(labels['rate'])} in the title was read as the interest rate. Give {names().rate} if it is not."
        )
    bare = [name for name in found if "%" not in str(firsts[name])]
    if in_basis_points := [name for name in bare if is_in_basis_points(labels[name])]:
        columns.note(f"The table's {' and '.join(in_basis_points)}: read as continuous, in basis points.")
    bare = [name for name in bare if name not in in_basis_points]
    found |= {name: found[name] / 10_000 for name in in_basis_points}
    if len(in_basis_points) == len(found):
        return found
    sizes = {name: float(np.fmax.reduce(np.abs(found[name]))) for name in bare}
    largest = max(sizes.values(), default=0.0)
    unit = columns.settings.get("rate_unit")
    columns.applied.add("rate_unit")
    if unit is None:
        headed = any("%" in columns.named[name].label for name in bare if name in columns)
        unit = "percent" if largest >= 1.0 or (headed and largest > _LARGEST_SURE_DECIMAL) else "decimal"
        if unit == "decimal" and largest > _LARGEST_SURE_DECIMAL:
            subject = f"{columns.source}: a rate or yield of {largest:g}"
            raise undecided(subject, f"{largest:.1%}", f"{largest:g}%", "rate_unit=decimal or percent")
        if "rate" in bare and "rate" in columns and 0.0 < 100 * np.fmin.reduce(np.abs(found["rate"])) < largest:
            rule = "be in the unit of the other rows"
            columns.refuse_where("rate", np.abs(found["rate"]) >= 1.0, rule, percent_hint(largest, 0.999))
        for name in bare:
            _check_rate_unit(columns, labels[name], sizes[name], unit)
    others = " and ".join(name for name in found if name not in in_basis_points)
    columns.note(f"The table's {others}: read as continuous, in {unit} form (setting rate_unit).")
    return {name: values / (100 if unit == "percent" and name in bare else 1) for name, values in found.items()}


def _check_rate_unit(columns: QuoteColumns, label: str, largest: float, unit: str) -> None:
    """The unit that was judged for the rate and the yield together may not suit one of them."""
    if unit == "percent" and 0.0 < largest < _SMALLEST_SURE_PERCENT and not is_in_percent(label):
        columns.warn(
            f"{show(label)} of {largest:g} was read as {largest:g}%, since the table's other rate is in percent. If it "
            f"is {100 * largest:g}%, write the two in one unit; if not, set rate_unit=percent."
        )
    elif unit == "decimal" and largest > 0.0 and is_in_percent(label):
        columns.warn(
            f"{show(label)} of {largest:g} was read as {100 * largest:g}%, but its heading may mean {largest:g}%. "
            "Say which with the setting rate_unit=decimal or percent."
        )
