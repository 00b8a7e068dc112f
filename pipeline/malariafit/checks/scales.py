"""Each reported quantity on its prior's own scale, where it is a constant plus a weighted sum of the scores.

That scale is the logarithm for a lognormal prior, the logit for a logit-normal one, and the normal score of the
prior's quantile for the rest. On it, a quantity's prior is exactly normal, given the spread of its walk's steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.priors import JointPrior
from malariafit.inference.problem import Problem


@dataclass(frozen=True)
class Scale:
    """One quantity: a blend of the knots of the unknown `key`."""

    prior: JointPrior
    key: str
    blend: np.ndarray  # the weight of each knot in the quantity
    unit: str

    @property
    def column(self) -> int:
        """The column of the first knot's score."""
        return self.prior.columns[self.key].start

    def weights(self, scores: np.ndarray) -> np.ndarray:
        """The quantity's slope on each score. It differs between walkers where the step has a prior."""
        return self.prior.maps[self.key].weights(self.blend, scores)

    @cached_property
    def spread(self) -> float:
        """The prior standard deviation of the weighted sum, by quadrature over the step's score."""
        nodes, masses = np.polynomial.hermite_e.hermegauss(24)
        weights = self.weights(np.outer(nodes, np.ones(len(self.prior.names))))
        return float(np.sqrt(np.average(np.square(weights).sum(axis=1), weights=masses)))

    def own_score(self, scores: np.ndarray) -> np.ndarray:
        """The quantity, with a prior mean of 0 and a prior variance of 1."""
        return np.einsum("ij,ij->i", scores, self.weights(scores)) / self.spread

    def value_at(self, own_score: np.ndarray) -> np.ndarray:
        offset = self.prior.maps[self.key].offset(self.blend)
        return self.prior.free[self.key].first.at(offset + own_score * self.spread)


def scales(problem: Problem) -> dict[str, Scale]:
    """The scale of each of `Problem.quantities`. Of the yearly ones, only the R0 that the knots hold has one."""
    prior, years, by_name = problem.prior, problem.inputs.years, {}
    for key, unknown in prior.free.items():
        for name, blend in zip(unknown.names, np.eye(len(unknown.names)), strict=True):
            by_name[name] = Scale(prior, key, blend, problem.descriptions[key].unit)
    knots = np.array(prior.free["r0"].times)
    yearly = knot_weights(knots, np.arange(len(years)) + 0.5).T
    return by_name | {
        f"{problem.walk}_{year}": Scale(prior, "r0", blend, problem.descriptions["r0"].unit)
        for year, blend in zip(years, yearly, strict=True)
    }


def end_years(problem: Problem) -> list[int]:
    """The years whose R0 stands for the rest: the first and the last, or only the last if R0 is constant."""
    years = problem.inputs.years
    return [years[0], years[-1]] if len(problem.unknowns["r0"].names) > 1 else [years[-1]]
