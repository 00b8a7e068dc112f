"""The likelihood of counts from clinics, against SciPy and against sums over every history."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from malariafit.inference.series.clinic_likelihood import POSITIVITY, POSITIVITY_STEP, RATIO_STEP, ClinicLikelihood
from malariafit.inference.series.hidden_walk import HiddenWalk
from malariafit.inference.series.likelihood import Expected

STEP, NOISE = 0.15, 0.1
PLAIN, JUMPY = (HiddenWalk((-1.5, 1.5), (0.02, 0.15), chance, 1.5) for chance in (0, 0.02))
AFRESH = HiddenWalk((0, 1.2), (0, 0.1), 0.02, 1.5, starts_afresh=True)
EITHER_SHIFT = pytest.mark.parametrize("walk", [JUMPY, AFRESH], ids=["jumps", "starts afresh"])


def normal_of(walk, variances, bad=0, shifted=0):
    """The mean and covariance of what is seen, and the covariance of the levels, given each year's kind."""
    years = np.arange(len(variances))
    start = np.maximum.accumulate(years * shifted * walk.starts_afresh)  # of the walk that each year belongs to
    age = years - start
    steps = np.cumsum((STEP**2 + shifted * walk.jump**2) * (age > 0))
    own = walk.first[1] ** 2 + steps[np.minimum.outer(years, years)] - steps[start]
    levels = np.equal.outer(start, start) * own + walk.slope[1] ** 2 * np.outer(age, age)
    return walk.first[0] + walk.slope[0] * age, levels + np.diag(variances + bad * walk.jump**2), levels


def by_scipy(walk, seen, variances, **kinds):
    mean, covariance, _ = normal_of(walk, variances, **kinds)
    present = ~np.isnan(seen)
    return stats.multivariate_normal.logpdf(seen[present], mean[present], covariance[np.ix_(present, present)])


def by_filter(walk, seen, variances):
    return walk.filter(seen[None], variances[None], ~np.isnan(seen), np.array([STEP]))


def test_with_no_jumps_the_filter_is_scipys_multivariate_normal():
    seen, variances = np.array([np.nan, -1.2, -0.9, np.nan, np.nan, -0.4, -0.7]), np.linspace(0.01, 0.3, 7)
    assert by_filter(PLAIN, seen, variances).log_densities.sum() == pytest.approx(by_scipy(PLAIN, seen, variances))


@pytest.mark.parametrize(
    "seen",
    [[-1, -0.9, -1.1, -0.8, -0.7, -0.75], [-1, -0.9, -2.5, -0.8, -0.7, -0.75], [-3, -2.9, -3.1, -0.8, -0.7, -0.75]],
    ids=["steady", "strike", "new system"],
)
@EITHER_SHIFT
def test_with_jumps_the_filter_is_close_to_the_sum_over_every_history(seen, walk):
    seen, variances, chance = np.array(seen), np.full(6, NOISE**2), walk.chance
    terms = []
    for kinds in map(np.array, product(range(3), repeat=6)):
        prior = np.log(np.where(kinds == 0, 1 - 2 * chance, chance)).sum()
        terms.append(prior + by_scipy(walk, seen, variances, bad=kinds == 1, shifted=kinds == 2))
    assert by_filter(walk, seen, variances).log_densities.sum() == pytest.approx(special.logsumexp(terms), abs=0.1)


def test_paths_of_the_level_have_the_conditional_normals_mean_and_spread():
    seen, variances, draws = np.array([-1.2, np.nan, -0.9, -0.4, np.nan, np.nan]), np.full(6, NOISE**2), 20_000
    present = ~np.isnan(seen)
    states = np.repeat(by_filter(PLAIN, seen, variances).states, draws, axis=0)
    paths = PLAIN.levels(states, present, np.array([STEP]), np.random.default_rng(0))
    mean, covariance, levels = normal_of(PLAIN, variances)
    gain = levels[:, present] @ np.linalg.inv(covariance[np.ix_(present, present)])
    assert paths.mean(axis=0) == pytest.approx(mean + gain @ (seen - mean)[present], abs=0.01)
    assert paths.std(axis=0) == pytest.approx(np.sqrt(np.diag(levels - gain @ levels[present])), rel=0.03)


def expected(episodes, positivity=0.4, walkers=1):
    mean = np.tile(episodes, (walkers, 1)).astype(float)
    steps = {RATIO_STEP: np.array([STEP]), POSITIVITY_STEP: np.array([STEP])}
    return Expected(mean, np.array([[NOISE]]), steps | {POSITIVITY: np.broadcast_to(positivity, mean.shape)})


def clinics(cases, tested=np.nan, walk=JUMPY):
    return ClinicLikelihood(np.array(cases, float), np.broadcast_to(tested, len(cases)).astype(float), walk, walk)


def test_years_with_tests_count_by_positivity_and_the_others_by_cases():
    cases, tested = np.array([2e4, 3e4, 5e4, 6e4]), np.array([np.nan, 9e4, 12e4, np.nan])
    episodes, shares = np.array([2e5, 1.8e5, 1.7e5, 1.5e5]), np.array([0.5, 0.45, 0.42, 0.4])
    found = clinics(cases, tested, PLAIN).terms(expected(episodes, shares))[0]
    ratios, variances = np.log(cases / episodes), np.full(4, NOISE**2)
    last = by_scipy(PLAIN, ratios, variances) - by_scipy(PLAIN, ratios[:3], variances[:3]) - np.log(cases[3])
    assert found[3] == pytest.approx(last, abs=0.01)
    middle = by_scipy(PLAIN, special.logit(cases / tested) - special.logit(shares), variances)
    assert found[1:3].sum() == pytest.approx(middle - np.log(cases * (1 - cases / tested))[1:3].sum(), abs=0.01)


@pytest.mark.parametrize("count", [1, 3, 30])
def test_a_low_count_says_as_much_of_its_rate_as_a_poisson_count_does(count):
    """The likelihood over log episodes has the area, mean and spread of the exact one, found by quadrature."""
    log_episodes, (nodes, weights) = np.linspace(-15, 8, 2301), np.polynomial.hermite_e.hermegauss(20)
    exact = stats.poisson.pmf(count, np.exp(log_episodes[:, None] + NOISE * nodes)) @ weights / weights.sum()
    series = clinics([count], walk=HiddenWalk((0, 0), (0, 0), 0, 1.5))
    found = np.exp(series.terms(expected(np.exp(log_episodes)[:, None]))[:, 0])
    for power in range(3):
        assert found @ log_episodes**power == pytest.approx(exact @ log_episodes**power, rel=1e-3)


def test_a_strike_does_not_move_the_trend_that_the_counts_support():
    years, trends = np.arange(12), np.linspace(-0.8, 0.8, 161)
    model = expected(1e5 * np.exp(trends[:, None] * years))

    def supported(cases, walk):
        weights = special.softmax(clinics(cases, walk=walk).terms(model).sum(axis=1))
        return weights @ trends

    steady = 2e4 * np.exp(-0.05 * years)
    for year in (5, 11):
        struck = np.where(years == year, 0.2, 1) * steady
        assert supported(struck, JUMPY) == pytest.approx(supported(steady, JUMPY), abs=0.01)
    assert supported(struck, PLAIN) < supported(steady, PLAIN) - 0.1


@pytest.mark.parametrize("before", [0.02, 0.1])
def test_a_leap_in_positivity_says_no_more_than_the_records_on_either_side_of_it(before):
    """As in Cameroon, whose tests went from 2% positive to 54% in two years. The model rises by some logits at once."""
    late, rises = np.arange(8) >= 4, np.linspace(0, 2, 5)
    model = expected(np.ones(8), special.expit(-1 - rises[:, None] * ~late), walkers=len(rises))
    series = clinics(np.where(late, 0.55, before) * 1e6, 1e6, AFRESH)
    whole, early = (part.terms(model).sum(axis=1) for part in (series, series.without(late)))
    assert whole[1] - whole[0] == pytest.approx(early[1] - early[0], abs=0.05)


@EITHER_SHIFT
def test_paths_of_the_level_keep_a_leap_to_its_own_year(walk):
    seen, draws = np.array([-4, -4, -4, 0, 0, 0.0]), 4000
    states = np.repeat(by_filter(walk, seen, np.full(6, NOISE**2)).states, draws, axis=0)
    paths = walk.levels(states, np.ones(6, bool), np.array([STEP]), np.random.default_rng(0))
    assert np.median(paths, axis=0) == pytest.approx(seen, abs=0.05)


@pytest.mark.parametrize("tested", [np.nan, [np.nan, np.nan, 1e6, 1e6, 1e6, np.nan]])
@EITHER_SHIFT
def test_simulated_series_have_standard_normal_residuals(tested, walk):
    series, model = clinics(np.ones(6), tested, walk), expected(np.full(6, 1e6), walkers=4000)
    residuals = series.residuals(model, series.simulate(model, np.random.default_rng(1)))
    assert residuals.mean(axis=0) == pytest.approx(0, abs=0.06)
    assert residuals.std(axis=0) == pytest.approx(1, abs=0.06)


def test_a_count_given_the_rest_has_the_conditional_normals_density():
    cases, variances = np.array([2e6, 3e6, 2.5e6, 4e6]), np.full(4, NOISE**2)
    seen = np.log(cases / 1e7)
    rest = np.where(np.arange(4) == 1, np.nan, seen)
    exact = by_scipy(PLAIN, seen, variances) - by_scipy(PLAIN, rest, variances) - np.log(cases[1])
    found = clinics(cases, walk=PLAIN).terms_given_the_rest(expected(np.full(4, 1e7)))
    assert found[0, 1] == pytest.approx(exact, abs=1e-3)


def test_a_forecast_does_not_carry_on_a_rise_that_has_ended():
    cases = [*np.geomspace(1e4, 1e6, 8), *[1e6] * 6, np.nan, np.nan]
    found = clinics(cases).replicate(expected(np.full(16, 2e6), walkers=4000), np.random.default_rng(0))
    assert np.median(found[:, -1]) == pytest.approx(1e6, rel=0.05)
