"""The sheets Market and Chain, which hold all that Calibrate reads."""

from collections.abc import Sequence

from heston_xl.models.registry import MODELS
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.templates.desk_parts.example_market import TUESDAY, example_chain
from heston_xl.reports.templates.desk_parts.frame import PASTE_ROW, DeskFrame

FIT_INPUTS = {
    "quotes": "the chain", "price_u": "the spot", "d_mkt": "the date", "df_crv_std": "the interest rate",
    "df_crv_hld": "the dividend yield", "set_underlying": "the underlying", "set_model": "the model",
    "set_style": "the exercise style", "set_weights": "the weights", "settings": "the settings of the fit",
    "rate_curve": "the interest rate curve", "yield_curve": "the dividend yield curve", "dividends": "the dividends",
    "history": "the past closes",
}  # fmt: skip

_CURVE_VALUES = ("Zero rate", "Discount factor", "Par yield")
_TEXT_INPUT = {**look.INPUT, "align": "left", "shrink": True}


def market_sheet(frame: DeskFrame, more_widths: Sequence[float] = ()) -> Worksheet:
    hint = "Type in the yellow cells. Each table goes on below its yellow rows, as far as you need."
    return frame.sheet("Market", "Market", hint, [41, 19, *[1.5, 11, 13] * 2, *[1.5, 11, 10] * 2, *more_widths], "fit")


def chain_sheet(frame: DeskFrame) -> Worksheet:
    hint = (
        f"Press Load chain. Or delete all from row {PASTE_ROW} down, and paste your quotes at A{PASTE_ROW} with their "
        "titles and headers. Any usual layout will do, and any number of rows."
    )
    return frame.sheet("Chain", "Chain", hint, [21] * 9, "fit")


def fill_market(frame: DeskFrame, sheet: Worksheet, steps: Sequence[str]) -> None:
    sheet.heading("B6:C6", "Steps. The buttons are in the Heston menu")
    for row, step in enumerate(steps, 7):
        sheet.put(f"B{row}:C{row}", step, {**look.LABEL, "shrink": True})

    sheet.heading("B13:C13", "Today. Leave blank what the chain gives or implies")
    sheet.field("B14", "Name of the underlying", None, look.ANYTHING, "hx_set_underlying")
    sheet.field("B15", "Spot price", None, look.PRICE, "hx_price_u")
    sheet.field("B16", "Date of the quotes", None, look.DATE, "hx_d_mkt")
    sheet.field("B17", "Interest rate, compounded annually", None, look.RATE, "hx_df_crv_std")
    sheet.field("B18", "Dividend yield or foreign rate, likewise", None, look.RATE, "hx_df_crv_hld")
    sheet.field("B19", "Sheet to load, if the file has several", None, look.ANYTHING, "hx_load_sheet")

    sheet.heading("B21:C21", "How to fit")
    sheet.field("B22", "Model (slv fits every quote)", "heston", look.choice(*MODELS), "hx_set_model")
    sheet.field("B23", "Exercise style of the quotes", None, look.choice("european", "american"), "hx_set_style")
    weights = look.choice("equal", "bid-ask", "vega", "expiry", "volume", "open_interest")
    sheet.field("B24", "Weights of the quotes", None, weights, "hx_set_weights")
    settings_field(sheet, 25, "More settings, such as min_days=7; robust=TRUE", "hx_settings")

    for name, left, right, title, columns in (
        ("rate_curve", "E", "F", "Interest rate curve", {"Maturity": look.WHEN, _CURVE_VALUES[0]: look.ANYTHING}),
        ("yield_curve", "H", "I", "Dividend yield curve", {"Maturity": look.WHEN, _CURVE_VALUES[0]: look.ANYTHING}),
        ("dividends", "K", "L", "Cash dividends", {"Ex-date": look.WHEN, "Cash": look.NOT_NEGATIVE}),
        ("history", "N", "O", "Past closes", {"Date": look.WHEN, "Close": look.PRICE}),
    ):
        sheet.heading(f"{left}6:{right}6", title)
        frame.typed_table(name, sheet, f"{left}7", columns)
    for place in ("F7", "I7"):
        sheet.inputs(place, [[_CURVE_VALUES[0]]], [look.choice(*_CURVE_VALUES)])
    sheet.put(
        "E5", "These four tables are optional. The closes give the past fixings of trades that have begun.", look.NOTE
    )


def settings_field(sheet: Worksheet, row: int, label: str, name: str, settings: str | None = None) -> None:
    """Two rows of columns B and C, since the text can be long."""
    sheet.put(f"B{row}:C{row}", label)
    sheet.put(f"B{row + 1}:C{row + 1}", settings, _TEXT_INPUT)
    sheet.book.name(name, sheet.cells(f"B{row + 1}"))


def fill_chain(frame: DeskFrame, sheet: Worksheet) -> None:
    frame.pasted_table("quotes", sheet, example_chain(TUESDAY))
