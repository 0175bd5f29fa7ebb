"""The settings that have no effect on a table, so that none is passed over in silence."""

import numpy as np

from heston_xl.quotes.headers import sign_of
from heston_xl.quotes.reading import ChainReading

_DELTA_SETTINGS = ("atm", "delta_type", "premium_included", "strangle")
# These only say how a table is written, or what is the case anyway. One set of them may serve many tables.
_HARMLESS = {"date_order": None, "style": "european", "price_unit": "cash"}


def note_unused_settings(reading: ChainReading) -> None:
    columns = reading.columns
    for name, reason in _reasons(reading).items():
        if (value := columns.settings.get(name)) is not None:
            if name in _HARMLESS and _HARMLESS[name] in (None, value):
                columns.note(f"The setting {name} was not needed, since {reason}.")
            else:
                columns.warn(f"the setting {name} has no effect, since {reason}.")


def _reasons(reading: ChainReading) -> dict[str, str]:
    """For each setting that this table has no use for, why not."""
    columns, form, reasons = reading.columns, reading.form, dict[str, str]()
    if form.basis == "vols":
        reasons |= dict.fromkeys(("type", "price_unit", "price_scale", "style"), "the volatilities are fitted as given")
    else:
        reasons["vol_unit"] = "prices are fitted, not the table's volatilities (setting use)"
    if "type" in columns.settings and "type" in columns and any(map(sign_of, set(columns.named["type"].cells))):
        reasons["type"] = "the table says which quotes are calls. To keep one side, use the setting side"
    if "axis" not in columns:
        reasons |= dict.fromkeys(("matrix_rows", "matrix_axis"), "the table is no matrix")
    if form.axis.kind != "delta":
        reasons |= dict.fromkeys(_DELTA_SETTINGS, "the quotes are not by delta")
    if "moneyness" not in form.axis.kind:
        reasons["moneyness"] = "the quotes are not by moneyness"
    if form.axis.kind != "strike":
        reasons["strike_scale"] = "the quotes are not by strike"
    if "max_spread" in columns.settings and np.isnan(reading.quotes.asks - reading.quotes.bids).all():
        reasons["max_spread"] = "the table has no bids and asks"
    for name, reason in (
        ("rate_unit", "no rate or yield is taken from the table"),
        ("expiry_unit", "the expiries are not plain numbers"),
        ("expiry_time", "the expiries are not dates"),
        ("expiry_day", "no expiry is only a month"),
        ("date_order", "no date could be read both ways"),
    ):
        if name not in columns.applied:
            reasons[name] = reason
    return reasons
