import numpy as np
import pandas as pd
import pytest

import heston_xl as hx
from tests.book.trading import MODEL, price, trade


def test_it_is_hx_price_with_messages():
    rows = [trade("call"), trade("variance swap", 0.04, fixings=12), trade("put", -1)]
    frame = pd.DataFrame(rows, index=["a", "b", "c"]).assign(expiry=pd.Timestamp("2026-12-09"))
    found = hx.price_trades(
        hx.Heston(*MODEL), frame, 100, "2025-12-09", rate=0.04, dividend_yield=0.01, stat=["value", "vega"]
    )
    np.testing.assert_allclose(
        found.loc[["a", "b"], ["value", "vega"]], price(*rows[:2], stat=["value", "vega"]), rtol=1e-12
    )
    assert found["message"].tolist() == ["", "", "strike is -1, but must be above 0."]
    assert np.isnan(found.loc["c", "value"])


def test_keywords_are_settings():
    found = hx.price_trades(
        hx.Heston(*MODEL), [trade("call")], 100, "2025-12-09", method="mc", paths=2000, tolerance=1e-9
    )
    assert "misses the tolerance" in found["message"][0]
    with pytest.raises(hx.InputError, match='Did you mean "paths"'):
        hx.price_trades(hx.Heston(*MODEL), [trade("call")], 100, "2025-12-09", path=2000)


def test_dividends_in_any_usual_shape():
    def value(dividends):
        trades = [{"type": "call", "strike": 100, "expiry": 0.5}]
        return hx.price_trades(hx.Heston(0.2, 0.2, 1, 0.3, 0), trades, 100, "2027-01-04", dividends=dividends)["value"][
            0
        ]

    pairs = [("2027-03-01", 2.0)]
    assert value(pairs) == value(dict(pairs)) == value(pd.DataFrame(pairs)) < value(None) - 0.5
    with pytest.raises(hx.InputError, match="dividends is 2, but must be pairs"):
        value(2)


def test_it_says_that_a_snapshots_history_is_not_read():
    """The close of 80 has knocked this call out, which only `value_blotter` works out."""
    snapshot = hx.make_snapshot(hx.Heston(*MODEL), spot=100, date="2027-03-15", history={"2027-03-01": 80})
    call = {"type": "call", "strike": 100, "expiry": "2027-06-15"}
    begun = call | {"barrier_type": "down-and-out", "barrier": 90, "start": "2027-02-15"}
    assert "history is not read here" in hx.price_trades(snapshot, [begun])["message"][0]
    assert hx.price_trades(snapshot, [call])["message"][0] == ""
