"""The Calibrate button, decided from a sheet's named ranges.

A range named `hx_` and an argument's name is that argument of the calibration. `hx_quotes` chooses hxCalibrate,
and `hx_smile_tbl` FINCAD's function. The result goes to `hx_model`; `hx_previous` and `hx_status` are optional.
"""

import re
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from heston_xl.argument_names import CALIBRATION_CELL_NAMES, using_names
from heston_xl.calibration.fit import calibrate as calibrate_chain
from heston_xl.errors import InputError, show
from heston_xl.hosts import regional
from heston_xl.hosts.named_ranges import BELOW, PREFIX, RESULT, ButtonOutcome, Ranges, checksums
from heston_xl.input_warnings import collecting_warnings
from heston_xl.models.heston import Heston
from heston_xl.notes import Note
from heston_xl.parsing.lenient import is_number
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import suggestion
from heston_xl.sheet import CATALOGUE, error_log
from heston_xl.sheet.arguments.chain import log_warnings
from heston_xl.sheet.arguments.fincad_calibration import fincad_inputs
from heston_xl.sheet.cells import CellError, Rows
from heston_xl.sheet.functions.chains import fitted, model_table

_FINCAD, _OURS = "aaCalibrateOptions_Heston", "hxCalibrate"
_OUTPUTS = ("model", "previous", "status")
_CHOSEN_HERE = ("table_type", "output")
_HESTON_CELLS = len(Heston.parameters)


def calibrate(given: Ranges) -> ButtonOutcome:
    """A fit that cannot be used raises, so nothing is written."""
    ranges = {
        name: _with_decimal_marks_read(cells, name) for name, cells in given.items() if not name.startswith(RESULT)
    }
    if "model" not in ranges or ("quotes" in ranges) == ("smile_tbl" in ranges):
        raise InputError(
            "Calibrate needs a range named hx_model for the parameters, and either hx_quotes or hx_smile_tbl for the "
            "quotes. Templates has a workbook that is ready, and Help lists the names."
        )
    with np.errstate(all="ignore"), using_names(CALIBRATION_CELL_NAMES):
        cut_short = _quotes_below(ranges)
        ranges = {name: cells for name, cells in ranges.items() if not name.endswith(BELOW)}
        with collecting_warnings() as warned:
            model, remark = _fit_ours(ranges) if "quotes" in ranges else _fit_fincad(ranges)
    error_log.record_warnings("Calibrate", [*cut_short, *warned])
    writes = {"model": _fitted_into(model, ranges["model"])}
    message = f"Calibrated at {time.strftime('%H:%M:%S on %Y-%m-%d')}. {remark}"
    if warned:
        message += f" =hxErrors() lists the warnings: {len(warned)}."
    if "previous" in ranges:
        writes["previous"] = _copy(ranges, "model", "previous")
    else:
        before = ", ".join(show(cell) for row in ranges["model"] for cell in row if not is_blank(cell))
        message += f" Before, hx_model held: {before or 'nothing'}."
    alert = " ".join(str(Note.warning(text)) for text in cut_short)
    shown, written = _reported(f"{alert} {message}".lstrip(), writes, ranges)
    # A status cell is too easily overlooked for the alert.
    return ButtonOutcome(shown or alert, written, {"out_fit_checks": checksums({**given, **written})})


def _with_decimal_marks_read(cells: Rows, name: str) -> Rows:
    rows: Rows = cells if name.endswith(BELOW) else regional.settled(cells, PREFIX + name)
    return rows


def _quotes_below(ranges: Ranges) -> list[str]:
    """A warning, if a row just under the range has numbers where the last quotes in it have."""
    name = "quotes" if "quotes" in ranges else "smile_tbl"
    last = next((places for row in reversed(ranges[name]) if len(places := _numbers_in(row)) > 1), set())
    if any(len(last & _numbers_in(row)) >= max(2, len(last) / 2) for row in ranges.get(name + BELOW, ())):
        return [
            f"the quotes go on below the range {PREFIX}{name}, and those were not fitted. "
            "Extend the range, and press Calibrate again."
        ]
    return []


def _numbers_in(row: Sequence[object]) -> set[int]:
    """Their places. A row may be a line of a CSV file, pasted into one cell."""
    if row and isinstance(row[0], str) and all(map(is_blank, row[1:])):
        row = re.split(r"[\t;|,]", row[0])
    return {place for place, cell in enumerate(row) if is_number(cell)}


def restore(ranges: Ranges) -> ButtonOutcome:
    if "model" not in ranges or all(is_blank(cell) for row in ranges.get("previous", []) for cell in row):
        raise InputError("There is no previous fit. Calibrate keeps it in a range named hx_previous, if there is one.")
    writes = {"model": _copy(ranges, "previous", "model"), "previous": _copy(ranges, "model", "previous")}
    return ButtonOutcome(*_reported("The parameters were swapped with the previous ones.", writes, ranges))


def _reported(message: str, writes: dict[str, Rows], ranges: Ranges) -> tuple[str, Ranges]:
    return ("", writes | {"status": [[message]]}) if "status" in ranges else (message, writes)


def _arguments(function: str, ranges: Ranges, **defaults: Any) -> dict[str, Any]:
    """A misspelt name is refused, since the fit would otherwise go on without its range."""
    declared = [argument for argument in CATALOGUE[function].arguments if argument.name not in _CHOSEN_HERE]
    known = [*(argument.name for argument in declared), *_OUTPUTS]
    for name in ranges.keys() - known:
        hint = suggestion(PREFIX + name, [PREFIX + one for one in known]) or "Rename it."
        raise InputError(f"The range {PREFIX}{name} is no input of {function}. {hint}")
    arguments = defaults | {name: cells for name, cells in ranges.items() if name not in _OUTPUTS}
    for argument in declared:
        if not argument.optional and argument.name not in arguments:
            raise InputError(f"Calibrate needs a range named {PREFIX}{argument.name}: {argument.help}")
    return arguments


def _fit_fincad(ranges: Ranges) -> tuple[Rows, str]:
    arguments = _arguments(_FINCAD, ranges, smile_type=1)
    bounds = arguments.get("param_rng", [])
    if len(bounds) == _HESTON_CELLS and len(bounds[0]) == 2:  # Two columns, beside a column of parameters
        arguments["param_rng"] = [list(column) for column in zip(*bounds, strict=True)]
    chain, settings, _ = fincad_inputs(**arguments)
    fit = calibrate_chain(chain, settings)
    iterations, error = fit.optimum.iterations, fit.optimum.error
    if not fit.converged:
        raise InputError(f"The fit had not converged after {iterations} iterations. Check the quotes and bounds.")
    remark = f"Converged in {iterations} iterations, with a weighted error of {error:.6g}."
    if held := [Heston.parameters[place].meaning for place in np.flatnonzero(fit.optimum.on_bound)]:
        remark += f" Held back by a bound: {', '.join(held)}."
    return model_table(fit), remark


def _fit_ours(ranges: Ranges) -> tuple[Rows, str]:
    fit = fitted(**_arguments(_OURS, ranges))
    remark = "Converged" if fit.converged else "Not converged"
    remark += "." if np.isnan(fit.rmse_vol) else f", with an error of {100 * fit.rmse_vol:.3g} volatility points."
    log_warnings(fit.diagnosis.notes)
    return model_table(fit), remark


def _fitted_into(model: Rows, target: Rows) -> Rows:
    """The whole table if there is room for it, or else Heston's five parameters in five cells."""
    height, width = len(target), len(target[0])
    if height >= len(model) and width >= len(model[0]):
        return [[*row, *[None] * (width - len(row))] for row in [*model, *[[]] * (height - len(model))]]
    if height * width == _HESTON_CELLS and len(model) == 2 and model[1][0] == Heston.name:
        return _shaped(model[1][1:], target)
    raise InputError(
        f"hx_model has {height} × {width} cells, but this model needs {len(model)} × {len(model[0])}. "
        "Five cells in a row or a column do for plain Heston."
    )


def _copy(ranges: Ranges, source: str, target: str) -> Rows:
    shapes = [(len(ranges[name]), len(ranges[name][0])) for name in (source, target)]
    if shapes[0] != shapes[1] and {*shapes} != {(1, _HESTON_CELLS), (_HESTON_CELLS, 1)}:
        raise InputError("hx_previous must have the shape of hx_model.")
    cells = [None if isinstance(cell, CellError) else cell for row in ranges[source] for cell in row]
    return _shaped(cells, ranges[target])


def _shaped(cells: list[Any], like: Rows) -> Rows:
    width = len(like[0])
    return [cells[start : start + width] for start in range(0, len(cells), width)]
