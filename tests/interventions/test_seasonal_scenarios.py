"""Seasons, rounds and ages, on made-up draws of one district, against equations written by hand."""

from dataclasses import replace

import griffin_by_hand as by_hand
import numpy as np
import pytest
from conftest import ROOT
from scipy import optimize
from scipy.integrate import solve_ivp

from malariafit.base.errors import UserError
from malariafit.base.settings import read_yaml, validate
from malariafit.base.units import YEAR
from malariafit.dynamics.bdf_dynamics import STATE
from malariafit.dynamics.emergence import Season, best_months
from malariafit.dynamics.steady_steps import steady_means
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import Sample
from malariafit.interventions.delivery import Delivery, why_not
from malariafit.interventions.future import Future
from malariafit.interventions.intervention import Intervention, changed_values
from malariafit.interventions.scenarios import BASELINE, Plan
from malariafit.interventions.seasonal_future import LeadIn, future_in_season
from malariafit.planning.packages import Packages
from malariafit.planning.place_packages import place_packages
from malariafit.solvers.runge_kutta import STEP_FACTOR
from malariafit.study.batches.batch_places import BatchPlaces

PACKAGES = validate(Packages, read_yaml(ROOT / "configs/packages.yaml"), "packages")
SHARES = [0.03, 0.03, 0.04, 0.05, 0.07, 0.11, 0.14, 0.16, 0.15, 0.11, 0.07, 0.04]  # 56% in the best four months
DRUG = PACKAGES.interventions["chemoprevention"].model_dump() | {"times": {"infection_top": 0.1}}
BY_AGE = {"surveyed_episodes": "surveyed", "under_five_episodes": "max(0, min(1, 5 - age))"}


def made_up_fit(inputs):
    """Two draws near the middle of the prior. The model keeps to seven ages, and also counts episodes by age."""
    model, episodes = inputs.model, inputs.model.observables["episodes"]
    by_age = {
        name: episodes.model_copy(update={"value": f"365.25 * sum({share} * force * illness * (S + A + U))"})
        for name, share in BY_AGE.items()
    }
    strata = model.strata | {"age": model.strata["age"].model_copy(update={"finer": None})}
    model = model.model_copy(update={"strata": strata, "observables": model.observables | by_age})
    problem = Problem(inputs.model_copy(update={"model": model}))
    scores = np.random.default_rng(0).normal(0, 0.2, (1, 1, 2, len(problem.prior.names)))
    scores[..., [problem.prior.names.index(name) for name in problem.assumed]] = 0  # as the equations by hand have them
    return Fit(problem, Sample(scores, {"stride": STEP_FACTOR}))


@pytest.fixture(scope="module")
def fit():
    """Of a district with spraying on record."""
    return made_up_fit(BatchPlaces(ROOT, "malawi").prepared("Mangochi")[0].model_copy(update={"season": SHARES}))


@pytest.fixture(scope="module")
def future(fit):
    return future_in_season(fit, 2)


def test_the_fitted_season_gives_the_months_their_shares_and_keeps_the_mean_number_of_mosquitoes(fit, future):
    season, lead_in = future.place.dynamics.season, LeadIn(fit, 2)
    seasonal, level = lead_in.last_months(Season(np.outer([1, 0], season.coefficients)), "episodes")[:, 0]
    assert seasonal / level / (seasonal / level).sum() == pytest.approx(SHARES, rel=0.1)
    assert season.at(np.arange(1000) / 1000).mean() == pytest.approx(1)
    assert fit.problem.place.dynamics.season is None


def test_a_season_a_net_campaign_and_rounds_for_children_match_scipy(future, monkeypatch):
    drug = Intervention(**DRUG | {"ages": (0.5, 5)})
    parts = [drug, PACKAGES.interventions["nets"], Intervention(to={"spraying": 0})]
    delivery = Delivery(future, {"all": parts}, 1)
    projected, error = delivery.future.project(delivery.edges, {"all": delivery.course("all")})

    fitted, (cosines, sines) = future.fitted, future.place.dynamics.season.coefficients.reshape(2, 3)
    rounds, children, hill = np.arange(5, 9) / 12, np.isin(np.arange(7), [1, 2])[:, None], by_hand.hill

    def emergence(years):
        angles = 2 * np.pi * np.multiply.outer(years, [1, 2, 3])
        return np.exp(np.cos(angles) @ cosines + np.sin(angles) @ sines)

    def change(days, state, latest):
        stopped = 0.8 * 0.9 * 0.5 ** (((days - latest * YEAR) / 35) ** 4.3) * children

        def with_drug(immunity, top, *others):
            return hill(immunity, top, *others) * (1 - stopped if top == 0.590076 else 1)

        monkeypatch.setattr(by_hand, "hill", with_drug)
        use = max(fitted["net_use"][0], 0.85 * 0.5 ** (days / YEAR / 2))
        mosquitoes = future.state["mosquitoes_per_human"][0] * emergence(days / YEAR) / mean_emergence
        rates, seen = by_hand.rates(state[:-2], mosquitoes, fitted["treated"][0], fitted["net_effectiveness"][0] * use)
        return np.append(rates, [seen["episodes"] / YEAR, seen["prevalence"] / YEAR])

    mean_emergence = emergence(np.arange(1000) / 1000).mean()
    state = np.append(by_hand.in_means(future.state[STATE][0]), [0, 0])
    for latest, start, end in zip([-9, *rounds], [0, *rounds], [*rounds, 1], strict=True):
        people = state[:210].reshape(6, 7, 5)
        cured = 0.8 * 0.9 * children * people[1:5] * (start > 0)
        people[1:5] -= cured
        people[0] += cured.sum(axis=0)
        state = solve_ivp(change, [start * YEAR, end * YEAR], state, args=(latest,), rtol=1e-6, atol=1e-10).y[:, -1]
    ours = projected["all"]["episodes"][0, 0] / future.population(1)[0], projected["all"]["prevalence"][0, 0]
    assert ours == pytest.approx(state[-2:], rel=0.01)
    assert 0 < error < 0.01


@pytest.mark.parametrize(
    ("coverage", "in_season", "under_five", "all_ages"), [(1, 0.84, 0.44, 0.20), (0.8, 0.66, 0.35, 0.16)]
)
def test_chemoprevention_averts_what_a_separate_implementation_found(future, coverage, in_season, under_five, all_ages):
    """In the third year, at 8 infectious bites a year. Its yearly figures are the middles of ranges."""
    drug = Intervention(**DRUG | {"coverage": coverage, "start": 3})
    delivery = Delivery(future, {"none": [], "drug": [drug]}, 6, np.arange(72) / 12)
    dynamics, scale = delivery.future.place.dynamics, "mosquitoes_per_human"
    engine, values = dynamics.engine, dynamics.model.values

    def settled(mosquitoes):
        return engine.settle(engine.initial(values), values | {scale: mosquitoes})

    mosquitoes = optimize.brentq(lambda each: settled(each)[0]["eir"][0] - 8, 2, 10, xtol=0.01)
    delivery.future = replace(delivery.future, fitted={"infection_top": np.array([values["infection_top"]])})
    totals = {}
    for name in delivery.parts:
        courses = {key: course[:1].T for key, course in delivery.course(name).items()}
        courses[scale] = np.full((len(delivery.middles), 1), mosquitoes)
        means, _ = steady_means(engine, settled(mosquitoes)[1], values, delivery.edges, courses, dynamics.season, 2)
        last_year = np.diff(delivery.edges) * (delivery.middles > 5)
        season = last_year * np.isin((12 * delivery.middles).astype(int) % 12, [5, 6, 7, 8])
        spans = {"surveyed_episodes": season, "under_five_episodes": last_year, "episodes": last_year}
        totals[name] = np.array([means[output][0] @ span for output, span in spans.items()])
    assert 1 - totals["drug"] / totals["none"] == pytest.approx([in_season, under_five, all_ages], abs=0.05)


def test_a_place_with_spraying_on_record_is_not_sprayed_twice(future):
    given = read_yaml(ROOT / "configs/scenarios.yaml")
    stored = {key: x for key, x in given["interventions"]["spraying"].items() if key != "stands_for"}
    for spraying in (validate(Plan, given, "").interventions["spraying"], Intervention(**stored)):
        on_record = Delivery(future, {"sprayed": [spraying]}, 2).course("sprayed")
        assert list(on_record) == ["spraying"] and on_record["spraying"][:, -1] == pytest.approx(1)
        unknown = replace(future, missing_inputs=("spraying",))
        assert list(Delivery(unknown, {"sprayed": [spraying]}, 2).course("sprayed")) == ["mosquito_death"]


def test_the_shipped_packages_reach_the_right_people_and_each_part_helps(fit):
    outcome = place_packages(fit, PACKAGES)
    before, last = fit.inputs.population[-2:]

    def people(years):
        return last * (last / before) ** (np.asarray(years) + 0.5)

    rounds = np.add.outer(np.arange(3), np.arange(5, 9) / 12)
    children = 0.5 * by_hand.PEOPLE[0].sum() + by_hand.PEOPLE[1:3].sum()
    expected = {"nets": people(0), "spraying": 0.85 * 3 * people(np.linspace(0, 3, 999)).mean()}
    assert outcome.reached == pytest.approx(expected | {"chemoprevention": 0.8 * children * people(rounds).sum()}, 1e-3)
    for order in (["nothing", "nets", "nets_and_spraying", "all_three"], ["nothing", "chemoprevention"]):
        assert (np.diff([outcome.episodes[name] for name in order], axis=0) < 0).all()
    assert (outcome.episodes[BASELINE] < outcome.episodes["nothing"]).all()


def test_a_fit_of_one_year_is_projected_for_one_year_or_more(fit):
    inputs = fit.inputs
    last = {"years": inputs.years[-1:], "population": inputs.population[-1:]}
    observations = [row for row in inputs.observations if row.measure != "cases" or row.year == inputs.years[-1]]
    future = Future.after(made_up_fit(inputs.model_copy(update=last | {"observations": observations})), 2)
    projected, error = future.project(np.arange(2), {"none": {}})
    assert projected["none"]["episodes"] == pytest.approx(future.solve(np.arange(3), {}, 4)["episodes"][:, :1], 0.01)
    assert error < 0.01


def test_campaigns_return_and_wear_off_above_what_is_left_of_todays():
    parts = [PACKAGES.interventions[name] for name in ("old_nets", "nets")]
    use = changed_values(parts, {"net_use": np.array([0.5, 1.0])}, np.array([0, 2, 3, 5.0]))["net_use"]
    assert use == pytest.approx(np.array([[0.85, 0.425, 0.85, 0.425], [1, 0.5, 0.85, 0.425]]))


def test_rounds_follow_a_season_past_the_years_end(future):
    shares = np.roll(SHARES, 5).tolist()
    assert best_months(shares, 4).tolist() == [10, 11, 0, 1]
    assert Intervention(**DRUG).round_times(1, shares) * 12 == pytest.approx([0, 1, 10, 11])
    assert "cases by month" in why_not(replace(future, months=()), [Intervention(**DRUG)])


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"ages": [5, 1]}, "youngest"), ({"half_life": None}, "half_life"), ({"every": 0.25}, "do not fit")],
)
def test_an_impossible_schedule_is_refused(change, cause):
    with pytest.raises(UserError, match=cause):
        validate(Intervention, DRUG | change, "drug")


def test_what_acts_on_mosquitoes_cannot_keep_to_some_ages(future):
    with pytest.raises(UserError, match="some ages alone"):
        Delivery(future, {"odd": [Intervention(ages=(0, 5), times={"mosquito_death": 2})]}, 1)
