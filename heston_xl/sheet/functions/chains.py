"""From a pasted option chain to a clean table, and to a fitted model."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from numpy.typing import NDArray

from heston_xl.calibration.fit import Fit, calibrate, require_accepted
from heston_xl.calibration.settings import FitSettings, fit_settings
from heston_xl.calibration.summary import EXPIRY_HEADER, expiry_rows, overall_rows, parameter_rows
from heston_xl.input_warnings import warn
from heston_xl.market.dividends import FITTED_DIVIDEND_MODEL
from heston_xl.models.registry import MODELS
from heston_xl.models.slv.model import StochasticLocalVol
from heston_xl.notes import warnings_first
from heston_xl.parsing.settings import Setting, one_of
from heston_xl.parsing.switches import Switch
from heston_xl.parsing.tables import is_default, optional_switch
from heston_xl.readers.model_table import model_rows
from heston_xl.risk.settings import UNDERLYING
from heston_xl.sheet.arguments.chain import (
    CHAIN_SETTINGS,
    ChainDate,
    ChainDiscounting,
    ChainHolding,
    ChainSpot,
    chain_from,
    log_warnings,
)
from heston_xl.sheet.arguments.settings import settings_from
from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import CellError, Cells, ErrorKind, Rows

_MODEL, _SUMMARY, _FIT, _SNAPSHOT = 1, 2, 3, 4
OUTPUTS = Switch({_MODEL: ["model"], _SUMMARY: ["summary"], _FIT: ["fit"], _SNAPSHOT: ["snapshot"]})
_TABLE = Setting("output", "quotes (default), dropped or notes.", one_of("quotes", "dropped", "notes"))
_COMPUTED = {"model_vol", "model_price"}  # Anywhere else, a missing number is one that the market does not have.

_EXAMPLE: Rows = [
    ["Expiry", "Call bid", "Call ask", "Strike", "Put bid", "Put ask"],
    ["2027-04-16", 11.53, 11.63, 90, 1.03, 1.13], ["2027-04-16", 4.02, 4.12, 100, 3.44, 3.54],
    ["2027-04-16", 1.66, 1.76, 105, 6.05, 6.15], ["2027-07-16", 12.99, 13.09, 90, 2.05, 2.15],
    ["2027-07-16", 5.79, 5.89, 100, 4.70, 4.80], ["2027-07-16", 1.49, 1.59, 110, 10.25, 10.35],
    ["2028-01-14", 15.59, 15.69, 90, 3.63, 3.73], ["2028-01-14", 8.83, 8.93, 100, 6.57, 6.67],
    ["2028-01-14", 3.99, 4.09, 110, 11.44, 11.54],
]  # fmt: skip


@worksheet_function(chain=_EXAMPLE, price_u=100, d_mkt="2027-01-15")
def hxQuotes(
    chain: Annotated[Cells, "The chain as it was pasted, with its titles and headers: prices or volatilities."],
    price_u: ChainSpot = None,
    d_mkt: ChainDate = None,
    df_crv_std: ChainDiscounting = None,
    df_crv_hld: ChainHolding = None,
    settings: Annotated[Cells, 'Such as "min_days=7; style=american". output=dropped lists the rows left out.'] = None,
) -> Rows:
    """Turns an option chain, in any usual layout, into a clean table of quotes with forwards and implied volatilities.

    The last column says how the chain was read, and holds any warnings. hxCalibrate takes the result as it is.
    [Option chains](chains.md) lists the layouts and the settings.
    """
    chosen = settings_from(settings, (_TABLE, *CHAIN_SETTINGS))
    found = chain_from(chain, "chain", price_u, d_mkt, df_crv_std, df_crv_hld, chosen)
    log_warnings(found.notes)
    notes = warnings_first(found.notes)
    if chosen.get("output") == "notes":
        return [[note] for note in ("notes", *notes)]
    if chosen.get("output") == "dropped":
        return _table(found.dropped_columns())
    last = found.kept.size - 1
    beside = ["notes", *notes[:last], " ".join(notes[last:])]  # A short table's last row takes all that are left.
    beside += [""] * (found.kept.size + 1 - len(beside))
    return [[*row, note] for row, note in zip(_table(found.columns(found.kept)), beside, strict=True)]


def example_fit_settings(model_name: str) -> str:
    """The least that a fit of this model must be told."""
    given = (f"{name}={value}" for name, value in MODELS[model_name].given_in_a_fit.items())
    return "; ".join([f"model={model_name}", *given])


@worksheet_function(
    *({"settings": example_fit_settings(name)} for name, model in MODELS.items() if model.has_european_formula()),
    quotes=_EXAMPLE,
    price_u=100,
    d_mkt="2027-01-15",
    slow=True,
)
def hxCalibrate(
    quotes: Annotated[Cells, "An option chain in any layout that hxQuotes takes, or its result."],
    price_u: ChainSpot = None,
    d_mkt: ChainDate = None,
    df_crv_std: ChainDiscounting = None,
    df_crv_hld: ChainHolding = None,
    output: Annotated[Cells, f"What to return: {OUTPUTS}. Default: 1."] = None,
    settings: Annotated[Cells, 'Such as "loss=price; feller=TRUE; kappa=0.5..5", and those of hxQuotes.'] = None,
    dividends: Annotated[Cells, "Rows of ex-date and cash amount. The fit escrows them."] = None,
) -> Rows:
    """Fits the model to an option chain, from no starting values. The result is the model argument of the other
    hx functions. Read the summary too: it has the errors and any warnings.

    `summary` gives warnings, errors beside those of one Black-Scholes volatility, standard errors, and what was
    assumed. `fit` gives a row per quote. `snapshot` gives the model with its market and its quotes, for hxValue and the
    risk functions; under model=slv so does `model`. Either is an error value if the fit did not converge.
    [Calibration](calibration.md) lists the settings.
    """
    wanted = optional_switch(output, "output", OUTPUTS, _MODEL)
    if wanted == _MODEL and calibration_settings(settings).get("model") == StochasticLocalVol.name:
        wanted = _SNAPSHOT  # Only that holds the surface.
    seeks_arbitrage = wanted in (_SUMMARY, _SNAPSHOT)
    fit = fitted(quotes, price_u, d_mkt, df_crv_std, df_crv_hld, settings, seeks_arbitrage, dividends)
    if wanted == _SNAPSHOT:
        return _snapshot(fit, calibration_settings(settings).get(UNDERLYING.name, ""))
    # The other warnings need every quote priced again, which the model alone should not wait for.
    log_warnings(fit.diagnosis.quick_notes if wanted == _MODEL else fit.diagnosis.notes)
    if wanted == _MODEL:
        if not is_default(dividends, "dividends"):
            warn("this model is for escrowed dividends. Price with dividend_model=escrowed, or use its snapshot.")
        return model_table(fit)
    return _summary(fit) if wanted == _SUMMARY else _table(fit.diagnosis.columns)


def fitted(
    quotes: Cells,
    price_u: Cells = None,
    d_mkt: Cells = None,
    df_crv_std: Cells = None,
    df_crv_hld: Cells = None,
    settings: Cells = None,
    seeks_arbitrage: bool = True,
    dividends: Cells = None,
) -> Fit:
    """The fit behind hxCalibrate and the Calibrate button. A quick one seeks arbitrage only if a setting asks."""
    chosen = calibration_settings(settings)
    if not seeks_arbitrage:
        chosen.setdefault("arbitrage", "off")
    fitting = FitSettings.of(chosen)
    chain = chain_from(quotes, "quotes", price_u, d_mkt, df_crv_std, df_crv_hld, chosen, fitting.needs_vols, dividends)
    return calibrate(chain, fitting)


def calibration_settings(settings: Cells) -> dict[str, Any]:
    return settings_from(settings, (*fit_settings(), *CHAIN_SETTINGS, UNDERLYING, FITTED_DIVIDEND_MODEL))


def _snapshot(fit: Fit, underlying: str) -> Rows:
    from heston_xl.readers.snapshot_format import snapshot_rows
    from heston_xl.risk.snapshot import Snapshot

    snapshot = Snapshot.of_fit(fit, underlying)
    log_warnings(snapshot.remarks)
    return [[*row] for row in snapshot_rows(snapshot)]


def model_table(fit: Fit) -> Rows:
    require_accepted(fit)
    return _snapshot(fit, "") if fit.model.leverage else model_rows(fit.model, fit.chain.value_date)


def _table(columns: Mapping[str, NDArray[Any]]) -> Rows:
    unpriced = CellError(ErrorKind.NUM, "quotes: the fitted model has no accurate value for this quote.")
    cells = (
        [value if value == value else unpriced if name in _COMPUTED else "" for value in values.tolist()]
        for name, values in columns.items()
    )
    return [[*columns], *map(list, zip(*cells, strict=True))]


def _summary(fit: Fit) -> Rows:
    notes = fit.diagnosis.notes
    rows: list[Sequence[float | str | bool | None]] = [
        ["model", fit.model.name],
        ["converged", fit.converged],
        *overall_rows(fit),
        [],
        ["parameter", "value", "standard error"],
        *parameter_rows(fit),
        [],
        *([[str(note)] for note in notes if note.is_warning] or [["No warnings."]]),
        [],
        EXPIRY_HEADER,
        *expiry_rows(fit),
        [],
        *([str(note)] for note in notes if not note.is_warning),
    ]
    return [["" if cell is None else cell for cell in (*row, *[""] * (len(EXPIRY_HEADER) - len(row)))] for row in rows]
