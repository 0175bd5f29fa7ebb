"""A fit as `heston-xl calibrate` prints it: for a reader, or as a line of JSON."""

import json
import textwrap

from heston_xl.calibration import saved
from heston_xl.calibration.fit import Fit
from heston_xl.calibration.summary import expiry_rows, overall_rows, parameter_rows
from heston_xl.notes import warnings_first
from heston_xl.readers.model_table import model_rows
from heston_xl.serial_dates import to_date

_EXPIRY_COLUMNS = (  # heading, width and format
    ("years", 8, ".4f"),
    ("quotes", 8, ".0f"),
    ("rms", 9, ".4f"),
    ("largest", 9, ".4f"),
    ("Black rms", 11, ".4f"),
    ("inside", 8, ".0%"),
    ("var swap: quotes", 18, ".5f"),
    ("model", 9, ".5f"),
)


def as_json(file: str, fit: Fit) -> str:
    chain = fit.chain
    header, *rows = model_rows(fit.model, chain.value_date)
    params = [
        {str(name): cell for name, cell in zip(header, row, strict=True) if cell not in (None, "")} for row in rows
    ]
    date = None if chain.value_date is None else str(to_date(chain.value_date))
    origin = {"format": saved.FORMAT, "file": file, "surface": chain.source, "date": date}
    return json.dumps({**origin, "params": params, **saved.surface_keys(fit.model), **fit.summary()}, allow_nan=False)


def as_text(fit: Fit) -> str:
    chain = fit.chain
    lines = [f"{chain.source}: {fit.quotes} quotes, {'converged' if fit.converged else 'NOT converged'}", ""]
    rows = parameter_rows(fit)
    width = 1 + max(len(str(label)) for label in (fit.model.name, *(row[0] for row in rows)))
    lines.append(f"  {fit.model.name:<{width}}{'value':>10}{'std error':>12}")
    for (parameter, *_), (label, value, error) in zip(fit.diagnosis.estimates, rows, strict=True):
        lines.append(f"  {label:<{width}}{_figure(value, 10, '.6f')}{_figure(error, 12, '.3g')}  {parameter.meaning}")
    lines += ["", *(f"  {label:<40}{_figure(value, 12, '.6g')}" for label, value in overall_rows(fit)[1:]), ""]
    lines.append(f"  {'expiry':<10}" + "".join(heading.rjust(width) for heading, width, _ in _EXPIRY_COLUMNS))
    for expiry, *cells in expiry_rows(fit):
        day = "" if chain.value_date is None or not isinstance(expiry, float) else str(to_date(expiry))
        figures = (_figure(cell, width, form) for cell, (_, width, form) in zip(cells, _EXPIRY_COLUMNS, strict=True))
        lines.append(f"  {day:<10}{''.join(figures)}")
    ordered = warnings_first(fit.diagnosis.notes)
    notes = (textwrap.fill(note, 118, initial_indent="  ", subsequent_indent="    ") for note in ordered)
    return "\n".join([*lines, "", *notes, ""])


def _figure(value: object, width: int, form: str) -> str:
    return ("-" if value is None else format(value, form)).rjust(width)
