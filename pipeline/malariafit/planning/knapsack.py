"""One package for each place, with the greatest total value that a budget allows: a multiple-choice knapsack."""

import numpy as np
from scipy import optimize, sparse

from malariafit.base.errors import UserError
from malariafit.base.terminal import libraries_silenced

HALVINGS = 60
MOST_PLANS = 200_000  # that a search holds at a time
ROUNDING = 1e-10  # of a total


def chosen_from(table: np.ndarray, plan: np.ndarray) -> np.ndarray:
    """Each place's entry for its package. The last two axes of the table are places and packages."""
    return table[..., np.arange(len(plan)), plan]


def cheapest_plan(costs: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return np.where(allowed, costs, np.inf).argmin(axis=1)


class Knapsack:
    """Arrays are (places, packages), and costs are whole numbers. A plan gives each place's column.

    If even the cheapest plan passes the budget, its cost takes the budget's place.
    """

    def __init__(self, values: np.ndarray, costs: np.ndarray, allowed: np.ndarray, budget: float) -> None:
        least = chosen_from(costs, cheapest_plan(costs, allowed)).sum()
        self.costs, self.budget = costs, max(min(np.floor(budget), costs.max(axis=1).sum()), least)
        self.values = values = np.where(allowed, values, -np.inf)
        beaten = (values[:, None, :] >= values[:, :, None]) & (costs[:, None, :] < costs[:, :, None])
        values[beaten.any(axis=2)] = -np.inf  # never pay more for no more

    def solved(self) -> np.ndarray:
        """The best plan, by integer programming."""
        places, packages = np.nonzero(np.isfinite(self.values))
        values, costs, size = self.values[places, packages], self.costs[places, packages], len(places)
        limits = [
            optimize.LinearConstraint(sparse.csr_array((np.ones(size), (places, np.arange(size)))), 1, 1),
            optimize.LinearConstraint(costs, ub=self.budget + 0.5),
        ]
        while True:
            with libraries_silenced():
                found = optimize.milp(
                    -1e6 * values / (np.abs(values).max() or 1),
                    integrality=np.ones(size),
                    bounds=optimize.Bounds(0, 1),
                    constraints=limits,
                    options={"mip_rel_gap": 0},
                )
            if not found.success:
                raise UserError(f"No plan could be found: {found.message}")
            taken = found.x > 0.5
            if costs[taken].sum() <= self.budget:
                return packages[taken]
            # The solver takes 0.999999 for 1, which on a large cost can hide some money. Rule that plan out.
            limits.append(optimize.LinearConstraint(taken.astype(float), ub=len(self.values) - 1))

    def _rate(self) -> float:
        """The least worth of money, in value, at which the places' own choices keep to the budget."""
        low, high = 0.0, 2 * np.ptp(self.values[np.isfinite(self.values)]) + 1  # at which the cheapest plan wins
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            too_dear = chosen_from(self.costs, (self.values - middle * self.costs).argmax(axis=1)).sum() > self.budget
            low, high = (middle, high) if too_dear else (low, middle)
        return high

    def searched(self) -> np.ndarray:
        """The same, many times sooner, for the hundreds of plans that judge the first.

        It starts from each place's best choice at `_rate`, and lets one place after another differ, the least decided
        first. It drops a plan that another beats at no more cost, or whose value, with its unspent money at that rate,
        is below the best found. No later change can raise that sum.
        """
        rate = self._rate()
        net = self.values - rate * self.costs
        plan = net.argmax(axis=1)
        extra, gain, loss = (table - chosen_from(table, plan)[:, None] for table in (self.costs, self.values, -net))
        spare = self.budget - chosen_from(self.costs, plan).sum()
        margin = ROUNDING * np.abs(chosen_from(self.values, plan)).sum()
        nearest = np.where(np.arange(loss.shape[1]) == plan[:, None], np.inf, loss).min(axis=1)
        spent, gained, best, steps = np.zeros(1), np.zeros(1), 0.0, []
        for place in np.argsort(nearest, kind="stable"):
            if nearest[place] >= rate * spare - best - margin:
                break
            options = np.flatnonzero(loss[place] <= rate * spare - best)
            spent, gained = (np.add.outer(x[place, options], y).ravel() for x, y in ((extra, spent), (gain, gained)))
            best = gained[spent <= spare].max()
            kept = np.flatnonzero(gained + rate * (spare - spent) >= best)
            kept = kept[np.lexsort((-gained[kept], spent[kept]))]
            kept = kept[np.append(True, gained[kept][1:] > np.maximum.accumulate(gained[kept])[:-1])]
            if len(kept) > MOST_PLANS:
                return self.solved()
            option, earlier = np.divmod(kept, len(spent) // len(options))
            steps.append((place, options[option], earlier))
            spent, gained = spent[kept], gained[kept]
        index = np.where(spent <= spare, gained, -np.inf).argmax()
        for place, packages, earlier in reversed(steps):
            plan[place], index = packages[index], earlier[index]
        return plan
