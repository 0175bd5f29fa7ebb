"""The VBA that replaces whole tables and waits for long work, on a workbook with a few of the Desk's names."""

import pytest
import xlsxwriter

import heston_xl as hx
from tests.hosts.excel import vba_stand_in
from tests.hosts.excel.vba_stand_in import press
from tests.support import small_chain

NAMES = {
    "quotes": "A1:F70", "snapshot": "H1:R120", "trades": "T1:W9", "out_book": "T11:AH14", "out_quality": "T20:T24",
    "out_pnl": "T30:AH32",
}  # fmt: skip


@pytest.fixture
def desk(files, server, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "desk.xlsx") as book:
        sheet = book.add_worksheet()
        for name, place in NAMES.items():
            book.define_name(f"hx_{name}", f"=Sheet1!{place}")
        for place in ("A70", "T14", "T30"):
            sheet.write(place, "from yesterday")
    return vba_stand_in.excel(files[0], server, tmp_path / "desk.xlsx")


def loaded(desk, server, button, path):
    server.chosen_file = str(path)
    return press(desk, button)


def test_a_morning(desk, server, tmp_path):
    assert "57 rows" in loaded(desk, server, "load_chain", small_chain())
    assert press(desk, "calibrate") == ""
    fit, sheet = hx.calibrate(small_chain()), desk.sheet(1)
    assert sheet.value("T20") == pytest.approx(100 * fit.rmse_vol)
    (tmp_path / "trades.csv").write_text("id,type,strike,expiry\n=1+1,put,3900,2027-06-18\n")
    loaded(desk, server, "load_blotter", tmp_path / "trades.csv")
    assert press(desk, "run") == ""
    [value] = hx.value_blotter(tmp_path / "trades.csv", hx.make_snapshot(fit))["value"]
    assert [sheet.value(place) for place in ("T11", "Y11", "AA11")] == ["=1+1", "2027-06-18", pytest.approx(value)]
    assert not any(sheet.value(place) for place in ("A70", "T14", "T30"))


def test_cancelling_the_dialog_changes_nothing(desk):
    assert (press(desk, "load_chain"), desk.sheet(1).value("A70")) == ("", "from yesterday")


def test_a_table_that_does_not_fit_or_would_replace_a_formula_is_refused(desk, server, tmp_path):
    (tmp_path / "long.csv").write_text("1,2\n" * 71)
    assert "has 70 x 6 cells, but needs 71 x 2" in loaded(desk, server, "load_chain", tmp_path / "long.csv")
    desk.sheet(1).set_value("B65", "=1+1")
    assert "holds a formula" in loaded(desk, server, "load_chain", small_chain())
    assert desk.sheet(1).value("A70") == "from yesterday"
