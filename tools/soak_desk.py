"""Cheap calls of the desk's functions, whose snapshots, schedules, scenarios and curves are new each time."""

import datetime
import functools
from random import Random
from typing import Any

from heston_xl.risk.buckets import BUCKET_KINDS
from heston_xl.sheet import CATALOGUE
from tools.fuzz.samples import MODELS
from tools.fuzz.schedules import table_of

_TODAY = datetime.datetime(2027, 1, 15)
_EXACT_TRADES: tuple[dict[str, Any], ...] = (
    {"type": "call", "strike": 105.0, "expiry": "6M"},
    {"type": "put", "strike": "95%", "expiry": "2027-04-16"},
    {"type": "call", "strike": "ATMF", "expiry": 0.5},
    {"type": "future", "strike": 101.0, "expiry": "3M"},
    {"type": "stock"},
)
_SIMULATED_TRADES: tuple[dict[str, Any], ...] = (
    {"type": "asian call", "strike": 100.0, "fixings": "weekly", "start": "2027-01-07", "expiry": "2027-02-11"},
    {"type": "autocallable", "fixings": "note", "coupon": 0.04, "barrier": 0.7},
    {"type": "tarf call", "fixings": "monthly", "expiry": "3M", "strike": 95.0, "target": 20.0},
    {"type": "custom", "fixings": "formulas"},
)
_GRID_TRADE = {"type": "put", "strike": 100.0, "expiry": "3M", "style": "american"}
_SIMULATION, _GRID = "paths=256; threads=1", "spot_points=24; variance_points=12; steps=8; threads=1"


def desk_arguments(random: Random, name: str) -> dict[str, Any]:
    """Those to change in a good call of this function. It may have none of them."""
    takes = {argument.name for argument in CATALOGUE[name].arguments}
    if name == "hxCurve":
        rates = [round(random.uniform(3.9, 4.1), 6) for _ in range(4)]
        return {"rates": [["Date", "3 Mo", "1 Yr", "2 Yr", "5 Yr"], ["2027-01-15", *rates]]}
    if takes.isdisjoint(("snapshot", "before")):
        is_amended = name in ("hxSnapshot", "hxSurface", "hxModelInfo") and random.random() < 0.3
        return {"model": _snapshot(random)} if is_amended else {}
    snapshot = _snapshot(random)
    arguments = {
        **_book(random),
        "snapshot": snapshot,
        "before": snapshot,
        "what": random.choice(BUCKET_KINDS),
        "stat": random.choice(("value", ["id", "cash_delta", "message"], ["value", "market_vega"])),
        "scenarios": [["spot", "vol", "days"], [random.uniform(-0.2, 0.2), random.choice((0.0, 0.0, 0.02)), 2.0]],
    }
    if "after" in takes:
        tomorrow = _TODAY + datetime.timedelta(1)
        arguments["after"] = CATALOGUE["hxSnapshot"].call(snapshot, _spot(random), tomorrow, history=_history())
    return {argument: value for argument, value in arguments.items() if argument in takes}


def _spot(random: Random) -> float:
    return random.uniform(99.0, 101.0)


def _history() -> list[list[Any]]:
    return [[_TODAY - datetime.timedelta(back), 100.0 + back % 3] for back in range(10)]


@functools.cache
def _fitted() -> Any:
    calibrate = CATALOGUE["hxCalibrate"]
    fitted = calibrate.call(**{**calibrate.example, "output": "snapshot"})
    return CATALOGUE["hxSnapshot"].call(fitted, history=_history())


def _snapshot(random: Random) -> Any:
    make = CATALOGUE["hxSnapshot"].call
    if random.random() < 0.4:
        return make(_fitted(), _spot(random))
    curve = [["Tenor", "Zero rate (%)"], ["6M", random.uniform(3.0, 4.0)], ["2Y", 4.0]]
    return make(random.choice(MODELS[:2]), _spot(random), _TODAY, curve, 0.01, history=_history())


def _book(random: Random) -> dict[str, Any]:
    slow, settings = random.choices(
        ((None, None), (random.choice(_SIMULATED_TRADES), _SIMULATION), (_GRID_TRADE, _GRID)), (90, 8, 2)
    )[0]
    trades = [random.choice(_EXACT_TRADES), *filter(None, [slow])]
    sized = [{"id": f"T{random.random()}", "side": "sell", "quantity": random.uniform(1, 9), **each} for each in trades]
    schedules = [
        ["schedule", "date", "trigger", "pay"],
        ["note", "2M", random.uniform(0.95, 1.05), None],
        [None, "4M", None, None],
        ["formulas", "3M", None, f"MAX(S - {_spot(random)}, 0)"],
        ["holidays", _TODAY + datetime.timedelta(random.randint(2, 3000)), None, None],
    ]
    return {"trades": table_of(sized), "settings": settings, "schedules": schedules}
