"""Reading the pooled places of earlier releases, which stored a cavity of normals, and no pooled scores."""

from collections.abc import Mapping

import numpy as np
from scipy import special, stats

from malariafit.inference.fit import Fit
from malariafit.inference.pooling.likeness import CHANCE_APART
from malariafit.inference.pooling.weighted_draws import resampled


def scores_under(cavity: Mapping[str, np.ndarray], own: Fit, count: int) -> np.ndarray:
    """A place's own scores, resampled under such a cavity: a mixture over R0's scores, given the assumptions."""
    scores = own.sample.flat
    shareable, assumed = scores[:, list(own.problem.prior.maps["r0"].kinds)], own.assumed_scores(scores)
    components = zip(*(cavity[name] for name in ("log_weights", "means", "slopes", "covariances")), strict=True)
    terms = [
        log_weight + stats.multivariate_normal(mean, covariance).logpdf(shareable - assumed @ slope.T)
        for log_weight, mean, slope, covariance in components
    ]
    alike = special.logsumexp(terms, axis=0) - stats.norm.logpdf(shareable).sum(axis=1)
    log_weights = np.logaddexp(np.log1p(-CHANCE_APART) + alike, np.log(CHANCE_APART))
    return scores[resampled(special.softmax(log_weights), count)]
