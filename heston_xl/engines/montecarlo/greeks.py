"""Greeks by repricing on the same random numbers. One that is mostly noise is withheld, unless its error is shown.

A small bump is noisy where the payoff has a kink or a jump, and a large one blurs the Greek. So each Greek's bump is
chosen in a trial on a few of the paths, and the Greek is then measured on all of them.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.bumps import Bumps, repricings
from heston_xl.engines.greek_errors import ordinary_move, ordinary_total_vol
from heston_xl.engines.montecarlo.plan import STANDARD_ERRORS, SimulationEstimate, SimulationPlan
from heston_xl.engines.montecarlo.settling import SETTLED, settled
from heston_xl.engines.montecarlo.sharpening import sharpened
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.statistics import GREEKS, error_of
from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Floats
from heston_xl.products.claim import Claim

_TRIAL_BUMPS = (0.00625, 0.0125, 0.025, 0.05)
_WIDEST_SHARE_OF_DISTANCE = 0.24  # Twice this bump is still central, with a node two steps away.
_SHARE_OF_BEND, _SHARE_OF_BEND_FOR_CURVATURE = 0.1, 0.2
_NARROWEST_BEND, _NEAR_YEARS = 1e-4, 0.25
_NEGLIGIBLE_SHARE = 0.5  # Delta is not sharpened once its noise is worth this share of the tolerance.
_SETTLED_WORTH = 0.04  # A Greek has also settled once its noise is worth this share of the tolerance.
_SETTLED_HIGHER_ORDER = 4e-3  # This takes the place of `SETTLED` for a second or third derivative.
_TRIAL_SHARE = 16  # The trial runs on one path in this many.
_BLUR_PER_SQUARED_BUMP = 5.0  # A bump is taken to blur a Greek by at least this share, even if the trial shows none.

_BLUR_CHECKS = {2.0: 0.5, 0.5: 4.0 / 3.0}
"""For each multiple of a bump, the blur per unit by which the Greek then changes. The blur grows as the bump's square.

The wider bump shows it with less noise. The narrower shows it where both are wider than the bend in the value.
"""
_WIDER_CHECK = {2.0: _BLUR_CHECKS[2.0]}

# First derivatives by a parameter or a rate bend slowly enough to need no trial.
_SMOOTH = frozenset(
    name for name, (inputs, _) in GREEKS.items() if inputs[0] not in ("spot", "years", "strike") and len(inputs) == 1
)
_USUAL_BUMP = 0.03
_WIDE_BUMP = 0.07  # At a trigger, the noise of a narrower bump would outweigh its blur.
_SMOOTH_BLUR_PER_SQUARED_BUMP = 0.5  # Their blur is not measured, but is taken to be this share of the Greek.

_LARGEST_ERRORS = ((0.1, math.inf), (0.25, 1.0), (math.inf, 0.01))
"""Each pair is a share of the Greek, and a share of what is negligible.

A Greek is given if two standard errors and its clear bias are within both of a pair.
"""


class _BumpedGreek(NamedTuple):
    name: str
    bump: float

    def scaled(self, multiple: float) -> "_BumpedGreek":
        return self if self.name in _SMOOTH else self._replace(bump=multiple * self.bump)


class _Measurement(NamedTuple):
    value: float
    noise: float
    clear_bias: float  # This stands out from the noise, and decides whether the Greek is withheld.
    likely_bias: float  # This may partly be noise, but the error must cover it.


def parameter_bump(claim: Claim) -> float:
    """The relative size of a bump of a parameter or a rate.

    A pathwise derivative would be far noisier. Where the variance reaches 0, as it does under nearly every fit, the
    path's derivative by a parameter has no finite variance.
    """
    return _WIDE_BUMP if claim.by_fixing else _USUAL_BUMP


def scenario_count(wanted: Collection[str]) -> float:
    """About how many repricings the Greeks take. Those that are not smooth share many, but need the trial too."""
    return repricings(_SMOOTH.intersection(wanted)) + min(repricings(set(wanted) - _SMOOTH), 30) * 2.0


def simulated_greeks(
    plan: SimulationPlan, wanted: Collection[str], factor: int | None, paths: range, negligible: float
) -> tuple[dict[str, float], dict[str, str]]:
    """The Greeks with their errors, and the reasons for those withheld.

    `negligible` is a change of value. A Greek's error is set against it over an ordinary move of its inputs.
    `paths` runs from those that each Greek takes to the most that delta may be `sharpened` with.
    """
    reasons = Bumps(plan.base, parameter_bump(plan.base.claim), factor).impossible(wanted)
    names = sorted((GREEKS.keys() & wanted) - reasons.keys())
    measured = _on_few_paths(plan, names, factor, paths, negligible) if plan.is_smooth else {}
    left = [name for name in names if name not in {greek.name for greek in measured}]
    measured |= _measured(plan, _best_bumps(plan, left, factor, paths.start), factor, paths.start)
    numbers = {}
    for (name, bump), found in measured.items():
        move = ordinary_move(plan.base, name)
        if name == "delta":
            found = _sharpened_delta(plan, bump, found, paths, _NEGLIGIBLE_SHARE * negligible / move)
        value, error = found.value, found.noise + found.likely_bias
        clear_error = 2.0 * found.noise / STANDARD_ERRORS + found.clear_bias
        share, worth = clear_error / abs(value) if value else math.inf, clear_error * move / negligible
        is_sharp = any(share <= most_share and worth <= most_worth for most_share, most_worth in _LARGEST_ERRORS)
        if is_sharp or error_of(name) in wanted:
            numbers[error_of(name)] = error
            numbers[name] = value if abs(value) * move > 1e-6 * negligible else 0.0  # Anything less is rounding.
        else:
            doubt = ", so even its sign is in doubt" if error > abs(value) else ""
            reasons[name] = (
                f"the simulation finds {name}, for one unit, only as {value:.3g} ± {error:.2g}{doubt}. Ask for more "
                f"paths, or use another method if one applies. To see it all the same, ask for {error_of(name)} too."
            )
    return numbers, reasons


def _on_few_paths(
    plan: SimulationPlan, names: list[str], factor: int | None, paths: range, negligible: float
) -> dict[_BumpedGreek, _Measurement]:
    """Those that settle. A smooth payoff needs no wide bump against noise, and so no trial."""

    def excess(greek: _BumpedGreek, found: _Measurement) -> float:
        worthless = _SETTLED_WORTH * negligible / ordinary_move(plan.base, greek.name)
        share = SETTLED if len(GREEKS[greek.name].inputs) == 1 else _SETTLED_HIGHER_ORDER
        return found.noise / max(share * abs(found.value), worthless)

    greeks = [_BumpedGreek(name, _TRIAL_BUMPS[0] if "spot" in GREEKS[name].inputs else _USUAL_BUMP) for name in names]
    return settled(greeks, lambda some, count: _measured(plan, some, factor, count, _WIDER_CHECK), excess, paths)


def _best_bumps(plan: SimulationPlan, names: list[str], factor: int | None, paths: int) -> list[_BumpedGreek]:
    """For so many paths, a trial on a few of them weighs each bump's noise against its blur."""
    candidates = [
        _BumpedGreek(name, bump) for name in names if name not in _SMOOTH for bump in _trial_bumps(plan.base, name)
    ]
    trial_paths = max(paths // (_TRIAL_SHARE * LANES), 1) * LANES
    trials = _measured(plan, [] if plan.base.claim.by_fixing else candidates, factor, trial_paths)

    def expected_error(candidate: _BumpedGreek) -> float:
        value, noise, bias, _ = trials[candidate]
        return noise / math.sqrt(_TRIAL_SHARE) + bias + abs(value) * _BLUR_PER_SQUARED_BUMP * candidate.bump**2

    def best(name: str) -> _BumpedGreek:
        if name in _SMOOTH:
            return _BumpedGreek(name, parameter_bump(plan.base.claim))
        own = [candidate for candidate in candidates if candidate.name == name]
        return min(own, key=expected_error) if len(own) > 1 else own[0]

    return [*map(best, names)]


def _sharpened_delta(
    plan: SimulationPlan, bump: float, found: _Measurement, paths: range, negligible: float
) -> _Measurement:
    claim, _, market = plan.base
    stencil = Bumps(plan.base, bump, None, claim.dry_run(market.spot).smooth_spots).stencil("delta")
    sharp, _ = sharpened(plan, stencil, SimulationEstimate(found.value, found.noise, 0.0, 0.0), paths, negligible)
    return found._replace(value=sharp.value, noise=sharp.noise)


def _trial_bumps(base: Scenario, greek: str) -> list[float]:
    """Beside a barrier the value bends over the distance to it, so a bump of the spot must be well within that.

    A structured claim is smoothed, and gets only one bump. A choice would make its Greeks jump from seed to seed.
    """
    if "spot" not in GREEKS[greek].inputs:
        return [_TRIAL_BUMPS[-2]] if base.claim.by_fixing else list(_TRIAL_BUMPS)
    spot = base.market.spot
    distance = min(abs(edge - spot) for edge in base.claim.dry_run(spot).smooth_spots) or math.inf
    widest = _WIDEST_SHARE_OF_DISTANCE * distance / Bumps(base, 1.0).spot_step()
    if base.claim.by_fixing:
        share = _SHARE_OF_BEND if greek == "delta" else _SHARE_OF_BEND_FOR_CURVATURE
        return [min(share * _bend_width(base) * spot / Bumps(base, 1.0).spot_step(), widest, max(_TRIAL_BUMPS))]
    return [bump * min(widest / max(_TRIAL_BUMPS), 1.0) for bump in _TRIAL_BUMPS]


def _bend_width(base: Scenario) -> float:
    """The relative move of the spot over which a structured claim's value bends, by its nearest trigger.

    A far trigger that is soon watched again acts as a continuous barrier does, and bends the value more gently.
    """
    claim, model, market = base
    years, times = min(claim.window.expiry, _NEAR_YEARS), claim.window.future_fixings()
    vol, distances = math.sqrt(model.mean_variation(years) / years), claim.by_fixing.trigger_distances(market.spot)
    is_like_a_barrier = distances > 2.0 * vol * np.sqrt(np.diff(times, append=math.inf))
    widths = np.hypot(vol * np.sqrt(times), np.where(is_like_a_barrier, 2.0, 0.5) * distances)
    return max(float(np.nanmin([*widths, ordinary_total_vol(model, claim.window.expiry)])), _NARROWEST_BEND)


def _measured(
    plan: SimulationPlan,
    greeks: Sequence[_BumpedGreek],
    factor: int | None,
    paths: int,
    blur_checks: Mapping[float, float] = _BLUR_CHECKS,
) -> dict[_BumpedGreek, _Measurement]:
    """All their scenarios are priced in one run, so that they share their random numbers and their paths."""
    if not greeks:
        return {}
    smooth_spots = plan.base.claim.dry_run(plan.base.market.spot).smooth_spots
    needed = [greek.scaled(multiple) for greek in greeks for multiple in (1.0, *blur_checks)]
    bumps = {greek.bump: Bumps(plan.base, greek.bump, factor, smooth_spots) for greek in needed}
    stencils = {greek: bumps[greek.bump].stencil(greek.name) for greek in needed}
    values = plan.replicate_values({scenario for stencil in stencils.values() for scenario, _ in stencil}, paths)

    def by_replicate(greek: _BumpedGreek) -> Floats:
        terms = [weight * values[scenario] for scenario, weight in stencils[greek]]
        return np.asarray(GREEKS[greek.name].unit * np.sum(terms, axis=0))

    def measurement(greek: _BumpedGreek) -> _Measurement:
        own = by_replicate(greek)
        found = plan.estimate(*own)
        changes = {each: plan.estimate(*(by_replicate(greek.scaled(each)) - own)) for each in blur_checks}

        def bias(noise_share: float) -> float:
            """Of the time step and of the bump, as far as each passes this share of its own noise."""
            blurs = (blur_checks[n] * (abs(each.value) - noise_share * each.noise) for n, each in changes.items())
            return max(found.bias - noise_share * found.bias_noise, 0.0) + max(0.0, *blurs)

        unmeasured = (greek.name in _SMOOTH) * _SMOOTH_BLUR_PER_SQUARED_BUMP * greek.bump**2 * abs(found.value)
        return _Measurement(found.value, found.noise, bias(1.0), bias(0.5) + unmeasured)

    return {greek: measurement(greek) for greek in greeks}
