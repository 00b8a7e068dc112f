import json

import numpy as np
import pytest
from conftest import run_stages
from scipy import stats

from malariafit.checks import backtests, forecasts
from malariafit.checks.refitting import WarmStart
from malariafit.study.job import Job
from malariafit.study.stored.stored_inputs import stored_inputs


@pytest.fixture
def inputs(study):
    run_stages(study, "accra", "ingest")
    return stored_inputs(Job(study, "backtest", "accra"))


def test_crps_matches_the_closed_form_for_a_normal():
    draws, z = stats.norm(3, 2).ppf((np.arange(4000) + 0.5) / 4000), 0.75
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert forecasts.crps(np.random.default_rng(0).permutation(draws), 4.5) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("drift", [False, True])
def test_a_baseline_covers_its_own_kind_of_series_as_often_as_it_claims(drift, monkeypatch):
    monkeypatch.setattr(forecasts, "POINTS", 200)
    walks = np.expm1(10 + np.random.default_rng(4).normal(0.3 * drift, 0.1, (1000, 9)).cumsum(axis=1))
    years = np.array([0, 1, 2, 5, 6])
    found = [forecasts.forecast_score(forecasts.random_walk(years, x[years], 8, drift), x[8]) for x in walks]
    assert np.mean([x["inside_50"] for x in found]) == pytest.approx(0.5, abs=0.04)
    assert np.mean([x["inside_95"] for x in found]) == pytest.approx(0.95, abs=0.02)


def test_a_refit_sees_nothing_after_its_origin(inputs):
    later = np.where(np.array(inputs.years) > 2008, 7, 1)
    altered = inputs.with_measures(**{name: inputs.values_of(name) * later for name in inputs.measures})
    masked = backtests.without_later_years(altered, 2008)
    assert masked == backtests.without_later_years(inputs, 2008)
    assert masked.measures["cases"] == [*inputs.measures["cases"][:9], None, None, None]


def test_origins_follow_the_years_that_have_data(inputs):
    assert backtests.origins(inputs) == [2006, 2007, 2008, 2009]
    assert backtests.origins(backtests.without_later_years(inputs, 2005)) == [2003, 2004]
    found = backtests.backtest(backtests.without_later_years(inputs, 2003))
    assert found["findings"] == found["forecasts"] == [] and "No backtest" in found["sentence"]


@pytest.mark.parametrize(("trend", "words"), [(0.3, "and following the trend"), (0.1, "loses to following the trend")])
def test_a_loss_to_either_baseline_is_reported(trend, words):
    model = {"crps": 0.2, "forecasts": 8, "inside_50": 4, "inside_95": 8}
    found = backtests._verdict("cases", {"model": model, "last_value": {"crps": 0.4}, "trend": {"crps": trend}})
    assert words in found["sentence"] and found["passed"] == (trend > 0.2)


def test_the_stage_scores_the_model_beside_both_baselines(fitted_study, monkeypatch):
    study = fitted_study
    monkeypatch.setattr(backtests, "ORIGINS", 1)
    run_stages(study, "accra", "backtest")
    found = json.loads((study / "outputs/accra/backtest.json").read_bytes())
    rows = {(x["measure"], x["year"], x["method"]): x for x in found["forecasts"]}
    assert len(rows) == len(found["scores"]) == 12
    assert rows["cases", 2011, "model"]["observed"] == 928_220
    assert rows["cases", 2011, "last_value"]["median"] == pytest.approx(629_537)
    assert rows["cases", 2011, "trend"]["median"] == pytest.approx(629_537 * (629_537 / 374_015) ** (2 / 9), rel=1e-5)
    assert 629_537 / 2 < rows["cases", 2010, "model"]["median"] < 629_537 * 2
    assert found["refits"][0]["origin"] == 2009 and found["refits"][0]["ess_min"] > 0


def test_a_refit_near_the_threshold_finds_the_bulk_that_lies_far_from_its_optimum(inputs):
    """A run four times as long puts this median at 13.31. Walkers that stay about the optimum put it at 13.50."""
    diagnostics, rows = backtests.forecast_from(inputs, WarmStart({}, {"r0_knot_1": np.zeros(1)}), 2008)
    (forecast,) = (row for row in rows if (row["measure"], row["year"], row["method"]) == ("cases", 2010, "model"))
    assert diagnostics["start"] == "cold" and np.log(forecast["median"]) == pytest.approx(13.31, abs=0.07)
