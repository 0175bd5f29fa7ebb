"""Greeks by bumping and repricing, for any engine. The engine keeps its mesh or its paths fixed meanwhile."""

import functools
import itertools
import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

from heston_xl.engines.scenario import Scenario, Shift
from heston_xl.engines.statistics import GREEKS, error_of
from heston_xl.market.dates import NOW
from heston_xl.models.base import GREEK_PARAMETERS

_CENTRAL, _UP, _DOWN = 0, 1, -1


class Bumps:
    """Finite differences around one scenario, to second order in the relative bump `size`.

    They are one-sided at the end of a parameter's range, or of `spot_range`. `factor` is as in `Shift`.
    """

    def __init__(
        self, base: Scenario, size: float, factor: int | None = None, spot_range: tuple[float, float] = (0.0, math.inf)
    ) -> None:
        self._base, self._size, self._factor, self._spot_range = base, size, factor, spot_range
        self._shifted: dict[tuple[tuple[str, float], ...], Scenario] = {}

    def impossible(self, wanted: Collection[str]) -> dict[str, str]:
        """The Greeks among `wanted` that no bump of this size can give, each with the reason."""
        claim, model, _ = self._base
        reasons = {}
        for greek in GREEKS.keys() & wanted:
            name = GREEKS[greek].inputs[-1]
            if name == "strike" and claim.strikes is None:
                reasons[greek] = "the product has no strike."
            elif name == "years" and not self._ages_whole:
                reasons[greek] = "the product has times of its own, and its `aged` does not bring them nearer."
            elif name in GREEK_PARAMETERS and not model.direction(name).any():
                reasons[greek] = f"the model {model.name} has no {name}."
            elif name in GREEK_PARAMETERS and self._parameter_step(name) is None:
                reasons[greek] = (
                    f"the rows' values of {name} lie at both ends of its range. Name one with the setting factor."
                )
        return reasons

    def greeks(self, revalue: Callable[[Scenario], float], wanted: Collection[str]) -> dict[str, float]:
        """The Greeks among `wanted` that are not `impossible`, and those of their errors that are wanted too.

        An error is the change when the bump is halved and then quartered, which shows both the blur and the rounding.
        """
        value_of, numbers = functools.cache(revalue), {}
        for greek in (GREEKS.keys() & wanted) - self.impossible(wanted).keys():
            numbers[greek] = self._difference(greek, value_of)
            if error_of(greek) in wanted:
                finer = (Bumps(self._base, self._size / n, self._factor, self._spot_range) for n in (2, 4))
                numbers[error_of(greek)] = sum(
                    abs(each._difference(greek, value_of) - numbers[greek]) for each in finer
                )
        return numbers

    def _difference(self, greek: str, value_of: Callable[[Scenario], float]) -> float:
        return GREEKS[greek].unit * sum(weight * value_of(scenario) for scenario, weight in self.stencil(greek))

    def stencil(self, greek: str) -> list[tuple[Scenario, float]]:
        """The scenarios and the weights whose sum is the Greek's derivative, before it is scaled by its unit."""
        inputs, axes = GREEKS[greek].inputs, []
        for name in dict.fromkeys(inputs):
            (step, side), order = self._step(name), inputs.count(name)
            axes.append([(name, count * step, weight / step**order) for count, weight in _weights(order, side)])
        return [
            (
                self._scenario(tuple((name, amount) for name, amount, _ in corner if amount)),
                math.prod(weight for _, _, weight in corner),
            )
            for corner in itertools.product(*axes)
        ]

    def nudge(self, greek: str) -> tuple[Scenario, float]:
        """For a first derivative and a tiny `size`: one scenario, and the Greek per unit of the change in value."""
        [name], unit = GREEKS[greek]
        step, side = self._step(name)
        amount = -step if side == _DOWN else step
        return self._scenario(((name, amount),)), unit / amount

    def spot_step(self) -> float:
        return self._relative_step * self._base.market.spot

    @functools.cached_property
    def _relative_step(self) -> float:
        """The spot and the strikes move by a share of a standard deviation, so that short options are resolved too."""
        claim, model, _ = self._base
        vol = max(model.size_of("vol0"), model.size_of("vol_long"))
        return self._size * min(max(5.0 * vol * math.sqrt(claim.window.expiry), 0.01), 1.0)

    @functools.cached_property
    def _time_step(self) -> float:
        """The value can bend sharply before a fixing or a dividend, so the step shrinks with the time until then."""
        return self._size * min(self._base.claim.window.expiry, 4.0 * self._base.next_event())

    @functools.cached_property
    def _ages_whole(self) -> bool:
        """Whether each of the claim's times comes nearer as time passes. One that stood still would spoil theta."""
        (claim, _, market), years = self._base, self._time_step
        expected, found = (
            claim.event_times(market.spot) - years,
            claim.aged(years, market.spot).event_times(market.spot),
        )
        nearest = np.searchsorted(expected, found - NOW).clip(max=expected.size - 1)
        return bool((np.abs(expected[nearest] - found) <= NOW).all())

    def _scenario(self, moves: tuple[tuple[str, float], ...]) -> Scenario:
        if not moves:
            return self._base
        if moves not in self._shifted:
            parameters = {name: amount for name, amount in moves if name in GREEK_PARAMETERS}
            others = {name: amount for name, amount in moves if name not in parameters}
            self._shifted[moves] = self._base.shifted(Shift(**others, parameters=parameters, factor=self._factor))
        return self._shifted[moves]

    def _step(self, name: str) -> tuple[float, int]:
        """How far an input moves, and to which side."""
        claim, _, market = self._base
        if name in GREEK_PARAMETERS:
            return self._parameter_step(name) or (math.nan, _CENTRAL)
        if name == "years":
            return self._time_step, _UP
        if name in ("rate", "dividend_yield"):
            return 0.1 * self._size, _CENTRAL
        if name == "strike":
            return self._relative_step * (min(claim.strikes or (1.0,)) or 0.01), _CENTRAL
        step, (lowest, highest) = self.spot_step(), self._spot_range
        return step, _UP if market.spot - 2 * step < lowest else _DOWN if market.spot + 2 * step > highest else _CENTRAL

    def _parameter_step(self, name: str) -> tuple[float, int] | None:
        """None if the model has no room to move the parameter."""
        model = self._base.model
        moved = model.direction(name, self._factor) > 0.0
        step = self._size * (1.0 if name == "rho" else max(model.size_of(name, self._factor), 0.1))
        legal = np.array([parameter.legal for parameter in model.parameters])[moved]
        for side, reach in ((_CENTRAL, (-step, step)), (_UP, (0.0, 2 * step)), (_DOWN, (-2 * step, 0.0))):
            ends = model.values[moved, None] + reach
            if (ends[:, 0] >= legal[:, 0]).all() and (ends[:, 1] <= legal[:, 1]).all():
                return step, side
        return None


def repricings(wanted: Collection[str]) -> int:
    """About how many scenarios the Greeks among these statistics take."""
    return sum(2 * len(GREEKS[greek].inputs) for greek in GREEKS.keys() & wanted)


@functools.cache
def _weights(order: int, side: int) -> Sequence[tuple[int, float]]:
    """The multiples of the step at which a derivative of this order is sampled, and their weights."""
    reach = (order + 1) // 2
    counts = [side * n for n in range(order + 2)] if side else list(range(-reach, reach + 1))
    powers = np.vander(counts, increasing=True).T
    weights = np.linalg.solve(powers, math.factorial(order) * np.eye(len(counts))[order]).round(12)
    return [(count, float(weight)) for count, weight in zip(counts, weights, strict=True) if weight]
