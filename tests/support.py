"""Reference files, market data and random models for the tests."""

import csv
import json
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from heston_xl import Heston

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"


def reference(name):
    return json.loads((REFERENCE / name).read_text(encoding="utf-8"))


FINCAD = reference("fincad_examples.json")


def assert_reproduces(case, found, allowed):
    """`found` is within `allowed` of a reference case's recomputed value, and of its printed figure if it has one.

    A printed figure is trusted to its last digit, or to 1e-13, unless the case records how far off it is.
    """
    assert abs(found - float(case["recomputed"])) <= allowed
    if "printed" in case:
        last_digit = 10.0 ** Decimal(case["printed"]).as_tuple().exponent
        assert abs(found - float(case["printed"])) <= allowed + case.get("printed_off_by", max(last_digit, 1e-13))


def market_data(name):
    """A file of market data that is not ours to ship. Skips the test where it is absent."""
    folder = os.environ.get("HESTON_XL_DATA")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"set HESTON_XL_DATA to a folder that holds {name}")
    return Path(folder, name)


def small_chain(day="monday"):
    """Like the chains in examples/, but with 55 strikes, for tests that fit many times."""
    return ROOT / "tests" / "reference" / f"small_chain_{day}.csv"


def pressed(button, host, arguments):
    """A button's last reply, for which a host waits."""
    from heston_xl.hosts import buttons

    reply = buttons.press(button, host, arguments)
    while reply.progress:
        reply = buttons.press("wait", host, [reply.result])
    return reply


def example_cells(name):
    """A file of examples/, or one at a whole path, as a spreadsheet holds it, but with its dates as text."""

    def cell(text):
        return float(text) if re.fullmatch(r"-?[\d.]+", text) else text or None

    with (ROOT / "examples" / name).open(newline="", encoding="utf-8") as file:
        return [[*map(cell, row)] for row in csv.reader(file)]


def loaded_by(code):
    """The modules that a new process holds after running `code`."""
    script = f"{code}\nimport sys; print(*sys.modules)"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def ordinary_model(random):
    ranges = ((0.1, 0.6), (0.1, 0.6), (0.3, 6), (0.1, 1.5), (-0.9, 0.6))
    return Heston(*(random.uniform(*limits) for limits in ranges))


def wild_model(random):
    """Anything legal, with each end point one time in ten or so."""

    def or_end(value, *ends):
        return random.choice(ends) if random.random() < 0.2 else value

    return Heston(
        or_end(log_uniform(random, 0.005, 2), 0, 1e-3),
        or_end(log_uniform(random, 0.005, 2), 0, 1e-3),
        or_end(log_uniform(random, 0.01, 50), 0, 1e-8),
        or_end(log_uniform(random, 0.01, 10), 0, 1e-8),
        or_end(random.uniform(-1, 1), -1, 1),
    )


def mean_variance(model, years):
    """The expected integrated variance."""
    x = model.kappa * years
    weight = -np.expm1(-x) / x if x > 1e-6 else 1 - x / 2
    return years * (model.vol0**2 * weight + model.vol_long**2 * (1 - weight))
