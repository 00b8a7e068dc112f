"""The shipped walk on steady counts and on a new year, and what the results may claim."""

from dataclasses import replace

import numpy as np
import pandas
import pytest
from conftest import ROOT
from scipy import stats

from malariafit.base.settings import read_yaml
from malariafit.checks.few_cases import WARNING, few_cases_finding
from malariafit.checks.refitting import COLD, WarmStart, refit
from malariafit.inference import least_squares
from malariafit.inference.posterior import Posterior, Prediction
from malariafit.inference.priors import JointPrior, Prior, Unknown
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.sampling import Effort, sample
from malariafit.inference.series.families import Lognormal
from malariafit.inference.series.likelihood import Expected, IndependentLikelihood
from malariafit.interventions.totals import marked, unsupported_totals
from malariafit.study.job import ANALYSES, Job
from malariafit.study.stages.ingest_stage import prepare

# Simulated from seirs_sei for a million people, with R0 = 1.10 throughout and 38% of cases reported.
STEADY = (
    [178366, 176115, 174364, 179171, 173882, 183263, 179042, 178145, 166831, 161319, 162468, 167158],
    [186681, 175274, 187403, 176849, 159724, 162988, 180605, 167642, 144374, 184716, 193633, 191567],
)


def shipped(name, **changes):
    return prepare(Job(ROOT, "ingest"), name, read_yaml(ROOT / ANALYSES)["analyses"][name] | changes, name)[0]


def town(tmp_path, cases, people=1_000_000):
    rows = [f"{2012 + at},{count},{people}\n" for at, count in enumerate(cases)]
    (tmp_path / "cases.csv").write_text("year,cases,population\n" + "".join(rows))
    return prepare(Job(ROOT, "ingest"), "town", {"place": "Town", "data": str(tmp_path)}, "town")


def yearly_r0(inputs):
    problem = Problem(inputs)
    draws = problem.r0_by_year(problem.prior.values(refit(problem, "test", cold=replace(COLD, most_steps=128)).flat))
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=0)


@pytest.mark.parametrize("cases", STEADY)
def test_every_years_interval_holds_the_r0_behind_steady_counts(tmp_path, cases):
    low, _, high = yearly_r0(town(tmp_path, cases)[0])
    assert (low < 1.10).all() and (high > 1.10).all()


def test_adding_2024_to_ghana_leaves_the_years_before_2020_alone():
    (low, before, high), (_, after, _) = (yearly_r0(shipped("ghana", last_year=year))[:, :16] for year in (2023, 2024))
    assert (np.abs(after - before) < (high - low) / 5).all()
    assert shipped("ghana").years[-1] >= 2024


def test_the_funnel_of_a_sampled_step_matches_fixed_steps_weighed_by_their_evidence():
    observed, noise, names = np.array([0.3, 0.35, 0.28, 0.4]), 0.05, ("a", "b", "c", "d")
    first, step = (Prior(prior="lognormal", median=median, spread=1.2) for median in (1.5, 0.03))
    prior = JointPrior({"r0": Unknown(names, first, "step"), "step": Unknown(("step",), step)})

    def process(values, _step_factor):
        return Prediction({"y": Expected(np.column_stack([values[x] for x in names]), noise)}, np.zeros(1, bool))

    posterior = Posterior(prior, {"y": IndependentLikelihood(np.exp(observed), Lognormal())}, process)
    optimum = least_squares.fit(posterior, 1, np.random.default_rng(0))[0].scores
    found = sample(Coordinates(posterior), optimum, prior.values, Effort(4, 64, 2000, 512, 128), 0)
    scores, shared = np.linspace(-5, 5, 401), np.minimum.outer(range(4), range(4))
    covariances = (1.2**2 + size**2 * shared + noise**2 * np.eye(4) for size in step.at(scores))
    weights = stats.norm.pdf(scores) * [
        stats.multivariate_normal.pdf(observed - np.log(1.5), cov=x) for x in covariances
    ]
    shares = np.array([0.025, 0.5, 0.975])
    points = np.interp(shares, (weights.cumsum() - weights / 2) / weights.sum(), scores)
    assert found.diagnostics["converged"]
    errors = np.abs((found.flat[:, -1:] < points).mean(axis=0) - shares)
    assert (errors < 3 * np.sqrt(shares * (1 - shares) / 2000)).all()


def test_a_refit_whose_start_cannot_be_solved_starts_afresh():
    problem = Problem(shipped("accra"))
    found = refit(
        problem, "test", WarmStart({"starting_incidence": 6.9, "reporting_knot_1": -6.9}, {"recovery": np.zeros(9)})
    )
    assert (found.diagnostics["start"], found.diagnostics["converged"]) == ("cold", True)


@pytest.mark.parametrize(
    ("cases", "people", "few"),
    [
        ([900, 400, 60, 3, 0, 2], 20_000, True),
        ([900, 700, 500], 20_000_000, True),
        ([900, 700, 500], 1_000_000, False),
        ([2, 40, 400, 900], 20_000, False),
    ],
)
def test_recent_counts_that_importation_could_explain_are_warned_of(tmp_path, cases, people, few):
    inputs, warnings = town(tmp_path, cases, people)
    assert (WARNING in warnings, not few_cases_finding(inputs)["passed"]) == (few, few)


def test_totals_are_supported_only_where_the_data_or_the_config_fix_their_scale():
    assert set(unsupported_totals(shipped("accra"))) == {"cases", "deaths"}
    assert set(unsupported_totals(shipped("ghana"))) == {"deaths"}
    assert unsupported_totals(shipped("accra", reporting={"first": 0.5})) == {}
    table = pandas.DataFrame({"quantity": ["deaths", "deaths_averted", "share_of_deaths_averted", "cases"], "note": ""})
    assert list(marked(table, {"deaths": "why"})["note"] != "") == [True, True, False, False]


def test_the_bounds_of_estimates_reach_the_inputs():
    last = shipped("ghana").observed("estimated_cases")[-1]
    assert (last.year, last.low, last.high) == (2023, 4_728_000, 8_786_000)
    assert b"bounds" not in shipped("accra").as_bytes()
