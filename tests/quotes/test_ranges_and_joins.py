"""A part of a file, and several files as one."""

import json

import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.api.calibration import FitRequest
from heston_xl.cli.main import main
from heston_xl.cli.surfaces import surfaces
from heston_xl.market.partial import PartialMarket
from heston_xl.quotes.assembly import clean_chain
from heston_xl.sheet import hxQuotes
from tests.chains import MODEL, POINTS, SPOT, TODAY, as_csv, long_table, records
from tests.quotes.test_layouts import assert_is_the_chain
from tests.quotes.test_workbooks import workbook

CROWDED = [["Old quotes"], ["x"], *([9, *row, row[2]] for row in long_table()), [9, "2027-03-19", "put", 1, 2, 3, 4]]


@pytest.mark.parametrize("cells", ["B3:F33", "$b$3:$f$33", "F33:B3", "=B1:F33"])
def test_a_range_of_cells(cells):
    assert_is_the_chain(rows := hxQuotes(CROWDED, None, TODAY, None, None, f"range={cells}"))
    assert records(rows)[0]["row"] == 5


@pytest.mark.parametrize("cells", ["'Q1 quotes'!C3:G33", "q1 quotes!C3:G33", "$'Q1 quotes'.$C$3:$G$33"])
def test_a_range_of_one_sheet(cells, tmp_path):
    path = workbook(tmp_path / "book.xlsx", {"Old": long_table()[:21], "Q1 quotes": CROWDED})
    fit = hx.calibrate(path, date=TODAY, range=cells)
    assert (fit.quotes, [note for note in fit.chain.notes if note.is_warning]) == (15, [])


@pytest.mark.parametrize(
    ("cells", "message"),
    [("B3", "such as B3:H40"), ("B0:C9", "such as"), ("X1:Z9", "are blank"), ("Other!A:F", "name no sheet")],
)
def test_a_bad_range(cells, message):
    with pytest.raises(hx.InputError, match=message):
        hxQuotes(CROWDED, None, TODAY, None, None, f"range={cells}")


def one_side(side):
    return [["Expiry", "Strike", "Mid"], *([at.expiry, at.strike, getattr(at, side)] for at in POINTS)]


def saved(folder, *names, titles=([], [])):
    for name, side, title in zip(names, ("call", "put"), titles, strict=True):
        (folder / name).write_text(as_csv([title, *one_side(side)]))
    return [str(folder / name) for name in names]


def test_python_joins_a_list(tmp_path):
    frames = [pd.DataFrame(records(one_side(side))) for side in ("put", "call")]
    for parts in (saved(tmp_path, "a.csv", "b.csv"), frames):
        assert hx.calibrate(parts, date=TODAY).model.values == pytest.approx(MODEL.values, rel=1e-6)


def test_files_of_different_days_are_not_joined(tmp_path):
    files = saved(tmp_path, "a.csv", "b.csv", titles=(["As of 2027-01-14"], ["As of 2027-01-15"]))
    with pytest.raises(hx.InputError, match="different days"):
        hx.calibrate(files)


@pytest.mark.parametrize(
    ("names", "spot", "join", "sizes", "is_told"),
    [
        (("acme_calls.csv", "acme_puts.csv"), None, None, [30], False),
        (("AcmeCalls.csv", "AcmePuts.csv"), SPOT, None, [15, 15], True),
        (("calls.csv", "puts.csv"), SPOT, "off", [15, 15], False),
        (("acme_calls.csv", "other_puts.csv"), SPOT, None, [15, 15], False),
        (("a.csv", "b.csv"), SPOT, "on", [30], False),
    ],
)
def test_the_command_joins_files_that_cannot_stand_alone_or_when_asked(names, spot, join, sizes, is_told, tmp_path):
    request = FitRequest.decoded(PartialMarket.checked(spot, TODAY, None, None), None, [("join", join)])
    found = list(surfaces(saved(tmp_path, *names), request))
    assert ([len(surface.columns.rows) for surface in found], sum(surface.share for surface in found)) == (sizes, 2)
    assert ("join=on" in str(clean_chain(found[0].columns, request.market).notes)) == is_told


def test_a_joined_file_that_cannot_be_read_stops_the_fit(tmp_path):
    request = FitRequest.decoded(PartialMarket.checked(SPOT, TODAY, None, None), None, [("join", "on")])
    [surface] = surfaces([*saved(tmp_path, "a.csv", "b.csv"), str(tmp_path / "c.csv")], request)
    assert "c.csv cannot be read" in str(surface.columns)


def test_the_command_prints_one_fit_for_calls_and_puts(tmp_path, capsys):
    assert main(["calibrate", *saved(tmp_path, "calls.csv", "puts.csv"), "--date", str(TODAY), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["params"][0]["kappa"] == pytest.approx(MODEL.kappa, rel=1e-6)
