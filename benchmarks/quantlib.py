"""QuantLib's objects, built before the clock starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import QuantLib as ql

from heston_xl import Bates, Heston

TODAY = ql.Date(5, 7, 2002)
DAY_COUNT = ql.Actual365Fixed()
ql.Settings.instance().evaluationDate = TODAY


def flat_curve(rate: ql.SimpleQuote) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, ql.QuoteHandle(rate), DAY_COUNT))


def heston_model(
    model: Heston | Bates,
    spot: ql.SimpleQuote,
    rates: ql.YieldTermStructureHandle,
    yields: ql.YieldTermStructureHandle,
) -> ql.HestonModel:
    parameters = (model.vol0**2, model.kappa, model.vol_long**2, model.vol_of_vol, model.rho)
    if isinstance(model, Bates):
        jumps = model.jump_rate, model.jump_mean, model.jump_vol
        return ql.BatesModel(ql.BatesProcess(rates, yields, ql.QuoteHandle(spot), *parameters, *jumps))
    return ql.HestonModel(ql.HestonProcess(rates, yields, ql.QuoteHandle(spot), *parameters))


def call(strike: float, days: int, engine: ql.PricingEngine) -> ql.VanillaOption:
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + days))
    option.setPricingEngine(engine)
    return option


def repriced(option: ql.VanillaOption) -> float:
    option.recalculate()
    return option.NPV()


@dataclass
class Calibration:
    """Levenberg-Marquardt on volatility errors with 64 Gauss-Laguerre points, from a fixed start."""

    spot: float
    quotes: Sequence[tuple[int, float, float]]  # days, strike, volatility
    rates: ql.YieldTermStructureHandle
    yields: ql.YieldTermStructureHandle
    start: Heston | Bates

    def __post_init__(self) -> None:
        self.model = heston_model(self.start, ql.SimpleQuote(self.spot), self.rates, self.yields)
        self.first_values = self.model.params()
        engine = (ql.BatesEngine if isinstance(self.start, Bates) else ql.AnalyticHestonEngine)(self.model, 64)
        self.helpers = []
        for days, strike, vol in self.quotes:
            helper = ql.HestonModelHelper(
                ql.Period(days, ql.Days), ql.NullCalendar(), self.spot, strike, ql.QuoteHandle(ql.SimpleQuote(vol)),
                self.rates, self.yields, ql.BlackCalibrationHelper.ImpliedVolError,
            )  # fmt: skip
            helper.setPricingEngine(engine)
            self.helpers.append(helper)

    def run(self) -> None:
        self.model.setParams(self.first_values)
        optimiser = ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8)
        self.model.calibrate(self.helpers, optimiser, ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))

    def squared_vol_points(self) -> float:
        return sum((100 * helper.calibrationError()) ** 2 for helper in self.helpers)


def factor_curve(points: Sequence[tuple[int, float]]) -> ql.YieldTermStructureHandle:
    """From (days, discount factor)."""
    dates, factors = [TODAY, *(TODAY + days for days, _ in points)], [1.0, *(factor for _, factor in points)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, DAY_COUNT))
