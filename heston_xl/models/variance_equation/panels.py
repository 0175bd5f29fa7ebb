"""The moment function on the line w = ½ + iu, sampled on panels of frequencies that all strikes share.

Each panel is twice as wide as the last, and has Gauss's points. Once its mean phase is taken out the function is smooth
there, however slowly it decays. A panel gets a finer mesh until two meshes agree, and is halved if it is not smooth.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import legendre

from heston_xl.models.variance_equation.equation import ComplexArray, VarianceEquation
from heston_xl.models.variance_equation.march import corrections
from heston_xl.numerics.arrays import Floats, Indices, Mask
from heston_xl.progress import checkpoint

POINTS = 16
_ROOTS, _GAUSS_WEIGHTS = legendre.leggauss(POINTS)
_TO_LEGENDRE = legendre.legvander(_ROOTS, POINTS - 1) * _GAUSS_WEIGHTS[:, None] * (np.arange(POINTS) + 0.5)

_EDGES = np.append(0.0, 2.0 ** np.arange(-2, 31))  # The first panel is narrow, as there are poles at u = ±i/2.
_NEGLIGIBLE_MOMENT = 1e-13
_FEWEST_INTERVALS, _MOST_INTERVALS = 12, 192
_MOST_PANELS = 120

# These are for one panel, in units of an at-the-money option's value.
_MESH_GOAL, _SMOOTHNESS_GOAL = 2e-6, 1e-8
_FORWARD_GOAL = 1e-8
_HIGHEST_RESOLVED_VOL = 200.0  # The finest mesh's first cell then ends at a volatility of 0.3.


class Solved(NamedTuple):
    """A row for each set of powers w that share a mesh. The moment at each is exp(`log_affine`)·(1 + `corrections`)."""

    powers: ComplexArray
    log_affine: ComplexArray
    corrections: ComplexArray
    errors: Floats  # This is each moment's distance from that on a mesh half as fine.
    intervals: Indices  # of each row's mesh

    @classmethod
    def of(cls, equation: VarianceEquation, powers: ComplexArray, tolerances: Floats) -> Self:
        """A row's mesh is refined until its errors, each over its tolerance, add up to 1 or less."""
        log_affine = equation.affine_log_moments(powers.ravel()).reshape(powers.shape)
        intervals, errors = np.full(len(powers), _FEWEST_INTERVALS), np.zeros(powers.shape)
        found, rough = _on_meshes(equation, equation, powers, intervals), np.arange(len(powers))
        while rough.size and intervals.max() < _MOST_INTERVALS:
            checkpoint()
            intervals[rough] *= 2
            finer = _on_meshes(equation, equation, powers[rough], intervals[rough])
            errors[rough] = np.abs(finer - found[rough]) * np.exp(log_affine[rough].real)
            found[rough] = finer
            rough = np.flatnonzero(~((errors / tolerances).sum(axis=1) <= 1.0))
        return cls(powers, log_affine, found, errors, intervals)

    @property
    def moments(self) -> ComplexArray:
        return np.asarray(np.exp(self.log_affine) * (1.0 + self.corrections))

    def slopes(self, equation: VarianceEquation, bumps: list["BumpedEquation"]) -> ComplexArray:
        """The moments' derivative along each bump. The corrections are small, so theirs takes the coarser mesh."""
        intervals, moments, affine = self.intervals // 2, self.moments, np.exp(self.log_affine)
        unmoved, slopes = _on_meshes(equation, equation, self.powers, intervals), []
        for step, once, twice in bumps:
            checkpoint()
            near, far = (each.affine_log_moments(self.powers.ravel()).reshape(affine.shape) for each in (once, twice))
            of_logarithm = 2.0 * (near - self.log_affine) - 0.5 * (far - self.log_affine)
            of_correction = _on_meshes(once, equation, self.powers, intervals) - unmoved
            slopes.append((moments * of_logarithm + affine * of_correction) / step)
        return np.array(slopes)

    def where(self, wanted: Mask) -> Self:
        return type(self)(*(field[wanted] for field in self))  # type: ignore[arg-type]


class BumpedEquation(NamedTuple):
    """The equation with one input moved by `step`, and by twice that."""

    step: float
    once: VarianceEquation
    twice: VarianceEquation


def _on_meshes(
    equation: VarianceEquation, meshed_as: VarianceEquation, powers: ComplexArray, intervals: Indices
) -> ComplexArray:
    """The corrections, each row on its own mesh. A bumped equation keeps the meshes of the unbumped, `meshed_as`."""
    found = np.zeros_like(powers)
    if equation.is_affine:
        return found
    for count in set(intervals.tolist()):
        own = powers[intervals == count].ravel()
        solved = corrections(equation, own, meshed_as.highest_vols(own), count, meshed_as.vol0)
        found[intervals == count] = solved.reshape(-1, powers.shape[1])
    return found


class FrequencyPanels(NamedTuple):
    """A row of `solved` for each panel, in no order, with a column for each of its Gauss points."""

    solved: Solved

    @property
    def centres(self) -> Floats:
        return np.asarray(self.solved.powers.imag.mean(axis=1))

    @property
    def half_widths(self) -> Floats:
        return np.asarray(np.ptp(self.solved.powers.imag, axis=1) / np.ptp(_ROOTS))

    @property
    def phase_slopes(self) -> Floats:
        """How fast the moments turn across each panel, in radians per unit of frequency."""
        phases = self.solved.log_affine.imag
        return np.asarray((phases[:, -1] - phases[:, 0]) / np.ptp(self.solved.powers.imag, axis=1))

    @property
    def last_node(self) -> tuple[float, float]:
        """The highest frequency, and the size of the moment there."""
        last = self.centres.argmax()
        return float(self.solved.powers[last, -1].imag), float(np.abs(self.solved.moments[last, -1]))

    def legendre_series(self, samples: ComplexArray) -> ComplexArray:
        """Of functions that turn as the moments do, less that turning. The last two axes are panels and points."""
        return np.asarray(samples * np.exp(-1j * np.outer(self.phase_slopes * self.half_widths, _ROOTS)) @ _TO_LEGENDRE)

    def integrals(self, samples: Floats) -> Floats:
        """Over each panel."""
        return np.asarray(samples @ _GAUSS_WEIGHTS * self.half_widths)


@np.errstate(all="ignore")  # What overflows has an error that is not finite, and so gives no price.
def frequency_panels(equation: VarianceEquation) -> FrequencyPanels:
    """Starts with the panels on which Heston's part of the moment counts. Each pass halves some, or adds one more."""
    log_sizes = equation.affine_log_moments(0.5 + 1j * _EDGES).real
    total_vol = min(math.sqrt(max(-8.0 * log_sizes[0], 1e-30)), 1.0)  # Under Black's model, this is exact.
    reached = min(max(int((log_sizes > math.log(_NEGLIGIBLE_MOMENT)).sum()), 1), _EDGES.size - 1)
    lows, highs, kept = _EDGES[:reached], _EDGES[1 : reached + 1], list[Solved]()
    while lows.size:
        middles, half_widths = 0.5 * (lows + highs), 0.5 * (highs - lows)
        powers = 0.5 + 1j * (middles[:, None] + half_widths[:, None] * _ROOTS)
        weights = _importance(np.abs(powers), total_vol)
        solved = Solved.of(equation, powers, _MESH_GOAL / (weights * half_widths[:, None] * _GAUSS_WEIGHTS))
        new = FrequencyPanels(solved)
        roughness = np.abs(new.legendre_series(solved.moments * weights)[:, -2:]).sum(axis=1) * half_widths
        is_halved = roughness > _SMOOTHNESS_GOAL + new.integrals(solved.errors * weights)
        is_halved &= sum(len(each.powers) for each in kept) + 2 * lows.size < _MOST_PANELS
        kept.append(solved.where(~is_halved))
        # The corrections can grow along the line, so only the whole moment shows where to stop.
        _, size = new.last_node
        goes_on = highs.max() == _EDGES[reached] < _EDGES[-1] and size > 10.0 * _NEGLIGIBLE_MOMENT
        further = _EDGES[reached : reached + 2] if goes_on and np.isfinite(size) else np.empty(0)
        reached += bool(further.size)
        lows = np.concatenate([lows[is_halved], middles[is_halved], further[:1]])
        highs = np.concatenate([middles[is_halved], highs[is_halved], further[1:]])
    return FrequencyPanels(Solved._make(map(np.concatenate, zip(*kept, strict=True))))


def _importance(sizes: Floats, total_vol: float) -> Floats:
    """What a moment counts for in an option, plus a little of what it does in the option's delta and its gamma."""
    return np.asarray((1.0 / (total_vol * sizes**2) + 0.1 / sizes + 0.01 * total_vol) / math.pi)


@np.errstate(all="ignore")
def first_moment(equation: VarianceEquation) -> Solved:
    """E[S_T/F], which only a quanto drift moves from 1."""
    solved = Solved.of(equation, np.ones((1, 1), complex), np.full((1, 1), _FORWARD_GOAL))
    # Where ρσ > κ, the paths that carry the forward have a variance that grows exponentially. Meshes that reach so far
    # have today's variance in their first cell, and can agree on a number that means nothing.
    if equation.highest_vols(np.ones(1, complex))[0] > _HIGHEST_RESOLVED_VOL:
        return solved._replace(errors=np.full((1, 1), math.inf))
    return solved
