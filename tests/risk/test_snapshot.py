"""The snapshot's table: what it keeps, where it can stand, and when it is refused."""

import csv

import numpy as np
import pytest

import heston_xl as hx
from heston_xl import sheet
from heston_xl.readers.snapshot_format import FORMAT, WIDTH
from heston_xl.sheet import CellError, hxCalibrate, hxPrice, hxRisk, hxSnapshot, hxValue
from heston_xl.sheet.cells import ErrorKind
from tests.inputs.warned import warnings_of
from tests.risk.desk import MODEL, MONDAY, RATE, SPOT, YIELD, day, priced, records, snapshot, table, value, valued
from tests.support import example_cells, small_chain

CALL = {"type": "call", "strike": 105, "expiry": day(200)}
INDEX_CALL = {"type": "call", "strike": 4100, "expiry": "2027-09-17"}
PADDING = CellError(ErrorKind.NA, "")
DIVIDENDS = [["2027-05-14", 30], ["2027-11-12", 32]]


@pytest.fixture(scope="module")
def fitted():
    return hxCalibrate(example_cells(small_chain()), output="snapshot", settings="underlying=XYZ")


def changed(rows, word, column, cell):
    return [[*row[:column], cell, *row[column + 1 :]] if row[0] == word else row for row in rows]


@pytest.mark.parametrize(
    ("settings", "dividends"),
    [
        ("model=heston; loss=price; weights=bid-ask", None),
        ("model=bates; kappa=1..2", DIVIDENDS),
        ("model=piecewise; periods=3M 2Y; smoothing=0.1", None),
        ("robust=TRUE; prior=0.2 0.2 2 0.5 -0.6", None),
        ("feller=TRUE; rho=-0.7", DIVIDENDS),
    ],
)
def test_it_gives_back_the_fit_and_stays_its_optimum(settings, dividends):
    arguments = {"quotes": example_cells(small_chain()), "settings": settings, "dividends": dividends}
    fit, stored = records(hxCalibrate(**arguments, output="fit")), hxCalibrate(**arguments, output="snapshot")
    quotes = [{name: quote[name] for name in ("type", "strike", "expiry")} for quote in fit]
    found = records(hxValue(table(quotes), stored, ["value", "market_vega", "message"]))
    assert [each["value"] for each in found] == pytest.approx([quote["model_price"] for quote in fit], abs=1e-8)
    assert "not the fit of its quotes" not in found[0]["message"]


@pytest.mark.parametrize(
    "curve",
    [[0.05, "simple", "act/360"], [["6M", 0.98], ["2Y", 0.9]], [[day(-30), 1.0], [day(100), 0.98], [day(900), 0.9]]],
)
@pytest.mark.parametrize("settings", [None, "intrp=cubic spline"])
def test_one_made_by_hand_prices_as_its_arguments_do(curve, settings):
    arguments, dividends = (SPOT, MONDAY, MODEL, curve, YIELD), [[day(40), 1.5]]
    [[expected]] = hxPrice(table([CALL]), *arguments, settings=settings, dividends=dividends)
    made = hxSnapshot(MODEL, SPOT, MONDAY, curve, YIELD, dividends, settings=settings)
    assert value(CALL, made) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["hxPrice", "hxSurface", "hxPaths", "hxSwapStrike", "hxModelInfo", "hxCompare"])
def test_it_stands_wherever_a_model_does(name):
    function = sheet.CATALOGUE[name]
    market = {"price_u": SPOT, "d_v": MONDAY, "df_crv_std": RATE, "df_crv_hld": YIELD}
    market = {each.name: market[each.name] for each in function.arguments if each.name in market}
    others = {key: cells for key, cells in function.example.items() if key not in (*market, "model")}
    others |= {"trades": table([CALL])} if "trades" in others else {}
    spelt_out, from_snapshot = function.call(**others, **market, model=MODEL), function.call(**others, model=snapshot())
    assert [row[:2] for row in from_snapshot[:2]] == [row[:2] for row in spelt_out[:2]]


def test_a_market_argument_comes_before_the_snapshots():
    assert hxPrice(table([CALL]), 90, 0, snapshot(), 0) == [[priced(CALL, spot=90)]]
    with pytest.raises(hx.InputError, match="price_u is"):
        hxPrice(table([CALL]), model=MODEL)


def test_amending_keeps_the_parameters_and_moves_the_quotes_with_the_forward(fitted):
    doubled = valued({**INDEX_CALL, "strike": 8200}, hxSnapshot(fitted, 8025), ["value", "market_vega", "message"])
    original = valued(INDEX_CALL, fitted, ["value", "market_vega"])
    assert doubled == pytest.approx({**{name: 2 * number for name, number in original.items()}, "message": ""})


def test_another_date_leaves_the_quotes_behind_and_keeps_the_dates_of_periods():
    model = [["model", "vol0", "vol_long", "kappa", "vol_of_vol", "rho", "until"]]
    model += [["piecewise", 0.2, 0.15, 3, 0.9, -0.8, day(60)], ["piecewise", None, 0.3, 1, 0.4, -0.5, None]]
    later = hxSnapshot(snapshot(model=model), d_v=day(30))
    assert value(CALL, later) == pytest.approx(priced(CALL, offset=30, model=model), rel=1e-12)


@pytest.mark.parametrize("blank", [None, 0.0, ""])
def test_it_survives_pasting_and_padding(fitted, blank):
    def pasted(cell):
        return blank if cell == "" else float(f"{cell:.15g}") if isinstance(cell, float) else cell

    rows = [["Monday's snapshot"], *([None, *map(pasted, row), PADDING] for row in fitted), *[[PADDING] * 13] * 5]
    stat = ["value", "market_vega"]
    assert valued(INDEX_CALL, rows, stat) == pytest.approx(valued(INDEX_CALL, fitted, stat), rel=1e-8)


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_a_file_holds_the_same_table(tmp_path, ending):
    made = [
        hx.make_snapshot(hx.Heston(*MODEL), spot=spot, date="2027-03-15 09:30:01", rate=0.03, underlying=name)
        for name, spot in (("=A1", 100), ("0700", 350))
    ]
    hx.write_snapshots(made, tmp_path / f"both{ending}")
    read = hx.read_snapshots(tmp_path / f"both{ending}")
    assert [(each.underlying, each.model, each.market.spot) for each in read] == [
        (each.underlying, each.model, each.market.spot) for each in made
    ]
    assert read[0].market.value_date == pytest.approx(made[0].market.value_date, abs=1e-9)
    if ending == ".csv":
        assert ["underlying", "'=A1"] in [row[:2] for row in csv.reader((tmp_path / "both.csv").open())]


def test_stacked_snapshots_are_picked_by_name():
    stack = snapshot(settings="underlying=Alpha") + snapshot(120, settings="underlying=7203")
    trades = [{"underlying": name, **CALL} for name in ("ALPHA ", 7203.0, "Gamma", None)]
    (first,), (second,), (unknown,), (blank,) = hxValue(table(trades), stack)[1:]
    assert (first, second) == (priced(CALL), priced(CALL, spot=120))
    assert 'row 4: underlying is "Gamma", but must be one of' in unknown.message
    assert "underlying is blank" in blank.message


def test_several_names_against_one_unnamed_snapshot():
    assert value({"underlying": "A", **CALL}) == priced(CALL)
    rows = hxValue(table([{"underlying": name, **CALL} for name in "AB"]), snapshot())[1:]
    assert ["names none" in cell.message for (cell,) in rows] == [True, True]


@pytest.mark.parametrize(
    ("stack", "said"),
    [(("A", "a"), "several snapshots of"), (("A", None), "each must name its underlying")],
)
def test_a_stack_that_is_ambiguous(stack, said):
    rows = [row for name in stack for row in snapshot(settings=name and f"underlying={name}")]
    with pytest.raises(hx.InputError, match=said):
        hxValue(table([CALL]), rows)


def test_every_cut_is_refused_by_name(fitted):
    cuts = [fitted[:end] for end in range(1, len(fitted))] + [fitted[start:] for start in range(1, len(fitted))]
    cuts += [[row[:width] for row in fitted] for width in range(2, WIDTH)]
    cuts += [fitted[:40] + fitted[41:], fitted[:40] + fitted]
    for cut in cuts:
        with pytest.raises(hx.InputError, match=r"^snapshot is cut short"):
            hxValue(table([INDEX_CALL]), cut)
    with pytest.raises(hx.InputError, match=r"^model is cut short"):
        hxPrice(table([INDEX_CALL]), model=fitted[:7])


def test_a_newer_format_is_refused_whatever_else_it_holds(fitted):
    newer = changed(fitted, "format", 1, FORMAT + 1)
    for rows in (newer, newer[:5], changed(newer, "spot", 0, "something new")):
        with pytest.raises(hx.InputError, match=f"snapshot in format {FORMAT + 1}.*Upgrade"):
            hxValue(table([INDEX_CALL]), rows)


@pytest.mark.parametrize(
    ("word", "column", "cell", "said"),
    [
        ("spot", 1, -5, "the spot is -5, but must be above 0"),
        ("spot", 0, "spto", 'Did you mean "spot"'),
        ("date", 1, "soon", "the date is"),
        ("quotes", 4, "iv", 'no column "volatility"'),
        ("yield", 0, "rate", 'second "rate"'),
    ],
)
def test_a_damaged_cell_is_named(fitted, word, column, cell, said):
    with pytest.raises(hx.InputError, match=said):
        hxValue(table([INDEX_CALL]), changed(fitted, word, column, cell))


def test_a_model_is_not_a_snapshot():
    with pytest.raises(hx.InputError, match="snapshot is not a snapshot"):
        hxValue(table([CALL]), MODEL)


def test_an_edited_model_takes_its_own_volatilities(fitted):
    edited = [[*row[:2], 0.25, *row[3:]] if row[1] == "heston" else row for row in fitted]
    rows, [warning] = warnings_of(hxRisk, table([INDEX_CALL]), edited, "quotes")
    assert "not the fit of its quotes" in warning
    assert np.sum([row[2] for row in rows[1:]]) == pytest.approx(11.2, rel=0.05)  # Black's vega


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"model": [20, 25, 1.5, 0.6, -0.7]}, "far out of scale"),
        ({"price_u": None}, "price_u is blank, but must be given"),
        ({"history": [[day(5), 100]]}, "no price on or before"),
        ({"history": [[day(-1), 100], [day(-1), 101]]}, "two prices for 2027-03-14"),
        ({"history": [[day(-2), 100], [day(-1), -3]]}, "history row 2: the price is -3"),
        ({"dividends": [[day(9), 60], [day(99), 60]], "settings": "dividend_model=escrowed"}, "less than the spot"),
    ],
)
def test_bad_input(changes, said):
    with pytest.raises(hx.InputError, match=said):
        hxSnapshot(**{"model": MODEL, "price_u": SPOT, "d_v": MONDAY, **changes})


def test_a_download_gives_its_closes_and_not_its_adjusted_ones():
    download = [
        ["Date", "Open", "Close", "Adj Close"],
        [day(-3), 1, 99, 90],
        [day(-4), 1, "null", 1],
        [day(1), 1, 2, 3],
    ]
    rows = hxSnapshot(MODEL, SPOT, MONDAY, history=download)
    assert [row[:3] for row in rows[-3:-1]] == [["history", "date", "close"], ["", "2027-03-12", 99]]
