"""Solve the optimal control problem of configs/control.yaml, its variations, and the same for one fit."""

from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.base.settings import validate
from malariafit.interventions.control import schedule_rows, solve_fitted, solve_reference
from malariafit.interventions.control_settings import ControlPlan
from malariafit.models.loading import catalogue_names, load_model
from malariafit.report.figures import control_figures
from malariafit.report.figures.style import png
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages import CONTROL
from malariafit.study.stored import stored_inputs
from malariafit.study.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    plan = validate(ControlPlan, job.settings(CONTROL), CONTROL)
    if plan.reference.model not in catalogue_names():
        job.track(plan.reference.model)
    fit, skipped = None, f"{CONTROL} names no analysis under 'fitted'"
    if plan.fitted and job.settings(ANALYSES, "analyses", plan.fitted.analysis) is None:
        skipped = f"{ANALYSES} has no analysis {plan.fitted.analysis!r}, which {CONTROL} names"
    elif plan.fitted and (named := stored_inputs(job, plan.fitted.analysis).model).integrator == "bdf":
        skipped = (
            f"{plan.fitted.analysis} fits {named.name}, and no adjoint is derived for strata, inputs or importation"
        )
    elif plan.fitted:
        fit = stored_fit(job, plan.fitted.analysis)
    try:
        model = load_model(plan.reference.model, job.root)
        if not model.symbolic:
            raise UserError(f"reference.model: {model.name} has strata, inputs or importation. Name a model without.")
        reference, variations = solve_reference(plan, model)
        fitted = solve_fitted(plan, plan.fitted, fit) if plan.fitted and fit else None
    except UserError as error:
        raise UserError(f"{CONTROL}: {error}") from error

    model = reference.problem.model
    solved = {"reference": reference}
    figures = {
        "reference": control_figures.optimum(
            f"Optimal control of {model.name}", reference, ["no_control", "full_control"]
        )
    }
    for index, (group, members) in enumerate(variations.items(), 1):
        solved |= {f"{group}: {label}": each for label, each in members.items()}
        title = f"Optimal control as the {group.replace('_', ' ')} changes"
        figures[f"variation_{index}"] = control_figures.variations(title, members)
    if fit and fitted:
        solved["fitted"] = fitted
        state = "" if fit.sample.diagnostics["converged"] else " (FIT NOT CONVERGED)"
        title = f"Optimal control in {fit.inputs.analysis.place}: one schedule across the posterior{state}"
        figures["fitted"] = control_figures.optimum(title, fitted, ["no_change"])
    warnings = [warning for each in solved.values() for warning in each.summary["warnings"]]
    warnings += [f"Optimal control of a fit is skipped: {skipped}."] if plan.fitted and not fitted else []
    images = {f"control_figures/{name}.png": png(figure, 110) for name, figure in figures.items()}
    summary: dict[str, Any] = {
        "problem": plan.model_dump(exclude={"format", "reference", "fitted"}),
        "reference": {"model": model.name, "time_unit": model.time_unit} | reference.summary,
        "variations": {
            group: {label: member.summary for label, member in each.items()} for group, each in variations.items()
        },
        "fitted": fitted.summary if fitted else {"skipped": skipped},
        "warnings": warnings,
        "figures": list(images),
    }
    rows = [row for name, each in solved.items() for row in schedule_rows(name, each)]
    return {"control.json": summary, "control.csv": csv_bytes(rows), **images}
