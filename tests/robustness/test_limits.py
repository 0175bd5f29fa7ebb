"""Each limit of docs/cells.md refuses at once, in a process with little memory and little time to spare."""

import io
import json
import random
import subprocess
import sys
import zipfile

import pytest

from heston_xl.engines.pde import refinement
from heston_xl.parsing.formats.writing import as_csv
from heston_xl.sheet import CATALOGUE
from tests.support import ROOT
from tools.fuzz.saving import as_workbook

pytest.importorskip("resource")

# Each call may use 5 more CPU seconds and 1 GB more memory than the process has so far, or it is stopped.
CAPPED = """
import contextlib, io, json, math, resource, signal, sys, time
import psutil
import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.sheet import CATALOGUE, CellError

def cell(name, **changes):
    first = CATALOGUE[name].call(**CATALOGUE[name].example | changes)[0][0]
    return first.message if isinstance(first, CellError) else "accepted"

def book(settings, **terms):
    trade = {"type": "put", "strike": 100, "expiry": 1} | terms
    return cell("hxPrice", trades=[list(trade), list(trade.values())], settings=settings)

SNAPSHOT = CATALOGUE["hxValue"].example["snapshot"]

def blotter(kind="call", rows=1, others=0, **terms):
    trade = {"type": kind, "strike": 100.0, "expiry": 1.0} | terms | {f"own {n}": 1.0 for n in range(others)}
    return [list(trade)] + [list(trade.values())] * rows

def desk(trades, snapshot=SNAPSHOT, schedules=None):
    return CATALOGUE["hxValue"].call(trades, snapshot, "message", None, schedules)[1][0]

def price(trades, model="model.csv"):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        main(["price", trades, "--model", model, "--spot", "100", "--date", "2027-01-04"])
    return said.getvalue()

def cap(kind, most):
    resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))

def out_of_time(*_):
    raise SystemExit

signal.signal(signal.SIGXCPU, out_of_time)
book("method=mc; paths=64"), book(None, style="american")  # Any compiling is not what is measured.
for call in json.load(sys.stdin):
    cap(resource.RLIMIT_CPU, math.ceil(time.process_time()) + 5)
    if sys.platform == "linux":  # Elsewhere the cap on memory is not enforced.
        cap(resource.RLIMIT_AS, psutil.Process().memory_info().vms + 2**30)
    try:
        said = eval(call)
    except BaseException as error:
        said = str(error) if isinstance(error, hx.InputError) else type(error).__name__
    print(json.dumps([call, said]), flush=True)
"""

REFUSALS = {
    "cell('aaOption_Heston_iv', TK_tbl=[[1.0, 60.0]] * 100_002)": "at most 100,000",
    "cell('hxSurface', strikes=[100.0] * 100_002)": "at most 100,000",
    "cell('hxQuotes', chain=[[None] * 16_384] * 1_048_576)": "more than 10,000,000 cells",
    "cell('hxEstimate', history=[[4e4 + n + n // 5 * 700, 99.0 + n % 3] for n in range(999)])": "at most 100,000",
    "cell('hxPrice', stat=['value'] * 51)": "at most 50",
    "cell('hxBlack', strike=[[100.0]] * 100_000, vol=[0.2] * 10_000)": "1,000,000 at most",
    "cell('hxSurface', expiries=[1.0] * 10_000, strikes=[100.0] * 10_000)": "1,000,000 cells",
    "cell('hxPaths', settings='paths=8001')": "from 1 to 8,000",
    "cell('hxPaths', settings='paths=8000; steps=100000')": "at most 2,000,000",
    "cell('hxPaths', price_u='9' * 10**7)": "must be a number",
    "cell('hxPaths', d_exp='1' * 10**7 + 'M')": "must be a date",
    "cell('hxPaths', settings='=' * 10**7)": "the name of a setting",
    "cell('hxQuotes', chain=[['(' * 32_767] * 3] * 100)": "no column headed",
    "cell('hxQuotes', chain=[[float(n)] * 30 for n in range(20_000)])": "no column headed",
    "cell('hxQuotes', chain=[['T', 'K', 'iv']] + [[0.1 + n / 1e3, 100.0, 0.2] for n in range(1001)])": "at most 1,000.",
    "cell('hxQuotes', chain=[['T', *range(50, 300)]] + [['1Y'] + [0.2] * 250] * 1000)": "at most 200,000",
    "cell('hxQuotes', chain=[['T', *range(50, 2050)]] + [['1Y'] + [0.2] * 2000] * 1001)": "2,000,000 quotes",
    "cell('hxCalibrate', settings='max_iterations=100001')": "from 1 to 100,000",
    "cell('hxCalibrate', settings='starts=1001')": "from 1 to 1,000",
    "cell('aaOption_Heston_eu_p', method_param=[0.03, 21])": "from 2 to 20",
    "book('method=mc; steps=20001')": "from 1 to 20,000",
    "book('method=mc; paths=1e10; steps=20000')": "max_seconds",
    "book('method=mc; paths=2e10')": "to 10,000,000,000",
    "book('method=pde; spot_points=10000; variance_points=2000; steps=20000')": "max_seconds",
    "book('method=pde; spot_points=10001')": "to 10,000",
    "book('method=pde; variance_points=2001')": "to 2,000",
    "book('method=pde; steps=20001')": "to 20,000",
    "book(None, type='asian put', fixings=20_001)": "from 1 to 20,000",
    "hx.calibrate('large.csv')": "larger than the limit, 100 MB",
    "hx.calibrate('/dev/zero')": "larger than the limit, 100 MB",
    "hx.calibrate('long.csv')": "2,000,000 rows",
    "hx.calibrate('wide.csv')": "10,000 columns",
    "hx.calibrate('full.csv')": "20,000,000 cells",
    "hx.calibrate('ragged.csv')": "20,000,000 cells",
    "hx.calibrate('wordy.csv')": "32,767 characters",
    "hx.calibrate('packed.xlsx')": "unpacks to more than",
    "hx.calibrate('bulky.xlsx')": "unpacks to more than 200 MB",
    "hx.calibrate('far_down.xlsx')": "2,000,000 rows",
    "hx.calibrate('far_right.xlsx')": "10,000 columns",
    "hx.calibrate('sparse.xlsx')": "20,000,000 cells",
    "hx.calibrate('declared.xlsx')": "no column headed",
    "desk(blotter(others=998))": "1,001 headed columns, but must have at most 1,000",
    "hx.value_blotter('book.csv', 'snapshot.csv')": "100,001 trades, but must have at most 100,000",
    "hx.value_blotter({'type': ['stock'] * 100_001}, 'snapshot.csv')": "100,001 trades, but must have at most 100,000",
    "hx.value_blotter('one.csv', 'snapshot.csv', schedules='schedules.csv')": "100,001 rows, but must have at most",
    "desk(blotter(), schedules=[['schedule', 'date', *map('c{}'.format, range(499))], ['a', 1]])": "at most 500",
    "desk(blotter(), schedules=[['schedule', 'date']] + [['holidays', 46_500]] * 10_001)": "10,001 holidays",
    "cell('hxScenarios', scenarios=[['spot']] + [[0.1]] * 10_001)": "10,001 scenarios, but must have at most 10,000",
    "cell('hxScenarios', scenarios=[['spot'] + ['note'] * 100, [0.1]])": "101 columns, but must have at most 100",
    "cell('hxScenarios', trades=blotter(rows=5001), scenarios=[['spot']] + [[0.1]] * 10_000)": "at most 50,000,000",
    "hx.read_curve('curve.csv')": "100,001 rows under its first, but must have at most 100,000",
    "cell('hxCurve', rates=[['1Y'] * 10_001, [4.0] * 10_001])": "10,001 columns, but must have at most 10,000",
    "cell('hxCurve', rates=[[4.0] * 1000] * 5001)": "5,001,000 cells, but must have at most 5,000,000",
    "cell('hxCurve', rates=[['Years', 'par %']] + [[n / 10, 4.0] for n in range(1, 1002)])": "may have 1,000",
    "hx.read_snapshots('stack.csv')": "10,001 snapshots, but must have at most 10,000",
    "hx.read_snapshots('tall.csv')": "500,001 rows, but must have at most 500,000",
    "price('book.csv')": "at most 100,000",
    "price('book.csv', 'long.csv')": "larger than the limit, 10 MB",
}
# These are within the limits. Each has many rows and many of something else, so no work may grow with their product.
ANSWERS = {
    "desk(blotter(others=997))": '"own 199" and 797 more',
    "desk(blotter('autocallable', 3000, 100, fixings=4, barrier=-1))": "barrier is -1",
    "desk(blotter('asian call', 1000, fixings='q'), schedules=[['schedule', 'date'], "
    "*([f'q{n}', 1] for n in range(5000))])": "and 4,980 more",
    "desk(blotter('asian call', 1000, strike=-1, fixings='monthly'), schedules=[['schedule', 'date'], "
    "*(['holidays', 46_500 + n] for n in range(10_000))])": "strike is -1",
    "desk([['type', 'underlying'], *(['stock', f'U{n}'] for n in range(10_000))], "
    "[row[:1] if row[0] == 'underlying' else row for row in SNAPSHOT])": "and 9,980 more",
}
GREEDY = "bytearray(2**31)"


def workbook(path, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(as_workbook([[1.0]]))) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if "sheet1" in name else source.read(name))


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with (folder / "large.csv").open("wb") as file:
        file.truncate(100_000_001)
    texts = {
        "long": "\n" * 20_000_000,
        "wide": "1," * 10_000 + "1",
        "full": ("," * 5000 + "\n") * 5000,
        "ragged": "1," * 9000 + "\n" + "1\n" * 1_000_000,
        "wordy": "expiry,strike,vol\n1,100," + "x" * 40_000,
        "book": "type,strike,expiry\n" + "call,100,1\n" * 100_001,
        "one": "type,strike,expiry\ncall,100,1\n",
        "snapshot": as_csv(CATALOGUE["hxValue"].example["snapshot"]),
        "stack": "snapshot,heston-xl,\nend of snapshot,2,rows\n" * 10_001,
        "tall": "snapshot,heston-xl\n" + ",1\n" * 499_999 + "end of snapshot\n",
        "schedules": "schedule,date\n" + "a,1\n" * 100_001,
        "curve": "years,rate\n" + "1,4\n" * 100_001,
        "model": "0.2,0.25,1.5,0.6,-0.7",
    }
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    end = b"</sheetData>"
    far_right = b"".join(b'<row r="%d"><c r="NAA%d"><v>1</v></c></row>' % (n, n) for n in range(2, 50_000))
    workbook(folder / "packed.xlsx", b"</row>", b"<c/>" * 10_000_000 + b"</row>")
    with zipfile.ZipFile(folder / "bulky.xlsx", "w", zipfile.ZIP_DEFLATED) as bulky:
        bulky.writestr("noise", random.Random(1).randbytes(3_000_000))  # So the packing is under 100 to 1.
        bulky.writestr("zeros", bytes(200_000_000))
    workbook(folder / "far_down.xlsx", end, b'<row r="99999999999"><c><v>1</v></c></row>' + end)
    workbook(folder / "far_right.xlsx", b"</row>", b'<c r="XFD1"><v>1</v></c></row>')
    workbook(folder / "sparse.xlsx", end, far_right + end)
    workbook(folder / "declared.xlsx", b'ref="A1"', b'ref="A1:XFD1048576"')
    code = f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{CAPPED}"
    calls = json.dumps([*REFUSALS, *ANSWERS, GREEDY])
    run = subprocess.run([sys.executable, "-c", code], input=calls, cwd=folder, capture_output=True, text=True)
    return dict(map(json.loads, run.stdout.splitlines())), f"The process ended with {run.returncode}. {run.stderr}"


@pytest.mark.parametrize("call", REFUSALS)
def test_refused_at_once(call, said):
    answers, ending = said
    answer = answers.get(call, ending)
    assert REFUSALS[call] in answer


@pytest.mark.parametrize("call", ANSWERS)
def test_answered_in_time(call, said):
    answers, ending = said
    assert ANSWERS[call] in answers.get(call, ending)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is not enforced")
def test_the_cap_bites(said):
    assert said[0][GREEDY] == "MemoryError"


def test_refinement_stops_at_the_limit_on_nodes(monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_NODES", 1000)  # The meshes below the real limit take a gigabyte.
    trades = [["type", "strike", "expiry", "style"], ["put", 100, 1, "american"]]
    first = CATALOGUE["hxPrice"].call(**CATALOGUE["hxPrice"].example | {"trades": trades})[0][0]
    assert "variance_points" in first.message
    assert "at most 1,000" in first.message
