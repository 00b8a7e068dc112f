import numpy as np
import pytest
from scipy import stats

from malariafit.inference.summaries.densities import kernel_density, r0_density
from malariafit.study.job import Job
from malariafit.study.stored.stored_fit import stored_fit


def test_a_kernel_density_is_near_the_closed_form():
    truth, points = stats.lognorm(0.4, scale=2.5), np.linspace(0.5, 8, 200)
    estimate = kernel_density(truth.rvs(8000, random_state=1), points)
    assert np.abs(estimate - truth.pdf(points)).max() < 0.06 * truth.pdf(points).max()


def test_draws_that_never_moved_still_have_a_density():
    assert np.isfinite(kernel_density(np.full(100, 2.0), np.array([1.0, 2.0]))).all()


def test_r0s_density_holds_the_posterior_and_shows_the_threshold(fitted_study):
    fit = stored_fit(Job(fitted_study, "report", "accra"))
    density = r0_density(fit, 2011)
    r0, posterior, prior = map(np.array, (density.r0, density.posterior, density.prior))
    below = r0 <= np.median(fit.r0[:, -1])
    assert r0[0] < 1 < r0[-1] and np.trapezoid(posterior, r0) == pytest.approx(1, abs=0.02)
    assert np.trapezoid(posterior[below], r0[below]) == pytest.approx(0.5, abs=0.06)
    in_range = np.mean((r0[0] < fit.prior_r0(2011)) & (fit.prior_r0(2011) < r0[-1]))
    assert np.trapezoid(prior, r0) == pytest.approx(in_range, abs=0.03) and prior.max() < posterior.max()
