"""The posterior's mode, by lmfit's least squares from many starts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper
from malariafit.inference.posterior import Posterior

BOUND = 7.0  # prior standard deviations
SAME_OPTIMUM = 0.01  # in the sum of squares
APART = 0.5  # prior standard deviations between two optima
LEAST_MASS = 1e-4  # of an optimum, against the best one's. Laplace's method is rough, so this errs on the low side
NUDGE = 1e-6
CLOSE, ROUGH = 1e-8, 2e-6  # tolerances; the second leaves about 0.001 in the sum of squares
UNSOLVABLE = 1e6  # a residual that turns the optimiser back
Residuals = Callable[[np.ndarray], np.ndarray]  # (points, scores) to (points, residuals)


@dataclass(frozen=True)
class Optimum:
    scores: np.ndarray
    squares: float
    success: bool


def residual_function(posterior: Posterior, penalties: Residuals | None = None) -> Residuals:
    """Residuals whose squares sum to -2 log posterior, plus a constant.

    They are the residuals of the data, those of the prior, and one term for the likelihood's normalising
    constant. Without that term, more noise would always look like a better fit. `penalties` replace the prior's.
    """
    offset = 20.0 * sum(series.present.sum() for series in posterior.likelihoods.values())  # keeps the term real

    def residuals(scores: np.ndarray) -> np.ndarray:
        prediction = posterior.predict(scores)
        of_data = np.hstack(list(posterior.residuals(prediction).values()))
        with np.errstate(invalid="ignore"):
            normalising = np.sqrt(offset - 2 * posterior.log_likelihood(prediction) - (of_data**2).sum(axis=1))
        return np.column_stack([of_data, penalties(scores) if penalties else scores, normalising])

    return residuals


def minimise(residuals: Residuals, start: np.ndarray, most_evaluations: int = 400, tolerance: float = CLOSE) -> Optimum:
    """The least-squares optimum from one start. It stops at a relative fall of `tolerance` in the sum of squares."""
    import lmfit  # slow to import, and most stages do without it

    parameters = lmfit.Parameters()
    for index, score in enumerate(np.clip(start, -0.99 * BOUND, 0.99 * BOUND)):
        parameters.add(f"score_{index}", score, min=-BOUND, max=BOUND)

    def vector(given: Any) -> np.ndarray:
        return (
            np.array([parameter.value for parameter in given.values()])
            if isinstance(given, lmfit.Parameters)
            else given
        )

    @lru_cache(maxsize=2)
    def around(*point: float) -> np.ndarray:
        """Residuals at the point and a nudge along each axis, together, since one solve costs as much as a batch."""
        return residuals(np.array(point) + NUDGE * np.eye(len(point) + 1, len(point), -1))

    trials: list[Optimum] = []

    def objective(given: lmfit.Parameters) -> np.ndarray:
        at_point = around(*vector(given))[0]
        at_point = at_point if np.isfinite(at_point).all() else np.full_like(at_point, UNSOLVABLE)
        trials.append(Optimum(vector(given), float(at_point @ at_point), success=False))
        return at_point

    def jacobian(given: Any, **_: Any) -> np.ndarray:
        nudged = around(*vector(given))
        with np.errstate(invalid="ignore"):
            return np.nan_to_num((nudged[1:] - nudged[0]).T / NUDGE, posinf=0, neginf=0)

    options = {"jac": jacobian, "scale_covar": False, "max_nfev": most_evaluations, "ftol": tolerance}
    search = lmfit.minimize(objective, parameters, "least_squares", **options)
    if not search.success:  # lmfit then gives its last trial, which need not be its best
        return min(trials, key=lambda trial: trial.squares)
    squares = float(np.square(objective(search.params)).sum())
    return Optimum(vector(search.params), squares, success=squares < UNSOLVABLE)


def differences(function: Residuals, point: np.ndarray, nudge: float = NUDGE) -> np.ndarray:
    """The Jacobian by central differences, in one batch."""
    steps = nudge * np.eye(len(point))
    above, below = np.split(function(np.vstack([point + steps, point - steps])), 2)
    return (above - below).T / (2 * nudge)


def fit(
    posterior: Posterior, starts: int, random: np.random.Generator, tolerance: float = CLOSE, mapper: Mapper = map
) -> list[Optimum]:
    """Optima from the best of many prior draws, best first. Only that one is followed to the `tolerance`."""
    candidates = posterior.prior.draw(64 * starts, random)
    densities = posterior.quick.log_density(candidates)
    chosen = [index for index in np.argsort(-densities)[:starts] if np.isfinite(densities[index])]
    if not chosen:
        raise UserError("No draw from the priors can give these counts. Check the data, then the priors.")
    best, *others = sorted(mapper(partial(_from_start, posterior), candidates[chosen]), key=lambda each: each.squares)
    if tolerance < ROUGH or not best.success:  # it may only have run out of evaluations
        best = minimise(residual_function(posterior), best.scores, tolerance=tolerance)
    return sorted([best, *others], key=lambda each: each.squares)


def _from_start(posterior: Posterior, start: np.ndarray) -> Optimum:
    return minimise(residual_function(posterior), start, tolerance=ROUGH)


def holding_mass(optima: list[Optimum], posterior: Posterior) -> list[Optimum]:
    """The best optimum, and each other distinct one that could hold a part of the posterior, by Laplace's method."""
    distinct = optima[:1]
    for optimum in optima[1:]:
        if optimum.success and all(np.linalg.norm(optimum.scores - other.scores) > APART for other in distinct):
            distinct.append(optimum)

    def log_mass(optimum: Optimum) -> float:
        slopes = np.nan_to_num(differences(residual_function(posterior), optimum.scores), posinf=0, neginf=0)
        return -(optimum.squares + np.linalg.slogdet(slopes.T @ slopes)[1]) / 2

    least = log_mass(distinct[0]) + np.log(LEAST_MASS) if distinct[1:] else 0
    return [distinct[0], *(optimum for optimum in distinct[1:] if log_mass(optimum) > least)]


def describe(optima: list[Optimum], posterior: Posterior, quantities: Callable[..., dict]) -> dict[str, Any]:
    """Estimates on their natural scale, with Gauss-Newton standard errors carried over by the delta method."""
    best, free = optima[0], posterior.prior.names
    estimates = {name: value[0] for name, value in quantities(best.scores[None]).items()}
    slopes = differences(lambda scores: np.column_stack(list(quantities(scores).values())), best.scores)
    jacobian = np.nan_to_num(differences(residual_function(posterior), best.scores), posinf=0, neginf=0)
    covariance = slopes @ np.linalg.pinv(jacobian.T @ jacobian) @ slopes.T
    errors = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(errors, errors)
    return {
        "success": best.success,
        "log_posterior": posterior.log_density(best.scores[None])[0],
        "starts": len(optima),
        "starts_at_best": sum(optimum.squares - best.squares < SAME_OPTIMUM for optimum in optima),
        "at_bound": [name for name, score in zip(free, best.scores, strict=True) if abs(score) > 0.99 * BOUND],
        "estimates": {
            name: {"value": value, "standard_error": error}
            for (name, value), error in zip(estimates.items(), errors, strict=True)
        },
        "correlations": {
            name: dict(zip(free, correlations[row, : len(free)].round(3), strict=True)) for row, name in enumerate(free)
        },
        "scores": dict(zip(free, best.scores, strict=True)),
        "other_optima": [
            {
                "log_posterior": posterior.log_density(other.scores[None])[0],
                "scores": dict(zip(free, other.scores, strict=True)),
            }
            for other in holding_mass(optima, posterior)[1:]
        ],
    }
