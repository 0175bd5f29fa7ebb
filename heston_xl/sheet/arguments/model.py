"""The arguments that describe the model and the method."""

from typing import Annotated

from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.fourier.fft import Fft
from heston_xl.errors import refusal
from heston_xl.input_warnings import warn
from heston_xl.models.base import Model
from heston_xl.models.heston import Heston
from heston_xl.parsing import numbers
from heston_xl.parsing.headings import ColumnMeaning, headed_row
from heston_xl.parsing.switches import Switch
from heston_xl.parsing.tables import is_default, optional_switch
from heston_xl.readers.model_layout import model_cells
from heston_xl.readers.model_table import FIVE_PARAMETERS, heston_from, model_from
from heston_xl.sheet.cells import Cells
from heston_xl.sheet.remembered import remembered

_FFT, _EXACT = 1, 2
METHODS = Switch({_FFT: ["FFT", "FINCAD"], _EXACT: ["exact"]})
PRICING_GRID = Fft(0.03, 14)
_LARGEST_EXPONENT = 20
_GRID = (ColumnMeaning("step", r"step|spacing"), ColumnMeaning("exponent", r"exponent|power|^m$"))

ParamTable = Annotated[Cells, f"Five cells: {FIVE_PARAMETERS}."]
ModelTable = Annotated[
    Cells, f"A model table from hxCalibrate; a snapshot, which also gives the market; or five cells: {FIVE_PARAMETERS}."
]
MethodSwitch = Annotated[Cells, "1 FINCAD's FFT, which keeps an old workbook's numbers, or 2 exact. Default: 2."]
MethodParam = Annotated[
    Cells,
    f"For method 1: the step, and the exponent m of the 2^m points (at most {_LARGEST_EXPONENT}). Default: 0.03, 14.",
]


@remembered
def heston(param_tbl: object) -> Heston:
    cells = model_cells(param_tbl, "param_tbl")
    if len(cells.rows) != 1 or cells.width != len(Heston.parameters):
        raise cells.wrong_shape(f"be five cells in a row or a column: {FIVE_PARAMETERS}")
    return heston_from(cells)


@remembered
def any_model(model: object, value_date: float | None) -> Model:
    return model_from(model, value_date=value_date)


def fourier_method(method: object, method_param: object, default_grid: Fft = PRICING_GRID) -> FourierMethod:
    """The exact method never looks at `method_param`, so that changing one cell upgrades a workbook."""
    if optional_switch(method, "method", METHODS, _EXACT) == _EXACT:
        if method_param is not None and is_default(method, "method") and not is_default(method_param, "method_param"):
            warn("method_param has no effect, as method is blank, which means exact. For FINCAD's FFT, give method 1.")
        return EXACT
    if is_default(method_param, "method_param"):
        return default_grid
    step, exponent = headed_row(
        method_param, "method_param", _GRID, 2, "the step and the exponent, such as 0.03 and 14"
    )
    step = numbers.number(step, "method_param: the step")
    if not 1e-6 <= step <= 10.0:
        raise refusal("method_param: the step", step, "lie between 0.000001 and 10")
    return Fft(step, numbers.whole(exponent, "method_param: the exponent", 2, _LARGEST_EXPONENT))
