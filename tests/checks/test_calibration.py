import json

import numpy as np
import pytest
from conftest import run_stages

from malariafit.checks import calibration, known_truths
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.study import calibrating as runner
from malariafit.study.job import Job
from malariafit.study.stored.stored_inputs import stored_inputs


@pytest.fixture
def inputs(study):
    run_stages(study, "accra", "ingest")
    return stored_inputs(Job(study, "calibration", "accra"))


def normal_trial(number, bias=0.0, width=1.0):
    """A fit whose posterior should be standard normal."""
    random = np.random.default_rng(number)
    rank = int((random.normal(bias, width, 99) < random.normal()).sum())
    inside = {"r0": {"50": 25 <= rank < 75, "95": 2 < rank < 98}}
    return {"number": number, "ranks": {"r0": rank}, "inside": inside, "settled": True}


@pytest.mark.parametrize("fault", [{}, {"bias": 0.6}, {"width": 0.5}, {"width": 2}])
def test_ranks_reject_a_biased_narrow_or_wide_posterior_and_pass_the_right_one(fault):
    assert bool(calibration.judge([normal_trial(number, **fault) for number in range(100)])["rejected"]) == bool(fault)


def test_a_simulated_problem_keeps_the_prior_that_its_data_came_from(inputs):
    gappy = inputs.with_measures(deaths=np.where(np.arange(12) == 3, np.nan, inputs.values_of("deaths")))
    problem, truth = calibration.simulate(gappy, 0)
    assert problem.inputs.measures["cases"][0] != inputs.measures["cases"][0]
    assert problem.inputs.measures["deaths"][3] is None
    found, original = (x.posterior().predict(truth[None]).means["cases"] for x in (problem, Problem(inputs)))
    assert np.array_equal(found, original)


def test_known_truths_have_the_incidence_and_the_course_that_they_are_named_for(inputs):
    def expected_cases(name):
        problem, values = known_truths.true_values(inputs, name)
        return problem.run(values).flows["onset"][0] / inputs.population

    np.testing.assert_allclose(expected_cases("steady_high"), 0.5, rtol=0.03)
    np.testing.assert_allclose(expected_cases("falling_low")[[0, -1]], [0.05, 0.025], rtol=0.03)
    dipped = [known_truths.simulate_truth(inputs, "dip_high", number)[0].values_of("cases") for number in range(8)]
    shares = np.mean(dipped, axis=0) / inputs.population
    assert shares[6] / np.delete(shares, 6).mean() == pytest.approx(0.6, rel=0.12)


def test_the_coverage_of_known_truths_is_reported_whether_good_or_bad(study, malariafit, monkeypatch):
    def truth_trial(_inputs, _name, number):
        r0 = {"truth": 1.1, "median": 1.4, "inside": calibration.held(np.linspace(1 + number, 2 + number), 1.1)}
        trend = {"truth": 1.0, "prob_fell": (0.99, 0.6, 0.4, 0.3)[number]}
        return {"r0": {"r0_2011": r0}, "trend": trend, "diagnostics": {"settled": True}}

    monkeypatch.setattr(runner, "trial", lambda _, sampler, number: normal_trial(number, 2 * (sampler == "control")))
    monkeypatch.setattr(runner, "truth_trial", truth_trial)
    result = malariafit("calibrate", "accra", "--data-sets", 20, "--cores", 1, "--out", "elsewhere")
    found = json.loads((study / "elsewhere/calibration.json").read_bytes())["known_truths"]
    assert result.status == 0 and result.out.count("1 of 4 times") == len(found) == 7
    assert found["dip_low"]["trend"] == {"truth": 1, "typical_prob_fell": 0.5, "sure_of_a_fall": 1, "sure_of_a_rise": 0}
    assert found["dip_low"]["r0"]["r0_2011"] == {"truth": 1.1, "typical_median": 1.4, "inside_50": 0, "inside_95": 1}


def test_the_control_differs_from_the_sampler_in_the_jacobian_alone(inputs):
    posterior = Problem(inputs).posterior()
    points = Coordinates(posterior).from_scores(posterior.prior.draw(5, np.random.default_rng(0)))
    (scores, jacobian), (same, dropped) = (x(posterior).to_scores(points) for x in calibration.SAMPLERS.values())
    assert np.array_equal(scores, same) and jacobian.std() > 0.1 and not dropped.any()


def test_the_control_keeps_its_fault_to_the_end_of_a_run(inputs):
    """Without the Jacobian, the draws of R0's step are far too large, so the truth ranks low among them."""
    sound, faulty = (calibration.trial(inputs, sampler, 2)["ranks"]["r0_step"] for sampler in ("fit", "control"))
    assert faulty < sound / 2


def test_a_trial_ranks_every_parameter_r0_and_the_likelihood(inputs):
    found = calibration.trial(inputs, "fit", 2)
    assert set(found["ranks"]) == {*Problem(inputs).prior.names, "r0_2000", "r0_2011", "log_likelihood"}
    assert 0 < np.median(list(found["ranks"].values())) < calibration.RANKED_DRAWS


@pytest.mark.parametrize(("fit", "control", "status"), [(0, 1.5, 0), (1.5, 1.5, 1), (0, 0, 1)])
def test_calibration_passes_only_if_the_fit_is_right_and_the_control_is_caught(
    study, malariafit, monkeypatch, fit, control, status
):
    bias = {"fit": fit, "control": control}
    monkeypatch.setattr(runner, "trial", lambda _, sampler, number: normal_trial(number, bias[sampler]))
    assert malariafit("calibrate", "accra", "--data-sets", 40, "--per-truth", 0, "--cores", 1).status == status
    assert json.loads((study / "docs/calibration.json").read_bytes())["fit"]["data_sets"] == 40
    assert len(list((study / "docs/figures").glob("*.png"))) == 2


def test_calibration_resumes_and_fails_on_a_data_set_that_cannot_be_fitted(study, malariafit, monkeypatch):
    fitted = []

    def trial(_, sampler, number):
        fitted.append((sampler, number))
        return {"number": 4, "error": "no room"} if number == 4 else normal_trial(number)

    monkeypatch.setattr(runner, "trial", trial)
    malariafit("calibrate", "accra", "--data-sets", 4, "--cores", 1)
    fitted.clear()
    assert (
        "FAILED on data set 4" in malariafit("calibrate", "accra", "--data-sets", 5, "--per-truth", 0, "--cores", 1).out
    )
    assert fitted == [("fit", 4)]
