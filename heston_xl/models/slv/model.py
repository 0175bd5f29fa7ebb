"""Stochastic local volatility: Heston's variance v, with a leverage L that makes it reprice a surface.

    dS/S = (r - q) dt + L(t, x)√v dW,    dv = κ(θ - v) dt + mixing·σ√v dZ,    L² = σ_local² / E[v | x]

with x = ln(S/F). European options then depend on the surface alone (Gyöngy 1986).
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from heston_xl.errors import InputError, refusal
from heston_xl.models.affine import Factor
from heston_xl.models.base import GREEK_PARAMETERS, Model, Parameter, Record, record_values, require_rows
from heston_xl.models.diffusion import Diffusion, LeverageProblem, QuantoDrift
from heston_xl.models.heston import Heston
from heston_xl.models.own_europeans import EuropeanRows, OwnEuropeans
from heston_xl.models.quanto import QuantoModel
from heston_xl.models.slv import europeans
from heston_xl.models.slv.surface import LARGEST_LOCAL_VOL, LEAST_LOCAL_VOL, LocalVolSurface
from heston_xl.numerics.arrays import Floats

MIXING = Parameter("mixing", "share of the volatility of variance that is kept", legal=(0, 1), usual=(0, 1))
TABLE_PARAMETERS = (*Heston.parameters, MIXING)

_KNOT = Parameter("local_vol", "local volatility", legal=(LEAST_LOCAL_VOL, LARGEST_LOCAL_VOL), usual=(0.001, 5))
_FIRST_KNOT = len(TABLE_PARAMETERS)
_EXPIRY_SECONDS, _OPTION_SECONDS = 2e-3, 3e-6
_NO_SURFACE = (
    "the model slv needs its surface of local volatility, which a table of parameters lacks. Give the whole table "
    "that hxCalibrate returns, or the file of calibrate --snapshot."
)


@dataclass(frozen=True)
class StochasticLocalVol(Model, OwnEuropeans):
    """Heston's model with a local volatility on top, so that it reprices every quote. `calibrate` fits one.

    vol0, vol_long, kappa, vol_of_vol, rho: as in `Heston`.
    surface: a `LocalVolSurface`, which alone sets the prices of European options.
    mixing: what vol_of_vol is multiplied by, from 0 for pure local volatility to 1.
    """

    vol0: float
    vol_long: float
    kappa: float
    vol_of_vol: float
    rho: float
    surface: LocalVolSurface
    mixing: float = 1.0
    _origin: LeverageProblem | None = field(default=None, repr=False, kw_only=True)
    _detail: int = field(default=0, repr=False, kw_only=True)
    _gives_greeks: bool = field(default=False, repr=False, kw_only=True)

    name = "slv"
    columns = (*GREEK_PARAMETERS, MIXING.name)
    has_feller_condition = True
    vol_tolerance = 2e-4

    def __post_init__(self) -> None:
        if not isinstance(self.surface, LocalVolSurface):
            raise refusal("surface", self.surface, "be a LocalVolSurface")
        self._check(TABLE_PARAMETERS)
        if not self.vol0 and not self.kappa * self.vol_long:
            raise refusal("vol0", self.vol0, "be above 0 under slv, unless kappa and vol_long are")

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of its table, and then the volatility at each knot of the surface."""
        return TABLE_PARAMETERS + (_KNOT,) * self.surface.vols.size

    @functools.cached_property
    def values(self) -> Floats:
        return np.append([getattr(self, name) for name in self.columns], self.surface.vols)

    @functools.cached_property
    def scale_warnings(self) -> tuple[str, ...]:
        return Heston(self.vol0, self.vol_long, self.kappa, self.vol_of_vol, self.rho).scale_warnings

    def with_values(self, values: Floats) -> Self:
        named = dict(zip(self.columns, values[:_FIRST_KNOT].tolist(), strict=True))
        is_same = np.array_equal(values[_FIRST_KNOT:], self.surface.vols)
        return self._shifted(self.surface if is_same else self.surface.with_vols(values[_FIRST_KNOT:]), **named)

    def aged(self, years: float) -> Self:
        if not years:
            return self
        surface = self.surface.aged(years)
        is_slight = 0.0 < years < 0.5 * self.surface.expiries[0]
        return self._shifted(surface) if is_slight else self.with_surface(surface)

    def with_surface(self, surface: LocalVolSurface) -> Self:
        """For one that may be far from its own, and so needs meshes of its own."""
        return dataclasses.replace(self, surface=surface, _origin=None)

    def with_mixing(self, mixing: float) -> Self:
        return dataclasses.replace(self, mixing=mixing, _origin=None)

    def in_detail(self, detail: int) -> Self:
        return dataclasses.replace(self, _detail=detail)

    def _shifted(self, surface: LocalVolSurface, **named: float) -> Self:
        origin = self._origin or self.leverage._replace(detail=0)
        return dataclasses.replace(self, surface=surface, _origin=origin, **named)  # type: ignore[arg-type]

    def records(self) -> list[Record]:
        return [{name: getattr(self, name) for name in self.columns}]

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Self:
        raise InputError(_NO_SURFACE)

    @classmethod
    def on_surface(cls, records: Sequence[Record], surface: LocalVolSurface) -> Self:
        require_rows(cls, records, 1)
        vol0, vol_long, kappa, vol_of_vol, rho, mixing = record_values(cls, records[0], cls.columns)
        return cls(vol0, vol_long, kappa, vol_of_vol, rho, surface, mixing)

    def feller_ratios(self) -> list[float]:
        return Heston(self.vol0, self.vol_long, self.kappa, self.mixing * self.vol_of_vol, self.rho).feller_ratios()

    def direction(self, name: str, factor: int | None = None) -> Floats:
        """The leverage undoes a move of vol0, so vega moves the local volatility instead."""
        return super().direction(_KNOT.name if name == "vol0" else name, factor)

    def size_of(self, name: str, factor: int | None = None) -> float:
        if name not in ("vol0", "vol_long"):
            return super().size_of(name, factor)
        expiry = float(self.surface.expiries[-1])
        return europeans.money_deviation(self.surface, expiry) / math.sqrt(expiry)

    def reach_of(self, direction: Floats) -> float:
        moved = np.flatnonzero(direction)[0] - _FIRST_KNOT
        starts = np.repeat([0.0, *self.surface.expiries[:-1]], [len(each.knots) for each in self.surface.slices])
        return float(starts[moved]) if moved > 0 else 0.0

    def move_with_price(self) -> Floats:
        raise InputError("under slv it is not offered. Use sticky_strike_delta, or the model heston.")

    def for_theta(self) -> Self:
        """It also gives the whole of vega as the first knot's, since a derivative for each knot takes far longer."""
        return dataclasses.replace(self, _gives_greeks=True)

    @property
    def first_change(self) -> float:
        return float(self.surface.expiries[0])

    def european_rows(self, years: Floats, log_strikes: Floats, digital: bool, derivatives: bool) -> EuropeanRows:
        if not derivatives:
            return europeans.surface_options(self.surface, years, log_strikes, digital)
        slopes = europeans.Slopes.GREEKS if self._gives_greeks else europeans.Slopes.KNOTS
        found, error = europeans.surface_options(self.surface, years, log_strikes, digital, slopes)
        unlisted = self.surface.vols.size - 1 if self._gives_greeks else 0
        by_table, by_other_knots = (np.zeros((count, years.size)) for count in (_FIRST_KNOT, unlisted))
        return EuropeanRows(np.vstack([found[:4], by_table, found[4:], by_other_knots]), error)

    def european_seconds(self, expiries: int, options: int) -> float:
        return expiries * _EXPIRY_SECONDS + options * _OPTION_SECONDS

    def mean_variance(self, years: float) -> float:
        """With the leverage. It is the value of the log contract (Neuberger 1994)."""
        return -2.0 * float(europeans.log_moments(self.surface, float(years))[0]) if years > 0.0 else 0.0

    @functools.cached_property
    def leverage(self) -> LeverageProblem:
        variance = self.vol0**2, self.kappa, self.vol_long**2, self.mixing * self.vol_of_vol, self.rho
        return LeverageProblem(*variance, self.surface, self._origin, self._detail)

    @functools.cached_property
    def diffusion(self) -> Diffusion:
        v0, *others = self.leverage[:5]
        return Diffusion(Factor(v0, np.array([[math.inf, *others]])))

    def as_quanto(self, drift: QuantoDrift) -> Model:
        return QuantoModel.of(self, drift)
