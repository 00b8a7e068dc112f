"""Endemic equilibria, by Newton's method from many starts.

The unknowns are the logarithms of the compartments, and the conditions are log(inflow / outflow) = 0. So no
scale is favoured, and no start is drawn to the disease-free state. Equilibria with empty compartments, such as
one strain without the other, are sought apart, for each set of compartments that can stay empty.
"""

import numpy as np

from malariafit.stability.system import System

STARTS = 200  # for each set of empty compartments
PATTERNS = 4000  # random states, from which those sets are found
MOST_STEPS = 60
LONGEST_STEP = 3.0
DIFFERENCE = 1e-5


def endemic_states(system: System, starts: int = STARTS) -> tuple[list[np.ndarray], bool]:
    """Steady states with infection, the least infected first; and whether some stand for a whole continuum."""
    if system.depends_on_time or not system.infected.any():
        return [], False
    equilibria: list[np.ndarray] = []
    continuum = False
    with np.errstate(all="ignore"):
        guesses = _guesses(system)
        supports, kinds = np.unique(guesses > 0, axis=1, return_inverse=True)
        for kind, present in enumerate(supports.T):
            shown = False
            for state, isolated in _roots(system, guesses[:, kinds.ravel() == kind][:, :starts], present):
                if any(np.allclose(state, other, rtol=1e-4, atol=0) for other in equilibria) or not system.is_steady(
                    state
                ):
                    continue
                shares = state / (system.groups.T @ (system.groups @ state))
                # What is not isolated and has a vanishing compartment is only the approach to an emptier state.
                if isolated or (not shown and shares[present].min() > 1e-6):
                    equilibria.append(state)
                    shown |= not isolated
            continuum |= shown
    return sorted(equilibria, key=lambda state: state[system.infected].sum()), continuum


def _traffic(system: System, balances: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All that enters, and all that leaves. A negative rate runs backwards."""
    rates = system.rates(states)
    forwards, backwards = np.maximum(rates, 0), np.maximum(-rates, 0)
    enters, leaves = np.maximum(balances, 0), np.maximum(-balances, 0)
    return enters @ forwards + leaves @ backwards, leaves @ forwards + enters @ backwards


def _guesses(system: System) -> np.ndarray:
    """Infected states at which no empty compartment fills, and every other has both inflow and outflow, or neither."""
    random = np.random.default_rng(0)
    present = random.random((len(system.names), PATTERNS)) < random.uniform(0, 1.3, PATTERNS)
    for _ in range(len(system.names) + 1):
        states = system.scatter(PATTERNS, np.random.default_rng(1), present)
        inflow, outflow = _traffic(system, system.stoichiometry, states)
        if not (inflow[~present] > 0).any():
            break
        present |= inflow > 0
    balanced = np.isfinite(inflow + outflow) & ((inflow > 0) == (outflow > 0))
    return states[:, balanced.all(axis=0) & states[system.infected].any(axis=0)]


def _roots(system: System, guesses: np.ndarray, present: np.ndarray) -> list[tuple[np.ndarray, bool]]:
    """Where each start settles, and whether that root is isolated."""
    kept = system.groups[system.conserved & (system.groups @ system.initial > 0)]
    # The totals' own balances add nothing in theory, but births and deaths can be tiny beside the other flows.
    balances = np.vstack([system.stoichiometry[present], system.groups[~system.conserved] @ system.stoichiometry])

    def states_at(logs: np.ndarray) -> np.ndarray:
        states = np.zeros((len(present), len(logs)))
        states[present] = np.exp(logs.T)
        return states

    def residuals(logs: np.ndarray) -> np.ndarray:
        states = states_at(logs.reshape(-1, logs.shape[-1]))
        inflow, outflow = _traffic(system, balances, states)
        ratios = [np.where(inflow == outflow, 1, inflow / outflow), kept @ states / (kept @ system.initial)[:, None]]
        return np.log(np.vstack(ratios)).T.reshape(*logs.shape[:-1], -1)

    logs, nudges = np.log(guesses[present].T), DIFFERENCE * np.eye(present.sum())
    roots: list[tuple[np.ndarray, bool]] = []
    for _ in range(MOST_STEPS):
        if not len(logs):
            break
        errors = residuals(logs)
        slopes = (residuals(logs[:, None] + nudges) - residuals(logs[:, None] - nudges)) / (2 * DIFFERENCE)
        alive = np.isfinite(errors).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        logs, errors, slopes = logs[alive], errors[alive], slopes[alive]
        steps = -np.einsum("sc,scx->sx", errors, np.linalg.pinv(slopes, 1e-10))
        lengths = np.abs(steps).max(axis=1)
        logs = logs + steps / np.maximum(1, lengths / LONGEST_STEP)[:, None]
        settled = lengths < 1e-7
        if settled.any():
            isolated = np.linalg.matrix_rank(slopes[settled], 1e-8) == len(nudges)
            # Steps also stop where the conditions merely flatten out, so a root that is not isolated must be exact.
            solved = np.abs(residuals(logs[settled])).max(axis=1) < np.where(isolated, 1e-9, 1e-13)
            roots += zip(states_at(logs[settled][solved]).T, isolated[solved], strict=True)
        logs = logs[~settled]
    return roots
