"""How much of an interval comes from the sampled assumptions, and how much from the data and the other priors."""

from itertools import combinations_with_replacement

import numpy as np

from malariafit.inference.summaries.estimates import Quantiles, Split


def split_by_assumptions(draws: np.ndarray, scores: np.ndarray) -> Split:
    """Split the variance of a positive quantity's `draws` by the assumptions' `scores`: (draws, assumptions).

    Its logarithm is regressed on a quadratic in the scores. What that leaves is the quantity with every assumption
    held at its prior's median, where the scores are 0.
    """
    columns = list(scores.T)
    products = [first * second for first, second in combinations_with_replacement(columns, 2)]
    terms, logs = np.column_stack([*columns, *products]), np.log(np.maximum(draws, np.finfo(float).tiny))
    slopes = np.linalg.lstsq(terms - terms.mean(axis=0), logs - logs.mean())[0]
    rest = logs - terms @ slopes
    share = 1 - rest.var() / logs.var() if logs.var() > 1e-20 else 0.0
    return Split(share_from_assumptions=share, with_assumptions_fixed=Quantiles.of(np.exp(rest)))
