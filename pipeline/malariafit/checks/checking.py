"""Every check of one fit, as the content of checks.json."""

from functools import partial
from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.checks.few_cases import few_cases_finding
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


def audit(fit: Fit, least_squares: dict[str, Any], mapper: Mapper = map, refits: bool = True) -> dict[str, Any]:
    """Without `refits` there are no profiles, and leave-one-out has only its weights."""
    optimum = np.array([least_squares["scores"][name] for name in fit.problem.prior.names])
    pointwise, residuals = fit.posterior.pointwise(fit.prediction), fit.posterior.residuals(fit.prediction)
    without = partial(refitted, fit.problem, WarmStart.of(fit, least_squares))
    parameters = contractions(fit)
    sections = {
        "convergence": convergence_check(fit),
        "solver": solver_check(fit, fit.prediction),
        **({"profiles": profiles(fit, optimum, mapper)} if refits else {}),
        "power_scaling": power_scaling(fit, fit.posterior.log_likelihood(fit.prediction)),
        "prior_predictive": prior_predictive(fit, prior_replicates(fit)),
        "leave_one_out": leave_one_out(
            by_year(fit, pointwise), by_year(fit, residuals), lambda years: mapper(without, years if refits else [])
        ),
    }
    findings = [verdict for _, verdict in sections.values()]
    findings[2:2] = [information_finding(fit, parameters), conflict_finding(fit, parameters)]
    predictive, more = posterior_predictive(fit)
    return {
        "analysis": fit.inputs.name,
        "findings": [*findings, *more, *bad_years_findings(fit), few_cases_finding(fit.inputs)],
        "parameters": parameters,
        "r0_by_reporting": r0_by_reporting(fit),
        "r0_by_assumption": r0_by_assumption(fit, parameters),
        "posterior_predictive": predictive,
        **{name: found for name, (found, _) in sections.items()},
    }
