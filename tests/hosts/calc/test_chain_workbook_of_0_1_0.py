"""The Option chain workbook of release 0.1.0, whose Calibrate button writes a model and no snapshot."""

import pytest

from tests.chains import MODEL, TODAY, long_table
from tests.hosts.calc.office import MISSING, Calc, uno_python
from tests.support import ROOT

WORKBOOK = (ROOT / "tests" / "release" / "0.1.0" / "option_chain.xlsx").read_bytes()


@pytest.mark.skipif(uno_python() is None, reason=MISSING)
def test_paste_a_chain_and_press_calibrate(tmp_path):
    rows = [("Date", str(TODAY), "", "", ""), *((str(day), *rest) for day, *rest in long_table())]
    with Calc(tmp_path) as calc:
        calc.open(WORKBOOK)
        calc("cells('hx_quotes').clearContents(7)")
        calc(f"cells('hx_quotes').getCellRangeByPosition(0, 0, 4, {len(rows) - 1}).setDataArray({tuple(rows)!r})")
        calc("press('calibrate')")
        assert calc.values("C6:C10") == pytest.approx(MODEL.values, rel=1e-6)
        calc.type("C20", "piecewise")
        calc("press('calibrate')")
        table = calc("cells('hx_model').DataArray")
        assert (table[0][6], table[2][0], table[2][3]) == ("until", "piecewise", pytest.approx(MODEL.kappa, rel=1e-3))
        assert calc.values("hx_previous")[9] == "heston"


@pytest.mark.skipif(uno_python() is None, reason=MISSING)
def test_calibrate_says_when_the_quotes_go_on_below_their_range(tmp_path):
    with Calc(tmp_path) as calc:
        calc.open(WORKBOOK)
        assert calc.press("calibrate") == ""
        row = calc("cells('hx_quotes').getCellRangeByPosition(0, 5, 5, 5).DataArray")[0]
        calc(f"cells('hx_quotes').Spreadsheet.getCellRangeByName('B5001:G5001').setDataArray({(tuple(row),)!r})")
        assert "the quotes go on below the range hx_quotes" in calc.press("calibrate")
        assert "Converged" in calc.values("hx_status")[0]
