"""The settings of a fit: as the core takes them, and as a user gives them in cells, flags or keywords."""

import functools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypedDict, get_args

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.losses import ErrorMetric
from heston_xl.calibration.optimisers import OPTIMISERS, Optimiser, OptimiserSettings
from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.errors import InputError, refusal
from heston_xl.market.chain import Quotes
from heston_xl.models.base import VARIANCE_NAMES, Model
from heston_xl.models.heston import Heston
from heston_xl.models.registry import MODELS
from heston_xl.models.slv.model import MIXING, StochasticLocalVol
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.settings import Setting, count, declared_settings, one_of
from heston_xl.serial_dates import DAYS_A_YEAR

LossName = Literal["vol", "price", "relative", "vega"]
QuoteWeights = Literal["equal", "bid-ask", "vega", "expiry", "volume", "open_interest", "weight"]
OptimiserName = Literal["Levenberg-Marquardt", "LM", "downhill simplex", "simplex", "differential evolution", "DE"]
NamedStart = Literal["gauthier-rivaille"]


@dataclass(frozen=True, kw_only=True)
class FitSettings(OptimiserSettings):
    """`FitKeywords` explains the fields that a user can set. The last five serve FINCAD's conventions.

    loss: "chi-squared" divides each price error by its vega and by the quote's uncertainty, in `Quotes.extras`.
    bounds: the lower and the upper, by a parameter's name. Equal bounds fix it.
    least_vega: the floor of each vega that scales or weighs an error, as a share of an at-the-money option's.
    term_structure_start: whether the first start reads kappa off the expiries.
    probe_iterations: how many more are tried on an unconverged fit, to tell whether it lies in a flat valley.
    """

    model: type[Model] = Heston
    loss: LossName | Literal["chi-squared"] = "vol"
    robust: bool = False
    weights: QuoteWeights | None = None
    feller: bool = False
    prior: tuple[float, ...] | None = None
    prior_weight: float = 0.1
    start: tuple[float, ...] | NamedStart | None = None
    starts: int | None = None
    max_seconds: float = LONGEST_SECONDS
    unconverged: Literal["refuse", "keep"] = "refuse"
    periods: tuple[float, ...] | None = None
    smoothing: float = 0.01
    knots: int = 9
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    metric: ErrorMetric = ErrorMetric.SQUARES
    method: FourierMethod = EXACT
    least_vega: float = 1e-4
    term_structure_start: bool = True
    probe_iterations: int = 50

    def __post_init__(self) -> None:
        if not self.model.has_european_formula():
            raise InputError(f"The model {self.model.name} cannot be fitted: it has no formula for European options.")

    @property
    def needs_vols(self) -> bool:
        return self.loss not in ("price", "relative")

    def weights_for(self, quotes: Quotes) -> QuoteWeights:
        return self.weights or ("weight" if "weight" in quotes.extras else "equal")

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """From the decoded `fit_settings`, among which may be other settings."""
        setting, model = names().setting, MODELS[values.get("model", Heston.name)]
        bounds = {name: values[name] for name in _parameter_names() if name in values}
        for variance, vol in VARIANCE_NAMES.items():
            if variance in values:
                if vol in bounds:
                    raise InputError(f"{setting(variance)} and {vol} are both given, but are one parameter.")
                if min(values[variance]) < 0.0:
                    raise refusal(f"{setting(variance)}, a variance,", min(values[variance]), "be 0 or more")
                bounds[vol] = tuple(map(math.sqrt, values[variance]))
        has_surface = model is StochasticLocalVol
        if "knots" in values and not has_surface:
            raise InputError(f"{setting('knots')} is given, but the model {model.name} has no surface. Use model=slv.")
        if has_surface and (mixing := bounds.get(MIXING.name)):
            if mixing[0] != mixing[1]:
                hint = "European options cannot tell it. To find it from a barrier's price, use solve=mixing."
                raise refusal(setting(MIXING.name), f"{mixing[0]:g}..{mixing[1]:g}", "be one number", hint)
            MIXING.check(mixing[0])
        for name in ("periods",) if has_surface else ("periods", "smoothing"):
            if name in values and not model.has_periods:
                raise InputError(f"{setting(name)} is given, but the model {model.name} has no periods.")
        if "prior_weight" in values and "prior" not in values:
            raise InputError(f"{setting('prior_weight')} is given, but there is no prior.")
        own = values.keys() & FitKeywords.__annotations__.keys() & cls.__dataclass_fields__.keys()
        return cls(model=model, bounds=bounds, **{name: values[name] for name in own})


def _parameter_names() -> tuple[str, ...]:
    return _parameters_in(tuple(model.columns for model in MODELS.values()))


@functools.lru_cache(maxsize=1)
def _parameters_in(tables: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for columns in tables for name in columns if name != "until"))


def _range(cell: object, subject: str) -> tuple[float, float]:
    """One number, or two as in "0.5..5"."""
    parts = re.split(r"\.\.|\bto\b|:", cell) if isinstance(cell, str) else cell
    ends = parts if isinstance(parts, tuple | list) else [parts]
    if len(ends) not in (1, 2):
        raise refusal(subject, cell, "be a number, or a range such as 0.5..5")
    low, high = (numbers.number(end, subject) for end in (ends[0], ends[-1]))
    if low > high:
        raise refusal(subject, cell, "have its lower bound first")
    return low, high


def _start(cell: object, subject: str) -> tuple[float, ...] | str:
    named = isinstance(cell, str) and cell.strip()[:1].isalpha()
    return str(one_of(*get_args(NamedStart))(cell, subject)) if named else _values(cell, subject)


def _values(cell: object, subject: str) -> tuple[float, ...]:
    """A model, or its values in the order of its table."""
    if isinstance(cell, str):
        cell = re.split(r",?\s+" if re.search(r"\S\s+\S", cell) else ",", cell.strip().strip("{}[]()"))
    parts = getattr(cell, "values", cell)
    if not hasattr(parts, "__iter__"):
        raise refusal(subject, cell, "be the model's parameters, such as 0.2, 0.25, 1.5, 0.6, -0.7")
    return tuple(numbers.number(part, f"{subject}: a value") for part in parts)


def _periods(cell: object, subject: str) -> tuple[float, ...]:
    parts = re.split(r",?\s+|,(?=\d+[a-zA-Z])", cell.strip()) if isinstance(cell, str) else np.ravel([cell]).tolist()
    ends = [
        term[0] / 12 + term[1] / DAYS_A_YEAR if (term := dates.tenor(p)) else numbers.number(p, subject) for p in parts
    ]
    if not all(earlier < later for earlier, later in pairwise((0.0, *ends, dates.LONGEST_YEARS))):
        raise refusal(subject, cell, "be rising years or tenors, such as 3M 1Y 2.5")
    return tuple(ends)


def _optimiser(cell: object, subject: str) -> Optimiser:
    return Optimiser(OPTIMISERS.code(cell, subject))


ParameterValues = Model | Sequence[float] | Floats | str | None
ParameterBounds = Annotated[float | Sequence[float] | str, "A value, or a range: 0.5..5.", _range]


class FitKeywords(TypedDict, total=False):
    """The settings of a fit, for cells, flags and Python alike. `fit_settings` adds the choice of model."""

    loss: Annotated[LossName, "What errors are measured in. Default: vol."]
    robust: Annotated[bool, "Whether outliers count for less. Default: FALSE."]
    weights: Annotated[QuoteWeights | None, "Default: the weight column, or equal.", one_of(*get_args(QuoteWeights))]
    feller: Annotated[bool, "Whether the Feller condition must hold. Default: FALSE."]
    prior: Annotated[ParameterValues, "Parameters to stay near, such as yesterday's.", _values]
    prior_weight: Annotated[float, "The strength of that pull. Default: 0.1.", numbers.positive_ratio]
    optimiser: Annotated[OptimiserName | int, f"{OPTIMISERS}. Default: 1.", _optimiser]
    start: Annotated[ParameterValues, "Parameters to start from, or gauthier-rivaille.", _start]
    starts: Annotated[int | None, "How many starts to try.", count(1, 1000)]
    max_iterations: Annotated[int, "Default: 1000.", count(1, 100_000)]
    max_seconds: Annotated[float, "The time limit, counted from the work. Default: 600.", numbers.positive]
    unconverged: Annotated[Literal["refuse", "keep"], "Default: refuse."]
    seed: Annotated[int, "The seed of random starts and of differential evolution.", count(0, 10**9)]
    periods: Annotated[Sequence[float | str] | Floats | float | None, "Where periods end: 3M 1Y 2.5.", _periods]
    smoothing: Annotated[
        float, "The penalty on changes of period, or on slv's bends. Default: 0.01.", numbers.not_negative
    ]
    knots: Annotated[int, "Under slv, the most knots of each expiry. Default: 9.", count(1, 41)]
    mixing: Annotated[float, "Under slv: 0 is local volatility, and 1 keeps all of vol_of_vol. Default: 1.", _range]
    vol0: ParameterBounds
    vol_long: ParameterBounds
    kappa: ParameterBounds
    vol_of_vol: ParameterBounds
    rho: ParameterBounds
    jump_rate: ParameterBounds
    jump_mean: ParameterBounds
    jump_vol: ParameterBounds
    hurst: ParameterBounds
    v0: ParameterBounds
    theta: ParameterBounds


def fit_settings() -> tuple[Setting, ...]:
    """`FitKeywords`, the choice among the models registered now, and any further parameters that those have."""
    return _fit_settings(tuple(MODELS), _parameter_names())


@functools.lru_cache(maxsize=1)
def _fit_settings(models: tuple[str, ...], parameters: tuple[str, ...]) -> tuple[Setting, ...]:
    choices = dict.fromkeys((Heston.name, *sorted(models)))
    further = [name for name in parameters if name not in FitKeywords.__annotations__]
    return (
        Setting("model", f"{', '.join(choices)}.", one_of(*choices)),
        *declared_settings(FitKeywords),
        *(Setting(name, *get_args(ParameterBounds)[1:]) for name in further),
    )
