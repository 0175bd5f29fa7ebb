"""What the buttons decide, without a host."""

from pathlib import Path

import pytest

from heston_xl import InputError, sheet
from heston_xl.hosts import archive, buttons, places, spelling, templates
from heston_xl.sheet import CATALOGUE
from tests.support import FINCAD, pressed

CASE = FINCAD["calibration"]
MARKET = {f"hx_{name}": CASE[name] for name in ("price_u", "d_mkt", "df_crv_std", "df_crv_hld")}
FIVE = [[0.3, 0.3, 1.5, 0.5, -0.5]]
FINCADS = MARKET | {"hx_smile_tbl": CASE["smile_tbl"], "hx_model": FIVE}
CHAIN = [["expiry", "strike", "implied_vol"], *(row[:3] for row in CASE["smile_tbl"])]
OURS = MARKET | {"hx_quotes": CHAIN, "hx_model": FIVE}


def calibrate(ranges, button="calibrate"):
    return pressed(button, "calc", [item for pair in ranges.items() for item in pair])


def blank(height, width):
    return [[None] * width for _ in range(height)]


def test_without_a_range_for_them_the_previous_parameters_are_told():
    reply = calibrate({name.upper(): cells for name, cells in FINCADS.items()})
    assert reply.writes == {"hx_model": [pytest.approx(CASE["exact"]["params"], abs=1e-4)]}
    assert "0.3, 0.3, 1.5, 0.5, -0.5" in reply.message


def test_a_bound_that_binds_is_told():
    reply = calibrate(FINCADS | {"hx_param_rng": [[0.1, 0.5], [0.1, 0.5], [0.0, 1.0], [0.0, 1.0], [-0.2, -0.2]]})
    assert "Held back by a bound: speed of mean reversion." in reply.message


@pytest.mark.parametrize("ranges", [FINCADS, OURS], ids=["FINCAD's", "ours"])
def test_a_table_gets_its_header_and_loses_old_rows(ranges):
    written = calibrate(ranges | {"hx_model": [["old"] * 7] * 3}).writes["hx_model"]
    assert written[0] == ["model", "vol0", "vol_long", "kappa", "vol_of_vol", "rho", None]
    assert written[1][:2] == ["heston", pytest.approx(0.19, abs=0.01)]
    assert written[2] == [None] * 7


def test_quotes_go_through_hxcalibrate_with_their_settings():
    fitted = sheet.hxCalibrate(CHAIN, *MARKET.values(), settings="kappa=2")[1][1:]
    assert fitted[2] == 2
    assert calibrate(OURS | {"hx_settings": "kappa=2"}).writes == {"hx_model": [fitted]}


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({}, "needs a range named hx_model"),
        (FINCADS | OURS, "either hx_quotes or hx_smile_tbl"),
        ({"hx_model": FIVE, "hx_smile_tbl": CASE["smile_tbl"]}, "needs a range named hx_price_u"),
        (FINCADS | {"hx_df_crv_hold": 0.1}, 'Did you mean "hx_df_crv_hld"?'),
        (FINCADS | {"hx_table_type": 3.0}, "hx_table_type is no input"),
        (FINCADS | {"hx_min_param": 1.0, "hx_param_ini": FIVE}, "had not converged"),
        (FINCADS | {"hx_model": blank(2, 5)}, "needs 2 × 6"),
        (FINCADS | {"hx_previous": blank(2, 6)}, "shape of hx_model"),
        (OURS | {"hx_settings": "periods=1"}, "settings: periods is given"),
        (
            FINCADS | {"hx_df_crv_std": [[-0.99999, 1.0]], "hx_smile_tbl": [[50.0, 1200.0, 0.2]]},
            "df_crv_std gives no usable",
        ),
        (OURS | {"hx_price_u": -1.0}, "price_u is -1"),
    ],
)
def test_a_failure_writes_nothing(ranges, message):
    reply = calibrate(ranges)
    assert (reply.failed, reply.writes) == (True, {})
    assert message in reply.message
    assert message in sheet.hxErrors()[0][0]


def test_there_may_be_nothing_to_restore():
    assert "no previous fit" in calibrate(FINCADS | {"hx_previous": blank(1, 5)}, "restore").message


def test_explain_tells_the_cells_own_error_from_older_ones():
    example = CATALOGUE["aaOption_Heston_iv"].example
    with pytest.raises(InputError):
        sheet.aaOption_Heston_iv(**example | {"price_u": -3})
    buttons.press("mark", "calc", [])
    assert "No Heston function failed in this cell" in buttons.press("explain", "calc", [True]).message
    sheet.aaOption_Heston_iv(**example | {"TK_tbl": [[1, 50], [1, -5]]})
    own = "aaOption_Heston_iv: TK_tbl row 2: the strike is -5, but must be above 0."
    assert buttons.press("explain", "calc", [True]).message == own
    assert [row[0][:12] for row in sheet.hxErrors()[:2]] == ["TK_tbl row 2", "price_u is -"]


@pytest.mark.parametrize(
    ("saved", "repaired"),
    [
        (r"='C:\Users\O''Neil (x)\XLSTART\HestonXL.xlam'!hxAbout()", "=hxAbout()"),
        ("=1+[1]!HXABOUT()&fincad.xla!Module1.aaOption_Heston_iv(A1)", "=1+hxAbout()&aaOption_Heston_iv(A1)"),
        ("=_xll.aaOption_Heston_iv(Sheet1!A1,_xll.aaBond(2))", "=aaOption_Heston_iv(Sheet1!A1,_xll.aaBond(2))"),
        ("=ORG.HESTONXL.FUNCTIONS.AAOPTIONHESTONIV('a b'!A1)", "=aaOption_Heston_iv('a b'!A1)"),
        ('=hxabout()&"[1]!hxabout("', '=hxAbout()&"[1]!hxabout("'),
        ("=\"hxAbout()\"&'hxAbout()'!A1&myhxAbout()&hxAbout2()", ""),
    ],
)
def test_repair_changes_only_our_calls(saved, repaired):
    assert spelling.respelt(saved) == repaired


def test_in_excel_repair_names_this_addin_so_that_fincads_cannot_answer():
    for saved in ("=aaOption_Heston_iv(A1)", "=HestonXL.xlam!aaOption_Heston_iv(A1)", "=_xll.aaOption_Heston_iv(A1)"):
        assert buttons.press("respell", "excel", [saved]).result == "=HestonXL.xlam!aaOption_Heston_iv(A1)"


def test_the_templates_button_links_a_stored_workbook_and_calculates_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "home", lambda: tmp_path)
    stored = archive.unpack(templates.stored("volatility_surface", "excel"))
    monkeypatch.setattr(templates, "workbook", None)
    reply = buttons.press("template", "excel", ["volatility_surface", "/a folder/HestonXL.xlam"])
    [changed] = [part for name, part in archive.unpack(Path(reply.result).read_bytes()).items() if part != stored[name]]
    assert b"a%20folder" in changed
    assert "must be one of" in buttons.press("template", "excel", ["../../mine"]).message


@pytest.mark.parametrize(
    ("below", "goes_on"),
    [
        (CHAIN[-2:], True),
        ([["", "", ""], ["Puts", "", ""], CHAIN[-1]], True),
        ([[",".join(map(str, CHAIN[-1])), None, None]], True),
        ([["Source: a broker", "", ""], ["Spot", 50.0, ""]], False),
    ],
)
def test_quotes_that_go_on_below_the_range_are_told_in_a_box(below, goes_on):
    reply = calibrate(OURS | {"hx_status": [[""]], "hx_quotes below": below})
    assert ("go on below" in reply.message, "go on below" in reply.writes["hx_status"][0][0]) == (goes_on, goes_on)
