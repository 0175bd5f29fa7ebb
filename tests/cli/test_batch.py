import concurrent.futures
import datetime
import json
import os
import signal
import zipfile

import openpyxl
import pytest

from heston_xl.api.calibration import FitRequest
from heston_xl.cli import batch
from heston_xl.cli.main import main
from heston_xl.cli.surfaces import surfaces
from heston_xl.market.partial import PartialMarket
from tests.chains import MODEL, TODAY, as_csv, long_table

DAYS = [TODAY - datetime.timedelta(n) for n in range(11, -1, -1)]
REQUEST = FitRequest.decoded(PartialMarket(), None, [])


@pytest.fixture
def history(tmp_path):
    header, *rows = long_table()
    path = tmp_path / "history.csv"
    path.write_text(as_csv([["date", *header], *([day, *row] for row in rows for day in reversed(DAYS))]))
    return str(path)


def printed(capsys):
    output = capsys.readouterr()
    return [json.loads(line) | {"seconds": 0} for line in output.out.splitlines()], output.err


def test_a_result_per_date_in_order_on_any_number_of_cores(history, capsys, monkeypatch):
    arguments = ["calibrate", history, "absent.csv", history, "--json"]
    monkeypatch.setattr(batch, "SECONDS_ALONE", 1e9)
    assert main(arguments) == 2
    alone, message = printed(capsys)
    assert [fit["date"] for fit in alone] == [str(day) for day in DAYS] * 2
    assert alone[-1]["params"][0]["kappa"] == pytest.approx(MODEL.kappa)
    monkeypatch.setattr(batch, "SECONDS_ALONE", 0)
    assert main(arguments) == 2
    assert printed(capsys) == (alone, message)


def test_a_worker_names_the_flags(history, capsys, monkeypatch):
    monkeypatch.setattr(batch, "SECONDS_ALONE", 0)
    assert main(["calibrate", history, "--set", "weights=volume"]) == 2
    assert capsys.readouterr().err.count("--set weights=volume needs a column") == len(DAYS)


def test_an_interrupt_keeps_what_has_finished(history, monkeypatch):
    class FirstNeverEnds:
        """Stands in for the workers."""

        size, submitted = 2, 0

        def submit(self, work):
            future, self.submitted = concurrent.futures.Future(), self.submitted + 1
            if self.submitted == 4:
                raise KeyboardInterrupt
            if self.submitted > 1:
                future.set_result(work())
            return future

        def result(self, job):
            return job.result()

        def close(self):
            pass

    monkeypatch.setattr(batch, "DaskWorkers", lambda _: FirstNeverEnds())
    fits = []
    with pytest.raises(KeyboardInterrupt):
        batch.run_batch(surfaces([history], REQUEST), REQUEST, "cluster", lambda _, fit: fits.append(fit))
    assert [fit.table()["years"][0] for fit in fits] == [73 / 365, 72 / 365]


def test_a_cluster_that_loses_a_worker(history):
    distributed = pytest.importorskip("distributed")
    expected = [batch.fit_surface(surface, REQUEST).model for surface in surfaces([history] * 3, REQUEST)]
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        victim, found = cluster.workers[0].pid, []

        def deliver(_, fit):
            found.append(fit.model)
            if len(found) == 2:
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

        batch.run_batch(surfaces([history] * 3, REQUEST), REQUEST, cluster.scheduler_address, deliver)
        assert cluster.workers[0].pid != victim
    assert found == expected


def test_the_report_and_the_plot_keep_text_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header, *rows = long_table()
    (tmp_path / "=1+$x_$.csv").write_text(as_csv([[*header, "=SUM(A1)"], *([*row, "=1+1"] for row in rows)]))
    assert main(["calibrate", "=1+$x_$.csv", "--date", str(TODAY), "--report", "fit.xlsx", "--plot", "fit.png"]) == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    book = openpyxl.load_workbook("fit.xlsx")
    assert book["Summary"]["B2"].value == "=1+$x_$.csv"
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert [book[name].max_row - 4 for name in ("Fit", "Quotes", "Dropped")] == [15] * 3
    assert sum("charts/chart" in name for name in zipfile.ZipFile("fit.xlsx").namelist()) == 2 + 3


def test_outputs_are_numbered_and_spare_the_input(history, tmp_path, capsys):
    assert main(["calibrate", history, history, "--date", str(TODAY), "--report", str(tmp_path / "fit.xlsx")]) == 0
    assert sorted(path.name for path in tmp_path.glob("*.xlsx")) == ["fit-1.xlsx", "fit-2.xlsx"]
    assert main(["calibrate", str(tmp_path / "fit-1.xlsx"), "--report", str(tmp_path / "fit.xlsx")]) == 2
    assert "not overwrite" in capsys.readouterr().err
