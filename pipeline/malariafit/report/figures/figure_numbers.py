"""The numbers of those figures of a fit that no table of results holds."""

from itertools import combinations

import numpy as np

from malariafit.base.records import Rows
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.report.figures.corner_figure import shown_draws
from malariafit.report.figures.fit_figures import TRACED, traced


def correlations(fit: Fit) -> Rows:
    """Between the ranks of each pair in the corner plot, strongest first."""
    ranks = {name: draws.argsort(kind="stable").argsort() for name, draws in shown_draws(fit).items()}
    rows = [
        {"first": first, "second": second, "rank_correlation": np.corrcoef(ranks[first], ranks[second])[0, 1].round(3)}
        for first, second in combinations(ranks, 2)
    ]
    return sorted(rows, key=lambda row: -abs(row["rank_correlation"]))


def traces(fit: Fit) -> Rows:
    """To the three digits that the figure can show, since the page holds them all."""
    steps, by_name = traced(fit)
    return [
        {"ensemble": ensemble, "line": line, "step": round(step)}
        | {name: float(f"{paths[index, ensemble, column]:.3g}") for name, paths in by_name.items()}
        for ensemble in range(len(fit.sample.scores))
        for index, line in enumerate(TRACED)
        for column, step in enumerate(steps)
    ]


def residuals(fit: Fit) -> Rows:
    return [
        {"measure": measure, "year": row.year, "observed": row.value} | quantiles(draws)
        for measure, by_observation in fit.posterior.residuals(fit.prediction).items()
        for row, draws in zip(fit.inputs.observed(measure), by_observation.T, strict=True)
    ]
