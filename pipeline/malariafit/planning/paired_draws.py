"""Choosing each place's draws, so that the same draw of all places tells one story."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

from malariafit.inference.fit import Fit
from malariafit.inference.sampler.samples import Sample, spread_over
from malariafit.interventions.intervention import shared_scores


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Each column's ranks, as quantiles of a standard normal."""
    return special.ndtri((draws.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / len(draws))


def common_story(ties: np.ndarray, count: int) -> np.ndarray:
    """Rows of what the places share, from any one place's draws of that."""
    return spread_over(_normal_scores(ties), count)


def matching_rows(
    level: np.ndarray,
    ties: np.ndarray,
    effects: dict[str, np.ndarray],
    story: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """For each row of the `story`, a different one of a place's draws.

    Its `effects` are at about the quantiles that every place has in that row. Its `level` of malaria is near the
    regression on those and on the `ties`, plus a residual taken at random.
    """
    count, size = len(story), len(effects)
    own = _normal_scores(np.column_stack([level, *effects.values(), ties]))
    common = np.column_stack([*(shared_scores(count, name) for name in effects), story])
    coefficients = np.linalg.lstsq(own[:, 1:], own[:, 0])[0]
    residuals = np.quantile(own[:, 0] - own[:, 1:] @ coefficients, (random.permutation(count) + 0.5) / count)
    wanted = np.column_stack([common @ coefficients + residuals, common[:, :size]])
    return optimize.linear_sum_assignment(cdist(wanted, own[:, : size + 1], "sqeuclidean"))[1]


def paired_fit(
    fit: Fit, scores: np.ndarray, level: np.ndarray, ties: np.ndarray, story: np.ndarray, shared: Sequence[str]
) -> Fit:
    """The fit with a draw for each row of the `story`. `scores`, `level` and `ties` have a row for each draw.

    `shared` are the parameters that say how well a control works.
    """
    values = fit.problem.prior.values(scores)
    effects = {name: values[name] for name in shared if name in fit.problem.prior.free}
    rows = matching_rows(level, ties, effects, story, fit.random("paired draws"))
    return Fit(fit.problem, Sample(scores[rows][None, None], fit.sample.diagnostics))
