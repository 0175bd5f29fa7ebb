"""A short run of each fuzzer, and of the watch on memory. docs/development.md gives the commands for long ones."""

import dataclasses
import functools
import gc
import itertools
import math
import sys
import time

import pytest

from heston_xl.sheet import CATALOGUE
from tools import soak
from tools.fuzz import campaign, samples, snapshots, table_cases


def findings(target, cases):
    return [found for case in range(cases) if (found := campaign.attempt(target, 0, case))]


@pytest.mark.parametrize(("target", "cases"), [("cells", 2000), ("settings", 1000), ("chains", 500), ("payoffs", 400)])
def test_nothing_is_found(target, cases):
    assert not "\n".join(map(str, findings(target, cases)))


@pytest.mark.parametrize("target", ["snapshots", "blotters", "schedules", "scenarios", "curves"])
def test_nothing_is_found_in_a_reader_of_tables(target):
    assert not "\n".join(map(str, findings(target, 150)))


def any_side(cell):
    return -1.0 if cell in ("buy", "sell", "B", "S") else 1.0


@pytest.mark.parametrize(
    ("target", "place", "fault", "case", "kind"),
    [
        ("snapshots", "readers.snapshot_parts._check_whole", lambda _: None, snapshots._cut_short, "cut short"),
        ("blotters", "book.blotter_sizes._side", any_side, table_cases._mistyped_value, "mistyped value"),
        ("schedules", "readers.files.refuse_split_numbers", lambda _: None, table_cases._split_number, "half of"),
        ("curves", "readers.curves.SCALES", {"decimal": 1, "percent": 0.01, "bp": 1e-5}, lambda *_: None, "is wrong"),
    ],
)
def test_a_planted_fault_in_a_reader_of_tables_is_found(target, place, fault, case, kind, monkeypatch):
    monkeypatch.setattr(f"heston_xl.{place}", fault)
    monkeypatch.setattr(f"tools.fuzz.{target}.any_case", case)  # The other kinds of case would only take time.
    assert any(kind in found.kind for number in range(1000) if (found := campaign.attempt(target, 0, number)))


def test_a_planted_fault_in_a_formula_is_found(monkeypatch):
    monkeypatch.setattr("heston_xl.formulas.evaluation._power_or_odd_root", lambda base, exponent: base * exponent)
    monkeypatch.setattr("tools.fuzz.payoffs._trade", lambda _: None)
    assert any("disagree" in found.kind for found in findings("payoffs", 100))


def plant(monkeypatch, call):
    monkeypatch.setitem(CATALOGUE, "hxBlack", dataclasses.replace(CATALOGUE["hxBlack"], call=call))
    monkeypatch.setattr(samples, "_SHARES", dict.fromkeys(CATALOGUE, 0.0) | {"hxBlack": 1.0})


def spin(**_):
    while True:
        time.process_time()


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (lambda **_: [[1 / 0]], "ZeroDivisionError"),
        (lambda **_: [[math.nan]], "no finite number"),
        (lambda **cells: [[float(len(repr(cells)))]], "minds how"),
        (lambda **cells: [[float(len(repr(cells)))]], "reads an error"),
    ],
)
def test_a_planted_fault_is_found(call, kind, monkeypatch):
    plant(monkeypatch, call)
    assert any(kind in found.kind for found in findings("cells", 60))


@pytest.mark.skipif(not hasattr(campaign.signal, "setitimer"), reason="needs a timer of CPU time")
def test_a_planted_hang_is_found(monkeypatch):
    plant(monkeypatch, spin)
    monkeypatch.setattr(campaign, "_PATIENCE", 0)
    assert findings("cells", 1)[0].kind.startswith("Hang")


def blocks_kept():
    """Without what bounded caches hold, as those take thousands of calls to fill."""
    for cached in gc.get_objects():
        if type(cached) is functools._lru_cache_wrapper and cached.cache_info().maxsize:
            cached.cache_clear()
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    gc.collect()
    return sys.getallocatedblocks()


def blocks_a_call(calls):
    """The least growth over a quarter of the calls: a leak shows in each, and loading code in only some."""
    readings = [(blocks_kept(), reading.failed) for reading in soak.soak(calls, readings=4)]
    growth = min(later - earlier for (earlier, _), (later, _) in itertools.pairwise(readings))
    return growth / (calls // 4), readings[-1][1] / calls


def test_memory_stays_flat():
    growth, failed = blocks_a_call(1200)
    assert growth < 0.5
    assert 0.08 < failed < 0.14


def test_a_planted_leak_is_found(monkeypatch):
    kept = []
    plant(monkeypatch, lambda *arguments: kept.append(arguments) or [[0.0]])
    assert blocks_a_call(200)[0] > 1.0
