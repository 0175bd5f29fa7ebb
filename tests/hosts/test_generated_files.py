"""The committed reference page and workbooks are what the code gives today."""

import io

import openpyxl
import pytest

from heston_xl.hosts import archive, reference, templates
from tests.support import FINCAD, ROOT

STALE = "out of date: run python3 run.py generate"
# These hold a fit, and amounts in millions that follow from it. Another processor rounds them in another way.
MARGINS = {name: {"rel": 1e-4, "abs": 1e-2} for name in ("desk", "structured_note")}


def cells(workbook, **options):
    book = openpyxl.load_workbook(io.BytesIO(workbook), **options)
    found = ((sheet.title, cell) for sheet in book for row in sheet for cell in row if cell.value is not None)
    return {(title, cell.coordinate): getattr(cell.value, "text", cell.value) for title, cell in found}


def committed(name):
    return (ROOT / "workbooks" / f"{name}.xlsx").read_bytes()


def test_the_reference_is_current():
    assert (ROOT / "docs" / "functions.md").read_text(encoding="utf-8") == reference.page(), STALE


def test_each_template_has_its_workbook():
    assert sorted(path.stem for path in (ROOT / "workbooks").glob("*.xlsx")) == sorted(templates.NAMES), STALE


@pytest.mark.parametrize("name", templates.NAMES)
def test_a_workbook_is_current(name):
    built, margins = templates.workbook(name, "excel"), MARGINS.get(name, {"rel": 1e-6, "abs": 1e-9})
    assert archive.unpack(committed(name)).keys() == archive.unpack(built).keys(), STALE
    for options in ({}, {"data_only": True}):
        old, new = cells(committed(name), **options), cells(built, **options)
        assert old.keys() == new.keys(), STALE
        for place, value in new.items():
            if str(value).startswith(("snapshot h", "before h")):  # A checksum of a fit's last digits
                continue
            is_number = type(value) in (float, int)  # A result that happens to be whole is read as an int.
            assert old[place] == (pytest.approx(value, **margins) if is_number else value), STALE


def test_the_templates_open_on_fincads_examples():
    for name, sheet, case in (("option_pricer", "Pricer", "call"), ("free_style_payoff", "Payoff", "butterfly")):
        shown = cells(committed(name), data_only=True)
        for column, source in (("G", "exact"), ("H", "fincad")):
            values = [shown[sheet, f"{column}{row}"] for row in range(7, 18)]
            assert values == pytest.approx(FINCAD[case][source], abs=5e-9)
    shown = cells(committed("volatility_surface"), data_only=True)
    values = [shown["Surface", f"{column}{row}"] for row in range(7, 12) for column in "FGHIJKLMN"]
    assert values == pytest.approx([row[3] for row in FINCAD["surface"]["rows"]], abs=1e-10)
