"""Fits each model to one chain, and prices two trades under each: `python -m tools.model_choice CHAIN`.

It prints the table of `docs/choosing-a-model.md`.
"""

import argparse
import warnings

import heston_xl as hx

_TRADES = (
    {"type": "put", "strike": "100%", "expiry": "1Y", "barrier_type": "down-and-out", "barrier": "80%"},
    {"type": "autocallable", "notional": 100, "expiry": "2Y", "fixings": "quarterly", "coupon": 0.02, "barrier": "60%"},
)
_FITS: tuple[dict[str, object], ...] = (
    {"model": "heston"},
    {"model": "slv"},
    {"model": "slv", "mixing": 0.5},
    {"model": "slv", "mixing": 0},
    {"model": "bates"},
    {"model": "piecewise"},
    {"model": "double"},
    {"model": "rough"},
    {"model": "heston-hw", "rate_reversion": 0.05, "rate_vol": 0.01, "rate_correlation": 0.3},
    {"model": "stein-stein"},
    {"model": "hull-white"},
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chain")
    chain = parser.parse_args().chain
    warnings.simplefilter("ignore", hx.InputWarning)
    for settings in _FITS:
        fit = hx.calibrate(chain, **settings)  # type: ignore[call-overload]
        found = hx.value_blotter(_TRADES, hx.make_snapshot(fit), stat=["value", "error"])
        values = " | ".join(f"{value:.2f} ± {error:.2f}" for value, error in found[["value", "error"]].to_numpy())
        name = "; ".join(f"{key}={value}" for key, value in settings.items()).removeprefix("model=")
        print(f"| `{name}` | {1e4 * fit.rmse_vol:.0f} | {values} |", flush=True)


if __name__ == "__main__":
    main()
