"""The `model` argument of the hx functions: five cells, or the table that a calibration returns."""

from typing import Annotated

from heston_xl.errors import refusal
from heston_xl.models.heston import Heston
from heston_xl.parsing.switches import plain
from heston_xl.sheet.arguments.model import FIVE_PARAMETERS, parameter_rows
from heston_xl.sheet.cells import Cells, Rows
from heston_xl.sheet.tables import Table, table

ModelTable = Annotated[Cells, f"The result of hxCalibrate, or five cells: {FIVE_PARAMETERS}."]


def model_from(argument: object, name: str = "model") -> Heston:
    cells = table(argument, name)
    if len(cells.rows) == 1 and cells.width == len(Heston.parameters) + 1:
        labels = [plain(str(label)) for label in cells.header or []]
        place = labels.index("model") if "model" in labels[: cells.width] else 0
        kind = cells.rows[0][place]
        if plain(str(kind)) != Heston.name:
            raise refusal(f"{name}: the model's name", kind, f'be "{Heston.name}"')
        header = cells.header and cells.header[:place] + cells.header[place + 1 :]
        cells = Table(name, [cells.rows[0][:place] + cells.rows[0][place + 1 :]], cells.numbers, header)
    if len(cells.rows) != 1 or cells.width != len(Heston.parameters):
        raise cells.wrong_shape(f"be the result of hxCalibrate, or five cells: {FIVE_PARAMETERS}")
    return Heston(*parameter_rows(cells)[0].tolist())


def model_rows(model: Heston) -> Rows:
    """The table that `model_from` reads."""
    return [["model", *(parameter.name for parameter in model.parameters)], [model.name, *model.values.tolist()]]
