"""The desk's risk to the quotes and the curves, against what a user would do: move them, fit again and value again."""

import functools

import numpy as np
import pytest
from scipy.special import ndtr

from heston_xl import sheet
from heston_xl.parsing.table_files import read_tables
from heston_xl.serial_dates import DAYS_A_YEAR
from tests.inputs.warned import warnings_of
from tests.risk.desk import columns
from tests.support import market_data, small_chain

MONDAY = small_chain()
ETH = "chains/deribit_eth_2024-01-08.csv"
POINT, SMALL = 0.01, 1e-3
PIECEWISE, BATES, ON_A_BOUND = "model=piecewise; periods=3M 9M 2Y", "model=bates; jump_rate=0.25", "kappa=0.5..1.5"
FITS = ["model=heston", ON_A_BOUND, BATES, PIECEWISE]


def assert_agree(found, wanted, share=0.01):
    assert found == pytest.approx(wanted, abs=share * np.abs(wanted).max())


class Desk:
    """A chain's clean quotes as volatilities, which can be moved, and the snapshot of their fit."""

    def __init__(self, path, settings, market=()):
        cells = read_tables(path)[0].rows
        cells = [[*row, *[None] * (max(map(len, cells)) - len(row))] for row in cells]
        quotes, first = columns(sheet.hxQuotes(cells, *market)), sheet.hxCalibrate(cells, *market, output="snapshot")
        self.expiries, self.strikes, self.vols = quotes["expiry"], quotes["strike"], quotes["implied_vol"]
        self.years, self.forwards, self.discounts = quotes["years"], quotes["forward"], quotes["discount"]
        self.date, self.spot = (next(row[1] for row in first if row[0] == word) for word in ("date", "spot"))
        self.today = self.expiries[0] - self.years[0] * DAYS_A_YEAR
        self.settings = settings
        self.snapshot = self.fitted()

    def fitted(self, shifts=0.0, growth=1.0):
        table = np.column_stack(
            [self.expiries, self.strikes, self.vols + shifts, self.forwards * growth, self.discounts]
        )
        rows = [["expiry", "strike", "implied_vol", "forward", "discount"], *table.tolist()]
        return sheet.hxCalibrate(rows, self.spot * growth, self.date, output="snapshot", settings=self.settings)

    def trades(self, *lines):
        """Levels are shares of the spot, and times are days from today."""
        rows = [dict(term.split("=") for term in f"type={line}".split("; ")) for line in lines]
        headings = [*dict.fromkeys(heading for row in rows for heading in row)]

        def cell(heading, text):
            if text and heading in ("strike", "barrier"):
                return float(text) * self.spot
            return np.floor(self.today) + float(text) if text and heading in ("expiry", "start") else text

        return [headings, *([cell(heading, row.get(heading)) for heading in headings] for row in rows)]

    def vega(self, trades, shifts, step=SMALL, settings=None):
        up, down = (values(trades, self.fitted(move * shifts), settings=settings) for move in (step, -step))
        return POINT * (up - down) / (2 * step)

    def sticky_delta(self, trades, step=SMALL, settings=None):
        up, down = (values(trades, self.fitted(growth=1 + move), settings=settings) for move in (step, -step))
        return (up - down) / (2 * step * self.spot)

    @property
    def delta_buckets(self):
        deviations = self.vols * np.sqrt(self.years)
        put_deltas = ndtr(np.log(self.strikes / self.forwards) / deviations - deviations / 2)
        nearest = np.abs(put_deltas[:, None] - [0.1, 0.25, 0.5, 0.75, 0.9]).argmin(axis=1)
        return np.array(["10P", "25P", "ATM", "25C", "10C"])[nearest]


desk_of = functools.cache(Desk)


def values(trades, snapshot, stat="value", settings=None):
    return columns(sheet.hxValue(trades, snapshot, stat, settings))[stat]


EUROPEANS = (
    "call; strike=1.02; expiry=40; quantity=-3",
    "put; strike=0.9; expiry=200; quantity=2",
    "call; strike=1.1; expiry=400",
    "binary put; strike=0.95; expiry=120; cash=500",
)
GRID = (
    "put; strike=1; expiry=150; style=american",
    "call; strike=1; expiry=150; barrier_type=down-and-out; barrier=0.9; start=0",
)
SIMULATED = ("asian call; strike=1; expiry=180; start=0; fixings=6",)


def assert_totals_agree(desk, trades, settings=None, step=SMALL):
    for stat, wanted in (
        ("market_vega", desk.vega(trades, 1.0, step, settings)),
        ("sticky_strike_delta", desk.sticky_delta(trades, step, settings)),
    ):
        assert values(trades, desk.snapshot, stat, settings) == pytest.approx(wanted, rel=0.01)


def assert_buckets_agree(desk, trades, settings=None, step=SMALL, count=2):
    """The `count` largest buckets of each table are fitted again."""
    by_expiry, by_delta, by_quote = (
        columns(sheet.hxRisk(trades, desk.snapshot, what, settings)) for what in ("vega", "vega grid", "quotes")
    )
    dates, buckets = by_delta.pop("expiry"), desk.delta_buckets
    tables = (
        (by_expiry["vega"], [desk.expiries == date for date in by_expiry["expiry"]]),
        (
            np.concatenate([*by_delta.values()]),
            [(desk.expiries == date) & (buckets == name) for name in by_delta for date in dates],
        ),
        (
            by_quote["vega"],
            [
                (desk.expiries == date) & (desk.strikes == strike)
                for date, strike in zip(by_quote["expiry"], by_quote["strike"], strict=True)
            ],
        ),
    )
    total = values(trades, desk.snapshot, "market_vega", settings).sum()
    for vegas, members in tables:
        assert vegas.sum() == pytest.approx(total, abs=1e-10 * np.abs(vegas).sum())
        largest = np.argsort(-np.abs(vegas))[:count]
        assert_agree(vegas[largest], [desk.vega(trades, members[n], step, settings).sum() for n in largest])


@pytest.mark.parametrize("fit", FITS)
def test_europeans(fit):
    desk = desk_of(MONDAY, fit)
    assert_totals_agree(desk, desk.trades(*EUROPEANS))
    # This piecewise fit bends within a tenth of a point, and says so.
    assert_buckets_agree(desk, desk.trades(*EUROPEANS), step=0.1 * SMALL if fit == PIECEWISE else SMALL)


@pytest.mark.parametrize("fit", FITS)
def test_a_whole_point_on_every_quote(fit):
    desk = desk_of(MONDAY, fit)
    trades = desk.trades(*EUROPEANS)
    assert_agree(values(trades, desk.snapshot, "market_vega"), desk.vega(trades, 1.0, POINT))
    assert "bends" not in sheet.hxValue(trades, desk.snapshot, ["market_vega", "message"])[1][1]


@pytest.mark.parametrize(("lines", "settings"), [(GRID, "method=pde"), (SIMULATED, "method=mc; paths=16384")])
def test_trades_on_a_grid_and_on_paths(lines, settings):
    desk = desk_of(MONDAY, FITS[0])
    assert_totals_agree(desk, desk.trades(*lines), settings)
    assert_buckets_agree(desk, desk.trades(*lines), settings, count=1)


@pytest.mark.parametrize("name", ["cboe_spx_2019-05-13.dat", "deribit_eth_2024-01-08.csv"])
def test_real_chains(name):
    desk = Desk(market_data(f"chains/{name}"), "model=heston")
    assert_totals_agree(desk, desk.trades(*EUROPEANS))
    assert_buckets_agree(desk, desk.trades(*EUROPEANS), count=1)


def test_where_the_flat_fit_stops_is_no_noise_in_a_piecewise_fit():
    desk = desk_of(market_data(ETH), "model=piecewise")
    trades = desk.trades(*EUROPEANS)
    assert_agree(values(trades, desk.snapshot, "market_vega"), desk.vega(trades, 1.0), 1e-4)
    assert_buckets_agree(desk, trades, count=1)


@pytest.mark.parametrize("fit", [*FITS, "model=piecewise"])
def test_scenarios(fit):
    assert_scenarios_agree(desk_of(MONDAY, fit), [[0, 0.05, 0], [0, -0.02, 0], [0, 0, 0.01], [-0.03, 0.01, 0]])


@pytest.mark.parametrize(("fit", "move"), [("model=piecewise", [0.03, 0.01, -0.005]), (BATES, [0, 0, 0.01])])
def test_a_scenario_passes_by_a_false_minimum(fit, move):
    assert_scenarios_agree(desk_of(market_data(ETH), fit), [move])


def assert_scenarios_agree(desk, moves):
    trades = desk.trades(*EUROPEANS)
    found = sheet.hxScenarios(trades, desk.snapshot, [["spot", "vol", "skew"], *moves], "sticky=strike; by=trade")
    for (spot, vol, skew), row in zip(moves, found[1:], strict=True):
        moved = desk.fitted(vol + skew * 10 * (1 - desk.strikes / desk.forwards), 1 + spot)
        assert_agree(row[2:], values(trades, moved) - values(trades, desk.snapshot), 1e-3)


def assert_rhos_agree(desk, trades, settings=None):
    found = columns(sheet.hxRisk(trades, desk.snapshot, "rates", settings))
    dates, first = np.unique(desk.expiries, return_index=True)
    years, discounts = desk.years[first], desk.discounts[first]
    curves = {
        "rho_rate": ("df_crv_std", discounts),
        "rho_hold": ("df_crv_hld", discounts * desk.forwards[first] / desk.spot),
    }
    assert found["date"] == pytest.approx(dates, abs=1e-6)
    for rho, (argument, factors) in curves.items():

        def value_at(shifts, argument=argument, factors=factors):
            curve = np.column_stack([dates, (factors ** (-1 / years) + shifts) ** -years]).tolist()
            moved = sheet.hxSnapshot(desk.snapshot, **{argument: curve}, settings="intrp=exponential")
            return values(trades, moved, settings=settings).sum()

        wanted = [POINT * (value_at(move) - value_at(-move)) / (2 * SMALL) for move in SMALL * np.eye(dates.size)]
        assert_agree(found[rho], wanted)
        assert found[rho].sum() == pytest.approx(values(trades, desk.snapshot, rho, settings).sum(), rel=1e-10)


def test_rhos_against_bumped_pillars():
    desk = desk_of(MONDAY, FITS[0])
    assert_rhos_agree(desk, desk.trades(*EUROPEANS, "call; strike=1; expiry=10", "forward; strike=1; expiry=300"))


@pytest.mark.parametrize(("fit", "bends"), [("model=bates", True), (PIECEWISE, True), (ON_A_BOUND, False)])
def test_a_whole_point_on_one_expiry_agrees_or_has_a_warning(fit, bends):
    desk = desk_of(MONDAY, fit)
    trades = desk.trades(*EUROPEANS)
    table, warnings = warnings_of(sheet.hxRisk, trades, desk.snapshot, "vega")
    found = columns(table)
    wanted = np.array([desk.vega(trades, desk.expiries == date, POINT).sum() for date in found["expiry"]])
    assert (np.abs(found["vega"] - wanted).max() > 0.01 * np.abs(wanted).max()) == bends
    assert ("The fit bends as one expiry moves alone" in " ".join(warnings)) == bends


def test_a_market_vega_that_a_whole_point_would_not_confirm_has_a_warning():
    path = market_data("chains/eurusd_bloomberg_rr_bf_2023-08-03.xlsx")
    desk = Desk(path, "model=heston", (1.094, "2023-08-03", 0.053, 0.037))
    trades = desk.trades("call; strike=1; expiry=3000", "call; strike=1; expiry=10958")
    found = columns(sheet.hxValue(trades, desk.snapshot, ["market_vega", "message"]))
    assert_agree(found["market_vega"], desk.vega(trades, 1.0))
    assert found["market_vega"] != pytest.approx(desk.vega(trades, 1.0, POINT), rel=0.01)
    assert "The fit bends as all quotes move together" in found["message"][0]
