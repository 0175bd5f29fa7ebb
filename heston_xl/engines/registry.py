"""The engines, best first. Each is loaded only if those before it decline, since a first cell pays for imports."""

from collections.abc import Callable, Iterator

from heston_xl.engines.base import Engine
from heston_xl.engines.fourier.engine import FOURIER
from heston_xl.engines.quanto import for_quantos, require_possible_correlations
from heston_xl.engines.random_rates import require_known_rates
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import AUTO
from heston_xl.errors import InputError

OWN_METHODS = (AUTO, "exact", "pde", "mc")
"""Any other value of the setting `method` is one of the literature's named methods, in `classic`."""


def _transforms() -> Engine:
    from heston_xl.engines.transforms.engine import TRANSFORMS

    return TRANSFORMS


def _grid() -> Engine:
    from heston_xl.engines.pde.engine import GRID

    return GRID


def _simulation() -> Engine:
    from heston_xl.engines.montecarlo.engine import SIMULATION

    return SIMULATION


_ENGINES: tuple[Callable[[], Engine], ...] = (lambda: FOURIER, _transforms, _grid, _simulation)


def engines_for(scenario: Scenario) -> Iterator[Engine]:
    """Those that can price it, best first."""
    return (engine for load in _ENGINES if (engine := _suited(load(), scenario)).declines(scenario) is None)


def _suited(engine: Engine, scenario: Scenario) -> Engine:
    return for_quantos(engine) if scenario.claim.quanto else engine


def engine_for(scenario: Scenario, method: str) -> Engine:
    """A claim with no time left is worth its payoff, whatever the method."""
    if not scenario.claim.window.expiry:
        return FOURIER
    require_possible_correlations(scenario)
    require_known_rates(scenario)
    if method not in OWN_METHODS:
        from heston_xl.engines.classic.engine import NamedEngine

        return NamedEngine.called(method)
    for engine in engines_for(scenario):
        if method in (AUTO, engine.method):
            return engine
    if others := " or ".join(engine.method for engine in engines_for(scenario)):
        raise InputError(f"method={method} cannot price this trade under {scenario.model.name}. It needs {others}.")
    last_resort = _suited(_ENGINES[-1](), scenario)
    raise InputError(f"no method can price this trade: method={last_resort.method} {last_resort.declines(scenario)}.")
