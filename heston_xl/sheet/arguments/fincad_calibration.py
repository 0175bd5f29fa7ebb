"""The arguments of FINCAD's calibration, decoded into the chain and the settings that `calibrate` takes."""

import math
from typing import Any

import numpy as np

from heston_xl.calibration.doubts import bound_doubts
from heston_xl.calibration.losses import ErrorMetric
from heston_xl.calibration.optimisers import OPTIMISERS, Optimiser
from heston_xl.calibration.settings import FitSettings
from heston_xl.engines.fourier.fft import Fft
from heston_xl.errors import InputError, percent_hint, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.chain import Chain, Quotes
from heston_xl.market.deltas import strike_from_delta
from heston_xl.market.market import Market
from heston_xl.market.scale import warn_if_all_far
from heston_xl.market.smile import LARGEST_MEDIAN_VOL, LARGEST_VOL, Smile
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.headings import STRIKE, ColumnMeaning, headed_row, heading_says, maturity_table, warn_if_relative
from heston_xl.parsing.settings import between
from heston_xl.parsing.switches import Switch
from heston_xl.parsing.tables import Table, is_default, one_cell, optional_switch
from heston_xl.readers.model_layout import model_cells
from heston_xl.readers.model_table import FIVE_PARAMETERS, parameter_rows
from heston_xl.sheet.arguments.market import market_from
from heston_xl.sheet.arguments.model import fourier_method
from heston_xl.sheet.cells import Cells

_BY_DELTA = 2
_UNCERTAINTIES, _VEGA, _CONSTANT = 1, 2, 3
SMILE_TYPES = Switch({1: ["strike"], _BY_DELTA: ["delta"]})
WEIGHTINGS = Switch({_UNCERTAINTIES: ["uncertainties"], _VEGA: ["vega"], _CONSTANT: ["constant"]})
METRICS = Switch(
    {
        ErrorMetric.SQUARES: ["sum of squares", "chi-squared"],
        ErrorMetric.ABSOLUTE: ["sum of absolute values", "absolute"],
        ErrorMetric.LARGEST: ["largest absolute value", "largest"],
    }
)

_CALIBRATION_GRID = Fft(0.1, 12)  # This grid gives the chi-squared of FINCAD's example.
_MOST_ITERATIONS, _MOST_MEMBERS = 100_000, 1000
_LEAST_VEGA = 1e-100  # Below this share of the forward, a squared residual overflows.

_SMILE_COLUMNS = (
    ColumnMeaning("strike or delta", f"{STRIKE.pattern}|delta"),
    ColumnMeaning("implied volatility", r"^(?!.*(uncert|err|toler|spread|std|dev)).*(\bvol|implied|\b(iv|sigma)\b)"),
    ColumnMeaning("uncertainty", r"uncert|err|toler|spread|std|dev"),
)
_SEARCH = (
    ColumnMeaning("maximum iterations", r"iter"),
    ColumnMeaning("tolerance", r"\btol"),
    ColumnMeaning("members per parameter", r"member|population"),
    ColumnMeaning("amplification", r"amplif|mutation|^f$"),
    ColumnMeaning("crossover", r"cross|^cr$"),
    ColumnMeaning("maximum seconds", r"second|time"),
)


def fincad_inputs(
    price_u: Cells, d_mkt: Cells, smile_type: Cells, smile_tbl: Cells, df_crv_std: Cells, df_crv_hld: Cells = None,
    intrp: Cells = None, param_rng: Cells = None, param_ini: Cells = None, min_method: Cells = None,
    min_param: Cells = None, error_metric: Cells = None, weighting: Cells = None, method: Cells = None,
    method_param: Cells = None,
) -> tuple[Chain, FitSettings, Floats]:  # fmt: skip
    """The quotes, the settings, and each maturity as its cell gave it. No quote is dropped, and no vega is floored."""
    market = market_from(price_u, d_mkt, df_crv_std, df_crv_hld, intrp, day_name="d_mkt")
    by_delta = SMILE_TYPES.code(one_cell(smile_type, "smile_type"), "smile_type") == _BY_DELTA
    needed = "have three or four columns: maturity, strike or delta, implied volatility, and optionally its uncertainty"
    cells = maturity_table(smile_tbl, "smile_tbl", _SMILE_COLUMNS, 3, needed)
    _question_headings(cells, by_delta)
    smile, maturities = _smile(cells, by_delta, market)
    optimiser = Optimiser(optional_switch(min_method, "min_method", OPTIMISERS, Optimiser.LEVENBERG_MARQUARDT))
    lower, upper, start = _bounds_and_start(param_rng, None if optimiser is Optimiser.EVOLUTION else param_ini)
    for parameter, low, high in zip(Heston.parameters, lower.tolist(), upper.tolist(), strict=True):
        for text in bound_doubts("param_rng", parameter, low, high, float(smile.vols.mean())):
            warn(text)
    weights = optional_switch(weighting, "weighting", WEIGHTINGS, _UNCERTAINTIES if cells.width == 4 else _CONSTANT)
    settings = FitSettings(
        optimiser=optimiser,
        **_optimiser_settings(min_param, optimiser),
        bounds={each.name: (low, high) for each, low, high in zip(Heston.parameters, lower, upper, strict=True)},
        start=None if start is None else tuple(start),
        # FINCAD names the weight on a volatility error, and the core names the scale of a price error.
        loss="chi-squared" if weights == _UNCERTAINTIES else "price" if weights == _VEGA else "vega",
        metric=ErrorMetric(optional_switch(error_metric, "error_metric", METRICS, ErrorMetric.SQUARES)),
        method=fourier_method(method, method_param, _CALIBRATION_GRID),
        least_vega=0.0,
        term_structure_start=False,
        probe_iterations=0,
    )
    return _chain(cells, smile, weights, market), settings, maturities


def _question_headings(cells: Table, by_delta: bool) -> None:
    header = cells.header or []
    if heading_says(cells, 1, "strike" if by_delta else "delta") and not heading_says(cells, 1, "strike.*delta"):
        read_as, other = ("deltas", "1 for strikes") if by_delta else ("strikes", "2 for deltas")
        warn(f"smile_tbl: the column {show(header[1])} is read as {read_as}. Give smile_type {other}.")
    elif not by_delta and not heading_says(cells, 1, "delta"):
        warn_if_relative(cells, 1)
    if heading_says(cells, 2, r"^(?!.*(vol|implied)).*(price|premium|variance)"):
        warn(f"smile_tbl: the column {show(header[2])} is read as implied volatilities. hxCalibrate takes prices.")
    if cells.width == 4 and heading_says(cells, 3, r"weight|\b(bid|ask|vega|price|interest)\b(?!.*spread)"):
        warn(f"smile_tbl: the column {show(header[3])} is read as uncertainties: a larger one counts for less.")


def _smile(cells: Table, by_delta: bool, market: Market) -> tuple[Smile, Floats]:
    quotes = cells.decode(
        lambda maturity, position, vol, _uncertainty=None: (
            *dates.future_maturity(maturity, "the maturity", market.value_date),
            numbers.number(position, "the delta") if by_delta else numbers.positive(position, "the strike"),
            numbers.positive_ratio(vol, "the implied volatility"),
        )
    )
    years, maturities, strikes, vols = np.array(quotes).T.copy()
    largest = LARGEST_VOL if np.median(vols) <= LARGEST_MEDIAN_VOL else LARGEST_MEDIAN_VOL
    for index in np.flatnonzero(vols > largest)[:1]:
        subject, vol = f"{cells.place(index)}the implied volatility", vols[index]
        raise refusal(subject, vol, f"be a decimal, at most {show(largest)}", percent_hint(vol, largest))
    forwards, discounts = market.forwards_and_discounts(years)
    dates.warn_if_days("smile_tbl: a maturity", cells.column(0))
    if by_delta:
        strikes = _strikes(cells, strikes, forwards * discounts / market.spot, forwards, vols * np.sqrt(years))
    else:
        warn_if_all_far("smile_tbl: the nearest strike", strikes.tolist(), market.spot)
    return Smile(years, strikes, forwards, discounts, vols), maturities


def _strikes(cells: Table, spot_deltas: Floats, yield_factors: Floats, forwards: Floats, total_vols: Floats) -> Floats:
    strikes = np.empty(spot_deltas.size)
    for index, (delta, limit) in enumerate(zip(spot_deltas, yield_factors, strict=True)):
        subject = f"{cells.place(index)}the delta"
        if not 0.0 < abs(delta / limit) < 1.0:
            rule = f"lie between -{limit:.6g} and {limit:.6g}, and not be 0"
            raise refusal(subject, delta, rule, percent_hint(delta, 1.0))
        strike = strike_from_delta(delta / limit, forwards[index], total_vols[index])
        strikes[index] = numbers.positive(strike, f"{subject}'s strike")
    return strikes


def _chain(cells: Table, smile: Smile, weighting: int, market: Market) -> Chain:
    """The out-of-the-money options, with what the weighting needs of them checked."""
    prices, vegas = smile.prices_and_vegas()
    if weighting != _VEGA:
        for index in np.flatnonzero(~(vegas > _LEAST_VEGA * smile.forwards))[:1]:
            raise InputError(
                f"{cells.place(index)}the strike {show(smile.strikes[index])} is so far from the forward, "
                f"{smile.forwards[index]:.6g}, that the quote has no vega. Check it, smile_type and price_u."
            )
    extras = {}
    if weighting == _UNCERTAINTIES:
        if cells.width != 4:
            raise cells.wrong_shape("have uncertainties in a fourth column for weighting 1")
        extras["uncertainty"] = np.array(cells.decode(lambda *row: numbers.positive_ratio(row[3], "the uncertainty")))
        # Equal uncertainties of 1 are a way to weigh the quotes alike, and change no parameter.
        if np.median(extras["uncertainty"] / smile.vols) > 1.0 and (extras["uncertainty"] != 1.0).any():
            warn(
                "smile_tbl: most uncertainties are larger than their volatilities. They are read as decimals: "
                "one volatility point is 0.01."
            )
    rows, signs = np.array(cells.numbers, float), np.where(smile.strikes < smile.forwards, -1.0, 1.0)
    unknown = np.full(rows.size, np.nan)
    quotes = Quotes(
        rows, smile.years, smile.strikes, signs, smile.forwards, smile.discounts, smile.vols, prices,
        bids=unknown, asks=unknown, extras=extras,
    )  # fmt: skip
    return Chain(cells.name, market.value_date, quotes, quotes.take(np.empty(0, int)), reasons=(), notes=())


def _bounds_and_start(param_rng: object, param_ini: object) -> tuple[Floats, Floats, Floats | None]:
    """Lower bounds, upper bounds and the user's start. The default ranges stretch to hold that start."""
    start = None
    if not is_default(param_ini, "param_ini"):
        start = _five_columns(param_ini, "param_ini", 1, "be five cells in a row or a column")[0]
        for text in Heston(*start.tolist()).scale_warnings:
            warn(f"param_ini: {text}")
    if is_default(param_rng, "param_rng"):
        lower, upper = np.array([parameter.usual for parameter in Heston.parameters], float).T
        return (lower, upper, None) if start is None else (np.minimum(lower, start), np.maximum(upper, start), start)
    lower, upper = _five_columns(param_rng, "param_rng", 2, "be two rows, the lower and upper bounds, of five cells")
    for n, parameter in enumerate(Heston.parameters):
        name, low, high = f"{parameter.meaning} ({parameter.name})", show(lower[n]), show(upper[n])
        if lower[n] > upper[n]:
            raise refusal(f"param_rng: the lower bound of {name}", lower[n], f"not be above its upper bound, {high}")
        if start is not None and lower[n] < upper[n] and not lower[n] <= start[n] <= upper[n]:
            raise refusal(f"param_ini: {name}", start[n], f"lie within param_rng, from {low} to {high}")
    return lower, upper, start


def _five_columns(argument: object, name: str, rows: int, needed: str) -> Floats:
    cells = model_cells(argument, name)
    if len(cells.rows) != rows or cells.width != len(Heston.parameters):
        raise cells.wrong_shape(f"{needed}: {FIVE_PARAMETERS}")
    return parameter_rows(cells)


def _optimiser_settings(min_param: object, optimiser: Optimiser) -> dict[str, Any]:
    """The fields of `OptimiserSettings` that the cells fill in."""
    chosen: dict[str, Any] = {}
    if is_default(min_param, "min_param"):
        return chosen
    meaning = "maximum iterations, tolerance, and optionally members, amplification, crossover and seconds"
    iterations, tolerance, members, amplification, crossover, seconds = headed_row(
        min_param, "min_param", _SEARCH, 1, meaning
    )
    if not numbers.is_blank(iterations):
        subject = "min_param: the maximum iterations"
        fraction, whole = math.modf(given := numbers.number(iterations, subject))
        if not 1 <= whole <= _MOST_ITERATIONS:
            raise refusal(subject, given, f"lie between 1 and {_MOST_ITERATIONS:,}")
        chosen |= {"max_iterations": int(whole), "seed": round(fraction * 1e9)}
    if not numbers.is_blank(tolerance):
        chosen["tolerance"] = between(0, 1)(tolerance, "min_param: the tolerance")
    if not is_default(seconds, "min_param"):
        chosen["max_seconds"] = numbers.positive(seconds, "min_param: the maximum seconds")
    if optimiser is not Optimiser.EVOLUTION:
        defaults = FitSettings.members, FitSettings.amplification, FitSettings.crossover
        given_and_usual = zip((members, amplification, crossover), defaults, strict=True)
        if any(not numbers.is_blank(cell) and numbers.number_or_nan(cell) != usual for cell, usual in given_and_usual):
            warn("min_param: the members, the amplification and the crossover have no effect unless min_method is 3.")
        return chosen
    if not numbers.is_blank(members):
        chosen["members"] = numbers.whole(members, "min_param: the members per parameter", 1, _MOST_MEMBERS)
    if not numbers.is_blank(amplification):  # SciPy's range for it is open at 2.
        chosen["amplification"] = min(between(0, 2)(amplification, "min_param: the amplification"), 2 - 1e-15)
    if not numbers.is_blank(crossover):
        chosen["crossover"] = between(0, 1)(crossover, "min_param: the crossover")
    return chosen
