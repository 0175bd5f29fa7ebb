import io
import json
import zipfile

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.cli.main import main
from tests.support import market_data
from tools.fuzz.saving import as_workbook

MODEL = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
MARKET = ["--spot", "100", "--rate", "3%", "--yield", "-0.01"]


@pytest.fixture
def quotes(tmp_path):
    rows = [
        f"{years},{strike},{hx.implied_vol(MODEL, strike, years, 100, rate=0.03, dividend_yield=-0.01)}"
        for years in (0.25, 1, 2)
        for strike in (80, 100, 120)
    ]
    path = tmp_path / "quotes.csv"
    path.write_text("\n".join(["expiry,strike,implied_vol", *rows]))
    return str(path)


def test_json(quotes, capsys):
    assert main(["calibrate", quotes, *MARKET, "--json"]) == 0
    fit = json.loads(capsys.readouterr().out)
    expected = {"vol0": 0.2, "vol_long": 0.25, "kappa": 1.5, "vol_of_vol": 0.6, "rho": -0.7}
    assert fit["params"][0].pop("model") == "heston"
    assert fit["params"] == [pytest.approx(expected, rel=1e-6)]
    assert (fit["quotes"], fit["converged"]) == (9, True)
    assert fit["rmse_vol"] < 1e-8 < fit["seconds"]


def test_one_bad_file_does_not_stop_the_rest(quotes, capsys):
    assert main(["calibrate", "absent.csv", quotes, *MARKET]) == 2
    output = capsys.readouterr()
    assert output.err.startswith("heston-xl: absent.csv cannot be read")
    assert "9 quotes, converged" in output.out
    assert "rho         -0.700000" in output.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required: COMMAND"),
        (["calibrate", "a", "--sopt", "1"], "unrecognized arguments: --sopt"),
        (["calibrate", "a", "b", "--rate", "5"], "rate is 5"),
        (["calibrate", "a", "--yield", "-500%"], "yield is -5"),
        (["calibrate", "a", "--date", "05/07/2002"], "could be 2002-07-05 or 2002-05-07"),
    ],
)
def test_bad_input_is_one_message(arguments, message, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert message in output.err


def test_demo(capsys):
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    assert all(figure in output for figure in ("7.821858222", "7.821305866", "0.147365"))
    *trades, book = (
        line.split()[-7:]
        for line in output.splitlines()
        if line.startswith(("  T0", "  T1", "  The book ")) and ":" not in line
    )
    figures = np.array([[float(cell.replace(",", "")) for cell in row] for row in (*trades, book)])
    assert figures.shape == (13, 7)
    assert figures[:-1].sum(axis=0) == pytest.approx(figures[-1], abs=6)  # Each is rounded to a whole number.
    assert figures[-2, 0] == -2500 * 3968.2  # The last trade is a sale of the stock.


def test_dax(capsys):
    assert main(["calibrate", str(market_data("dax/dax_surface.csv")), "--date", "2002-07-05", "--json"]) == 0
    fit = json.loads(capsys.readouterr().out)
    assert (fit["quotes"], fit["converged"]) == (104, True)
    assert 104 * (100 * fit["rmse_vol"]) ** 2 == pytest.approx(177.233334, abs=1e-6)


def test_a_fit_that_stopped_early_is_printed_and_fails(quotes, capsys):
    assert main(["calibrate", quotes, *MARKET, "--json", "--set", "max_iterations=1"]) == 2
    output = capsys.readouterr()
    assert (json.loads(output.out)["accepted"], "did not converge" in output.err) == (False, True)


def test_a_damaged_workbook_leaves_only_json_in_the_output(quotes, capsys, tmp_path):
    with zipfile.ZipFile(io.BytesIO(as_workbook([[1.0]]))) as whole, zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as bad:
        for name in whole.namelist():
            bad.writestr(name, whole.read(name).replace(b'name="Normal" xfId="0"', b'name="Normal" xfId="12"'))
    assert main(["calibrate", str(tmp_path / "bad.xlsx"), quotes, *MARKET, "--json"]) == 2
    assert json.loads(capsys.readouterr().out)["converged"]


def test_a_word_that_starts_like_a_negative_number_is_a_value(quotes, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quotes.csv").rename("-1.csv")
    assert main(["calibrate", "--json", "-1.csv", *MARKET[:-1], "-1%"]) == 0
    assert json.loads(capsys.readouterr().out)["params"][0]["rho"] == pytest.approx(-0.7)
    assert main(["addins", "-2"]) == 0
    assert (tmp_path / "-2" / "HestonXL.oxt").exists()
