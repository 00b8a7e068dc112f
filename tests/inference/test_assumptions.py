"""The assumptions that a fit samples: how unevenly people are bitten, and the doubt about the human parameters."""

import numpy as np
import pandas
import pytest
from conftest import ROOT
from inference.test_survey_fit import shipped
from scipy import special

from malariafit.inference.problem import Problem
from malariafit.inference.summaries.assumptions import split_by_assumptions
from malariafit.models.loading import load_model
from malariafit.solvers.bdf.engine import engine_for

PUBLISHED_DRAWS = ROOT.parent / "shared/data/published/griffin_parameter_draws.csv"
THEIR_NAMES = {
    **{"b0": "infection_top", "ib0": "infection_half", "kb": "infection_shape", "ub": "infection_pause"},
    **{"phi0": "illness_top", "phi1": "illness_floor", "ic0": "illness_half", "kc": "illness_shape"},
    **{"uc": "illness_pause", "pcm": "maternal_share", "rm": "maternal_memory", "d1": "detection_floor"},
    **{"id0": "detection_half", "kd": "detection_shape", "ud": "detection_pause", "fd0": "maturity_at_birth"},
    **{"ad": "maturity_half", "gammad": "maturity_shape", "cd": "ill_infectivity", "cu": "hidden_infectivity"},
    **{"gamma1": "carrier_shape", "du": "hidden_days"},
}


def at_ten_percent(changes):
    """R0 and episodes at the equilibrium in which 10% of children are infected."""
    model = load_model("griffin")
    engine, values = engine_for(model), model.values | changes
    mosquitoes = np.full(len(next(iter(changes.values()))), 1.6)
    for _ in range(12):
        values["mosquitoes_per_human"] = mosquitoes
        found, _ = engine.settle(engine.initial(values), values, 1e-6)
        mosquitoes = mosquitoes * np.exp(0.5 * (special.logit(0.1) - special.logit(found["prevalence"])))
    return engine.r0(values)[:, 0], found["episodes"]


def test_a_sampled_variance_gives_the_fit_at_that_fixed_value():
    variances = np.array([0.0, 0.8, 1.67, 3.0])
    sampled = Problem(shipped("accra_surveys"))
    values = sampled.prior.values(np.zeros((4, len(sampled.prior.names)))) | {"biting_variance": variances}
    found = sampled.predict(values, 1).means
    for row, variance in enumerate(variances):
        fixed = Problem(shipped("accra_surveys", parameters={"biting_variance": variance}))
        assert "biting_variance" not in fixed.assumed
        expected = fixed.predict(fixed.prior.values(np.zeros((1, len(fixed.prior.names)))), 1).means
        for measure, mean in expected.items():
            assert found[measure][row] == pytest.approx(mean[0], rel=2e-3)


def test_r0_squared_follows_the_mean_square_of_exposure():
    model, variances = load_model("griffin"), np.array([0.0, 0.5, 1.67, 2.7])
    r0 = engine_for(model).r0(model.values | {"biting_variance": variances})[:, 0]
    assert (r0 / r0[0]) ** 2 == pytest.approx(np.exp(variances), rel=1e-3)


@pytest.mark.skipif(not PUBLISHED_DRAWS.is_file(), reason="the published files are not here")
def test_two_directions_give_the_intervals_of_the_authors_thousand_draws():
    draws = pandas.read_csv(PUBLISHED_DRAWS).pivot(index="draw", columns="parameter", values="value")
    expected = at_ten_percent({ours: draws[theirs].to_numpy() for theirs, ours in THEIR_NAMES.items()})
    prior = Problem(shipped("accra_surveys")).prior
    values = prior.values(prior.draw(1000, np.random.default_rng(0)))
    found = at_ten_percent({name: values[name] for name in prior.moved})
    for ours, theirs in zip(found, expected, strict=True):
        assert np.quantile(ours, [0.025, 0.5, 0.975]) == pytest.approx(np.quantile(theirs, [0.025, 0.5, 0.975]), 0.1)


def test_a_parameter_that_the_analysis_sets_is_not_moved_and_a_direction_can_be_fixed():
    problem = Problem(shipped("accra_surveys", parameters={"illness_top": 0.7, "infectiousness_score": 1}))
    values = problem.prior.values(np.zeros((1, len(problem.prior.names))))
    assert problem.assumed == ["biting_variance", "illness_score"] and values["illness_top"] == 0.7
    assert values["carrier_shape"] == pytest.approx(1.82425 * np.exp(0.545))
    assert values["ill_infectivity"] == pytest.approx(special.expit(special.logit(0.0676909) + 0.171))


def test_the_split_finds_the_assumptions_share_and_the_interval_without_them():
    *scores, own = np.random.default_rng(0).standard_normal((3, 50_000))
    found = split_by_assumptions(3 * np.exp(0.3 * scores[0] + 0.1 * scores[1] ** 2 + 0.2 * own), np.transpose(scores))
    assert found.share_from_assumptions == pytest.approx(0.11 / 0.15, abs=0.01)
    fixed = found.with_assumptions_fixed
    assert [fixed.q025, fixed.median, fixed.q975] == pytest.approx(3 * np.exp([-0.392, 0, 0.392]), rel=0.01)
