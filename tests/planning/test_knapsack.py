"""Plans against a search of all plans, and the pairing of places' draws."""

import itertools

import numpy as np
import pytest
from scipy import stats

from malariafit.planning.knapsack import Knapsack, chosen_from
from malariafit.planning.paired_draws import common_story, matching_rows
from malariafit.planning.simple_plans import highest_first, same_for_all


@pytest.mark.parametrize("seed", range(40))
def test_both_solvers_match_a_search_of_all_plans_and_keep_to_the_budget(seed, capfd):
    random = np.random.default_rng(seed)
    places, packages = random.integers(1, 7), random.integers(2, 5)
    costs = random.integers(0, [5, 10**4, 10**10][seed % 3], (places, packages)).astype(float)
    values = (costs * random.normal(1, 0.7, costs.shape) + random.normal(size=costs.shape)).round()
    allowed = random.random(costs.shape) < 0.8
    allowed[np.arange(places), random.integers(packages, size=places)] = True
    plans = np.array(list(itertools.product(*map(np.flatnonzero, allowed))))
    totals, worth = (table[np.arange(places), plans].sum(axis=1) for table in (costs, values))
    exact = random.choice(totals)
    for budget in (totals.min(), exact, max(exact - 0.5, totals.min()), 1e300):
        knapsack = Knapsack(values, costs, allowed, budget)
        for plan in (knapsack.solved(), knapsack.searched()):
            assert chosen_from(allowed, plan).all() and chosen_from(costs, plan).sum() <= budget
            assert chosen_from(values, plan).sum() == worth[totals <= budget].max()
    assert capfd.readouterr().out == ""


def test_the_two_solvers_agree_on_many_places():
    random = np.random.default_rng(0)
    costs = (random.lognormal(12, 1, (60, 1)) * [0, 1, 1.1, 2.1, 9]).round()
    values = costs**0.9 * random.lognormal(0, 0.2, costs.shape)
    knapsack = Knapsack(values, costs, costs >= 0, 0.1 * costs[:, -1].sum())
    assert (knapsack.searched() == knapsack.solved()).all()


def test_the_simple_plans_are_what_their_names_say():
    costs, values = np.array([[0, 10], [0, 30], [0, 20.0]]), np.array([[0, 5], [0, 6], [0, 7.0]])
    assert same_for_all(values, costs, costs >= 0, 30).total(values) == pytest.approx(9)
    first = highest_first(values, costs, costs >= 0, 45, np.array([1, 3, 2]))
    assert first.shares[:, 1].tolist() == [1, 1, 0] and first.total(costs) == 40


def test_paired_draws_share_their_effects_and_their_level_and_keep_each_places_own_spread():
    random, chosen = np.random.default_rng(0), []
    story = common_story(random.normal(size=(2048, 3)), 200)
    for _ in range(2):
        ties, effect = random.normal(size=(2048, 3)), random.normal(size=2048)
        level = 0.8 * ties[:, 0] - 0.3 * effect + np.sqrt(0.27) * random.normal(size=2048)
        rows = matching_rows(level, ties, {"net_effectiveness": effect}, story, random)
        assert len(set(rows)) == 200 and stats.kstest(level[rows], level).pvalue > 0.05
        chosen.append((level[rows], effect[rows]))
    (first_level, first_effect), (second_level, second_effect) = chosen
    assert np.corrcoef(first_effect, second_effect)[0, 1] > 0.98
    assert np.corrcoef(first_level, second_level)[0, 1] == pytest.approx(0.8**2 + 0.3**2, abs=0.1)
