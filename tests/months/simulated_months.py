"""Monthly counts with a known season, made without the package."""

import numpy as np
import pandas


def series(values, first="2015-01"):
    return pandas.Series(np.asarray(values, float), pandas.period_range(first, periods=len(values), freq="M"))


def true_shares(peak=8, amplitude=0.6):
    weights = np.exp(amplitude * np.cos(2 * np.pi * (np.arange(1, 13) - peak) / 12))
    return weights / weights.sum()


def simulated(months=72, usual=3000, peak=8, amplitude=0.6, step=0.08, seed=0, first="2015-01"):
    random = np.random.default_rng(seed)
    calendar = pandas.period_range(first, periods=months, freq="M").month - 1
    anomaly = np.convolve(step * random.standard_normal(months), 0.7 ** np.arange(months))[:months]
    scatter = np.exp(anomaly + 0.05 * random.standard_normal(months))
    return series(random.poisson(12 * usual * true_shares(peak, amplitude)[calendar] * scatter), first)
