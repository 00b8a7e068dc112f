"""How far a lever must be pulled to bring R0 below 1, alone or with a second."""

from dataclasses import dataclass

import numpy as np

from malariafit.interventions.future import Future
from malariafit.interventions.scenarios import Lever, Plan
from malariafit.solvers.arrays import Arrays

HALVINGS = 36
MAP_POINTS = 31


@dataclass(frozen=True)
class EffortByDraw:
    needed: Arrays  # by lever that the model has, and by draw
    axes: Arrays  # the amounts of the map's two levers; empty where there is no map
    chance: np.ndarray | None  # that R0 < 1, as (second lever, first lever)


def least_pull(future: Future, lever: Lever) -> np.ndarray:
    """Where the lever stands now, by draw."""
    return np.zeros(len(future)) if lever.change == "cut" else future.fitted[lever.parameter]


def needed(future: Future, lever: Lever) -> np.ndarray:
    """The amount of the lever that brings R0 below 1, by draw.

    It is where the lever stands now if R0 is already below 1, and infinite if its most is too little.
    """

    def enough(amount: np.ndarray) -> np.ndarray:
        return future.r0({lever.parameter: lever.pull(future.fitted[lever.parameter], amount)}) < 1

    now, most = least_pull(future, lever), np.full(len(future), lever.most)
    low, high = now, most
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        reached = enough(middle)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.select([enough(now), enough(high)], [now, high], np.inf)


def chance_below_one(future: Future, first: Lever, second: Lever, across: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The chance that R0 is below 1 for each pair of amounts, as (`up`, `across`).

    R0 moves one way with a lever, so halving finds where each draw crosses 1 in each row of the map.
    """
    rows = {second.parameter: second.pull(future.fitted[second.parameter], up[:, None])}

    def below(columns: np.ndarray) -> np.ndarray:
        return future.r0(rows | {first.parameter: first.pull(future.fitted[first.parameter], across[columns])}) < 1

    low = np.zeros((len(up), len(future)), int)
    high, at_first = low + len(across), below(low)
    while (high - low > 1).any():
        middle = (low + high) // 2
        crossed = below(middle) != at_first
        low, high = np.where(crossed, low, middle), np.where(crossed, middle, high)
    return (at_first[..., None] == (np.arange(len(across)) < high[..., None])).mean(axis=1)


def effort(future: Future, plan: Plan) -> EffortByDraw:
    levers = {name: lever for name, lever in plan.effort.items() if not future.why_not([lever.parameter])}
    amounts = {name: needed(future, lever) for name, lever in levers.items()}
    pair = next((pair for pair in plan.map if amounts.keys() >= set(pair)), None)
    if pair is None:
        return EffortByDraw(amounts, {}, None)
    axes = {}
    for name in pair:
        lever = plan.effort[name]
        least = least_pull(future, lever).min()
        most = min(1.15 * np.quantile(amounts[name], 0.99, method="inverted_cdf"), lever.most)
        axes[name] = np.linspace(least, most if most > least else max(least, lever.most), MAP_POINTS)
    first, second = pair
    return EffortByDraw(
        amounts, axes, chance_below_one(future, plan.effort[first], plan.effort[second], *axes.values())
    )
