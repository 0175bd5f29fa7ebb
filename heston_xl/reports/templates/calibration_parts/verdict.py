"""The line that says whether the parameters are the fit of all that is now on the sheet."""

from heston_xl.reports.kit import alarms, look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.freshness import Freshness
from heston_xl.reports.kit.results import ButtonResults
from heston_xl.reports.templates.calibration_parts.quotes import FIRST, LAST, ROOM, TABLE

_CHECKS = "out_fit_checks"
# The quotes may follow the spot and the date, so those two are named first.
_INPUTS = {
    "price_u": "the spot",
    "d_mkt": "the value date",
    "smile_tbl": "the quotes",
    "df_crv_std": "the interest rate",
    "df_crv_hld": "the dividend or holding cost",
    "param_rng": "the bounds",
    "min_method": "the optimiser",
    "error_metric": "the error to minimise",
    "weighting": "the weighting",
    "method": "the pricing",
    "model": "the parameters",
}
_PARAMETERS = (
    "initial volatility", "long-run volatility", "speed of mean reversion", "volatility of variance", "correlation",
)  # fmt: skip
_NEAR_A_BOUND = 0.0001  # This is a share of the distance between the bounds.
_NOT_YET = "Not calibrated yet."


def add_verdict(sheet: Worksheet) -> None:
    book = sheet.book
    workings = book.sheet("Workings", "Workings", "The sheet Calibration reads these cells.", [14] * 12)
    workings.xlsx.hide()

    def named(row: int, name: str, content: CellFormula | str) -> CellFormula:
        workings.put(f"L{row}", content)
        return book.name(name, workings.cells(f"L{row}"))

    results = ButtonResults(book)
    freshness = Freshness(workings, results)
    freshness.store(_CHECKS)
    status = named(5, "hx_status", _NOT_YET)
    fits = named(6, "fit_checks", CellFormula(f'SUMPRODUCT(--({results.column(_CHECKS, 0)}<>""))', 0))
    changed = named(7, "fit_changed", CellFormula(f'IF({fits}=0,"",{freshness.changed(_CHECKS, _INPUTS)})', ""))
    is_fresh = named(8, "fit_is_fresh", CellFormula(f'IF(AND({fits}>0,{changed}=""),1,0)', 0))
    held = named(9, "fit_held", CellFormula(f'IF({is_fresh}=1,{_held_parameters(sheet)},"")', ""))
    faults = (
        f'IF({changed}="","","OUT OF DATE: "&{changed}&" changed since the fit. Press Calibrate. ")',
        alarms.left_out(alarms.rows_below(sheet, TABLE), "rows", f"This sheet holds {ROOM:,}; the Desk takes more."),
        _unjudged(sheet),
        f'IF({held}="","","STOPPED BY A BOUND: "&MID({held},3,200)&". Widen it, and press Calibrate. ")',
    )
    fault = named(10, "fit_fault", CellFormula("&".join(map(str, faults)), ""))

    good = (
        '"Converged on all "&C13&" quotes. The root mean square difference is "&ROUND(100*C14,2)&" volatility points."'
    )
    waiting = f"{_NOT_YET} Press Calibrate in the Heston menu."
    words = CellFormula(f'IF({fault}<>"",{fault},IF({is_fresh}=1,{good},"{waiting}"))', waiting)
    alarms.banner(sheet, "B4:O4", words, {f'{fault}<>""': alarms.RED, f"{is_fresh}=0": alarms.AMBER})
    sheet.put("B16:F18", CellFormula(f'IF({is_fresh}=1,{status},"")', ""), look.PARAGRAPH)


def _held_parameters(sheet: Worksheet) -> str:
    """Each name has a comma and a space before it. Equal bounds hold a parameter on purpose, and do not count."""
    names = []
    for row, name in enumerate(_PARAMETERS, 6):
        value, low, high = (sheet.cells(f"{column}{row}") for column in "CDE")
        is_held = f"MIN(ABS({value}-{low}),ABS({value}-{high}))<{_NEAR_A_BOUND}*({high}-{low})"
        names.append(f'IF({is_held},", {name}","")')
    return "&".join(names)


def _unjudged(sheet: Worksheet) -> CellFormula:
    model = sheet.cells(f"L{FIRST}:L{LAST}")
    count = CellFormula(f'SUMPRODUCT(ISTEXT({model})*({model}<>""))', 0)
    return alarms.left_out(count, "rows", "They have no volatility under Model, and are not in the differences.")
