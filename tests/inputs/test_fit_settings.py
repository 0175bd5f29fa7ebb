"""Bounds, starts and priors in the wrong units are questioned, and a bad fit is logged with its model."""

import pytest

from heston_xl.calibration.diagnosis import Diagnosis
from tests.inputs.warned import example


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("vol0=5..50", "5% is written 0.05"),
        ("vol_of_vol=60", "60% is written 0.6"),
        ("theta=6.25", "a volatility of 250%"),
        ("prior=0.04,1.5,0.0625,0.6,-0.7", "prior is read as vol0 = 0.04, vol_long = 1.5"),
        ("prior=20,25,1.5,0.6,-0.7", "prior: The model has vol0 = 20"),
        ("start=20,25,1.5,0.6,-0.7", "start: The model has vol0 = 20"),
        ("rho=0..0.5", "rho ended on its bound, 0."),
        ("vol0=0.5; vol_long=0.5; vol_of_vol=0.1", "the fit is poor"),
    ],
)
@pytest.mark.parametrize("output", ["model", "summary"])
def test_a_doubtful_fit_is_logged(settings, words, output):
    _, warnings = example("hxCalibrate", settings=f"{settings}; unconverged=keep", output=output)
    assert words in " ".join(warnings)


def test_a_good_fit_is_not_priced_again(monkeypatch):
    monkeypatch.delattr(Diagnosis, "columns")
    monkeypatch.delattr(Diagnosis, "model_vols")
    settings = "vol0=0..100; theta=0.001..4; start=0.3,0.1,1,0.5,0; prior=0.2,0.2,2,0.5,-0.5"
    assert example("hxCalibrate", settings=settings)[1] == []


def test_fincads_bounds_in_percent():
    _, warnings = example(
        "aaCalibrateOptions_Heston", param_rng=[[5, 2, 0.1, 1, -0.99], [100, 100, 10, 200, 0.99]], param_ini=None
    )
    assert [words in " ".join(warnings) for words in ("5% is", "a volatility of 200%", "is poor")] == [True] * 3
