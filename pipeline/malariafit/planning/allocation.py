"""The plan that averts most episodes for a budget, how sure its choices are, and what simpler plans would do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.records import Rows
from malariafit.planning.costs import Costs
from malariafit.planning.knapsack import Knapsack, cheapest_plan, chosen_from
from malariafit.planning.prospects import Prospects, interval_of
from malariafit.planning.simple_plans import SimplePlan, highest_first, same_for_all

COLUMNS = ("place", "package", "cost", "averted_q025", "averted_median", "averted_q975", "prob_best")
CURVE_POINTS, CURVE_REACH = 13, 4  # the curve runs to so many times the budget, unless that would buy everything


class Plans(NamedTuple):
    """For one budget."""

    best: np.ndarray
    same_for_all: SimplePlan
    highest_first: SimplePlan


@dataclass(frozen=True)
class Allocation:
    prospects: Prospects
    prices: Costs
    budget: float
    allowed: np.ndarray  # (places, packages)

    def __post_init__(self) -> None:
        if self.budget < self.least:
            raise UserError(
                f"budget: {self.budget:,.0f} is too small for what is fixed or forbidden. "
                f"The least that would do is {self.least:,.0f} {self.prices.currency}."
            )

    @cached_property
    def costs(self) -> np.ndarray:
        """At the median prices."""
        return self.prospects.costs(self.prices.for_each_person(self.prospects.packages.bought))

    @cached_property
    def drawn_costs(self) -> np.ndarray:
        """As (draws, places, packages). A draw's prices are the same in every place."""
        prospects = self.prospects
        return prospects.costs(self.prices.for_each_person(prospects.packages.bought, len(prospects.episodes)))

    @cached_property
    def least(self) -> float:
        return chosen_from(self.costs, cheapest_plan(self.costs, self.allowed)).sum()

    @cached_property
    def expected(self) -> np.ndarray:
        """The mean episodes averted."""
        return self.prospects.averted.mean(axis=0)

    def _plans_for(self, budget: float, solve: Callable[[Knapsack], np.ndarray]) -> Plans:
        problem = self.expected, self.costs, self.allowed, budget
        incidence = np.array([facts.incidence for facts in self.prospects.places])
        return Plans(solve(Knapsack(*problem)), same_for_all(*problem), highest_first(*problem, incidence))

    @cached_property
    def plans(self) -> Plans:
        return self._plans_for(self.budget, Knapsack.solved)

    def of_the_plan(self, table: np.ndarray) -> np.ndarray:
        return chosen_from(table, self.plans.best)

    @cached_property
    def best_by_draw(self) -> np.ndarray:
        """The plan for the same budget if one draw's effects and prices were the truth, as (draws, places)."""
        each = zip(self.prospects.averted, self.drawn_costs, strict=True)
        return np.array([Knapsack(averted, costs, self.allowed, self.budget).searched() for averted, costs in each])

    @cached_property
    def chances(self) -> np.ndarray:
        """The share of the draws whose own best plan gives a place a package, as (places, packages)."""
        return np.eye(self.costs.shape[1])[self.best_by_draw].mean(axis=0)

    @property
    def averted_with_foresight(self) -> float:
        """The mean episodes averted if each draw had its own best plan."""
        each = zip(self.prospects.averted, self.best_by_draw, strict=True)
        return float(np.mean([chosen_from(averted, plan).sum() for averted, plan in each]))

    @cached_property
    def curve(self) -> dict[float, Plans]:
        """The plans for budgets from the least that would do, with its own among them."""
        everything = chosen_from(self.costs, np.where(self.allowed, self.expected, -np.inf).argmax(axis=1)).sum()
        most = min(CURVE_REACH * self.budget or everything, max(everything, self.least))
        budgets = np.unique(np.append(np.linspace(self.least, most, CURVE_POINTS).round(), min(self.budget, most)))
        return {float(budget): self._plans_for(budget, Knapsack.searched) for budget in budgets}

    @property
    def rows(self) -> Rows:
        """The content of allocation.csv."""
        packages = np.array(list(self.prospects.packages.contents))[self.plans.best].tolist()
        averted = [ends.round() + 0 for ends in interval_of(self.of_the_plan(self.prospects.averted)).values()]
        columns = self.prospects.names, packages, self.of_the_plan(self.costs), *averted, self.of_the_plan(self.chances)
        return [dict(zip(COLUMNS, cells, strict=True)) for cells in zip(*columns, strict=True)]
