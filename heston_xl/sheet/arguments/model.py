"""The arguments that describe the model and the method."""

import math
from typing import Annotated

import numpy as np

from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.fourier.fft import Fft
from heston_xl.errors import InputError, refusal, show
from heston_xl.models.heston import Heston
from heston_xl.numerics.jit import Floats
from heston_xl.parsing import numbers
from heston_xl.parsing.switches import Switch, plain
from heston_xl.sheet.cells import Cells
from heston_xl.sheet.remembered import remembered
from heston_xl.sheet.tables import Table, is_default, one_row, optional_switch, table

_FFT, _EXACT = 1, 2
METHODS = Switch({_FFT: ["FFT", "FINCAD"], _EXACT: ["exact"]})
PRICING_GRID = Fft(0.03, 14)
_LARGEST_EXPONENT = 20

FIVE_PARAMETERS = (
    "initial volatility, long-run volatility (both volatilities, not variances), "
    "speed of mean reversion, volatility of variance, correlation"
)
ParamTable = Annotated[Cells, f"Five cells: {FIVE_PARAMETERS}."]
Method = Annotated[Cells, "1 FINCAD's FFT, which keeps an old workbook's numbers, or 2 exact. Default: 2."]
MethodParam = Annotated[
    Cells,
    f"For method 1: the step, and the exponent m of the 2^m points (at most {_LARGEST_EXPONENT}). Default: 0.03, 14.",
]

_VARIANCES = {"v0": 0, "theta": 1}
_COLUMNS = {plain(parameter.name): n for n, parameter in enumerate(Heston.parameters)} | _VARIANCES | {"sigma": 3}


@remembered
def heston(param_tbl: object) -> Heston:
    cells = table(param_tbl, "param_tbl")
    if len(cells.rows) != 1 or cells.width != len(Heston.parameters):
        raise cells.wrong_shape(f"be five cells in a row or a column: {FIVE_PARAMETERS}")
    return Heston(*parameter_rows(cells)[0].tolist())


def parameter_rows(cells: Table) -> Floats:
    """Rows of five legal values. A header that names all five gives their order; v0 and theta are variances."""
    labels = [plain(str(label)) for label in (cells.header or [""] * cells.width)[: cells.width]]
    named = [_COLUMNS.get(label) for label in labels]
    if set(named) != set(range(cells.width)):
        for place, column in enumerate(named):
            if column not in (None, place):
                order = ", ".join(parameter.name for parameter in Heston.parameters)
                raise InputError(
                    f"{cells.name}: column {place + 1} is headed {show(labels[place])}, but the order is {order}. "
                    "To use another order, head all five columns with those names."
                )
    values = np.empty((len(cells.rows), cells.width))
    for index, row in enumerate(cells.rows):
        where = cells.place(index) if len(cells.rows) > 1 else f"{cells.name}: "
        for place, cell in enumerate(row):
            column = place if (found := named[place]) is None else found
            parameter = Heston.parameters[column]
            value = numbers.number(cell, f"{where}{parameter.meaning} ({parameter.name})")
            parameter.check(value, where)
            values[index, column] = math.sqrt(value) if labels[place] in _VARIANCES else value
    return values


def fourier_method(method: object, method_param: object, default_grid: Fft = PRICING_GRID) -> FourierMethod:
    """The exact method never looks at `method_param`, so that changing one cell upgrades a workbook."""
    if optional_switch(method, "method", METHODS, _EXACT) == _EXACT:
        return EXACT
    if is_default(method_param, "method_param"):
        return default_grid
    step, exponent = one_row(method_param, "method_param", 2, 2, "the step and the exponent, such as 0.03 and 14")
    step = numbers.number(step, "method_param: the step")
    if not 1e-6 <= step <= 10.0:
        raise refusal("method_param: the step", step, "lie between 0.000001 and 10")
    return Fft(step, numbers.whole(exponent, "method_param: the exponent", 2, _LARGEST_EXPONENT))
