"""The flags that the commands share: --model or --snapshot, those of the market, --schedules and --set."""

import argparse
from collections.abc import Sequence

from heston_xl.book.schedules import NO_SCHEDULES, Schedules
from heston_xl.errors import InputError
from heston_xl.market.dividends import DividendModel
from heston_xl.market.market import Market
from heston_xl.market.partial import PartialMarket
from heston_xl.models.base import Model
from heston_xl.parsing.settings import split_settings
from heston_xl.readers.curves import given_market, rate_or_curve
from heston_xl.readers.dividends import dividend_pairs, with_dividends
from heston_xl.readers.files import is_snapshot_file, read_model, read_schedules_file, read_table
from heston_xl.readers.snapshots import only_snapshot, snapshots_in_files
from heston_xl.risk.amending import Amendments, amended
from heston_xl.risk.snapshot import Snapshot


def flagged_model_and_market(
    options: argparse.Namespace, dividend_model: DividendModel | None
) -> tuple[Model, Market, Snapshot | None]:
    """If --model is a snapshot, the other flags only amend it."""
    if is_snapshot_file(options.model):
        snapshot = only_snapshot(snapshots_in_files([options.model], "--model"), options.model)
        snapshot = amended(snapshot, Amendments(flagged_market(options), dividend_model))
        return snapshot.model, snapshot.market, snapshot
    if lacking := [flag for flag, given in (("--spot", options.spot), ("--date", options.date)) if given is None]:
        raise InputError(f"the following arguments are required: {', '.join(lacking)}, unless the model is a snapshot.")
    rates = rate_or_curve(options.rate or 0.0, "--rate"), rate_or_curve(options.dividend_yield or 0.0, "--yield")
    market = Market(options.spot, options.date, *rates)
    if options.dividends is not None:
        market = with_dividends(market, read_table(options.dividends))
    return read_model(options.model, market.value_date), market.with_dividend_model(dividend_model), None


def flagged_settings(options: argparse.Namespace) -> list[tuple[object, object]]:
    """The keys and the values of every --set."""
    return split_settings(";".join(options.settings))


def flagged_schedules(options: argparse.Namespace) -> Schedules:
    return NO_SCHEDULES if options.schedules is None else read_schedules_file(options.schedules)


def flagged_snapshots(options: argparse.Namespace) -> Sequence[Snapshot]:
    """The other flags can amend only a single one."""
    snapshots, given = snapshots_in_files(options.snapshot, "--snapshot"), flagged_market(options)
    if given == PartialMarket():
        return snapshots
    if len(snapshots) > 1:
        raise InputError(f"--spot, --date and the rates can amend one snapshot, but --snapshot holds {len(snapshots)}.")
    return [amended(snapshots[0], Amendments(given))]


def flagged_market(options: argparse.Namespace) -> PartialMarket:
    dividends = None if options.dividends is None else dividend_pairs(read_table(options.dividends))
    return given_market(options.spot, options.date, options.rate, options.dividend_yield, dividends)
