"""Every figure of `textbook_cases.json`. A check returns what it finds, under the names of the case's figures."""

import csv
import functools
import math

import numpy as np
import pytest

from heston_xl.analytics.likelihoods import atiya_wall
from heston_xl.analytics.moments import critical_moments, shape, wing_slope
from heston_xl.analytics.transitions import Dynamics
from heston_xl.engines.classic import boundary, expansions, integrals, rules, short_expiry
from heston_xl.engines.classic.base import Declined, Tuning
from heston_xl.engines.classic.pricer import answer
from heston_xl.engines.classic.registry import METHODS
from heston_xl.market.black import black_price
from heston_xl.sheet import hxCalibrate, hxPrice, hxSurface, hxSwapStrike
from heston_xl.sheet.arguments.model_table import model_rows
from tests.support import market_data
from tests.textbook import CASES, family, model_of, scenario_of, value_by, vanilla_of

TODAY = 46_000
CHECKS = {}
CONVERGED = ("two-probabilities", "single-integral", "attari", "carr-madan", "time-value", "lewis", "multi-domain")


def check(*names):
    return lambda function: CHECKS.update(dict.fromkeys(names, function))


def each(given):
    """The single cases of one whose inputs are lists, paired element by element."""
    lists = {name: values for name, values in given.items() if isinstance(values, list) and name != "periods"}
    return [given | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)] or [given]


def market(given):
    return given["S"], TODAY, model_rows(model_of(given)), [given["r"], 6], [given["q"], 6]


def stats(given, names, kind=None, settings=None):
    """From hxPrice: a row per statistic, and a column per single case."""
    kind = kind or given.get("option") or given.get("type", "call")
    style = "american" if "american" in kind else "european"

    def one(case):
        trades = [["type", "strike", "expiry", "style"], [kind.split()[-1], case["K"], case["T"], style]]
        return hxPrice(trades, *market(case), names, settings)[0]

    return np.array([one(case) for case in each(given)], float).T


def by(method, given, kind=None, **settings):
    return np.array([value_by(method, case, kind, **settings) for case in each(given)])


def exact(given, kind=None, methods=CONVERGED):
    """A row for the default, and one for each integral."""
    return np.array([stats(given, ["value"], kind)[0], *(by(method, given, kind) for method in methods)])


def surface(what, given, strikes=None, settings=None):
    return np.array(hxSurface(what, given["T"], strikes or given["K"], *market(given), settings)[0], float)


def greeks(given, names, settings=None):
    """In the textbook's units."""
    units = {
        "price": ("value", 1), "theta": ("theta", 365), "rho": ("rho_rate", 100 * math.exp(given["r"])),
        "rho_q": ("rho_hold", 100 * math.exp(given["q"])), "vega1": ("vega", 100), "vega2": ("vega_long", 100),
        "vanna": ("vanna", 100), "volga": ("volga", 1e4), "d_sigma": ("d_vol_of_vol", 1),
    }  # fmt: skip
    ours, scales = zip(*(units.get(name, (name, 1)) for name in names), strict=True)
    return dict(zip(names, stats(given, ours, settings=settings) * np.array(scales)[:, None], strict=True))


def near(found, wanted, tolerance):
    """For a figure whose tolerance is its own."""
    assert np.abs(np.subtract(found, wanted)).max() <= tolerance, (found, wanted)


@check(
    "european_dividend",
    "european_no_dividend",
    "zero_vol_of_vol",
    "little_trap",
    "lewis_contours",
    "multi_domain_short",
)
def _(given, wanted):
    return {kind: exact(given, kind, (*CONVERGED, "cos")) for kind in wanted}


@check("attari")
def _(given, _):
    return {"call": by("attari", given), "call_two_probability": by("two-probabilities", given)}


@check("carr_madan")
def _(given, _):
    return {
        "call": by("carr-madan", given, "call", damping=given["alpha_call"]),
        "put": by("carr-madan", given, "put", damping=given["alpha_put"]),
        "put_laguerre32": by("carr-madan", given, "put", damping=given["alpha_put"], rule="gauss-laguerre"),
    }


def long_run_moments(given):
    return critical_moments(model_of(given), 1e5)


@check("damping")
def _(given, _):
    option, moments = vanilla_of(given), np.array(critical_moments(model_of(given), given["T"]))
    for edge in moments - 1:
        assert integrals.admissible(0.999 * edge, option)
        with pytest.raises(Declined):
            integrals.admissible(1.001 * edge, option)
    return {
        "y": long_run_moments(given), "moments": moments, "alpha_range": moments - 1,
        "local_minima": [damping for _, damping in integrals.local_dampings(option)],
        "alpha_opt": integrals.optimal_damping(option), "call": by("carr-madan", given),
    }  # fmt: skip


@check("otm_put_S1", "otm_call_S1", "otm_put_S25", "otm_call_S25")
def _(given, _):
    return {"price": [by("time-value", given), by("time-value", given, damping=given["alpha"])]}


@check("lewis_parseval")
def _(given, _):
    return {"call": exact(given), "lewis_laguerre32": by("lewis", given, rule="gauss-laguerre")}


def black_vols(method, given):
    return stats(given, ["implied_vol", "error"], settings=f"method={method}")[0]


@check("vol_of_vol_series", "vol_of_vol_series_smile")
def _(given, _):
    return {
        "avg_variance": expansions.coefficients(model_of(given), given["T"]).variance / given["T"],
        "bs_price": by("lewis-price-series", given | {"sigma": 0}),
        "series1": by("lewis-price-series", given),
        "series2": by("lewis-variance-series", given),
        "series2_vol": black_vols("lewis-variance-series", given),
        "call": exact(given),
    }


@check("laguerre_nodes")
def _(given, _):
    return dict(zip(("nodes", "weights"), rules.laguerre(given["n"]), strict=True))


@check("gauss_rules")
def _(given, _):
    sizes = {"nodes": given["nodes"], "upper_limit": given["upper_limit"]}
    return {
        "call": exact(given),
        "laguerre": by("gauss-laguerre", given),
        "legendre": by("gauss-legendre", given, **sizes),
        "lobatto": by("gauss-lobatto", given, lower_limit=given["lobatto_lower_limit"], **sizes),
    }


@check("kahl_jaeckel")
def _(given, _):
    return {
        "call": exact(given),
        "laguerre": by("gauss-laguerre", given),
        "kahl_jaeckel": by("kahl-jaeckel", given, nodes=32),
        "kahl_jaeckel_256_nodes": by("kahl-jaeckel", given, nodes=256),
    }


@check("short_dated_low_variance")
def _(given, _):
    return {"call": exact(given), "two_probability_laguerre32": by("two-probabilities", given, rule="gauss-laguerre")}


@check("fft", "frft", "frft_narrow")
def _(given, _):
    sizes = {"nodes": given["N"], "upper_limit": given["N"] * given["eta"], "damping": given["alpha"]}
    plain = math.isclose(sizes["upper_limit"] * given["log_strike_step"], 2 * math.pi)
    found = by("fft" if plain else "fractional-fft", given, strike_step=given["log_strike_step"], **sizes)
    return {"call": exact(given), "transform": found}


@check("greeks_near_black_scholes", "parameter_sensitivities", "european_put_greeks", "american_put_greeks")
def _(given, wanted):
    return greeks(given, list(wanted))


@check("greeks_all_forms", "frft_greeks")
def _(given, wanted):
    forms = ("auto", "fractional-fft; strike_step=0.0005") + (() if isinstance(given["K"], list) else CONVERGED)
    found = [greeks(given, list(wanted), f"method={form}") for form in forms]
    return {name: [one[name] for one in found] for name in wanted}


@check("log_return_stdev")
def _(given, _):
    return {"stdev": [shape(model_of(case), case["T"])[1] for case in each(given)]}


@check("variance_swap", "volatility_swap")
def _(given, _):
    model = model_of(given)
    [[variance]], [[vol]] = (
        hxSwapStrike(kind, given["T"], TODAY, model_rows(model)) for kind in ("variance", "volatility")
    )
    w, _, _, b0 = expansions.coefficients(model, given["T"])
    return {"fair_variance": variance, "fair_vol": vol, "convexity_approx": variance**0.5 * (1 - b0 / (4 * w * w))}


@check("local_vol", "local_vol_with_carry")
def _(given, wanted):
    log_strikes = np.log(np.array(given["K"]) / given["S"]) - (given["r"] - given["q"]) * given["T"]
    found = {name: surface(name, given) for name in ("local_vol", "implied_vol")}
    found["gatheral_variance"] = expansions.gatheral_local_variances(model_of(given), given["T"], log_strikes)
    if "gatheral_vol" in wanted:
        local, implied = (np.diff(surface(name, given, list(range(15, 66)))) for name in ("local_vol", "implied_vol"))
        found |= {
            "gatheral_vol": surface("local_vol", given, settings="method=gatheral"),
            "mean_slope_ratio": (local / implied).mean(),
        }
    return found


@check("moment_explosion")
def _(given, wanted):
    never, explodes = (model_of(case) for case in each(given))
    assert critical_moments(never, 1e5)[1] > given["omega"]
    assert critical_moments(explodes, wanted["T_star"][1])[1] == pytest.approx(given["omega"], abs=1e-8)


@check("lee_wings")
def _(given, _):
    found = {}
    for prefix, (low, high) in (
        ("", critical_moments(model_of(given), given["T"])),
        ("long_T_", long_run_moments(given)),
    ):
        found |= {f"{prefix}moments": (low, high), f"{prefix}beta_left": wing_slope(-low)}
        found[f"{prefix}beta_right"] = wing_slope(high - 1)
    return found


@check("density_mass")
def _(given, _):
    return {"mass": [np.ptp(surface("cdf", case, case["price_range"])) for case in each(given)]}


@check("gauthier_rivaille")
def _(given, _):
    options = [vanilla_of(case | {"sigma": 1, "rho": 0}, "put") for case in each(given)]
    forward, log_strikes = options[0].forward, np.array([option.log_strike for option in options])
    prices = np.array(given["put_prices"]) * math.exp(given["r"] * given["T"]) / forward
    prices -= np.maximum(np.expm1(log_strikes), 0)
    [found] = expansions.gauthier_rivaille(options[0].model, given["T"], log_strikes, prices)
    return {"sigma": found.vol_of_vol, "rho": found.rho}


@check("atiya_wall")
def _(given, _):
    dynamics = Dynamics(*(given[name] for name in ("theta", "kappa", "sigma", "rho", "mu")))
    filtered = atiya_wall(dynamics, np.array(given["log_returns"]), given["dt"], given["v0"])
    return {"log_likelihood": filtered.log_densities.sum(), "variance_path": filtered.variances}


def calibration(loss, given, wanted):
    with market_data(given["data"].removeprefix("data/")).open() as file:
        rows = list(csv.reader(file))
    curves = [given["r"], 6], [given["q"], 6]
    _, (_, *fit) = hxCalibrate(rows, given["S"], TODAY, *curves, "model", f"loss={loss}")
    vol0, vol_long, kappa, sigma, rho = fit
    near([kappa, vol_long**2, sigma, vol0**2, rho], wanted["params"], 0.005 if "spy" in given["data"] else 0.02)

    years, strikes, vols = np.array([(int(days) / 365, strike, vol) for days, strike, _, vol in rows[1:]], float).T
    trades = [
        ["type", "strike", "expiry"],
        *([row[2], row[1], term] for row, term in zip(rows[1:], years, strict=True)),
    ]
    prices, fitted = np.array(hxPrice(trades, given["S"], TODAY, fit, *curves, ["value", "implied_vol"])).T
    forwards, signs = given["S"] * np.exp((given["r"] - given["q"]) * years), np.ones(years.size)

    def quoted(shift):
        return np.exp(-given["r"] * years) * black_price(signs, forwards, strikes, (vols + shift) * years**0.5)

    scales = {"price": 1, "relative": quoted(0) ** 0.5, "vega": (quoted(1e-5) - quoted(-1e-5)) / 2e-5}
    residuals = fitted - vols if loss == "vol" else (prices - quoted(0)) / scales[loss]
    assert np.mean(residuals**2) == pytest.approx(wanted["loss"], rel=1e-3)
    assert np.mean((fitted - vols) ** 2) == pytest.approx(wanted.get("ivmse", wanted["loss"]), rel=1e-3)


LOSSES = {"spy_mse": "price", "spy_relative": "relative", "spy_ivmse": "vol", "spy_vega": "vega", "dia_ivmse": "vol"}
CHECKS |= {f"calibrate_{name}": functools.partial(calibration, loss) for name, loss in LOSSES.items()}


def simulated(scheme, given, kind, **settings):
    """The value and its standard error."""
    found = answer(METHODS[scheme], scenario_of(given, kind), Tuning(**settings))
    return found.value, found.noise


@check("sim-book-call")
def _(given, wanted):
    for scheme in family("Simulation"):
        for kind, price in wanted.items():
            found, noise = simulated(scheme, given, kind, steps=50, paths=2**15)
            near(found, price, 4 * noise + (0.12 if scheme == "balanced-implicit" else 0.03))
    for kind, price in wanted.items():
        near(exact(given, kind), price, 1e-6)


@check("sim-feller-violated")
def _(given, wanted):
    near(exact(given), wanted["put"], 1e-6)
    biases = dict(wanted["bias_and_standard_error"])
    del biases["vol_euler"]
    with pytest.raises(Declined, match="Feller"):
        value_by("euler-on-volatility", given)
    names = {
        "euler_full_trunc": "euler-full-truncation", "euler_absorb": "euler-absorption", "qe_m": "qe",
        "euler_reflect": "euler-reflection", "zhu_tv": "transformed-volatility", "balanced": "balanced-implicit",
        "pathwise": "pathwise-adapted", "moment_match": "moment-matching",
    }  # fmt: skip
    for name, (bias, error) in biases.items():
        found, noise = simulated(names.get(name, name.replace("_", "-")), given, None, steps=32, paths=2**17)
        near(found - wanted["put"], bias, 4 * math.hypot(error, noise))


@check("american-clarke-parrott", "american-clarke-parrott-high-variance")
def _(given, wanted):
    near(exact(given, "put"), wanted["european"], 1e-6)
    near(stats(given, ["value"], settings="tolerance=1e-6"), wanted["american"], 2e-5)
    near(by("modified-craig-sneyd", given, spot_points=201, variance_points=61, steps=200), wanted["american"], 2e-4)
    near(by("beliaeva-nawalkha", given), wanted["american"], 0.0015)
    near(by("longstaff-schwartz", given), wanted["american"], 0.005)


@check("american-feller-violated")
def _(given, wanted):
    near(exact(given, "put"), wanted["european"], 1e-6)
    tolerances = np.array(CASES["american-feller-violated"]["tolerance"])
    near((stats(given, ["value"]) - wanted["american"]) / tolerances, 0, 1)
    near((by("beliaeva-nawalkha", given, steps=200) - wanted["tree_200_control_variate"]) / tolerances, 0, 1)


@check("tree-clarke-parrott")
def _(given, _):
    return {name: by("beliaeva-nawalkha", given, control_variate=name != "raw") for name in ("raw", "control_variate")}


@check("ms-clarke-parrott")
def _(given, _):
    tuning = Tuning(lower_limit=2.0, upper_limit=3.0)
    found = [answer(METHODS["medvedev-scaillet"], scenario_of(case), tuning) for case in each(given)]
    return {"approximation_2": [one.value for one in found], "y": [float(one.note.split()[3]) for one in found]}


@check("ms-terms")
def _(given, _):
    drift = given["kappa"] * given["theta"]
    put = short_expiry.Put(
        given["r"], given["q"], given["v0"] ** 0.5, given["kappa"], drift, given["sigma"], given["rho"]
    )
    return dict(
        zip(("y_2", "y_infinity"), short_expiry.series_terms(put, given["z"], np.array([2.0]), 5).T, strict=True)
    )


@check("ms-black-scholes")
def _(given, _):
    given = given | {"v0": [vol**2 for vol in given["vol"]], "kappa": 0, "sigma": 0, "rho": 0}
    expansion = by("medvedev-scaillet", given, control_variate=False)
    return {"european": exact(given, "put"), "expansion": expansion, "american": stats(given, ["value"])}


@check("cz-call", "cz-call-correlated")
def _(given, _):
    b0, b1 = boundary.exercise_lines(vanilla_of(each(given)[0]), given["T"] * np.linspace(0, 1, 11) ** 2)[-1]
    found = {"european": exact(given, "call"), "american": stats(given, ["value"]), "b0": b0, "b1": b1}
    return found | {"chiarella_ziogas_10_nodes": by("chiarella-ziogas", given)}


@check("td-mikhailov-noegel", "td-three-period", "td-averaged-parameters", "dh-calls")
def _(given, _):
    return {"value": exact(given)}


@check("bgm-constant", "td-forty-period", "bgm-three-period")
def _(given, _):
    found = expansions.coefficients(model_of(given), each(given)[0]["T"])._asdict()
    found |= {"y": found["variance"], "exact": exact(given), "expansion": by("benhamou-gobet-miri", given)}
    found["exact_iv_percent"] = 100 * black_vols("auto", given)
    return found | {"expansion_iv_percent": 100 * black_vols("benhamou-gobet-miri", given)}


@check("fd-european-call")
def _(given, wanted):
    near(exact(given), wanted["exact"], 1e-6)
    for scheme in ("douglas", "craig-sneyd", "modified-craig-sneyd", "hundsdorfer-verwer"):
        near(by(scheme, given, spot_points=161, variance_points=81, steps=80), wanted["exact"], 0.001)
    for scheme in ("crank-nicolson", "implicit"):
        listed = wanted[f"{scheme.replace('-', '_')}_80x40x40"]
        near(by(scheme, given, spot_points=81, variance_points=41, steps=40), listed, 0.002)
    # Its even mesh has other ends, so this one needs more nodes.
    found = by("explicit", given, mesh="uniform", spot_points=200, variance_points=40)
    near(found, wanted["explicit_uniform_79x39x3000"]["bicubic"], 0.002)


@check("dh-greeks")
def _(given, _):
    found = greeks(given, ["delta", "gamma", "rho", "theta"])
    for n in (1, 2):
        vega, vanna, volga = greeks(given, ["vega1", "vanna", "volga"], f"factor={n}").values()
        found |= {f"vega{n}": vega, f"vanna{n}": vanna, f"volga{n}": volga}
    return found


@check("dh-simulation")
def _(given, wanted):
    found, error = stats(given, ["value", "error"], settings=f"method=mc; paths={given['paths']}")
    near(found, wanted["value"], 2 * error)  # `error` is two standard errors.


@check("dh-american-put")
def _(given, wanted):
    near(european := exact(given, "put"), wanted["european"], 1e-5)
    found, error = stats(given, ["value", "error"])
    near([found, found - european[0]], [[wanted["american"]], [wanted["premium"]]], 2 * error + 0.02)


def tolerance_of(case, figure):
    stated = CASES[case]["tolerance"]
    if not isinstance(stated, dict):
        return stated
    coefficient = "coefficients" if len(figure) <= 2 else "iv_percent" if "iv" in figure else "price"
    return stated.get(figure) or stated[coefficient]


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    wanted = CASES[case]["checked"]
    wanted = wanted if isinstance(wanted, dict) else {"value": wanted}
    if (found := CHECKS[case](CASES[case]["inputs"], wanted)) is not None:  # Or the check has done its own asserting.
        for figure, value in wanted.items():
            assert np.abs(np.subtract(found[figure], value)).max() <= tolerance_of(case, figure), (
                figure,
                found[figure],
            )
