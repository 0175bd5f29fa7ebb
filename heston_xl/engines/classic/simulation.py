"""A named scheme on the simulation's paths and payoffs, with a fixed number of each."""

import dataclasses
import math

import numpy as np

from heston_xl.engines.base import Valuation
from heston_xl.engines.classic.base import Declined
from heston_xl.engines.classic.variance_steps import ALFONSI, EULER_ON_VOLATILITY, named_dynamics
from heston_xl.engines.montecarlo.engine import LEAST_SQUARES_SIMULATION
from heston_xl.engines.montecarlo.paths import Steps
from heston_xl.engines.montecarlo.plan import STEP_SECONDS
from heston_xl.engines.montecarlo.process import Process, process_of
from heston_xl.engines.montecarlo.sampling import REPLICATES, Sampler, SimulationTask, replicate_values
from heston_xl.engines.montecarlo.timeline import MarketOnGrid, Timeline
from heston_xl.engines.montecarlo.variance_reduction import variance_reduction
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.models.heston import Heston
from heston_xl.models.stepping import LANES

_PATHS = 8192
_FEWEST_STEPS, _MOST_STEPS = 64, 1024  # unless the user sets them


def by_scheme(scheme: int | None, scenario: Scenario, settings: PricingSettings) -> Valuation:
    """None stands for QE. There is no control variate, which would hide a part of the scheme's bias."""
    claim, model, market = scenario
    assert isinstance(model, Heston)
    expiry = claim.window.expiry
    feller = 2.0 * model.kappa * model.vol_long**2 >= model.vol_of_vol**2
    if scheme == EULER_ON_VOLATILITY and not (feller and model.vol0):
        raise Declined("divides by the volatility, so it needs vol0 above 0 and the Feller condition, 2κθ ≥ σ²")
    if scheme == ALFONSI and model.vol_of_vol < 1e-6:
        raise Declined("divides by vol_of_vol, which is 0")
    # Whole doublings, so that a bump for a Greek seldom changes the random numbers
    usual = _FEWEST_STEPS << max(round(math.log2(expiry * max(model.kappa / 3.0, 1.0))), 0)
    process = process_of(model) if scheme is None else Process.of(named_dynamics(scheme, model))
    fewest = process.fewest_steps(expiry) if scheme is None else np.ones(1)
    steps = np.maximum(settings.steps or min(usual, _MOST_STEPS), fewest)
    timeline = Timeline.through(claim.event_times(market.spot), process.ends(expiry), market, steps)
    wanted = settings.paths or _PATHS * (4 if scheme == ALFONSI else 1)  # Its three-valued shocks waste Sobol points.
    paths = LANES * math.ceil(wanted / (LANES * REPLICATES))
    settings.check_time(2.0 * STEP_SECONDS * REPLICATES * paths * timeline.steps)

    estimator = variance_reduction(claim, market.spot).estimator(MarketOnGrid(timeline, model, market))
    steps_taken = Steps.each_recorded(timeline.times())
    task = SimulationTask(dataclasses.replace(estimator, controls=()), process, steps_taken, range(paths))
    values = replicate_values(*Sampler(settings.seed, settings.sobol, settings.threads).sums([task]))
    noise = float(values.std(ddof=1)) / math.sqrt(values.size)
    note = f"{REPLICATES * paths:,} paths of {timeline.steps} steps; standard error {noise:.2g}"
    return Valuation.of(float(values.mean()), note + ("" if feller else "; the Feller condition fails"), noise)


def least_squares(scenario: Scenario, settings: PricingSettings) -> Valuation:
    """The simulation, with an exercise policy that is fitted to paths in place of its lattice."""
    paths = settings.paths or 2 * _PATHS
    own = dataclasses.replace(
        settings, paths=paths, tolerance=None, max_seconds=settings.max_seconds / settings.repeats
    )
    found = LEAST_SQUARES_SIMULATION.prepare([scenario], (), own)[0].valuation()
    answer = Valuation.of(found.value, f"{paths:,} paths; its own error estimate is {found.error:.2g}")
    return dataclasses.replace(answer, seconds=settings.repeats * found.seconds)
