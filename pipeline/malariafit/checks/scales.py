"""Each reported quantity on its prior's own scale, where it is a weighted sum of the scores.

That scale is the logarithm for a lognormal prior, the logit for a logit-normal one, and the normal score of the
prior's quantile for the rest. On it, a quantity's prior is exactly normal, given the spread of its walk's steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.priors import Prior
from malariafit.inference.problem import Problem


@dataclass(frozen=True)
class Scale:
    prior: Prior
    key: str
    shares: np.ndarray  # how much of each knot's step the quantity takes; all of the first
    unit: str

    @property
    def column(self) -> int:
        """Of the first knot's score."""
        return self.prior.columns[self.key].start

    def weights(self, scores: np.ndarray) -> np.ndarray:
        """Of the scores, and of the same shape. They differ between walkers where the step has a prior."""
        weights = np.zeros_like(scores)
        sizes = self.prior.free[self.key].step_sizes(self.prior.step(self.key, scores))
        weights[:, self.prior.columns[self.key]] = self.shares * sizes
        walk = self.prior.free[self.key]
        if walk.drift:
            drifts = self.shares @ np.diff(walk.drifts_since_first, prepend=0)
            spreads = [self.prior.free[key].first.numbers["spread"] for key in (walk.drift, self.key)]
            weights[:, self.prior.columns[walk.drift]] = drifts * spreads[0] / spreads[1]
        return weights

    @cached_property
    def spread(self) -> float:
        """Of the weighted sum under the prior, by quadrature over the step's score."""
        nodes, masses = np.polynomial.hermite_e.hermegauss(24)
        weights = self.weights(np.outer(nodes, np.ones(len(self.prior.names))))
        return float(np.sqrt(np.average(np.square(weights).sum(axis=1), weights=masses)))

    def own_score(self, scores: np.ndarray) -> np.ndarray:
        """The quantity, with a prior mean of 0 and a prior variance of 1."""
        return np.einsum("ij,ij->i", scores, self.weights(scores)) / self.spread

    def value_at(self, own_score: np.ndarray) -> np.ndarray:
        return self.prior.free[self.key].first.at(own_score * self.spread)


def scales(problem: Problem) -> dict[str, Scale]:
    """By the names of `Problem.quantities`. Of the yearly ones, only the R0 that the knots hold has a scale."""
    prior, years, found = problem.prior, problem.inputs.years, {}
    for key, unknown in prior.free.items():
        for name, shares in zip(unknown.names, np.tri(len(unknown.names)), strict=True):
            found[name] = Scale(prior, key, shares, problem.descriptions[key].unit)
    knots = np.array(prior.free["r0"].times)
    yearly = knot_weights(knots, np.arange(len(years)) + 0.5).T @ np.tri(len(knots))
    return found | {
        f"{problem.walk}_{year}": Scale(prior, "r0", shares, problem.descriptions["r0"].unit)
        for year, shares in zip(years, yearly, strict=True)
    }


def end_years(problem: Problem) -> list[int]:
    """The years whose R0 stands for the rest: the first and the last, or only the last if R0 is constant."""
    years = problem.inputs.years
    return [years[0], years[-1]] if len(problem.unknowns["r0"].names) > 1 else [years[-1]]
