"""The picture of a fit: its figures and warnings, the term structure, a map of the misses, and a few smiles."""

import io
import math
import os
import textwrap
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

from heston_xl.calibration import plot_panels as panels
from heston_xl.calibration.diagnosis import Diagnosis
from heston_xl.calibration.overview import FitOverview
from heston_xl.errors import refusal
from heston_xl.files import write_whole

_PICTURES = (".png", ".svg", ".pdf", ".jpg")
_ACROSS, _LINE_LENGTH = 3, 165  # These count smiles and characters.
# These lengths are in inches.
_WIDTH, _LEFT, _RIGHT, _ABOVE, _BELOW = 12.0, 0.75, 0.35, 0.35, 0.65
_PANEL_HEIGHT, _LINE_HEIGHT = 3.3, 0.19


class _PlotPage:
    """A figure that is filled from the top down, with lines of text and rows of panels."""

    def __init__(self, lines: int, panel_rows: int) -> None:
        self._height = (lines + 2) * _LINE_HEIGHT + panel_rows * _PANEL_HEIGHT
        self._top = self._height - _LINE_HEIGHT
        self.figure = Figure(figsize=(_WIDTH, self._height))

    def write(self, lines: list[str], colour: str = "black", weight: str = "normal") -> None:
        for line in lines:
            corner = 0.3 / _WIDTH, self._top / self._height
            self.figure.text(*corner, line, size=9, color=colour, weight=weight, va="top", parse_math=False)
            self._top -= _LINE_HEIGHT

    def panel_row(self) -> GridSpec:
        top, self._top = self._top, self._top - _PANEL_HEIGHT
        return self.figure.add_gridspec(
            1, _ACROSS, left=_LEFT / _WIDTH, right=1 - _RIGHT / _WIDTH, wspace=0.22,
            top=(top - _ABOVE) / self._height, bottom=(self._top + _BELOW) / self._height,
        )  # fmt: skip


def draw(diagnosis: Diagnosis, converged: bool, path: str | os.PathLike[str] | None) -> Figure:
    if path is not None and Path(path).suffix.lower() not in _PICTURES:
        raise refusal("the plot's file", os.fspath(path), f"end in {', '.join(_PICTURES)}")
    figure = _figure(diagnosis, converged)
    if path is not None:
        picture = io.BytesIO()
        figure.savefig(picture, dpi=110, format=Path(path).suffix[1:].lower())
        write_whole(Path(path), picture.getvalue())
    return figure


def _figure(diagnosis: Diagnosis, converged: bool) -> Figure:
    overview, leverage = FitOverview.of(diagnosis), diagnosis.model.leverage
    title = _wrapped(f"{Path(diagnosis.chain.source).name}{'' if converged else ': NOT converged'}")
    figures = _wrapped(_parameters(diagnosis), _errors(diagnosis))
    warnings = _wrapped(*(str(note) for note in diagnosis.notes if note.is_warning))
    caption = _wrapped(f"The smiles, with model less market under each. {overview.which_are_drawn}")
    smile_rows = math.ceil(len(overview.drawn) / _ACROSS)
    page = _PlotPage(len(title + figures + warnings + caption), 1 + smile_rows + bool(leverage))

    page.write(title, weight="bold")
    page.write(figures)
    page.write(warnings, panels.ALARM)
    row, add = page.panel_row(), page.figure.add_subplot
    panels.term_structure(add(row[0]), overview)
    panels.miss_map(add(row[1:]), overview)
    page.write(caption)
    _smiles(page, diagnosis, overview)
    if leverage:
        row = page.panel_row()
        panels.leverage_maps(add(row[0]), add(row[1]), leverage)
        panels.arbitrage_list(add(row[2]), diagnosis)
    for axes in page.figure.axes:
        axes.tick_params(labelsize=7.5)
    return page.figure


def _smiles(page: _PlotPage, diagnosis: Diagnosis, overview: FitOverview) -> None:
    for first in range(0, len(overview.drawn), _ACROSS):
        row = page.panel_row()
        for column, expiry in enumerate(overview.drawn[first : first + _ACROSS]):
            halves = row[column].subgridspec(2, 1, height_ratios=(3, 1), hspace=0.08)
            upper = page.figure.add_subplot(halves[0])
            lower = page.figure.add_subplot(halves[1], sharex=upper)
            panels.smile(upper, lower, diagnosis, overview.places[expiry])
            if column == 0:
                upper.set_ylabel("implied volatility, %", fontsize=8)
                lower.set_ylabel("miss, points", fontsize=8)
            if first == column == 0:
                upper.legend(fontsize=7.5, frameon=False)


def _parameters(diagnosis: Diagnosis) -> str:
    rows = diagnosis.model.records()
    values = ", ".join(f"{name} {value:.3g}" for name, value in rows[0].items() if name != "until")
    return f"{diagnosis.model.name}{f', row 1 of {len(rows)}' if len(rows) > 1 else ''}: {values}"


def _errors(diagnosis: Diagnosis) -> str:
    errors = diagnosis.errors
    sentences = [f"Quotes: {errors.quotes:,} fitted and {diagnosis.chain.dropped.size:,} dropped."]
    if math.isfinite(errors.rmse_vol):
        rms, largest = 100 * errors.rmse_vol, 100 * errors.max_vol_error
        sentences.append(f"The rms error is {rms:.2f} volatility points, and the largest is {largest:.2f}.")
    if math.isfinite(errors.inside_bid_ask):
        sentences.append(f"The model is inside the bid and the ask for {errors.inside_bid_ask:.0%}.")
    return " ".join(sentences)


def _wrapped(*paragraphs: str) -> list[str]:
    return [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, _LINE_LENGTH)]
