"""The steady states of a model that allows no algebra, stable or not, at any size and however near the threshold.

Endless steps lead to an equilibrium, but only to a stable one, and ever more slowly as R0 nears 1. So the total of the
infected is held at a level while all else settles, and each level at which a step would leave it alone is found.
"""

from itertools import pairwise

import numpy as np
from scipy import optimize

from malariafit.stability.system import System

ENDLESS, MOST_STEPS = 1e30, 1000
LEVELS = np.append(np.logspace(-20, -3.5, 16, endpoint=False), np.logspace(-3.5, 0, 48))  # of all the compartments' sum
LARGE = 5000  # rows, above which only every fourth level is tried, and more roughly
NO_GROWTH = 1e-10


def has_settled(system: System, state: np.ndarray) -> bool:
    """Whether the state is as steady as endless steps can leave one."""
    return system.is_steady(state, tolerance=1e-7, negligible=1e-25)


def _held(system: System, states: np.ndarray, levels: np.ndarray, still: float) -> tuple[np.ndarray, ...]:
    """The states that settle with the infected held at these levels, and the logarithm of their growth in a step."""

    def at_level(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        growth, cleared = states[system.infected].sum(axis=0) / levels, system.engine.thinned(states, 0.0)
        return cleared + (states - cleared) / growth, growth

    with np.errstate(all="ignore"):
        states, growth = at_level(states)
        for _ in range(MOST_STEPS):
            stepped, growth = at_level(system.engine.solve(states, system.values, ENDLESS, np.ones(1, int), {}).state)
            if not (np.abs(stepped - states) > still * np.abs(stepped) + 1e-20 * levels).any():
                break
            states = (states + stepped) / 2  # or hosts and vectors would take turns for ever
        return states, np.log(growth)


def endemic_states_by_level(system: System) -> tuple[list[np.ndarray], bool]:
    """Steady states with infection, the least infected first; and whether the search failed to settle on another."""
    if system.depends_on_time or not system.infected.any():
        return [], False
    seed = system.infected * 1e-3 * system.initial.mean()
    seeded = system.initial + seed - system.engine.thinned(seed, 0.0)  # which keeps closed totals
    settled = system.engine.settle(seeded[:, None], system.values)[1].sum()
    shares, still = (LEVELS[3::4], 1e-5) if len(seeded) > LARGE else (LEVELS, 1e-9)
    levels = 2 * np.fmax(seeded.sum(), settled) * shares
    states, growth = _held(system, np.tile(seeded[:, None], len(levels)), levels, still)
    clear = np.flatnonzero(np.abs(growth) > NO_GROWTH)
    roots = [
        _root(system, states[:, [low]], *np.log(levels[[low, high]]))
        for low, high in pairwise(clear)
        if growth[low] * growth[high] < 0
    ]
    steady = [state for state in roots if has_settled(system, state)]
    return steady, len(steady) < len(roots)


def _root(system: System, state: np.ndarray, low: float, high: float) -> np.ndarray:
    def growth(log_level: float) -> float:
        nonlocal state
        state, log_growth = _held(system, state, np.exp([log_level]), 1e-12)
        return float(log_growth[0])

    settled = system.engine.settle(state, system.values, 1e-13)[1][:, 0]  # far quicker, where it works
    if np.exp(low) < settled[system.infected].sum() < np.exp(high) and has_settled(system, settled):
        return settled
    try:
        growth(optimize.brentq(growth, low, high, xtol=1e-10, disp=False))
    except ValueError:
        return np.full(len(state), np.nan)
    return state[:, 0]
