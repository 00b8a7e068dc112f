"""Predictions solve with the steps that the sampler refined."""

import json

import numpy as np
import pytest
from conftest import run_stages
from interventions.test_scenarios import step_factors_of

import malariafit
from malariafit.inference.problem import Problem
from malariafit.inference.series.surveys import SURVEYED
from malariafit.inference.summaries.prediction import survey_and_prevalence
from malariafit.solvers.runge_kutta import STEP_FACTOR
from malariafit.study.job import Job
from malariafit.study.stored.stored_inputs import stored_inputs


def test_counts_are_predicted_with_the_stride_of_the_stored_draws(_fitted):
    accra = malariafit.results("accra", _fitted)
    diagnostics = json.loads(accra.draws.attrs["diagnostics"]) | {"stride": 0.5}
    accra.draws.attrs["diagnostics"] = json.dumps(diagnostics)
    assert step_factors_of(lambda: malariafit.predict(accra, years=1)).tolist() == [0.5]


def test_a_refined_fit_predicts_a_prevalence_closer_to_that_of_scipy(study):
    run_stages(study, "ghana_surveys", "ingest")
    problem, random = Problem(stored_inputs(Job(study, "project", "ghana_surveys"))), np.random.default_rng(0)
    scores, survey = random.normal(0, 0.3, (1, len(problem.prior.names))), problem.inputs.rows_of(SURVEYED)[-1]
    truth = problem.posterior(None).predict(scores).means[SURVEYED][:, -1]
    usual, refined = (
        survey_and_prevalence(problem, scores, survey, random, stride)[1] for stride in (STEP_FACTOR, STEP_FACTOR / 8)
    )
    assert refined == pytest.approx(truth, abs=np.abs(usual - truth).max() / 4)
