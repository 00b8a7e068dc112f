"""Whether the sampler and the solver did their jobs, judged afresh from the stored draws."""

from typing import Any

import numpy as np

from malariafit.checks.findings import Finding, finding
from malariafit.inference.fit import Fit
from malariafit.inference.posterior import Prediction
from malariafit.inference.sampler.diagnostics import MOST_R_HAT, convergence, diagnose
from malariafit.inference.sampler.sampling import solver_error

RANDOM_DRAWS = 8


def diagnostics_of(fit: Fit) -> dict[str, Any]:
    shape = fit.sample.scores.shape[:3]
    by_quantity = {name: diagnose(draws.reshape(shape)) for name, draws in fit.quantities.items()}
    return convergence(by_quantity, fit.inputs.analysis.sampling.effective_draws) | {"quantities": by_quantity}


def convergence_check(fit: Fit) -> tuple[dict[str, Any], Finding]:
    diagnostics = diagnostics_of(fit)
    del diagnostics["quantities"]
    return diagnostics, finding(
        "convergence",
        diagnostics["converged"],
        "The sampler converged:" if diagnostics["converged"] else "The sampler did NOT converge, so trust no interval:",
        f"the largest R-hat is {diagnostics['r_hat_max']:.3f} (it must be below {MOST_R_HAT}), "
        f"and the smallest effective sample is {diagnostics['ess_min']:,.0f} draws "
        f"(it must reach {fit.inputs.analysis.sampling.effective_draws:,}).",
    )


def testing_draws(fit: Fit) -> np.ndarray:
    """The numbers of the draws hardest to solve, with the highest R0 and of each rate, and of some at random."""
    rates = [fit.values[name] for name in fit.problem.prior.names if name in fit.inputs.model.parameters]
    hardest = [draws.argmax() for draws in (fit.r0.max(axis=1), *rates)]
    return np.union1d(hardest, fit.random("solver check").integers(len(fit.r0), size=RANDOM_DRAWS))


def stored_solver_error(fit: Fit) -> float:
    """An infinite error is stored as null."""
    error = fit.sample.diagnostics["solver_error"]
    return np.inf if error is None else error


def solver_check(fit: Fit, prediction: Prediction) -> tuple[dict[str, Any], Finding]:
    chosen = testing_draws(fit)
    # SciPy takes seconds on a stratified model, and sampling has already set it against this solver.
    posterior, tolerance = fit.posterior, fit.posterior.tolerance
    error = solver_error(posterior, fit.sample.flat[chosen], by_scipy=not fit.problem.place.accuracy.scipy_is_slow)
    error = max(error, stored_solver_error(fit))
    kind = "error in the log density" if posterior.judged_by_density else "relative error"
    failures = int(fit.sample.diagnostics["solver_failures"] + prediction.failed.sum())
    passed = error <= tolerance and not failures
    return {"relative_error": error, "tolerance": tolerance, "failures": failures}, finding(
        "solver",
        passed,
        "The equations were solved accurately:" if passed else "The equations were NOT solved accurately:",
        f"on posterior draws, the largest {kind} against SciPy is {error:.1e} (the limit is {tolerance:.0e}), "
        f"and {failures} solves failed.",
    )
