"""Faults outside the program: a lost scheduler, a killed worker, a full disk and Ctrl+C."""

import contextlib
import csv
import datetime
import errno
import functools
import json
import multiprocessing
import os
import subprocess
import sys
import time

import pytest

from heston_xl.cli import batch, workers
from heston_xl.cli.main import main
from heston_xl.hosts import templates
from tests.chains import TODAY, as_csv, long_table
from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits on files")

DAYS = [str(TODAY - datetime.timedelta(n)) for n in range(39, -1, -1)]
PRICE = ["price", "trades.csv", "--model", "model.csv", "--spot", "100", "--date", "2027-01-04", "--rate", "4%"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header, *rows = long_table()
    (tmp_path / "history.csv").write_text(as_csv([["date", *header], *([day, *row] for row in rows for day in DAYS)]))
    (tmp_path / "trades.csv").write_text("type,strike,expiry\ncall,100,1\n")
    (tmp_path / "model.csv").write_text("0.2,0.25,1.5,0.6,-0.7\n")
    return tmp_path


def command(*arguments, prelude="", **streams):
    """The command in a process of its own, with the usual Ctrl+C even if the tests run in the background."""
    code = (
        f"import signal, sys; sys.path.insert(0, {str(ROOT)!r})\n"
        f"signal.signal(signal.SIGINT, signal.default_int_handler)\n{prelude}\n"
        "from heston_xl.cli.main import main; sys.exit(main())"
    )
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.Popen([sys.executable, "-c", code, *arguments], text=True, **streams)


def finished(process):
    try:
        return *process.communicate(timeout=300), process.returncode
    finally:
        process.kill()


@pytest.fixture
def scheduler(folder):
    """A scheduler and a worker on this machine, each in a process of its own."""
    pytest.importorskip("distributed")
    with contextlib.ExitStack() as started:

        def start(name, *arguments):
            line = [sys.executable, "-m", f"distributed.cli.{name}", "--host", "127.0.0.1", *arguments]
            line += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            variables = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
            process = started.enter_context(subprocess.Popen(line, env=variables, stderr=subprocess.DEVNULL))
            started.callback(process.kill)
            return process

        process = start("dask_scheduler", "--port", "0")
        start("dask_worker", "--no-nanny", "--nthreads", "1")
        while process.poll() is None:
            with contextlib.suppress(OSError, ValueError):
                address = json.loads((folder / "scheduler.json").read_text())["address"]
                break
            time.sleep(0.05)
        yield process, address


@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
def test_a_lost_scheduler_leaves_what_was_fitted_and_names_the_rest(scheduler, fate):
    victim, address = scheduler
    prelude = f"""
import os
from heston_xl.cli import cluster, fit_output
as_json = fit_output.as_json
def after_a_fit(*arguments):
    cluster.ANSWER_SECONDS = 0.5
    os.kill({victim.pid}, signal.{fate})
    return as_json(*arguments)
fit_output.as_json = after_a_fit
"""
    output, said, status = finished(
        command("calibrate", "history.csv", "--json", "--scheduler", address, prelude=prelude)
    )
    fitted = [json.loads(line)["date"] for line in output.splitlines()]
    missing = [line for line in said.splitlines() if f"the Dask scheduler at {address} was lost" in line]
    assert (status, "Traceback" in said) == (2, False)
    assert 0 < len(fitted) < len(DAYS)
    assert sorted(fitted + [day for day in DAYS for line in missing if day in line]) == DAYS


def test_a_killed_worker_loses_no_surface(capsys, monkeypatch):
    monkeypatch.setattr(batch, "SECONDS_ALONE", 0)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    others, killed, result = set(multiprocessing.active_children()), [], workers.LocalWorkers.result

    def then_kill(self, job):
        found = result(self, job)
        if not killed:
            killed.extend(set(multiprocessing.active_children()) - others)
            for process in killed:
                process.kill()
        return found

    monkeypatch.setattr(workers.LocalWorkers, "result", then_kill)
    assert main(["calibrate", "history.csv", "--json"]) == 0
    assert killed
    assert [json.loads(line)["date"] for line in capsys.readouterr().out.splitlines()] == DAYS


def test_a_surface_that_kills_every_worker_is_named(capsys, monkeypatch):
    class SecondIsFatal(workers.LocalWorkers):
        submitted = 0

        def submit(self, work):
            self.submitted += 1
            return super().submit(functools.partial(os._exit, 1) if self.submitted == 2 else work)

    monkeypatch.setattr(batch, "DaskWorkers", lambda _: SecondIsFatal(2))
    assert main(["calibrate", "history.csv", "--json", "--scheduler", "stand-in"]) == 2
    output = capsys.readouterr()
    assert [json.loads(line)["date"] for line in output.out.splitlines()] == [DAYS[0], *DAYS[2:]]
    [line] = [line for line in output.err.splitlines() if "was not fitted" in line]
    assert DAYS[1] in line
    assert "died 3 times" in line


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [PRICE, ["calibrate", "history.csv"]], ids=lambda each: each[0])
def test_printing_to_a_full_disk(arguments):
    with open("/dev/full", "w") as full:
        _, said, status = finished(command(*arguments, stdout=full))
    assert (status, said.count("\n")) == (2, 1)
    assert "No space left" in said


@pytest.mark.parametrize(
    "arguments",
    [
        [*PRICE, "--out", "out.csv"],
        [*PRICE, "--out", "out.xlsx"],
        ["calibrate", "history.csv", "--date", DAYS[0], "--report", "out.xlsx"],
        ["calibrate", "history.csv", "--date", DAYS[0], "--plot", "out.png"],
        ["templates", ".", "--host", "calc"],
    ],
    ids=" ".join,
)
def test_writing_a_file_to_a_full_disk(arguments, folder, capsys, monkeypatch):
    def no_room(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = sorted(os.listdir(folder))
    monkeypatch.setattr(os, "fsync", no_room)
    monkeypatch.setattr(templates, "NAMES", ["free_style_payoff"])
    assert (main(arguments), sorted(os.listdir(folder))) == (2, before)
    assert "cannot be written: No space left" in capsys.readouterr().err


def test_a_full_disk_under_a_temporary_file(folder):
    before = sorted(os.listdir(folder))
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (16, 16)); sys.dont_write_bytecode = True"
    _, said, status = finished(command("addins", ".", prelude=no_room))
    assert (status, sorted(os.listdir(folder)), "Traceback" in said) == (2, before, False)
    assert "File too large" in said


BOOK = "type,strike,expiry,fixings,cap\n" + "".join(f"cliquet,,{2 + n / 100},24,0.03\n" for n in range(300))


def test_a_slow_book_gives_the_rows_that_were_priced(folder, capsys):
    (folder / "trades.csv").write_text(BOOK + "call,100,1,,\n")
    assert main([*PRICE, "--set", "max_seconds=0.5; paths=8192"]) == 2
    output = capsys.readouterr()
    first, *_, last, call = csv.DictReader(output.out.splitlines())
    assert (float(call["value"]), float(first["error"]) > 0) == (pytest.approx(10.23, abs=0.01), True)
    assert (last["value"], "the limit is 0.5" in last["message"]) == ("#N/A", True)
    assert output.err.count("\n") == 1


def test_ctrl_c_writes_the_rows_that_were_priced(folder):
    (folder / "trades.csv").write_text(BOOK + "call,100,1,,\n")
    prelude = """
from heston_xl import progress
advance = progress._Reporter.advance
def then_interrupt(reporter, parts):
    advance(reporter, parts)
    if reporter.done == 2:
        signal.raise_signal(signal.SIGINT)
progress._Reporter.advance = then_interrupt
"""
    _, said, status = finished(command(*PRICE, "--out", "out.csv", "--set", "paths=8192", prelude=prelude))
    *cliquets, call = csv.DictReader((folder / "out.csv").read_text().splitlines())
    assert (status, said.count("\n"), float(call["value"])) == (130, 1, pytest.approx(10.23, abs=0.01))
    assert [row["value"] != "#N/A" for row in cliquets] == [True] * 2 + [False] * 298
    assert "cancelled" in cliquets[-1]["message"]


def test_a_terminal_shows_a_progress_bar(folder, capsys, monkeypatch):
    (folder / "trades.csv").write_text("type,strike,expiry,style\nput,100,1,american\n")
    monkeypatch.setattr("heston_xl.cli.console._BAR_DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(PRICE) == 0
    output = capsys.readouterr()
    assert ("%|" in output.err, "%|" in output.out) == (True, False)
