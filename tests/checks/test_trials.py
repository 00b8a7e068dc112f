"""Trials run at their own prevalence, ages and length, against `griffin` written by hand."""

import griffin_by_hand as by_hand
import numpy as np
import pytest
from interventions.test_scenarios import SHIPPED
from scipy.integrate import solve_ivp

from malariafit import UserError, load_model
from malariafit.base.settings import validate
from malariafit.base.units import YEAR
from malariafit.checks.trials import TrialSite, trial_finding
from malariafit.dynamics.place import Place
from malariafit.interventions.intervention import Intervention
from malariafit.models.published_trial import Trial

GRIFFIN = load_model("griffin")
SURVEYS = {"title": "A", "intervention": "spraying", "measure": "prevalence", "months": [4, 18], "rate_ratio": 0.7}


def site_of(model, trial, draws=1):
    dynamics = Place(model, ["episodes"], np.ones(1), np.zeros(1)).dynamics
    return TrialSite(dynamics, model.values | {"treated": np.full(draws, 0.4)}, trial)


def test_a_trial_of_spraying_added_to_nets_follows_the_equations():
    site = site_of(GRIFFIN, Trial(**SURVEYS, prevalence=0.3, ages=(0.5, 5), both_arms={"net_use": 0.6}))
    control = {"mosquitoes": site.values["mosquitoes_per_human"][0], "cover": 0.3}
    start = by_hand.in_means(site.state[:, 0])
    before = by_hand.rates(start, **control)[1]["prevalence"]
    assert before == pytest.approx(0.3, rel=0.01)

    days = np.array([4, 18]) * YEAR / 12
    path = solve_ivp(
        lambda _, state: by_hand.rates(state, **control, death=0.162)[0],
        [0, days[-1]],
        start,
        t_eval=days,
        rtol=1e-6,
        atol=1e-10,
    )
    after = np.mean([by_hand.rates(state)[1]["prevalence"] for state in path.y.T])
    assert site.ratio(Intervention(add={"mosquito_death": 0.03}, start=2, ramp=1)) == pytest.approx(
        after / before, rel=0.01
    )


def test_the_shipped_size_of_spraying_is_what_its_four_trials_imply():
    rises, implied = np.geomspace(0.005, 0.1, 7), []
    for trial in (trial for trial in GRIFFIN.fitting.trials.values() if trial.set_the_size):
        site = site_of(GRIFFIN.refined(), trial)
        left = np.concatenate([site.ratio(Intervention(add={"mosquito_death": rise})) for rise in rises])
        implied.append(np.interp(-trial.rate_ratio, -left, np.log(rises)))
    size = SHIPPED.interventions["spraying"].add["mosquito_death"]
    assert len(implied) == 4
    assert (size.median, size.spread) == pytest.approx((np.exp(np.mean(implied)), np.std(implied, ddof=1)), rel=0.05)


@pytest.mark.parametrize("set_the_size", [False, True])
def test_a_missed_trial_fails_the_check_unless_it_set_the_size(set_the_size):
    model = {"median": 0.2, "q025": 0.1, "q975": 0.3}
    found = trial_finding([Trial(**SURVEYS, set_the_size=set_the_size).model_dump() | {"model": model, "apart": True}])
    assert found.passed == set_the_size == ("cannot test it: A" in found.sentence)
    assert set_the_size or "and the trial left 0.70 (no interval published)" in found.sentence


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"years": 2}, "either"),
        ({"months": [9, 4]}, "must rise"),
        ({"low": 0.5}, "both"),
        ({"ages": [5, 2]}, "youngest"),
    ],
)
def test_a_trial_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(UserError, match=message):
        validate(Trial, SURVEYS | change, "mine.yaml")
