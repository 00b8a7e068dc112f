"""Pareto smoothing allows for draws that are not independent."""

import numpy as np
import pytest

from malariafit.checks.weights import relative_efficiency, smoothed


def test_draws_that_each_come_four_times_are_worth_a_quarter_and_get_a_tail_twice_as_long():
    independent = np.random.default_rng(0).normal(0, 0.5, 4000)
    repeated = np.repeat(independent[:1000], 4) + np.linspace(0, 1e-9, 4000)
    assert relative_efficiency(independent) == pytest.approx(1, abs=0.1)
    assert relative_efficiency(repeated) == pytest.approx(0.25, abs=0.04)

    def smoothed_draws(log_ratios):
        shifts = smoothed(log_ratios)[0] - log_ratios
        return (np.abs(shifts - np.median(shifts)) > 1e-9).sum()

    assert smoothed_draws(repeated) == pytest.approx(2 * smoothed_draws(independent), rel=0.15)
