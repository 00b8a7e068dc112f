"""Pooling on likelihoods that need no solver: a level, a drift and two steps, seen through noisy surveys."""

import emcee
import numpy as np
import pytest
from scipy import special, stats

from malariafit.inference.pooling import sharing as sharing_module
from malariafit.inference.pooling.adding_up import coupled
from malariafit.inference.pooling.cavity import CHANCE_APART, Cavity, effective_draws, flattened, resampled
from malariafit.inference.pooling.sharing import MOST_SHARE, JointScores, Sharing
from malariafit.inference.pooling.site import Site

KINDS = ["level", "drift", "steps", "steps"]
WALK = np.array([[1, 0, 0, 0], [1, 0.5, 0.4, 0], [1, 1, 0.4, 0.4]])  # from the scores to the three knots
NOISE = 0.5
DRAWS = 2000


def alone(seen, random, design=WALK, count=DRAWS):
    """Exact draws of one place's scores."""
    covariance = np.linalg.inv(np.eye(design.shape[1]) + design.T @ design / NOISE**2)
    return random.multivariate_normal(covariance @ design.T @ seen / NOISE**2, covariance, count)


def pool(draws, random, kinds=KINDS):
    """Each place's pooled draws. Columns beyond the kinds are assumptions."""
    parts = [np.hsplit(each, [len(kinds)]) for each in draws]
    sites = [Site.of(*each, len(each[0])) for each in parts]
    sharing = Sharing(sites, kinds, random)
    weights = [special.softmax(sharing.cavity(place).log_ratio(*each)) for place, each in enumerate(parts)]
    return [each[resampled(weight, DRAWS)] for each, weight in zip(draws, weights, strict=True)], sites, sharing


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(sharing_module, "MOST_ROUNDS", 1)
    monkeypatch.setattr(sharing_module, "ROUND", 40)
    monkeypatch.setattr(sharing_module, "WARM_UP", 20)
    monkeypatch.setattr(sharing_module, "KEPT", 32)


def test_pooled_places_and_their_sum_match_a_joint_fit_of_binomial_surveys():
    """The joint fit is emcee's, on the whole hierarchy, with no normal approximation and no reweighting."""
    random, examined = np.random.default_rng(1), 25
    positive = np.array([[13, 8, 3], [16, 9, 6], [11, 9, 2]])

    def log_likelihood(scores, positive):
        logits = scores @ WALK.T
        return (positive * logits - examined * np.logaddexp(0, logits)).sum(axis=-1)

    def log_joint(points):
        shares = MOST_SHARE * special.ndtr(points[:, [0, 1, 2, 2]])
        common, own, apart = points[:, 3:7], points[:, 7:19].reshape(-1, 3, 4), points[:, 19:]
        shares = shares[:, None] * (special.ndtr(apart) > CHANCE_APART)[..., None]
        scores = np.sqrt(shares) * common[:, None] + np.sqrt(1 - shares) * own
        return log_likelihood(scores, positive).sum(axis=1) - np.square(points).sum(axis=1) / 2, scores

    sampler = emcee.EnsembleSampler(400, 22, lambda x: log_joint(x)[0], moves=emcee.moves.DEMove(), vectorize=True)
    sampler.run_mcmc(
        emcee.State(random.normal(size=(400, 22)), random_state=np.random.RandomState(1).get_state()), 1500
    )
    joint = log_joint(sampler.get_chain(discard=500, thin=20, flat=True))[1] @ WALK[-1]

    prior = random.standard_normal((400_000, 4))
    draws = [prior[resampled(special.softmax(log_likelihood(prior, each)), 8000)] for each in positive]
    pooled, sites, sharing = pool(draws, random)
    last = np.column_stack([each @ WALK[-1] for each in pooled])
    unpooled = np.column_stack([each @ WALK[-1] for each in draws])
    assert sharing.converged
    assert last.mean(axis=0) == pytest.approx(joint.mean(axis=0), abs=0.025)
    assert last.std(axis=0) == pytest.approx(joint.std(axis=0), rel=0.05)
    assert unpooled.mean(axis=0) != pytest.approx(joint.mean(axis=0), abs=0.06)

    together = JointScores(sharing, 0, DRAWS, random)
    total = sum(coupled(last[:, [at]], pooled[at], together.of(at, sites[at]), random) for at in range(3))
    assert total.std() == pytest.approx(joint.sum(axis=1).std(), rel=0.05)


@pytest.mark.parametrize(("world", "gains"), [("a trend", True), ("nothing", False), ("an outlier", True)])
def test_intervals_keep_their_coverage_whatever_the_places_share(brief, world, gains):
    random, inside, errors, errors_alone = np.random.default_rng(2), [], [], []
    for _ in range(16):
        truths = random.standard_normal((12, 4))
        if world != "nothing":
            truths[:, 1:] = [-1.2, 0.5, -0.5] + 0.3 * truths[:, 1:]
        if world == "an outlier":
            truths[0, 1:] = [1.5, 0.5, 1.0]
        draws = [alone(WALK @ truth + NOISE * random.standard_normal(3), random) for truth in truths]
        change = WALK[-1] - WALK[0]
        low, median, high = np.quantile(np.array(pool(draws, random)[0]) @ change, [0.025, 0.5, 0.975], axis=1)
        inside.append((low < truths @ change) & (truths @ change < high))
        errors.append(median - truths @ change)
        errors_alone.append((np.mean(draws, axis=1) - truths) @ change)
    assert np.mean(inside) >= 0.92
    assert np.mean(inside, axis=0)[0] >= 13 / 16
    assert np.square(errors).mean() / np.square(errors_alone).mean() < (0.85 if gains else 1.1)


def test_a_place_is_never_counted_twice():
    """Among places that know nothing, it is taught nothing, however sharp its own data."""
    random = np.random.default_rng(3)
    sharp = Site(100 * np.eye(4), np.full(4, 150.0), np.zeros((4, 0)))
    cavity = Sharing([sharp, sharp.weighted(0), sharp.weighted(0)], KINDS, random).cavity(0)
    assert cavity.log_ratio(random.standard_normal((50, 4)), np.zeros((50, 0))) == pytest.approx(0, abs=1e-9)


def test_monte_carlo_error_is_not_taken_for_evidence():
    random = np.random.default_rng(4)
    places = [Site.of(random.standard_normal((DRAWS, 6)), np.zeros((DRAWS, 0)), DRAWS) for _ in range(261)]
    assert np.abs(sum(place.precision for place in places)).max() < 0.1


def test_many_places_do_not_average_away_an_assumption_that_they_share(brief):
    """Surveys see only the sum of a place's level and an assumption."""
    random, design = np.random.default_rng(5), np.array([[1.0, 0.5]] * 25)
    draws = [alone(np.full(25, level), random, design, 8000) for level in 0.2 * random.standard_normal(20)]
    pooled, sites, sharing = pool(draws, random, ["level"])
    assert np.mean([each[:, 0].std() for each in pooled]) > 0.9 * draws[0][:, 0].std()
    for shared in (sharing, None):
        joint = JointScores(shared, 1, DRAWS, random)
        levels = [coupled(x[:, :1], x, joint.of(at, sites[at]), random) for at, x in enumerate(pooled)]
        assert np.mean(levels, axis=0).std() > 0.9 * pooled[0][:, 0].std()
        assert (levels[0] - levels[1]).std() == pytest.approx(np.sqrt(2) * NOISE / 5, rel=0.2)
        assert sorted(levels[0][:, 0]) == sorted(pooled[0][:, 0])


def test_a_cavitys_density_is_its_mixtures():
    random = np.random.default_rng(6)
    covariances = np.array([[[0.5, 0.2], [0.2, 0.4]], [[0.2, 0.0], [0.0, 0.9]]])
    cavity = Cavity(np.log([0.3, 0.7]), random.normal(size=(2, 2)), random.normal(size=(2, 2, 1)), covariances)
    point, assumed = np.array([0.3, -0.8]), np.array([0.6])
    alike = sum(
        weight * stats.multivariate_normal(mean + slope @ assumed, covariance).pdf(point)
        for weight, mean, slope, covariance in zip([0.3, 0.7], cavity.means, cavity.slopes, covariances, strict=True)
    )
    expected = CHANCE_APART + (1 - CHANCE_APART) * alike / stats.norm.pdf(point).prod()
    assert np.exp(cavity.log_ratio(point[None], assumed[None])) == pytest.approx(expected)


def test_effective_draws_see_uneven_weights_and_walkers_that_stand_still():
    random = np.random.default_rng(7)
    moving, even = random.standard_normal((400, 20, 1)), np.full((400, 20), 1 / 8000)
    assert effective_draws(even, moving) == pytest.approx(8000, rel=0.2)
    assert effective_draws(even, moving[:, :1].repeat(20, axis=1)) == pytest.approx(400)
    assert effective_draws(even * 10 * (np.arange(20) < 2), moving) == pytest.approx(800, rel=0.2)


def test_shares_keep_their_prior_without_evidence_and_converge_where_many_places_pin_them_to_their_limit():
    random, alike = np.random.default_rng(8), Site(np.eye(1), np.ones(1), np.zeros((1, 0)))
    free = Sharing([alike.weighted(0)] * 3, ["level"], random).by_kind["level"]
    assert np.quantile(free, [0.1, 0.5, 0.9]) == pytest.approx(MOST_SHARE * np.array([0.1, 0.5, 0.9]), abs=0.07)
    pinned = Sharing([alike.weighted(50)] * 261, ["level"], random)
    assert pinned.converged and pinned.by_kind["level"].mean() > MOST_SHARE - 0.01


def test_weights_are_flattened_only_until_enough_draws_count():
    log_weights = np.random.default_rng(0).normal(0, 1, 4000)
    assert flattened(log_weights, 200) == pytest.approx(special.softmax(log_weights))
    weights = flattened(10 * log_weights, 200)
    assert 200 <= 1 / np.square(weights).sum() < 800
    assert np.array_equal(np.argsort(weights), np.argsort(log_weights))
