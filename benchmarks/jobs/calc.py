"""Formula cells in a real LibreOffice Calc, beside calls that go the same way and do nothing."""

import sys

import numpy as np

import heston_xl as hx
from benchmarks.harness import Result, race
from benchmarks.offices import two_offices
from tests.hosts.calc.office import Calc

_CELLS = 1000
_FORMULA = "=aaOption_Heston_eu_p($B$1;2;25+ROW()/20;$B$2;$B$3;$C$1:$C$5;$B$4;$B$5;3;2;0;1)"
_INPUTS = ((50, 0.5), (39264, 0.75), (39083, 1), (0.075, 1), (0.025, -0.5))
_NOTHING = """import json, sys
print("ready", flush=True)
for line in sys.stdin:
    json.loads(line)
    print(json.dumps([[0.0]]), flush=True)"""


def _fill(calc: Calc) -> None:
    calc.open()
    calc(f"cells('B1:C5').setDataArray({_INPUTS})")
    calc.type("A1", _FORMULA)
    calc(f"cells('A1:A{_CELLS}').fillAuto(0, 1)")


def cells() -> Result:
    """Each cell has 12 arguments and its own strike. The error is against the Python API, on a spot of 50."""
    with two_offices((sys.executable, "-I", "-c", _NOTHING)) as (ours, idle):
        _fill(ours), _fill(idle)
        seconds = race(lambda: ours("document().calculateAll()"), lambda: idle("document().calculateAll()"))
        prices = ours.values(f"A1:A{_CELLS}")
    strikes = 25 + np.arange(1, _CELLS + 1) / 20
    model = hx.Heston(0.5, 0.75, 1, 1, -0.5)
    exact = hx.price(model, strikes, 181 / 365, 50, rate=np.log(1.075), dividend_yield=np.log(1.025))
    error = np.abs(np.array(prices, dtype=float) - exact).max()
    return Result("1,000 formula cells in Calc", "1,000 calls that do nothing", seconds, 0.5, (error, 0.0), 1e-11)


JOBS = [cells]
