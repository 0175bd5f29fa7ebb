"""What was stored with each release opens whole in this one, and gives its numbers. `keep.py` stores it."""

import csv
import datetime
import io
import json
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.cell import range_boundaries

import heston_xl as hx
from heston_xl.calibration.saved import FORMAT
from heston_xl.cli.main import main
from heston_xl.market.dates import to_serial
from heston_xl.models.registry import MODELS
from heston_xl.sheet import CATALOGUE
from tests.formulas import NotOneCall, evaluate
from tests.hosts.calc.office import MISSING, Calc, uno_python
from tests.release.keep import MARKET, SNAPSHOT_STATISTICS
from tests.support import FINCAD, pressed

HERE = Path(__file__).parent


def stored(pattern):
    paths = sorted(HERE.glob(f"[0-9]*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


def values(prices, column="value"):
    return [float(row[column]) for row in csv.DictReader(io.StringIO(prices))]


def price(folder, model):
    return main(["price", str(folder / "trades.csv"), "--model", str(model), *MARKET])


def test_this_release_has_stored_every_model_and_function():
    folder = HERE / hx.__version__
    assert {path.stem for path in folder.glob("*.json")} == set(MODELS), "run python -m tests.release.keep"
    called = {cell.value for cell in openpyxl.load_workbook(folder / "functions.xlsx")["Results"]["A"]}
    assert called - {None} == set(CATALOGUE)


@stored("*.json")
@pytest.mark.parametrize("ending", [".json", ".csv"])
def test_a_saved_model_gives_its_prices(path, ending, capsys):
    assert price(path.parent, path.with_suffix(ending)) == 0
    margin = 2e-3 if path.stem == "hull-white" else 1e-9  # Its prices are sampled.
    expected = values(path.with_suffix(".prices.csv").read_text())
    assert values(capsys.readouterr().out) == pytest.approx(expected, rel=0, abs=margin)


@stored("*.snapshot.csv")
def test_a_saved_snapshot_gives_its_values_and_their_vegas(path, capsys):
    assert main(["price", str(path.with_name("trades.csv")), "--snapshot", str(path), *SNAPSHOT_STATISTICS]) == 0
    found = capsys.readouterr().out
    expected = path.with_name(path.name.replace("snapshot", "values")).read_text()
    margin = 2e-3 if path.name.startswith("hull-white") else 1e-9
    assert values(found) == pytest.approx(values(expected), rel=0, abs=margin)
    assert values(found, "market_vega") == pytest.approx(values(expected, "market_vega"), rel=0, abs=2e-3)


@stored("heston.json")
def test_the_format_may_be_absent_but_not_newer(path, tmp_path, capsys):
    line, changed = json.loads(path.read_text()), tmp_path / "fit.json"
    assert 1 <= line["format"] <= FORMAT
    for content, status in (
        ({"params": line["params"]}, 0),
        (line | {"a later key": 1}, 0),
        (line | {"converged": False, "accepted": False}, 2),
        (line | {"format": FORMAT + 1, "params": "something else"}, 2),
    ):
        changed.write_text(json.dumps(content))
        assert price(path.parent, changed) == status
    assert f"is in format {FORMAT + 1}" in capsys.readouterr().err


class Workbook:
    """A stored workbook's formulas, and the values that it was saved with."""

    def __init__(self, path):
        self.formulas, self.saved = (openpyxl.load_workbook(path, data_only=only) for only in (False, True))

    def cells(self, reference, sheet=None):
        if reference in self.saved.defined_names:
            reference = self.saved.defined_names[reference].value
        title, _, place = reference.rpartition("!")
        left, top, right, bottom = range_boundaries(place.replace("$", ""))
        return list(self.saved[title.strip("'") or sheet].iter_rows(top, bottom, left, right))

    def look_up(self, reference, sheet=None):
        return [[content(cell) for cell in row] for row in self.cells(reference, sheet)]

    def calls(self):
        """Each formula that is one call: the cells that it fills, and its result today."""
        for sheet in self.formulas:
            for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
                text, place = getattr(cell.value, "text", cell.value), getattr(cell.value, "ref", cell.coordinate)
                try:
                    result = evaluate(text, lambda reference, sheet=sheet: self.look_up(reference, sheet.title))
                except NotOneCall:
                    continue
                yield self.cells(place, sheet.title), result


def content(cell):
    if isinstance(cell.value, datetime.datetime):
        return to_serial(cell.value)
    if isinstance(cell.value, datetime.time):  # A small number in a cell whose format also shows dates
        return openpyxl.utils.datetime.to_excel(cell.value)
    return float(cell.value) if type(cell.value) is int else cell.value


def agrees(cell, today):
    """A number holds to the last place that its format shows, and a label exactly. A sentence may be reworded."""
    saved = content(cell)
    if saved in (None, "") or (isinstance(saved, str) and saved.endswith(".")):
        return today is None or isinstance(today, str)
    if isinstance(saved, str):
        return today == (None if saved == "#N/A" else saved)
    if not isinstance(today, int | float):
        return False
    shown = re.search(r"0\.([0#]+)(%?)", cell.number_format)
    return not shown or abs(today - saved) <= 10.0 ** -(len(shown[1]) + 2 * len(shown[2]))


def differences(book):
    found, count = [], 0
    for cells, result in book.calls():
        for r, row in enumerate(cells):
            for c, cell in enumerate(row):
                today = result[r][c] if r < len(result) and c < len(result[r]) else None
                count += 1
                if not agrees(cell, today):
                    found.append((cell.parent.title, cell.coordinate, cell.value, today))
    assert count > 20
    return found


@stored("functions*.xlsx")
def test_a_workbook_gives_its_numbers(path):
    book = Workbook(path)
    assert differences(book) == []
    assert len(list(book.calls())) == sum(cell.value is not None for cell in book.saved["Results"]["A"])


def test_the_comparison_sees_a_changed_input():
    book = Workbook(HERE / "0.1.0" / "functions.xlsx")
    book.saved["Inputs"]["B1"].value += 1e-6
    assert ("Results", "B1") in [found[:2] for found in differences(book)]


def calibrated(path):
    book = Workbook(path)
    ranges = [
        part for name in book.saved.defined_names if name.startswith("hx_") for part in (name, book.look_up(name))
    ]
    reply = pressed("calibrate", "excel", ranges)
    assert not reply.failed, reply.message
    assert reply.writes["hx_previous"] == book.look_up("hx_model")
    return [cell for row in reply.writes["hx_model"] for cell in row if isinstance(cell, float)]


@stored("calibration.xlsx")
def test_calibrate_works_on_fincads_ranges(path):
    assert calibrated(path) == pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)


@stored("option_chain.xlsx")
def test_calibrate_works_on_a_pasted_chain(path):
    assert differences(Workbook(path)) == []
    assert calibrated(path) == pytest.approx([0.19, 0.23, 2.0, 0.7, -0.65], rel=0.1)  # The quotes are rounded from it.


def test_a_trade_book_of_the_first_release_gives_its_values_within_their_errors():
    [(cells, result)] = Workbook(HERE / "templates-0.1.0" / "trade_book.xlsx").calls()
    saved = [(row[0].value, row[1].value) for row in cells if isinstance(row[0].value, float)]
    assert len(saved) == 15
    for (value, error), today in zip(saved, result, strict=False):
        assert abs(today[0] - value) <= error + today[1] + 1e-9


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    if not uno_python():
        pytest.skip(MISSING)
    with Calc(tmp_path_factory.mktemp("calc")) as running:
        yield running


@stored("*.[xo][ld]s*")
def test_a_workbook_gives_its_numbers_in_calc(path, calc, tmp_path):
    (copy := tmp_path / path.name).write_bytes(path.read_bytes())  # Calc leaves a lock file beside it.
    calc(f"load({copy.as_uri()!r})")
    calc("document().calculateAll()")
    sheets = calc("everything()")
    saved = openpyxl.load_workbook(path.with_suffix(".xlsx"), data_only=True)  # An .ods has its twin.
    cells = [(sheet.title, cell) for sheet in saved for row in sheet for cell in row if cell.value is not None]
    today = [(title, cell, sheets[title][cell.row - 1][cell.column - 1]) for title, cell in cells]
    assert [(title, cell.coordinate, cell.value, now) for title, cell, now in today if not agrees(cell, now)] == []


@stored("*")
def test_a_stored_file_names_no_machine(path):
    parts = [path.read_bytes()]
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(name) for name in archive.namelist() if not name.endswith(".png")]
    for part in parts:
        assert not re.findall(rb"file:/|(?<![\w<])/(?:home|root|tmp|Users|usr|var)/|\b[A-Z]:\\", part)
        assert set(re.findall(rb"(?:creator|lastModifiedBy)>([^<]+)</", part)) <= {b"heston-xl"}


@pytest.mark.parametrize(
    "path",
    sorted([*HERE.glob("*/desk.xlsx"), *HERE.glob("*/structured_note.xlsx")]),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_a_stored_desk_is_fitted_and_run_to_the_same_results(path, calc):
    calc.open(path.read_bytes())
    results = "hx_out_book_total" if path.stem == "desk" else "hx_out_note"
    value, error, *_ = calc.values(results)
    calc(f"cells({results!r}).clearContents(7)")
    assert calc.press("calibrate") + calc.press("run") + calc.shown("fit_alert") + calc.shown("run_alert") == ""
    assert calc.values(results)[0] == pytest.approx(value, abs=2 * error)
