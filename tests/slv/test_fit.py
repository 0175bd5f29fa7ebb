"""The fit of slv, its settings, and what is kept of it."""

import json

import numpy as np
import openpyxl
import pytest

import heston_xl as hx
from heston_xl import sheet
from heston_xl.cli.main import main
from tests.chains import as_csv
from tests.risk.test_real_chains import CHAINS
from tests.slv.fits import KNOCK_OUT, RATES, SPOT, TODAY, fit, fitted, quotes, snapshot, valued
from tests.support import market_data

CURVES = [[rate, "continuous"] for rate in RATES.values()]
FLAGS = ["--spot", "100", "--date", str(TODAY), "--rate", "0.04", "--yield", "0.015"]


def cells(output=None, settings=""):
    return sheet.hxCalibrate(quotes(), SPOT, TODAY, *CURVES, output, f"model=slv; min_delta=0; {settings}")


def knock_out(model):
    return sheet.hxPrice([[*KNOCK_OUT], [*KNOCK_OUT.values()]], SPOT, TODAY, model, *CURVES)[0][0]


@pytest.mark.parametrize(
    ("name", "given", "count", "most"),
    [
        ("chains/cboe_spx_2019-05-13_cleaned.csv", {}, 865, 4e-4),
        ("dax/dax_surface.csv", {"date": "2002-07-05"}, 104, 25e-4),
    ],
)
def test_the_leverage_itself_reprices_real_quotes(name, given, count, most):
    found = hx.calibrate(market_data(name), model="slv", **given)
    assert found.quotes == count
    assert max(found.rmse_vol, found.summary()["leverage"]["rmse_vol"]) < most


@pytest.mark.parametrize(("name", "given"), CHAINS)
def test_every_real_chain_fits_better_than_under_heston(name, given):
    heston, slv = (hx.calibrate(market_data(f"chains/{name}"), model=model, **given) for model in ("heston", "slv"))
    assert slv.quotes == heston.quotes
    assert max(slv.rmse_vol, slv.summary()["leverage"]["rmse_vol"]) < 0.6 * heston.rmse_vol


def test_it_meets_quotes_that_heston_cannot_and_reports_its_own_errors():
    table = fit().table()
    vols = hx.implied_vol(fit().model, table["strike"], table["years"], SPOT, **RATES)
    assert np.sqrt(np.mean((vols - table["market_vol"]) ** 2)) == pytest.approx(fit().rmse_vol, rel=1e-6)
    assert fit().rmse_vol < 3e-4 < 0.2 * fit(model="heston").rmse_vol


def test_more_smoothing_costs_accuracy_and_more_knots_gain_it():
    assert fit(knots=13, smoothing=0.001).rmse_vol < 0.5 * fit().rmse_vol < 0.2 * fit(smoothing=1).rmse_vol


def test_mixing_and_fixed_parameters_leave_the_surface_alone():
    other = fit(mixing=0.4, kappa=2).model
    assert (other.mixing, other.kappa, other.surface) == (0.4, 2, fit().model.surface)


def test_a_quote_that_breaks_arbitrage_is_listed_and_the_surface_has_none(tmp_path):
    rows = quotes()
    rows[20][2] += 0.03
    found = fitted(rows)
    table = found.table()
    assert rows[20][1] in table["strike"][table["arbitrage"] == "butterfly"].tolist()
    calls = hx.price(found.model, np.linspace(70, 125, 111), 91 / 365, SPOT)
    assert np.diff(calls, 2).min() > 0
    (tmp_path / "chain.csv").write_text(as_csv(rows))
    report, plot = tmp_path / "report.xlsx", tmp_path / "plot.png"
    assert (
        main(
            [
                "calibrate",
                str(tmp_path / "chain.csv"),
                *FLAGS,
                "--model",
                "slv",
                "--report",
                str(report),
                "--plot",
                str(plot),
            ]
        )
        == 0
    )
    book = openpyxl.load_workbook(report)
    assert {"Local volatility", "Leverage", "Arbitrage"} <= set(book.sheetnames)
    assert any(rows[20][1] in row for row in book["Arbitrage"].values)
    assert plot.stat().st_size > 50_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("mixing=1.2", "mixing.* is 1.2, but must"),
        ("mixing=0..1", "must be one number.*solve=mixing"),
        ("knots=0", "knots is 0"),
        ("periods=2", "periods"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(hx.InputError, match=message):
        cells(settings=settings)


@pytest.mark.parametrize(
    ("slices", "message"),
    [
        ([], "the number of the surface's expiries is 0"),
        ([(1, [0], [0.2]), (0.5, [0], [0.2])], "must be later than 1"),
        ([(1, [0.1, 0], [0.2, 0.2])], "a log moneyness is 0"),
        ([(1, [0], [-0.2])], "a local volatility is -0.2"),
        ([(1, [0, 1], [0.2])], "2 knots and 1 volatilities"),
    ],
)
def test_bad_surfaces(slices, message):
    with pytest.raises(hx.InputError, match=message):
        hx.LocalVolSurface(slices)


def test_the_model_in_cells_is_the_snapshot_and_its_parameters_alone_are_refused():
    table = cells()
    assert table == cells("snapshot")
    assert knock_out(table) == pytest.approx(valued(KNOCK_OUT)["value"], rel=1e-6)
    with pytest.raises(hx.InputError, match="slv needs its surface"):
        knock_out([["model", *fit().model.columns], ["slv", 0.2, 0.2, 1, 0.5, -0.5, 1]])
    with pytest.raises(hx.InputError, match="only the model slv has a leverage"):
        sheet.hxSurface("leverage", 0.5, 100, SPOT, TODAY, [0.2, 0.2, 1, 0.5, -0.5], 0.01)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_snapshot_file_holds_the_whole_model(suffix, tmp_path):
    hx.write_snapshots(snapshot(mixing=0.4, kappa=2), path := tmp_path / f"slv{suffix}")
    [read], model = hx.read_snapshots(path), snapshot(mixing=0.4, kappa=2).model
    assert read.model.values == pytest.approx(model.values, rel=1e-14)
    assert read.model.surface.expiries == pytest.approx(model.surface.expiries, abs=1e-9)


def test_a_saved_fit_holds_the_surface_and_its_expiries_keep_their_dates(tmp_path, capsys):
    chain, saved, trades = (tmp_path / name for name in ("chain.csv", "fit.json", "trades.csv"))
    chain.write_text(as_csv(quotes()))
    trades.write_text("type,strike,expiry\nput,95,2027-09-13\n")
    assert main(["calibrate", str(chain), *FLAGS, "--model", "slv", "--set", "min_delta=0", "--json"]) == 0
    saved.write_text(line := capsys.readouterr().out)
    later = [flag.replace(str(TODAY), "2027-05-01") for flag in FLAGS]
    assert main(["price", str(trades), "--model", str(saved), *later, "--stat", "value"]) == 0
    expected = hx.price(fit().model.aged(47 / 365), 95, 135 / 365, SPOT, kind="put", **RATES)
    assert float(capsys.readouterr().out.splitlines()[1].split(",")[3]) == pytest.approx(expected, rel=1e-7)
    saved.write_text(json.dumps(json.loads(line) | {"local_volatility": [{"years": 1}]}))
    assert main(["price", str(trades), "--model", str(saved), *FLAGS]) == 2
    assert "local_volatility must be a list of objects" in capsys.readouterr().err
