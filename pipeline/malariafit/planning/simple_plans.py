"""Two rules of thumb to judge a plan by. Each takes whichever one package serves it best."""

from dataclasses import dataclass

import numpy as np

from malariafit.planning.knapsack import cheapest_plan, chosen_from


@dataclass(frozen=True)
class SimplePlan:
    package: int
    shares: np.ndarray  # (places, packages): the share of each place's people who get each package

    def total(self, table: np.ndarray) -> np.ndarray:
        """The sum over all places. The last two axes of the table are places and packages."""
        return (table * self.shares).sum(axis=(-2, -1))


def _best_of(plans: list[SimplePlan], values: np.ndarray) -> SimplePlan:
    return max(plans, key=lambda plan: float(plan.total(values)))


def same_for_all(values: np.ndarray, costs: np.ndarray, allowed: np.ndarray, budget: float) -> SimplePlan:
    """One package for the same share of the people in every place that may have it, with effects in proportion."""
    least, one_hot, plans = cheapest_plan(costs, allowed), np.eye(costs.shape[1]), []
    spare = budget - chosen_from(costs, least).sum()
    for package in range(costs.shape[1]):
        full = np.where(allowed[:, package], package, least)
        extra = (chosen_from(costs, full) - chosen_from(costs, least)).sum()
        share = 1 if extra <= spare else spare / extra
        plans.append(SimplePlan(package, share * one_hot[full] + (1 - share) * one_hot[least]))
    return _best_of(plans, values)


def highest_first(
    values: np.ndarray, costs: np.ndarray, allowed: np.ndarray, budget: float, incidence: np.ndarray
) -> SimplePlan:
    """One package for whole places, from the highest incidence down. A place that no longer fits is passed over."""
    least, plans = cheapest_plan(costs, allowed), []
    for package in range(costs.shape[1]):
        plan, spare = least.copy(), budget - chosen_from(costs, least).sum()
        for place in np.argsort(-incidence, kind="stable"):
            extra = costs[place, package] - costs[place, least[place]]
            if allowed[place, package] and extra <= spare:
                plan[place], spare = package, spare - extra
        plans.append(SimplePlan(package, np.eye(costs.shape[1])[plan]))
    return _best_of(plans, values)
