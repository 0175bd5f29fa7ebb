"""Double Heston (Christoffersen, Heston and Jacobs 2009): the variance is the sum of two independent ones."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heston_xl.errors import refusal
from heston_xl.models.affine import Affine
from heston_xl.models.base import GREEK_PARAMETERS, Model, Parameter, Record, record_values, require_rows
from heston_xl.models.heston import Heston
from heston_xl.models.kernel import BLOCK, D_PARAMETERS, load, store
from heston_xl.models.square_root import add_to_block, clear, variance_at
from heston_xl.numerics.arrays import Floats


def _kernel(values: Floats, years: float, block: Floats, with_gradient: int) -> None:
    clear(block)
    add_to_block(block, years, variance_at(values, 5), with_gradient)
    if with_gradient:  # The second variance's derivatives make way for the first's.
        for row in range(D_PARAMETERS, D_PARAMETERS + 5):
            for node in range(BLOCK):
                store(block, row + 5, node, load(block, row, node))
    add_to_block(block, years, variance_at(values, 0), with_gradient)


@dataclass(frozen=True)
class DoubleHeston(Model):
    """Two factors, each given as a `Heston`. Today's variance is the sum of theirs."""

    first: Heston
    second: Heston

    name = "double"
    log_moment_kernel = _kernel
    has_feller_condition = True
    parameters: ClassVar[tuple[Parameter, ...]] = tuple(
        dataclasses.replace(parameter, row=row) for row in range(2) for parameter in Heston.parameters
    )

    def __post_init__(self) -> None:
        for name in ("first", "second"):
            if not isinstance(getattr(self, name), Heston):
                raise refusal(name, getattr(self, name), "be a Heston model")

    @property
    def values(self) -> Floats:
        return np.concatenate([self.first.values, self.second.values])

    def with_values(self, values: Floats) -> Self:
        return dataclasses.replace(self, first=Heston(*values[:5].tolist()), second=Heston(*values[5:].tolist()))

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Self:
        require_rows(cls, records, 2)
        return cls(*(Heston(*record_values(cls, record, GREEK_PARAMETERS)) for record in records))

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """A slow and a fast factor that share the variance in several ways; last, Heston itself."""
        vol0, vol_long, kappa, sigma, rho = heston.tolist()
        for slow, fast, slow_share, fast_rho in ((0.2, 1.0, 0.9, rho), (0.3, 4.0, 0.5, rho), (0.1, 2.0, 0.5, 0.0)):
            yield cls(
                Heston(0.7 * vol0, slow_share**0.5 * vol_long, slow * kappa, slow**0.75 * sigma, rho),
                Heston(0.7 * vol0, (1 - slow_share) ** 0.5 * vol_long, fast * kappa, 1.5 * fast**0.5 * sigma, fast_rho),
            )
        yield cls(*2 * [Heston(vol0 / 2**0.5, vol_long / 2**0.5, kappa, sigma, rho)])

    def canonical(self) -> Self:
        """The slower factor first."""
        return type(self)(*sorted((self.first, self.second), key=lambda factor: factor.kappa))

    @property
    def affine(self) -> Affine:
        return Affine(self.first.affine.factors + self.second.affine.factors)
