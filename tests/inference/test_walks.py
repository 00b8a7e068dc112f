"""Where a walk's knots lie, and what its prior is when its step has one."""

import numpy as np
import pytest
from conftest import ROOT

from malariafit.base.errors import UserError
from malariafit.checks.scales import Scale, scales
from malariafit.inference.inputs import Inputs
from malariafit.inference.priors import JointPrior, Prior, Unknown
from malariafit.inference.problem import Problem
from malariafit.study.job import Job
from malariafit.study.stages.ingest_stage import prepare

STEP = {"prior": "lognormal", "median": 0.1, "spread": 0.5}


def accra(last_year=2011, **r0):
    entry = {"place": "Greater Accra", "data": "data/greater_accra", "last_year": last_year, "r0": r0}
    return Problem(prepare(Job(ROOT, "ingest"), "walk", entry, "the test")[0])


@pytest.mark.parametrize(
    ("knots", "last_year", "times"),
    [
        ({"every": 4}, 2011, (0, 4, 8, 12)),
        ({"every": 4}, 2008, (0, 4, 8, 12)),
        ({"every": 4}, 2007, (0, 4, 8)),
        ({"every": 4, "shift": 1}, 2011, (-3, 1, 5, 9, 13)),
        ({"every": 4, "shift": -1}, 2010, (-1, 3, 7, 11)),
        ("auto", 2008, (0, 4.5, 9)),
        (1, 2011, (0,)),
    ],
)
def test_knots_lie_where_the_config_puts_them(knots, last_year, times):
    problem = accra(last_year, knots=knots, step=STEP)
    assert problem.unknowns["r0"].times == times
    assert ("r0_step" in problem.prior.names) == (len(times) > 1)
    assert Inputs.model_validate_json(problem.inputs.as_bytes()).analysis.r0 == problem.inputs.analysis.r0


@pytest.mark.parametrize(
    ("r0", "words"),
    [
        ({"knots": {"every": 0}}, "r0.knots.every: Input should be greater"),
        ({"knots": {"evry": 4}}, "unknown key 'evry'"),
        ({"knots": 0}, "r0.knots: Input should be greater than 0$"),
        ({"step": 0}, "r0.step: must be above 0"),
        (
            {"drift": {"prior": "normal", "mean": 0.1, "spread": 0.1, "lower": 0}},
            "r0.drift: must be a normal prior with no bounds",
        ),
        ({"step": {"prior": "normal", "mean": 0.1, "spread": 0.1}}, "r0.step: must be above 0"),
    ],
)
def test_a_mistaken_walk_is_refused(r0, words):
    with pytest.raises(UserError, match=words):
        accra(**r0)


def test_knots_beyond_both_ends_give_the_run_of_the_same_line_between_the_ends():
    runs = []
    for knots in (2, {"every": 5, "shift": 3}):
        problem = accra(knots=knots)
        walk, values = problem.unknowns["r0"], problem.prior.values(np.zeros((1, len(problem.prior.names))))
        values |= {name: np.exp([0.2 + 0.01 * time]) for name, time in zip(walk.names, walk.times, strict=True)}
        runs.append(problem.run(values).flows["onset"])
    np.testing.assert_allclose(*runs, rtol=1e-7)


def test_a_sampled_step_scales_the_walk_and_widens_its_marginal_prior():
    problem = accra(knots={"every": 4}, step=STEP)
    scores = problem.prior.draw(50_000, np.random.default_rng(0))
    values, scale = problem.quantities(scores), scales(problem)["r0_2011"]
    assert (np.log(values["r0_knot_3"] / values["r0_knot_2"]) / values["r0_step"]).std() == pytest.approx(1, rel=0.02)
    assert (0.5 * scale.spread) ** 2 == pytest.approx(0.5**2 + (2 + 0.875**2) * 0.1**2 * np.exp(2 * 0.5**2))
    np.testing.assert_allclose(scale.value_at(scale.own_score(scores)), values["r0_2011"])


def test_a_drift_is_the_mean_change_in_four_years_and_widens_the_marginal_prior():
    problem = accra(knots={"every": 2}, step=0.05, drift={"prior": "normal", "mean": 0, "spread": 0.15})
    scores = problem.prior.draw(50_000, np.random.default_rng(0))
    values, scale = problem.quantities(scores), scales(problem)["r0_2011"]
    rest = np.log(values["r0_knot_3"] / values["r0_knot_1"]) - values["r0_drift"]
    assert (rest.mean(), rest.std()) == pytest.approx((0, 0.05 * 2**0.5), abs=0.001)
    assert np.log(values["r0_2011"]).std() == pytest.approx(0.5 * scale.spread, rel=0.01)
    np.testing.assert_allclose(scale.value_at(scale.own_score(scores)), values["r0_2011"])


@pytest.mark.parametrize("centre", [0, -0.3])
def test_the_map_to_knots_its_inverse_and_its_weights_agree_whatever_the_drifts_centre(centre):
    first, drift = Prior(prior="lognormal", median=2, spread=0.5), Prior(prior="normal", mean=centre, spread=0.15)
    walk = Unknown(("early", "middle", "late"), first, "step", (-1.0, 3.0, 11.0), "drift")
    prior = JointPrior({"step": Unknown(("step",), Prior(**STEP)), "r0": walk, "drift": Unknown(("drift",), drift)})
    assert np.log(prior.at("r0", np.zeros((1, 5)))[0] / 2) == pytest.approx([0, centre, 3 * centre])
    scores, blend = prior.draw(20, np.random.default_rng(0)), np.array([0, 0.25, 0.75])
    log_r0, scale = np.log(prior.at("r0", scores)), Scale(prior, "r0", blend, "")
    np.testing.assert_allclose(prior.maps["r0"].scores_for(log_r0, scores), scores[:, 1:4])
    np.testing.assert_allclose(scale.value_at(scale.own_score(scores)), np.exp(log_r0 @ blend))
    assert prior.maps["r0"].kinds == {1: "level", 2: "steps", 3: "steps", 4: "drift"}
