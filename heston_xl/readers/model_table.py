"""A model as a table: five cells, or the rows that a calibration returns. Headings are read by their meaning."""

import math
from typing import Any

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.models.base import GREEK_PARAMETERS, VARIANCE_NAMES, Model, Record, checked_model
from heston_xl.models.heston import Heston, warn_if_percent_variances
from heston_xl.models.registry import MODELS
from heston_xl.models.rough import RoughHeston
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.models.stein_stein import SteinStein
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.settings import one_of
from heston_xl.parsing.switches import plain, suggestion
from heston_xl.parsing.tables import Table
from heston_xl.readers.model_headings import (
    COLUMNS,
    LONG_RUN,
    chosen_meanings,
    heading_of,
    is_relative_jump,
    parameter_of,
)
from heston_xl.readers.model_layout import model_cells, warn_if_titled_otherwise
from heston_xl.serial_dates import DAYS_A_YEAR

FIVE_PARAMETERS = (
    "initial volatility, long-run volatility (both volatilities, not variances), "
    "speed of mean reversion, volatility of variance, correlation"
)
_FIVE = len(GREEK_PARAMETERS)
# Under a heading that says percent, a larger number cannot be a decimal in a cell that is shown as a percentage.
_LARGEST_DECIMAL = {"vol0": 3.0, "vol_long": 5.0, "kappa": 50.0, "vol_of_vol": 10.0, "jump_rate": 20.0}


def model_from(
    argument: object, name: str = "model", value_date: float | None = None, surface: LocalVolSurface | None = None
) -> Model:
    """The value date, a serial number, is needed only for a table that holds dates. A snapshot gives any `surface`."""
    if isinstance(argument, Model):
        return checked_model(argument)
    cells = model_cells(argument, name)
    said = [heading_of(cell).meanings for cell in cells.header or []]
    if ("model",) not in said and len(cells.rows) == 1 and cells.width == _FIVE:
        return heston_from(cells)
    kind = _kind(cells, said)
    columns = _named_columns(cells, kind) if cells.header else ["model", *kind.columns]
    if cells.width > len(columns):
        raise cells.wrong_shape(f"have only the columns {', '.join(columns)}")
    cells = _as_decimals(cells, columns)
    records = cells.decode(lambda *row: _record(kind, dict(zip(columns, row, strict=False)), value_date))
    if cells.header and "jump_mean" in columns and is_relative_jump(cells.header[columns.index("jump_mean")]):
        records = [_with_log_jump(record, name) for record in records]
    try:
        model = kind.from_records(records) if surface is None else kind.on_surface(records, surface)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if "model" not in columns:
        warn_if_titled_otherwise(cells, model.name)
    return _questioned(model, columns)


def _with_log_jump(record: Record, name: str) -> Record:
    """From the mean of a lognormal jump to the mean of its logarithm."""
    if (mean := record.get("jump_mean", 0.0)) <= -1.0:
        raise refusal(f"{name}: the mean jump", mean, "be above -1, which is a fall of 100%")
    deviation = record.get("jump_vol", 0.0)
    return {**record, "jump_mean": math.log1p(mean) - 0.5 * deviation * deviation}


def heston_from(cells: Table) -> Heston:
    """From one row of five cells, with or without headings."""
    columns = _five_columns(cells)
    model = Heston(*_parameter_rows(cells, columns)[0].tolist())
    # In the order of most books the speed comes second, and the third cell is a variance like the first.
    is_textbook_order = model.vol0 <= 0.15 and model.vol_long >= 0.5 and 0.2 * model.vol0 < model.kappa < 0.2
    if is_textbook_order and not cells.header and not model.scale_warnings:
        warn(
            f"{cells.name} is read as {listed(f'{key} = {show(value)}' for key, value in model.records()[0].items())}. "
            "If its order is v0, kappa, theta, sigma, rho, put those headings over it."
        )
    # Variances look like a calm currency, but few currencies have the skew of a stock index.
    are_small = 0.005 <= min(model.vol0, model.vol_long) <= 0.065 and max(model.vol0, model.vol_long) <= 0.12
    if are_small and model.rho <= -0.6 and not cells.header and not model.scale_warnings:
        warn(
            f"{cells.name} begins with {show(model.vol0)} and {show(model.vol_long)}, which look like variances, but "
            "are read as volatilities. Head the five cells v0, theta, kappa, sigma, rho for variances, or begin with "
            "vol0 and vol_long to confirm the volatilities."
        )
    warn_if_titled_otherwise(cells, model.name)
    _questioned(model, columns)
    return model


def parameter_rows(cells: Table) -> Floats:
    """Rows of Heston's five legal values, in our order and as volatilities, whatever their headings give."""
    return _parameter_rows(cells, _five_columns(cells))


def _questioned(model: Model, columns: list[str]) -> Model:
    if not model.scale_warnings:
        vols = [VARIANCE_NAMES[column] for column in columns if column in VARIANCE_NAMES]
        warn_if_percent_variances([row[vol] ** 2 for row in model.records() for vol in vols if vol in row])
    return checked_model(model)


def _kind(cells: Table, said: list[tuple[str, ...]]) -> type[Model]:
    """The model that the table names, or else the one that has a column of its own in it."""
    first = cells.rows[0] if cells.rows else [None]
    if ("model",) in said or (not said and isinstance(first[0], str) and not numbers.readings(first[0])):
        place = said.index(("model",)) if said else 0
        return MODELS[one_of(*MODELS)([*first, *[None] * place][place], f"{cells.name}: the model's name")]
    own = {meanings[0] for meanings in said if len(meanings) == 1} - {*GREEK_PARAMETERS, *VARIANCE_NAMES, LONG_RUN}
    kinds = [kind for kind in MODELS.values() if own and own <= set(kind.columns)]
    if len(kinds) == 1 or (not own and len(cells.rows) == 1 and sum(map(bool, said)) >= _FIVE):
        return kinds[0] if kinds else Heston
    raise cells.wrong_shape(f"be a table with a column headed model, or five cells: {FIVE_PARAMETERS}")


def _meanings(cells: Table, kind: type[Model], has_fixed_order: bool = False) -> list[str | None]:
    """Our own heading for each column, or None where its heading is unknown."""
    header = [*(cells.header or []), *[None] * cells.width][: cells.width]
    meanings = chosen_meanings([heading_of(cell, kind) for cell in header], kind)
    if has_fixed_order:
        meanings = _in_fincads_order(cells, header, meanings)
    parameters = [parameter_of(meaning) for meaning in meanings if meaning]
    for parameter in (each for each in parameters if parameters.count(each) > 1):
        both = [
            show(cell) for cell, each in zip(header, meanings, strict=True) if each and parameter_of(each) == parameter
        ]
        raise InputError(f"{cells.name} has two columns for {parameter}, {both[0]} and {both[1]}, but must have one.")
    if LONG_RUN in meanings:
        place = meanings.index(LONG_RUN)
        meanings[place], unit = ("theta", "variance") if "v0" in meanings else ("vol_long", "volatility")
        warn(
            f"{cells.name}: {show(header[place])} is read as the long-run {unit}. "
            "Head it theta for a variance, or vol_long for a volatility."
        )
    if kind is SteinStein and "theta" in meanings and "v0" not in meanings:
        warn(
            f"{cells.name}: {show(header[meanings.index('theta')])} is read as a variance, and its square root is "
            "used. Stein and Stein's θ is a volatility: for that, head it vol_long."
        )
    if kind is RoughHeston and "vol_of_vol" in meanings:
        heading = header[meanings.index("vol_of_vol")]
        if heading_of(heading).meanings == heading_of("nu").meanings:
            warn(
                f"{cells.name}: {show(heading)} is read as vol_of_vol. If it is El Euch and Rosenbaum's nu, "
                "multiply it by kappa, and head it vol_of_vol."
            )
    if {"v0", "theta", "vol_of_vol"} <= set(meanings) and cells.rows:
        _question_eta(cells, header, *(meanings.index(each) for each in ("v0", "theta", "vol_of_vol")))
    return meanings


def _in_fincads_order(cells: Table, header: list[object], meanings: list[str | None]) -> list[str | None]:
    """Words move a column only if all five are told apart. Otherwise a heading out of place counts as unknown."""
    parameters = [meaning and parameter_of(meaning) for meaning in meanings]
    moved = [place for place, name in enumerate(parameters) if name not in (None, GREEK_PARAMETERS[place])]
    if any(map(_is_plain_symbol, (header[place] for place in moved))):
        return meanings
    if moved:
        is_settled = set(parameters) == set(GREEK_PARAMETERS)
        return meanings if is_settled else [None if n in moved else each for n, each in enumerate(meanings)]
    # Beside an initial volatility of its own size, θ may stand for the long-run volatility.
    is_symbol = plain(str(header[1])) != "theta" and "var" not in str(header[1]).lower()
    if meanings[0] != "v0" and meanings[1] == "theta":
        now, long_run = (numbers.number_or_nan(cell) for cell in cells.rows[0][:2])
        if is_symbol and 0.0 < now < 1.0 and long_run > now**1.5:
            return [meanings[0], LONG_RUN, *meanings[2:]]
        if 0.0 < 0.8 * now < long_run < 0.5:
            warn(
                f"{cells.name}: {show(long_run)} under {show(header[1])} is read as a variance, that of a volatility "
                f"of {math.sqrt(long_run):.0%}. For a volatility, head it vol_long."
            )
    return meanings


def _is_plain_symbol(heading: object) -> bool:
    """One of our own headings, or a symbol on which all authors agree."""
    return plain(str(heading)) in (*COLUMNS, "sigma") or str(heading).strip(" $\\").lower() in ("κ", "θ", "ρ", "v₀")


def _question_eta(cells: Table, header: list[object], v0: int, theta: int, eta: int) -> None:
    """Schoutens writes η for the long-run variance and θ for its volatility, and others the reverse."""
    now, long_run, shocks = (numbers.number_or_nan(cells.rows[0][place]) for place in (v0, theta, eta))
    if "theta" in heading_of(header[eta]).meanings and shocks < 3.0 * now < long_run:
        warn(
            f"{cells.name}: {show(header[theta])} is read as the long-run variance, and {show(header[eta])} as the "
            "volatility of variance. If it is the reverse, head them vol_of_vol and theta."
        )


def _named_columns(cells: Table, kind: type[Model]) -> list[str]:
    meanings = _meanings(cells, kind)
    if None in meanings:
        cell, known = [*(cells.header or []), None][meanings.index(None)], dict.fromkeys(COLUMNS.values())
        raise refusal(f"{cells.name}: a heading", cell, f"be one of: {', '.join(known)}", suggestion(cell, known))
    return [meaning for meaning in meanings if meaning]


def _five_columns(cells: Table) -> list[str]:
    """A column whose heading is unknown takes FINCAD's place, or the one meaning that is left, with a warning."""
    if not cells.header:
        return list(GREEK_PARAMETERS)
    header, meanings = [*cells.header, *[None] * _FIVE][:_FIVE], _meanings(cells, Heston, has_fixed_order=True)
    named = {place: parameter_of(meaning) for place, meaning in enumerate(meanings) if meaning}
    left = [name for name in GREEK_PARAMETERS if name not in named.values()]
    moved = [place for place, name in named.items() if name != GREEK_PARAMETERS[place]]
    foreign = [place for place in moved if named[place] not in GREEK_PARAMETERS]
    if foreign or (moved and len(left) > 1):
        place = (foreign or moved)[0]
        raise InputError(
            f"{cells.name}: column {place + 1} is headed {show(header[place])}, but the order is "
            f"{', '.join(GREEK_PARAMETERS)}. To use another order, head all five columns with those names."
        )
    guessed = dict(zip((place for place in range(_FIVE) if place not in named), left, strict=True))
    is_title = not named and all(map(numbers.is_blank, header[1:]))
    if guessed and not is_title:
        readings = [
            f"{f'column {place + 1}' if numbers.is_blank(header[place]) else show(header[place])} as {name}"
            for place, name in guessed.items()
        ]
        warn(
            f"{cells.name}: the headings do not settle every column, so it reads {', '.join(readings)}. "
            "Use those headings to confirm it, or v0 and theta for variances."
        )
    return [meaning or guessed[place] for place, meaning in enumerate(meanings)]


def _as_decimals(cells: Table, columns: list[str]) -> Table:
    """A heading that says percent may stand over 20, or over 0.2 in a cell that shows it as 20%."""
    places = [n for n, cell in enumerate((cells.header or [])[: cells.width]) if heading_of(cell).says_percent]
    bare = {
        (index, place): value
        for index, row in enumerate(cells.rows)
        for place in places
        if not numbers.is_percentage(row[place]) and math.isfinite(value := numbers.number_or_nan(row[place]))
    }
    if any(abs(value) > _LARGEST_DECIMAL.get(columns[place], 1.0) for (_, place), value in bare.items()):
        rows = [
            [bare[index, place] / 100.0 if (index, place) in bare else cell for place, cell in enumerate(row)]
            for index, row in enumerate(cells.rows)
        ]
        return Table(cells.name, rows, cells.numbers, cells.header)
    for (_, place), value in bare.items():
        if value > {"v0": 0.25, "theta": 0.25, "vol0": 1.0, "vol_long": 1.0}.get(columns[place], math.inf):
            warn(
                f"{cells.name}: {show(value)} under {show((cells.header or [])[place])} is read as "
                f"{100.0 * value:.6g}%. For {show(value)}%, write it with its percent sign."
            )
    return cells


def _parameter_rows(cells: Table, columns: list[str]) -> Floats:
    values = np.empty((len(cells.rows), _FIVE))
    for index, row in enumerate(_as_decimals(cells, columns).rows if cells.header else cells.rows):
        where = cells.place(index) if len(cells.rows) > 1 else f"{cells.name}: "
        for column, cell in zip(columns, row, strict=True):
            parameter = Heston.parameters[place := GREEK_PARAMETERS.index(parameter_of(column))]
            value = numbers.number(cell, f"{where}{parameter.meaning} ({parameter.name})")
            parameter.check(value, where)
            values[index, place] = math.sqrt(value) if column in VARIANCE_NAMES else value
    return values


def _record(kind: type[Model], row: dict[str, object], value_date: float | None) -> Record:
    record = {}
    for column, cell in row.items():
        if numbers.is_blank(cell):
            continue
        if column == "model":
            one_of(kind.name)(cell, "the model's name")
        elif column == "until":
            record[column] = _until(cell, value_date)
        elif column in VARIANCE_NAMES:
            if (variance := numbers.number(cell, column)) < 0.0:
                raise refusal(f"the variance {column}", variance, "be 0 or more")
            record[VARIANCE_NAMES[column]] = math.sqrt(variance)
        else:
            record[column] = numbers.number(cell, column)
    return record


def _until(cell: object, value_date: float | None) -> float:
    if value_date is not None:
        return dates.maturity(cell, "until", value_date)[0]
    if 0 <= (years := numbers.number_or_nan(cell)) < dates.LONGEST_YEARS:
        return years
    raise refusal("until", cell, f"be a number of years unless the value date, {names().date}, is given")


def model_rows(model: Model, value_date: float | None = None) -> list[list[Any]]:
    """The table that `model_from` reads. With a value date, `until` is a date; without, years."""
    rows: list[list[Any]] = [["model", *model.columns]]
    for record in map(dict, model.records()):
        if "until" in record and value_date is not None:
            record["until"] = round(value_date + DAYS_A_YEAR * record["until"], 9)
        rows.append([model.name, *map(record.get, model.columns)])
    return rows
