"""The table of schedules, read as far as the claims of the trades that name them."""

import datetime
from random import Random
from typing import Any

from heston_xl.book.schedules import Schedules
from heston_xl.readers.files import read_schedules_file
from heston_xl.sheet.arguments.book import schedules_from
from tools.fuzz.blotters import TODAY, claims_by_row, trades_in
from tools.fuzz.readings import Reader, Records
from tools.fuzz.table_cases import TableSample, any_case, filled_places

# Each schedule's name, with the trade that names it and the columns that it has beside its dates.
_SCHEDULES: dict[str, tuple[dict[str, Any], dict[str, list[Any]]]] = {
    "quarters": ({"type": "asian call", "strike": 100.0}, {}),
    "steps": (
        {"type": "autocallable", "coupon": 0.04, "barrier": 0.6},
        {"trigger": ["none", 1.0, "95%", None], "coupon": [None, 0.05, None, 0.06], "pay_date": []},
    ),
    "Exercise days": ({"type": "put", "style": "bermudan"}, {"strike": [95.0, 97.5, None, 102.0]}),
    "walls": (
        {"type": "call", "strike": 100.0, "barrier_type": "up-and-out"},
        {"barrier": ["none", 120.0, None, 130.0], "rebate": [1.0, None, 2.0, None]},
    ),
    "resets": ({"type": "cliquet"}, {"cap": [0.05, 0.04, None, "none"], "floor": [-0.02, None, -0.01, None]}),
    "strip": ({"type": "tarf call", "target": 30.0}, {"strike": [95.0, 96.0, 97.0, None], "pay_date": []}),
    "terms": ({"type": "custom", "coupon": 5.0}, {"pay": ["IF(S>=S0, coupon, 0)", None, 2.5, "MAX(S-S0, 0)"]}),
    "holidays": ({"type": "asian put", "strike": 100.0, "fixings": "monthly", "expiry": "1Y"}, {}),
}


def _rows_of(random: Random, name: str) -> list[dict[str, Any]]:
    months = sorted(random.sample(range(2, 13), random.randint(2, 4)))
    days = [TODAY.replace(month=month) for month in months]
    forms: tuple[tuple[list[Any], list[Any]], ...] = (
        (days, [day + datetime.timedelta(5) for day in days]),
        ([f"{month}M" for month in months], [f"{month}M7D" for month in months]),
        ([month / 8 for month in months], [month / 8 + 0.02 for month in months]),
    )
    dates, pay_dates = forms[0] if name == "holidays" else random.choice(forms)
    columns = {heading: cells or pay_dates for heading, cells in _SCHEDULES[name][1].items()}
    names = [name, *[random.choice((name, None))] * (len(dates) - 1)]
    return [
        {"schedule": names[row], "date": date, **{heading: cells[row] for heading, cells in columns.items()}}
        for row, date in enumerate(dates)
    ]


def table_of(records: list[dict[str, Any]]) -> list[list[Any]]:
    header = [*dict.fromkeys(heading for record in records for heading in record)]
    return [header, *([record.get(heading) for heading in header] for record in records)]


def case(random: Random) -> None:
    names = random.sample([*_SCHEDULES], random.randint(1, 3))
    trades = trades_in(table_of([{"fixings": name, **_SCHEDULES[name][0]} for name in names]))
    parts = [_rows_of(random, name) for name in names]
    owners = [trade for trade, part in enumerate(parts) for _ in part]
    remark = random.choice(({}, {}, {"note": "as agreed"}))
    rows = table_of([record | remark for part in parts for record in part])

    def claims(schedules: Schedules) -> Records:
        return claims_by_row(trades, schedules, underlyings=1)

    reader = Reader(
        "the reader of schedules",
        lambda cells: claims(schedules_from(cells)),
        lambda path: claims(read_schedules_file(path)),
    )
    # A bad holiday refuses the whole table, since any trade may need the calendar.
    records_of_row = None if "holidays" in names else lambda row: (owners[row - 1],)
    any_case(random, TableSample(reader, rows, filled_places(rows, ("schedule", "note")), records_of_row))
