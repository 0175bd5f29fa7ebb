"""What a model is: its parameters, its table, and a way to price."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heston_xl.errors import InputError, listed, percent_hint, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.models.affine import RHO, SIGMA, UNTIL, Affine
from heston_xl.models.diffusion import Diffusion, LeverageProblem, QuantoDrift
from heston_xl.models.kernel import Kernel, compile_kernel
from heston_xl.models.mixture import NormalMixture
from heston_xl.models.own_europeans import OwnEuropeans
from heston_xl.models.slv.surface import LocalVolSurface
from heston_xl.models.stepping import Dynamics
from heston_xl.numerics.arrays import Floats

GREEK_PARAMETERS = ("vol0", "vol_long", "kappa", "vol_of_vol", "rho")
"""The columns that every model's table has, and by which FINCAD's statistics 5 to 9 differentiate."""

VARIANCE_NAMES = {"v0": "vol0", "theta": "vol_long"}
"""The usual names of the two variances, each with the volatility whose square it is."""

_LARGEST = 1e50  # Its square must not overflow.
_LARGEST_LIKELY = {"vol0": 3.0, "kappa": 100.0}  # For any other parameter it is the end of its usual range, or 1.
_TWICE_DIVIDED_VOLS = (0.0012, 0.005)  # Such as 0.2% for 20%. Still smaller ones are meant to switch the variance off.

Record = Mapping[str, float]
"""A row of a model's table, without its blanks. `until` is in years from the value date."""


@dataclass(frozen=True)
class Parameter:
    """A model parameter: its legal values, and where a fit looks for it by default."""

    name: str
    meaning: str
    legal: tuple[float, float]
    usual: tuple[float, float]
    row: int = 0  # of the model's table

    def check(self, value: float, where: str = "") -> None:
        """Raises `InputError` unless the value is legal. `where` leads the message."""
        low, high = self.legal
        if low <= value <= high and abs(value) <= _LARGEST:
            return
        subject = f"{where}{self.meaning} ({self.name})"
        if low <= value <= high:
            raise refusal(subject, value, f"be at most {show(_LARGEST)}")
        if high == np.inf:
            raise refusal(subject, value, f"be a finite number, {show(low)} or more")
        hint = percent_hint(value, high) if abs(value) > 1.0 else ""
        raise refusal(subject, value, f"lie between {show(low)} and {show(high)}", hint)

    def is_likely(self, value: float) -> bool:
        """Whether a market could give it. One that is larger has nearly always lost its percent sign."""
        return abs(value) <= _LARGEST_LIKELY.get(self.name, max(*map(abs, self.usual), 1.0))


class Model:
    """A model is a frozen dataclass. The defaults here suit one whose fields are its `parameters`.

    It declares what it can do, and each engine takes the models that it can use:

    - With a `log_moment_kernel` (see `kernel`), or as a `NormalMixture` or an `OwnEuropeans`, it prices Europeans and
      can be fitted.
    - With `affine` it also gets the transforms and the simulation, and with one variance and no jumps the grid.
    - With `dynamics` and `mean_variance` it is simulated by a step of its own.
    """

    name: ClassVar[str]
    columns: ClassVar[tuple[str, ...]] = GREEK_PARAMETERS
    log_moment_kernel: ClassVar[Kernel | None] = None
    has_periods: ClassVar[bool] = False
    """Whether each row of its table holds until a date."""
    has_feller_condition: ClassVar[bool] = False
    """Whether kappa, vol_long and vol_of_vol, in each row of its table, drive a square-root variance."""
    given_in_a_fit: ClassVar[Mapping[str, float]] = {}
    """The parameters that option quotes cannot tell, and that a fit must therefore be given, each with an example."""
    vol_tolerance: ClassVar[float] = 0.0
    """The error allowed in an implied volatility, for a model whose pricer is not exact."""

    def __dir__(self) -> list[str]:
        """What a notebook offers. The rest is for the engines, and may change."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return ["name", *(field.name for field in fields if not field.name.startswith("_"))]

    def __post_init__(self) -> None:
        self._check(self.parameters)

    def _check(self, parameters: Sequence[Parameter]) -> None:
        for parameter in parameters:
            given = getattr(self, parameter.name)
            try:
                value = float(given)
            except (TypeError, ValueError, OverflowError):
                raise refusal(parameter.name, given, "be a number") from None
            parameter.check(value)
            object.__setattr__(self, parameter.name, value)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        raise NotImplementedError

    @property
    def values(self) -> Floats:
        """In the order of `parameters`."""
        return np.array([getattr(self, parameter.name) for parameter in self.parameters])

    @functools.cached_property
    def scale_warnings(self) -> tuple[str, ...]:
        """About values that are legal, but so far out of scale that their units are probably wrong."""
        given = [*zip(self.parameters, self.values.tolist(), strict=True)]
        if large := [(each.name, value) for each, value in given if not each.is_likely(value)]:
            first = large[0][1]
            return (
                f"The model has {_named(large)}, far out of scale. Parameters are decimals, not percent: "
                f"{show(first)} is read as {100.0 * first:,.6g}%, and {show(first)}% is written {first / 100.0:.6g}.",
            )
        vols = [(each.name, value) for each, value in given if each.name in VARIANCE_NAMES.values()]
        if _TWICE_DIVIDED_VOLS[0] < max((value for _, value in vols), default=0.0) < _TWICE_DIVIDED_VOLS[1]:
            return (f"The model has {_named(vols)}, far out of scale. A volatility of 20% is written 0.2.",)
        return ()

    def with_values(self, values: Floats) -> Self:
        """The same kind of model, at other values."""
        return type(self)(*values.tolist())

    def records(self) -> list[Record]:
        rows: list[dict[str, float]] = [{} for _ in range(self.parameters[-1].row + 1)]
        for parameter, value in zip(self.parameters, self.values.tolist(), strict=True):
            rows[parameter.row][parameter.name] = value
        return list(rows)

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Self:
        """The model of a table. A column that it does not have must be blank or 0."""
        require_rows(cls, records, 1)
        names = [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]
        return cls(*record_values(cls, records[0], names))

    @classmethod
    def on_surface(cls, records: Sequence[Record], surface: LocalVolSurface) -> Self:
        """The model of a table that comes with a surface of local volatility."""
        raise InputError(f"the model {cls.name} takes no surface, but one comes with it. Its name should be slv.")

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """Where to begin a fit, best first, given the five values of a Heston fit to the same quotes."""
        raise InputError(f"The model {cls.name} cannot be fitted: it gives no starting values.")

    def canonical(self) -> Self:
        """Of the sets of values that are this same model, the one to report."""
        return self

    @classmethod
    def has_european_formula(cls) -> bool:
        return cls.log_moment_kernel is not None or issubclass(cls, NormalMixture | OwnEuropeans)

    @property
    def can_be_simulated(self) -> bool:
        return any(each is not None for each in (self.affine, self.leverage, self.dynamics))

    @property
    def kernel(self) -> int:
        if (kernel := type(self).log_moment_kernel) is None:
            raise InputError(f"This needs a characteristic function, and the model {self.name} has none.")
        return int(compile_kernel(kernel).address)

    @functools.cached_property
    def kernel_input(self) -> Floats:
        return self.values

    @property
    def gradient_size(self) -> int:
        return len(self.parameters)

    @property
    def affine(self) -> Affine | None:
        """The model as square-root variances and jumps, if it is of that kind."""
        return None

    @property
    def diffusion(self) -> Diffusion | None:
        """The model as the grid takes it, if the price and one square-root variance are its whole state."""
        affine = self.affine
        return Diffusion(affine.factors[0]) if affine and affine.one_variance else None

    @property
    def leverage(self) -> LeverageProblem | None:
        """What multiplies the volatility, under stochastic local volatility."""
        return None

    def as_quanto(self, drift: QuantoDrift) -> "Model":
        """The same price and variance, as a holder who is paid in another currency sees them."""
        raise InputError(
            f"a quanto cannot be priced under the model {self.name}, since its drift is worked out only for one "
            "variance of Heston's kind, with no jumps and known rates. Use heston, piecewise or slv."
        )

    @property
    def dynamics(self) -> Dynamics | None:
        """Its own step for the simulation, if it is not `affine`."""
        return None

    def mean_variance(self, years: float) -> float:
        """The expected integral of the variance, without jumps."""
        if (affine := self.affine) is None:
            raise NotImplementedError
        return sum(factor.means(years)[1] for factor in affine.factors)

    def mean_variation(self, years: float) -> float:
        """The log price's expected quadratic variation, with its jumps."""
        from_jumps = affine.jumps.rate * years * affine.jumps.mean_square if (affine := self.affine) else 0.0
        return self.mean_variance(years) + from_jumps

    def feller_ratios(self) -> list[float]:
        """2κθ/σ² for each row of the table, if the model has the condition. From 1 up, the variance never reaches 0."""
        rows = self.records() if self.has_feller_condition else []
        ratios = [row["vol_long"] / row["vol_of_vol"] if row["vol_of_vol"] else math.inf for row in rows]
        return [2.0 * row["kappa"] * ratio * ratio for row, ratio in zip(rows, ratios, strict=True)]

    def direction(self, name: str, factor: int | None = None) -> Floats:
        """1 for each value that the Greek by this parameter moves, and 0 for the others.

        With a `factor`, only that row of the table moves (from 1), unless the parameter belongs to no one row.
        """
        named = np.array([parameter.name == name for parameter in self.parameters], float)
        if factor is None or named.sum() <= 1.0:
            return named
        return np.where([parameter.row + 1 == factor for parameter in self.parameters], named, 0.0)

    def size_of(self, name: str, factor: int | None = None) -> float:
        """That of the values which the Greek by this parameter moves. A bump is a share of it."""
        return float(self.values[self.direction(name, factor) > 0.0].max(initial=0.0))

    def reach_of(self, direction: Floats) -> float:
        """The years before which a move of its values in this direction changes nothing."""
        return 0.0

    def in_detail(self, detail: int) -> Self:
        """The same model, with any leverage found in this `LeverageProblem.detail`."""
        return self

    def move_with_price(self) -> Floats:
        """The expected change of each value per unit of the log price, from their correlation. Jumps do not count."""
        if (affine := self.affine) is None:
            raise InputError(f"the model {self.name} does not say how its volatility moves with the price.")
        variance, moves = sum(factor.v0 for factor in affine.factors), np.zeros(len(self.parameters))
        for place, (v0, periods) in zip(np.flatnonzero(self.direction("vol0")), affine.factors, strict=True):
            moves[place] = periods[0, RHO] * periods[0, SIGMA] * math.sqrt(v0) / (2.0 * variance or math.nan)
        return moves

    def for_theta(self) -> "Model":
        """The model whose kernel differentiates by time passing, where that differs from a later expiry."""
        return self

    @property
    def first_change(self) -> float:
        """The years until its first period ends."""
        return min((periods[0, UNTIL] for _, periods in (self.affine.factors if self.affine else ())), default=math.inf)

    def aged(self, years: float) -> Self:
        """The model after some time has passed."""
        return self


def shares_leverage_mesh(one: Model, other: Model) -> bool:
    """Whether any leverages of the two make much the same error, which then cancels in a difference."""
    first, second = (leverage and (leverage.origin or leverage) for leverage in (one.leverage, other.leverage))
    return first == second


def _named(values: Sequence[tuple[str, float]]) -> str:
    return listed(f"{name} = {show(value)}" for name, value in values)


def require_rows(model: type[Model], records: Sequence[Record], count: int) -> None:
    if len(records) != count:
        raise InputError(f"the table has {len(records)} rows, but the model {model.name} must have {count}.")


def record_values(model: type[Model], record: Record, names: Sequence[str]) -> list[float]:
    """The named values of a row, which must hold no others."""
    for name, value in record.items():
        if name not in names and value:
            raise refusal(name, value, f"be blank or 0 for the model {model.name}")
    for name in names:
        if name not in record:
            raise refusal(name, None, f"be a number for the model {model.name}")
    return [record[name] for name in names]


def checked_model(model: Model) -> Model:
    if not isinstance(model, Model):
        hint = "Give its attribute model." if isinstance(getattr(model, "model", None), Model) else ""
        raise refusal("model", model, "be a model, such as Heston(0.2, 0.25, 1.5, 0.6, -0.7)", hint)
    for text in model.scale_warnings:
        warn(text)
    return model
