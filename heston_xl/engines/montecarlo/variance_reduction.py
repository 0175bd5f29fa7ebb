"""Optional speed-ups for the simulation, registered by kind of claim. A claim with none is still priced rightly.

A payoff that grows with the price is hedged by a forward, which leaves its mean alone. What is left is bounded,
so that its sample error can be trusted even where the price has no variance.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from heston_xl.engines.montecarlo.asians import conditional_estimator, geometric_put, risky_strike
from heston_xl.engines.montecarlo.controls import (
    Estimator,
    PathFunction,
    european_puts,
    heavy_tailed,
    usual_controls,
    variance_controls,
    wild_variance,
)
from heston_xl.engines.montecarlo.path_view import SimulatedPaths
from heston_xl.engines.montecarlo.structured import LEAST_WIDTH, StructuredPayments
from heston_xl.engines.montecarlo.timeline import MarketOnGrid
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.transforms.engine import TRANSFORMS, transform_value
from heston_xl.errors import InputError
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.products.asian import AsianClaim, AverageStrikeClaim
from heston_xl.products.claim import Claim
from heston_xl.products.cliquet import CliquetClaim
from heston_xl.products.corridor import CorridorClaim
from heston_xl.products.forward_start import ForwardStartClaim
from heston_xl.products.lookback import LookbackClaim
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.scheduled_option import ScheduledClaim
from heston_xl.products.structured_claim import StructuredClaim
from heston_xl.products.variance import VarianceClaim, VariancePayoff

_ClaimType = TypeVar("_ClaimType", bound=Claim)
# These two hold multiples of the spot, for dry runs.
_FAR_PRICES = np.array([100.0, 1000.0])
_TRIAL_MOVES = np.geomspace(0.3, 3.0, 11)

HedgeAndControls = tuple[PathFunction | None, tuple[PathFunction, ...]]
"""An amount at expiry whose mean is 0, to take from the payoff; and the control variates."""


class VarianceReduction(Generic[_ClaimType]):
    """What the simulation assumes of a claim. These defaults assume nothing but what a dry run of it shows."""

    def __init__(self, claim: _ClaimType, spot: float) -> None:
        self.claim, self.spot = claim, spot

    def check_payoff(self) -> None:
        """A sum over the wrong axis mixes the paths, and would give a wrong value with a small error."""
        together, apart = (self.claim.dry_run(self.spot, each).total for each in (_TRIAL_MOVES, _TRIAL_MOVES[::5]))
        if not np.allclose(together[::5], apart, rtol=1e-9, atol=1e-12 * self.claim.scale(self.spot), equal_nan=True):
            raise InputError("the product's payment on one path depends on the other paths. Does a sum lack axis=0?")

    def estimator(self, grid: MarketOnGrid) -> Estimator:
        hedge, controls = self.hedge_and_controls(grid)
        if hedge is None:
            return Estimator(grid, lambda path: path.present_value(self.claim), controls)
        return Estimator(grid, lambda path: path.present_value(self.claim) - grid.discounts[-1] * hedge(path), controls)

    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        return None, usual_controls(grid)

    def can_be_conditioned(self, model: Model, market: Market) -> bool:
        """Whether `conditional_estimator` applies here, and to any small shift from here."""
        return False

    def conditional_estimator(self, grid: MarketOnGrid) -> Estimator:
        """One that averages over some of the model's own shocks by a formula."""
        return self.estimator(grid)

    def default_tolerance(self) -> float:
        return 5e-4 if self.claim.early_exercise else 2e-4

    def rare_event_size(self, variance: float) -> float:
        """The share of the scale that one unusual path could win or lose. `variance` is that of its log return."""
        return 1.0

    def unhedged_upside(self) -> float:
        """What the hedged payoff could gain for each further multiple of the spot that the price reaches."""
        return float(np.fmax(self.upside(), self.claim.scale(self.spot)))

    def upside(self) -> float:
        """The same for the payoff without a hedge."""
        near, far = self.claim.dry_run(self.spot, _FAR_PRICES).total
        return float(abs(far - near) / np.ptp(_FAR_PRICES))

    def unseen_variance_value(self, tail_moment: Callable[[float], float], mean_variance: float) -> float:
        """What it could gain from a lognormal variance's tail, given the tail's part in its integral's moments."""
        return self.claim.scale(self.spot) * tail_moment(1.0) / (mean_variance or 1.0)


class _Tuned(VarianceReduction[_ClaimType]):
    """The defaults for a known payoff: it has no jumps, and is bounded once it is hedged."""

    def check_payoff(self) -> None:
        """The tests have done that."""

    def rare_event_size(self, variance: float) -> float:
        return min(math.sqrt(variance), 1.0)

    def unhedged_upside(self) -> float:
        return 0.0

    def unseen_variance_value(self, tail_moment: Callable[[float], float], mean_variance: float) -> float:
        return 0.0


def _forward_hedge(grid: MarketOnGrid, units: float) -> PathFunction | None:
    return (lambda path: units * grid.forward * path.price_surprise) if units else None


class _ForOption(_Tuned[OptionClaim]):
    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        barrier, slope = self.claim.barrier, self.claim.payoff.last_slope
        if barrier is None:  # No European formula is a control here, so that this is an independent check on them.
            return _forward_hedge(grid, slope), usual_controls(grid)
        is_live_if_high = barrier.knock_in == (barrier.upper < math.inf)
        puts = european_puts(grid, *self.claim.strikes, barrier.lower, barrier.upper)
        return _forward_hedge(grid, slope * is_live_if_high), usual_controls(grid) + puts

    def default_tolerance(self) -> float:
        """A sum of cash is won or lost whole, so it is noisier."""
        return super().default_tolerance() if self.claim.payoff.vanillas else 2e-3

    def rare_event_size(self, variance: float) -> float:
        jumps = self.claim.payoff.digitals or not self.claim.payoff.vanillas
        return 1.0 if variance and jumps else super().rare_event_size(variance)

    def unhedged_upside(self) -> float:
        """A forward hedges a call only if it is known whether a path that ends high is live."""
        claim = self.claim
        if claim.barrier is None or (
            not claim.barrier.knock_in if claim.early_exercise else claim.barrier.upper < math.inf
        ):
            return 0.0
        calls = sum(abs(leg.quantity) for leg in claim.payoff.vanillas if leg.sign > 0.0)
        return self.spot * (calls + abs(claim.payoff.units))


class _ForAsian(_Tuned[AsianClaim]):
    def can_be_conditioned(self, model: Model, market: Market) -> bool:
        expiry = self.claim.window.expiry
        if self.claim.geometric or model.affine is None or model.affine.jumps.rate:
            return False
        return (market.is_escrowed or not market.dividends_until(expiry)) and not heavy_tailed(model, expiry)

    def conditional_estimator(self, grid: MarketOnGrid) -> Estimator:
        return conditional_estimator(self.claim, grid) or self.estimator(grid)

    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        claim, past = self.claim, self.claim.window.past_share
        nodes, weights = grid.averaging(claim.window)
        forwards = weights * np.exp(grid.log_forwards[nodes])

        def average_surprise(path: SimulatedPaths) -> Floats:
            return np.asarray(
                np.einsum("i,ij->j", forwards / forwards.sum(), np.exp(path.paths.log_ratios[nodes])) - 1.0
            )

        def hedge(path: SimulatedPaths) -> Floats:
            has_another_mean = grid.ex_nodes.size or grid.is_escrowed or path.paths.log_discount_ratios is not None
            if has_another_mean:
                return np.asarray((1.0 - past) * forwards.sum() * average_surprise(path))
            return np.asarray((1.0 - past) * (path.average(claim.window) - forwards.sum()))

        controls = usual_controls(grid, average_surprise)
        if claim.geometric:
            return None, controls
        strike = risky_strike(claim, grid)
        geometric = self._geometric_put(grid, strike) if strike > 0.0 else ()
        return hedge if claim.sign > 0.0 else None, controls + geometric

    def _geometric_put(self, grid: MarketOnGrid, strike: float) -> tuple[PathFunction, ...]:
        if (known := geometric_put(self.claim.window, grid, strike)) is None:
            return european_puts(grid, strike + grid.escrow[-1])
        nodes, weights = grid.averaging(self.claim.window)
        log_forward = weights @ grid.log_forwards[nodes]

        def control(path: SimulatedPaths) -> Floats:
            average = np.exp(np.einsum("i,ij->j", weights, path.paths.log_ratios[nodes]) + log_forward)
            return np.asarray((np.maximum(strike - average, 0.0) - known) / strike)

        return (control,)

    def unhedged_upside(self) -> float:
        return self.spot if self.claim.geometric and self.claim.sign > 0.0 else 0.0


class _ForAverageStrike(_Tuned[AverageStrikeClaim]):
    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        nodes, weights = grid.averaging(self.claim.window)

        def average_surprise(path: SimulatedPaths) -> Floats:
            return np.asarray(np.einsum("i,ij->j", weights, np.exp(path.paths.log_ratios[nodes])) - 1.0)

        return None, usual_controls(grid, average_surprise)

    def unhedged_upside(self) -> float:
        return self.spot


class _ForLookback(_Tuned[LookbackClaim]):
    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        puts = european_puts(grid, self.claim.strike or grid.forward + grid.escrow[-1])
        return _forward_hedge(grid, max(self.claim.sign, 0.0)), usual_controls(grid) + puts

    def unhedged_upside(self) -> float:
        return self.spot if self.claim.watches_maximum else 0.0

    def unseen_variance_value(self, tail_moment: Callable[[float], float], mean_variance: float) -> float:
        is_exposed = self.claim.watches_maximum and not self.claim.window.fixings
        return 0.5 * self.spot * tail_moment(1.0) if is_exposed else 0.0


class _ForForwardStart(_Tuned[ForwardStartClaim]):
    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        start = grid.node(self.claim.window.start)
        expected_strike = self.claim.strike * math.exp(grid.log_forwards[start])

        def start_surprise(path: SimulatedPaths) -> Floats:
            return np.asarray(np.expm1(path.paths.log_ratios[start]))

        def hedge(path: SimulatedPaths) -> Floats:
            return grid.forward * path.price_surprise - expected_strike * start_surprise(path)

        return hedge if self.claim.sign > 0.0 else None, usual_controls(grid, start_surprise)

    def unhedged_upside(self) -> float:
        """Once it is hedged it is a put, whose strike grows with the price at the start."""
        return self.spot * self.claim.strike


class _ForCliquet(_Tuned[CliquetClaim]):
    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        nodes = grid.nodes(self.claim.window.return_times())

        def mean_return(path: SimulatedPaths) -> Floats:
            return np.asarray(np.exp(np.diff(path.paths.log_ratios[nodes], axis=0)).mean(axis=0) - 1.0)

        return None, usual_controls(grid, mean_return)

    def unhedged_upside(self) -> float:
        return float(min(max(self.claim.caps), self.claim.global_cap) == math.inf)


class _ForVariance(_Tuned[VarianceClaim]):
    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        claim, model, first = self.claim, grid.model, grid.node(self.claim.window.start)
        expected = model.mean_variation(grid.expiry) - model.mean_variation(grid.times[first])

        def hedge(path: SimulatedPaths) -> Floats:
            return (path.paths.variation(first) - expected) / claim.window.length

        # Where the variance cannot be a control, it still hedges a payoff that grows in step with it.
        is_linear = claim.pays in (VariancePayoff.VARIANCE_SWAP, VariancePayoff.CALL) and claim.cap == math.inf
        is_hedged = is_linear and wild_variance(model, grid.expiry)
        return hedge if is_hedged else None, variance_controls(grid, first) + self._uncapped_swap(grid)

    def _uncapped_swap(self, grid: MarketOnGrid) -> tuple[PathFunction, ...]:
        claim = self.claim
        swap = dataclasses.replace(claim, pays=VariancePayoff.VARIANCE_SWAP, cap=math.inf)
        scenario = Scenario(dataclasses.replace(swap, strike=0.0), grid.model, grid.market)
        if swap == claim or not claim.window.fixings or TRANSFORMS.declines(scenario):
            return ()
        mean = transform_value(scenario)[0] / grid.discounts[-1]
        return (lambda path: (claim.realised_variance(path) - mean) / (mean or 1.0),)

    def default_tolerance(self) -> float:
        return 1e-4 if self.claim.pays is VariancePayoff.VOLATILITY_SWAP else 5e-5

    def rare_event_size(self, variance: float) -> float:
        return min(variance / self.claim.window.length, 1.0)

    def unseen_variance_value(self, tail_moment: Callable[[float], float], mean_variance: float) -> float:
        """Where the variance's integral I is huge, the log price falls by I/2, which squared returns also count."""
        claim, window = self.claim, self.claim.window
        if claim.cap < math.inf or claim.pays is VariancePayoff.PUT:
            return 0.0
        squared_drifts = 0.25 / (window.fixings * window.length) if window.fixings else 0.0
        if claim.pays is VariancePayoff.VOLATILITY_SWAP:
            return tail_moment(0.5) / math.sqrt(window.length) + math.sqrt(squared_drifts) * tail_moment(1.0)
        return squared_drifts * tail_moment(2.0)


class _ForCorridor(_ForVariance):
    claim: CorridorClaim

    def hedge_and_controls(self, grid: MarketOnGrid) -> HedgeAndControls:
        return None, usual_controls(grid) + european_puts(grid, self.claim.lower, self.claim.upper)


class _ForStructured(VarianceReduction[StructuredClaim]):
    def estimator(self, grid: MarketOnGrid) -> Estimator:
        """With no control variate, and no right to end it. A plan builds a better one."""
        payments = StructuredPayments(self.claim, grid, policy=None, smoothed=False)
        return Estimator(grid, lambda path: payments.walked(path).payments.sum(axis=0), least_width=LEAST_WIDTH)

    def check_payoff(self) -> None:
        """Its rule sees one row of paths at a time, and the tests have checked each."""

    def default_tolerance(self) -> float:
        return self.claim.default_tolerance


_REGISTERED: dict[type[Claim], type[VarianceReduction[Any]]] = {
    OptionClaim: _ForOption,
    ScheduledClaim: _Tuned,
    AsianClaim: _ForAsian,
    AverageStrikeClaim: _ForAverageStrike,
    LookbackClaim: _ForLookback,
    ForwardStartClaim: _ForForwardStart,
    CliquetClaim: _ForCliquet,
    VarianceClaim: _ForVariance,
    CorridorClaim: _ForCorridor,
}
"""By the exact type, because a subclass may pay something else."""


def variance_reduction(claim: Claim, spot: float) -> VarianceReduction[Any]:
    return _REGISTERED.get(type(claim), _ForStructured if claim.by_fixing else VarianceReduction)(claim, spot)
