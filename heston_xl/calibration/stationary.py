"""An objective near its minimum: which directions are free to move, and its curvature along them."""

import functools

import numpy as np

from heston_xl.calibration.losses import Loss
from heston_xl.calibration.objective import PenalisedLoss, typical_sizes
from heston_xl.calibration.problem import ON_BOUND
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.progress import checkpoint

_STEP = 1e-4  # of a parameter's typical size
_PERFECT = 1e-8  # Residuals below this share of the resolution are rounding.
_FELLER_NAMES, _FELLER_POWERS = ("kappa", "vol_long", "vol_of_vol"), np.array([1.0, 2.0, -2.0])


class CentredLoss:
    """A loss whose residuals are less `offsets`."""

    def __init__(self, loss: Loss, offsets: Floats) -> None:
        self._loss, self._offsets, self.resolution = loss, offsets, loss.resolution

    def __call__(self, values: Floats, with_jacobian: bool) -> tuple[Floats, Floats]:
        residuals, jacobian = self._loss(values, with_jacobian)
        return residuals - self._offsets, jacobian


class StationaryPoint:
    """The loss at a model that is taken as its minimum within the bounds.

    A search stops a little short. The part of the residuals that a further step would remove is taken off them, so
    that the model is an exact minimum, and only a change of the quotes moves it.

    anchor: the pull towards the model that keeps still what the quotes do not identify. Moving a parameter by its
        typical size costs as much as missing every quote by this many hundredths of a volatility point.
    """

    def __init__(self, loss: Loss, model: Model, lower: Floats, upper: Floats, feller: bool, anchor: float) -> None:
        self._loss, self._values = loss, model.values
        self._sizes = typical_sizes(model.parameters, self._values)
        self._unit = float(np.linalg.norm(loss.resolution))
        self._stiffness = anchor * self._unit
        self._room = np.minimum(self._values - lower, upper - self._values)
        self.held: Mask = self._room <= ON_BOUND
        self.feller_places = _active_feller_places(model) if feller else []
        self._normals = np.zeros((len(self.feller_places), self._values.size))  # These are gradients of ln(2κθ/σ²).
        for normal, places in zip(self._normals, self.feller_places, strict=True):
            normal[places] = _FELLER_POWERS / self._values[places]
        self._directions = self._free_directions()

        residuals, self._jacobian = self._linearised(loss, self._values)
        self.is_priced = bool(np.isfinite(residuals).all())
        slopes = self._directions.T @ self._jacobian
        normal = slopes @ slopes.T + self._stiffness**2 * np.eye(len(slopes))
        shortfall = np.linalg.solve(normal, slopes @ residuals)
        self._offsets, self._centre = shortfall @ slopes, self._values + self._directions @ shortfall
        self._residuals = residuals - self._offsets
        self.gradient = self._jacobian @ self._residuals

    def anchored(self, loss: Loss) -> Loss:
        """The same objective for other quotes, centred and with the anchor."""
        return PenalisedLoss(CentredLoss(loss, self._offsets), np.diag(self._stiffness / self._sizes), self._centre)

    def gradient_terms(self, loss: Loss) -> Floats:
        """For the same objective on other quotes: each residual's part of the gradient, in a column."""
        residuals, jacobian = self._linearised(loss, self._values)
        return jacobian * (residuals - self._offsets)

    def response(self, gradient_changes: Floats) -> Floats:
        """How the minimum moves, by the implicit function theorem, for each column of changes in the gradient."""
        curvatures, axes = self._curvatures_and_axes
        return np.asarray(-(axes / (np.abs(curvatures) + self._stiffness**2)) @ (axes.T @ gradient_changes))

    def loose(self, noise: float) -> Mask:
        """The parameters whose standard error is above their typical size, if each quote has this many resolutions
        of noise. One that has no effect at all, as rho has none with no vol of vol, is not among them.
        """
        curvatures, axes = self._curvatures_and_axes
        variances = axes**2 @ (1.0 / (np.abs(curvatures) + self._stiffness**2))
        errors = noise * np.sqrt(variances * np.mean(self._loss.resolution**2))
        has_effect = np.linalg.norm(self._jacobian, axis=1) * self._sizes > _PERFECT * self._unit
        return np.asarray(has_effect & (errors > self._sizes))

    @functools.cached_property
    def _curvatures_and_axes(self) -> tuple[Floats, Floats]:
        """The Hessian's eigenvalues among the free directions, and their axes as columns of parameter changes."""
        curvatures, vectors = np.linalg.eigh(self._directions.T @ self._hessian() @ self._directions)
        return curvatures, self._directions @ vectors

    def _hessian(self) -> Floats:
        """That of the Lagrangian. The residuals' own curvature comes from differences of the exact Jacobian."""
        size, free = self._values.size, ~self.held
        second_order = np.zeros((size, size))
        if np.linalg.norm(self._residuals) > _PERFECT * self._unit:
            for place in np.flatnonzero(free).tolist():
                step = np.zeros(size)
                step[place] = min(_STEP * self._sizes[place], 0.5 * self._room[place])
                up, down = (self._linearised(self._loss, self._values + move)[1] for move in (step, -step))
                second_order[place] = (up - down) @ self._residuals / (2.0 * step[place])
        hessian = self._jacobian @ self._jacobian.T + 0.5 * (second_order + second_order.T)
        multipliers = np.linalg.lstsq(self._normals[:, free].T, self.gradient[free], rcond=None)[0]
        for multiplier, places in zip(multipliers, self.feller_places, strict=True):
            hessian[places, places] += multiplier * _FELLER_POWERS / self._values[places] ** 2
        return np.asarray(hessian)

    def _free_directions(self) -> Floats:
        """Columns that move no held parameter and keep each binding Feller ratio. They are orthonormal in sizes."""
        directions = np.diag(self._sizes)[:, ~self.held]
        for normal in self._normals:
            if (across := normal @ directions).any():
                directions = directions @ np.linalg.svd(across[None, :])[2][1:].T
        return directions

    @staticmethod
    def _linearised(loss: Loss, values: Floats) -> tuple[Floats, Floats]:
        """As in the search, a slope that does not exist counts as 0."""
        checkpoint()
        residuals, jacobian = loss(values, True)
        return residuals, np.where(np.isfinite(jacobian), jacobian, 0.0)


def _active_feller_places(model: Model) -> list[list[int]]:
    """The places of kappa, vol_long and vol_of_vol in each row whose Feller condition binds."""
    places = {(parameter.name, parameter.row): place for place, parameter in enumerate(model.parameters)}
    rows = [row for row, ratio in enumerate(model.feller_ratios()) if 0.0 < ratio * (1.0 - ON_BOUND) < 1.0]
    return [[places[name, row] for name in _FELLER_NAMES] for row in rows]
