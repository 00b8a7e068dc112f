"""Pooling on likelihoods that need no solver: a level, a drift and two steps, seen through noisy surveys."""

import emcee
import numpy as np
import pytest
from scipy import special, stats

from malariafit.inference.analysis import SeriesSettings
from malariafit.inference.pooling import sharing as sharing_module
from malariafit.inference.pooling.adding_up import coupled
from malariafit.inference.pooling.cavity import Tilt
from malariafit.inference.pooling.evidence import Evidence, TraitDraws
from malariafit.inference.pooling.hierarchy import Hierarchy
from malariafit.inference.pooling.joint_surveys import JointSurvey, SurveyTerms, without_doubles
from malariafit.inference.pooling.learning import learnt_priors
from malariafit.inference.pooling.likeness import Densities, Likeness, States
from malariafit.inference.pooling.sharing import hierarchy_of, sample_sharing, shared_traits
from malariafit.inference.pooling.weighted_draws import effective_draws, flattened, resampled
from malariafit.inference.priors import Prior
from malariafit.inference.traits import USUAL_BETWEEN, Trait
from malariafit.tables.observations import Observation

KINDS = ["level", "drift", "steps", "steps"]
TRAITS = [Trait(f"trait {at}", kind, 0, 1, USUAL_BETWEEN) for at, kind in enumerate(KINDS)]
RATIO = Trait("ratio", "ratio", -1, 1.5, 0.35, apart=1)
WALK = np.array([[1, 0, 0, 0], [1, 0.5, 0.4, 0], [1, 1, 0.4, 0.4]])  # from the scores to the three knots
NOISE = 0.5
DRAWS = 2000
SURVEYS = SeriesSettings(observable="prevalence", family="beta_binomial", noise=0.1)


def alone(seen, random, design=WALK, count=DRAWS):
    """Exact draws of one place's scores."""
    covariance = np.linalg.inv(np.eye(design.shape[1]) + design.T @ design / NOISE**2)
    return random.multivariate_normal(covariance @ design.T @ seen / NOISE**2, covariance, count)


def drawn(values, traits=TRAITS, prevalence=None):
    """Columns beyond the traits are assumptions."""
    values, assumed = np.hsplit(values, [len(traits)])
    return TraitDraws(traits, values, assumed, values[:, :0] if prevalence is None else prevalence)


def pool(draws, random, surveys=None, fewer=512):
    """The rows of each place's draws that pooling keeps, and the sharing."""
    evidence = [Evidence(each.rows(np.arange(fewer)), each.slopes) for each in draws]
    shared = shared_traits(evidence, with_reporting=True)
    sharing = sample_sharing(Hierarchy(shared, evidence, surveys, in_one_country=bool(surveys)), random)
    cavities = sharing.hierarchy.cavities(sharing.kept)
    weights = [special.softmax(Tilt(cavity, each).of_own) for cavity, each in zip(cavities, draws, strict=True)]
    return [resampled(each, DRAWS) for each in weights], sharing


def survey(year, share, size=10_000):
    return Observation.of_year("prevalence", year, share).changed(test="slide", size=size)


@pytest.fixture
def brief(monkeypatch):
    for name, value in {"WARM_UP": 8, "FEWEST_STEPS": 8, "MOST_STEPS": 16, "KEPT": 128}.items():
        monkeypatch.setattr(sharing_module, name, value)


@pytest.mark.parametrize(("rates", "share"), [([0.02, 0.1, 0.3, 0.2], 0.2), ([0.4, 0.05, 0.08, 0.02], 0.04)])
def test_places_in_one_health_system_match_a_joint_fit_of_their_counts_and_one_survey(rates, share, monkeypatch):
    """The joint fit is emcee's, on the whole hierarchy, with the survey's mean taken exactly and no reweighting."""
    monkeypatch.setattr(sharing_module, "KEPT", 1024)  # and even draws below, so that little of any error is chance
    random, people = np.random.default_rng(1), np.array([1.0, 2, 1, 3])
    log_rates, found = np.log(rates), survey(2020, share)
    terms = SurveyTerms.of([JointSurvey("all", found, dict(zip("abcd", people, strict=True)))], "abcd", [2020], SURVEYS)

    def prevalence(level):
        return special.expit(-1.5 + 1.5 * level)

    def ratio(level, log_rate):
        return log_rate - np.log(prevalence(level)) / 2 - np.log(special.expit(level + 1))

    def log_joint(points):
        level, common, between = points[:, :4], points[:, 4:6], np.exp(points[:, 6:] / 2) * [USUAL_BETWEEN, 0.35]
        scales = np.sqrt(0.6) * np.array([1, 1.5])
        total = stats.t.logpdf(common, 5, [0, -1], scales).sum(axis=1) - np.square(points[:, 6:]).sum(axis=1) / 2
        seen, centre, spread = ratio(level, log_rates), common[:, 1:], between[:, 1:]
        of_levels = 0.9 * stats.norm.pdf(level, common[:, :1], between[:, :1]) + 0.1 * stats.norm.pdf(level)
        of_counts = 0.9 * stats.norm.pdf(seen, centre, spread) + 0.1 * stats.norm.pdf(seen, centre, np.hypot(spread, 1))
        mean = special.logit(prevalence(level) @ people / people.sum())
        return (
            total
            + np.log(of_levels * of_counts).sum(axis=1)
            + stats.norm.logpdf(mean, terms.logits, terms.variances**0.5)
        )

    sampler = emcee.EnsembleSampler(300, 8, log_joint, moves=emcee.moves.DEMove(), vectorize=True)
    start = emcee.State(0.3 * random.normal(size=(300, 8)), random_state=np.random.RandomState(1).get_state())
    sampler.run_mcmc(start, 400)
    joint = sampler.get_chain(discard=200, thin=5, flat=True)[:, :4]

    grid, draws = np.linspace(-6, 6, 4000), []
    for log_rate in log_rates:
        weights = stats.norm.pdf(grid) * stats.norm.pdf(ratio(grid, log_rate), RATIO.centre, RATIO.spread)
        level = grid[np.concatenate([resampled(weights, count) for count in (1024, 3000)])]
        draws.append(
            drawn(np.column_stack([level, ratio(level, log_rate)]), [TRAITS[0], RATIO], prevalence(level)[:, None])
        )
    rows, sharing = pool(draws, random, terms, fewer=1024)
    levels = np.column_stack([each.values[kept, 0] for each, kept in zip(draws, rows, strict=True)])
    assert sharing.converged
    assert levels.mean(axis=0) == pytest.approx(joint.mean(axis=0), abs=0.06)
    assert levels.std(axis=0) == pytest.approx(joint.std(axis=0), rel=0.15)
    assert all(joint.std(axis=0) < [0.8 * each.values[:, 0].std() for each in draws])


@pytest.mark.parametrize(("world", "gains"), [("a trend", True), ("nothing", False), ("an outlier", True)])
def test_intervals_keep_their_coverage_whatever_the_places_share(brief, world, gains):
    random, inside, errors, errors_alone = np.random.default_rng(2), [], [], []
    for _ in range(8 if gains else 24):  # where nothing is shared, pooling can only lose, and so is judged closely
        truths = random.standard_normal((12, 4))
        if world != "nothing":
            truths[:, 1:] = [-1.2, 0.5, -0.5] + 0.3 * truths[:, 1:]
        if world == "an outlier":
            truths[0, 1:] = [1.5, 0.5, 1.0]
        draws = [alone(WALK @ truth + NOISE * random.standard_normal(3), random, count=1000) for truth in truths]
        rows, _ = pool([drawn(each) for each in draws], random, fewer=256)
        change = WALK[-1] - WALK[0]
        pooled = [each[kept] @ change for each, kept in zip(draws, rows, strict=True)]
        low, median, high = np.quantile(pooled, [0.025, 0.5, 0.975], axis=1)
        inside.append((low < truths @ change) & (truths @ change < high))
        errors.append(median - truths @ change)
        errors_alone.append((np.mean(draws, axis=1) - truths) @ change)
    assert np.mean(inside) >= 0.92
    assert np.mean(inside, axis=0)[0] >= 6 / 8
    assert np.square(errors).mean() / np.square(errors_alone).mean() < (0.85 if gains else 1.1)


def test_a_liking_that_all_the_counts_share_counts_once():
    """Every place's counts lean 0.3 toward a high level. At full weight, twenty would put the common one above 1."""
    random, even = np.random.default_rng(8), special.ndtri((np.arange(256) + 0.5) / 256)
    draws = drawn(np.column_stack([0.3 + even, -1 + 0.05 * random.permutation(even)]), [TRAITS[0], RATIO])
    evidence = [Evidence(draws, draws.slopes, rests_on_reporting=True)] * 20
    level = sample_sharing(hierarchy_of(evidence, [TRAITS[0], RATIO], None), random).summary()["common"]["trait 0"]
    assert level["median"] == pytest.approx(0.3 * 0.9, abs=0.15) and level["q025"] < -1


def test_a_place_is_never_counted_twice():
    """Among places that know nothing, it gets the prior of a place alone, however its own data lean."""
    random = np.random.default_rng(3)
    ignorant = drawn(random.permutation(special.ndtri((np.arange(1024) + 0.5) / 1024))[:, None], TRAITS[:1])
    leaning = drawn(1 + 0.7 * ignorant.values, TRAITS[:1])
    _, sharing = pool([leaning, ignorant, ignorant], random, fewer=1024)
    weights = special.softmax(Tilt(next(sharing.hierarchy.cavities(sharing.points)), leaning).log_ratio(ignorant))
    assert weights @ ignorant.values[:, 0] == pytest.approx(0, abs=0.06)
    assert weights @ ignorant.values[:, 0] ** 2 == pytest.approx(1, rel=0.2)
    assert sharing.new_place()["trait 0"][0] > 0.2


def test_a_common_drift_and_a_spread_of_levels_are_learnt_far_from_their_priors(brief):
    random, count = np.random.default_rng(4), 60
    truths = random.standard_normal((count, 2)) * [1.5, 0.3] + [0, -2]
    design = np.tile(np.eye(2), (6, 1))
    draws = [drawn(alone(design @ truth, random, design, 256), TRAITS[:2]) for truth in truths]
    evidence = [Evidence(each, each.slopes) for each in draws]
    vague = {trait.name: Prior(prior="normal", mean=0, spread=1) for trait in TRAITS[:2]}
    priors, _ = learnt_priors(evidence, vague, random)
    assert priors["trait 0"]["spread"] == pytest.approx(truths[:, 0].std(), rel=0.15)
    assert priors["trait 1"]["mean"] == pytest.approx(truths[:, 1].mean(), abs=0.1)


def test_many_places_do_not_average_away_an_assumption_that_they_share(brief):
    """Surveys see only the sum of a place's level and an assumption."""
    random, design = np.random.default_rng(5), np.array([[1.0, 0.5]] * 25)
    own = [alone(np.full(25, level), random, design) for level in 0.2 * random.standard_normal(20)]
    rows, _ = pool([drawn(each, TRAITS[:1], special.expit(each @ design[:1].T)) for each in own], random)
    pooled = [each[kept] for each, kept in zip(own, rows, strict=True)]
    assert np.mean([each[:, 0].std() for each in pooled]) > 0.9 * own[0][:, 0].std()
    joint = random.standard_normal((DRAWS, 1))
    levels = [coupled(each[:, :1], each[:, 1:], joint, random) for each in pooled]
    assert np.mean(levels, axis=0).std() > 0.9 * pooled[0][:, 0].std()
    assert (levels[0] - levels[1]).std() == pytest.approx(np.sqrt(2) * NOISE / 5, rel=0.2)
    assert sorted(levels[0][:, 0]) == sorted(pooled[0][:, 0])


def test_a_likeness_is_the_ratio_of_the_densities_whatever_the_places_own_prior():
    own = [TRAITS[0]._replace(centre=0.3, spread=0.7), RATIO]
    level, ratio = values = np.array([0.4, -0.2])
    shared = [TRAITS[0], TRAITS[1], RATIO]  # it lacks the second
    states = States(commons=np.array([[0.1, 9, 0.5]]), spreads=np.array([[0.6, 0.1, 0.2]]))
    ratios = Likeness(shared, drawn(values[None], own), np.zeros((0, 2))).ratios(Densities(shared, states))
    transmission = 0.1 + 0.9 * stats.norm.pdf(level, 0.1, 0.6) / stats.norm.pdf(level, 0.3, 0.7)
    reporting = 0.9 * stats.norm.pdf(ratio, -0.25, 0.3) + 0.1 * stats.norm.pdf(ratio, -0.25, np.hypot(0.3, 1))
    assert ratios.item() == pytest.approx(transmission * reporting / stats.norm.pdf(ratio, -1, 1.5), rel=1e-5)


def test_a_wild_draw_of_reporting_gains_no_more_than_one_at_three_spreads():
    change = Trait("change", "changes", 0, 0.1, 0.065, apart=0.1)
    states = States(commons=np.zeros((1, 1)), spreads=np.full((1, 1), 1.5))
    draws = drawn(np.array([[0.3], [1.0]]), [change])
    ratios = Likeness([change], draws, np.zeros((0, 1))).ratios(Densities([change], states))
    wider = 0.9 * stats.norm.pdf(3, 0, 1.5) + 0.1 * stats.norm.pdf(3, 0, np.hypot(1.5, 1))
    assert ratios[:, 0] == pytest.approx([wider / stats.norm.pdf(3)] * 2, rel=1e-4)


def test_a_survey_that_is_given_again_for_all_its_parts_counts_once():
    nation, north = (
        JointSurvey("all", survey(2020, 0.2), dict.fromkeys("abc", 1)),
        JointSurvey("north", survey(2020, 0.1), dict.fromkeys("ab", 1)),
    )
    assert without_doubles([nation, north], {"c": [survey(2020, 0.4)]}) == [north]
    assert without_doubles([nation, north], {"c": [survey(2016, 0.4)]}) == [nation, north]


def test_effective_draws_see_uneven_weights_and_walkers_that_stand_still():
    random = np.random.default_rng(7)
    moving, even = random.standard_normal((400, 20, 1)), np.full((400, 20), 1 / 8000)
    assert effective_draws(even, moving) == pytest.approx(8000, rel=0.2)
    assert effective_draws(even, moving[:, :1].repeat(20, axis=1)) == pytest.approx(400)
    assert effective_draws(even * 10 * (np.arange(20) < 2), moving) == pytest.approx(800, rel=0.2)


def test_weights_are_flattened_only_until_enough_draws_count():
    log_weights = np.random.default_rng(0).normal(0, 1, 4000)
    assert flattened(log_weights, 200) == pytest.approx(special.softmax(log_weights))
    weights = flattened(10 * log_weights, 200)
    assert 200 <= 1 / np.square(weights).sum() < 800
    assert np.array_equal(np.argsort(weights), np.argsort(log_weights))
