"""Every check of one fit, as the content of checks.json."""

from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.checks.information import (
    conflict_finding,
    contractions,
    information_finding,
    r0_by_assumption,
    r0_by_reporting,
)
from malariafit.checks.leave_one_out import by_year, leave_one_out
from malariafit.checks.numerics import convergence_check, solver_check
from malariafit.checks.power_scaling import power_scaling
from malariafit.checks.predictive import posterior_predictive, prior_predictive, prior_replicates
from malariafit.checks.profiles import profiles
from malariafit.inference.summary import Fit


def audit(fit: Fit, least_squares: dict[str, Any], mapper: Mapper = map) -> dict[str, Any]:
    optimum = np.array([least_squares["scores"][name] for name in fit.problem.prior.names])
    prediction = fit.posterior.predict(fit.sample.flat)
    pointwise, residuals = fit.posterior.pointwise(prediction), fit.posterior.residuals(prediction)
    parameters = contractions(fit)
    sections = {
        "convergence": convergence_check(fit),
        "solver": solver_check(fit, prediction),
        "profiles": profiles(fit, optimum, mapper),
        "power_scaling": power_scaling(fit, np.hstack(list(pointwise.values())).sum(axis=1)),
        "prior_predictive": prior_predictive(fit, prior_replicates(fit)),
        "leave_one_out": leave_one_out(by_year(fit, pointwise), by_year(fit, residuals)),
    }
    findings = [verdict for _, verdict in sections.values()]
    findings[2:2] = [information_finding(fit, parameters), conflict_finding(fit, parameters)]
    predictive, more = posterior_predictive(fit)
    return {
        "analysis": fit.inputs.name,
        "findings": findings + more,
        "parameters": parameters,
        "r0_by_reporting": r0_by_reporting(fit),
        "r0_by_assumption": r0_by_assumption(fit, parameters),
        "posterior_predictive": predictive,
        **{name: found for name, (found, _) in sections.items()},
    }
