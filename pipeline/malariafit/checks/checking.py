"""Every check of one fit, as the content of checks.json."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper, for_closures, results_of
from malariafit.checks.few_cases import few_cases_finding
from malariafit.checks.findings import Finding
from malariafit.checks.information import (
    conflict_finding,
    contractions,
    information_finding,
    r0_by_assumption,
    r0_by_reporting,
)
from malariafit.checks.leave_one_out import by_year, leave_one_out, refitted
from malariafit.checks.numerics import convergence_check, solver_check
from malariafit.checks.power_scaling import power_scaling
from malariafit.checks.predictive import bad_years_findings, posterior_predictive, prior_predictive, prior_replicates
from malariafit.checks.profiles import profiles
from malariafit.checks.refitting import WarmStart
from malariafit.inference.fit import Fit

SECTIONS = ("convergence", "solver", "profiles", "power_scaling", "prior_predictive", "leave_one_out")  # as reported


def _leave_one_out(fit: Fit, start: WarmStart | None, mapper: Mapper) -> tuple[dict[str, Any], Finding]:
    """The leave-one-out check. With no `start`, no year is refitted."""
    pointwise, residuals = fit.posterior.pointwise(fit.prediction), fit.posterior.residuals(fit.prediction)
    return leave_one_out(
        by_year(fit, pointwise),
        by_year(fit, residuals),
        lambda years: list(mapper(partial(refitted, fit.problem, start), years)) if start else (),
    )


def audit(fit: Fit, least_squares: dict[str, Any], mapper: Mapper = map, refits: bool = True) -> dict[str, Any]:
    """Run every check. Without `refits` there are no profiles, and leave-one-out has only its weights."""
    optimum = np.array([least_squares["scores"][name] for name in fit.problem.prior.names])
    parameters, prediction = contractions(fit), fit.prediction  # solved once, before any helper is forked
    tasks: dict[str, Callable[[], Any]] = {
        **({"profiles": partial(profiles, fit, optimum, mapper)} if refits else {}),
        "leave_one_out": partial(_leave_one_out, fit, WarmStart.of(fit, least_squares) if refits else None, mapper),
        "convergence": partial(convergence_check, fit),
        "solver": partial(solver_check, fit, prediction),
        "power_scaling": partial(power_scaling, fit, fit.posterior.log_likelihood(prediction)),
        "prior_predictive": lambda: prior_predictive(fit, prior_replicates(fit)),
        "posterior_predictive": partial(posterior_predictive, fit),
    }
    by_check = results_of(tasks, for_closures(mapper))
    sections = {name: by_check[name] for name in SECTIONS if name in by_check}
    findings = [verdict for _, verdict in sections.values()]
    findings[2:2] = [information_finding(fit, parameters), conflict_finding(fit, parameters)]
    predictive, more = by_check["posterior_predictive"]
    return {
        "analysis": fit.inputs.name,
        "findings": [*findings, *more, *bad_years_findings(fit), few_cases_finding(fit.inputs)],
        "parameters": parameters,
        "r0_by_reporting": r0_by_reporting(fit),
        "r0_by_assumption": r0_by_assumption(fit, parameters),
        "posterior_predictive": predictive,
        **{name: section for name, (section, _) in sections.items()},
    }
