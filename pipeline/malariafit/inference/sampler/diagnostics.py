"""Convergence, judged across ensembles. The walkers of one ensemble are not independent chains."""

from typing import Any

import numpy as np

MOST_R_HAT = 1.01
QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
INTERVAL = ("q025", "median", "q975")


def diagnose(draws: np.ndarray) -> dict[str, float]:
    """Rank-normalised R-hat and ESS of one quantity, whose draws are (ensembles, walkers, steps).

    ESS reads each ensemble walker by walker, so that it sees their autocorrelation. R-hat reads it step by
    step, so that its split into halves sees a drift. A quantity that never moves gets NaN, which fails.
    """
    from arviz_stats.base import array_stats  # slow to import, and most stages do without it

    by_walker = draws.reshape(len(draws), -1)
    with np.errstate(all="ignore"):
        return {
            "r_hat": float(array_stats.rhat(draws.transpose(0, 2, 1).reshape(len(draws), -1))),
            "ess_bulk": float(array_stats.ess(by_walker, method="bulk")),
            "ess_tail": float(array_stats.ess(by_walker, method="tail", prob=(0.05, 0.95))),
        }


def convergence(
    by_quantity: dict[str, dict[str, float]], effective_draws: int, most_r_hat: float = MOST_R_HAT
) -> dict[str, Any]:
    r_hat = np.max([each["r_hat"] for each in by_quantity.values()])
    ess = np.min([[each["ess_bulk"], each["ess_tail"]] for each in by_quantity.values()])
    return {
        "converged": bool(r_hat < most_r_hat and ess >= effective_draws),
        "r_hat_max": r_hat,
        "ess_min": ess,
    }


def _cause_and_remedy(diagnostics: dict[str, Any]) -> str:
    longer = "add `sampling: {most_steps: 50000}` to its entry, and run it again"
    if diagnostics["solver_failures"] or diagnostics.get("solver_within_limit") is False:
        return (
            "The equations could not be solved well at these values, so more steps will not help. "
            "Check the data for a slip of units, or try fewer years with first_year"
        )
    if modes := diagnostics.get("modes"):
        low, high = (f"near {group['median']:.3g} in {group['share']:.0%}" for group in modes["groups"])
        return (
            f"The data have two explanations, between which the sampler seldom moves: {modes['parameter']} is {low} of "
            f"the draws, and {high}. Look for a leap in the counts or the tests, and start after it with first_year. "
            f"To keep both, {longer}"
        )
    slowest = f"The slowest to settle is {diagnostics['slowest']}. " if "slowest" in diagnostics else ""
    return f"{slowest}Give it longer: {longer}"


def shortfall(diagnostics: dict[str, Any]) -> str:
    """The figures of a fit that has not converged, the cause, and the remedy."""
    figures = {key: np.nan if value is None else value for key, value in diagnostics.items()}
    return (
        f"R-hat {figures['r_hat_max']:.3f}, ESS {figures['ess_min']:.0f}, "
        f"{figures['solver_failures']} solver failures, solver error {figures['solver_error']:.1e}. "
        f"{_cause_and_remedy(figures)}."
    )


def quantiles(draws: np.ndarray) -> dict[str, Any]:
    """The median and the central 50% and 95% intervals, along the first axis."""
    return dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=0), strict=True))


def monte_carlo_errors(draws: np.ndarray) -> dict[str, float]:
    """The standard error of each of `quantiles`, for draws that are (ensembles, walkers, steps)."""
    from arviz_stats.base import array_stats  # slow to import, and most stages do without it

    by_walker = draws.reshape(len(draws), -1)
    return {
        name: float(array_stats.mcse(by_walker, method="quantile", prob=share)) for name, share in QUANTILES.items()
    }
