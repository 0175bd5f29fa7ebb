"""The arguments that hold snapshots, and a `model` that may be one."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from heston_xl.market.dividends import DIVIDEND_MODEL
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.parsing.settings import Setting
from heston_xl.parsing.tables import grid
from heston_xl.readers.dividends import dividend_pairs, with_dividends
from heston_xl.readers.snapshot_marks import holds_snapshot
from heston_xl.sheet.arguments.market import INTRP, amending_market, market_from, question_intrp
from heston_xl.sheet.arguments.model import any_model
from heston_xl.sheet.arguments.settings import settings_from
from heston_xl.sheet.cells import Cells
from heston_xl.sheet.remembered import remembered

if TYPE_CHECKING:
    from heston_xl.risk.snapshot import Snapshot

Snapshots = Annotated[Cells, "A snapshot from hxCalibrate or hxSnapshot, or several that are stacked in one range."]


def snapshots_from(argument: object, name: str) -> Sequence["Snapshot"]:
    return _reader(name)(argument)


@functools.cache
def _reader(name: str) -> Callable[[object], Sequence["Snapshot"]]:
    """Each argument remembers its own snapshots, and with them the derivatives of their fits."""
    from heston_xl.readers.snapshots import snapshots_in  # A cell with a plain model need not load it.

    return remembered(lambda argument: snapshots_in(grid(argument, name)))


def snapshot_in_model(model: object) -> "Snapshot | None":
    if not holds_snapshot(model):
        return None
    from heston_xl.readers.snapshots import only_snapshot

    return only_snapshot(snapshots_from(model, "model"), "model")


def model_and_market(
    model: object,
    market_cells: tuple[object, object, object, object],
    settings: object,
    known: Sequence[Setting],
    dividends: object = None,
) -> tuple[Model, Market, dict[str, Any]]:
    """`market_cells` are price_u, d_v, df_crv_std and df_crv_hld. If `model` is a snapshot, they only amend it.

    The settings `intrp` and `dividend_model` are used here, and the others are returned, decoded.
    """
    given = settings_from(settings, (*known, INTRP))
    intrp, dividend_model = given.pop("intrp", None), given.pop(DIVIDEND_MODEL.name, None)
    if (snapshot := snapshot_in_model(model)) is not None:
        from heston_xl.risk.amending import Amendments, amended

        changes = amending_market(market_cells, intrp, dividend_pairs(dividends))
        snapshot = amended(snapshot, Amendments(changes, dividend_model))
        question_intrp(intrp, *market_cells[2:])
        return snapshot.model, snapshot.market, given
    market = with_dividends(market_from(*market_cells, intrp), dividends).with_dividend_model(dividend_model)
    question_intrp(intrp, *market_cells[2:])
    return any_model(model, market.value_date), market, given
