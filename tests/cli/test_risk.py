"""`calibrate --snapshot`, `price --snapshot` and `risk`."""

import csv
import hashlib
import io
import os
import signal
from pathlib import Path

import openpyxl
import pytest

import heston_xl as hx
from heston_xl.cli import book_jobs
from heston_xl.cli.main import main
from heston_xl.cli.workers import WorkLost
from tests.support import ROOT, small_chain

EXAMPLES = ROOT / "examples"
HEADER = "Trade ID,Underlying,B/S,Qty,Type,Strike,Expiry,Style,Desk\n"
BOOK = (
    HEADER
    + "=A1,XYZ,Sell,20,call,105%,2027-06-18,,x\n007,XYZ,Buy,8,put,3900,2027-06-18,american,x\nH,XYZ,Buy,5,stock,,,,x\n"
)
BAD_ROW = "oops,XYZ,Buy,-1,call,4000,2027-06-18,,x\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    for day, ending in (("monday", "csv"), ("tuesday", "xlsx")):
        flags = ["--set", "underlying=XYZ", "--history", str(EXAMPLES / "history.csv")]
        assert main(["calibrate", str(small_chain(day)), "--snapshot", f"{folder}/{day}.{ending}", *flags]) == 0
    (folder / "book.csv").write_text(BOOK)
    (folder / "bad.csv").write_text(BOOK + BAD_ROW)
    (folder / "many.csv").write_text(HEADER + "".join(f"{n},XYZ,Buy,1,straddle,{3900 + n},1Y,,x\n" for n in range(80)))
    return folder


@pytest.fixture(autouse=True)
def _inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def printed(capsys, *arguments, status=0):
    capsys.readouterr()
    assert main(arguments) == status
    return capsys.readouterr()


def test_price_adds_the_statistics_to_the_blotter(capsys):
    out, err = printed(
        capsys, "price", "bad.csv", "--snapshot", "monday.csv", "--stat", "value", "market_vega", "method", status=2
    )
    rows, expected = (
        list(csv.DictReader(io.StringIO(out))),
        hx.value_blotter("book.csv", "monday.csv", stat="market_vega"),
    )
    assert [row["Trade ID"] for row in rows] == ["'=A1", "007", "H", "oops"]
    assert [row["market_vega"] for row in rows] == [*map(str, expected["market_vega"]), "#N/A"]
    assert [row["method"] for row in rows] == ["exact", "pde", "exact", ""]
    assert 'not read: "Desk"' in err
    assert "bad.csv row 5: quantity is -1" in err


def test_a_priced_workbook_can_be_priced_again(capsys):
    printed(
        capsys, "price", "book.csv", "--snapshot", "monday.csv", "--stat", "value", "cash_delta", "--out", "out.xlsx"
    )
    out, err = printed(capsys, "price", "out.xlsx", "--snapshot", "tuesday.xlsx", "--stat", "value")
    expected = hx.value_blotter("book.csv", "tuesday.xlsx")["value"].tolist()
    assert [float(row["value"]) for row in csv.DictReader(io.StringIO(out))] == expected
    assert "earlier results, which are replaced: value, cash_delta, message" in err


def test_a_snapshot_stands_for_the_model(capsys):
    Path("plain.csv").write_text("type,strike,expiry\ncall,4000,1Y\n")
    arguments = ("price", "plain.csv", "--spot", "3900")
    assert (
        printed(capsys, *arguments, "--model", "monday.csv").out
        == printed(capsys, *arguments, "--snapshot", "monday.csv").out
    )


def test_a_fit_with_dividends(capsys):
    Path("dividends.csv").write_text("ex-date,cash\n2027-05-14,30\n")
    printed(
        capsys,
        "calibrate",
        str(small_chain()),
        "--dividends",
        "dividends.csv",
        "--snapshot",
        "paying.csv",
    )
    fit = hx.calibrate(small_chain(), dividends={"2027-05-14": 30}).table()
    found = hx.value_blotter(fit[["type", "strike", "expiry"]], "paying.csv")["value"]
    assert found.tolist() == pytest.approx(fit["model_price"].tolist(), abs=1e-8)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["price", "book.csv"], "--model --snapshot is required"),
        (
            ["price", "book.csv", "--snapshot", "monday.csv", "--out", "monday.csv"],
            "not overwrite the input monday.csv",
        ),
        (["price", "book.csv", "--snapshot", "monday.csv", "tuesday.xlsx"], 'several snapshots of "XYZ"'),
        (["risk", "book.csv", "--snapshot", "book.csv"], "book.csv is not a snapshot"),
        (["risk", "book.csv", "--snapshot", "tuesday.xlsx", "--report", "tuesday.xlsx"], "not overwrite"),
        (["calibrate", "book.csv", "--snapshot", "book.csv"], "not overwrite"),
        (["calibrate", "book.csv", "--history", "monday.csv"], "--snapshot must be given too"),
    ],
)
def test_refusals(capsys, arguments, said):
    assert said in printed(capsys, *arguments, status=2).err


def test_a_file_that_is_cut_anywhere_is_refused_by_name(capsys):
    whole = Path("monday.csv").read_bytes()
    for size in (30, len(whole) // 2, len(whole) - 12, len(whole) - 2):
        Path("cut.csv").write_bytes(whole[:size])
        assert "cut.csv is cut short" in printed(capsys, "price", "book.csv", "--snapshot", "cut.csv", status=2).err


def sheet_rows(book, name):
    return [[cell for cell in row if cell is not None] for row in book[name].iter_rows(values_only=True)]


def test_the_report(capsys):
    flags = ["--before", "monday.csv", "--scenarios", str(EXAMPLES / "scenarios.csv"), "--report", "report.xlsx"]
    out = printed(capsys, "risk", "book.csv", "--snapshot", "tuesday.xlsx", *flags).out
    book = openpyxl.load_workbook("report.xlsx")
    values = hx.value_blotter("book.csv", "tuesday.xlsx", stat=["value", "cash_delta", "market_vega"])
    pnl = hx.explain_pnl("book.csv", "monday.csv", "tuesday.xlsx")
    totals, explained = (row for row in sheet_rows(book, "Summary") if row[:1] == ["XYZ"])
    assert [totals[1], totals[3], totals[5]] == pytest.approx(values.iloc[:, :3].sum().tolist())
    assert explained[1:] == pytest.approx(pnl.iloc[:, 1:-1].sum().tolist())
    assert next(row for row in sheet_rows(book, "Vega") if row[:1] == ["All"])[-1] == pytest.approx(totals[5])
    crash = hx.scenario_pnl("book.csv", "tuesday.xlsx", [hx.MarketMove(spot=-0.2, vol=0.1)])
    assert next(row for row in sheet_rows(book, "Ladder") if row[:1] == ["+10"])[1] == pytest.approx(
        crash["pnl"][0], abs=1
    )
    assert ["trades", "book.csv", hashlib.sha256(Path("book.csv").read_bytes()).hexdigest()] in sheet_rows(
        book, "Inputs"
    )
    assert hx.__version__ in book["Summary"]["B2"].value
    assert any('not read: "Desk"' in row[-1] for row in sheet_rows(book, "Warnings") if row)
    assert (len(book["Ladder"]._charts), len(book["P&L"]._charts)) == (1, 1)
    assert (book["Trades"]["B5"].value, book["Trades"]["B5"].data_type) == ("=A1", "s")
    assert f"{totals[1]:,.0f}" in out
    assert "INCOMPLETE" not in out + str([sheet_rows(book, name) for name in book.sheetnames])


def test_no_total_of_the_report_hides_a_failed_trade(capsys):
    flags = ["--before", "monday.csv", "--scenarios", str(EXAMPLES / "scenarios.csv"), "--report", "report.xlsx"]
    out, err = printed(capsys, "risk", "bad.csv", "--snapshot", "tuesday.xlsx", *flags, status=2)
    book = openpyxl.load_workbook("report.xlsx")
    for name in ("Summary", "Vega", "Ladder", "Scenarios", "P&L"):
        totals = [
            row
            for row in sheet_rows(book, name)
            if row and isinstance(row[-1] if len(row) < 2 else row[1], int | float)
        ]
        totals = [row for row in totals if row[0] != "volatility, points"]
        assert {row[-1] for row in totals} == {"INCOMPLETE: lacks 1 trade"}
    assert all(
        line.endswith("lacks 1 trade") for line in out.splitlines() if line.startswith(("  XYZ", "  20", "  Crash"))
    )
    assert "bad.csv row 5: quantity is -1" in err
    assert book["Trades"]["D8"].value == "=NA()"


MANY = (
    "risk",
    "many.csv",
    "--snapshot",
    "tuesday.xlsx",
    "--before",
    "monday.csv",
    "--scenarios",
    str(EXAMPLES / "scenarios.csv"),
)


def test_processes_give_the_same_numbers(capsys, monkeypatch):
    alone = printed(capsys, *MANY)
    monkeypatch.setattr(book_jobs, "MANY_TRADES", 1)
    monkeypatch.setattr(book_jobs, "usable_cores", lambda: 2)
    assert printed(capsys, *MANY) == alone


def test_a_cluster_that_loses_a_worker(capsys, monkeypatch):
    distributed, alone = pytest.importorskip("distributed"), printed(capsys, *MANY).out
    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **local) as cluster:
        victims, result = [cluster.workers[0].pid], book_jobs.DaskWorkers.result

        def result_and_kill(workers, job):
            found = result(workers, job)
            while victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return found

        monkeypatch.setattr(book_jobs.DaskWorkers, "result", result_and_kill)
        assert printed(capsys, *MANY, "--scheduler", cluster.scheduler_address).out == alone
    assert not victims


def test_work_that_the_cluster_loses_is_done_here(capsys, monkeypatch):
    class Lost:
        """Stands in for a cluster whose scheduler has died."""

        def submit(self, work):
            return work

        def result(self, job):
            raise WorkLost("the scheduler was lost")

        def close(self):
            pass

    alone = printed(capsys, *MANY).out
    monkeypatch.setattr(book_jobs, "DaskWorkers", lambda _: Lost())
    out, err = printed(capsys, *MANY, "--scheduler", "anywhere")
    assert out == alone
    assert "the scheduler was lost, so the work that is left is done here." in err
