"""Every kind of long work reports its progress, and stops soon after it is told to."""

import signal
import threading
import time

import numpy as np
import pytest

import heston_xl as hx
from heston_xl import progress
from heston_xl.numerics.threads import in_threads, thread_count
from heston_xl.progress import Cancelled, Monitor, checkpoint
from heston_xl.sheet import CATALOGUE
from tests.pricing.test_time_limits import CALL, CLIQUETS, MARKET, MODEL, americans, quotes

[AMERICAN] = americans(1)
MANY_YEARS = np.linspace(0.1, 5, 500_000)


def cell(name, **changes):
    return CATALOGUE[name].call(**CATALOGUE[name].example | changes)


def priced(trade, **settings):
    [message] = hx.value([trade], MODEL, MARKET, max_seconds=1e4, **settings).messages()
    if "cancelled" in message:
        raise Cancelled


LONG_WORK = {
    "simulation": lambda: priced(CLIQUETS[0], paths=10**8),
    "grid": lambda: priced(AMERICAN, spot_points=400, variance_points=200, steps=20_000),
    "named simulation": lambda: priced(CALL, method="milstein", paths=10**8),
    "named grid": lambda: priced(CALL, method="douglas", steps=10**6),
    "named tree": lambda: priced(AMERICAN, method="beliaeva-nawalkha", steps=1000),
    "named boundary": lambda: priced(AMERICAN, method="chiarella-ziogas", steps=5000),
    "named transform": lambda: priced(CALL, method="cos", nodes=2**22),
    "array": lambda: hx.price(MODEL, 100, MANY_YEARS, 100),
    "one expiry": lambda: hx.price(MODEL, np.linspace(50, 150, 2_000_000), 1, 100),
    "mixture": lambda: hx.price(hx.HullWhite(0.2, 0.6), 100, MANY_YEARS[:10_000], 100),
    "surface": lambda: hx.surface("local_vol", MODEL, MARKET, MANY_YEARS[::10], [90, 100, 110]),
    "fft": lambda: cell("aaOption_Heston_iv", TK_tbl=[[0.1 + n / 1e3, 60.0] for n in range(2000)], method=1),
    "fit": lambda: hx.calibrate(quotes(), spot=100, rate=0, model="bates", starts=1000),
    "FINCAD's fit": lambda: cell("aaCalibrateOptions_Heston", min_method=3, min_param=[1000, 0, 1000]),
    "estimate": lambda: hx.estimate(100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 10_000).cumsum())),
}


@pytest.mark.parametrize("name", LONG_WORK)
def test_long_work_reports_and_stops_within_a_second(name, monkeypatch):
    monkeypatch.setattr(progress, "_REPORT_SECONDS", 0.0)
    reports = []

    def watch(report):
        reports.append((report.task, threading.get_ident(), time.process_time()))
        if len(reports) == 5:
            monitor.cancel()

    with Monitor(watch) as monitor, pytest.raises(Cancelled):
        LONG_WORK[name]()
    _, _, cancelled_at = reports[4]
    assert {thread for _, thread, _ in reports} == {threading.get_ident()}
    assert reports[4][0] in ("pricing", "fitting", "estimating")
    # Processor time does not depend on what else the machine is doing. Each thread finishes the step that it is in.
    assert time.process_time() - cancelled_at < 1.0 * thread_count(None)


def test_a_cancelled_book_keeps_its_rows(monkeypatch):
    monkeypatch.setattr(progress, "_REPORT_SECONDS", 0.0)
    book = [*CLIQUETS, CALL]
    with Monitor(lambda report: report.done >= 3 and monitor.cancel()) as monitor:
        found = hx.value(book, MODEL, MARKET, paths=4096)
    assert monitor.cancelled
    for row in (0, 1, 300):
        assert found["value"][row] == hx.value(book[row], MODEL, MARKET, paths=4096).value
    assert set(found.messages()[2:300]) == {"not priced, as the work was cancelled."}


def test_a_cancelled_comparison_keeps_its_opinions(monkeypatch):
    monkeypatch.setattr(progress, "_REPORT_SECONDS", 0.0)
    with Monitor(lambda report: report.done and monitor.cancel()) as monitor:
        default, *others = hx.compare(CALL, MODEL, MARKET)
    assert default.value == pytest.approx(10.179, abs=5e-4)
    assert {each.remark for each in others} == {"Declined: the work was cancelled."}


def test_progress_counts_up_to_its_total_and_changes_no_number():
    reports = []
    with Monitor(reports.append):
        watched = hx.value(americans(3), MODEL, MARKET)["value"]
    assert [(each.task, each.done, each.total) for each in (reports[0], reports[-1])] == [
        ("pricing", 0, 3),
        ("pricing", 3, 3),
    ]
    np.testing.assert_array_equal(watched, hx.value(americans(3), MODEL, MARKET)["value"])


def until_stopped(task):
    if task == "interrupt":
        signal.raise_signal(signal.SIGINT)
    for _ in range(6000):
        checkpoint()
        time.sleep(0.01)
    pytest.fail("The thread was not stopped.")


@pytest.fixture
def usual_interrupt():
    """A test run in the background ignores Ctrl+C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("usual_interrupt")
def test_ctrl_c_stops_the_worker_threads():
    endings = []

    def work(task):
        try:
            until_stopped(task)
        except BaseException as error:
            endings.append(type(error))
            raise

    with pytest.raises(KeyboardInterrupt):
        in_threads(work, ["wait", "interrupt", "never begun"], 2)
    assert set(endings) == {Cancelled}


@pytest.mark.usefixtures("usual_interrupt")
def test_the_first_ctrl_c_can_cancel_and_the_second_interrupts():
    with Monitor(cancel_on_interrupt=True):
        with pytest.raises(Cancelled):
            in_threads(until_stopped, ["wait", "interrupt"], 2)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    checkpoint()
