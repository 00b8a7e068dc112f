"""Each check of a fit fires on a planted fault, and is quiet on data simulated from the model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, run_stages
from scipy import special, stats

from malariafit.checks import information, numerics, power_scaling, predictive, profiles, weights
from malariafit.checks.checking import audit
from malariafit.checks.leave_one_out import leave_one_out, refitted
from malariafit.checks.refitting import COLD, WarmStart, refit
from malariafit.checks.scales import Scale, scales
from malariafit.inference.fit import Fit
from malariafit.inference.posterior import Posterior, Prediction
from malariafit.inference.priors import JointPrior, Prior, Unknown
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import Sample
from malariafit.inference.series.families import Lognormal
from malariafit.inference.series.likelihood import Expected, IndependentLikelihood
from malariafit.study.job import Job
from malariafit.study.stages.ingest_stage import prepare

ENTRY = {"place": "Somewhere", "data": "data/greater_accra", "observed": ["cases", "deaths"], "r0": {"step": 0.1}}
DEATH_RATE = 1e-3
SOUND = {"stride": 1.35, "solver_error": 0, "solver_failures": 0, "converged": True}


def lognormal(median, spread):
    return {"prior": "lognormal", "median": median, "spread": spread}


def inputs_with(**parameters):
    return prepare(Job(ROOT, "ingest"), "planted", ENTRY | {"parameters": parameters}, "the test")[0]


def audited(inputs):
    problem = Problem(inputs)
    fit = Fit(problem, refit(problem, "planted", cold=replace(COLD, effective_draws=600)))
    best = fit.sample.flat[fit.posterior.log_density(fit.sample.flat).argmax()]
    found = audit(fit, {"scores": dict(zip(problem.prior.names, best, strict=True))})
    return fit, found, {x["check"]: x for x in found["findings"]}


@pytest.fixture(scope="module")
def simulated():
    """Counts from the model, with every parameter at its prior's median."""
    posterior = Problem(inputs_with(malaria_death=DEATH_RATE)).posterior()
    prediction = posterior.predict(np.zeros((1, len(posterior.prior.names))))
    return {name: draws[0] for name, draws in posterior.simulate(prediction, np.random.default_rng(1)).items()}


@pytest.fixture(scope="module")
def clean(simulated):
    """It also frees vaccination, at a rate far too low to have any effect."""
    inputs = inputs_with(malaria_death=lognormal(DEATH_RATE, 2), vaccination=lognormal(1e-14, 1))
    return audited(inputs.with_measures(**simulated))


@pytest.fixture(scope="module")
def faulty(simulated):
    """One year's cases are four times too high, and the death rate's prior is sure of an eighth of the truth."""
    inputs = inputs_with(malaria_death=lognormal(DEATH_RATE / 8, 0.2))
    cases = simulated["cases"] * np.where(np.array(inputs.years) == 2006, 4, 1)
    return audited(inputs.with_measures(cases=cases, deaths=simulated["deaths"]))


def fit_of_prior_draws(problem):
    return Fit(problem, Sample(np.random.default_rng(2).normal(size=(4, 64, 32, len(problem.prior.names))), SOUND))


def test_the_checks_are_quiet_on_data_from_the_model(clean):
    failed = {name for name, found in clean[2].items() if not found["passed"]}
    assert failed <= {"convergence", "prior_sensitivity"}  # the run is short, and R0 does rest on its priors
    shapes = {name: found["shape"] for name, found in clean[1]["profiles"].items()}
    assert not any(shape.startswith("unfinished") for shape in shapes.values())
    assert {name for name, shape in shapes.items() if shape == "flat"}.isdisjoint({"r0_2000", "r0_2011"})
    assert {"r0_2000", "r0_2011"} <= shapes.keys()


def test_a_parameter_with_no_effect_is_set_by_its_prior_and_has_a_flat_profile(clean):
    _, found, findings = clean
    assert found["parameters"]["vaccination"]["verdict"] == "set by the prior"
    assert found["profiles"]["vaccination"]["shape"] == "flat"
    assert found["power_scaling"]["parameters"]["vaccination"]["diagnosis"] == "sensitive to the priors only"
    assert all("vaccination" in findings[name]["sentence"] for name in ("information", "profiles"))
    assert found["parameters"]["malaria_death"]["verdict"] == "informed by the data"
    assert found["profiles"]["malaria_death"]["lower"] < DEATH_RATE < found["profiles"]["malaria_death"]["upper"]


def test_a_prior_at_odds_with_the_data_is_named(faulty):
    _, found, findings = faulty
    assert not findings["prior_conflict"]["passed"]
    assert "malaria_death" in findings["prior_conflict"]["sentence"]
    assert "both" in found["power_scaling"]["parameters"]["malaria_death"]["diagnosis"]


def test_an_outlier_year_is_named(faulty):
    _, found, findings = faulty
    assert found["leave_one_out"]["outlier_years"] == [2006]
    assert 2006 in found["leave_one_out"]["influential_years"]
    for name in ("leave_one_out", "posterior_predictive"):
        assert not findings[name]["passed"] and "2006" in findings[name]["sentence"]


def test_a_stuck_ensemble_fails_convergence_whatever_the_stored_verdict(clean):
    fit = fit_of_prior_draws(clean[0].problem)
    assert numerics.convergence_check(fit)[1]["passed"]
    scores = fit.sample.scores.copy()
    scores[0] = scores[0, :1, :1]
    assert not numerics.convergence_check(Fit(fit.problem, Sample(scores, SOUND)))[1]["passed"]


@pytest.mark.parametrize("fault", [{"stride": 2.7}, {"solver_failures": 3}, {"solver_error": None}])
def test_long_steps_or_failed_solves_fail_the_solver_check(clean, fault):
    fit = Fit(clean[0].problem, Sample(clean[0].sample.scores, SOUND | fault))
    assert not numerics.solver_check(fit, fit.prediction)[1]["passed"]


def test_a_slow_wave_in_the_data_shows_as_autocorrelation(clean, simulated):
    wave = np.exp(0.4 * np.sin(np.linspace(0, 2 * np.pi, 12)))
    fit = Fit(Problem(clean[0].inputs.with_measures(deaths=(simulated["deaths"] * wave).round())), clean[0].sample)
    found = predictive.posterior_predictive(fit)[1][1]
    assert not found["passed"] and "deaths" in found["sentence"] and "cases" not in found["sentence"]


def test_years_on_either_side_of_a_gap_are_not_neighbours():
    assert predictive.autocorrelation(np.array([[1.0, 2.0, np.nan, -2.0]])) == pytest.approx([2 / 9])


def test_counts_beyond_the_priors_reach_fail_the_prior_predictive_check(clean, simulated):
    fit = Fit(Problem(clean[0].inputs.with_measures(deaths=simulated["deaths"] * 1e4)), clean[0].sample)
    found, verdict = predictive.prior_predictive(fit, predictive.prior_replicates(fit))
    assert not verdict["passed"] and found["years_outside_99"] == {"cases": [], "deaths": fit.inputs.years}


def test_contraction_is_on_the_log_scale_of_the_marginal_prior(clean):
    fit, found, _ = clean
    variances = {"recovery": 0.25**2, "r0_knot_3": 0.5**2 + 2 * 0.1**2, "r0_2011": 0.5**2 + (2 + 0.875**2) * 0.1**2}
    for name, variance in variances.items():
        assert found["parameters"][name]["contraction"] == pytest.approx(
            1 - np.log(fit.quantities[name]).var() / variance
        )
    reporting = special.logit(fit.values["reporting_knot_1"])
    assert found["parameters"]["reporting_knot_1"]["contraction"] == pytest.approx(1 - reporting.var() / 0.7**2)
    for name, scale in scales(fit.problem).items():
        assert scale.value_at(scale.own_score(fit.sample.flat)) == pytest.approx(fit.quantities[name])


def test_draws_that_ignore_the_data_leave_r0_to_its_prior(clean):
    fit = fit_of_prior_draws(clean[0].problem)
    assert not information.information_finding(fit, information.contractions(fit))["passed"]
    found, verdict = power_scaling.power_scaling(fit, np.zeros(len(fit.r0)))
    spread = np.sqrt((0.5**2 + (2 + 0.875**2) * 0.1**2) / 0.8)
    assert found["r0"]["weaker"]["q975"] == pytest.approx(1.5 * np.exp(1.96 * spread), rel=0.05)
    assert not verdict["passed"]


def test_an_r0_that_the_data_pin_down_passes_power_scaling(clean):
    fit = fit_of_prior_draws(clean[0].problem)
    fit.sample.scores[..., fit.problem.prior.columns["r0"]] *= 0.05
    assert power_scaling.power_scaling(Fit(fit.problem, fit.sample), np.zeros(len(fit.r0)))[1]["passed"]


def test_r0_against_reporting_stays_within_the_draws(clean):
    fit, found, _ = clean
    bins, reporting = found["r0_by_reporting"]["bins"], fit.values["reporting_knot_1"]
    assert reporting.min() <= bins[0]["from"] < bins[-1]["to"] <= reporting.max()
    assert bins[0]["median"] > bins[-1]["median"]  # fewer reported means more cases, and so more transmission


def test_the_assumption_that_r0_leans_on_is_named_only_where_there_is_one(clean):
    problem = clean[0].problem
    fit = fit_of_prior_draws(problem)
    assert information.r0_by_assumption(fit, information.contractions(fit)) is None
    scores = fit.sample.scores.copy()
    scores[..., problem.prior.columns["immunity_loss"]] = -np.log(fit.r0[:, -1:]).reshape(*scores.shape[:3], 1)
    scores[..., problem.prior.columns["immunity_loss"]] /= np.log(fit.r0[:, -1]).std()
    tied = Fit(problem, Sample(scores, SOUND))
    found = information.r0_by_assumption(tied, information.contractions(tied))
    assert (found["parameter"], found["correlation"]) == ("immunity_loss", pytest.approx(-1))
    assert found["tenths"][0]["median"] == pytest.approx(np.quantile(fit.r0[:, -1], 0.95), rel=0.01)


def toy_profile(mean):
    """Of `a`, given one lognormal observation of 1 with spread 0.2. Both `a` and `b` have lognormal priors."""
    priors = {"a": Prior(**lognormal(1, 1)), "b": Prior(**lognormal(1, 0.3))}

    def process(values, _step_factor):
        return Prediction({"y": Expected(mean(**values)[:, None], np.array(0.2))}, np.zeros(1, bool))

    prior = JointPrior({name: Unknown((name,), own) for name, own in priors.items()})
    posterior = Posterior(prior, {"y": IndependentLikelihood(np.ones(1), Lognormal())}, process)
    return profiles.profile(posterior, np.zeros(2), Scale(prior, "a", np.ones(1), ""), 0.1)


def test_a_profile_has_the_closed_form_interval_without_its_own_prior():
    found, half = toy_profile(lambda a, b: a * b), 1.96 * np.hypot(0.2, 0.3)
    assert found["shape"] == "bounded"
    assert np.log([found["lower"], found["upper"]]) == pytest.approx([-half, half], rel=1e-3)


@pytest.mark.parametrize(
    ("mean", "shape"),
    [
        (lambda a, b: (1 + a) * b, "one-sided: bounded above only"),
        (lambda a, b: (1 + 1 / a) * b, "one-sided: bounded below only"),
        (lambda a, b: b, "flat"),
        (lambda a, b: np.where(a < 1.2, b, np.nan), profiles.UNFINISHED),
    ],
)
def test_a_profile_is_named_by_its_shape(mean, shape):
    assert toy_profile(mean)["shape"] == shape


@pytest.fixture(params=[1, -1], ids=["this release", "the opposite sign"])
def either_sign(request, monkeypatch):
    psislw = weights.array_stats.psislw
    monkeypatch.setattr(weights.array_stats, "psislw", lambda values, **keys: psislw(request.param * values, **keys))
    weights._sign.cache_clear()
    yield
    weights._sign.cache_clear()


def test_leave_one_out_matches_the_closed_form_for_a_normal_mean(either_sign):
    random = np.random.default_rng(3)
    data = random.normal(size=12)
    means = random.normal(data.mean(), 12**-0.5, (1, 20_000))
    residuals = {year: y - means for year, y in enumerate(data)}
    found, _ = leave_one_out({year: stats.norm.logpdf(x) for year, x in residuals.items()}, residuals)
    exact = stats.norm((data.sum() - data) / 11, np.sqrt(12 / 11))
    assert [x["elpd"] for x in found["years"].values()] == pytest.approx(exact.logpdf(data), abs=0.03)
    without = stats.norm(exact.mean(), 11**-0.5).ppf((np.arange(1000)[:, None] + 0.5) / 1000)
    tails = 2 * stats.norm.sf(np.abs(data - without)).mean(axis=0)
    assert [x["p_value"] for x in found["years"].values()] == pytest.approx(tails, abs=0.01)
    assert found["influential_years"] == []


def test_a_year_with_untrusted_weights_is_refitted_or_gets_no_verdict():
    means = np.random.default_rng(3).normal(0, 0.3, (1, 4000))
    residuals = {1: 0.1 - means, 2: -0.2 - means, 3: (0 - means) / 0.1}
    terms = {year: stats.norm.logpdf(x) for year, x in residuals.items()}
    found, verdict = leave_one_out(terms, residuals)
    assert (found["rough_years"], found["outlier_years"]) == ([3], []) and "no verdict on 3" in verdict["sentence"]
    refit = {"elpd": -7.0, "p_value": 1e-4, "refit": {"settled": True}}
    found, verdict = leave_one_out(terms, residuals, lambda years: [refit for _ in years])
    assert (found["rough_years"], found["outlier_years"], found["years"][3]["elpd"]) == ([], [3], -7)


def test_a_refit_without_a_year_scores_it_as_trusted_weights_do(clean):
    fit, found, _ = clean
    year, weighed = min(found["leave_one_out"]["years"].items(), key=lambda pair: pair[1]["pareto_k"])
    best = dict(zip(fit.problem.prior.names, np.median(fit.sample.flat, axis=0), strict=True))
    assert refitted(fit.problem, WarmStart.of(fit, {"scores": best}), year)["elpd"] == pytest.approx(
        weighed["elpd"], abs=0.15
    )


@pytest.mark.parametrize(("upper", "passed"), [(1e9, True), (1e-9, False)])
def test_a_median_outside_its_profile_interval_is_not_passed(clean, upper, passed):
    def profiled(_function, scales, _steps):
        return [{"shape": "bounded", "lower": 1e-20, "upper": upper} for _ in scales]

    assert profiles.profiles(clean[0], None, profiled)[1]["passed"] == passed


def test_weights_from_draws_that_never_move_are_not_trusted():
    assert weights.smoothed(np.zeros(1000))[1] == np.inf


def test_the_stage_judges_every_parameter_and_year_and_reports_a_short_run(fitted_study):
    run_stages(fitted_study, "accra_reporting", "check")
    folder = fitted_study / "outputs/accra_reporting"
    found, summary = (json.loads((folder / name).read_bytes()) for name in ("checks.json", "summary.json"))
    assert set(found["parameters"]) == set(summary["parameters"]) | {f"r0_{year}" for year in summary["r0"]}
    assert found["findings"][0]["check"] == "convergence" and not found["findings"][0]["passed"]
    assert len(list((folder / "check_figures").glob("*.png"))) == 5
