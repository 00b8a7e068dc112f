"""The filter against the same model written as one dense multivariate normal."""

import numpy as np
import pytest
from scipy import stats
from simulated_months import simulated

from malariafit.months import filtering
from malariafit.months.filtering import Errors, Filter
from malariafit.months.monthly_counts import MonthlyCounts
from malariafit.months.structure import Sizes, candidate_sizes

NORMAL = Errors(freedom=1e9, hardest_pull=np.inf)
CANDIDATES = [(0.03, 0.15, 0.02, 0.08, 0.73), (0.06, 0.1, 0.005, 0.1, 0.4)]


def dense_covariance(months, level, anomaly, season, noise, persistence):
    time = np.arange(1, months + 1)
    shared, apart = np.minimum.outer(time, time), np.abs(np.subtract.outer(time, time))
    covariance = 1 + shared * level**2 + anomaly**2 / (1 - persistence**2) * persistence**apart
    for k in range(1, 7):
        covariance += ((0.6 / k**1.5) ** 2 + shared * (season / k) ** 2) * np.cos(2 * np.pi * k * apart / 12)
    return covariance + noise**2 * np.eye(months)


def test_with_normal_errors_it_gives_the_dense_likelihood_and_forecast_across_gaps(monkeypatch):
    monkeypatch.setattr(filtering, "counting_variance", np.zeros_like)
    cases = simulated(50, first="2015-04")
    cases.iloc[[3, 20, 21, 22, 48]] = np.nan
    seen, ahead = np.flatnonzero(cases.notna()), np.arange(50, 65)
    values = np.log1p(cases.to_numpy()[seen])
    start = np.median(values[:12])
    densities, means, covariances = [], [], []
    for sizes in CANDIDATES:
        dense = dense_covariance(65, *sizes)
        past, between = dense[np.ix_(seen, seen)], dense[np.ix_(seen, ahead)]
        densities.append(stats.multivariate_normal(np.full(len(seen), start), past).logpdf(values))
        means.append(start + between.T @ np.linalg.solve(past, values - start))
        covariances.append(dense[np.ix_(ahead, ahead)] - between.T @ np.linalg.solve(past, between))

    even = -np.array(densities)  # a prior that leaves the two with equal weights
    state = Filter(MonthlyCounts.of(cases), Sizes(*np.array(CANDIDATES).T, even), NORMAL).through()
    np.testing.assert_allclose(state.log_likelihood, densities, atol=1e-4)
    outlook, half_gap = state.outlook(15), (means[0] - means[1]) / 2
    np.testing.assert_allclose(outlook.centre, np.mean(means, axis=0), atol=1e-5)
    np.testing.assert_allclose(outlook.scale, np.mean(covariances, axis=0) + np.outer(half_gap, half_gap), atol=1e-5)


def test_its_errors_are_students():
    deviations = np.array([-4, 0, 1.5])
    np.testing.assert_allclose(Errors().log_density(deviations), stats.t(6).logpdf(deviations))


def test_the_weighted_candidates_have_the_priors_median_and_spread():
    sizes = candidate_sizes()
    weights, logarithms = np.exp(sizes.log_prior), np.log(sizes.anomaly / 0.15)
    assert np.average(logarithms, weights=weights) == pytest.approx(0, abs=0.05)
    assert np.average(logarithms**2, weights=weights) ** 0.5 == pytest.approx(0.7, abs=0.05)


def test_draws_have_the_stated_quantiles():
    outlook = Filter(MonthlyCounts.of(simulated(36))).through().outlook(3)
    draws = outlook.draws(40_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0).T, outlook.quantiles, 0.02)
