"""What a model's parameters mean."""

import math
from typing import Annotated

from heston_xl.analytics.moments import critical_moments, shape, wing_slope
from heston_xl.errors import InputError, show
from heston_xl.models.base import Model, Record
from heston_xl.models.rough import RoughHeston
from heston_xl.parsing import dates
from heston_xl.parsing.tables import is_default, one_cell
from heston_xl.serial_dates import DAYS_A_YEAR
from heston_xl.sheet.arguments.model import ModelTable, any_model
from heston_xl.sheet.arguments.snapshot import snapshot_in_model
from heston_xl.sheet.catalogue import worksheet_function
from heston_xl.sheet.cells import CellError, Cells, ErrorKind, Rows, number_or_error

_SHAPE = ("mean", "standard deviation", "skewness", "excess kurtosis")
_TAILS = ("lower critical moment", "upper critical moment", "left wing slope", "right wing slope")


@worksheet_function(model=[0.2, 0.25, 1.5, 0.6, -0.7], d_exp=0.5)
def hxModelInfo(
    model: ModelTable,
    d_exp: Annotated[Cells, "The horizon: a date, a number of years (below 200), or a tenor. Default: 1 year."] = None,
    d_v: Annotated[Cells, "Value date. Needed only if d_exp or the model holds a date."] = None,
) -> Rows:
    """Labels and values that describe a model: the Feller ratio, the half-life, the moments of the log return
    ln(price/forward) at d_exp, the critical moments and the slopes of the smile's wings.

    A model with several periods or factors has a Feller ratio and a half-life for each row of its table.
    """
    snapshot = snapshot_in_model(model)
    quoted_on = None if snapshot is None else snapshot.market.value_date
    value_date = quoted_on if is_default(d_v, "d_v") else dates.date(one_cell(d_v, "d_v"), "d_v")
    years = 1.0 if is_default(d_exp, "d_exp") else _years(one_cell(d_exp, "d_exp"), value_date)
    dates.warn_if_days("d_exp", [one_cell(d_exp, "d_exp")])
    law = any_model(model, value_date) if snapshot is None else snapshot.model_on(value_date or 0.0)
    rows: Rows = []
    records = law.records()
    for number, record in enumerate(records, 1):
        where = f", row {number}" if len(records) > 1 else ""
        rows.append([f"Feller ratio{where}", _feller(law, number - 1)])
        rows.append([f"half-life in years{where}", _half_life(law, record)])
    rows.append(["horizon in years", years])
    for name, value in zip(_SHAPE, shape(law, years).tolist(), strict=True):
        reason = f"The log return has no {name}: it is certain, or its tails are too heavy to resolve."
        rows.append([f"{name} of the log return", number_or_error(value, reason)])
    for name, cell in zip(_TAILS, _tails(law, years), strict=True):
        rows.append([name, cell])
    return rows


def _tails(model: Model, years: float) -> list[float | CellError]:
    if isinstance(model, RoughHeston):
        reason = "Under rough, the critical moments are not located. hxSurface shows the wings of the smile."
        return [CellError(ErrorKind.NA, reason)] * len(_TAILS)
    lowest, highest = critical_moments(model, years)
    return [
        number_or_error(lowest + 0.0, "Every negative moment of the price is finite."),
        number_or_error(highest, "Every positive moment of the price is finite."),
        wing_slope(-lowest),
        wing_slope(highest - 1.0),
    ]


def _years(cell: object, value_date: float | None) -> float:
    if value_date is not None:
        return dates.future_maturity(cell, "d_exp", value_date)[0]
    if term := dates.tenor(cell):
        cell = term[0] / 12 + term[1] / DAYS_A_YEAR
        if not 0.0 < cell < dates.LONGEST_YEARS:
            raise InputError(f"d_exp is {show(cell)} years, but must be above 0 and below {dates.LONGEST_YEARS}.")
    _, serial = dates.future_maturity(cell, "d_exp", 0.0)
    if serial >= dates.LONGEST_YEARS:
        raise InputError(f"d_exp is {show(cell)}, which is a date, so d_v must be given too.")
    return serial


def _feller(model: Model, row: int) -> float | CellError:
    if isinstance(model, RoughHeston):
        return CellError(ErrorKind.NA, "The Feller condition does not apply to a rough variance.")
    if not model.has_feller_condition:
        return CellError(ErrorKind.NA, f"The model {model.name} has no square-root variance, so no Feller ratio.")
    return number_or_error(model.feller_ratios()[row], "With a vol_of_vol of 0 there is no Feller ratio.")


def _half_life(model: Model, record: Record) -> float | CellError:
    kappa = record.get("kappa", 0.0)
    years = model.half_life() if isinstance(model, RoughHeston) else math.log(2.0) / kappa if kappa else math.inf
    return number_or_error(years, "Nothing reverts, so there is no half-life.")
