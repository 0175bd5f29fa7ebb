"""A model's headings are read by their meaning, and values far out of scale are questioned."""

import math

import pytest

import heston_xl as hx
from heston_xl.input_warnings import collecting_warnings
from heston_xl.readers.model_table import model_from
from heston_xl.sheet import aaOption_Heston_eu_p
from tests.inputs.warned import CALL, CALL_VALUE, MODEL, RATE, TODAY, example, priced, warnings_of

TEXTBOOK = [0.04, 1.5, 0.0625, 0.6, -0.7]
VOLS_IN_TEXTBOOK_ORDER = [0.2, 1.5, 0.25, 0.6, -0.7]


def read(cells):
    with collecting_warnings() as warned:
        return model_from(cells), warned


def test_greek_headings_in_the_order_of_the_books():
    model = [["V0", "κ", "θ", "σ", "ρ"], TEXTBOOK]
    assert priced(CALL, model=model) == ([[pytest.approx(CALL_VALUE, abs=5e-4)]], [])
    fincad = warnings_of(aaOption_Heston_eu_p, 100, 2, 100, "1Y", TODAY, model, RATE)
    assert fincad == ([[pytest.approx(CALL_VALUE, abs=5e-4)]], [])


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("v₀|𝜅|ϑ|ξ|\N{GREEK RHO SYMBOL}", TEXTBOOK),
        ("v_0|Kappa|Theta|xi|Rho", TEXTBOOK),
        (r"$v_0$|$\kappa$|$\bar{v}$|$\varepsilon$|$\rho$", TEXTBOOK),
        ("v(0)|k|v_inf|eta|corr", TEXTBOOK),
        ("\N{GREEK SMALL LETTER NU}0|κ|θ|\N{GREEK SMALL LETTER NU}|ρ", TEXTBOOK),
        ("v0|lambda|v̄|η|ρ", TEXTBOOK),
        ("σ₀²|κ|η|σ|ρ", TEXTBOOK),
        ("Initial variance|Mean reversion|Long-run variance|Vol of vol|Correlation", TEXTBOOK),
        ("spotVariance|meanReversionSpeed|longTermVariance|volOfVol|spotVolCorrelation", TEXTBOOK),
        (
            "Current variance (v0)|Speed of mean reversion (κ)|θ (long-term mean)|sigma (vol-of-vol)|rho [-1, 1]",
            TEXTBOOK,
        ),
        ("v0 initial variance|kappa (1/yr)|Long-run variance θ|Vol. of variance σ|Correlation ρ", TEXTBOOK),
        ("Variance at t=0|kappa_v|Variance (long run)|sigma_v|rho_sv", TEXTBOOK),
        ("Initial value of the variance|κ|Mean reversion level θ|σ|ρ", TEXTBOOK),
        ("Var0|Reversion rate|Mean variance|epsilon|Correl", TEXTBOOK),
        ("Heston v0|Heston kappa|Heston theta|Heston sigma|Heston rho", TEXTBOOK),
        ("√v₀|κ|√θ|σ|ρ", VOLS_IN_TEXTBOOK_ORDER),
        ("sqrt(V0)|kappa|theta^0.5|volvol|rho", VOLS_IN_TEXTBOOK_ORDER),
        ("σ0|κ|σ∞|ξ|ρ", VOLS_IN_TEXTBOOK_ORDER),
        ("v0 (vol)|kappa|theta (long-run volatility)|sigma_v|rho", VOLS_IN_TEXTBOOK_ORDER),
        ("Initial volatility (not variance)|Speed of mean reversion, per year|LT vol|VoV|rho", VOLS_IN_TEXTBOOK_ORDER),
        ("Initial vol (%)|kappa|Long-run vol (%)|Vol of vol (%)|rho (%)", [20, 1.5, 25, 60, -70]),
        ("Initial vol (%)|kappa|Long-run vol (%)|Vol of vol (%)|rho (%)", VOLS_IN_TEXTBOOK_ORDER),
        ("v0 %|kappa|theta %|sigma|rho", [4, 1.5, "6.25%", 0.6, -0.7]),
        ("rho|sigma|theta|kappa|vol0", [-0.7, 0.6, 0.0625, 1.5, 0.2]),
    ],
)
def test_spellings(headings, values):
    header = headings.split("|")
    down_the_side = [[*pair] for pair in zip(header, values, strict=True)]
    for cells in (
        [header, values],
        [["model", *header], ["heston", *values]],
        [["Heston fit"], [], [None, *header, "Comment"], [None, *values, "morning"], ["Source: desk"]],
        down_the_side,
        [["My model"], ["Parameter", "Value", "Meaning"], *([*row, "text"] for row in down_the_side), ["The end"]],
    ):
        model, warned = read(cells)
        assert (model.values.tolist(), warned) == (pytest.approx(MODEL), [])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (
            [["v0", "κ", "θ", "σ", "ρ", "λ", "μ_J", "σ_J"], [*TEXTBOOK, 0.3, -0.1, 0.2]],
            hx.Bates(*MODEL, 0.3, -0.1, 0.2),
        ),
        (
            [
                ["Model", "v0", "kappa", "theta", "sigma", "rho", "lambda", "nu", "delta"],
                ["Bates", *TEXTBOOK, 1, -0.1, 0.2],
            ],
            hx.Bates(*MODEL, 1, -0.1, 0.2),
        ),
        (
            [
                ["Jump volatility", "Mean jump size", "Jump intensity", "v0", "κ", "θ", "ξ", "ρ"],
                [0.2, -0.1, 1, *TEXTBOOK],
            ],
            hx.Bates(*MODEL, 1, -0.1, 0.2),
        ),
        (
            [["V0", "Kappa", "ThetaV", "SigmaV", "RhoSV", "JumpFreq", "MeanJ", "JumpVol"], [*TEXTBOOK, 1, -0.1, 0.5]],
            hx.Bates(*MODEL, 1, math.log1p(-0.1) - 0.125, 0.5),
        ),
        (
            [
                ["Parameter", "Estimate", "Std. Error", "t-stat"],
                *([name, x, 0.01, 3] for name, x in zip(["v0", "κ", "θ", "σ", "ρ"], TEXTBOOK, strict=True)),
            ],
            hx.Heston(*MODEL),
        ),
        ([[None, "v0", "κ", "θ", "σ", "ρ"], ["Estimate", *TEXTBOOK], ["s.e.", *[0.01] * 5]], hx.Heston(*MODEL)),
        ([["model", "s₀", "θ", "δ", "k", "ρ"], ["stein-stein", *MODEL]], hx.SteinStein(*MODEL)),
        ([["stein-stein"], *([value] for value in MODEL)], hx.SteinStein(*MODEL)),
        ([["model", "hull-white"], ["V₀", 0.04], ["ξ", 1]], hx.HullWhite(0.2, 1)),
        (
            [
                ["model", "double", None],
                *([name, x, x] for name, x in zip(["v0", "κ", "θ", "σ", "ρ"], TEXTBOOK, strict=True)),
            ],
            hx.DoubleHeston(hx.Heston(*MODEL), hx.Heston(*MODEL)),
        ),
        (
            [["End date", "v0", "κ", "θ", "σ", "ρ"], [0.5, *TEXTBOOK], [2, None, 1, 0.09, 0.5, -0.5]],
            hx.PiecewiseHeston(0.2, [0.5, 2], [0.25, 0.3], [1.5, 1], [0.6, 0.5], [-0.7, -0.5]),
        ),
    ],
)
def test_other_models(cells, expected):
    assert read(cells) == (expected, [])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([["Stein & Stein fit"], *([value] for value in MODEL)], "the model is taken to be heston"),
        ([["Model", "Bates"], ["v0", "κ", "θ", "σ", "ρ"], TEXTBOOK], 'the title "Bates" is not read'),
        ([["a", "b", "c", "d", "e"], MODEL], '"a" as vol0, "b" as vol_long, "c" as kappa'),
        ([["vol0", None, "kappa", "shocks", "rho"], MODEL], 'column 2 as vol_long, "shocks" as vol_of_vol'),
        ([["v0", "pull", "theta", "sigma", "rho"], TEXTBOOK], '"pull" as kappa'),
        ([["v0", "kappa", "Mean reversion level", "sigma", "rho"], TEXTBOOK], "is read as the long-run variance"),
        ([["vol0", "vol_long", "Half-life", "sigma", "rho"], MODEL], '"Half-life" as kappa'),
        (
            [["v0", 0.2, "initial volatility"], ["θ", 0.0625, "long-run level"], ["κ", 1.5], ["σ", 0.6], ["ρ", -0.7]],
            '"v0" and "initial volatility" in one row disagree',
        ),
    ],
)
def test_a_heading_that_needs_a_guess_is_named(cells, words):
    model, [warning] = read(cells)
    assert model.values.tolist() == pytest.approx(MODEL)
    assert words in warning


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([["model", "sabr"], ["v0", 0.04], ["κ", 1], ["θ", 0.04], ["σ", 1], ["ρ", 0]], 'name is "sabr"'),
        ([["a", "κ", "b", "σ", "ρ"], TEXTBOOK], 'column 2 is headed "κ", but the order is'),
        ([["v0", "κ", "θ", "σ", "ξ"], TEXTBOOK], 'two columns for vol_of_vol, "σ" and "ξ"'),
        ([["v0", "κ", "θ", "σ", "jump rate"], TEXTBOOK], 'column 5 is headed "jump rate"'),
        ([["v0", "κ", "θ", "σ", "ρ", "skew"], [*TEXTBOOK, 1]], 'a heading is "skew"'),
        ([["v0", "κ", "θ", "σ", "ρ"], TEXTBOOK, TEXTBOOK], "a column headed model"),
    ],
)
def test_what_cannot_be_settled_is_refused(cells, message):
    with pytest.raises(hx.InputError, match=message):
        read(cells)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ([20, 25, 1.5, 0.6, -0.7], "vol0 = 20, vol_long = 25, far out of scale. Parameters are decimals, not percent"),
        ([0.2, 0.25, 1.5, 60, -0.7], "60% is written 0.6"),
        ([0.002, 0.0025, 1.5, 0.006, -0.007], "20% is written 0.2"),
        ([0.04, 0.0625, 1.5, 0.6, -0.7], "look like variances"),
        ([0.04, 0.0625, 1.5, 0.3, -0.7], "look like variances"),
        ([["vol", "theta", "kappa", "sigma", "rho"], MODEL], "a volatility of 50%"),
        (TEXTBOOK, "If its order is v0, kappa, theta"),
        ([["v0", "κ", "θ", "σ", "ρ"], [4, 1.5, 6.25, 0.6, -0.7]], "4% is written 0.04"),
        ([["v0", "κ", "η", "θ", "ρ"], TEXTBOOK], "If it is the reverse"),
        (["bates", *MODEL, 30, -0.1, 0.1], "jump_rate = 30"),
        (["hull-white", 20, None, None, 1, 0], "vol0 = 20"),
        ([["model", "vol0", "theta", "kappa", "vol_of_vol", "rho"], ["stein-stein", *MODEL]], "θ is a volatility"),
    ],
)
def test_values_out_of_scale(model, words):
    [[message]], [warning] = priced(CALL, model=model, stat="message")
    assert words in warning
    assert message == warning


@pytest.mark.parametrize(
    "name",
    [
        *("aaOption_Heston_eu_p", "aaOption_Heston_payoff_eu_p", "aaOption_Heston_iv", "hxSurface", "hxPaths"),
        *("hxModelInfo", "hxSwapStrike"),
    ],
)
def test_each_function_warns_of_percent_each_time(name):
    for _ in range(2):
        _, [warning] = example(name, **{"param_tbl" if name.startswith("aa") else "model": [20, 25, 1.5, 0.6, -0.7]})
        assert "not percent" in warning


@pytest.mark.parametrize(
    "cells",
    [
        [0.05, 0.06, 1.5, 0.2, -0.3],
        [0.08, 0.1, 2, 0.3, -0.65],
        [["vol0", "vol_long", "kappa", "vol_of_vol", "rho"], [0.04, 0.0625, 1.5, 0.3, -0.7]],
    ],
)
def test_a_calm_currency_is_not_questioned(cells):
    assert read(cells)[1] == []


def test_a_fits_start_and_bounds():
    def fit(**changes):
        [row], warned = example("aaCalibrateOptions_Heston", **changes)
        return row[4:], warned

    header = ["V0", "κ", "θ", "σ", "ρ"]
    expected, _ = fit(param_ini=MODEL, param_rng=[[0.1, 0.1, 1.5, 0, -1], [0.5, 0.5, 1.5, 1, 0]])
    bounds = [[None, *header], ["lower", 0.01, 1.5, 0.01, 0, -1], ["upper", 0.25, 1.5, 0.25, 1, 0]]
    for given in (bounds, [list(column) for column in zip(*bounds, strict=True)]):
        assert fit(param_ini=[header, TEXTBOOK], param_rng=given) == (pytest.approx(expected), [])
    for changes in ({"param_ini": [20, 25, 1.5, 0.6, -0.7]}, {"param_rng": [[10, 0, 0, 0, -1], [50, 50, 3, 1, 0]]}):
        _, [warning] = example("aaCalibrateOptions_Heston", table_type=1, **changes)
        assert "not percent" in warning
