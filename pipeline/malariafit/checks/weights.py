"""Pareto-smoothed importance weights (Vehtari et al. 2024), whichever sign arviz-stats expects."""

import functools

import numpy as np
from arviz_stats.base import array_stats
from scipy import special

MOST_PARETO_K = 0.7  # above this, the weights cannot be trusted


@functools.cache
def _sign() -> float:
    """The sign that ArviZ's smoothing wants. Release 0.8 takes a log-likelihood and negates it, so this asks."""
    log_weights, _ = array_stats.psislw(np.linspace(0, 1, 100))
    return float(np.sign(log_weights[-1] - log_weights[0]))


def relative_efficiency(log_ratios: np.ndarray) -> float:
    """The share of the draws that they are worth as independent ones, for a mean of the ratios' reciprocals.

    In leave-one-out those are the likelihoods, whose variance is finite where that of the ratios may not be.
    """
    with np.errstate(all="ignore"):
        effective = array_stats.ess(special.softmax(-log_ratios)[None] * len(log_ratios), method="mean")
    return min(float(effective) / len(log_ratios), 1.0) if effective > 0 else 1.0


def smoothed(log_ratios: np.ndarray) -> tuple[np.ndarray, float]:
    """Normalised log weights, and Pareto's k. It is infinite where no tail can be fitted, as when draws repeat.

    The draws must be in the order of their steps, walker by walker. The more alike they are, the longer the tail
    that is fitted.
    """
    try:
        with np.errstate(all="ignore"):
            log_weights, pareto_k = array_stats.psislw(_sign() * log_ratios, r_eff=relative_efficiency(log_ratios))
    except ValueError:
        log_weights, pareto_k = log_ratios, np.inf
    if not (np.isfinite(pareto_k) and np.isfinite(log_weights).all()):
        log_weights, pareto_k = log_ratios, np.inf
    return special.log_softmax(log_weights), float(pareto_k)
