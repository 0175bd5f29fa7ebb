"""Does the shared work of each family of claims, when the first of them has its turn."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence

import numpy as np

from heston_xl.engines.base import Engine, Pricer
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import Allowance, Overrun, PricingSettings
from heston_xl.errors import InputError
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.threads import in_threads
from heston_xl.products.claim import Claim

_FamilyName = tuple[Engine, Hashable]


class Families:
    """A family takes in the whole book, so it does not depend on how the turns fall.

    `pricers` has the claims that shared work has served. Any other is priced by itself, which also finds its faults.
    """

    def __init__(
        self,
        engines: Mapping[Claim, Engine],
        model: Model,
        market: Market,
        statistics: Collection[str],
        settings: PricingSettings,
    ) -> None:
        self._statistics, self._settings = statistics, settings
        self.pricers: dict[Claim, Pricer] = {}
        members: dict[_FamilyName, list[Scenario]] = defaultdict(list)
        for claim, engine in engines.items() if len(engines) > 1 else ():
            if (key := engine.family_of(scenario := Scenario(claim, model, market), settings)) is not None:
                members[engine, key].append(scenario)
        self._waiting = {name: scenarios for name, scenarios in members.items() if len(scenarios) > 1}
        self._names = {scenario.claim: name for name, scenarios in self._waiting.items() for scenario in scenarios}

    def prepare(self, claims: Sequence[Claim], allowed: float) -> tuple[float, dict[Claim, float]]:
        """The seconds that a turn's families took, and those needed by each claim whose family must wait for more.

        A family that needs more than the whole of a turn is given up.
        """
        names = [name for name in dict.fromkeys(map(self._names.get, claims)) if name in self._waiting]
        if not names:
            return 0.0, {}
        found = in_threads(functools.partial(self._share, allowed / len(names)), names, self._settings.threads)
        needed = {name: seconds for name, (_, seconds) in zip(names, found, strict=True) if seconds and len(names) > 1}
        for name in {*names} - needed.keys():
            del self._waiting[name]
        put_back = {claim: needed[self._names[claim]] for claim in claims if self._names.get(claim) in needed}
        return sum(seconds for seconds, _ in found), put_back

    def _share(self, allowed: float, name: _FamilyName) -> tuple[float, float]:
        """The seconds of work done, and those needed if that is more than is allowed."""
        allowance, (engine, _) = Allowance(allowed), name
        try:
            with allowance.in_force(), contextlib.suppress(InputError, ArithmeticError, np.linalg.LinAlgError):
                self.pricers.update(engine.prepare_family(self._waiting[name], self._statistics, self._settings))
        except Overrun as overrun:
            return allowance.granted, overrun.seconds
        return allowance.granted, 0.0
