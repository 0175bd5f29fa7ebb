"""Calibrate, and Keep as before."""

import dataclasses

from heston_xl.calibration.fit import calibrate as calibrate_chain
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import InputError
from heston_xl.hosts.desk import fit_tables
from heston_xl.hosts.desk.inputs import DESK_NAMES, DeskInputs
from heston_xl.hosts.desk.status import WARNING, DeskMessage, message_rows, status_rows
from heston_xl.hosts.jobs import begin_stage
from heston_xl.hosts.named_ranges import ButtonOutcome, checksums
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.partial import PartialMarket
from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.parsing import numbers
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import grid
from heston_xl.readers.closes import read_closes
from heston_xl.readers.dividends import dividend_pairs
from heston_xl.readers.snapshot_format import snapshot_rows
from heston_xl.risk.amending import Amendments, amended
from heston_xl.risk.snapshot import Snapshot, underlying_name
from heston_xl.sheet.arguments.chain import chain_in
from heston_xl.sheet.arguments.market import curve_from, value_date_from
from heston_xl.sheet.cells import Rows
from heston_xl.sheet.functions.chains import calibration_settings

_TITLE_ROWS = 3


def calibrate(inputs: DeskInputs) -> ButtonOutcome:
    begin_stage("Reading the chain")
    quotes = inputs.pasted("quotes")
    if not (filled_rows := grid(quotes, "Chain").rows):
        raise InputError("The sheet Chain is empty. Press Load chain, or paste the quotes there.")
    with collecting_warnings() as warned:
        chosen = calibration_settings(inputs.fit_settings())
        settings, closes = FitSettings.of(chosen), inputs.table("history", "Past closes")
        chain = chain_in(quotes, "Chain", _given_market(inputs, chosen.get("intrp")), chosen, settings.needs_vols)
        begin_stage("Fitting the model")
        fit = calibrate_chain(chain, settings)
        snapshot = Snapshot.of_fit(fit, chosen.get("underlying") or _underlying_in_title(filled_rows))
        if closes is not None:
            snapshot = amended(snapshot, Amendments(PartialMarket(), history=read_closes(closes, closes.name)))
    begin_stage("Checking the fit")
    notes = (*fit.diagnosis.notes, *snapshot.remarks)
    messages = [
        *(DeskMessage.of(note, "The fit") for note in notes),
        *(DeskMessage(WARNING, "The fit", t) for t in warned),
    ]
    used, left_out = chain.kept.size, chain.dropped.size
    counts = f"{used + left_out:,} quotes given, {used:,} used, {left_out:,} left out"
    stored: Rows = [[*map(_as_saved, row)] for row in snapshot_rows(snapshot)]
    return ButtonOutcome(
        tables={
            "snapshot": stored,
            "out_market": [[snapshot.market.spot], [snapshot.market.value_date]],
            "out_quality": fit_tables.quality(fit),
            "out_parameters": fit_tables.parameters(fit),
            "out_expiries": fit_tables.expiries(fit),
            "out_quotes": fit_tables.quotes(fit),
            "out_fit_messages": message_rows(messages),
            "out_fit_status": status_rows("Calibrate", snapshot, counts, messages),
            "out_fit_checks": checksums({**inputs.ranges, "snapshot": stored}),
        }
    )


def keep(inputs: DeskInputs) -> ButtonOutcome:
    """The snapshot that it replaces is kept too, so that a slip loses nothing."""
    label, today, before = inputs.today().label, inputs.ranges["snapshot"], inputs.ranges["before"]
    if checksums({"": today}) == checksums({"": before}):
        return ButtonOutcome(f"The sheet Before already holds the snapshot of {label}.")
    return ButtonOutcome(
        f"The snapshot of {label} is now on the sheet Before, and the next P&L will start from it. Save the workbook.",
        tables={"before": today, "out_replaced": before},
    )


def _as_saved(cell: float | str) -> float | str:
    """With the 15 digits that every workbook file keeps, so that saving changes no result and no checksum."""
    return float(f"{cell:.15g}") if isinstance(cell, float) else cell


def _given_market(inputs: DeskInputs, interpolation: object) -> PartialMarket:
    def curve(flat_name: str, table_name: str, title: str) -> Rate | DiscountCurve | None:
        flat, table = inputs.cell(flat_name), inputs.table(table_name, title)
        if flat is not None and table is not None:
            raise InputError(f"{title} is given both as one rate and as a curve. Clear one of them.")
        return None if flat is None and table is None else curve_from(table or flat, title, interpolation)

    spot, day, dividends = inputs.cell("price_u"), inputs.cell("d_mkt"), inputs.table("dividends", DESK_NAMES.dividends)
    market = PartialMarket(
        None if spot is None else numbers.positive(spot, DESK_NAMES.spot),
        None if day is None else value_date_from(day, DESK_NAMES.date),
        curve("df_crv_std", "rate_curve", DESK_NAMES.rate),
        curve("df_crv_hld", "yield_curve", DESK_NAMES.dividend_yield),
    )
    return market if dividends is None else dataclasses.replace(market, dividends=dividend_pairs(dividends))


def _underlying_in_title(filled_rows: list[list[object]]) -> str:
    """From a row of two cells, such as Underlying and SPX."""
    for row in filled_rows[:_TITLE_ROWS]:
        label, *rest = (cell for cell in row if not numbers.is_blank(cell))
        if len(rest) == 1 and plain(str(label)) == "underlying":
            return underlying_name(rest[0])
    return ""
