"""Each reported quantity on its prior's own scale, where it is a weighted sum of the scores.

That scale is the logarithm for a lognormal prior, the logit for a logit-normal one, and the normal score of the
prior's quantile for the rest. On it, a quantity's marginal prior is exactly normal.
"""

from dataclasses import dataclass

import numpy as np

from malariafit.dynamics.place import knot_weights
from malariafit.inference.priors import Belief
from malariafit.inference.problem import Problem


@dataclass(frozen=True)
class Scale:
    first: Belief
    weights: np.ndarray  # of the scores
    unit: str

    @property
    def direction(self) -> np.ndarray:
        """Scores times this give the quantity's own score, whose prior is standard normal."""
        return self.weights / np.linalg.norm(self.weights)

    def value_at(self, own_score: np.ndarray) -> np.ndarray:
        return self.first.at(own_score * np.linalg.norm(self.weights))


def scales(problem: Problem) -> dict[str, Scale]:
    """By the names of `Problem.quantities`."""
    prior, years, found = problem.prior, problem.inputs.years, {}
    for key, unknown in prior.free.items():
        rows = np.cumsum(np.eye(len(prior.names))[prior.columns[key]] * unknown.step_sizes[:, None], axis=0)
        for name, row in zip(unknown.names, rows, strict=True):
            found[name] = Scale(unknown.first, row, problem.descriptions[key].unit)
    knots = [found[name] for name in prior.free["r0"].names]
    yearly = knot_weights(len(knots), len(years), np.arange(len(years)) + 0.5).T @ [knot.weights for knot in knots]
    return found | {
        f"r0_{year}": Scale(knots[0].first, row, knots[0].unit) for year, row in zip(years, yearly, strict=True)
    }


def end_years(problem: Problem) -> list[int]:
    """The years whose R0 stands for the rest: the first and the last, or only the last if R0 is constant."""
    years = problem.inputs.years
    return [years[0], years[-1]] if len(problem.unknowns["r0"].names) > 1 else [years[-1]]
